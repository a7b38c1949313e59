"""One element's tangent matrix and out-of-balance forces, from the energy."""

from dataclasses import replace
from functools import cached_property, partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from slipkernels import free_strain, load_totals, section
from slipkernels.beam import Beam, Joint
from slipkernels.fe import kinks, zones
from slipkernels.fe.basis import Basis, Field, basis_of, folded
from slipkernels.fe.energy import Energy, Measure, Term, combine, derived
from slipkernels.fe.forms import Form, at_left, form, work
from slipkernels.fe.mesh import Elements
from slipkernels.loads import Sine
from slipkernels.numerics.elimination import product
from slipkernels.numerics.scalars import Scalar, is_zero, times, total


def effective_slip(joint: Joint, slip: Scalar) -> Scalar:
    """The slip at which the initial stiffness would give the law's force."""
    if joint.law is None:
        return slip
    stiff = joint.law.stiffness > 0
    return jnp.where(
        stiff, joint.law(slip) * (1 / jnp.where(stiff, joint.law.stiffness, 1.0)), slip
    )


def refuse_thrust(beam: Beam) -> None:
    """A hinge passes none on, and the mesh cannot follow the short waves of a bedded beam."""
    if beam.hinges or beam.foundation is not None:
        raise ValueError("With hinges or a foundation, a beam takes no axial load or held ends.")


class Membrane(NamedTuple):
    """The stretching of one element between held ends."""

    force: Scalar
    rate: jax.Array  # [unknown]: the first derivative of its lengthening
    slopes: jax.Array  # [unknown, unknown]: the second
    spring: Scalar

    def stiffness(self, force: Scalar) -> jax.Array:
        return self.slopes * force + self.rate[:, None] * self.rate * self.spring


class Section:
    """The energy of an even beam, and its forms."""

    def __init__(self, beam: Beam, basis: Basis) -> None:
        self.energy = energy = Energy(beam, Field("deflection") in basis.fields)
        terms = energy.elastic()
        if not beam.held:
            terms += energy.geometric(load_totals.end_forces(beam))
        self.elastic: Form = form(basis, terms)
        self.slopes: Form = form(basis, energy.geometric(energy.shares))
        self.rest = combine(*((times(t.stiffness, t.rest), t.measure) for t in terms))


