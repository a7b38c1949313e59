"""A hinge in the chain: right of it, slips and rotations are unknowns of their own."""

import jax
import jax.numpy as jnp
import numpy as np

from slipkernels.fe.basis import Basis
from slipkernels.numerics.elimination import Condensed, Gone, condense, mirrored


class Release:
    """Only the layers' deflections pass. `hinge` is 1 at a node that is one, and 0 at any other."""

    def __init__(self, basis: Basis, hinge: jax.Array) -> None:
        own = zip(basis.owner[-basis.nodal :], basis.is_slope[-basis.nodal :], strict=True)
        cut = np.array([x or basis.fields[f].kind in ("slip", "rotation") for f, x in own])
        self.order, self.count = np.argsort(~cut, kind="stable"), int(cut.sum())
        self.back, self.here = np.argsort(self.order), hinge > 0

    def leftward(self, V: jax.Array, v: jax.Array, descend: bool) -> Condensed:
        """The energy x V x / 2 + v x of all that lies right of the node, as seen from its left."""
        order, back, here = self.order, self.back, self.here
        # At other nodes V may be singular, and must not be divided by.
        H = jnp.where(here, mirrored(V)[np.ix_(order, order)], np.eye(len(v)))
        found = condense(H, jnp.where(here, v[order], 0.0), self.count, descend)
        return found._replace(
            H=jnp.where(here, jnp.pad(found.H, (self.count, 0))[np.ix_(back, back)], V),
            g=jnp.where(here, jnp.pad(found.g, (self.count, 0))[back], v),
        )

    def rightward(self, x: jax.Array, gone: Gone) -> jax.Array:
        """The state just right of the node, from that just left of it."""
        passed = x[self.order[self.count :]]
        return jnp.where(self.here, jnp.hstack([gone.given(passed), passed])[self.back], x)
