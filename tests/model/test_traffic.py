"""Loads that move or stand anywhere, against dense stepping on influence lines by statics."""

import numpy as np
import pandas as pd
import pytest

import slipsweep
from independent import influence_lines
from slipsweep import StudyError
from support import BEAM, CASES, case_errors, edit

TRUCK = CASES / "travel/truck.toml"
EI = 34e9 * 2.8 * 0.22**3 / 12 + 210e9 * 0.04 * 0.9**3 / 12
EA = 1 / (1 / (34e9 * 2.8 * 0.22) + 1 / (210e9 * 0.04 * 0.9))
LAYERS = [{"width": 2.8, "depth": 0.22, "E": 34e9}, {"width": 0.04, "depth": 0.9, "E": 210e9}]


def bridges(count, seed):
    random = np.random.default_rng(seed)
    ranges = {"L0 [m]": (6, 30), "L1 [m]": (6, 30), "k [Pa]": (1e7, 2e10), "g [N/m]": (1e3, 3e4)}
    ranges |= {f"P{i} [N]": (4e4, 2e5) for i in range(4)}
    table = pd.DataFrame({n: np.exp(random.uniform(*np.log(x), count)) for n, x in ranges.items()})
    # Whole tenths of a metre, so that a grid puts each axle on each place and on each end.
    table.iloc[:, :2] = table.iloc[:, :2].round(1)
    gaps = np.cumsum(random.choice([1.2, 1.3, 1.8, 3.0, 4.5, 7.0], (count, 3)), axis=1)
    return table.assign(**{f"d{i + 1} [m]": x for i, x in enumerate(gaps.T)})


def solved(table, outputs):
    axles = [
        {"name": "truck", "type": "point", "value": f"= P{i}", "at": f"= d{i}" if i else 0}
        for i in range(4)
    ]
    study = {
        "parameters": {name.split()[0]: {"column": name} for name in table},
        "beam": {"spans": ["= L0", "= L1"]},
        "layers": LAYERS,
        "interfaces": [{"k": "= k"}],
        "loads": [{"name": "dead", "type": "uniform", "value": "= g"}, *axles],
        "cases": {"c": {"moving": ["truck"], "both_ways": True}},
        "outputs": {name: output | {"case": "c"} for name, output in outputs.items()},
    }
    found = slipsweep.evaluate(slipsweep.load(study, table))
    assert set(found.status) == {"ok"}
    return found


def stepped(row, x, step):
    """The highest and the lowest [quantity, place] on a grid of the train's positions."""
    a = np.linspace(0, row.L0 + row.L1, round((row.L0 + row.L1) / step) + 1)
    lines = influence_lines((row.L0, row.L1), x, a, EI, EA, 0.56, row.k)
    shifts, effects = np.round(np.array([0, row.d1, row.d2, row.d3]) / step).astype(int), []
    for own in (shifts, shifts[-1] - shifts):
        effect = np.zeros((*lines.shape[:2], len(a) + shifts[-1] + 1))
        for i, shift in enumerate(own):
            effect[..., shifts[-1] - shift :][..., : len(a)] += row[f"P{i}"] * lines
        effects.append(effect)
    dead = row.g * np.trapezoid(lines, a)
    return dead + np.max(effects, axis=(0, 3)), dead + np.min(effects, axis=(0, 3))


@pytest.mark.slow
def test_extremes_against_dense_stepping():
    asked = {
        "sag": {"quantity": "moment", "at": "highest"},
        "moments": {"quantity": "moment", "at": "max", "envelope": "range"},
        "flow": {"quantity": "shear_flow", "at": "max"},
        "flows": {"quantity": "shear_flow", "at": "max", "envelope": "range"},
        "high": {"quantity": "shear_flow", "at": "4 m", "envelope": "highest"},
        "low": {"quantity": "moment", "at": "4 m", "envelope": "lowest"},
    }
    for _, row in solved(bridges(2000, 0), asked).iterrows():
        length = row.L0 + row.L1
        high, low = stepped(row, np.linspace(0, length, round(length / 0.1) + 1), 0.1)
        grid = np.array(
            [
                high[0].max(),
                (high - low)[0].max(),
                max(high[1].max(), -low[1].min()),
                (high - low)[1].max(),
            ]
        )
        # A grid can only fall short. The trapezoid rule's error in the dead load is the 2e-4.
        ratio = row[["sag", "moments", "flow", "flows"]].to_numpy(float) / grid
        assert np.all((ratio > 1 - 2e-4) & (ratio < 1 + 2e-3)), (row, ratio)
        high, low = stepped(row, np.array([4.0]), 0.005)
        scale = np.maximum(np.abs(high), np.abs(low))[:, 0]
        assert (
            abs(row.high - high[1, 0]) < 1e-4 * scale[1]
            and abs(row.low - low[0, 0]) < 1e-4 * scale[0]
        ), row


