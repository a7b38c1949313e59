"""A search whose iterations stay on a GPU, so that no step waits for the host.

One call takes a fixed number of trials and readings; those that it does not need weigh nothing.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from slipsweep.compiler.backend import map_rows
from slipsweep.compiler.xla import numerics
from slipsweep.engine.compiling.code import Recipe, compile_once
from slipsweep.engine.compiling.template import template
from slipsweep.fitting.posing.cube import FEW, Local, Penalty
from slipsweep.fitting.posing.gauges import Calibration, Segments, projected
from slipsweep.fitting.posing.problem import Problem, outputs_and_slopes
from slipsweep.fitting.searching import damped
from slipsweep.fitting.searching.damped import Descent

MOST_PRODUCTS = 1 << 26  # of two slopes at one reading, which a call holds at once


class _Batch(NamedTuple):
    """The first four end in an axis over the readings, and the others start with the trials."""

    owner: Any
    inputs: Any
    targets: Any
    weights: Any
    u: Any
    movable: Any
    floor: Any
    others: Penalty
    calibration: Calibration | None
    tolerance: Any


def suits(problem: Problem) -> bool:
    return bool(problem.device.platform != "cpu")


def iterate(
    problem: Problem,
    groups: np.ndarray,
    u: np.ndarray,
    movable: np.ndarray,
    tolerance: float,
    starts: int,
) -> Descent:
    found = []
    for count, given in calls(problem, groups, u, movable, tolerance, starts):
        with numerics():
            end = jax.device_get(_compiled(problem, given, starts)(given))
        found.append(jax.tree.map(lambda x, n=count: x[:n], end))
    whole: Descent = jax.tree.map(lambda *x: np.concatenate(x), *found)
    return whole


def calls(
    problem: Problem,
    groups: np.ndarray,
    u: np.ndarray,
    movable: np.ndarray,
    tolerance: float,
    starts: int = 1,
) -> Iterator[tuple[int, _Batch]]:
    """Each call's number of trials, and what `search` takes."""
    # Only the problem decides the shapes, so that it seldom compiles.
    room = min(problem.at_once, MOST_PRODUCTS // (len(problem.scales) + 1) ** 2)
    room = max(room, int(problem.sizes.max()) * starts)
    most = min(room // int(problem.sizes.min()), 8 * len(problem.scales) * len(problem.groups))
    most -= most % starts
    ends, start = np.cumsum(problem.sizes[groups]), 0
    while start < len(groups):
        before = ends[start] - problem.sizes[groups[start]]
        stop = min(start + most, int(np.searchsorted(ends, before + room, "right")))
        own = slice(start, stop - (stop - start) % starts)
        given = _given(problem, groups[own], u[own], movable[own], tolerance, room, most)
        yield own.stop - start, given
        start = own.stop


def _given(
    problem: Problem,
    groups: np.ndarray,
    u: np.ndarray,
    movable: np.ndarray,
    tolerance: float,
    room: int,
    most: int,
) -> _Batch:
    def filled(values: np.ndarray, size: int) -> np.ndarray:
        return values.take(np.arange(size), axis=0, mode="clip")

    readings, count = problem.readings_of(groups), len(problem.scales)
    at, used = filled(readings, room), np.arange(room) < len(readings)
    others = problem.others or Penalty(np.zeros((1, count)), np.zeros((1, count, count)))
    chosen = filled(groups, most)
    return _Batch(
        owner=filled(np.repeat(np.arange(len(groups)), problem.sizes[groups]), room),
        inputs=[column[at] for column in problem.inputs.values()],
        targets=problem.targets[:, at],
        weights=problem.present[:, at] / problem.sigma[:, at] * used,
        u=filled(u, most),
        movable=filled(movable, most) & (np.arange(most) < len(groups))[:, None],
        floor=problem.floor[chosen],
        others=Penalty(*(x.take(chosen, axis=0, mode="clip") for x in others)),
        calibration=None if problem.is_calibrated else problem.calibration.at(chosen),
        tolerance=np.float64(tolerance),
    )


def _compiled(problem: Problem, given: _Batch, starts: int) -> jax.stages.Compiled:
    def lower(_: object) -> tuple[jax.stages.Lowered, None]:
        return jax.jit(lambda given: search(problem, given, starts)).lower(given), None

    form = template(problem.modelled, False)
    names = problem.unknowns, list(problem.inputs), problem.outputs
    details = names, problem.is_calibrated, given.weights.shape, given.u.shape, starts
    return compile_once([problem.device], Recipe(lower, form.study, details)).call


def _local(problem: Problem, given: _Batch, u: jax.Array) -> Local:
    study, unknowns, measured = problem.modelled, list(problem.unknowns), problem.outputs

    def row(*values: jax.Array) -> list[Any]:
        named = dict(zip([*unknowns, *problem.inputs], values, strict=True))
        return outputs_and_slopes(study, named, unknowns, measured)[0]

    pairs = list(zip(problem.scales, u[given.owner].T, strict=True))
    values = [*(scale.value(x, jnp) for scale, x in pairs), *given.inputs]
    options = problem.plan.options(not problem.is_wide)
    found = jnp.array(map_rows(problem.device, row, values, options))
    found = found.reshape(len(pairs) + 1, len(measured), -1)
    stretch = jnp.array([jnp.broadcast_to(scale.slope(x, jnp), x.shape) for scale, x in pairs])
    fitted, slopes = found[:1], found[1:] * stretch[:, None]
    by = Segments(
        lambda x: jax.ops.segment_sum(x.T, given.owner, len(u), True).T,
        lambda x: x[..., given.owner],
    )
    if given.calibration is None:
        terms = jnp.concatenate([fitted - given.targets, slopes]) * given.weights
    else:
        model = jnp.concatenate([fitted, slopes])
        terms, prior = projected(model, given.targets, given.weights, given.calibration, by, jnp)[
            :2
        ]
    sums = by.add(_squares(terms))
    if given.calibration is not None:
        sums += _squares(prior)
    local = Local.of_sums(sums.T, jnp)
    local = local.plus(problem.priors(u, ~problem.shared, jnp))
    return local.plus(given.others.local(slice(None), u, jnp))


def _squares(terms: jax.Array) -> jax.Array:
    """[i, j, reading], summed over the gauges."""
    if len(terms) > FEW + 1:
        return jnp.einsum("iqr,jqr->ijr", terms, terms)
    return jnp.sum(terms[:, None] * terms, axis=2)


def search(problem: Problem, given: _Batch, starts: int = 1) -> Descent:
    rules = damped.Rules(given.movable, given.floor, given.tolerance)

    def advance(state: tuple[Descent, Any]) -> tuple[Descent, Any]:
        now, trips = state
        new = damped.advanced(now, _local(problem, given, now.trial), rules, jnp)
        new = damped.where(now.going, new, now, jnp)
        met = damped.has_met(new, jnp.arange(len(new.u)), starts, jnp)
        return new._replace(going=new.going & ~met), trips + 1

    return jax.lax.while_loop(
        lambda state: jnp.any(state[0].going) & (state[1] <= damped.MOST_STEPS),
        advance,
        (damped.start(given.u, jnp), 0),
    )[0]
