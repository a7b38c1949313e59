"""Read JSON: records, an array for each channel, or an array of rows, at any depth."""

import json
import math
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from slipsweep.errors import StudyError, listed, quoted
from slipsweep.tables.column_names import locate, matches, position
from slipsweep.tables.column_units import in_si, label_of, unit_in_effect
from slipsweep.tables.joining import as_blocks
from slipsweep.tables.numbers import decimal_mark, is_word, to_numbers
from slipsweep.tables.records import CellColumn, Layout, Readings, Request, Stored, check_size

_DEEPEST = 30
_POSITIONS = (
    "A position counts in an array of equally long rows, with no more columns than rows. "
    "Otherwise give each channel a key, and name it."
)


class _Found(NamedTuple):
    path: str
    columns: dict[str, list[Any]]
    units: dict[str, Any]
    constants: dict[str, Any]  # single values beside the arrays, such as a specimen's name
    ordered: bool = False  # whether its columns have positions

    def headings(self, name: str | int) -> list[str]:
        """As a name is written: alone, or after the keys that lead to it."""
        own = [*self.columns, *self.constants]
        whole = [f"{self.path}.{key}" for key in own]
        return whole if self.path and str(name).startswith(f"{self.path}.") else own

    def has(self, name: str | int) -> bool:
        headings = self.headings(name)
        if position(name) is not None and not self.ordered and name not in headings:
            return False
        return bool(matches(name, headings, [""] * len(headings)))


def parse_json(text: str, path: Path) -> Any:
    """None for text that is not meant as JSON. One record on each line is JSON too."""
    if not text[:1000].lstrip().startswith(("{", "[")):
        return None
    # Kept as text, a number is rounded once, and may be of any length.
    decoder = json.JSONDecoder(parse_float=Stored, parse_int=Stored, object_pairs_hook=_once)
    try:
        return decoder.decode(text)
    except json.JSONDecodeError as error:
        with suppress(ValueError, RecursionError):
            return [decoder.decode(line) for line in text.split("\n") if line.strip()]
        if path.suffix.lower() not in (".json", ".jsonl", ".ndjson"):
            return None
        raise StudyError(
            f"line {error.lineno} is not valid JSON ({error.msg}). Correct it, or export it again."
        ) from None
    except RecursionError:
        raise StudyError("is nested too deeply. Export it as CSV.") from None


