"""The report command."""

from pathlib import Path
from typing import Annotated

import typer

from slipsweep.cli.options import Fractile, ResultsFolder


def report(
    folder: ResultsFolder,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE.html", help="The page to write.")
    ],
    minimize: Annotated[
        list[str] | None,
        typer.Option("--min", metavar="COLUMN", help="For the front: a column to keep low."),
    ] = None,
    maximize: Annotated[
        list[str] | None,
        typer.Option("--max", metavar="COLUMN", help="For the front: a column to keep high."),
    ] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace a file that slipsweep did not make.")
    ] = False,
    case: Annotated[
        list[str] | None,
        typer.Option("--case", metavar="NAME", help="Draw the beam in this case; may be repeated."),
    ] = None,
    fractile: Fractile = None,
    row: Annotated[
        int | None, typer.Option(metavar="N", help="The row whose beam is drawn, from 0.")
    ] = None,
) -> None:
    """Write one HTML page, which needs no network, for a sweep, a fit or connector tests."""
    from slipsweep.report.page.write import write_page

    write_page(folder, output, minimize or [], maximize or [], overwrite, case or [], fractile, row)
    print(f"The report is in {output}")
