"""Run a sweep into memory."""

from collections.abc import Iterable
from contextlib import closing

import pyarrow as pa

from slipsweep.engine.plan import Plan
from slipsweep.engine.running.worker import solutions
from slipsweep.engine.solving.solver import Sifted
from slipsweep.engine.threads import for_each
from slipsweep.errors import StudyError, located
from slipsweep.store.columns import schema_of, texts_of, to_batch
from slipsweep.store.lists import lengthened, long_columns
from slipsweep.study.study import Study

MOST_CELLS = 10**9


def in_memory(
    study: Study, device: str | None, precision: str, long: str | None = None
) -> pa.Table:
    if long is None:
        _require_room(study, study.curves.cells(study.columns))
        return _solved(study, device, precision)
    with located(file=study.path):
        columns = long_columns(study.curves, long, study.columns, named=False)
    points = study.curves.points[long].steps
    _require_room(study, study.curves.cells(study.columns) + points * len(columns))
    return pa.concat_tables(lengthened(_solved(study, device, precision).select(columns), points))


def _require_room(study: Study, cells: int) -> None:
    if study.keep is None and study.rows * cells > MOST_CELLS:
        raise StudyError(
            f"{study.rows:,} rows are too many to hold in memory. Use run.", file=study.path
        )


def _solved(study: Study, device: str | None, precision: str) -> pa.Table:
    schema, texts, plan = schema_of(study), texts_of(study), Plan(study)
    small = plan.is_small() and not plan.boxes
    size = plan.batch_rows(plan.chunk_target) if small else plan.part_rows
    parts = [range(start, min(start + size, study.rows)) for start in range(0, study.rows, size)]
    batches: dict[int, list[pa.RecordBatch]] = {}

    def keep(part: tuple[int, Iterable[Sifted]], _: object) -> None:
        batches[part[0]] = [to_batch(x.chunk.copy(), schema, texts).cast(schema) for x in part[1]]

    with closing(solutions(plan, parts, device, precision)) as solved:
        for_each(enumerate(solved), keep)
    return pa.Table.from_batches([batch for i in range(len(parts)) for batch in batches[i]], schema)
