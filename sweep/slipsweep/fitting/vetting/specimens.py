"""Whether the specimens do share a shared unknown.

Each is left out in turn, to first order. If they differ by more than their readings allow
(Cochran's Q), the evidence is their number, and the interval is the jackknife's.
"""

import numpy as np
from scipy import stats

from slipsweep.errors import quoted
from slipsweep.fitting.posing.cube import inverse
from slipsweep.fitting.posing.problem import Problem
from slipsweep.fitting.searching.estimate import Estimate
from slipsweep.fitting.searching.refine import refine
from slipsweep.fitting.vetting.findings import Findings, joined

CHANCE = 0.01
APART = 3.0  # standard errors


def compare_specimens(
    problem: Problem, found: Estimate, findings: Findings, wider: np.ndarray
) -> None:
    """`wider` [group, unknown] is the factor for drifting noise."""
    if not (found.joint and problem.others) or len(problem.groups) < 2:
        return
    u, shared, names = found.best.u, problem.shared, list(problem.unknowns)
    _, gradient, curvature = (
        a - b for a, b in zip(found.best.local, problem.others.local(slice(None), u), strict=True)
    )
    sound = found.best.converged & ~np.isin(np.arange(len(u)), list(findings.missed))
    for i in np.flatnonzero(shared).tolist():
        # Each specimen with a value of its own for this one.
        free = (~shared | (np.arange(len(shared)) == i)) & ((u > 0) & (u < 1) | shared)
        covariance = (
            inverse(curvature * free[:, :, None] * free[:, None]) * free[:, :, None] * free[:, None]
        )
        step = -np.einsum("tij,tj->ti", covariance, gradient)
        weights = 1 / covariance[:, i, i]
        telling = sound & (weights > 1e-9 * curvature[:, i, i]) & (weights > 0)
        if (count := int(telling.sum())) < 2:
            continue
        weights, away = weights * telling, step[:, i] * telling
        away = (away - weights @ away / weights.sum()) * telling
        apart = np.abs(away) * np.sqrt(weights) / wider[:, i].max()
        if stats.chi2.sf(np.sum(apart**2), count - 1) > CHANCE:
            continue
        moves = weights * away / (weights.sum() - weights)
        error = np.sqrt((count - 1) / count * np.sum(moves**2))
        # The weights favour some specimens, and the series' own mean must be held too.
        mean = away.sum() / count
        even = np.std(away[telling], ddof=1) / np.sqrt(count)
        alike = weights[telling].min() > weights.max() / 30
        reach = stats.t.ppf(0.975, count - 1)
        findings.least[:, i] = np.maximum(
            findings.least[:, i], max(reach * error, alike * (abs(mean) + reach * even))
        )
        odd = np.flatnonzero(apart >= min(APART, apart.max()))
        named = joined([quoted(problem.groups[g]) for g in odd[np.argsort(-apart[odd])]])
        message = (
            f"The specimens do not share {names[i]}: see {named}. Its interval is widened to "
            "that of their mean. Remove shared to fit each its own."
        )
        # So far from their best, the first order does not say where a specimen's own ones go.
        others, problem.others = problem.others, None
        fixed = np.broadcast_to(shared & (np.arange(len(shared)) != i), u.shape)
        alone, problem.others = refine(problem, np.arange(len(u)), u, fixed, 1e-8), others
        step, errors = alone.u - u, np.sqrt(np.einsum("tii->ti", covariance))
        own = (np.abs(step) + found.reach[:, None] * wider * errors) * (telling[:, None] & ~shared)
        findings.least = np.maximum(findings.least, own)
        for group in range(len(u)):
            findings.remark(group, i, message)
        for group, j in zip(*np.nonzero((np.abs(step) > 2 * errors) & (own > 0)), strict=True):
            findings.withheld[int(group), int(j)] = (
                f"{names[j]} makes up for a shared {names[i]} that this specimen does not have. "
                "Remove shared."
            )
