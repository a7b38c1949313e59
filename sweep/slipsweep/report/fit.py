"""Show a fit: its estimates in the study's units, and the readings against the fitted curves."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from slipsweep.activity import doing
from slipsweep.errors import quoted
from slipsweep.report.display import column_unit, labelled, number
from slipsweep.report.figures import legend, plain, shortened, styled
from slipsweep.study.study import Study

SERIES_HEADER = ["series", "count", "mean", "sd", "cov", "95 % low", "95 % high", "unit"]
HEADER = ["group", "parameter", "value", "stderr", "95 % low", "95 % high", "unit", "status"]
GAUGE_HEADER = ["group", "gauge", "zero", "gain", "scatter", "unit", "status"]
MOST_NAMED = 10


def estimate_rows(study: Study, estimates: pd.DataFrame) -> list[list[str]]:
    sizes = estimates["value"].abs().groupby(estimates["parameter"]).max()
    units = {name: column_unit(study, str(name), size) for name, size in sizes.items()}
    return [
        [
            quoted(group)[1:-1],
            name,
            *(number(x, units[name], 5) for x in numbers),
            units[name].text,
            status,
        ]
        for group, name, *numbers, status, _ in estimates.to_numpy()
    ]


def gauge_rows(study: Study, gauges: pd.DataFrame) -> list[list[str]]:
    lines = []
    for group, name, zero, gain, scatter, status, _ in gauges.to_numpy():
        unit = column_unit(study, name, scatter)
        shown = (
            number(zero, unit, 3),
            "-" if np.isnan(gain) else f"{gain:.4g}",
            number(scatter, unit, 3),
        )
        lines.append([quoted(group)[1:-1], name, *shown, unit.text, status])
    return lines


def shared_once(study: Study, estimates: pd.DataFrame) -> pd.DataFrame:
    """A shared unknown has a line for each group in the table. It is shown once, and first."""
    shared = estimates["parameter"].isin([n for n, x in study.unknowns.items() if x.shared])
    once = estimates[shared].drop_duplicates("parameter").assign(group="all")
    return pd.concat([once, estimates[~shared]])


def series_rows(study: Study, series: pd.DataFrame) -> list[list[str]]:
    lines = []
    for name, count, mean, sd, cov, *ends in series.to_numpy():
        unit = column_unit(study, name, mean)
        spread = "-" if np.isnan(cov) else f"{100 * cov:.3g} %"
        sizes, limits = ([number(x, unit, 5) for x in own] for own in ((mean, sd), ends))
        lines.append([name, f"{count:,}", *sizes, spread, *limits, unit.text])
    return lines


@doing("drawing")
def draw_fit(
    study: Study, residuals: pd.DataFrame, curves: pd.DataFrame, gauges: pd.DataFrame | None = None
) -> Figure:
    outputs, groups = residuals["output"].unique(), residuals["group"].unique()
    # Each gauge has a panel, over a lower one for its residuals.
    columns = min(len(outputs), 2 if len(outputs) <= 4 else 3 if len(outputs) in (5, 6, 9) else 4)
    rows = -(-len(outputs) // columns)
    figure = Figure(figsize=(max(4.2 * columns, 7), 4.2 * rows + 0.4), layout="constrained")
    grid = figure.add_gridspec(2 * rows, columns, height_ratios=[2.2, 1] * rows)
    failed: Any = (
        {}
        if gauges is None
        else gauges[gauges["status"] != "ok"].groupby("output")["status"].first()
    )
    for place, output in enumerate(outputs):
        row, column = divmod(place, columns)
        main = styled(figure.add_subplot(grid[2 * row, column]))
        rest = styled(figure.add_subplot(grid[2 * row + 1, column], sharex=main))
        own = residuals[residuals["output"] == output]
        against = own["against"].iloc[0]
        across = column_unit(study, against, own["x"].abs().max()) if against else None
        scale, x_label = (across.factor, labelled(against, across)) if across else (1, "line")
        unit = column_unit(study, output, own["measured"].abs().max())
        for i, group in enumerate(groups[:MOST_NAMED]):
            points = own[own["group"] == group]
            style: dict[str, Any] = {"color": f"C{i}", "markersize": 3.5}
            label = plain(shortened(group, 40))
            x, curve = (
                points["x"] / scale,
                curves[(curves["group"] == group) & (curves["output"] == output)],
            )
            main.plot(x, points["measured"] / unit.factor, "o", label=label, **style)
            line = curve if len(curve) else points
            main.plot(
                line["x"] / scale, line["fitted"] / unit.factor, "-" if len(curve) else "x", **style
            )
            rest.plot(x, points["residual"] / unit.factor, "o", **style)
        rest.axhline(0, color="0.4", linewidth=0.8)
        main.set(ylabel=labelled(output, unit))
        main.tick_params(labelbottom=False)
        if output in failed:
            main.set_title(failed[output], color="C3", loc="right")
        rest.set(xlabel=x_label, ylabel=labelled("residual", unit))
        if len(groups) > 1 and not place:
            figure.set_figheight(figure.get_figheight() + legend(main))
    shown = f", first {MOST_NAMED} of {len(groups):,} groups" if len(groups) > MOST_NAMED else ""
    figure.suptitle(f"Readings (dots) and the fit{shown}")
    return figure
