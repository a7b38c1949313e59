"""Find the plain numbers that meet a dimension, and so are taken in SI whatever was meant."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from slipsweep.formulas.arithmetic import evaluate
from slipsweep.formulas.dimensions import FREQUENCY, PURE, Dimension, usual_unit
from slipsweep.formulas.functions import FUNCTIONS, ROUNDINGS
from slipsweep.formulas.parsing import COMPARISONS, Call, Expression, Name, Number, names
from slipsweep.formulas.rules import Inferred


class Sense(NamedTuple):
    """What a formula would be if all its plain numbers were pure. A dimension of None is unknown.

    `plain` is a number, or a parameter, that has no unit and may stand for a quantity.
    """

    dimension: Dimension | None = None
    plain: Number | Name | None = None
    shown: str = ""  # the unit that its author sees it in
    angle: bool = False
    zero: bool = False  # which is the same in every unit

    @property
    def has_dimension(self) -> bool:
        return self.dimension not in (None, PURE)


def sense_of(expression: Expression, known: Mapping[str, Sense], traps: list[str]) -> Sense:
    """Each trap on the way is added to `traps`, with its remedy."""
    if isinstance(expression, Number):
        if unit := expression.unit:
            return Sense(unit.dimension, None, unit.text, unit.angle)
        return Sense(PURE, expression) if expression.value else Sense(zero=True)
    if isinstance(expression, Name):
        return known.get(expression.name, Sense())
    name, found = expression.operation, [sense_of(x, known, traps) for x in expression.arguments]
    if name in ("+", "-", "negate", "abs", "min", "max"):
        return _joined(found, traps)
    if name == "where":
        return _joined(found[1:], traps)
    if name == "interp":
        _joined([found[0], *found[1::2]], traps)
        return _joined(found[2::2], traps)
    if name in ("*", "/"):
        return _product(expression, *found)
    if name in ("**", "sqrt"):
        return _raised(found[0], 0.5 if name == "sqrt" else _literal(expression.arguments[1]))
    if name in COMPARISONS:
        _joined(found, traps)
    elif name in ROUNDINGS and found[0].has_dimension and found[0].plain:
        traps.append(f"{name} needs a pure number, but is given {_doubt(found[0])}")
    elif name in ROUNDINGS:
        return Sense(PURE, found[0].plain)
    elif name in FUNCTIONS:
        given = [Inferred(each.dimension) for each in found]
        return Sense(FUNCTIONS[name].dimension(name, given).dimension)
    return Sense(PURE)


def _joined(found: Sequence[Sense], traps: list[str]) -> Sense:
    """The one sense of things that must share a dimension."""
    found = [each for each in found if not each.zero]
    sized = [each for each in found if each.has_dimension or each.angle]
    if not sized:
        # An unknown one decides, and else one that has a plain number in it.
        return min(found, key=lambda x: (bool(x.dimension), not x.plain), default=Sense(zero=True))
    other = min(sized, key=lambda each: each.plain is not None)
    for each in found:
        if each.dimension == PURE and not each.angle and (trap := _trap(each.plain, other)):
            traps.append(trap)
    return other


def _trap(plain: Number | Name | None, other: Sense) -> str:
    if other.angle:
        # Radians are pure numbers, so only more than a full turn gives degrees away.
        if isinstance(plain, Number) and plain.value > 2 * math.pi:
            return f"{_text(plain)} is taken in radians. For degrees, write {_text(plain)} [deg]."
        return ""
    if _in_hertz(other):
        return ""
    if other.plain and plain in (None, Number(1.0)):
        return f"a pure number meets {_doubt(other)}"
    if plain is None or other.dimension is None:
        return ""
    si, text = other.dimension.unit, _text(plain)
    usual = other.shown if other.shown not in ("", si) else usual_unit(other.dimension)
    kind = "what looks like " * bool(other.plain) + str(other.dimension)
    start = f"{text} has no unit but meets {kind}, so it is taken in {_spelt(si)}."
    if isinstance(plain, Name):
        return f'{start} Give {text} its unit where it is defined, as in "20 {usual}".'
    remedy = f"Write {text} [{si}] if that is meant, or else its own unit"
    remedy += f", as in {text} [{usual}]" * (usual != si)
    if other.plain:
        remedy += f"; or give {_text(other.plain)} its unit, if it is the quantity"
    return f"{start} {remedy}."


def _in_hertz(found: Sense) -> bool:
    """Nobody means another unit by f1 >= 8, unless the study shows f1 in one."""
    return found.dimension == FREQUENCY and found.shown in ("", "Hz")


def _doubt(found: Sense) -> str:
    assert found.plain is not None and found.dimension is not None
    text, unit = _text(found.plain), found.shown or usual_unit(found.dimension)
    example = f'{text} = "20 {unit}"' if isinstance(found.plain, Name) else f"{text} [{unit}]"
    return (
        f"what looks like {found.dimension}, so {text}, or another plain number in it, is taken "
        f"as a quantity in SI. Give that number its unit, as in {example}."
    )


def _spelt(unit: str) -> str:
    return {"m": "metres", "N": "newtons", "Pa": "pascals"}.get(unit, unit)


def _text(plain: Number | Name) -> str:
    return plain.name if isinstance(plain, Name) else f"{plain.value:.12g}"


def _product(call: Call, a: Sense, b: Sense) -> Sense:
    divide = call.operation == "/"
    if a.dimension is None or b.dimension is None:
        return Sense(zero=a.zero or (b.zero and not divide))
    left, right = call.arguments
    if (a.has_dimension and _converts(right, divide)) or (b.has_dimension and _converts(left)):
        return Sense()
    if divide and a.dimension == PURE and a.plain and _in_hertz(b):
        return Sense()  # 8 / f1
    dimension = a.dimension / b.dimension if divide else a.dimension * b.dimension
    shown = next((x.shown for x in (a, b) if x.dimension == dimension and x.shown), "")
    plain = (b.plain or a.plain) if divide and a.has_dimension else (a.plain or b.plain)
    if dimension == PURE and a.has_dimension:
        plain = None  # a ratio of two quantities, whatever its factors
    return Sense(dimension, plain, shown, dimension == PURE and a.angle != b.angle)


def _converts(factor: Expression, divisor: bool = False) -> bool:
    """Whether the author has minded the units: 1000 * w, stress / 1e6 or w / 0.02."""
    value = abs(_literal(factor) or 1.0)
    return value in (1e-9, 1e-6, 1e-3, 1e3, 1e6, 1e9) or (divisor and value < 1)


def _raised(base: Sense, power: float | None) -> Sense:
    if base.dimension == PURE:
        return Sense(PURE, base.plain)
    if base.dimension is None or power is None or not abs(power) < 100:
        return Sense()
    return Sense(base.dimension**power, base.plain)


def _literal(expression: Expression) -> float | None:
    """The value of a formula of plain numbers alone."""
    if names(expression) or has_unit(expression):
        return None
    return float(evaluate(expression, {}))


def has_unit(expression: Expression) -> bool:
    if isinstance(expression, Call):
        return any(map(has_unit, expression.arguments))
    return isinstance(expression, Number) and expression.unit is not None
