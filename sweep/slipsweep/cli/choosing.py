"""The commands that choose among stored rows: pareto and export."""

from pathlib import Path
from typing import Annotated

import typer

from slipsweep.cli.options import Fractile, Overwrite, ResultsFolder
from slipsweep.cli.terminal import print_table

MOST_LINES = 40


def _names(options: list[str] | None) -> list[str]:
    """An option may be repeated, or hold several names with commas between them."""
    return [name.strip() for option in options or () for name in option.split(",") if name.strip()]


def _counted(count: int, what: str) -> str:
    return f"{count:,} {what}{'s' * (count != 1)}"


def pareto(
    folder: ResultsFolder,
    minimize: Annotated[
        list[str] | None,
        typer.Option("--min", metavar="COLUMN", help="Lower is better. May be repeated."),
    ] = None,
    maximize: Annotated[
        list[str] | None,
        typer.Option("--max", metavar="COLUMN", help="Higher is better. May be repeated."),
    ] = None,
    by: Annotated[
        list[str] | None,
        typer.Option("--by", metavar="COLUMN", help="A front for each value. May be repeated."),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="FILE", help="The whole front: .parquet (SI), .csv or .xlsx."
        ),
    ] = None,
    overwrite: Overwrite = False,
    fractile: Fractile = None,
) -> None:
    """Show the rows that no other beats, overall or in each group."""
    from slipsweep.explore.fractiles import at_fractile
    from slipsweep.explore.pareto import front
    from slipsweep.report.display import labelled, number
    from slipsweep.report.export import SHEETS, check_target, survey, write_table
    from slipsweep.store.lists import without_lists
    from slipsweep.store.results import Results

    results = Results(folder).require_complete()
    if output:
        check_target(results, output, overwrite, (".parquet", *SHEETS))
    results = at_fractile(results, fractile)
    table = front(results, _names(minimize), _names(maximize), _names(by))
    plain = without_lists(table)
    _, units = survey(results.study, [plain.drop_columns(["row", "status"])])
    lines = (
        [str(row["row"]), *(number(row[name], unit) for name, unit in units.items())]
        for row in plain.slice(0, MOST_LINES).to_pylist()
    )
    header = ["row", *(labelled(name, unit) for name, unit in units.items())]
    print_table(header, lines, range(len(header)))
    subject = "The fronts have" if by else "The front has"
    text = f"{subject} {_counted(len(table), 'row')} of the {results.stored:,} stored."
    if fractile is not None:
        text = f"{subject} {_counted(len(table), 'design')} of {results.stored:,}, by each "
        text += f"output's {fractile:g} fractile."
        if lucky := _names(minimize if fractile < 0.5 else maximize if fractile > 0.5 else None):
            text += f" That is the favourable side of any scatter in {', '.join(lucky)}."
    if len(table) > MOST_LINES:
        text += f" The first {MOST_LINES} are shown{'' if output else '; -o FILE writes all'}."
    print(text)
    if output:
        write_table(results.study, table, output)
        print(f"The {'fronts are' if by else 'front is'} in {output}")


def export(
    folder: ResultsFolder,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="A .csv or .xlsx file.")
    ],
    columns: Annotated[
        list[str] | None,
        typer.Option(metavar="A,B", help="The columns, in order. By default all."),
    ] = None,
    keep: Annotated[
        str | None,
        typer.Option("--filter", metavar="FORMULA", help='The rows: "w <= 20 [mm]".'),
    ] = None,
    pivot: Annotated[
        str | None,
        typer.Option(metavar="ROWS,COLUMNS,VALUE", help="One value against two parameters."),
    ] = None,
    si: Annotated[bool, typer.Option("--si", help="SI, in place of the study's units.")] = False,
    overwrite: Overwrite = False,
    fractile: Fractile = None,
    long: Annotated[
        str | None, typer.Option(metavar="CURVE", help="A line for each point of this curve.")
    ] = None,
) -> None:
    """Write chosen rows and columns, or a span table, for a spreadsheet."""
    from slipsweep.explore.fractiles import at_fractile
    from slipsweep.report.export import export as write
    from slipsweep.store.results import Results

    height, width = write(
        at_fractile(Results(folder).require_complete(), fractile),
        output,
        _names(columns) if columns else None,
        keep=keep,
        pivot=None if pivot is None else _names([pivot]),
        si=si,
        overwrite=overwrite,
        long=long,
    )
    print(f"Wrote {_counted(height, 'row')} and {_counted(width, 'column')} to {output}")
