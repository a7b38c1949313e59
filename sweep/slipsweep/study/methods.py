"""Which method solves a beam."""

from slipsweep.errors import StudyError
from slipsweep.study import schema
from slipsweep.study.structure import Structure


def choose_method(structure: Structure) -> str:
    """The method that was asked for if it fits, or for "auto" the fastest that does."""
    beam = structure.beam
    if isinstance(beam, schema.Curved):
        return "closed-form"
    obstacles = {
        "beam.spans": len(beam.spans) > 1 and "more than one span",
        "beam.supports": set(structure.supports) != {"pinned"} and "a support that is not pinned",
        "beam.ends": beam.ends == "held" and '"held"',
        "beam.method": beam.method == "finite-element" and '"finite-element"',
    }
    for field, obstacle in obstacles.items():
        if obstacle:
            raise StudyError(f"{obstacle} is not supported yet. Remove it.", field)
    return "closed-form" if beam.method == "auto" else beam.method
