"""The 95 % interval of each unknown of each group."""

from collections.abc import Collection

import numpy as np

from slipsweep.fitting.judging.correlation import widening
from slipsweep.fitting.judging.profile import Limits, profile
from slipsweep.fitting.posing.problem import Problem
from slipsweep.fitting.searching.estimate import Estimate, Found
from slipsweep.fitting.searching.posed import Posed


def drift(problem: Problem, found: Estimate, missed: Collection[int] = ()) -> np.ndarray:
    """[group, unknown]: the factor by which correlated residuals widen an interval."""
    weights = problem.present / problem.sigma
    residuals = np.nan_to_num(problem.measured - found.model.predicted) * weights
    slopes, wanted = found.model.slopes * weights, _wanted(found, missed)
    return widening(problem, residuals, slopes, found.covariance, found.reach, wanted)


def _wanted(found: Found, missed: Collection[int]) -> np.ndarray:
    wanted = found.enough & found.best.converged
    wanted[list(missed)] = False
    return np.asarray(wanted)


def intervals(
    problem: Posed, found: Found, wider: np.ndarray, missed: Collection[int] = ()
) -> Limits:
    """Each is `wider` [group, unknown] than the readings' own noise would make it.

    With a last axis, that is one factor for the lower limit and one for the upper.
    """
    wanted, shared = _wanted(found, missed), problem.shared
    wider = np.broadcast_to(np.atleast_3d(wider), (*found.best.u.shape, 2))
    reach = found.reach[:, None, None] * wider
    limits = profile(problem, found.best, found.covariance, reach, wanted[:, None] & ~shared)
    if found.joint and wanted.any():
        # Moving a shared unknown moves every group, so it is profiled on the whole fit.
        at = np.flatnonzero(wanted)[:1]
        others, problem.others = problem.others, None
        covariance, each = (
            found.covariance[np.ix_(at, shared, shared)],
            reach[wanted].max(axis=0, keepdims=True)[:, shared],
        )
        whole = profile(*found.joint, covariance, each, each[..., 0] > 0)
        problem.others = others
        for part, own in zip(limits, whole, strict=True):
            part[:, shared] = own
    # Widening may bring a limit down to zero, which is then a true limit and no lack of one.
    from_zero = np.array([scale.low == 0 for scale in problem.scales])
    if (doubted := limits.open[..., 0] & (wider[..., 0] > 1) & from_zero).any():
        narrow = profile(problem, found.best, found.covariance, reach / wider, doubted)
        limits.open[doubted, 0] = narrow.open[doubted, 0]
    return limits
