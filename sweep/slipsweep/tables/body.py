"""Pick the rows that are readings, and check that they line up with the header."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from slipsweep.errors import StudyError, quoted
from slipsweep.tables.column_names import resembling, tidy
from slipsweep.tables.header_row import is_unit_row, labview_units, trimmed
from slipsweep.tables.notes import SUMMARY, Margins, left_out, title
from slipsweep.tables.numbers import is_number, is_word
from slipsweep.tables.records import Row, TextRows


class Body(NamedTuple):
    blocks: list[range]  # the rows of readings under each repeat of the header
    notes: list[str]


def _shape(row: Row) -> tuple[str, int] | None:
    """What stays the same when a line of a preamble comes again with other values."""
    filled = [cell.strip() for cell in row if cell.strip()]
    if is_number(filled[0]):
        return None
    return (re.sub(r"\d+", "0", filled[0]) if len(filled) > 1 else ""), len(filled)


def reading_rows(
    grid: TextRows, top: int, units: Row, beside: Sequence[Sequence[int]], strict: bool
) -> Body:
    """The rows under the header, less each repeat of the preamble, header and unit row.

    `beside` has the places of each specimen's numbers. Unless `strict`, notes are left out too.
    """
    rows, header, places = grid.rows, trimmed(grid.rows[top]), [p for own in beside for p in own]
    header += ("",) * (max(places) + 1 - len(header))
    names = [header[place] for place in places]
    widths = _widths(grid, top, beside)
    blocks, skipped, doubts = [], list[int](), list[str]()
    for block, odd in _blocks(grid, top, units, places):
        if block and not strict:
            margins = Margins(grid, places, widths, block)
            own = margins.readings(odd)
            for index in range(own.stop, block.stop):
                if all(resembling(rows[index], names)):
                    raise _changed(grid, index, top)
            skipped += [*range(block.start, own.start), *range(own.stop, block.stop)]
            doubts += margins.doubts(own[-1])
            block = own
        if block:
            if grid.delimiter:
                _check_widths(grid, top, block, places, widths)
            _check_summary(grid, block)
            blocks.append(block)
    if not blocks:
        raise StudyError(f"has no readings under the header in {grid.at(top)}. Add some.")
    return Body(blocks, left_out(grid, skipped) + doubts[:1])


def _blocks(
    grid: TextRows, top: int, units: Row, places: Sequence[int]
) -> list[tuple[range, list[int]]]:
    """Each block's rows, and those of them that do not start their first column with a digit."""
    rows, header, first = grid.rows, trimmed(grid.rows[top]), top + 1 + bool(units)
    place = places[0]
    names = [grid.rows[top][own].strip() for own in places]
    if names[0].lstrip("-+ ")[:1].isdigit():
        suspects: Sequence[int] = range(first, len(rows))
    else:
        suspects = [
            index
            for index, row in enumerate(rows[first:], first)
            if len(row) <= place or not row[place].lstrip("-+ ")[:1].isdigit()
        ]
    preamble = Counter(shape for shape in map(_shape, rows[:top]) if shape)
    blocks, odd = [], list[int]()
    for index in suspects:
        row = rows[index]
        named = len(row) > place and row[place].strip() == names[0] and is_word(names[0])
        if not named or not all(resembling(row, names)):
            odd.append(index)
            continue
        if trimmed(row) != header:
            raise _changed(grid, index, top)
        end, left = index, preamble.copy()
        while end > first and (shape := _shape(rows[end - 1])) and left[shape]:
            left[shape] -= 1
            end -= 1
        if labview_units(grid, index) not in ((), labview_units(grid, top)):
            raise _changed(grid, index, top)
        blocks.append((range(first, end), odd))
        first, odd = index + 1, []
        if units and first < len(rows) and is_unit_row(rows[first], places):
            if trimmed(rows[first]) != trimmed(units):
                raise _changed(grid, first, top + 1)
            first += 1
    return [*blocks, (range(first, len(rows)), odd)]


def _widths(grid: TextRows, top: int, beside: Sequence[Sequence[int]]) -> set[int]:
    """The numbers of cells that a reading may have, without any empty ones that end it."""
    header = trimmed(grid.rows[top])
    widths = {len(header)}
    # LabVIEW writes a comment only where there is one.
    if header[-1] == "Comment" and max(map(max, beside)) < len(header) - 1:
        widths.add(len(header) - 1)
    # Specimens on the right may end sooner. Between spaces, so may one on the left, unseen.
    for left, right in pairwise(beside) if grid.delimiter != " " else ():
        widths |= set(range(max(left) + 1, min(set(right) - set(left)) + 1))
    return widths


def _changed(grid: TextRows, index: int, original: int) -> StudyError:
    return StudyError(
        f"{grid.at(index)} starts a table with other columns or units than {grid.at(original)}. "
        "Keep one table in a file, or set `header` under [data] to the line of the last one."
    )


def _check_widths(
    grid: TextRows, top: int, kept: range, places: Sequence[int], allowed: set[int]
) -> None:
    header = grid.rows[top]
    named, commas = len(trimmed(header)), grid.delimiter == ","
    widths = Counter(len(grid.rows[index]) for index in kept)
    if len(widths) == 1 and set(widths) <= allowed:
        return
    # A stray comma can push an empty last cell out, so there an empty surplus must be the rule.
    uniform = len(widths) == 1
    # Or it can push a number into a comment that the other rows lack.
    end = named - 1 if header[named - 1] == "Comment" and named - 1 in widths else named
    for index in kept:
        row = grid.rows[index]
        surplus = "".join(row[len(header) :]).strip()
        stray = commas and (
            (len(row) > len(header) and not uniform) or any(map(is_number, row[end:]))
        )
        if (len(row) < named and len(row) not in allowed) or surplus or stray:
            if all(resembling(row, [header[place] for place in places])):
                raise _changed(grid, index, top)
            column = quoted(tidy(header[min(len(row), named - 1)]))
            raise StudyError(
                f"{grid.at(index)}, column {column}: the row has {len(row)} "
                f"cell{'s' * (len(row) != 1)}, but the header in {grid.at(top)} has {named}. "
                "Give every row one cell for each column, quote cells that hold "
                f"{quoted(grid.delimiter)}, or set `delimiter` or `header` under [data]."
            )


def _check_summary(grid: TextRows, kept: range) -> None:
    """A "Mean" row that readings follow may be a summary, or the name of a reading."""
    if SUMMARY.fullmatch(title(grid.rows[kept[0]])):
        return
    for index in kept[-10:]:
        if SUMMARY.fullmatch(word := title(grid.rows[index])):
            raise StudyError(
                f"{grid.at(index)}: {quoted(word)} looks like a summary of the readings. "
                "Delete the row, or rename it if it is a reading."
            )
