"""What formulas do with curves: lay out their points, and reduce them to a number.

Each curve has an axis of its own, counted from the last, and that is the first axis of the curve's
own array. So values on different curves broadcast, and the curve says which axis to reduce.
"""

from collections.abc import Callable, Sequence
from types import ModuleType
from typing import Any

import numpy as np

from slipsweep.formulas.rules import Inferred, Rule


def _evenly(xp: ModuleType, share: Any, first: Any, last: Any) -> Any:
    return xp.where(share == 1, last, first + share * (last - first))


def _by_ratio(xp: ModuleType, share: Any, first: Any, last: Any) -> Any:
    return xp.where(share == 1, last, first * xp.exp(share * xp.log(last / first)))


def _listed(xp: ModuleType, index: Any, *values: Any) -> Any:
    """`index` counts the points, and so says only which axis is theirs."""
    each = [xp.asarray(x, float) for x in values]
    if all(x.ndim == 0 for x in each):
        return xp.stack(each).reshape(np.shape(index))
    return xp.concatenate(xp.broadcast_arrays(*each, index[:1])[:-1], axis=-np.ndim(index))


# The formulas of the curves themselves. No user can write these names.
SPACINGS: dict[str, Callable[..., Any]] = {"~linear": _evenly, "~log": _by_ratio, "~list": _listed}


def _along(reduce: Callable[[ModuleType, Any, Any], Any]) -> Callable[..., Any]:
    """`reduce` gets both arrays in one shape, with the points first."""

    def apply(xp: ModuleType, y: Any, x: Any) -> Any:
        axis = -np.ndim(x)
        found = reduce(xp, *(xp.moveaxis(a, axis, 0) for a in xp.broadcast_arrays(y, x)))
        shape = list(xp.expand_dims(found, axis).shape)
        while shape and shape[0] == 1:
            del shape[0]
        return found.reshape(shape)

    return apply


def _integral(xp: ModuleType, y: Any, x: Any) -> Any:
    """Points that turn back would count a stretch twice, so they give no answer."""
    steps = x[1:] - x[:-1]
    ordered = (steps.min(axis=0) >= 0) | (steps.max(axis=0) <= 0)
    return xp.where(ordered, (steps * (y[1:] + y[:-1])).sum(axis=0) / 2, np.nan)


def _mean(xp: ModuleType, y: Any, x: Any) -> Any:
    return _integral(xp, y, x) / (x[-1] - x[0])


def _extreme(sign: int) -> Callable[[ModuleType, Any, Any], Any]:
    def reduce(xp: ModuleType, y: Any, _: Any) -> Any:
        # XLA's own maximum may pass over a NaN.
        found = y.max(axis=0) if sign > 0 else y.min(axis=0)
        return xp.where(xp.isnan(y).any(axis=0), np.nan, found)

    return reduce


def _place_of_highest(xp: ModuleType, y: Any, x: Any) -> Any:
    """The first of equal ones."""
    counts = np.arange(len(y)).reshape(-1, *[1] * (y.ndim - 1))
    found = xp.where(counts == y.argmax(axis=0), x, 0.0).sum(axis=0)
    return xp.where(xp.isnan(y).any(axis=0), np.nan, found)


def _area(_: str, found: Sequence[Inferred]) -> Inferred:
    y, x = found
    if y.dimension is None or x.dimension is None:
        return Inferred()
    return Inferred(y.dimension * x.dimension, y.sure and x.sure)


REDUCTIONS: dict[str, tuple[Rule, Callable[..., Any]]] = {
    "highest": (lambda _, found: found[0], _along(_extreme(1))),
    "lowest": (lambda _, found: found[0], _along(_extreme(-1))),
    "mean": (lambda _, found: found[0], _along(_mean)),
    "integral": (_area, _along(_integral)),
    "place_of_highest": (lambda _, found: found[1], _along(_place_of_highest)),
}
