"""[optimize], against closed forms, published optima and fine grids."""

import numpy as np
import pandas as pd
import pytest

import slipsweep
from slipsweep import RunError, StudyError
from support import edit


def best(ranges, objective, checks=(), table=None, sense="minimize"):
    """Each check is a formula that must not be over 1."""
    free = {
        name: {"optimize": list(x[:2])} | ({"step": x[2]} if x[2:] else {})
        for name, x in ranges.items()
    }
    study = {
        "parameters": free | {name: {"column": name} for name in (() if table is None else table)},
        "outputs": {"f": f"= {objective}"},
        "checks": {f"c{i}": {"value": f"= {x}", "at_most": 1} for i, x in enumerate(checks)},
        "optimize": {sense: "= f"},
    }
    found = slipsweep.evaluate(slipsweep.load(study, table))
    assert not checks or not (found.worst > 1 + 1e-6).any()
    return found


def seeded(count, **ranges):
    random = np.random.default_rng(count)
    return pd.DataFrame({name: random.uniform(*x, count) for name, x in ranges.items()})


def on_grid(ranges, objective, checks, row, points):
    """The lowest objective, or infinity."""
    axes = [
        np.arange(x[0], x[1] + 1e-9, x[2]) if x[2:] else np.linspace(*x, points)
        for x in ranges.values()
    ]
    known = dict(zip(ranges, np.ix_(*axes), strict=True)) | dict(row)
    known |= {x: getattr(np, x) for x in ("sin", "cos", "exp", "abs", "ceil", "where", "sqrt")}
    found = eval(objective, known | {"max": np.maximum})
    for check in checks:
        found = np.where(eval(check, known | {"max": np.maximum}) <= 1, found, np.inf)
    return found.min()


SIZES = {"b": (0.05, 0.4), "h": (0.1, 0.8)}
JOIST = ["p * 1e-3 / (b * h**2)", "q * 3e-4 / (b * h**3)", "h / b / r"]
PROBLEMS = {
    "two valleys": (
        {"x": (-3, 3), "y": (-2, 2)},
        "-exp(-(x + 1.5)**2 - y**2) - p / 15 * exp(-6 * (x - 2)**2 - 6 * (y - q / 30)**2) + x / 50",
        ["(x + y) / r"],
    ),
    "two islands": (
        {"x": (0, 10), "y": (0, 10)},
        "x + y * p / 20",
        ["((x - 2)**2 + (y - 8)**2) * ((x - 8)**2 + (y - 3)**2) / q"],
    ),
    "kinks": (
        {"x": (-2, 2), "y": (-2, 2)},
        "3 * abs(y - x**2 * r / 4) + (x - p / 30)**2 + 0.3 * y",
        ["2 * max(abs(x), abs(y + x / 2)) / sqrt(q / 5)"],
    ),
    "a joist": (SIZES, "b * h", JOIST),
    "too small a joist": ({"b": (0.05, 0.1), "h": (0.1, 0.4)}, "b * h", JOIST),
    "few steps": ({"b": (0.05, 0.2, 0.02), "h": (0.1, 0.4, 0.02)}, "b * h", JOIST),
    "many steps": ({"b": (0.05, 0.4, 0.002), "h": (0.1, 0.8, 0.001)}, "b * h", JOIST),
    "a step and none": (SIZES | {"b": (0.05, 0.4, 0.02)}, "b * h + h / 100", JOIST),
    "a rounding": (SIZES | {"b": (0.05, 0.4, 0.01)}, "b * h + ceil(0.777 / b) / 200", JOIST),
    "steps in two valleys": (
        {"x": (0, 20, 1), "y": (0, 5)},
        "cos(x / 2 + p) + (y - 2)**2 + x * (q - 20) / 400",
        ["(y + x / 10) / r"],
    ),
}


@pytest.mark.parametrize(
    "name",
    [
        x if x in ("two valleys", "few steps") else pytest.param(x, marks=pytest.mark.slow)
        for x in PROBLEMS
    ],
)
def test_no_point_of_a_fine_grid_is_better(name):
    ranges, objective, checks = PROBLEMS[name]
    table = seeded(60, p=(2, 40), q=(2, 40), r=(1.5, 6))
    for _, row in best(ranges, objective, checks, table).iterrows():
        grid = on_grid(ranges, objective, checks, row[list(table)], 600)
        if row.status == "infeasible":
            assert grid == np.inf, row
            continue
        assert row.status == "ok" and row.f <= grid + 1e-7 * abs(row.f), (row, grid)
        for key, (low, _, step) in ((key, x) for key, x in ranges.items() if x[2:]):
            assert row[key] == low + round((row[key] - low) / step) * step


