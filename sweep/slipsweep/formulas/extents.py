"""Which curves a formula runs along."""

from collections.abc import Collection, Iterator, Mapping

from slipsweep.errors import StudyError, quoted
from slipsweep.formulas.parsing import Call, Expression, Name
from slipsweep.formulas.reductions import REDUCTIONS


def reductions(expression: Expression) -> Iterator[tuple[Call, str]]:
    """Each call that reduces a curve, with that curve."""
    if isinstance(expression, Call):
        if expression.operation in REDUCTIONS and isinstance(over := expression.arguments[1], Name):
            yield expression, over.name
        for argument in expression.arguments:
            yield from reductions(argument)


def require_curves(expression: Expression, curves: Collection[str]) -> None:
    for call, name in reductions(expression):
        if name not in curves:
            raise StudyError(
                f"{call.operation}(y, x) runs along a curve, and {quoted(name)} is none. "
                + (f"Choose from {', '.join(curves)}." if curves else "Add it to [curves].")
            )


def curves_of(expression: Expression, along: Mapping[str, str]) -> set[str]:
    """Those that are left unreduced. `along` has the curve of each name that is on one."""
    if isinstance(expression, Name):
        return {along[expression.name]} if expression.name in along else set()
    if not isinstance(expression, Call):
        return set()
    each = [curves_of(argument, along) for argument in expression.arguments]
    return each[0] - each[1] if expression.operation in REDUCTIONS else set().union(*each)
