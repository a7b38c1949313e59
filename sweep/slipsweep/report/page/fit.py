"""The page of a fit."""

from pathlib import Path

import pandas as pd

from slipsweep.activity import doing
from slipsweep.errors import quoted
from slipsweep.formulas.dimensions import PURE
from slipsweep.formulas.units import Unit
from slipsweep.report.damage import draw_profiles
from slipsweep.report.display import column_unit, number
from slipsweep.report.figures import shortened
from slipsweep.report.fit import (
    GAUGE_HEADER,
    HEADER,
    SERIES_HEADER,
    draw_fit,
    estimate_rows,
    gauge_rows,
    series_rows,
    shared_once,
)
from slipsweep.report.page import markup
from slipsweep.report.page.beam import show_beam
from slipsweep.report.page.fit_folder import StoredFit, optional_table, read_mark, read_members
from slipsweep.report.page.inputs import describe_row, show_inputs, show_origin
from slipsweep.report.page.posterior import show_draws, show_predictions
from slipsweep.study.along import along_unknowns
from slipsweep.study.study import Study

MOST_LINES = 100
MOST_MESSAGES = 10
MOST_OUTPUTS = 16
_PLAIN = Unit("", 1.0, PURE)


@doing("drawing")
def fit_page(path: Path) -> str:
    about, members = read_mark(path), read_members(path)
    predictions, pieces = (
        optional_table(path, "predictions", "group line output value low high"),
        [],
    )
    for name, fit in members.items():
        own = predictions[predictions["study"] == name] if "study" in predictions else predictions
        pieces += _sections(fit, own, f"{shortened(name, 40)}: " * bool(name))
    studies = [fit.study for fit in members.values()]
    pieces.append(markup.section("Draws", show_draws(path, about, studies)))
    return markup.document(f"Fit of {about.study}", pieces)


def _sections(fit: StoredFit, predictions: pd.DataFrame, start: str) -> list[str]:
    study, tables = fit.study, fit.tables
    facts = {"study": fit.about.study, "readings": fit.about.data}
    sections = {
        "Estimates": _estimates(study, tables["estimates"], tables.get("series")),
        "Along the beam": _profiles(study, tables["profiles"]) if "profiles" in tables else [],
        "Readings": _readings(study, tables["residuals"], tables["_curves"], tables.get("gauges")),
        "Predictions": show_predictions(study, predictions, tables["residuals"]),
        "Correlations": _correlations(study, tables["correlations"]),
        "Goodness of fit": _goodness(study, tables["goodness"], tables["residuals"]),
        "The beam": _beam(study, tables["readings"]),
        "Inputs": show_inputs(study),
        "What produced it": show_origin(study, facts, fit.about.versions),
    }
    counts = tables["estimates"]["status"].value_counts().items()
    summary = markup.paragraph(
        f"{start}{len(tables['readings']):,} readings in "
        f"{tables['estimates']['group'].nunique():,} group(s). "
        f"Estimates: {', '.join(f'{n:,} {status}' for status, n in counts)}."
    )
    return [summary, *(markup.section(start + x, own) for x, own in sections.items() if own)]


def _capped(count: int, file: str) -> list[str]:
    text = f"These are the first {MOST_LINES} of {count:,} lines. {file}.parquet has them all."
    return [markup.paragraph(text)] * (count > MOST_LINES)


def _estimates(study: Study, estimates: pd.DataFrame, series: pd.DataFrame | None) -> list[str]:
    messages = [text for text in estimates["message"].dropna().unique() if text]
    pieces = [markup.notice(text) for text in messages[:MOST_MESSAGES]]
    if (more := len(messages) - MOST_MESSAGES) > 0:
        pieces.append(markup.paragraph(f"estimates.parquet has {more:,} more messages."))
    if series is not None and (series["count"] > 1).any():
        pieces.append(markup.table(SERIES_HEADER, series_rows(study, series), range(1, 7)))
    estimates = shared_once(study, estimates)
    lines = estimate_rows(study, estimates[:MOST_LINES])
    return [
        *pieces,
        markup.table(HEADER, lines, range(2, 6)),
        *_capped(len(estimates), "estimates"),
    ]


def _profiles(study: Study, profiles: pd.DataFrame) -> list[str]:
    caption = "Each stretch's stiffness, with its 95 % interval."
    return [markup.picture(draw_profiles(study, profiles), "The profile", caption)]


def _readings(
    study: Study, residuals: pd.DataFrame, curves: pd.DataFrame, gauges: pd.DataFrame | None
) -> list[str]:
    outputs = residuals["output"].unique()
    residuals = residuals[residuals["output"].isin(outputs[:MOST_OUTPUTS])]
    caption = "Each gauge's readings and the fit. Below them, what the fit leaves unexplained."
    if len(outputs) > MOST_OUTPUTS:
        caption += f" Only the first {MOST_OUTPUTS} of {len(outputs)} outputs are drawn."
    figure = draw_fit(study, residuals, curves, gauges)
    pieces = [markup.picture(figure, "Readings and the fit", caption)]
    if gauges is not None and len(outputs) > 1:
        messages = gauges["message"][gauges["message"] != ""].unique()[:MOST_MESSAGES]
        pieces.append(
            markup.table(GAUGE_HEADER, gauge_rows(study, gauges[:MOST_LINES]), range(2, 5))
        )
        pieces += [*_capped(len(gauges), "gauges"), *map(markup.notice, messages)]
    return pieces


def _correlations(study: Study, correlations: pd.DataFrame) -> list[str]:
    order = {name: i for i, name in enumerate(study.unknowns)}
    if len(order) == 1:
        return [markup.paragraph("There is one unknown, so there are none.")]
    pairs = correlations[correlations["parameter"].map(order) < correlations["other"].map(order)]
    lines = [
        [quoted(group)[1:-1], first, second, number(value, _PLAIN, 3)]
        for group, first, second, value in pairs[:MOST_LINES].to_numpy()
    ]
    return [
        markup.paragraph("Near 1 or -1, the readings can hardly tell the two unknowns apart."),
        markup.table(["group", "parameter", "other", "correlation"], lines, [3]),
        *_capped(len(pairs), "correlations"),
    ]


def _goodness(study: Study, goodness: pd.DataFrame, residuals: pd.DataFrame) -> list[str]:
    sizes = residuals["measured"].abs().groupby(residuals["output"]).max()
    lines = []
    for group, output, readings, rms, *rest in goodness[:MOST_LINES].to_numpy():
        unit = column_unit(study, output, sizes.get(output, 0.0))
        start = [quoted(group)[1:-1], output, f"{readings:,.0f}"]
        error = f"{number(rms, unit, 3)} {unit.text}".strip()
        lines.append([*start, error, *(number(x, _PLAIN, 5) for x in rest)])
    header = ["group", "output", "readings", "rms residual", "R²", "degrees of freedom", "χ²", "p"]
    return [markup.table(header, lines, range(2, 8)), *_capped(len(goodness), "goodness")]


def _beam(study: Study, readings: pd.DataFrame) -> list[str]:
    known = readings.dropna()
    choices = known if len(known) else readings
    at = len(choices) // 2
    row = {str(name): float(value) for name, value in choices.iloc[at].items()}
    which = f"Reading {choices.index[at] + 1:,} of {len(readings):,}, with its fitted values"
    which += ", and as if it were sound all along" * bool(along_unknowns(study))
    return show_beam(study, row, f"{which}: {describe_row(study, row)}.", solve=len(known) > 0)
