"""Run a fit: of one study, or of a campaign."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from slipsweep.fitting.joining.agreed import is_grouped, names_of
from slipsweep.fitting.joining.campaign import ALL, MEAN
from slipsweep.fitting.joining.outcome import Concluded, fit_campaign, seen_by
from slipsweep.fitting.judging.examination import examine, stage, widened, with_limits
from slipsweep.fitting.judging.intervals import drift
from slipsweep.fitting.judging.verdict import judge
from slipsweep.fitting.locating.whole import locate
from slipsweep.fitting.posing.problem import Problem
from slipsweep.fitting.posing.selection import selected
from slipsweep.fitting.reporting import tables
from slipsweep.fitting.reporting.along import fit_of
from slipsweep.fitting.reporting.doubt import Doubt, Kind, StudyShare
from slipsweep.fitting.reporting.result import JOINED, Fit, tabulated
from slipsweep.fitting.sampling.chains import DRAWS, Sampled
from slipsweep.fitting.sampling.posterior import SWEEPS, Posterior
from slipsweep.fitting.vetting.agreement import allow_for_leverage
from slipsweep.fitting.vetting.specimens import compare_specimens
from slipsweep.study.along import along_unknowns
from slipsweep.study.study import Study


@np.errstate(all="ignore")
def fit_studies(studies: Sequence[Study], device: str | None = None) -> Fit:
    if len(studies) > 1 or any(x.series for x in studies[0].unknowns.values()):
        return _of_campaign(fit_campaign(studies, device), names_of(studies))
    return (_along if along_unknowns(studies[0]) else _of_study)(studies[0], device)


def _share(problem: Problem) -> StudyShare:
    return StudyShare(None, problem, np.arange(len(problem.groups)), np.arange(len(problem.scales)))


def _kinds(study: Study) -> dict[str, Kind]:
    return {
        name: "along" if x.along else "each" if is_grouped(study) and not x.shared else "one"
        for name, x in study.unknowns.items()
    }


def _along(study: Study, device: str | None) -> Fit:
    """Its draws are made on the way, and are independent."""
    located = locate(study, device)
    problem, (count, size) = located.problem, located.best.shape
    sample, kinds = Sampled(located.draws, np.full(count, DRAWS)), _kinds(problem.study)
    best = np.where(np.isnan(located.profiles[..., 0]), np.nan, located.best)
    outline = np.broadcast_to(np.nan, (count, size, size))
    kinds |= dict.fromkeys(along_unknowns(study), "along")
    doubt = Doubt(problem, [_share(problem)], kinds, lambda _: sample, 0, best, outline)
    return replace(fit_of(located), _doubt=doubt)


def _of_study(study: Study, device: str | None) -> Fit:
    whole, (study, notes) = study.data, selected(study)
    problem = Problem(study, device, whole)
    found, findings = examine(problem)
    with stage(4, "finding intervals", lambda: problem.solved):
        allow_for_leverage(problem, found, findings)
        wider = drift(problem, found, findings.missed)
        compare_specimens(problem, found, findings, wider)
        if count := int(np.sum(wider.max(axis=1) > 1.05)):
            notes.append(
                f"In {count:,} group(s) neighbouring residuals are alike, so intervals are up to "
                f"{wider.max():.2g} times as wide as for independent readings."
            )
        wider = widened(wider, found, findings, problem.shared)
        found, limits = with_limits(problem, found, wider, findings)
        verdict = judge(problem, found, limits, wider, findings)
    estimates = tables.estimates(problem, found, limits, wider, verdict)
    posterior = Posterior(problem, found, wider, verdict.status)
    doubt = _doubt(posterior, wider, [_share(problem)], _kinds(study))
    return replace(tabulated(problem, found, estimates, findings, notes), _doubt=doubt)


def _doubt(
    posterior: Posterior, wider: np.ndarray, shares: list[StudyShare], kinds: dict[str, Kind]
) -> Doubt:
    found, status = posterior.found, posterior.status
    halves = np.where(status == "ok", wider * found.reach[:, None], np.nan)
    outline = found.covariance * halves[:, :, None] * halves[:, None]
    best = np.where(found.best.converged[:, None] & found.enough[:, None], found.best.u, np.nan)
    sweeps = SWEEPS[posterior.is_coupled]
    return Doubt(posterior.problem, shares, kinds, posterior.draw, sweeps, best, outline)


def _of_campaign(outcome: Concluded, names: list[str]) -> Fit:
    campaign, found, limits, verdict, wider, _ = outcome
    whole, size = tables.estimates(campaign, found, limits, wider, verdict), len(campaign.scales)
    fits, shares = {}, []
    for name, part in zip(names, campaign.parts, strict=True):
        problem, lines = part.member.problem, part.groups[:, None] * size + part.columns
        estimates = whole.iloc[lines.ravel()].reset_index(drop=True)
        estimates["parameter"] = list(problem.unknowns) * len(lines)
        fit = tabulated(
            problem, seen_by(part, found), estimates, part.member.findings, part.member.notes
        )
        fits[name] = _with_series(fit, outcome, whole)
        shares.append(
            StudyShare(name if len(names) > 1 else None, problem, part.groups, part.columns)
        )
    specimens = campaign.used[np.array(campaign.groups) != ALL].any(axis=0)
    kinds: dict[str, Kind] = {
        name: "series" if x.series else "each" if own and not x.shared else "one"
        for (name, x), own in zip(campaign.unknowns.items(), specimens, strict=True)
        if not name.endswith(MEAN)
    }
    status = np.where(campaign.used | campaign.shared, verdict.status, "ok")
    doubt = _doubt(Posterior(campaign, found, outcome.beside_series, status), wider, shares, kinds)
    first = fits[names[0]]
    if len(fits) == 1:
        return replace(first, _doubt=doubt)
    joined = {}
    for table in JOINED:
        frames = [getattr(fit, table).assign(study=name) for name, fit in fits.items()]
        frame = pd.concat([x for x in frames if len(x)] or frames[:1], ignore_index=True)
        joined[table] = frame[["study", *frame.columns[:-1]]]
    return replace(first, **joined, _doubt=doubt, _members=fits)


def _with_series(fit: Fit, outcome: Concluded, whole: pd.DataFrame) -> Fit:
    """A series that was fitted has its own mean and scatter, in place of those of the estimates."""
    campaign, table, notes = outcome.campaign, fit.series.set_index("parameter"), [*fit._notes]
    series = campaign.series
    for i, spread, count in zip(
        series.mean, campaign.spreads, series.members.sum(axis=0), strict=True
    ):
        if (name := campaign.owners[i][1]) not in table.index:
            continue
        value, low, high, status, message = whole.iloc[i][
            ["value", "low", "high", "status", "message"]
        ]
        value = np.nan if status == "poor_fit" else value
        cov = np.sqrt(np.expm1(spread**2)) + 0 * value
        table.loc[name] = [count, value, value * cov, cov, low, high]
        notes += [f"The series' mean of {name} is {status}. {message}"] * bool(message)
    return replace(fit, series=table.astype({"count": int}).reset_index(), _notes=notes)
