"""Wider intervals where neighbouring residuals are alike, as a logger's drift makes them.

The estimate stays that of least squares, so its error is sum(a e), over each reading's influence a
and noise e. The noise is taken as a first-order autoregression plus white noise. A record says
little about a slow drift, so no single time constant is chosen: each is weighted by its restricted
likelihood (Harville 1974), and the interval is that of the mixture of their t distributions.
Means of blocks of readings keep the slow part, which is what counts, and bound the work.
"""

from functools import lru_cache

import numpy as np
from scipy import linalg, special

from slipsweep.fitting.posing.problem import Problem

FEWEST_READINGS = 15
MOST_BLOCKS = 64
# In standard deviations. Independent readings pass it in about one record of 200.
EVIDENT = 2.6
WHITE_SHARES = (0.0, 0.0, 0.3, 0.8)  # A plain autoregression is counted twice.


def likeness(problem: Problem, residuals: np.ndarray, unknowns: int = 0) -> np.ndarray:
    """[quantity, group]: how far von Neumann's ratio lies below that of independent readings.

    It is in standard deviations. `unknowns` allows for the fit, which makes residuals alternate.
    """
    steps = np.zeros_like(residuals)
    for own, present, step in zip(residuals, problem.present, steps, strict=True):
        at = np.flatnonzero(present)
        step[at[1:]] = np.diff(own[at]) * (problem.group[at[1:]] == problem.group[at[:-1]])
    n = problem.counts
    ratio = problem.by_group(steps**2) / problem.by_group(residuals**2)
    mean = 2 * (n - 1) / np.maximum(n - unknowns, n / 2)
    return np.asarray(np.nan_to_num((mean - ratio) / (2 * np.sqrt((n - 2) / (n * n - 1.0)))))


def _blocks(values: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The sums over nearly equal blocks along the first axis, and their sizes."""
    edges = np.arange(count + 1) * len(values) // count
    return np.add.reduceat(values, edges[:-1]), np.diff(edges)


def _drifts(residuals: np.ndarray) -> bool:
    """Whether the means of blocks differ by more than chance, as under much white noise."""
    count = min(len(residuals) // 8, 24)
    sums, sizes = _blocks(residuals, count)
    between = np.sum(sums**2 / sizes)
    ratio = between / count / ((np.sum(residuals**2) - between) / (len(residuals) - count))
    return bool(special.fdtrc(count, len(residuals) - count, ratio) < 1e-3)


@lru_cache(maxsize=16)
def _noises(readings: int, blocks: int) -> tuple[np.ndarray, np.ndarray]:
    """The Cholesky factor of each model's correlation of the blocks' means, and its inverse."""
    size, factors = readings / blocks, []
    for time in np.geomspace(max(0.3, size / 30), readings / 2, 16):
        rho = np.exp(-1 / time)
        apart = rho ** (np.arange(blocks - 1) * size + 1) * (1 - rho**size) ** 2
        own = size * (1 - rho**2) - 2 * rho * (1 - rho**size)
        for white in WHITE_SHARES:
            factors.append(np.linalg.cholesky(linalg.toeplitz([1, *((1 - white) * apart / own)])))
    return np.array(factors), np.linalg.inv(factors)


def _half_widths(residuals: np.ndarray, slopes: np.ndarray, influence: np.ndarray) -> np.ndarray:
    """Of each unknown's 95 % interval, from one record. The last two are [reading, unknown]."""
    count = min(len(residuals), MOST_BLOCKS)
    (sums, sizes), (factors, inverses) = _blocks(residuals, count), _noises(len(residuals), count)
    basis = linalg.orth(_blocks(slopes / (np.abs(slopes).max(axis=0) + 1e-300), count)[0])
    columns = inverses @ (np.column_stack([basis, sums]) / sizes[:, None])
    pivots = np.abs(np.einsum("mii->mi", np.linalg.qr(columns, "r")))
    freedom = count - basis.shape[1]
    determinant = np.log(np.einsum("mii->mi", factors)).sum(axis=1) + np.log(pivots[:, :-1]).sum(
        axis=1
    )
    weights = special.softmax(-determinant - freedom * np.log(pivots[:, -1]))

    whole = _blocks(influence, count)[0]
    variances = pivots[:, -1:] ** 2 / freedom * np.sum((factors.mT @ whole) ** 2, axis=1)
    # What varies within the blocks is too quick to be correlated for long.
    within = (np.sum(residuals**2) - np.sum(sums**2 / sizes)) / max(len(residuals) - count, 1)
    variances += within * (np.sum(influence**2, axis=0) - np.sum(whole**2 / sizes[:, None], axis=0))
    errors = np.sqrt(np.maximum(variances, 1e-300))
    low, high = errors.min(axis=0), 13 * errors.max(axis=0)
    for _ in range(14):
        middle = np.sqrt(low) * np.sqrt(high)
        short = weights @ special.stdtr(freedom, middle / errors) < 0.975
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    return np.asarray(high)


def widening(
    problem: Problem,
    residuals: np.ndarray,
    slopes: np.ndarray,
    covariance: np.ndarray,
    reach: np.ndarray,
    wanted: np.ndarray,
) -> np.ndarray:
    """[group, unknown]: the factor on each interval. It is 1 where readings look independent.

    `residuals` and `slopes` are in units of sigma. `reach` and the mask `wanted` are [group].
    """
    count, variance = len(problem.scales), np.einsum("tii->ti", covariance)
    alike = likeness(problem, residuals, count) > EVIDENT
    tested = (
        wanted & (problem.counts >= FEWEST_READINGS + count) & (alike | (problem.counts >= 100))
    )
    # Residuals that are only rounding say nothing of the noise.
    tested &= problem.by_group(residuals**2) > 1e8 * problem.floor
    extra = np.zeros_like(variance)
    for quantity, group in zip(*np.nonzero(tested), strict=True):
        at = problem.record_of(quantity, group)
        own, J = residuals[quantity, at], slopes[:, quantity, at].T
        if alike[quantity, group] or _drifts(own):
            influence = J @ covariance[group]
            needed = (_half_widths(own, J, influence) / reach[group]) ** 2
            extra[group] += np.fmax(needed - np.sum(influence**2, axis=0), 0)
    for i in np.flatnonzero(problem.shared):
        # The other groups' noise reaches every unknown through the shared ones.
        follows = covariance[:, i] / variance[:, i, None]
        added = follows**2 * (extra[:, i].sum() - extra[:, i, None])
        extra += np.where(problem.shared & (np.arange(count) != i), 0.0, added)
    return np.asarray(np.sqrt(1 + np.nan_to_num(extra / variance)))
