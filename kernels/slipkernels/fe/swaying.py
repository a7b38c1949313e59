"""The fields of a mode shape: those of a beam whose only load is its own inertia."""

from copy import copy
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from slipkernels import section
from slipkernels.exact.system import System
from slipkernels.fe import chain, eigen
from slipkernels.fe.basis import Basis, Field
from slipkernels.fe.element import Element
from slipkernels.fe.energy import Measure
from slipkernels.fe.fields import SolvedElement
from slipkernels.fe.mesh import Elements, LayerLoads
from slipkernels.fe.recovery import assembled, axial_force, balanced
from slipkernels.numerics.elimination import product
from slipkernels.numerics.scalars import Scalar, dot, is_zero, times, total
from slipkernels.solution import Solution, State

_SLOPE = Field("deflection"), 1


class _Motion(NamedTuple):
    """What all elements of a mode share."""

    value: Scalar  # omega^2
    axial: Scalar  # the force that the beam has at rest
    stretch: Scalar  # what the mode adds to it, between held ends


def translation(basis: Basis) -> int:
    """The unknown that moves a whole element down."""
    return int(np.argmax(basis.state(Field("deflection"))))


def solution(problem: eigen.Eigenproblem, value: Scalar, v: jax.Array, status: Scalar) -> Solution:
    """Of the shape v, whose eigenvalue is `value`."""
    element, state = problem.element, problem.state
    beam, drop = replace(eigen.linear(element.beam), loads=()), translation(element.basis)
    none = [LayerLoads(None, None, None, None)] * len(beam.layers)
    bare, elements = Element(beam, element.basis.degree), problem.elements._replace(loads=none)
    force = partial(axial_force, element, problem.elements)
    motion = _Motion(value, *((force(v), 0.0) if state is None else jax.jvp(force, (state,), (v,))))

    def forces(e: Elements, z: jax.Array | None, v: jax.Array) -> tuple[jax.Array, ...]:
        """The load along the element and at its left node, and the shear at its right end."""
        along, node = value * element.mass_along(e) - element.along(e), element.mass_at_node(e)
        rows = along[drop], value * node[drop], problem.shifted(value, e, z)[drop - nodal]
        return tuple(product(row, v) for row in rows)

    nodal = element.basis.nodal
    line, point, at_right = chain.each(forces, problem.elements, state, v)
    shears, reactions = balanced(beam, elements, line, jnp.cumsum(line + point), at_right)

    def holding(x: Scalar) -> SolvedElement:
        i = jnp.sum(elements.start <= x) - 1
        return _Swaying(bare, motion, *jax.tree.map(lambda x: x[i], (elements, v, shears, state)))

    return assembled(elements, beam.length, holding, reactions, status)


class _Swaying(SolvedElement):
    """One element of a mode. `rest` has its unknowns at rest, if the ends are held."""

    _tilted: Scalar = 0.0  # the slope at rest, where a state is being worked out

    def __init__(
        self,
        element: Element,
        motion: _Motion,
        e: Elements,
        v: jax.Array,
        shear: Scalar,
        rest: jax.Array | None,
    ) -> None:
        super().__init__(element, 0.0, e, v, shear)
        self._motion = motion
        self._rest = None if rest is None else SolvedElement(element, 0.0, e, rest, 0.0)

    def state(self, t: Scalar, derivatives: Measure) -> State:
        here = copy(self)
        here.shear = self.shear - self._motion.value * self._moved_mass(t)
        if self._rest is not None:
            here._tilted = self._rest.derivatives(t)[_SLOPE]
        state = SolvedElement.state(here, t, derivatives)
        pairs = zip(state.axial_force, self.energy.shares, strict=True)
        stretch = self._motion.stretch
        return state._replace(axial_force=[total([N, times(x, stretch)]) for N, x in pairs])

    def _moved_mass(self, t: Scalar) -> Scalar:
        """The integral of mass times deflection, from the element's start to t."""
        e, found = self.e, []
        masses = section.masses(self.element.beam)
        for own, added, w in zip(masses, e.masses, self.energy.deflection, strict=True):
            even = own if added.line is None else own + added.line
            rising = 0.0 if added.slope is None else added.slope * e.h
            for (field, _), factor in w.items():
                integral: Scalar = 0.0
                for power, x in reversed(list(enumerate(self._powers[field]))):
                    mass = total([even / (power + 1), times(rising, t / (power + 2))])
                    integral = (integral + x * mass) * t
                found.append(times(factor, integral))
        return total(found) * e.h

    def _rates(
        self, derivatives: Measure, flows: list[Scalar], shear: Scalar
    ) -> tuple[list[Scalar], list[Scalar]]:
        """Rotary inertia acts as a spring of negative stiffness against each layer's rotation."""
        value, axial, stretch = self._motion
        lever = total([times(axial, derivatives[_SLOPE]), times(stretch, self._tilted)])
        flows, slopes = super()._rates(derivatives, flows, total([shear, -lever]))
        inertias = section.rotary_inertias(self.element.beam)
        if all(map(is_zero, inertias)):
            return flows, slopes
        couples = [
            -value * inertia * dot(turn.values(), (derivatives[key] for key in turn))
            for inertia, turn in zip(inertias, self.energy.rotation, strict=True)
        ]
        if not any(self.energy.separation):
            system = System(self.energy.beam)
            *pulls, last = (dot(x, couples) for x in zip(*system.rotation, strict=True))
            more_flows, more_slopes = system.rates(pulls, -last)
            flows, slopes = _added(flows, more_flows), _added(slopes, more_slopes)
        # The part of a moment's slope that turns the layer's own mass causes no shear stress.
        return flows, _added(slopes, couples)


def _added(a: list[Scalar], b: list[Scalar]) -> list[Scalar]:
    return list(map(total, zip(a, b, strict=True)))
