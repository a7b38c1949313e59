"""Lengyel and Ecsedi's 4 x 4 system for each mode, in batched NumPy, with its misprints mended."""

import numpy as np

E, WIDTH, LOAD = 12e9, 0.3, 5e4


def system(L, h1, h2, k, j, G=(8e8, 1.2e9), density=(5000, 7000), about_interface=False):
    """Stiffness [..., 4, 4] for slip, two rotations and deflection, and the last three's masses."""
    wave, y1, y2 = j * np.pi / L, h1 / 2, -h2 / 2
    A1, A2 = WIDTH * h1, WIDTH * h2
    series, S1, S2 = E * A1 * A2 / (A1 + A2), 5 / 6 * G[0] * A1, 5 / 6 * G[1] * A2
    I1, I2, axial = A1 * h1**2 / 12, A2 * h2**2 / 12, series * wave**2
    K = np.zeros((*np.shape(axial), 4, 4))
    upper = {
        (0, 0): axial + k,
        (0, 1): axial * y1,
        (0, 2): -axial * y2,
        (1, 1): axial * y1**2 + E * I1 * wave**2 + S1,
        (1, 2): -axial * y1 * y2,
        (1, 3): S1 * wave,
        (2, 2): axial * y2**2 + E * I2 * wave**2 + S2,
        (2, 3): S2 * wave,
        (3, 3): (S1 + S2) * wave**2,
    }
    for (a, b), entry in upper.items():
        K[..., a, b] = K[..., b, a] = entry
    rotary = 4 if about_interface else 1
    mass = [rotary * density[0] * I1, rotary * density[1] * I2, density[0] * A1 + density[1] * A2]
    return K, np.stack(mass, axis=-1)


def frequencies(K, mass):
    """The three branches, in Hz."""
    condensed = K[..., 1:, 1:] - K[..., 1:, :1] * K[..., :1, 1:] / K[..., :1, :1]
    scale = mass**-0.5
    squares = np.linalg.eigvalsh(condensed * scale[..., :, None] * scale[..., None, :])
    return np.sqrt(squares) / (2 * np.pi)


def solve(L, h1, h2, k, modes):
    """Midspan deflection, end slip and first frequency. Unloaded even modes are skipped."""
    j = np.arange(1, 2 * modes, 2)[:, None]
    K, mass = system(L, h1, h2, k, j)
    amplitudes = np.linalg.solve(K, np.array([0.0, 0, 0, 1]))
    load = 4 * LOAD / (j * np.pi)
    w = np.sum(load * (-1) ** (j // 2) * amplitudes[..., 3], axis=0)
    return w, np.sum(load * amplitudes[..., 0], axis=0), frequencies(K[0], mass)[:, 0]
