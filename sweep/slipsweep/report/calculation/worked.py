"""Every value of one row, and its formulas with the numbers put in."""

import math
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from slipsweep.errors import StudyError
from slipsweep.formulas.arithmetic import evaluate
from slipsweep.formulas.dimensions import PURE, Dimension
from slipsweep.formulas.inference import Inferred, infer
from slipsweep.formulas.parsing import IS, Call, Expression, Name, Number, names
from slipsweep.formulas.units import Unit
from slipsweep.report.calculation.written import as_formula
from slipsweep.report.display import inputs_of, unit_for
from slipsweep.report.page import markup
from slipsweep.study.curves import known_points
from slipsweep.study.keys.values import Table, Value, with_leaves
from slipsweep.study.parameters.kinds import Derived
from slipsweep.study.study import Study

NONE = "no value"
_PLAIN = Unit("", 1.0, PURE)
# Other sizes for the metre, kilogram, second and kelvin.
_OTHER_BASE = np.array([1.7, 2.3, 0.6, 1.3])


def figure(value: float, digits: int = 5) -> str:
    """One that was typed in keeps all its digits."""
    if not math.isfinite(value):
        return NONE
    typed = float(f"{value:.7g}")
    short = typed if abs(typed - value) <= 1e-13 * abs(value) else float(f"{value:.{digits}g}")
    if short and not 1e-4 <= abs(short) < 1e7:
        text = np.format_float_scientific(short, trim="-", exp_digits=1).replace("+", "")
    else:
        text = np.format_float_positional(short + 0.0, trim="-")
    return "−" + text[1:] if text[0] == "-" else text


def quantity(value: Any, unit: Unit, digits: int = 5) -> str:
    """Of a number, or the range of a curve."""
    if not np.isfinite(value).all():
        return NONE
    ends = (figure(float(end(value)) / unit.factor, digits) for end in (np.min, np.max))
    return f"{' to '.join(dict.fromkeys(ends))} {unit.text}".strip()


def equation(name: str, steps: list[str]) -> str:
    """On one line if it is short."""
    short = sum(map(len, steps)) + len(name) < 85
    return markup.formula((" = " if short else "\n= ").join([f"{name} = {steps[0]}", *steps[1:]]))


