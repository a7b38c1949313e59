"""The first rows of a folder that failed, and why."""

from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np

from slipsweep.engine.plan import Plan
from slipsweep.engine.solving.reasons import reason
from slipsweep.engine.solving.solver import Solver
from slipsweep.store.columns import STATUSES
from slipsweep.store.results import Results
from slipsweep.study.study import Study


def first_failures(
    study: Study, path: Path, device: str | None, precision: str
) -> list[tuple[int, str, str]]:
    """For each status but `ok`: the first row that has it, that status, and the reason."""
    results = Results(path, thorough=False)

    def first(status: str, index: int) -> Iterator[int]:
        if study.keep is None:
            table = results.part(index, ["row", "status"])
            yield table["row"][table["status"].cast("string").index(status).as_py()].as_py()
        # A filter stores no failed row, so that part is solved again.
        plan, rows = Plan(study), results.manifest.part(index)
        if not plan.boxes:
            yield from among(plan, rows, status)
        yield from sorted(
            int(box.rows.in_whole(np.array([row]))[0])
            for box in plan.boxes
            if (own := box.rows.within(rows))
            for row in islice(among(box, own, status), 1)
        )

    def among(plan: Plan, rows: range, status: str) -> Iterator[int]:
        for chunk in Solver(plan, device, precision=precision).chunks(rows):
            yield from chunk.rows[chunk.status == STATUSES.index(status)][:1].tolist()

    found = []
    for status in STATUSES[1:]:
        parts = [index for index, own in results.receipts.items() if own.counts.get(status)]
        if parts and (row := next(first(status, min(parts)), None)) is not None:
            found.append((row, status, reason(study, row, status, device)))
    return sorted(found)
