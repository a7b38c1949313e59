"""Read a table whose columns are asked for by position, and which may have no header."""

from collections import Counter
from collections.abc import Sequence
from itertools import takewhile

from slipsweep.errors import StudyError
from slipsweep.tables.cells import from_cells
from slipsweep.tables.column_names import position
from slipsweep.tables.header_row import (
    find_header,
    is_surely_units,
    is_unit_row,
    likely_header,
    trimmed,
)
from slipsweep.tables.notes import left_out
from slipsweep.tables.numbers import is_number, is_word
from slipsweep.tables.records import HEADER_ROWS, Layout, Readings, Request, TextRows, Wanted


def numbered_header(
    grid: TextRows, names: Sequence[str], layout: Layout
) -> tuple[int, list[str]] | None:
    """The row that has headings such as "1" and "2" above all numbers, and what to say of it."""
    top = find_header(grid, names, layout.header)
    if top is None or layout.header:
        return None if top is None else (top, [])
    row = grid.rows[top]
    if top + 1 < len(grid.rows) and is_unit_row(grid.rows[top + 1], []):
        return top, []
    if top > _first_reading(grid) or any(is_number(x) and not x.strip().isdigit() for x in row):
        return None
    # Among numbers alone, only 0, 1, 2 or 1, 2, 3 can be headings.
    if all(map(is_number, row)):
        cells = [cell.strip() for cell in row]
        if cells == [str(place) for place in range(len(row))]:
            raise StudyError(
                f'{grid.at(top)} may be a reading, or headings that count from "0". Set `header` '
                "under [data] if they are headings, or else give positions without quotes."
            )
        if cells != [str(place + 1) for place in range(len(row))]:
            return None
    return top, [
        f"{grid.at(top)} is taken as the header. If it is a reading, give positions without quotes."
    ]


def by_position(grid: TextRows, asked: Request, layout: Layout) -> Readings:
    def placed(want: Wanted) -> Wanted:
        return want._replace(column=position(want.column) or want.column)

    asked = Request([*map(placed, asked.numbers)], [*map(placed, asked.texts)], asked.by_block)
    if layout.header:
        return from_cells(grid, likely_header(grid, [], layout.header), asked, layout)
    first = _first_reading(grid)
    width = len(trimmed(grid.rows[first]))
    above = range(first - 1, -1, -1)
    heads = list(takewhile(lambda index: _heads(grid, index, width), above))
    # A header that is there has units, which must not be passed over.
    units = [i for i in heads if is_surely_units(grid.rows[i], range(width))]
    if heads:
        top = units[0] - 1 if units and units[0] - 1 in heads else (units or heads)[0]
        if top not in units:
            return from_cells(grid, top, asked, layout)
        first = top
    _check_commas(grid, first, asked, layout)
    width = Counter(map(len, grid.rows[first : first + HEADER_ROWS])).most_common(1)[0][0]
    header = tuple(f"no. {place + 1}" for place in range(width))
    headed = grid._replace(
        rows=[header, *grid.rows[first:]], lines=[grid.lines[first], *grid.lines[first:]]
    )
    found = from_cells(headed, 0, asked, layout)
    return found._replace(notes=[*left_out(grid, range(first)), *found.notes])


def _heads(grid: TextRows, index: int, width: int) -> bool:
    row = grid.rows[index]
    return len(row) >= width and len(trimmed(row)) >= min(width, 2) and not any(map(is_number, row))


def _first_reading(grid: TextRows) -> int:
    """The first row with no word in a column that mostly has numbers."""
    rows = grid.rows[:HEADER_ROWS]
    shapes = Counter(
        shape
        for row in reversed(rows)
        if (shape := tuple(place for place, cell in enumerate(row) if is_number(cell)))
    )
    if not shapes:
        raise StudyError("has no row of numbers. Check the file, and `delimiter` under [data].")
    places = shapes.most_common(1)[0][0]
    return next(
        index
        for index, row in enumerate(rows)
        if len(row) > places[-1]
        and any(is_number(row[place]) for place in places)
        and not any(is_word(row[p]) and not row[p].strip()[0].isdigit() for p in places)
    )


def _check_commas(grid: TextRows, first: int, asked: Request, layout: Layout) -> None:
    """With no header to count the columns, 0,5 may be one number or two."""
    rows = grid.rows[first : first + HEADER_ROWS]
    if grid.delimiter != "," or layout.delimiter or layout.decimal == ".":
        return
    whole = all(cell.strip(" -+").isdigit() for row in rows for cell in row)
    if whole and len(rows[0]) >= 2 * max(position(want.column) or 0 for want in asked.columns):
        raise StudyError(
            f"{grid.at(first)}: with no header, its commas may be decimal marks. Set "
            'delimiter = "," under [data] if they part columns, or else delimiter = ";".'
        )
