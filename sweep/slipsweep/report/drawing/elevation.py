"""Draw a beam from the side: its layers to scale, its supports and its loads."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import FigureBase
from matplotlib.patches import Rectangle, Wedge

from slipsweep.report.drawing.geometry import INTERLAYER, Geometry
from slipsweep.report.drawing.loads import MOST_LOADS, draw_loads
from slipsweep.report.drawing.supports import draw_supports
from slipsweep.report.drawing.symbols import INK, arrow, to_scale, wall, write
from slipsweep.study.beam.loads import RadialLoad
from slipsweep.study.keys import schema

MOST_NOTED_ZONES = 6


def draw_elevation(figure: FigureBase, shape: Geometry) -> tuple[float, list[str]]:
    """Gives the inches that it needs at a width of ten, and notes on what it shows."""
    panel, beam = figure.add_axes((0.01, 0.01, 0.98, 0.98)), shape.structure.beam
    if isinstance(beam, schema.Curved):
        _curved(panel, shape, beam)
        to_scale(panel)
        return 3.2, []
    size = max(shape.length, shape.depth) / 40  # of the symbols
    notes = _layers(panel, shape) + _joints(panel, shape, size)
    if len(notes) > MOST_NOTED_ZONES:
        notes[MOST_NOTED_ZONES:] = [f"There are {len(notes) - MOST_NOTED_ZONES} more zones."]
    draw_supports(panel, shape, size)
    draw_loads(panel, shape, size)
    if (count := len(shape.structure.loads)) > MOST_LOADS:
        notes.append(f"Only the first {MOST_LOADS} of {count} loads are drawn.")
    if shape.train_placed:
        notes.append("The moving loads stand about where they cause the largest moment.")
    elif shape.train_moves:
        notes.append("The moving loads stand as they were written.")
    panel.update_datalim([(-3 * size, size / 2), (shape.length + 3 * size, 0)])
    to_scale(panel)
    return float(np.clip(10 * panel.dataLim.height / panel.dataLim.width, 1, 10)), notes


def _zones(
    shape: Geometry, zones: Sequence[schema.ZoneTable | schema.LayerZoneTable] | None, keys: str
) -> list[tuple[float, float, str]]:
    """The start, the end and a description of each zone that gives any of these keys."""
    found, start, first = [], 0.0, "the left end"
    for zone in zones or []:
        end = shape.of(zone.to, shape.length)
        last = shape.label(zone.to) if zone.to else "the right end"
        given = [f"{key} {shape.label(x)}" for key in keys.split() if (x := getattr(zone, key))]
        given += ["cracked"] * getattr(zone, "cracked", False)
        if given:
            found.append((start, end, f"from {first} to {last}: {', '.join(given)}."))
        start, first = end, last
    return found


def _layers(panel: Axes, shape: Geometry) -> list[str]:
    notes = []
    for band, layer in zip(shape.bands, shape.structure.layers, strict=True):
        for box in band.boxes:
            corner = (0, -box.top - box.depth)
            look: dict[str, Any] = {"fc": band.colour, "ec": INK, "lw": 0.5}
            panel.add_patch(Rectangle(corner, shape.length, box.depth, **look))
        for start, end, text in _zones(shape, layer.zones, "E area inertia"):
            look = {"fc": "white", "ec": INK, "lw": 0.5, "hatch": "xxxxx"}
            panel.add_patch(
                Rectangle((start, -band.top - band.depth), end - start, band.depth, **look)
            )
            notes.append(f"Hatched, {band.name} {text}")
        for bar in layer.bars or []:
            panel.hlines(-band.top - shape.of(bar.depth), 0, shape.length, INK, "--", lw=0.8)
    return notes


def _joints(panel: Axes, shape: Geometry, size: float) -> list[str]:
    notes = []
    for i, joint in enumerate(shape.structure.interfaces):
        gap = shape.gap(i)
        middle = -gap.top - gap.depth / 2
        if gap.depth > 0 and not joint.has_connectors:
            corner = (0, -gap.top - gap.depth)
            panel.add_patch(Rectangle(corner, shape.length, gap.depth, fc=INTERLAYER, zorder=0))
        if joint.k == "rigid":
            panel.hlines(middle, 0, shape.length, INK, linewidth=1.2)
        places = [shape.of(at) for at in joint.positions or []]
        panel.plot(places, [middle] * len(places), "s", color=INK, markersize=3)
        for start, _, text in _zones(shape, joint.zones, "k spacing"):
            if start > 0:
                panel.vlines(start, middle - size / 4, middle + size / 4, INK, linewidth=1.2)
            notes.append(f"Joint {shape.structure.number_of(i)} {text}")
    return notes


def _curved(panel: Axes, shape: Geometry, beam: schema.Curved) -> None:
    inner, angle = shape.of(beam.inner_radius), shape.length
    outer = inner + shape.depth
    size, tip = outer / 10, np.array([np.cos(angle), np.sin(angle)])
    for band in shape.bands:
        look: dict[str, Any] = {"width": band.depth, "fc": band.colour, "ec": INK, "lw": 0.5}
        panel.add_patch(Wedge((0, 0), outer - band.top, 0, np.degrees(angle), **look))
    wall(panel, (inner - size / 2, -size), shape.depth + size, size)
    panel.plot([inner, 0, inner * tip[0]], [0, 0, inner * tip[1]], ":", color=INK, linewidth=0.8)
    if beam.end == "plate":
        panel.plot(*np.outer(tip, [inner, outer]), color=INK, linewidth=3)
    if loads := shape.structure.loads:
        values = [load.value for load in loads if isinstance(load, RadialLoad)]
        way = -1 if sum(map(shape.of, values)) < 0 else 1
        arrow(panel, [tip * (outer + 3 * size), tip * outer][::way])
        text = " + ".join(map(shape.label, values[:3])) + " + ..." * (len(values) > 3)
        x, y = tip * (outer + 3.4 * size)
        write(panel, x, y, text, va="bottom" if y >= 0 else "top")
        panel.update_datalim([tip * (outer + 4.5 * size)])
    sizes = f"inner radius {shape.label(beam.inner_radius)}, angle {shape.label(beam.angle)}"
    below = panel.dataLim.y0 - size / 2
    write(
        panel,
        panel.dataLim.intervalx.mean(),
        below,
        sizes + ", end plate" * (beam.end == "plate"),
        INK,
        "top",
    )
    panel.update_datalim([(0, below - 1.5 * size)])
