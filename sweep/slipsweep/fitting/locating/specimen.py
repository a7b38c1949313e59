"""One beam with its stretches: the model at a point, and the best fit for a set of steps.

A stretch of stiffness k is sought as ln(k + c), where c is a share of the sound level, so that zero
is near. That share is the one for which the beam responds most nearly in proportion.
"""

from collections.abc import Sequence
from copy import copy
from typing import NamedTuple

import numpy as np

from slipsweep.fitting.locating.linear import STEP, TRUST, Block, Linear, eliminated
from slipsweep.fitting.locating.noise import Noise, Sheet
from slipsweep.fitting.locating.scan import window
from slipsweep.fitting.posing.cube import Local, Scale
from slipsweep.fitting.posing.problem import Problem
from slipsweep.fitting.searching.refine import refine
from slipsweep.study.parameters.kinds import Unknown

SHIFTS, USUAL_SHIFT = np.geomspace(0.003, 3, 30), 0.3
WEAK, WEAK_STEP = (
    0.1,
    1.5 * STEP,
)  # Whatever the shift, a fall to this share is a step of this size.
SOFTEST_LAYER = 1e-6  # of the sound level, since E must stay above zero
APART = 1e-8  # Between zones that are exactly equal, the exact solver gives wrong slopes.
SOUND_SHARE = 0.3  # The sound level is the highest that so much of the beam reaches.
NEAR, ALIKE = 0.25, 0.02  # of the largest difference from that level, and the least step


class Point(NamedTuple):
    values: np.ndarray
    sound: np.ndarray
    scales: list[Scale]
    spans: np.ndarray


