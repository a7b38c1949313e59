"""The ways in which a margin can fail, as far as its formula shows them.

They only say where to look. So a wrong guess, as at the sign of a factor, is no wrong answer.
"""

from functools import cache
from itertools import product

from slipsweep.formulas.parsing import Call, Expression, Name, Number, call
from slipsweep.study.keys.values import Value
from slipsweep.study.parameters.kinds import CurvePoints, Derived, Drawn
from slipsweep.study.study import Study

MOST_MODES, MOST_DEPTH = 48, 40


def modes_of(study: Study, margin: str) -> list[Expression]:
    """Formulas whose least is the margin."""

    @cache
    def of_name(name: str, sign: int, depth: int) -> list[Expression]:
        source = study.outputs.get(name, study.parameters.get(name))
        plain = not isinstance(source, Drawn | CurvePoints) and name not in study.constants
        if plain and isinstance(source, Value | Derived):
            found = split(source.expression, sign, depth + 1)
            return found if len(found) > 1 else [Name(name)]
        return [Name(name)]

    def split(x: Expression, sign: int, depth: int) -> list[Expression]:
        """`x` is the least of these if `sign` is 1, and the greatest if it is -1."""
        if isinstance(x, Name) and depth < MOST_DEPTH:
            return of_name(x.name, sign, depth)
        if not isinstance(x, Call) or depth >= MOST_DEPTH:
            return [x]
        if x.operation == "abs" and sign < 0:
            x = call("max", x.arguments[0], call("negate", x.arguments[0]))
        if x.operation == ("min" if sign > 0 else "max"):
            found = [y for each in x.arguments for y in split(each, sign, depth + 1)]
            return found if len(found) <= MOST_MODES else list(x.arguments)[:MOST_MODES]
        if (ways := _ways(x)) is None:
            return [x]
        pairs = zip(x.arguments, ways, strict=True)
        parts = [split(y, sign * way, depth + 1) if way else [y] for y, way in pairs]
        if len(parts[0]) * len(parts[-1]) ** (len(parts) - 1) > MOST_MODES:
            return [x]
        return [call(x.operation, *each) for each in product(*parts)]

    return of_name(margin, 1, 0)


def _ways(x: Call) -> tuple[int, ...] | None:
    """Whether it rises or falls with each argument, if what they are multiplied by is positive."""
    first, last = _sign(x.arguments[0]), _sign(x.arguments[-1])
    return {
        "+": (1, 1),
        "-": (1, -1),
        "negate": (-1,),
        "*": (last, first),
        "/": (last, -first),
        "~share": (1, -1),
        "exp": (1,),
    }.get(x.operation)


def _sign(x: Expression) -> int:
    if isinstance(x, Call) and x.operation == "negate":
        return -_sign(x.arguments[0])
    return -1 if isinstance(x, Number) and x.value < 0 else 1
