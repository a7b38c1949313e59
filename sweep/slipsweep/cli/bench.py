"""The bench command."""

import json
import math
import sys
from pathlib import Path
from typing import Annotated

import typer

from slipsweep.cli.options import AsJson, Device, Precision, Set, read_study
from slipsweep.cli.terminal import print_table
from slipsweep.errors import StudyError


def bench(
    file: Annotated[
        Path | None, typer.Argument(metavar="[STUDY]", help="Without one, a fixed suite is run.")
    ] = None,
    as_json: AsJson = False,
    device: Device = None,
    precision: Precision = "float64",
    changes: Set = None,
) -> None:
    """Measure this machine's speed: of one study's solver, or of a suite that takes a minute."""
    if file is None and changes:
        raise StudyError("changes a study. Name one, or leave this out.", "--set")
    if file is None:
        return _suite(as_json, device, precision)
    study = read_study(file, changes)
    from slipsweep.engine.solving.bench import bench

    found = bench(study, device, precision=precision)
    if as_json:
        print(json.dumps(found, indent=2))
    else:
        print(f"{found['rows_per_second']:,.0f} rows/s on {found['device']}, by {found['method']}")
        print(f"compiled in {found['compile_seconds']:.2f} s")
    return None


def _suite(as_json: bool, device: str | None, precision: str) -> None:
    from slipsweep.cli.suite import machine, run_suite
    from slipsweep.compiler import backend

    results, about = [], machine()
    for result in run_suite(device, precision):
        print(f"{result['job']} on {result['device']} is done", file=sys.stderr)
        results.append(result)
    if as_json:
        # JSON has no infinity, which stands for rows whose statuses differ.
        for result in (x for x in results if not math.isfinite(x["difference_from_cpu"])):
            result["difference_from_cpu"] = None
        print(
            json.dumps(
                about | {"precision": precision, "backend": backend.name(), "results": results},
                indent=2,
            )
        )
        return
    print(f"{about['processor']}, {about['cores']} cores; {about['system']}")
    print(", ".join(f"{name} {version}" for name, version in about["versions"].items()))
    lines = [
        [
            f"{x['device']} ({x['kind']})",
            x["job"],
            f"{x['rows_per_second']:,.0f}",
            f"{x['compile_seconds']:.1f}",
            f"{x['difference_from_cpu']:.1g}",
        ]
        for x in results
    ]
    print_table(["device", "job", "rows/s", "compile, s", "from the CPU"], lines, [2, 3, 4])
