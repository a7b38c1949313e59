"""The beam-column of sweeps/beam-column.toml by the textbook formula.

As a script, it is what a user would write to get the sweep into Parquet.
"""

import sys

import numpy as np

AXES = {
    "L": np.linspace(3, 5, 32),
    "h1": np.linspace(0.04, 0.08, 32),
    "h2": np.linspace(0.15, 0.25, 32),
    "k": np.geomspace(1e7, 1e9, 32),
    "P": np.linspace(5e3, 5e4, 32),
}
OUTPUTS = ("w", "slip", "M", "N")


def formula(L, h1, h2, k, P):
    """Midspan deflection, end slip, midspan moment and joist force. It needs k, P > 0."""
    q, EA1, EA2 = 1e3, 3.6e9 * h1, 4e8 * h2
    over_EI = 12 / (EA1 * h1 * h1 + EA2 * h2 * h2)
    c, half, M0 = (h1 + h2) / 2, L / 2, q / 8 * L * L
    beta, p = k * (1 / EA1 + 1 / EA2), P * over_EI
    trace = beta + k * c * c * over_EI - p
    root = np.sqrt(trace * trace + 4 * p * beta)
    a = (trace + root) / 2
    b = p * beta / a
    ra, rb = np.sqrt(a), np.sqrt(b)
    decay, tangent = np.exp(-ra * half), np.tan(rb * half)
    square = decay * decay
    Ca = q * (1 - 2 * decay / (1 + square)) / a
    Cb = q * (np.sqrt(1 + tangent * tangent) - 1) / b
    scale = over_EI / root
    w = scale * ((a - beta) * (M0 - Ca) / a - (beta + b) * (M0 - Cb) / b)
    slip = q * c * scale * (tangent / rb - (1 - square) / ((1 + square) * ra))
    return w, slip, M0 + P * w, k * c * scale * (Cb - Ca) - P * EA2 / (EA1 + EA2)


def rows(numbers):
    return [
        axis[i] for axis, i in zip(AXES.values(), np.unravel_index(numbers, (32,) * 5), strict=True)
    ]


def with_numba():
    import numba

    one = numba.njit(formula, fastmath=True, inline="always", error_model="numpy")

    @numba.njit(parallel=True, fastmath=True, error_model="numpy")
    def many(L, h1, h2, k, P, out):
        for i in numba.prange(len(L)):
            out[0, i], out[1, i], out[2, i], out[3, i] = one(L[i], h1[i], h2[i], k[i], P[i])

    return many


if __name__ == "__main__":
    import pandas as pd

    grid = [axis.ravel() for axis in np.meshgrid(*AXES.values(), indexing="ij")]
    columns = dict(zip([*AXES, *OUTPUTS], [*grid, *formula(*grid)], strict=True))
    pd.DataFrame(columns, copy=False).to_parquet(sys.argv[1])
