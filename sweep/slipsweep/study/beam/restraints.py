"""What holds a straight beam up: its supports, hinges and foundation, checked together."""

from typing import TYPE_CHECKING

from slipsweep.errors import StudyError
from slipsweep.study.keys import schema

if TYPE_CHECKING:
    from slipsweep.study.beam.structure import Structure


def check_restraints(structure: "Structure", beam: schema.Straight) -> None:
    """Whether they stand in the right places is for each row to say."""
    if structure.held or structure.traits.pushed:
        refuse_thrust(structure, "held ends" if structure.held else "an axial load")
    if beam.foundation:
        return
    props = sum(x.type in ("pinned", "fixed") or bool(x.stiffness) for x in structure.seats)
    clamps = sum(
        x.type in ("fixed", "guided") or bool(x.rotation_stiffness) for x in structure.seats
    )
    if props + bool(clamps) < 2:
        motion = "turning about its one pin" if props else "falling"
        raise StudyError(
            f"these form a mechanism: nothing stops the beam {motion}. "
            'Make one "fixed", or two "pinned".',
            "beam.supports",
        )
    if len(beam.hinges or []) > (most := props + clamps - 2):
        raise StudyError(
            f"these form a mechanism: the supports allow {most or 'none'}. Remove a hinge, or add "
            "a support.",
            "beam.hinges",
        )


def refuse_thrust(structure: "Structure", thrust: str, field: str = "") -> None:
    if structure.traits.hinged:
        raise StudyError(
            f"only shear passes a hinge, so the beam cannot have {thrust}. Remove one of the two.",
            field or "beam.hinges",
        )
    if structure.traits.bedded:
        raise StudyError(
            "on a foundation a beam buckles in short waves, which are not solved, so it cannot "
            f"have {thrust}. Remove one of the two.",
            field or "beam.foundation",
        )
