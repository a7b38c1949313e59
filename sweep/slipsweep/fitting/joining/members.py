"""Each study is first examined alone, which gives its gauges' errors and so its weight."""

from typing import NamedTuple

import numpy as np
from scipy import stats

from slipsweep.errors import warn
from slipsweep.fitting.judging.examination import examine, widened
from slipsweep.fitting.judging.intervals import drift
from slipsweep.fitting.posing.cube import Local
from slipsweep.fitting.posing.problem import Problem
from slipsweep.fitting.posing.selection import selected
from slipsweep.fitting.searching.estimate import Estimate
from slipsweep.fitting.vetting.findings import Findings
from slipsweep.fitting.vetting.specimens import compare_specimens
from slipsweep.study.study import Study

NORMAL = float(stats.norm.ppf(0.975))
UNSEEN = 1e-10  # an eigenvalue of the correlations, below which readings say nothing


class Member(NamedTuple):
    """`weights` [group] bring each cost down by all that would widen the group's own intervals."""

    problem: Problem
    alone: Estimate
    findings: Findings
    weights: np.ndarray
    notes: list[str]

    def readings(self, groups: np.ndarray, u: np.ndarray) -> Local:
        """Without the priors, which count once for all studies."""
        problem, weights = self.problem, self.weights[groups]
        cost, gradient, curvature = problem.local(groups, u)
        if any(x.prior and not x.shared for x in problem.unknowns.values()):
            prior = problem.priors(u, ~problem.shared)
            cost, gradient, curvature = cost - prior[0], gradient - prior[1], curvature - prior[2]
        return Local(
            np.where(weights > 0, np.maximum(cost, 0) * weights, 0.0),
            gradient * weights[:, None],
            curvature * weights[:, None, None],
        )


def member(study: Study, device: str | None) -> Member:
    whole, (study, notes) = study.data, selected(study)
    problem = Problem(study, device, whole)
    _borrow(problem)
    found, findings = examine(problem)
    # What this study cannot tell alone would swamp the rest of its covariance.
    wider = drift(problem, found._replace(covariance=_seen(found.best.local)[0]), findings.missed)
    compare_specimens(problem, found, findings, wider)
    wider = widened(wider, found, findings, problem.shared).max(axis=1)
    problem.others = None
    unstated = np.any(~problem.stated[:, None] & (problem.counts > 0), axis=0)
    if (blind := unstated & ~found.enough).any():
        warn(
            f"{study.path}: in {blind.sum():,} group(s) there are too few readings to show their "
            "scatter, so they are left out. Give sigma in [measured]."
        )
    if (wider > 1.05).any():
        notes.append(
            f"Its readings are not independent, and count as up to {wider.max() ** 2:.2g} times "
            "fewer."
        )
    weights = np.where(blind, 0.0, (NORMAL / (found.reach * wider)) ** 2)
    return Member(problem, found, findings, weights, notes)


def _seen(local: Local) -> tuple[np.ndarray, np.ndarray]:
    """The covariance in the directions that the readings fix, and how many those are."""
    scale = 1 / np.sqrt(np.maximum(np.einsum("tii->ti", local.curvature), 1e-200))
    outer = scale[:, :, None] * scale[:, None]
    sizes, directions = np.linalg.eigh(local.curvature * outer)
    inverse = np.where(sizes > UNSEEN, 1 / sizes, 0.0)
    return (directions * inverse[:, None]) @ directions.mT * outer, np.sum(sizes > UNSEEN, axis=1)


def _borrow(problem: Problem) -> None:
    """What the readings cannot fix is known from elsewhere, and uses up none of them."""
    groups, count = np.arange(len(problem.groups))[:16], len(problem.scales)
    u = np.random.default_rng(0).uniform(0.2, 0.8, (8, count))
    local = problem.local(np.tile(groups, len(u)), u.repeat(len(groups), axis=0))
    prior = problem.priors(u.repeat(len(groups), axis=0), problem.shared)
    unseen = count - _seen(local.plus(prior))[1].max()
    order = np.argsort(~problem.shared, kind="stable")
    problem.believed[order[~problem.believed[order]][:unseen]] = True
