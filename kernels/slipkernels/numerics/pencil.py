"""The eigenproblem B v = nu S v, with derivatives that survive repeated eigenvalues."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from slipkernels.numerics import jacobi
from slipkernels.numerics.elimination import product
from slipkernels.numerics.scalars import epsilon


@jax.custom_jvp
def eigenpairs(S: Any, B: Any) -> tuple[Any, Any]:
    """Eigenvalues, and eigenvectors as rows with v S v = 1: lists if S is one, else arrays."""
    return jacobi.in_scalars(S, B) if isinstance(S, list) else jacobi.in_arrays(S, B)


def _parted(nu: jax.Array) -> jax.Array:
    """Move eigenvalues that are within 1e-9 of each other that far apart."""
    gap, own = epsilon(nu) ** 0.575, nu[:, None]
    above = (nu > own) | ((nu == own) & np.tri(len(nu), k=-1, dtype=bool))
    # As a product, it would be fused unrounded into the gaps, and they would not be antisymmetric.
    return nu - nu * gap * jnp.sum(above & (nu < own * (1 + len(nu) * gap)), axis=1)


@eigenpairs.defjvp
def _derivative(primals: Any, tangents: Any) -> Any:
    """An eigenvector's derivative divides by the gaps between eigenvalues.

    The large terms that result cancel in any sum over the modes, but only if the modes are
    evaluated just as far apart. So the parted eigenvalues are given back as the values too.
    """
    nu, V = map(jnp.array, eigenpairs(*primals))
    nu = _parted(nu)
    dS, dB = (product(product(V, jnp.array(tangent, V.dtype)), V.T) for tangent in tangents)
    change, gaps = dB - nu[:, None] * dS, nu[:, None] - nu
    mixing = jnp.where(gaps == 0, -dS / 2, change / jnp.where(gaps == 0, 1.0, gaps))
    pairs = (nu, V), (jnp.diag(change), product(mixing, V))
    if isinstance(primals[0], list):
        return tuple((list(values), [list(v) for v in vectors]) for values, vectors in pairs)
    return pairs
