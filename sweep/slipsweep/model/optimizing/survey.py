"""Designs from all over the cube. Each that beats its neighbours lies in a valley of its own, or
may (topographical search: Törn and Viitanen 1992)."""

from functools import cache
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from slipkernels.numerics.scalars import Flag


@cache
def spread(n: int, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Sobol's points, of which some lie on each face, and the numbers of those nearest each."""
    from scipy.stats import qmc  # slow to load

    points = qmc.Sobol(n, scramble=False).random(count) * count / (count - 1)
    if n > 1:
        points = np.clip(1.1 * points - 0.05, 0, 1)
        points[1] = 1.0  # The stoutest design is the likeliest to pass.
    apart = np.sum((points[:, None] - points) ** 2, axis=2)
    return points, np.argsort(apart, axis=1, kind="stable")[:, 1 : min(3 * n, 12) + (n > 1)]


class Starts(NamedTuple):
    """Over the points. Less `excess` is better, and then a lower objective."""

    excess: jax.Array  # infinite unless it is still to be started from
    objective: jax.Array

    @staticmethod
    def among(excess: jax.Array, objective: jax.Array, neighbours: np.ndarray) -> "Starts":
        beaten = jnp.isnan(excess + objective)
        for theirs in neighbours.T:
            earlier = theirs < np.arange(len(theirs))
            lower = (objective[theirs] < objective) | ((objective[theirs] == objective) & earlier)
            beaten |= (excess[theirs] < excess) | ((excess[theirs] == excess) & lower)
        return Starts(jnp.where(beaten, jnp.inf, excess), objective)

    def best(self) -> tuple[jax.Array, Flag]:
        """A mask of the next one, and whether there is any."""
        least, numbers = jnp.min(self.excess), np.arange(float(len(self.excess)))
        rivals = jnp.where(self.excess == least, self.objective, jnp.inf)
        first = jnp.min(jnp.where(rivals == jnp.min(rivals), numbers, jnp.inf))
        return numbers == first, least < jnp.inf
