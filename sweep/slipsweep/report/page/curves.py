"""The curves of one row, before those of some others."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow.parquet as pq
from matplotlib.figure import Figure

from slipsweep.activity import doing
from slipsweep.report.curves import draw_curves
from slipsweep.report.page import markup
from slipsweep.store.results import Results

MOST_OTHERS = 24


@doing("drawing")
def show_curves(
    results: Results, row: int, among: np.ndarray, values: Mapping[str, Any] | None = None
) -> list[str]:
    """All are numbers of stored ok rows, but for a `row` whose `values` are given."""
    if not results.study.outputs_on_curves:
        return []
    if values and values["status"] != "ok":
        return [markup.paragraph(f"Row {row} is {values['status']}, so it has no curves.")]
    chosen = np.random.default_rng(0).permutation(among[among != row])[:MOST_OTHERS]
    main, others = values or _lists(results, row), [_lists(results, int(x)) for x in chosen]
    figure = Figure(layout="constrained")
    height, notes = draw_curves(figure, results.study, main, others)
    figure.set_size_inches(10, height + 0.3)
    caption = f"Row {row}" + f", and in grey {len(others)} other ok row(s) at random" * bool(others)
    return [markup.picture(figure, "Curves", " ".join([f"{caption}.", *notes]))]


def _lists(results: Results, row: int) -> dict[str, Any]:
    study = results.study
    names = [*study.curves.points, *study.outputs_on_curves]
    with pq.ParquetFile(results.folder.part_file(row // results.manifest.part_rows)) as file:
        groups = range(file.num_row_groups)
        rows = [file.read_row_group(i, ["row"])["row"].to_numpy() for i in groups]
        group = next(i for i in groups if row in rows[i])
        at = int(np.searchsorted(rows[group], row))
        # One column at a time, since lists may be long.
        each = (file.read_row_group(group, [name], use_threads=False)[name] for name in names)
        found = {name: x[at].values for name, x in zip(names, each, strict=True)}
    # An absent output draws nothing.
    return {
        name: np.full(study.curves.stored_shape(name), np.nan) if x is None else np.array(x)
        for name, x in found.items()
    }
