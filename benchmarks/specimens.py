"""Fit k for 10,000 simulated specimens, against a loop of SciPy's least_squares."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.optimize import least_squares

import slipsweep
from harness import SWEEPS, Ratio, agree, in_turn, seconds, times
from slipsweep.fitting.judging.intervals import drift, intervals
from slipsweep.fitting.posing.problem import Problem
from slipsweep.fitting.searching.estimate import estimate
from slipsweep.study.from_file import with_readings

STUDY = SWEEPS / "specimens.toml"
SPECIMENS, TIMED = 10_000, 1_000
LOADS = np.linspace(500, 4000, 8)


def deflection(k, F):
    """The textbook formula for the study's beam: EI 150 and 600 kN m^2, a span of 4 m."""
    alpha = np.sqrt(4 * k / 45e6)
    return F * (64 / (48 * 6e5) + 3 / (2 * 6e5 * alpha**2) * (2 - np.tanh(2 * alpha) / alpha))


def simulate(count: int, sigma: float = 5e-5) -> tuple[np.ndarray, pd.DataFrame]:
    random = np.random.default_rng(0)
    k = 10 ** random.uniform(7, 8, count)
    w = deflection(k[:, None], LOADS) + sigma * random.normal(size=(count, len(LOADS)))
    columns = {"id": np.repeat(np.arange(count), len(LOADS)), "F": np.tile(LOADS, count)}
    return k, pd.DataFrame(columns | {"w": w.ravel()})


def scipy_loop(readings: np.ndarray) -> np.ndarray:
    """Its best form: MINPACK with no bounds, on log k, from one good guess."""
    found = [
        least_squares(lambda x, w=w: 1e3 * (deflection(np.exp(x), LOADS) - w), [17.3], method="lm")
        for w in readings
    ]
    return np.exp([result.x[0] for result in found])


def fits(scratch: Path, facts: dict[str, Any]) -> list[Ratio]:
    """Both sides give estimates from readings in memory. SciPy's time is scaled from a tenth."""
    table = simulate(SPECIMENS)[1]
    table.to_parquet(scratch / "readings.parquet")
    readings = table["w"].to_numpy().reshape(SPECIMENS, -1)[:TIMED]
    study = with_readings(slipsweep.load(STUDY), scratch / "readings.parquet")
    problems: list[Problem] = []
    facts["prepare_and_compile_seconds"] = seconds(lambda: problems.append(Problem(study)))
    (problem,) = problems
    with np.errstate(all="ignore"):
        found = estimate(problem)
        ours = problem.scales[0].value(found.best.u[:TIMED, 0])
        facts["difference"] = agree(ours, scipy_loop(readings), 1e-6)
        both = in_turn(
            {
                "ours": lambda: seconds(lambda: estimate(problem)),
                "SciPy": lambda: seconds(lambda: scipy_loop(readings)) * SPECIMENS / TIMED,
                "intervals": lambda: seconds(
                    lambda: intervals(problem, found, drift(problem, found))
                ),
            }
        )
    facts["interval_seconds"] = both["intervals"]
    facts["whole_fit_seconds"] = seconds(lambda: slipsweep.fit(STUDY, scratch / "readings.parquet"))
    ratios = [times("10,000 fits: SciPy least_squares", both["ours"], both["SciPy"], 50)]
    return ratios + _shared(scratch, table, facts)


def _shared(scratch: Path, table: pd.DataFrame, facts: dict[str, Any]) -> list[Ratio]:
    """One more unknown for all the specimens, with a prior: the gauge's zero."""
    zero = 'w0 = { fit = ["-1 mm", "1 mm"], shared = true, prior = { mean = 0, sd = "0.1 mm" } }'
    text = STUDY.read_text().replace("[parameters]", f"[parameters]\n{zero}")
    text = text.replace("[outputs]", '[outputs]\nread = "= w + w0"').replace(
        "w = { col", "read = { col"
    )
    (scratch / "shared.toml").write_text(
        text.replace('unit = "m"', 'unit = "m", sigma = "0.05 mm"')
    )
    study = with_readings(slipsweep.load(scratch / "shared.toml"), scratch / "readings.parquet")
    problem, readings = Problem(study), table["w"].to_numpy().reshape(SPECIMENS, -1)

    def misses(x: np.ndarray) -> np.ndarray:
        fitted = deflection(np.exp(x[1:, None]), LOADS) + 1e-4 * x[0]
        return np.append((fitted - readings).ravel() / 5e-5, x[0])

    own = sparse.kron(sparse.eye(SPECIMENS + 1, SPECIMENS), np.ones((len(LOADS), 1))).tocsr()
    pattern = sparse.hstack([np.ones((readings.size + 1, 1)), own[: readings.size + 1]])

    def joint() -> np.ndarray:
        """Vectorised over all specimens, with the sparsity of the Jacobian and a good guess."""
        start = np.append(0.0, np.full(SPECIMENS, 17.3))
        return least_squares(misses, start, jac_sparsity=pattern, x_scale="jac", ftol=1e-13).x

    with np.errstate(all="ignore"):
        ours = problem.scales[1].value(estimate(problem).best.u[:, 1])
        facts["shared_difference"] = agree(ours, np.exp(joint()[1:]), 1e-4)
        both = in_turn(
            {
                "ours": lambda: seconds(lambda: estimate(problem)),
                "joint": lambda: seconds(joint),
                "loop": lambda: seconds(lambda: scipy_loop(readings[:TIMED])) * SPECIMENS / TIMED,
            }
        )
    return [
        times("with a shared unknown: SciPy's loop without it", both["ours"], both["loop"], 50),
        times("with a shared unknown: one sparse SciPy fit", both["ours"], both["joint"], 1),
    ]
