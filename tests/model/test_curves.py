"""A curve gives what the same study does with that curve as an axis."""

import jax
import numpy as np
import pytest

import slipsweep
from slipsweep.engine.plan import Plan
from slipsweep.engine.solving.solver import Solver
from support import SECTION

# A warning would also tell that the compiler had failed its check.
pytestmark = pytest.mark.filterwarnings("error::slipsweep.StudyWarning")

UNIFORM = 'name = "dead"\ntype = "uniform"\nvalue = "1 kN/m"'
ALONG = 'x = { from = 0, to = "= L", steps = 9 }'
SHARES = "x = { from = 0, to = 1, steps = 5 }"


def beam(
    curves,
    outputs,
    parameters='L = ["4 m", "5 m"]',
    loads=UNIFORM,
    joint='k = "50 MPa"',
    spans='["= L"]',
):
    return (
        f"[parameters]\n{parameters}\n[curves]\n{curves}\n[beam]\nspans = {spans}\n{SECTION}"
        f"[[interfaces]]\n{joint}\n[[loads]]\n{loads}\n[outputs]\n{outputs}\n"
    )


def same_as_an_axis(write, text, tolerance=1e-9):
    study = slipsweep.load(write(text))
    found = slipsweep.evaluate(study, long="x")
    expected = slipsweep.evaluate(write(text.replace("[curves]\n", ""), "axis.toml"))
    assert set(found.status) == {"ok"}
    for name in expected.select_dtypes("float").columns:
        size = expected[name].abs().max()
        np.testing.assert_allclose(found[name], expected[name], 0, tolerance * size, err_msg=name)
    return study


def test_a_diagram_and_its_reductions_match_the_closed_form(rows):
    outputs = """
    M = { quantity = "moment", at = "= x" }
    s = { quantity = "slip", at = "= x" }
    highest = "= highest(M, x)"
    lowest = "= lowest(M - x * 1 [kN], x)"
    mean = "= mean(M, x)"
    integral = "= integral(M, x)"
    place_of_highest = "= place_of_highest(M, x)"
    there = { quantity = "moment", at = "= place_of_highest" }
    shape = "= M / highest"
    """
    frame = rows(beam(ALONG, outputs))
    for row in frame.itertuples():
        x = np.linspace(0, row.L, 9)
        M = 500 * x * (row.L - x)
        area = np.sum(np.diff(x) * (M[1:] + M[:-1]) / 2)
        assert list(row.x) == pytest.approx(x) and row.x[-1] == row.L
        assert list(row.M) == pytest.approx(M, abs=1e-8)
        assert list(row.shape) == pytest.approx(M / M.max(), abs=1e-12)
        found = row.highest, row.there, row.lowest, row.integral, row.mean, row.place_of_highest
        assert found == pytest.approx([M[4], M[4], -1e3 * row.L, area, area / row.L, row.L / 2])


def test_an_influence_line_and_a_history_are_those_of_an_axis(write):
    loads = f'{UNIFORM}\n[[loads]]\nname = "wheel"\ntype = "point"\nvalue = "1 kN"\nat = "= x * L"'
    outputs = """
    line = { quantity = "moment", at = "1 m", case = "wheel" }
    aged = { quantity = "deflection", at = "2 m", case = "aged" }
    soft = { quantity = "slip", at = 0, case = "soft" }
    once = { quantity = "deflection", at = "2 m", case = "dead" }
    [cases]
    wheel = { loads = { wheel = 1 } }
    dead = { loads = { dead = 1 } }
    aged = { loads = { dead = 1 }, creep = "= x" }
    soft = { loads = { dead = 1 }, set = { k = "= k / (1 + x)" } }
    """
    text = beam(SHARES, outputs, 'L = ["4 m", "5 m"]\nk = "50 MPa"', loads, 'k = "= k"\ncreep = 2')
    assert same_as_an_axis(write, text).outputs_on_curves == ["line", "aged", "soft"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("outputs", "joint", "tolerance"),
    [
        ('V = { quantity = "shear", at = "= 2 * L * x", side = "left", case = "c" }\n'
         '[cases.c]\npattern = ["dead"]', 'k = "50 MPa"', 1e-9),
        ('w = { quantity = "deflection", at = "= 2 * L * x" }',
         'law = "foschi"\nstiffness = "2 kN/mm"\nspacing = "0.1 m"\n'
         'P0 = "3 kN"\nP1 = "0.2 kN/mm"', 1e-6),
    ],
    ids=["pattern", "elements"],
)  # fmt: skip
def test_diagrams_of_other_solvers(write, outputs, joint, tolerance):
    same_as_an_axis(write, beam(SHARES, outputs, joint=joint, spans='["= L", "= L"]'), tolerance)


