"""A law with a kink, averaged over the cell of an element that each Gauss point stands for.

The forces hardly change, but their derivatives then see how much of the element has yielded.
"""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np

from slipkernels.connectors import Given, Law
from slipkernels.numerics.scalars import Scalar

SPREAD = (np.arange(16) - 7.5) / 16


def averaged(law: Law | Given, edges: jax.Array) -> Given:
    """For the slips at all the points. `edges` has those between their cells, and at both ends."""
    edges = jax.lax.stop_gradient(edges)

    def sampled(slip: jax.Array, *constants: Scalar) -> Scalar:
        around = slip[:, None] + (edges[1:] - edges[:-1])[:, None] * SPREAD
        return jnp.sum(law.force(around, *constants), axis=1) / len(SPREAD)

    own = getattr(law.force, "over_cells", None)
    return Given(law.stiffness, law.constants, partial(own, edges) if own else sampled)
