"""The grammar and arithmetic of formulas."""

import math

import numpy as np
import pytest

from slipsweep.errors import StudyError
from slipsweep.formulas.arithmetic import evaluate
from slipsweep.formulas.dimensions import LENGTH
from slipsweep.formulas.functions import FUNCTIONS, Function
from slipsweep.formulas.inference import infer
from slipsweep.formulas.parsing import parse_value
from slipsweep.formulas.reductions import REDUCTIONS
from slipsweep.formulas.rules import common

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("2 + 3 * 4", 14), ("-2 ^ 2", -4), ("2 ** 3 ** 2", 512), ("2 * 3 ^ 2", 18), ("2^-1", 0.5),
        ("8 / 4 / 2", 1), ("8 - 4 - 2", 2), ("1 < 2 < 2", 0), ("not 1 > 2 and 0 or 3 == 3", 1),
        ("max(1, 5, 2) - min(4, abs(-3))", 2), ("where(1 > 2, log(-1), cos(pi))", -1),
        ("0 > 1 and log(-1) > 0", 0), ("foschi(-2, 3, 4, 5)", -14 * (1 - math.exp(-1.5))),
    ],
)  # fmt: skip
def test_formulas(text, value):
    assert evaluate(parse_value(f"= {text}"), {}) == pytest.approx(value, rel=1e-14, abs=0)


def test_no_answer_spreads_through_a_comparison():
    assert math.isnan(evaluate(parse_value("= where(sqrt(-1) > 0, 1, 2)"), {}))


@pytest.mark.parametrize("name", [x for x in FUNCTIONS if x not in REDUCTIONS])
def test_no_answer_spreads_through_every_function(name):
    arguments = ", ".join(["sqrt(-1)"] + ["1"] * (FUNCTIONS[name].fewest - 1))
    assert math.isnan(evaluate(parse_value(f"= {name}({arguments})"), {}))


def test_a_new_function_is_one_entry(monkeypatch):
    monkeypatch.setitem(FUNCTIONS, "hypot", Function(2, 2, common, lambda xp, *xs: xp.hypot(*xs)))
    formula = parse_value("= hypot(x, 4)")
    assert evaluate(formula, {"x": 3.0}) == 5
    assert infer(formula, {"x": infer(parse_value("3 m"), {})}).dimension == LENGTH
    with pytest.raises(StudyError, match="takes 2 argument"):
        parse_value("= hypot(1)")


def test_nested_chains_of_comparisons_cannot_double_without_end():
    with pytest.raises(StudyError, match="too many comparisons"):
        parse_value("=" + "(0 < " * 22 + "x" + " < 1 and 1)" * 22)


def test_interp_is_piecewise_linear_and_level_beyond_its_ends(rows):
    text = "[parameters]\nx = { from = -1, to = 6, steps = 29 }\nb = [2, -1]\n[outputs]\n"
    found = rows(text + 'y = "= interp(x, 0, 3, b, -1, 5, 0.5)"')
    assert list(found.y[::2]) == pytest.approx(np.interp(found.x[::2], [0, 2, 5], [3, -1, 0.5]))
    assert set(found.status[1::2]) == {"invalid"}
    with pytest.raises(StudyError, match="pairs"):
        rows(text + 'y = "= interp(x, 0, 3, 2, -1, 5)"')
