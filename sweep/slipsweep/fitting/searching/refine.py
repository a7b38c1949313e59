"""Levenberg-Marquardt within the unit cube, for many trials at once."""

from typing import NamedTuple

import jax
import numpy as np

from slipsweep.fitting.posing.cube import FEW, Local, Objective
from slipsweep.fitting.posing.problem import Problem
from slipsweep.fitting.searching import damped, on_device

NOISE = 1e-3  # of the cost: a search that is stuck counts only if no neighbour is this much better
MOST_CURVATURES = 1 << 22  # their entries, for all the trials in hand


class Minimum(NamedTuple):
    u: np.ndarray
    local: Local
    converged: np.ndarray


def refine(
    problem: Objective,
    groups: np.ndarray,
    u: np.ndarray,
    fixed: np.ndarray | None = None,
    tolerance: float = 1e-13,
    starts: int = 1,
) -> Minimum:
    """Stop when a full step would lower the cost by less than this part of it.

    Each run of `starts` trials is one group's. A trial stops where it meets a better one.
    """
    movable = np.ones(u.shape, bool) if fixed is None else ~fixed
    most = max(MOST_CURVATURES // u.shape[1] ** 2 // starts, 1) * starts
    if len(u) > most:
        parts = (slice(start, start + most) for start in range(0, len(u), most))
        ends = [refine(problem, groups[x], u[x], ~movable[x], tolerance, starts) for x in parts]
        whole: Minimum = jax.tree.map(lambda *x: np.concatenate(x), *ends)
        return whole
    if isinstance(problem, Problem) and on_device.suits(problem):
        end = on_device.iterate(problem, groups, u, movable, tolerance, starts)
    else:
        end = _on_host(problem, groups, u, movable, tolerance, starts)
    u, local, converged = end.u, end.local, end.converged
    doubted = np.flatnonzero(converged & (end.damping > damped.MOST_DAMPING))
    if doubted.size:
        at = groups[doubted], u[doubted], movable[doubted], local.at(doubted)
        lowest = _lowest_nearby(problem, *at)
        floor = problem.floor[groups[doubted]]
        converged[doubted] = ~(lowest < (1 - NOISE) * local.cost[doubted] - 1e12 * floor)
    return Minimum(u, local, converged)


def costs(problem: Objective, groups: np.ndarray, u: np.ndarray) -> np.ndarray:
    """Of any number of trials, whose curvatures are not kept."""
    most = max(MOST_CURVATURES // u.shape[1] ** 2, 1)
    parts = (slice(start, start + most) for start in range(0, len(u), most))
    return np.concatenate([problem.local(groups[at], u[at]).cost for at in parts])


def _on_host(
    problem: Objective,
    groups: np.ndarray,
    u: np.ndarray,
    movable: np.ndarray,
    tolerance: float,
    starts: int,
) -> damped.Descent:
    """Here trials that have ended cost nothing more."""
    state, active, floor = damped.start(u, np), np.arange(len(u)), problem.floor[groups]
    for _ in range(damped.MOST_STEPS + 1):
        everyone = len(active) == len(u)
        now = state if everyone else jax.tree.map(lambda x, at=active: x.take(at, axis=0), state)
        rules = damped.Rules(movable[active], floor[active], tolerance)
        new = damped.advanced(now, problem.local(groups[active], now.trial), rules, np)
        if everyone:
            state = new
        else:
            for whole, part in zip(jax.tree.leaves(state), jax.tree.leaves(new), strict=True):
                whole[active] = part
        active = active[new.going]
        active = active[~damped.has_met(state, active, starts, np)]
        if not active.size:
            break
    return state


def _lowest_nearby(
    problem: Objective, groups: np.ndarray, u: np.ndarray, movable: np.ndarray, local: Local
) -> np.ndarray:
    """The least cost a little way along each unknown. It needs no slope, which a kink spoils.

    Of many unknowns, only those that promise most are tried.
    """
    promise = movable * local.gradient**2 / (np.einsum("tii->ti", local.curvature) + 1e-300)
    axes = np.eye(u.shape[1])[np.argsort(-promise, axis=1)[:, :FEW]]
    moves = np.concatenate([size * axes for size in (-1e-3, -1e-5, 1e-5, 1e-3)], axis=1)
    trials = np.clip(u[:, None] + moves * movable[:, None], 0, 1).reshape(-1, u.shape[1])
    cost = costs(problem, np.repeat(groups, moves.shape[1]), trials)
    return np.fmin.reduce(cost.reshape(len(u), -1), axis=1)
