"""Climbing a hump that lies between two samples."""

from typing import NamedTuple

import jax.numpy as jnp

from slipkernels.numerics.line import Jet
from slipkernels.numerics.scalars import Flag, Scalar, clamp, pick

# A cubic stays below its tangents at a third of the interval. The rest is for what is no cubic.
REACH = 0.4
ARRIVED = 1e-10  # the part of its height that a climb may be off by


class Best(NamedTuple):
    height: Scalar
    start: Scalar  # of its piece
    t: Scalar

    @staticmethod
    def none(start: Scalar) -> "Best":
        zero = jnp.zeros((), float)
        return Best(zero - jnp.inf, zero + start, zero)

    def or_else(self, other: "Best") -> "Best":
        place = pick(other.height > self.height, other[1:], self[1:])
        return Best(jnp.maximum(self.height, other.height), *place)


def top_of_cubic(rise: Scalar, p: Scalar, q: Scalar) -> Scalar:
    """Where on 0 to 1 the cubic with this rise, and the slopes p and q at its ends, is highest."""
    # The slope is A u^2 + 2 B u + p.
    A, B = 3 * (p + q - 2 * rise), 3 * rise - 2 * p - q
    square = B * B - A * p
    root = jnp.sqrt(jnp.where(square > 0, square, 0.0))
    over, under = pick(B < 0, (p, root - B), (-root - B, A))
    u = over / under
    return jnp.where(jnp.isnan(u), 0.5, clamp(u, 0.0, 1.0))


class Climb(NamedTuple):
    t: Scalar  # to try next
    top: Scalar  # the height that is expected there
    gain: Scalar  # or 0 if Newton's own step did not fit
    arrived: Flag

    @staticmethod
    def first(t: Scalar) -> "Climb":
        return Climb(t, jnp.zeros_like(t), jnp.zeros_like(t), jnp.asarray(False))

    def after(self, jet: Jet[Scalar], left: Scalar, right: Scalar) -> "Climb":
        """The next step of Newton's method, which stays between `left` and `right`."""
        value, slope, curvature = jet
        uphill = jnp.where(slope > 0, right, left) - self.t
        fits = (curvature < 0) & (jnp.abs(slope) <= -curvature * jnp.abs(uphill))
        move = jnp.where(fits, -slope / curvature, uphill / 2)
        gain, allowed = slope * move / 2, ARRIVED * jnp.abs(value)
        # A step leaves about the square of its gain, over the gain of the step before.
        close = (gain <= allowed) | ((gain * gain <= allowed * self.gain) & (gain < 2e3 * allowed))
        return Climb(self.t + move, value + gain, jnp.where(fits, gain, 0.0), fits & close)

    def onto(self, best: Best, start: Scalar) -> Best:
        return best.or_else(Best(jnp.where(self.arrived, self.top, -jnp.inf), start, self.t))
