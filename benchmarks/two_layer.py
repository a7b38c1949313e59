"""sweeps/beam-column.toml against NumPy, Numba and a pandas script."""

import shutil
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow.parquet as pq

import slipsweep
from harness import HERE, SWEEPS, Ratio, agree, first_compile, in_turn, process, rate, rates, times
from peers import beam_column as peer
from slipsweep.engine.plan import Plan
from slipsweep.engine.solving.bench import bench
from slipsweep.engine.solving.solver import Solver

STUDY = SWEEPS / "beam-column.toml"


def solver(scratch: Path, facts: dict[str, Any]) -> list[Ratio]:
    """The peers get their inputs ready made, and NumPy the batch size that suits it best."""
    study = slipsweep.load(STUDY)
    inputs = peer.rows(np.arange(0, study.rows, 31))

    def numpy(size: int) -> float:
        batch = [column[:size].copy() for column in inputs]
        return rate(lambda: peer.formula(*batch), size, 0.5)

    by_size = {size: numpy(size) for size in (1 << n for n in range(6, 21, 2))}
    facts["numpy_by_batch"] = by_size
    facts["ours_by_batch"] = {n: bench(study, None, 0.3, n)["rows_per_second"] for n in by_size}
    facts["float32_rows_per_second"] = bench(study, precision="float32")["rows_per_second"]
    facts["compile_seconds"] = first_compile(STUDY, scratch)
    (ours,) = Solver(Plan(study)).chunks(range(1 << 16))
    agree([ours.values[n] for n in peer.OUTPUTS[:3]], peer.formula(*peer.rows(ours.rows))[:3], 1e-9)
    sides = {
        "ours": lambda: bench(study)["rows_per_second"],
        "NumPy": lambda: numpy(max(by_size, key=by_size.__getitem__)),
    }
    if find_spec("numba"):
        many, out = peer.with_numba(), np.empty((4, len(inputs[0])))
        many(*inputs, out)
        agree(out[:3], peer.formula(*inputs)[:3], 1e-9)
        sides["parallel Numba"] = lambda: rate(lambda: many(*inputs, out), out.shape[1])
    else:
        print("Numba is not installed, so that comparison is skipped.")
    found = in_turn(sides)
    fastest, targets = found.pop("ours"), {"NumPy": 8, "parallel Numba": 3}
    return [rates(f"two layers: {name}", fastest, found[name], targets[name]) for name in found]


def whole_process(scratch: Path, facts: dict[str, Any]) -> list[Ratio]:
    folder, file = scratch / "ours", scratch / "peer.parquet"

    def ours(study: Path = STUDY, key: str = "megabytes", **environment: str) -> float:
        shutil.rmtree(folder, ignore_errors=True)
        elapsed, facts[key] = process("-m", "slipsweep", "run", study, "-o", folder, **environment)
        return elapsed

    def script() -> float:
        file.unlink(missing_ok=True)
        elapsed, facts["script_megabytes"] = process(HERE / "peers/beam_column.py", file)
        return elapsed

    ours()
    facts["first_run_seconds"] = ours(key="first_run_megabytes", SLIPSWEEP_CACHE=str(scratch / "c"))
    found = in_turn({"ours": ours, "script": script})
    for name in peer.OUTPUTS:
        a, b = (
            pq.read_table(at, columns=[name])[name].to_numpy() for at in (folder / "data", file)
        )
        # The joist's force passes through zero, so the difference is set against the largest.
        agree(1 + (a - b) / np.abs(b).max(), 1, 1e-9)
    larger = scratch / "ten-times.toml"
    larger.write_text(STUDY.read_text().replace("steps = 32", "steps = 320", 1))
    ours(larger, "ten_times_megabytes")
    return [times("file to Parquet: NumPy and pandas", found["ours"], found["script"], 6)]
