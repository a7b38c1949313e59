"""The entries of [curves], as they are written."""

from collections.abc import Sequence

from slipsweep.errors import StudyError, located
from slipsweep.formulas.parsing import Expression, Name, call
from slipsweep.study.keys import schema
from slipsweep.study.keys.checking import read_table
from slipsweep.study.keys.values import Needs, Value
from slipsweep.study.parameters.scope import Scope, require_column_name

MOST_CURVES, MOST_POINTS, MOST_LISTED = 8, 10_000, 1000


def counter(curve: str) -> str:
    """The name of what counts a curve's points. No user's name holds this sign."""
    return f"{curve}~point"


def read_curve(name: str, raw: object) -> schema.Range | list[Value]:
    require_column_name(name, "curves")
    field = f"curves.{name}"
    if isinstance(raw, dict):
        found = read_table(schema.Range, raw, field)
        if not 2 <= found.steps <= MOST_POINTS:
            message = f"a curve has 2 to {MOST_POINTS:,} points. Give a number between those."
            raise StudyError(message, f"{field}.steps")
        return found
    if not isinstance(raw, list) or len(raw) < 2:
        raise StudyError(
            'needs a list of two or more values, or { from = 0, to = "= L", steps = 41 }. One '
            "value belongs in [parameters].",
            field,
        )
    if len(raw) > MOST_LISTED:
        raise StudyError(f"lists over {MOST_LISTED:,} points. Give from, to and steps.", field)
    values = []
    for i, entry in enumerate(raw, 1):
        with located(f"{field}[{i}]"):
            values.append(Needs().read(entry))
    return values


def points_formula(name: str, scale: str, values: Sequence[Expression], scope: Scope) -> Expression:
    """`values` are a range's two ends, or for the scale "list" all the points."""
    ends = [x for x in map(scope.constant, values) if x is not None] if scale == "log" else []
    if ends and not (min(ends) > 0 or max(ends) < 0):
        message = "a log scale cannot reach zero. Start above it, or use a list."
        raise StudyError(message, f"curves.{name}")
    return call(f"~{scale}", Name(counter(name)), *values)
