"""A beam on two pins, with its slips as the only unknowns.

Statics gives the shear, and so the moment. At a given moment a slip turns the section by a fixed
amount, and the shear works on that rotation. The deflection follows once the slips are known.
"""

import jax
import jax.numpy as jnp
import numpy as np

from slipkernels import load_totals
from slipkernels.beam import Beam
from slipkernels.fe import chain
from slipkernels.fe.basis import basis_of
from slipkernels.fe.element import Element
from slipkernels.fe.fields import line_total, sine_total
from slipkernels.fe.forms import work
from slipkernels.fe.mesh import Elements
from slipkernels.numerics.elimination import product
from slipkernels.numerics.scalars import Scalar, is_zero, total


def applies(beam: Beam) -> bool:
    """A linear beam takes one solve in any case, and so has nothing to gain."""
    pins = sum(beam.bearing) == 2 and set(beam.support_kinds) <= {"pinned", "free"}
    pins &= all(seat.rotation_stiffness is None for seat in beam.seats)
    pins &= not beam.hinges and beam.foundation is None
    kinds = {field.kind for field in basis_of(beam, 1).fields}
    plain = kinds == {"deflection", "slip"} and is_zero(load_totals.compression(beam))
    return pins and plain and not beam.is_zoned and any(joint.law for joint in beam.joints)


class Slips(Element):
    only = "slip"

    def _passed(self, e: Elements, t: np.ndarray) -> Scalar:
        """The load by which the shear at t falls short of `e.shear`."""
        return total([line_total(e, e.h * t), sine_total(self.beam, e.start + e.h * t)])

    def loads(self, e: Elements) -> jax.Array:
        basis, turn = self.basis, self.energy.rotation[0]
        sums = e.shear * basis.integral(0)
        if not is_zero(passed := self._passed(e, basis.points)):
            sums -= product(basis.values(0).T * basis.weights, jnp.asarray(passed))
        return super().loads(e) + work(basis, turn, e.h, lambda _: sums) * e.h

    def with_shear(self, e: Elements) -> Elements:
        beam, basis, (a, b) = self.beam, self.basis, np.flatnonzero(self.beam.bearing)
        line = line_total(e, e.h) + jnp.zeros_like(e.h)
        own = line + total(x.force for x in e.loads if x.force is not None)
        whole, loaded = jax.lax.scan(lambda x, y: (x + y, x + y), jnp.zeros(()), own)
        shear = line - loaded + (e.span > b) * (whole + sine_total(beam, beam.length))
        # The first pin balances the moments of these very elements, or a loose joint would drift.
        mean = shear - jnp.sum(self._passed(e, basis.points[:, None]) * basis.weights[:, None], 0)
        moment = jnp.sum(mean * e.h + total(x.couple for x in e.loads if x.couple is not None))
        between = (e.span > a) & (e.span <= b)
        shear -= between * (moment / jnp.sum(between * e.h))
        return e._replace(shear=shear, stopped=[None] * basis.nodal)

    def completed(self, whole: Element, elements: Elements, z: jax.Array) -> jax.Array:
        """The unknowns of `whole`, by one linear solve for the deflection under the slips z."""
        bent = basis_of(self.beam, whole.basis.degree, "deflection")
        own = np.array([whole.basis.keys.index(key) for key in bent.keys])

        def local(e: Elements, z: jax.Array) -> chain.Contribution:
            H, g = whole.tangent(e, whole.basis.joined((self.basis, z)), initial=True)
            return chain.Contribution(H[np.ix_(own, own)], g[own])

        w = chain.solve(bent, elements._replace(stopped=elements.stopped[:2]), local, z).z
        return whole.basis.joined((self.basis, z), (bent, w))
