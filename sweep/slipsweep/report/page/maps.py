"""Outputs over pairs of parameters, or along the only one that varies."""

from itertools import combinations, islice, zip_longest
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from slipsweep.activity import doing
from slipsweep.report.figures import panels
from slipsweep.report.page import markup
from slipsweep.report.page.inputs import parameter_tables
from slipsweep.report.page.scales import AxisScale, scale_for, unit_of
from slipsweep.report.page.survey import Survey
from slipsweep.study.study import Study

MOST_PICTURES = 8
MOST_PARAMETERS = 24
MOST_CELLS = 64
MOST_POINTS = 5000


class Bins(NamedTuple):
    """A parameter's range cut into cells, and the cell of each sampled row."""

    scale: AxisScale
    edges: np.ndarray
    of_rows: np.ndarray
    binned: bool
    values: np.ndarray  # each cell's own, unless binned


@doing("drawing")
def maps(study: Study, found: Survey, parameters: list[str], outputs: list[str]) -> list[str]:
    parameters = [name for name in parameters if found.varies(name)]
    outputs = [name for name in outputs if found.varies(name)]
    if not parameters or not outputs:
        what = "output" if parameters else "parameter"
        return [markup.paragraph(f"No {what} varies in {found.basis}: there is no map.")]
    if len(parameters) == 1:
        return [_curves(study, found, parameters[0], outputs)]
    cells = {name: _cut(study, found, name) for name in parameters[:MOST_PARAMETERS]}
    ranked = [
        [(output, *pair) for pair in _pairs(cells, found.sample[output])]
        for output in outputs[:MOST_PICTURES]
    ]
    turns = (choice for turn in zip_longest(*ranked) for choice in turn if choice)
    chosen = sorted(islice(turns, MOST_PICTURES), key=lambda choice: outputs.index(choice[0]))
    figure, axes = panels(len(chosen), height=3.3)
    for (output, first, second), panel in zip(chosen, axes, strict=True):
        _map(study, found, output, cells[first], cells[second], panel)
    over = ", over the other parameters" * (len(parameters) > 2)
    caption = f"Each cell is the mean of the rows in it{over}, from {found.basis}."
    caption += " A grey cell has none."
    if binned := [n for n in cells if cells[n].binned and any(n in c[1:] for c in chosen)]:
        caption += f" Cut into bins: {', '.join(binned)}."
    possible = len(outputs) * len(parameters) * (len(parameters) - 1) // 2
    if possible > len(chosen):
        caption += (
            f" These are {len(chosen)} of {possible:,} possible maps: "
            "for each output in turn, the parameters that move its mean most."
        )
    if len(parameters) > len(cells):
        caption += f" Only the first {len(cells)} parameters were compared."
    return [markup.picture(figure, "Maps", caption)]


def _scale(study: Study, found: Survey, name: str) -> AxisScale:
    if name in study.texts:
        return AxisScale(name, 1.0, False, study.texts[name].names)
    written = parameter_tables(study).get(name, {})
    spacing = written.get("scale", written.get("distribution", "linear" * ("steps" in written)))
    # A list or a column does not say how it is spaced, so its range decides.
    log = spacing.startswith("log") if spacing else None
    return scale_for(name, unit_of(study, found, name), *found.ranges[name], log)


def _cut(study: Study, found: Survey, name: str) -> Bins:
    scale = _scale(study, found, name)
    places = scale.place(found.sample[name])
    values = np.unique(places)
    if name in study.axes or len(values) <= 12:
        # Whole steps of the grid in each cell, or the map would show stripes.
        step = -(-len(values) // MOST_CELLS)
        inner = (values[1:] + values[:-1]) / 2
        edges = np.r_[2 * values[0] - inner[0], inner[step - 1 :: step], 2 * values[-1] - inner[-1]]
        binned = step > 1
    else:
        count = int(np.clip(np.sqrt(len(places) / 8), 4, 32))
        edges, binned = np.linspace(values[0], values[-1], count + 1), True
    return Bins(scale, edges, np.searchsorted(edges[1:-1], places).astype(np.int16), binned, values)


def _means(index: np.ndarray, values: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray]:
    """Each cell's mean, NaN if it is empty, and its number of rows."""
    if not (known := np.isfinite(values)).all():
        index, values = index[known], values[known]
    counts = np.bincount(index, minlength=size)
    # Divided first, so that the sum cannot overflow.
    means = np.bincount(index, values / counts[index], size)
    return np.where(counts > 0, means, np.nan), counts


def _pairs(cells: dict[str, Bins], values: np.ndarray) -> list[tuple[str, str]]:
    """Pairs of parameters, first those whose own effects on the values are largest."""
    values = values / np.nanmax(np.abs(values))
    mean, effects = np.nanmean(values), {}
    for name, cut in cells.items():
        means, counts = _means(cut.of_rows, values, len(cut.edges) - 1)
        effects[name] = np.nansum(counts * (means - mean) ** 2)
    return sorted(combinations(cells, 2), key=lambda pair: -effects[pair[0]] - effects[pair[1]])


def _map(study: Study, found: Survey, output: str, across: Bins, up: Bins, panel: Axes) -> None:
    columns, rows = len(across.edges) - 1, len(up.edges) - 1
    means, _ = _means(up.of_rows * columns + across.of_rows, found.sample[output], rows * columns)
    unit = unit_of(study, found, output)
    scale = scale_for(f"mean {output}", unit, np.nanmin(means), np.nanmax(means))
    panel.grid(False)
    panel.set_facecolor("0.85")
    mesh = panel.pcolormesh(across.edges, up.edges, scale.place(means).reshape(rows, columns))
    bar = panel.figure.colorbar(mesh, ax=panel, ticks=MaxNLocator(5))
    scale.mark(bar.ax.yaxis)
    for cut, axis in ((across, panel.xaxis), (up, panel.yaxis)):
        cut.scale.mark(axis)
        if len(cut.values) <= 6 and not cut.scale.names:
            axis.set_ticks(cut.values)


def _curves(study: Study, found: Survey, parameter: str, outputs: list[str]) -> str:
    shown, across = outputs[:MOST_PICTURES], _scale(study, found, parameter)
    order = np.argsort(found.sample[parameter], kind="stable")
    if len(order) > MOST_POINTS:
        order = order[np.linspace(0, len(order) - 1, MOST_POINTS).astype(int)]
    x = across.place(found.sample[parameter][order])
    # A line would claim answers where rows failed or were filtered out, or between names.
    joined = found.count == study.rows and not across.names
    figure, axes = panels(len(shown), height=2.8)
    for name, panel in zip(shown, axes, strict=True):
        up = scale_for(name, unit_of(study, found, name), *found.ranges[name])
        style = "." * (len(x) <= 100 or not joined) + "-" * joined
        panel.plot(x, up.place(found.sample[name][order]), style)
        across.mark(panel.xaxis)
        up.mark(panel.yaxis)
    caption = f"Only {parameter} varies over the ok rows. Drawn from {found.basis}"
    caption += f", thinned to {len(x):,} points." if len(x) < len(found.rows) else "."
    if len(outputs) > len(shown):
        caption += f" Only the first {len(shown)} of {len(outputs):,} outputs are drawn."
    return markup.picture(figure, "Curves", caption)
