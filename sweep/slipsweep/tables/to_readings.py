"""From one file of any supported kind to readings in SI."""

from contextlib import suppress
from functools import partial
from pathlib import Path

from slipsweep.errors import StudyError, quoted, warn
from slipsweep.tables.cells import from_cells
from slipsweep.tables.column_names import position
from slipsweep.tables.encodings import as_text, codec_of
from slipsweep.tables.formats.delimited import read_delimited
from slipsweep.tables.formats.json_text import from_json, parse_json
from slipsweep.tables.formats.parquet import from_parquet
from slipsweep.tables.formats.workbook import read_workbook
from slipsweep.tables.header_row import find_header, likely_header
from slipsweep.tables.positions import by_position, numbered_header
from slipsweep.tables.records import (
    MAX_ROWS,
    Layout,
    Readings,
    Request,
    TextRows,
)

_EMPTY = "is empty. Check the path, or export the readings again."


def read_file(path: Path, data: bytes, asked: Request, layout: Layout) -> Readings:
    kind = kind_of(path, data, layout)
    if kind == "parquet":
        return from_parquet(data, asked, layout)
    if kind == "xlsx":
        split = partial(read_workbook, data)
    elif (tree := parse_json(text := as_text(data, path, layout.encoding), path)) is not None:
        return from_json(tree, asked, layout)
    else:
        split = partial(read_delimited, text)
    if names := [name for name in asked.names if position(name) is None]:
        grid = _filled(split(names, layout))
        top = find_header(grid, names, layout.header)
        if top is None:
            top = likely_header(grid, names, layout.header)
        return from_cells(grid, top, asked, layout)
    grid = TextRows([], [])
    with suppress(StudyError):  # as when no sheet has headings such as "1"
        grid = split(asked.names, layout) if asked.names else grid
    if numbered := numbered_header(grid, asked.names, layout):
        found = from_cells(grid, numbered[0], asked, layout)
        return found._replace(notes=[*numbered[1], *found.notes])
    return by_position(_filled(split([], layout)), asked, layout)


def _filled(grid: TextRows) -> TextRows:
    if not grid.rows:
        raise StudyError(_EMPTY)
    return grid


def kind_of(path: Path, data: bytes, layout: Layout) -> str:
    """It is "parquet", "xlsx" or "text"."""
    kind = _kind(path, data)
    # No error, since the files of one study may be of several kinds.
    if kind != "text" and layout.encoding is not None:
        warn(f"{path}: is no text file, so the encoding {quoted(layout.encoding)} is not used.")
    if kind == "text" and layout.sheet is not None:
        warn(f"{path}: is no workbook, so the sheet {quoted(layout.sheet)} is not used.")
    return kind


def _kind(path: Path, data: bytes) -> str:
    suffix = path.suffix.lower()
    if not data:
        raise StudyError(_EMPTY)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise StudyError("is an old xls workbook, or has a password. Save it as plain xlsx.")
    if data[:4] == data[-4:] == b"PAR1" or suffix == ".parquet":
        return "parquet"
    zipped = data.startswith(b"PK\x03\x04") or suffix in (".xlsx", ".xlsm")
    return "xlsx" if zipped else "text"


def check_layout(layout: Layout) -> None:
    if layout.encoding is not None:
        codec_of(layout.encoding)
    if layout.decimal not in (None, ".", ","):
        raise StudyError(f'{quoted(layout.decimal)} is no mark. Use "." or ",".', "data.decimal")
    delimiter = layout.delimiter
    if delimiter is not None and (
        len(delimiter) != 1 or delimiter.isalnum() or delimiter in '"\r\n\0.+-'
    ):
        raise StudyError(
            f'{quoted(delimiter)} cannot separate cells. Use one like ",", ";", "\\t" or " ".',
            "data.delimiter",
        )
    if layout.header is not None and layout.header < 1:
        raise StudyError("lines count from 1. Give the line of the column names.", "data.header")
    if layout.header is not None and layout.header > MAX_ROWS:
        raise StudyError("is past the end of any table. Give the line of the names.", "data.header")
