"""The modes that uncouple one section's springs. On a beam of length 1, in units of L^2:

y = sum of v a,    -a'' + z a = beta M + epsilon        for each mode
bending deflection = a0 + sum of beta a,    -a0'' = M / EI_full + epsilon0
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp

from slipkernels.exact import poles
from slipkernels.exact.system import System
from slipkernels.numerics import linalg
from slipkernels.numerics.elimination import product
from slipkernels.numerics.scalars import Scalar, array, dot, is_zero, times, total
from slipkernels.numerics.series import Mode


class Modes(NamedTuple):
    z: jax.Array
    bending: jax.Array  # beta
    constant: jax.Array  # epsilon
    vectors: jax.Array  # [mode, spring]
    reads: jax.Array  # [mode, spring]: a from y
    springs: jax.Array
    lever: jax.Array  # [spring]: its y's part in the bending deflection
    rigid: Scalar  # 1 / EI_full
    curved: Scalar  # epsilon0
    shear: Scalar  # 1 / (GA L^2)


def modes_of(system: System) -> Modes:
    square, e = system.beam.length**2, system.e
    B, K = linalg.inverse(linalg.leading(system.F)), [times(k, square) for k in system.K[:-1]]
    z, vectors = map(array, poles.modes(B, K))
    lever = linalg.apply(B, system.bent[:-1])
    rigid, curved = (total([x[-1], -dot(lever, x[:-1])]) for x in (system.bent, e))
    reads = product(vectors, array(B))
    if len(K) > 1:
        # The same, by K v = z B v. So a stiff mode takes no rounding from a loose joint's slip.
        reads = (vectors * array(K) + poles.SHIFT * reads) / (z + poles.SHIFT)[:, None]
    return Modes(
        jnp.zeros(len(K)) if all(map(is_zero, K)) else z,
        product(vectors, array(lever)),
        product(reads, array(e[:-1])),
        vectors,
        reads,
        array(K),
        array(lever),
        rigid,
        curved,
        times(system.kinematics.shear_flexibility, 1 / square),
    )


def integrals(z: Scalar, h: Scalar, loose: bool = False) -> tuple[Scalar, Scalar, Scalar]:
    """Those of s over a stretch of length h, where -s'' + z s = f.

    The first is for s = 1 at one end. The others have s = 0 at both, and f = 1 or the parabola with
    f'' = -1 that vanishes there. `loose` promises z = 0.
    """
    half = h / 2
    found: tuple[Scalar, ...] = 1.0, 1 / 3, 2 / 15
    if not loose:
        mode = Mode(z, half)
        S, (even, odd), over = mode.tails, mode.at(1.0), 1 / mode.rate
        scale = 1 / mode.either(S[0], even)
        first = odd * scale * over
        second = (1 - first) * (over * over)
        soft = S[1] * scale, (S[2] - S[3]) * scale, (S[2] / 3 - S[4] + S[5]) * scale
        found = mode.either(soft, (first, second, (1 / 3 - second) * (over * over)))
    return found[0] * half, found[1] * (2 * half**3), found[2] * (2 * half**5)
