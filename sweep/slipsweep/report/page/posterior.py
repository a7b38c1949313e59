"""The sections of a fit's page that show its doubt."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from slipsweep.errors import quoted
from slipsweep.formulas.dimensions import PURE
from slipsweep.formulas.units import Unit
from slipsweep.report.display import column_unit
from slipsweep.report.page import markup
from slipsweep.report.page.fit_folder import FitMark, optional_table
from slipsweep.report.posterior import draw_bands, draw_pairs
from slipsweep.study.study import Study

MOST_UNKNOWNS, MOST_OUTPUTS = 6, 8


def show_draws(path: Path, about: FitMark, studies: Sequence[Study]) -> list[str]:
    draws = optional_table(path, "draws", "")
    if about.draws == "none":
        return [markup.paragraph("None were made here. Fit again with --draws.")]
    if draws.empty:
        return [markup.paragraph("There are none, since the fit gives no intervals.")]
    # Not by its name, which an unknown may have too.
    groups, draws = draws.iloc[:, 0], draws.iloc[:, 1:]
    draws, units = draws[groups == groups.iloc[0]], {}
    for name, kind in about.unknowns.items():
        study = next((x for x in studies if name in x.unknowns), None)
        column = f"{name}.mean" if kind == "series" else name
        if study and column in draws and draws[column].nunique() > 1:
            units[column] = column_unit(study, name, draws[column].abs().median())
            units |= {f"{name}.cov": Unit("", 1.0, PURE)} if kind == "series" else {}
    if not units:
        return [markup.paragraph("They are in draws.parquet.")]
    caption = f"{len(draws):,} draws of the unknowns from their posterior"
    caption += f", for {quoted(groups.iloc[0])}" * ("each" in about.unknowns.values()) + "."
    caption += f" These are the first {MOST_UNKNOWNS}." * (len(units) > MOST_UNKNOWNS)
    figure = draw_pairs(draws, dict(list(units.items())[:MOST_UNKNOWNS]))
    doubts = [markup.notice("The draws have not converged, and may be too narrow.")]
    return [
        *doubts * (about.draws != "converged"),
        markup.picture(figure, "Pairs of draws", caption),
    ]


def show_predictions(study: Study, predictions: pd.DataFrame, residuals: pd.DataFrame) -> list[str]:
    if not len(outputs := predictions.dropna(subset="value")["output"].unique()):
        return []
    caption = "The outputs that were not measured, with their 95 % intervals."
    caption += f" These are the first {MOST_OUTPUTS}." * (len(outputs) > MOST_OUTPUTS)
    shown = predictions[predictions["output"].isin(outputs[:MOST_OUTPUTS])]
    return [markup.picture(draw_bands(study, shown, residuals), "Prediction bands", caption)]
