"""Which method solves a beam."""

from slipsweep.errors import StudyError
from slipsweep.study import schema
from slipsweep.study.structure import Structure


def choose_method(structure: Structure) -> str:
    """The method that was asked for if it fits, or for "auto" the fastest that does."""
    beam = structure.beam
    if isinstance(beam, schema.Curved):
        return "closed-form"
    obstacle = inexact(structure)
    method = beam.method
    if method == "auto":
        method = "finite-element" if obstacle or beam.elements else "closed-form"
    if method != "finite-element" and (obstacle or beam.elements):
        cause = obstacle or "a number of elements"
        raise StudyError(f'"{method}" cannot solve a beam with {cause}. Use "auto".', "beam.method")
    return method


def inexact(structure: Structure) -> str | None:
    """What keeps a straight beam from having an exact solution, if anything does."""
    assert isinstance(structure.beam, schema.Straight)
    joints = structure.interfaces
    obstacles = {
        "more than one span": len(structure.beam.spans) > 1,
        "a support that is not pinned": set(structure.supports) != {"pinned"},
        "held ends": structure.beam.ends == "held",
        "nonlinear connectors": any(joint.law != "linear" for joint in joints),
        "uneven connectors": any(joint.zones or joint.positions for joint in joints),
        "layers that separate": any(joint.normal_stiffness for joint in joints),
    }
    return next((cause for cause, applies in obstacles.items() if applies), None)
