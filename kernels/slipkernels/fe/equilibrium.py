"""Find equilibrium, and differentiate it by the implicit function theorem."""

from functools import partial
from typing import Any

import jax
import jax.numpy as jnp

from slipkernels.beam import Beam
from slipkernels.fe import chain, determinate, loading_path, newton
from slipkernels.fe.element import Element
from slipkernels.fe.grading import Options
from slipkernels.fe.mesh import Elements
from slipkernels.numerics.elimination import product
from slipkernels.numerics.scalars import Scalar
from slipkernels.solution import Status


def find(element: Element, elements: Elements) -> tuple[jax.Array, Scalar]:
    """The unknowns [element, unknown], and the status. They carry no derivative."""
    if element.beam.held:
        return loading_path.follow(element, elements)
    if isinstance(element, determinate.Slips):
        elements = element.with_shear(elements)
    if any(joint.law for joint in element.beam.joints):
        return newton.descend(element, elements)
    found = chain.solve(
        element.basis, elements, lambda e, _: chain.Contribution(*element.tangent(e, None)), None
    )
    return found.z, jnp.where(found.negatives > 0, Status.BUCKLED, Status.OK)


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def differentiable(options: Options, beam: Beam, elements: Elements, z: jax.Array) -> jax.Array:
    """The equilibrium z that `find` gave, now with its dependence on the beam."""
    return z


@differentiable.defjvp
def _derivative(options: Options, primals: Any, tangents: Any) -> Any:
    """The out-of-balance force stays zero, so one more solve at equilibrium gives the change."""
    z = differentiable(options, *primals)

    def moved(beam: Beam, elements: Elements) -> tuple[jax.Array, jax.Array]:
        element = Element(beam, options.degree, smoothed=True)

        def one(e: Elements, z: jax.Array) -> tuple[jax.Array, jax.Array]:
            link = chain.stretching(element.basis, e.h)
            own = product(link, z)
            return own, product(link.T, element.tangent(e, own)[1])

        return chain.each(one, elements, z)

    shift, force = jax.jvp(moved, primals[:2], tangents[:2])[1]
    element = Element(primals[0], options.degree, smoothed=True)

    def local(e: Elements, rows: tuple[jax.Array, jax.Array]) -> chain.Contribution:
        return chain.Contribution(element.tangent(e, rows[0])[0], rows[1])

    return z, chain.solve(element.basis, primals[1], local, (z, force)).z + shift
