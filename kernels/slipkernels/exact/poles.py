"""Uncouple (mu + F K) y = r into y = sum of u / (mu + z): one tie for each eigenvalue z of F K."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from slipkernels.numerics import linalg, pencil
from slipkernels.numerics.elimination import product
from slipkernels.numerics.scalars import (
    Matrix,
    Scalar,
    Vector,
    array,
    dot,
    epsilon,
    is_zero,
    times,
    total,
)

SHIFT = 12.0  # a little more than pi^2


class Pole(NamedTuple):
    """An eigenvalue, and its part u of each right side r."""

    z: Scalar
    parts: list[Vector]
    soft: bool = False  # known to be less than pi^2 in size


def split(F: Matrix, K: Vector, rights: list[Vector], compressed: bool = False) -> list[Pole]:
    """F is positive definite and K diagonal, scaled to a span of 1.

    `compressed` promises that the last of K is not positive.
    """
    if len(K) == 1:
        return [Pole(times(F[0][0], K[0]), rights)]
    if len(K) > 2:
        return _many(F, K, rights)
    # Then one root is negative, and short of buckling neither it nor the lesser passes pi^2.
    large, small = _pair(F, K, rights)
    return [large, small._replace(soft=compressed)]


def modes(B: Matrix, K: Vector) -> tuple[Vector, Matrix]:
    """The eigenvalues z and the vectors v of K v = z B v, with v B v = 1."""
    if len(K) == 1:
        return [times(K[0], 1 / B[0][0])], [[jnp.sqrt(1 / B[0][0])]]
    values, vectors = _shifted(B, K)
    if not isinstance(values, list):
        return 1 / values - SHIFT, vectors * jax.lax.rsqrt(values)[:, None]
    scaled = [[x * jax.lax.rsqrt(nu) for x in v] for nu, v in zip(values, vectors, strict=True)]
    return [1 / nu - SHIFT for nu in values], scaled


def _shifted(B: Matrix, K: Vector) -> tuple[Any, Any]:
    """1 / (z + SHIFT), and the vectors. K + SHIFT B is definite up to buckling, even if a spring
    is zero."""
    if isinstance(B, jax.Array):
        return pencil.eigenpairs(SHIFT * B + array(K) * np.eye(len(K)), B)
    S = linalg.symmetric(len(K), lambda i, j: total([SHIFT * B[i][j], K[i] if i == j else 0.0]))
    return pencil.eigenpairs(S, B)


def _many(F: Matrix, K: Vector, rights: list[Vector]) -> list[Pole]:
    B = linalg.inverse(F)
    forces = [linalg.apply(B, right) for right in rights]
    values, vectors = _shifted(B, K)
    if not isinstance(values, list):
        # One pole that holds them all as arrays keeps the traced program short.
        parts = [
            list(vectors.T * (product(vectors, array(force)) / values))
            if not all(map(is_zero, right))
            else right
            for force, right in zip(forces, rights, strict=True)
        ]
        return [Pole(1 / values - SHIFT, parts)]

    def part(nu: Scalar, v: Vector, force: Vector) -> Vector:
        size = times(dot(v, force), 1 / nu)
        return [times(entry, size) for entry in v]

    return [
        Pole(1 / nu - SHIFT, [part(nu, v, force) for force in forces])
        for nu, v in zip(values, vectors, strict=True)
    ]


def _pair(F: Matrix, K: Vector, rights: list[Vector]) -> list[Pole]:
    (a, b), (c, d) = ([times(entry, k) for entry, k in zip(row, K, strict=True)] for row in F)
    trace = a + d
    product = (F[0][0] * F[1][1] - F[0][1] * F[0][1]) * K[0] * K[1]
    # Equal roots, as at k = 0 with no axial force, would divide by zero. A change of a few
    # roundings in their product parts them by 1e-7, which keeps values and gradients exact.
    product = product - 4 * epsilon(trace) * (jnp.abs(product) + jnp.pi**4)
    root = jnp.sqrt(trace * trace - 4 * product)
    large = (trace + jnp.where(trace < 0, -root, root)) / 2
    small = product / large
    scale = 1 / (large - small)
    a, d = a - small, d - small
    return [
        Pole(z, [[times(dot(row, r), scale) for row in projector] for r in rights])
        for z, projector in ((large, [[a, b], [c, d]]), (small, [[d, -b], [-c, a]]))
    ]
