"""One beam under one set of loads, solved, and the quantities that a study can ask of it.

Each family of theories has one class here. Only these and `quantities.py` call a solver.
"""

from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import accumulate
from typing import Any

import numpy as np

from slipkernels import (
    Beam,
    Solution,
    State,
    carrying,
    curved,
    fe,
    free_strain,
    load_totals,
    section,
    simple_span,
    vibration,
)
from slipkernels.beam import Layer
from slipkernels.exact import continuous, continuous_vibration
from slipkernels.fe.recovery import solve_many
from slipkernels.numerics.envelopes import Leading
from slipkernels.numerics.scalars import Scalar, total
from slipkernels.shear_stress import Cut
from slipkernels.solution import ModeShape
from slipsweep.model import quantities
from slipsweep.model.beams import Builder
from slipsweep.model.places import SolvedBeam, through_depth
from slipsweep.study.beam.methods import choose_method
from slipsweep.study.keys import schema


class Analysis(SolvedBeam):
    """What all theories share."""

    sets = 0  # If it holds several sets of loads, their number. Each field is then [set, 1].

    @property
    def cuts(self) -> object:
        """Equal for two solutions that are sure to have the same pieces."""
        return id(self)

    def layer_of(self, output: schema.Output) -> int:
        return self.structure.layer_index(output.layer or self.structure.layer_names[-1])

    def parts(self, output: schema.Output, state: State) -> Any:
        return quantities.varying(self, output, state)

    def overall(self, output: schema.Output) -> Scalar:
        return quantities.overall(self, output)

    def face(self, output: schema.Output, state: State, strain: bool) -> Scalar:
        """The stress or the strain at a layer's face, or in one of its bars."""
        raise NotImplementedError

    def layer_moment(self, state: State, index: int) -> Scalar:
        return state.layer_moment[index]

    def within(self, output: schema.Output, state: State) -> Any:
        """A stress within the section."""
        raise NotImplementedError

    @property
    def straight(self) -> "StraightAnalysis":
        raise TypeError("Only a straight beam has this quantity.")

    def mass(self) -> Scalar:
        raise NotImplementedError


class StraightAnalysis(Analysis):
    """The outputs of a straight beam, whatever solves it. Only the layers `kept` carry."""

    beam: Beam
    vibration: ModeShape  # only if it is a `mode`

    def __init__(
        self, builder: Builder, outputs: Sequence[schema.Output], beam: Beam, kept: range
    ) -> None:
        super().__init__(builder, outputs)
        self.beam, self.kept, self.carrier = beam, kept, carrying.alone(beam, kept)
        self.length = self.beam.length
        self.breaks = [*load_totals.breaks(self.beam), *accumulate(self.beam.spans[:-1])]
        places = [zone.start for layer in self.beam.layers for zone in layer.zones]
        places += self.beam.hinges
        for joint in self.beam.joints:
            places += [zone.start for zone in joint.zones] + [c.at for c in joint.connectors]
        self.breaks += [load_totals.distance(x, self.length) for x in places]

    @property
    def options(self) -> fe.Options:
        assert isinstance(self.structure.beam, schema.Straight)
        return fe.Options(self.structure.beam.elements)

    @cached_property
    def solution(self) -> Solution:  # type: ignore[override]
        return carrying.widened(self.solve(), self.beam, self.kept)

    def solve(self) -> Solution:
        raise NotImplementedError

    @property
    def cuts(self) -> object:
        return type(self), self.kept, self.builder.places()

    def buckling_load(self) -> Scalar:
        return fe.buckling_load(self.carrier, self.options)

    def frequency(self, beam: Beam, output: schema.Output) -> Scalar:
        raise NotImplementedError

    def frequency_by_elements(self, beam: Beam, mode: int) -> Scalar:
        """A mode whose shape was found has it already."""
        if isinstance(found := self.modes.get(mode), StraightAnalysis):
            return found.vibration.frequency
        return fe.frequency(beam, mode, self.options)

    def layer_at(self, state: State, index: int) -> Layer:
        return (state.extra.layers if self.carrier.is_zoned else self.beam.layers)[index]

    def cut(self, state: State, index: int) -> Cut:
        return Cut.through(self.beam.layers[index], index, state)

    def within(self, output: schema.Output, state: State) -> Any:
        if output.interface:
            index = output.interface - 1
            return state.shear_flow[index] / self.builder.width(index)
        cut = self.cut(state, self.layer_of(output))
        return cut.at(self.builder.number(output.depth)) if output.depth else cut.acting

    def joined(self, output: schema.Output) -> Callable[[Any], Leading] | None:
        if not through_depth(output):
            return None
        sign = schema.EXTREMES[output.at] if output.is_extreme else 0
        return lambda acting: Cut(self.beam.layers[self.layer_of(output)], *acting).extreme(sign)

    @property
    def straight(self) -> "StraightAnalysis":
        return self

    def mass(self) -> Scalar:
        return section.mass(self.beam)

    def face(self, output: schema.Output, state: State, strain: bool) -> Scalar:
        i, place = self.layer_of(output), output.face or (output.bar or 1) - 1
        if i not in self.kept:
            return state.axial_force[i]  # It rides along, and this is a zero of the right form.
        free = state.extra.free if self.carrier.local_strains else free_strain.of_layers(self.beam)
        acting = state.axial_force[i], state.layer_moment[i]
        own = free_strain.Strained(self.layer_at(state, i), free[i], *acting)
        return own.strain(place) if strain else own.stress(place)

    def layer_moment(self, state: State, index: int) -> Scalar:
        acting = state.axial_force[index], state.layer_moment[index]
        return section.about_centroid(self.layer_at(state, index), *acting)


