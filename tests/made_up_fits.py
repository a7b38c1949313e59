"""Folders of fits whose draws are made up, so that their distributions are known."""

import json

import numpy as np
import pandas as pd
from scipy import special

from slipsweep.store.frames import write_frame

COUNT = 4000
SI, SHOWN = {"K": "N/m", "E": "Pa", "P": "N"}, {"K": "kN/mm", "E": "GPa", "P": "kN"}


def normals(columns, seed=0):
    """Each column has the exact quantiles of a standard normal number, in its own order."""
    random, exact = np.random.default_rng(seed), special.ndtri((np.arange(COUNT) + 0.5) / COUNT)
    return [random.permutation(exact) for _ in range(columns)]


def write_fit(path, kinds, draws=None, values=None, statuses=None, **mark):
    """`draws` are by group and column, `values` by unknown and group, `statuses` by both."""
    path.mkdir(parents=True, exist_ok=True)
    values = values or {n: {g: np.median(x[n]) for g, x in draws.items()} for n in kinds}
    lines = [
        (group, name, value, (statuses or {}).get((name, group), "ok"))
        for name, own in values.items()
        for group, value in own.items()
    ]
    estimates = pd.DataFrame(lines, columns=["group", "parameter", "value", "status"])
    write_frame(estimates, path / "estimates.parquet")
    specimens = pd.DataFrame(values).reset_index(names="group")
    write_frame(specimens, path / "specimens.parquet", SI)
    if draws:
        frames = [pd.DataFrame({"group": group} | own) for group, own in draws.items()]
        write_frame(pd.concat(frames), path / "draws.parquet", SI)
    about = {"units": SHOWN, "unknowns": kinds, "draws": "converged" if draws else "none"}
    about = {key: x for key, x in (about | mark).items() if x is not None}
    (path / "_fit.json").write_text(json.dumps(about))
    return path


def lognormal_pair(path, seed=0, K=28e6, **more):
    """Their logarithms have sds of 0.3 and 0.05, and a correlation of -0.8."""
    a, b = normals(2, seed)
    draws = {"K": K * np.exp(0.3 * a), "E": 12e9 * np.exp(0.05 * (0.6 * b - 0.8 * a))}
    write_fit(path, {"K": "one", "E": "one"}, {"all": draws}, **more)
    return pd.DataFrame(draws)


def drawing(folder, names, count=4096, outputs=None, **keys):
    """A study of formulas, as a dict."""
    entry = {"distribution": "fit", "folder": str(folder)}
    return {
        "parameters": {name: entry | keys.get(name, {}) for name in names},
        "outputs": outputs or {"y": f"= 2 * {names[0]}"},
    } | ({"sampling": {"count": count}} if count else {})
