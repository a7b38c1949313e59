"""Why a model may miss a record, and the lines to add to the study. Each may give ""."""

import json
from typing import NamedTuple

import numpy as np

from slipsweep.fitting.posing.problem import Problem
from slipsweep.fitting.searching.estimate import Estimate
from slipsweep.formulas import dimensions as d
from slipsweep.study.study import Study

_FORCES = (d.FORCE, d.LINE_FORCE, d.PRESSURE, d.MOMENT)


class Record(NamedTuple):
    """One group's readings y of one output, in the order of the file, against the input x."""

    study: Study
    name: str
    against: str | None
    x: np.ndarray
    y: np.ndarray
    fitted: np.ndarray
    slopes: np.ndarray  # [reading, unknown]
    places: np.ndarray  # in the study's data

    @staticmethod
    def of(problem: Problem, found: Estimate, quantity: int, group: int) -> "Record":
        at, against = problem.record_of(quantity, group), problem.against(quantity)
        zero = problem.known_zero[quantity, at] + found.model.zero[quantity, group]
        return Record(
            problem.study,
            list(problem.study.measured)[quantity],
            against,
            problem.inputs[against][at] if against else np.zeros(len(at)),
            problem.measured[quantity, at] - zero,
            found.model.predicted[quantity, at] - zero,
            found.model.slopes[:, quantity, at].T,
            problem.order[at],
        )

    @property
    def residuals(self) -> np.ndarray:
        return np.asarray(self.y - self.fitted)

    @property
    def x_is_force(self) -> bool:
        dimensions = self.study.dimensions
        return bool(self.against) and dimensions[str(self.against)].dimension in _FORCES

    @property
    def force_and_motion(self) -> tuple[np.ndarray, np.ndarray]:
        """Each as a part of its largest value, and so mostly positive."""
        x, y = (v / (v[np.argmax(np.abs(v))] or 1.0) for v in (self.x, self.y))
        return (x, y) if self.x_is_force else (y, x)

    @property
    def is_a_test(self) -> bool:
        """Whether it is one loading, and not a table: it starts from rest, and moves by degrees."""
        force, motion = self.force_and_motion
        steps = np.diff(motion)
        gradual = np.mean(steps >= 0) > 0.6 or steps @ steps < 0.7 * np.var(motion) * len(steps)
        return bool(gradual and force[: len(force) // 5 + 1].min() < 0.45)

    def line(self, i: int) -> str:
        assert self.study.data is not None
        return self.study.data.place(int(self.places[i]))


def wrong_sign(r: Record) -> bool:
    plain = abs(r.y.mean()) > 0.5 * r.y.std()
    opposite = r.y @ r.fitted < -0.5 * np.linalg.norm(r.y) * np.linalg.norm(r.fitted)
    return bool(plain and opposite and np.mean(r.y * r.y.mean() > 0) > 0.8)


def wild_reading(r: Record, chance: float) -> str:
    """A few readings far from the rest. A wild input may draw the fit through itself."""
    squares, count = r.residuals**2, len(r.y)
    order = np.argsort(-squares)
    for few in range(1, max(count // 50, 1) + 1):
        rest = squares[order[few:]].sum()
        spare = count - r.slopes.shape[1] - few
        if squares[order[few - 1]] * spare > chance**2 * rest and rest < 0.5 * squares.sum():
            wild = np.sort(order[:few])
            # Many in a row are a part of the curve.
            if few == 1 or np.diff(wild).max() > 1:
                return _leave_out(r, int(wild[0]), few)
    for values in (r.x, r.y) if count >= 8 else ():
        far = np.abs(values - np.median(values))
        if np.sort(far)[-1] > 100 * np.sort(far)[-2] > 0:
            return _leave_out(r, int(np.argmax(far)), 1)
    return ""


def _leave_out(r: Record, first: int, count: int) -> str:
    which = f"One reading is wild, on {r.line(first)}"
    if count > 1:
        which = f"{count} readings are wild, the first on {r.line(first)}"
    return f"{which}. Correct it, or empty its cell to leave it out."


def in_shape(r: Record) -> str:
    if r.against is None or not np.ptp(r.x):
        return ""
    return (r.is_a_test and (_reversal(r) or _slack(r) or preload(r))) or _yielding(r)


def unloading_points(r: Record) -> str:
    """In a sparse record they stand singly, so their residuals look like noise."""
    force = r.force_and_motion[0]
    before = np.maximum.accumulate(force)
    deep = np.sum((force < 0.55 * before) & (before > 0.4))
    sparse = r.against and not r.x_is_force and r.is_a_test and deep > max(1, len(force) / 9)
    return _reversal(r) if sparse else ""


def _reversal(r: Record) -> str:
    """The force falls: for the next specimen, in a loop, or past the peak."""
    force, motion = r.force_and_motion
    noise = 1.05 * np.median(np.abs(np.diff(force)))
    before = np.maximum.accumulate(force)
    fallen = before - force > max(0.08, min(6 * noise, 0.25))
    if not fallen.any():
        return ""
    restarts = np.flatnonzero((motion[:-1] > 0.4) & (motion[1:] < 0.3 * motion[:-1]))
    if restarts.size and np.mean(np.diff(motion) >= 0) > 0.6:
        return (
            f"The record starts again on {r.line(restarts[0] + 1)}, so several specimens seem to "
            'be taken as one. Add to [data] group_by = "COLUMN" for the column that names them, or '
            '"_block" or "_file" if each has its own header or file.'
        )
    first, peak = int(np.argmax(fallen)), int(np.argmax(force))
    cause = f"The load is taken off again near {r.line(first)}: an unloading loop."
    if first > peak and motion[-1] >= motion[peak]:
        cause = f"The record runs past its peak, which is on {r.line(peak)}."
    elif np.mean(np.diff(motion) >= 0) < 0.5 and r.study.structure:
        return ""  # The readings are in no order.
    if r.study.record or np.all(np.diff(motion) > 0) and first <= peak:
        return f"{cause} Leave those readings out, with select in [data] or with [filter]."
    columns = [r.study.sources[name].column for name in (r.name, str(r.against))]
    force_column, motion_column = columns[::-1] if r.x_is_force else columns
    return (
        f"{cause} To fit the first loading alone, add [record] with force = "
        f"{json.dumps(force_column, ensure_ascii=False)}, motion = "
        f'{json.dumps(motion_column, ensure_ascii=False)} and use = "rising".'
    )


def _left(r: Record, *columns: np.ndarray) -> np.ndarray:
    """The residuals, had there been more unknowns with these slopes."""
    matrix = np.column_stack([r.slopes, *columns])
    matrix = matrix / (np.abs(matrix).max(axis=0) + 1e-300)
    return np.asarray(r.residuals - matrix @ np.linalg.lstsq(matrix, r.residuals)[0])


def _explained(r: Record, column: np.ndarray) -> float:
    """The share of the squared residuals that one more unknown with this slope would take away."""
    return float((np.sum(_left(r) ** 2) - np.sum(_left(r, column) ** 2)) / np.sum(r.residuals**2))


def _slack(r: Record) -> str:
    """The motion at which the first straight part would leave zero force is not zero."""
    force, motion = r.force_and_motion
    early = (force > 0.1) & (force < 0.4) & (np.arange(len(force)) <= np.argmax(force))
    late = False
    if early.sum() >= 2 and np.ptp(force[early]):
        rate, start = np.polyfit(force[early], motion[early], 1)
        late = 0 < 0.03 * rate < start
    # A connector may carry force before it slips at all, so there only a late start counts.
    return _offset(r) if late or (r.x_is_force and _explained(r, np.ones(len(r.y))) > 0.85) else ""


def _steepness(r: Record) -> np.ndarray:
    order, steep = np.argsort(r.x, kind="stable"), np.empty(len(r.x))
    run = np.gradient(r.x[order])
    steep[order] = np.gradient(r.fitted[order]) / np.where(run > 0, run, np.inf)
    return steep


def preload(r: Record) -> str:
    """The motion was zeroed under a force: it reads exactly zero there, and with an offset nothing
    but noise is left. A connector that holds by friction at first may look much the same.
    """
    spare = len(r.y) - r.slopes.shape[1] - 1
    if r.x_is_force or r.against is None or not np.ptp(r.x) or spare < 4 or not r.is_a_test:
        return ""
    left, first = _left(r, _steepness(r)), np.argmin(np.abs(r.x))
    ahead = r.x[first] == 0 and r.residuals[first] * r.y.mean() > 0
    evident = (np.sum(_left(r) ** 2) - left @ left) * spare > 16 * (left @ left)
    white = np.sum(np.diff(left) ** 2) > (2 - 2 * 2.6 / np.sqrt(len(left))) * (left @ left)
    return (
        _offset(r) if ahead and evident and (white or _explained(r, _steepness(r)) > 0.95) else ""
    )


def _offset(r: Record) -> str:
    start = "They do not start from zero, as with slack, bedding-in, a preload or a gauge's offset."
    if r.x_is_force:
        return f'{start} Add zero = "fit" to {r.name} in [measured].'
    moving = str(r.against)
    unit = r.study.written.get(moving)
    reach = 0.3 * np.abs(r.x).max() / (unit.factor if unit else 1.0)
    bounds = [f'"{x:.2g} {unit.text}"' if unit else f"{x:.2g}" for x in (-reach, reach)]
    change = f"write max({moving} - {moving}0, 0) in place of {moving} in the formula"
    if r.x[np.argmax(np.abs(r.x))] < 0:
        change = change.replace("max(", "min(")
    return (
        f"{start} Add to [parameters] {moving}0 = {{ fit = [{', '.join(bounds)}] }}, and {change}."
    )


def _yielding(r: Record) -> str:
    """A beam whose readings bend over, where the model does not."""
    force, motion = r.force_and_motion
    order = np.argsort(force, kind="stable")
    order = order[force[order] > 0.1]
    if not (r.x_is_force and r.study.structure) or len(order) < 5:
        return ""
    give = motion[order] / force[order]
    first = np.median(give[: len(order) // 3 + 1])
    beyond = np.abs(r.y[order[-1]]) > np.abs(r.fitted[order[-1]])
    if not (beyond and give[-1] > 1.1 * first):
        return ""
    knee = order[np.flatnonzero(give <= 1.01 * first)[-1]]
    limit, unit = abs(r.x[knee]) * 1.001, r.study.si_unit(str(r.against))
    return (
        f"They bend over after {r.line(knee)}, as past yield. To fit the straight part, add "
        f'[filter] with keep = "= abs({r.against}) <= {limit:.4g} [{unit}]"; or give the '
        "connectors a law."
    )


def otherwise(r: Record) -> str:
    if r.against and np.ptp(r.x) and r.is_a_test and _explained(r, _steepness(r)) > 0.85:
        return _offset(r)
    return (
        "The residuals follow a curve of their own. Look at them in fit.png, and check the inputs, "
        "the units, the bounds and the form of the model."
    )
