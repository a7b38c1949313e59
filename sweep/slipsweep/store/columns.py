"""The columns of a result, and their way from NumPy into Arrow. A name is computed as an index."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from slipsweep.store.lists import LIST, as_lists
from slipsweep.study.lookup.catalogue import Catalogue
from slipsweep.study.study import Study

# In the order of the kernels' status codes.
STATUSES = ("ok", "invalid", "buckled", "not_converged", "infeasible")
# The code of a good row that does not pass the filter. It is counted as "ok", and never stored.
REJECTED = len(STATUSES)
# A coded column repeats its list of names in each row group, which pays only for a short list.
MOST_CODED = 1 << 14


class Chunk(NamedTuple):
    rows: np.ndarray
    values: dict[str, np.ndarray]
    status: np.ndarray
    absent: frozenset[str] = frozenset()  # the columns that may be null in a good row

    def cut(self, rows: slice | np.ndarray) -> "Chunk":
        values = {name: column[rows] for name, column in self.values.items()}
        return Chunk(self.rows[rows], values, self.status[rows], self.absent)

    def copy(self) -> "Chunk":
        values = {name: column.copy() for name, column in self.values.items()}
        return Chunk(self.rows, values, self.status.copy(), self.absent)

    def stored(self, study: Study) -> "Chunk":
        """With a filter, only the good rows that pass it."""
        if study.keep is None:
            return self
        return self.cut(np.flatnonzero(self.status == 0))

    def counts(self) -> np.ndarray:
        """How many rows have each status."""
        bad = self.status[self.status != 0] if self.status.any() else self.status[:0]
        counts = np.bincount(bad, minlength=REJECTED)[:REJECTED]
        counts[0] = len(self.status) - counts.sum()
        return counts


def schema_of(study: Study) -> pa.Schema:
    """Only columns that can fail may hold nulls, since the others are faster to write."""
    kinds = dict.fromkeys(study.curves.along, LIST)
    numbers = [
        pa.field(name, pa.string(), name in study.outputs)
        if name in study.texts
        else pa.field(
            name,
            kinds.get(name, pa.float64()),
            name not in study.axes,
            {"unit": study.si_unit(name)},
        )
        for name in study.columns[1:-1]
    ]
    return pa.schema(
        [pa.field("row", pa.int64(), False), *numbers, pa.field("status", pa.string(), False)]
    )


def texts_of(study: Study) -> dict[str, pa.Array]:
    return {name: _strings(own.names) for name, own in study.texts.items()}


def as_numbers(texts: Mapping[str, Catalogue], name: str, column: pa.ChunkedArray) -> np.ndarray:
    """A stored column as it was computed: NaN for null, and an index for a name."""
    if pa.types.is_string(column.type):
        import pyarrow.compute as pc  # slow to load, and a run does without

        names = STATUSES if name == "status" else texts[name].names
        column = pc.index_in(column, _strings(names))
    return np.asarray(column.to_numpy(), float)


def coded(schema: pa.Schema, texts: Mapping[str, pa.Array]) -> pa.Schema:
    """The same, with each text as a small number and a list of names."""
    for name in (name for name, names in texts.items() if len(names) <= MOST_CODED):
        field = schema.field(name).with_type(pa.dictionary(pa.int32(), pa.string()))
        schema = schema.set(schema.get_field_index(name), field)
    status = pa.field("status", pa.dictionary(pa.int8(), pa.string()), False)
    return schema.set(len(schema) - 1, status)


def _array(kind: pa.DataType, values: np.ndarray, valid: np.ndarray | None = None) -> pa.Array:
    # No copy, and unlike `pa.array` no import of pandas.
    bits = None if valid is None else pa.py_buffer(np.packbits(valid, bitorder="little"))
    return pa.Array.from_buffers(kind, len(values), [bits, pa.py_buffer(values)])


def _strings(names: Sequence[str]) -> pa.Array:
    encoded = [name.encode() for name in names]
    ends = np.cumsum([0, *map(len, encoded)], dtype=np.int32)
    buffers = [None, pa.py_buffer(ends), pa.py_buffer(b"".join(encoded))]
    return pa.Array.from_buffers(pa.string(), len(names), buffers)


def to_batch(chunk: Chunk, schema: pa.Schema, texts: Mapping[str, pa.Array]) -> pa.RecordBatch:
    """The chunk under the coded schema. Whatever is not a finite number becomes null."""
    failures = chunk.status.any()
    arrays = [_array(pa.int64(), chunk.rows)]
    for field in list(schema)[1:-1]:
        values = chunk.values[field.name]
        if (names := texts.get(field.name)) is not None:
            known = np.isfinite(values) if field.nullable else None
            whole = values if known is None else np.where(known, values, 0)
            indices = _array(pa.int32(), whole.astype(np.int32), known)
            named = pa.DictionaryArray.from_arrays(indices, names, safe=False)
            arrays.append(named if len(names) <= MOST_CODED else named.dictionary_decode())
            continue
        if values.ndim > 1:
            arrays.append(as_lists(values))
            continue
        gaps = field.nullable and (failures or field.name in chunk.absent)
        valid = np.isfinite(values) if gaps else None
        arrays.append(_array(pa.float64(), values, valid))
    codes = _array(pa.int8(), chunk.status)
    arrays.append(pa.DictionaryArray.from_arrays(codes, _strings(STATUSES), safe=False))
    return pa.RecordBatch.from_arrays(arrays, schema=coded(schema, texts))
