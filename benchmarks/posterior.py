"""Effective draws a second of the four-point test's posterior, against emcee.

emcee gets the beam as a NumPy formula, vectorised over its walkers, with the gauges' scatter ready
made and a start at the answer. Its best number of walkers and kind of move count, and its warming
up does not. Ours does.
"""

import sys
from pathlib import Path
from typing import Any

import numpy as np

import slipsweep
from harness import CONFIGS, HERE, Ratio, agree, in_turn, seconds

WALKERS, EVALUATIONS = (32, 128, 512, 2048), 150_000


def draws(scratch: Path, facts: dict[str, Any]) -> list[Ratio]:
    try:
        import emcee
    except ImportError:
        print("posterior: skipped, since emcee is missing")
        return []
    sys.path.append(str(HERE.parent / "tests"))
    from four_point import GAUGES, per_newton

    study = slipsweep.load(CONFIGS / "four-point.toml")
    fit = slipsweep.fit(study)
    table = fit.residuals.pivot(index="x", columns="output", values="measured")[list(GAUGES)]
    weights = 1 / fit.gauges["scatter"].to_numpy()[:, None]
    # Each gauge's unknown zero takes up its mean.
    loads, readings = table.index.to_numpy(), table.to_numpy().T * weights
    loads, readings = loads - loads.mean(), readings - readings.mean(axis=1, keepdims=True)

    def log_density(logs: np.ndarray) -> np.ndarray:
        misses = (per_newton(*np.exp(logs.T)) * weights)[..., None] * loads - readings[:, None]
        return -np.einsum("gwr,gwr->w", misses, misses) / 2

    ours = np.log(fit.draws[["K", "E"]].to_numpy())

    def peer(walkers: int, move: str) -> float:
        moves = getattr(emcee.moves, move)()
        sampler = emcee.EnsembleSampler(walkers, 2, log_density, vectorize=True, moves=moves)
        steps = max(EVALUATIONS // walkers, 400)
        spent = seconds(lambda: sampler.run_mcmc(ours[:walkers], steps))
        facts["difference"] = agree(ours.std(axis=0), sampler.get_chain(flat=True).std(axis=0), 0.1)
        return walkers * steps / sampler.get_autocorr_time(tol=0).max() / spent

    def own() -> float:
        fit = slipsweep.fit(study)
        return 1 / seconds(lambda: fit.draws) * fit._doubt.sample().effective[0]

    # DEMove lists all pairs of walkers, which is slow for very many.
    choices = [(n, "StretchMove") for n in WALKERS] + [(n, "DEMove") for n in WALKERS[:3]]
    best = max(choices, key=lambda choice: peer(*choice))
    both = in_turn({"ours": own, "emcee": lambda: peer(*best)})
    facts["emcee"], facts["fit_seconds"] = best, seconds(lambda: slipsweep.fit(study))
    ratio = both["ours"] / both["emcee"]
    return [Ratio("posterior: emcee", both["ours"], both["emcee"], "draws/s", ratio, 20)]
