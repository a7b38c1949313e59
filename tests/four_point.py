"""Made-up readings of configs/four-point.toml, by Newmark's closed form."""

import numpy as np
import pandas as pd

from support import CONFIGS

TRUE = np.array([28e6, 12.4e9])
STUDY = (
    (CONFIGS / "four-point.toml").read_text().replace('file = "four-point.csv"', 'group_by = "id"')
)
# Each gauge's unit, that unit in SI, and its noise in it.
GAUGES = {
    **dict.fromkeys(["w_left", "w_mid", "w_right"], ("mm", 1e-3, 0.02)),
    **dict.fromkeys(["s_left", "s_right"], ("mm", 1e-3, 0.004)),
    **dict.fromkeys(["e_bottom", "e_top", "e_slab"], ("um/m", 1e-6, 4.0)),
}


def per_newton(K=TRUE[0], E=TRUE[1]):
    EA = 33e9 * 0.6 * 0.07, E * 0.14 * 0.26
    EI, series, arm, k = (
        (EA[0] * 0.07**2 + EA[1] * 0.26**2) / 12,
        1 / (1 / EA[0] + 1 / EA[1]),
        0.165,
        K / 0.2,
    )
    full = EI + series * arm**2
    a, share = np.sqrt(k * full / (series * EI)), series * arm / full
    # The moment less its slipping part, left of the load and at midspan.
    first, middle = (
        0.75 - np.cosh(a) * np.sinh(1.5 * a) / np.cosh(3 * a) / (2 * a),
        1 - np.sinh(2 * a) / np.cosh(3 * a) / (2 * a),
    )
    rigid = 1.5 * (36 - 12 - 1.5**2) / 12, 2 * (3 * 36 - 16) / 48
    w = [
        (x + (full / EI - 1) * y / a**2) / full for x, y in zip(rigid, (first, middle), strict=True)
    ]
    slip, N = share * (1 - np.cosh(a) / np.cosh(3 * a)) / (2 * k), share * middle
    bend = (1 - N * arm) / EI
    strains = N / EA[1] + 0.13 * bend, N / EA[1] - 0.13 * bend, -N / EA[0] - 0.035 * bend
    return np.array([w[0], w[1], w[0], slip, slip, *strains])


def readings(trials, loads, change=lambda y, noise: None, seed=0):
    """`change` edits the gauges' readings [gauge, trial, step], which are in their own units."""
    _, sizes, noises = (np.array(x)[:, None, None] for x in zip(*GAUGES.values(), strict=True))
    noise = noises * np.random.default_rng(seed).normal(size=(8, trials, len(loads)))
    y = per_newton()[:, None, None] * 1e3 * np.asarray(loads) / sizes + noise
    change(y, noise)
    columns = {
        f"{name} [{x[0]}]": own.ravel() for (name, x), own in zip(GAUGES.items(), y, strict=True)
    }
    return pd.DataFrame(
        {"id": np.repeat(range(trials), len(loads)), "F [kN]": np.tile(loads, trials), **columns}
    )


def tare(y, _):
    y -= y[..., :1].copy()
