"""Show a fit's doubt: the pairs of its draws, and the bands of its predictions."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from slipsweep.formulas.units import Unit
from slipsweep.report.display import column_unit, labelled
from slipsweep.report.figures import legend, panels, plain, shortened, styled
from slipsweep.study.study import Study

MOST_GROUPS = 6


def draw_pairs(draws: pd.DataFrame, units: Mapping[str, Unit]) -> Figure:
    """Each column in `units` has a histogram, and each pair of them a cloud."""
    names, count = list(units), len(units)
    side = max(1.9 * count, 3.6)
    figure = Figure(figsize=(side + 0.6, side), layout="constrained")
    values = {name: draws[name].to_numpy() / unit.factor for name, unit in units.items()}
    # A long tail would leave the rest in one bin.
    ends = {name: np.quantile(x, [0.002, 0.998]) for name, x in values.items()}
    logs = {name: low > 0 and high > 30 * low for name, (low, high) in ends.items()}
    for row, column in zip(*np.tril_indices(count), strict=True):
        y, x = names[row], names[column]
        panel = styled(figure.add_subplot(count, count, int(row * count + column + 1)))
        if row == column:
            edges = (np.geomspace if logs[x] else np.linspace)(ends[x][0], ends[x][1], 41)
            panel.hist(values[x], list(edges), color="C0")
            panel.set_yticks([])
        else:
            panel.plot(values[x], values[y], ".", markersize=1.5, alpha=0.25, rasterized=True)
            panel.set(yscale="log" if logs[y] else "linear", ylim=ends[y])
            panel.set_ylabel("" if column else labelled(y, units[y]))
            panel.tick_params(labelleft=not column)
        panel.set(xscale="log" if logs[x] else "linear", xlim=ends[x])
        panel.set_xlabel(labelled(x, units[x]) if row == count - 1 else "")
        panel.tick_params(labelbottom=row == count - 1, labelsize="small")
    return figure


def draw_bands(study: Study, predictions: pd.DataFrame, residuals: pd.DataFrame) -> Figure:
    """Against the input that the readings are drawn against, or a curve at the last reading."""
    outputs, against = predictions["output"].unique(), residuals["against"].iloc[0]
    places = residuals[residuals["against"] == against].drop_duplicates(["group", "line"])
    figure, axes = panels(len(outputs), height=3.0)
    measured = (study.curves.along.get(name) for name in study.measured)
    for panel, output in zip(axes, outputs, strict=True):
        own, name = predictions[predictions["output"] == output], against
        if "point" in own and own["point"].notna().any():
            name = study.curves.along.get(output) or next(filter(None, measured), against)
            own = own[own["line"] == own.groupby("group")["line"].transform("max")]
            own = own.assign(x=own["point"])
        else:
            own = own.merge(places[["group", "line", "x"]])
        unit = column_unit(study, output, own["value"].abs().max())
        across = column_unit(study, name, own["x"].abs().max()) if name else None
        groups = own["group"].unique()[:MOST_GROUPS]
        for i, group in enumerate(groups):
            points = own[own["group"] == group].sort_values("x")
            x = points["x"] / (across.factor if across else 1)
            value, low, high = (points[key] / unit.factor for key in ("value", "low", "high"))
            panel.plot(x, value, ".-", color=f"C{i}", label=plain(shortened(group, 40)))
            panel.fill_between(x, low, high, color=f"C{i}", alpha=0.25, linewidth=0)
            panel.vlines(x, low, high, color=f"C{i}", linewidth=0.8)
        panel.set(xlabel=labelled(name, across) if across else "line")
        panel.set(ylabel=labelled(output, unit))
        if len(groups) > 1 and panel is axes[0]:
            figure.set_figheight(figure.get_figheight() + legend(panel))
    return figure
