"""Which method solves a beam."""

from slipkernels.methods import inexact
from slipsweep.errors import StudyError
from slipsweep.study.beam.structure import Structure
from slipsweep.study.keys import schema


def choose_method(structure: Structure) -> str:
    """The method that was asked for if it fits, or for "auto" the fastest that does."""
    beam = structure.beam
    if isinstance(beam, schema.Curved):
        return "closed-form"
    obstacle = inexact(structure.traits) or (beam.elements and "a number of elements")
    method = beam.method
    if method == "auto":
        return "finite-element" if obstacle else "closed-form"
    if structure.hinges or structure.foundation:
        pass  # That is the obstacle, whichever method is asked for.
    elif method == "fourier" and not structure.simple:
        obstacle = "more than one span" if len(beam.spans) > 1 else "a support that is no plain pin"
    elif method == "fourier" and not structure.plain:
        obstacle = "zones or uneven connectors"
        obstacle = "a strain on a part of it" if structure.local_strains else obstacle
    if method != "finite-element" and obstacle:
        raise StudyError(
            f'"{method}" cannot solve a beam with {obstacle}. Use "auto".', "beam.method"
        )
    return method
