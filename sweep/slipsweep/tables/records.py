"""What the reader is asked, what it answers, and what its parts hand each other."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from slipsweep.errors import StudyError, quoted
from slipsweep.formulas.units import Unit

MAX_BYTES = 64 << 20
MAX_UNPACKED = 256 << 20
MAX_ROWS = 2_000_000
MAX_CELLS = 20_000_000
HEADER_ROWS = 1000  # how far down a header is looked for
GROUPS = "data.group_by"  # the field that names a column of text, unless another does
FILE, BLOCK = "_file", "_block"  # columns of text that every table has

Row = tuple[str, ...]


class Wanted(NamedTuple):
    column: str | int  # a heading, or a position from 1
    unit: Unit | None  # the study's `unit` key
    field: str  # such as "measured.w", for messages


class Layout(NamedTuple):
    """The [data] keys that settle what a file leaves open. Sheets and lines count from 1."""

    sheet: str | int | None = None
    decimal: str | None = None
    delimiter: str | None = None
    header: int | None = None
    encoding: str | None = None


class Readings(NamedTuple):
    values: dict[str, np.ndarray]  # by field, in SI; NaN for a missing reading
    units: dict[str, Unit | None]  # None: no unit is known, and the values are as written
    groups: list[str] | None
    lines: np.ndarray
    texts: Mapping[str, list[str]] = MappingProxyType({})  # other columns of text, by field
    blocks: np.ndarray | None = None  # each reading's block in its file, from 0; None if one
    files: Sequence[Path] = ()
    file: np.ndarray | None = None  # each reading's index in `files`; None if one
    notes: Sequence[str] = ()  # what was left out
    noun: str = "line"  # what `lines` count


class Request(NamedTuple):
    """The columns to take from one file."""

    numbers: Sequence[Wanted]
    texts: Sequence[Wanted]
    by_block: bool = False  # whether a heading that comes again is another specimen's

    @property
    def columns(self) -> list[Wanted]:
        return [*self.numbers, *self.texts]

    @property
    def names(self) -> list[str]:
        return [want.column for want in self.columns if isinstance(want.column, str)]


class Stored(str):
    """A number that the file holds as a number, so that its point is never in doubt."""

    __slots__ = ()


class TextRows(NamedTuple):
    """The rows of a file that are not empty, as text."""

    rows: list[Row]
    lines: list[int]
    delimiter: str | None = None  # None: cells have fixed places
    noun: str = "line"

    def at(self, index: int) -> str:
        return f"{self.noun} {self.lines[index]}"


class CellColumn(NamedTuple):
    """The cells under one heading, and where they stand."""

    name: str
    field: str
    cells: Sequence[str]
    lines: Sequence[int]
    noun: str

    def error(self, index: int, message: str) -> StudyError:
        place = f"{self.noun} {self.lines[index]}, column {quoted(self.name)}"
        return StudyError(f"{place}: {message}", self.field)


def check_size(rows: int, cells: int = 0, unpacked: int = 0) -> None:
    for size, limit, text in (
        (rows, MAX_ROWS, f"{MAX_ROWS:,} rows"),
        (cells, MAX_CELLS, f"{MAX_CELLS:,} cells"),
        (unpacked, MAX_UNPACKED, f"{MAX_UNPACKED >> 20} MiB when unpacked"),
    ):
        if size > limit:
            raise StudyError(f"is over the limit of {text}. Split or thin it.")


def stored(number: float) -> Stored:
    return Stored(repr(number).removesuffix(".0"))
