"""Timing that both sides of every comparison share."""

import json
import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Collection, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

HERE = Path(__file__).parent
SWEEPS = HERE / "sweeps"
CONFIGS = HERE.parent / "configs"
ROUNDS = 3


class Ratio(NamedTuple):
    """One comparison. `ratio` is above 1 where slipsweep is ahead."""

    name: str
    ours: float
    peer: float
    unit: str
    ratio: float
    target: float


def rates(name: str, ours: float, peer: float, target: float) -> Ratio:
    return Ratio(name, ours, peer, "rows/s", ours / peer, target)


def times(name: str, ours: float, peer: float, target: float) -> Ratio:
    return Ratio(name, ours, peer, "s", peer / ours, target)


def chosen(known: Collection[str], only: Sequence[str]) -> list[str]:
    """The names that were asked for, or else all."""
    if unknown := [name for name in only if name not in known]:
        sys.exit(f"Unknown: {', '.join(unknown)}. Choose from {', '.join(known)}.")
    return list(only or known)


def in_turn(sides: dict[str, Callable[[], float]], rounds: int = ROUNDS) -> dict[str, float]:
    """The median of each side. They take turns, so that a noisy spell hits all alike."""
    found = [{name: measure() for name, measure in sides.items()} for _ in range(rounds)]
    return {name: statistics.median(each[name] for each in found) for name in sides}


def seconds(work: Callable[[], Any]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def rate(work: Callable[[], Any], rows: int, at_least: float = 1.0) -> float:
    spent = [seconds(work)]
    while sum(spent) < at_least:
        spent.append(seconds(work))
    return rows * len(spent) / sum(spent)


def process(*arguments: Any, **environment: str) -> tuple[float, float]:
    """Seconds and peak megabytes of one Python process."""
    command = [sys.executable, HERE / "watch.py", sys.executable, *arguments]
    done = subprocess.run(
        list(map(str, command)), capture_output=True, text=True, env=os.environ | environment
    )
    if done.returncode:
        raise RuntimeError(done.stderr)
    elapsed, megabytes = map(float, done.stdout.split())
    return elapsed, megabytes


def first_compile(study: Path, scratch: Path) -> float:
    """Seconds to trace and compile a study with an empty cache."""
    command = [sys.executable, "-m", "slipsweep", "bench", str(study), "--json"]
    empty = os.environ | {"SLIPSWEEP_CACHE": str(scratch / "empty-cache")}
    done = subprocess.run(command, capture_output=True, check=True, env=empty)
    return json.loads(done.stdout)["compile_seconds"]


def agree(ours: Any, peer: Any, tolerance: float) -> float:
    """The largest relative difference. A comparison of different answers means nothing."""
    error = float(np.max(np.abs(np.asarray(ours) / np.asarray(peer) - 1)))
    if not error <= tolerance:
        raise AssertionError(f"the two sides differ by {error:.1e}, over {tolerance:.0e}")
    return error
