"""Unknowns that all groups share.

For given shared values, the groups are fitted apart, all at once. What is left is a small problem
in the shared values alone (variable projection; Golub and Pereyra 1973). With s the shared and o
a group's own unknowns, g = J' r and C = J' J, each group adds to its gradient and curvature

    g_s - C_so C_oo^-1 g_o    and    C_ss - C_so C_oo^-1 C_os.
"""

import numpy as np

from slipsweep.fitting.posing.cube import Local, Penalty
from slipsweep.fitting.posing.problem import Problem
from slipsweep.fitting.searching.damped import LONGEST_STEP, MEETING
from slipsweep.fitting.searching.posed import Posed
from slipsweep.fitting.searching.refine import Minimum, refine
from slipsweep.fitting.searching.search import best_fits, spread_points

SCREENED_GROUPS = 16
SCREENED_POINTS = 32
STARTS = 3
MANY = 1000
ONE = np.zeros(1, int)


def _solved(matrix: np.ndarray, right: np.ndarray, free: np.ndarray) -> np.ndarray:
    """matrix^-1 @ right among the free unknowns, and zero for the others."""
    scale = np.sqrt(np.abs(np.einsum("tii->ti", matrix)))
    scale = (free / np.where(scale > 1e-140, scale, np.inf))[:, :, None]
    if np.count_nonzero(free.any(axis=0)) <= 1:
        return np.asarray(scale * (scale * right) / (1 + 1e-12))
    identity = np.eye(free.shape[1])
    scaled = matrix * scale * scale.transpose(0, 2, 1) * (1 - identity) + (1 + 1e-12) * identity
    return np.asarray(scale * np.linalg.solve(scaled, scale * right))


class Reduced:
    """The fit of these groups as one problem in the shared unknowns. `u` is the best so far."""

    def __init__(self, problem: Posed, groups: np.ndarray, u: np.ndarray) -> None:
        self._problem, self._groups, self.u = problem, groups, u
        self._fixed = np.broadcast_to(problem.shared, u.shape)
        self._best: Minimum | None = None
        self._lowest, self._trend = np.inf, np.zeros((*u.shape, int(problem.shared.sum())))

    @property
    def floor(self) -> np.ndarray:
        return np.array([self._problem.floor[self._groups].sum()])

    def _own(self, shared: np.ndarray, tolerance: float) -> Minimum:
        move = self._trend @ (shared - self.u[0, self._problem.shared])
        start = np.clip(self.u + np.clip(move, -LONGEST_STEP, LONGEST_STEP), 0, 1)
        start[:, self._problem.shared] = shared
        return refine(self._problem, self._groups, start, self._fixed, tolerance)

    def _parts(self, found: Minimum) -> tuple[Local, np.ndarray]:
        """What each group adds, and how its own unknowns follow the shared ones."""
        (cost, g, C), s = found.local, self._problem.shared
        free = ~s & ~np.where(g > 0, found.u <= 0, found.u >= 1)
        X = _solved(C, np.concatenate([g[:, :, None], C[:, :, s]], axis=2), free)
        taken = C[:, s] @ X
        return Local(cost, g[:, s] - taken[..., 0], C[:, s][:, :, s] - taken[..., 1:]), -X[..., 1:]

    def _summed(self, found: Minimum, parts: Local) -> Local:
        s = self._problem.shared
        cost, g, C = self._problem.priors(found.u[:1], s)
        sums = (part.sum(axis=0, keepdims=True) for part in parts)
        return Local(*sums).plus(Local(cost, g[:, s], C[:, s][:, :, s]))

    def local(self, groups: np.ndarray, u: np.ndarray) -> Local:
        trials = []
        for shared in u:
            found = self._own(shared, 1e-12)
            parts, trend = self._parts(found)
            trials.append(self._summed(found, parts))
            if trials[-1].cost[0] < self._lowest:
                self._lowest, self.u, self._trend = trials[-1].cost[0], found.u, trend
                self._best = found
        return Local(*map(np.concatenate, zip(*trials, strict=True)))

    def least(self) -> Minimum:
        self._lowest, self._best = np.inf, None  # The weights may have changed.
        return refine(self, ONE, self.u[:1, self._problem.shared], tolerance=1e-11)

    def apart(self, whole: Minimum) -> tuple[Minimum, Penalty]:
        """Each group's minimum, with a penalty that stands for the rest to second order.

        Under it a group has the same minimum and covariance as in the whole fit.
        """
        found, s = self._best or self._own(whole.u[0], 1e-12), self._problem.shared
        parts = self._parts(found)[0]
        _, g, C = (a - b for a, b in zip(self._summed(found, parts), parts, strict=True))
        centre, curvature = found.u.copy(), np.zeros_like(found.local.curvature)
        centre[:, s] -= _solved(C, g[:, :, None], np.ones(g.shape, bool))[..., 0]
        curvature[np.ix_(self._groups, s, s)] = C
        penalty = Penalty(centre, curvature)
        local = found.local.plus(penalty.local(self._groups, found.u))
        return Minimum(found.u, local, found.converged & whole.converged[0]), penalty


