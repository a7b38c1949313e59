"""The best fit of every group, and its local uncertainty."""

from typing import NamedTuple, TypeAlias

import numpy as np
from scipy import stats

from slipsweep.fitting.posing.cube import inverse
from slipsweep.fitting.posing.problem import Linearised, Problem
from slipsweep.fitting.searching.refine import Minimum, refine
from slipsweep.fitting.searching.scatter import freedom_of, freedom_of_scatter, rough, scatter
from slipsweep.fitting.searching.search import best_fits
from slipsweep.fitting.searching.shared import Reduced, shared_start

REWEIGHTINGS = 12


class Estimate(NamedTuple):
    """Arrays over the groups. Costs are in units of the scatter, covariances on the unit cube."""

    best: Minimum
    rivals: np.ndarray  # [group, start, unknown]: where each start ended
    model: Linearised
    freedom: np.ndarray
    enough: np.ndarray  # readings, to give an uncertainty
    covariance: np.ndarray
    inflation: np.ndarray  # [group, unknown]: of each variance, by the other unknowns
    reach: np.ndarray  # the half width of a 95 % interval, in standard errors
    joint: tuple[Reduced, Minimum] | None  # the fit of the shared unknowns, if there are any

    @property
    def start(self) -> "Start":
        return Start(self.best.u, self.rivals)


class Pooled(NamedTuple):
    """The same of a fit over several studies, each of which has a model of its own."""

    best: Minimum
    rivals: np.ndarray
    enough: np.ndarray
    covariance: np.ndarray
    inflation: np.ndarray
    reach: np.ndarray
    joint: tuple[Reduced, Minimum] | None


Found: TypeAlias = Estimate | Pooled


class Start(NamedTuple):
    u: np.ndarray
    rivals: np.ndarray


def searched(problem: Problem) -> Start:
    groups, problem.others = np.arange(len(problem.groups)), None
    if problem.shared.any():
        return Start(*shared_start(problem))
    u, _, rivals = best_fits(problem, groups, np.empty((len(groups), 0)))
    return Start(u, rivals)


def estimate(problem: Problem, start: Start | None = None, roughly: bool = False) -> Estimate:
    """From `start`, or else with no guess. If `roughly`, the weights are those for vetting."""
    groups, shared = np.arange(len(problem.groups)), problem.shared
    (u, rivals), (freedom, enough) = start or searched(problem), freedom_of(problem)
    problem.others, joint = None, None
    unstated = (roughly | ~problem.stated[:, None]) & (problem.pooled(problem.counts) > 0)
    # One gauge's scatter does not move its fit. Several weigh against each other, and priors.
    rivalled = (
        len(problem.gauges) > 1 or problem.believed.any() or problem.calibration.variance.any()
    )
    rounds = (3 if roughly else REWEIGHTINGS) if unstated.any() and rivalled else 1
    reduced = Reduced(problem, groups, u)
    if shared.any():
        joint, u = (reduced, reduced.least()), reduced.u
    for _ in range(rounds if unstated.any() or not joint else 0):
        own = (rough if roughly else scatter)(problem, problem.linearised(u))
        use = unstated & (problem.pooled(1 * enough) > 0) & np.isfinite(own)
        before = problem.sigma
        problem.sigma = np.where(use[:, problem.group], own[:, problem.group], before)
        if joint:
            joint, u = (reduced, reduced.least()), reduced.u
        else:
            best = refine(problem, groups, u)
            u = best.u
        if np.allclose(problem.sigma, before, rtol=1e-5 if joint else 1e-7, atol=0, equal_nan=True):
            break
    if joint:
        best, problem.others = reduced.apart(joint[1])
        rivals[..., shared] = joint[1].u

    covariance = inverse(best.local.curvature)
    inflation = np.einsum("tii,tii->ti", covariance, best.local.curvature)
    # Student's t where the scatter is itself estimated.
    model, least = problem.linearised(best.u), freedom
    if len(problem.gauges) > 1:
        own = np.round(freedom_of_scatter(problem, model, covariance), 1)
        least = np.where(np.sum(problem.counts > 0, axis=0) > 1, np.minimum(own, freedom), freedom)
    levels, place = np.unique(np.maximum(least, 1), return_inverse=True)
    reach = np.where(unstated.any(axis=0), stats.t.ppf(0.975, levels)[place], stats.norm.ppf(0.975))
    return Estimate(best, rivals, model, freedom, enough, covariance, inflation, reach, joint)
