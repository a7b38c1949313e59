"""The stages of a fit: a study is examined, and then its intervals and statuses are concluded."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import NamedTuple

import numpy as np

from slipsweep.activity import doing
from slipsweep.fitting.judging.intervals import intervals
from slipsweep.fitting.judging.last_point import check_on_cpu
from slipsweep.fitting.judging.misfit import find_misses
from slipsweep.fitting.judging.profile import Limits
from slipsweep.fitting.posing.problem import Problem
from slipsweep.fitting.searching.estimate import Estimate, Found, Start, estimate
from slipsweep.fitting.vetting.agreement import reconcile
from slipsweep.fitting.vetting.failures import vet_gauges
from slipsweep.fitting.vetting.findings import Findings

STAGES, MOST_RESTARTS = 4, 3


class Examined(NamedTuple):
    found: Estimate
    findings: Findings


def stage(number: int, name: str, solved: Callable[[], int]) -> AbstractContextManager[None]:
    return doing(name, lambda: f"{number} of {STAGES} stages, {solved():,} readings solved")


def examine(problem: Problem) -> Examined:
    """Leaves the problem with its failed gauges set aside, and with each gauge's scatter."""
    findings = Findings(np.zeros((len(problem.groups), len(problem.scales))))
    with stage(1, "vetting the gauges", lambda: problem.solved):
        start = vet_gauges(problem, findings)
    with stage(2, "searching", lambda: problem.solved):
        found = estimate(problem, start)
    with stage(3, "comparing", lambda: problem.solved):
        found = reconcile(problem, found, findings)
        check_on_cpu(problem, found)
        find_misses(problem, found, findings)
    return Examined(found, findings)


def half_widths(found: Found) -> np.ndarray:
    """[group, unknown]: of the 95 % intervals, to first order and before any widening."""
    return np.asarray(found.reach[:, None] * np.sqrt(np.einsum("tii->ti", found.covariance)))


def widened(wider: np.ndarray, found: Found, findings: Findings, shared: np.ndarray) -> np.ndarray:
    """[group, unknown]: the factors, raised to what the findings need."""
    wider = np.fmax(wider, findings.least / half_widths(found))
    return np.where(shared, wider.max(axis=0), wider)


def with_limits(
    problem: Problem, found: Estimate, wider: np.ndarray, findings: Findings
) -> tuple[Estimate, Limits]:
    limits = intervals(problem, found, wider, findings.missed)
    for _ in range(MOST_RESTARTS):
        if np.array_equal(limits.best, found.best.u, equal_nan=True) or found.joint:
            break
        # On the way to a limit, a better valley was met.
        found = estimate(problem, Start(limits.best, found.rivals))._replace(reach=found.reach)
        limits = intervals(problem, found, wider, findings.missed)
    return found, limits
