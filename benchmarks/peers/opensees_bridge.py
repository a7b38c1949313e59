"""A row of the bridge sweep in OpenSeesPy: a truck crosses a two-span composite girder.

The model is that of `opensees.py`, factored once. A unit load visits every few stations, and the
truck is then stepped over splines through those influence lines. That takes far fewer solves than
stepping it in the model, and the way back takes none. Moments follow from a reaction by statics.
"""

from math import ceil

import numpy as np
from scipy.interpolate import CubicSpline

from peers.opensees import _build, _slip, library

AXLES, WEIGHTS = np.array([0.0, 1.2, 7.2, 10.5]), np.array([120e3, 120e3, 90e3, 60e3])
DEAD, DEAD_FACTOR, TRUCK_FACTOR = 24e3, 1.35, 1.5


def _section(web):
    """Each layer's EA, their own EI together, and the distance between their centroids."""
    widths, depths = np.array([0.35, 0.014, 0.45]), np.array([0.02, web, 0.035])
    areas, middles = widths * depths, np.cumsum(depths) - depths / 2
    centroid = areas @ middles / areas.sum()
    inertia = areas @ (depths**2 / 12 + (middles - centroid) ** 2)
    slab = 34e9 * 2.8 * 0.22
    return (slab, 210e9 * areas.sum()), slab * 0.22**2 / 12 + 210e9 * inertia, 0.11 + centroid


def _influences(spans, web, k, cell, n):
    """The places of the unit load, and [place, reading].

    The readings are the left reaction, the deflection at each place, and the slip at each station.
    """
    ops, (EA, EI, lever) = library(), _section(web)
    decay = (k * (1 / EA[0] + 1 / EA[1] + lever**2 / EI)) ** 0.5
    cells = [max(ceil(span * decay / cell), 6) for span in spans]
    lengths = np.repeat(np.divide(spans, cells) / n, np.multiply(cells, n))
    stations, pier = range(0, len(lengths) + 1, n), cells[0]

    def spring(tag, length):
        ops.uniaxialMaterial("Elastic", tag, k * length)

    _build(lengths.tolist(), (0, pier * n, stations[-1]), EA, EI, lever, spring)
    # All patterns stand from the start, each for one step, so the model never changes.
    visited = [i for i in range(1, len(stations) - 1) if i != pier]
    for step, i in enumerate(visited, 1):
        ops.timeSeries("Rectangular", step + 1, step - 0.5, step + 0.5)
        ops.pattern("Plain", step + 1, step + 1)
        ops.load(2 * stations[i] + 2, 0.0, -1.0, 0.0)
    ops.algorithm("Linear", "-factorOnce")
    ops.analysis("Static")
    found = np.zeros((len(stations), 2 + len(stations) + len(lengths)))
    found[0, 0] = 1.0
    for i in visited:
        if ops.analyze(1):
            raise RuntimeError("OpenSees found no solution")
        sags = [-ops.nodeDisp(2 * station + 2, 2) for station in stations]
        found[i] = [ops.eleForce(6, 2), *sags, *map(_slip, range(len(lengths) + 1))]
    return np.append(0.0, np.cumsum(lengths))[::n], found


def _highest(x, values):
    """Of a field that is smooth between its samples."""
    return CubicSpline(x, values)(np.linspace(x[0], x[-1], 8 * len(x))).max()


def _statics(a, b, left, loads, places, dead):
    """The pier's reaction and the highest moment, from the left reaction at each step."""
    length, x = a + b, np.hstack([places, np.zeros((len(places), 1))]).clip(0, a + b)
    turning = dead * length**2 / 2 + np.sum(loads * (length - places), axis=1)
    pier = (turning - left * length) / b
    # Between axles, the moment peaks where the dead load has used up the shear just past one.
    x = np.hstack([x, np.full((len(x), 1), a)])
    passed = (x[:, :, None] >= places[:, None]) * loads[:, None]
    shear = left[:, None] + pier[:, None] * (x >= a) - dead * x - passed.sum(axis=2)
    x = np.hstack([x, (x + shear / dead).clip(0, length)])
    moment = left[:, None] * x + pier[:, None] * (x - a).clip(0) - dead * x**2 / 2
    moment -= np.sum((x[:, :, None] - places[:, None]).clip(0) * loads[:, None], axis=2)
    return pier.max(), moment.max()


def bridge(L, ratio, web, spacing, cell=0.6, n=4, step=0.2):
    """The study's outputs by name, in SI.

    The unit load moves by `cell` boundary layers of the slip, which is `n` elements, and the truck
    by `step` metres. The defaults just hold 1e-3 over the sweep; the shear flow decides that.
    """
    spans, k = (ratio * L, L), 200e6 / spacing
    x, readings = _influences(spans, web, k, cell, n)
    # Some peaks have an axle just at an end, which even steps would miss.
    length, ends = sum(spans), np.array([[0.0], [sum(spans)]])

    def crossing(axles):
        fronts = np.append(np.arange(-axles.max(), length - axles.min(), step), ends - axles)
        places = fronts[:, None] + axles
        return WEIGHTS * ((places >= 0) & (places <= length)), places.clip(0, length)

    loads, places = crossing(AXLES)
    shares = np.einsum("sa,sap->sp", loads, CubicSpline(x, np.eye(len(x)))(places))
    sags, slips = np.split(shares @ readings[:, 1:], [len(x)], axis=1)
    reaction = CubicSpline(x, readings[:, 0])
    loads, places = map(np.vstack, zip((loads, places), crossing(-AXLES), strict=True))
    loads, dead = TRUCK_FACTOR * loads, DEAD_FACTOR * DEAD
    left = dead * reaction.integrate(0, length) + np.sum(loads * reaction(places), axis=1)
    R2, M_sag = _statics(*spans, left, loads, places, dead)
    return {
        "q_range": k * np.ptp(slips, axis=0).max(),
        "w": _highest(x, sags.max(axis=0)),
        "M_sag": M_sag,
        "R2": R2,
    }
