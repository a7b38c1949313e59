"""Mode shapes as a study asks for them."""

import numpy as np
import pytest

import slipsweep
from slipsweep import StudyError
from support import BEAM, CASES, case_errors, edit

SHAPE = edit(BEAM, 'at = "2 m"', 'at = "2 m", mode = 1')
BOARD = """
[[layers]]
width = "50 mm"
depth = "150 mm"
E = "8 GPa"
density = "500 kg/m^3"
"""
LIVE = 'type = "uniform"', 'name = "live"\ntype = "uniform"'
NAILS = 'stiffness = "4 kN/mm"\nspacing = "0.1 m"\nlaw = "foschi"\nP0 = "1 kN"\nP1 = "0.1 kN/mm"'


@pytest.mark.slow
def test_two_unequal_spans():
    case = CASES / "travel/modes.toml"
    errors = case_errors(slipsweep.evaluate(slipsweep.load(case)).iloc[0], case)
    assert len(errors) == 7
    assert max(errors.values()) < 1e-5


@pytest.mark.parametrize(
    ("text", "says"),
    [
        (edit(SHAPE, 'density = "500 kg/m^3"', ""), r"layers\[2\].density.*mode shape"),
        (
            edit(SHAPE, "mode = 1", 'mode = 1, case = "c"', *LIVE)
            + '[cases.c]\npattern = ["live"]',
            "outputs.w.case.*has pattern",
        ),
        (
            edit(SHAPE, "mode = 1", 'mode = 1, case = "c"') + '[cases.a]\n[cases.c]\nsum = ["a"]',
            "outputs.w.case.*has sum",
        ),
        (
            edit(SHAPE, '"deflection"', '"connector_force"', 'k = "50 MPa"', NAILS),
            "outputs.w.mode.*Ask for slip",
        ),
        (edit(SHAPE, "mode = 1", "mode = 1, branch = 1"), "outputs.w.branch"),
        (edit(SHAPE, '"deflection"', '"modal_mass"'), "outputs.w.at"),
    ],
    ids=["density", "pattern", "sum", "law", "branch", "place"],
)
def test_what_has_no_shape_is_refused(write, text, says):
    with pytest.raises(StudyError, match=says):
        slipsweep.load(write(text))


def test_float32_is_refused(write):
    with pytest.raises(StudyError, match="mode shape"):
        slipsweep.evaluate(slipsweep.load(write(SHAPE)), precision="float32")


@pytest.mark.slow
def test_twin_modes_get_a_reason_and_a_single_one_a_picture(write):
    study = slipsweep.load(
        write(
            '[parameters]\nL = [3, 4]\n[beam]\nspans = [3, "= L"]\n'
            f'supports = ["pinned", "fixed", "pinned"]\n{BOARD}'
            '[outputs]\nm = { quantity = "modal_mass", mode = 1 }'
        )
    )
    twins, single = slipsweep.solve(study, 0), slipsweep.solve(study, 1)
    assert (twins.values["status"], twins.values["m"]) == ("invalid", None)
    assert "another mode has its frequency" in twins.reason
    (panel,) = (x for x in single.plot().axes if x.get_title().startswith("mode 1"))
    assert panel.lines[-1].get_ydata().max() == pytest.approx(1, abs=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["auto", "finite-element"])
def test_a_mode_sees_its_case_and_not_its_loads(rows, method):
    """The joist alone carries, with half its modulus, under the slab and a load that is mass."""
    asked = {f"w{i}": f'"deflection", at = {i / 2}' for i in range(9)} | {
        "low": '"deflection", at = "lowest"',
        "strain": '"strain", at = "max", face = "bottom"',
        "tau": '"shear_stress", at = 0',
        "m": '"modal_mass"',
    }
    text = edit(BEAM, 'E = "8 GPa"', 'E = "8 GPa"\ncreep = 1', 'kN/m"', 'kN/m"\nmass = 1')
    text = edit(text, "[beam]", f'[beam]\nmethod = "{method}"').partition("[outputs]")[0] + (
        '[[loads]]\ntype = "strain"\nlayer = "joist"\nvalue = 0.001\n'
        '[cases.c]\ncreep = 1\ncarried_by = ["joist"]\n[outputs]\n'
    )
    text += "".join(f'{n} = {{ quantity = {x}, mode = 2, case = "c" }}\n' for n, x in asked.items())
    row, b = rows(text).iloc[0], np.pi / 2
    assert [row[f"w{i}"] for i in range(9)] == pytest.approx(np.sin(b * np.arange(9) / 2), abs=1e-6)
    expected = [-1, 0.075 * b**2, 4e9 * 0.15**2 / 8 * b**3, 2 * (39.75 + 1e3 / 9.80665)]
    assert list(row[["low", "strain", "tau", "m"]]) == pytest.approx(expected, rel=1e-4)
