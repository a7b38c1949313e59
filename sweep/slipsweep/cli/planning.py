"""The plan command."""

import json
from typing import Annotated

import typer

from slipsweep.activity import doing
from slipsweep.cli.options import AsJson, DataFile, Device, Set, StudyFile, settings
from slipsweep.cli.terminal import print_table

MOST_LINES = 60


def plan(
    file: StudyFile,
    choose: Annotated[
        int | None, typer.Option(metavar="N", help="Choose the N gauges that tell most.")
    ] = None,
    target: Annotated[
        list[str] | None,
        typer.Option("--for", metavar="NAME", help="Choose for this unknown. May be repeated."),
    ] = None,
    keep: Annotated[
        list[str] | None,
        typer.Option(metavar="OUTPUT", help="A gauge that must be chosen. May be repeated."),
    ] = None,
    as_json: AsJson = False,
    data: DataFile = None,
    device: Device = None,
    changes: Set = None,
) -> None:
    """Before a test: how well its gauges will fix the unknowns, and which to use."""
    from slipsweep.study.from_file import load_planned

    with doing("reading"):
        study = load_planned(file, data, settings(changes))
    from slipsweep.fitting.planning.forecast import plan_study

    found = plan_study(study, choose, target, keep, device)
    if as_json:
        tables = {"errors": found.errors, "gauges": found.gauges}
        records = {
            name: x.astype(object).where(x.notna(), None).to_dict("records")
            for name, x in tables.items()
        }
        print(json.dumps({**records, "notes": found._notes}, indent=2))
        return
    if choose is not None:
        print_table(["gauge", "place"], found._places, [1])
    header, *lines = (line[:-1] for line in found._lines())
    print_table(header, lines[:MOST_LINES], [header.index(x) for x in ("guess", "stderr", "share")])
    if len(lines) > MOST_LINES:
        print(f"... of {len(lines):,}, which --json lists")
    messages = filter(None, found.errors["message"][:MOST_LINES].unique())
    print(*found._notes, *messages, sep="\n")
