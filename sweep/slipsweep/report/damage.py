"""Draw how a fit's unknowns vary along the beam."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from slipsweep.activity import doing
from slipsweep.report.display import column_unit, labelled, position_unit
from slipsweep.report.figures import panels, plain, shortened
from slipsweep.study.study import Study

MOST_PANELS = 12


@doing("drawing")
def draw_profiles(study: Study, profiles: pd.DataFrame) -> Figure:
    """A panel for each group and unknown."""
    groups = profiles["group"].nunique()
    if all(x.shared for x in study.unknowns.values()):
        profiles, groups = profiles[profiles["group"] == profiles["group"].iloc[0]], 1
    each = list(profiles.groupby(["group", "parameter"], sort=False))
    figure, axes = panels(min(len(each), MOST_PANELS), height=3.0)
    figure.set_figwidth(max(figure.get_figwidth(), 7))
    for panel, ((group, name), own) in zip(axes, each, strict=False):
        across, told = position_unit(study, own["to"].max()), own["value"].notna().all()
        unit = column_unit(study, str(name), own["value"].max())
        edges = np.append(own["from"], own["to"].iloc[-1]) / across.factor
        value, low, high = (own[key].to_numpy() / unit.factor for key in ("value", "low", "high"))
        if told:
            if np.isfinite(high).all():
                panel.stairs(high, edges, baseline=low, fill=True, color="C0", alpha=0.2)
            panel.stairs(value, edges, baseline=None, color="C0", linewidth=2)
            # An interval that reaches a far bound would flatten the rest.
            top = np.fmin(np.fmax.reduce(high), 2.5 * value.max())
            panel.set_ylim(0, 1.05 * top or None)
        else:
            panel.text(
                0.5, 0.5, "The readings cannot tell.", ha="center", transform=panel.transAxes
            )
            panel.set_yticks([])
        panel.set(xlim=edges[[0, -1]], xlabel=labelled("position", across))
        panel.set_ylabel(labelled(str(name), unit))
        if groups > 1:
            panel.set_title(plain(shortened(str(group), 40)), loc="left")
    shown = f", first {MOST_PANELS} of {len(each):,}" if len(each) > MOST_PANELS else ""
    figure.suptitle(f"Along the beam, with 95 % intervals{shown}")
    return figure
