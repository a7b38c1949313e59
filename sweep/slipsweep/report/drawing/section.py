"""Draw a beam's section to scale, with a label for each layer and joint."""

import textwrap
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import FigureBase
from matplotlib.patches import Rectangle

from slipsweep.report.drawing.geometry import INTERLAYER, Box, Geometry
from slipsweep.report.drawing.symbols import INK, to_scale
from slipsweep.report.figures import plain
from slipsweep.study.keys import schema
from slipsweep.study.keys.values import Value

MOST_LISTED_PLATES = 5


def draw_section(figure: FigureBase, shape: Geometry) -> tuple[float, list[str]]:
    """Gives the inches that it needs at a width of ten, and notes on what it shows."""
    layers, joints = shape.structure.layers, shape.structure.interfaces
    panel = figure.add_axes((0.02, 0.07, 0.38, 0.86), anchor="E")
    labels: list[tuple[Box, str]] = []
    for i, (band, layer) in enumerate(zip(shape.bands, layers, strict=True)):
        for box in band.boxes:
            _box(panel, box, fc=band.colour, ls="-" if layer.has_shape else "--")
        for bar in layer.bars or []:
            level, reach = band.top + shape.of(bar.depth), 0.45 * min(x.width for x in band.boxes)
            panel.hlines(-level, -reach, reach, INK, ":", lw=2)
        deepest = max(band.boxes, key=lambda box: box.depth)
        labels.append((deepest, f"{band.name}: {_layer(shape, layer)}"))
        if i < len(joints):
            gap, joint = shape.gap(i), joints[i]
            if gap.depth > 0 and not joint.has_connectors:
                _box(panel, gap, fc=INTERLAYER)
            if joint.k == "rigid":
                panel.hlines(-gap.top - gap.depth / 2, -gap.width / 2, gap.width / 2, INK, lw=2.2)
            labels.append((gap, _joint(shape, joint)))
    to_scale(panel)
    lines = _label(panel, labels)
    height = np.clip(3.8 * panel.dataLim.height / panel.dataLim.width, 1.1, 1.5)
    note = (
        "A dashed layer is given by area and inertia, so its shape is not known: "
        "it is drawn as the rectangle of the same depth and area."
    )
    return max(float(height), 0.18 * lines), [note] * any(not x.has_shape for x in layers)


def _box(panel: Axes, box: Box, **look: Any) -> None:
    corner = (-box.width / 2, -box.top - box.depth)
    panel.add_patch(Rectangle(corner, box.width, box.depth, ec=INK, lw=0.8, **look))


def _label(panel: Axes, labels: list[tuple[Box, str]]) -> int:
    """They are spaced evenly, since those of thin layers would overlap. Gives their lines."""
    wrapped = [textwrap.wrap(text, 76) for _, text in labels]
    total, above = sum(map(len, wrapped)), 0
    for (box, _), lines in zip(labels, wrapped, strict=True):
        panel.annotate(
            plain("\n".join(lines)),
            (box.width / 2, -box.top - box.depth / 2),
            (0.45, 1 - (above + len(lines) / 2) / total),
            textcoords="subfigure fraction",
            va="center",
            fontsize=9,
            arrowprops={"arrowstyle": "-", "color": "0.5", "lw": 0.6, "relpos": (0, 0.5)},
        )
        above += len(lines)
    return total


def _listed(shape: Geometry, table: object, keys: str) -> list[str]:
    found = {key.replace("_", " "): getattr(table, key) for key in keys.split()}
    return [f"{key} {shape.label(x)}" for key, x in found.items() if isinstance(x, Value)]


def _layer(shape: Geometry, layer: schema.LayerTable) -> str:
    named = [shape.entry(written) for written in (layer.section, layer.material) if written]
    if layer.plates and layer.section:
        sizes = []
    elif layer.plates:
        sizes = [f"{shape.label(x.width)} × {shape.label(x.depth)}" for x in layer.plates]
        sizes = sizes if len(sizes) <= MOST_LISTED_PLATES else [f"{len(sizes)} plates"]
    elif layer.width and layer.depth:
        sizes = [f"{shape.label(layer.width)} × {shape.label(layer.depth)}"]
    else:
        sizes = _listed(shape, layer, "depth area inertia")
    bars = [f"bars of {shape.label(x.area)} at {shape.label(x.depth)}" for x in layer.bars or []]
    bars = bars if len(bars) <= MOST_LISTED_PLATES else [f"{len(bars)} rows of bars"]
    zones = ["with zones"] * bool(layer.zones)
    return ", ".join(named + sizes + _listed(shape, layer, "E") + bars + zones)


def _joint(shape: Geometry, joint: schema.Interface) -> str:
    words = ["rigid"] * (joint.k == "rigid") + [joint.law] * (joint.law != "linear")
    words += [f"{len(joint.positions)} connectors"] if joint.positions else []
    words += _listed(shape, joint, "k G stiffness spacing gap width normal_stiffness")
    words += ["in zones"] * bool(joint.zones)
    return f"{'interlayer' if joint.G else 'joint'}: {', '.join(words)}"
