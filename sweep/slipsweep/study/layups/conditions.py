"""Each `when` of a study, and the rows in which it holds."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from slipsweep.errors import StudyError, located, quoted
from slipsweep.formulas.arithmetic import evaluate
from slipsweep.formulas.dimensions import PURE
from slipsweep.formulas.parsing import names, owned
from slipsweep.study.beam.cases import changed
from slipsweep.study.keys.values import Needs, Value
from slipsweep.study.lookup.properties import Property
from slipsweep.study.parameters.kinds import (
    CurvePoints,
    Derived,
    Drawn,
    FromTable,
    Listed,
    Spaced,
    Variable,
)
from slipsweep.study.study import Box, Study

LISTS, NAMED = ("layers", "interfaces", "loads"), ("outputs", "checks")
MOST_COMBINED, MOST_LAYUPS, MOST_BOXES = 1_000_000, 64, 256

_KINDS = {
    Spaced: "is a range. Write its values as a list",
    FromTable: "comes from [data]. Make it a list, or write a study for each layup",
    Drawn: "is drawn. Make it a list",
    Variable: "is random. Make it a list",
    CurvePoints: "is a curve. Make it a list in [parameters]",
}


def take_conditions(tables: dict[str, Any]) -> dict[str, Value]:
    """Take each `when` out of a file's tables. They are known by their entries, as "layers[2]"."""
    found = {}
    for field, entry in _entries(tables):
        if isinstance(entry, dict) and "when" in entry:
            with located(f"{field}.when"):
                found[field] = Needs(PURE).read(entry.pop("when"))
    return found


def _entries(tables: dict[str, Any]) -> Iterator[tuple[str, object]]:
    for table, entries in tables.items():
        if table in LISTS and isinstance(entries, list):
            yield from ((f"{table}[{i}]", x) for i, x in enumerate(entries, 1))
        elif table in NAMED and isinstance(entries, dict):
            yield from ((f"{table}.{quoted(name)[1:-1]}", x) for name, x in entries.items())


def read_by_conditions(study: Study) -> set[str]:
    return study.uses(name for x in study.conditions.values() for name in names(x.expression))


def deciding(study: Study) -> list[str]:
    """The axes on which a row's layup depends."""
    used = read_by_conditions(study) - study.constants.keys()
    used |= {parts[0] for name in used if (parts := owned(name))}
    return [name for name in study.axes if name in used]


def check_conditions(study: Study) -> None:
    for field, condition in study.conditions.items():
        used = study.uses(names(condition.expression))
        for name in (x for x in reversed(study.order) if x in used - study.constants.keys()):
            own = study.parameters.get(name)
            if isinstance(own, Property):
                own = study.parameters[name := own.owner]
            if type(own) not in (Listed, Derived):
                cause = _KINDS.get(type(own), "is known only once the row is solved. Use a list")
                raise StudyError(
                    f"reads only lists, catalogues and constants, since each layup is checked "
                    f"before the run. {name} {cause}.",
                    f"{field}.when",
                )
        for case, table in study.cases.items():
            for name in sorted(changed(table, study.parameters) & used & set(table.set or ())):
                raise StudyError(
                    f"{field}.when reads {name}, and a row has one layup in all its cases. Choose "
                    "a case's layers with carried_by, and its loads with loads.",
                    f"cases.{quoted(case)[1:-1]}.set",
                )


def truths(study: Study, given: Mapping[str, Any], xp: Any = np) -> list[Any]:
    """The value of each `when`. `given` has the deciding axes, and may override what follows."""
    values, used = {**study.constants, **given}, read_by_conditions(study)
    for name in (x for x in study.order if x in used and x not in given):
        if isinstance(own := study.parameters[name], Derived):
            values[name] = evaluate(own.expression, values, xp)
    return [evaluate(x.expression, values, xp) for x in study.conditions.values()]


def listed_values(study: Study, axis: str) -> np.ndarray:
    own = study.parameters[axis]
    assert isinstance(own, Listed)
    return np.array(own.values)


def described(study: Study, places: Mapping[str, int]) -> str:
    """As "plies = 5", from a place on each deciding axis."""

    def shown(axis: str, place: int) -> str:
        if axis in study.texts:
            return quoted(study.texts[axis].names[place])
        return study.shown(axis, listed_values(study, axis)[place])

    return ", ".join(f"{axis} = {shown(axis, place)}" for axis, place in places.items())


def occurring(study: Study) -> dict[tuple[bool, ...], list[Box]]:
    """For each layup, in the order of their first rows: which conditions hold, and its rows."""
    axes, first = deciding(study), f"{next(iter(study.conditions))}.when"
    shape = [study.axes[name].steps for name in axes]
    if math.prod(shape) > MOST_COMBINED or len(axes) > 20:
        raise StudyError(
            f"the lists that decide the layup ({', '.join(axes)}) are over 20, or combine in over "
            f"{MOST_COMBINED:,} ways. Read fewer or shorter ones.",
            first,
        )
    given = dict(zip(axes, np.ix_(*(listed_values(study, x) for x in axes)), strict=True))
    found = truths(study, given | study.properties(given))
    codes, holding = np.zeros(shape, int), [tuple[bool, ...]()]
    for field, truth in zip(study.conditions, found, strict=True):
        if (unknown := np.broadcast_to(np.isnan(truth), shape)).any():
            places = dict(zip(axes, np.argwhere(unknown)[0].tolist(), strict=True))
            message = f"is neither true nor false for {described(study, places)}."
            raise StudyError(f"{message} Check the values that it reads.", f"{field}.when")
        kinds, inverse = np.unique(2 * codes + (truth != 0), return_inverse=True)
        codes = inverse.reshape(shape)
        holding = [(*holding[kind // 2], bool(kind % 2)) for kind in kinds]
        if len(holding) > MOST_LAYUPS:
            message = f"makes over {MOST_LAYUPS} layups, and each is compiled. Split the study."
            raise StudyError(message, f"{field}.when")
    layups, count = {}, 0
    for code in dict.fromkeys(codes.ravel().tolist()):
        layups[holding[code]] = boxes = list[Box]()
        for box in _boxes(codes == code):
            boxes.append(dict(zip(axes, box, strict=True)))
            if (count := count + 1) > MOST_BOXES:
                raise StudyError(
                    f"scatters the layups over more than {MOST_BOXES} groups of values of "
                    f"{', '.join(axes)}. Let one list or catalogue choose the layup.",
                    first,
                )
    return layups


def _boxes(chosen: np.ndarray) -> Iterator[tuple[tuple[int, ...], ...]]:
    """What is true, as a few products of places on each axis. The first holds the first."""
    if not chosen.ndim:
        yield ()
        return
    alike: dict[bytes, list[int]] = {}
    for place in np.flatnonzero(chosen.reshape(len(chosen), -1).any(axis=1)).tolist():
        alike.setdefault(chosen[place].tobytes(), []).append(place)
    for places in alike.values():
        yield from ((tuple(places), *rest) for rest in _boxes(chosen[places[0]]))
