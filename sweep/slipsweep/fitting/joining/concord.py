"""Whether the studies agree, and what one that is in doubt does to the others."""

from collections.abc import Sequence

import numpy as np
from scipy import stats

from slipsweep.fitting.joining.campaign import Campaign, Placed
from slipsweep.fitting.judging.examination import half_widths
from slipsweep.fitting.judging.verdict import MISSED_SHARE
from slipsweep.fitting.searching.estimate import Pooled
from slipsweep.fitting.vetting.findings import Findings, joined

CHANCE = 0.01
REMEDY = (
    "The intervals are widened for it. If the tests differ by nature, fit a factor between them "
    "as an unknown of one study."
)


def _rise(part: Placed, u: np.ndarray) -> np.ndarray:
    """[its group]: by how much its cost at `u` lies above its own least."""
    problem, groups = part.member.problem, np.arange(len(part.groups))
    costs = [
        problem.local(groups, x).cost + problem.priors(x, problem.shared).cost / len(groups)
        for x in (part.of(u), part.member.alone.best.u)
    ]
    return np.asarray(np.nan_to_num((costs[0] - costs[1]) * part.member.weights, posinf=0))


def compare_studies(
    campaign: Campaign, names: Sequence[str], found: Pooled, findings: Findings
) -> None:
    """By the likelihood ratio of the joint fit to those of each study alone."""
    u, shared, users = found.best.u, campaign.shared, np.zeros(campaign.used.shape)
    rise, across = np.zeros(len(u)), np.zeros(len(shared))
    for part in campaign.parts:
        rise[part.groups] += _rise(part, u)
        users[np.ix_(part.groups, part.columns)] += 1
        across[part.columns] += 1
    common = np.where(shared, across, users) > 1
    ties = np.sum((users - 1) * common * ~shared, axis=1)
    if shared.any():
        ties += ties.sum() - ties + np.sum((across - 1) * common[0] * shared)
        ties += campaign.series.members.sum()
        rise[:], common[:] = rise.sum(), common.any(axis=0)
    differ = common.any(axis=1) & (stats.chi2.sf(rise, np.maximum(ties, 1)) < CHANCE)
    if not differ.any():
        return
    needed = half_widths(found) * np.sqrt(rise / np.maximum(ties, 1))[:, None]
    for part in campaign.parts:
        alone, at = part.member.alone, np.ix_(part.groups, part.columns)
        away, half = np.abs(part.of(u) - alone.best.u), half_widths(alone)
        needed[at] = np.fmax(needed[at], (away + half) * (away > half))
    findings.least = np.fmax(findings.least, needed * differ[:, None])
    for group in np.flatnonzero(differ).tolist():
        about = np.flatnonzero(common[group])
        studies = [n for n, x in zip(names, campaign.parts, strict=True) if {*about} & {*x.columns}]
        unknowns = joined([campaign.owners[i][1] for i in about])
        for i in range(len(shared)):
            findings.remark(group, i, f"{joined(studies)} disagree about {unknowns}. {REMEDY}")


def compare_with_series(campaign: Campaign, found: Pooled, findings: Findings) -> None:
    """A precise study that takes a series' mean would just stretch the series until it fits."""
    u = found.best.u
    for own, mean, span, members in zip(
        *campaign.series[:3], campaign.series.members.T, strict=True
    ):
        if not campaign.used[:, mean].any():
            continue
        values, name = u[members, own], campaign.owners[own][1]
        sd, count = values.std(ddof=1), len(values)
        away, error = abs(values.mean() + span * sd**2 / 2 - u[0, mean]), sd / np.sqrt(count)
        # Unless the specimens themselves pulled it there.
        if (
            not away
            > stats.t.isf(CHANCE / 2, count - 1) * error + 0.1 * half_widths(found)[0, mean]
        ):
            continue
        follows = np.abs(found.covariance[:, mean] / found.covariance[:, mean, mean, None])
        needed = (away + stats.t.ppf(0.975, count - 1) * error) * follows
        findings.least = np.fmax(findings.least, needed)
        message = f"The specimens' mean {name} is not that of the study with no groups. {REMEDY}"
        for group, i in zip(*np.nonzero(needed > half_widths(found)), strict=True):
            findings.remark(group, i, message)


def pass_on_faults(campaign: Campaign, names: Sequence[str], findings: Findings) -> None:
    """What one study's examination found holds for all that rests on that study."""
    void: dict[int, str] = {}
    for name, part in zip(names, campaign.parts, strict=True):
        own, start = part.member.findings, f"{name}: " * (len(names) > 1)
        for (group, i), remarks in own.remarks.items():
            for remark in remarks:
                findings.remark(part.groups[group], part.columns[i], start + remark)
        for (group, i), message in own.withheld.items():
            findings.withheld[int(part.groups[group]), int(part.columns[i])] = start + message
        for group, messages in own.missed.items():
            for i in np.flatnonzero(~campaign.shared).tolist():
                findings.withheld[int(part.groups[group]), i] = start + " ".join(messages)
        if len(own.missed) > MISSED_SHARE * len(part.groups):
            cause = start + " ".join(next(iter(own.missed.values())))
            void |= dict.fromkeys(part.columns[campaign.shared[part.columns]].tolist(), cause)
    few = "The model misses so many specimens that no series is left."
    void |= dict.fromkeys(campaign.series.mean[~campaign.sound].tolist(), few)
    resting = campaign.used.copy()
    resting[:, campaign.series.mean] |= campaign.series.members
    for i, cause in void.items():
        spoilt = resting[:, i, None] & ~campaign.shared | (np.arange(len(campaign.shared)) == i)
        for group, j in zip(*np.nonzero(spoilt), strict=True):
            findings.withheld.setdefault((int(group), int(j)), cause)
