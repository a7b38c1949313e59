"""The small quadratic program of one step, by a primal-dual interior point method.

Among z from -1 to 1, it minimises t + PENALTY s + z H z / 2 + g z. Each row's value + slopes z must
stay below t if it belongs to the objective, or else below s, which is not negative.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from slipkernels.numerics.scalars import Flag, Scalar

PENALTY, MOST_TRIPS = 1e6, 60


class _Iterate(NamedTuple):
    x: jax.Array  # z, then t and s
    slack: jax.Array
    dual: jax.Array
    centring: Scalar
    trips: Scalar
    going: Flag


def solve(
    model: tuple[jax.Array, jax.Array, jax.Array, jax.Array],
    aims: np.ndarray,
    wanted: Flag,
    marked: Callable[[Any], Any],
) -> tuple[jax.Array, jax.Array]:
    """z, and each row's multiplier. `model` has H, g, the values and the slopes."""
    H, g, values, slopes = model
    count, n = slopes.shape
    own = -np.stack([aims, ~aims], axis=1).astype(float)
    bounds = np.vstack([np.eye(n + 2)[:n], -np.eye(n + 2)[:n], -np.eye(n + 2)[-1:]])

    @marked
    def start() -> _Iterate:
        t, s = (jnp.max(jnp.where(x, values, 0.0)) + 1 for x in (aims, ~aims))
        slack = jnp.concatenate([jnp.where(aims, t, s) - values, np.ones(2 * n), s[None]])
        dual: Any = np.concatenate([np.where(aims, 1 / aims.sum(), 1.0), np.ones(2 * n), [PENALTY]])
        x, zero = jnp.concatenate([np.zeros(n), jnp.stack([t, s])]), jnp.zeros((), float)
        # Where no step can pass the checks, theirs are the multipliers that bear the penalty.
        far = jnp.max(jnp.where(aims, -1.0, values - jnp.sum(jnp.abs(slopes), axis=1))) > 0
        dual = jnp.where(far & np.append(~aims, np.ones(2 * n + 1, bool)), PENALTY / 2, dual)
        return _Iterate(x, slack, dual, zero + 0.2, zero, wanted)

    @marked
    def onward(now: _Iterate) -> _Iterate:
        A = jnp.concatenate([jnp.concatenate([slopes, own], axis=1), bounds])
        aim = now.centring * jnp.sum(now.slack * now.dual) / len(A)
        over = 1 / now.slack
        weights, pull = now.dual * over, aim * over
        gradient = jnp.concatenate([g + jnp.sum(H * now.x[:n], axis=1), np.array([1.0, PENALTY])])
        weighted = A * weights[:, None]
        matrix = jnp.pad(H, (0, 2)) + jnp.sum(weighted[:, :, None] * A[:, None], axis=0)
        move = _solved(matrix, -gradient - jnp.sum(A * pull[:, None], axis=0))
        slack = -jnp.sum(A * move, axis=1)
        dual = pull - now.dual - weights * slack
        a, b = (1 / jnp.maximum(1.0, jnp.max(-x) / 0.995) for x in (slack * over, dual / now.dual))
        least = jnp.minimum(a, b)
        x, slack, dual = now.x + a * move, now.slack + a * slack, now.dual + b * dual
        open_gap = jnp.sum(slack * dual) > 1e-13 * (1 + PENALTY * x[-1])
        going = (open_gap | (least < 0.9)) & (now.trips < MOST_TRIPS)
        centring = jnp.clip((1 - least) ** 2, 0.01, 0.5)
        return _Iterate(x, slack, dual, centring, now.trips + 1, going)

    end = jax.lax.while_loop(lambda now: now.going, onward, start())
    return end.x[:n], end.dual[:count]


def _solved(matrix: jax.Array, right: jax.Array) -> jax.Array:
    """By elimination. A pivot that rounding has eaten belongs to a direction that is held."""
    rows, least = jnp.concatenate([matrix, right[:, None]], axis=1), []
    sizes = [matrix[i, i] for i in range(len(matrix))]
    for size in sizes:
        row = rows[0, 1:] / jnp.maximum(rows[0, 0], 1e-15 * size)
        least.append(row)
        rows = rows[1:, 1:] - rows[1:, :1] * row
    found = least[-1]
    for row in least[-2::-1]:
        found = jnp.concatenate([(row[-1] - jnp.sum(row[:-1] * found))[None], found])
    return found
