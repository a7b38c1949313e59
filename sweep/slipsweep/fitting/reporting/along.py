"""A fit with unknowns along the beam, as tables."""

import numpy as np
import pandas as pd
from scipy import stats

from slipsweep.fitting.judging.last_point import check_on_cpu
from slipsweep.fitting.locating.verdict import LevelLine
from slipsweep.fitting.locating.whole import Located
from slipsweep.fitting.posing.cube import Local
from slipsweep.fitting.posing.problem import Problem
from slipsweep.fitting.reporting import tables
from slipsweep.fitting.reporting.result import PROFILE_COLUMNS, Fit
from slipsweep.fitting.searching.estimate import Estimate
from slipsweep.fitting.searching.refine import Minimum
from slipsweep.study.along import along_unknowns, stretch_names


@np.errstate(all="ignore")
def fit_of(located: Located) -> Fit:
    problem, even = located.problem, located.even
    lines = [
        (group, name, *line)
        for group, own in zip(even.groups, located.lines, strict=True)
        for name, line in zip(even.unknowns, own, strict=True)
    ]
    estimates = pd.DataFrame(lines, columns=["group", "parameter", *LevelLine._fields])
    found = _as_estimate(located)
    check_on_cpu(problem, found)
    # These two tables count a sound level as one unknown, as the study does.
    levels = found._replace(
        best=found.best._replace(u=located.levels), covariance=located.correlations
    )
    residuals = tables.residuals(problem, found)
    return Fit(
        estimates,
        tables.correlations(even, levels),
        residuals,
        _goodness(even, levels, located.steps),
        even.study,
        pd.DataFrame(problem.inputs, index=problem.group),
        tables.curves(problem, found, residuals),
        tables.series(even, estimates),
        located.notes,
        tables.gauges(problem, found, located.findings),
        _profiles(located),
    )


def _as_estimate(located: Located) -> Estimate:
    """With just what the tables read. The doubt is in the draws, and not in a covariance."""
    problem, u, none = located.problem, located.best, np.empty(0)
    local = problem.local(np.arange(len(u)), u)
    best = Minimum(u, Local(local.cost, none, none), np.isfinite(local.cost))
    return Estimate(best, none, problem.linearised(u), none, located.enough, none, none, none, None)


def _goodness(even: Problem, found: Estimate, steps: np.ndarray) -> pd.DataFrame:
    """Each step takes a degree of freedom."""
    table = tables.goodness(even, found)
    taken = steps // len(steps) if even.shared.any() else steps
    table["degrees_of_freedom"] -= np.tile(taken, len(even.gauges))
    return table.assign(p_value=stats.chi2.sf(table["chi_square"], table["degrees_of_freedom"]))


def _profiles(located: Located) -> pd.DataFrame:
    names, lines = list(located.problem.unknowns), []
    for group, length, own in zip(
        located.even.groups, located.lengths, located.profiles, strict=True
    ):
        for name, count in along_unknowns(located.even.study).items():
            first, edges = (
                names.index(stretch_names(name, count)[0]),
                np.linspace(0, length, count + 1),
            )
            lines += [(group, name, *edges[i : i + 2], *own[first + i]) for i in range(count)]
    return pd.DataFrame(lines, columns=PROFILE_COLUMNS)
