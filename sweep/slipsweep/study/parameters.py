"""The [parameters] table."""

from dataclasses import dataclass
from typing import Any, TypeAlias

from slipsweep.errors import StudyError, located
from slipsweep.study import schema
from slipsweep.study.formula import Expression, Number, names
from slipsweep.study.inference import Inferred
from slipsweep.study.reading import read_table
from slipsweep.study.scope import Scope, in_order, require_column_name
from slipsweep.study.values import Needs, Table, Value, walk


@dataclass(frozen=True)
class Derived:
    """A constant, or a formula of other parameters."""

    expression: Expression


@dataclass(frozen=True)
class Listed:
    values: tuple[float, ...]

    @property
    def steps(self) -> int:
        return len(self.values)


@dataclass(frozen=True)
class Spaced:
    first: float
    last: float
    steps: int
    log: bool


Axis: TypeAlias = Listed | Spaced
Parameter: TypeAlias = Derived | Listed | Spaced


def read_parameters(raw: dict[str, Any], scope: Scope) -> tuple[dict[str, Parameter], list[str]]:
    """The parameters in file order, and their names in an order in which they can be worked out."""
    written = {name: _read(name, entry) for name, entry in raw.items()}
    uses = {
        name: set().union(*(names(value.expression) for _, value in walk(entry)))
        for name, entry in written.items()
    }
    scope.dimensions.update(dict.fromkeys(written, Inferred()))
    order = in_order(uses, "parameters")
    found = {name: _resolve(name, written[name], scope) for name in order}
    return {name: found[name] for name in written}, order


def _read(name: str, raw: object) -> Value | list[Value] | Table:
    require_column_name(name, "parameters")
    field = f"parameters.{name}"
    if isinstance(raw, dict):
        return read_table(schema.Range, raw, field)
    if not isinstance(raw, list):
        with located(field):
            return Needs().read(raw)
    if not raw:
        raise StudyError("the list is empty. Give at least one value.", field)
    values = []
    for i, entry in enumerate(raw, 1):
        with located(f"{field}[{i}]"):
            values.append(Needs().read(entry))
    return values


def _resolve(name: str, written: Value | list[Value] | Table, scope: Scope) -> Parameter:
    field = f"parameters.{name}"
    for _, value in walk(written):
        if isinstance(value.expression, Number) and value.expression.unit:
            scope.written.setdefault(name, value.expression.unit)
    if isinstance(written, Value):
        scope.dimensions[name] = scope.check(field, written)
        if (constant := scope.constant(written.expression)) is not None:
            scope.constants[name] = constant
        return Derived(written.expression)
    numbers = _alike(name, list(walk(written, field)), scope)
    if isinstance(written, list):
        return Listed(tuple(numbers))
    assert isinstance(written, schema.Range)
    first, last = numbers
    if written.steps == 1 and first != last:
        raise StudyError("one step cannot include both ends. Use 2 or more.", f"{field}.steps")
    if written.scale == "log" and not (min(numbers) > 0 or max(numbers) < 0):
        raise StudyError("a log scale cannot reach zero. Start above it, or use a list.", field)
    return Spaced(first, last, written.steps, written.scale == "log")


def _alike(name: str, values: list[tuple[str, Value]], scope: Scope) -> list[float]:
    """The constants that define one parameter, which must share a dimension."""
    numbers = []
    for field, value in values:
        found, before = scope.check(field, value), scope.dimensions[name]
        if found.sure and before.sure and found.dimension != before.dimension:
            raise StudyError(
                f"{value.text} is {found.dimension}, but an earlier value is {before.dimension}. "
                "Give them all the same dimension.",
                field,
            )
        if not before.sure and found.dimension is not None:
            scope.dimensions[name] = found
        if (number := scope.constant(value.expression)) is None:
            raise StudyError(
                f"{value.text} varies from row to row, but this must be constant. "
                "Sweep a ratio, and derive the parameter from it.",
                field,
            )
        numbers.append(float(number))
    return numbers
