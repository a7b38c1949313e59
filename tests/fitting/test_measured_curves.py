"""A measured curve is fitted as its points would be, each on a line of its own."""

import numpy as np
import pandas as pd
import pytest

import slipsweep
from slipsweep.fitting.reporting.files import write_fit
from slipsweep.report.page.fit_folder import read_fit

X, F = np.array([1.0, 2.0, 4.0]), np.array([1.0, 2.0, 3.0, 4.0])
Y = 3 * F[:, None] * X**1.5 + np.random.default_rng(0).normal(0, 0.05, (4, 3))
WIDE = pd.DataFrame({"F": F, "y1": Y[:, 0], "y2": Y[:, 1], "y3": Y[:, 2]})
UNKNOWNS = {"a": {"fit": [0.1, 10]}, "n": {"fit": [0.5, 3]}, "F": {"column": "F"}}
STUDY = {
    "parameters": UNKNOWNS,
    "curves": {"x": list(X)},
    "outputs": {"y": "= a * F * x**n", "top": "= highest(y, x)"},
    "measured": {"y": {"columns": ["y1", "y2", "y3"]}},
}


def test_columns_give_the_fit_of_the_long_table(tmp_path):
    long = pd.DataFrame({"F": np.repeat(F, 3), "x": np.tile(X, 4), "y": Y.ravel()})
    plain = {
        "parameters": UNKNOWNS | {"x": {"column": "x"}},
        "outputs": {"y": STUDY["outputs"]["y"]},
        "measured": {"y": {"column": "y"}},
    }
    write_fit(fit := slipsweep.fit(STUDY, WIDE), tmp_path)
    found, expected = fit.estimates, slipsweep.fit(plain, long).estimates
    np.testing.assert_allclose(found[["value", "stderr"]], expected[["value", "stderr"]], 1e-9)
    assert list(found.value) == pytest.approx([3, 1.5], rel=0.01)
    assert list(read_fit(tmp_path).tables["readings"].x) == list(long.x)
    np.testing.assert_allclose(slipsweep.evaluate(tmp_path / "fitted.toml").y, long.y, atol=0.15)


def test_a_reduced_curve_can_be_measured():
    study = STUDY | {"parameters": UNKNOWNS | {"n": 1.5}, "measured": {"top": {"column": "y3"}}}
    slope = np.sum(8 * F * Y[:, 2]) / np.sum((8 * F) ** 2)
    assert slipsweep.fit(study, WIDE).estimates.value[0] == pytest.approx(slope)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"measured": {"y": {"columns": ["y1", "y2"]}}}, "y has 3 points along x"),
        ({"measured": {"y": {"column": "y1"}}}, "y has 3 points along x"),
        ({"measured": {"top": {"columns": ["y1", "y2"]}}}, "on no curve"),
        ({"measured": STUDY["measured"] | {"top": {"column": "y3"}}}, "outputs.top: reduces x"),
        ({"curves": {"x": [1, 2, "= a"]}}, "curves.x: depends on a"),
    ],
)
def test_what_cannot_be_fitted_is_refused(change, message):
    with pytest.raises(slipsweep.StudyError, match=message):
        slipsweep.load(STUDY | change)
