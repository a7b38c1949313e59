"""Warn of the plain numbers that meet a dimension in a study's formulas."""

from collections.abc import Mapping

from slipsweep.errors import warn
from slipsweep.formulas.dimensions import LENGTH, PURE
from slipsweep.formulas.inference import infer
from slipsweep.formulas.parsing import Call, Expression, Name, names
from slipsweep.formulas.plain_numbers import Sense, has_unit, sense_of
from slipsweep.study.beam.laws import SLIP, is_law
from slipsweep.study.keys.values import Value
from slipsweep.study.parameters.kinds import CurvePoints, Derived, Drawn, FromTable
from slipsweep.study.study import Study

MOST_IN_ONE = 5  # a table for interp may have a hundred


def warn_of_formulas(study: Study, formulas: Mapping[str, Expression]) -> None:
    """`formulas` are all that the study has, by their fields."""
    known = senses(study)
    for field, formula in formulas.items():
        if isinstance(formula, Call):
            own = known | {SLIP: Sense(LENGTH)} if is_law(field) else known
            warn_of_formula(f"{study.path}: {field}", formula, own)


def warn_of_formula(place: str, formula: Expression, known: Mapping[str, Sense]) -> None:
    traps: list[str] = []
    sense_of(formula, known, traps)
    for trap in list(dict.fromkeys(traps))[:MOST_IN_ONE]:
        warn(f"{place}: {trap}")


def senses(study: Study) -> dict[str, Sense]:
    """Of each parameter and output."""
    found: dict[str, Sense] = {}
    # Whoever writes no unit at all gives the beam's sizes in SI on purpose.
    values = study.structure.values() if study.structure and not study.units else ()
    in_si = study.uses(name for _, value in values for name in names(value.expression))
    for name in study.order:
        known, source = study.dimensions[name], study.parameters.get(name, study.outputs.get(name))
        shown = study.written[name].text if name in study.written else ""
        sense = Sense(known.dimension, None, shown, known.angle)
        if known.sure:
            found[name] = sense
        elif formula := _formula(source, name, study):
            own = sense_of(formula, found, [])
            # A plain number that a field or a `unit` has given a dimension keeps it.
            adopted = known.dimension != infer(formula, study.dimensions).dimension
            found[name] = sense if adopted else own._replace(shown=shown or own.shown)
        elif known.dimension or name in in_si or name in study.outputs:
            found[name] = sense
        elif isinstance(source, FromTable) and not study.data:
            found[name] = Sense()  # Its file may yet give a unit.
        else:
            found[name] = Sense(zero=True) if study.constants.get(name) == 0 else _plain(name)
    return found


def _plain(name: str) -> Sense:
    return Sense(PURE, Name(name))


def _formula(source: object, name: str, study: Study) -> Expression | None:
    """What a name stands for, if that says more than its dimension does."""
    if isinstance(source, Drawn | CurvePoints) or not isinstance(source, Derived | Value):
        return None
    told = names(source.expression) or name in study.outputs or has_unit(source.expression)
    return source.expression if told else None
