"""The connector command."""

from pathlib import Path
from typing import Annotated

import typer

import slipsweep
from slipsweep.cli.options import (
    DecimalMark,
    Delimiter,
    Encoding,
    HeaderLine,
    Overwrite,
    Sheet,
    delimiter_of,
    sheet_of,
)
from slipsweep.cli.terminal import print_table
from slipsweep.errors import StudyError, quoted

MOST_LINES = 60


def connector(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="The test records.")],
    force: Annotated[str, typer.Option(metavar="COLUMN", help="The force on the specimen.")],
    slip: Annotated[str, typer.Option(metavar="COLUMN", help="The slip.")],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="DIR", help="Folder for the results.")
    ] = None,
    connectors: Annotated[int, typer.Option(metavar="N", help="How many share the force.")] = 1,
    estimate: Annotated[
        str | None, typer.Option(metavar="FORCE", help='F_est of a whole specimen, as "20 kN".')
    ] = None,
    group_by: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="Names the specimens in a file, or _block.")
    ] = None,
    force_unit: Annotated[
        str | None, typer.Option(metavar="UNIT", help="If the file gives none.")
    ] = None,
    slip_unit: Annotated[
        str | None, typer.Option(metavar="UNIT", help="If the file gives none.")
    ] = None,
    sheet: Sheet = None,
    decimal: DecimalMark = None,
    delimiter: Delimiter = None,
    header: HeaderLine = None,
    overwrite: Overwrite = False,
    rules: Annotated[str, typer.Option(help="timber, or steel for studs.")] = "timber",
    encoding: Encoding = None,
) -> None:
    """Slip modulus, strength and ductility from load-slip records."""
    found = slipsweep.connector(
        files,
        force=force,
        slip=slip,
        connectors=connectors,
        estimate=estimate,
        group_by=group_by,
        force_unit=force_unit,
        slip_unit=slip_unit,
        sheet=sheet_of(sheet),
        decimal=decimal,
        delimiter=delimiter_of(delimiter),
        header=header,
        output=output,
        overwrite=overwrite,
        rules=rules,
        encoding=encoding,
    )
    from slipsweep.report.connector import shown, unit_shown

    specimens, series = found.specimens, found.series.set_index("parameter")
    names = list(series.index)
    rows = [["", *map(unit_shown, names)]]
    for row in specimens[:MOST_LINES].to_dict("records"):
        rows.append([quoted(row["group"])[1:-1], *(shown(name, row[name]) for name in names)])
    if len(specimens) > MOST_LINES:
        rows.append([f"... of {len(specimens):,}"])
    if len(specimens) > 1:
        rows += [[], ["count", *map(str, series["count"])]]
        for key in ("mean", "sd", "characteristic"):
            rows.append([key, *(shown(name, series[key][name]) for name in names)])
    print_table(["group", *names], rows, range(1, len(names) + 1))
    if output:
        print(f"Results are in {output}, with a picture of each record")
    if not series["count"].any():
        raise StudyError("no record gives any value. The warnings say why.")
