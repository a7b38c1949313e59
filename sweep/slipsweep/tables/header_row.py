"""Find the header row, and the unit row under it."""

import re
from collections.abc import Sequence

from slipsweep.errors import StudyError
from slipsweep.tables.column_names import resembling
from slipsweep.tables.column_units import is_unit
from slipsweep.tables.numbers import is_number
from slipsweep.tables.records import HEADER_ROWS, Row, TextRows

_ALSO_NAMES = re.compile(r"(micro)?strain|seconds?|degrees?|percent|(?-i:M)", re.IGNORECASE)


def trimmed(row: Row) -> Row:
    cells = [cell.strip() for cell in row]
    while cells and not cells[-1]:
        cells.pop()
    return tuple(cells)


def find_header(grid: TextRows, names: Sequence[str], line: int | None) -> int | None:
    """The first row with all the names, unless a different one follows before any number."""
    if line is not None:
        index = grid.lines.index(line) if line in grid.lines else None
        return index if index is not None and all(resembling(grid.rows[index], names)) else None
    found: int | None = None
    places: list[int] = []
    for index, row in enumerate(grid.rows[:HEADER_ROWS]):
        if any(is_number(row[place]) for place in places if place < len(row)):
            break
        matches = resembling(row, names)
        if all(matches) and (found is None or trimmed(row) != trimmed(grid.rows[found])):
            found, places = index, [place for match in matches for place in match]
    return found


def likely_header(grid: TextRows, names: Sequence[str], line: int | None) -> int:
    """The row to list in a message, where none has all the names."""
    if line is not None:
        if line not in grid.lines:
            raise StudyError(f"has no headings in {grid.noun} {line}. Correct `header` in [data].")
        return grid.lines.index(line)

    def merit(index: int) -> tuple[int, int]:
        row = grid.rows[index]
        words = sum(bool(cell.strip()) and not is_number(cell) for cell in row)
        return sum(map(bool, resembling(row, names))), words

    return max(range(min(len(grid.rows), HEADER_ROWS)), key=merit)


def is_unit_row(row: Row, places: Sequence[int]) -> bool:
    """Whether a row holds units, given the places of the columns that must hold numbers."""
    own = [row[place] for place in places if place < len(row) and row[place].strip()]
    if any(is_number(cell) and cell.strip() != "1" for cell in row):
        return False
    if any(map(is_unit, own)):
        return True
    return not any(map(is_number, own)) and any(map(is_unit, row))


def is_surely_units(row: Row, places: Sequence[int]) -> bool:
    """For a row that may as well be the header, where "Strain" is a name."""
    if all(is_unit(cell) for cell in row if cell.strip()):
        return is_unit_row(row, places)
    return is_unit_row(tuple("" if _ALSO_NAMES.fullmatch(x.strip()) else x for x in row), places)


def labview_units(grid: TextRows, top: int) -> Row:
    """The units that LabVIEW gives some rows above its header."""
    if grid.rows[top][0] == "X_Value":
        for row in reversed(grid.rows[max(top - 20, 0) : top]):
            if row[0] == "Y_Unit_Label":
                return ("", *trimmed(row)[1:])
    return ()
