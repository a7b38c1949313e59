"""Gauss elimination on small arrays, with no pivoting and so no LAPACK.

The pivots of a symmetric matrix have the signs of its eigenvalues (Sylvester's law of inertia).
That still holds after its rows or columns are scaled by positive numbers.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from slipkernels.numerics.scalars import Scalar


def product(a: jax.Array | np.ndarray, b: jax.Array | np.ndarray) -> jax.Array:
    """a @ b. As a sum it fuses with its neighbours; a batch of small `@` does not."""
    if b.ndim == 1:
        return jnp.sum(jnp.multiply(a, b), axis=-1)
    return jnp.sum(jnp.multiply(a[..., None], b), axis=-2)


def diagonal(matrix: jax.Array) -> jax.Array:
    return jnp.sum(jnp.where(np.eye(len(matrix), dtype=bool), matrix, 0.0), axis=1)


class Pivots(NamedTuple):
    negatives: Scalar  # how many are not positive
    log_size: Scalar  # of their product

    def plus(self, other: "Pivots") -> "Pivots":
        return Pivots(self.negatives + other.negatives, self.log_size + other.log_size)

    def less(self, other: "Pivots") -> "Pivots":
        """For a flexibility, whose negative pivots count the other way."""
        return Pivots(self.negatives - other.negatives, self.log_size + other.log_size)

    @staticmethod
    def of(values: jax.Array) -> "Pivots":
        return Pivots(jnp.sum(jnp.where(values > 0, 0.0, 1.0)), jnp.sum(jnp.log(jnp.abs(values))))


NO_PIVOTS = Pivots(0.0, 0.0)


def solve(matrix: jax.Array | np.ndarray, right: jax.Array) -> tuple[jax.Array, Pivots]:
    """matrix^-1 @ right, for a `right` of several columns."""
    size = len(matrix)

    def step(i: Scalar, state: tuple[jax.Array, Pivots]) -> tuple[jax.Array, Pivots]:
        rows, pivots = state
        row, own = rows[i] * (1 / rows[i, i]), jnp.arange(size)[:, None] == i
        return jnp.where(own, row, rows - rows[:, i, None] * row), pivots.plus(
            Pivots.of(rows[i, i])
        )

    rows, pivots = jax.lax.fori_loop(0, size, step, (jnp.hstack([matrix, right]), NO_PIVOTS))
    return rows[:, size:], pivots


class Gone(NamedTuple):
    """The unknowns that were condensed out are -(`rows` @ the others + `offsets`)."""

    rows: jax.Array
    offsets: jax.Array

    def given(self, others: jax.Array) -> jax.Array:
        return -(product(self.rows, others) + self.offsets)


class Condensed(NamedTuple):
    """What is left of z H z / 2 + g z once it is stationary in its first unknowns."""

    H: jax.Array
    g: jax.Array
    gone: Gone
    negatives: jax.Array
    fall: jax.Array  # g H^-1 g over those unknowns


def condense(H: jax.Array, g: jax.Array, count: int, descend: bool = False) -> Condensed:
    """By Gauss-Jordan steps. Only the upper triangle of H is read.

    With `descend`, a negative pivot counts as positive, so that the step goes downhill.
    """
    index = np.arange(len(g))

    def step(i: jax.Array, state: tuple[jax.Array, ...]) -> tuple[jax.Array, ...]:
        H, g, negatives, fall = state
        pivot, later = H[i, i], jnp.where(i < index, H[i], 0.0)
        inverse = 1 / (jnp.abs(pivot) if descend else pivot)
        row, offset = later * inverse, g[i] * inverse
        column = jnp.where(i < index, later, H[:, i])
        return (
            jnp.where(i == index[:, None], row, H - column[:, None] * row),
            jnp.where(i == index, offset, g - column * offset),
            negatives + Pivots.of(pivot).negatives,
            fall + g[i] * offset,
        )

    H, g, *sums = jax.lax.fori_loop(0, count, step, (H, g, 0.0, 0.0))
    gone = Gone(H[:count, count:], g[:count])
    return Condensed(mirrored(H[count:, count:]), g[count:], gone, *sums)


def mirrored(matrix: jax.Array) -> jax.Array:
    """The symmetric matrix with this upper triangle."""
    return jnp.where(np.tri(len(matrix), dtype=bool), matrix.T, matrix)
