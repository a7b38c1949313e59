"""The sheet, from its verdict to the study's text."""

import hashlib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from slipsweep.activity import doing
from slipsweep.errors import noting_warnings
from slipsweep.report.calculation import inputs
from slipsweep.report.calculation.cases import show_cases, show_shapes_and_curves
from slipsweep.report.calculation.gamma import show_gamma
from slipsweep.report.calculation.method import show_method
from slipsweep.report.calculation.results import show_formulas, show_results
from slipsweep.report.calculation.verdict import summary_of_checks, verdict_of, worked_checks
from slipsweep.report.calculation.worked import WorkedRow
from slipsweep.report.figures import shortened
from slipsweep.report.page import markup
from slipsweep.store.folder import versions
from slipsweep.study.layups.rows import layup_of_row
from slipsweep.study.lookup.catalogue import BUNDLED
from slipsweep.study.study import Study

_STYLE = """
@page { size: A4; margin: 14mm 14mm 16mm 20mm;
        @bottom-left { content: FOOT; font: 8pt system-ui, sans-serif }
        @bottom-right { content: "page " counter(page) " of " counter(pages);
                        font: 8pt system-ui, sans-serif; white-space: nowrap } }
body { font-size: 9pt; line-height: 1.35; color: #000; max-width: 176mm; overflow-wrap: anywhere;
       counter-reset: part }
h1 { font-size: 15pt; margin: 0 0 .5em }
h2 { font-size: 11.5pt; margin: 1.3em 0 .5em; border-color: #000 }
h2::before { counter-increment: part; content: counter(part) "  "; white-space: pre }
h3 { font-size: 10pt; margin: 1em 0 .3em }
h2, h3, h2 + p { break-after: avoid }
p, ul, figure, .table { margin: .4em 0 }
ul { padding-left: 1.4em }
.table { overflow: visible; padding: 0 1px }
table { width: 100% }
th, td { padding: .15em .5em; border-color: #ccc }
td:first-child, th { min-width: 6em }
td:first-child { overflow-wrap: break-word; max-width: 50mm }
tr, .case, .together, .formula, .verdict, .signatures { break-inside: avoid }
img { display: block; width: 100%; max-height: 225mm }
.case img { width: 90%; margin: auto }
figcaption { font-size: 7.5pt; color: #333 }
pre { font-size: 7.5pt; padding: 0; background: none }
.formula { white-space: pre-wrap; padding-left: 2em; text-indent: -2em }
.verdict { border: 3px solid; padding: .3em 1em; margin: .8em 0 }
.verdict h3 { font-size: 14pt; margin: .2em 0 }
.verdict p { color: #000 }
.good { color: #17622e; border-width: 1px }
.bad { color: #b00020 }
.open { color: #555; border: 1px dashed }
.signatures td { height: 10mm; border: 1px solid #888; vertical-align: middle; width: 27% }
.signatures td:first-child { width: auto }
@media print { body { margin: 0; padding: 0; max-width: none } }
"""


@doing("drawing")
def calculation_sheet(
    study: Study,
    found: Mapping[str, Any],
    reason: str | None,
    warnings: Sequence[str],
    device: str | None = None,
) -> str:
    """`found` is the row as the results hold it, and `warnings` those from reading the study."""
    layup = layup_of_row(study, found["row"])
    row = WorkedRow(layup, found)
    with noting_warnings() as later:
        sections = {
            "Inputs": inputs.show_parameters(row) + inputs.show_catalogues(row),
            "The beam": inputs.show_structure(row),
            "Method": show_method(layup),
            "Cases and diagrams": show_cases(row, device),
            "Results": show_results(row) + show_shapes_and_curves(row, device),
            "Beside the gamma method": show_gamma(row, device),
            "Formulas": show_formulas(row),
            "Checks": worked_checks(row),
            "Sources": inputs.show_sources(row),
            "The study": _rerun(study, found["row"]),
        }
    verdict, used = verdict_of(row, reason), versions()
    which = study.path.name + f", row {found['row']}" * (study.rows > 1)
    mark = hashlib.sha256(study.text.encode()).hexdigest()[:12]
    facts = (
        f"Row {found['row']} of {study.rows:,}, counted from 0. " * (study.rows > 1)
        + f"The study's SHA-256 starts with {mark}. Made by "
        + ", ".join(f"{name} {version}" for name, version in used.items())
    )
    warned = (x.removeprefix(f"{study.path}: ") for x in [*warnings, *later])
    head = [
        markup.paragraph(f"{facts}."),
        markup.block(
            f"verdict {verdict.kind}",
            [markup.heading(verdict.word), markup.paragraph(verdict.text)],
        ),
        *summary_of_checks(row),
        *(markup.notice(f"Warning: {x}") for x in dict.fromkeys(warned)),
        markup.block("signatures", [_signatures()]),
    ]
    # A loose page still says whose it is, and how the row fared.
    foot = f"{verdict.word} · {shortened(which, 50)} · {mark} · slipsweep {used['slipsweep']}"
    pieces = [markup.section(title, own) for title, own in sections.items()]
    style = _STYLE.replace("FOOT", markup.in_style(foot))
    return markup.document(f"Calculation sheet: {which}", head + pieces, style)


def _signatures() -> str:
    lines = [[role, "", "", ""] for role in ("Calculated by", "Checked by", "Approved by")]
    return markup.table(["", "name", "date", "signature"], lines)


def _rerun(study: Study, row: int) -> list[str]:
    files = [Path(x.source).name for x in study.catalogues.values() if x.source not in BUNDLED]
    files += [f"the fit in {x.folder}" for x in study.extracts.values()]
    files += [x.name for x in study.data.files or [study.data.path]] if study.data else []
    text = (
        "This is the text that ran, with any --set worked in. To repeat the sheet, save it as "
        f"study.toml and run: slipsweep solve study.toml --row {row} --sheet sheet.html"
    )
    needs = [markup.paragraph(f"It also reads {', '.join(dict.fromkeys(files))}.")] * bool(files)
    return [markup.paragraph(text), *needs, markup.listing(study.text)]
