"""A planned test as the readings that it would give without noise, each unknown at its guess."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from slipsweep.errors import StudyError, warn
from slipsweep.fitting.posing.problem import Problem
from slipsweep.fitting.posing.selection import key_at_readings, selected
from slipsweep.formulas.parsing import names
from slipsweep.space.grid import axis_values
from slipsweep.study.measured_curves import measured_curves, points_on_lines, with_curves_as_inputs
from slipsweep.study.parameters.data import Data
from slipsweep.study.parameters.kinds import FromTable, Parameter
from slipsweep.study.study import Study

MOST_READINGS = 1_000_000


class Rehearsal(NamedTuple):
    """`study` is ready for a fit. Its data's `lines` index the arrays of the other two.

    `whole` is zero only where a real reading is, since one without noise at no load looks tared.
    """

    study: Study
    whole: Data
    point: np.ndarray  # the number of each reading's point on its curve

    def problem(self, device: str | None) -> Problem:
        return Problem(self.study, device, self.whole)


def at_guess(problem: Problem) -> np.ndarray:
    """[group, unknown], on the unit cube."""
    pairs = zip(problem.scales, problem.unknowns.values(), strict=True)
    u = [scale.place(x.guess) for scale, x in pairs if x.guess is not None]
    return np.tile(np.clip(u, 0, 1), (len(problem.groups), 1))


def rehearse(written: Study, device: str | None) -> tuple[Rehearsal, list[str]]:
    """With what it takes for granted or leaves out, in words."""
    guesses, curves = _guesses(written), measured_curves(written)
    sizes = {curve: written.curves.points[curve].steps for curve in curves.values()}
    if len(sizes) > 1 and written.keep and written.uses(names(written.keep)) & sizes.keys():
        message = "cannot choose among the points of several curves. List those that you want."
        raise StudyError(message, "filter.keep")
    steps = _steps(written, max(sizes.values(), default=1))
    whole, point = _with_points(written, steps, curves)
    study = with_curves_as_inputs(written)
    parameters = study.parameters | guesses | dict.fromkeys(study.axes, FromTable())
    study = replace(study, parameters=parameters, data=whole)
    # Steps that are filtered out may have no answer, and `valid` needs the answers.
    anywhere = {n: x.model_copy(update={"valid": None}) for n, x in study.measured.items()}
    kept, filtered = selected(replace(study, measured=anywhere))
    read = _noiseless(kept, device)
    for name in (x for x in study.measured if np.isnan(read.values[x]).all()):
        warn(f"[filter] leaves no reading of {name}. One on no curve is read at the first point.")
    valid, outside = selected(replace(study, data=replace(read, record=None), keep=None))
    specimens = len(set(steps.groups or [""]))
    notes = [f"{len(steps.lines):,} load step(s) of {specimens:,} specimen(s)."]
    return Rehearsal(valid, whole, point), [*notes, *filtered, *outside]


def _guesses(study: Study) -> dict[str, Parameter]:
    found: dict[str, Parameter] = {}
    for name, unknown in study.unknowns.items():
        if unknown.along:
            raise StudyError(
                "cannot be planned, since the readings decide how far a profile is smoothed. "
                "Remove it, or give a few zones an unknown each.",
                f"parameters.{name}.along",
            )
        if (guess := unknown.likely) is None:
            message = "is missing, and a plan needs it. Add the value that you expect."
            raise StudyError(message, f"parameters.{name}.guess")
        # A prior is one more reading, and so is without noise too.
        prior = unknown.prior and (guess, unknown.prior[1])
        found[name] = replace(unknown, guess=guess, prior=prior, series=False)
    return found


def _steps(study: Study, points: int) -> Data:
    """Each line of the table with each value of the axes, as the rows of a sweep are."""
    table, columns = study.data, [x for x in study.sources if x not in study.measured]
    if columns and table is None:
        message = f"is missing, and {columns[0]} needs it. Name the load steps here or with --data."
        raise StudyError(message, "data.file")
    if table and study.axes and not columns:
        warn(f"{table.path} is not used, since the load steps are those of [parameters].")
        table = None
    table = table or Data(study.path, {}, {}, None, np.ones(1, int), {})
    shape = len(table.lines), *(axis.steps for axis in study.axes.values())
    if math.prod(shape) * points > MOST_READINGS:
        message = f"a plan takes up to {MOST_READINGS:,} load steps times points. Use fewer."
        raise StudyError(message, "parameters")
    line, *places = np.unravel_index(np.arange(math.prod(shape)), shape)
    steps = _lines(table, line)
    for (name, axis), at in zip(study.axes.items(), places, strict=True):
        steps.values[name] = axis_values(axis)[at]
    if study.record and steps.record is None:
        return replace(steps, record=_record(study, steps))
    return steps


def _lines(data: Data, line: np.ndarray) -> Data:
    return replace(
        data,
        values={name: x[line] for name, x in data.values.items()},
        groups=data.groups and [data.groups[i] for i in line],
        lines=np.arange(len(line)),
        record=None if data.record is None else data.record[:, line],
        file=None,
    )


def _record(study: Study, steps: Data) -> np.ndarray | None:
    """Before the test, a specimen is taken to move as its force does."""
    assert study.record is not None
    for name in (x for x in steps.values if x not in study.measured):
        if study.record.force == (study.sources[name].column if name in study.sources else name):
            return np.array([steps.values[name]] * 2)
    warn("[record] leaves out no load step of a plan, since its force is not among them.")
    return None


def _taken(study: Study, steps: Data) -> dict[str, np.ndarray]:
    """Each gauge's [step, point]: NaN where it is not read, and zero only for a real reading.

    A gauge with no reading yet is read at every step, and at a step with none every gauge is.
    """
    found, count = {}, len(steps.lines)
    for name in study.measured:
        empty = np.full((count, *study.curves.stored_shape(name)), np.nan)
        found[name] = steps.values.get(name, empty).reshape(count, -1)
    unread = np.isnan(np.hstack(list(found.values()))).all(axis=1, keepdims=True)
    return {name: np.where(unread | np.isnan(x).all(), 1.0, x) for name, x in found.items()}


def _with_points(study: Study, steps: Data, curves: dict[str, str]) -> tuple[Data, np.ndarray]:
    """A reading for each step and point, and each one's point. Curves share their readings."""
    taken = _taken(study, steps)
    inputs = replace(steps, values={n: x for n, x in steps.values.items() if n not in taken})
    width = max(x.shape[1] for x in taken.values())
    line, point = np.divmod(np.arange(len(steps.lines) * width), width)
    long = _lines(inputs, line)
    for curve in dict.fromkeys(curves.values()):
        own = points_on_lines(study, inputs, curve)
        long.values[curve] = own[line, np.minimum(point, own.shape[1] - 1)]
    for name, own in taken.items():
        long.values[name] = np.pad(
            own, [(0, 0), (0, width - own.shape[1])], constant_values=np.nan
        ).ravel()
    return long, point