class WorkedRow:
    """`found` is the row as the results hold it. In `values`, what is null is NaN."""

    def __init__(self, study: Study, found: Mapping[str, Any]) -> None:
        self.study, self.found, self.ok = study, found, found["status"] == "ok"
        self.inputs = inputs_of(study, found)
        given = {n: np.float64(x) for n, x in (self.inputs | study.properties(self.inputs)).items()}
        self.values: dict[str, Any] = known_points(study, given)
        for name in study.outputs:
            own = found.get(name)
            if own is None:
                self.values[name] = np.float64("nan")
            elif isinstance(own, str):
                self.values[name] = np.float64(study.texts[name].names.index(own))
                self.values |= {
                    name + IS + x: np.float64(x == own) for x in study.texts[name].names
                }
            elif isinstance(own, list):
                self.values[name] = np.reshape(own, study.curves.shape(name))
            else:
                self.values[name] = np.float64(own)
        self.dimensions = dict(study.dimensions)
        for name in study.order if study.units else ():
            source = study.parameters.get(name, study.outputs.get(name))
            if isinstance(source, Derived | Value) and name in self.dimensions:
                known = self.dimensions[name]
                self.dimensions[name] = known if known.dimension else self.read(source.expression)

    def read(self, expression: Expression) -> Inferred:
        """Its dimension. Where that is open, small bare numbers count as factors: k * f_m / 1.3."""

        def factor(leaf: Number | Name) -> Expression:
            bare = not infer(leaf, self.dimensions).dimension and not np.ndim(self.of(leaf))
            small = bare and abs(self.of(leaf)) < 10
            return Number(float(self.of(leaf)), _PLAIN) if small else leaf

        found = Inferred()
        with suppress(StudyError):
            found = infer(expression, self.dimensions)
            if not found.dimension and not isinstance(expression, Number | Name):
                found = infer(with_leaves(expression, factor), self.dimensions)
        return found._replace(sure=False)

    def of(self, expression: Expression) -> Any:
        known = names(expression) <= self.values.keys()
        return evaluate(expression, self.values) if known else np.float64("nan")

    def unit(self, name: str) -> Unit:
        """A property keeps that of its catalogue, and so does a parameter that is just its name."""
        study, own = self.study, self.study.parameters.get(name)
        if name not in study.dimensions:
            return _PLAIN
        same = own.expression if isinstance(own, Derived) else None
        if isinstance(same, Name) and (unit := self.unit(same.name)).text:
            return unit
        owner, _, key = name.partition(".")
        column = study.texts[owner].columns.get(key) if owner in study.texts else None
        if column and column.unit and column.unit.dimension != PURE:
            return column.unit
        size = np.max(np.abs(self.values.get(name, 0.0)))
        return study.written.get(name) or unit_for(study, self.dimensions[name], size)

    def unit_of(self, value: Value, found: Inferred | None = None) -> Unit:
        """That in which it, or the name that it is, was written; or else one that suits it."""
        own = value.expression
        if isinstance(own, Number) and own.unit:
            return own.unit
        if isinstance(own, Name) and (unit := self.unit(own.name)).text:
            return unit
        found = found or Inferred(value.needs.dimension, True, value.needs.angle)
        return unit_for(self.study, found, np.max(np.abs(self.of(own))))

    def shown(self, name: str) -> str:
        if isinstance(text := self.found.get(name), str):
            return text
        return quantity(self.values.get(name, np.nan), self.unit(name))

    def steps(self, expression: Expression, unit: Unit, result: Any = None) -> list[str]:
        """The formula, then with its numbers, then the sides of a max or min, then its result."""
        last = quantity(self.of(expression) if result is None else result, unit)
        if isinstance(expression, Number):
            return [last]
        found = [self.formula(expression)]
        if isinstance(expression, Call):
            found.append(self.with_numbers(expression, unit.dimension))
            if expression.operation in ("max", "min") and last != NONE:
                sides = [self.of(x) for x in expression.arguments]
                listed = ", ".join(quantity(x, unit) for x in sides)
                found += [f"{expression.operation}({listed})"] * (not any(map(np.ndim, sides)))
        return list(dict.fromkeys([*found, last]))

    def formula(self, expression: Expression) -> str:
        return as_formula(self._named(expression), _as_written)

    def _named(self, own: Expression) -> Expression:
        """With each comparison of `governs` as it was written, and not by its index."""
        if not isinstance(own, Call):
            return own
        first, last = own.arguments[0], own.arguments[-1]
        if isinstance(first, Name) and first.name in self.study.texts and isinstance(last, Number):
            return Name(first.name + IS + self.study.texts[first.name].names[int(last.value)])
        return Call(own.operation, tuple(map(self._named, own.arguments)))

    def with_numbers(self, expression: Expression, dimension: Dimension) -> str:
        """A curve keeps its name."""
        # In "w - 0.02" or an empirical law, a bare number has a unit, and only SI reads true.
        si = self._meets_bare(expression) or not self._scales_as(expression, dimension)

        def leaf(own: Number | Name) -> str:
            if isinstance(own, Number):
                value, unit = own.value, own.unit
            elif own.name in self.values and not np.ndim(self.values[own.name]):
                value, unit = self.values[own.name], self.unit(own.name)
            else:
                return _as_written(own)
            if unit and si and unit.text:
                text = "rad" if unit.angle else unit.dimension.unit * (unit.dimension != PURE)
                unit = Unit(text, 1.0, unit.dimension)
            return quantity(value, unit) if unit else _as_written(own)

        return as_formula(self._named(expression), leaf)

    def _scales_as(self, expression: Expression, dimension: Dimension) -> bool:
        """Whether it would give the same quantity in other base units."""

        def scale(own: Dimension) -> float:
            return float(np.prod(_OTHER_BASE ** np.array(own.powers)))

        def scaled(leaf: Number | Name) -> Expression:
            unit = leaf.unit if isinstance(leaf, Number) else self.unit(leaf.name)
            return Call("*", (leaf, Number(scale(unit.dimension)))) if unit else leaf

        here, there = self.of(expression), self.of(with_leaves(expression, scaled))
        return np.allclose(there, here * scale(dimension), 1e-9, 0, equal_nan=True)

    def _meets_bare(self, expression: Expression) -> bool:
        """As in "max(w, 0.02)", where the bare number need not show in the result."""
        if not isinstance(expression, Call):
            return False
        arguments = expression.arguments
        if expression.operation not in ("*", "/", "**", "~share"):
            bare = any(isinstance(x, Number) and x.value and not x.unit for x in arguments)
            others = (x for x in arguments if not isinstance(x, Number))
            if bare and not all(self._scales_as(x, PURE) for x in others):
                return True
        return any(map(self._meets_bare, arguments))

    def stated(self, item: object) -> str:
        """Any part of a study, with each value worked out."""
        if isinstance(item, Value):
            if any(".~" in name for name in names(item.expression)):
                return quantity(self.of(item.expression), self.unit_of(item))
            steps = self.steps(item.expression, self.unit_of(item))
            # A connector's law is a formula of slip, and has no one value.
            return " = ".join(steps[: None if names(item.expression) <= self.values.keys() else -1])
        if isinstance(item, Table):
            return "; ".join(self.keys(item)) or "the rest"
        if isinstance(item, dict):
            return ", ".join(f"{key} = {self.stated(x)}" for key, x in item.items())
        if isinstance(item, list):
            each = (f"({self.stated(x)})" if isinstance(x, Table) else self.stated(x) for x in item)
            return ", ".join(each)
        return str(item).lower() if isinstance(item, bool) else str(item)

    def keys(self, table: Table, but: str = "") -> list[str]:
        """Those that were given."""
        return [
            f"{info.alias or key}: {self.stated(own)}"
            for key, info in type(table).model_fields.items()
            if key in table.model_fields_set.difference(but.split())
            and (own := getattr(table, key)) is not None
        ]


def _as_written(leaf: Number | Name) -> str:
    if isinstance(leaf, Name):
        owner, compared, text = leaf.name.partition(IS)
        return f"{owner} == '{text}'" if compared else leaf.name
    if leaf.value == math.pi and not leaf.unit:
        return "π"
    return quantity(leaf.value, leaf.unit or _PLAIN, 12)
