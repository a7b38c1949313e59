"""How much a set of gauges tells of the unknowns that matter.

Each gauge adds its J' J to the information F, less what its own zero and gain take up. The zero and
gain that the points of a curve share stay in F as two more unknowns, so that F is still a sum. The
covariance of the targets, with the rest r left free, has the determinant det F_rr / det F.
"""

from collections.abc import Collection, Sequence

import numpy as np

from slipsweep.fitting.planning.offers import Offer
from slipsweep.fitting.planning.steps import at_guess
from slipsweep.fitting.posing.cube import inverse
from slipsweep.fitting.posing.problem import Problem

# What is known without a gauge: an unknown lies within some thirty times its range. This ranks the
# sets that are too small to fix every unknown, and no others.
VAGUE = 1e-3
NUMBERS_AT_ONCE = 1 << 20


class Information:
    """Matrices are [group, i, j], over the unknowns and then the tied zeros and gains."""

    def __init__(self, problem: Problem, offers: Sequence[Offer], targets: Collection[str]) -> None:
        u, count = at_guess(problem), len(problem.scales)
        model, weights = problem.linearised(u), 1 / problem.sigma
        _, offset, variance = problem.calibration
        tied = list(dict.fromkeys(x.output for x in offers if x.tied))
        size = count + 2 * len(tied)
        self._each = np.zeros((len(offers), len(u), size, size))
        self._before = np.zeros(self._each.shape[1:])
        self._before[:, :count, :count] = problem.priors(u, problem.believed).curvature
        self._before[:, :count, :count] += VAGUE * np.eye(count)
        self._shared = np.pad(problem.shared, (0, size - count))
        self._before[:, self._shared] /= len(u)
        self._rest = ~np.pad([x in targets for x in problem.unknowns], (0, size - count))
        for own, offer in zip(self._each, offers, strict=True):
            gauge, at = problem.gauges.index(offer.output), offer.readings
            group, doubted = problem.group[at], variance[gauge] > 0
            zero, gain = offset[gauge, group], model.outputs[gauge, at] * doubted[group]
            terms = np.array([*model.plain_slopes[:, gauge, at], zero, gain]) * weights[gauge, at]
            sums = np.zeros((len(u), count + 2, count + 2))
            for i in np.unique(group):
                sums[i] = terms[:, group == i] @ terms[:, group == i].T
            stated = 1 / np.where(doubted, variance[gauge], 1)
            if offer.tied:
                first = count + 2 * tied.index(offer.output)
                columns = np.r_[:count, first, first + 1]
                own[:, columns[:, None], columns] = sums
                self._before[:, first + 1, first + 1] = stated
            else:
                sums[:, -1, -1] += stated
                own[:, :count, :count] = _left(sums, np.arange(count + 2) < count)

    @property
    def numbers(self) -> int:
        """Of one set's matrices: a measure of the work in judging it."""
        return self._before.size

    def doubt(self, sets: np.ndarray, beside: Sequence[int] = ()) -> np.ndarray:
        """The logarithm of that determinant for `sets` [set, offer], each with those `beside`."""
        start, found = self._before + self._each[list(beside)].sum(axis=0), []
        for some in np.array_split(sets, 1 + len(sets) * self.numbers // NUMBERS_AT_ONCE):
            total = start + sum(self._each[column] for column in some.T)
            found.append(self._volume(total, self._rest) - self._volume(total, self._rest | True))
        return np.concatenate(found)

    def _volume(self, total: np.ndarray, among: np.ndarray) -> np.ndarray:
        """[set]: log det of the information of all groups, which only shared unknowns link."""
        shared, own = self._shared[among], among & ~self._shared
        found = _log_det(total[..., own, :][..., own]).sum(axis=1)
        if shared.any():
            found += _log_det(_left(total[..., among, :][..., among], shared).sum(axis=1))
        return np.asarray(found)


def _left(matrix: np.ndarray, kept: np.ndarray) -> np.ndarray:
    """The information on those that are kept, when the others are free."""
    rows, others = matrix[..., kept, :], matrix[..., ~kept, :]
    return np.asarray(
        rows[..., kept] - rows[..., ~kept] @ (inverse(others[..., ~kept]) @ others[..., kept])
    )


def _log_det(matrix: np.ndarray) -> np.ndarray:
    """Scaled first, since a zero and an unknown may differ by any power of ten."""
    own, eye = np.maximum(np.einsum("...ii->...i", matrix), 1e-100), np.eye(matrix.shape[-1])
    scale = own**-0.5
    scaled = matrix * scale[..., :, None] * scale[..., None, :] * (1 - eye) + (1 + 1e-12) * eye
    return np.asarray(np.linalg.slogdet(scaled)[1] + np.log(own).sum(axis=-1))
