"""What the formula of a correlated variable calls: Nataf's model, which is a normal copula.

Each variable is a rising function of a standard normal score, and the scores are correlated.
"""

import math
from collections.abc import Callable
from types import ModuleType
from typing import Any

import numpy as np
from numpy.polynomial.hermite_e import hermegauss, hermevander

TERMS, NEWTON_STEPS = 16, 8
_NODES, _WEIGHTS = hermegauss(40)
_WEIGHTS = _WEIGHTS / _WEIGHTS.sum()
_NORMS = np.sqrt([math.factorial(k) for k in range(TERMS + 1)])
# [term, node]: from a function's values to its terms in the orthonormal Hermite polynomials.
_TO_TERMS = (hermevander(_NODES, TERMS) / _NORMS).T[1:] * _WEIGHTS


def _nodes(xp: ModuleType, *beside: Any) -> Any:
    """Scores along a new first axis, before any axes of those that they will meet."""
    return xp.asarray(_NODES.reshape(-1, *[1] * max(map(np.ndim, beside))))


def _terms(xp: ModuleType, x: Any) -> list[Any]:
    """Of a variable with these values at the nodes, scaled to a variance of 1."""
    x = xp.moveaxis(x, 0, -1)
    found = (x[..., None, :] * _TO_TERMS).sum(-1)
    found = found / xp.sqrt((found**2).sum(-1, keepdims=True))
    return list(xp.moveaxis(found, -1, 0))


def _of_scores(xp: ModuleType, wanted: Any, first: Any, second: Any) -> Any:
    """The scores' correlation r that gives two variables the one wanted, or NaN if none does.

    By Mehler's formula theirs is the sum of a_k b_k r^k, over their terms a and b.
    """
    products = [a * b for a, b in zip(_terms(xp, first), _terms(xp, second), strict=True)]

    def miss(r: Any) -> tuple[Any, Any]:
        value, slope = 0.0, 0.0
        for term in [*reversed(products), -wanted]:
            value, slope = value * r + term, slope * r + value
        return value, slope

    r = wanted
    for _ in range(NEWTON_STEPS):
        value, slope = miss(r)
        r = xp.clip(r - value / slope, -1.0, 1.0)
    return xp.where((xp.abs(miss(r)[0]) < 1e-9) & (xp.abs(r) < 1), r, np.nan)


def factor_row(xp: ModuleType, *correlations: Any) -> list[Any]:
    """The last row of Cholesky's factor, from the entries below the diagonal, row by row."""
    entries, rows = list(correlations), [[1.0]]
    while entries:
        row: list[Any] = []
        for above in rows:
            shared = sum(a * b for a, b in zip(row, above, strict=False))
            row.append((entries.pop(0) - shared) / above[-1])
        left = 1 - sum(x * x for x in row)
        rows.append([*row, xp.sqrt(xp.where(left > 1e-12, left, np.nan))])
    return rows[-1]


def _score(xp: ModuleType, *arguments: Any) -> Any:
    """The last of n correlated scores, from n independent ones and then what `factor_row` takes."""
    count = int((2 * len(arguments)) ** 0.5)
    row = factor_row(xp, *arguments[count:])
    return sum(share * u for share, u in zip(row, arguments[:count], strict=True))


COPULA: dict[str, Callable[..., Any]] = {"~nodes": _nodes, "~nataf": _of_scores, "~score": _score}
