"""Arguments that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

StudyFile = Annotated[Path, typer.Argument(metavar="STUDY", help="The study file.")]
Device = Annotated[
    str | None, typer.Option(help="cpu, gpu or gpu:N. By default a GPU if there is one.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON, in SI.")]
Overwrite = Annotated[
    bool, typer.Option("--overwrite", help="Replace what an earlier command wrote there.")
]
ResultsFolder = Annotated[Path, typer.Argument(metavar="DIR", help="The folder of results.")]
Precision = Annotated[str, typer.Option(help="float64, or float32 for a GPU with slow float64.")]
DataFile = Annotated[
    Path | None, typer.Option(metavar="FILE", help="A table, in place of that in [data].")
]
