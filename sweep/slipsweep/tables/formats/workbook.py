"""Read one sheet of an xlsx workbook into cells."""

import io
import math
import re
import warnings
import zipfile
from collections.abc import Callable, Sequence
from itertools import islice, repeat
from typing import Any

from slipsweep.errors import StudyError, nearest, quoted
from slipsweep.tables.header_row import find_header
from slipsweep.tables.records import HEADER_ROWS, Layout, TextRows, check_size, stored

_FORMULA = re.compile(rb"<(?:\w+:)?f[\s>/]")
_ROW = re.compile(rb"""<(?:\w+:)?row\s(?:[^<>]*?\s)?r=["']([^"'<>]*)""")
_NOT_CALCULATED = re.compile(rb'fullCalcOnLoad="(?:1|true)"')
_LITERAL = re.compile(r'"[^"]*"|\\.')
_PROSE = re.compile(r"read[ _-]?me|notes?|info|about|legend", re.IGNORECASE)

Fits = Callable[[TextRows], bool]


def read_workbook(
    data: bytes, names: Sequence[str], layout: Layout, fits: Fits | None = None
) -> TextRows:
    """With no `sheet`, the one that has the columns, or the one that `fits`."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which hold no values
            return _Book(data).chosen(names, layout, fits)
    except StudyError:
        raise
    except Exception as error:  # A damaged file fails in zipfile, zlib, XML or openpyxl.
        raise StudyError(
            f"cannot be read as an xlsx workbook ({quoted(error)}). Save it again, as xlsx or CSV."
        ) from None


class _Book:
    def __init__(self, data: bytes) -> None:
        import openpyxl

        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            check_size(0, unpacked=sum(item.file_size for item in archive.infolist()))
            parts = [name for name in archive.namelist() if name.endswith(".xml")]
            formulas = any(_FORMULA.search(archive.read(name)) for name in parts)
            for name in parts:
                if "worksheets/" in name:
                    _check_rows(archive.read(name))
            books = [name for name in parts if name.endswith("workbook.xml")]
            # Programs that cannot calculate save 0 for each formula, and set this flag.
            self.stale = any(_NOT_CALCULATED.search(archive.read(name)) for name in books)
        self.values = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        self.formulas = openpyxl.load_workbook(io.BytesIO(data), True) if formulas else None

    def chosen(self, names: Sequence[str], layout: Layout, fits: Fits | None) -> TextRows:
        titles: list[str] = [sheet.title for sheet in self.values.worksheets]
        if layout.sheet is not None:
            return self.grid(_named(layout.sheet, titles))
        if len(titles) == 1:
            return self.grid(titles[0])
        # A table of entries starts near the top, and may be so wide that each row costs time.
        limit = (layout.header or 0) + (100 if fits else HEADER_ROWS)
        tops = {title: self.grid(title, limit) for title in titles}
        filled = [title for title in titles if tops[title].rows] or titles[:1]
        if fits:
            fitting = [title for title in filled if fits(tops[title])]
            fitting = [title for title in fitting if not _PROSE.fullmatch(title)] or fitting
        else:
            fitting = [t for t in filled if find_header(tops[t], names, layout.header) is not None]
        choices = fitting or filled
        if len(choices) > 1:
            having = f" with the columns {', '.join(map(quoted, names))}" * bool(names)
            having = having or " with a table of entries" * bool(fits)
            raise StudyError(
                f"has {'more than one' if fitting else 'no'} sheet{having}. "
                "Set `sheet` under [data] to one of "
                f"{', '.join(map(quoted, choices[:30]))}."
            )
        return self.grid(choices[0])

    def grid(self, title: str, limit: int | None = None) -> TextRows:
        grid, cells = TextRows([], [], None, f"sheet {quoted(title)}, row"), 0
        sources = _rows(self.formulas[title]) if self.formulas else repeat(None)
        pairs = islice(zip(_rows(self.values[title]), sources, strict=False), limit)
        for line, (values, source) in enumerate(pairs, 1):
            cells += len(values)
            check_size(line, cells)
            row = tuple(map(self.text, values, source or repeat(None)))
            if "".join(row).strip():
                grid.rows.append(row)
                grid.lines.append(line)
        return grid

    def text(self, cell: Any, source: Any) -> str:
        value = cell.value
        if source is not None and source.data_type == "f":
            missing = value is None and cell.data_type != "str"
            if missing or (self.stale and not value):
                return source.value if isinstance(source.value, str) else "="
        if value is None:
            return ""
        if type(value) not in (int, float) or not math.isfinite(value):
            return str(value)
        if "%" in cell.number_format and "%" in _LITERAL.sub("", cell.number_format):
            # Stored as 0.05 and shown as 5%: under "[%]", either reading could be meant.
            return f"{value * 100:.15g}%"
        return stored(value)


def _check_rows(sheet: bytes) -> None:
    """openpyxl drops a row that is out of order, and counts through every row that is skipped."""
    last = 0.0
    for row in _ROW.finditer(sheet):
        number = float(row[1])
        if not number > last:
            raise ValueError("its rows are out of order")
        last = number
    check_size(int(last))


def _rows(sheet: Any) -> Any:
    sheet.reset_dimensions()  # The size that a sheet declares is often wrong.
    return sheet.iter_rows()


def _named(sheet: str | int, titles: list[str]) -> str:
    if isinstance(sheet, int) and 1 <= sheet <= len(titles):
        return titles[sheet - 1]
    name = str(sheet)
    if name in titles:
        return name
    close = [title for title in titles if title.strip().casefold() == name.strip().casefold()]
    if len(close) == 1:
        return close[0]
    raise StudyError(f"has no sheet {quoted(sheet)}. {nearest(name, titles)}", "data.sheet")
