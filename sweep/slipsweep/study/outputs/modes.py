"""What an output of a mode's shape demands of its case and of the beam."""

from slipsweep.errors import StudyError, quoted
from slipsweep.study.beam.methods import choose_method
from slipsweep.study.beam.structure import Structure
from slipsweep.study.keys import schema
from slipsweep.study.keys.checking import given_keys

# The keys with which a case is still one beam, with one mass and one stiffness.
_ONE_BEAM = {"loads", "creep", "set", "carried_by"}


def sways_in_sines(structure: Structure) -> bool:
    """Whether the shapes have a closed form. All others need finite elements."""
    beam = structure.beam
    assert isinstance(beam, schema.Straight)
    turns = beam.rotary_inertia != "none" if beam.rotary_inertia else beam.theory == "timoshenko"
    even = structure.plain and not (turns or structure.traits.uneven_mass)
    return even and choose_method(structure) != "finite-element"


def check_shape(output: schema.Output, structure: Structure, field: str) -> None:
    structure.require_of_layers("density", "500 kg/m^3", f"the mode shape {field}")
    if output.case and (others := given_keys(structure.cases[output.case]) - _ONE_BEAM):
        raise StudyError(
            f"{quoted(output.case)} has {min(others)}, so it is several states of the beam and has "
            "no one mode shape. Name a case without that key.",
            f"{field}.case",
        )
    number = output.interface or 1
    if output.quantity == "connector_force" and structure.interfaces[number - 1].law != "linear":
        raise StudyError(
            f"a mode has no true size, so the law of interfaces[{number}] gives it no force. Ask "
            "for slip, and multiply by the connector's initial stiffness.",
            f"{field}.mode",
        )
