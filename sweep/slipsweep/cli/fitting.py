"""The fit command."""

from pathlib import Path
from typing import Annotated

import typer

from slipsweep.activity import doing
from slipsweep.cli.options import DataFile, Device, Overwrite, Set, StudyFile, read_study
from slipsweep.cli.terminal import print_table
from slipsweep.errors import quoted, warn

MOST_LINES = 60
MOST_MESSAGES = 12


def fit(
    file: StudyFile,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="DIR", help="Folder for the results.")
    ] = None,
    data: DataFile = None,
    device: Device = None,
    overwrite: Overwrite = False,
    changes: Set = None,
) -> None:
    """Identify unknown parameters from test readings."""
    from slipsweep.study.from_file import with_readings

    with doing("reading"):
        study = with_readings(read_study(file, changes), data)
    import pandas as pd

    from slipsweep.fitting.reporting.files import PICTURE, check_folder, write_fit
    from slipsweep.fitting.reporting.result import fit_study
    from slipsweep.report.display import column_unit, number
    from slipsweep.report.figures import save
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

    if output:
        check_folder(output, overwrite)
    found = fit_study(study, device)
    estimates = shared_once(study, found.estimates)
    print_table(HEADER, estimate_rows(study, estimates[:MOST_LINES]), range(2, 6))
    if len(estimates) > MOST_LINES:
        counts = estimates["status"].value_counts().items()
        print(f"... of {len(estimates):,}: " + ", ".join(f"{n:,} {s}" for s, n in counts))
    if (found.series["count"] > 1).any():
        print_table(SERIES_HEADER, series_rows(study, found.series), range(1, 7))
    if len(study.measured) > 1:
        shown = found.gauges[:MOST_LINES]
        print_table(GAUGE_HEADER, gauge_rows(study, shown), range(2, 5))
    for name, residuals in found.residuals.groupby("output", sort=False)["residual"]:
        rms = float((residuals**2).mean() ** 0.5)
        unit = column_unit(study, str(name), rms)
        explained = found.goodness.loc[found.goodness["output"] == name, "r_squared"].dropna()
        r_squared = f", R² {explained.min():.4f}" + " at worst" * (len(explained) > 1)
        print(
            f"{name}: {len(residuals):,} readings, rms residual {number(rms, unit, 3)} {unit.text}"
            + r_squared * (len(explained) > 0)
        )
    print(*found._notes, sep="\n", end="\n" * bool(found._notes))
    advised = estimates[estimates["message"] != ""].drop_duplicates("message")
    said = " ".join(advised["message"][:MOST_MESSAGES])
    # Those of a gauge with too few readings have been given already.
    own = found.gauges.dropna(subset="gain").drop_duplicates("message")
    advised = pd.concat([advised, own[[text not in said for text in own["message"]]]])
    for group, message in advised[["group", "message"]].to_numpy()[:MOST_MESSAGES]:
        warn(f"{quoted(group)}: " * (study.table.group_by is not None) + message)
    if (more := len(advised) - MOST_MESSAGES) > 0:
        warn(f"{more:,} more messages are in estimates.parquet, which -o DIR writes.")
    if output:
        write_fit(found, output)
        save(draw_fit(study, found.residuals, found._curves, found.gauges), output / PICTURE)
        print(f"Results are in {output}, with the fitted study in {output / 'fitted.toml'}")