def _noiseless(study: Study, device: str | None) -> Data:
    assert study.data is not None
    data, read = study.data, dict[str, np.ndarray]()
    inputs = {name: x for name, x in data.values.items() if name not in study.measured}
    # Until the model is compiled, a gauge's sigma stands for the size of its readings.
    for name, source in study.measured.items():
        assert source.sigma is not None
        sigma = key_at_readings(study, source.sigma, inputs, f"measured.{name}.sigma")
        read[name] = sigma + 0 * data.values[name]
    problem = Problem(replace(study, data=replace(data, values=inputs | read)), device)
    model = problem.linearised(at_guess(problem))
    solved = np.isfinite(model.outputs) & np.isfinite(model.plain_slopes).all(axis=0)
    for at in np.flatnonzero(np.any(problem.present & ~solved, axis=0))[:1]:
        where = ", ".join(f"{n} is {study.shown(n, x[at])}" for n, x in problem.inputs.items())
        raise StudyError(
            f"the model has no answer or no slope at the guesses{f' where {where}' * bool(where)}, "
            "as when a beam buckles. Check the guesses and the load steps.",
            "parameters",
        )
    found = model.outputs * problem.calibration.sign[:, problem.group] + problem.known_zero
    found = np.where(problem.present, found, np.nan)[:, np.argsort(problem.order)]
    return replace(data, values=inputs | dict(zip(problem.gauges, found, strict=True)))
