"""The study's one function: a row's parameters in, its outputs and status out."""

import operator
from collections.abc import Mapping, Sequence, Sized
from functools import partial, reduce
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from slipkernels import Status
from slipkernels.numerics.scalars import Flag, Scalar, array
from slipkernels.numerics.tracing import frozen
from slipkernels.numerics.tracing import shortcuts as shortcuts
from slipsweep.formulas.arithmetic import evaluate
from slipsweep.formulas.parsing import names
from slipsweep.model.alike import gather
from slipsweep.model.asked import Asked
from slipsweep.model.optimum import optimum
from slipsweep.model.pointwise import Pointwise, everywhere
from slipsweep.model.reliability.index import Weighed, cause_of, status_of, weigh
from slipsweep.model.roots import Reading, find_root
from slipsweep.model.sides import gap_of
from slipsweep.model.sums import first_failure
from slipsweep.study.keys.schema import Output
from slipsweep.study.keys.values import Value
from slipsweep.study.limits import Limit
from slipsweep.study.outputs.quantities import QUANTITIES, is_probabilistic
from slipsweep.study.parameters.kinds import Derived
from slipsweep.study.study import Study

Values = Mapping[str, Scalar]

# More outputs, or more limits, than this are handled as arrays.
MOST_APART, MOST_LIMITS_APART = 48, 256


class Row(NamedTuple):
    """Every parameter and output by name. An output with no valid answer is NaN.

    What lies along a curve is an array, in the shape that `CurveLayout.shape` gives.
    """

    values: dict[str, Scalar]
    status: Scalar


@np.errstate(all="ignore")
def compute(study: Study, given: Values, differentiable: bool = False) -> Row:
    """`given` holds what the row's number decides, and may override a constant or derived value.

    Set `differentiable` to take derivatives through a solved parameter.
    """
    searched = None
    if not study.optimised.keys() <= given.keys():
        best, searched = optimum(
            study, given, parameters(study, given), partial(compute, differentiable=True)
        )
        given = {**given, **best}
    complete, rooted = with_root(study, given, differentiable)
    many = is_stacked(study, study.outputs)
    values, solved = _outputs(study, complete, given)
    possible = _possible(study, values)
    # A limit on an output can be judged only if the beam was solved.
    late = _judged(study, values, [x for x in study.limits if x.uses(study.outputs)])
    outputs = [values[name] for name in study.outputs]
    finite = [jnp.isfinite(array(outputs)).all()] if many else list(map(jnp.isfinite, outputs))
    answered = _all(late + finite)
    status = jnp.where((solved == Status.OK) & ~answered, Status.INVALID, solved)
    status = jnp.where(possible, status, Status.INVALID)
    if searched is not None:
        rooted = jnp.where(searched == Status.OK, rooted, searched)
    if study.sought:
        status = jnp.where(rooted == Status.OK, status, rooted)
    sound, results = status == Status.OK, study.results
    standing = sound | ((status == Status.BUCKLED) & (rooted == Status.OK))
    lasting = [
        isinstance(x, Output) and QUANTITIES[x.quantity].outlasts_buckling
        for x in map(study.outputs.get, results)
    ]
    if many:
        keep, whole = (
            jnp.where(np.array(lasting), standing, sound),
            array([values[x] for x in results]),
        )
        values |= zip(results, jnp.unstack(jnp.where(keep, whole, jnp.nan)), strict=True)
    else:
        for name, lasts in zip(results, lasting, strict=True):
            values[name] = jnp.where(standing if lasts else sound, values[name], jnp.nan)
    return Row(values, status)


def is_stacked(study: Study, names: Sized) -> bool:
    """Whether so many are handled as one array."""
    return len(names) > MOST_APART and not study.curves


def columns(study: Study, row: Row, names: Sequence[str]) -> list[jax.Array]:
    """Very many come as one array."""
    if is_stacked(study, names):
        return [array([row.values[name] for name in names])]
    return [stored(study, name, row.values[name]) for name in names]


def stored(study: Study, name: str, value: Scalar) -> jax.Array:
    """A number, or one for each point."""
    found = jnp.asarray(value, float)
    return found.ravel() if name in study.curves.along else found


def passes(study: Study, row: Row) -> Scalar:
    """Whether the row meets the study's filter."""
    return study.keep is None or jnp.abs(evaluate(study.keep, row.values, jnp)) > 0


def parameters(study: Study, given: Values) -> dict[str, Scalar]:
    """Those that follow from `given`."""
    assert not study.layups, "each layup is solved as a study of its own"
    values: dict[str, Any] = {**given, **study.curves.counters()}
    for name in study.order:
        p = study.parameters.get(name)
        if isinstance(p, Derived) and name not in given and names(p.expression) <= values.keys():
            values[name] = evaluate(p.expression, values, jnp)
    return values


