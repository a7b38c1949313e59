"""A root within a bracket: the lean search first, then the careful one for rows still in doubt."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from slipkernels import Status
from slipkernels.numerics.scalars import Flag, Scalar, pick
from slipsweep.model import bracket, power_law

# A loop for each search compiles the function twice. Past so many operations that is a long wait,
# and the careful search's steps are cheap beside the function, so both share one loop.
MOST_COMPILED_TWICE = 1500


class Reading(NamedTuple):
    """What a row gives at one point."""

    value: jax.Array  # NaN where the row fails
    status: jax.Array
    gap: jax.Array | None  # `power_law.gap_between` the formula's sides, if it has two


Function = Callable[[jax.Array], Reading]
Verdict = tuple[jax.Array, jax.Array]  # the root and a status
Searches = tuple[power_law.LeanSearch, bracket.CarefulSearch]


def find_root(function: Function, low: Scalar, high: Scalar) -> Verdict:
    """`function` is traced once."""
    low, high = (jnp.asarray(end, float) for end in (low, high))
    again = jax.jit(function)
    traced, shape = jax.make_jaxpr(again, return_shape=True)(low)
    if shape.gap is None:
        return _carefully(again, low, high, jnp.asarray(True))
    search = _in_two_loops if _is_short(traced) else _in_one_loop
    lean, careful = search(again, low, high)
    return pick(lean.doubt, careful, (lean.root, jnp.asarray(Status.OK, int)))


def _in_two_loops(
    function: Function, low: jax.Array, high: jax.Array
) -> tuple[power_law.LeanSearch, Verdict]:
    lean = jax.lax.while_loop(
        lambda now: now.going,
        lambda now: _lean_step(now, function(power_law.point(now, low, high))),
        power_law.start(low, high),
    )
    # One trip or none: where no row of a tile is in doubt, the careful state is never even set up.
    _, careful = jax.lax.while_loop(
        lambda now: now[0],
        lambda now: (jnp.asarray(False), _carefully(function, low, high, now[0])),
        (lean.doubt, (low, jnp.zeros((), int))),
    )
    return lean, careful


def _in_one_loop(
    function: Function, low: jax.Array, high: jax.Array
) -> tuple[power_law.LeanSearch, Verdict]:
    def going(now: Searches) -> Flag:
        return now[1].going & now[0].doubt

    def step(now: Searches) -> Searches:
        lean, careful = now
        trial = function(jnp.where(lean.going, power_law.point(lean, low, high), careful.x))
        return pick(
            lean.going,
            (_lean_step(lean, trial), careful),
            (lean, _careful_step(careful, trial, low, high)),
        )

    first = power_law.start(low, high), bracket.start(low, jnp.asarray(False))
    lean, careful = jax.lax.while_loop(going, step, first)
    return lean, bracket.verdict(careful)


def _carefully(function: Function, low: jax.Array, high: jax.Array, wanted: Flag) -> Verdict:
    end = jax.lax.while_loop(
        lambda now: now.going,
        lambda now: _careful_step(now, function(now.x), low, high),
        bracket.start(low, ~wanted),
    )
    return bracket.verdict(end)


def _lean_step(now: power_law.LeanSearch, trial: Reading) -> power_law.LeanSearch:
    assert trial.gap is not None
    return power_law.advance(now, trial.value, trial.gap, trial.status == Status.OK)


def _careful_step(
    now: bracket.CarefulSearch, trial: Reading, low: jax.Array, high: jax.Array
) -> bracket.CarefulSearch:
    return bracket.advance(now, bracket.Probe(now.x, trial.value, trial.status), low, high)


def _is_short(traced: Any) -> bool:
    def length(jaxpr: Any) -> int:
        return sum(max(sum(map(length, jaxprs_in_params(x.params))), 1) for x in jaxpr.eqns)

    try:
        from jax.extend.core import jaxprs_in_params
        from jax.interpreters.partial_eval import dce_jaxpr

        used = dce_jaxpr(traced.jaxpr, [True] * len(traced.out_avals))[0]
        return length(used) <= MOST_COMPILED_TWICE
    except (ImportError, AttributeError, TypeError):  # JAX may move these. Either search will do.
        return False
