"""How each output is spread over the rows."""

import numpy as np
from matplotlib.axes import Axes

from slipsweep.activity import doing
from slipsweep.report.display import number
from slipsweep.report.figures import panels
from slipsweep.report.page import markup
from slipsweep.report.page.scales import scale_for, unit_of
from slipsweep.report.page.survey import Survey
from slipsweep.study.study import Study

MOST_HISTOGRAMS = 12


@doing("drawing")
def distributions(study: Study, found: Survey, names: list[str]) -> list[str]:
    if found.count == 1:
        units = {name: unit_of(study, found, name) for name in names}
        lines = [[n, number(found.ranges[n][0], unit), unit.text] for n, unit in units.items()]
        return [markup.table(["output", "value", "unit"], lines, [1])]
    header = ["output", "minimum", "5 %", "median", "95 %", "maximum", "unit"]
    pieces = [
        markup.table(header, [_line(study, found, name) for name in names], range(1, 6)),
        markup.paragraph(
            f"Minima and maxima are exact. Percentiles and pictures are of {found.basis}."
        ),
    ]
    varying = [name for name in names if found.varies(name)]
    if constant := [name for name in names if name not in varying]:
        pieces.append(markup.paragraph(f"The same in those rows: {', '.join(constant)}."))
    if shown := varying[:MOST_HISTOGRAMS]:
        figure, axes = panels(len(shown), 3 if len(shown) > 4 else 2)
        figure.set_figwidth(min(figure.get_figwidth(), 10))
        for name, panel in zip(shown, axes, strict=True):
            _histogram(study, found, name, panel)
        caption = "The share of rows in each range of values."
        if len(varying) > len(shown):
            caption += f" Only the first {len(shown)} of {len(varying):,} outputs are drawn."
        pieces.append(markup.picture(figure, "Histograms", caption))
    return pieces


def _known(found: Survey, name: str) -> np.ndarray:
    values: np.ndarray = found.sample[name][np.isfinite(found.sample[name])]
    return values


def _line(study: Study, found: Survey, name: str) -> list[str]:
    unit, values, (low, high) = unit_of(study, found, name), _known(found, name), found.ranges[name]
    middle = [np.nan] * 3
    if len(values):
        # Of halves, whose differences cannot overflow.
        middle = (2 * np.quantile(values / 2, [0.05, 0.5, 0.95])).tolist()
    return [name, *(number(x, unit, 5) for x in (low, *middle, high)), unit.text]


def _histogram(study: Study, found: Survey, name: str, panel: Axes) -> None:
    values = _known(found, name)
    scale = scale_for(name, unit_of(study, found, name), values.min(), values.max())
    places = scale.place(values)
    low, start, end, high = np.quantile(places, [0, 0.01, 0.99, 1])
    # A few rows near buckling would squeeze all the others into one bar.
    if len(places) >= 200 and 1e-9 * max(abs(start), abs(end)) < end - start < (high - low) / 10:
        low, high = start, end
        panel.set_title("without the lowest and highest 1 %", fontsize="small")
    bins = int(np.clip(np.sqrt(len(places)), 8, 50))
    counts, edges = np.histogram(places, bins, (low, high))
    panel.stairs(100 * counts / len(places), edges, fill=True)
    panel.set_ylabel("rows [%]")
    scale.mark(panel.xaxis)
