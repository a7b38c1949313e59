"""Work out a formula, with NumPy on constants or with JAX on a row."""

import operator
from collections.abc import Callable, Mapping
from types import ModuleType
from typing import Any

import numpy as np

from slipsweep.formulas.functions import FUNCTIONS, PRIVATE
from slipsweep.formulas.parsing import COMPARISONS, Call, Expression, Name, Number
from slipsweep.formulas.supplied import Supplied

_OPERATORS: dict[str, Callable[..., Any]] = {
    "+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv,
    "negate": operator.neg, "<": operator.lt, "<=": operator.le, ">": operator.gt,
    ">=": operator.ge, "==": operator.eq, "!=": operator.ne,
}  # fmt: skip


def evaluate(expression: Expression, values: Mapping[str, Any], xp: Any = np) -> Any:
    """True is 1 and false is 0. NaN means "no answer", and spreads even through comparisons.

    `values` are floats, or arrays of `xp` that broadcast to the shape of the result.
    """
    if isinstance(expression, Number):
        return np.float64(expression.value)
    if isinstance(expression, Name):
        return values[expression.name]
    arguments = [evaluate(argument, values, xp) for argument in expression.arguments]
    with np.errstate(all="ignore"):
        if all(isinstance(argument, float) for argument in arguments):
            return np.float64(_apply(expression.operation, arguments, np))
        return _apply(expression.operation, arguments, xp)


def _apply(name: str, arguments: list[Any], xp: ModuleType) -> Any:
    if isinstance(name, Supplied):
        return name.apply(xp, *arguments)
    if name in FUNCTIONS:
        return FUNCTIONS[name].apply(xp, *arguments)
    if name in PRIVATE:
        return PRIVATE[name](xp, *arguments)
    a, b = arguments[0], arguments[-1]
    if name in COMPARISONS:
        truth = xp.where(_OPERATORS[name](a, b), 1.0, 0.0)
        return xp.where(xp.isnan(a) | xp.isnan(b), np.nan, truth)
    if name in _OPERATORS:
        return _OPERATORS[name](*arguments)
    if name == "**":
        whole = isinstance(b, float) and b.is_integer() and 0 < abs(b) <= 16
        return a ** int(b) if whole else xp.where(xp.isnan(a) | xp.isnan(b), np.nan, a**b)
    if name == "not":
        return xp.where(xp.isnan(a), np.nan, xp.where(a == 0, 1.0, 0.0))
    if name in ("and", "or"):
        # One side may settle it, as in "x > 0 and log(x) < 1".
        settled = (a == 0) | (b == 0) if name == "and" else (abs(a) > 0) | (abs(b) > 0)
        otherwise = xp.where(xp.isnan(a) | xp.isnan(b), np.nan, float(name == "and"))
        return xp.where(settled, float(name == "or"), otherwise)
    raise ValueError(f"{name} is neither an operator nor a function")


def linear_form(expression: Expression, values: Mapping[str, Any]) -> dict[str, float] | None:
    """The formula as factors of the names whose values are not plain numbers, if it is linear.

    The constant term has the name "".
    """
    if isinstance(expression, Number):
        return {"": expression.value}
    if isinstance(expression, Name):
        known = values.get(expression.name)
        return {"": float(known)} if isinstance(known, float) else {expression.name: 1.0}
    forms = [linear_form(argument, values) for argument in expression.arguments]
    linear = [form for form in forms if form is not None]
    return _combine(expression, linear) if len(linear) == len(forms) else None


def _combine(call: Call, forms: list[dict[str, float]]) -> dict[str, float] | None:
    a, b = forms[0], forms[-1]
    if call.operation in ("+", "-"):
        sign = 1 if call.operation == "+" else -1
        return {name: a.get(name, 0.0) + sign * b.get(name, 0.0) for name in a | b}
    if call.operation == "*" and set(a) == {""}:
        a, b = b, a
    if call.operation in ("*", "/") and set(b) == {""} and b[""] != 0:
        return {name: _OPERATORS[call.operation](factor, b[""]) for name, factor in a.items()}
    return None


def ratio(part: Expression, whole: Expression, values: Mapping[str, Any]) -> float | None:
    """part / whole, if it is the same in every row, as for "L / 2" and "L"."""
    top, bottom = linear_form(part, values), linear_form(whole, values)
    if top is None or bottom is None:
        return None
    pairs = [(top.get(name, 0.0), bottom.get(name, 0.0)) for name in sorted(top | bottom)]
    if any(a != 0 and b == 0 for a, b in pairs):
        return None
    found = {float(a / b) for a, b in pairs if b != 0}
    return found.pop() if len(found) == 1 else None
