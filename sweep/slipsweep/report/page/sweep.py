"""The page of a sweep."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from slipsweep.activity import doing
from slipsweep.explore.fractiles import Designs, at_fractile, draws_warning
from slipsweep.explore.pareto import front
from slipsweep.report.display import inputs_of
from slipsweep.report.page import markup
from slipsweep.report.page.beam import show_beam
from slipsweep.report.page.checks import show_checks
from slipsweep.report.page.chosen import ChosenRow, chosen_row
from slipsweep.report.page.curves import show_curves
from slipsweep.report.page.designs import about_designs, show_designs
from slipsweep.report.page.distributions import distributions
from slipsweep.report.page.front import HINT, show_front
from slipsweep.report.page.inputs import describe_row, show_inputs, show_origin
from slipsweep.report.page.maps import maps
from slipsweep.report.page.survey import Survey, survey
from slipsweep.store.columns import as_numbers
from slipsweep.store.results import Results
from slipsweep.study.beam.cases import require_case
from slipsweep.study.parameters.kinds import Derived
from slipsweep.study.truth import require_true_case


def sweep_page(
    path: Path,
    minimize: Sequence[str],
    maximize: Sequence[str],
    cases: Sequence[str] = (),
    fractile: float | None = None,
    row: int | None = None,
) -> str:
    results = Results(path).require_complete()
    study, manifest = results.study, results.manifest
    for case in cases:
        require_case(study.structure, case)
        require_true_case(study, case)
    chosen = None if row is None else chosen_row(results, row)
    results.check_columns(minimize, "--min")
    results.check_columns(maximize, "--max")
    rivals = at_fractile(results, fractile)
    wanted = bool(minimize or maximize) and min(rivals.counts["ok"], rivals.stored) > 0
    best = front(rivals, minimize, maximize) if wanted else None
    found = survey(results)
    # A solved parameter is an answer, and a derived one only follows the others.
    solved = [name for name in study.numbers(study.varying) if name in study.sought]
    free = [n for n in study.numbers(study.varying) if type(study.parameters[n]) is not Derived]
    labels = study.data.texts if study.data else {}
    free = [name for name in free if name not in solved and name not in labels]
    outputs = [*solved, *(x for x in study.numbers(study.outputs) if x not in study.texts)]
    sections = {f"The beam in case {x}": _beam(results, found, free, x, chosen) for x in cases}
    sections = (sections or {"The beam": _beam(results, found, free, None, chosen)}) | {
        "Inputs": show_inputs(study),
        "Status": _status(results),
        "Checks": show_checks(study, found),
    }
    if chosen:
        sections["Curves"] = show_curves(results, chosen.number, found.rows, chosen.values)
    elif found.count:
        sections["Curves"] = show_curves(results, found.rows[_central(found, free)], found.rows)
    if found.count and outputs:
        sections["Outputs"] = distributions(study, found, outputs)
        sections["Maps"] = maps(study, found, free, outputs)
        sections["The front"] = [markup.paragraph(HINT)]
    if best is not None:
        among = found if rivals is results else survey(rivals)
        sections["The front"] = show_front(study, among, best, minimize, maximize)
        if caution := draws_warning(rivals):
            sections["The front"].insert(0, markup.notice(f"Take care: {caution}"))
        elif isinstance(rivals, Designs):
            sections["The front"].insert(0, markup.paragraph(about_designs(rivals)))
    if isinstance(rivals, Designs):
        sections["Designs"] = show_designs(rivals)
    facts = {"study": manifest.study, "device": manifest.device}
    sections["What produced it"] = show_origin(study, facts, manifest.versions)
    pieces = [markup.section(title, pieces) for title, pieces in sections.items()]
    return markup.document(f"Sweep of {Path(manifest.study).name}", [_summary(results), *pieces])


def _summary(results: Results) -> str:
    rows, ok = results.manifest.rows, results.counts["ok"]
    nothing = "so there are no distributions, maps or front."
    if not ok:
        failures = ", ".join(f"{n:,} {status}" for status, n in results.counts.items() if n)
        return markup.notice(f"No row is ok ({failures}), {nothing} Check the inputs.")
    if not results.stored:
        return markup.notice(f"The filter rejected all {ok:,} ok rows, {nothing} Loosen it.")
    kept = f", and the filter kept {results.stored:,}" * (results.stored < rows)
    aim = ""
    if objective := results.study.objective:
        verb, text = objective[0].rpartition(".")[2], objective[1].text.strip('"= ')
        aim = f" Each row sets {', '.join(results.study.optimised)} to {verb} {text}."
    return markup.paragraph(f"{rows:,} row{'s' * (rows > 1)}: {ok:,} ok{kept}.{aim}")


def _status(results: Results) -> list[str]:
    rows, counts = results.manifest.rows, results.counts
    if results.stored < rows:
        rejected = counts.pop("ok") - results.stored
        counts = {"ok, kept": results.stored, "ok, rejected by the filter": rejected} | counts
    lines = [[status, f"{n:,}", f"{100 * n / rows:.4g} %"] for status, n in counts.items()]
    return [markup.table(["status", "rows", "share"], lines, (1, 2))]


@doing("drawing")
def _beam(
    results: Results, found: Survey, free: list[str], case: str | None, chosen: ChosenRow | None
) -> list[str]:
    study = results.study
    if study.structure is None:
        return []
    if not (varying := study.numbers(study.varying)):
        return show_beam(study, {}, "The study has one beam.", case, results.counts["ok"] > 0)
    if chosen:
        row = inputs_of(study, chosen.values)
        which = f"{chosen.words}: {describe_row(study, row)}."
        return show_beam(study, row, which, case, chosen.values["status"] == "ok")
    if found.count:
        at = _central(found, free)
        row = {name: float(found.sample[name][at]) for name in varying}
        which = f"Row {found.rows[at]}, an ok row near the middle of the sweep"
    elif results.stored:
        index = next(i for i, receipt in results.receipts.items() if receipt.stored)
        first = results.part(index, ["row", *varying]).slice(0, 1)
        row = {name: float(as_numbers(study.texts, name, first[name])[0]) for name in varying}
        which = f"Row {first['row'][0]}, which failed"
    else:
        return [markup.paragraph("No row was stored, so none is drawn.")]
    return show_beam(study, row, f"{which}: {describe_row(study, row)}.", case, found.count > 0)


def _central(found: Survey, free: list[str]) -> int:
    """The sampled row nearest the parameters' medians, as parts of their ranges."""
    distance = np.zeros(len(found.rows))
    for name in filter(found.varies, free):
        low, high = found.ranges[name]
        values = found.sample[name] / max(abs(low), abs(high))
        distance += ((values - np.median(values)) / np.ptp(values)) ** 2
    return int(np.argmin(distance))
