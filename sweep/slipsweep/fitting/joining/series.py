"""Specimens whose values are drawn from a lognormal series, with a mean M and a spread t.

    ln K ~ Normal(ln M - t^2 / 2, t^2)

For given spreads that is one more reading of each specimen. The spreads themselves are weighed by
the likelihood with all else integrated out, on the linearised model, under Jeffreys' prior. For
specimens that are well measured, this gives the sample's standard deviation and Student's t.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from slipsweep.fitting.posing.cube import Local, inverse

FLAT = 12.0  # the curvature that stands for a flat prior between the bounds
LOWEST, HIGHEST = np.log(1e-6), np.log(1.5)  # of the logarithm of a spread
POINTS = 32
MOST_CELLS = 1 << 22


class Membership(NamedTuple):
    """Each has a last axis over the unknowns that form a series."""

    own: np.ndarray  # the index of the specimens' unknown
    mean: np.ndarray  # and that of their mean
    spans: np.ndarray  # of the logarithm, between the bounds
    members: np.ndarray  # [group, series]

    @staticmethod
    def none(groups: int) -> "Membership":
        return Membership(
            np.zeros(0, int), np.zeros(0, int), np.zeros(0), np.zeros((groups, 0), bool)
        )

    def local(self, groups: np.ndarray, u: np.ndarray, spreads: np.ndarray) -> Local:
        """`u` [..., unknown] and `spreads` [..., series] broadcast with `groups`."""
        link = np.zeros((len(self.own), u.shape[-1]))
        link[range(len(link)), self.own], link[range(len(link)), self.mean] = 1, -1
        slopes = self.members[groups] * self.spans / spreads
        misses = (u @ link.T + spreads**2 / (2 * self.spans)) * slopes
        curvature = np.tensordot(slopes**2, link[:, :, None] * link[:, None], 1)
        return Local(np.sum(misses**2, axis=-1), (misses * slopes) @ link, curvature)


class GivenSpreads(NamedTuple):
    """The normal posterior for given spreads. Each starts with an axis over those."""

    step: np.ndarray  # [group, unknown]: to its centre
    shared: np.ndarray  # the covariance of the shared unknowns
    own: np.ndarray  # [group, ...]: that of a group's own, while those are held
    trend: np.ndarray  # [group, own, shared]: how they follow them
    deviance: np.ndarray  # twice the negative logarithm of the spreads' posterior


class LinearFit:
    """A fit about `u`. `local` is that of each group without its series, `prior` of the shared."""

    def __init__(
        self, u: np.ndarray, local: Local, prior: Local, shared: np.ndarray, series: Membership
    ) -> None:
        self.u, self.local, self.prior, self.series = u, local, prior, series
        self.s, self.o = np.flatnonzero(shared), np.flatnonzero(~shared)
        own = np.zeros(u.shape)
        own[:, self.o] = np.einsum("tii->ti", inverse(flat(block(local.curvature, self.o))))
        self._noise = own[:, series.own] * series.spans**2

    def volume(self, spreads: np.ndarray) -> np.ndarray:
        """What the spreads [trial, series] add to a deviance, beside the specimens' misses."""
        members, squares = self.series.members, spreads[:, None] ** 2
        told = np.sum(members * (squares / (squares + self._noise)) ** 2, axis=1)
        return np.asarray(np.sum(2 * members.sum(axis=0) * np.log(spreads) - np.log(told), axis=1))

    def given(self, spreads: np.ndarray) -> GivenSpreads:
        if len(spreads) > 1 and len(spreads) * self.local.curvature.size > MOST_CELLS:
            halves = map(self.given, np.array_split(spreads, 2))
            return GivenSpreads(*map(np.concatenate, zip(*halves, strict=True)))
        s, o, groups = self.s, self.o, np.arange(len(self.u))
        cost, g, C = self.local.plus(self.series.local(groups, self.u, spreads[:, None]))
        own = inverse(flat(block(C, o)))
        trend, step = -own @ block(C, o, s), -np.einsum("...ij,...j->...i", own, g[..., o])
        pull = np.sum(g[..., s] + np.einsum("...ij,...i->...j", trend, g[..., o]), axis=1)
        pull += self.prior.gradient[:, s]
        left = np.sum(block(C, s) + block(C, s, o) @ trend, axis=1)
        shared = inverse(flat(left + block(self.prior.curvature, s)))
        steps, move = np.empty(g.shape), -np.einsum("tij,tj->ti", shared, pull)
        steps[..., s], steps[..., o] = move[:, None], step + np.einsum("tgij,tj->tgi", trend, move)
        least = np.sum(cost + np.sum(step * g[..., o], axis=-1) - np.linalg.slogdet(own)[1], axis=1)
        least += np.sum(move * pull, axis=1) - np.linalg.slogdet(shared)[1]
        return GivenSpreads(steps, shared, own, trend, least + self.volume(spreads))

    def variances(self, given: GivenSpreads) -> np.ndarray:
        """[trial, group, unknown]"""
        found = np.empty(given.step.shape)
        found[..., self.s] = np.einsum("tii->ti", given.shared)[:, None]
        carried = np.sum((given.trend @ given.shared[:, None]) * given.trend, axis=-1)
        found[..., self.o] = np.einsum("tgii->tgi", given.own) + carried
        return found

    def along(self, spreads: np.ndarray, which: int) -> tuple[np.ndarray, GivenSpreads]:
        """Evenly spaced logarithms of one spread that cover its posterior, and the fit at each."""
        low, high, trials = LOWEST, HIGHEST, np.tile(spreads, (POINTS, 1))
        while True:
            logs = np.linspace(low, high, POINTS)
            trials[:, which] = np.exp(logs)
            given = self.given(trials)
            kept = np.flatnonzero(~(given.deviance > np.nanmin(given.deviance) + 18))
            if kept[-1] - kept[0] > POINTS // 2 or high - low < 1e-3:
                return logs, given
            low, high = logs[max(kept[0] - 1, 0)], logs[min(kept[-1] + 1, POINTS - 1)]

    def likeliest(self, spreads: np.ndarray) -> np.ndarray:
        spreads = spreads.copy()
        for which in range(len(spreads)):
            logs, given = self.along(spreads, which)
            at = int(np.clip(np.argmin(given.deviance), 1, POINTS - 2))
            a, b, c = given.deviance[at - 1 : at + 2]
            vertex = (a - c) / (2 * (a - 2 * b + c)) if a + c > 2 * b else np.sign(a - c)
            spreads[which] = np.exp(logs[at] + np.clip(vertex, -1, 1) * (logs[1] - logs[0]))
        return spreads

    def widening(self, spreads: np.ndarray) -> np.ndarray:
        """[group, unknown, lower or upper]: by what the spreads' doubt moves a 95 % limit."""
        centre, added = self.given(spreads[None]), np.zeros((*self.u.shape, 2))
        plain = special.ndtri(0.975) * np.sqrt(self.variances(centre)[0])[..., None]
        for which in range(len(spreads)):
            given = self.along(spreads, which)[1]
            shares = special.softmax(-given.deviance / 2)
            away = (given.step - centre.step)[..., None] * np.array([-1, 1])
            errors = np.sqrt(self.variances(given))[..., None]
            low, high = plain / 2, np.maximum(np.max(away + 2 * errors, axis=0), plain)
            for _ in range(14):
                half = np.sqrt(low * high)
                short = np.tensordot(shares, special.ndtr((half - away) / errors), 1) < 0.975
                low, high = np.where(short, half, low), np.where(short, high, half)
            added += (high / plain) ** 2 - 1
        return np.asarray(np.sqrt(np.maximum(1 + np.nan_to_num(added), 0.25)))


def block(matrix: np.ndarray, rows: np.ndarray, columns: np.ndarray | None = None) -> np.ndarray:
    return np.asarray(matrix[..., rows[:, None], rows if columns is None else columns])


def flat(curvature: np.ndarray) -> np.ndarray:
    return np.asarray(curvature + FLAT * np.eye(curvature.shape[-1]))
