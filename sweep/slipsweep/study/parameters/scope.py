"""The names of a study: what is known of each before any row is computed."""

import copy
import graphlib
import math
import re
from collections.abc import Iterable, Mapping
from typing import Literal

import numpy as np

from slipsweep.errors import StudyError, located, nearest, quoted, warn
from slipsweep.formulas.arithmetic import evaluate
from slipsweep.formulas.dimensions import FORCE, LINE_FORCE, MASS, PRESSURE, usual_unit
from slipsweep.formulas.extents import require_curves
from slipsweep.formulas.inference import Inferred, infer
from slipsweep.formulas.parsing import RESERVED, Expression, Name, Number, names
from slipsweep.formulas.units import Unit
from slipsweep.study.keys.values import Value
from slipsweep.study.lookup.catalogue import Attribute, Catalogue
from slipsweep.study.lookup.properties import Property, asked, look_up


class Scope:
    def __init__(self) -> None:
        self.dimensions: dict[str, Inferred] = {}
        self.columns: dict[str, str] = {}  # for a parameter from a table, where its unit stands
        self.constants: dict[str, float] = {}
        self.units: list[Unit] = []  # every unit that the study uses, for showing results
        self.written: dict[str, Unit] = {}  # the first unit that each parameter is written in
        self.texts: dict[str, Catalogue] = {}  # the parameters that hold names
        self.properties: dict[str, Property] = {}  # those of them that are used
        self.unitless: dict[str, str] = {}  # for a property with no unit, its table
        self.formulas: dict[str, Expression] = {}  # all that were checked, by field
        self.curves: list[str] = []
        # A study with a `when` is read whole for its names and units, and checked layup by layup.
        self.reading: Literal["plain", "whole", "layup"] = "plain"
        self.conditions: dict[str, Value] = {}
        self.written_checks: list[str] = []  # in a layup, those of all layups

    def copy(self, reading: Literal["whole", "layup"]) -> "Scope":
        found = Scope()
        vars(found).update({key: copy.copy(x) for key, x in vars(self).items()}, reading=reading)
        return found

    def add_property(self, name: str, owner: str, column: Attribute) -> None:
        self.properties[name] = Property(owner, column.values)
        self.dimensions.setdefault(name, column.dimension)
        if np.all(column.values == column.values[0]):
            self.constants[name] = column.values[0]

    def find_properties(self, expression: Expression) -> None:
        for name in asked(expression, self.texts):
            if name not in self.properties:
                owner, column = look_up(name, self.texts)
                self.add_property(name, owner, column)
                if column.unit is None:
                    self.unitless[name] = self.texts[owner].source

    def check(self, field: str, value: Value) -> Inferred:
        """Check a field's names and dimension, and give the dimension."""
        with located(field):
            self.find_properties(value.expression)
            require_names(value.expression, self.dimensions)
            require_curves(value.expression, self.curves)
            found = infer(value.expression, self.dimensions)
            self.formulas[field] = value.expression
            if isinstance(value.expression, Number) and value.expression.unit:
                self.units.append(value.expression.unit)
            if not math.isfinite(self.constant(value.expression) or 0.0):
                raise StudyError(f"{value.text} has no finite value. Check the formula.")
            need = value.needs.dimension
            if need is None:
                return found
            if found.dimension is None and isinstance(value.expression, Name):
                # A parameter given as a plain number takes the dimension of its first use.
                self.dimensions[value.expression.name] = Inferred(need, angle=value.needs.angle)
            elif found.sure and found.dimension != need:
                origins = [
                    self.columns[n] for n in sorted(names(value.expression) & self.columns.keys())
                ]
                raise StudyError(" ".join([_mismatch(field, value, found), *origins]))
            elif found.dimension not in (None, need):
                warn(
                    f"{field}: {value.text} looks like {found.dimension}, not {need}. "
                    "It is right only if a plain number in it carries the difference, in SI. "
                    "Give that number its unit, as in 200 [mm]."
                )
            return Inferred(need, True, value.needs.angle)

    def constant(self, expression: Expression) -> float | None:
        """The value, if it is the same in every row."""
        known = names(expression) <= self.constants.keys()
        return evaluate(expression, self.constants) if known else None


def _mismatch(field: str, value: Value, found: Inferred) -> str:
    given = "an angle" if found.angle else found.dimension
    need = "an angle" if value.needs.angle else value.needs.dimension
    return f"{value.text} is {given}, not {need}. {_remedy(field, value, found)}"


def _remedy(field: str, value: Value, found: Inferred) -> str:
    """Never the same number with another unit: that would be accepted, and be another value."""
    given, need = found.dimension, value.needs.dimension
    assert given is not None and need is not None
    if (given, need) == (PRESSURE, LINE_FORCE) and field.startswith("loads["):
        return (
            'Add width = "..." for the width that it acts on, or give a force per length. '
            "Only a uniform load takes a width."
        )
    if (given, need) == (LINE_FORCE, PRESSURE) and field.startswith("loads["):
        return "With a width, the load is a pressure. Give one, or remove the width."
    if (given, need) == (LINE_FORCE, PRESSURE) and field.endswith(".k"):
        return "For one connector's stiffness, write stiffness and spacing in place of k."
    if not isinstance(value.expression, Number):
        return "Check the formula's units."
    if need == given * FORCE / MASS:
        return 'For a weight, write "kgf", "tf" or "lbf" in place of "kg", "t" or "lb".'
    unit = "deg" if value.needs.angle else usual_unit(need)
    return f'Work out the value in a unit such as "{unit}".' if unit else "Work out the ratio."


def require_names(expression: Expression, known: Iterable[str]) -> None:
    for name in sorted(names(expression).difference(known)):
        written = filter(str.isidentifier, known)
        raise StudyError(f"{quoted(name)} is not defined. {nearest(name, written)}")


def require_column_name(name: str, table: str) -> None:
    field = f"{table}.{quoted(name)[1:-1]}"
    if not name.isidentifier() or not re.fullmatch(r"\w{1,100}", name):
        raise StudyError("is not a name. Use letters, digits and _, and no digit first.", field)
    if name in ("row", "status", *RESERVED):
        raise StudyError(f"the name {quoted(name)} is taken. Choose another.", field)


def in_order(uses: Mapping[str, set[str]], table: str, what: str = "formulas") -> list[str]:
    """The names, each after those that it uses."""
    graph = {name: sorted(used & uses.keys()) for name, used in uses.items()}
    try:
        return list(graphlib.TopologicalSorter(graph).static_order())
    except graphlib.CycleError as error:
        circle = error.args[1][::-1]
        remedy = "Give one of them a value" if what == "formulas" else "Take one of them out"
        raise StudyError(
            f"the {what} are circular: {' -> '.join(circle[:12])}. {remedy}.",
            f"{table}.{circle[0]}",
        ) from None
