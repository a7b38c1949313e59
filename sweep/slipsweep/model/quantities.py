"""How each quantity that a study can ask for is read from a solved beam."""

from typing import TYPE_CHECKING, Any, assert_never

from slipkernels import State, carrying, gamma, section
from slipkernels.numerics.scalars import Scalar
from slipsweep.study.keys import schema
from slipsweep.study.outputs.quantities import Overall, Varying, needs_elements

if TYPE_CHECKING:
    from slipsweep.model.analysis import Analysis


def varying(analysis: "Analysis", output: schema.Output, state: State) -> Any:
    """It must be linear in the state, whose entries may be series; see `SolvedBeam.parts`."""
    layer, joint = analysis.layer_of(output), (output.interface or 1) - 1
    match kind := Varying[output.quantity]:
        case Varying.deflection | Varying.rotation | Varying.axial_force:
            return getattr(state, kind.name)[layer]
        case Varying.slip | Varying.shear_flow | Varying.separation:
            return getattr(state, kind.name)[joint]
        case Varying.shear:
            return state.shear
        case Varying.moment:
            return state.moment if output.layer is None else analysis.layer_moment(state, layer)
        case Varying.connector_force:
            return analysis.builder.connector(joint)(state.slip[joint])
        case Varying.stress | Varying.strain:
            return analysis.face(output, state, strain=kind is Varying.strain)
        case Varying.shear_stress | Varying.hoop_stress | Varying.radial_stress:
            return analysis.within(output, state)
        case _:
            assert_never(kind)


def overall(analysis: "Analysis", output: schema.Output) -> Scalar:
    match kind := Overall[output.quantity]:
        case Overall.reaction:
            return analysis.solution.reactions[(output.support or 1) - 1]
        case Overall.buckling_load:
            return analysis.straight.buckling_load()
        case Overall.frequency:
            own = analysis.straight
            beam = carrying.vibrating(own.beam, own.kept)
            if needs_elements(own.structure, output):
                return own.frequency_by_elements(beam, output.mode or 1)
            return own.frequency(beam, output)
        case Overall.modal_mass:
            return analysis.straight.vibration.mass
        case Overall.mass:
            return analysis.mass()
        case Overall.EI_none:
            return section.EI_none(analysis.straight.carrier)
        case Overall.EI_full:
            return section.EI_full(analysis.straight.carrier)
        case Overall.EI_gamma:
            return gamma.EI_gamma(analysis.straight.carrier)
        case _:
            assert_never(kind)
