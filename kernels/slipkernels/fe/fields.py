"""The fields within one solved element."""

from dataclasses import replace
from itertools import accumulate, zip_longest
from math import perm

import jax
import jax.numpy as jnp
import numpy as np

from slipkernels import free_strain, load_totals, section
from slipkernels.beam import Beam
from slipkernels.exact.system import System
from slipkernels.fe.basis import Field
from slipkernels.fe.element import Element, effective_slip
from slipkernels.fe.energy import Measure, Term, derived
from slipkernels.fe.mesh import Elements
from slipkernels.loads import Sine
from slipkernels.numerics.scalars import Scalar, dot, times, total
from slipkernels.solution import Detail, State

# The foundation's upward force, from the element's start. It is read as if it were an unknown.
_BEDDING = Field("bedding")


def sine_total(beam: Beam, x: Scalar) -> Scalar:
    """The sine loads from the left end to x."""
    peak = total(load.value for load in beam.loads if isinstance(load, Sine))
    return times(peak, beam.length / jnp.pi * (1 - jnp.cos(jnp.pi * x / beam.length)))


def line_total(e: Elements, s: Scalar) -> Scalar:
    """The line loads from the element's start to a distance s further on."""
    line = total(x.line for x in e.loads if x.line is not None)
    slope = total(x.slope for x in e.loads if x.slope is not None)
    return times(total([line, times(slope, s / 2)]), s)


def _has_sudden_forces(beam: Beam) -> bool:
    """Whether a rigid joint would have to pass on a force at one point."""
    sudden = [load.is_sudden for load in beam.loads]
    sudden += [seat.rotation_stiffness is not None for seat in beam.seats]
    sudden += [bool(joint.zones or joint.connectors) for joint in beam.joints]
    return any(sudden) or beam.held or beam.is_zoned


