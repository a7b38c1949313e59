"""Independent solutions that share no code with the product."""

import mpmath
import numpy as np
from numpy.polynomial import legendre
from scipy.linalg import eigh

DEGREE = 36


def _held_modes(L, h1, h2, E, k, q, top, bottom):
    """Ritz polynomials for two boards of unit width, in the coordinates of their buckling modes."""
    t, weights = legendre.leggauss(DEGREE + 4)
    weights = weights * L / 2
    bows = legendre.legint(np.eye(DEGREE), 2)
    left, right = legendre.legval(np.array([-1.0, 1.0]), bows).T
    bows[0], bows[1] = bows[0] - (right + left) / 2, bows[1] - (right - left) / 2
    slips = np.eye(DEGREE + 2)
    ws, ss = np.hstack([bows, 0 * slips]), np.hstack([0 * bows, slips])

    def table(shapes, order, t=t):
        return legendre.legval(t, legendre.legder(shapes, order)) * (2 / L) ** order

    def gram(rows):
        return rows * weights @ rows.T

    series, apart = E * h1 * h2 / (h1 + h2), table(ss, 1) - (h1 + h2) / 2 * table(ws, 2)
    K = (
        E * (h1**3 + h2**3) / 12 * gram(table(ws, 2))
        + series * gram(apart)
        + k * gram(table(ss, 0))
    )
    mu, modes = eigh(gram(table(ws, 1)), K)
    load = (q * table(ws, 0) + series * (bottom - top) * apart) @ weights
    lengthening = -h1 / (h1 + h2) * apart @ weights
    return mu, *(x @ modes for x in (load, lengthening, table(ws, 0, 0.0)))


def held_boards(L, h1, h2, E, k, q, top, bottom, steps=200):
    """Midspan deflection and axial force of held beams, and whether they snapped on the way.

    At each small step of load, the thrust is a root of one scalar equation. There is one above
    minus the first buckling load and may be a stable one below it. They bow opposite ways, and
    the beam keeps its side while it can.
    """
    rows = np.broadcast_arrays(L, h1, h2, E, k, q, top, bottom)
    found = zip(*map(_held_modes, *rows), strict=True)
    mu, load, lengthening, middle = (np.array(x).T for x in found)
    soft, free = L / (E * (h1 + h2)), L * (h1 * top + h2 * bottom) / (h1 + h2)

    def shape(N, factor):
        return (factor * load - N * lengthening) / (1 + N * mu)

    def gap(N, factor):
        z = shape(N, factor)
        return N * soft + factor * free - np.sum((lengthening + mu * z / 2) * z, axis=0)

    def slope(N, factor):
        return soft + np.sum((lengthening + mu * shape(N, factor)) ** 2 / (1 + N * mu), axis=0)

    def bisect(function, factor, negative, positive):
        for _ in range(70 if factor == 1 else 40):
            N = (negative + positive) / 2
            under = function(N, factor) < 0
            negative, positive = np.where(under, N, negative), np.where(under, positive, N)
        return N

    first, second = -1 / mu[-1], -1 / mu[-2]
    bow, stayed, snapped = 0, False, False
    for factor in np.geomspace(1e-4, 1, steps):
        above = bisect(gap, factor, first, 0.1 * L / soft)
        crest = bisect(slope, factor, first * (1 + 1e-9), second * (1 - 1e-9))
        below = bisect(gap, factor, first * (1 + 1e-9), crest)
        stays = (gap(crest, factor) > 0) & (shape(below, factor)[-1] * bow > 0)
        N = np.where(stays, below, above)
        snapped |= stayed & (shape(N, factor)[-1] * bow < 0)
        bow, stayed = shape(N, factor)[-1], stays
    return np.sum(middle * shape(N, 1.0), axis=0), N, snapped


def on_springs(spans, springs, q, EI, EA, arm, k):
    """Two layers by transfer matrices in 120 digits. A spring of 0 is a pin.

    Gives the reactions, and at each support the deflection, the moment and the slip.
    """
    with mpmath.workdps(120):
        EI, EA, arm = map(mpmath.mpf, (EI, EA, arm))
        W, TURN, M, V, N, SLIP, ONE = range(7)
        rates = mpmath.zeros(7)
        rates[W, TURN], rates[M, V], rates[V, ONE], rates[N, SLIP] = 1, 1, -q, k
        rates[TURN, M], rates[TURN, N] = -1 / EI, arm / EI
        rates[SLIP, M], rates[SLIP, N] = -arm / EI, 1 / EA + arm**2 / EI
        # The unknowns are three motions of the left end, and the reactions.
        count = 3 + len(springs)
        state, states, conditions = mpmath.zeros(7, count + 1), [], []
        state[W, 0] = state[TURN, 1] = state[SLIP, 2] = state[ONE, count] = 1
        for i, spring in enumerate(springs):
            state = mpmath.expm(rates * spans[i - 1]) * state if i else state
            state[V, 3 + i] += 1
            states.append(state)
            conditions.append(state[W, :])
            conditions[-1][3 + i] -= 1 / mpmath.mpf(spring) if spring else 0
        conditions += [state[row, :] for row in (M, V, N)]
        matrix = mpmath.matrix([list(row) for row in conditions])
        found = mpmath.matrix([*mpmath.lu_solve(matrix[:, :count], -matrix[:, count]), 1])
        fields = [[(state * found)[row] for state in states] for row in (W, M, SLIP)]
        return np.array([list(found)[3:-1], *fields], float)


def influence_lines(spans, x, a, EI, EA, arm, k):
    """[moment or shear flow, x, a] under a unit load on two spans, from Newmark's simple span."""
    L, full = sum(spans), EI + EA * arm**2
    rate, share = np.sqrt(k * full / (EA * EI)), EA * arm / full

    def simple(x, a):
        near, far = np.minimum(x, a), L - np.maximum(x, a)
        decay = np.exp(-rate * np.abs(x - a)) / (-2 * np.expm1(-2 * rate * L))
        p, q = np.exp(-2 * rate * near), np.exp(-2 * rate * far)
        moment, shear = near * far / L, np.where(x < a, far, -near) / L
        slope = decay * np.where(x < a, (1 + p) * (1 - q), -(1 - p) * (1 + q))
        slipping = (full / EI - 1) * (moment - decay * (1 - p) * (1 - q) / rate) / rate**2
        return moment, share * (shear - slope), moment * (L * L - near**2 - far**2) / 6 + slipping

    pier = simple(spans[0], a)[2] / simple(spans[0], spans[0])[2]
    return np.array(simple(x[:, None], a)[:2]) - pier * np.array(simple(x[:, None], spans[0])[:2])
