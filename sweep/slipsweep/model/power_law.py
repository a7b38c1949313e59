"""The lean search for a root, where two sides are nearly powers of the unknown x.

The gap, about log(left / right) / 2, is then nearly a straight line in log(x), and an inverse
parabola through the last three points arrives in far fewer steps than `bracket` takes. A row that
this search cannot prove is left in doubt, with no verdict. Neither logarithm is taken, since that
would not vectorise: u is a high root of x, and the gap is Pade's approximation.

The proof needs ends of both signs, or one end with no value. The last three points must lie on
nearly one line, the last two close together, which a jump between them would not allow. By that
line's slope, the gap that is left must be within the tolerance.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp

from slipkernels.numerics.scalars import Flag, Scalar, pick
from slipsweep.model.bracket import TOLERANCE

ROOTS = 6  # x is u squared so many times
POWER = 2**ROOTS
NEAR = 1e-3  # as a part of x: a slope over a longer way says too little of that at the root
MOST_STEPS = 14.0


class LeanSearch(NamedTuple):
    """Every trip moves this through memory, so it holds little."""

    u: jax.Array  # to try next
    last: jax.Array  # u at the latest point with a value
    across: jax.Array  # u at the bracket's other end
    gap: jax.Array  # at `last`
    gap_before: jax.Array
    slope: jax.Array  # of u against the gap, between those two
    size: jax.Array  # of the formula itself at `last`
    steps: jax.Array
    doubt: Flag

    @property
    def going(self) -> Flag:
        return self.steps < MOST_STEPS

    @property
    def root(self) -> jax.Array:
        return _x_of(self.last)


def gap_between(left: Scalar, right: Scalar) -> jax.Array:
    """Of the sign of left - right, and bounded."""
    d, s = left - right, jnp.abs(left) + jnp.abs(right)
    return d * (15 * s * s - 4 * d * d) / (s * (15 * s * s - 9 * d * d))


def start(low: jax.Array, high: jax.Array) -> LeanSearch:
    nothing = jnp.full_like(low, jnp.nan)
    steps = jnp.where((low > 0) & (high > 0), 0.0, MOST_STEPS)
    history = nothing, nothing, nothing, nothing
    return LeanSearch(_u_of(low), nothing, _u_of(high), *history, steps, jnp.asarray(True))


def point(now: LeanSearch, low: jax.Array, high: jax.Array) -> jax.Array:
    """The x to try next. The ends are taken as given, since rounding could change their sign."""
    return jnp.where(now.steps > 1, _x_of(now.u), jnp.where(now.steps == 0, low, high))


def advance(now: LeanSearch, value: jax.Array, gap: jax.Array, sound: Flag) -> LeanSearch:
    """Take in the point just tried. `value` is NaN where it has none, and `sound` is its status."""
    u, first, valued = now.u, now.steps == 0, ~jnp.isnan(value)
    slope = (u - now.last) / (gap - now.gap)
    secant = u - gap * slope
    parabola = secant + (slope - now.slope) * (gap * now.gap / (gap - now.gap_before))

    crossed = gap * now.gap < 0
    across = jnp.where(valued, jnp.where(crossed, now.last, now.across), u)
    taken = u, gap, now.gap, slope, jnp.abs(value)
    kept = now.last, now.gap, now.gap_before, now.slope, now.size
    last, latest, before, recent, size = pick(valued, taken, kept)

    def inside(guess: jax.Array) -> Flag:
        return valued & ((guess - u) * (across - guess) >= 0)

    ahead = jnp.where(inside(secant), secant, (last + across) / 2)
    ahead = jnp.where(first, now.across, jnp.where(inside(parabola), parabola, ahead))

    # A steep formula is held to the tolerance in its value too.
    small = jnp.abs(gap) * jnp.maximum(POWER * jnp.abs(slope), u) < TOLERANCE * u
    near = jnp.abs(u - now.last) < NEAR / POWER * u
    straight = near & (jnp.abs(slope - now.slope) < jnp.abs(slope) / 2)
    # Where two sides share a pole, their gap may close while their difference grows.
    closing = (jnp.abs(gap) < jnp.abs(now.gap) / 2) & (jnp.abs(value) < now.size / 2)
    proved = small & straight & closing
    # Ends of one sign, or both without a value, leave a bracket of no width or of no number.
    lost = (~first & ~(jnp.abs(last - across) > 0)) | (valued & (~sound | jnp.isnan(gap)))
    steps = jnp.where(lost | proved, MOST_STEPS, now.steps + 1)
    return LeanSearch(ahead, last, across, latest, before, recent, size, steps, lost | ~proved)


def _u_of(x: jax.Array) -> jax.Array:
    for _ in range(ROOTS):
        x = jnp.sqrt(x)
    return x


def _x_of(u: jax.Array) -> jax.Array:
    for _ in range(ROOTS):
        u = u * u
    return u
