"""Find the best fit with no guess: screen the whole box, descend with Adam, and refine."""

from typing import Any

import jax
import numpy as np
import optax
from scipy.stats import qmc

from slipsweep.compiler.xla import numerics
from slipsweep.engine.compiling.code import Recipe, compile_once
from slipsweep.fitting.posing.cube import FEW, MANY
from slipsweep.fitting.posing.problem import Problem
from slipsweep.fitting.searching.refine import costs, refine

STEPS_PER_UNKNOWN = 3
_ADAM = optax.adam(0.03)


def _adam(u: Any, gradient: Any, state: Any) -> Any:
    updates, state = _ADAM.update(gradient, state)
    return optax.projections.projection_box(optax.apply_updates(u, updates), 0.0, 1.0), state


def _screen(problem: Problem, groups: np.ndarray, points: np.ndarray, keep: int) -> Any:
    """Of `points` [group, point, unknown], each group's best few, and its lowest cost."""
    trials = np.repeat(groups, points.shape[1]), points.reshape(-1, points.shape[2])
    found = costs(problem, *trials).reshape(len(groups), -1)
    best = np.argsort(found, axis=1, kind="stable")[:, :keep, None]
    return np.take_along_axis(points, best, axis=1), found.min(axis=1)


def spread_points(count: int) -> np.ndarray:
    """[point, unknown]: enough to screen a box of so many unknowns."""
    # No number of points fills a box of many unknowns, so there they only give starts.
    most = 64 if count > MANY else 512
    return np.asarray(qmc.Halton(count, rng=0).random(min(8 * 4 ** (count - 1), most)))


def best_fits(
    problem: Problem, groups: np.ndarray, shared: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each group's best u and its cost, and where each start ended [group, start, unknown].

    `shared` [group, shared unknown] is held.
    """
    starts = _starting_points(problem, groups, shared)
    u = starts.reshape(-1, starts.shape[2])
    fixed = np.broadcast_to(problem.shared, u.shape)
    ends = refine(problem, np.repeat(groups, starts.shape[1]), u, fixed, starts=starts.shape[1])
    rivals, found = ends.u.reshape(starts.shape), ends.local.cost.reshape(len(starts), -1)
    return rivals[np.arange(len(groups)), np.argmin(found, axis=1)], found.min(axis=1), rivals


def _starting_points(problem: Problem, groups: np.ndarray, shared: np.ndarray) -> np.ndarray:
    """[group, start, unknown]"""
    own = ~problem.shared
    if not (count := int(own.sum())):
        return shared[:, None]

    def placed(points: np.ndarray, shared: np.ndarray) -> np.ndarray:
        u = np.empty((len(shared), len(points), len(own)))
        u[..., own], u[..., ~own] = points, shared[:, None]
        return u

    keep, points = min(2 * count, 8), spread_points(count)
    u, lowest = _screen(problem, groups, placed(points, shared), keep)
    if (lost := np.isinf(lowest)).any():
        # Where nearly every trial buckles, look harder, and on the bounds too.
        points = np.clip(1.2 * qmc.Halton(count, rng=1).random(256) - 0.1, 0, 1)
        u[lost] = _screen(problem, groups[lost], placed(points, shared[lost]), keep)[0]
    for i, unknown in enumerate(problem.unknowns.values()):
        if own[i] and unknown.likely is not None:
            u[:, -1, i] = problem.scales[i].place(unknown.likely)

    groups, u = np.repeat(groups, keep), u.reshape(-1, len(own))
    best, lowest = u.copy(), np.full(len(u), np.inf)
    with numerics():
        state = jax.tree.map(lambda x: np.zeros(x.shape, x.dtype), jax.eval_shape(_ADAM.init, u))
        recipe = Recipe(lambda _: (jax.jit(_adam).lower(u, u, state), None), None, u.shape)
        adam = compile_once([problem.device], recipe).call
        for _ in range(STEPS_PER_UNKNOWN * min(count, FEW)):
            cost, gradient, _ = problem.local(groups, u)
            better = cost < lowest
            best[better], lowest[better] = u[better], cost[better]
            # A failed trial falls back. The logarithm of the cost has no unit for Adam to suit.
            u = np.where(np.isinf(cost)[:, None], best, u)
            moved, state = adam(u, own * gradient / (cost[:, None] + 1e-300), state)
            u = np.asarray(moved)
    return best.reshape(-1, keep, len(own))
