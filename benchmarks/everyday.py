"""sweeps/floor.toml and sweeps/default-outputs.toml against formulas written for each alone."""

from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

import slipsweep
from harness import SWEEPS, Ratio, agree, first_compile, in_turn, process, rate, rates
from peers import floors as peer
from slipsweep.engine.solving.bench import bench


def floor(scratch: Path, facts: dict[str, Any]) -> list[Ratio]:
    return _compare("floor", 0, scratch, facts)


def default_outputs(scratch: Path, facts: dict[str, Any]) -> list[Ratio]:
    return _compare("default-outputs", 1, scratch, facts)


def _compare(name: str, loop: int, scratch: Path, facts: dict[str, Any]) -> list[Ratio]:
    """The peers get their inputs ready made, and NumPy the batch size that suits it best."""
    file = SWEEPS / f"{name}.toml"
    facts["process_seconds"], facts["megabytes"] = process(
        "-m", "slipsweep", "run", file, "-o", scratch / "ours"
    )
    facts["compile_seconds"] = first_compile(file, scratch)
    study, frame = slipsweep.load(file), slipsweep.read(scratch / "ours")
    inputs = [frame[name].to_numpy().copy() for name in study.axes]
    ours = frame[list(study.outputs)].to_numpy().T

    def numpy(size: int) -> float:
        batch = [column[:size].copy() for column in inputs]
        return rate(lambda: peer.floor(*batch), size, 0.3)

    sides = {"ours": lambda: bench(study)["rows_per_second"]}
    if name == "floor":
        agree(ours, peer.floor(*inputs), 1e-9)
        sides["NumPy"] = lambda: max(numpy(1 << n) for n in (10, 12, 14))
    if find_spec("numba"):
        many, out = peer.with_numba()[loop], np.empty(ours.shape)
        many(*inputs, out)
        # A search this simple misses some peaks, which is reported and not held against it.
        facts["peer_rows_off_by_1e-6"] = int(np.any(np.abs(out / ours - 1) > 1e-6, axis=0).sum())
        facts["difference"] = agree(ours, out, 1e-2)
        assert np.all(out <= ours * (1 + 1e-9)), "the peer found a higher peak"
        sides["parallel Numba"] = lambda: rate(lambda: many(*inputs, out), len(frame))
    else:
        print("Numba is not installed, so that comparison is skipped.")
    found = in_turn(sides)
    fastest = found.pop("ours")
    return [rates(f"{name}: {other}", fastest, found[other], 1) for other in found]
