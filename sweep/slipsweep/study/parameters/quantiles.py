"""Smooth, rising functions of a standard normal score, as tables that NumPy and JAX both read."""

from types import ModuleType
from typing import Any

import numpy as np
from scipy import special
from scipy.interpolate import PchipInterpolator

FARTHEST = 8.0  # Beyond this score, a table goes on straight.
LAST_QUANTILE = 3.0  # Only five of 4,000 draws lie beyond this score.


class Quantiles:
    """Cubic pieces through values at evenly spaced scores, from -FARTHEST to FARTHEST."""

    def __init__(self, values: np.ndarray) -> None:
        self._pieces = len(values) - 1
        curve = PchipInterpolator(np.arange(len(values)), values)
        self._terms, self._end_slopes = curve.c.T, np.diff(values)[[0, -1]]

    def at(self, xp: ModuleType, score: Any) -> Any:
        place = (score + FARTHEST) * (self._pieces / (2 * FARTHEST))
        inside = xp.clip(place, 0, self._pieces)
        piece = xp.minimum(xp.floor(inside), self._pieces - 1)
        terms = entry(xp, self._terms, piece)  # In one look-up, since each is dear to check.
        found = terms[..., 0]
        for i in (1, 2, 3):
            found = found * (inside - piece) + terms[..., i]
        return found + (place - inside) * xp.where(score < 0, *self._end_slopes)


def entry(xp: ModuleType, table: np.ndarray, place: Any) -> Any:
    return xp.take(table, xp.asarray(place).astype(int), axis=0, mode="clip")


def _scores(step: float) -> np.ndarray:
    return np.linspace(-FARTHEST, FARTHEST, round(2 * FARTHEST / step) + 1)


def of_draws(draws: np.ndarray) -> Quantiles:
    """Each tail goes on with the slope of the last standard deviation that the draws show."""

    def quantile(score: Any) -> Any:
        return np.quantile(draws, special.ndtr(score), method="hazen")

    scores = _scores(0.5)
    inside = np.clip(scores, -LAST_QUANTILE, LAST_QUANTILE)
    slopes = np.abs(quantile(inside) - quantile(inside - np.sign(scores)))
    return Quantiles(quantile(inside) + (scores - inside) * slopes)


def of_student(degrees: int) -> Quantiles:
    """Of the inverse hyperbolic sine of Student's t, which grows slowly enough for a table."""
    scores = _scores(1 / 16)
    size = -special.stdtrit(degrees, special.ndtr(-np.abs(scores)))
    return Quantiles(np.arcsinh(size) * np.sign(scores))


def of_normals(means: np.ndarray, sds: np.ndarray) -> Quantiles:
    """Of a draw from one of these normal distributions, each as likely as the others."""
    centre, usual = np.median(means), np.hypot(np.median(sds), means.std())
    reach = np.max(np.abs(means - centre) + (FARTHEST + 1) * sds)
    if not usual > 0:
        return Quantiles(np.full(2, centre))
    x = centre + usual * np.sinh(np.linspace(-1, 1, 201) * np.arcsinh(reach / usual))
    # Each from its nearer end, where the probability keeps its digits.
    side = np.where(x < centre, 1.0, -1.0)
    own = side[:, None] * (x[:, None] - means) / np.maximum(sds, 1e-9 * usual)
    found = side * special.ndtri(special.ndtr(own).mean(axis=1).clip(1e-300))
    found, first = np.unique(found, return_index=True)
    return Quantiles(PchipInterpolator(found, x[first])(_scores(1 / 8).clip(found[0], found[-1])))


def normal_scores(columns: np.ndarray) -> np.ndarray:
    """[column, draw]: each value as the standard normal number of its rank. Ties share theirs."""
    ranks = [
        sum(np.searchsorted(np.sort(x), x, side) for side in ("left", "right")) / 2 for x in columns
    ]
    return np.asarray(special.ndtri(np.array(ranks) / columns.shape[1]))


def correlation(columns: np.ndarray) -> np.ndarray:
    """Just short of singular, and with none for a column that does not vary."""
    centred = (columns - columns.mean(axis=1, keepdims=True)) * (np.ptp(columns, axis=1) > 0)[
        :, None
    ]
    unit = centred / np.linalg.norm(centred, axis=1, keepdims=True).clip(1e-300)
    return np.where(np.eye(len(columns)), 1.0, unit @ unit.T * (1 - 1e-9))
