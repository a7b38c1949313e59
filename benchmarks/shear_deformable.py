"""sweeps/timoshenko.toml against batched NumPy that sums the paper's series to six digits."""

from pathlib import Path
from typing import Any

import numpy as np

import slipsweep
from harness import SWEEPS, Ratio, agree, first_compile, in_turn, process, rate, rates
from peers import timoshenko as peer
from slipsweep.engine.solving.bench import bench

STUDY = SWEEPS / "timoshenko.toml"


def solver(scratch: Path, facts: dict[str, Any]) -> list[Ratio]:
    """The peer gets the fewest modes that hold 1e-6 on a sample, and its best batch size."""
    facts["process_seconds"], facts["megabytes"] = process(
        "-m", "slipsweep", "run", STUDY, "-o", scratch / "ours"
    )
    sample = slipsweep.read(scratch / "ours").sample(2048, random_state=0)
    inputs, ours = (sample[n].to_numpy().T for n in (["L", "h1", "h2", "k"], ["w", "slip", "f1"]))
    modes = next(
        n for n in range(4, 500, 2) if np.abs(peer.solve(*inputs, n) / ours - 1).max() < 1e-6
    )
    facts["peer_modes"], facts["difference"] = modes, agree(ours, peer.solve(*inputs, modes), 1e-6)

    def numpy() -> float:
        sizes = (32, 128, 512, 2048)
        return max(rate(lambda n=n: peer.solve(*inputs[:, :n], modes), n, 0.2) for n in sizes)

    facts["compile_seconds"] = first_compile(STUDY, scratch)
    study = slipsweep.load(STUDY)
    found = in_turn({"ours": lambda: bench(study)["rows_per_second"], "peer": numpy})
    return [rates("Timoshenko: batched NumPy", found["ours"], found["peer"], 50)]
