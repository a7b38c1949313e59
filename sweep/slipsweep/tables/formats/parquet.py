"""Read columns of a Parquet file."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from slipsweep.errors import StudyError, quoted
from slipsweep.tables.column_names import locate, tidy
from slipsweep.tables.column_units import in_si, label_of, unit_in_effect
from slipsweep.tables.numbers import decimal_mark, is_missing, to_numbers
from slipsweep.tables.records import (
    CellColumn,
    Layout,
    Readings,
    Request,
    check_size,
    stored,
)


def from_parquet(data: bytes, asked: Request, layout: Layout, strict: bool = False) -> Readings:
    with _as_bad_input():
        return _read(data, asked, layout, strict)


def parquet_headings(data: bytes) -> tuple[list[str], list[str]]:
    """The fields' names, and their units."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    with _as_bad_input():
        schema = pq.read_schema(pa.BufferReader(data))
        return list(schema.names), _labels(schema)


def _labels(schema: Any) -> list[str]:
    return [label_of((field.metadata or {}).get(b"unit", b"").decode()) for field in schema]


@contextmanager
def _as_bad_input() -> Iterator[None]:
    import pyarrow as pa

    try:
        yield
    except StudyError:
        raise
    except (pa.ArrowException, OSError, ValueError, OverflowError) as error:
        raise StudyError(f"cannot be read as Parquet ({quoted(error)}). Write it again.") from None


def _read(data: bytes, asked: Request, layout: Layout, strict: bool) -> Readings:
    import pyarrow as pa
    import pyarrow.parquet as pq

    file = pq.ParquetFile(pa.BufferReader(data), page_checksum_verification=True)
    meta, schema = file.metadata, file.schema_arrow
    unpacked = sum(meta.row_group(i).total_byte_size for i in range(meta.num_row_groups))
    check_size(meta.num_rows, unpacked=unpacked)
    if not meta.num_rows:
        raise StudyError("has no readings. Add some.")
    labels = _labels(schema)
    lines = range(1, meta.num_rows + 1)
    # A text that is stored once may fill every row, so it stays packed until its size is known.
    texts = [field.name for field in schema if _is_text(field.type)]
    file = pq.ParquetFile(
        pa.BufferReader(data), read_dictionary=texts, page_checksum_verification=True
    )

    def load(name: str | int, field: str) -> tuple[int, Any]:
        place = locate(name, field, schema.names, labels, "the schema")
        own = schema.names[place]  # which several columns may have
        table = file.read([own])
        array = table.column(
            table.schema.get_all_field_indices(own)[schema.names[:place].count(own)]
        )
        if len(array) != len(lines):
            raise ValueError("a column is cut short")
        array.validate(full=True)
        check_size(0, unpacked=sum(map(_text_bytes, array.chunks)))
        return place, array

    readings = Readings({}, {}, None, np.array(lines))
    for want in asked.numbers:
        place, array = load(want.column, want.field)
        unit = unit_in_effect(want, schema.names[place], labels[place], "the schema")
        column = CellColumn(tidy(schema.names[place]), want.field, [], lines, "row")
        readings.values[want.field] = in_si(_numbers(array, column, layout, strict), unit, column)
        readings.units[want.field] = unit
    cells = {want.field: _cells(load(want.column, want.field)[1]) for want in asked.texts}
    return readings._replace(texts={key: list(map(str, own)) for key, own in cells.items()})


def _is_text(kind: Any) -> bool:
    import pyarrow as pa

    return kind in (pa.string(), pa.large_string(), pa.binary(), pa.large_binary())


def _text_bytes(chunk: Any) -> int:
    import pyarrow as pa
    import pyarrow.compute as pc

    if not (pa.types.is_dictionary(chunk.type) and _is_text(chunk.type.value_type)):
        return 0
    return int(pc.sum(pc.binary_length(chunk.dictionary).take(chunk.indices)).as_py() or 0)


def _numbers(array: Any, column: CellColumn, layout: Layout, strict: bool) -> np.ndarray:
    import pyarrow as pa

    if pa.types.is_decimal(array.type):
        return np.array([np.nan if v is None else float(v) for v in array.to_pylist()])
    if not (pa.types.is_integer(array.type) or pa.types.is_floating(array.type)):
        column = column._replace(cells=_cells(array))
        if strict:  # Parquet's writers put words such as "nan" for an empty cell.
            column = column._replace(cells=["" if is_missing(x) else x for x in column.cells])
        return to_numbers(column, layout.decimal or decimal_mark([column], [], None), strict)
    values = array.cast(pa.float64(), safe=False)
    for index in np.flatnonzero(np.isinf(values.fill_null(0.0).to_numpy()))[:1]:
        raise column.error(
            index, f"{values[index]} is not a number. Make it null to leave the reading out."
        )
    return np.asarray(values.to_numpy())


def _cells(array: Any) -> list[str]:
    def text(value: object) -> str:
        if isinstance(value, float):
            return stored(value) if np.isfinite(value) else str(value)
        return "" if value is None else str(value).strip()

    return [text(value) for value in array.to_pylist()]
