"""The [data] and [measured] tables, and the readings that they lead to."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import compress
from pathlib import Path

import numpy as np

from slipsweep.errors import StudyError, located, quoted, warn
from slipsweep.formulas.dimensions import PURE
from slipsweep.formulas.inference import Inferred
from slipsweep.formulas.parsing import RESERVED
from slipsweep.formulas.units import Unit, parse_unit
from slipsweep.study.keys import schema
from slipsweep.study.keys.checking import read_table
from slipsweep.study.lookup.catalogue import Catalogue
from slipsweep.study.parameters.columns_of_points import (
    has_column,
    joined,
    one_column_each,
    with_first_column,
)
from slipsweep.study.parameters.scope import Scope
from slipsweep.tables import BLOCK, FILE, Layout, Wanted, find_files, read_readings
from slipsweep.tables.selection import Choice
from slipsweep.tables.specimens import describe
from slipsweep.tables.to_entries import as_name

_LABEL = "data.label"
_UNIT_IN_NAME = re.compile(r"[_/ ](mm|cm|in|ft|kN|kips?|kgf|lbf|[MG]Pa|[kp]si)\s*$", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Data:
    """The usable readings, in SI and by the study's names. A measured value may be NaN.

    Each array, and `groups`, is [reading]. A label's values are indices into its `texts`.
    """

    path: Path  # the file, or what to call several
    values: dict[str, np.ndarray]
    units: dict[str, Unit | None]
    groups: list[str] | None
    lines: np.ndarray
    texts: dict[str, Catalogue]
    record: np.ndarray | None = None  # [force or motion, reading]
    files: Sequence[Path] = ()
    file: np.ndarray | None = None  # each reading's index in `files`; None if there is one
    to_pack: Sequence[Path] = ()  # what to copy, where one file under another name will not do
    noun: str = "line"
    content: bytes | None = None  # what to copy, where there is no file
    wide: "Data | None" = None  # the table as read, before its curves' points became readings

    def only(self, keep: np.ndarray) -> "Data":
        return replace(
            self,
            values={name: column[keep] for name, column in self.values.items()},
            groups=self.groups and list(compress(self.groups, keep)),
            lines=self.lines[keep],
            record=None if self.record is None else self.record[:, keep],
            file=None if self.file is None else self.file[keep],
        )

    def place(self, reading: int) -> str:
        """Where a reading stands, for a message."""
        within = "" if self.file is None else f" of {self.files[self.file[reading]].name}"
        return f"{self.noun} {self.lines[reading]}{within}"


def _field(name: str, inputs: dict[str, schema.Column]) -> str:
    return f"{'parameters' if name in inputs else 'measured'}.{name}"


def stated_unit(source: schema.Column, field: str) -> Unit | None:
    with located(f"{field}.unit"):
        return parse_unit(source.unit) if source.unit else None


def read_sources(
    file: schema.File, planned: bool = False
) -> tuple[dict[str, schema.Column], dict[str, schema.Measured]]:
    """The parameters that come from columns, and the outputs that were measured."""
    inputs = {
        name: read_table(schema.Column, raw, f"parameters.{name}")
        for name, raw in file.parameters.items()
        if isinstance(raw, dict) and "column" in raw
    }
    measured = {}
    for name, raw in file.measured.items():
        field = f"measured.{quoted(name)[1:-1]}"
        source = read_table(schema.Measured, raw, field)
        if planned and source.sigma is None:
            message = "is missing, and a plan needs it. Add the standard deviation of one reading."
            raise StudyError(message, f"{field}.sigma")
        measured[name] = with_first_column(source, field)
    return inputs, measured


def named_files(table: schema.DataTable, folder: Path) -> list[Path]:
    """The names and patterns in `file`."""
    names = [table.file] if isinstance(table.file, str) else table.file or []
    return [folder / name for name in names if name]


def _choices(table: schema.DataTable) -> dict[str, list[Choice]]:
    found = {}
    for name, raw in table.select.items():
        listed = raw if isinstance(raw, list) else [raw]
        found[name] = [choice for choice in listed if isinstance(choice, Choice)]
        if not listed or len(found[name]) < len(listed):
            raise StudyError(
                'needs the text of the rows to keep, as in "P3" or ["P3", "P8"].',
                f"data.select.{quoted(name)[1:-1]}",
            )
    return found


def _label(table: schema.DataTable, is_fit: bool) -> str | None:
    """The column of text that a sweep carries into its results."""
    if table.label is None and not is_fit and table.group_by in (FILE, BLOCK):
        return str(table.group_by)
    return table.label


def read_data(
    table: schema.DataTable,
    paths: Sequence[Path],
    inputs: dict[str, schema.Column],
    measured: dict[str, schema.Measured],
    record: schema.RecordTable | None = None,
    planned: bool = False,
) -> Data:
    """If `planned`, the lines are load steps, which need no reading yet."""
    gauges, is_test = one_column_each(measured), planned or bool(measured)
    sources: dict[str, schema.Column] = {**gauges, **inputs}
    fields = {name: _field(name, inputs) for name in sources}
    wanted = [Wanted(s.column, stated_unit(s, fields[n]), fields[n]) for n, s in sources.items()]
    # A column that is also a parameter or an output has the unit that is given there.
    stated = {str(each.column): each.unit for each in wanted}
    for key in ("force", "motion") if record else ():
        column = getattr(record, key)
        wanted.append(Wanted(column, stated.get(str(column)), f"record.{key}"))
    layout = Layout(table.sheet, table.decimal, table.delimiter, table.header, table.encoding)
    label, files = _label(table, is_test), find_files(paths)
    if is_test or table.group_by in (FILE, BLOCK):
        text, texts = (
            (table.group_by, "data.group_by"),
            [Wanted(label, None, _LABEL)] if label is not None else [],
        )
    else:
        text, texts = (label, _LABEL), []
    found = read_readings(
        files, wanted, text[0], layout, text[1], select=_choices(table), texts=texts
    )
    path = describe(files)
    values = {name: found.values[field] for name, field in fields.items()}

    usable = np.ones(len(found.lines), bool)
    for name in inputs:
        usable &= ~np.isnan(values[name])
    course = np.array([found.values[f"record.{key}"] for key in ("force", "motion") if record])
    if record:
        usable &= ~np.isnan(course).any(axis=0)
    if is_test and found.groups is not None:
        usable &= np.array([group != "" for group in found.groups], bool)
    if gauges and not (planned and inputs):  # A line on which only some were read loses nothing.
        usable &= ~np.isnan([values[name] for name in gauges]).all(axis=0)
    if not usable.any():
        raise StudyError("holds no complete reading. Fill in its empty cells.", file=path)
    units = {name: found.units[field] for name, field in fields.items()}
    named = FILE in (table.group_by, label, *table.select)
    data = Data(
        path,
        values,
        units,
        found.groups if is_test else None,
        found.lines,
        {},
        course if record else None,
        found.files,
        found.file,
        files if named or len(found.files) > 1 else (),
        found.noun,
    )
    if not usable.all():
        warn(
            f"{path}: {np.sum(~usable)} reading(s) with an empty cell, -, n/a or nan left out, "
            f"the first on {data.place(int(np.argmin(usable)))}."
        )
    data = data.only(usable)
    if label is not None:
        name, codes = as_name(label), dict[str, int]()
        cells = compress(found.texts[_LABEL], usable)
        data.values[name] = np.array([codes.setdefault(x, len(codes)) for x in cells], float)
        data.texts[name] = Catalogue(f"the column {name}", tuple(codes))
    return joined(data, measured)


def read_steps(
    table: schema.DataTable,
    paths: Sequence[Path],
    inputs: dict[str, schema.Column],
    measured: dict[str, schema.Measured],
    record: schema.RecordTable | None,
) -> Data | None:
    """A plan's load steps, with the gauges' readings if the table has any yet."""
    gauges = {name: source for name, source in measured.items() if has_column(source)}
    if gauges:
        with suppress(StudyError):  # What is wrong with the steps themselves is met again below.
            data = read_data(table, paths, inputs, gauges, record, planned=True)
            if any(np.isfinite(data.values[name]).any() for name in gauges):
                return data
    return read_data(table, paths, inputs, {}, planned=True) if inputs else None


def check_label(file: schema.File, has_readings: bool) -> None:
    if file.data is None or (label := _label(file.data, bool(file.measured))) is None:
        return
    if file.measured:
        raise StudyError("is for a sweep. A fit names its specimens with group_by.", "data.label")
    if not has_readings:
        raise StudyError('is missing, and label needs it. Add file = "...".', "data.file")
    name = as_name(label)
    if name in ("row", "status", *RESERVED, *file.parameters, *(file.outputs or ())):
        raise StudyError(
            f"its column would be called {quoted(name)}, which is taken. Rename one of them.",
            "data.group_by" if file.data.label is None else _LABEL,
        )


def declare_columns(
    data: Data | None,
    inputs: dict[str, schema.Column],
    measured: dict[str, schema.Measured],
    scope: Scope,
) -> None:
    """Tell the scope each column's unit: the file's, or before it is read, the study's."""
    for name, column in [*inputs.items(), *measured.items()]:
        stated = stated_unit(column, _field(name, inputs))
        if unit := data.units.get(name, stated) if data else stated:
            scope.units.append(unit)
            scope.written[name] = unit
            if name in inputs:
                scope.dimensions[name] = Inferred(unit.dimension, True, unit.angle)
            if name in inputs and data:
                scope.columns[name] = (
                    f"{name} is in {quoted(unit.text)}: see {data.path}, column "
                    f"{quoted(column.column)}, from {data.place(0)}."
                )


def check_units(data: Data, sources: Mapping[str, schema.Column], scope: Scope) -> None:
    """Each column's unit must suit the parameter or output that it stands for."""
    for name, source in sources.items():
        if name not in data.units:  # a gauge that is only planned
            continue
        unit, need = data.units[name], scope.dimensions[name]
        column = f"column {quoted(source.column)}"
        if unit is None and (hint := _UNIT_IN_NAME.search(str(source.column))):
            raise StudyError(
                f'its name suggests a unit, which is not read. Add unit = "{hint[1]}" to {name}.',
                column,
                data.path,
            )
        if unit is None and need.dimension not in (None, PURE):
            warn(f"{data.path}: {column} has no unit, so {name} is taken as SI. Add a unit key.")
        elif unit is not None and need.sure and unit.dimension != need.dimension:
            raise StudyError(
                f"{quoted(unit.text)} is {unit.dimension}, but {name} is {need.dimension}. "
                "Check the column and its unit.",
                f"{column}, from {data.place(0)}",
                data.path,
            )
