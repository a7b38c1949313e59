"""Least squares on the unit cube.

A trial is one group at one point u. Its coordinates run from 0 to 1 between each unknown's bounds.
"""

import operator
from collections.abc import Iterable, Sequence
from types import ModuleType
from typing import Any, NamedTuple, Protocol

import numpy as np

from slipsweep.study.parameters.kinds import Unknown

FEW = 8  # More unknowns than this are handled as arrays.
MANY = 20  # With more than this, the search is made cheaper.


class Scale(NamedTuple):
    """From u to an unknown: on a log scale unless it may be negative."""

    low: float
    high: float
    shift: float | None = None  # the logarithm is that of the unknown plus this

    @property
    def _shift(self) -> float:
        if self.shift is not None:
            return self.shift
        # A bound of zero is reached by a log scale that turns linear at a millionth of the range.
        return 0.0 if self.low > 0 else 1e-6 * self.high

    @property
    def span(self) -> float:
        """Of the logarithm, between the bounds."""
        return float(np.log((self.high + self._shift) / (self.low + self._shift)))

    def value(self, u: Any, xp: ModuleType = np) -> Any:
        if self.low < 0:
            return self.low + u * (self.high - self.low)
        return self.low + (self.low + self._shift) * xp.expm1(u * self.span)

    def slope(self, u: Any, xp: ModuleType = np) -> Any:
        if self.low < 0:
            return self.high - self.low
        return (self.value(u, xp) + self._shift) * self.span

    def place(self, value: Any) -> Any:
        if self.low < 0:
            return (value - self.low) / (self.high - self.low)
        return np.log((value + self._shift) / (self.low + self._shift)) / self.span


class Local(NamedTuple):
    """For each trial: the sum of squares, J' r and J' J. The sum is infinite where a beam fails."""

    cost: np.ndarray
    gradient: np.ndarray
    curvature: np.ndarray

    def at(self, index: Any) -> "Local":
        return Local(*(part[index] for part in self))

    def plus(self, other: "Local") -> "Local":
        return Local(*map(operator.add, self, other))

    @staticmethod
    def of_sums(sums: Any, xp: ModuleType = np) -> "Local":
        """From [trial, i, j]: the sums of products among the residuals and then the slopes."""
        solved = xp.isfinite(xp.einsum("tii->t", sums))
        sums = xp.where(solved[:, None, None], sums, 0.0)
        return Local(xp.where(solved, sums[:, 0, 0], xp.inf), sums[:, 0, 1:], sums[:, 1:, 1:])


def priors(
    scales: Sequence[Scale], unknowns: Iterable[Unknown], u: Any, chosen: np.ndarray, xp: ModuleType
) -> Local:
    """Each prior of the chosen unknowns is one more reading."""
    misses, slopes = [], []
    for x, scale, unknown, on in zip(u.T, scales, unknowns, chosen, strict=True):
        mean, sd = unknown.prior if on and unknown.prior else (0.0, np.inf)
        misses.append((scale.value(x, xp) - mean) / sd)
        slopes.append(xp.broadcast_to(scale.slope(x, xp) / sd, x.shape))
    miss, slope = xp.stack(misses, axis=1), xp.stack(slopes, axis=1)
    return Local(xp.sum(miss**2, axis=1), miss * slope, slope[..., None] ** 2 * xp.eye(len(chosen)))


def products(terms: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """[trial, i, j]: from [term, gauge, reading], the sums over each trial's readings."""
    count = len(terms)
    sums = np.empty((len(starts), count, count))
    if count <= FEW + 2 or len(starts) > count * count:
        for i, j in zip(*np.triu_indices(count), strict=True):
            own = np.add.reduceat(np.einsum("qr,qr->r", terms[i], terms[j]), starts)
            sums[:, i, j] = sums[:, j, i] = own
        return sums
    for own, block in zip(sums, np.split(terms, starts[1:], axis=2), strict=True):
        flat = block.reshape(count, -1)
        np.matmul(flat, flat.T, out=own)
    return sums


class Objective(Protocol):
    """What a search needs of a problem."""

    @property
    def floor(self) -> np.ndarray:
        """[group]: a cost that is rounding, not misfit."""

    def local(self, groups: np.ndarray, u: np.ndarray) -> Local: ...


class Penalty(NamedTuple):
    """(u - centre) @ curvature @ (u - centre), for each group."""

    centre: np.ndarray
    curvature: np.ndarray

    def local(self, groups: np.ndarray | slice, u: Any, xp: ModuleType = np) -> Local:
        away, curvature = u - self.centre[groups], self.curvature[groups]
        gradient = xp.einsum("tij,tj->ti", curvature, away)
        return Local(xp.sum(gradient * away, axis=1), gradient, curvature)


def inverse(curvature: np.ndarray) -> np.ndarray:
    """[..., i, j]. What the readings do not fix gets a huge variance, and no error is raised."""
    eye, own = np.eye(curvature.shape[-1]), np.nan_to_num(curvature)
    scale = 1 / np.sqrt(np.maximum(np.einsum("...ii->...i", own), 1e-200))
    outer = scale[..., :, None] * scale[..., None, :]
    return np.asarray(
        np.linalg.inv(np.clip(own * outer, -1, 1) * (1 - eye) + (1 + 1e-12) * eye) * outer
    )
