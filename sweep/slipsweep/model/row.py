"""The study's one function: a row's parameters in, its outputs and status out."""

import operator
from collections.abc import Mapping
from functools import reduce
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np

from slipkernels import Status
from slipkernels.numerics import Scalar
from slipsweep.model.analysis import analysis_type
from slipsweep.study import schema
from slipsweep.study.arithmetic import evaluate
from slipsweep.study.formula import names
from slipsweep.study.limits import Limit
from slipsweep.study.parameters import Derived
from slipsweep.study.study import Study
from slipsweep.study.values import Value


class Row(NamedTuple):
    """Every parameter and output by name. An output with no valid answer is NaN."""

    values: dict[str, Scalar]
    status: Scalar


def parameters(study: Study, given: Mapping[str, Scalar]) -> dict[str, Scalar]:
    """All the parameters. `given` holds those with no formula, and may override the others."""
    values = dict(given)
    for name in study.order:
        if isinstance(p := study.parameters.get(name), Derived) and name not in given:
            values[name] = evaluate(p.expression, values, jnp)
    return values


@np.errstate(all="ignore")
def compute(study: Study, given: Mapping[str, Scalar]) -> Row:
    values = parameters(study, given)
    analysis = analysis_type(study)(study, values) if study.structure else None
    for name in study.order:
        output = study.outputs.get(name)
        if isinstance(output, Value):
            values[name] = evaluate(output.expression, values, jnp)
        elif output is not None and analysis is not None:
            values[name] = analysis.quantity(output)
    return _judge(study, values, analysis.solution.status if analysis else Status.OK)


def _judge(study: Study, values: dict[str, Scalar], solved: Scalar) -> Row:
    """Give the row its status, and blank the outputs of a bad one."""
    # A limit on an output can be judged only if the beam was solved.
    early = [limit.holds(values, jnp) for limit in study.limits if not _late(study, limit)]
    late = [limit.holds(values, jnp) for limit in study.limits if _late(study, limit)]
    possible = _all(early + [jnp.isfinite(values[name]) for name in study.varying])
    answered = _all(late + [jnp.isfinite(values[name]) for name in study.outputs])
    status = jnp.where((solved == Status.OK) & ~answered, Status.INVALID, solved)
    status = jnp.where(possible, status, Status.INVALID)
    for name, output in study.outputs.items():
        keep = status == Status.OK
        if isinstance(output, schema.Output) and output.quantity == "buckling_load":
            keep |= status == Status.BUCKLED
        values[name] = jnp.where(keep, values[name], jnp.nan)
    return Row(values, status)


def _late(study: Study, limit: Limit) -> bool:
    return not names(limit.small).union(names(limit.large)).isdisjoint(study.outputs)


def _all(conditions: list[Scalar]) -> Scalar:
    kept = [condition for condition in conditions if condition is not np.True_]
    return reduce(operator.and_, kept, jnp.asarray(True))


def cost(study: Study) -> int:
    """The rough work of one row, where the two-layer closed form is 1."""
    return analysis_type(study).cost(study) if study.structure else 1
