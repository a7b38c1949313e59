"""Profile-likelihood limits: how far one unknown can move, with the others fitted anew.

With S the sum of squares in units of the scatter, least at u*, move unknown j by a distance d:

    tau(d) = sqrt(min S(u) - S(u*)),   over the u in the unit cube with u_j = u*_j + sign d.

A limit is where tau(d) = reach, a quantile of Student's t or of the normal distribution. For a
linear model tau is d over the standard error, so Newton's method within a bracket is quick. The
other unknowns are at their minimum or on a bound, so its slope needs only a partial derivative:

    tau'(d) = sign (dS/du_j) / (2 tau) = sign (J' r)_j / tau.

One search finds one limit of one unknown of one group, and all searches step together.
"""

from typing import NamedTuple, TypeVar

import numpy as np

from slipsweep.fitting.posing.cube import Objective
from slipsweep.fitting.searching.damped import LONGEST_STEP
from slipsweep.fitting.searching.refine import Minimum, refine

MOST_STEPS = 60
BEATEN = 0.1  # of the cost


class Limits(NamedTuple):
    """Each but the last is [group, unknown, lower or upper]."""

    u: np.ndarray
    open: np.ndarray  # the bound was reached first
    leaning: np.ndarray  # at the limit, another unknown has been pushed onto its bound
    failed: np.ndarray  # the search did not end, or met a better fit than the estimate
    best: np.ndarray  # [group, unknown]: the best such fit, or else the estimate


class _Aim(NamedTuple):
    """What each search looks for. Here and below, arrays are [search] unless they say."""

    group: np.ndarray
    unknown: np.ndarray  # j
    sign: np.ndarray
    reach: np.ndarray
    origin: np.ndarray  # u*_j
    least: np.ndarray  # S(u*)
    room: np.ndarray  # the distance to the bound
    fixed: np.ndarray  # [search, unknown]: true for j
    on_bound: np.ndarray  # [search, unknown]: at u*


class _Bracket(NamedTuple):
    """Distances from the estimate."""

    trial: np.ndarray  # the next to try, or the limit once the search has ended
    inside: np.ndarray  # the farthest known to be short of the limit
    outside: np.ndarray  # the nearest known to be past it, or infinity


class _Path(NamedTuple):
    """The best fit as d grows, from which the next fit starts. Each is [search, unknown]."""

    u: np.ndarray  # at the inside of the bracket
    trend: np.ndarray  # du/dd


class _Outcome(NamedTuple):
    ended: np.ndarray
    open: np.ndarray
    leaning: np.ndarray
    rise: np.ndarray  # of the cost, at the best fit that any step met
    best: np.ndarray  # [search, unknown]: that fit


_Record = TypeVar("_Record", _Aim, _Bracket, _Path, _Outcome)


def profile(
    problem: Objective, best: Minimum, covariance: np.ndarray, reach: np.ndarray, wanted: np.ndarray
) -> Limits:
    """`covariance` is [group, unknown, unknown]. `wanted` is [group, unknown].

    So is `reach`, unless it has a last axis for the lower and the upper limit.
    """
    goal = _goals(best, reach)
    bracket, path = _start(goal, best, covariance)
    outcome = _Outcome._make([*np.zeros((3, len(goal.group)), bool), 0 * goal.least, path.u.copy()])
    wanted = wanted[goal.group, goal.unknown]
    active = np.flatnonzero(wanted)
    for _ in range(MOST_STEPS):
        if not active.size:
            break
        now = _at(goal, active), _at(bracket, active), _at(path, active), _at(outcome, active)
        for record, new in zip((bracket, path, outcome), _step(problem, *now), strict=True):
            for whole, part in zip(record, new, strict=True):
                whole[active] = part
        active = active[~outcome.ended[active]]
    failed = ((outcome.rise < -BEATEN) | ~outcome.ended) & wanted
    parts = goal.origin + goal.sign * bracket.trial, outcome.open, outcome.leaning, failed
    rises = np.nan_to_num(outcome.rise).reshape(len(best.u), -1)
    better = outcome.best[np.argmin(rises, axis=1) + rises.shape[1] * np.arange(len(rises))]
    better = np.where(rises.min(axis=1, keepdims=True) < -BEATEN, better, best.u)
    return Limits._make([*(part.reshape(*best.u.shape, 2) for part in parts), better])


