"""Read one load-slip record for each specimen."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from slipsweep.errors import StudyError, located, quoted, warn
from slipsweep.formulas.dimensions import FORCE, LENGTH
from slipsweep.formulas.units import parse_unit
from slipsweep.tables import FILE, Layout, Readings, Wanted, read_readings
from slipsweep.tables.files import short_names
from slipsweep.tables.remedies import as_options

_KINDS = {"--force": (FORCE, "kN"), "--slip": (LENGTH, "mm")}
# The reader's remedies name the keys of a study, and here there is none.
_AS_OPTIONS = [
    (r"Give the column's `unit` in the study.*", "Give it with {unit}."),
    (r"the study gives", "{unit} gives"),
    (r"`unit` from the study", "{unit}"),
    (r"\bgroup_by = ", "--group-by "),
    (r"`?\bgroup_by\b`?", "--group-by"),
    (r", or else give positions without quotes", ""),
]


class RawRecord(NamedTuple):
    """In SI, for the whole specimen, and in the order of the file."""

    name: str
    force: np.ndarray
    slip: np.ndarray
    lines: np.ndarray


def wanted_column(column: str | int, unit: str | None, option: str) -> Wanted:
    with located(f"{option}-unit"):
        return Wanted(str(column), parse_unit(unit) if unit else None, option)


def read_records(
    files: Sequence[Path], wanted: Sequence[Wanted], group_by: str | None, layout: Layout
) -> list[RawRecord]:
    # A file's name may hold bytes that are no text, which Parquet would refuse.
    names = [name.encode("utf-8", "backslashreplace").decode() for name in short_names(files)]
    column = None if group_by == FILE else group_by
    found = [
        (name, record)
        for name, file in zip(names, files, strict=True)
        for record in _split(_read(file, wanted, column, layout), name, file)
    ]
    if len({record.name for _, record in found}) == len(found):
        return [record for _, record in found]
    return [record._replace(name=f"{name}: {record.name}") for name, record in found]


def _read(file: Path, wanted: Sequence[Wanted], group_by: str | None, layout: Layout) -> Readings:
    try:
        readings = read_readings(file, wanted, group_by, layout, "--group-by")
    except StudyError as error:
        message, field = error.message, error.field.replace("data.", "--").replace("_", "-")
        for pattern, option in _AS_OPTIONS:
            message = re.sub(pattern, option.format(unit=f"{field}-unit"), message)
        raise StudyError(as_options(message), field, error.file) from None
    for column, _, option in wanted:
        unit, (dimension, usual) = readings.units[option], _KINDS[option]
        if unit is None:
            remedy = f"Give it, as in {option}-unit {usual}."
            raise StudyError(f"column {quoted(column)} has no unit. {remedy}", option, file)
        if unit.dimension != dimension:
            raise StudyError(
                f"column {quoted(column)} is in {quoted(unit.text)}, which is not {dimension}. "
                "Check the column and its unit.",
                option,
                file,
            )
    return readings


def _split(readings: Readings, name: str, file: Path) -> list[RawRecord]:
    force, slip, lines = readings.values["--force"], readings.values["--slip"], readings.lines
    groups = readings.groups or [name] * len(lines)
    whole = np.isfinite(force) & np.isfinite(slip) & np.array([bool(x) for x in groups], bool)
    if not whole.any():
        raise StudyError("holds no complete reading. Fill in its empty cells.", file=file)
    if not whole.all():
        warn(
            f"{file}: {np.sum(~whole)} reading(s) with an empty cell left out, "
            f"the first on line {lines[~whole][0]}."
        )
    rows: dict[str, list[int]] = {group: [] for group in groups if group}
    for index in np.flatnonzero(whole):
        rows[groups[index]].append(int(index))
    return [RawRecord(group, force[own], slip[own], lines[own]) for group, own in rows.items()]
