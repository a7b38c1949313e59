"""Whether any run of stretches differs from the rest, by more than chance would have it.

The statistic is the largest Student's t among all runs. Runs overlap, so its threshold comes from
a seeded simulation. It must be passed under every kind of noise that the readings allow.
"""

from typing import NamedTuple

import numpy as np
from scipy import stats

from slipsweep.fitting.locating.linear import STEP, Block, Linear

FALSE_ALARMS, TRIALS = 0.02, 2000
PLAUSIBLE = 3.0  # in the logarithm of the likelihood, below the best
BLIND = 0.1 / STEP**2  # added to each run's information, so that rounding cannot stand out


class Scan(NamedTuple):
    differs: bool
    suspect: bool  # it differs if the noise is plain
    run: tuple[int, int]  # the steps at the ends of the one that stands out most
    seen: list[np.ndarray]  # [block][first stretch]: the step that a window would show 4 times in 5


def window(block: Block) -> int:
    """The stretches in a fifth of the beam."""
    return max(round(len(block.at) / 5), 1)


def runs_of(blocks: list[Block]) -> tuple[np.ndarray, np.ndarray]:
    """The steps at the start and the end of each."""
    ends = np.hstack([x.edges[np.array(np.triu_indices(len(x.edges), 1))] for x in blocks])
    first, last = ends[:, ends[0] != ends[1]]
    return first, last


def _information(sums: np.ndarray, first: np.ndarray, last: np.ndarray) -> np.ndarray:
    found = sums[..., first, first] + sums[..., last, last] - 2 * sums[..., first, last]
    return np.asarray(np.maximum(found, 0))


def _explained(sums: np.ndarray, first: np.ndarray, last: np.ndarray) -> np.ndarray:
    pull = sums[..., -2, first] - sums[..., -2, last]
    return np.asarray(pull**2 / (_information(sums, first, last) + BLIND))


def _threshold(sums: np.ndarray, first: np.ndarray, last: np.ndarray) -> float:
    """For a noise of known size."""
    sizes, vectors = np.linalg.eigh(sums[:-2, :-2])
    root = np.vstack([vectors * np.sqrt(np.maximum(sizes, 0)), np.zeros(len(sizes))])
    pulls = root @ np.random.default_rng(0).standard_normal((len(sizes), TRIALS))
    weights, most = 1 / np.sqrt(_information(sums, first, last) + BLIND), np.zeros(TRIALS)
    for at in np.array_split(np.arange(len(first)), len(first) // 64 + 1):
        own = np.abs(pulls[first[at]] - pulls[last[at]]) * weights[at, None]
        most = np.maximum(most, own.max(axis=0))
    return max(float(np.quantile(most, 1 - FALSE_ALARMS)), stats.norm.isf(FALSE_ALARMS / 2))


def scan(linear: Linear, blocks: list[Block]) -> Scan:
    first, last = runs_of(blocks)
    explained = _explained(linear.sums, first, last)
    left = np.maximum(linear.sums[:, -2, -2] - explained.max(axis=1), 0)
    fewer = linear._replace(freedom=linear.freedom - 1)
    variance, likelihood = fewer.variance(left), fewer.likelihood(left)
    kind, scores = int(np.argmax(likelihood)), np.sqrt(explained.max(axis=1) / variance)
    weakest = np.argmin(np.where(likelihood > likelihood[kind] - PLAUSIBLE, scores, np.inf))
    chance = stats.norm.sf(_threshold(linear.sums[weakest], first, last))
    threshold, seen = stats.t.isf(chance, fewer.freedom + fewer.trust), []
    sound = linear.variance(linear.sums[:, -2, -2])
    for block in blocks:
        ends = block.edges[: -window(block)], block.edges[window(block) :]
        known = _information(linear.sums, *ends) / sound[:, None]
        known = known[likelihood > likelihood[kind] - PLAUSIBLE].min(axis=0)
        seen.append((threshold + stats.norm.ppf(0.8)) / np.sqrt(known + 1e-300))
    best = np.argmax(explained[kind])
    run = int(first[best]), int(last[best])
    return Scan(bool(scores[weakest] > threshold), bool(scores[0] > threshold), run, seen)


def likely_steps(sums: np.ndarray, blocks: list[Block], count: int) -> list[int]:
    """The ends of runs, each of which explains most of what those before it leave."""
    (first, last), found = runs_of(blocks), list[int]()
    for _ in range(count):
        best = np.argmax(_explained(sums, first, last))
        for step in (int(first[best]), int(last[best])):
            if step >= 0 and step not in found:
                found.append(step)
                sums = sums - np.outer(sums[step], sums[step]) / (sums[step, step] + BLIND)
    return found[:count]
