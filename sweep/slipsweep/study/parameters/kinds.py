"""The [parameters] table, and the curves that join it."""

from dataclasses import dataclass
from typing import Protocol, TypeAlias

from slipsweep.errors import StudyError, located, quoted
from slipsweep.formulas.inference import Inferred
from slipsweep.formulas.parsing import Expression, Number, names
from slipsweep.study.keys import schema
from slipsweep.study.keys.checking import choose, read_table
from slipsweep.study.keys.values import Needs, Table, Value, walk
from slipsweep.study.lookup.extracts import Extract
from slipsweep.study.lookup.properties import Property
from slipsweep.study.lookup.shelf import Shelf
from slipsweep.study.parameters.curves import MOST_CURVES, points_formula, read_curve
from slipsweep.study.parameters.distributions import DISTRIBUTIONS, Marginal, read_marginal
from slipsweep.study.parameters.scope import Scope, in_order, require_column_name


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
    shared: bool = False
    prior: tuple[float, float] | None = None  # its mean and standard deviation
    series: bool = False  # each specimen's value is drawn from one lognormal series
    along: int | None = None  # it has a value of its own on each of so many equal stretches

    @property
    def likely(self) -> float | None:
        return self.prior[0] if self.guess is None and self.prior else self.guess


@dataclass(frozen=True)
class Drawn(Derived):
    """A formula of `variate`, a standard random number.

    One from a `fit` may share a second, `line`, with the others from there.
    """

    variate: str
    line: str | None = None
    fit: Extract | None = None


@dataclass(frozen=True)
class Variable(Derived):
    """A distribution under a reliability index. Other outputs see its nominal value.

    `drawn` is a formula of `score`, which mixes the standard normal numbers that it names. Beyond
    the score `reach`, nothing is known of it.
    """

    drawn: Drawn
    score: Expression
    reach: float | None = None


class Joined(Protocol):
    """The parameters that are drawn from one fit."""

    def sampled(self, name: str) -> Drawn: ...

    def weighed(self, name: str) -> Variable: ...


@dataclass(frozen=True)
class CurvePoints(Derived):
    """An entry of [curves]: a formula of what counts its points, all of which lie in one row."""

    steps: int


@dataclass(frozen=True)
class Solved:
    """In each row, the value between `low` and `high` at which `zero` vanishes."""

    low: Expression
    high: Expression
    zero: Expression


@dataclass(frozen=True)
class Optimised:
    """In each row, its best value. `count` is that of its steps, if all rows have the same."""

    low: Expression
    high: Expression
    step: Expression | None
    count: int | None


Axis: TypeAlias = Listed | Spaced
Parameter: TypeAlias = (
    Derived | Listed | Spaced | FromTable | Unknown | Solved | Optimised | Property
)
Marginals: TypeAlias = dict[str, Marginal | Joined]

# The key that marks each form of table.
_FORMS: dict[str, type[Table]] = {
    "column": schema.Column,
    "fit": schema.Fitted,
    "distribution": schema.Distribution,
    "solve": schema.Root,
    "optimize": schema.Optimizable,
}


def read_parameters(
    raw: dict[str, object], scope: Scope, curves: dict[str, object], shelf: Shelf
) -> tuple[dict[str, Parameter], list[str], Marginals]:
    """The parameters in file order, an order in which to work them out, and the distributions."""
    written = {name: _read(name, entry) for name, entry in raw.items()}
    if len(curves) > MOST_CURVES:
        raise StudyError(f"a study has at most {MOST_CURVES}. Use fewer.", "curves")
    lines = {name: read_curve(name, entry) for name, entry in curves.items()}
    for name in (x for x in lines if x in written or x in scope.dimensions):
        raise StudyError("a parameter has this name. Rename one of them.", f"curves.{name}")
    written, scope.curves = {**written, **lines}, list(lines)
    uses = {
        name: set().union(*(names(value.expression) for _, value in _defining(name, entry)))
        for name, entry in written.items()
    }
    scope.dimensions = dict.fromkeys(written, Inferred()) | scope.dimensions
    order = in_order(uses, "parameters")
    marginals: Marginals = {}
    if tables := {name: x for name, x in written.items() if isinstance(x, schema.FromFit)}:
        from slipsweep.study.parameters.from_fit import read_fits  # It needs SciPy.

        marginals |= read_fits(shelf.extracts(tables), scope)
    found = {
        x: _curve(x, lines[x], scope) if x in lines else _resolve(x, written[x], scope, marginals)
        for x in order
    }
    return {name: found[name] for name in written}, order, marginals


def used_properties(scope: Scope) -> dict[str, Parameter]:
    """One that is the same for all its choices is a constant like any other."""
    return {
        name: Derived(Number(float(scope.constants[name]))) if name in scope.constants else own
        for name, own in sorted(scope.properties.items())
    }


def _defining(name: str, written: object) -> list[tuple[str, Value]]:
    """The values that a parameter is made from. A root's formula comes after the outputs."""
    return [
        pair
        for pair in walk(written, f"parameters.{name}")
        if not pair[0].endswith(f".{name}.zero")
    ]


def _read(name: str, raw: object) -> Value | list[Value] | Table:
    require_column_name(name, "parameters")
    field = f"parameters.{name}"
    if isinstance(raw, dict):
        if "catalogue" in raw:  # Its entries are in the scope already.
            return schema.Choice.model_construct(catalogue="")
        if "choose" in raw:
            raise StudyError('is missing. Add catalogue = "materials" or so.', f"{field}.catalogue")
        marks = [*_FORMS, "catalogue", "from", "to", "steps"]
        if raw and raw.keys().isdisjoint(marks):
            choose(next(iter(raw)), marks, "a key here", field)
        form = next((form for key, form in _FORMS.items() if key in raw), schema.Range)
        if form is schema.Distribution and isinstance(kind := raw["distribution"], str):
            choose(kind, [*DISTRIBUTIONS, "fit"], "a distribution", f"{field}.distribution")
            form = schema.FromFit if kind == "fit" else form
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


