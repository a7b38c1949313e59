"""The gamma method's deflections beside ours, as a checker would work them out."""

import math

from slipsweep.engine.solving.single import gamma_of_row
from slipsweep.errors import StudyError
from slipsweep.formulas.dimensions import LENGTH, PRESSURE, RIGIDITY, Dimension
from slipsweep.formulas.inference import Inferred
from slipsweep.model.gamma_method import Effective
from slipsweep.report.calculation.results import what_is
from slipsweep.report.calculation.worked import WorkedRow, figure, quantity
from slipsweep.report.display import quantity_unit, unit_for
from slipsweep.report.page import markup
from slipsweep.study.beam.cases import in_case, nonlinear, parts_of
from slipsweep.study.beam.loads import StrainLoad
from slipsweep.study.beam.structure import Structure
from slipsweep.study.curves import about_middle
from slipsweep.study.keys import schema
from slipsweep.study.outputs.demands import check_gamma
from slipsweep.study.outputs.table import used_by

_ABOUT = (
    "The gamma method (EN 1995-1-1, Annex B) takes the beam as one section of the stiffness "
    "EI_gamma, with no shear deformation. It is given for comparison, and changes no result. "
    "γ = 1 / (1 + π² EA / (k L²)) for the outer layer at each joint, and 1 for the second layer. "
    "EI_gamma = Σ (EI + γ EA a²), where a runs from a layer's centroid to that of all γ EA."
)


def show_gamma(row: WorkedRow, device: str | None) -> list[str]:
    study, structure = row.study, row.study.structure
    if structure is None or structure.curved or not structure.interfaces or not row.ok:
        return []
    asked = {
        name: x
        for name, x in study.outputs.items()
        if isinstance(x, schema.Output) and x.quantity == "deflection" and not x.shape
        if isinstance(row.found[name], float) and used_by(x).isdisjoint(study.outputs)
    }
    # With no such output there is still a deflection, which we then work out too.
    if unasked := not asked:
        used = (x.case for x in study.outputs.values() if isinstance(x, schema.Output))
        for i, case in enumerate(dict.fromkeys(used) or [None]):
            keys = {"quantity": "deflection", "at": "max", "case": case}
            asked[f"w{i}"] = schema.Output.model_validate(keys)
    obstacles = {name: _obstacle(structure, x.case) for name, x in asked.items()}
    left_out: dict[str, dict[str, None]] = {}
    for name, why in obstacles.items():
        if why:
            left_out.setdefault(why, {})[asked[name].case or "all loads" if unasked else name] = (
                None
            )
    notes = [
        markup.paragraph(f"Not given for {', '.join(x)}: {why}") for why, x in left_out.items()
    ]
    if not (asked := {name: x for name, x in asked.items() if not obstacles[name]}):
        return notes
    found, lines = gamma_of_row(study.only_beam(asked), row.inputs, device, unasked), []
    for name, output in asked.items():
        ours, theirs = (found.ours if unasked else row.found)[name], found.deflections[name]
        unit = quantity_unit(study, "deflection", ours) if unasked else row.unit(name)
        # At a support both are only rounding.
        ratio = f"{theirs / ours:.3f}" if abs(ours) > 1e-12 else ""
        sides = [quantity(x, unit) for x in (ours, theirs)]
        lines.append([f"{name}: " * (not unasked) + what_is(row, output), *sides, ratio])
    header = ["case", "L", "k", "γ", "EI_none", "EI_gamma", "EI_full"]
    return [
        markup.paragraph(f"{_ABOUT} {about_middle(study, row.inputs)}".strip()),
        markup.table(header, [_section(row, x) for x in found.sections], (1, 4, 5, 6)),
        markup.table(["deflection", "this sheet", "gamma method", "ratio"], lines, (1, 2, 3)),
        *notes,
    ]


def _obstacle(structure: Structure, case: str | None) -> str | None:
    parts = parts_of(structure, case) if case else [None]
    if all(len(structure.carriers(part)) == 1 for part in parts):
        return "one layer carries alone."
    for part in parts:
        own = in_case(structure, part).of_layers(structure.carriers(part))
        try:
            check_gamma(own, "")
        except StudyError as error:
            return error.message.removesuffix(" Remove this.")
        others = {
            "a free strain": any(isinstance(x, StrainLoad) for x in own.loads),
            "supports that give or settle": own.seated,
            "layers that separate": own.traits.parting,
        }
        cause = nonlinear(structure, part) or next((x for x in others if others[x]), None)
        if cause:
            return f"the gamma method does not cover {cause}."
    return None


def _section(row: WorkedRow, own: Effective) -> list[str]:
    def shown(value: float, dimension: Dimension) -> str:
        return quantity(value, unit_for(row.study, Inferred(dimension), value))

    return [
        own.case or "all loads",
        shown(own.length, LENGTH),
        ", ".join("rigid" if math.isinf(k) else shown(k, PRESSURE) for k in own.k),
        ", ".join(figure(float(x), 4) for x in own.factors),
        *(shown(x, RIGIDITY) for x in (own.EI_none, own.EI_gamma, own.EI_full)),
    ]
