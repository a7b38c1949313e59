"""A row's outputs: those read from the beam, and the formulas."""

from slipsweep.report.calculation.worked import WorkedRow, equation
from slipsweep.report.page import markup
from slipsweep.study.keys import schema
from slipsweep.study.keys.values import Value
from slipsweep.study.outputs.checks import GOVERNS, WORST
from slipsweep.study.outputs.table import used_by
from slipsweep.study.study import Study

_EXTREMES = {"max": "largest magnitude", "highest": "highest", "lowest": "lowest"}
_OF_A_LAYER = ("axial_force", "stress", "strain", "shear_stress")


def show_results(row: WorkedRow) -> list[str]:
    lines = [
        [name, what_is(row, output), row.shown(name)]
        for name, output in row.study.outputs.items()
        if isinstance(output, schema.Output)
    ]
    return [markup.table(["name", "what it is", "value"], lines, [2])] if lines else []


def what_is(row: WorkedRow, output: schema.Output) -> str:
    """From its keys, whatever the quantity."""
    words, structure = [output.quantity], row.study.structure
    if output.is_extreme:
        words.append(_EXTREMES[output.at])
    words += row.keys(output, "quantity" + " at" * output.is_extreme)
    placed = output.layer or output.interface or output.radius
    if structure and structure.interfaces and output.quantity in _OF_A_LAYER and not placed:
        words.append(f"layer: {structure.layer_names[-1]}")
    if row.study.cases and not (output.case or output.of):
        words.append("all loads × 1, no creep")
    return "; ".join(words)


def _in_order(study: Study) -> list[str]:
    """As in the file, but each after those that it uses."""
    place = {name: i for i, name in enumerate(study.outputs)}
    ranks: dict[str, tuple[int, int]] = {}
    for name in filter(place.__contains__, study.order):
        before = [ranks[x] for x in used_by(study.outputs[name]) if x in ranks]
        ranks[name] = max([(place[name], 0), *((last, depth + 1) for last, depth in before)])
    return sorted(place, key=ranks.__getitem__)


def show_formulas(row: WorkedRow) -> list[str]:
    study = row.study
    checks = {*study.checks, WORST, GOVERNS} if study.checks else set()
    pieces = [
        equation(name, row.steps(own.expression, row.unit(name), row.values[name]))
        for name in _in_order(study)
        if isinstance(own := study.outputs.get(name), Value) and name not in checks
    ]
    about = (
        "Each is worked out in SI with all digits, and shown rounded. A number with no unit is in "
        "SI; where one stands for a quantity, the others are shown in SI too."
    )
    return [markup.paragraph(about), *pieces] if pieces else []
