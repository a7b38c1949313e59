"""The dimension of a formula, as far as it can be known."""

from collections.abc import Mapping

from slipsweep.formulas.arithmetic import evaluate
from slipsweep.formulas.dimensions import PURE
from slipsweep.formulas.functions import FUNCTIONS
from slipsweep.formulas.parsing import COMPARISONS, Call, Expression, Name, Number, names
from slipsweep.formulas.reductions import SPACINGS
from slipsweep.formulas.rules import Inferred, common, raised, require
from slipsweep.formulas.supplied import Supplied


def infer(expression: Expression, known: Mapping[str, Inferred]) -> Inferred:
    """Raises StudyError where dimensions surely clash."""
    if isinstance(expression, Number):
        unit = expression.unit
        return Inferred(unit.dimension, True, unit.angle) if unit else Inferred()
    if isinstance(expression, Name):
        return known.get(expression.name, Inferred())
    name = expression.operation
    if isinstance(name, Supplied):
        return Inferred()
    found = [infer(argument, known) for argument in expression.arguments]
    if name in FUNCTIONS:
        return FUNCTIONS[name].dimension(name, found)
    if name in SPACINGS:
        return common("a curve", found[1:])
    if name in ("+", "-", "negate"):
        return common(name, found)
    if name in ("*", "/"):
        return _product(expression, found)
    if name == "**":
        require("an exponent", found[1], PURE)
        return raised(found[0], _literal(expression.arguments[1]))
    if name in COMPARISONS:
        common(name, found)
    return Inferred(PURE, True)


def _product(call: Call, found: list[Inferred]) -> Inferred:
    divide = call.operation == "/"
    dimensions = []
    for i, (argument, each) in enumerate(zip(call.arguments, found, strict=True)):
        if each.dimension is None and not _is_factor(argument, divisor=divide and i == 1):
            return Inferred()
        dimensions.append(each.dimension or PURE)
    if all(each.dimension is None for each in found):
        return Inferred()
    result = dimensions[0] / dimensions[1] if divide else dimensions[0] * dimensions[1]
    angle = result == PURE and found[0].angle != found[1].angle
    return Inferred(result, found[0].sure and found[1].sure, angle)


def _is_factor(expression: Expression, divisor: bool) -> bool:
    """Whether a plain number looks like a pure factor: 1.35 * g or L / 300, not 2400 * A."""
    value = _literal(expression)
    return value is not None and (value.is_integer() if divisor else abs(value) < 9.5)


def _literal(expression: Expression) -> float | None:
    return None if names(expression) else float(evaluate(expression, {}))