def with_root(study: Study, given: Values, differentiable: bool = False) -> tuple[Values, Scalar]:
    """`given` with the solved parameter, if there is one, and the status of the search."""
    if study.solved is None or study.solved[0] in given:
        return given, Status.OK
    name, parameter = study.solved
    needed = study.only(names(parameter.zero))

    def zero(x: Scalar, given: Values) -> Reading:
        values, status = _outputs(needed, {**given, name: x}, given)
        found, possible = evaluate(parameter.zero, values, jnp), _possible(needed, values)
        status = jnp.where(possible, status, Status.INVALID).astype(int)
        value = jnp.where(possible & jnp.isfinite(found), found, jnp.nan)
        return Reading(value, status, gap_of(needed, parameter.zero, values))

    still = frozen(dict(given))
    low, high = (
        evaluate(end, parameters(study, still), jnp) for end in (parameter.low, parameter.high)
    )
    root, status = find_root(lambda x: zero(x, still), low, high)
    if differentiable:
        root = jax.lax.custom_root(
            lambda x: zero(x, given).value, root, lambda _, x: x, lambda slope, y: y / slope(1.0)
        )
    return {**given, name: root}, status


def _outputs(study: Study, complete: Values, given: Values) -> tuple[dict[str, Scalar], Scalar]:
    """The values before any is blanked, and the solver's status."""
    values, statuses = _worked_out(study, complete, given)
    worst = [jnp.max(x) if jnp.ndim(x) else x for _, x in statuses]
    worst += [status_of(values[cause_of(name)]) for name in study.probabilistic]
    return values, first_failure(worst) if worst else Status.OK


def _worked_out(
    study: Study, complete: Values, given: Values
) -> tuple[dict[str, Scalar], list[tuple[str | None, Scalar]]]:
    values = parameters(study, complete)
    cases = (Pointwise if study.curves else Asked)(study, values) if study.structure else None
    slopes: dict[str, dict[str, Scalar]] = {}
    weighed: dict[str, Weighed] = {}
    for name in study.order:
        output = study.outputs.get(name)
        if isinstance(output, Value):
            values[name] = evaluate(output.expression, values, jnp)
        elif output is not None and output.of and is_probabilistic(output):
            if output.of not in weighed:
                weighed[output.of] = weigh(study, output.of, complete, values, _drawn)
            values[name], values[cause_of(name)] = weighed[output.of].answer(output.wrt)
        elif output is not None and output.wrt and output.of:
            if output.wrt not in slopes:
                slopes[output.wrt] = _slopes(study, given, output.wrt, values[output.wrt])
            values[name] = slopes[output.wrt][output.of]
        elif output is not None and cases is not None:
            values[name] = cases[name]
    return values, cases.statuses if cases else []


def _drawn(study: Study, given: Values) -> tuple[Values, Flag]:
    """The values at one point of a reliability index, and whether they can be trusted."""
    values, status = _outputs(study, given, given)
    read = (QUANTITIES[x.quantity] for x in study.outputs.values() if isinstance(x, Output))
    stands = status == Status.OK
    if all(x.outlasts_buckling for x in read):
        stands |= status == Status.BUCKLED
    return values, stands & _all(_judged(study, values, study.limits))


def _slopes(study: Study, given: Values, parameter: str, value: Scalar) -> dict[str, Scalar]:
    """Derivatives by one parameter. Those derived from it, or solved for, follow it."""
    wanted = [str(output.of) for output in study.derivatives.values() if output.wrt == parameter]

    def outputs(x: Scalar) -> dict[str, Scalar]:
        complete = with_root(study, {**given, parameter: x}, differentiable=True)[0]
        values = _outputs(study.only(wanted), complete, complete)[0]
        return {name: jnp.asarray(values[name], float) for name in wanted}

    value = jnp.asarray(value, float)
    return dict(jax.jvp(outputs, (value,), (jnp.ones_like(value),))[1])


def _judged(study: Study, values: Values, limits: list[Limit]) -> list[Flag]:
    """Whether each holds. Those of a case that no output uses are left out."""
    asked = (getattr(output, "case", None) for output in study.outputs.values())
    seen = {
        case: study.values_in(case, values, jnp)
        for case in dict.fromkeys([None, *asked, *study.used_cases])
    }
    # Those of a case that sets nothing see the row's own values.
    bare = {
        i: x._replace(field="", message="", case=x.case if seen[x.case] is not values else None)
        for i, x in enumerate(limits)
        if x.case in seen
    }
    plain = {i: x for i, x in bare.items() if x.case is None and not x.uses(study.curves.along)}
    groups = gather(plain, values, 8) if len(plain) > MOST_LIMITS_APART else []
    gathered = {i for group in groups for i in group.members}
    found = [x.holds(seen[x.case], jnp) for i, x in bare.items() if i not in gathered]
    return found + [jnp.all(x.common.holds({**values, **x.columns}, jnp)) for x in groups]


def unblanked(
    study: Study, given: Values
) -> tuple[dict[str, Scalar], list[tuple[str | None, Scalar]]]:
    """Every value as it was worked out, and each solution's status with its plain case."""
    return _worked_out(study, given, given)


def _possible(study: Study, values: Values) -> Flag:
    limits = _judged(study, values, [x for x in study.limits if not x.uses(study.outputs)])
    return _all(limits + [jnp.isfinite(values[name]) for name in study.varying])


def _all(conditions: list[Flag]) -> Flag:
    kept = [x for x in conditions if x is not np.True_ and not jnp.ndim(x)]
    kept += everywhere([x for x in conditions if jnp.ndim(x)])
    return reduce(operator.and_, kept, jnp.asarray(True))
