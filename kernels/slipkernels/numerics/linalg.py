"""Small symmetric systems, written out so that no row of a sweep calls LAPACK.

A matrix is a list of lists while it is small. A larger one is an array, which compiles quickly.
"""

from collections.abc import Callable, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from slipkernels.numerics import jacobi
from slipkernels.numerics.elimination import mirrored, product
from slipkernels.numerics.scalars import Matrix, Scalar, Vector, array, dot, times, total


def sized(matrix: Any) -> Any:
    """In the form that suits its size."""
    large = len(matrix) > jacobi.LARGEST_WRITTEN_OUT
    return array(matrix) if large else [list(row) for row in matrix]


def symmetric(size: int, entry: Callable[[int, int], Scalar]) -> list[list[Scalar]]:
    """The matrix with `entry(i, j)` on and above the diagonal, each worked out once."""
    upper = {(i, j): entry(i, j) for i in range(size) for j in range(i, size)}
    return [[upper[min(i, j), max(i, j)] for j in range(size)] for i in range(size)]


def gram(rows: Matrix, weights: Vector) -> Any:
    """rows @ diag(weights) @ rows.T"""
    if len(rows) > jacobi.LARGEST_WRITTEN_OUT + 1:
        whole = array(rows)
        return mirrored(product(whole * array(weights), whole.T))
    weighted = [list(map(times, row, weights)) for row in rows]
    return symmetric(len(rows), lambda i, j: dot(weighted[i], rows[j]))


def part(matrix: Any, rows: Sequence[int], columns: Sequence[int]) -> Any:
    if isinstance(matrix, jax.Array):
        return matrix[np.ix_(rows, columns)]
    return [[matrix[i][j] for j in columns] for i in rows]


def leading(matrix: Any) -> Any:
    """Without its last row and column."""
    return matrix[:-1, :-1] if isinstance(matrix, jax.Array) else [x[:-1] for x in matrix[:-1]]


def apply(matrix: Any, vector: Vector) -> list[Scalar]:
    if isinstance(matrix, jax.Array):
        return list(jnp.unstack(product(matrix, array(vector))))
    return [dot(row, vector) for row in matrix]


def deflate(matrix: Any, factor: Scalar) -> Any:
    """One Gauss step: drop the first row and column, less `factor` times their product."""
    if isinstance(matrix, jax.Array):
        return matrix[1:, 1:] - matrix[1:, :1] * matrix[:1, 1:] * factor
    scaled = [times(entry, factor) for entry in matrix[0][1:]]
    return symmetric(
        len(scaled), lambda i, j: total([matrix[i + 1][j + 1], -times(matrix[0][i + 1], scaled[j])])
    )


def inverse(matrix: Any) -> Any:
    """Of a positive definite matrix, which needs no pivoting."""
    if not len(matrix):
        return []
    if not isinstance(matrix := sized(matrix), list):
        T = jacobi.whitening(matrix)
        return mirrored(product(T.T, T))
    pivot = 1 / matrix[0][0]
    rest = inverse(deflate(matrix, pivot))
    scaled = [times(entry, pivot) for entry in matrix[0][1:]]
    edge = [-dot(row, scaled) for row in rest]
    corner = total([pivot, -dot(edge, scaled)])
    return [[corner, *edge], *([first, *row] for first, row in zip(edge, rest, strict=True))]
