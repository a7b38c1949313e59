"""One row's beam, solved, and the quantities that a study can ask of it."""

from collections.abc import Mapping
from functools import cached_property

from slipkernels import Solution, State, actions, section
from slipkernels.numerics import Scalar, total
from slipsweep.model.beams import Builder
from slipsweep.model.theories import theory_of
from slipsweep.study import schema
from slipsweep.study.formula import Expression
from slipsweep.study.study import Study


class Analysis:
    def __init__(self, study: Study, values: Mapping[str, Scalar]) -> None:
        assert study.structure is not None
        self.structure, self.theory = study.structure, theory_of(study)
        self.builder = Builder(study.structure, values)
        self.beam = self.builder.beam()
        self._states: dict[Expression, State] = {}

    @cached_property
    def solution(self) -> Solution:
        return self.theory.solve(self.beam)

    def quantity(self, output: schema.Output) -> Scalar:
        if output.at == "max":
            return self.solution.peak(lambda state: self.field(output, state))
        if output.at is not None:
            key = output.at.expression
            if key not in self._states:
                self._states[key] = self.solution.at(self.builder.position(output.at))
            return self.field(output, self._states[key])
        match output.quantity:
            case "reaction":
                return self.solution.reactions[(output.support or 1) - 1]
            case "buckling_load":
                return self.theory.buckling_load(self.beam)
            case "frequency":
                return self.theory.frequency(self.beam, output.mode or 1)
        return {"EI_none": section.EI_none, "EI_full": section.EI_full}[output.quantity](self.beam)

    def field(self, output: schema.Output, state: State) -> Scalar:
        """A quantity that varies along the beam, at one cross-section."""
        name = output.quantity
        i = -1 if output.layer is None else self.structure.layer_index(output.layer)
        if name in ("slip", "shear_flow", "separation"):
            return getattr(state, name)[(output.interface or 1) - 1]
        if name in ("deflection", "rotation", "axial_force"):
            return getattr(state, name)[i]
        if name == "shear":
            return state.shear
        if name == "moment":
            return state.moment if output.layer is None else state.layer_moment[i]
        assert output.face is not None
        fibre = self.beam.layers[i], state.axial_force[i], state.layer_moment[i], output.face
        if name == "stress":
            return section.stress(*fibre)
        return total([section.elastic_strain(*fibre), actions.free_strains(self.beam)[i]])
