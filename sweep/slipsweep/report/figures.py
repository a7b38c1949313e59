"""What all pictures share."""

import warnings
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure, FigureBase

from slipsweep.activity import doing
from slipsweep.errors import StudyError, quoted
from slipsweep.report.fonts import lend_fonts

FORMATS = (".png", ".svg", ".pdf", ".jpg")
# Inches that a line of a legend takes, and the letters that fit across an inch of it.
LEGEND_LINE, LETTERS = 0.18, 13

Drawn = tuple[float, list[str]]  # a drawing's height in inches at a width of ten, and its notes


def plain(text: str) -> str:
    """A user's text, which Matplotlib must not read as mathematics or as a hidden label."""
    return " " * text.startswith("_") + text.replace("$", r"\$")


def panels(count: int, columns: int = 2, height: float = 2.5) -> tuple[Figure, list[Axes]]:
    columns = min(columns, count)
    rows = -(-count // columns)
    figure = Figure(figsize=(5 * columns, height * rows + 0.4), layout="constrained")
    return figure, add_panels(figure, count, columns)


def add_panels(figure: FigureBase, count: int, columns: int) -> list[Axes]:
    rows = -(-count // columns)
    return [styled(figure.add_subplot(rows, columns, i + 1)) for i in range(count)]


def styled(panel: Axes) -> Axes:
    panel.spines[["top", "right"]].set_visible(False)
    panel.grid(alpha=0.25)
    panel.set_axisbelow(True)
    return panel


def shortened(text: str, most: int) -> str:
    """A user's text, printable. Both ends stay, since names often differ only in the last sign."""
    text = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)
    return text if len(text) <= most else f"{text[: most // 2]}…{text[1 - most // 2 :]}"


def legend(panel: Axes, inches: float = 4.2) -> float:
    """Above the panel, where it can cover no curve, and about so wide. Gives its height."""
    labels = panel.get_legend_handles_labels()[1]
    columns = max(int(inches * LETTERS) // (max(map(len, labels)) + 5), 1)
    rows = -(-len(labels) // columns)
    panel.legend(
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=-(-len(labels) // rows),
        fontsize="small",
        frameon=False,
        borderaxespad=0.1,
        borderpad=0.2,
        handlelength=1.6,
        handletextpad=0.5,
        columnspacing=1.2,
        labelspacing=0.3,
    )
    return LEGEND_LINE * rows


def check_picture(path: Path) -> None:
    if path.suffix.lower() not in FORMATS:
        raise StudyError(f"{quoted(path.name)} must end in one of {', '.join(FORMATS)}.", "--plot")


@doing("drawing")
def save(figure: Figure, target: Any, **options: Any) -> None:
    lend_fonts(figure)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")
            figure.savefig(target, dpi=110, **options)
    except OSError as error:
        raise StudyError(
            f"cannot be written ({error.strerror}). Check the path.", file=target
        ) from None