@pytest.mark.slow
def test_golinskis_speed_reducer():
    """Its published optimum is 2994.4711, with a whole number of teeth."""
    ranges = {"a": (2.6, 3.6), "m": (0.7, 0.8), "z": (17, 28, 1), "l": (7.3, 8.3), "k": (7.3, 8.3)}
    ranges |= {"d": (2.9, 3.9), "e": (5, 5.5)}
    weight = (
        "0.7854 * a * m**2 * (3.3333 * z**2 + 14.9334 * z - 43.0934) - 1.508 * a * (d**2 + e**2)"
        " + 7.4777 * (d**3 + e**3) + 0.7854 * (l * d**2 + k * e**2)"
    )
    checks = ["27 / (a * m**2 * z)", "397.5 / (a * m**2 * z**2)", "1.93 * l**3 / (m * z * d**4)"]
    checks += ["1.93 * k**3 / (m * z * e**4)", "m * z / 40", "5 * m / a", "a / (12 * m)"]
    checks += ["sqrt((745 * l / (m * z))**2 + 16.9e6) / (110 * d**3)", "(1.5 * d + 1.9) / l"]
    checks += ["sqrt((745 * k / (m * z))**2 + 157.5e6) / (85 * e**3)", "(1.1 * e + 1.9) / k"]
    assert best(ranges, weight, checks).f[0] == pytest.approx(2994.4711, abs=2e-4)


@pytest.mark.slow
def test_twenty_parameters():
    """The least sum of x with a given sum of c / x^3 has each x as the fourth root of its c."""
    c = np.arange(1.0, 21)
    ranges = {f"x{i}": (0.5, 30) for i in range(20)}
    found = best(
        ranges, " + ".join(ranges), [" + ".join(f"{x} / x{i}**3" for i, x in enumerate(c))]
    )
    exact = c**0.25 * np.sum(c**0.25) ** (1 / 3)
    assert found.loc[0, list(ranges)].to_numpy(float) == pytest.approx(exact, rel=1e-4)


TOP = """
[parameters]
top = [2.0, 0.5, 5.0]
x = { optimize = [1, "= 2 * top + 1"] }
twice = "= 2 * x"

[outputs]
f = "= x * (6 - x)"

[checks]
low = { value = "= x", at_most = "= top" }

[optimize]
maximize = "= f"
"""


@pytest.mark.slow
def test_a_maximum_is_stored_and_explained(write, tmp_path):
    done = slipsweep.run(write(TOP), tmp_path / "out")
    assert (done.counts["ok"], done.counts["infeasible"]) == (2, 1)
    found = slipsweep.read(tmp_path / "out")
    assert list(found.twice) == pytest.approx([4, np.nan, 6], rel=1e-6, nan_ok=True)
    assert found.worst[0] <= 1 and list(found.status) == ["ok", "infeasible", "ok"]
    assert "no design with x from 1 to 2 passes" in slipsweep.solve(write(TOP), row=1).reason
    with pytest.raises(StudyError, match="optimize.m"):
        slipsweep.run(write(edit(TOP, "maximize", "minimize")), tmp_path / "out")


def test_a_function_takes_a_design_but_gives_no_slope_of_an_optimum(write, x64):
    import jax

    function = slipsweep.function(write(TOP))
    assert jax.grad(lambda x: function(top=2.0, x=x)["f"])(1.5) == pytest.approx(3)
    with pytest.raises(RunError, match="an optimum has no derivative"):
        jax.grad(lambda top: function(top=top)["f"])(2.0)


@pytest.mark.slow
def test_a_wall_proves_nothing():
    """Beyond the circle there is no design, and no check says so."""
    found = best(
        {"x": (0, 2), "y": (0, 2)}, "x + 2 * y + 0 * sqrt(1 - x**2 - y**2)", sense="maximize"
    )
    assert found.status[0] == "not_converged"


@pytest.mark.parametrize(
    ("edits", "words"),
    [
        (('[optimize]\nmaximize = "= f"', ""), "optimize: is missing, and x needs it"),
        (('maximize = "= f"', ""), "optimize: needs one of"),
        (('maximize = "= f"', 'maximize = "= top"'), "optimize.maximize: does not depend on x"),
        (('maximize = "= f"', 'maximize = "= g"'), 'optimize.maximize: "g" is not defined'),
        (('{ optimize = [1, "= 2 * top + 1"] }', "1"), "optimize: no parameter is free"),
        (('"= 2 * top + 1"', "0"), "parameters.x.optimize: give"),
        (('"= 2 * top + 1"]', "2], step = 0"), "parameters.x.step: must lie between"),
        (('"= 2 * top + 1"]', '"2 m"], step = "1 kN"'), "parameters.x.step: .* force"),
        (('"= 2 * x"', "{ optimize = [0, 1] }"), "parameters.twice: neither the objective nor"),
        (('"= 2 * x"', '{ optimize = [0, "= x"] }'), "parameters.twice.optimize: depends on x"),
        (("(6 - x)", "ceil(6 - x)"), "outputs.f: ceil makes it jump as x changes"),
        (
            ("[checks]", 'd = { quantity = "derivative", of = "f", wrt = "top" }\n[checks]'),
            "outputs.d: an optimum",
        ),
    ],
)
def test_what_cannot_be_optimised_is_refused(write, edits, words):
    with pytest.raises(StudyError, match=words):
        slipsweep.load(write(edit(TOP, *edits)))