class Specimen:
    """`values` has every stretch and plain unknown in SI, and `u` the same on `scales`.

    `unknowns` are the study's own, and `owner` says which of them each of those belongs to.
    """

    def __init__(
        self,
        problem: Problem,
        groups: np.ndarray,
        unknowns: list[Unknown],
        blocks: list[Block],
        even: np.ndarray,
    ) -> None:
        self.problem, self.sheet = problem, Sheet(problem, groups)
        self.unknowns, self.blocks = unknowns, blocks
        self.owner = np.repeat(np.arange(len(unknowns)), [x.along or 1 for x in unknowns])
        self.values, self.scales = even[self.owner], list(problem.scales)
        self.sound = np.ones(len(self.owner), bool)
        self._solved = np.empty(0), np.empty(0)
        self._shifts = [USUAL_SHIFT] * len(blocks)
        self.spans = np.ones(len(self.owner))  # of each stretch's range, in the units of a step
        self._rescale()

    def straighten(self, noise: Noise) -> None:
        """Choose each shift from what a weak window does, as against what its slopes promise."""
        u = self.u
        before = self.terms(u)
        for i, block in enumerate(self.blocks):
            at, weak = block.at[window(block) :][: window(block)], u.copy()
            scale, level = self.scales[at[0]], self.values[at[0]]
            weak[at] = scale.place(max(WEAK * level, scale.low))
            left = scale.value(weak[at[0]]) / level
            change = (self.terms(weak)[:, 1] - before[:, 1]) / noise.sigma
            slope = before[:, 3 + at].sum(axis=1) * level / scale.slope(u[at[0]]) / noise.sigma
            found = change @ slope / (slope @ slope)
            misses = np.abs((1 + SHIFTS) * np.log((left + SHIFTS) / (1 + SHIFTS)) - found)
            if np.isfinite(found) and left < 0.9:
                self._shifts[i] = SHIFTS[np.argmin(misses)]
        self._rescale()

    def _rescale(self) -> None:
        for block, shift in zip(self.blocks, self._shifts, strict=True):
            own = self.unknowns[self.owner[block.at[0]]]
            level = max(self.values[block.at][self.sound[block.at]].mean(), 1e-6 * own.high)
            low = max(own.low, SOFTEST_LAYER * level * block.in_layer)
            scale = Scale(low, own.high, level * shift)
            self.spans[block.at] = scale.span * WEAK_STEP / np.log((1 + shift) / (WEAK + shift))
            self.values[block.at] = np.clip(self.values[block.at], low, own.high)
            for i in block.at:
                self.scales[i] = scale

    @property
    def point(self) -> Point:
        return Point._make(map(copy, (self.values, self.sound, self.scales, self.spans)))

    def return_to(self, point: Point) -> None:
        self.values, self.sound, self.scales, self.spans = Point._make(map(copy, point))

    @property
    def u(self) -> np.ndarray:
        return np.clip([x.place(y) for x, y in zip(self.scales, self.values, strict=True)], 0, 1)

    @property
    def means(self) -> np.ndarray:
        """[study's unknown, unknown]: the weights that give a plain one, or the sound level."""
        own = (self.owner == np.arange(len(self.unknowns))[:, None]) & self.sound
        return np.asarray(own / own.sum(axis=1, keepdims=True))

    def values_at(self, u: np.ndarray) -> np.ndarray:
        """For u [..., unknown], which is cut off at the bounds."""
        pairs = zip(self.scales, np.clip(u, 0, 1).T, strict=True)
        return np.array([np.clip(x.value(y), x.low, x.high) for x, y in pairs]).T

    def terms(self, u: np.ndarray) -> np.ndarray:
        """Those of `Sheet.terms`, with slopes by u."""
        values = self.values_at(u)
        for at in (block.at[1::2] for block in self.blocks):
            values[at] += APART * self.scales[at[0]].slope(u[at])
        if len(self._solved[0]) == 0 or not np.allclose(values, self._solved[0], 1e-12, 0):
            self._solved = values, self.sheet.terms(self.problem.solve(self.sheet.lines, values))
        return self._solved[1] * [
            1,
            1,
            1,
            *(x.slope(y) for x, y in zip(self.scales, u, strict=True)),
        ]

    def sums(self, terms: np.ndarray, u: np.ndarray, noise: Noise) -> tuple[np.ndarray, float]:
        """Among the residual and the slopes, with each prior as one more reading."""
        rows, logs = self.sheet.whitened(terms, noise)
        sums = rows.T @ rows
        for weights, unknown in zip(self.means, self.unknowns, strict=True):
            if unknown.prior:
                scale, at, (mean, sd) = self.scales[weights.argmax()], weights @ u, unknown.prior
                row = np.append(scale.value(at) - mean, scale.slope(at) * weights) / sd
                sums += np.outer(row, row)
        return sums, logs

    @property
    def unfixed(self) -> int:
        return sum(x.prior is None for x in self.unknowns)

    @property
    def steps(self) -> np.ndarray:
        """[step, unknown]: how u moves with each."""
        found = []
        for block in self.blocks:
            own = np.zeros((len(block.at) - 1, len(self.owner)))
            own[:, block.at] = np.triu(np.ones((len(own), len(block.at))), 1)
            found.append(own / self.spans)
        return np.vstack(found)

    @property
    def near(self) -> np.ndarray:
        """[reading]: 1 at a large step, and 0 a few stretches away."""
        found, t = np.zeros(len(self.sheet.place)), self.u * self.spans
        for at in (block.at for block in self.blocks):
            away = self.sheet.place[:, None] * len(at) - np.arange(1, len(at))
            sizes = np.minimum(np.abs(np.diff(t[at])) / STEP, 1)
            found = np.fmax(found, np.max(sizes * np.exp(-(away**2)), axis=1))
        return found

    def linear(self, used: int) -> tuple[Linear, list[Noise]]:
        """About the present point, which has so many steps."""
        u, means = self.u, self.means
        terms = self.terms(u)
        noises = self.sheet.noises(terms, self.unfixed + used, self.near)
        sums, logs = map(np.array, zip(*(self.sums(terms, u, x) for x in noises), strict=True))
        # What the readings do not fix stays within about the width of its bounds.
        sums[:, 1:, 1:] += means.T @ means
        others = 1.0 * (self.owner == np.arange(len(means))[:, None])
        left, more, follow, spread = eliminated(
            sums, (means @ u)[self.owner] - u, self.steps, others
        )
        least, trust = np.array([x.least for x in noises]), TRUST * self.sheet.stated.mean()
        freedom = max(self.sheet.freedom - self.unfixed, 2 if trust == 0 else 0)
        return Linear(left, logs + more, least, follow, spread, freedom, trust), noises

    def fit(self, steps: Sequence[int], noise: Noise, size: float = STEP) -> None:
        """Move to the best point that has only these steps, each of about this size."""
        starts = np.diff(self.owner, prepend=-1) > 0
        starts[np.concatenate([x.at[1:] for x in self.blocks])[list(steps)]] = True
        plateau = np.cumsum(starts) - 1
        spread = 1.0 * (plateau == np.arange(starts.sum())[:, None])
        changes = np.zeros((0, len(plateau)))
        for block in self.blocks:
            own = np.diff(np.eye(len(plateau))[block.at], axis=0) * self.spans
            changes = np.vstack([changes, own / size])
        objective = _Plateaus(self, noise, spread, spread @ changes.T @ changes @ spread.T)
        start = spread @ self.u / spread.sum(axis=1)
        end = refine(objective, np.zeros(1, int), start[None], tolerance=1e-5)
        if np.isfinite(end.local.cost[0]):
            self.move(end.u[0] @ spread)
            self._rescale()

    def cost(self, u: np.ndarray, noise: Noise) -> float:
        return float(self.sums(self.terms(u), u, noise)[0][0, 0])

    def move(self, u: np.ndarray) -> None:
        self.values = self.values_at(u)
        for block in self.blocks:
            own = (u * self.spans)[block.at]
            away = np.abs(own - np.quantile(own, 1 - SOUND_SHARE, method="lower"))
            self.sound[block.at] = away <= max(NEAR * min(away.max(), STEP), ALIKE)


class _Plateaus(NamedTuple):
    """The fit in which neighbours with no step between them have one value."""

    specimen: Specimen
    noise: Noise
    spread: np.ndarray  # [plateau, unknown]
    penalty: np.ndarray

    @property
    def floor(self) -> np.ndarray:
        return np.array([1e-3])

    def local(self, groups: np.ndarray, u: np.ndarray) -> Local:
        points, own = u @ self.spread, self.specimen
        sums = np.array([own.sums(own.terms(x), x, self.noise)[0] for x in points])
        (cost, gradient, curvature), pull = Local.of_sums(sums), u @ self.penalty
        return Local(
            cost + np.sum(pull * u, axis=1),
            gradient @ self.spread.T + pull,
            self.spread @ curvature @ self.spread.T + self.penalty,
        )
