"""The [outputs] table."""

from dataclasses import replace
from typing import Any

from slipsweep.errors import StudyError, located, quoted, warn
from slipsweep.formulas import dimensions as d
from slipsweep.formulas.inference import Inferred
from slipsweep.formulas.parsing import names
from slipsweep.formulas.units import parse_unit
from slipsweep.study.beam.structure import Structure
from slipsweep.study.keys import schema
from slipsweep.study.keys.checking import choose, read_table
from slipsweep.study.keys.values import Needs, Value, walk
from slipsweep.study.outputs.checks import (
    Check,
    as_outputs,
    check_units,
    names_of,
    read_checks,
    with_governs,
)
from slipsweep.study.outputs.demands import check_against, check_keys
from slipsweep.study.outputs.quantities import PROBABILISTIC, QUANTITIES, is_probabilistic
from slipsweep.study.parameters.scope import Scope, in_order, require_column_name

Outputs = dict[str, Value | schema.Output]


def read_outputs(
    file: schema.File, structure: Structure | None, scope: Scope
) -> tuple[Outputs, list[str], dict[str, Check]]:
    """The outputs in file order, with those of the checks last, their names in an order in which
    they can be worked out, and the checks."""
    raw: dict[str, Any] = file.outputs or {}
    if file.outputs is None and structure is not None:
        raw = default_outputs(structure, scope)
    if not raw and not file.checks and scope.reading != "layup":
        raise StudyError('there is nothing to compute. Add one, such as y = "= 2 * x".', "outputs")
    outputs = {name: _read(name, entry, structure, scope) for name, entry in raw.items()}
    checks = read_checks(file.checks, outputs, scope)
    for name, output in outputs.items():
        with located(f"outputs.{name}"):
            outputs[name] = (
                with_governs(output, checks, scope) if isinstance(output, Value) else output
            )
    outputs |= as_outputs(checks, scope.written_checks)
    parameters = [name for name in scope.dimensions if name not in scope.properties]
    scope.dimensions.update(dict.fromkeys(outputs, Inferred()))
    order = in_order({name: used_by(output) for name, output in outputs.items()}, "outputs")
    for name in order:
        output = outputs[name]
        if name not in raw:
            own = checks.get(name)
            scope.dimensions[name] = (
                check_units(name, own, scope) if own else Inferred(d.PURE, True)
            )
            continue
        found = [scope.check(field, value) for field, value in walk(output, f"outputs.{name}")]
        if isinstance(output, Value):
            scope.dimensions[name] = found[0]
        elif output.quantity == "derivative":
            if (owner := str(output.wrt).partition(".")[0]) in scope.texts:
                raise StudyError(
                    f"{owner} is chosen by name, so it has no derivative. Put the number in "
                    "[parameters], and take the derivative by that.",
                    f"outputs.{name}.wrt",
                )
            numbers = [x for x in outputs if x not in names_of(checks)]
            top = scope.dimensions[choose(output.of, numbers, "an output", f"outputs.{name}.of")]
            under = scope.dimensions[
                choose(output.wrt, parameters, "a parameter", f"outputs.{name}.wrt")
            ]
            if top.dimension and under.dimension:
                scope.dimensions[name] = Inferred(
                    top.dimension / under.dimension, top.sure and under.sure
                )
        else:
            about = QUANTITIES[output.quantity]
            scope.dimensions[name] = Inferred(about.dimension, True, about.angle)
        if isinstance(entry := raw[name], dict) and "unit" in entry:
            _show_in(entry["unit"], name, scope)
    return outputs, order, checks


def used_by(output: Value | schema.Output) -> set[str]:
    found = set().union(*(names(value.expression) for _, value in walk(output)))
    return found | {output.of} if isinstance(output, schema.Output) and output.of else found


