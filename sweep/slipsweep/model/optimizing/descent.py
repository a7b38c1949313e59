"""Down one valley, by sequential quadratic programming within a trust region.

A function is a row: a piece of the objective, which is their largest, or a check, which passes at
zero or less. An extreme along a beam has kinks, so each row also keeps its tangent at one other
point, as a bundle method does.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from slipkernels.numerics.scalars import Flag, Scalar, pick
from slipsweep.model.optimizing import quadratic


class Tangents(NamedTuple):
    at: jax.Array  # [n], or for each row its own
    values: jax.Array
    slopes: jax.Array


class Walk(NamedTuple):
    here: Tangents
    other: Tangents
    trial: jax.Array
    curvature: jax.Array
    multipliers: jax.Array  # [here or other, row]
    radius: Scalar
    scale: Scalar  # of the objective
    weight: Scalar  # of a failed check against it
    promise: Scalar  # what the trial should gain
    age: Scalar
    misses: Scalar  # in a row
    pace: Scalar  # what the last few steps have gained
    blocked: Flag  # by a jump, or by designs that cannot be solved
    ended: Flag

    @staticmethod
    def at(u: jax.Array, rows: int) -> "Walk":
        n, zero = len(u), jnp.zeros((), float)
        here = Tangents(u, jnp.zeros(rows), jnp.zeros((rows, n)))
        arrays = here, here._replace(at=here.slopes), u, jnp.eye(n), jnp.zeros((2, rows))
        counts = zero, zero, zero, zero, zero
        return Walk(*arrays, zero + 0.25, zero + 1, *counts, zero > 0, zero > 0)


class Terrain(NamedTuple):
    aims: np.ndarray  # which rows belong to the objective
    noise: float  # in their values
    marked: Callable[[Any], Any]  # `small_arrays`, if they are

    def objective(self, values: jax.Array) -> Scalar:
        return jnp.max(values[: self.aims.sum()])

    def excess(self, values: jax.Array) -> Scalar:
        return jnp.max(jnp.where(self.aims, 0.0, values))


def advanced(
    now: Walk, found: Tangents, box: tuple[jax.Array, jax.Array], least: Scalar, land: Terrain
) -> Walk:
    """After its trial has given `found`. `least` is a change of the objective that is small."""
    now = land.marked(lambda: _judged(now, found, box, least, land))()
    model, middle, half = land.marked(lambda: _program(now, box, land))()
    z, multipliers = quadratic.solve(model, np.tile(land.aims, 2), ~now.ended, land.marked)
    return land.marked(lambda: _proposed(now, middle + half * z, multipliers, box, land))()


def _scaled(now: Walk, own: Tangents, box: tuple[jax.Array, jax.Array], land: Terrain) -> Any:
    """Values and slopes as the program sees them. It aims just inside each check that can move."""
    over = jnp.where(land.aims, 1 / now.scale, 1.0)
    moves = jnp.sum(jnp.abs(now.here.slopes) * (box[1] - box[0]), axis=1) > 1e-9
    margin = jnp.where(moves, 10 * land.noise, -1e-12)
    level = jnp.where(land.aims, land.objective(now.here.values), -margin)
    return (own.values - level) * over, own.slopes * over[:, None]


def _merit(values: jax.Array, weight: Scalar, land: Terrain) -> Scalar:
    return land.objective(values) + weight * land.excess(values)


def _judged(
    now: Walk, found: Tangents, box: tuple[jax.Array, jax.Array], least: Scalar, land: Terrain
) -> Walk:
    valid = jnp.isfinite(jnp.sum(found.values) + jnp.sum(found.slopes))
    first, spread = now.age == 0, found._replace(at=found.at + 0 * now.other.at)
    steepest = jnp.max(jnp.sum(jnp.abs(found.slopes[: land.aims.sum()]), axis=1))
    begun = now._replace(here=found, other=spread, scale=jnp.maximum(steepest, least), ended=~valid)

    (before, slopes), (after, new) = (_scaled(now, x, box, land) for x in (now.here, found))
    gain = _merit(before, now.weight, land) - _merit(after, now.weight, land)
    step = found.at - now.here.at
    length, better = jnp.max(jnp.abs(step)), valid & (gain > 1e-3 * now.promise)
    wider = jnp.where(gain > 0.6 * now.promise, jnp.maximum(now.radius, 2 * length), now.radius)
    wider = jnp.where(gain < 0.1 * now.promise, 0.7 * length, wider)
    radius = jnp.where(better, wider, length * jnp.where(valid & (now.misses == 0), 0.8, 0.3))
    allowed = 10 * length * jnp.sum(jnp.abs(slopes) + jnp.abs(new), axis=1) + 1e3 * land.noise
    jumped = ~valid | (jnp.max(jnp.abs(after - before) - allowed) > 0)
    blocked = jnp.where(better, now.blocked & (length < 1e-4), jumped)

    unlike = [jnp.sum(jnp.abs(x.slopes - found.slopes), axis=1) for x in (now.other, now.here)]
    # A kink is no curvature, and the tangent from its far side is the one to keep.
    crossed = (unlike[1] > 4 * unlike[0]) & (now.multipliers[1] > 1e-6)
    change = jnp.sum(jnp.sum(now.multipliers, axis=0)[:, None] * (new - slopes), axis=0)
    skipped = jumped | (jnp.sum(jnp.where(crossed, 1.0, 0.0)) > 0)
    curvature = jnp.where(skipped, now.curvature, _updated(now.curvature, step, change))
    pace = jnp.minimum(0.7 * now.pace + jnp.where(better, gain, 0.0), 1e-3)
    stays = jnp.where(better, (now.multipliers[1] > 1e-6) & (unlike[0] > 4 * unlike[1]), jumped)
    left = pick(better, now.here._replace(at=now.here.at + 0 * now.other.at), spread)
    masks = stays[:, None], stays, stays[:, None]
    other = Tangents(*map(jnp.where, masks, now.other, left))
    lost_in_noise = ~better & ~jumped & (now.promise < land.noise * (1 + now.weight))
    crawls = (now.age > 30) & (pace < 100 * land.noise)
    carried = now._replace(
        here=pick(better, found, now.here),
        other=other,
        curvature=curvature,
        radius=radius,
        misses=jnp.where(better, 0.0, now.misses + 1),
        blocked=blocked,
        pace=pace,
        ended=(lost_in_noise & (length < 1e-4)) | (radius < 1e-10) | crawls,
    )
    return pick(first, begun, carried)._replace(age=now.age + 1)


def _updated(B: jax.Array, step: jax.Array, change: jax.Array) -> jax.Array:
    """BFGS, with Powell's damping."""
    pushed = jnp.sum(B * step, axis=1)
    old, new = jnp.sum(pushed * step) + 1e-300, jnp.sum(change * step)
    share = jnp.where(new < 0.2 * old, 0.8 * old / jnp.maximum(old - new, 0.8 * old), 1.0)
    change = share * change + (1 - share) * pushed
    new = jnp.maximum(new, 0.2 * old)
    return B + change[:, None] * (change / new) - pushed[:, None] * (pushed / old)


