"""One beam with its stretches: the point that has been reached, and the model there.

A stretch of stiffness k is sought as ln(k + c), where c is a share of the sound level, so that zero
is near. That share is the one for which the beam responds most nearly in proportion.
"""

from copy import copy
from typing import NamedTuple

import numpy as np

from slipsweep.fitting.locating.linear import STEP, TRUST, Block, Linear, eliminated
from slipsweep.fitting.locating.noise import Noise, Sheet
from slipsweep.fitting.locating.scan import window
from slipsweep.fitting.posing.cube import Scale
from slipsweep.fitting.posing.problem import Problem
from slipsweep.study.parameters.kinds import Unknown

SHIFTS, USUAL_SHIFT = np.geomspace(0.003, 3, 30), 0.3
WEAK, WEAK_STEP = (
    0.1,
    1.5 * STEP,
)  # Whatever the shift, a fall to this share is a step of this size.
SOFTEST_LAYER = 1e-6  # of the sound level, since E must stay above zero
SOUND_SHARE = 0.3  # The sound level is the highest that so much of the beam reaches.
NEAR, ALIKE = 0.25, 0.02  # of the largest difference from that level, and the least step


class Standing(NamedTuple):
    values: np.ndarray
    sound: np.ndarray
    scales: list[Scale]
    spans: np.ndarray
    offsets: np.ndarray


class Stretched:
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
        self.offsets = np.zeros(len(self.owner) - len(unknowns))  # of each edge, in stretches
        self._solved = np.full(1, np.nan), np.empty(0)
        self._shifts = [USUAL_SHIFT] * len(blocks)
        self.spans = np.ones(len(self.owner))  # of each stretch's range, in the units of a step
        self.rescale()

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
        self.rescale()

    def rescale(self) -> None:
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
    def point(self) -> Standing:
        return Standing._make(
            map(copy, (self.values, self.sound, self.scales, self.spans, self.offsets))
        )

    def return_to(self, point: Standing) -> None:
        self.values, self.sound, self.scales, self.spans, self.offsets = Standing._make(
            map(copy, point)
        )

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

    def edges(self, block: Block) -> np.ndarray:
        """As shares of the length."""
        return np.asarray(
            (np.arange(len(block.edges)) + np.append(self.offsets, 0)[block.edges]) / len(block.at)
        )

    @property
    def overlaps(self) -> np.ndarray:
        """[unknown, unknown]: the share of each equal stretch that each moved one takes up."""
        found = np.eye(len(self.owner))
        for block in self.blocks if self.offsets.any() else ():
            count = len(block.at)
            inside = np.clip(self.edges(block) * count - np.arange(count)[:, None], 0, 1)
            found[np.ix_(block.at, block.at)] = np.diff(inside)
        return found

    def evened(self, values: np.ndarray) -> np.ndarray:
        """From values [..., unknown] to their means over the equal stretches."""
        return values @ self.overlaps.T if self.offsets.any() else values

    def terms(self, u: np.ndarray) -> np.ndarray:
        """Those of `Sheet.terms`, with slopes by u."""
        values = self.values_at(u)
        edges = np.concatenate([self.edges(block)[1:-1] for block in self.blocks])
        if not np.allclose(given := np.append(values, edges), self._solved[0], 1e-12, 0):
            self._solved = (
                given,
                self.sheet.terms(self.problem.solve(self.sheet.lines, values, edges)),
            )
        stretch = (x.slope(y) for x, y in zip(self.scales, u, strict=True))
        return np.asarray(self._solved[1] * [1, 1, 1, *stretch])

    def sums(self, terms: np.ndarray, u: np.ndarray, noise: Noise) -> tuple[np.ndarray, float]:
        """Among the residual and the slopes, with each prior as one more reading."""
        rows, logs = self.sheet.whitened(terms, noise)
        sums = rows.T @ rows
        for weights, unknown in zip(self.means, self.unknowns, strict=True):
            if unknown.prior:
                scale, at, (mean, sd) = self.scales[weights.argmax()], weights @ u, unknown.prior
                row = np.append(scale.value(at) - mean, scale.slope(at) * weights) / sd
                sums[: len(row), : len(row)] += np.outer(row, row)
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
        for block in self.blocks:
            at = block.at
            away = self.sheet.place[:, None] * len(at) - self.edges(block)[1:-1] * len(at)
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

    def noise(self, used: int) -> Noise:
        """The likeliest kind, for the residuals of the present point."""
        terms = self.terms(self.u)[:, :3]
        noises = self.sheet.noises(terms, self.unfixed + used, self.near)
        pairs = (self.sheet.whitened(terms, x) for x in noises)
        return noises[np.argmin([np.sum(rows**2) + logs for rows, logs in pairs])]

    def cost(self, u: np.ndarray, noise: Noise) -> float:
        return float(self.sums(self.terms(u), u, noise)[0][0, 0])

    def move(self, u: np.ndarray) -> None:
        self.values = self.values_at(u)
        for block in self.blocks:
            own = (u * self.spans)[block.at]
            away = np.abs(own - np.quantile(own, 1 - SOUND_SHARE, method="lower"))
            self.sound[block.at] = away <= max(NEAR * min(away.max(), STEP), ALIKE)
