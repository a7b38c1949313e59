"""Arguments that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import slipsweep
from slipsweep.activity import doing
from slipsweep.errors import StudyError, quoted

if TYPE_CHECKING:
    from slipsweep.study.study import Study

StudyFile = Annotated[Path, typer.Argument(metavar="STUDY", help="The study file.")]
Device = Annotated[
    str | None, typer.Option(help="cpu, gpu or gpu:N. By default a GPU if there is one.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON, in SI.")]
Overwrite = Annotated[
    bool, typer.Option("--overwrite", help="Replace what an earlier command wrote there.")
]
ResultsFolder = Annotated[Path, typer.Argument(metavar="DIR", help="The folder of results.")]
Fractile = Annotated[
    float | None,
    typer.Option(
        metavar="SHARE", help="Of a sampled study: each design, with this fractile of each output."
    ),
]
Precision = Annotated[str, typer.Option(help="float64, or float32 for a GPU with slow float64.")]
DataFile = Annotated[
    Path | None, typer.Option(metavar="FILE", help="A table, in place of that in [data].")
]
Sheet = Annotated[str | None, typer.Option(help="A workbook's sheet: name or number.")]
DecimalMark = Annotated[str | None, typer.Option(help='The decimal mark: "." or ",".')]
Delimiter = Annotated[str | None, typer.Option(help="What separates the cells.")]
HeaderLine = Annotated[int | None, typer.Option(help="The line of the column names.")]
Encoding = Annotated[
    str | None, typer.Option(help="Of a text file, such as cp932, where it cannot be told.")
]
Set = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=VALUE", help="Replace a parameter. May be repeated."),
]


def sheet_of(given: str | None) -> str | int | None:
    # A larger number is a name, such as a year or a specimen's.
    return int(given) if given and given.isdecimal() and len(given) < 3 else given


def delimiter_of(given: str | None) -> str | None:
    return "\t" if given == r"\t" else given


@doing("reading")
def read_study(file: Path, changes: list[str] | None, data: Path | None = None) -> "Study":
    return slipsweep.load(file, data, settings(changes))


def settings(given: list[str] | None) -> dict[str, object]:
    """What --set asks for. A value is TOML, but a quantity or a formula needs no quotes."""
    from slipsweep.study.from_file import read_toml

    found = {}
    for entry in given or ():
        name, sign, value = (part.strip() for part in entry.partition("="))
        if not (name and sign and value):
            raise StudyError(f'{quoted(entry)} sets nothing. Write L="6 m" or so.', "--set")
        try:
            read = read_toml(f"value = {value}")
        except StudyError as error:
            if value[0] in "[{\"'":
                raise StudyError(error.message, f"--set {quoted(name)[1:-1]}") from None
            read = {}
        found[name] = read["value"] if len(read) == 1 else value
    return found
