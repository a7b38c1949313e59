"""A function that on each of its pieces is a polynomial, and a boundary layer of each mode at each
end. Any solution of an unloaded beam has that form, so a few samples give all of it.

Within a piece u runs from -1 to 1, and a layer is exp(-rate (1 + u)) or exp(-rate (1 - u)).
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from slipkernels.numerics.line import Jet
from slipkernels.numerics.scalars import Scalar, total

# A softer mode would be lost beside the cubic. Taking this rate for it errs by under 1e-6.
SLOWEST, FASTEST = 0.15, 1e7
APART = 1.005  # the least ratio of two rates


class Pieces(NamedTuple):
    """Arrays that start with an axis over the pieces, or with any other."""

    start: jax.Array
    end: jax.Array
    powers: jax.Array  # [..., n]
    rates: jax.Array  # [..., mode], as are the next two
    left: jax.Array
    right: jax.Array

    def at(self, x: Scalar, orders: int = 1) -> list[jax.Array]:
        """The value, and so many derivatives by x in all, for x within each piece."""
        over = 2 / jnp.maximum(self.end - self.start, 1e-30)
        u = (x - self.start) * over - 1
        u = jnp.where(u < -1, -1.0, jnp.where(u > 1, 1.0, u))
        left = self.left * jnp.exp(-self.rates * (1 + u[..., None]))
        right = self.right * jnp.exp(-self.rates * (1 - u[..., None]))
        powers, found = list(jnp.moveaxis(self.powers, -1, 0)), []
        for _ in range(orders):
            value = powers[-1]
            for power in powers[-2::-1]:
                value = value * u + power
            found.append(value + jnp.sum(left + right, axis=-1))
            powers = [n * power * over for n, power in enumerate(powers)][1:]
            rates = self.rates * over[..., None]
            left, right = -rates * left, rates * right
        return found

    def jet(self, x: Scalar) -> Jet[jax.Array]:
        return Jet(*self.at(x, 3))

    def integral(self) -> "Pieces":
        """From the first piece's start."""
        half = (self.end - self.start)[:, None] / 2
        count = self.powers.shape[1]
        powers = jnp.pad(self.powers * half / np.arange(1.0, count + 1), ((0, 0), (1, 0)))
        over = half / self.rates
        own = self._replace(powers=powers, left=-self.left * over, right=self.right * over)
        first, last = own.at(self.start)[0], own.at(self.end)[0]
        before = jnp.sum(jnp.where(np.tri(len(first), k=-1, dtype=bool), last - first, 0.0), axis=1)
        return own._replace(powers=powers + (before - first)[:, None] * np.eye(count + 1)[0])

    def holding(self, x: jax.Array, beyond: Scalar) -> "Pieces":
        """For each x, its piece. Before the first the function is zero, and then it is `beyond`."""
        inside = (self.start <= x[:, None]) & (x[:, None] < self.end)

        def chosen(values: jax.Array) -> jax.Array:
            mask = inside.reshape(inside.shape + (1,) * (values.ndim - 1))
            return jnp.sum(jnp.where(mask, values, 0.0), axis=1)

        found = Pieces(*map(chosen, self))
        level = jnp.where(x >= self.end[-1], beyond, 0.0)[:, None] * np.eye(self.powers.shape[1])[0]
        end = jnp.where(found.end > found.start, found.end, 1.0)
        return found._replace(end=end, powers=found.powers + level)


def rates_of(z: Sequence[Scalar], half: Scalar) -> list[Scalar]:
    """Of a piece that reaches `half` to each side, for a'' = z a, from the slowest up."""
    squares = [x * half * half for x in z]
    for last in range(len(squares), 1, -1):
        for i in range(last - 1):
            a, b = squares[i : i + 2]
            squares[i : i + 2] = jnp.where(a < b, a, b), jnp.where(a < b, b, a)
    found: list[Scalar] = []
    for square in squares:
        own = jnp.sqrt(jnp.clip(square, SLOWEST**2, FASTEST**2))
        found.append(jnp.maximum(own, APART * found[-1]) if found else own)
    return found


def places_for(rates: Sequence[Scalar]) -> list[Scalar]:
    """Samples are needed at each of these u, and at its negative. Each layer has one within it."""
    depths: list[Scalar] = [0.55]
    for rate in rates:
        depths.append(jax.lax.stop_gradient(jnp.minimum(1.2 / rate, 0.6 * depths[-1])))
    return [1.0, 0.25, *(1 - depth for depth in depths[1:])]


def fitted(start: Scalar, end: Scalar, rates: Sequence[Scalar], samples: Any) -> Pieces:
    """One piece, from `samples` [u or -u, place, ...]. The even and the odd half are apart."""
    places, halves = places_for(rates), []
    for odd, sign in enumerate((1.0, -1.0)):
        rows = [
            [
                u**odd,
                u ** (odd + 2),
                *(jnp.exp(-r * (1 - u)) + sign * jnp.exp(-r * (1 + u)) for r in rates),
                (samples[0, i] + sign * samples[1, i]) / 2,
            ]
            for i, u in enumerate(places)
        ]
        halves.append(_solved(rows))
    even, odd_half = halves

    def stacked(values: Sequence[Any]) -> jax.Array:
        return jnp.stack(jnp.broadcast_arrays(*values, samples[0, 0])[:-1], axis=-1)

    layers = list(zip(even[2:], odd_half[2:], strict=True))
    return Pieces(
        start + 0 * samples[0, 0],
        end + 0 * samples[0, 0],
        stacked([even[0], odd_half[0], even[1], odd_half[1]]),
        stacked(rates),
        stacked([a - b for a, b in layers]),
        stacked([a + b for a, b in layers]),
    )


def _solved(rows: list[list[Any]]) -> list[Any]:
    """These functions form a Chebyshev system, so no pivot is zero. One that is lost in rounding
    belongs to a function that the others hold already, which is then left out."""
    for i, row in enumerate(rows):
        over = row[i] / (row[i] * row[i] + 1e-26)
        row[i + 1 :] = [x * over for x in row[i + 1 :]]
        for other in rows[i + 1 :]:
            pairs = zip(other[i + 1 :], row[i + 1 :], strict=True)
            other[i + 1 :] = [x - other[i] * y for x, y in pairs]
    found: list[Any] = []
    for i, row in reversed(list(enumerate(rows))):
        found.insert(0, row[-1] - total(x * y for x, y in zip(row[i + 1 : -1], found, strict=True)))
    return found
