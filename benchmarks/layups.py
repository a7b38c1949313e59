"""A table of three layups against the same rows as three studies, each run into Parquet."""

import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import slipsweep
from harness import CONFIGS, Ratio, agree, in_turn, seconds, times

PLIES = [3, 5, 7]
SIZES = {
    "t": {"from": "20 mm", "to": "45 mm", "steps": 1000},
    "q": {"from": "2 kPa", "to": "7 kPa", "steps": 1000},
}


def table(plies_first: bool) -> dict[str, Any]:
    study = tomllib.loads((CONFIGS / "clt-spans.toml").read_text("utf-8"))
    others = {name: x for name, x in study["parameters"].items() if name != "plies"} | SIZES
    own = {"plies": PLIES}
    return study | {"parameters": own | others if plies_first else others | own}


def alone(plies: int) -> dict[str, Any]:
    """With no `when`. The plies of the template are all alike."""
    study, count = table(True), (plies + 1) // 2
    del study["parameters"]["plies"]
    layer = {key: x for key, x in study["layers"][0].items() if key != "name"}
    return study | {"layers": [layer] * count, "interfaces": study["interfaces"][:1] * (count - 1)}


def clt_table(scratch: Path, facts: dict[str, Any]) -> list[Ratio]:
    def timed(name: str, studies: list[dict[str, Any]]) -> Callable[[], float]:
        return lambda: seconds(
            lambda: [
                slipsweep.run(study, scratch / f"{name}{i}", overwrite=True)
                for i, study in enumerate(studies)
            ]
        )

    studies = {"first": [table(True)], "last": [table(False)], "apart": list(map(alone, PLIES))}
    sides = {name: timed(name, own) for name, own in studies.items()}
    facts["first_run_seconds"] = {name: side() for name, side in sides.items()}
    found = in_turn(sides)

    def spans(folder: str) -> np.ndarray:
        return slipsweep.read(scratch / folder, ["L"]).L.to_numpy()

    apart = np.array([spans(f"apart{i}") for i in range(len(PLIES))])
    facts["difference"] = max(
        agree(spans("first0"), apart.ravel(), 1e-9), agree(spans("last0"), apart.T.ravel(), 1e-9)
    )
    return [
        times(f"layups, plies as the {x} axis: a study for each", found[x], found["apart"], 1)
        for x in ("first", "last")
    ]
