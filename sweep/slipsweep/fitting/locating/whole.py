"""Find how unknowns vary along the beam, for every group."""

from typing import NamedTuple

import numpy as np

from slipsweep.activity import doing
from slipsweep.errors import StudyError
from slipsweep.fitting.judging.verdict import ADVICE
from slipsweep.fitting.locating import verdict
from slipsweep.fitting.locating.linear import Block
from slipsweep.fitting.locating.noise import kinds_of
from slipsweep.fitting.locating.specimen import Stretched
from slipsweep.fitting.locating.survey import DRAWS, survey
from slipsweep.fitting.locating.verdict import ENDS, LevelLine, Wording
from slipsweep.fitting.posing.problem import Problem
from slipsweep.fitting.posing.selection import known_values, selected
from slipsweep.fitting.searching.estimate import searched
from slipsweep.fitting.vetting import symptoms
from slipsweep.fitting.vetting.findings import Findings
from slipsweep.formulas.arithmetic import evaluate
from slipsweep.study.along import along_unknowns, edges, sites, stretch_names, zoned
from slipsweep.study.study import Study

PASSES = 60  # about how often a damaged beam is solved


class Located(NamedTuple):
    """Arrays start with the groups. Points are on the unit cube of `problem`.

    A group has draws unless it is a `poor_fit`, or the readings cannot tell its profile or fix a
    level; they are then NaN. So is a profile's value where they cannot tell.
    """

    problem: Problem  # with zones, and an unknown for each stretch
    best: np.ndarray  # [group, unknown]
    draws: np.ndarray  # [group, draw, unknown]
    even: Problem  # of the study as it is written, without zones
    levels: np.ndarray  # [group, study's unknown], on the cube of `even`
    correlations: np.ndarray  # among those
    lines: list[list[LevelLine]]  # [group][study's unknown]
    profiles: np.ndarray  # [group, unknown, value or low or high], in SI
    lengths: np.ndarray
    steps: np.ndarray  # in its profiles
    enough: np.ndarray  # readings, to show their scatter
    findings: Findings
    notes: list[str]


@np.errstate(all="ignore")
def locate(study: Study, device: str | None = None) -> Located:
    whole, (study, notes) = study.data, selected(study)
    even = Problem(study, device, whole)
    count, own, lengths = len(even.groups), len(even.scales), _lengths(even)
    findings = Findings(np.zeros((count, own)))
    problem = Problem(zoned(study), device, whole, PASSES, edges(study))
    _prepare(even, problem, findings)
    size = len(problem.scales)
    found = Located(
        problem,
        np.zeros((count, size)),
        np.full((count, DRAWS, size), np.nan),
        even,
        searched(even).u,
        np.full((count, own, own), np.nan),
        [[] for _ in even.groups],
        np.full((count, size, 3), np.nan),
        lengths,
        np.zeros(count, int),
        np.zeros(count, bool),
        findings,
        notes,
    )
    beams = np.arange(count).reshape((1, -1) if even.shared.any() else (-1, 1))
    blocks, done = _blocks(study, problem), list[np.ndarray]()
    with doing("locating", lambda: f"{len(done):,} of {len(beams):,} beams"):
        for groups in beams:
            _add_beam(found, groups, blocks)
            done.append(groups)
    even.sigma = problem.sigma
    return found


def _lengths(even: Problem) -> np.ndarray:
    study = even.study
    assert study.structure is not None
    found = evaluate(study.structure.length, known_values(study, even.inputs)) + 0.0 * even.group
    first = found[even.starts * ~even.shared.any()]
    if not np.allclose(found, first[even.group], 1e-9, 0):
        raise StudyError(
            "must be the same at all readings of a specimen, since along cuts it into stretches. "
            "Give each beam a group of its own.",
            "beam.spans",
            study.path,
        )
    return np.asarray(first)


