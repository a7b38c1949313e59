"""Any formula or quantity gives a StudyError, or the number that was written."""

import math
import random
from contextlib import suppress

import numpy as np
import pytest

from fuzzing import formula, garbled
from slipsweep.errors import StudyError
from slipsweep.formulas.arithmetic import evaluate
from slipsweep.formulas.inference import infer
from slipsweep.formulas.parsing import parse_value
from slipsweep.formulas.units import parse_quantity

pytestmark = pytest.mark.filterwarnings("error")
SIZES = {"mm": 1e-3, "m": 1, "in": 0.0254, "kN": 1e3, "MPa": 1e6, "kg": 1, "s": 1, "t": 1e3}


def fuzz_formula(rng):
    text, values = formula(rng, "xy"), {"x": np.float64(1.5), "y": np.float64(-3)}
    known = {"x": infer(parse_value("1 m"), {}), "y": infer(parse_value("1 N"), {})}
    found = evaluate(parse_value("=" + text), values)
    if not set("<>=") & set(text) and "where" not in text and "min" not in text:
        with np.errstate(all="ignore"), suppress(ArithmeticError, TypeError, ValueError):
            python = float(eval(text, {"sqrt": math.sqrt, "x": 1.5, "y": -3.0}))
            assert not np.isfinite(found) or found == pytest.approx(python, rel=1e-6, abs=0), text
    tree = parse_value("=" + rng.choice([text, garbled(rng, text)]))
    str(infer(tree, known).dimension)


def fuzz_quantity(rng):
    size = rng.uniform(-9, 9) * 10.0 ** rng.randint(-9, 9)
    text = f"{size!r} "
    for i, name in enumerate(rng.sample(list(SIZES), rng.randint(1, 3))):
        power = rng.choice([-2, -1, 1, 2, 4])
        text += rng.choice("* ·") * bool(i) + name + rng.choice(["^", "**", ""]) + str(power)
        size *= SIZES[name] ** power
    assert math.isclose(parse_quantity(text)[0], size), text
    assert math.isfinite(parse_quantity(garbled(rng, text))[0])


@pytest.mark.parametrize("fuzzer", [fuzz_formula, fuzz_quantity])
def test_a_result_or_a_study_error(fuzzer):
    accepted = 0
    for seed in range(300):
        with suppress(StudyError):
            fuzzer(random.Random(seed))
            accepted += 1
    assert accepted > 0