def _resolve(
    name: str, written: Value | list[Value] | Table, scope: Scope, marginals: Marginals
) -> Parameter:
    field = f"parameters.{name}"
    if isinstance(written, schema.Choice):
        return Listed(tuple(map(float, range(len(scope.texts[name].names)))))
    if (joined := marginals.get(name)) and not isinstance(joined, Marginal):
        return joined.sampled(name)
    pure = f"{field}.cov", f"{field}.fractile"
    values = [pair for pair in _defining(name, written) if pair[0] not in pure]
    for _, value in values:
        if isinstance(value.expression, Number) and value.expression.unit:
            scope.written.setdefault(name, value.expression.unit)
    if isinstance(written, Value):
        scope.dimensions[name] = scope.check(field, written)
        if (constant := scope.constant(written.expression)) is not None:
            scope.constants[name] = constant
        return Derived(written.expression)
    _alike(name, values, scope)
    if isinstance(written, schema.Distribution):
        marginals[name] = marginal = read_marginal(name, written, scope)
        return Drawn(*marginal.drawn(name))
    if isinstance(written, schema.Root):
        ends = [scope.constant(value.expression) for value in written.solve]
        if ends[0] is not None and ends[1] is not None and not ends[0] < ends[1]:
            raise StudyError("give [low, high], with low less than high.", f"{field}.solve")
        return Solved(
            written.solve[0].expression, written.solve[1].expression, written.zero.expression
        )
    if isinstance(written, schema.Optimizable):
        return _optimised(written, field, scope)
    if isinstance(written, schema.Fitted):
        return _unknown(written, field, scope)
    numbers = [_constant(field, value, scope) for field, value in values]
    if isinstance(written, list):
        return Listed(tuple(numbers))
    if isinstance(written, schema.Column):
        return FromTable()
    assert isinstance(written, schema.Range)
    first, last = numbers
    if written.steps == 1 and first != last:
        raise StudyError("one step cannot include both ends. Use 2 or more.", f"{field}.steps")
    if written.scale == "log" and not (min(numbers) > 0 or max(numbers) < 0):
        raise StudyError("a log scale cannot reach zero. Start above it, or use a list.", field)
    return Spaced(first, last, written.steps, written.scale == "log")


def _curve(name: str, written: schema.Range | list[Value], scope: Scope) -> Parameter:
    values = list(walk(written, f"curves.{name}"))
    formulas = [value.expression for _, value in values]
    for unit in (x.unit for x in formulas if isinstance(x, Number) and x.unit):
        scope.written.setdefault(name, unit)
    _alike(name, values, scope)
    if isinstance(written, list):
        return CurvePoints(points_formula(name, "list", formulas, scope), len(written))
    return CurvePoints(points_formula(name, written.scale, formulas, scope), written.steps)


def _optimised(written: schema.Optimizable, field: str, scope: Scope) -> Optimised:
    ends = written.optimize[0].expression, written.optimize[1].expression
    (low, high), own = map(scope.constant, ends), written.step.expression if written.step else None
    step, count = scope.constant(own) if own else None, None
    if low is not None and high is not None:
        if not low < high:
            raise StudyError("give [low, high], with low less than high.", f"{field}.optimize")
        if step is not None and not (high - low) * 1e-6 <= step <= (high - low) * (1 + 1e-9):
            message = "must lie between a millionth of the range and all of it. Check its unit."
            raise StudyError(message, f"{field}.step")
        count = int((high - low) / step + 1e-9) + 1 if step else None
    return Optimised(*ends, own, count)


def _unknown(written: schema.Fitted, field: str, scope: Scope) -> Unknown:
    low, high = (_constant(f"{field}.fit", value, scope) for value in written.fit)
    if not low < high:
        raise StudyError("give [low, high], with low less than high.", f"{field}.fit")

    def inside(value: Value, key: str) -> float:
        if not low <= (number := _constant(f"{field}.{key}", value, scope)) <= high:
            raise StudyError("lies outside the bounds. Move it, or leave it out.", f"{field}.{key}")
        return number

    guess, prior = inside(written.guess, "guess") if written.guess else None, None
    if written.prior:
        sd = _constant(f"{field}.prior.sd", written.prior.sd, scope)
        if not sd > 0:
            message = "must be above zero. For a value that is certain, give it in place of fit."
            raise StudyError(message, f"{field}.prior.sd")
        prior = inside(written.prior.mean, "prior.mean"), sd
    series = written.shared == "series"
    if not (series or isinstance(written.shared, bool)):
        message = f'needs true, false or "series", not {quoted(written.shared)}.'
        raise StudyError(message, f"{field}.shared")
    if series and low < 0:
        message = "a series is lognormal, and cannot be negative. Start from zero or above."
        raise StudyError(message, f"{field}.fit")
    return Unknown(low, high, guess, written.shared is True, prior, series, written.along)


def _alike(name: str, values: list[tuple[str, Value]], scope: Scope) -> None:
    """The values that define one parameter must share a dimension."""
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


def _constant(field: str, value: Value, scope: Scope) -> float:
    if (number := scope.constant(value.expression)) is None:
        raise StudyError(
            f"{value.text} varies from row to row, but this must be constant. "
            "Sweep a ratio, and derive the parameter from it.",
            field,
        )
    return float(number)
