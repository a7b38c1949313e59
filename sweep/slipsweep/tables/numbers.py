"""Turn cells into numbers, once the decimal mark is beyond doubt."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence

import numpy as np

from slipsweep.errors import quoted
from slipsweep.tables.records import CellColumn, Stored

_GAPS = " '’\u00a0\u2009\u202f"
_MISSING = frozenset(("", "-", "--", "---", "–", "—", "n/a", "#n/a", "na", "nan", "-nan"))
_DASHES = frozenset(("-", "--", "---", "–", "—", "−"))
_FRACTION = re.compile(
    r"(?:([0-9]{1,6})[\s-]+)?([0-9]{1,2})[/⁄](2|4|8|16|32|64)|([0-9]{0,6})\s*([¼-¾⅛-⅞])"
)
_OTHER = {".": ",", ",": "."}


def _grammar(mark: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}([{_OTHER[mark]}{_GAPS}])\d{{3}}(?:\1\d{{3}})*(?:[{mark}]\d*)?"
    plain = rf"(?:\d+(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+−]?\d+)?"
    return re.compile(rf"[-+−]?(?:{plain}|{grouped})", re.ASCII)


_NUMBER = {mark: _grammar(mark) for mark in _OTHER}
_NOT_PLAIN = {mark: re.compile(rf"[^-+0-9eE{mark}]") for mark in _OTHER}
_TO_PYTHON = {
    mark: str.maketrans({mark: ".", "−": "-", **dict.fromkeys(other + _GAPS)})
    for mark, other in _OTHER.items()
}


def _marks(cell: str) -> list[str]:
    """The decimal marks with which this cell is a number."""
    return [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(cell)]


def is_number(cell: str) -> bool:
    return bool(_marks(cell.strip()))


def is_missing(cell: str) -> bool:
    return cell.strip().casefold() in _MISSING


def is_word(cell: str) -> bool:
    return not (is_missing(cell) or is_number(cell))


def is_dash(cell: str) -> bool:
    return cell.strip() in _DASHES


def fraction(cell: str) -> float | None:
    """A size as tables in inches give it.

    >>> fraction("1  3/16"), fraction("2½"), fraction("3/2")
    (1.1875, 2.5, None)
    """
    match = _FRACTION.fullmatch(cell.strip())
    if match and match[5]:
        return int(match[4] or 0) + unicodedata.numeric(match[5])
    if match and int(match[2]) < int(match[3]):
        return int(match[1] or 0) + int(match[2]) / int(match[3])
    return None


def _marked(cell: str) -> bool:
    return ("." in cell or "," in cell) and not isinstance(cell, Stored)


def decimal_mark(
    columns: Sequence[CellColumn], others: Iterable[str], delimiter: str | None
) -> str:
    """The mark that the wanted columns show, or else the one that all `others` agree on."""
    doubts: dict[str, tuple[CellColumn, int]] = {}
    for column in columns:
        for index, cell in enumerate(column.cells):
            if _marked(cell):
                marks = _marks(cell)
                if len(marks) == 1:
                    return marks[0]
                if marks:
                    doubts.setdefault("," if "," in cell else ".", (column, index))
    if not doubts or (delimiter in (",", " ") and "," not in doubts):
        return "."
    shown = {m[0] for cell in others if _marked(cell) and len(m := _marks(cell.strip())) == 1}
    if len(shown) == 1:
        return shown.pop()
    mark, (column, index) = min(doubts.items(), key=lambda item: item[0])
    cell = column.cells[index]
    raise column.error(
        index,
        f"{quoted(cell)} is ambiguous: it may be {cell.replace(mark, '.')} or "
        f'{cell.replace(mark, "")}. Set decimal = "." or decimal = "," under [data].',
    )


def to_numbers(column: CellColumn, mark: str, strict: bool = False) -> np.ndarray:
    """The numbers in trimmed cells, with NaN for a missing one.

    `strict` is for a table of entries: only an empty cell or a dash is missing, and 3/8 is read.
    """
    cells = column.cells
    if not _NOT_PLAIN[mark].search("".join(cells)):
        try:
            return np.array([float(c.replace(",", ".")) if c else math.nan for c in cells])
        except ValueError:
            pass  # The loop below finds the cell.
    values = np.full(len(cells), np.nan)
    for index, cell in enumerate(cells):
        if isinstance(cell, Stored):
            values[index] = float(cell)
        elif _NUMBER[mark].fullmatch(cell):
            values[index] = float(cell.translate(_TO_PYTHON[mark]))
        elif strict and (part := fraction(cell)) is not None:
            values[index] = part
        elif cell and not (is_dash(cell) if strict else is_missing(cell)):
            raise column.error(index, _complaint(cell, mark))
    return values


def _complaint(cell: str, mark: str) -> str:
    if is_number(cell):
        return (
            f'{quoted(cell)} is not a number where the decimal mark is "{mark}". '
            "Use one mark throughout, and check `decimal` under [data]."
        )
    if cell.startswith("="):
        remedy = "A formula needs its value: open the file in a spreadsheet program and save it."
    elif cell.endswith("%"):
        remedy = 'Use plain numbers, and put "[%]" in the heading.'
    else:
        remedy = "Correct it, or empty the cell to leave the reading out."
    return f"{quoted(cell)} is not a number. {remedy}"
