"""The keys for a beam as it is drawn, from a study file."""

import numpy as np
import pytest

import slipsweep
from slipsweep import StudyError, StudyWarning
from support import BEAM, CASES, edit, swept

JOINT, LOAD, OUTPUT = 'k = "50 MPa"', 'value = "1 kN/m"', '"deflection", at = "2 m"'
SLAB = 'width = "300 mm"\ndepth = "50 mm"'
BY_AREA = SLAB, 'area = 0.015\ninertia = 3e-6\ndepth = "50 mm"'
ONE_LAYER = (CASES / "details/one-layer.toml").read_text()


def outputs(**each):
    return "".join(f"{name} = {{ quantity = {keys} }}\n" for name, keys in each.items())


def supports(first, second='"pinned"'):
    return "[beam]", f"[beam]\nsupports = [{first}, {second}]"


def test_other_words_for_the_same_beam(rows):
    plates = "plates = [{ width = 0.3, depth = 0.02 }, { width = 0.3, depth = 0.03 }]"
    common = outputs(tau='"shear_stress", at = "max", layer = "slab"', f='"frequency"')
    plain = rows(edit(BEAM, JOINT, f"{JOINT}\ngap = 0.002") + common)
    edits = (
        *(SLAB, plates, JOINT, 'G = "2 MPa"\ngap = 0.002', *supports('"roller"', "{}")),
        *(LOAD, 'value = "2 kPa"\nvalue_to = "2 kPa"\nwidth = "0.5 m"\nspan = 1\nmass = 0'),
    )
    other = rows(edit(BEAM, *edits) + common)
    assert np.allclose(other[["w", "tau", "f"]], plain[["w", "tau", "f"]], rtol=1e-10, atol=0)


@pytest.mark.parametrize("method", ["auto", "finite-element"])
@pytest.mark.slow
def test_sides_windows_and_signs_on_two_spans(rows, method):
    """Only the first span is loaded. The reactions are 7, 10 and -1 sixteenths of the load."""
    text = ONE_LAYER.partition("[[loads]]")[0].replace('["5 m"]', f'[4, 4]\nmethod = "{method}"')
    text += '[[loads]]\ntype = "uniform"\nvalue = "4 N/m"\nspan = 1\n[outputs]\n'
    expected = {
        '"shear", at = 4, side = "left"': -9,
        '"shear", at = 4': 1,
        '"shear", at = 0, side = "left"': 7,
        '"shear", at = 8, side = "left"': 1,
        '"shear", at = "max", span = 2': 1,
        '"shear", at = "highest", from = 2, to = 4': -1,
        '"shear", at = "lowest", to = 1': 3,
        '"moment", at = "highest"': 49 / 8,
        '"moment", at = "lowest"': -4,
        '"moment", at = "lowest", from = 6': -2,
        '"moment", at = "highest", from = 1, to = 1': 5,
        '"shear_stress", at = "lowest"': -1.5 * 9 / (0.12 * 0.28),
        '"mass"': 420 * 0.12 * 0.28,
    }
    found = rows(text + outputs(**{f"x{i}": keys for i, keys in enumerate(expected)}))
    assert list(found.iloc[0, 1:-1]) == pytest.approx(list(expected.values()), rel=1e-7)


@pytest.mark.slow
def test_the_force_in_single_connectors(rows):
    studs = 'law = "foschi"\nstiffness = 5e6\nP0 = 2e3\nP1 = 0\npositions = [0.5, 1.5, 3]'
    force = '"connector_force", at = '
    found = rows(
        edit(BEAM, JOINT, studs)
        + outputs(first=f"{force}0.5", near=f"{force}0.9", most=f'{force}"max"')
        + outputs(inner=f'{force}"highest", from = 1', low=f'{force}"lowest"')
        + outputs(**{f"N{i}": f'"axial_force", at = {i}' for i in (1, 2)})
    ).iloc[0]
    # A connector's force is the step in the layers' force.
    expected = [found.N1, found.N1, found.N2, found.N2 - found.N1, -found.N2]
    assert list(found[["first", "near", "most", "inner", "low"]]) == pytest.approx(
        expected, rel=1e-6
    )


def test_a_spring_of_no_stiffness_fails_its_row(rows):
    found = rows(swept("c = [0, 1e6]", *supports('{ stiffness = "= c" }')))
    assert list(found.status) == ["invalid", "ok"]
    assert found.w[1] == pytest.approx(7.559897178e-3 + 1e-3, rel=1e-9)


PLATES = 'plates = [{ width = 0.3, depth = "= t" }, { width = 0.1, depth = 0.03 }]'
VALUES = {"d": 0.004, "c": 3e6, "a": 1.7, "M": 2e3, "q": 3e3, "G": 3e6, "t": 0.03, "z": 2.6}


