"""Run a fit."""

from collections.abc import Sequence

from slipsweep.fitting.reporting.result import Fit, fit_study
from slipsweep.study.study import Study


def fit_studies(studies: Sequence[Study], device: str | None = None) -> Fit:
    (study,) = studies
    return fit_study(study, device)
