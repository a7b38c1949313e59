"""Each case of one row: what it is, its loads and its diagrams."""

from dataclasses import replace

import numpy as np

from slipsweep.engine.solving.single import fields_of_row, modes_of_row
from slipsweep.errors import StudyError, quoted, warn
from slipsweep.formulas.parsing import Number, names
from slipsweep.model.diagrams import Fields
from slipsweep.report.calculation.worked import WorkedRow, quantity
from slipsweep.report.curves import draw_curves
from slipsweep.report.display import quantity_unit
from slipsweep.report.drawing.geometry import Geometry
from slipsweep.report.page import markup
from slipsweep.report.page.beam import drawing, show_elevation, show_fields, show_modes
from slipsweep.study.beam.cases import described, parts_of
from slipsweep.study.beam.loads import WeightLoad
from slipsweep.study.beam.structure import Structure
from slipsweep.study.curves import about_middle
from slipsweep.study.keys import schema
from slipsweep.study.keys.values import Needs, Value
from slipsweep.study.study import Study
from slipsweep.study.truth import require_true_case


def show_cases(row: WorkedRow, device: str | None) -> list[str]:
    study = row.study
    if study.structure is None:
        return []
    # With cases about, all loads at once are a state of the beam only if an output reads it.
    unnamed = not study.cases or any(
        isinstance(x, schema.Output) and not (x.case or x.shape) and (x.at or x.support)
        for x in study.outputs.values()
    )
    cases = [*[None] * unnamed, *study.cases]
    return [markup.block("case", _case(row, case, device)) for case in cases]


def _case(row: WorkedRow, case: str | None, device: str | None) -> list[str]:
    study = row.study
    assert study.structure is not None
    head = [markup.heading("All loads, at a factor of 1" if case is None else f"Case {case}")]
    if case is not None:
        about = described(study.structure, case).removeprefix(f"Case {case}").lstrip("; .")
        head += [markup.paragraph(f"In words: {about}")] * bool(about)
        head.append(markup.table([], _definition(row, study.structure, case)))
    if middle := about_middle(study, row.inputs):
        head.append(markup.paragraph(middle))
    obstacle = _obstacle(row, case)
    fields = None if obstacle else fields_of_case(study, row.inputs, device, case)
    if (shape := Geometry(study, row.inputs, case, fields.trains if fields else ())).drawable:
        head.append(show_elevation(shape, sharp=True))
    if row.ok and case is not None and not (fields and fields.solved):
        warn(f"the case {quoted(case)} has no valid solution. It is not checked.")
    if fields is None:
        return [markup.block("together", [*head, markup.notice(f"No diagrams: {obstacle}")])]
    diagrams = show_fields(study, fields, _reach(study, fields), sharp=True)
    return [markup.block("together", head), *diagrams]


def _definition(row: WorkedRow, structure: Structure, case: str) -> list[list[str]]:
    lines = []
    for part in parts_of(structure, case):
        own, keys = structure.cases[part], []
        if own.loads is None:
            keys.append("all loads × 1")
        else:
            factors = (f"{name} × {row.stated(x)}" for name, x in own.loads.items())
            keys.append(", ".join(factors) or "no loads")
        keys += row.keys(own, "loads pattern moving both_ways anywhere" * (part == case) or "loads")
        lines.append([part] * (part != case) + ["; ".join(keys)])
    return lines


def _obstacle(row: WorkedRow, case: str | None) -> str | None:
    """An ok row vouches only for the cases that its outputs use."""
    study = row.study
    assert study.structure is not None
    if not row.ok:
        return f"the row is {row.found['status']}."
    try:
        require_true_case(study, case)
    except StudyError as error:
        return error.message
    for part in parts_of(study.structure, case) if case else ():
        seen = study.values_in(part, row.values)
        for limit in (x for x in study.limits if x.case == part):
            judged = names(limit.small) | names(limit.large) <= seen.keys()
            if judged and part not in study.used_cases and not np.all(limit.holds(seen)):
                return f"{limit.field}: {limit.message}"
    return None


def fields_of_case(
    study: Study, inputs: dict[str, float], device: str | None, case: str | None
) -> Fields:
    """From a study of this case alone, so that all which differ only in numbers share one code."""
    structure = study.structure
    assert structure is not None
    parts = parts_of(structure, case) if case else []
    # A load that is even all along can stand in any case at no size, and changes nothing.
    even = {
        x.name: all(
            isinstance(y, WeightLoad) or getattr(y, "is_even", False)
            for y in structure.loads
            if y.name == x.name
        )
        for x in structure.loads
        if x.name
    }
    cases = {}
    for i, own in enumerate(structure.cases[part] for part in parts):
        if own.loads is not None:
            absent = {name: Value(Number(0.0), "", Needs()) for name in even if even[name]}
            own = own.model_copy(update={"loads": dict(sorted((absent | own.loads).items()))})
        cases[f"part {i}"] = own
    if len(cases) > 1:
        cases["sum"] = schema.Case.model_validate({"sum": list(cases)})
    alone = replace(study.only_beam({}), structure=replace(structure, cases=cases))
    return fields_of_row(alone, inputs, device, next(reversed(cases), None))


def _reach(study: Study, fields: Fields) -> str:
    """What the eye would read off the diagrams of the whole section."""
    found = []
    for name, curves in fields.diagrams if fields.solved else ():
        own = [x.values for x in curves if x.owner is None or name in ("slip", "shear_flow")]
        if own and (size := np.abs(own).max()):
            # Rounded against the whole, so that a hair beside zero reads as zero.
            ends = np.round(np.array([np.min(own), np.max(own)]) / size, 5) * size
            unit = quantity_unit(study, name, size)
            found.append(f"{name.replace('_', ' ')} {quantity(ends * (1 + 1e-11), unit, 3)}")
    return f"At the points drawn: {'; '.join(found)}." if found else "Along the beam."


def show_shapes_and_curves(row: WorkedRow, device: str | None) -> list[str]:
    study, pieces = row.study, []
    if row.ok and study.shapes:
        pieces += show_modes(study, modes_of_row(study, row.inputs, device), sharp=True)
    if row.ok and study.outputs_on_curves:
        caption = "The outputs that lie along a curve."
        pieces.append(drawing("Curves", caption, True, draw_curves, study, row.found, ()))
    return pieces
