"""Subrange and bound, depth first, for the parameters that have a step."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from slipkernels.numerics.scalars import Flag, Scalar, pick
from slipsweep.model.optimizing.ranges import Ranges


class Subrange(NamedTuple):
    """The indices that are left, where to start among them, and a bound on their objective."""

    first: jax.Array
    last: jax.Array
    start: jax.Array
    bound: jax.Array

    def box(self, ranges: Ranges) -> tuple[jax.Array, jax.Array]:
        return ranges.place(self.first), jnp.where(ranges.step > 0, ranges.place(self.last), 1.0)

    @property
    def is_leaf(self) -> Flag:
        return jnp.max(self.last - self.first) == 0


def split(whole: Subrange, index: jax.Array) -> tuple[Subrange, Subrange]:
    """Across the index that is farthest from a whole number. The nearer part comes first."""
    off = jnp.where(whole.last > whole.first, jnp.abs(index - jnp.floor(index + 0.5)), -1.0)
    numbers = np.arange(float(len(index)))
    across = numbers == jnp.min(jnp.where(off == jnp.max(off), numbers, jnp.inf))
    cut = jnp.clip(jnp.floor(index + 1e-9), whole.first, whole.last - 1)
    below = whole._replace(last=jnp.where(across, cut, whole.last))
    above = whole._replace(first=jnp.where(across, cut + 1, whole.first))
    return pick(jnp.sum(jnp.where(across, index - cut, 0.0)) < 0.5, (below, above), (above, below))


class Backlog(NamedTuple):
    """Branches that wait, as arrays with the newest first. An infinite bound marks a free place."""

    branches: Subrange

    @staticmethod
    def empty(like: Subrange, depth: int) -> "Backlog":
        free = like._replace(bound=jnp.array(jnp.inf))
        return Backlog(jax.tree.map(lambda x: x + jnp.zeros((depth, *jnp.shape(x))), free))

    @property
    def is_full(self) -> Flag:
        return jnp.max(self.branches.bound) < jnp.inf

    def under(self, branch: Subrange) -> "Backlog":
        """All before the first free place move down by one."""
        numbers = np.arange(float(len(self.branches.bound)))
        moves = numbers <= jnp.min(jnp.where(self.branches.bound < jnp.inf, jnp.inf, numbers))

        def moved(new: jax.Array, old: jax.Array) -> jax.Array:
            return jnp.where(moves, jnp.concatenate([new[None], old[:-1]]).T, old.T).T

        return Backlog(Subrange(*map(moved, branch, self.branches)))

    def taken(self, below: Scalar) -> tuple[Subrange, "Backlog", Flag]:
        """The newest whose bound is below this, what lies under that, and whether there is one."""
        bounds = self.branches.bound
        numbers = np.arange(float(len(bounds)))
        at = jnp.min(jnp.where(bounds < below, numbers, jnp.inf))
        own = Subrange(
            *(jnp.sum(jnp.where(numbers == at, x.T, 0.0), axis=-1) for x in self.branches)
        )
        spent = jnp.where(numbers <= at, jnp.inf, bounds)
        return own, Backlog(self.branches._replace(bound=spent)), at < jnp.inf