def shared_start(problem: Problem) -> tuple[np.ndarray, np.ndarray]:
    """Each group's u, with no guess, and where its starts ended [group, start, unknown].

    Of very many, a few are searched in full. If each has but one good valley, the others start
    from where they ended, and only those that then look unlike them are searched in full too.
    """
    groups, shared = np.arange(len(problem.groups)), problem.shared
    few = np.unique(np.linspace(0, groups[-1], SCREENED_GROUPS).round().astype(int))
    first = np.tile(_first_values(problem, few), (len(groups), 1))
    if len(groups) <= MANY:
        return best_fits(problem, groups, first)[::2]
    known, costs, ends = best_fits(problem, few, first[few])
    theirs = problem.local(few.repeat(ends.shape[1]), ends.reshape(-1, len(shared))).cost
    far = np.abs(ends - known[:, None]).max(axis=2) > MEETING
    if np.any(far & (theirs.reshape(far.shape) < 10 * costs[:, None])) or np.isinf(costs).any():
        return best_fits(problem, groups, first)[::2]
    u = np.tile(middle := np.median(known, axis=0), (len(groups), 1))
    # The shared values will move again, so these need not be found finely.
    u, local, converged = refine(problem, groups, u, np.broadcast_to(shared, u.shape), 0.1)
    rivals, misses = u[:, None].repeat(ends.shape[1], axis=1), local.cost / problem.sizes
    near = np.abs(u - middle) <= np.ptp(known, axis=0) + MEETING
    inside = np.all(near & ((u > 0) & (u < 1) | shared), axis=1)
    usual = 5 * np.median(costs / problem.sizes[few])
    if (odd := np.flatnonzero(~(converged & inside & (misses <= usual)))).size:
        u[odd], _, rivals[odd] = best_fits(problem, odd, first[odd])
    return u, rivals


def _first_values(problem: Problem, groups: np.ndarray) -> np.ndarray:
    """The best shared values for these groups."""
    columns = np.flatnonzero(problem.shared)
    points = spread_points(len(columns))[: SCREENED_POINTS if (~problem.shared).any() else None]
    for j, i in enumerate(columns):
        if (likely := list(problem.unknowns.values())[i].likely) is not None:
            points[-1, j] = problem.scales[i].place(likely)
    u, cost, _ = best_fits(
        problem, np.tile(groups, len(points)), points.repeat(len(groups), axis=0)
    )
    u = u.reshape(len(points), len(groups), -1)
    costs = cost.reshape(len(points), -1).sum(axis=1) + problem.priors(u[:, 0], problem.shared).cost
    ends = [Reduced(problem, groups, u[i]).least() for i in np.argsort(costs)[:STARTS]]
    return np.asarray(min(ends, key=lambda end: end.local.cost[0]).u[0])
