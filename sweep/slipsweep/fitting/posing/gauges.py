"""How a gauge turns its output m into readings: sign * gain * m + zero, and noise.

An unknown zero or gain is linear. So each trial takes its best ones, and what is left is a problem
in the unknowns alone (variable projection, with Kaufman's Jacobian). This serves NumPy and JAX.
"""

from collections.abc import Callable
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

FREE = 1e120  # the variance of a gain that is fitted


class Calibration(NamedTuple):
    """Each is [gauge, group or trial]."""

    sign: Any
    offset: Any  # whether the zero is unknown
    variance: Any  # of the gain, about 1

    def at(self, groups: Any) -> "Calibration":
        return Calibration(*(x[:, groups] for x in self))


class Segments(NamedTuple):
    """Between arrays that end in an axis over the readings, and those that end in the trials."""

    add: Callable[[Any], Any]
    spread: Callable[[Any], Any]


class Projected(NamedTuple):
    """`terms` are [the residual and then its slope by each unknown, gauge, reading], weighted.

    `prior` is the same for one more reading of each trial, which holds its gain near 1.
    """

    terms: Any
    prior: Any
    gain: Any
    zero: Any


def centred(terms: Any, weights: Any, offset: Any, by: Segments, xp: ModuleType) -> tuple[Any, Any]:
    """Weighted, and less their means where there is an offset; and those means."""
    squares = weights * weights
    means = by.add(terms * squares) * (offset / xp.maximum(by.add(squares), 1e-300))
    return (terms - by.spread(means)) * weights, means


def projected(
    model: Any, targets: Any, weights: Any, own: Calibration, by: Segments, xp: ModuleType
) -> Projected:
    """`model` has the outputs and then their slopes."""
    model = model * by.spread(own.sign)
    if isinstance(own.variance, np.ndarray) and not own.variance.any():  # Half the work, then.
        model[0] -= targets
        terms, means = centred(model, weights, own.offset, by, xp)
        return Projected(terms, 0 * means, 1 + own.variance, -means[0])
    terms, means = centred(
        xp.concatenate([model[:1] - targets, model]), weights, own.offset, by, xp
    )
    m = terms[1]
    products = by.add(terms * m)
    # What the gain takes up of the residual, and of each slope.
    pull = xp.concatenate([products[:1], products[2:]]) / (1 + own.variance * products[1])
    taken = pull * own.variance
    gain = 1 - taken[0]
    scale = xp.concatenate([xp.ones_like(taken[:1]), gain + 0 * taken[1:]])
    left = (xp.concatenate([terms[:1], terms[2:]]) - by.spread(taken) * m) * by.spread(scale)
    zero = taken[0] * means[1] - means[0]
    return Projected(left, -pull * xp.sqrt(own.variance) * scale, gain, zero)
