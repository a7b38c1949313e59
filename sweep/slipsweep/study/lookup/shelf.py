"""The catalogue entries that one study uses, and the copy of them that its results keep.

With that copy, results outlive the user's file, and any later correction of a bundled table.
"""

import json
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from pydantic import BaseModel, Field, TypeAdapter

from slipsweep.errors import StudyError, located, nearest, quoted
from slipsweep.study.keys import schema
from slipsweep.study.keys.checking import given_keys, read_table
from slipsweep.study.lookup.catalogue import BUNDLED, Attribute, Catalogue, bundled, read_catalogue
from slipsweep.study.lookup.extracts import DRAWS_COPY, Extract, read_extracts
from slipsweep.tables import EntryKeys, Layout
from slipsweep.tables.column_units import unit_of_label
from slipsweep.tables.records import MAX_BYTES
from slipsweep.text import read_bytes

COPY = "_catalogues.json"

# By the field that chose them, such as "parameters.timber" or "layers[2].section". What was taken
# from a fit goes by its parameter's bare name.
Catalogues = Mapping[str, Catalogue | Extract]


class Shelf:
    """`kept` stands in for the tables themselves."""

    def __init__(self, folder: Path, kept: Catalogues | None) -> None:
        self._folder, given = folder, (kept or {}).items()
        self._kept = {field: x for field, x in given if isinstance(x, Catalogue)}
        self._extracts = {name: x for name, x in given if isinstance(x, Extract)}
        self.used: dict[str, Catalogue] = {}

    def parameters(self, raw: Mapping[str, object]) -> dict[str, Catalogue]:
        """The choices of each catalogue parameter."""
        found = {}
        for name, entry in raw.items():
            if isinstance(entry, dict) and "catalogue" in entry:
                field = f"parameters.{quoted(name)[1:-1]}"
                if isinstance(entry.get("choose"), str):
                    entry = entry | {"choose": [entry["choose"]]}
                table = read_table(schema.Choice, entry, field)
                with located(f"{field}.catalogue"):
                    whole = self._kept.get(field) or self._open(table, field)
                with located(f"{field}.choose"):
                    chosen = whole.choose(table.choose) if table.choose else whole
                found[name] = self.used[field] = chosen
        return found

    def entry(self, source: str, name: str, field: str) -> Catalogue:
        """One entry of a bundled catalogue."""
        whole = self._kept.get(field) or bundled(source)
        if not whole.matching(name):
            raise whole.unknown(name)
        self.used[field] = whole.choose([name])
        return self.used[field]

    def extracts(self, tables: Mapping[str, schema.FromFit]) -> dict[str, Extract]:
        """For each parameter that is drawn from a fit."""
        kept = self._extracts
        if all(name in kept and kept[name].answers(x) for name, x in tables.items()):
            return {name: kept[name] for name in tables}
        from slipsweep.study.lookup.fits import take_extracts  # It needs PyArrow.

        return take_extracts(tables, self._folder)

    def _open(self, table: schema.Choice, field: str) -> Catalogue:
        name, path = table.catalogue, self._folder / table.catalogue
        if name in BUNDLED:
            for key in sorted(given_keys(table) - {"catalogue", "choose"}):
                raise StudyError(f"{key} is for a table of your own. Remove it.")
            return bundled(name)
        if name.isalpha() and len(name) < 100 and not path.is_file():
            raise StudyError(
                f"{quoted(name)} is no file and no bundled catalogue. {nearest(name, BUNDLED)}"
            )
        layout = Layout(table.sheet, table.decimal, table.delimiter, table.header, table.encoding)
        try:
            return read_catalogue(
                path, layout, EntryKeys(table.names, table.units, table.choose or ())
            )
        except StudyError as error:
            raise StudyError(error.message, f"{field}.{error.field or 'catalogue'}") from None


class _Copied(BaseModel):
    source: str
    names: list[str] = Field(min_length=1)
    units: dict[str, str | None]
    values: dict[str, list[float | None]]


def as_copy(catalogues: Mapping[str, Catalogue]) -> bytes:
    """Values are in SI. A unit is kept for its dimension."""
    stored = {
        field: {
            "source": Path(x.source).name,
            "names": x.names,
            "units": {key: unit and unit.text for key, (_, unit) in x.columns.items()},
            "values": {
                key: [None if np.isnan(value) else value for value in values.tolist()]
                for key, (values, _) in x.columns.items()
            },
        }
        for field, x in catalogues.items()
    }
    return json.dumps(stored).encode()


def read_copy(folder: Path) -> dict[str, Catalogue]:
    content = read_bytes(folder / COPY, 4 * MAX_BYTES)
    try:
        stored = TypeAdapter(dict[str, _Copied]).validate_json(content)
        return {field: _restored(x) for field, x in stored.items()}
    except (ValueError, KeyError):
        raise StudyError("cannot be understood.", file=folder / COPY) from None


def _restored(stored: _Copied) -> Catalogue:
    columns = {
        key: Attribute(
            np.array(stored.values[key], float).reshape(len(stored.names)),
            None if unit is None else unit_of_label(unit),
        )
        for key, unit in stored.units.items()
    }
    return Catalogue(stored.source, tuple(stored.names), columns)


def beside(study: Path) -> Catalogues | None:
    """For a folder's own copy of a study: the user's tables and fits, which lie elsewhere."""
    if study.name != "_study.toml" or not study.with_name(COPY).is_file():
        return None
    own = {field: x for field, x in read_copy(study.parent).items() if x.source not in BUNDLED}
    return {**own, **(read_extracts(study.parent) if study.with_name(DRAWS_COPY).is_file() else {})}
