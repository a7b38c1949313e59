"""In a fit, each point of a measured curve becomes a reading, and the curve one of its inputs."""

from dataclasses import replace

import numpy as np

from slipsweep.errors import StudyError
from slipsweep.formulas.arithmetic import evaluate
from slipsweep.formulas.extents import reductions
from slipsweep.formulas.parsing import names
from slipsweep.study.curves import reduced_by
from slipsweep.study.keys import schema
from slipsweep.study.keys.values import walk
from slipsweep.study.outputs.curves import find_curves
from slipsweep.study.parameters.columns_of_points import has_column
from slipsweep.study.parameters.data import Data
from slipsweep.study.parameters.kinds import Derived, FromTable
from slipsweep.study.study import Study


def with_points_as_readings(study: Study) -> Study:
    curves = measured_curves(study)
    for name, curve in curves.items():
        if curve != (first := next(iter(curves.values()))):
            message = f"a fit measures one curve, and {first} is that. Use it for {name} too."
            raise StudyError(message, f"measured.{name}.columns")
    found = with_curves_as_inputs(study)
    if curves and study.data:
        return replace(found, data=_lengthened(study, study.data, first))
    return found


def with_curves_as_inputs(study: Study) -> Study:
    """Its data is left as it is. A plan may have several such curves."""
    if not study.measured:
        return study
    for curve in dict.fromkeys(measured_curves(study).values()):
        study = _as_input(study, curve)
    keys = {field: x.expression for field, x in walk(study.measured, "measured")}
    for field, formula in (keys | ({"filter.keep": study.keep} if study.keep else {})).items():
        used = study.uses(names(formula)) & study.curves.points.keys()
        for name in sorted(used | {over for _, over in reductions(formula)}):
            message = f"is worked out for each reading, which cannot see along {name}. Remove that."
            raise StudyError(message, field)
    return study


def measured_curves(study: Study) -> dict[str, str]:
    """The curve of each gauge that is on one."""
    found = {}
    for name, source in study.measured.items():
        curve, field = study.curves.along.get(name), f"measured.{name}.columns"
        if curve is None and source.columns:
            raise StudyError(f"{name} is one number, on no curve. Use column.", field)
        if curve is None:
            continue
        steps = study.curves.points[curve].steps
        if has_column(source) and len(source.columns or ()) != steps:
            message = f"{name} has {steps:,} points along {curve}. Give columns, one for each."
            raise StudyError(message, field)
        found[name] = curve
    if found and study.record:
        raise StudyError(
            "follows one reading to a line, and a curve has many. Use [filter].", "record"
        )
    return found


def _as_input(study: Study, curve: str) -> Study:
    mixing = {name for name in study.order if curve in reduced_by(study, name)}
    for name in sorted(mixing & {*study.only(study.measured).outputs, *study.parameters}):
        raise StudyError(
            f"reduces {curve}, whose points are fitted one by one. Give this a second curve.",
            f"{'outputs' if name in study.outputs else 'parameters'}.{name}",
        )
    if study.solved and study.uses(names(study.solved[1].zero)) & {curve}:
        message = f"reduces {curve}, whose points are fitted one by one. Give this a second curve."
        raise StudyError(message, f"parameters.{study.solved[0]}.zero")
    for name in sorted(study.uses([curve]) & {*study.unknowns, *(study.solved or ())[:1]}):
        message = f"depends on {name}, which is not known before the fit. Let it run from 0 to 1, "
        raise StudyError(f"{message}and derive a parameter from it.", f"curves.{curve}")
    # What no gauge reads has no part in a fit.
    kept = study.only(name for name in study.outputs if not study.uses([name]) & mixing)
    parameters = study.parameters | {curve: FromTable()}
    order = [name for name in study.order if name in parameters or name in kept.outputs]
    curves = find_curves(parameters, kept.outputs, order, study.structure)
    return replace(
        kept,
        parameters=parameters,
        order=order,
        curves=replace(curves, crossed=study.curves.crossed if curves else 0),
        sources=study.sources | {curve: schema.Column(column=curve)},
    )


def points_on_lines(study: Study, data: Data, curve: str) -> np.ndarray:
    """[reading, point]"""
    values = {**study.constants, **{name: x[:, None] for name, x in data.values.items()}}
    own, needed = study.curves.points[curve], study.uses([curve]) - {curve}
    for name in filter(needed.__contains__, study.order):
        if isinstance(source := study.parameters[name], Derived):
            if name in study.curves.points:
                message = f"depends on the curve {name}, and is measured. Give its points plainly."
                raise StudyError(message, f"curves.{curve}")
            values[name] = evaluate(source.expression, values)
    values |= {name: x.ravel() for name, x in study.curves.counters().items()}
    return np.broadcast_to(evaluate(own.expression, values), (len(data.lines), own.steps))


def _lengthened(study: Study, data: Data, curve: str) -> Data:
    points = points_on_lines(study, data, curve)
    line = np.repeat(np.arange(len(points)), points.shape[1])
    first = np.arange(len(line)) % points.shape[1] == 0
    values = {name: x.ravel() if x.ndim > 1 else x[line] for name, x in data.values.items()}
    # A gauge on no curve was read once on its line, and must count once.
    once = (name for name, source in study.measured.items() if not source.columns)
    values |= {name: np.where(first, values[name], np.nan) for name in once}
    long = replace(
        data,
        values=values | {curve: points.ravel()},
        units=data.units | {curve: study.written.get(curve)},
        groups=data.groups and [data.groups[i] for i in line],
        lines=data.lines[line],
        file=None if data.file is None else data.file[line],
        wide=data,
    )
    empty = np.isnan([values[name] for name in study.measured]).all(axis=0)
    return long.only(np.asarray(~empty))
