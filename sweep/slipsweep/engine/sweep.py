"""Run a sweep into a folder, or into memory."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import CancelledError
from dataclasses import dataclass
from pathlib import Path

import jax
import numpy as np
import pyarrow as pa

from slipsweep import __version__
from slipsweep.engine.solver import Solver
from slipsweep.engine.threads import for_each
from slipsweep.errors import StudyError
from slipsweep.store.columns import STATUSES, schema_of, to_batch
from slipsweep.store.folder import Folder
from slipsweep.store.parts import PartWriter
from slipsweep.study.study import Study

MOST_CELLS_IN_MEMORY = 10**9


@dataclass(frozen=True)
class Summary:
    """What `slipsweep.run` did: where the results are, and how many rows have each status."""

    path: Path
    rows: int
    counts: dict[str, int]
    seconds: float


def sweep(
    study: Study, path: Path, device: str | None, overwrite: bool, advance: Callable[[int], None]
) -> Summary:
    started, folder = time.perf_counter(), Folder(path)
    folder.check_free(overwrite)
    solver, schema = Solver(study, device), schema_of(study)
    versions = {"slipsweep": __version__, "jax": jax.__version__, "pyarrow": pa.__version__}
    manifest = {"rows": study.rows, "parts": solver.plan.parts, "versions": versions}
    folder.begin(manifest | {"device": solver.device.device_kind}, study.text)
    counts = []

    def write_part(index: int, stop: threading.Event) -> None:
        with folder.new_part(index) as file:
            writer = PartWriter(file, schema, study.axes)
            for chunk in solver.chunks(solver.plan.part(index)):
                if stop.is_set():
                    raise CancelledError
                writer.write(chunk)
                counts.append(chunk.counts())
                advance(len(chunk.rows))
                del chunk
            writer.close()

    for_each(range(solver.plan.parts), write_part)
    totals = dict(zip(STATUSES, np.sum(counts, axis=0).tolist(), strict=True))
    return Summary(path, study.rows, totals, time.perf_counter() - started)


def in_memory(study: Study, device: str | None) -> pa.Table:
    if study.rows * len(study.columns) > MOST_CELLS_IN_MEMORY:
        raise StudyError(
            f"{study.rows:,} rows are too many to hold in memory. Use run.", file=study.path
        )
    solver, schema = Solver(study, device), schema_of(study)
    batches: dict[int, pa.RecordBatch] = {}

    def solve(start: int, _: threading.Event) -> None:
        (chunk,) = solver.chunks(range(start, min(start + solver.rows, study.rows)))
        batches[start] = to_batch(chunk.copy(), schema).cast(schema)

    for_each(range(0, study.rows, solver.rows), solve)
    return pa.Table.from_batches([batches[start] for start in sorted(batches)], schema)