class SolvedElement:
    """One element with its unknowns z, the shear at its start and the axial force."""

    def __init__(
        self, element: Element, axial: Scalar, e: Elements, z: jax.Array, shear: Scalar
    ) -> None:
        self.element, self.axial, self.e, self.shear = element, axial, e, shear
        basis, energy = element.basis, element.section(e).energy
        self.energy, beam = energy, element.beam
        sizes = [x * e.h if slope else x for x, slope in zip(z, basis.is_slope, strict=True)]
        # Each field's coefficients of the powers of t.
        self._powers = {}
        for field in basis.fields:
            own = np.flatnonzero(basis.of(field))
            table = zip_longest(*(basis.coefficients[i] for i in own), fillvalue=0.0)
            self._powers[field] = [dot(row, (sizes[i] for i in own)) for row in table]
        measures = [*energy.deflection, *energy.rotation, *energy.slip, energy.slope[-1]]
        measures += [term.measure for term in energy.stretching + energy.bending]
        if beam.foundation is not None:
            sunk = enumerate(self._powers[Field("deflection")], 1)
            self._powers[_BEDDING] = [0.0, *(times(x, beam.foundation * e.h / n) for n, x in sunk)]
            measures.append({(_BEDDING, 0): 1.0})
        self._detailed = beam.detailed or beam.is_zoned
        self._needs_rates = self._detailed or any(joint.rigid for joint in beam.joints)
        if self._needs_rates and any(energy.separation):
            measures += [derived(term.measure) for term in energy.stretching + energy.bending]
        self._wanted = sorted({key for measure in measures for key in measure})

    def derivatives(self, t: Scalar, more: int = 0, scale: Scalar = 1.0) -> Measure:
        """Those by x that the state needs, differentiated `more` times by t / scale."""
        found: Measure = {}
        over = 1 / self.e.h
        for field, order in self._wanted:
            value: Scalar = 0.0
            for power, x in reversed(list(enumerate(self._powers[field]))[order + more :]):
                value = total([times(value, t), times(x, float(perm(power, order + more)))])
            found[field, order] = value * (over**order * scale**more)
        return found

    def state(self, t: Scalar, derivatives: Measure) -> State:
        beam, energy = self.energy.beam, self.energy
        e, axial, shear = self.e, self.axial, self.shear

        def value(measure: Measure) -> Scalar:
            return _value(measure, derivatives)

        def force(term: Term) -> Scalar:
            return term.stiffness * (value(term.measure) - term.rest)

        # The terms count from the state under the end loads, so those are added back.
        own = load_totals.layer_compressions(beam)
        shared = total([axial, *own])
        forces = [
            total([force(term), -push, times(share, shared)])
            for term, push, share in zip(energy.stretching, own, energy.shares, strict=True)
        ]
        ends = zip(energy.bending, load_totals.end_moments(beam), strict=True)
        moments = [force(term) + moment for term, moment in ends]
        slips = [value(slip) for slip in energy.slip]
        flows = [
            times(k, effective_slip(joint, slip))
            for k, joint, slip in zip(e.k, beam.joints, slips, strict=True)
        ]
        shear = shear - line_total(e, t * e.h) - sine_total(beam, e.start + t * e.h)
        shear, detail = total([shear, derivatives.get((_BEDDING, 0), 0.0)]), None
        if self._needs_rates:
            flows, slopes = self._rates(derivatives, flows, shear)
            zoned = self.element.beam.is_zoned
            layers = tuple(replace(x, plates=(), zones=()) for x in beam.layers if zoned)
            free = tuple(free_strain.of_layers(beam)) if e.strained else ()
            detail = Detail(slopes, layers, free) if self._detailed else None
        if _has_sudden_forces(self.element.beam):
            # There the flow grows with k without end, so a joint that was eased has none to give.
            flows = [jnp.where(x < 1, jnp.nan, q) for x, q in zip(e.eased, flows, strict=True)]
        return State(
            deflection=[value(w) for w in energy.deflection],
            rotation=[value(turn) for turn in energy.rotation],
            axial_force=forces,
            layer_moment=moments,
            slip=[times(slip, x) for slip, x in zip(slips, e.eased, strict=True)],
            shear_flow=flows,
            separation=[value(gap) for gap in energy.separation],
            moment=total(moments) + dot(forces, section.offsets(beam)),
            shear=shear,
            extra=detail,
        )

    def _rates(
        self, derivatives: Measure, flows: list[Scalar], shear: Scalar
    ) -> tuple[list[Scalar], list[Scalar]]:
        """The flows, with those of rigid joints, and the slopes of the layers' moments.

        Equilibrium gives them more closely than a further derivative, unless the layers part.
        """
        beam, energy = self.energy.beam, self.energy

        def rate(term: Term) -> Scalar:
            return times(term.stiffness, _value(derived(term.measure), derivatives))

        if any(energy.separation):
            above = accumulate(-rate(term) for term in energy.stretching)
            joints = zip(beam.joints, above, flows, strict=False)
            flows = [glued if joint.rigid else own for joint, glued, own in joints]
            return flows, list(map(rate, energy.bending))
        pulls = [flow for flow, joint in zip(flows, beam.joints, strict=True) if not joint.rigid]
        if beam.theory == "timoshenko":
            # The springs between the rotations, with the stiffness that the elements gave them.
            pairs = zip(beam.layers, energy.shearing(), strict=True)
            layers = (replace(x, G=t.stiffness / (x.shear_factor * x.area)) for x, t in pairs)
            beam = replace(beam, layers=tuple(layers))
        system, joints_count = System(beam), len(beam.joints)
        turns = [_value(turn, derivatives) for turn in energy.rotation]
        springs = zip(system.kinematics.springs, system.kinematics.bend, strict=False)
        pulls += [k * dot(row, turns) for k, row in list(springs)[joints_count:]]
        tilt = _value(energy.slope[-1], derivatives)
        return system.rates(pulls, total([shear, -times(self.axial, tilt)]))


def _value(measure: Measure, derivatives: Measure) -> Scalar:
    return total(times(factor, derivatives[key]) for key, factor in measure.items())
