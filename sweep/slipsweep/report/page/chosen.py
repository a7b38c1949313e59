"""The row that `report --row` names."""

from typing import Any, NamedTuple

import pyarrow.parquet as pq

from slipsweep.errors import StudyError
from slipsweep.store.results import Results


class ChosenRow(NamedTuple):
    number: int
    values: dict[str, Any]  # as the results hold it
    words: str


def chosen_row(results: Results, row: int) -> ChosenRow:
    study, manifest = results.study, results.manifest
    if study.structure is None and not study.outputs_on_curves:
        raise StudyError("there is no beam or curve to draw. Leave this out.", "--row")
    if not 0 <= row < manifest.rows:
        raise StudyError(f"there is no row {row}. Choose 0 to {manifest.rows - 1}.", "--row")
    index, stored = row // manifest.part_rows, []
    if results.receipts[index].stored:
        file = results.folder.part_file(index)
        stored = pq.read_table(file, filters=[("row", "==", row)]).to_pylist()
    if stored:
        values, words = stored[0], f"Row {row}"
    else:
        from slipsweep.engine.solving.single import solve_row  # It loads JAX.

        values, words = solve_row(study, row), f"Row {row}, which the filter did not keep"
    status = values["status"]
    return ChosenRow(row, values, words + f" ({status})" * (status != "ok"))
