"""Profile-likelihood limits: how far one unknown can move, with the others fitted anew."""

from typing import NamedTuple

import numpy as np

from slipsweep.fitting.problem import Problem
from slipsweep.fitting.refine import LONGEST_STEP, Minimum, refine

MOST_STEPS = 60


class Limits(NamedTuple):
    """Each is [group, unknown, lower or upper]."""

    u: np.ndarray
    open: np.ndarray  # the bound was reached first
    leaning: np.ndarray  # at the limit, another unknown has been pushed onto its bound
    failed: np.ndarray  # the search did not end, or met a better fit than the estimate


def profile(
    problem: Problem, best: Minimum, covariance: np.ndarray, reach: np.ndarray, wanted: np.ndarray
) -> Limits:
    """Find where the root of the rise in cost is `reach` [group], for the `wanted` groups.

    That root is nearly linear in the unknown, so Newton's method within a bracket is quick.
    """
    shape = (*best.u.shape, 2)
    group, which, side = (index.ravel() for index in np.indices(shape))
    sign, target, origin = 2.0 * side - 1, reach[group], best.u[group, which]
    room, fixed = np.where(side, 1 - origin, origin), np.eye(shape[1], dtype=bool)[which]
    variance = covariance[group, which, which]
    distance = np.minimum(np.minimum(target * np.sqrt(variance), LONGEST_STEP), room)
    inside, outside = np.zeros(len(group)), np.full(len(group), np.inf)
    # The others start along the line that the covariance gives, and later along the path so far.
    last, trend = best.u[group], covariance[group, which] / variance[:, None] * sign[:, None]
    on_bound = (last <= 0) | (last >= 1)
    trend[on_bound] = 0
    ended, is_open, leaning, better = np.zeros((4, len(group)), bool)
    i = np.flatnonzero(wanted[group])
    for _ in range(MOST_STEPS):
        if not i.size:
            break
        move = np.clip(trend[i] * (distance[i] - inside[i])[:, None], -LONGEST_STEP, LONGEST_STEP)
        own = origin[i] + sign[i] * distance[i]
        start = np.clip(np.where(fixed[i], own[:, None], last[i] + move), 0, 1)
        found = refine(problem, group[i], start, fixed[i], tolerance=1e-8)
        rise = found.local.cost - best.local.cost[group[i]]
        root = np.sqrt(np.maximum(rise, 0))
        within = root < target[i]
        better[i] |= rise < -0.1
        leaning[i] = np.any(((found.u <= 0) | (found.u >= 1)) & ~on_bound[i] & ~fixed[i], axis=1)
        moved = i[within]
        trend[moved] = (found.u[within] - last[moved]) / (distance - inside + 1e-300)[moved, None]
        last[moved], inside[moved], outside[i[~within]] = (
            found.u[within],
            distance[moved],
            distance[i[~within]],
        )
        is_open[i] = within & (distance[i] >= room[i])
        close = np.abs(root - target[i]) < 1e-5 * target[i]
        ended[i] = is_open[i] | close | (outside[i] - inside[i] < 1e-14 + 1e-7 * inside[i])

        slope = sign[i] * found.local.gradient[np.arange(len(i)), which[i]] / root
        newton = distance[i] + (target[i] - root) / slope
        farthest = np.minimum(inside[i] + LONGEST_STEP, room[i])
        fallback = np.where(np.isinf(outside[i]), farthest, (inside[i] + outside[i]) / 2)
        following = np.where((newton > inside[i]) & (newton < outside[i]), newton, fallback)
        distance[i] = np.where(ended[i], distance[i], np.minimum(following, farthest))
        i = i[~ended[i]]
    parts = origin + sign * distance, is_open, leaning, (better | ~ended) & wanted[group]
    return Limits(*(part.reshape(shape) for part in parts))
