"""Run a fit."""

from contextlib import AbstractContextManager
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from slipsweep import notebook
from slipsweep.activity import doing
from slipsweep.fitting.judging.intervals import drift, intervals
from slipsweep.fitting.judging.last_point import check_on_cpu
from slipsweep.fitting.judging.misfit import find_misses
from slipsweep.fitting.judging.verdict import correlations, judge
from slipsweep.fitting.posing.problem import Problem
from slipsweep.fitting.posing.selection import selected
from slipsweep.fitting.reporting import tables
from slipsweep.fitting.reporting.series import series_of
from slipsweep.fitting.searching.estimate import Start, estimate
from slipsweep.fitting.vetting.agreement import allow_for_leverage, reconcile
from slipsweep.fitting.vetting.failures import vet_gauges
from slipsweep.fitting.vetting.findings import Findings
from slipsweep.fitting.vetting.specimens import compare_specimens
from slipsweep.study.study import Study

STAGES, MOST_RESTARTS = 4, 3


@dataclass(frozen=True)
class Fit:
    """The tables of `slipsweep.fit`, in SI. docs/calibration.md describes their columns."""

    estimates: pd.DataFrame
    correlations: pd.DataFrame
    residuals: pd.DataFrame
    goodness: pd.DataFrame
    _study: Study = field(repr=False)
    _inputs: pd.DataFrame = field(repr=False)  # of each reading, with its group's number
    _curves: pd.DataFrame = field(repr=False)
    series: pd.DataFrame = field(default_factory=lambda: series_of({}))
    _notes: list[str] = field(default_factory=list, repr=False)  # of what was left out or widened
    gauges: pd.DataFrame = field(default_factory=pd.DataFrame)
    profiles: pd.DataFrame = field(
        default_factory=lambda: pd.DataFrame(
            columns="group parameter from to value low high".split()
        )
    )

    def _repr_html_(self) -> str:
        """The estimates, in the units that the unknowns were written in."""
        study, lines = self._study, []
        for group, name, *numbers, status, message in self.estimates.to_numpy():
            unit = study.written.get(name)
            factor, text = (unit.factor, unit.text) if unit else (1.0, study.si_unit(name))
            shown = ["-" if np.isnan(x) else f"{x / factor:.5g}" for x in numbers]
            lines.append([str(group), name, *shown, text, status, message])
        header = [
            "group",
            "parameter",
            "value",
            "stderr",
            "95 % low",
            "95 % high",
            "unit",
            "status",
        ]
        return notebook.table(f"Fit of {study.path}", [*header, "message"], lines)


@np.errstate(all="ignore")
def fit_study(study: Study, device: str | None = None) -> Fit:
    whole, (study, notes) = study.data, selected(study)
    problem = Problem(study, device, whole)
    findings = Findings(np.zeros((len(problem.groups), len(problem.scales))))

    def stage(number: int, name: str) -> AbstractContextManager[None]:
        return doing(
            name, lambda: f"{number} of {STAGES} stages, {problem.solved:,} readings solved"
        )

    with stage(1, "vetting the gauges"):
        start = vet_gauges(problem, findings)
    with stage(2, "searching"):
        found = estimate(problem, start)
    with stage(3, "comparing"):
        found = reconcile(problem, found, findings)
        allow_for_leverage(problem, found, findings)
        check_on_cpu(problem, found)
        find_misses(problem, found, findings)
        wider = drift(problem, found, findings.missed)
        compare_specimens(problem, found, findings, wider)
    if widened := int(np.sum(wider.max(axis=1) > 1.05)):
        notes.append(
            f"In {widened:,} group(s) neighbouring residuals are alike, so intervals are up to "
            f"{wider.max():.2g} times as wide as for independent readings."
        )
    half = found.reach[:, None] * np.sqrt(np.einsum("tii->ti", found.covariance))
    wider = np.fmax(wider, findings.least / half)
    wider = np.where(problem.shared, wider.max(axis=0), wider)
    with stage(4, "finding intervals"):
        limits = intervals(problem, found, wider, findings.missed)
        for _ in range(MOST_RESTARTS):
            if np.array_equal(limits.best, found.best.u, equal_nan=True) or found.joint:
                break
            # On the way to a limit, a better valley was met.
            found = estimate(problem, Start(limits.best, found.rivals))._replace(reach=found.reach)
            limits = intervals(problem, found, wider, findings.missed)
        verdict = judge(problem, found, limits, wider, findings)
    estimates = tables.estimates(problem, found, limits, wider, verdict)
    names, groups = list(problem.unknowns), np.array(problem.groups, object)
    group, first, second = (index.ravel() for index in np.indices(found.covariance.shape))
    links = np.where(
        (found.enough & found.best.converged)[:, None, None], correlations(found), np.nan
    )
    pairs = {"parameter": np.take(names, first), "other": np.take(names, second)}
    residuals = tables.residuals(problem, found)
    return Fit(
        estimates,
        pd.DataFrame({"group": groups[group], **pairs, "correlation": links.ravel()}),
        residuals,
        tables.goodness(problem, found),
        study,
        pd.DataFrame(problem.inputs, index=problem.group),
        tables.curves(problem, found, residuals),
        tables.series(problem, estimates),
        notes,
        tables.gauges(problem, found, findings),
    )