class SimpleSpan(StraightAnalysis):
    def solve(self) -> Solution:
        return simple_span.solve(self.carrier, choose_method(self.structure.of_layers(self.kept)))

    def buckling_load(self) -> Scalar:
        return simple_span.buckling_load(self.carrier)

    def frequency(self, beam: Beam, output: schema.Output) -> Scalar:
        if self.structure.traits.uneven_mass:
            return continuous_vibration.frequency(beam, output.mode or 1)
        return vibration.frequency(beam, output.mode or 1, output.branch)


class Continuous(StraightAnalysis):
    """Exact, but for the buckling load."""

    @property
    def sets(self) -> int:  # type: ignore[override]
        return np.size(self.beam.weights[0]) if self.beam.weights else 0

    def solve(self) -> Solution:
        return continuous.solve(self.carrier, self.builder.inner_supports())

    def frequency(self, beam: Beam, output: schema.Output) -> Scalar:
        return continuous_vibration.frequency(beam, output.mode or 1, self.builder.inner_supports())


class FiniteElements(StraightAnalysis):
    cuts = Analysis.cuts

    def solve(self) -> Solution:
        return fe.solve(self.carrier, self.options)

    def frequency(self, beam: Beam, output: schema.Output) -> Scalar:
        return self.frequency_by_elements(beam, output.mode or 1)


def solve_together(analyses: Sequence[FiniteElements], beams: Sequence[Beam]) -> None:
    """`beams` are theirs, but with one stiffness and one list of loads, whose sizes differ."""
    kept, options = analyses[0].kept, analyses[0].options
    solutions = solve_many([carrying.alone(beam, kept) for beam in beams], options)
    for analysis, solution in zip(analyses, solutions, strict=True):
        analysis.solution = carrying.widened(solution, analysis.beam, kept)


class CurvedAnalysis(Analysis):
    beam: curved.CurvedBeam

    def __init__(self, builder: Builder, outputs: Sequence[schema.Output]) -> None:
        super().__init__(builder, outputs)
        self.beam = self.builder.curved_beam()
        self.solution, self.length, self.breaks = curved.solve(self.beam), self.beam.angle, []

    def mass(self) -> Scalar:
        return total(layer.mass for layer in self.beam.layers)

    def within(self, output: schema.Output, state: State) -> Scalar:
        assert output.radius is not None
        found = curved.stresses(self.beam, state, self.builder.number(output.radius))
        return getattr(found, output.quantity.removesuffix("_stress"))

    def face(self, output: schema.Output, state: State, strain: bool) -> Scalar:
        assert output.face is not None
        layer = self.layer_of(output)
        stress = curved.face_stress(self.beam, state, layer, output.face)
        return stress / self.beam.layers[layer].E if strain else stress


def straight(
    builder: Builder, outputs: Sequence[schema.Output], beam: Beam, kept: range
) -> StraightAnalysis:
    """By the method that suits these loads and layers."""
    structure = builder.structure.of_layers(kept)
    if choose_method(structure) == "finite-element":
        return FiniteElements(builder, outputs, beam, kept)
    return (SimpleSpan if structure.plain else Continuous)(builder, outputs, beam, kept)
