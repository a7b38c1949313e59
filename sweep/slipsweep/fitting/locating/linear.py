"""A profile as a level and steps, on the model made linear about one point.

A step stands at an edge between two stretches, and raises all to the right of it. The levels and
the plain unknowns are eliminated, which leaves sums of products among the residual and the steps.
"""

from typing import NamedTuple

import numpy as np

STEP = 0.8  # the prior standard deviation of a step, about that of a loss of 70 %
TRUST = 20  # Stated sigmas count as so many readings, where the residuals are larger.


class Block(NamedTuple):
    """The stretches of one unknown along the beam."""

    name: str
    at: np.ndarray  # among all the unknowns
    edges: np.ndarray  # the step at each edge. That at the beam's ends is -1, which moves nothing.
    in_layer: bool


class Linear(NamedTuple):
    """The first axis of the first five is over the kinds of noise."""

    sums: np.ndarray  # [kind, i, j], among the steps, the residual, and a last one of zeros
    logs: np.ndarray  # of the determinants that the likelihood has
    least: np.ndarray  # factor on the noise
    follow: np.ndarray  # [kind, the same, unknown]: the point that steps and a 1 lead to
    spread: np.ndarray  # [kind, level or plain unknown, unknown]: a root of its covariance
    freedom: float
    trust: float

    @property
    def steps(self) -> int:
        return int(self.sums.shape[1]) - 2

    def variance(self, squares: np.ndarray) -> np.ndarray:
        """The factor on each noise's variance, from [..., kind] sums of squares."""
        found = (squares + self.trust) / (self.freedom + self.trust)
        return np.asarray(np.maximum(found, self.least**2))

    def likelihood(self, squares: np.ndarray) -> np.ndarray:
        """Its logarithm for each kind of noise, at its best size."""
        variance, count = self.variance(squares), self.freedom + self.trust
        return np.asarray(
            -(self.logs + count * np.log(variance) + (squares + self.trust) / variance) / 2
        )


def eliminated(
    sums: np.ndarray, origin: np.ndarray, steps: np.ndarray, others: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """`sums`, `logs`, `follow` and `spread` of a `Linear`.

    `sums` [kind, i, j] are among the residual and the slopes. `origin` leads from their point to
    one with no steps, and `steps` and `others` [each, unknown] lead on from there.
    """
    kept = np.vstack([steps, origin, 0 * origin])
    moves = np.column_stack([np.arange(len(kept)) == len(steps), kept])
    cross = others @ sums[:, 1:] @ moves.T
    root = np.linalg.cholesky(others @ sums[:, 1:, 1:] @ others.T)
    inverse = np.linalg.inv(root)
    taken, spread = inverse @ cross, inverse @ others
    left = moves @ sums @ moves.T - taken.mT @ taken
    logs = 2 * np.log(np.einsum("kii->ki", root)).sum(axis=1)
    return left, logs, kept - taken.mT @ spread, spread
