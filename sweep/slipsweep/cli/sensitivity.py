"""The sensitivity command."""

from typing import Annotated

import typer

import slipsweep
from slipsweep.cli.options import AsJson, Device, Set, StudyFile, read_study
from slipsweep.cli.terminal import print_table


def sensitivity(
    file: StudyFile,
    count: Annotated[int | None, typer.Option(help="Points in the design.")] = None,
    as_json: AsJson = False,
    device: Device = None,
    changes: Set = None,
) -> None:
    """Show which parameters matter most to each output, as Sobol indices."""
    study = read_study(file, changes)
    found = slipsweep.sensitivity(study, count=count, device=device)
    if as_json:
        print(found.to_json(orient="records", indent=2))
        return
    lines = [
        [output, name, f"{first:.3f}", f"{a:.3f} to {b:.3f}", f"{total:.3f}", f"{c:.3f} to {d:.3f}"]
        for output, name, first, total, a, b, c, d, _ in found.dropna().to_numpy()
    ]
    print_table(["output", "parameter", "first", "95 %", "total", "95 %"], lines, range(2, 6))
