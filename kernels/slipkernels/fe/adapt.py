"""Mesh and solve a beam, and move the nodes to wherever yielding connectors need them.

Near their plateau the shear flow almost jumps where the slip changes sign, at a place that is
not known beforehand. The beam is solved again on a mesh drawn toward it, until the flow is smooth
within each element. Most beams need no second pass.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from slipkernels.beam import Beam
from slipkernels.fe import chain, determinate, grading, mesh
from slipkernels.fe.basis import Field
from slipkernels.fe.element import Element, effective_slip
from slipkernels.fe.equilibrium import differentiable, find
from slipkernels.fe.grading import Options
from slipkernels.fe.mesh import Elements
from slipkernels.numerics.elimination import product
from slipkernels.numerics.scalars import Scalar, pick
from slipkernels.numerics.tracing import frozen, with_gradient_of
from slipkernels.solution import Status

MOST_PASSES = 12
# On `_roughness`. The error in slip is at most about a tenth of it.
GOAL, ACCEPTED = 1e-4, 3e-3


class _Pass(NamedTuple):
    roughness: Scalar
    marks: jax.Array  # [stretch, node]
    elements: Elements
    z: jax.Array  # [element, unknown]
    status: Scalar


class _Passes(NamedTuple):
    done: Scalar
    marks: jax.Array  # to try next
    best: _Pass


def settle(beam: Beam, options: Options, waves: int = 0) -> tuple[Elements, jax.Array, Scalar]:
    """The mesh, the unknowns [element, unknown] and the status."""
    whole, counts = Element(frozen(beam), options.degree), grading.counts(beam, options, waves)
    element = determinate.Slips(whole.beam, options.degree) if determinate.applies(beam) else whole
    build = partial(mesh.build, whole.beam, whole.basis, *counts)
    if grading.yields(beam) and not options.elements:
        _, marks, still, z, status = _adapt(element, build, 2 * counts[0] + counts[1])
    else:
        marks, still = None, build()
        z, status = find(element, still)
    if isinstance(element, determinate.Slips):
        z = element.completed(whole, still, z)
    # The mesh is built once more only for its derivative.
    elements = jax.tree.map(with_gradient_of, still, mesh.build(beam, whole.basis, *counts, marks))
    return elements, differentiable(options, beam, elements, z), status


def _adapt(element: Element, build: Callable[..., Elements], each: int) -> _Pass:
    def again(passes: _Passes) -> _Passes:
        count, marks, best = passes
        elements = build(marks)
        z, status = find(element, elements)
        rough = _roughness(element, elements, z)
        now = _Pass(jnp.sum(rough), marks, elements, z, status)
        best = pick(
            (count == 0) | ((status == Status.OK) & (now.roughness < best.roughness)), now, best
        )
        return _Passes(count + 1, jax.vmap(_spread)(marks, rough[:-1].reshape(-1, each)), best)

    def going(passes: _Passes) -> Scalar:
        count, _, best = passes
        return (count < MOST_PASSES) & (best.status == Status.OK) & (best.roughness > GOAL)

    empty = jax.tree.map(jnp.zeros_like, jax.eval_shape(build))
    marks = jnp.tile(jnp.arange(each + 1.0), (len(empty.h) // each, 1))
    z = jnp.zeros((len(empty.h), element.basis.size))
    start = _Passes(0, marks, _Pass(jnp.inf, marks, empty, z, int(Status.OK)))
    best = jax.lax.while_loop(going, again, start).best
    failed = (best.status == Status.OK) & ~(best.roughness < ACCEPTED)
    return best._replace(status=jnp.where(failed, Status.NOT_CONVERGED, best.status))


def _roughness(element: Element, elements: Elements, z: jax.Array) -> jax.Array:
    """For each element, the force that its Gauss points miss, as a part of the joint's force.

    The flow at its ends is set against the polynomial through the flow at its Gauss points.
    """
    basis, found = element.basis, jnp.zeros_like(elements.h)
    points = np.append(basis.points, [0.0, 1.0])
    powers = np.polynomial.legendre.legvander(2 * points - 1, len(basis.points) - 1)
    misfit = np.hstack([powers[-2:] @ np.linalg.inv(powers[:-2]), -np.eye(2)])

    def sizes(j: int, e: Elements, z: jax.Array) -> tuple[jax.Array, jax.Array]:
        slips = product(basis.values(0, points) * basis.of(Field("slip", j)), z)
        force = effective_slip(element.beam.joints[j], slips) * (e.k[j] * e.h)
        return jnp.sum(jnp.abs(product(misfit, force))), product(jnp.abs(force[:-2]), basis.weights)

    for j, joint in enumerate(element.beam.joints):
        if joint.law is not None:
            missed, whole = chain.each(partial(sizes, j), elements, z)
            found += missed / jnp.where(jnp.sum(whole) > 0, jnp.sum(whole), 1.0)
    return found


def _spread(marks: jax.Array, roughness: jax.Array) -> jax.Array:
    """New marks for one stretch: rough elements are split, and smooth ones give way."""
    need = (roughness * len(roughness) / GOAL) ** 0.25 + 0.3 + 0.3 * jnp.diff(marks)
    reach = jnp.append(0.0, jnp.cumsum(need))
    parts = (reach[-1] * np.linspace(0, 1, len(marks))[:, None] - reach[:-1]) / need
    return jnp.sum(jnp.clip(parts, 0, 1) * jnp.diff(marks), axis=1)