@pytest.mark.slow
def test_the_reference_truck():
    errors = case_errors(slipsweep.solve(TRUCK).values, TRUCK)
    assert len(errors) == 12 and max(errors.values()) < 1e-6, errors


CROSSED = edit(
    BEAM,
    '"4 m"]',
    '"= L"]',
    "[beam]",
    '[parameters]\nL = ["4 m", "1.5 m"]\n[beam]',
    'type = "uniform"\nvalue = "1 kN/m"',
    'name = "cart"\ntype = "uniform"\nvalue = "1 kN/m"\nfrom = 0\nto = "2 m"\n'
    '[cases.c]\nmoving = ["cart"]',
    'w = { quantity = "deflection", at = "2 m" }',
    'M = { quantity = "moment", at = "max", case = "c" }',
)


@pytest.mark.slow
def test_a_patch_that_crosses_a_simple_span_and_its_derivative(rows):
    more = 'V = { quantity = "shear", at = "= L / 2", envelope = "range", case = "c" }\n'
    found = rows(CROSSED + more + 'dM = { quantity = "derivative", of = "M", wrt = "L" }')
    # The second span is shorter than the patch.
    assert list(found.M) == pytest.approx([2e3 * (1 - 1 / 4), 1e3 * 1.5**2 / 8], rel=1e-8)
    assert list(found.V) == pytest.approx([1e3, 1e3 * 1.5 / 4], rel=1e-8)
    assert list(found.dM) == pytest.approx([500, 1e3 * 1.5 / 4], rel=1e-6)


@pytest.mark.parametrize(
    ("edits", "words"),
    [
        (('moving = ["cart"]', "both_ways = true"), "cases.c.both_ways: turns a train"),
        (('moving = ["cart"]', 'moving = ["cart"]\nanywhere = ["cart"]'), "placed in two ways"),
        (("from = 0\n", ""), "must be point loads, or uniform ones with from and to"),
        (("[beam]", '[beam]\nends = "held"'), "cases.c.moving: loads do not add up"),
        (('k = "50 MPa"', 'k = "50 MPa"\nnormal_stiffness = "1 GPa"'), "needs an exact solution"),
        (('"moment"', '"shear_stress"'), "outputs.M.depth: is missing"),
        ((', case = "c"', ', envelope = "range"'), "outputs.M.envelope: needs a case"),
        (('["4 m", "1.5 m"]', '"1.5 m"', ', case = "c"', ""), r"loads\[1\].to: .* is off the beam"),
    ],
)
def test_what_cannot_move_is_refused(write, edits, words):
    with pytest.raises(StudyError, match=words):
        slipsweep.load(write(edit(CROSSED, *edits)))


@pytest.mark.slow
def test_a_patch_that_crosses_back_still_weighs_down():
    """On a simple span, 8 kN over 1 m and an axle of 2 kN half a metre before it."""
    loads = [
        {"name": "cart", "type": "point", "value": 2e3, "at": 0},
        {"name": "cart", "type": "uniform", "value": 8e3, "from": 0.5, "to": 1.5},
    ]
    asked = {"quantity": "reaction", "support": 1, "case": "c"}
    study = {
        "beam": {"spans": [4]},
        "layers": [{"width": 0.1, "depth": 0.2, "E": 1e10}],
        "loads": loads,
        "cases": {"c": {"moving": ["cart"], "both_ways": True}},
        "outputs": {x: asked | {"envelope": x} for x in ("highest", "lowest")},
    }
    found = slipsweep.solve(study).values
    # Mirrored, with the patch's end at the support. As written, it gives 8,000 at the most.
    assert found["highest"] == pytest.approx(8e3 * 3.5 / 4 + 2e3 * 2.5 / 4)
    assert found["lowest"] == pytest.approx(0, abs=1e-6)
