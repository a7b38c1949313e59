"""The one equation that a simple span comes down to.

    -y'' + z y = f  on 0 <= x <= 1,  y(0) = y(1) = 0

f is a constant, or the first-order moment of the loads. z runs from -pi^2 (buckling)
through zero to 1e12 and more (a rigid joint). Power series serve up to `SWITCH` and decaying
exponentials above it, so nothing overflows, cancels or calls a sine.
"""

from collections.abc import Sequence
from math import factorial
from typing import NamedTuple, TypeVar

import jax
import jax.numpy as jnp

from slipkernels.exact.free_moment import SpanLoads, line_load, load_slope
from slipkernels.numerics.scalars import Scalar, is_zero, pick, times, total
from slipkernels.numerics.special import hyperbolic_tails

T = TypeVar("T")

SWITCH = 9.0
# Each kind of load is the integral of the one before.
COUPLE, FORCE, STEP, KINK = range(4)


class Shape(NamedTuple):
    """y and y' at one position."""

    value: Scalar
    slope: Scalar


class Tie:
    """The solutions for one z. Whatever does not depend on position is worked out once."""

    def __init__(self, z: Scalar, soft: bool = False) -> None:
        self.z = z
        self.soft = True if soft or is_zero(z) else z < SWITCH
        # Each branch gets a harmless z where the other one is used.
        self.small = z if self.soft is True else jnp.where(self.soft, z, 0.0)
        large = jnp.where(self.soft, SWITCH, z)
        self.half = hyperbolic_tails(self.small, 0.5, 4, 9)
        self.whole = hyperbolic_tails(self.small, 1.0, 3, 13)
        # The root and the reciprocal are both slow, and this way neither waits for the other.
        self.r, self.over_z = jnp.sqrt(large), 1 / large
        self.over_r = self.r * self.over_z
        self.half_decay = jnp.exp(-0.5 * self.r)
        # The speck keeps XLA from turning this square into a second call of exp.
        self.decay = self.half_decay * (self.half_decay + 1e-300)
        # The denominators: cosh(r / 2) and sinh(r), each in its branch's own scaling.
        self.over_cosh = 1 / self._either(self.half[0], 1 + self.decay)
        self.over_sinh = 1 / self._either(self.whole[1], 2 * (1 - self.decay * self.decay))

    def _either(self, series: T, exponential: T) -> T:
        return series if self.soft is True else pick(self.soft, series, exponential)

    def _decay_over(self, distance: Scalar) -> Scalar:
        if isinstance(distance, float) and distance in (0.0, 0.5, 1.0):
            return self.decay if distance == 1 else self.half_decay if distance else 1.0
        return jnp.exp(-self.r * distance)

    def even(self, x: Scalar) -> tuple[Shape, Shape]:
        """The solutions for f = 1 and for f = x (1 - x) / 2, the moment of a uniform load."""
        u, parabola = x - 0.5, x * (1 - x) / 2
        S, H, scale = hyperbolic_tails(self.small, u, 4, 9), self.half, self.over_cosh
        series = (
            Shape((H[2] - S[2]) * scale, -S[1] * scale),
            Shape((parabola * H[2] - (H[4] - S[4])) * scale, (S[3] - u * H[2]) * scale),
        )
        left, right = self._decay_over(x), self._decay_over(1 - x)
        value = (1 - left) * (1 - right) * scale * self.over_z
        slope = (left - right) * scale * self.over_r
        uniform = Shape((parabola - value) * self.over_z, (-u - slope) * self.over_z)
        return self._either(series, (Shape(value, slope), uniform))

    def tilted(self, x: Scalar) -> Shape:
        """The solution for f = x (1 - x^2) / 6, the moment of the load x."""
        f, slope, ramp = x * (1 - x * x) / 6, (1 - 3 * x * x) / 6, self._ramp(x)
        S, W = (hyperbolic_tails(self.small, at, 5, 13) for at in (x, 1.0))
        series = Shape(
            (f * W[3] - x * W[5] + S[5]) * self.over_sinh,
            (slope * W[3] - W[5] + S[4]) * self.over_sinh,
        )
        stiff = Shape((f - ramp.value) * self.over_z, (slope - ramp.slope) * self.over_z)
        return self._either(series, stiff)

    def _beyond(self, x: Scalar, a: Scalar, n: int) -> Shape:
        """For a unit load of the kind n at a. One that is spread runs to the end away from x."""
        before = x < a
        p, q, apart, sign = pick(before, (x, 1 - a, a - x, 1.0), (1 - x, a, x - a, -1.0))
        lever = q**n / factorial(n) if n else 1.0
        P = hyperbolic_tails(self.small, p, 3, 13)
        Q = hyperbolic_tails(self.small, q, max(4, n + 2), 13)
        linear = lever * self.whole[3] - Q[n + 2]
        series = Shape(
            (p * linear - Q[n] * P[3]) * self.over_sinh, (linear - Q[n] * P[2]) * self.over_sinh
        )
        far = self._far(q, n) * jnp.exp(-self.r * apart) * self.over_sinh
        near = jnp.exp(-2 * self.r * p)
        exponential = Shape(
            (p * lever - far * (1 - near) * self.over_r) * self.over_z,
            (lever - far * (1 + near)) * self.over_z,
        )
        value, slope = self._either(series, exponential)
        return Shape(-sign * value, -slope) if n == COUPLE else Shape(value, sign * slope)

    def _far(self, q: Scalar, n: int) -> Scalar:
        """2 r exp(-r q) S_n(q), which cannot overflow."""
        rq = self.r * q
        if n == COUPLE:
            return self.r * (1 + jnp.exp(-2 * rq))
        if n == STEP:
            return jnp.expm1(-rq) ** 2 * self.over_r
        sinh = -jnp.expm1(-2 * rq)
        return sinh if n == FORCE else (sinh - 2 * rq * jnp.exp(-rq)) * self.over_z

    def _each(
        self, x: Scalar, loads: Sequence[tuple[Scalar, Scalar]], n: int
    ) -> list[tuple[Scalar, Shape]]:
        if len(loads) <= 2:
            return [(size, self._beyond(x, a, n)) for size, a in loads]

        # A loop, so that compile time does not grow with the number of loads.
        def add(sums: Shape, load: tuple[Scalar, Scalar]) -> tuple[Shape, None]:
            shape = self._beyond(x, load[1], n)
            return Shape(
                sums.value + load[0] * shape.value, sums.slope + load[0] * shape.slope
            ), None

        sizes, places = map(jnp.array, zip(*loads, strict=True))
        zero = jnp.zeros(jnp.shape(self.z), sizes.dtype)
        return [(1.0, jax.lax.scan(add, Shape(zero, zero), (sizes, places))[0])]

    def loaded(self, loads: SpanLoads, x: Scalar) -> Shape:
        """The solution for f = the first-order moment of `loads`, but for their sine."""
        # The load at x is carried on over the whole span, and corrected beyond each edge.
        tilt = load_slope(loads, x)
        uniform = total([line_load(loads, x), -times(tilt, x)])
        jumps = [pair for size, a, b in loads.patches for pair in ((size, a), (-size, b))]
        jumps += [(size * (a - b), b) for size, a, b in loads.ramps]
        steps = [(jnp.where(x < a, size, -size), a) for size, a in jumps]
        kinks = [pair for size, a, b in loads.ramps for pair in ((size, a), (-size, b))]
        each = {COUPLE: loads.couples, FORCE: loads.points, STEP: steps, KINK: kinks}
        terms = [term for n, own in each.items() for term in self._each(x, own, n)]
        if not is_zero(tilt):
            terms.append((tilt, self.tilted(x)))
        if not is_zero(uniform):
            terms.append((uniform, self.even(x)[1]))
        return Shape(*(total(times(size, shape[i]) for size, shape in terms) for i in (0, 1)))

    def _ramp(self, x: Scalar) -> Shape:
        """The solution for f = x, if the tie is stiff."""
        near, far = self._decay_over(1 - x), self.decay * self._decay_over(x)
        sinh, cosh = 2 * self.over_sinh * (near - far), 2 * self.over_sinh * (near + far)
        return Shape((x - sinh) * self.over_z, (1 - self.r * cosh) * self.over_z)
