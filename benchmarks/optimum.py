"""The least carbon of composite-floor, against SciPy's SLSQP row by row.

SLSQP calls the same beam, compiled by us, with exact slopes. It starts once, from the middle, and
so looks into one valley where we survey them all.
"""

import tomllib
from pathlib import Path
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from scipy.optimize import minimize

import slipsweep
from harness import CONFIGS, Ratio, in_turn, seconds, times

RANGES = {"slab": (0.06, 0.1), "joist": (0.16, 0.56), "spacing": (0.15, 0.6)}
ROWS, PEER_ROWS = 1000, 50


def floor() -> dict[str, Any]:
    study = tomllib.loads((CONFIGS / "composite-floor.toml").read_text("utf-8"))
    study["parameters"] |= {
        "L": {"from": "4 m", "to": "9 m", "steps": ROWS},
        "timber": {"catalogue": "materials", "choose": ["GL24h"]},
        "connector": {"catalogue": str(CONFIGS / "composite-floor.csv"), "choose": "example plate"},
        **{name: {"optimize": [f"{x} m" for x in ends]} for name, ends in RANGES.items()},
    }
    del study["filter"]
    return study | {"optimize": {"minimize": "= carbon"}}


def optima(scratch: Path, facts: dict[str, Any]) -> list[Ratio]:
    study, checks = slipsweep.load(floor()), list(floor()["checks"])
    beam, (low, high) = slipsweep.function(study), np.transpose(list(RANGES.values()))

    def design(u: jax.Array, L: float) -> jax.Array:
        found = beam(L=L, **dict(zip(RANGES, low * (high / low) ** u, strict=True)))
        return jnp.array([found["carbon"] / 50, *(1 - found[name] for name in checks)])

    both = jax.jit(lambda u, L: jnp.column_stack([design(u, L), jax.jacfwd(design)(u, L)]))

    def slsqp(L: float) -> float:
        known: dict[bytes, np.ndarray] = {}

        def at(u: np.ndarray) -> np.ndarray:
            if (key := u.tobytes()) not in known:
                known[key] = np.asarray(both(u, L))
            return known[key]

        limits = {"type": "ineq", "fun": lambda u: at(u)[1:, 0], "jac": lambda u: at(u)[1:, 1:]}
        found = minimize(
            lambda u: (at(u)[0, 0], at(u)[0, 1:].copy()),
            np.full(len(RANGES), 0.5),
            method="SLSQP",
            jac=True,
            bounds=[(0, 1)] * len(RANGES),
            constraints=limits,
            options={"ftol": 1e-8},
        )
        return 50 * found.fun if found.success else np.nan

    def peer() -> list[float]:
        with jax.enable_x64(True):
            return list(map(slsqp, rows.L))

    facts["first_seconds"] = seconds(lambda: slipsweep.evaluate(study))
    ours = slipsweep.evaluate(study)
    rows = ours.iloc[:: ROWS // PEER_ROWS]
    excess = rows.carbon / peer() - 1
    facts["statuses"] = ours.status.value_counts().to_dict()
    facts["excess"] = [float(excess.min()), float(excess.max())]
    assert excess.notna().sum() > PEER_ROWS / 2 and excess.max() < 1e-6
    spent = in_turn(
        {
            "ours": lambda: seconds(lambda: slipsweep.evaluate(study)),
            "peer": lambda: seconds(peer) * ROWS / PEER_ROWS,
        }
    )
    return [times("1,000 optima: SLSQP", spent["ours"], spent["peer"], 30)]
