"""One side of a comparison with the release: whichever slipsweep is first on the path.

It compiles one study, saves a sample of its rows, and prints where the package is. Then it answers
each line of input with one measurement, as JSON. So it may use only what the release has too.
"""

import json
import sys

import numpy as np

import slipsweep
from slipkernels import Status

try:
    from slipsweep.engine.plan import Plan
    from slipsweep.engine.solving.bench import bench
    from slipsweep.engine.solving.solver import Solver
except ImportError:  # in the release
    from slipsweep.engine.bench import bench
    from slipsweep.engine.solver import Solver

    def Plan(study):
        return study


PLACES, ROWS = 8, 64
SECONDS = 1.0


def sample(solver: Solver, rows: int) -> dict[str, np.ndarray]:
    """Runs of rows from all over the sweep."""
    count = min(ROWS, rows)
    pieces = [
        # Copies, since the next chunk reuses the memory.
        {name: np.array(x) for name, x in (chunk.values | {"status": chunk.status}).items()}
        for start in np.unique(np.linspace(0, rows - count, PLACES).astype(int)).tolist()
        for chunk in solver.chunks(range(start, start + count))
    ]
    found = {name: np.concatenate([piece[name] for piece in pieces]) for name in pieces[0]}
    # The code of a row that the filter drops follows the last status, and so differs by release.
    return found | {"status": np.where(found["status"] == len(Status), -1, found["status"])}


def main(file: str, target: str) -> None:
    study = slipsweep.load(file)
    solver = Solver(Plan(study), "cpu", list(study.outputs), tuned=True)
    np.savez(target, **sample(solver, study.rows))
    first = {"package": slipsweep.__file__, "compile_seconds": solver.compile_seconds}
    print(json.dumps(first), flush=True)
    for _ in sys.stdin:
        print(json.dumps(bench(study, "cpu", SECONDS)), flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
