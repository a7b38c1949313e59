"""Whole numbers from pure ones. A value that misses a step only by its last digits is on it.

So 2.1 m / 0.3 m, which is 7.000000000000001, is 7 screws and not 8. Every derivative is zero.
"""

from types import ModuleType
from typing import Any

CLOSE = 1e-12  # leaves room for a difference of lengths, which loses digits
WIDEST = 1e-3  # or huge numbers would all be on a step


def floor(xp: ModuleType, x: Any) -> Any:
    below = xp.floor(x)
    return xp.where(below + 1 - x <= _slack(xp, x), below + 1, below)


def ceil(xp: ModuleType, x: Any) -> Any:
    return _negated(xp, floor(xp, -x))


def nearest_whole(xp: ModuleType, x: Any) -> Any:
    """Halves go away from zero, as by hand and in a spreadsheet."""
    size = xp.abs(x)
    below = xp.floor(size)
    whole = xp.where(size - below >= 0.5 - _slack(xp, x), below + 1, below)
    return xp.where(x < 0, _negated(xp, whole), whole)


def _slack(xp: ModuleType, x: Any) -> Any:
    close = max(CLOSE, 4 * float(xp.finfo(xp.result_type(x, 1.0)).eps))
    return xp.minimum(close * xp.maximum(xp.abs(x), 1.0), WIDEST)


def _negated(xp: ModuleType, x: Any) -> Any:
    """Never the -0 that a table would show."""
    return xp.where(x == 0, 0.0, -x)
