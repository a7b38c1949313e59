"""The supports of a straight beam, and its spans."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Polygon

from slipsweep.report.drawing.geometry import Geometry
from slipsweep.report.drawing.symbols import INK, LINE, LOAD, Pile, arrow, wall, write
from slipsweep.study.keys import schema

MOST_LABELLED_SPANS = 10


def draw_supports(panel: Axes, shape: Geometry, size: float) -> None:
    beam, seats, ends = shape.structure.beam, shape.structure.seats, shape.ends
    assert isinstance(beam, schema.Straight)
    labelled = len(beam.spans) <= MOST_LABELLED_SPANS
    foot = -shape.depth - size * (2.0 if any(seat.stiffness for seat in seats) else 1.2)
    pile = Pile(shape.length, size)
    for x in map(shape.of, shape.structure.hinges):
        panel.vlines(x, -shape.depth, 0, INK, linewidth=1.2)
        panel.plot(x, -shape.depth / 2, "o", mfc="white", mec=INK, gid="hinge")
    if beam.foundation:
        wall(panel, (0, -shape.depth - 0.5 * size), shape.length, 0.5 * size)
        text = f"foundation {shape.label(beam.foundation)}"
        middle, level = pile.add(0, shape.length, (LINE + 0.1) * size, text)
        write(panel, middle, foot - level, text, INK, va="top")
    for x, seat in zip(ends, seats, strict=True):
        _support(panel, shape, seat, x, size)
        if labelled and (lines := _described(shape, seat)):
            text = "\n".join(lines)
            middle, level = pile.add(x, x, (len(lines) * LINE + 0.1) * size, text)
            write(panel, middle, foot - level, text, INK, va="top")
    line = foot - pile.height - size
    for span, start, end in zip(beam.spans, ends, ends[1:], strict=False):
        arrow(panel, [(start, line), (end, line)], "<->", INK)
        if labelled:
            write(panel, (start + end) / 2, line + 0.15 * size, shape.label(span), INK)
    panel.update_datalim([(0, line - size / 2)])


def _described(shape: Geometry, seat: schema.Support) -> list[str]:
    lines = [seat.type] * (seat.type in ("fixed", "guided"))
    lines += [shape.label(x) for x in (seat.stiffness, seat.rotation_stiffness) if x]
    return lines + [f"settles {shape.label(x)}" for x in [seat.settlement] if x]


def _support(panel: Axes, shape: Geometry, seat: schema.Support, x: float, size: float) -> None:
    bottom = -shape.depth
    outward = -1 if x == 0 else 1 if x == shape.ends[-1] else 0

    def line(across: object, up: object, name: str) -> None:
        xs, ys = x + size * np.array(across), bottom + size * np.array(up)
        panel.plot(xs, ys, color=INK, linewidth=1, gid=name)

    if seat.type in ("fixed", "guided"):
        # A guided end slides up and down its wall, so it stands clear of it.
        left = x + size * (0.3 * outward - 0.3 + 0.3 * outward * (seat.type == "guided"))
        below = 0.0 if seat.stiffness else size
        wall(panel, (left, bottom - below), 0.6 * size, shape.depth + size + below)
        if seat.type == "guided":
            line([0, 0], [-0.5, shape.depth / size + 0.5], "slide")
    elif seat.type == "pinned" and not seat.stiffness:
        corners = [(x, bottom), (x - 0.6 * size, bottom - size), (x + 0.6 * size, bottom - size)]
        panel.add_patch(Polygon(corners, fc="white", ec=INK))
    if seat.stiffness:
        zigzag = [0, 0, *[0.35, -0.35] * 3, 0, 0]
        line(zigzag, [0, -0.2, *np.linspace(-0.3, -1.2, 6), -1.3, -1.5], "spring")
        wall(panel, (x - 0.6 * size, bottom - 1.8 * size), 1.2 * size, 0.3 * size)
    if seat.rotation_stiffness:
        # A coil round the point of support, which ends on a wall beside it.
        turn, side = np.linspace(0, 1, 90), outward or -1
        across, up = (
            side * 0.75 * turn * np.cos(5 * np.pi * (turn - 1)),
            0.75 * turn * np.sin(5 * np.pi * (turn - 1)),
        )
        line([*across, 1.1 * side, 1.1 * side], [*up, 0, -0.7], "coil")
        wall(panel, (x + (1.1 * side - 0.35) * size, bottom - size), 0.7 * size, 0.3 * size)
    if seat.settlement:
        beside = x + (-1 if outward > 0 else 1) * size
        ends = [(beside, bottom - 0.15 * size), (beside, bottom - 1.15 * size)]
        arrow(panel, ends[:: -1 if shape.of(seat.settlement) < 0 else 1], colour=LOAD)