@pytest.mark.slow
def test_windows_depths_sums_and_names_go_with_a_curve(write):
    outputs = """
    so_far = { quantity = "moment", at = "max", to = "= (0.1 + 0.9 * x) * L", case = "both" }
    whole = { quantity = "moment", at = "max", case = "both" }
    tau = { quantity = "shear_stress", at = "max", depth = "= x * 150 [mm]", case = "a" }
    moved = { quantity = "slip", at = "= place", case = "b" }
    E = "= timber.E * x"
    [cases]
    a = { loads = { dead = 1 } }
    b = { loads = { dead = 2 }, set = { f = 0.5 } }
    both = { sum = ["a", "b"] }
    """
    parameters = """
    L = ["4 m"]
    f = 1
    place = "= f * x * L"
    timber = { catalogue = "materials", choose = ["C24", "GL24h"] }
    """
    same_as_an_axis(write, beam(SHARES, outputs, parameters), 1e-7)


def test_tuned_code_does_once_what_the_points_share(write):
    loads = 'type = "uniform"\nvalue = "= x * 1 [kN/m]"'
    outputs = 'w = { quantity = "deflection", at = "= L / 2" }'
    text = beam("x = { from = 1, to = 50, steps = 50 }", outputs, loads=loads)
    curve, axis = (
        Solver(Plan(slipsweep.load(write(own))), "cpu", tuned=True)
        for own in (text, text.replace("[curves]\n", ""))
    )
    (found,), (expected,) = curve.chunks(range(2)), axis.chunks(range(100))
    np.testing.assert_allclose(found.values["w"].ravel(), expected.values["w"], 1e-12)
    assert curve.kernel.steps < 50 * axis.kernel.steps / 3


def test_formulas_cross_two_curves():
    study = {
        "parameters": {"a": [1, 2]},
        "curves": {"x": {"from": 0, "to": "= pi", "steps": 200}, "n": [1, "= a + 1", 5]},
        "outputs": {
            "b": "= integral(a * x * sin(n * x), x)",
            "top": "= highest(n * x, n)",
            "both": "= lowest(highest(n * x + a, x), n)",
        },
    }
    x = np.linspace(0, np.pi, 200)
    for row in slipsweep.evaluate(study).itertuples():
        y = row.a * x * np.sin(np.array([1, row.a + 1, 5])[:, None] * x)
        np.testing.assert_allclose(row.b, (y[:, 1:] + y[:, :-1]).sum(axis=1) * x[1] / 2)
        np.testing.assert_allclose(row.top, 5 * x)
        assert row.both == pytest.approx(np.pi + row.a)


def test_a_root_and_derivatives_see_the_points_move(write):
    outputs = """
    M = { quantity = "moment", at = "= x" }
    by_L = { quantity = "derivative", of = "M", wrt = "L" }
    """
    root = 'L = { solve = ["1 m", "9 m"], zero = "= highest(M, x) - 2 [kN*m]" }'
    row = slipsweep.solve(write(beam(ALONG, outputs, root))).values
    x = np.linspace(0, 4, 9)
    assert row["L"] == pytest.approx(4) and row["x"] == pytest.approx(x)
    assert row["by_L"] == pytest.approx(2 * 500 * x * (4 - x) / 4, abs=1e-6)


