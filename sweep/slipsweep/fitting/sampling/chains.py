"""Many Markov chains at once, and whether they have converged.

They are our own, and not a library's: our model is compiled ahead for batches and steered from
the host, so a sampler that traces it would compile it again and take longer than the fit.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

CHAINS, KEPT, WARMING = 250, 16, 4
DRAWS = CHAINS * KEPT
# Sweeps between two states that are kept. Each round is made only if the last one fell short.
SPACINGS = (1, 3, 12)
# Effective draws: those that end the rounds early, and the fewest that count as converged.
PLENTY, FEWEST = 1800, 400


class Sampled(NamedTuple):
    u: np.ndarray  # [group, draw, unknown]; NaN for a group that has none
    effective: np.ndarray  # [group]: as so many independent draws
    spreads: np.ndarray = np.zeros((DRAWS, 0))  # [draw, series]


class Widening(NamedTuple):
    """What widens an unknown's interval stretches its draws about the best fit.

    The chains move before that, so their bounds are narrower. Both are [group, unknown].
    """

    centre: np.ndarray
    factor: np.ndarray

    def at(self, groups: np.ndarray) -> "Widening":
        return Widening(self.centre[groups], self.factor[groups])

    def __call__(self, u: np.ndarray) -> np.ndarray:
        """For u [..., group, unknown]."""
        return np.asarray(self.centre + (u - self.centre) * self.factor)

    def allows(self, u: np.ndarray) -> np.ndarray:
        return np.asarray(np.all(np.abs(self(u) - 0.5) <= 0.5, axis=-1))


def accepted(random: np.random.Generator, fall: np.ndarray) -> np.ndarray:
    """Metropolis' rule, for a fall in the negative logarithm of the density. NaN is refused."""
    return np.asarray(random.standard_exponential(fall.shape) > -fall)


def student(random: np.random.Generator, shape: tuple[int, ...], nu: np.ndarray) -> np.ndarray:
    """Vectors of Student's t along the last axis."""
    scale = np.sqrt(nu / random.chisquare(nu, shape[:-1]))
    return np.asarray(random.standard_normal(shape) * scale[..., None])


def student_energy(squares: np.ndarray, count: int, nu: np.ndarray) -> np.ndarray:
    """The negative logarithm of their density, but for a constant."""
    return np.asarray((nu + count) / 2 * np.log1p(np.maximum(squares / nu, -0.99)))


def differences(random: np.random.Generator, earlier: np.ndarray) -> np.ndarray:
    """A move for each chain, from two of the `earlier` states [state, block, coordinate].

    These have the posterior's shape, and a whole one can jump between modes (ter Braak 2006).
    """
    first, second = random.integers(len(earlier), size=(2, CHAINS))
    size = 1.7 / np.sqrt(earlier.shape[-1]) * np.exp(random.uniform(-2.5, 0, CHAINS))
    size = np.where(random.random(CHAINS) < 0.25, 1.0, size)
    return np.asarray((earlier[first] - earlier[second]) * size[:, None, None])


def effective(states: np.ndarray) -> np.ndarray:
    """For each column of [kept, chain, column]: its effective draws, or 0 if it still drifts.

    Ranks serve heavy tails, and their distances from the middle a chain that is stuck in one
    (Vehtari and others 2021). With so many chains, the scatter of their means needs no spectrum.
    """
    flat = np.ascontiguousarray(states.reshape(DRAWS, -1).T)
    ranks = np.empty(flat.shape)
    np.put_along_axis(ranks, np.argsort(flat, axis=1), np.linspace(-1, 1, DRAWS)[None], axis=1)
    scores = np.array([ranks, ranks**4]).reshape(2, -1, KEPT, CHAINS)
    count = CHAINS * scores.var(axis=(2, 3)) / scores.mean(axis=2).var(axis=2)
    change = scores[:, :, : KEPT // 4].mean(axis=2) - scores[:, :, -KEPT // 4 :].mean(axis=2)
    drifts = np.abs(change.mean(axis=2)) > 5 * change.std(axis=2) / np.sqrt(CHAINS)
    stuck = np.mean(np.ptp(states, axis=0) == 0, axis=0) > 0.1
    return np.asarray(np.where(drifts | stuck, 0, np.minimum(count, DRAWS)).min(axis=0))


class TooDearError(Exception):
    """The draws would take longer than they were allowed."""


# Told of the groups whose readings are about to be solved. It may raise TooDearError.
Meter = Callable[[np.ndarray], None]
