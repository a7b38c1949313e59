"""The rows that no other beats."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from slipsweep.activity import doing
from slipsweep.report.display import labelled, number
from slipsweep.report.figures import panels
from slipsweep.report.page import markup
from slipsweep.report.page.scales import scale_for, unit_of
from slipsweep.report.page.survey import SEED, Survey
from slipsweep.study.study import Study

MOST_LINES = 40
MOST_POINTS = 20_000
MOST_PANELS = 4
HINT = (
    "To see the rows that no other beats, name the objectives: "
    "slipsweep report DIR -o FILE.html --min A --max B."
)


@doing("drawing")
def show_front(
    study: Study, found: Survey, best: pa.Table, minimize: Sequence[str], maximize: Sequence[str]
) -> list[str]:
    aims = [f"low {name}" for name in minimize] + [f"high {name}" for name in maximize]
    names = list(dict.fromkeys([*minimize, *maximize]))
    best = best.sort_by([(names[0], "ascending" if minimize else "descending")])
    pieces = [
        markup.paragraph(
            f"{len(best):,} of the {found.count:,} stored ok rows are beaten by no other for "
            f"{' and '.join(aims)}. The front is exact."
        )
    ]
    drawn = [name for name in names if name in found.sample]
    if len(drawn) > 1 and len(best):
        pieces.append(_picture(study, found, best, drawn))
    if len(best) > MOST_LINES:
        pieces.append(
            markup.paragraph(
                f"Here are {MOST_LINES} of them, evenly from end to end. "
                "slipsweep pareto gives them all."
            )
        )
        best = best.take(np.linspace(0, len(best) - 1, MOST_LINES).round().astype(int))
    units = {n: unit_of(study, found, n) for n in found.sample if n in best.column_names}
    header = ["row", *(labelled(name, unit) for name, unit in units.items())]
    lines = [
        [str(row["row"]), *(number(row[name], unit, 5) for name, unit in units.items())]
        for row in best.to_pylist()
    ]
    return [*pieces, markup.table(header, lines, range(len(header)))]


def _some(count: int) -> np.ndarray:
    return np.random.default_rng(SEED).choice(count, min(count, MOST_POINTS), replace=False)


def _picture(study: Study, found: Survey, best: pa.Table, names: list[str]) -> str:
    first, others = names[0], names[1 : MOST_PANELS + 1]
    scales = {n: scale_for(n, unit_of(study, found, n), *found.ranges[n]) for n in [first, *others]}
    behind, ahead = _some(len(found.rows)), _some(len(best))
    rest = {n: scale.place(found.sample[n][behind]) for n, scale in scales.items()}
    front = {n: scale.place(best[n].to_numpy()[ahead]) for n, scale in scales.items()}
    figure, axes = panels(len(others), height=3.6)
    for name, panel in zip(others, axes, strict=True):
        panel.plot(rest[first], rest[name], ".", color="0.75", markersize=3)
        panel.plot(front[first], front[name], "o", color="C3", markersize=4)
        scales[first].mark(panel.xaxis)
        scales[name].mark(panel.yaxis)
    red = "the front" if len(ahead) == len(best) else f"{len(ahead):,} random rows of the front"
    grey = "the other ok rows" if len(behind) == found.count else f"{len(behind):,} random ok rows"
    caption = f"Red is {red}, and grey is {grey}."
    if len(names) > len(scales):
        caption += f" Only the first {len(scales)} objectives are drawn."
    return markup.picture(figure, "The front", caption)
