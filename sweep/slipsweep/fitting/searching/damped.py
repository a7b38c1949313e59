"""The iteration of Levenberg and Marquardt, for NumPy on the host or JAX on a device.

Each array has the trials as its first axis.
"""

from types import ModuleType
from typing import Any, NamedTuple

import jax
import numpy as np

from slipsweep.fitting.posing.cube import Local

MOST_STEPS = 300
LONGEST_STEP = 0.2
FIRST_DAMPING, LEAST_DAMPING = 1e-3, 1e-13
# With more, no step helps: the model's own rounding, or a kink in it, has been reached.
MOST_DAMPING = 1e7
MEETING = 0.02


class Rules(NamedTuple):
    """A trial ends when a full step would gain less than `tolerance` of its cost, plus `floor`."""

    movable: Any
    floor: Any
    tolerance: Any


class Descent(NamedTuple):
    u: Any  # the best point so far
    local: Local  # there
    damping: Any
    step: Any
    trial: Any  # where that step leads: the next point to work out
    going: Any
    converged: Any


def start(u: Any, xp: ModuleType) -> Descent:
    """The starting point is the first to be tried, so that the model stands in one place."""
    count, size = u.shape
    nothing = Local(xp.full(count, np.inf), 0 * u, xp.zeros((count, size, size)))
    going = xp.ones(count, bool)
    return Descent(1 * u, nothing, xp.full(count, FIRST_DAMPING), 0 * u, 1 * u, going, ~going)


def where(chosen: Any, a: Any, b: Any, xp: ModuleType) -> Any:
    if xp is np and chosen.all():
        return a
    return jax.tree.map(lambda x, y: xp.where(chosen, x.T, y.T).T, a, b)


def advanced(now: Descent, new: Local, rules: Rules, xp: ModuleType) -> Descent:
    """Take in what the model gave at `now.trial`, and choose the next point."""
    damping = _next_damping(now.damping, now.local, now.step, new.cost, xp)
    damping = xp.where(xp.isfinite(now.local.cost), damping, now.damping)
    u, local = where(new.cost < now.local.cost, (now.trial, new), (now.u, now.local), xp)
    stuck = damping > MOST_DAMPING
    # Pressed against beams that fail is not a minimum.
    sound = xp.isfinite(local.cost) & (xp.isfinite(new.cost) | ~stuck)
    free = rules.movable & ~xp.where(local.gradient > 0, u <= 0, u >= 1)
    gain = -xp.sum(_step(local, free, LEAST_DAMPING, xp) * local.gradient, axis=1)
    done = stuck | (gain <= rules.tolerance * local.cost + rules.floor)
    step = _step(local, free, xp.minimum(damping, MOST_DAMPING), xp)
    trial = xp.clip(u + xp.clip(step, -LONGEST_STEP, LONGEST_STEP), 0, 1)
    return Descent(u, local, damping, step, trial, sound & ~done, sound & done)


def has_met(now: Descent, trials: Any, starts: int, xp: ModuleType) -> Any:
    """Whether each of these has come to a better one. Each run of `starts` is one group's."""
    met = xp.zeros(len(trials), bool)
    for shift in range(1, starts):
        other = trials - trials % starts + (trials + shift) % starts
        near = xp.abs(now.u[other] - now.u[trials]).max(axis=1) <= MEETING
        met = met | (near & (now.local.cost[other] < now.local.cost[trials]))
    return met


def _step(local: Any, free: Any, damping: Any, xp: ModuleType) -> Any:
    scale = xp.sqrt(xp.einsum("tii->ti", local.curvature))
    scale = free / xp.where(scale > 1e-140, scale, xp.inf)
    right, damping = -local.gradient * scale, xp.reshape(xp.asarray(damping), (-1, 1))
    # With one free unknown nothing is coupled. On a device only the shape can tell.
    if free.shape[1] == 1 or (xp is np and np.count_nonzero(free.any(axis=0)) == 1):
        return scale * right / (1 + damping)
    matrix = local.curvature * scale[:, :, None] * scale[:, None]
    matrix += damping[..., None] * xp.eye(free.shape[1])
    return scale * xp.linalg.solve(matrix, right[..., None])[..., 0]


def _next_damping(damping: Any, before: Any, by: Any, cost: Any, xp: ModuleType) -> Any:
    better = cost < before.cost
    # A step that promises next to nothing and still fails has met the model's own noise.
    noise = ~better & (-xp.sum(by * before.gradient, axis=1) < 1e-11 * before.cost)
    return xp.where(noise, xp.inf, xp.maximum(damping * xp.where(better, 0.1, 10.0), LEAST_DAMPING))
