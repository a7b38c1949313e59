"""Reliability indices of composite-floor's joist in bending, against pystra row by row.

pystra calls the same beam, compiled by us. FORM is its quickest way to an index, and SORM its
quickest to one as accurate as ours. `errors` has each one's, in the probability, by a long sample.
"""

import tomllib
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import jax
import numpy as np
from scipy import special, stats

import slipsweep
from harness import CONFIGS, Ratio, in_turn, seconds, times

# The kind, mean and coefficient of variation, in SI.
VARIABLES = {
    "f_m": ("lognormal", 31e6, 0.15),
    "E": ("lognormal", 11.5e9, 0.13),
    "slip_modulus": ("lognormal", 25e6, 0.25),
    "finishes": ("normal", 1.2e3, 0.1),
    "live": ("gumbel", 1.6e3, 0.35),
}
MARGIN = "= 1 - (N_old / 0.8 + 6 * M_old / joist) / (b * joist * 0.8 * f_m)"
ROWS, PEER_ROWS, JUDGED_ROWS, SAMPLES = 1000, 40, 5, 200_000


def floor(random: bool) -> dict[str, Any]:
    """The template with its loads unfactored, and either its index or its bare margin."""
    study = tomllib.loads((CONFIGS / "composite-floor.toml").read_text("utf-8"))
    study["parameters"] = {
        "L": {"from": "6 m", "to": "8 m", "steps": 40},
        "joist": {"from": "200 mm", "to": "260 mm", "steps": ROWS // 40},
        "timber": {"catalogue": "materials", "choose": ["GL24h"]},
        "slab": "80 mm",
        "spacing": "250 mm",
        "K": "= slip_modulus",
        **{name: study["parameters"][name] for name in ("concrete", "bay", "b")},
        **{
            name: {"distribution": kind, "mean": mean, "cov": cov} if random else mean
            for name, (kind, number, cov) in VARIABLES.items()
            for mean in [f"{number} {'N/m' if name == 'slip_modulus' else 'Pa'}"]
        },
    }
    study["layers"][1]["E"] = "= E"
    for load, name in zip(study["loads"][1:3], ("finishes", "live"), strict=True):
        load["value"] = f"= {name}"
    study["cases"] = {name: study["cases"][name] for name in ("sustained", "passing", "final")}
    study["loads"] = [load for load in study["loads"] if load["name"] != "step"]
    middle = {"at": "= L / 2", "case": "final"}
    study["outputs"] = {
        "N_old": {"quantity": "axial_force", **middle},
        "M_old": {"quantity": "moment", "layer": "joist", **middle},
        "margin": MARGIN,
    }
    if random:
        study["outputs"]["beta"] = {"quantity": "reliability_index", "of": "margin"}
    return {name: x for name, x in study.items() if name not in ("checks", "filter", "optimize")}


def by_pystra(margin: Any, L: float, joist: float, second_order: bool) -> tuple[float, np.ndarray]:
    """The index, and the likeliest point of failure in standard normal numbers."""
    import pystra

    kinds = {"lognormal": pystra.Lognormal, "normal": pystra.Normal, "gumbel": pystra.Gumbel}
    model, options = pystra.StochasticModel(), pystra.AnalysisOptions()
    for name, (kind, mean, cov) in VARIABLES.items():
        model.addVariable(kinds[kind](name, mean, mean * cov))
    options.setPrintOutput(False)
    state = pystra.LimitState(lambda **x: np.asarray(margin(L, joist, *map(x.get, VARIABLES))))
    given = {"stochastic_model": model, "limit_state": state, "analysis_options": options}
    form = pystra.Form(**given)
    form.run()
    if not second_order:
        return float(form.getBeta()), form.getDesignPoint()
    sorm = pystra.Sorm(**given, form=form)
    sorm.run()
    return float(np.ravel(sorm.betag_breitung)[0]), form.getDesignPoint()


def sampled(margin: Any, L: float, joist: float, centre: np.ndarray) -> float:
    """The probability by importance sampling with SciPy's distributions, to about 0.5 %."""
    u = centre + np.random.default_rng(0).normal(size=(SAMPLES, len(centre)))
    columns = []
    for (kind, mean, cov), z in zip(VARIABLES.values(), u.T, strict=True):
        scale = mean * cov * 6**0.5 / np.pi
        law = {
            "lognormal": stats.lognorm(np.log1p(cov**2) ** 0.5, scale=mean / np.hypot(1, cov)),
            "normal": stats.norm(mean, mean * cov),
            "gumbel": stats.gumbel_r(mean - np.euler_gamma * scale, scale),
        }[kind]
        columns.append(law.isf(special.ndtr(-z)))
    fails = np.asarray(margin(L, joist, *columns)) < 0
    return float(np.mean(fails * np.exp(centre @ centre / 2 - u @ centre)))


def indices(scratch: Path, facts: dict[str, Any]) -> list[Ratio]:
    if not find_spec("pystra"):
        print("reliability: skipped. It needs pystra.")
        return []
    study, beam = slipsweep.load(floor(True)), slipsweep.function(floor(False))
    names = ["L", "joist", *VARIABLES]
    margin = jax.jit(lambda *x: beam(**dict(zip(names, x, strict=True)))["margin"])
    facts["first_seconds"] = seconds(lambda: slipsweep.evaluate(study))
    ours = slipsweep.evaluate(study)
    assert len(ours) == ROWS and (ours.status == "ok").all()
    rows = ours.iloc[np.linspace(0, ROWS - 1, PEER_ROWS).astype(int)]

    def peer(second_order: bool) -> list[tuple[float, np.ndarray]]:
        with jax.enable_x64(True):
            return [by_pystra(margin, x.L, x.joist, second_order) for x in rows.itertuples()]

    first, judged = peer(False), slice(None, None, PEER_ROWS // JUDGED_ROWS)
    with jax.enable_x64(True):
        pairs = zip(rows[judged].itertuples(), first[judged], strict=True)
        truth = np.array([sampled(margin, x.L, x.joist, np.ravel(u)) for x, (_, u) in pairs])
    found = {"ours": rows.beta, "FORM": [x for x, _ in first], "SORM": [x for x, _ in peer(True)]}
    facts["errors"] = errors = {
        name: float(np.abs(special.ndtr(-np.array(beta)[judged]) / truth - 1).max())
        for name, beta in found.items()
    }
    assert errors["ours"] < 0.1
    spent = in_turn(
        {
            "ours": lambda: seconds(lambda: slipsweep.evaluate(study)),
            "FORM": lambda: seconds(lambda: peer(False)) * ROWS / PEER_ROWS,
            "SORM": lambda: seconds(lambda: peer(True)) * ROWS / PEER_ROWS,
        }
    )
    facts["seconds"], facts["indices"] = spent, list(ours.beta.agg(["min", "max"]))
    return [times("1,000 indices: pystra's SORM", spent["ours"], spent["SORM"], 30)]