@pytest.mark.slow
@pytest.mark.parametrize(
    "zones", ["", 'zones = [{ to = "= z" }, { E = 3e9 }]'], ids=["exact", "zoned"]
)
def test_derivatives_by_each_new_key(rows, zones):
    edits = (
        *('["4 m"]', '[4, 3]\nsupports = [{ settlement = "= d" }, { stiffness = "= c" }, {}]'),
        *(
            SLAB,
            f"{PLATES}\n{zones}",
        ),
        *(JOINT, 'G = "= G"\ngap = 0.004\ndensity = 900'),
        *(LOAD, f'{LOAD}\nvalue_to = "= q"\nto = "= 3 * a"\nmass = 0.5'),
        *("[outputs]", '[[loads]]\ntype = "moment"\nvalue = "= M"\nat = "= a"\n[outputs]'),
    )
    asked = outputs(
        tau='"shear_stress", at = "max", span = 2',
        left='"moment", at = "= a", side = "left"',
        f='"frequency"',
    )
    asked += 'y = "= w / 1e-3 + tau / 1e5 + left / 1e3 + f"\n'
    moved = [f'{n} = "= {x} * (1 + s * (i == {i}))"' for i, (n, x) in enumerate(VALUES.items())]
    parameters = "\n".join([f"i = {list(range(len(VALUES)))}", "s = [-1e-4, 0, 1e-4]", *moved])
    asked += outputs(slope='"derivative", of = "y", wrt = "s"')
    found = rows(swept(parameters, *edits) + asked)
    y = found.y.to_numpy()
    assert np.allclose(found.slope[1::3], (y[2::3] - y[::3]) / 2e-4, rtol=1e-4, atol=1e-5)


def test_a_unit_changes_nothing_that_is_stored(write, tmp_path):
    text = BEAM + 'twice = { formula = "= 2 * w", unit = "in" }'
    assert slipsweep.run(write(text), tmp_path / "out").computed == 1
    assert slipsweep.run(write(edit(text, '"in"', '"cm"')), tmp_path / "out").computed == 0
    assert slipsweep.read(tmp_path / "out").twice[0] == pytest.approx(2 * 7.559897178e-3)


@pytest.mark.parametrize(
    ("edits", "message"),
    [
        ((SLAB, f"{SLAB}\nplates = [{{ width = 1, depth = 1 }}]"), r"layers\[1\].depth: follows"),
        ((SLAB, "plates = [{ width = 1, dept = 1 }]"), r'plates\[1\].dept.*"depth"'),
        ((SLAB, f"{SLAB}\nzones = [{{ to = 3 }}, {{ to = 2 }}, {{}}]"), "left to right"),
        ((SLAB, f"{SLAB}\nzones = [{{ E = 1e9 }}, {{}}]"), r"zones\[1\].to"),
        ((JOINT, 'G = "1 MPa"'), "gap: is missing"),
        ((JOINT, 'G = "1 MPa"\ngap = 0'), "above zero"),
        ((JOINT, f'{JOINT}\nG = "1 MPa"\ngap = 1'), "It has k and G"),
        ((JOINT, f"{JOINT}\ndensity = 400"), "gap: is missing"),
        ((JOINT, 'G = "1 MPa"\ngap = 0.01', *BY_AREA), r"interfaces\[1\].width: is missing"),
        ((JOINT, 'k = "glued"'), '"rigid"'),
        (supports("{ stifness = 1 }"), r'supports\[1\].stifness.*"stiffness"'),
        (supports("3"), r"supports\[1\].*not a support"),
        (supports('{ type = "fixed", rotation_stiffness = 1 }'), "cannot turn"),
        (supports('"fixed"', '{ type = "free", settlement = 1 }'), "could settle"),
        (supports('{ type = "free", rotation_stiffness = 1 }', '"guided"'), "mechanism"),
        (supports("{ stiffness = -1 }"), "zero or more"),
        ((LOAD, f"{LOAD}\nwidth = 1"), "remove the width"),
        ((LOAD, f"{LOAD}\nspan = 2"), "the beam has 1"),
        ((LOAD, f"{LOAD}\nspan = 1\nto = 2"), "in place of from and to"),
        ((LOAD, f"{LOAD}\nmass = 75"), "from 0 to 1"),
        ((LOAD, "value = -1\nmass = 1"), "upward"),
        ((OUTPUT, f"{OUTPUT}, span = 1"), "where an extreme is sought"),
        ((OUTPUT, '"shear", at = "max", side = "left"'), "both sides"),
        ((OUTPUT, '"shear", at = "min"'), '"lowest"'),
        ((OUTPUT, '"shear", at = "max", from = 3, to = 2'), "Swap"),
        ((OUTPUT, '"shear", at = "max", to = 5'), "off the beam"),
        ((OUTPUT, '"shear_stress", at = 0, depth = 0.2'), "outside the layer"),
        ((OUTPUT, '"shear_stress", at = 0, depth = 0, interface = 1'), "is for a layer"),
        ((OUTPUT, '"shear_stress", at = 0, layer = "slab"', *BY_AREA), "width or plates"),
        ((OUTPUT, '"connector_force", at = 0'), "no connectors"),
        ((OUTPUT, f'{OUTPUT}, unit = "kN"'), "w.unit.*a force, but w is a length"),
        ((f"quantity = {OUTPUT}", 'formula = "2"'), 'starts with "="'),
    ],
)
def test_what_makes_no_sense_is_refused(write, edits, message):
    with pytest.raises(StudyError, match=message):
        slipsweep.load(write(edit(BEAM, *edits)))


def test_one_layer_has_no_slip(write):
    with pytest.raises(StudyError, match="one layer has no interface"):
        slipsweep.load(write(ONE_LAYER + outputs(s='"slip", at = 0')))
    assert "slip_max" not in slipsweep.load(write(ONE_LAYER.partition("[outputs]")[0])).columns


def test_a_shear_modulus_in_place_of_k_is_warned_of(write):
    with pytest.warns(StudyWarning, match=r"G \* width / gap"):
        slipsweep.load(write(swept('G = "1 MPa"', JOINT, 'k = "= G"')))
