"""Checks of a study's curves against the rest of it, and its values at one of their points."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from slipsweep.errors import StudyError, quoted, warn
from slipsweep.formulas.arithmetic import evaluate
from slipsweep.formulas.extents import reductions
from slipsweep.formulas.parsing import Expression, names
from slipsweep.study.beam.cases import changed
from slipsweep.study.keys import schema
from slipsweep.study.keys.values import Value, walk
from slipsweep.study.outputs.curves import crossing, require_number
from slipsweep.study.parameters.kinds import Derived
from slipsweep.study.study import Study


def checked_curves(study: Study) -> Study:
    """The study, with the size of its filter's and its root's formulas counted in."""
    if not (curves := study.curves):
        return study
    whole: dict[str, Expression] = {"filter.keep": study.keep} if study.keep else {}
    if study.solved:
        name, root = study.solved
        keys = {"zero": root.zero, "solve[1]": root.low, "solve[2]": root.high}
        whole |= {f"parameters.{name}.{key}": formula for key, formula in keys.items()}
    for name, check in study.checks.items():
        whole[f"checks.{name}"] = check.use(check.value.expression)
    for field, formula in whole.items():
        require_number(formula, curves.along, field)
    _check_fields(study)
    _check_cases(study)
    _check_derivatives(study)
    _check_known_points(study)
    used = study.uses([*study.outputs, *(n for x in whole.values() for n in names(x))])
    used |= {curves.along[name] for name in study.outputs if name in curves.along}
    for name in (x for x in curves.points if x not in used):
        warn(f'curves.{name}: no output depends on it. Use it, as in at = "= {name}".')
    sizes = [crossing(x, curves.points, curves.along, field) for field, x in whole.items()]
    return replace(study, curves=replace(curves, crossed=max([curves.crossed, *sizes])))


def _check_fields(study: Study) -> None:
    """A beam sees one point at a time, so its keys cannot reduce a curve themselves."""
    values = list(study.structure.values()) if study.structure else []
    quantities = {n: x for n, x in study.outputs.items() if isinstance(x, schema.Output)}
    for field, value in [*values, *walk(quantities, "outputs")]:
        for call, _ in reductions(value.expression):
            table = "[outputs]" if field.startswith("outputs.") else "[parameters]"
            raise StudyError(
                f"{call.operation} cannot stand in this key. Give that formula a name in {table}, "
                "and use the name here.",
                field,
            )


def _check_cases(study: Study) -> None:
    for name, case in study.cases.items():
        field = f"cases.{quoted(name)[1:-1]}.set"
        for moved in sorted(changed(case, study.parameters)):
            if moved in study.curves.points:
                raise StudyError(
                    f"would move the points of {moved}, which are the same in every case. Let the "
                    f'curve run from 0 to 1, and derive a parameter from it: "= {moved} * L".',
                    field,
                )
            if moved not in (case.set or ()) and reduced_by(study, moved):
                message = f"would change {moved}, which reduces a curve. Set {moved} too."
                raise StudyError(message, field)


def reduced_by(study: Study, name: str) -> set[str]:
    """The curves that a name's own formula reduces."""
    source = study.parameters.get(name, study.outputs.get(name))
    found = reductions(source.expression) if isinstance(source, Derived | Value) else ()
    return {over for _, over in found}


def _check_derivatives(study: Study) -> None:
    """A slope by a curve is taken at all its points at once, which must not feel each other."""
    for name, output in study.derivatives.items():
        if (curve := study.curves.along.get(str(output.wrt))) is None:
            continue
        used = study.only([str(output.of)]).outputs.keys() | study.parameters.keys()
        mixed = {over for own in used for over in reduced_by(study, own)}
        mixed |= {over for _, over in reductions(study.solved[1].zero)} if study.solved else set()
        if curve in mixed or study.curves.along.get(str(output.of)) != curve:
            raise StudyError(
                f"a slope by {output.wrt} is taken point by point, so {output.of} must lie along "
                f"{curve}, and nothing that it rests on may reduce {curve}. Choose another.",
                f"outputs.{name}.wrt",
            )


def known_points(study: Study, given: Mapping[str, Any]) -> dict[str, Any]:
    """The constants and `given`, the curves, and the parameters that follow from those."""
    values: dict[str, Any] = {**study.constants, **given, **study.curves.counters()}
    for name in study.order:
        own = study.parameters.get(name)
        if isinstance(own, Derived) and names(own.expression) <= values.keys():
            values.setdefault(name, evaluate(own.expression, values))
    return values


def _check_known_points(study: Study) -> None:
    """What would fail in every row is refused at once."""
    known = known_points(study, {})
    for limit in (x for x in study.limits if x.uses(study.curves.along)):
        seen = study.values_in(limit.case, known)
        judged = names(limit.small) | names(limit.large) <= seen.keys()
        if judged and not np.all(holds := limit.holds(seen)):
            where = at_first(study, known, ~holds)[1]
            raise StudyError(f"{where}{limit.message}", limit.field)
    for name in study.order:
        source = study.parameters.get(name, study.outputs.get(name))
        found = reductions(source.expression) if isinstance(source, Derived | Value) else ()
        for call, over in found:
            steps = np.diff(np.ravel(known.get(over, 0.0)))
            if call.operation in ("mean", "integral") and any(steps > 0) and any(steps < 0):
                message = f"{call.operation} in {name} needs these points in order. Sort them."
                raise StudyError(message, f"curves.{over}")


def at_first(study: Study, values: Mapping[str, Any], marked: Any) -> tuple[dict[str, Any], str]:
    """The values at the first point that is `marked`, and words that say which that is."""
    curves = study.curves
    place = np.unravel_index(np.argmax(marked), np.shape(marked))[::-1]
    index = dict.fromkeys(curves.points, 0) | dict(zip(curves.points, place, strict=False))

    def one(x: Any) -> Any:
        return np.ravel(x)[index[list(index)[np.ndim(x) - 1]]] if np.ndim(x) else x

    found = {name: one(x) for name, x in values.items()}
    sizes = zip(curves.points, np.shape(marked)[::-1], strict=False)
    named = [name for name, size in sizes if size > 1 and name in found]
    return found, "".join(f"at {x} = {study.shown(x, found[x])}, " for x in named)


def at_middle(study: Study, row: Mapping[str, float]) -> dict[str, float]:
    """For a drawing: `row` with the middle point of each curve, and all that follows from that."""
    if not study.curves:
        return dict(row)
    given = {name: np.float64(x) for name, x in (dict(row) | study.properties(row)).items()}
    known = known_points(study, given)
    each = {name: np.ravel(known[name]) for name in study.varying if name in known}
    return {name: float(x[len(x) // 2]) for name, x in each.items()} | dict(row)


def about_middle(study: Study, row: Mapping[str, float]) -> str:
    """Which points a drawing shows, of the curves that change the beam."""
    values = study.structure.values() if study.structure and study.curves else ()
    used = study.uses(name for _, x in values for name in names(x.expression))
    middle = at_middle(study, row)
    shown = [
        f"{x} = {study.shown(x, middle[x], 4)}"
        for x in study.curves.points
        if x in used & middle.keys()
    ]
    return f"The beam is drawn at {', '.join(shown)}." * bool(shown)
