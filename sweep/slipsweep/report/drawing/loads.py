"""The loads of a straight beam, as symbols above it."""

from collections.abc import Iterator
from typing import assert_never

import numpy as np
from matplotlib.axes import Axes

from slipsweep.report.drawing.geometry import Geometry
from slipsweep.report.drawing.symbols import LETTER, LINE, LOAD, Pile, arrow, write
from slipsweep.study.beam.loads import (
    AxialLoad,
    FactoredWeight,
    Load,
    MomentLoad,
    PointLoad,
    RadialLoad,
    SineLoad,
    StrainLoad,
    UniformLoad,
    WeightLoad,
)

MOST_LOADS = 12


def draw_loads(panel: Axes, shape: Geometry, size: float) -> None:
    loads, pile = shape.structure.loads[:MOST_LOADS], Pile(shape.length, size)
    spread, single, worded = [], [], list[Load]()
    for load in loads:
        match load:
            case UniformLoad() | SineLoad():
                spread.append(load)
            case PointLoad() | MomentLoad():
                single.append(load)
            case WeightLoad() | StrainLoad() | AxialLoad() | RadialLoad():
                worded.append(load)
            case _:
                assert_never(load)
    # Spread loads lie on the beam, single ones reach through them, and words come last.
    for along in spread:
        _spread(panel, shape, along, pile, size)
    for at_one_place in single:
        _single(panel, shape, at_one_place, pile, size)
    for load in worded:
        if isinstance(load, AxialLoad):
            _axial(panel, shape, load, size)
        text = _described(shape, load, np.inf)
        middle, level = pile.add(0, shape.length, 1.1 * LINE * size, text)
        write(panel, middle, level + 0.2 * size, text)
    panel.update_datalim([(0, pile.height + 0.3 * size)])


def _described(shape: Geometry, load: Load, letters: float) -> str:
    """In lines of about so many letters."""
    first, *rest = _phrases(shape, load)
    lines = [first]
    for phrase in rest:
        if len(lines[-1]) + len(phrase) + 3 > letters:
            lines.append(phrase)
        else:
            lines[-1] += f", {phrase}"
    return "\n".join(lines)


def _phrases(shape: Geometry, load: Load) -> Iterator[str]:
    if isinstance(load, FactoredWeight):
        yield f"{shape.of(load.value):.4g} × self weight"
        return
    if not (value := getattr(load, "value", None)):
        yield "self weight"
        return
    words = {
        SineLoad: "peak ",
        StrainLoad: "free strain ",
        AxialLoad: "axial ",
    }
    text = words.get(type(load), "") + shape.label(value)
    if isinstance(load, UniformLoad):
        text += f" to {shape.label(load.value_to)}" if load.value_to else ""
        yield text + (f" × {shape.label(load.width)}" if load.width else "")
    elif isinstance(load, StrainLoad):
        yield text
        yield from (f"{shape.label(x)} at the bottom" for x in [load.value_bottom] if x)
        yield from ["in the bars too"] * load.bars
    elif isinstance(load, PointLoad | MomentLoad):
        yield f"{text} at {shape.label(load.at)}"
    else:
        yield text + " at both ends" * isinstance(load, AxialLoad)
    if isinstance(load, UniformLoad | StrainLoad) and (load.start or load.to):
        ends = {"from": load.start, "to" if load.start else "up to": load.to}
        yield " ".join(f"{word} {shape.label(x)}" for word, x in ends.items() if x)
    if layer := getattr(load, "layer", None):
        yield f"on {shape.bands[shape.structure.layer_index(layer)].name}"
    if mass := getattr(load, "mass", None):
        yield f"{100 * shape.of(mass):.3g} % as mass"


def _spread(
    panel: Axes,
    shape: Geometry,
    load: UniformLoad | SineLoad,
    pile: Pile,
    size: float,
) -> None:
    start, end, first = 0.0, shape.length, shape.of(load.value)
    if isinstance(load, UniformLoad):
        start, end = shape.of(load.start), shape.of(load.to, end)
        start, end = shape.ends[load.span - 1 : load.span + 1] if load.span else (start, end)
    count = int(np.clip(np.nan_to_num(24 * (end - start) / shape.length), 2, 24))
    part = np.linspace(0, 1, count + 1)
    if isinstance(load, UniformLoad):
        values = first + part * (shape.of(load.value_to, first) - first)
    else:
        values = first * np.sin(np.pi * part)
    tall = size * (1.6 if np.ptp(values) > 0 else 1.0)
    text = _described(shape, load, (end - start) / (LETTER * size))
    words = (LINE * len(text.splitlines()) + 0.35) * size
    middle, level = pile.add(start, end, tall + words, text)
    level += 0.1 * size
    xs = start + part * (end - start)
    tops = level + tall * np.abs(values) / (np.abs(values).max() or 1)
    panel.plot([start, *xs, end], [level, *tops, level], color=LOAD, linewidth=0.9, gid="spread")
    for x, top, value in zip(xs, tops, values, strict=True):
        if top - level > 0.4 * size:
            arrow(panel, [(x, top), (x, level)][:: -1 if value < 0 else 1])
    write(panel, middle, level + tall + 0.15 * size, text)


def _single(
    panel: Axes,
    shape: Geometry,
    load: PointLoad | MomentLoad,
    pile: Pile,
    size: float,
) -> None:
    x, text = shape.of(load.at), _described(shape, load, 24)
    way = -1 if shape.of(load.value) < 0 else 1
    middle, level = pile.add(x, x, LINE * len(text.splitlines()) * size, text, lowest=1.8 * size)
    if isinstance(load, PointLoad):
        arrow(panel, [(x, level), (x, 0)][::way], width=1.8)
    else:
        band = shape.bands[shape.structure.layer_index(load.layer) if load.layer else 0]
        y, turn = -band.top - band.depth / 2, np.radians(np.linspace(225, -45, 28))[::way]
        xs, ys = x + 0.9 * size * np.cos(turn), y + 0.9 * size * np.sin(turn)
        panel.plot(xs[:-2], ys[:-2], color=LOAD, linewidth=1.8, gid="couple")
        arrow(panel, [(xs[-4], ys[-4]), (xs[-1], ys[-1])], width=1.8)
        panel.plot([x, x], [y, level], ":o", color=LOAD, linewidth=0.9, markersize=3, markevery=[0])
    write(panel, middle, level + 0.05 * size, text)


def _axial(panel: Axes, shape: Geometry, load: AxialLoad, size: float) -> None:
    y = -shape.depth / 2
    if load.layer:
        index = shape.structure.layer_index(load.layer)
        boxes, centroid = shape.bands[index].boxes, shape.structure.layers[index].centroid
        middles = [box.top + box.depth / 2 for box in boxes]
        middle = np.average(middles, weights=[box.depth * box.width for box in boxes])
        y = -(boxes[0].top + shape.of(centroid) if centroid else float(middle))
        y -= shape.of(load.eccentricity)
    for end, out in ((0, -2.5 * size), (shape.length, 2.5 * size)):
        arrow(
            panel, [(end + out, y), (end, y)][:: -1 if shape.of(load.value) < 0 else 1], width=1.8
        )
