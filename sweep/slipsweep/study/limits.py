"""What is physically possible. A constant that breaks a limit is an error; a row is `invalid`."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import chain, pairwise
from typing import Any, NamedTuple

import numpy as np

from slipsweep.errors import StudyError, quoted
from slipsweep.formulas.arithmetic import evaluate, ratio
from slipsweep.formulas.dimensions import LINE_FORCE, MOMENT, PRESSURE
from slipsweep.formulas.parsing import Expression, Number, call, names
from slipsweep.study.beam.cases import changed, has_load
from slipsweep.study.beam.laws import demands, is_law
from slipsweep.study.beam.loads import StrainLoad, UniformLoad
from slipsweep.study.beam.structure import Structure, sum_of
from slipsweep.study.keys import schema
from slipsweep.study.keys.values import Value, walk
from slipsweep.study.lookup.properties import Property
from slipsweep.study.outputs.checks import Check
from slipsweep.study.parameters.kinds import Parameter

ZERO, OFF = Number(0.0), "is off the beam"
# Far past rigid, and far short of where a product of such values would overflow.
STIFFEST = Number(1e60)


class Limit(NamedTuple):
    """`small` must not exceed `large`; if `strict`, it must be less.

    With a `case`, it holds for the parameters of that case, and only if an output uses it.
    """

    field: str
    small: Expression
    large: Expression
    message: str
    strict: bool = False
    case: str | None = None

    def uses(self, outputs: Iterable[str]) -> bool:
        return not (names(self.small) | names(self.large)).isdisjoint(outputs)

    def holds(self, values: Mapping[str, Any], xp: Any = np) -> Any:
        small, large = evaluate(self.small, values, xp), evaluate(self.large, values, xp)
        if self.strict:
            return small < large
        if self.small == ZERO:
            return large >= 0
        # A position may pass the end by the rounding of a sum of spans.
        with np.errstate(over="ignore"):
            return small <= large + 32 * float(np.finfo(large.dtype).eps) * abs(large)


def find_limits(
    structure: Structure, outputs: Mapping[str, object], parameters: Mapping[str, Parameter]
) -> Iterator[Limit]:
    # A section's plates were checked when they were made, so no row needs to.
    sound = [f"layers[{i}].plates" for i, x in enumerate(structure.layers, 1) if x.section]
    values = (pair for pair in structure.values() if not pair[0].startswith(("cases.", *sound)))
    common = [*_of_values(values, structure), *_between_keys(structure)]
    # A train's places are only its distances, so it may be longer than the beam.
    trains = {x for case in structure.cases.values() for x in case.moving or ()}
    movers = {f"loads[{i}]": x for i, x in enumerate(structure.loads, 1) if x.name in trains}
    placed = [x for x in common if x.field.partition(".")[0] in movers and OFF in x.message]
    common = [x for x in common if not any(x is y for y in placed)]
    yield from common
    plain = any(isinstance(x, schema.Output) and not (x.case or x.of) for x in outputs.values())
    for limit in placed:
        load = movers[limit.field.partition(".")[0]]
        yield from [limit] * plain
        for name, case in structure.cases.items():
            if (
                not case.sum
                and has_load(structure, name, load)
                and load.name not in (case.moving or ())
            ):
                yield limit._replace(case=name)
    for name, case in structure.cases.items():
        field, moved = f"cases.{quoted(name)[1:-1]}", changed(case, parameters)
        # The right sides of `set` see the row's own values.
        own = _of_values(walk(case.model_copy(update={"set": None}), field), structure)
        yield from (limit._replace(case=name) for limit in own)
        for limit in common:
            if limit.uses(moved):
                message = f"in this case, {limit.field} = {limit.message}"
                yield limit._replace(field=f"{field}.set", message=message, case=name)
    for name, output in outputs.items():
        if isinstance(output, schema.Output):
            field = f"outputs.{name}"
            own = chain(
                _of_values(walk(output, field), structure), _of_output(output, structure, field)
            )
            yield from (limit._replace(case=output.case) for limit in own)


def _of_values(values: Iterable[tuple[str, Value]], structure: Structure) -> Iterator[Limit]:
    for field, value in values:
        if is_law(field):
            yield from (Limit(field, *demand) for demand in demands(value))
            continue
        x, text, sign = value.expression, value.text, value.needs.sign
        if sign == "positive":
            yield Limit(field, ZERO, x, f"{text} is impossible. It must be above zero.", True)
        elif sign == "not negative":
            yield Limit(field, ZERO, x, f"{text} is impossible. It must be zero or more.")
        elif sign == "share":
            message = f"{text} is not a share of the load. Give one from 0 to 1."
            yield Limit(field, ZERO, x, message)
            yield Limit(field, x, Number(1.0), message)
        elif sign == "position":
            message = f"{text} {OFF}. Give a position between its ends."
            yield Limit(field, ZERO, x, message)
            yield Limit(field, x, structure.length, message)
        if field.endswith(".radius") and isinstance(structure.beam, schema.Curved):
            inner, (a, b) = structure.beam.inner_radius.expression, structure.layers
            outer = call("+", call("+", inner, sum_of(b.depths)), sum_of(a.depths))
            message = f"{text} is outside the section. Give a radius between its two faces."
            yield Limit(field, inner, x, message)
            yield Limit(field, x, outer, message)
        if field == "beam.angle":
            message = f'{text} is more than a full ring. A plain number is in radians; try "deg".'
            yield Limit(field, x, Number(2 * np.pi), message)
        if sign != "any" and value.needs.dimension in (PRESSURE, LINE_FORCE, MOMENT):
            message = f"{text} is too stiff to compute with. Keep it under 1e60 in SI."
            yield Limit(field, x, STIFFEST, message, True)
        else:
            yield Limit(field, x, Number(np.inf), f"{text} has no finite value.", True)


def _between_keys(structure: Structure) -> Iterator[Limit]:
    before: Expression = ZERO
    for i, hinge in enumerate(structure.hinges, 1):
        message = f"{hinge.text} must lie between the beam's ends, and right of the last hinge."
        yield Limit(f"beam.hinges[{i}]", before, hinge.expression, message, True)
        yield Limit(f"beam.hinges[{i}]", hinge.expression, structure.length, message, True)
        before = hinge.expression
    for i, layer in enumerate(structure.layers, 1):
        if layer.centroid:
            yield _within(layer, layer.centroid, f"layers[{i}].centroid")
        for j, bar in enumerate(layer.bars or [], 1):
            yield _within(layer, bar.depth, f"layers[{i}].bars[{j}].depth")
        yield from _in_order(layer.zones or [], f"layers[{i}]")
    for i, interface in enumerate(structure.interfaces, 1):
        yield from _in_order(interface.zones or [], f"interfaces[{i}]")
        if interface.G and interface.gap:
            message = f"{interface.gap.text} is impossible with G. It must be above zero."
            yield Limit(f"interfaces[{i}].gap", ZERO, interface.gap.expression, message, True)
    for i, load in enumerate(structure.loads, 1):
        if isinstance(load, UniformLoad | StrainLoad):
            yield from _window(load, f"loads[{i}]")
        mass = getattr(load, "mass", None)
        for field, value in walk(load, f"loads[{i}]") if mass else ():
            if mass and field.endswith((".value", ".value_to")):
                message = f"{value.text} acts upward, and so has no mass. Remove mass."
                yield Limit(field, ZERO, call("*", value.expression, mass.expression), message)


def _of_output(output: schema.Output, structure: Structure, field: str) -> Iterator[Limit]:
    factors = structure.cases[output.case].loads if output.case else None
    vibrates = output.quantity == "frequency" or output.shape
    for load in structure.loads if factors and vibrates else ():
        if factors and getattr(load, "mass", None) and (factor := factors.get(load.name or "")):
            message = f"its case gives a mass the factor {factor.text}. Use one of zero or more."
            yield Limit(f"{field}.case", ZERO, factor.expression, message)
    yield from _window(output, field)
    if output.depth:
        index = -1 if output.layer is None else structure.layer_index(output.layer)
        yield _within(structure.layers[index], output.depth, f"{field}.depth")


def _within(layer: schema.LayerTable, depth: Value, field: str) -> Limit:
    message = f"{depth.text} is outside the layer. Measure it from the top face."
    return Limit(field, depth.expression, sum_of(layer.depths), message)


def _in_order(
    zones: Sequence[schema.ZoneTable | schema.LayerZoneTable], field: str
) -> Iterator[Limit]:
    for j, (before, end) in enumerate(pairwise(zone.to for zone in zones if zone.to), 2):
        message = f"{end.text} lies before the last zone's end. List zones from left to right."
        yield Limit(f"{field}.zones[{j}].to", before.expression, end.expression, message)


def _window(table: UniformLoad | StrainLoad | schema.Output, field: str) -> Iterator[Limit]:
    if table.start and table.to:
        message = f"{table.to.text} lies before from = {table.start.text}. Swap them."
        yield Limit(f"{field}.to", table.start.expression, table.to.expression, message)


def of_filter(keep: Expression, properties: Mapping[str, Property]) -> list[Limit]:
    """A row that the filter cannot judge, for want of a property, is invalid and not rejected."""
    gaps = any(np.isnan(properties[name].values).any() for name in names(keep) & properties.keys())
    return [Limit("filter.keep", keep, Number(np.inf), "has no finite value.", True)] * gaps


def enforce(limits: Iterable[Limit], known: Callable[[str | None], Mapping[str, float]]) -> None:
    """Refuse a study that breaks a limit in every row. `known` gives a case's constants."""
    for limit in limits:
        constants = known(limit.case)
        if names(limit.small) | names(limit.large) <= constants.keys():
            broken = not limit.holds(constants)
        else:
            part = None if limit.strict else ratio(limit.small, limit.large, constants)
            broken = part is not None and part > 1 + 1e-9
        if broken:
            raise StudyError(limit.message, limit.field)


def of_checks(checks: Mapping[str, Check]) -> Iterator[Limit]:
    """A ratio means nothing once its sign has turned."""
    for name, check in checks.items():
        needed = {check.key: check.limit} | ({} if check.upper else {"value": check.value})
        remedy = 'Add scale = "...", a size by which to measure the excess.'
        if check.scale:
            needed, remedy = {"scale": check.scale}, "Give one that is."
        for key, x in needed.items():
            message = f"{x.text} is not above zero. {remedy}"
            yield Limit(f"checks.{name}.{key}", ZERO, x.expression, message, True)
