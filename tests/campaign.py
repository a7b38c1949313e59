"""Made-up readings for the bundled campaign's two tests."""

import tomllib

import numpy as np
import pandas as pd

from four_point import TRUE, per_newton
from support import CONFIGS

PUSHES, LOADS = np.linspace(1, 6, 8), np.linspace(4, 40, 10)  # kN


def study(name, grouped=None, **unknowns):
    """A bundled study as a dict with no file, and with other keys for its unknowns."""
    tables = tomllib.loads((CONFIGS / f"campaign-{name}.toml").read_text())
    del tables["data"]["file"]
    if grouped is not None:
        tables["data"] = {"group_by": "specimen"} if grouped else {}
    for key, entry in unknowns.items():
        own = tables["parameters"].get(key, {})
        tables["parameters"][key] = {"fit": own.get("fit")} | entry
    return tables


def series(random, count, cov=0.15, mean=TRUE[0]):
    spread = np.sqrt(np.log1p(cov**2))
    return mean * np.exp(spread * random.normal(size=count) - spread**2 / 2)


def _frame(loads, names, readings):
    labels = np.repeat([f"P{i + 1}" for i in range(len(readings))], len(loads))
    columns = np.tile(loads, len(readings)), readings.ravel()
    return pd.DataFrame({"specimen": labels, **dict(zip(names, columns, strict=True))})


def push_outs(random, K, noise=0.004):
    slips = 1e6 * PUSHES / np.reshape(K, (-1, 1))
    return _frame(PUSHES, ["load [kN]", "slip [mm]"], random.normal(slips, noise))


def beams(random, K=TRUE[0], E=TRUE[1], noise=0.05):
    sags = 1e6 * LOADS * np.reshape(per_newton(np.asarray(K), E)[1], (-1, 1))
    return _frame(LOADS, ["F [kN]", "w [mm]"], random.normal(sags, noise))
