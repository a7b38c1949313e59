"""A study is put together from its parameters and its beam, and checked as a whole."""

import math
from collections import Counter
from collections.abc import Callable
from functools import cache
from pathlib import Path

from slipsweep.errors import StudyError, located, warn
from slipsweep.formulas.dimensions import PURE
from slipsweep.formulas.inference import infer
from slipsweep.study.beam.cases import read_cases
from slipsweep.study.beam.laws import check_law, is_law
from slipsweep.study.beam.methods import choose_method
from slipsweep.study.beam.structure import Structure
from slipsweep.study.curves import checked_curves
from slipsweep.study.keys import schema
from slipsweep.study.keys.values import Needs, Value, walk
from slipsweep.study.limits import enforce, find_limits, of_checks, of_filter
from slipsweep.study.lookup.shelf import Shelf
from slipsweep.study.measured_curves import with_curves_as_inputs, with_points_as_readings
from slipsweep.study.optimizing import with_aim
from slipsweep.study.outputs.checks import names_of, with_governs
from slipsweep.study.outputs.curves import CurveLayout, find_curves
from slipsweep.study.outputs.demands import check_sum
from slipsweep.study.outputs.measured import check_measured
from slipsweep.study.outputs.table import read_outputs
from slipsweep.study.parameters.columns_of_points import has_column, no_column
from slipsweep.study.parameters.data import (
    Data,
    check_units,
)
from slipsweep.study.parameters.kinds import (
    Derived,
    FromTable,
    Parameter,
    Solved,
    used_properties,
)
from slipsweep.study.parameters.scope import Scope
from slipsweep.study.reliability import check_reliability
from slipsweep.study.study import Study
from slipsweep.study.transforms import check_transforms
from slipsweep.study.traps.in_beam import warn_of_beam
from slipsweep.study.traps.in_formulas import warn_of_formulas

MAX_ROWS = 10**12
MAX_UNKNOWNS = 200


def assemble(
    source: str,
    path: Path,
    shelf: Shelf,
    order: list[str],
    join: Callable[..., tuple[dict[str, Parameter], list[str]]],
    data: Data | None,
    inputs: dict[str, schema.Column],
    measured: dict[str, schema.Measured],
    planned: bool,
    file: schema.File,
    structure: Structure | None,
    parameters: dict[str, Parameter],
    scope: Scope,
) -> Study:
    """All that follows the parameters. With a `when`, it is read once whole and for each layup."""
    table, one_beam = file.data or schema.DataTable(), scope.reading != "whole"
    method = choose_method(structure) if structure and one_beam else "formulas"
    for field, value in structure.values() if structure else ():
        (check_law if is_law(field) else Scope.check)(scope, field, value)
    for name in order:
        # Parameters given as plain numbers now have the dimensions of their fields.
        if isinstance(p := parameters[name], Derived) and not scope.dimensions[name].dimension:
            scope.dimensions[name] = infer(p.expression, scope.dimensions)
    if structure:
        structure = read_cases(file.cases, structure, parameters, scope)
        for field, value in walk(structure.cases, "cases"):
            scope.check(field, value)
    outputs, output_order, checks = read_outputs(file, structure, scope)
    parameters, order = join(parameters, order, scope)
    for name, output in outputs.items():
        if structure and one_beam and isinstance(output, schema.Output):
            check_sum(output, structure, parameters, f"outputs.{name}")
    for field, condition in scope.conditions.items():
        scope.check(f"{field}.when", condition)
    with located("filter.keep"):
        keep = with_governs(file.filter.keep, checks, scope) if file.filter else None
    if keep:
        scope.check("filter.keep", keep)
    for name, parameter in parameters.items():
        if isinstance(parameter, Solved):
            scope.check(f"parameters.{name}.zero", Value(parameter.zero, "the formula", Needs()))
    for _, goal in walk(file.optimize):
        with located("optimize"):
            scope.find_properties(goal.expression)
    check_measured(measured, outputs, structure, scope)
    if data and scope.reading != "layup":
        check_units(data, measured | inputs, scope)
    for name, origin in scope.unitless.items() if scope.reading != "layup" else ():
        if scope.dimensions[name].dimension not in (None, PURE):
            warn(
                f"{origin}: {name} has no unit, so it is taken as SI. Add one to its heading, or "
                f'units = {{ {name.partition(".")[2]} = "..." }} beside `catalogue`.'
            )
    properties = used_properties(scope)
    limits = list(find_limits(structure, outputs, parameters)) if structure and one_beam else []
    limits += of_filter(keep.expression, scope.properties) if keep else []
    limits += of_checks(checks)
    study = Study(
        path=path,
        text=source,
        parameters=parameters | properties,
        structure=structure,
        method=method,
        outputs=outputs,
        order=[*properties, *order, *output_order],
        constants=scope.constants,
        dimensions=scope.dimensions,
        units=scope.units,
        written=scope.written,
        limits=limits,
        table=table,
        data=data,
        measured=measured,
        sources={**measured, **inputs},
        record=file.record,
        sampling=file.sampling,
        keep=keep.expression if keep else None,
        texts=scope.texts | names_of(checks and (scope.written_checks or checks)),
        checks=checks,
        catalogues=shelf.used,
        curves=find_curves(parameters, outputs, [*order, *output_order], structure)
        if one_beam
        else CurveLayout(),
    )
    study = with_aim(study, file.optimize, scope)
    if not one_beam:
        warn_of_formulas(study, scope.formulas)
        return study
    check_reliability(study)
    written = checked_curves(study)
    if (unfit := why_unfit(written)) and any(x.sigma is None for x in measured.values()):
        raise unfit
    planned |= unfit is not None
    study = (with_curves_as_inputs if planned else with_points_as_readings)(written)
    enforce(study.limits, cache(lambda case: study.values_in(case, study.constants)))
    _check_whole(study)
    check_transforms(study)
    warn_of_formulas(study, scope.formulas if scope.reading == "plain" else {})
    warn_of_beam(study)
    return written if planned else study


def why_unfit(study: Study) -> StudyError | None:
    """Why a study with unknowns can at most be planned."""
    for name in study.axes if study.unknowns else ():
        return StudyError(
            "a fit cannot sweep. Give one value, or a column. Before the test, slipsweep plan "
            "takes these as load steps, if each gauge has a sigma.",
            f"parameters.{name}",
        )
    for name in (name for name, source in study.measured.items() if not has_column(source)):
        return no_column(f"measured.{name}")
    return None


def _check_whole(study: Study) -> None:
    if study.rows > MAX_ROWS:
        raise StudyError(
            f"about 1e{math.log10(study.rows):.0f} rows is over the limit of {MAX_ROWS:,}. "
            "Use fewer steps or samples.",
            "parameters",
        )
    for name, parameter in study.parameters.items():
        if isinstance(parameter, FromTable) and not study.data and not study.measured:
            raise StudyError(
                f'is missing, and {name} needs it. Add [data] with file = "...".', "data.file"
            )
    if bool(study.unknowns) != bool(study.measured):
        raise StudyError(
            "a fit needs both this table and a { fit = [low, high] } parameter.", "measured"
        )
    if sum(x.along or 1 for x in study.unknowns.values()) > MAX_UNKNOWNS:
        message = f"at most {MAX_UNKNOWNS} can be unknown, each stretch counted. Fix the others."
        raise StudyError(message, "parameters")
    counts = Counter(name.lower() for name in study.columns)
    if clashes := [name for name in study.columns if counts[name.lower()] > 1]:
        warn(
            f"{study.path}: the columns {', '.join(clashes)} differ only in letter case, "
            "which SQL engines ignore. Rename one."
        )
