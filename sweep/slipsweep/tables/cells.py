"""From the cells under a header to readings in SI."""

import numpy as np

from slipsweep.errors import StudyError
from slipsweep.tables.body import reading_rows
from slipsweep.tables.column_names import matches, resembling, tidy
from slipsweep.tables.column_units import in_si, labels_of, unit_in_effect
from slipsweep.tables.header_row import is_unit_row, labview_units
from slipsweep.tables.joining import as_blocks, only
from slipsweep.tables.numbers import decimal_mark, to_numbers
from slipsweep.tables.records import CellColumn, Layout, Readings, Request, Row, Stored, TextRows
from slipsweep.tables.side_by_side import places_of


def from_cells(
    grid: TextRows, top: int, asked: Request, layout: Layout, strict: bool = False
) -> Readings:
    header, count = grid.rows[top], len(asked.numbers)
    unit_row = _unit_row(grid, top, asked)
    labels = labels_of(unit_row or labview_units(grid, top), len(header))
    beside, doubts = places_of(asked, header, labels, grid.at(top))
    if grid.delimiter == " " and unit_row and len(unit_row) != len(header):
        raise StudyError(
            f"{grid.at(top + 1)} has {len(unit_row)} units for {len(header)} columns. "
            'Give each column one, with "-" for none.'
        )
    units = [
        {
            want.field: unit_in_effect(
                want, header[p], labels[p], grid.at(top + bool(unit_row and labels[p]))
            )
            for want, p in zip(asked.numbers, places, strict=False)
        }
        for places in beside
    ]
    body = reading_rows(grid, top, unit_row, [own[:count] or own for own in beside], strict)
    rows, lines = list[Row](), list[int]()
    for block in body.blocks:
        rows += grid.rows[block.start : block.stop]
        lines += grid.lines[block.start : block.stop]
    sizes = [len(block) for block in body.blocks]
    blocks = np.repeat(np.arange(len(sizes)), sizes) if len(sizes) > 1 else None

    def cells(place: int) -> list[str]:
        found = (row[place] if place < len(row) else "" for row in rows)
        return [cell if type(cell) is Stored else cell.strip() for cell in found]

    columns = [
        [
            CellColumn(tidy(header[place]), want.field, cells(place), lines, grid.noun)
            for want, place in zip(asked.numbers, places, strict=False)
        ]
        for places in beside
    ]
    # A specimen called "1.2" says nothing about the decimal mark.
    worded = {place for places in beside for place in places[count:]}
    others = (cell for row in rows for place, cell in enumerate(row) if place not in worded)
    mark = layout.decimal or decimal_mark(sum(columns, []), others, grid.delimiter)
    parts = []
    for places, own, unit in zip(beside, columns, units, strict=True):
        values = {c.field: in_si(to_numbers(c, mark, strict), unit[c.field], c) for c in own}
        texts = {
            want.field: list(map(str, cells(place)))
            for want, place in zip(asked.texts, places[count:], strict=True)
        }
        part = Readings(values, unit, None, np.array(lines), texts, blocks)
        if len(beside) > 1:
            # The empty cells under a shorter specimen are not readings.
            filled = [
                list(map(bool, column.cells))
                for i, column in enumerate(own)
                if beside[0][i] != beside[1][i]
            ]
            if filled and np.any(filled):
                part = only(part, np.cumsum(np.any(filled, axis=0)[::-1])[::-1] > 0)
        parts.append(part)
    names = [f"column {places[0] + 1}" for places in beside]
    return as_blocks(parts, names)._replace(notes=[*doubts, *body.notes])


def _unit_row(grid: TextRows, top: int, asked: Request) -> Row:
    header = grid.rows[top]
    below = grid.rows[top + 1] if top + 1 < len(grid.rows) else ()
    places = [
        place
        for want in asked.numbers
        for place in (isinstance(want.column, str) and resembling(header, [want.column])[0])
        or matches(want.column, header, [""] * len(header))
    ]
    return below if is_unit_row(below, places) else ()
