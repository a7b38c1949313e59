"""What becomes of a formula that reads an absent output."""

from collections.abc import Set

import numpy as np

from slipsweep.errors import warn
from slipsweep.formulas.arithmetic import evaluate
from slipsweep.formulas.parsing import Call, Expression, Number, call, names
from slipsweep.study.study import Study


def without(formula: Expression, absent: Set[str]) -> Expression | None:
    """None if it is null: only `min` and `max` pass over what is absent."""
    if absent.isdisjoint(names(formula)):
        return formula
    if not isinstance(formula, Call):
        return None
    left = [x for x in (without(x, absent) for x in formula.arguments) if x is not None]
    if formula.operation in ("min", "max") and len(left) < 2:
        return left[0] if left else None
    if formula.operation in ("min", "max") or len(left) == len(formula.arguments):
        return call(formula.operation, *left)
    return None


def as_filter(formula: Expression, absent: Set[str], doubt: bool = False) -> Expression:
    """Null keeps no row, but the other side of `and` or `or` may settle it, as with any null.

    Where a part is null, it counts as `doubt`, which is whichever speaks against the row.
    """
    if isinstance(formula, Call) and formula.operation in ("and", "or", "not"):
        doubt ^= formula.operation == "not"
        return call(formula.operation, *(as_filter(x, absent, doubt) for x in formula.arguments))
    return without(formula, absent) or Number(float(doubt))


def warn_of_filter(study: Study, keep: Expression, place: str) -> None:
    """Of a layup that loses all its rows to a null, which is easily overlooked."""
    for layup in study.layups:
        lacking, left = names(keep) & layup.absent, as_filter(keep, layup.absent)
        if lacking and _never(left):
            warn(
                f"{place}: {min(lacking)} is absent{f' with {layup.label}' * bool(layup.label)}, "
                "so no row of that layup is kept. To keep them, put it into min(...) or max(...) "
                "beside one that is there, or add `or` and a condition that they meet."
            )


def _never(formula: Expression) -> bool:
    if isinstance(formula, Call) and formula.operation in ("and", "or"):
        return (any if formula.operation == "and" else all)(map(_never, formula.arguments))
    return not names(formula) and not np.abs(evaluate(formula, {})) > 0
