"""The headings of a DataFrame, as a file would have them."""

import re
from typing import TYPE_CHECKING

from slipsweep.tables.column_names import split
from slipsweep.tables.column_units import is_unit, label_of

if TYPE_CHECKING:
    import pandas as pd

# What pandas puts for an empty cell of a header.
_EMPTY = re.compile(r"Unnamed: \d+_level_\d+|nan|None|<NA>")


def headings_of(frame: "pd.DataFrame") -> list[str]:
    """Levels are joined, and a last level of units goes into brackets: "Load [kN]"."""
    if frame.columns.nlevels == 1:
        return [str(x[0] if isinstance(x, tuple) and len(x) == 1 else x) for x in frame.columns]
    levels = [
        ["" if _EMPTY.fullmatch(str(part)) else str(part).strip() for part in column]
        for column in frame.columns
    ]
    if not any(is_unit(parts[-1]) for parts in levels):
        return [" ".join(filter(None, parts)) for parts in levels]
    named = [(" ".join(filter(None, names)), label_of(unit)) for *names, unit in levels]
    return [name if unit in ("", split(name)[1]) else f"{name} [{unit}]" for name, unit in named]
