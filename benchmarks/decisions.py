"""What span tables, Pareto fronts and reports cost, beside the plain sweep."""

import re
import shutil
from pathlib import Path
from typing import Any

import slipsweep
from harness import SWEEPS, Ratio, agree, in_turn, process, rates, times
from slipsweep.engine.plan import Plan
from slipsweep.engine.solving.bench import bench
from slipsweep.engine.solving.solver import Solver

STUDY = SWEEPS / "beam-column.toml"


def span_table(scratch: Path, facts: dict[str, Any]) -> list[Ratio]:
    """The span at which w = L / 300, from a bracket whose long end has often buckled."""
    root = 'L = { solve = ["1 m", "12 m"], zero = "= w - L / 300" }'
    (scratch / "spans.toml").write_text(re.sub("(?m)^L = .*", root, STUDY.read_text()))
    studies = {"plain": slipsweep.load(STUDY), "solved": slipsweep.load(scratch / "spans.toml")}
    found = next(Solver(Plan(studies["solved"])).chunks(range(4096))).values
    facts["difference"] = agree(found["w"], found["L"] / 300, 1e-8)
    rate = in_turn({n: lambda s=s: bench(s)["rows_per_second"] for n, s in studies.items()})
    return [rates("span-table rows: plain rows", rate["solved"], rate["plain"], 1 / 12)]


def explore(scratch: Path, facts: dict[str, Any]) -> list[Ratio]:
    out = scratch / "out"
    commands = {
        "sweep": ["run", STUDY, "-o", out],
        "pareto": ["pareto", out, "--min", "w", "--min", "h2", "--max", "L"],
        "report": ["report", out, "-o", scratch / "report.html"],
    }

    def timed(name: str) -> float:
        if name == "sweep":
            shutil.rmtree(out, ignore_errors=True)
        elapsed, facts[f"{name}_megabytes"] = process("-m", "slipsweep", *commands[name])
        return elapsed

    found = in_turn({name: lambda name=name: timed(name) for name in commands})
    return [times(f"{n}: the sweep", found[n], found["sweep"], 1 / 3) for n in ("pareto", "report")]
