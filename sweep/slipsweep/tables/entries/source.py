"""Find the table of entries in a file: its sheet, delimiter and header."""

import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from slipsweep.errors import StudyError
from slipsweep.tables.cells import from_cells
from slipsweep.tables.column_names import position, resembling, split
from slipsweep.tables.column_units import is_unit, labels_of
from slipsweep.tables.encodings import as_text
from slipsweep.tables.entries.scratch import holds_number, sparse_end, table_end
from slipsweep.tables.formats.delimited import DELIMITERS, read_delimited
from slipsweep.tables.formats.parquet import from_parquet, parquet_headings
from slipsweep.tables.formats.workbook import read_workbook
from slipsweep.tables.header_row import is_surely_units, is_unit_row, likely_header
from slipsweep.tables.numbers import is_dash, is_number, is_word
from slipsweep.tables.records import (
    HEADER_ROWS,
    MAX_BYTES,
    Layout,
    Readings,
    Request,
    TextRows,
    Wanted,
)
from slipsweep.tables.to_readings import kind_of
from slipsweep.text import read_bytes

NAMES = "names"  # the field of the column of names
UNHEADED = "(names)"
_FUNCTION = re.compile(r"(sin|cos|tan|log|ln|sqrt) ?\((\w+)\)")


class GridEntries:
    """The cells under a header, in text or a workbook. Places count from 0."""

    def __init__(self, grid: TextRows, top: int, layout: Layout) -> None:
        # In "tan(a)" the brackets hold no unit.
        header = [_FUNCTION.sub(r"\1_\2", cell) for cell in grid.rows[top]]
        below = grid.rows[top + 1]
        labelled = is_unit_row(below, [])
        self._grid, self._top, self._layout, self._body = grid, top, layout, top + 1 + labelled
        self.first = min(
            next(i for i, cell in enumerate(row) if cell.strip())
            for row in grid.rows[top : self._body + 1]
        )
        header[self.first] = header[self.first].strip() or UNHEADED
        grid.rows[top] = tuple(header)
        self.headings, self.labels = header, labels_of(below if labelled else (), len(header))
        self.at = grid.at(top)

    def cells(self, place: int) -> list[str]:
        """Of the entries, if this column has their names."""
        rows = self._grid.rows[self._body : table_end(self._grid, self._top, self._body, place)]
        header = self._grid.rows[self._top]  # which may come again, on each printed page
        return [row[place].strip() if place < len(row) else "" for row in rows if row != header]

    def sample(self, place: int) -> list[str]:
        rows = self._grid.rows[self._body : self._body + 200]
        return [row[place] for row in rows if place < len(row)]

    def trim(self, place: int) -> list[str]:
        """Drop what stands below the entries that this column names, and say so."""
        grid, end = self._grid, table_end(self._grid, self._top, self._body, place)
        self._grid = grid._replace(rows=grid.rows[:end], lines=grid.lines[:end])
        notes = []
        if (start := sparse_end(self._grid, self._body, place)) is not None:
            notes.append(
                f"{grid.at(start)} stands apart and has few numbers, but is taken as an entry. "
                "Remove it if it is none, or else the empty rows above it."
            )
        if end < len(grid.rows):
            notes.append(
                f"{len(grid.rows) - end} row(s) below the table left out, from {grid.at(end)}. "
                "If they are entries, give each a name and numbers, next to the others."
            )
        return notes

    def read(self, wanted: Sequence[Wanted], place: int) -> Readings:
        asked = Request(wanted, [Wanted(place + 1, None, NAMES)])
        return from_cells(self._grid, self._top, asked, self._layout, True)


class ParquetEntries:
    first, at = 0, "the schema"

    def __init__(self, data: bytes, layout: Layout) -> None:
        self._data, self._layout = data, layout
        self.headings, self.labels = parquet_headings(data)

    def cells(self, place: int) -> list[str]:
        return self.read([], place).texts[NAMES]

    def sample(self, place: int) -> list[str]:
        return self.cells(place)[:200]

    def trim(self, place: int) -> list[str]:
        return []

    def read(self, wanted: Sequence[Wanted], place: int) -> Readings:
        asked = Request(wanted, [Wanted(place + 1, None, NAMES)])
        return from_parquet(self._data, asked, self._layout, True)


EntrySource = GridEntries | ParquetEntries


def open_entries(path: Path, layout: Layout, names: str | int | None) -> EntrySource:
    data = read_bytes(path, MAX_BYTES)
    kind = kind_of(path, data, layout)
    if kind == "parquet":
        return ParquetEntries(data, layout)
    known = [names] if isinstance(names, str) and position(names) is None else []

    def fits(sheet: TextRows) -> bool:
        with suppress(StudyError):  # The sheet has no such row as `header`.
            return (found := _header(sheet, layout, known)) is not None and all(found[0][:2])
        return False

    if kind == "xlsx":
        grid = read_workbook(data, known, layout, fits)
    else:
        grid = _delimited(as_text(data, path, layout.encoding), layout, known)
    if not grid.rows or (best := _header(grid, layout, known)) is None:
        raise StudyError(
            "has no header with entries under it. Put names in one column, and numbers "
            'in the others under headings such as "K [kN/mm]".'
        )
    return GridEntries(grid, best[1], layout)


# Whether a row has the heading of the names, numbers below it and units; and its width.
_Merit = tuple[bool, bool, bool, int]


def _delimited(text: str, layout: Layout, known: list[str]) -> TextRows:
    """Split by the delimiter that gives the best header. On a tie, a comma may be a decimal one."""
    found: list[tuple[_Merit, TextRows]] = []
    for delimiter in layout.delimiter or DELIMITERS:
        with suppress(StudyError):
            grid = read_delimited(text, [], layout._replace(delimiter=delimiter))
            if best := _header(grid, layout, known):
                found.append((best[0], grid))
    if found:
        return max(found, key=lambda pair: pair[0])[1]
    return read_delimited(text, [], layout)


def _header(grid: TextRows, layout: Layout, known: list[str]) -> tuple[_Merit, int] | None:
    """The merit and place of the best row of words above numbers."""
    if layout.header:
        tops: Sequence[int] = [likely_header(grid, [], layout.header)]
    else:
        tops = range(min(len(grid.rows), HEADER_ROWS))
    found: list[tuple[_Merit, int]] = []
    for top in tops:
        row, below = grid.rows[top], grid.rows[top + 1 : top + 3]
        if not below or (not layout.header and any(map(is_number, row))):
            continue
        labelled = is_surely_units(below[0], [])
        entry = below[-1 if labelled else 0]
        pairs = list(zip(row, entry, strict=False))
        # The first column counts only where another can have the names.
        pairs = pairs[not any(name.strip() and is_word(x) for name, x in pairs[1:]) :]
        numbers = any(name.strip() and holds_number(x) for name, x in pairs)
        has_names, width = all(resembling(row, known)), sum(bool(x.strip()) for x in row)
        # A row that the user points out needs no numbers just below, where a subtitle may stand.
        pointed = width > 1 and bool(layout.header or (known and has_names))
        if pointed or (numbers and not (found and any(map(is_dash, row)))):
            units = labelled or any(is_unit(name) and all(split(name)) for name in row)
            found.append(((has_names, numbers, units, width), top))
    return max(found, key=lambda pair: pair[0], default=None)
