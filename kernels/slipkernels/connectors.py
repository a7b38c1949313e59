"""Load-slip laws of one connector: force from slip, odd in the slip."""

import jax.numpy as jnp

from slipkernels.numerics import Scalar


def foschi(slip: Scalar, stiffness: Scalar, P0: Scalar, P1: Scalar) -> Scalar:
    """Foschi's law: (P0 + P1 s) (1 - exp(-stiffness s / P0)) for positive slip s."""
    # sign(s) and abs(s) would give a slope of zero, not `stiffness`, at zero slip.
    side = jnp.where(slip < 0, -1.0, 1.0)
    size = side * slip
    return -side * (P0 + P1 * size) * jnp.expm1(-stiffness * size / P0)
