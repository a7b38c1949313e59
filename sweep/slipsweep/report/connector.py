"""Show a connector test: the record, and the lines that its values were constructed with."""

import textwrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from slipsweep.activity import doing
from slipsweep.pushout.measures import SLIP_LIMIT, UNITS, Specimen
from slipsweep.report.figures import legend, panels, plain, shortened

SHOWN = {"N": ("kN", 1e3), "m": ("mm", 1e-3), "N/m": ("kN/mm", 1e6), "1": ("", 1.0)}
MOST_DOTS = 4000
_STYLES = {
    "F_max": "C3v",
    "F_yield": "C2--",
    "k_70": "C4o:",
    "k_s": "C0o-",
    "k_e": "C1s-",
    "F_peak": "C3^",
    "P_Rk": "C5|-.",
    "k_sc": "C6d:",
}
# The names of the points, and where each stands from its point.
_MARKS = {
    "k_s": [("v01", 7, -7), ("v04", -22, 2)],
    "k_e": [("v14", 6, 3), ("v11", 6, -6), ("v21", -16, -13), ("v24", 6, -10)],
}


def unit_shown(name: str) -> str:
    return SHOWN[UNITS[name]][0]


def shown(name: str, value: float) -> str:
    return "-" if np.isnan(value) else f"{float(f'{value / SHOWN[UNITS[name]][1]:.4g}'):g}"


@doing("drawing")
def draw_specimen(specimen: Specimen, connectors: int, limited: bool = True) -> Figure:
    figure, (whole, start) = panels(2, height=4.2)
    for axes in (whole, start):
        _draw_record(axes, specimen, connectors)
        axes.set(xlabel="slip [mm]", ylabel="force on one connector [kN]")
    for name, style in _STYLES.items():
        if name not in specimen.points:
            continue
        slip, force = np.array(specimen.points[name]).T * [[1e3], [1e-3 / connectors]]
        label = f"{name} {shown(name, specimen.values[name] / connectors)} {unit_shown(name)}"
        if name in ("F_max", "F_peak"):
            label += f" at {slip[0]:.3g} mm"
        if name == "F_yield":
            label += f", ductility {specimen.values['ductility']:.3g}"
        if name == "P_Rk":
            label += f", slip_capacity {slip[1]:.3g} mm"
        for axes in (whole, start):
            own = (axes is start) == name.startswith("k")
            axes.plot(slip, force, style, markersize=4.5, linewidth=1.3, label=label * own)
        for (text, dx, dy), x, y in zip(_MARKS.get(name, []), slip, force, strict=False):
            start.annotate(text, (x, y), (dx, dy), textcoords="offset points", color=style[:2])
    if limited and whole.get_xlim()[1] > 1e3 * SLIP_LIMIT and specimen.curve:
        whole.axvline(1e3 * SLIP_LIMIT, color="0.5", linewidth=0.8, linestyle="-.")
    near = [point for name, own in specimen.points.items() if name[0] == "k" for point in own]
    if near:
        right, top = np.max(near, axis=0) * [1.15e3, 1.15e-3 / connectors]
        start.set(xlim=(-0.06 * right, right), ylim=(-0.03 * top, top))
    for axes in (whole, start):
        if axes.get_legend_handles_labels()[0]:
            legend(axes)
    figure.suptitle(plain(shortened(specimen.record.name, 70)))
    if specimen.notes:
        notes = plain("; ".join(specimen.notes))
        figure.supxlabel(textwrap.fill(f"{notes}.", 140), fontsize="small")
    return figure


def _draw_record(axes: Axes, specimen: Specimen, connectors: int) -> None:
    curve, scale = specimen.curve, 1e-3 / connectors
    readings = curve.readings if curve else specimen.record
    rows = slice(None, None, len(readings.slip) // MOST_DOTS + 1)
    size = 5 if len(readings.slip) < 200 else 2.5
    axes.plot(1e3 * readings.slip[rows], scale * readings.force[rows], ".", color="0.5", ms=size)
    if curve:
        axes.plot(1e3 * curve.path.slip, scale * curve.path.force, color="0.75", lw=0.6, zorder=1)
        axes.plot(1e3 * curve.envelope.slip, scale * curve.envelope.force, color="0.1", lw=0.9)