def _prepare(even: Problem, problem: Problem, findings: Findings) -> None:
    """Overflows are set aside. Gauges are not compared, since damage makes them disagree."""
    aside = even.aside.copy()
    for (gauge, group), wild in symptoms.overflows(even).items():
        aside[gauge, wild] = True
        findings.condemn(gauge, group, symptoms.overflowed(even, gauge, group, wild))
    even.set_aside(aside)
    problem.set_aside(aside)
    # A gauge where little happens must not weigh more for it.
    kinds = kinds_of(even)
    sizes = np.array([(even.typical * (even.counts > 0))[kinds == x].max(axis=0) for x in kinds])
    sizes = 0.02 * np.where(sizes > 0, sizes, 1.0)[:, even.group]
    even.sigma = np.where(even.stated[:, None], even.sigma, sizes)


def _blocks(study: Study, problem: Problem) -> list[Block]:
    found, names, steps = [], list(problem.unknowns), 0
    layers = {x.unknown for x in sites(study) if x.table == "layers"}
    for name, count in along_unknowns(study).items():
        at = np.array([names.index(x) for x in stretch_names(name, count)])
        edges = np.array([-1, *range(steps, steps := steps + count - 1), -1])
        found.append(Block(name, at, edges, name in layers))
    return found


def _on_cube(problem: Problem, values: np.ndarray) -> np.ndarray:
    return np.clip([x.place(y) for x, y in zip(problem.scales, values.T, strict=True)], 0, 1).T


def _add_beam(found: Located, groups: np.ndarray, blocks: list[Block]) -> None:
    even, problem = found.even, found.problem
    start = np.array(
        [x.value(y) for x, y in zip(even.scales, found.levels[groups[0]], strict=True)]
    )
    specimen = Stretched(problem, groups, list(even.unknowns.values()), blocks, start)
    surveyed = survey(specimen)
    best = specimen.evened(specimen.values)
    found.best[groups] = _on_cube(problem, best)
    if surveyed is None:
        for group in groups:
            found.lines[group] = [
                LevelLine(status="not_converged", message=ADVICE["not_converged"])
            ] * len(start)
        return
    sheet, weights = specimen.sheet, verdict.level_of(specimen, surveyed)
    lines = [
        verdict.line_of(specimen, surveyed, own, name)
        for own, name in zip(weights, even.unknowns, strict=True)
    ]
    values = specimen.evened(specimen.values_at(surveyed.draws))
    low, high = np.quantile(values, ENDS, axis=0)
    # A stretch that a step passes through has the values of both sides in it.
    parts = np.where(specimen.overlaps > 0.02, specimen.values, best[:, None])
    profile = np.array(
        [
            best,
            np.fmin(low, np.fmin(best, parts.min(axis=1))),
            np.fmax(high, np.fmax(best, parts.max(axis=1))),
        ]
    ).T
    for block in blocks:
        wording = Wording(even.study, specimen, surveyed, block, found.lengths[groups[0]])
        lines[specimen.owner[block.at[0]]] = wording.line()
        if wording.is_blind:
            profile[block.at] = np.nan, *problem.scales[block.at[0]][:2]
    for at, fault in verdict.misses(specimen, surveyed):
        found.findings.condemn(sheet.gauge[at], problem.group[sheet.reading[at]], fault)
    levels = weights @ specimen.values
    if missed := " ".join(x for group in groups for x in found.findings.missed.get(group, [])):
        lines = [LevelLine(x, status="poor_fit", message=missed) for x in levels]
        profile[:, 1:] = np.nan
    elif not any(np.isnan(x.low) for x in lines):
        found.draws[groups] = _on_cube(problem, values)
        found.correlations[groups] = np.corrcoef(weights @ surveyed.draws.T)
    for group in groups:
        found.lines[group] = lines
    found.levels[groups], found.profiles[groups] = _on_cube(even, levels), profile
    found.steps[groups], found.enough[groups] = surveyed.steps, surveyed.enough
    unstated = ~sheet.stated
    problem.sigma[sheet.gauge[unstated], sheet.reading[unstated]] = surveyed.noise.sigma[unstated]
