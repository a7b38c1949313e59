"""What a study means, field by field, with its comments, layout and units left behind.

Results store this to recognise their study, so its wording must never change. A key at its
default is left out, which lets later releases add keys.
"""

import hashlib
import json
from collections.abc import Iterator
from dataclasses import astuple, is_dataclass

from slipsweep.formulas.parsing import Call, Expression, Name
from slipsweep.study.keys.values import Table, Value
from slipsweep.study.lookup.properties import Property
from slipsweep.study.parameters.kinds import Derived, Listed, Optimised, Solved, Variable
from slipsweep.study.study import Study


def meaning(study: Study) -> dict[str, str]:
    found = {"columns": ", ".join(study.columns)}
    for name, parameter in study.parameters.items():
        if isinstance(parameter, Property):
            found[f"catalogue data for {name}"] = _digest(parameter.values.astype("<f8").tobytes())
        else:
            found |= _fields(parameter, f"parameters.{name}")
    for name, curve in study.curves.points.items():
        found[f"curves.{name}"] = found.pop(f"parameters.{name}")
        found[f"curves.{name}.steps"] = str(curve.steps)
    for name, own in study.texts.items():
        listed = json.dumps(own.names)
        found[f"parameters.{name}"] = listed if len(listed) <= 60 else _digest(listed.encode())
        # A layup's study may have only some of the names.
        if isinstance(axis := study.axes.get(name), Listed) and axis.steps < len(own.names):
            found[f"parameters.{name}.places"] = str(axis.values)
    for table in ("beam", "layers", "interfaces", "loads") if study.structure else ():
        found |= _fields(getattr(study.structure, table), table)
    for name, case in study.cases.items():
        found |= _fields(case, f"cases.{name}")
    for name, output in study.outputs.items():
        found |= _fields(output, f"outputs.{name}")
    for field, condition in study.conditions.items():
        found[f"{field}.when"] = _formula(condition.expression)
    if study.sampling and study.variates:
        found |= _fields(study.sampling, "sampling")
    if study.objective:
        found[study.objective[0]] = _formula(study.objective[1].expression)
    if study.keep:
        found["filter.keep"] = _formula(study.keep)
    for name, column in study.data.values.items() if study.data else ():
        found[f"data for {name}"] = _digest(column.astype("<f8").tobytes())
    return found


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:32]


def _fields(item: object, field: str) -> Iterator[tuple[str, str]]:
    if isinstance(item, Value | Derived):
        yield field, _formula(item.expression)
        if isinstance(item, Variable):
            yield f"{field}.distribution", _formula(item.drawn.expression)
    elif isinstance(item, Solved):
        yield field, f"solve({', '.join(map(_formula, (item.low, item.high, item.zero)))})"
    elif isinstance(item, Optimised):
        given = filter(None, (item.low, item.high, item.step))
        yield field, f"optimize({', '.join(map(_formula, given))})"
    elif isinstance(item, list):
        for i, entry in enumerate(item, 1):
            yield from _fields(entry, f"{field}[{i}]")
    elif isinstance(item, dict):
        yield field, str(sorted(item))
        for key, entry in item.items():
            yield from _fields(entry, f"{field}.{key}")
    elif isinstance(item, Table):
        for name, info in type(item).model_fields.items():
            if (value := getattr(item, name)) != info.default:
                yield from _fields(value, f"{field}.{info.alias or name}")
    elif is_dataclass(item) and not isinstance(item, type):
        yield field, f"{type(item).__name__.lower()} {astuple(item)}"
    else:
        yield field, str(item)


def _formula(expression: Expression) -> str:
    if isinstance(expression, Call):
        return f"{expression.operation}({', '.join(map(_formula, expression.arguments))})"
    return expression.name if isinstance(expression, Name) else repr(expression.value)
