"""Beams on which a plausible wrong number is easy to give, with their right values."""

import numpy as np
import pytest

import slipsweep
from support import BEAM, FAULTS, edit, swept


def fault(name):
    return (FAULTS / f"{name}.toml").read_text()


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("absurd", [12.792e-3, 0.1623e-3, 11.56e6]),
        ("plausible", [76.093e-3, 1.0037e-3, 6.676e6]),
        ("not-converged", [82.386e-3, 1.797e-3, 8.825e6]),
    ],
)
@pytest.mark.slow
def test_held_beams_that_expand(name, expected):
    """The values are from a sine series with one equation for the thrust."""
    row = slipsweep.evaluate(FAULTS / f"held-expansion-{name}.toml").iloc[0]
    assert row.w == pytest.approx(expected[0], rel=5e-5)
    assert [row.slip_max, row.stress_max] == pytest.approx(expected[1:], rel=4e-4)


@pytest.mark.slow
def test_a_thin_sheet_wrinkles(rows):
    """1891.16 kN is from a very fine mesh; a sheet on an endless bed gives 1890.5 kN."""
    text = "[parameters]\nP = [1.7e6, 1.889e6, 1.893e6, 1.93e6]\n"
    found = rows(text + edit(fault("wrinkling-buckling-load"), '"1930 kN"', '"= P"'))
    assert list(found.status) == ["ok", "ok", "buckled", "buckled"]
    assert np.allclose(found.P_cr, 1891.16e3, rtol=1e-5, atol=0)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*too light for a material")
def test_wrinkles_of_any_length_and_their_frequencies_match_a_fine_mesh(rows):
    text = "[parameters]\nkn = [1e4, 1e6, 3e7, 1e8, 2e9]\nP = [0, 1.88e6]\n" + edit(
        fault("wrinkling-buckling-load"),
        *('normal_stiffness = "100 MPa"', 'normal_stiffness = "= kn"', '"1930 kN"'),
        *('"= P * sqrt(kn / 1e8)"', '"30 GPa"', '"30 GPa"\ndensity = 1', '"210 GPa"'),
        *('"210 GPa"\ndensity = 7850', "[outputs]", '[outputs]\nf = { quantity = "frequency" }'),
    )
    text += 'by_kn = { quantity = "derivative", of = "P_cr", wrt = "kn" }\n'
    found, fine = rows(text), rows(edit(text, "[beam]", "[beam]\nelements = 600"))
    assert list(found.status) == list(fine.status) == ["ok"] * 10
    assert np.allclose(found[["P_cr", "f"]], fine[["P_cr", "f"]], rtol=1e-4, atol=0)
    # A sheet on a bed: the load goes as the root of the bed's stiffness.
    assert np.allclose((found.by_kn * found.kn / found.P_cr)[4:], 0.5, rtol=2e-3, atol=0)


@pytest.mark.parametrize("method", ["auto", "finite-element"])
@pytest.mark.slow
def test_the_shear_flow_of_a_very_stiff_joint_is_that_of_a_rigid_one(rows, method):
    text = edit(fault("rigid-joint-shear-flow"), "[beam]", f'[beam]\nmethod = "{method}"')
    found = rows(edit(text, "1e25]", "1e25, 1e50]"))
    assert np.allclose(found.flow_max, 20058.33 * 4.545429, rtol=5e-5, atol=0)


def test_a_flow_that_no_mesh_can_follow_is_not_given(rows):
    """Under shrinkage, the flow at the end grows as the root of k."""
    shrinks = '[[loads]]\ntype = "strain"\nlayer = "slab"\nvalue = -3e-4\n[outputs]'
    text = swept("k = [1e15, 1e25]", '"50 MPa"', '"= k"', "[outputs]", shrinks)
    text += 'q = { quantity = "shear_flow", at = 0 }'
    found = rows(edit(text, "[beam]", '[beam]\nmethod = "finite-element"'))
    assert list(found.status) == ["ok", "invalid"]
    assert found.q[0] == pytest.approx(rows(text).q[0], rel=1e-4)


def test_a_root_keeps_its_digits_in_any_bracket(rows):
    found = rows(edit(fault("solve-wide-bracket"), "1e20]", "1e20, 1e50]"))
    assert np.allclose(found.k, 55.822565e6, rtol=2e-8, atol=0)
    assert np.allclose(found.w, 0.015, rtol=1e-9, atol=0)


@pytest.mark.slow
def test_a_jump_or_a_pole_is_no_root(rows):
    assert set(rows(fault("solve-accepts-jump")).status) == {"not_converged"}
    text = "[parameters]\na = { from = 1.1, to = 9, steps = 50 }\n"
    text += 'x = { solve = [1, 10], zero = "= y" }'
    for formula, status in (
        ("1 / (x - a)", "not_converged"),
        ("x - a + where(x > a, 0.01, -0.02)", "not_converged"),
        ("max(x / a, (x / a) ** 9) - 1", "ok"),
        ("(x - a) ** 3", "ok"),
        ("exp(20 * (x - a)) - 1", "ok"),
    ):
        found = rows(f'{text}\n[outputs]\ny = "= {formula}"')
        assert set(found.status) == {status}, formula
        assert status != "ok" or np.allclose(found.x, found.a, rtol=1e-8, atol=0)


@pytest.mark.parametrize("method", ["auto", "finite-element"])
@pytest.mark.slow
def test_a_patch_of_no_length_weighs_nothing(rows, method):
    patch = '[[loads]]\ntype = "uniform"\nvalue = 1e12\nfrom = "= a"\nto = "= a"\n[outputs]'
    text = swept(
        "a = [0, 1.3, 4, 7]", "[outputs]", patch, '["4 m"]', f'[4, 3]\nmethod = "{method}"'
    )
    text += "".join(f'R{i} = {{ quantity = "reaction", support = {i} }}\n' for i in (1, 2, 3))
    found = rows(text)
    assert np.allclose(found.R1 + found.R2 + found.R3, 7e3, rtol=1e-7, atol=0)
    assert np.allclose(found.w, found.w[0], rtol=1e-6, atol=0)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("law", "least", "tolerance"),
    [
        ('law = "elastic-plastic"\nstiffness = "5 kN/mm"\nP0 = "= P0"', 300, 5e-5),
        ('law = "elastic-plastic"\nstiffness = 5e6\nP0 = "= P0"\nP1 = 1e5', -1500, 5e-5),
        ('law = "formula"\nforce = "= min(K * slip, P0 + K / 50 * (slip - P0 / K))"', -1500, 5e-4),
    ],
)
def test_derivatives_of_yielded_connectors_match_finite_differences(rows, law, least, tolerance):
    text = f"[parameters]\nq = {{ from = {least}, to = 1500, steps = 20 }}\n"
    text += 'P0 = ["399.6 N", "400 N", "400.4 N"]\nK = "5 kN/mm"\n'
    text += edit(BEAM, 'k = "50 MPa"', f'{law}\nspacing = "100 mm"', '"1 kN/m"', '"= q"')
    found = rows(text + 'slope = { quantity = "derivative", of = "w", wrt = "P0" }')
    w = rows(edit(text, "[beam]", "[beam]\nelements = 1000")).w.to_numpy()
    expected = (w[2::3] - w[::3]) / 0.8
    assert np.abs(found.slope[1::3] - expected).max() < tolerance * np.abs(expected).max()
