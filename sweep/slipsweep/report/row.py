"""One picture of a solved row: the beam, its section, its diagrams, stresses and curves."""

import textwrap
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from matplotlib.figure import Figure, FigureBase

from slipsweep.activity import doing
from slipsweep.model.diagrams import Fields
from slipsweep.report.curves import draw_curves
from slipsweep.report.diagrams import draw_diagrams, draw_modes
from slipsweep.report.drawing.elevation import draw_elevation
from slipsweep.report.drawing.geometry import Geometry
from slipsweep.report.drawing.section import draw_section
from slipsweep.report.figures import Drawn, plain, shortened
from slipsweep.report.profiles import draw_profiles
from slipsweep.study.beam.cases import described
from slipsweep.study.curves import about_middle
from slipsweep.study.study import Study

UNSOLVED = "The beam has no valid solution under its loads, so there are no diagrams."


@doing("drawing")
def draw_row(
    study: Study,
    row: Mapping[str, float],
    fields: Fields | None,
    title: str,
    case: str | None = None,
    lists: Mapping[str, Any] | None = None,
) -> Figure:
    """`row` has the parameters that vary, and `lists` all that lies along a curve."""
    drawings: list[Callable[[FigureBase], Drawn]] = []
    about = [about_middle(study, row)]
    if study.structure and fields:
        about.append(described(study.structure, case))
        if (shape := Geometry(study, row, case, fields.trains)).drawable:
            drawings += [partial(draw, shape=shape) for draw in (draw_elevation, draw_section)]
        loaded = fields.solved and not fields.only_modes
        if loaded:
            drawings.append(partial(draw_diagrams, study=study, fields=fields))
        if loaded and fields.profiles:
            drawings.append(partial(draw_profiles, study=study, fields=fields))
        if fields.solved and fields.modes:
            drawings.append(partial(draw_modes, study=study, modes=fields.modes))
    if lists and study.outputs_on_curves:
        drawings.append(partial(draw_curves, study=study, row=lists, others=()))
    # Strips from the top down: the title, then each drawing and its notes. A strip's height is
    # known only once it is drawn.
    figure = Figure(layout="constrained")
    grid = figure.add_gridspec(2 * len(drawings) + 3, 1, hspace=0)
    strips = (figure.add_subfigure(grid[i]) for i in range(grid.nrows))
    next(strips).text(0.5, 0.5, plain(shortened(title, 90)), ha="center", va="center", size="large")
    heights = [0.4, _write(next(strips), about)]
    for draw in drawings:
        height, notes = draw(next(strips))
        heights += [height, _write(next(strips), notes)]
    heights.append(_write(next(strips), [UNSOLVED] * bool(fields and not fields.solved)))
    grid.set_height_ratios(heights)
    figure.set_size_inches(10, sum(heights))
    return figure


def _write(strip: FigureBase, notes: list[str]) -> float:
    lines = [line for note in notes for line in textwrap.wrap(note, 140)]
    strip.text(0.5, 0.55, plain("\n".join(lines)), ha="center", va="center", size=9, color="0.3")
    return 0.08 + 0.17 * len(lines)
