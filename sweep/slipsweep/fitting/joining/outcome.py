"""Fit a campaign."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from slipsweep.fitting.joining.agreed import agreed_unknowns, names_of, on_its_own
from slipsweep.fitting.joining.campaign import Campaign, Placed
from slipsweep.fitting.joining.concord import compare_studies, compare_with_series, pass_on_faults
from slipsweep.fitting.joining.members import member
from slipsweep.fitting.joining.search import best_fit, starts
from slipsweep.fitting.judging.examination import MOST_RESTARTS, stage, widened
from slipsweep.fitting.judging.intervals import intervals
from slipsweep.fitting.judging.profile import Limits
from slipsweep.fitting.judging.verdict import Verdict, judge_unknowns
from slipsweep.fitting.searching.estimate import Estimate, Pooled
from slipsweep.fitting.searching.refine import Minimum
from slipsweep.fitting.vetting.agreement import allow_for_leverage
from slipsweep.fitting.vetting.findings import Findings
from slipsweep.study.study import Study


class Concluded(NamedTuple):
    campaign: Campaign
    found: Pooled
    limits: Limits
    verdict: Verdict
    wider: np.ndarray  # [group, unknown]: for all that is doubted
    beside_series: np.ndarray  # the part of that which is not due to a series' spread


def seen_by(part: Placed, found: Pooled) -> Estimate:
    """The joint fit, as one of its studies sees it."""
    problem, u = part.member.problem, part.of(found.best.u)
    local = problem.local(np.arange(len(u)), u)
    return part.member.alone._replace(
        best=Minimum(u, local, found.best.converged[part.groups]),
        model=problem.linearised(u),
        enough=part.member.weights > 0,
        covariance=found.covariance[np.ix_(part.groups, part.columns, part.columns)],
        joint=None,
    )


def _leverage(part: Placed, found: Pooled, findings: Findings) -> None:
    """Only now, since another study may fix what one alone takes from a small difference."""
    own, seen = Findings(part.of(findings.least)), seen_by(part, found)
    weights = np.maximum(part.member.weights, 1e-300)
    covariance, reach = seen.covariance * weights[:, None, None], found.reach[0] / np.sqrt(weights)
    allow_for_leverage(part.member.problem, seen._replace(covariance=covariance, reach=reach), own)
    findings.least[np.ix_(part.groups, part.columns)] = own.least
    for (group, i), (remark,) in own.remarks.items():
        findings.remark(part.groups[group], part.columns[i], remark)


def _holding(limits: Limits, u: np.ndarray, least: np.ndarray) -> Limits:
    """So far out, a steep side of the profile may stop short of another study's answer."""
    sides = np.array([-1, 1])
    away = np.fmax(sides * (limits.u - u[..., None]), least[..., None])
    ends = u[..., None] + sides * away
    beyond = (np.abs(ends - 0.5) >= 0.5) & (least[..., None] > 0)
    return limits._replace(u=np.clip(ends, 0, 1), open=limits.open | beyond)


def fit_campaign(studies: Sequence[Study], device: str | None) -> Concluded:
    agreed, names = agreed_unknowns(studies), names_of(studies)
    campaign = Campaign([member(on_its_own(x, agreed), device) for x in studies], agreed)
    trials = starts(campaign)
    with stage(4, "fitting together", lambda: campaign.solved):
        for _ in range(MOST_RESTARTS):
            found, findings = best_fit(campaign, trials), Findings(np.zeros(campaign.used.shape))
            pass_on_faults(campaign, names, findings)
            compare_studies(campaign, names, found, findings)
            compare_with_series(campaign, found, findings)
            for part in campaign.parts:
                _leverage(part, found, findings)
            sides = np.ones((*campaign.used.shape, 2))
            if campaign.spreads.size and found.best.converged.all():
                sides = campaign.linearised(found.best.u).widening(campaign.spreads)
            spread = sides.mean(axis=2)
            wider = widened(spread, found, findings, campaign.shared)
            sides = np.maximum(sides, (wider * (wider > 1.001 * spread))[..., None])
            limits = intervals(campaign, found, sides)
            if np.array_equal(limits.best, found.best.u, equal_nan=True) or found.joint:
                break
            # On the way to a limit, a better valley was met.
            trials = np.concatenate([limits.best[:, None], found.rivals], axis=1)
        limits = _holding(limits, found.best.u, findings.least)
        verdict = judge_unknowns(campaign, campaign.owners, found, limits, wider, findings)
    return Concluded(campaign, found, limits, verdict, wider, wider / spread)
