"""Draw the diagrams along one beam."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import FigureBase

from slipsweep.model.diagrams import MOST_MODES, Fields, ModeDiagram
from slipsweep.report.display import labelled, position_unit, quantity_unit
from slipsweep.report.drawing.symbols import INK
from slipsweep.report.figures import add_panels, legend, plain, shortened
from slipsweep.study.study import Study


def draw_diagrams(figure: FigureBase, study: Study, fields: Fields) -> tuple[float, list[str]]:
    """Gives the inches that they need at a width of ten, and a note on any bands."""
    assert study.structure is not None
    layers, across = len(study.structure.layers), position_unit(study, fields.x[-1])
    x_title = labelled("angle" if study.structure.curved else "position", across)
    axes = add_panels(figure, len(fields.diagrams), 2)
    legends = [0.0] * len(axes)
    for i, ((quantity, curves), panel) in enumerate(zip(fields.diagrams, axes, strict=True)):
        up = quantity_unit(study, quantity, max(np.abs(curve.values).max() for curve in curves))
        panel.axhline(0, color="0.4", linewidth=0.8)
        # An envelope is two curves under one label.
        first = {curve.label: curve for curve in reversed(curves)}
        for curve in curves:
            if (high := first[curve.label]) is not curve:
                band = (own.values / up.factor for own in (high, curve))
                colour = _colour(curve.owner, layers)
                panel.fill_between(fields.x / across.factor, *band, color=colour, alpha=0.12, lw=0)
            panel.plot(
                fields.x / across.factor,
                curve.values / up.factor,
                "--" if curve.face == "top" else "-",
                color=_colour(curve.owner, layers),
                label=plain(shortened(curve.label, 40)) if first[curve.label] is curve else None,
            )
        panel.set(xlabel=x_title, ylabel=labelled(quantity.replace("_", " "), up))
        if quantity == "deflection":
            panel.invert_yaxis()
        if len(first) > 1 or (layers > 2 and curves[0].owner is not None):
            legends[i] = legend(panel)
    notes = ["Each band runs from the lowest to the highest value, wherever the loads stand."]
    height = sum(2.1 + max(legends[i : i + 2]) for i in range(0, len(axes), 2))
    return height, notes * fields.enveloped


def draw_modes(
    figure: FigureBase, study: Study, modes: Sequence[ModeDiagram]
) -> tuple[float, list[str]]:
    """As `draw_diagrams`, for the mode shapes that outputs read."""
    assert study.structure is not None
    layers, across = len(study.structure.layers), position_unit(study, modes[0].x[-1])
    axes = add_panels(figure, len(modes), min(len(modes), 2))
    for (case, mode, frequency, x, curves), panel in zip(modes, axes, strict=True):
        panel.axhline(0, color="0.4", linewidth=0.8)
        for label, owner, values, _ in curves:
            colour, name = _colour(owner, layers), plain(shortened(label, 40))
            panel.plot(x / across.factor, values, color=colour, label=name)
        title = f"mode {mode}, {frequency:.4g} Hz" + (f", {shortened(case, 30)}" if case else "")
        panel.set_title(plain(title), size="medium")
        panel.set(xlabel=labelled("position", across), ylabel="scaled deflection")
        panel.invert_yaxis()
        if len(curves) > 1:
            panel.legend(fontsize="small")
    notes = [f"Only the first {MOST_MODES} shapes are drawn."] * (len(study.shapes) > MOST_MODES)
    return 2.3 * -(-len(axes) // 2), notes


def _colour(owner: int | None, layers: int) -> Any:
    """A layer has the same in every diagram. Matplotlib's own ten would repeat in a deep stack."""
    if owner is None:
        return INK
    return f"C{owner}" if layers <= 10 else colormaps["turbo"](0.05 + 0.9 * owner / (layers - 1))