class Element:
    """What all elements of a beam share. Methods take one entry `e` of `Elements`.

    With `smoothed`, a law that may have a kink is averaged around each Gauss point.
    """

    only: str | None = None  # the one kind of field that is unknown

    def __init__(self, beam: Beam, degree: int, smoothed: bool = False) -> None:
        if beam.held or beam.traits.pushed:
            refuse_thrust(beam)
        self.beam, self._mending = zones.shared_out(beam)
        self.basis, self._smoothed = basis_of(beam, degree, self.only), smoothed
        self.of_degree = partial(type(self), beam)
        self._section = Section(self.beam, self.basis)
        self.energy = self._section.energy

    def section(self, e: Elements) -> Section:
        if not self.beam.is_zoned:
            return self._section
        return Section(
            zones.even(free_strain.where_on(self.beam, e.strained), e.stiffness), self.basis
        )

    @cached_property
    def settling(self) -> Scalar:
        """The scale of the settlements' work, which is none if the beam only tilts."""
        sunk = total(x.settlement**2 for x in self.beam.seats if x.settlement is not None)
        return times(sunk, section.EI_none(self.beam) / self.beam.length**3)

    def loads(self, e: Elements) -> jax.Array:
        basis, own = self.basis, self.section(e)
        energy = own.energy
        layers = list(zip(e.loads, energy.deflection, energy.rotation, strict=True))
        lines = [(x.line, w) for x, w, _ in layers if x.line is not None]
        found = work(basis, combine((1.0, own.rest), *lines), e.h, basis.integral) * e.h
        if slopes := [(x.slope, w) for x, w, _ in layers if x.slope is not None]:
            rising = partial(basis.integral, rising=True)
            found += work(basis, combine(*slopes), e.h, rising) * e.h**2
        nodal = [(x.force, w) for x, w, _ in layers if x.force is not None]
        nodal += [(x.couple, turn) for x, _, turn in layers if x.couple is not None]
        if e.last is not None:
            nodal += [(e.last * x, u) for x, u in zip(self._mending, energy.ahead, strict=False)]
        found += at_left(basis, combine(*nodal))
        for load in self.beam.loads:
            if isinstance(load, Sine):
                wave = jnp.sin(jnp.pi * (e.start + e.h * basis.points) / self.beam.length)
                sums = product(basis.values(0).T * basis.weights, wave)
                w = energy.deflection[load.layer]
                found += work(basis, w, e.h, lambda _, s=sums: s) * (load.value * e.h)  # type: ignore[misc]
        return found

    def bedding(self, e: Elements, z: jax.Array) -> Scalar:
        """The whole upward force of the foundation on the element."""
        assert self.beam.foundation is not None
        mean = work(self.basis, self.energy.deflection[-1], e.h, self.basis.integral)
        return product(mean, z) * e.h * self.beam.foundation

    def pull(self, e: Elements) -> jax.Array:
        """The load by which a settled support draws the beam down."""
        pull = 0.0 if e.springs.pull is None else e.springs.pull
        return at_left(self.basis, combine((pull, self.energy.deflection[-1])))

    def _nodal(self, terms: list[tuple[jax.Array | None, Measure]]) -> jax.Array:
        found = jnp.zeros((self.basis.size, self.basis.size))
        for size, measure in terms:
            if size is not None:
                row = at_left(self.basis, measure)
                found += size * (row[:, None] * row)
        return found

    def along(self, e: Elements, initial: bool = True) -> jax.Array:
        """The stiffness within the element. Unless `initial`, it lacks connectors that yield."""
        H = self.section(e).elastic(e.h)
        for j, joint in enumerate(self.beam.joints):
            if not joint.rigid and (joint.law is None or initial):
                own = 1.0 * self.basis.of(Field("slip", j))
                H += e.k[j] * e.h * (self.basis.gram(0, 0) * own[:, None] * own)
        return H

    def at_node(self, e: Elements, initial: bool = True) -> jax.Array:
        """The stiffness at the left node, likewise."""
        energy = self.energy
        studs = zip(e.connector, energy.slip, self.beam.joints, strict=True)
        return self._nodal(
            [(e.springs.vertical, energy.deflection[-1]), (e.springs.turning, energy.rotation[-1])]
            + [(size, slip) for size, slip, joint in studs if joint.law is None or initial]
        )

    def mass_along(self, e: Elements) -> jax.Array:
        layers = list(zip(e.masses, self.energy.deflection, strict=True))
        lines = [Term(x.line, w) for x, w in layers if x.line is not None]
        found = form(self.basis, self.energy.inertial() + lines)(e.h)
        if slopes := [Term(x.slope * e.h, w) for x, w in layers if x.slope is not None]:
            found += form(self.basis, slopes, rising=True)(e.h)
        return found

    def mass_at_node(self, e: Elements) -> jax.Array:
        layers = zip(e.masses, self.energy.deflection, strict=True)
        return self._nodal([(x.force, w) for x, w in layers])

    def tangent(
        self, e: Elements, z: jax.Array | None, initial: bool = False
    ) -> tuple[jax.Array, jax.Array]:
        """The energy's second and first derivatives at z, which is None for the unloaded beam.

        With `initial`, connectors keep their initial stiffness.
        """
        H, g = self.sliding(e, z, initial)
        if not self.beam.held:
            return H, g
        membrane = self.membrane(e, jnp.zeros(self.basis.size) if z is None else z)
        return H + membrane.stiffness(membrane.force), g + membrane.rate * membrane.force

    def sliding(
        self, e: Elements, z: jax.Array | None, initial: bool = False, damped: bool = False
    ) -> tuple[jax.Array, jax.Array]:
        """As `tangent`, without what holding the ends adds.

        With `damped`, connectors keep a little stiffness even on a plateau, where a Newton step
        would have no bound.
        """
        linear, basis = initial or z is None, self.basis
        H, g = self.along(e, linear) + self.at_node(e, linear), -self.loads(e) - self.pull(e)
        if z is None:
            return H, g
        g += product(H, z)
        for j, joint in enumerate(self.beam.joints):
            if joint.law is None or linear:
                continue
            field, parts = Field("slip", j), []
            if not (joint.connectors and is_zero(joint.k)):
                shapes, own = basis.values(0) * basis.of(field), joint
                if self._smoothed and not joint.law.smooth:
                    edges = product(basis.values(0, basis.edges) * basis.of(field), z)
                    own = replace(joint, law=kinks.averaged(joint.law, edges))
                parts.append((e.k[j] * e.h, shapes, basis.weights, own))
            if (stud := e.connector[j]) is not None:
                parts.append((stud, basis.state(field)[None], np.ones(1), joint))
            for size, shapes, weights, own in parts:
                force, slope = _force_and_slope(own, product(shapes, z), damped)
                g += folded(shapes.T * weights, force) * size
                H += folded(shapes.T[:, None] * shapes.T * weights, slope * size)
        return H, g

    def membrane(self, e: Elements, z: jax.Array, factor: Scalar = 1.0) -> Membrane:
        """From the mean von Karman strain, under `factor` times the free strains.

        The axial force is constant along the beam, so the element's mean is exact and cannot lock.
        """
        own = self.section(e)
        energy = own.energy
        mean = combine((1.0, {(Field("axial"), 0): 1.0}), (-1.0, energy.ahead[-1]))
        linear = work(self.basis, derived(mean), e.h, self.basis.integral) * e.h
        slopes = own.slopes(e.h)
        tilt = product(slopes, z)
        rest = total(
            [energy.mean_strain, -times(load_totals.shared_compression(self.beam), 1 / energy.EA)]
        )
        strain = product(linear + tilt * 0.5, z) * (1 / e.h) - rest * factor
        return Membrane(energy.EA * strain, linear + tilt, slopes, energy.EA / e.h)


def _force_and_slope(joint: Joint, slip: jax.Array, damped: bool) -> tuple[jax.Array, jax.Array]:
    value, slope = jax.jvp(partial(effective_slip, joint), (slip,), (jnp.ones_like(slip),))
    if damped:
        least = 1e-3 * value / jnp.where(slip == 0, 1.0, slip)
        return value, jnp.where(slope > least, slope, least)
    return value, slope
