"""The [checks] table. Each check becomes a formula that is 1 at its limit."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from slipsweep.errors import StudyError, located, quoted
from slipsweep.formulas.dimensions import PURE
from slipsweep.formulas.inference import Inferred, infer
from slipsweep.formulas.parsing import IS, Expression, Name, Number, call, owned
from slipsweep.study.keys import schema
from slipsweep.study.keys.checking import read_table
from slipsweep.study.keys.values import Needs, Value, with_leaves
from slipsweep.study.lookup.catalogue import Catalogue
from slipsweep.study.parameters.scope import Scope, require_column_name

WORST, GOVERNS = "worst", "governs"


class Check(NamedTuple):
    value: Value
    limit: Value
    upper: bool  # at_most, or else at_least
    scale: Value | None
    note: str

    @property
    def key(self) -> str:
        return "at_most" if self.upper else "at_least"

    def use(self, value: Expression) -> Expression:
        """How much of the limit that value takes up."""
        demand, supply = (value, self.limit.expression)[:: 1 if self.upper else -1]
        if self.scale is None:
            return call("~share", demand, supply)
        excess = call("~share", call("-", demand, supply), self.scale.expression)
        return call("+", Number(1.0), excess)


def read_checks(
    raw: Mapping[str, object], outputs: Mapping[str, object], scope: Scope
) -> dict[str, Check]:
    taken = dict.fromkeys(scope.dimensions, "a parameter") | dict.fromkeys(outputs, "an output")
    for name in (x for x in (WORST, GOVERNS) if raw and x in taken):
        raise StudyError(
            f"adds the column {name}, but {taken[name]} has that name. Rename it.", "checks"
        )
    taken |= dict.fromkeys((WORST, GOVERNS), "a column that [checks] adds")
    checks = {}
    for name, entry in raw.items():
        require_column_name(name, "checks")
        if name in taken:
            raise StudyError(f"{taken[name]} has this name. Rename the check.", f"checks.{name}")
        table = read_table(schema.CheckTable, entry, f"checks.{name}")
        if not (limit := table.at_most or table.at_least) or (table.at_most and table.at_least):
            message = "needs one of at_most and at_least. For both, write two checks."
            raise StudyError(message, f"checks.{name}")
        checks[name] = Check(table.value, limit, bool(table.at_most), table.scale, table.note)
    return checks


def as_outputs(checks: Mapping[str, Check], written: Sequence[str] = ()) -> dict[str, Value]:
    """`governs` is an index into the checks' names: in a layup, into all that are `written`."""
    found = {name: x.use(x.value.expression) for name, x in checks.items()}
    if each := list(map(Name, checks)):
        rivals = (Name(x) if x in checks else Number(-math.inf) for x in written or checks)
        found |= {WORST: call("max", *each), GOVERNS: call("~first_highest", *rivals)}
    return {name: Value(x, quoted(name), Needs()) for name, x in found.items()}


def check_units(name: str, check: Check, scope: Scope) -> Inferred:
    field, value = f"checks.{name}", check.value
    scope.check(f"{field}.value", value)
    for key, own in ((check.key, check.limit), ("scale", check.scale)):
        if own is not None:
            scope.check(f"{field}.{key}", own)
            # As a comparison, it meets the same errors and warnings as in a formula.
            compared = call("<=" if check.upper else ">=", value.expression, own.expression)
            with located(f"{field}.{key}"):
                infer(compared, scope.dimensions)
            scope.formulas[f"{field}.{key}"] = compared
    return Inferred(PURE, True)


def names_of(checks: Collection[str]) -> dict[str, Catalogue]:
    return {GOVERNS: Catalogue("[checks]", tuple(checks))} if checks else {}


def with_governs(value: Value, checks: Mapping[str, Check], scope: Scope) -> Value:
    """With each `governs == 'sag'` as a comparison of its index."""
    if scope.reading == "layup":  # It is given the formulas of the whole study, which have that.
        return value

    def compared(leaf: Number | Name) -> Expression:
        if leaf == Name(GOVERNS):
            first = next(iter(checks))
            raise StudyError(f"governs is a name. Compare it, as in governs == '{first}'.")
        if not isinstance(leaf, Name) or (owned(leaf.name) or ())[:2] != (GOVERNS, IS):
            return leaf
        known, asked = names_of(checks)[GOVERNS], leaf.name.removeprefix(GOVERNS + IS)
        if not (found := known.matching(asked)):
            raise known.unknown(asked, "the column governs")
        return call("==", Name(GOVERNS), Number(float(found[0])))

    return replace(value, expression=with_leaves(value.expression, compared)) if checks else value
