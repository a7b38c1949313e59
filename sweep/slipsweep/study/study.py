"""A checked study."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from types import ModuleType
from typing import Any, TypeAlias

import numpy as np

from slipsweep import notebook
from slipsweep.errors import StudyError
from slipsweep.formulas.arithmetic import evaluate
from slipsweep.formulas.inference import Inferred
from slipsweep.formulas.parsing import Expression, names, owned
from slipsweep.formulas.units import Unit
from slipsweep.study.aim import Quest
from slipsweep.study.beam.cases import changed, parts_of
from slipsweep.study.beam.structure import Structure
from slipsweep.study.keys import schema
from slipsweep.study.keys.values import Value
from slipsweep.study.limits import Limit
from slipsweep.study.lookup.catalogue import Catalogue
from slipsweep.study.lookup.extracts import Extract
from slipsweep.study.lookup.properties import Property
from slipsweep.study.outputs.checks import Check
from slipsweep.study.outputs.curves import CurveLayout
from slipsweep.study.outputs.quantities import is_probabilistic
from slipsweep.study.outputs.table import Outputs, used_by
from slipsweep.study.parameters.data import (
    Data,
)
from slipsweep.study.parameters.kinds import (
    Axis,
    Derived,
    Drawn,
    FromTable,
    Optimised,
    Parameter,
    Solved,
    Unknown,
    Variable,
)

# Some rows of a study: for each axis that a `when` reads, the places on it that they have.
Box: TypeAlias = dict[str, tuple[int, ...]]


@dataclass(frozen=True, eq=False)
class Layup:
    """The rows of a study in which the same `when`s hold."""

    study: "Study"  # an ordinary one, without what is absent
    label: str  # its first row, as "plies = 5"
    holds: tuple[bool, ...]  # for each of the conditions
    absent: frozenset[str]  # the outputs that are null
    boxes: list[Box]


@dataclass(frozen=True, repr=False, eq=False)
class Study:
    """A checked study, from `slipsweep.load`. `path`, `rows` and `columns` are public."""

    path: Path
    text: str
    parameters: dict[str, Parameter]
    structure: Structure | None
    method: str
    outputs: Outputs
    order: list[str]  # parameters, then outputs, each after those that it uses
    constants: dict[str, float]
    dimensions: dict[str, Inferred]
    units: list[Unit]
    written: dict[str, Unit]
    limits: list[Limit]
    table: schema.DataTable
    data: Data | None  # a fit's readings are read when it starts, since they may be given then
    measured: dict[str, schema.Measured]
    sources: dict[str, schema.Column]  # of the measured outputs and the parameters from columns
    record: schema.RecordTable | None
    sampling: schema.Sampling | None
    keep: Expression | None
    texts: dict[str, Catalogue]  # the columns that hold names; their values index these
    catalogues: dict[str, Catalogue]  # the entries in use, by the field that chose them
    curves: CurveLayout = field(default_factory=CurveLayout)
    checks: dict[str, Check] = field(default_factory=dict)  # each is an output too
    aim: Quest | None = None
    objective: tuple[str, Value] | None = None  # its field, and what was written there
    # With these, `structure` and `outputs` are all that is written, and only a layup can be solved.
    conditions: dict[str, Value] = field(default_factory=dict)  # each `when`, by its entry
    layups: tuple[Layup, ...] = ()

    @property
    def cases(self) -> dict[str, schema.Case]:
        return self.structure.cases if self.structure else {}

    @property
    def used_cases(self) -> list[str | None]:
        """The plain cases that outputs need. None stands for all loads at a factor of 1."""
        if self.structure is None:
            return []
        asked = [x.case for x in self.outputs.values() if isinstance(x, schema.Output) and not x.of]
        parts = (parts_of(self.structure, case) if case else [None] for case in asked or [None])
        return list(dict.fromkeys(part for each in parts for part in each))

    @property
    def shapes(self) -> list[tuple[str | None, int]]:
        """The case and the number of each mode whose shape an output reads."""
        asked = (x for x in self.outputs.values() if isinstance(x, schema.Output))
        return list(dict.fromkeys((x.case, x.shape) for x in asked if x.shape))

    def values_in(
        self, case: str | None, values: Mapping[str, Any], xp: ModuleType = np
    ) -> Mapping[str, Any]:
        """The values as a case sets them, less any that cannot be worked out from those given."""
        if case is None or not (given := self.cases[case].set):
            return values
        moved = changed(self.cases[case], self.parameters)
        found = {name: x for name, x in values.items() if name not in moved}
        for name in filter(moved.__contains__, self.order):
            source, seen = (
                (given[name], values) if name in given else (self.parameters[name], found)
            )
            if isinstance(source, Value | Derived) and names(source.expression) <= seen.keys():
                found[name] = evaluate(source.expression, seen, xp)
        return found

    @property
    def variates(self) -> list[str]:
        drawn = (p for p in self.parameters.values() if isinstance(p, Drawn))
        return list(dict.fromkeys(x for p in drawn for x in (p.variate, p.line) if x))

    @property
    def extracts(self) -> dict[str, Extract]:
        """For each parameter that is drawn from a fit, what it has taken from there."""
        drawn = self.parameters | {name: p.drawn for name, p in self.variables.items()}
        return {name: p.fit for name, p in drawn.items() if isinstance(p, Drawn) and p.fit}

    @property
    def correlated(self) -> list[str]:
        """The sampled parameters that also rest on the random number of another."""
        drawn = {n: p for n, p in self.parameters.items() if isinstance(p, Drawn)}
        return [n for n, p in drawn.items() if len(names(p.expression) & {*self.variates}) > 1]

    @property
    def solved(self) -> tuple[str, Solved] | None:
        return next(((n, p) for n, p in self.parameters.items() if isinstance(p, Solved)), None)

    @property
    def optimised(self) -> dict[str, Optimised]:
        return {name: p for name, p in self.parameters.items() if isinstance(p, Optimised)}

    @property
    def sought(self) -> set[str]:
        """The parameters that each row finds for itself."""
        return {name for name, p in self.parameters.items() if isinstance(p, Solved | Optimised)}

    @property
    def derivatives(self) -> dict[str, schema.Output]:
        asked = ((n, o) for n, o in self.outputs.items() if isinstance(o, schema.Output))
        return {n: o for n, o in asked if o.quantity == "derivative"}

    @property
    def probabilistic(self) -> dict[str, schema.Output]:
        """The reliability indices and importances."""
        asked = ((n, o) for n, o in self.outputs.items() if isinstance(o, schema.Output))
        return {n: o for n, o in asked if is_probabilistic(o)}

    @property
    def variables(self) -> dict[str, Variable]:
        return {name: p for name, p in self.parameters.items() if isinstance(p, Variable)}

    @property
    def results(self) -> list[str]:
        """The columns that a bad row has no value for: outputs, and what depends on a search."""
        sought = self.sought
        return [*(x for x in self.varying if sought and sought & self.uses([x])), *self.outputs]

    @property
    def outputs_on_curves(self) -> list[str]:
        return [name for name in self.outputs if name in self.curves.along]

    def numbers(self, columns: Iterable[str]) -> list[str]:
        """Those that hold no list."""
        return [name for name in columns if name not in self.curves.along]

    @property
    def unknowns(self) -> dict[str, Unknown]:
        return {name: p for name, p in self.parameters.items() if isinstance(p, Unknown)}

    @property
    def axes(self) -> dict[str, Axis]:
        return {name: p for name, p in self.parameters.items() if isinstance(p, Axis)}

    @property
    def varying(self) -> list[str]:
        """The parameters that have a column, which a property does not."""
        return [name for name in self.parameters if name not in self.constants and not owned(name)]

    def properties(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """Those that belong to the names among `values`, which are given by their indices."""
        return {
            name: p.values[np.asarray(values[p.owner], int)]
            for name, p in self.parameters.items()
            if isinstance(p, Property) and p.owner in values
        }

    @property
    def rows(self) -> int:
        """The number of rows."""
        readings = len(self.data.lines) if self.data else 1
        samples = self.sampling.count if self.sampling and self.variates else 1
        return readings * samples * math.prod(axis.steps for axis in self.axes.values())

    @property
    def columns(self) -> list[str]:
        """The names of the result's columns."""
        return ["row", *self.varying, *self.outputs, "status"]

    def uses(self, start: Iterable[str]) -> set[str]:
        """These names, and all that their formulas lead to."""
        found = set(start)
        for name in reversed(self.order):
            if name in found and name in self.outputs:
                found |= used_by(self.outputs[name])
            elif name in found and isinstance(parameter := self.parameters[name], Derived):
                found |= names(parameter.expression)
                if isinstance(parameter, Variable):
                    found |= names(parameter.drawn.expression)
        return found

    def only(self, outputs: Iterable[str]) -> "Study":
        """The study with just these outputs, and those that they or a solved parameter use."""
        needed = self.uses([*outputs, *(names(self.solved[1].zero) if self.solved else ())])
        kept = {name: output for name, output in self.outputs.items() if name in needed}
        gone = [name for name in self.outputs if name not in kept]
        dropped = ("filter.", *(f"{table}.{x}." for table in ("outputs", "checks") for x in gone))
        limits = [limit for limit in self.limits if not limit.field.startswith(dropped)]
        return replace(self, outputs=kept, limits=limits)

    def only_beam(self, outputs: Mapping[str, schema.Output]) -> "Study":
        """With these outputs for its own, and nothing to find or to judge."""
        given = {name: FromTable() for name in self.sought}
        return replace(
            self,
            parameters=self.parameters | given,
            outputs=dict(outputs),
            order=[name for name in self.order if name in self.parameters],
            limits=[],
            keep=None,
            checks={},
            aim=None,
            objective=None,
        )

    def require_known(self) -> None:
        for name in self.unknowns:
            raise StudyError(
                "is unknown. Give it a value, or find it with slipsweep fit. Before the test, use "
                "slipsweep plan.",
                f"parameters.{name}",
                self.path,
            )

    def require_row(self, row: int) -> None:
        if not 0 <= row < self.rows:
            message = f"there is no row {row}. Choose 0 to {self.rows - 1}."
            raise StudyError(message, "--row", self.path)

    def si_unit(self, name: str) -> str:
        """The unit that a column is stored in; empty if its dimension is unknown."""
        found = self.dimensions[name]
        return "rad" if found.angle else found.dimension.unit if found.dimension else ""

    def shown(self, name: str, value: float, digits: int = 6) -> str:
        """A value for a message, in the unit that its column was written in."""
        unit = self.written.get(name)
        text = unit.text if unit else self.si_unit(name)
        return f"{value / (unit.factor if unit else 1):.{digits}g} {text * bool(value)}".strip()

    def _repr_html_(self) -> str:
        def role(name: str) -> str:
            if name in self.axes:
                return f"{self.axes[name].steps:,} value(s)"
            if name in self.variables:
                return "random"
            if name in self.curves.points:
                return f"curve of {self.curves.points[name].steps:,} points"
            kinds = {
                Drawn: "drawn",
                Derived: "derived",
                Unknown: "unknown",
                Solved: "solved",
                Optimised: "optimised",
            }
            return (
                "output" if name in self.outputs else kinds.get(type(self.parameters[name]), "data")
            )

        lines = [(name, role(name), self.si_unit(name)) for name in self.columns[1:-1]]
        return notebook.table(f"{self.path}: {self.rows:,} row(s)", ["column", "is", "unit"], lines)

    def __repr__(self) -> str:
        return f"<Study {self.path}: {self.rows:,} rows of {', '.join(self.outputs)}>"
