"""Numbers with units in formulas, and whole numbers."""

import math

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import slipsweep
from slipsweep.errors import StudyError
from slipsweep.formulas.arithmetic import evaluate
from slipsweep.formulas.inference import infer
from slipsweep.formulas.parsing import parse_value
from slipsweep.study.meaning import meaning


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("20 [mm]", 0.02), ("-2[ kN/m ] * 3 [m]", -6000), ("1.5e1 [N/mm²]", 15e6), ("5 [%]", 0.05),
        ("2 [m]^2", 4), ("2 [1/s]", 2), ("1680 [mm] == 1.68 [m]", 1), ("1 [kN/(m*mm)]", 1e6),
        ("ceil(2.1 [m] / 0.3 [m])", 7), ("floor(0.6 / 0.2)", 3), ("ceil(6 [m] / 200 [mm])", 30),
        ("ceil(0.1 + 0.2 - 0.3)", 0), ("ceil(7.000001)", 8), ("floor(-0.5)", -1), ("ceil(-0.5)", 0),
        ("round(0.5)", 1), ("round(2.5)", 3), ("round(-2.5)", -3), ("round(0.35 / 0.1)", 4),
        ("round(-0.2)", 0), ("round(2.4999)", 2), ("floor(1e13 + 0.5)", 1e13),
    ],
)  # fmt: skip
def test_values(text, value):
    found = evaluate(parse_value(f"= {text}"), {})
    assert (found, math.copysign(1, found)) == (value, math.copysign(1, value))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("20 mm", r"20 \[mm\]"), ("x [mm]", "after a number"), ("20 [mm", "after a number"),
        ("20 []", "not a unit"), ("20 [5 mm]", "not a unit"), ("2 [m] [m]", "after a number"),
        ("1 [m] < 2 [kN]", "same dimension"), ("ceil(2 [m])", "Divide by the step"),
    ],
)  # fmt: skip
def test_mistakes(text, words):
    with pytest.raises(StudyError, match=words):
        infer(parse_value(f"= {text}"), {})


def test_a_count_is_the_same_compiled_and_has_no_slope(x64):
    study = {
        "parameters": {"L": {"from": "0.3 m", "to": "9 m", "steps": 30}, "floor": "300 mm"},
        "outputs": {
            "ceil": "= ceil(L / floor)",
            "round": "= round(L / 600 [mm]) + floor(L / floor) - ceil",
            "spacing": "= L / ceil",
            "slope": {"quantity": "derivative", "of": "spacing", "wrt": "L"},
        },
    }
    found, count = slipsweep.evaluate(study), np.arange(1, 31)
    assert list(found["ceil"]) == list(count) and list(found["round"]) == list((count + 1) // 2)
    assert list(found.slope) == pytest.approx(1 / count, rel=1e-14)
    formula = parse_value("= ceil(x / 0.3) + floor(x) + round(x)")
    assert jax.grad(lambda x: evaluate(formula, {"x": x}, jnp))(2.1) == 0
    assert evaluate(formula, {"x": jnp.float32(2.1)}, jnp) == 11


def test_a_unit_leaves_the_meaning_alone():
    def of(limit):
        study = {"parameters": {"w": ["1 mm", "2 mm"]}, "outputs": {"y": f"= w <= {limit}"}}
        return meaning(slipsweep.load(study))

    with pytest.warns(slipsweep.StudyWarning):
        assert of("0.02") == of("20 [mm]")