def test_the_function_gives_arrays_and_their_gradients(write, x64):
    outputs = """
    M = { quantity = "moment", at = "= x" }
    V = { quantity = "derivative", of = "M", wrt = "x" }
    """
    f = slipsweep.function(write(beam(ALONG, outputs)))
    found = f(L=np.array([4.0, 6.0]))
    assert found["M"].shape == found["x"].shape == (2, 9) and found["status"].shape == (2,)
    np.testing.assert_allclose(found["V"][1, 1:-1], 1000 * (3 - found["x"][1, 1:-1]), atol=1e-6)
    assert jax.grad(lambda L: f(L=L)["M"][4])(4.0) == pytest.approx(1000)
    with pytest.raises(slipsweep.StudyError, match="each point of a curve"):
        f(L=4.0, x=1.0)


def test_a_row_fails_with_any_point_and_says_which(write):
    loads = f'{UNIFORM}\n[[loads]]\ntype = "axial"\nvalue = "= P * x"'
    outputs = 'w = { quantity = "deflection", at = "= 4 [m] * x" }\nr = "= sqrt(c - x)"'
    parameters = 'L = ["4 m", "2.5 m"]\nP = ["1 kN", "400 kN"]\nc = [2, 0.3]'
    study = slipsweep.load(write(beam(SHARES, outputs, parameters, loads)))
    frame = slipsweep.evaluate(study)
    assert list(frame.status[:5]) == ["ok", "invalid", "buckled", "buckled", "invalid"]
    assert list(frame.w.isna()) == [False] + [True] * 7 and frame.x.notna().all()
    assert slipsweep.solve(study, 1).reason.startswith("at x = 0.5, outputs.r is nan")
    assert slipsweep.solve(study, 2).reason.startswith("at x = 0.75, loads[2].value is 300000 N")
    assert slipsweep.solve(study, 4).reason.startswith("at x = 0.75, outputs.w.at is 3 m")


W = 'w = { quantity = "deflection", at = "= x" }'


@pytest.mark.parametrize(
    ("curves", "outputs", "message"),
    [
        ("x = [1]", W, "curves.x: needs a list of two"),
        ("x = { from = 0, to = 1, steps = 10001 }", W, "curves.x.steps: a curve has 2 to 10,000"),
        ('x = { from = 0, to = 1, steps = 3, scale = "log" }', W, "cannot reach zero"),
        ('x = ["1 m", "1 kN"]', W, r"curves.x\[2\]"),
        ("L = [1, 2]", W, "curves.L: a parameter has this name"),
        ('x = ["1 m", "5 m"]', W, "outputs.w.at: at x = 5 m, .* off the beam"),
        (f'{ALONG}\nt = [0, "= x"]', W, "curves.t: depends on the curve x"),
        (f"{ALONG}\nt = [1, 2]", f'{W}\nv = "= w * t"', "outputs.v: depends on the curves t and x"),
        (ALONG, f'{W}\nv = "= mean(w, L)"', "outputs.v: mean.* is none"),
        (ALONG, f'{W}\nv = "= mean(w, 2 * x)"', "Give its name"),
        ("x = [0, 2, 1]", f'{W}\nv = "= integral(w, x)"', "curves.x: integral in v needs"),
        (ALONG, f'{W}\n[filter]\nkeep = "= w > 0"', "filter.keep: has a value at each point"),
        (ALONG, f'{W}\nv = {{ quantity = "slip", at = "= highest(w, x)" }}', "outputs.v.at"),
        (ALONG, f'{W}\n[cases.c]\nset = {{ L = "5 m" }}', "cases.c.set: would move the points"),
        (
            ALONG,
            f'{W}\nv = "= w / highest(w, x)"\n'
            'd = { quantity = "derivative", of = "v", wrt = "x" }',
            "outputs.d.wrt",
        ),
        (
            "x = { from = 0, to = 1, steps = 2000 }\nt = { from = 0, to = 1, steps = 2000 }",
            'v = "= mean(x * t, x)"',
            "cross in 4,000,000 points",
        ),
    ],
)
def test_what_cannot_be_is_refused(write, curves, outputs, message):
    with pytest.raises(slipsweep.StudyError, match=message):
        slipsweep.load(write(beam(curves, outputs, 'L = "4 m"')))
