"""The unit of a column, from what the file and the study say."""

import math
from collections.abc import Sequence

import numpy as np

from slipsweep.errors import StudyError, quoted
from slipsweep.formulas.dimensions import PURE
from slipsweep.formulas.units import Unit, parse_unit
from slipsweep.tables.column_names import split, tidy
from slipsweep.tables.records import CellColumn, Wanted

_PURE = ("-", "–", "1")
_USUAL = "mm cm in N kN kgf lbf kip kips Pa kPa MPa GPa psi ksi Hz kNm N/mm kN/mm kN/m N/mm2"
_RECASED = {text.casefold(): text for text in _USUAL.split()}


def label_of(cell: str) -> str:
    """A cell of a unit row, without its brackets."""
    name, label = split(cell)
    return tidy(cell) if name else label


def unit_of_label(label: str) -> Unit:
    return Unit(label, 1.0, PURE) if label in _PURE else parse_unit(label)


def _parsed(label: str) -> Unit | None:
    try:
        return unit_of_label(label)
    except StudyError:
        return None


def is_unit(cell: str) -> bool:
    """Whether a cell can only be meant as a unit."""
    label = label_of(cell)
    if not label or label in _PURE:
        return bool(label) and label != tidy(cell)
    bracketed = label != tidy(cell) and label[0].isalpha()
    return bracketed or label.casefold() in _RECASED or _parsed(label) is not None


def _same(one: Unit, other: Unit) -> bool:
    return one.dimension == other.dimension and math.isclose(one.factor, other.factor)


def unit_in_effect(wanted: Wanted, heading: str, below: str, at: str) -> Unit | None:
    """`below` is the label in the unit row, or in a Parquet field's metadata."""

    def error(message: str) -> StudyError:
        return StudyError(f"{at}, column {quoted(tidy(heading))}: {message}", wanted.field)

    above = split(heading)[1]
    label = below or above
    if not label:
        return wanted.unit
    found, other = _parsed(label), _parsed(above) if above and below else None
    if other and (
        not found
        or label in _PURE
        or found.dimension == other.dimension
        and not _same(found, other)
    ):
        raise error(f"the file gives both {quoted(above)} and {quoted(below)}. Remove one.")
    # "kn" is a knot and "K N" has kelvins, but each contradicts unit = "N".
    usual = _parsed(_RECASED.get(label.casefold().replace(" ", ""), ""))
    if wanted.unit is None:
        if found is None or (usual and not _same(found, usual)):
            raise error(
                f"{quoted(label)} is not a unit that can be read. "
                'Give the column\'s `unit` in the study, as in unit = "kN".'
            )
        return found
    meant = [unit for unit in (found, usual) if unit]
    if meant and not any(_same(unit, wanted.unit) for unit in meant):
        raise error(
            f"the file gives the unit {quoted(label)}, but the study gives "
            f"{quoted(wanted.unit.text)}. Remove `unit` from the study, or correct the wrong one."
        )
    return wanted.unit


def in_si(values: np.ndarray, unit: Unit | None, column: CellColumn) -> np.ndarray:
    with np.errstate(over="ignore"):
        scaled = values * (unit.factor if unit else 1.0)
    for index in np.flatnonzero(np.isinf(scaled))[:1]:
        raise column.error(index, "the number is too large to compute with. Check its exponent.")
    return scaled


def labels_of(row: Sequence[str], width: int) -> list[str]:
    return [label_of(cell) for cell in row[:width]] + [""] * (width - len(row))
