"""Split text into cells, with the delimiter that its header shows."""

import csv
from collections.abc import Iterable, Sequence

from slipsweep.errors import StudyError, quoted
from slipsweep.tables.header_row import find_header
from slipsweep.tables.numbers import is_number
from slipsweep.tables.records import HEADER_ROWS, Layout, TextRows, check_size

DELIMITERS = "\t;|,"


def read_delimited(text: str, names: Sequence[str], layout: Layout) -> TextRows:
    check_size(text.count("\n"))
    lines = [line + "\n" for line in text.split("\n")]
    delimiter = layout.delimiter or (
        _delimiter(lines, names, layout.header) if names else _between_numbers(lines)
    )
    check_size(0, text.count(delimiter) if delimiter != " " else 0)
    return _split(lines, delimiter, checked=True)


def _between_numbers(lines: list[str]) -> str:
    """The delimiter of a file whose columns are not asked for by name."""
    last = [text.strip(" \n") for text in lines[:HEADER_ROWS] if text.strip()][-200:]

    def usual(found: Iterable[bool]) -> bool:
        return 2 * sum(found) > len(last)

    def spaced(words: list[str]) -> bool:
        return len(words) > 1 and all(is_number(x) and not x.endswith(",") for x in words)

    for delimiter in DELIMITERS:
        if delimiter == "," and usual(spaced(text.split()) for text in last):
            return " "
        if usual(delimiter in text for text in last):
            return delimiter
    return " " if usual(" " in text for text in last) else ","


def _delimiter(lines: list[str], names: Sequence[str], line: int | None) -> str:
    sample = lines[: (line or 0) + HEADER_ROWS]
    last = [text for text in sample if text.strip()][-20:]
    usual = [d for d in DELIMITERS if 2 * sum(d in text.strip(" ") for text in last) > len(last)]
    whole = False
    for delimiter in DELIMITERS + " ":
        if delimiter == " " and whole:
            break
        try:
            grid = _split(sample, delimiter, checked=False)
        except StudyError:
            continue
        top = find_header(grid, names, line)
        if top is None:
            continue
        header = grid.rows[top]
        whole |= len(header) == 1
        # "Load, kN;Slip, mm" splits at its commas too, and so do its decimal commas.
        rivals = [d for d in usual if d != delimiter and (d != "," or delimiter == " ")]
        if len(header) > 1 and not any(d in cell for d in rivals for cell in header):
            return delimiter
    if whole:
        return "\t"
    spaced = 2 * sum(" " in text.strip() for text in last) > len(last)
    return usual[0] if usual else " " if spaced else ","


def _split(lines: list[str], delimiter: str, checked: bool) -> TextRows:
    if delimiter == " ":
        lines = [line.replace("\t", " ").strip().removeprefix("# ") + "\n" for line in lines]
    grid, start = TextRows([], [], delimiter), 1
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        for row in reader:
            end = reader.line_num
            if checked and end > start:
                _check_quotes(lines[start - 1 : end], row, delimiter)
            if "".join(row).strip():
                grid.rows.append(tuple(_with_units(row) if delimiter == " " else row))
                grid.lines.append(start)
            start = end + 1
    except csv.Error:
        raise StudyError(
            f"line {start} has a quotation mark that is not closed, or a cell far too long. "
            f"Correct it, or check that the delimiter is {quoted(delimiter)}."
        ) from None
    return grid


def _check_quotes(lines: list[str], row: list[str], delimiter: str) -> None:
    """A cell may span lines, but stray quotation marks must not swallow readings."""
    list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True))
    if len(row) > 1 and all(
        line.count(delimiter) >= len(row) - 1 for line in (lines[0], lines[-1])
    ):
        raise csv.Error


def _with_units(row: list[str]) -> list[str]:
    """Between spaces, "Load [kN]" is one heading."""
    cells: list[str] = []
    for cell in row:
        if cell.startswith(("[", "(")) and cells and cells[-1][-1:].isalnum():
            cells[-1] += " " + cell
        else:
            cells.append(cell)
    return cells
