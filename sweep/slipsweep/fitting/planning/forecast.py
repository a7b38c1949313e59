"""Plan a test: what a fit of its readings would say, and which gauges to use."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from slipsweep import notebook
from slipsweep.activity import doing
from slipsweep.errors import StudyError, located, nearest, quoted, warn
from slipsweep.fitting.judging.examination import widened
from slipsweep.fitting.judging.intervals import intervals
from slipsweep.fitting.judging.last_point import check_on_cpu
from slipsweep.fitting.judging.verdict import judge
from slipsweep.fitting.planning.choosing import best_set
from slipsweep.fitting.planning.information import Information
from slipsweep.fitting.planning.offers import Offer, offers_of, with_only
from slipsweep.fitting.planning.steps import at_guess, rehearse
from slipsweep.fitting.posing.problem import Problem
from slipsweep.fitting.searching.estimate import Start, estimate, searched
from slipsweep.fitting.vetting.agreement import allow_for_leverage
from slipsweep.fitting.vetting.findings import Findings, joined
from slipsweep.study.study import Study

Names = str | Sequence[str] | None


@dataclass(frozen=True)
class Forecast:
    """The tables of `slipsweep.plan`, in SI. docs/planning.md describes their columns."""

    errors: pd.DataFrame
    gauges: pd.DataFrame
    _study: Study = field(repr=False)
    _places: list[tuple[str, str]] = field(repr=False)  # `gauges`, in words
    _notes: list[str] = field(repr=False)  # of what was taken for granted or left out

    def _lines(self) -> Iterator[list[str]]:
        """A header, and then the errors in the units that the unknowns were written in."""
        study, grouped = self._study, "group" in self.errors
        yield ["group"] * grouped + "parameter guess stderr unit share status message".split()
        for *group, name, stderr, status, message in self.errors.to_numpy():
            unit, guess = study.written.get(name), study.unknowns[name].likely or 0.0
            factor, text = (unit.factor, unit.text) if unit else (1.0, study.si_unit(name))
            known = not np.isnan(stderr)
            error = f"{float(f'{stderr / factor:.3g}'):g}" if known else "-"
            share = f"{100 * stderr / abs(guess):.3g} %" if known and guess else "-"
            labels = [quoted(x)[1:-1] for x in group]
            yield [*labels, name, f"{guess / factor:.5g}", error, text, share, status, message]

    def _repr_html_(self) -> str:
        header, *lines = self._lines()
        page = notebook.table(
            " ".join([f"Plan of {self._study.path}:", *self._notes]), header, lines
        )
        if self._places:
            page += notebook.table("The chosen gauges", ["gauge", "place"], self._places)
        return page


@np.errstate(all="ignore")
def plan_study(
    study: Study, choose: int | None, target: Names, keep: Names, device: str | None
) -> Forecast:
    """`study` is from `load_planned`."""
    chosen: list[Offer] = []
    with located(file=study.path):
        targets = _named(target, study.unknowns, "an unknown", "--for")
        kept = _named(keep, study.measured, "in [measured]", "--keep")
        _check_count(choose, targets, kept)
        with doing("solving"):
            rehearsal, notes = rehearse(study, device)
            problem = rehearsal.problem(device)
        if choose is not None:
            with doing("choosing"):
                offers = offers_of(study, rehearsal, problem)
                information = Information(problem, offers, targets or study.unknowns)
                chosen = best_set(information, offers, int(choose), kept)
                problem = with_only(study, rehearsal, chosen).problem(device)
    with doing("finding intervals"):
        errors = _errors(problem)
    for name in (name for name, unknown in study.unknowns.items() if unknown.series):
        notes.append(
            f"The error of {name} is one specimen's, from its own readings. That of the series' "
            "mean rests on how far specimens differ, which only the test can tell."
        )
    gauges = pd.DataFrame(
        {
            "output": pd.Series([x.output for x in chosen], dtype=str),
            "place": np.array([x.place for x in chosen], float),
        }
    )
    places = [(x.output, x.words or "-") for x in chosen]
    return Forecast(errors, gauges, study, places, notes + _of_zeros(problem))


def _named(given: Names, known: Collection[str], what: str, option: str) -> list[str]:
    if not isinstance(given, Collection | None):
        raise StudyError(f"needs a name or a list of names, not {quoted(given)}.", option)
    names = [] if given is None else [given] if isinstance(given, str) else list(given)
    for name in (x for x in names if not (isinstance(x, str) and x in known)):
        raise StudyError(f"{quoted(name)} is not {what}. {nearest(str(name), known)}", option)
    return list(dict.fromkeys(names))


def _check_count(choose: object, targets: list[str], kept: list[str]) -> None:
    if choose is None:
        for option in ["--for"] * bool(targets) + ["--keep"] * bool(kept):
            warn(f"{option} does nothing without --choose, since every gauge is then used.")
    elif isinstance(choose, bool) or not isinstance(choose, int | np.integer) or choose < 1:
        raise StudyError(f"needs a whole number from 1 up, not {quoted(choose)}.", "--choose")
    elif choose < len(kept):
        message = f"names {len(kept)} gauges, and only {choose} can be chosen. Keep fewer."
        raise StudyError(message, "--keep")


def _errors(problem: Problem) -> pd.DataFrame:
    """A fit that is sure to end at the guess. Its search only looks for values that fit as well."""
    u = at_guess(problem)
    found, findings = estimate(problem, Start(u, searched(problem).rivals)), Findings(0 * u)
    check_on_cpu(problem, found)
    allow_for_leverage(problem, found, findings)
    spread = np.sqrt(np.einsum("tii->ti", found.covariance))
    wider = widened(np.ones(u.shape), found, findings, problem.shared)
    status, messages, _ = judge(problem, found, intervals(problem, found, wider), wider, findings)
    noise = (
        spread * np.array([s.slope(x) + 0 * x for s, x in zip(problem.scales, u.T, strict=True)]).T
    )
    names, fixed = list(problem.unknowns), status == "ok"
    for group, i in zip(*np.nonzero(fixed & (wider > 1)), strict=True):
        alone, at = problem.study.shown(names[i], noise[group, i], 3), group * len(names) + i
        messages[at] = f"{messages[at]} Noise alone would give a stderr of {alone}.".strip()
    groups = {"group": np.repeat(problem.groups, len(names))} if len(u) > 1 else {}
    stderr = np.where(fixed, noise * wider, np.nan).ravel()
    columns = {"parameter": names * len(u), "stderr": stderr, "status": status.ravel()}
    return pd.DataFrame({**groups, **columns, "message": messages})


def _of_zeros(problem: Problem) -> list[str]:
    """What is taken for granted of the gauges that say nothing of their zero."""
    sources, offset = problem.study.measured, problem.calibration.offset.any(axis=1)
    silent = np.array([x.zero is None for x in sources.values()])
    notes = []
    if tared := [x for x, own in zip(sources, silent & offset, strict=True) if own]:
        notes.append(f"The table's readings of {joined(tared)} are tared, so each zero is fitted.")
    if trusted := [x for x, own in zip(sources, silent & ~offset, strict=True) if own]:
        notes.append(
            f'The zero of {joined(trusted)} is trusted. Give zero = "fit" to a gauge that will be '
            "tared."
        )
    return notes
