"""Bars, cracked zones, and strains that vary along the beam or through a layer."""

import numpy as np
import pytest

import slipsweep
from slipsweep import StudyError
from support import BEAM, CASES, case_errors, edit

PIER = CASES / "bars/cracked-pier.toml"
BAR = 'bars = [{ area = "600 mm^2", depth = "15 mm", E = "200 GPa" }]'
REINFORCED = edit(BEAM, 'E = "12 GPa"', f'E = "12 GPa"\n{BAR}')
CRACK = 'zones = [{ to = "1 m" }, { to = "2 m", cracked = true }, {}]'
CRACKED = edit(REINFORCED, BAR, f"{BAR}\n{CRACK}")
UNIFORM = 'type = "uniform"\nvalue = "1 kN/m"'
STRAIN = 'type = "strain"\nlayer = "slab"\nvalue = -3e-4'
FIELDS = {
    "w": 'quantity = "deflection"',
    "slip": 'quantity = "slip"',
    "N": 'quantity = "axial_force", layer = "slab"',
    "M": 'quantity = "moment", layer = "slab"',
    "top": 'quantity = "stress", layer = "slab", face = "top"',
    "gauge": 'quantity = "strain", layer = "slab", face = "bottom"',
    "bar": 'quantity = "stress", layer = "slab", bar = 1',
    "tau": 'quantity = "shear_stress", layer = "joist"',
}


def asking(text, places, names=FIELDS):
    lines = (
        f'{x}_{i} = {{ {FIELDS[x]}, at = "{at}" }}' for x in names for i, at in enumerate(places)
    )
    return text.partition("[outputs]")[0] + "[outputs]\n" + "\n".join(lines)


def by_elements(text):
    return edit(text, "[beam]", '[beam]\nmethod = "finite-element"')


def assert_alike(found, expected, tolerance):
    assert {*found.status, *expected.status} == {"ok"}
    for name in FIELDS:
        a, b = (x.filter(regex=f"^{name}_").to_numpy() for x in (found, expected))
        assert np.all(np.abs(a - b) <= tolerance * np.abs(b).max(initial=0)), name


@pytest.mark.slow
def test_a_cracked_pier_agrees_with_fibres(rows):
    errors = case_errors(rows(PIER.read_text()).iloc[0], PIER)
    assert len(errors) == 8
    assert max(errors.values()) < 1e-3


def test_a_glued_beam_is_its_transformed_section(rows):
    """Under a load, and under a strain that slants and that the bar restrains."""
    loads = f"{UNIFORM}\n[[loads]]\n{STRAIN}\nvalue_bottom = 1e-4"
    text = edit(REINFORCED, '"50 MPa"', '"rigid"', UNIFORM, loads)
    row = rows(asking(text, ["2 m"], ["w", "top", "gauge", "bar", "M"])).iloc[0]

    EA, z = np.array([12e9 * 0.015, 200e9 * 6e-4, 8e9 * 0.0075]), np.array([0.025, 0.015, 0.125])
    slab, joist = 12e9 * 0.3 * 0.05**3 / 12, 8e9 * 0.05 * 0.15**3 / 12
    stiffness = [[EA.sum(), EA @ z], [EA @ z, EA @ z**2 + slab + joist]]
    free = np.array([EA[0] * -1e-4, EA[0] * -1e-4 * z[0] + slab * 4e-4 / 0.05])
    top, curvature = np.linalg.solve(stiffness, free + np.array([0, 2e3]))
    curled = np.linalg.solve(stiffness, free)[1]
    bar = 200e9 * (top + curvature * z[1])
    expected = {
        "w_0": 16 * (curled / 8 + (curvature - curled) * 5 / 48),
        "top_0": 12e9 * (top + 3e-4),
        "gauge_0": top + curvature * 0.05,
        "bar_0": bar,
        "M_0": slab * (curvature - 4e-4 / 0.05) + bar * 6e-4 * (z[1] - z[0]),
    }
    assert dict(row[list(expected)]) == pytest.approx(expected, rel=1e-10)


def test_heat_that_the_bars_share_leaves_a_lone_layer_free_of_stress(rows):
    """It curls on its heated half, and runs straight on from there."""
    slab = REINFORCED.partition('[[layers]]\nname = "joist"')[0]
    text = f'{slab}[[loads]]\n{STRAIN}\nvalue_bottom = 1e-4\nbars = true\nto = "2 m"\n'
    row = rows(asking(text, ["1 m", "2 m"], ["w", "top", "gauge", "bar"])).iloc[0]
    assert row.w_1 == pytest.approx(4e-4 / 0.05 * 4**2 / 16, rel=1e-10)
    assert [row.gauge_0, row.gauge_1] == pytest.approx([1e-4, 0], abs=1e-14)
    assert np.abs([row.top_0, row.top_1, row.bar_0, row.bar_1]).max() < 1e-4


