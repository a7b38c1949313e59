"""The readings that a fit is asked to use: [filter], then [record], and each gauge's `valid`."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from slipsweep.errors import StudyError, quoted, warn
from slipsweep.formulas.arithmetic import evaluate
from slipsweep.study.keys.values import Value
from slipsweep.study.parameters.data import Data
from slipsweep.study.parameters.kinds import Derived
from slipsweep.study.study import Study


def known_values(study: Study, inputs: Mapping[str, np.ndarray]) -> dict[str, Any]:
    """All that follows from the readings' inputs alone. The rest is NaN."""
    values: dict[str, Any] = dict.fromkeys(study.order, np.float64("nan")) | dict(inputs)
    for name in study.order:
        source = study.parameters.get(name) or study.outputs.get(name)
        on_curve = study.curves and not study.uses([name]).isdisjoint(study.curves.points)
        if isinstance(source, Derived | Value) and not on_curve:
            values[name] = evaluate(source.expression, values)
    return values


def key_at_readings(
    study: Study, value: Value, inputs: Mapping[str, np.ndarray], field: str
) -> Any:
    """A key of [measured]."""
    found = evaluate(value.expression, known_values(study, inputs))
    if not np.all(np.isfinite(found)):
        raise StudyError(
            "needs a value at every reading, so it cannot depend on an unknown.", field, study.path
        )
    return found


def selected(study: Study) -> tuple[Study, list[str]]:
    """The study with only those readings, and what was left out, in words."""
    assert study.data is not None
    data, notes = study.data, []
    for table, choose in (("filter", _passing), ("record", _rising)):
        if (keep := choose(study, data)) is None:
            continue
        if not keep.any():
            raise StudyError("leaves no reading. Loosen it; its numbers are SI.", table, study.path)
        notes.append(f"[{table}] left out {np.sum(~keep):,} of {len(keep):,} readings.")
        before, data = data, data.only(keep)
        if lost := sorted(set(before.groups or ()) - set(data.groups or ())):
            warn(f"[{table}] leaves no reading of {len(lost)} group(s), such as {quoted(lost[0])}.")
    inputs = {name: x for name, x in data.values.items() if name not in study.measured}
    for name, source in study.measured.items():
        if source.valid:
            field, own = f"measured.{name}.valid", data.values[name]
            low, high = (key_at_readings(study, end, inputs, field) for end in source.valid)
            if not np.all(low < high):
                raise StudyError("give [low, high], with low less than high.", field, study.path)
            outside = (own < low) | (own > high)
            if outside.any() and outside.sum() == np.isfinite(own).sum():
                raise StudyError(
                    "leaves no reading. Check its units, or remove the gauge.", field, study.path
                )
            notes.append(
                f"{field} left out {outside.sum():,} of {np.isfinite(own).sum():,} readings."
            )
            data = replace(data, values=data.values | {name: np.where(outside, np.nan, own)})
    return replace(study, data=data), notes


def _passing(study: Study, data: Data) -> np.ndarray | None:
    if study.keep is None:
        return None
    inputs = {name: x for name, x in data.values.items() if name not in study.measured}
    kept = np.abs(evaluate(study.keep, known_values(study, inputs))) > 0
    return np.broadcast_to(kept, data.lines.shape)


def _rising(_: Study, data: Data) -> np.ndarray | None:
    if data.record is None:
        return None
    labels = np.unique(data.groups or [""] * len(data.lines), return_inverse=True)[1]
    order, keep = np.argsort(labels, kind="stable"), np.zeros(len(labels), bool)
    for at in np.split(order, np.cumsum(np.bincount(labels))[:-1]):
        keep[at] = first_loading(*data.record[:, at])
    return keep


def first_loading(force: np.ndarray, motion: np.ndarray) -> np.ndarray:
    """The readings that move further than all before them, up to the greatest force."""
    peak = int(np.argmax(np.abs(force)))
    moved = motion * (-1 if motion[peak] < motion[0] else 1)
    further = np.append(True, moved[1:] > np.maximum.accumulate(moved)[:-1])
    # A plateau belongs to the first loading, so of equal forces the last is the peak.
    return np.asarray(
        further & (np.arange(len(force)) < len(force) - np.argmax(np.abs(force[::-1])))
    )
