"""What a fit gives back."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from slipsweep import notebook
from slipsweep.fitting.posing.problem import Problem
from slipsweep.fitting.reporting import tables
from slipsweep.fitting.reporting.doubt import Doubt
from slipsweep.fitting.reporting.series import series_of
from slipsweep.fitting.searching.estimate import Estimate
from slipsweep.fitting.vetting.findings import Findings
from slipsweep.study.study import Study

# The tables that each study of a joint fit has its lines in.
JOINED = ("estimates", "correlations", "residuals", "goodness", "series", "gauges")
PROFILE_COLUMNS = ["group", "parameter", "from", "to", "value", "low", "high"]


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
    profiles: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=PROFILE_COLUMNS))
    _doubt: Doubt | None = field(default=None, repr=False)  # One study of a joint fit has none.
    _members: dict[str, "Fit"] = field(default_factory=dict, repr=False)  # of a joint fit, by name

    @cached_property
    def draws(self) -> pd.DataFrame:
        """4,000 draws of the unknowns from their posterior, made when first asked for."""
        assert self._doubt is not None
        sample = self._doubt.sample()
        assert sample is not None
        return self._doubt.draws(sample)

    @cached_property
    def predictions(self) -> pd.DataFrame:
        """The 95 % interval of each output that was not measured, from those draws."""
        assert self._doubt is not None
        return self._doubt.predictions(self._doubt.sample() if self._doubt.predicts else None)

    def _repr_html_(self) -> str:
        """The estimates, in the units that the unknowns were written in."""
        if self._members:
            return "".join(member._repr_html_() for member in self._members.values())
        study, lines = self._study, []
        for group, name, *numbers, status, message in self.estimates.to_numpy():
            unit = study.written.get(name)
            factor, text = (unit.factor, unit.text) if unit else (1.0, study.si_unit(name))
            shown = ["-" if np.isnan(x) else f"{x / factor:.5g}" for x in numbers]
            lines.append([str(group), name, *shown, text, status, message])
        header = "group,parameter,value,stderr,95 % low,95 % high,unit,status,message".split(",")
        return notebook.table(f"Fit of {study.path}", header, lines)


def tabulated(
    problem: Problem, found: Estimate, estimates: pd.DataFrame, findings: Findings, notes: list[str]
) -> Fit:
    residuals = tables.residuals(problem, found)
    return Fit(
        estimates,
        tables.correlations(problem, found),
        residuals,
        tables.goodness(problem, found),
        problem.study,
        pd.DataFrame(problem.inputs, index=problem.group),
        tables.curves(problem, found, residuals),
        tables.series(problem, estimates),
        notes,
        tables.gauges(problem, found, findings),
    )