def _cuts(now: Walk, box: tuple[jax.Array, jax.Array], land: Terrain) -> Any:
    """Both tangents, from here. The other is lowered, the more the farther off it was taken."""
    (values, slopes), (theirs, turned) = (_scaled(now, x, box, land) for x in now[:2])
    apart = now.here.at - now.other.at
    error = jnp.abs(values - theirs - jnp.sum(turned * apart, axis=1))
    lowered = values - jnp.maximum(error, 0.01 * jnp.sum(apart * apart, axis=1))
    return jnp.concatenate([values, lowered]), jnp.concatenate([slopes, turned])


def _program(now: Walk, box: tuple[jax.Array, jax.Array], land: Terrain) -> Any:
    """For a step of middle + half * z."""
    low, high = (jnp.clip(x - now.here.at, -now.radius, now.radius) for x in box)
    middle, half, B = (low + high) / 2, (high - low) / 2, now.curvature
    values, slopes = _cuts(now, box, land)
    H, g = half[:, None] * B * half, half * jnp.sum(B * middle, axis=1)
    return (H, g, values + jnp.sum(slopes * middle, axis=1), slopes * half), middle, half


def _proposed(
    now: Walk,
    step: jax.Array,
    multipliers: jax.Array,
    box: tuple[jax.Array, jax.Array],
    land: Terrain,
) -> Walk:
    trial, multipliers = now.here.at + step, multipliers.reshape(2, -1)
    for end in box:
        trial = jnp.where(jnp.abs(trial - end) < 1e-10, end, trial)
    needed = 2 * jnp.sum(jnp.where(land.aims, 0.0, multipliers))
    # Once the checks can be passed, what was learnt under the penalty only hinders.
    freed = (now.weight > quadratic.PENALTY) & (needed < 0.1 * quadratic.PENALTY)
    weight = jnp.maximum(jnp.maximum(needed, 1.0), jnp.where(freed, 0.0, 0.7 * now.weight))
    values, slopes = _cuts(now, box, land)
    after = jnp.max((values + jnp.sum(slopes * step, axis=1)).reshape(2, -1), axis=0)
    before = _merit(values[: len(after)], weight, land)
    promise = before - _merit(after, weight, land)
    promise -= jnp.sum(step * jnp.sum(now.curvature * step, axis=1)) / 2
    settled = ~(promise > 1e-12 + 1e-10 * before) & ~freed
    return now._replace(
        trial=trial,
        multipliers=multipliers,
        curvature=jnp.where(freed, np.eye(len(step)), now.curvature),
        weight=weight,
        promise=jnp.maximum(promise, 0.0),
        ended=now.ended | settled,
        blocked=now.blocked | jnp.isnan(promise),
    )
