"""A diagram of many points against rows of one point, in speed and in the wait for its code."""

import tomllib
from functools import partial
from pathlib import Path
from typing import Any

import slipsweep
from harness import SWEEPS, Ratio, first_compile, in_turn, rates, times
from slipsweep.engine.solving.bench import bench
from slipsweep.study.as_text import as_text

BEAMS = ("default-outputs", "two-spans", "continuous-clt", "nailed-beam")
FEW, MANY, MOST_ROWS = 11, 101, 15


def with_diagram(name: str, points: int) -> dict[str, Any]:
    """A sweep whose one output is its deflection, at one place or along the whole beam."""
    study = tomllib.loads((SWEEPS / f"{name}.toml").read_text("utf-8"))
    spans = (
        x[1:] if x.startswith("=") else "{} [{}]".format(*x.split()) for x in study["beam"]["spans"]
    )
    length = " + ".join(spans)
    if points == 1:
        study["parameters"]["x"] = f"= 0.3 * ({length})"
    else:
        study["curves"] = {"x": {"from": 0, "to": f"= {length}", "steps": points}}
    return study | {"outputs": {"w": {"quantity": "deflection", "at": "= x"}}}


def diagrams(scratch: Path, facts: dict[str, Any]) -> list[Ratio]:
    ratios = []
    for name in BEAMS:
        found = in_turn({str(n): partial(_rate, name, n) for n in (1, MANY)})
        one, many = found["1"], found[str(MANY)]
        few, long = (_wait(name, n, scratch / f"{name}-{n}") for n in (FEW, MANY))
        facts[name] = {"rows_for_a_diagram": one / many}
        ratios += [
            rates(f"{name}, {MANY} points: one point", many, one, 1 / MOST_ROWS),
            times(f"{name}, compiling {MANY} points: {FEW}", long, few, 1),
        ]
    return ratios


def _rate(name: str, points: int) -> float:
    return bench(slipsweep.load(with_diagram(name, points)))["rows_per_second"]


def _wait(name: str, points: int, folder: Path) -> float:
    folder.mkdir()
    (folder / "study.toml").write_text(as_text(with_diagram(name, points)), "utf-8")
    return first_compile(folder / "study.toml", folder)
