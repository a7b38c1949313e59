"""What safe storage costs, a billion rows, and the cost of a cluster's task."""

import shutil
from pathlib import Path
from typing import Any

import slipsweep
from harness import SWEEPS, Ratio, in_turn, process, rates, seconds, times
from slipsweep.engine.plan import Plan
from slipsweep.engine.running import cluster
from slipsweep.engine.solving.solver import Solver
from slipsweep.engine.threads import for_each
from slipsweep.store.columns import schema_of
from slipsweep.store.parts import PartWriter

STUDY = SWEEPS / "beam-column.toml"


def safety(scratch: Path, facts: dict[str, Any]) -> list[Ratio]:
    """A real run against the same solver and writer with no lock, checksum, receipt or rename."""
    study, out = slipsweep.load(STUDY), scratch / "out"
    size = Plan(study).part_rows

    def bare() -> None:
        solver = Solver(Plan(study))
        out.mkdir()

        def write(start: int, _: object) -> None:
            with PartWriter(out / f"{start}.parquet", schema_of(study), study.axes) as writer:
                for chunk in solver.chunks(range(start, start + size)):
                    writer.write(chunk)
                    del chunk

        for_each(range(0, study.rows, size), write)

    def fresh(work: Any) -> float:
        shutil.rmtree(out, ignore_errors=True)
        return seconds(work)

    found = in_turn(
        {"safe": lambda: fresh(lambda: slipsweep.run(study, out)), "bare": lambda: fresh(bare)}, 7
    )
    return [times("safe writes: bare writes", found["safe"], found["bare"], 1 / 1.1)]


def billion(scratch: Path, facts: dict[str, Any]) -> list[Ratio]:
    """One output is kept, for the disk's sake. Rates are of whole processes."""
    text = STUDY.read_text().partition("[outputs]")[0]
    text += '[outputs]\nw = { quantity = "deflection", at = "= L / 2" }\n'
    found = {}
    for name, steps in (("warm-up", 32), ("small", 32), ("billion", 1000)):
        (scratch / "study.toml").write_text(text.replace("steps = 32", f"steps = {steps}", 1))
        elapsed, facts[f"{name}_megabytes"] = process(
            "-m", "slipsweep", "run", scratch / "study.toml", "-o", scratch / "out"
        )
        found[name] = steps * 32**4 / elapsed
        shutil.rmtree(scratch / "out")
    return [rates("a billion rows: 33.5 million", found["billion"], found["small"], 0.9)]


def tasks(scratch: Path, facts: dict[str, Any]) -> list[Ratio]:
    """The time of a part on one worker, and of a task that does nothing."""
    try:
        with cluster.connect(1, None) as client:
            study, address = slipsweep.load(STUDY), client.scheduler.address
            for _ in range(2):
                summary = slipsweep.run(study, scratch / "out", scheduler=address, overwrite=True)
            facts["seconds_per_part"] = summary.seconds * Plan(study).part_rows / study.rows
            empty = seconds(lambda: [client.submit(abs, i).result() for i in range(200)])
            facts["seconds_per_empty_task"] = empty / 200
    except slipsweep.StudyError:
        print("Dask is not installed, so the cost of a task is skipped.")
    return []