def _once(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found = dict(pairs)
    if len(found) < len(pairs):
        seen: set[str] = set()
        for key, _ in pairs:
            if key in seen:
                raise StudyError(f"has the key {quoted(key)} twice in one object. Rename one.")
            seen.add(key)
    return found


def from_json(tree: Any, asked: Request, layout: Layout) -> Readings:
    tables = list(_tables(tree, "", {}, 0))
    fitting = [table for table in tables if _fits(table, asked)]
    if not fitting:
        names = dict.fromkeys(key for table in tables for key in table.columns)
        known = {w.column for w in asked.columns for table in tables if table.has(w.column)}
        for want in asked.columns:
            if want.column not in known:
                hint = listed(names) if position(want.column) is None else _POSITIONS
                raise StudyError(f"has no column {quoted(want.column)}. {hint}", want.field)
        raise StudyError("has these columns, but not as arrays in one object. Put them in one.")
    paths = [quoted(table.path) for table in fitting]
    named = any(
        matches(w.column, [*t.constants], [""] * len(t.constants))
        for t in fitting
        for w in asked.texts
    )
    if len(fitting) > 1 and not (asked.by_block or named):
        example = f"{fitting[0].path}.{asked.columns[0].column}"
        raise StudyError(
            f"has the columns in both {paths[0]} and {paths[1]}. Name them in full, as in "
            f'{quoted(example)}, or group by "_block" if they are specimens.'
        )
    return as_blocks([_read(table, asked, layout) for table in fitting], paths)


def _fits(table: _Found, asked: Request) -> bool:
    arrays = table._replace(constants={})
    return all(table.has(want.column) for want in asked.columns) and any(
        arrays.has(want.column) for want in asked.numbers or asked.texts
    )


def _read(table: _Found, asked: Request, layout: Layout) -> Readings:
    at, keys = quoted(table.path) if table.path else "the file", [*table.columns, *table.constants]
    chosen = {
        want.field: keys[
            locate(want.column, want.field, table.headings(want.column), [""] * len(keys), at)
        ]
        for want in asked.columns
    }
    sizes = {key: len(table.columns[key]) for key in chosen.values() if key in table.columns}
    if len(set(sizes.values())) > 1:
        counts = " and ".join(f"{size} of {quoted(key)}" for key, size in sizes.items())
        raise StudyError(
            f"{at} has {counts}. Make them as long as each other, with null for a gap."
        )
    lines = range(1, max(sizes.values()) + 1)
    check_size(len(lines))
    cells = {
        field: [*map(_text, table.columns.get(key) or [table.constants[key]] * len(lines))]
        for field, key in chosen.items()
    }
    columns = [
        CellColumn(chosen[w.field], w.field, cells[w.field], lines, "entry") for w in asked.numbers
    ]
    mark = layout.decimal or decimal_mark(columns, [], None)
    texts = {want.field: list(map(str, cells[want.field])) for want in asked.texts}
    found = Readings({}, {}, None, np.array(lines), texts, noun="entry")
    for want, column in zip(asked.numbers, columns, strict=True):
        label = label_of(_text(table.units.get(column.name)))
        unit = found.units[want.field] = unit_in_effect(want, column.name, label, at)
        found.values[want.field] = in_si(to_numbers(column, mark), unit, column)
    return found


def _text(value: Any) -> str:
    if isinstance(value, Stored):
        return value
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    return value.strip() if isinstance(value, str) else quoted(value)


def _is_array(node: Any) -> bool:
    return isinstance(node, list) and bool(node) and not isinstance(node[0], list | dict)


def _is_rows(node: Any) -> bool:
    return isinstance(node, list) and bool(node) and all(map(_is_array, node))


def _tables(node: Any, path: str, around: dict[str, Any], depth: int) -> Iterator[_Found]:
    """`around` is the object that holds `node`, which may name its columns and units."""
    if depth > _DEEPEST or not isinstance(node, list | dict) or not node:
        return
    holder = node if isinstance(node, dict) and "units" in node else around
    units = dict(holder["units"]) if isinstance(holder.get("units"), dict) else {}
    constants = {
        key: value
        for key, value in (node if isinstance(node, dict) else around).items()
        if not isinstance(value, list | dict)
    }
    columns: dict[str, list[Any]] = {}
    children: Iterable[tuple[Any, Any]] = (
        node.items() if isinstance(node, dict) else enumerate(node, 1)
    )
    if isinstance(node, dict):
        for key, value in children:
            if _is_array(value):
                columns[str(key)] = value
            elif channel := _channel(value):
                columns[str(key)], units[key] = channel
    elif _is_array(node):
        yield _Found(path, {"1": node}, {}, {}, ordered=True)
        return
    elif _is_rows(node):
        columns = _of_rows(node, around.get("columns"))
    elif all(isinstance(entry, dict) for entry in node):
        channels = {str(entry.get("name")): own for entry in node if (own := _channel(entry))}
        if len(channels) == len(node):
            columns = {key: own[0] for key, own in channels.items()}
            units |= {key: own[1] for key, own in channels.items()}
        else:
            keys = dict.fromkeys(key for entry in node for key in entry)
            check_size(len(node), len(node) * len(keys))
            nested = {k for entry in node for k, x in entry.items() if isinstance(x, list | dict)}
            columns = {key: [entry.get(key) for entry in node] for key in keys if key not in nested}
            children = children if nested else enumerate(())
    if columns:
        constants = {key: value for key, value in constants.items() if key not in columns}
        yield _Found(path, columns, units, constants, _is_rows(node))
    for key, child in () if _is_rows(node) else children:
        if not _is_array(child):
            outer = {"units": units} | (node if isinstance(node, dict) else {})
            yield from _tables(child, f"{path}.{key}".lstrip("."), outer, depth + 1)


def _channel(node: Any) -> tuple[list[Any], Any] | None:
    """The values and the unit of {"unit": "kN", "values": [...]}."""
    for key in ("values", "data") if isinstance(node, dict) else ():
        if _is_array(node.get(key)):
            return node[key], node.get("unit", node.get("units"))
    return None


def _of_rows(rows: list[list[Any]], names: Any) -> dict[str, list[Any]]:
    """Nothing, unless it is clear that each inner array is one reading."""
    if len({len(row) for row in rows}) > 1:
        return {}
    if not _is_array(names) or len(names) != len(rows[0]):
        if all(type(cell) is str and is_word(cell) for cell in rows[0]):
            names, *rows = rows
        elif len(rows[0]) > len(rows):  # It may as well be an array for each channel.
            return {}
        else:
            names = range(1, len(rows[0]) + 1)
    columns = dict(zip(map(str, names), map(list, zip(*rows, strict=True)), strict=False))
    return columns if len(columns) == len(names) else {}
