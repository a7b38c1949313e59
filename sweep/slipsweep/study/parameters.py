"""The [parameters] table."""

from dataclasses import dataclass
from typing import Any, TypeAlias

from slipsweep.errors import StudyError, located
from slipsweep.study import schema
from slipsweep.study.formula import Expression, Number, names
from slipsweep.study.inference import Inferred
from slipsweep.study.reading import choose, read_table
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


@dataclass(frozen=True)
class FromTable:
    """A column of the table in [data]."""


@dataclass(frozen=True)
class Unknown:
    """To be found by a fit."""

    low: float
    high: float
    guess: float | None


Axis: TypeAlias = Listed | Spaced
Parameter: TypeAlias = Derived | Listed | Spaced | FromTable | Unknown

# The key that marks each form of table.
_FORMS: dict[str, type[Table]] = {"column": schema.Column, "fit": schema.Fitted}


def read_parameters(raw: dict[str, Any], scope: Scope) -> tuple[dict[str, Parameter], list[str]]:
    """The parameters in file order, and their names in an order in which they can be worked out."""
    written = {name: _read(name, entry) for name, entry in raw.items()}
    uses = {
        name: set().union(*(names(value.expression) for _, value in walk(entry)))
        for name, entry in written.items()
    }
    scope.dimensions = dict.fromkeys(written, Inferred()) | scope.dimensions
    order = in_order(uses, "parameters")
    found = {name: _resolve(name, written[name], scope) for name in order}
    return {name: found[name] for name in written}, order


def _read(name: str, raw: object) -> Value | list[Value] | Table:
    require_column_name(name, "parameters")
    field = f"parameters.{name}"
    if isinstance(raw, dict):
        for key in raw.keys() - {"from", "to", "steps", "scale"}:
            if raw.keys().isdisjoint([*_FORMS, "from", "to", "steps"]) and key not in (
                "unit",
                "guess",
            ):
                choose(key, [*_FORMS, "from", "to", "steps"], "a key here", field)
        form = next((form for key, form in _FORMS.items() if key in raw), schema.Range)
        return read_table(form, raw, field)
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
    if isinstance(written, schema.Column):
        return FromTable()
    if isinstance(written, schema.Fitted):
        low, high, *guess = numbers
        if not low < high:
            raise StudyError("give [low, high], with low less than high.", f"{field}.fit")
        if guess and not low <= guess[0] <= high:
            raise StudyError("lies outside the bounds. Move it, or leave it out.", f"{field}.guess")
        return Unknown(low, high, guess[0] if guess else None)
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
