"""The checks of one row, and what they come to."""

import math
from typing import NamedTuple

from slipsweep.formulas.dimensions import PURE
from slipsweep.formulas.units import Unit
from slipsweep.report.calculation.worked import NONE, WorkedRow, equation, quantity
from slipsweep.report.page import markup
from slipsweep.report.page.checks import SLACK
from slipsweep.study.outputs.checks import Check


class Ruling(NamedTuple):
    kind: str  # for its style
    word: str
    text: str


def verdict_of(row: WorkedRow, reason: str | None) -> Ruling:
    if not row.ok:
        text = f"The row is {row.found['status']}: {(reason or 'no cause is known').rstrip('.')}."
        return Ruling("bad", "NO RESULT", f"{text} Nothing on this sheet shows it to be adequate.")
    uses = {name: float(row.values[name]) for name in row.study.checks}
    made = {name: x for name, x in uses.items() if not math.isnan(x)}
    absent = ", ".join(name for name in uses if name not in made)
    aside = f" Not made, for want of a value in this row: {absent}." * bool(absent)
    if row.study.sampling and row.study.variates:
        aside += " The row is one random draw, and says nothing of the others."
    keep = row.study.keep
    rejected = keep is not None and not abs(row.of(keep)) > 0
    aside += " The study's filter rejects this row." * rejected
    if made:
        worst = max(made, key=made.__getitem__)
        governs = f"{worst} governs, at {_use(made[worst])} of its limit."
        if failed := [name for name, x in made.items() if x > 1 + SLACK]:
            text = f"Over the limit: {', '.join(failed)} ({len(failed)} of {len(made)})."
            return Ruling("bad", "FAILS", f"{text} {governs}{aside}")
    if rejected:
        return Ruling("bad", "REJECTED", aside.strip())
    if not made:
        text = "The study has no [checks], so this sheet gives only results." * (not uses) + aside
        return Ruling("open", "NOT CHECKED", text.strip())
    text = "The one check is met." if len(made) == 1 else f"All {len(made)} checks are met."
    return Ruling("good", "PASSES", f"{text} {governs}{aside} Nothing else was checked.")


def _use(value: float) -> str:
    """With enough digits that a failure never reads as 1."""
    if not math.isfinite(value):
        return NONE
    if abs(value) >= 1e4:
        return f"{value:.4g}"
    digits = next(n for n in range(3, 8) if value <= 1 + SLACK or round(value, n) > 1)
    return f"{value:.{digits}f}".replace("-", "−")


def _outcome(row: WorkedRow, name: str) -> str:
    if not row.ok or math.isnan(use := row.values[name]):
        return "not made"
    return "met" if use <= 1 + SLACK else "NOT MET"


def _unit(row: WorkedRow, check: Check) -> Unit:
    """One for both sides, so that they can be compared by eye."""
    sides = (check.value, check.limit, check.scale)
    units = [row.unit_of(x, row.read(x.expression)) for x in sides if x]
    return next((unit for unit in units if unit.text), Unit("", 1.0, PURE))


def summary_of_checks(row: WorkedRow) -> list[str]:
    lines = []
    for name, check in row.study.checks.items():
        unit = _unit(row, check)
        value, limit = (quantity(row.of(x.expression), unit) for x in (check.value, check.limit))
        bound = f"at {'most' if check.upper else 'least'} {limit}"
        lines.append([name, value, bound, _use(row.values[name]), _outcome(row, name), check.note])
    header = ["check", "value", "limit", "utilisation", "outcome", "note"]
    return [markup.table(header, lines, (1, 2, 3, 4))] if lines else []


def worked_checks(row: WorkedRow) -> list[str]:
    pieces = []
    for name, check in row.study.checks.items():
        unit = _unit(row, check)
        sides = {"value": check.value, "limit": check.limit, "scale": check.scale}
        given = {key: x.expression for key, x in sides.items() if x}
        lines = [equation(key, row.steps(x, unit)) for key, x in given.items()]
        ratio = "{value} / {limit}" if check.upper else "{limit} / {value}"
        if check.scale:
            ratio = f"1 + ({ratio.replace('/', '−')}) / {{scale}}"
        numbers = {key: f"({quantity(row.of(x), unit)})" for key, x in given.items()}
        words = {key: key for key in given}
        steps = [ratio.format(**words), ratio.format(**numbers), _use(row.values[name])]
        lines.append(equation("utilisation", steps))
        bound = "at most" if check.upper else "at least"
        head = [markup.heading(f"{name}: {_outcome(row, name)}")]
        head.append(markup.paragraph(f"The value must be {bound} the limit."))
        head += [markup.paragraph(f"Note: {check.note}")] * bool(check.note)
        pieces.append(markup.block("together", head + lines))
    about = f"A check is met at a utilisation of up to 1, with {SLACK:.6f} allowed for rounding."
    pieces = [markup.paragraph(about), *pieces] if pieces else []
    if (keep := row.study.keep) is not None:
        steps = [row.formula(keep), row.with_numbers(keep, PURE)]
        steps.append(NONE if not row.ok else "true" if abs(row.of(keep)) > 0 else "false")
        lines = [markup.heading("The study's filter"), *map(markup.formula, steps)]
        pieces.append(markup.block("together", lines))
    return pieces
