"""The highest or the lowest of several smooth branches, with a number for the one that leads."""

from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from slipkernels.numerics.scalars import Scalar, pick


class Leading(NamedTuple):
    value: Scalar
    branch: Scalar


def leading(branches: Sequence[Leading], sign: int) -> Leading:
    """The highest for 1, the lowest for -1, and for 0 the largest magnitude with its sign."""

    def better(a: Leading, b: Leading) -> Leading:
        leads = sign * b.value > sign * a.value if sign else jnp.abs(b.value) > jnp.abs(a.value)
        return pick(leads, b, a)

    return reduce(better, branches)


def leading_along(branches: Leading, sign: int) -> Leading:
    """Likewise, of arrays. The derivative of `max` would look for an equal value, and XLA may work
    that out again with other rounding."""
    count = np.size(branches.value)
    while count > 1:
        count = (count + 1) // 2
        halves = (slice(count), slice(-count, None))
        branches = leading([jax.tree.map(lambda x, at=at: x[at], branches) for at in halves], sign)
    found: Leading = jax.tree.map(lambda x: x[0], branches)
    return found


def choice_number(chosen: jax.Array) -> Scalar:
    """For flags along the last axis. Sums of these weights are exact, and all but never equal."""
    weights = 1024.0 * np.random.default_rng(0).integers(1 << 34, size=chosen.shape[-1])
    return jnp.sum(jnp.where(chosen, weights, 0.0), axis=-1)


def envelope(fixed: Scalar, optional: jax.Array, sign: int) -> Leading:
    """With whichever of `optional`, along the last axis, make it higher for 1 or lower for -1."""
    worse = ~(sign * optional < 0)
    return Leading(fixed + jnp.sum(jnp.where(worse, optional, 0.0), -1), choice_number(worse))
