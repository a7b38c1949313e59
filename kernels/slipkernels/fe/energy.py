"""The strain energy per length, as sums of stiffness * (measure - rest)^2 / 2.

A measure, such as a curvature, is a linear combination of the fields' derivatives.
"""

from typing import NamedTuple, TypeAlias

import jax.numpy as jnp

from slipkernels import free_strain, load_totals, section
from slipkernels.beam import Beam
from slipkernels.fe.basis import Field
from slipkernels.numerics.scalars import Scalar, dot, is_zero, times, total

# The factor of each (field, order of derivative).
Measure: TypeAlias = dict[tuple[Field, int], Scalar]

# Past this GA L^2 / EI, shear deformation is below 1e-8 and would only cost digits.
STIFFEST_SHEAR = 1e10
# Every joint gets a spring that changes results by this much. It fixes a loose joint's mean slip.
LOOSEST = 1e-8


class Term(NamedTuple):
    stiffness: Scalar
    measure: Measure
    rest: Scalar = 0.0


def combine(*parts: tuple[Scalar, Measure]) -> Measure:
    keys = dict.fromkeys(key for _, measure in parts for key in measure)
    return {key: total(times(f, measure.get(key, 0.0)) for f, measure in parts) for key in keys}


def derived(measure: Measure) -> Measure:
    return {(field, order + 1): factor for (field, order), factor in measure.items()}


class Energy:
    """The measures of one beam, each a list over its layers or joints, and the terms they make."""

    def __init__(self, beam: Beam, bends: bool = True) -> None:
        """Unless it `bends`, the section turns only as its slips make it at a constant moment."""
        self.beam, layers, joints = beam, beam.layers, beam.joints
        self.slip: list[Measure] = [
            {} if joint.rigid else {(Field("slip", j), 0): 1.0} for j, joint in enumerate(joints)
        ]
        self.separation: list[Measure] = [
            {} if joint.normal_stiffness is None else {(Field("separation", j), 0): 1.0}
            for j, joint in enumerate(joints)
        ]
        self.deflection: list[Measure] = [{(Field("deflection"), 0): 1.0}]
        for gap in reversed(self.separation):
            self.deflection.insert(0, combine((1.0, self.deflection[0]), (-1.0, gap)))
        self.slope = [derived(w) for w in self.deflection]
        self.rotation = self.slope
        if beam.theory == "timoshenko":
            self.rotation = [{(Field("rotation", i), 0): 1.0} for i in range(len(layers))]
        if not bends:
            EI, offsets = section.EI_full(beam), section.offsets(beam)
            turns = [x.EA * offset / EI for x, offset in zip(layers, offsets, strict=True)]
            turn = combine(*((total(turns[j + 1 :]), slip) for j, slip in enumerate(self.slip)))
            self.deflection, self.rotation = [{}] * len(layers), [turn] * len(layers)

        # How far each centroid has moved forward of the EA-weighted mean.
        self.shares = section.axial_shares(beam)
        moved: list[Measure] = [{}]
        for j, (up, down) in enumerate(section.reaches(beam)):
            turning = (-up, self.rotation[j]), (-down, self.rotation[j + 1])
            moved.append(combine((1.0, moved[-1]), (1.0, self.slip[j]), *turning))
        mean = combine(*zip(self.shares, moved, strict=True))
        self.ahead = [combine((1.0, own), (-1.0, mean)) for own in moved]

        # Forces on the ends do the same work as a free strain or curvature along the beam.
        pushes = zip(load_totals.layer_compressions(beam), layers, strict=True)
        frees, curling = free_strain.unloaded(beam)
        moments = map(total, zip(load_totals.end_moments(beam), curling, strict=True))
        strains = [
            total([free, -times(push, 1 / layer.EA)])
            for free, (push, layer) in zip(frees, pushes, strict=True)
        ]
        self.EA, self.mean_strain = total(x.EA for x in layers), dot(self.shares, strains)
        self.stretching = [
            Term(layer.EA, derived(ahead), total([strain, -self.mean_strain]))
            for layer, ahead, strain in zip(layers, self.ahead, strains, strict=True)
        ]
        self.bending = [
            Term(layer.EI, combine((-1.0, derived(turn))), times(moment, 1 / layer.EI))
            for layer, turn, moment in zip(layers, self.rotation, moments, strict=True)
        ]

    def elastic(self) -> list[Term]:
        """Everything but the connectors, the membrane force and the axial load's lever."""
        terms = self.stretching + self.bending
        for soft, slip in zip(self.joint_flexibilities(), self.slip, strict=True):
            terms.append(Term(LOOSEST / (soft * self.beam.length**2), slip))
        for joint, gap in zip(self.beam.joints, self.separation, strict=True):
            if joint.normal_stiffness is not None:
                terms.append(Term(joint.normal_stiffness, gap))
        if self.beam.theory == "timoshenko":
            terms += self.shearing()
        if self.beam.foundation is not None:
            terms.append(Term(self.beam.foundation, self.deflection[-1]))
        return terms

    def shearing(self) -> list[Term]:
        stiffest = STIFFEST_SHEAR * section.EI_none(self.beam) / self.beam.length**2
        return [
            Term(jnp.minimum(layer.GA, stiffest), combine((1.0, slope), (-1.0, turn)))
            for layer, slope, turn in zip(self.beam.layers, self.slope, self.rotation, strict=True)
        ]

    def geometric(self, forces: list[Scalar]) -> list[Term]:
        """The work of a tension in each layer on its slope."""
        return [Term(N, w) for N, w in zip(forces, self.slope, strict=True) if not is_zero(N)]

    def inertial(self) -> list[Term]:
        masses = section.masses(self.beam) + section.rotary_inertias(self.beam)
        motions = zip(masses, self.deflection + self.rotation, strict=True)
        return [Term(mass, motion) for mass, motion in motions if not is_zero(mass)]

    def joint_flexibilities(self) -> list[Scalar]:
        """For each joint, a bound on the slip strain under a unit force across it."""
        layers, found = self.beam.layers, []
        as_one = self.beam.theory != "timoshenko" and not any(self.separation)
        for j, (up, down) in enumerate(section.reaches(self.beam)):
            a, b = layers[j], layers[j + 1]
            bending = up * up / a.EI + down * down / b.EI
            if as_one:
                bending = (up + down) ** 2 / section.EI_none(self.beam)
            found.append(1 / a.EA + 1 / b.EA + bending)
        return found