def _at(record: _Record, searches: np.ndarray) -> _Record:
    return type(record)(*(part[searches] for part in record))


def _on_bound(u: np.ndarray) -> np.ndarray:
    return (u <= 0) | (u >= 1)


def _goals(best: Minimum, reach: np.ndarray) -> _Aim:
    group, unknown, upper = (index.ravel() for index in np.indices((*best.u.shape, 2)))
    origin = best.u[group, unknown]
    return _Aim(
        group=group,
        unknown=unknown,
        sign=2.0 * upper - 1,
        reach=reach[group, unknown, upper] if reach.ndim > 2 else reach[group, unknown],
        origin=origin,
        least=best.local.cost[group],
        room=np.where(upper, 1 - origin, origin),
        fixed=np.eye(best.u.shape[1], dtype=bool)[unknown],
        on_bound=_on_bound(best.u[group]),
    )


def _start(goal: _Aim, best: Minimum, covariance: np.ndarray) -> tuple[_Bracket, _Path]:
    """The limit and the path that a linear model would have."""
    variance = covariance[goal.group, goal.unknown, goal.unknown]
    trial = np.minimum(np.minimum(goal.reach * np.sqrt(variance), LONGEST_STEP), goal.room)
    trend = covariance[goal.group, goal.unknown] / variance[:, None] * goal.sign[:, None]
    # One that the readings hardly fix would be thrown far off, into another valley.
    loose = np.einsum("tii->ti", covariance)[goal.group] > 1
    trend[goal.on_bound | (loose & ~loose[goal.fixed][:, None])] = 0
    bracket = _Bracket(trial, np.zeros(len(trial)), np.full(len(trial), np.inf))
    return bracket, _Path(best.u[goal.group], trend)


def _step(
    problem: Objective, goal: _Aim, bracket: _Bracket, path: _Path, outcome: _Outcome
) -> tuple[_Bracket, _Path, _Outcome]:
    """Fit at the trial distance, narrow the bracket, and choose the next trial."""
    d, ahead = bracket.trial, (bracket.trial - bracket.inside)[:, None]
    others = path.u + np.clip(path.trend * ahead, -LONGEST_STEP, LONGEST_STEP)
    start = np.clip(np.where(goal.fixed, (goal.origin + goal.sign * d)[:, None], others), 0, 1)
    found = refine(problem, goal.group, start, goal.fixed, tolerance=1e-8)
    rise = found.local.cost - goal.least
    tau = np.sqrt(np.maximum(rise, 0))
    slope = goal.sign * found.local.gradient[np.arange(len(d)), goal.unknown] / tau

    within = tau < goal.reach
    inside, outside = np.where(within, d, bracket.inside), np.where(within, bracket.outside, d)
    path = _Path(
        u=np.where(within[:, None], found.u, path.u),
        trend=np.where(within[:, None], (found.u - path.u) / (ahead + 1e-300), path.trend),
    )
    is_open = within & (d >= goal.room)
    close = np.abs(tau - goal.reach) < 1e-5 * goal.reach
    outcome = _Outcome(
        ended=is_open | close | (outside - inside < 1e-14 + 1e-7 * inside),
        open=is_open,
        leaning=np.any(_on_bound(found.u) & ~goal.on_bound & ~goal.fixed, axis=1),
        rise=np.fmin(outcome.rise, rise),
        best=np.where((rise < outcome.rise)[:, None], found.u, outcome.best),
    )
    following = _safeguarded(d + (goal.reach - tau) / slope, inside, outside, goal.room)
    return _Bracket(np.where(outcome.ended, d, following), inside, outside), path, outcome


def _safeguarded(
    newton: np.ndarray, inside: np.ndarray, outside: np.ndarray, room: np.ndarray
) -> np.ndarray:
    """Newton's distance if it is in the bracket. Otherwise bisect, or stride on to find an end."""
    farthest = np.minimum(inside + LONGEST_STEP, room)
    fallback = np.where(np.isinf(outside), farthest, (inside + outside) / 2)
    return np.minimum(np.where((newton > inside) & (newton < outside), newton, fallback), farthest)
