"""A measured curve has a column for each of its points."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from slipsweep.errors import StudyError, quoted
from slipsweep.study.keys import schema

if TYPE_CHECKING:
    from slipsweep.study.parameters.data import Data


def has_column(source: schema.Measured) -> bool:
    """A gauge that is only planned has none."""
    return bool(source.model_fields_set & {"column", "columns"})


def no_column(field: str) -> StudyError:
    return StudyError(
        'is missing. Add column = "...", or for a curve columns = [...]. Before the test, sigma '
        "is enough for slipsweep plan.",
        f"{field}.column",
    )


def with_first_column(source: schema.Measured, field: str) -> schema.Measured:
    """Messages about an entry with `columns` name the first."""
    given = source.model_fields_set & {"column", "columns"}
    if not given and source.sigma is None:
        raise no_column(field)
    if len(given) > 1:
        raise StudyError("stands in place of column. Remove one of them.", f"{field}.columns")
    if source.columns and len(set(source.columns)) < len(source.columns):
        raise StudyError("lists a column twice. Give one for each point.", f"{field}.columns")
    return source.model_copy(update={"column": source.columns[0]}) if source.columns else source


def _parts(name: str, source: schema.Measured) -> dict[str, str | int]:
    return {f"{name}.columns[{i}]": x for i, x in enumerate(source.columns or (), 1)}


def one_column_each(measured: Mapping[str, schema.Measured]) -> dict[str, schema.Measured]:
    return {
        part: source.model_copy(update={"column": column})
        for name, source in measured.items()
        for part, column in (_parts(name, source) or {name: source.column}).items()
    }


def joined(data: "Data", measured: Mapping[str, schema.Measured]) -> "Data":
    """With the columns of each curve as one array [reading, point]."""
    values, units = dict(data.values), dict(data.units)
    for name, source in measured.items():
        if not (parts := _parts(name, source)):
            continue
        values[name] = np.stack([values.pop(part) for part in parts], axis=1)
        own = {column: units.pop(part) for part, column in parts.items()}
        units[name] = first = own[source.column]
        for column, unit in own.items():
            if (unit and unit.dimension) != (first and first.dimension):
                raise StudyError(
                    f"{quoted(source.column)} and {quoted(column)} have units of different kinds, "
                    "or only one has any. Check their headings, or add unit.",
                    f"measured.{name}.columns",
                )
    return replace(data, values=values, units=units)
