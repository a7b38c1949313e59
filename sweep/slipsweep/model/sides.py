"""Find the two sides that a solved parameter's formula weighs against each other."""

from collections.abc import Mapping
from functools import reduce

import jax
import jax.numpy as jnp

from slipkernels.numerics.scalars import Scalar
from slipsweep.formulas.arithmetic import evaluate
from slipsweep.formulas.parsing import Call, Expression, Name, Number
from slipsweep.model.power_law import gap_between
from slipsweep.study.keys.values import Value
from slipsweep.study.study import Study

# Outputs may name each other over and over, so that the formula doubles at every level.
MOST_DEPTH = 6


def gap_of(
    study: Study, zero: Expression, values: Mapping[str, Scalar], depth: int = 0
) -> jax.Array | None:
    """A number of the formula's sign, if it is a difference, or the least or most of several."""
    if depth > MOST_DEPTH:
        return None
    if isinstance(zero, Name) and isinstance(output := study.outputs.get(zero.name), Value):
        return gap_of(study, output.expression, values, depth + 1)
    if not isinstance(zero, Call):
        return None
    if zero.operation in ("-", "+") and Number(0.0) not in zero.arguments:
        left, right = (evaluate(side, values, jnp) for side in zero.arguments)
        return gap_between(left, right if zero.operation == "-" else -right)
    if zero.operation in ("min", "max"):
        gaps = [gap_of(study, each, values, depth + 1) for each in zero.arguments]
        found = [gap for gap in gaps if gap is not None]
        if len(found) == len(gaps):
            return reduce(jnp.minimum if zero.operation == "min" else jnp.maximum, found)
    return None
