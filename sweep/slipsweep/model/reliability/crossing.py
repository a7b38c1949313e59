"""Where one line passes from safe to failed, and a spot check that it does so only once."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from slipkernels.numerics.scalars import pick

MOST_STEPS = 60
CLOSE = 1e-4  # The secant of two points so close gives the root to 1e-8, and the slope there.


class Crossing(NamedTuple):
    place: Array  # the line fails from here on
    slope: Array  # there, or infinite if the place is an end of the line
    blind: Array  # whether what begins there is no failure, but a lack of any value
    spot: Array  # where the line was checked
    wrong: Array  # whether it was not as it should be there


class _Closing(NamedTuple):
    t: Array  # to try next
    before: Array
    value: Array  # at `before`
    safe: Array  # the last such point, or minus infinity
    failed: Array
    steps: Array
    found: Crossing
    checking: Array
    going: Array


def cross(
    level: Callable[[Array], Array],
    guess: Array,
    ends: tuple[Array, Array],
    spot: Callable[[Array], Array],
    strict: Array,
) -> Crossing:
    """`level` falls by about 1 for each unit. `spot` says where to check, given the place.

    Beyond the crossing, a point with no value has failed like the others, unless `strict`.
    """
    low, high = ends

    def step(now: _Closing) -> _Closing:
        t, value = now.t, level(now.t)
        fails = ~(value >= 0)
        wrong = jnp.where(t > now.found.place, ~fails, fails) & (t != now.found.place)
        wrong |= strict & jnp.isnan(value)
        checked = now._replace(found=now.found._replace(wrong=wrong), going=jnp.asarray(False))

        safe = jnp.where(fails, now.safe, jnp.maximum(t, now.safe))
        failed = jnp.where(fails, jnp.minimum(t, now.failed), now.failed)
        blind = jnp.where(fails, jnp.isnan(value), now.found.blind)
        slope = jnp.where(now.steps == 0, -1.0, (value - now.value) / (t - now.before))
        secant, width = t - value / slope, failed - safe
        onward, most = jnp.where(fails, -1.0, 1.0), 0.75 * 2.0 ** jnp.minimum(now.steps, 5)
        falls = (slope < 0) & jnp.isfinite(secant)
        stride = jnp.where(falls, jnp.clip(jnp.abs(secant - t), CLOSE / 4, most), most)
        ahead = t + onward * stride
        inside = falls & (ahead > safe - CLOSE / 2) & (ahead < failed + CLOSE / 2)
        inside &= ((now.steps < 10) | (now.steps % 2 == 0)) & (now.steps < 30)
        ahead = jnp.where(jnp.isfinite(width) & ~inside, (safe + failed) / 2, ahead)

        smooth = (jnp.abs(t - now.before) < CLOSE) & (jnp.abs(secant - t) < CLOSE) & falls
        whole = jnp.where(fails, t <= low, t >= high)
        tight = width < jnp.where(blind, 10 * CLOSE, CLOSE / 100)
        lost = now.steps >= MOST_STEPS
        ended = smooth | whole | tight | lost
        place = jnp.where(smooth, jnp.clip(secant, low, high), t)
        found = Crossing(
            place,
            jnp.where(smooth, slope, jnp.where(whole, jnp.inf, jnp.nan)),
            ~smooth & (blind | lost),
            spot(place),
            now.found.wrong,
        )
        ahead = jnp.where(ended, found.spot, jnp.clip(ahead, low, high))
        moved = _Closing(ahead, t, value, safe, failed, now.steps + 1, found, ended, now.going)
        chosen: _Closing = pick(now.checking, checked, moved)
        return chosen

    no, far = jnp.asarray(False), jnp.asarray(jnp.inf)
    nothing = Crossing(high, far, no, high, no)
    t = jnp.clip(guess, low, high)
    first = _Closing(t, far, far, -far, far, jnp.zeros((), int), nothing, no, low < high)
    return jax.lax.while_loop(lambda now: now.going, step, first).found
