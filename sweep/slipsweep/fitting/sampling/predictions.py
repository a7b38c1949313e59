"""The outputs that were not measured, at each reading, with their 95 % intervals."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from slipsweep.engine.plan import Plan
from slipsweep.engine.solving.batch import Batched, TrialRows
from slipsweep.fitting.posing.problem import Problem
from slipsweep.model.row import Values, compute, stored
from slipsweep.study.study import Study

COLUMNS = ["group", "line", "output", "value", "low", "high"]
MOST_CELLS = 1 << 22
FAILING = 0.01  # If more of the draws cannot be solved, there is no interval.


class Points(NamedTuple):
    """Values of the unknowns: the best fit, and then others. `values` is [group, point, unknown].

    The others are draws, or else pairs at the two ends of each axis of the 95 % ellipsoid.
    """

    values: np.ndarray
    drawn: bool


def unmeasured(study: Study) -> list[str]:
    return [name for name in study.outputs if name not in {*study.measured, *study.texts}]


def _outputs(study: Study, given: Values, names: list[str]) -> tuple[list[Any], None]:
    row = compute(study, given)
    return [stored(study, name, row.values[name]) for name in names], None


def distinct_readings(problem: Problem) -> tuple[np.ndarray, np.ndarray]:
    """The first of each with the same group and inputs, and each reading's number among those."""
    keys = np.column_stack([problem.group, *problem.inputs.values()])
    _, first, number = np.unique(keys, return_index=True, return_inverse=True, axis=0)
    return first, number.ravel()


def _limits(found: np.ndarray, drawn: bool) -> np.ndarray:
    """From [..., point] to [value or low or high, ...]."""
    best, others = found[..., 0], found[..., 1:]
    if drawn:
        ordered, count = np.sort(others, axis=-1), np.isfinite(others).sum(axis=-1, keepdims=True)
        at = np.round((count - 1) * np.array([0.025, 0.975])).astype(int)
        ends = np.take_along_axis(ordered, at, axis=-1)
        ends = np.where(count >= (1 - FAILING) * others.shape[-1], ends, np.nan)
        return np.array([best, ends[..., 0], ends[..., 1]])
    away = (others - best[..., None]).reshape(*best.shape, -1, 2)
    below, above = (np.linalg.norm(np.maximum(x.max(axis=-1), 0), axis=-1) for x in (-away, away))
    return np.array([best, best - below, best + above])


def predictions(problem: Problem, points: Points) -> pd.DataFrame:
    """An output on a curve has a line for each point, and then there is the column `point`."""
    if not (names := unmeasured(problem.study)):
        return pd.DataFrame(columns=COLUMNS)
    study, (first, number) = problem.study.only(names), distinct_readings(problem)
    curves = {name: study.curves.along.get(name) for name in names}
    asked = list(dict.fromkeys([*names, *filter(None, curves.values())]))
    plan, count = Plan(study), points.values.shape[1]

    def columns(at: np.ndarray, count: int) -> np.ndarray:
        own = points.values[problem.group[at], :count].reshape(len(at) * count, -1).T
        return np.array([*own, *(x[at].repeat(count) for x in problem.inputs.values())])

    rows = len(first) * count
    solve = Batched(
        plan,
        _outputs,
        [*problem.unknowns, *problem.inputs],
        min(4096, plan.long_chunk, 1 << rows.bit_length()),
        problem.device.platform,
        rows=rows,
        options=(asked,),
        sample=lambda: TrialRows(columns(first[-8:], 1), [0.0] * len(asked)),
    )
    parts: list[list[np.ndarray]] = []
    cells = rows * study.curves.cells(asked)
    for at in np.array_split(first, min(-(-cells // MOST_CELLS), len(first))):
        given = columns(at, count)
        calls = [
            solve.once(given[:, i : i + solve.size]) for i in range(0, given.shape[1], solve.size)
        ]
        each = (
            np.concatenate(x, axis=-1).reshape(-1, len(at), count) for x in zip(*calls, strict=True)
        )
        parts.append([_limits(x, points.drawn) for x in each])
    found = dict(
        zip(asked, (np.concatenate(x, axis=-1) for x in zip(*parts, strict=True)), strict=True)
    )
    # The points of a measured curve are readings of one line.
    measured = list(problem.inputs)[-1:] * any(x.columns for x in study.measured.values())
    frames = []
    for name in names:
        numbers = found[name][:, :, number].swapaxes(1, 2)
        reading = np.arange(len(number)).repeat(numbers.shape[2])
        labels = np.take(problem.groups, problem.group[reading]), problem.lines[reading], name
        frames.append(
            pd.DataFrame(dict(zip(COLUMNS, [*labels, *numbers.reshape(3, -1)], strict=True)))
        )
        if curve := curves[name]:
            frames[-1]["point"] = found[curve][0][:, number].T.ravel()
        elif measured:
            frames[-1]["point"] = problem.inputs[measured[0]]
    return pd.concat(frames, ignore_index=True).drop_duplicates(ignore_index=True)
