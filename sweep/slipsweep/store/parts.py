"""Write one Parquet part, with the settings that were measured to be fastest."""

import base64
import inspect
from collections.abc import Collection, Mapping
from contextlib import suppress
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from slipsweep.store.columns import Chunk, coded, to_batch

ROW_GROUP = 1 << 15
GROUP_POINTS = 1 << 18  # of all lists together, where that makes a group of fewer rows
# Large pages are quicker to write. Older versions of PyArrow have no such setting.
_PAGES = (
    {"max_rows_per_page": 1 << 17}
    if "max_rows_per_page" in inspect.signature(pq.ParquetWriter).parameters
    else {}
)


class PartWriter:
    """`repeating` names the columns that compress well. Outputs do not, so they are left raw."""

    def __init__(
        self,
        sink: Path,
        schema: pa.Schema,
        repeating: Collection[str],
        texts: Mapping[str, pa.Array] | None = None,
    ) -> None:
        self._schema, self._texts = schema, texts or {}
        self._pending: list[pa.RecordBatch] = []
        paths = {x.name: x.name + ".list.element" * pa.types.is_list(x.type) for x in schema}
        self._writer = pq.ParquetWriter(
            sink,
            coded(schema, self._texts),
            use_dictionary=["status", *self._texts],
            compression={paths[x]: "lz4" if x in repeating else "none" for x in schema.names},
            column_encoding={"row": "DELTA_BINARY_PACKED"},
            write_statistics=["row"],
            write_batch_size=1 << 17,
            store_schema=False,
            **_PAGES,
        )
        # Readers are told of plain text, not of the coded columns that are quick to write.
        stored = base64.b64encode(schema.serialize().to_pybytes())
        self._writer.add_key_value_metadata({"ARROW:schema": stored})

    def write(self, chunk: Chunk) -> int:
        """Gives the number of rows stored."""
        # The solver reuses a chunk's memory, so one that must wait for others is copied.
        points = sum(x.shape[1] for x in chunk.values.values() if x.ndim > 1)
        group = min(ROW_GROUP, GROUP_POINTS // max(points, 1))
        waits = len(chunk.rows) < group
        self._pending.append(to_batch(chunk.copy() if waits else chunk, self._schema, self._texts))
        if sum(map(len, self._pending)) >= group:
            self._flush()
        return len(chunk.rows)

    def _flush(self) -> None:
        if self._pending:
            self._writer.write_table(pa.Table.from_batches(self._pending))
            self._pending.clear()

    def __enter__(self) -> "PartWriter":
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        if failure is None:
            self._flush()
            self._writer.close()
        else:
            with suppress(OSError):
                self._writer.close()
            self._writer.is_open = False
