"""The scatter of each gauge that states no sigma, as [gauge, group].

Among several gauges it cannot be taken from the residuals. The fit would follow one gauge, whose
scatter would shrink, and which would then be followed more. So it is what is left about that
gauge's own best gain, which the fit cannot change.
"""

import numpy as np

from slipsweep.fitting.posing.problem import Linearised, Problem

# Of the readings. A scatter below this is the model's rounding, and says nothing of the test.
LEAST_SCATTER = 1e-9
ROUGH = 0.02  # While gauges are being vetted, none is trusted more than this.


def spare_readings(problem: Problem) -> np.ndarray:
    """Those of one of several gauges that show its scatter."""
    return problem.pooled(np.maximum(problem.counts - 1 - problem.calibration.offset, 0))


def freedom_of(problem: Problem) -> tuple[np.ndarray, np.ndarray]:
    """[group]: the degrees of freedom, and whether there are enough for an uncertainty."""
    # An unknown with a prior brings its own reading.
    unfixed, shared = ~problem.believed, problem.shared
    linear = 1 * problem.calibration.offset + problem.free_gain
    own = np.maximum(problem.counts - linear, 0).sum(axis=0) - np.sum(unfixed & ~shared)
    freedom = problem.pooled(own) - np.sum(unfixed & shared)
    counts = problem.pooled(problem.counts)
    blind = ~problem.stated[:, None] & (counts > 0) & ((freedom <= 0) | (counts < 2))
    return freedom, (freedom >= 0) & (own >= 0) & ~blind.any(axis=0)


def _typical(problem: Problem) -> np.ndarray:
    used = problem.counts > 0
    return np.asarray(problem.pooled(problem.typical * used) / problem.pooled(1.0 * used))


def _misses(problem: Problem, model: Linearised) -> np.ndarray:
    return problem.pooled(problem.by_group(np.nan_to_num(model.predicted - problem.measured) ** 2))


def rough(problem: Problem, model: Linearised) -> np.ndarray:
    misses = np.sqrt(_misses(problem, model) / problem.pooled(problem.counts))
    return np.asarray(np.maximum(misses, ROUGH * _typical(problem)))


def scatter(problem: Problem, model: Linearised) -> np.ndarray:
    typical, counts = _typical(problem), problem.pooled(problem.counts)
    found = np.sqrt(_misses(problem, model) / freedom_of(problem)[0])
    if len(problem.gauges) > 1:
        several = np.sum(counts > 0, axis=0) > 1
        found = np.where(several, _about_own_gain(problem, model, typical), found)
    return np.asarray(np.maximum(found, LEAST_SCATTER * typical))


def left_by_gain(moments: np.ndarray) -> np.ndarray:
    """The sum of squares about a gauge's own best gain."""
    taken = np.nan_to_num(moments[..., 0, 1] ** 2 / moments[..., 1, 1], posinf=0)
    return np.asarray(np.maximum(moments[..., 0, 0] - taken, 0))


def _about_own_gain(problem: Problem, model: Linearised, typical: np.ndarray) -> np.ndarray:
    spare, sigma = spare_readings(problem), problem.sigma[:, problem.starts]
    squares = problem.pooled(left_by_gain(problem.moments(model)) * sigma**2)
    # Weights that are themselves estimated cost some 4 / n of a variance (Meier 1953).
    own = np.sqrt(squares / spare * (1 + 4 / spare)) / typical
    own = np.where(problem.stated[:, None], sigma / typical, own)
    own = np.where(problem.pooled(problem.counts) > 0, own, np.nan)
    # A value that is copied down its column is one reading, and shows no scatter at all.
    sizes = np.where(problem.present, problem.targets, np.nan)
    spread = np.fmax.reduceat(sizes, problem.starts, 1) - np.fmin.reduceat(sizes, problem.starts, 1)
    copied = problem.pooled(np.nan_to_num(spread)) == 0
    shown = np.sort(np.where(copied, np.nan, own), axis=0)
    upper = 3 * np.maximum(np.isfinite(shown).sum(axis=0) - 1, 0) // 4
    usual = np.nan_to_num(np.take_along_axis(shown, upper[None], 0))
    # A few readings may agree by chance, so theirs is not taken to be far below the others'.
    least = np.where(copied, np.sqrt(problem.counts), np.minimum(2 * 0.6**spare, 1)) * usual
    return np.asarray(np.fmax(own, least) * typical)


def freedom_of_scatter(problem: Problem, model: Linearised, covariance: np.ndarray) -> np.ndarray:
    """[group]: the gauges that an unknown rests on count most (Satterthwaite 1946)."""
    slopes = model.slopes * (problem.present / problem.sigma)
    influence = np.einsum("rij,jqr->iqr", covariance[problem.group], slopes)
    shares = problem.by_group(influence**2) / np.einsum("tii->it", covariance)[:, None]
    spare = np.where(problem.stated[:, None], np.inf, spare_readings(problem) + 0.5)
    return np.asarray(1 / np.nan_to_num(np.sum(shares**2 / spare, axis=1), nan=0).max(axis=0))
