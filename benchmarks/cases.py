"""sweeps/floor-life.toml against its own outputs, with a study for each case."""

from pathlib import Path
from typing import Any

import slipsweep
from harness import SWEEPS, Ratio, first_compile, in_turn, rates, times
from slipsweep.engine.solving.bench import bench


def floor_life(scratch: Path, facts: dict[str, Any]) -> list[Ratio]:
    file = SWEEPS / "floor-life.toml"
    study, plain = slipsweep.load(file), slipsweep.load(SWEEPS / "beam-column.toml")
    cases = {name: output.case for name, output in study.outputs.items()}
    apart = [study.only(n for n in cases if cases[n] == case) for case in set(cases.values())]
    found = in_turn(
        {
            "whole": lambda: bench(study)["rows_per_second"],
            "apart": lambda: 1 / sum(1 / bench(x, seconds=1)["rows_per_second"] for x in apart),
            "plain": lambda: bench(plain)["rows_per_second"],
        }
    )
    facts["compile_seconds"] = first_compile(file, scratch)
    usual = first_compile(SWEEPS / "default-outputs.toml", scratch)
    return [
        rates("floor-life: a study for each case", found["whole"], found["apart"], 1),
        rates("floor-life: beam-column", found["whole"], found["plain"], 1 / 150),
        times("floor-life's compile: default-outputs'", facts["compile_seconds"], usual, 1 / 2),
    ]
