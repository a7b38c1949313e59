"""A field on one piece of a beam, as coefficients on a basis that all its fields share.

The piece runs from u = -1 to 1. The basis is the powers of u, and for each mode an even and an odd
function that hold the solutions of a'' = z a. For a stiff mode those are the sum and the difference
of a boundary layer at each end. For a soft one these would cancel against the powers, so they are
what is left of cosh and sinh beyond the cubic.

Fields add and scale as numbers do, so a formula that is linear takes them as it takes numbers.
"""

from itertools import zip_longest
from typing import Any

import jax.numpy as jnp

from slipkernels.numerics.scalars import Scalar, Vector, epsilon, is_zero, pick, times, total
from slipkernels.numerics.special import hyperbolic_tails


class Mode:
    """For a piece that reaches `half` to each side. An array of z stands for a sum of modes.

    z must not be negative, unless `wide`: then z half^2 may go down to -pi^2 / 4.
    """

    def __init__(self, z: Scalar, half: Scalar, wide: bool = False, soft: bool = False) -> None:
        square = z * (half * half)
        switch, self._terms = (2.5, 8) if wide or epsilon(square) > 1e-10 else (0.25, 5)
        self.soft = True if soft else square < switch
        # Each branch gets a harmless value where the other one is used.
        self.small = self.either(square, 0.0)
        self.rate = self.either(1.0, jnp.sqrt(jnp.where(z > switch, z, switch)) * half)
        self._decay = jnp.exp(-2 * self.rate)
        self.tails = hyperbolic_tails(self.small, 1.0, 5, self._terms)

    def added(self, value: Scalar) -> Scalar:
        return over_modes(value) if jnp.ndim(self.small) else value

    def either(self, soft: Any, stiff: Any) -> Any:
        return soft if self.soft is True else pick(self.soft, soft, stiff)

    def at(self, u: Scalar) -> tuple[Scalar, Scalar]:
        """The even and the odd function."""
        if isinstance(u, float) and u == 1:
            return self.either(tuple(self.tails[4:]), (1 + self._decay, 1 - self._decay))
        left = u < 0
        near = jnp.exp(self.rate * (jnp.where(left, -u, u) - 1))
        far = self._decay / (near + epsilon(near) ** 4)  # A division is cheaper than exp.
        stiff = near + far, jnp.where(left, far - near, near - far)
        return self.either(tuple(hyperbolic_tails(self.small, u, 5, self._terms, 4)[4:]), stiff)


def over_modes(value: Any) -> Any:
    """The sum along the last axis. Where there are several sets of loads, they keep theirs."""
    if isinstance(value, Series):
        return Series(list(map(over_modes, value.powers)), value.modes)
    return jnp.sum(value, -1, keepdims=value.ndim > 1) if jnp.ndim(value) else value


class Series:
    __array_ufunc__ = None  # so that NumPy's numbers leave the arithmetic to this class

    def __init__(self, powers: Vector, modes: dict[Mode, Vector] | None = None) -> None:
        count = max((n + 1 for n, x in enumerate(powers) if not is_zero(x)), default=0)
        self.powers, self.modes = powers[:count], modes or {}

    @staticmethod
    def of(value: "Series | Scalar") -> "Series":
        return value if isinstance(value, Series) else Series([value])

    def __add__(self, other: "Series | Scalar") -> "Series":
        def added(a: Vector, b: Vector) -> Vector:
            return [total(pair) for pair in zip_longest(a, b, fillvalue=0.0)]

        other = Series.of(other)
        modes = self.modes | {m: added(self.modes.get(m, ()), x) for m, x in other.modes.items()}
        return Series(added(self.powers, other.powers), modes)

    def __mul__(self, factor: Scalar) -> "Series":
        if isinstance(factor, float) and factor == 1:
            return self
        modes: dict[Mode, Vector]
        modes = {mode: [times(x, factor) for x in pair] for mode, pair in self.modes.items()}
        return Series([times(x, factor) for x in self.powers], modes)

    def __neg__(self) -> "Series":
        return self * -1.0

    def __sub__(self, other: "Series | Scalar") -> "Series":
        return self + -other

    def __truediv__(self, divisor: Scalar) -> "Series":
        return self * (1 / divisor)

    __radd__, __rmul__ = __add__, __mul__

    def slope(self) -> "Series":
        """The derivative by u."""
        found = Series([times(float(n), x) for n, x in enumerate(self.powers)][1:])
        for mode, (even, odd) in self.modes.items():
            cubic = times(even, mode.either(1 / 6, 0.0))
            pair = times(odd, mode.rate), times(even, mode.either(mode.small, mode.rate))
            found += Series([0.0, 0.0, 0.0, mode.added(cubic)], {mode: pair})
        return found

    def lacks(self, parity: int) -> bool:
        """Whether its even part, or for 1 its odd part, is known to be zero."""
        own = (pair[parity] for pair in self.modes.values())
        return all(map(is_zero, (*self.powers[parity::2], *own)))


class Place:
    """One u, at which any number of fields can be read."""

    def __init__(self, u: Scalar) -> None:
        self.u, self._square = u, u * u
        self._basis: dict[Mode, tuple[Scalar, Scalar]] = {}

    def halves(self, series: Series) -> list[Scalar]:
        """The even and the odd part. Their difference is the value at -u."""
        found = []
        for parity in (0, 1):
            value: Scalar = 0.0
            for x in reversed(series.powers[parity::2]):
                value = total([times(value, self._square), x])
            terms = [times(value, self.u) if parity else value]
            for mode, pair in series.modes.items():
                if mode not in self._basis:
                    self._basis[mode] = mode.at(self.u)
                terms.append(mode.added(times(pair[parity], self._basis[mode][parity])))
            found.append(total(terms))
        return found

    def __call__(self, series: Series | Scalar) -> Scalar:
        return total(self.halves(Series.of(series)))
