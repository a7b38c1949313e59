"""How long a user waits for a command, and how that grows with the study. Each is timed once."""

import shutil
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from tempfile import mkdtemp
from typing import Any, NamedTuple

import growth
from harness import CONFIGS, SWEEPS, Ratio, chosen, process, times

ORDINARY_MEGABYTES, LARGE_MEGABYTES = 600, 1500
# One number of each template, and what it is edited to.
EDITS = {
    "composite-floor": ('bay = "625 mm"', 'bay = "600 mm"'),
    "clt-floor": ('G_roll = "50 MPa"', 'G_roll = "65 MPa"'),
    "steel-girder": ('slab = "130 mm"', 'slab = "140 mm"'),
    "glass-roof": ('f_gust = "25 MPa"', 'f_gust = "28 MPa"'),
    "connector-spans": ('value = "2.5 kN/m"', 'value = "3 kN/m"'),
}
# A kind of study, and the count that is then made ten times as large.
TENFOLD: dict[str, tuple[Callable[[int], str], int]] = {
    "cases": (growth.cases, 4),
    "pattern": (growth.pattern, 3),
    "layers": (growth.layers, 3),
}


class Run(NamedTuple):
    seconds: float
    first_part: float  # the seconds until it is stored
    megabytes: float


def _run(study: Path, scratch: Path, cache: str | None = None) -> Run:
    """By default with an empty cache."""
    out, cache = Path(mkdtemp(dir=scratch)), cache or mkdtemp(dir=scratch)
    began = time.time()
    seconds, megabytes = process("-m", "slipsweep", "run", study, "-o", out, SLIPSWEEP_CACHE=cache)
    first = min(receipt.stat().st_mtime for receipt in out.glob("_receipts/*"))
    shutil.rmtree(out)
    return Run(seconds, first - began, megabytes)


def _written(text: str, scratch: Path) -> Path:
    study = Path(mkdtemp(dir=scratch), "study.toml")
    study.write_text(text, "utf-8")
    return study


def _memory(name: str, run: Run, most: float) -> Ratio:
    return Ratio(f"{name}: its memory's limit", run.megabytes, most, "MB", most / run.megabytes, 1)


def _refurbishment(floor: Run, scratch: Path, facts: dict[str, Any]) -> list[Ratio]:
    run = _run(SWEEPS / "refurbishment.toml", scratch)
    facts["refurbishment"] = run._asdict()
    return [
        times("refurbishment, cold: floor", run.seconds, floor.seconds, 1 / 5),
        _memory("refurbishment", run, ORDINARY_MEGABYTES),
    ]


def _template(name: str, scratch: Path, facts: dict[str, Any]) -> list[Ratio]:
    # With the tables that lie beside it.
    study = shutil.copytree(CONFIGS, scratch / name) / f"{name}.toml"
    text, cache, (old, new) = study.read_text("utf-8"), mkdtemp(dir=scratch), EDITS[name]
    if text.count(old) != 1:
        raise AssertionError(f"{name} must hold {old} once")
    cold, again = _run(study, scratch, cache), _run(study, scratch, cache)
    study.write_text(text.replace(old, new), "utf-8")
    edited = _run(study, scratch, cache)
    facts[name] = {"cold": cold.seconds, "again": again.seconds, "edited": edited.seconds}
    return [
        times(f"{name}, edited: unchanged", edited.seconds, again.seconds, 1 / 1.5),
        _memory(name, cold, ORDINARY_MEGABYTES),
    ]


def _tenfold(name: str, scratch: Path, facts: dict[str, Any]) -> list[Ratio]:
    def first_solve(text: str) -> float:
        command = "-m", "slipsweep", "solve", _written(text, scratch), "--row", 0
        return process(*command, SLIPSWEEP_CACHE=mkdtemp(dir=scratch))[0]

    study, count = TENFOLD[name]
    few, many = first_solve(study(count)), first_solve(study(10 * count))
    facts[name] = {count: few, 10 * count: many}
    return [times(f"first solve, {name} of {10 * count}: of {count}", many, few, 1 / 3)]


def _large(name: str, floor: Run, scratch: Path, facts: dict[str, Any]) -> list[Ratio]:
    study, count = growth.LARGE[name]
    run = _run(_written(study(count), scratch), scratch)
    facts[name] = run._asdict()
    return [
        times(f"{name}, first rows: floor", run.first_part, floor.first_part, 1 / 10),
        _memory(name, run, LARGE_MEGABYTES),
    ]


def compare(scratch: Path, facts: dict[str, Any], only: Sequence[str] = ()) -> list[Ratio]:
    names = chosen(["refurbishment", *EDITS, *TENFOLD, *growth.LARGE], only)
    floor = _run(CONFIGS / "floor.toml", scratch)
    facts["floor"], found = floor._asdict(), [_memory("floor", floor, ORDINARY_MEGABYTES)]
    for name in names:
        if name in EDITS:
            found += _template(name, scratch, facts)
        elif name in TENFOLD:
            found += _tenfold(name, scratch, facts)
        elif name in growth.LARGE:
            found += _large(name, floor, scratch, facts)
        else:
            found += _refurbishment(floor, scratch, facts)
    return found
