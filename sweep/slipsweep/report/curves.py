"""A row's outputs along their curves."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import FigureBase

from slipsweep.formulas.parsing import Call
from slipsweep.report.display import column_unit, labelled
from slipsweep.report.figures import Drawn, add_panels, plain, shortened
from slipsweep.study.study import Study

MOST_PANELS, MOST_MARKED = 24, 30


def draw_curves(
    figure: FigureBase, study: Study, row: Mapping[str, Any], others: Sequence[Mapping[str, Any]]
) -> Drawn:
    """Each row has its lists by name. `others` stand pale behind `row`."""
    outputs = study.outputs_on_curves
    shown, columns = outputs[:MOST_PANELS], min(len(outputs), 2)
    for panel, name in zip(add_panels(figure, len(shown), columns), shown, strict=True):
        pair = study.curves.along[name], name
        units = [column_unit(study, x, float(np.abs(row[x]).max())) for x in pair]
        for own in (*others, row):
            x, y = (np.asarray(own[n]) / unit.factor for n, unit in zip(pair, units, strict=True))
            order, marked = np.argsort(x), own is row and len(x) <= MOST_MARKED
            colour, width = ("C0", 1.8) if own is row else ("0.75", 0.7)
            panel.plot(x[order], y[order], ".-" if marked else "-", color=colour, linewidth=width)
        across, up = (
            plain(labelled(shortened(n, 30), x)) for n, x in zip(pair, units, strict=True)
        )
        panel.set(xlabel=across, ylabel=up)
        spacing = study.curves.points[pair[0]].expression
        if isinstance(spacing, Call) and spacing.operation == "~log" and min(row[pair[0]]) > 0:
            panel.set_xscale("log")
    notes = [f"These are the first {len(shown)} of {len(outputs)} curves."]
    return 2.5 * -(-len(shown) // columns), notes * (len(shown) < len(outputs))
