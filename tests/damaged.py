"""Made-up readings for configs/damage.toml, by finite differences of Newmark's equation."""

import numpy as np
import pandas as pd
from scipy import integrate, linalg

L, SPACING, K, E = 6.0, 0.2, 28e6, 12e9
SLAB, JOIST, LOAD = (0.6, 0.07, 33e9), (0.14, 0.26), 10e3
PLACES = np.linspace(0.15, 5.85, 20)


def fields(joint=(), layer=(), sound=K, cells=3000):
    """Functions of the position. `joint` and `layer` list (from, to, the share that is left)."""
    x = np.linspace(0, L, cells + 1)
    middle, h = (x[1:] + x[:-1]) / 2, L / cells

    def left(damage, at):
        return np.prod(
            [np.where((at > a) & (at < b), y, 1.0) for a, b, y in damage] + [0 * at + 1], 0
        )

    (b1, d1, E1), (b2, d2), E2 = SLAB, JOIST, E * left(layer, x)
    EI, arm = E1 * b1 * d1**3 / 12 + E2 * b2 * d2**3 / 12, (d1 + d2) / 2
    soft, M = 1 / (E1 * b1 * d1) + 1 / (E2 * b2 * d2) + arm**2 / EI, LOAD * x * (L - x) / 2
    # (N' / k)' - soft N = -arm M / EI, where N is the joist's axial force.
    give = SPACING / (sound * np.maximum(left(joint, middle), 1e-7)) / h**2
    bands = [np.append(0, give[1:-1]), -give[1:] - give[:-1] - soft[1:-1], np.append(give[1:-1], 0)]
    N = np.pad(linalg.solve_banded((1, 1), np.array(bands), -(arm * M / EI)[1:-1]), 1)
    curvature = (M - arm * N) / EI
    w = -integrate.cumulative_trapezoid(
        integrate.cumulative_trapezoid(curvature, x, initial=0), x, initial=0
    )
    return {
        "slip": lambda at: np.interp(at, middle, np.diff(N) * give * h),
        "strain": lambda at: np.interp(at, x, N / (E2 * b2 * d2) - curvature * d2 / 2),
        "deflection": lambda at: np.interp(at, x, w - w[-1] * x / L),
    }


def trials(exact, count, places=PLACES, noise=0.02, even=False, seed=0):
    """A group for each trial. The noise is a share of each reading, or if `even` of the largest."""
    y = exact(places)
    sigma = noise * (np.abs(y).max() if even else np.abs(y))
    read = y + sigma * np.random.default_rng(seed).standard_normal((count, len(y)))
    group = np.repeat(np.arange(count), len(y))
    return pd.DataFrame({"id": group, "x [m]": np.tile(places, count), "s": read.ravel()})