def _read(
    name: str, raw: object, structure: Structure | None, scope: Scope
) -> Value | schema.Output:
    require_column_name(name, "outputs")
    field = f"outputs.{name}"
    if name in scope.dimensions:
        raise StudyError("a parameter has this name. Rename one of them.", field)
    if isinstance(raw, Value):
        return raw
    if isinstance(raw, dict) and "formula" in raw:
        raw, field = read_table(schema.Formula, raw, field).formula, f"{field}.formula"
    if not isinstance(raw, dict):
        if not (isinstance(raw, str) and raw.lstrip().startswith("=")):
            raise StudyError(
                f'{quoted(raw)} is not an output. Write a formula that starts with "=", or a '
                'table such as { quantity = "deflection", at = "max" }.',
                field,
            )
        with located(field):
            return Needs().read(raw)
    # The unit is no part of what a study means, so results carry on after it is edited.
    output = read_table(schema.Output, raw, field).model_copy(update={"unit": None})
    choose(output.quantity, QUANTITIES, "a quantity", f"{field}.quantity")
    if output.quantity == "derivative" or is_probabilistic(output):
        check_keys(output, False, field)
        return output
    if structure is None:
        raise StudyError(f"{output.quantity} needs a beam. Add [beam], or use a formula.", field)
    if structure.beam.type not in QUANTITIES[output.quantity].beams:
        has = ", ".join(name for name, q in QUANTITIES.items() if structure.beam.type in q.beams)
        raise StudyError(
            f"a {structure.beam.type} beam has no {output.quantity}. Choose from {has}.",
            f"{field}.quantity",
        )
    check_keys(output, structure.curved, field)
    needs = Needs(d.PURE if structure.curved else d.LENGTH, "position", structure.curved)
    places = {"start": ("from", needs), "to": ("to", needs)}
    places["at"] = "at", replace(needs, words=tuple(schema.EXTREMES))
    for key, (written, own) in places.items():
        with located(f"{field}.{written}"):
            if (given := getattr(output, key)) is not None:
                output = output.model_copy(update={key: own.read_or_word(given)})
    if scope.reading != "whole":
        check_against(output, structure, field)
    return output


def _show_in(text: str, name: str, scope: Scope) -> None:
    """A formula of unknown dimension takes that of its unit."""
    with located(f"outputs.{name}.unit"):
        unit, found = parse_unit(text), scope.dimensions[name]
        if found.dimension not in (None, unit.dimension):
            message = f"{quoted(text)} is {unit.dimension}, but {name} is {found.dimension}."
            if found.sure:
                raise StudyError(f"{message} Choose another unit.")
            warn(f"outputs.{name}.unit: {message} Check the plain numbers in its formula.")
    if found.dimension != unit.dimension:
        scope.dimensions[name] = Inferred(unit.dimension, False, unit.angle)
    scope.written[name] = unit


def default_outputs(structure: Structure, scope: Scope) -> dict[str, Any]:
    top = structure.layer_names[0]
    found: dict[str, Any] = {"deflection_max": {"quantity": "deflection", "at": "max"}}
    for i in range(1, len(structure.layers)):
        name = "slip_max" if len(structure.layers) == 2 else f"slip{i}_max"
        found[name] = {"quantity": "slip", "at": "max", "interface": i}
    found |= {
        "moment_max": {"quantity": "moment", "at": "max"},
        "stress_top_max": {"quantity": "stress", "at": "max", "layer": top, "face": "top"},
        "stress_bottom_max": {"quantity": "stress", "at": "max", "face": "bottom"},
    }
    if structure.traits.pushed and not structure.held:
        found["buckling_load"] = {"quantity": "buckling_load"}
    if not structure.curved and all(layer.density for layer in structure.layers):
        found["frequency"] = {"quantity": "frequency"}
    return {name: entry for name, entry in found.items() if name not in scope.dimensions}


def asks_for_probability(file: schema.File) -> bool:
    tables = (x for x in (file.outputs or {}).values() if isinstance(x, dict))
    return any(x.get("quantity") in PROBABILISTIC for x in tables)


def asks_for_mass(file: schema.File) -> bool:
    """Before the outputs are read, since a material must then give its density."""
    tables = [x for x in (file.outputs or {}).values() if isinstance(x, dict)]
    asked = (str(x.get("quantity")) for x in tables)
    weighs = any(QUANTITIES[name].weighs for name in asked if name in QUANTITIES)
    return weighs or any("mode" in x for x in tables)
