"""A table of named entries: names in one column, and numbers in any of the others."""

import math
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from slipsweep.errors import StudyError, located, nearest, quoted
from slipsweep.formulas.units import Unit
from slipsweep.tables.column_names import matches, position, split, tidy
from slipsweep.tables.column_units import unit_in_effect, unit_of_label
from slipsweep.tables.entries.naming import given_place, likely_place, own_columns
from slipsweep.tables.entries.source import NAMES, EntrySource, open_entries
from slipsweep.tables.records import Layout, Wanted
from slipsweep.tables.to_readings import check_layout

MOST_ENTRIES, MOST_COLUMNS = 10_000, 200
# Tables of sections give second moments in "10^6 mm^4".
_MULTIPLE = re.compile(r"\s*[x×]?\s*(?:10\^|1[eE])\+?(-?[0-9]{1,2})(?![0-9])\s*[*x×·]?\s*(\S.*)")


class EntryKeys(NamedTuple):
    """What a study says of its catalogue, besides the layout."""

    names: str | int | None = None  # a heading, or a position from 1
    units: Mapping[str, str] = MappingProxyType({})
    choose: Sequence[str] = ()


class Entries(NamedTuple):
    names: list[str]
    lines: list[int]
    heading: str  # of the names
    columns: dict[str, tuple[np.ndarray, Unit | None]]  # in SI; NaN for an empty cell
    faults: dict[str, str]  # why each other column, such as one of remarks, gives no numbers
    notes: list[str]


def as_name(heading: str) -> str:
    """A heading as a formula can write it.

    >>> as_name("Unit weight [kN/m^3]")
    'Unit_weight'
    """
    name = re.sub(r"\W+", "_", split(heading)[0] or heading).strip("_")
    return name if name.isidentifier() else f"_{name}"


def read_entries(path: Path, layout: Layout, keys: EntryKeys) -> Entries:
    check_layout(layout)
    with located(file=path):
        table = open_entries(path, layout, keys.names)
        too_large = StudyError(f"is over {MOST_ENTRIES:,} rows or {MOST_COLUMNS} columns. Thin it.")
        if sum(bool(heading.strip()) for heading in table.headings) > MOST_COLUMNS + 1:
            raise too_large
        place, others, notes = _arrangement(table, keys)
        found = table.read([], place)
        if len(found.lines) > MOST_ENTRIES:
            raise too_large
        stated = _stated_units(table, others, keys.units)
    texts = [" ".join(name.split()) for name in found.texts[NAMES]]
    entries = Entries(texts, found.lines.tolist(), tidy(table.headings[place]), {}, {}, notes)
    names = [as_name(table.headings[i]) for i in others]
    for name, i in zip(names, others, strict=True):
        try:
            if names.count(name) > 1:
                raise StudyError(f"several columns are called {name}. Rename all but one.")
            label = table.labels[i] or split(table.headings[i])[1]
            units = stated.get(i) or (_units(label) if _MULTIPLE.fullmatch(label) else None)
            own = table.read([Wanted(i + 1, units[0] if units else None, "")], place)
            if len(own.lines) != len(found.lines):
                raise StudyError(f"the row under the heading {name} is unclear. Check its unit.")
            entries.columns[name] = own.values[""], units[1] if units else own.units[""]
        except StudyError as error:
            entries.faults[name] = error.message
    return entries


def _arrangement(table: EntrySource, keys: EntryKeys) -> tuple[int, list[int], list[str]]:
    """The place of the names, those of the properties, and what to warn of."""
    if keys.names is None:
        every = range(len(table.headings))
        measured = [i for key in keys.units for i in _called(table, every, key)]
        place, notes = likely_place(table, measured, keys.choose)
    else:
        place, notes = given_place(table, keys.names), []
    others, starts = own_columns(table, place)
    if keys.names is None or position(keys.names) != place + 1:
        again = matches(table.headings[place], table.headings, table.labels)
        other = "".join(f", or names = {i + 1} for the next" for i in again[1:2])
        if starts or other:
            notes.append(
                f"its headings come again from column {(starts or again[1:])[0] + 1}, and those "
                f"with the names in column {place + 1} are read. Set names = {place + 1} "
                f"under [data] to confirm this{other}."
            )
    return place, others, notes + table.trim(place)


def _called(table: EntrySource, places: Sequence[int], key: str) -> list[int]:
    """By a heading or its name in formulas. In a symbol, letter case always counts."""
    for fold in (str, str.casefold)[: 1 + (len(key) > 1)]:
        for form in (tidy, as_name):
            if found := [i for i in places if fold(form(table.headings[i])) == fold(tidy(key))]:
                return found
    return []


def _units(text: str) -> tuple[Unit, Unit]:
    """The unit of the cells, and the same without a power of ten before it."""
    multiple = _MULTIPLE.fullmatch(text)
    plain = unit_of_label(multiple[2] if multiple else text)
    scale = 10.0 ** int(multiple[1]) if multiple else 1.0
    return plain._replace(text=text, factor=plain.factor * scale), plain


def _stated_units(
    table: EntrySource, places: Sequence[int], units: Mapping[str, str]
) -> dict[int, tuple[Unit, Unit]]:
    found: dict[int, tuple[Unit, Unit]] = {}
    for key, text in units.items():
        with located(field := f"units.{quoted(key)[1:-1]}"):
            own, names = _called(table, places, key), [as_name(table.headings[i]) for i in places]
            if not own:
                raise StudyError(f"has no property {quoted(key)}. {nearest(key, names)}")
            if len(own) > 1 or own[0] in found:
                raise StudyError(
                    f"{quoted(key)} does not name a column of its own. Spell it as the heading "
                    "is, give it once, and rename any column with the same heading."
                )
            i, given = own[0], _units(text)
            found[i] = given
            heading, label = table.headings[i], table.labels[i]
            # Now, since a column's other faults show only when it is used.
            unit_in_effect(Wanted(key, given[0], field), heading, label, table.at)
            written = label or split(heading)[1]
            own_unit = _units(written) if _MULTIPLE.fullmatch(written) else given
            if not math.isclose(own_unit[0].factor, given[0].factor):
                raise StudyError(
                    f"the file gives the unit {quoted(written)}, but the study gives "
                    f"{quoted(text)}. Remove it from `units`, or correct the wrong one."
                )
    return found
