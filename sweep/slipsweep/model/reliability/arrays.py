"""Small linear algebra as sums of products, which stays one loop over many rows."""

import jax
import jax.numpy as jnp
from jax import Array


def dot(a: Array, b: Array) -> Array:
    """Along the last axis."""
    return (a * b).sum(-1)


def norm(a: Array) -> Array:
    return jnp.sqrt(dot(a, a))


def outer(a: Array, b: Array) -> Array:
    return a[..., :, None] * b[..., None, :]


def first_least(values: Array) -> Array:
    """A mask of one entry."""
    index = jnp.arange(len(values))
    return index == jnp.where(values == values.min(), index, len(values)).min()


def entry(mask: Array, values: Array) -> Array:
    """Of the first axis, or zero if none is marked."""
    return jnp.where(mask.reshape(-1, *[1] * (values.ndim - 1)), values, 0).sum(0)


def cholesky(matrix: Array) -> tuple[Array, Array]:
    """The lower factor, and its inverse."""
    size = len(matrix)
    index = jnp.arange(size)

    def eliminate(j: Array, both: Array) -> Array:
        row = entry(index == j, both)
        row = row / jnp.sqrt(entry(index == j, row[:size]))
        rest = both - outer(jnp.where(index > j, row[:size], 0), row)
        return jnp.where((index == j)[:, None], row, rest)

    both = jax.lax.fori_loop(0, size, eliminate, jnp.concatenate([matrix, jnp.eye(size)], 1))
    return both[:, :size].T, both[:, size:]
