"""Which columns lie along which curve, and what cannot."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np

from slipsweep.errors import StudyError, quoted
from slipsweep.formulas.extents import curves_of, reductions
from slipsweep.formulas.parsing import Expression, names
from slipsweep.study.beam.cases import changed, in_case, parts_of
from slipsweep.study.beam.structure import Structure
from slipsweep.study.keys import schema
from slipsweep.study.keys.values import Value, walk
from slipsweep.study.outputs.table import Outputs
from slipsweep.study.parameters.curves import counter
from slipsweep.study.parameters.kinds import CurvePoints, Derived, Parameter

# In one row: of all its list columns together, and of a formula over several curves.
MOST_STORED, MOST_CROSSED = 200_000, 1_000_000
REDUCE = "highest, lowest, mean or integral"


@dataclass(frozen=True)
class CurveLayout:
    """A study's curves. It is false if there is none."""

    points: dict[str, CurvePoints] = field(default_factory=dict)
    along: dict[str, str] = field(default_factory=dict)  # the curve of each name that is on one
    resolved: frozenset[str] = frozenset()  # the outputs whose beam is another at each point
    crossed: int = 0  # the most numbers that a formula holds at once

    def __bool__(self) -> bool:
        return bool(self.points)

    def stored_shape(self, name: str) -> tuple[int, ...]:
        """Of a column's value in one row."""
        return (self.points[self.along[name]].steps,) if name in self.along else ()

    def shape(self, name: str) -> tuple[int, ...]:
        """The same in formulas, where each curve has its own axis."""
        place = list(self.points).index(self.along[name]) if name in self.along else 0
        return (*self.stored_shape(name), *[1] * place)

    def cells(self, columns: Iterable[str]) -> int:
        """The numbers that these hold in one row."""
        return sum(math.prod(self.stored_shape(name)) for name in columns)

    def counters(self) -> dict[str, np.ndarray]:
        return {
            counter(name): np.linspace(0, 1, own.steps).reshape(self.shape(name))
            for name, own in self.points.items()
        }


def find_curves(
    parameters: Mapping[str, Parameter],
    outputs: Outputs,
    order: Iterable[str],
    structure: Structure | None,
) -> CurveLayout:
    points = {name: p for name, p in parameters.items() if isinstance(p, CurvePoints)}
    if not points:
        return CurveLayout()
    along, resolved, crossed = dict[str, str](), set[str](), 0
    for name in order:
        source, found = parameters.get(name, outputs.get(name)), set[str]()
        place = f"{'curves' if name in points else 'outputs' if name in outputs else 'parameters'}"
        place += f".{name}"
        if isinstance(source, Derived | Value):
            found = curves_of(source.expression, along)
            crossed = max(crossed, crossing(source.expression, points, along, place))
        elif isinstance(source, schema.Output) and source.of:
            found = {along[x] for x in (source.of, source.wrt) if x in along and source.of in along}
        elif isinstance(source, schema.Output) and structure:
            of_beam, found = _of_quantity(source, structure, parameters, along)
            resolved |= {name} if of_beam else set()
        if name in points and found:
            message = f"depends on the curve {min(found)}. Make one of the two a parameter."
            raise StudyError(message, place)
        if len(found) > 1:
            remedy = f"Reduce the others in the formula, with {REDUCE}"
            if isinstance(source, schema.Output):
                remedy = "Sweep the others in [parameters], or choose a case that does without them"
            message = f"depends on the curves {' and '.join(sorted(found))}, and a column holds one"
            raise StudyError(f"{message}. {remedy}.", place)
        if found or name in points:
            along[name] = found.pop() if found else name
    curves = CurveLayout(points, along, frozenset(resolved), crossed)
    if (cells := curves.cells(along)) > MOST_STORED:
        raise StudyError(
            f"a row's lists would hold {cells:,} numbers, over the limit of {MOST_STORED:,}. Use "
            "fewer points or outputs.",
            "curves",
        )
    return curves


def crossing(
    formula: Expression, points: Mapping[str, CurvePoints], along: Mapping[str, str], place: str
) -> int:
    """The most numbers that one of its reductions sees."""
    each = ({over, *curves_of(call.arguments[0], along)} for call, over in reductions(formula))
    most = max((math.prod(points[x].steps for x in own) for own in each), default=0)
    if most > MOST_CROSSED:
        message = f"its curves cross in {most:,} points, over the limit of {MOST_CROSSED:,}."
        raise StudyError(f"{message} Use fewer.", place)
    return most


def _of_quantity(
    output: schema.Output,
    structure: Structure,
    parameters: Mapping[str, Parameter],
    along: Mapping[str, str],
) -> tuple[set[str], set[str]]:
    """The curves that a case must be built anew for, and all those of the output."""
    of_beam, own = set[str](), {n for _, x in walk(output) for n in names(x.expression)}
    for part in parts_of(structure, output.case) if output.case else [None]:
        acting = in_case(structure, part)
        # A case's creep has gone into the stiffnesses by now.
        values = [x for at, x in acting.values() if not at.startswith("cases.")]
        idle = [x for at, x in acting.values() if at.endswith(".creep")]
        values = [x for x in values if not any(x is y for y in idle)]
        if part:
            values += [x for _, x in walk(structure.cases[part].model_copy(update={"set": None}))]
        used = {name for x in values for name in names(x.expression)}
        of_beam |= _in_case(used, structure.cases.get(part or ""), parameters, along)
    case = structure.cases.get(output.case or "")
    moved = own & changed(case, parameters) if case else set()
    of_beam |= _in_case(moved, case, parameters, along)
    return of_beam, of_beam | _in_case(own, case, parameters, along)


def _in_case(
    used: set[str],
    case: schema.Case | None,
    parameters: Mapping[str, Parameter],
    along: Mapping[str, str],
) -> set[str]:
    """The curves of these names, as a case sets them."""
    given, moved = (case.set or {}, changed(case, parameters)) if case else ({}, set())
    found, waiting, seen = set[str](), list(used), set(used)
    while waiting:
        if (name := waiting.pop()) in given:
            found |= curves_of(given[name].expression, along)
        elif name in moved and isinstance(source := parameters[name], Derived):
            waiting += names(source.expression) - seen
            seen |= names(source.expression)
        elif name in along:
            found.add(along[name])
    return found


def require_number(formula: Expression, along: Mapping[str, str], place: str) -> None:
    for name in sorted(curves_of(formula, along)):
        raise StudyError(
            f"has a value at each point of {quoted(name)}, where one number is needed. Reduce it "
            f"with {REDUCE}, as in highest(..., {name}).",
            place,
        )
