"""Continuous and nonlinear beams, and a bridge, against one OpenSeesPy process."""

from bisect import bisect_left
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import slipsweep
from harness import SWEEPS, Ratio, agree, first_compile, in_turn, process, rate, rates, seconds
from peers import opensees as peer
from peers import opensees_bridge
from slipsweep.engine.solving.bench import bench

TOLERANCES = {"w": 1e-4, "slip": 1e-4, "f1": 1e-4, "M_support": 1e-3, "stress": 1e-3, "flow": 1e-3}
SAMPLE = 24
FINEST = 512  # Beyond this, round-off outgrows what a finer mesh gains.


def two_spans(scratch: Path, facts: dict[str, Any]) -> list[Ratio]:
    columns = ["L", "h", "k"], ["w", "slip", "M_support"]
    return _compare("two-spans", peer.two_spans, *columns, 200, scratch, facts)


def continuous_clt(scratch: Path, facts: dict[str, Any]) -> list[Ratio]:
    columns = ["L", "ratio", "t"], ["w", "stress", "flow", "f1"]
    return _compare("continuous-clt", peer.continuous_clt, *columns, 1000, scratch, facts)


def nailed_beam(scratch: Path, facts: dict[str, Any]) -> list[Ratio]:
    columns = ["L", "s", "F"], ["w", "slip"]
    return _compare("nailed-beam", peer.nailed_beam, *columns, 20, scratch, facts)


def bridge(scratch: Path, facts: dict[str, Any]) -> list[Ratio]:
    if not _has_peer("bridge"):
        return []
    study = slipsweep.load(SWEEPS / "bridge.toml")
    facts["first_seconds"] = seconds(lambda: slipsweep.run(study, scratch / "ours"))
    found = slipsweep.read(scratch / "ours")
    facts["statuses"] = found.status.value_counts().to_dict()
    sample = found.sample(SAMPLE, random_state=0)
    beams = sample[["L", "ratio", "web", "spacing"]].to_numpy().tolist()

    def opensees() -> list[dict[str, float]]:
        return [opensees_bridge.bridge(*beam) for beam in beams]

    theirs = pd.DataFrame(opensees())
    facts["difference"] = agree(sample[theirs.columns], theirs, 1e-3)
    speeds = in_turn(
        {"ours": lambda: bench(study)["rows_per_second"], "peer": lambda: rate(opensees, SAMPLE)}
    )
    return [rates("Bridge: OpenSeesPy", speeds["ours"], speeds["peer"], 1000)]


def _has_peer(name: str) -> bool:
    try:
        peer.library()
    except (ImportError, RuntimeError) as error:
        # openseespy turns a missing shared library into a RuntimeError.
        print(f"{name}: skipped. It needs openseespy, libblas3 and liblapack3 ({error})")
        return False
    return True


def _compare(
    name: str,
    solve: Callable[..., tuple[float, ...]],
    parameters: list[str],
    outputs: list[str],
    target: float,
    scratch: Path,
    facts: dict[str, Any],
) -> list[Ratio]:
    """The peer gets the coarsest mesh that holds the tolerances on a sample."""
    if not _has_peer(name):
        return []
    file = SWEEPS / f"{name}.toml"
    facts["process_seconds"], facts["megabytes"] = process(
        "-m", "slipsweep", "run", file, "-o", scratch / "ours"
    )
    sample = slipsweep.read(scratch / "ours").sample(SAMPLE, random_state=0)
    beams, ours = sample[parameters].to_numpy().tolist(), sample[outputs].to_numpy()

    def differences(n: int) -> dict[str, float]:
        found, slips = zip(*((solve(*beam, n), peer.largest_slip()) for beam in beams), strict=True)
        scales = np.abs(found)
        if "slip" in outputs:
            scales[:, outputs.index("slip")] = slips
        return dict(zip(outputs, (np.abs(ours - found) / scales).max(axis=0).tolist(), strict=True))

    def agrees(n: int) -> bool:
        return all(error <= TOLERANCES[output] for output, error in differences(n).items())

    enough = 2
    while not agrees(enough):
        if enough >= FINEST:
            raise AssertionError(f"the two sides differ by {differences(enough)} at n = {enough}")
        enough *= 2
    n = bisect_left(range(enough), True, lo=enough // 2, key=agrees)
    facts["peer_mesh"], facts["difference"] = n, differences(n)

    def opensees() -> float:
        return rate(lambda: [solve(*beam, n) for beam in beams], len(beams))

    study = slipsweep.load(file)
    found = in_turn({"ours": lambda: bench(study)["rows_per_second"], "peer": opensees})
    facts["compile_seconds"] = first_compile(file, scratch)
    label = name.replace("-", " ").capitalize()
    return [rates(f"{label}: OpenSeesPy", found["ours"], found["peer"], target)]