@pytest.mark.slow
@pytest.mark.parametrize(
    ("text", "window"),
    [
        (edit(CRACKED, '["4 m"]', '["1.5 m", "2.5 m"]'), 'from = "0.5 m"\nto = "1.7 m"'),
        (
            edit(
                REINFORCED,
                "[beam]",
                '[beam]\ntheory = "timoshenko"',
                '"12 GPa"',
                '"12 GPa"\nG = "5 GPa"',
                '"8 GPa"',
                '"8 GPa"\nG = "500 MPa"',
            ),
            'from = "1.7 m"\nbars = true',
        ),
        (REINFORCED, '[[loads]]\ntype = "axial"\nvalue = "20 kN"\nlayer = "slab"'),
    ],
    ids=["cracked", "timoshenko", "pushed"],
)
def test_exact_solutions_agree_with_elements(rows, text, window):
    text = edit(text, UNIFORM, f"{UNIFORM}\n[[loads]]\n{STRAIN}\nvalue_bottom = 1e-4\n{window}")
    text = asking(text, ["1.6 m"])
    assert_alike(rows(by_elements(text)), rows(text), 1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("text", [REINFORCED, CRACKED], ids=["even", "cracked"])
def test_connectors_far_from_yielding_are_linear(rows, text):
    text = edit(text, UNIFORM, f"{UNIFORM}\n[[loads]]\n{STRAIN}\nvalue_bottom = 1e-4")
    text = asking(text, ["0.7 m", "1.6 m"], ["w", "slip", "bar"])
    studs = 'stiffness = "5 kN/mm"\nspacing = "100 mm"\nlaw = "elastic-plastic"\nP0 = "1 MN"'
    assert_alike(rows(edit(text, 'k = "50 MPa"', studs)), rows(text), 1e-5)


@pytest.mark.slow
def test_a_crack_all_along_leaves_a_layer_of_its_bar(rows):
    """For statics, frequencies and derivatives."""
    asked = """
        f = { quantity = "frequency" }
        s = { quantity = "slip", at = 0 }
        dw = { quantity = "derivative", of = "w", wrt = "A" }
    """
    whole = edit(REINFORCED, BAR, f"{BAR}\nzones = [{{ cracked = true }}]", '"600 mm^2"', '"= A"')
    bar = 'area = "= A"\ninertia = "1e-9 mm^4"\ncentroid = "15 mm"'
    alone = edit(BEAM, 'width = "300 mm"', bar, "12 GPa", "200 GPa", "2400 kg", "60000 kg")
    head = '[parameters]\nA = "600 mm^2"\n'
    found, expected = (rows(head + text + asked) for text in (whole, alone))
    for name in ("w", "f", "s", "dw"):
        assert found[name][0] == pytest.approx(expected[name][0], rel=1e-8)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (edit(CRACKED, BAR, ""), r"zones\[2\].cracked.*has none"),
        (edit(CRACKED, "cracked = true", 'cracked = true, E = "1 GPa"'), r"zones\[2\].E.*only the"),
        (edit(CRACKED, "[beam]", '[beam]\ntheory = "timoshenko"'), "no shear stiffness"),
        (edit(CRACKED, "[beam]", '[beam]\nends = "held"'), r"layers\[1\].zones.*held ends"),
        (edit(CRACKED, '"uniform"', '"axial"', "kN/m", "kN"), "an axial load"),
        (edit(CRACKED, '"50 MPa"', '"50 MPa"\nnormal_stiffness = "1 GPa"'), "normal_stiffness"),
        (CRACKED + '[cases.a]\ncarried_by = ["slab"]', "carried_by.*cracked zone"),
        (edit(REINFORCED, '"15 mm"', '"51 mm"'), r"bars\[1\].depth.*outside"),
        (edit(BEAM, UNIFORM, f"{STRAIN}\nbars = true"), r"loads\[1\].bars.*no bars"),
        (edit(BEAM, UNIFORM, f'{STRAIN}\nfrom = "2 m"\nto = "1 m"'), "Swap"),
        (edit(REINFORCED, '"deflection"', '"stress", bar = 1'), "joist.*no bars"),
        (edit(REINFORCED, '"deflection"', '"stress", layer = "slab", bar = 2'), "from 1 to 1"),
        (edit(REINFORCED, '"deflection"', '"stress", face = "top", bar = 1'), "in place of face"),
        (edit(REINFORCED, '"deflection"', '"shear_stress", layer = "slab"'), "has bars"),
    ],
    ids=lambda x: x if len(x) < 60 else "",
)
def test_what_makes_no_sense_is_refused(write, text, message):
    with pytest.raises(StudyError, match=message):
        slipsweep.load(write(text))
