"""The commands that solve a study: run and solve."""

import json
import sys
from pathlib import Path
from typing import Annotated

import typer

from slipsweep.activity import doing
from slipsweep.cli.inspecting import describe_counts
from slipsweep.cli.options import (
    AsJson,
    DataFile,
    Device,
    Overwrite,
    Precision,
    Set,
    StudyFile,
    read_study,
)
from slipsweep.cli.progress import Progress
from slipsweep.cli.terminal import print_table
from slipsweep.errors import StudyError, noting_warnings, warn


def run(
    file: StudyFile,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="DIR", help="Results folder.")],
    data: DataFile = None,
    device: Device = None,
    precision: Precision = "float64",
    overwrite: Overwrite = False,
    shard: Annotated[str | None, typer.Option(metavar="I/N", help="Compute share I of N.")] = None,
    workers: Annotated[
        int | None, typer.Option(metavar="N", help="Start a local Dask cluster.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Join a Dask cluster.")
    ] = None,
    changes: Set = None,
) -> None:
    """Sweep a study into Parquet. The same command carries on a stopped run."""
    from slipsweep.study.lookup.extracts import running_into

    with running_into(output, overwrite):
        study = read_study(file, changes, data)
    from slipsweep.engine.running.failures import first_failures
    from slipsweep.engine.running.sweep import sweep

    progress = Progress()
    with doing("solving", progress.describe):
        done = sweep(
            study,
            output,
            device=device,
            precision=precision,
            overwrite=overwrite,
            shard=shard,
            workers=workers,
            scheduler=scheduler,
            progress=progress.begin,
        )
    if done.computed:
        print(progress.describe(), file=sys.stderr)
    earlier = sum(done.counts.values()) - done.computed
    print(
        f"{done.computed:,} rows in {done.seconds:.1f} s"
        + f", {earlier:,} already there" * (earlier > 0)
    )
    print(describe_counts(done.counts, done.stored))
    for number, status, why in first_failures(study, output, device, precision):
        print(f"Row {number:,} is the first that is {status}: {why}")
    if done.complete and not done.stored:
        warn("no row passed the filter, so the results are empty. Loosen it.")
    print(
        f"Results are in {done.path / 'data'}"
        + ", but other shards are to come" * (not done.complete)
    )


def solve(
    file: StudyFile,
    row: Annotated[int | None, typer.Option(help="The row of a sweep, from 0.")] = None,
    as_json: AsJson = False,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the beam and its diagrams.")
    ] = None,
    device: Device = None,
    case: Annotated[
        str | None, typer.Option("--case", metavar="NAME", help="The case that --plot draws.")
    ] = None,
    changes: Set = None,
    sheet: Annotated[
        Path | None, typer.Option(metavar="FILE.html", help="Write a calculation sheet for A4.")
    ] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Let --sheet replace a file that is not ours.")
    ] = False,
) -> None:
    """Solve one beam and show its outputs."""
    with noting_warnings() as warned:
        study = read_study(file, changes)
    from slipsweep.engine.solving.reasons import reason
    from slipsweep.engine.solving.single import fields_of_row, solve_row
    from slipsweep.report.display import column_unit, inputs_of, number, size_of_value
    from slipsweep.study.layups.rows import layup_of_row
    from slipsweep.study.truth import require_drawn_case

    layup = layup_of_row(study, row or 0)
    require_drawn_case(layup, case)
    if case and not plot:
        cause = "is for --plot, and a sheet has every case" if sheet else "chooses what is drawn"
        raise StudyError(f"{cause}. Add --plot FILE, or leave this out.", "--case")
    if overwrite and not sheet:
        raise StudyError("is for --sheet. Add that, or leave this out.", "--overwrite")
    if sheet:
        from slipsweep.report.calculation.whole import calculation_sheet
        from slipsweep.report.page.target import check_target, write_whole

        check_target(sheet, overwrite, "--sheet sheet.html")
    if plot:
        from slipsweep.report.figures import check_picture, save
        from slipsweep.report.row import draw_row

        check_picture(plot)
        if layup.structure is None and not layup.outputs_on_curves:
            raise StudyError("there is no beam to draw. Leave out --plot.", "beam", file)
    found = solve_row(study, row or 0, device)
    if row is None and study.rows > 1:
        print(f"This is row 0 of {study.rows:,}. Choose another with --row.", file=sys.stderr)
    why = reason(study, row or 0, found["status"], device) if found["status"] != "ok" else None
    numbers = {name: size_of_value(x) for name, x in found.items()}
    numbers |= {
        name: own.names.index(found[name])
        for name, own in study.texts.items()
        if found[name] is not None
    }
    if as_json:
        print(json.dumps({**found, "reason": why} | found if why else found, indent=2))
    else:
        units = {name: column_unit(study, name, numbers[name]) for name in study.columns[1:-1]}
        lines = [(name, number(found[name], unit), unit.text) for name, unit in units.items()]
        print_table(["name", "value", "unit"], [*lines, ("status", found["status"], "")], [1])
        if why:
            print(f"reason: {why}")
    if sheet:
        write_whole(sheet, calculation_sheet(study, found, why, warned, device))
        print(f"The sheet is in {sheet}", file=sys.stderr)
    if plot and found["status"] != "ok":
        warn(f"the beam is {found['status']}, so {plot} was not drawn.")
    elif plot:
        title = file.name + (f", row {row or 0}" if study.rows > 1 else "")
        values = inputs_of(study, found)
        fields = fields_of_row(layup, values, device, case) if study.structure else None
        save(draw_row(layup, values, fields, title, case, found), plot)
