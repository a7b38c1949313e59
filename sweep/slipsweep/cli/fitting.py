"""The fit command."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import slipsweep
from slipsweep.activity import doing
from slipsweep.cli.options import Device, Overwrite, Set, settings
from slipsweep.cli.terminal import print_table
from slipsweep.errors import StudyError, located, quoted, warn

if TYPE_CHECKING:
    from slipsweep.fitting.reporting.result import Fit
    from slipsweep.study.study import Study

MOST_LINES = 60
MOST_MESSAGES = 12


def fit(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="STUDY...", help="One study, or several for one fit."),
    ],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="DIR", help="Folder for the results.")
    ] = None,
    data: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="A table for each study, in place of its [data]."),
    ] = None,
    device: Device = None,
    overwrite: Overwrite = False,
    changes: Set = None,
    draws: Annotated[
        bool, typer.Option("--draws", help="Write draws.parquet even if that takes long.")
    ] = False,
) -> None:
    """Identify unknown parameters from test readings."""
    if draws and not output:
        raise StudyError("writes a file. Add -o DIR.", "--draws")
    studies = _read(files, data, changes)
    from slipsweep.fitting.reporting.files import (
        PICTURE,
        PROFILE_PICTURE,
        check_folder,
        folders,
        write_fit,
    )
    from slipsweep.fitting.reporting.whole import fit_studies
    from slipsweep.report.damage import draw_profiles
    from slipsweep.report.figures import save
    from slipsweep.report.fit import draw_fit

    if output:
        check_folder(output, overwrite)
    found = fit_studies(studies, device)
    said: set[str] = set()
    for name, member in (found._members or {"": found}).items():
        print(f"{quoted(name)[1:-1]}:\n" * bool(name), end="")
        _show(member)
        _advise(member, said)
    if not output:
        return
    assert found._doubt is not None
    try:
        sample = found._doubt.sample(unasked=not draws)
    except StudyError:  # The fit itself is kept.
        write_fit(found, output, None)
        raise
    write_fit(found, output, sample)
    for own, folder in folders(found, output):
        save(draw_fit(own._study, own.residuals, own._curves, own.gauges), folder / PICTURE)
    if len(found.profiles):
        save(draw_profiles(found._study, found.profiles), output / PROFILE_PICTURE)
    if sample is None:
        print(
            "Draws from the posterior would take over half as long again. Add --draws for them."
            + " Without them, predictions have rough limits or none." * found._doubt.predicts
        )
    fitted = " and ".join(str(folder / "fitted.toml") for _, folder in folders(found, output))
    print(f"Results are in {output}, with the fitted study in {fitted}")


@doing("reading")
def _read(files: list[Path], data: list[Path] | None, changes: list[str] | None) -> list["Study"]:
    """Each entry of --set is for the studies that have that parameter."""
    from slipsweep import text
    from slipsweep.study.from_file import MAX_BYTES, read_toml, with_readings

    # With one study the last counts, as for any option that is repeated.
    data = data and (data[-1:] if len(files) == 1 else data)
    if data and len(data) != len(files):
        raise StudyError("is needed once for each study, in their order, or not at all.", "--data")
    given, known = settings(changes), []
    for file in files if given and len(files) > 1 else ():
        with located(file=file):
            own = read_toml(text.decode(text.read_bytes(file, MAX_BYTES))).get("parameters")
        known.append(set(own) if isinstance(own, dict) else set())
    # One that no study has goes to the first, which refuses it.
    unknown, studies = given.keys() - set().union(*known), []
    for i, file in enumerate(files):
        mine = {x: given[x] for x in given if x in unknown or x in known[i]}
        studies.append(with_readings(slipsweep.load(file, None, mine), data[i] if data else None))
    return studies


def _show(found: "Fit") -> None:
    from slipsweep.report import fit as shown
    from slipsweep.report.display import column_unit, number

    study, estimates = found._study, shown.shared_once(found._study, found.estimates)
    print_table(shown.HEADER, shown.estimate_rows(study, estimates[:MOST_LINES]), range(2, 6))
    if len(estimates) > MOST_LINES:
        counts = estimates["status"].value_counts().items()
        print(f"... of {len(estimates):,}: " + ", ".join(f"{n:,} {s}" for s, n in counts))
    if (found.series["count"] > 1).any():
        print_table(shown.SERIES_HEADER, shown.series_rows(study, found.series), range(1, 7))
    if len(study.measured) > 1:
        lines = shown.gauge_rows(study, found.gauges[:MOST_LINES])
        print_table(shown.GAUGE_HEADER, lines, range(2, 5))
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


def _advise(found: "Fit", said: set[str]) -> None:
    """What another study of the same fit has `said` is not repeated."""
    import pandas as pd

    from slipsweep.report.fit import shared_once

    study, estimates = found._study, shared_once(found._study, found.estimates)
    advised = estimates[~estimates["message"].isin({"", *said})].drop_duplicates("message")
    said.update(advised["message"][:MOST_MESSAGES])
    # Those of a gauge with too few readings have been given already.
    own, words = found.gauges.dropna(subset="gain").drop_duplicates("message"), " ".join(said)
    advised = pd.concat([advised, own[[text not in words for text in own["message"]]]])
    for group, message in advised[["group", "message"]].to_numpy()[:MOST_MESSAGES]:
        warn(f"{quoted(group)}: " * (study.table.group_by is not None) + message)
    if (more := len(advised) - MOST_MESSAGES) > 0:
        warn(f"{more:,} more messages are in estimates.parquet, which -o DIR writes.")
