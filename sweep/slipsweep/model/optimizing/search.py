"""The whole search: every design where they are few, or else each valley and its branches.

One trip round the loop solves one design, so the study's code stands in it once.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from slipkernels import Status
from slipkernels.numerics.scalars import Flag, Scalar, pick
from slipsweep.model.optimizing.branching import Backlog, Subrange, split
from slipsweep.model.optimizing.descent import Tangents, Terrain, Walk, advanced
from slipsweep.model.optimizing.ranges import Ranges
from slipsweep.model.optimizing.survey import Starts, spread

# From a design to its rows, NaN if it cannot be solved, and its status.
Design = Callable[[jax.Array], tuple[jax.Array, Scalar]]

PASSES, PASSES_EXACTLY = 5e-7, 1e-12  # the excess of a design that was sought, or only tried
SAME = 3e-3  # A descent that comes so near to the end of another is given up.
MOST_STARTS = 64


def every_design(
    design: Design, ranges: Ranges, counts: Sequence[int], land: Terrain
) -> tuple[jax.Array, Scalar]:
    strides = np.cumprod([1.0, *counts[:-1]])

    def tried(state: Any, number: Any) -> tuple[Any, None]:
        best, lowest, mildest, doubt = state
        whole = jnp.floor((number + 0.5) / strides)
        u = ranges.place(whole - np.array(counts) * jnp.floor((whole + 0.5) / np.array(counts)))
        values, status = design(u)
        own = land.objective(values)
        leads = (land.excess(values) <= PASSES_EXACTLY) & (own + 1e-12 * jnp.abs(own) < lowest)
        unsolved = jnp.where(status == Status.NOT_CONVERGED, 1.0, 0.0)
        found = pick(leads, (u, own), (best, lowest))
        return (*found, jnp.minimum(mildest, 1.0 * status), doubt + unsolved), None

    zero = jnp.zeros((), float)
    start = 0 * ranges.low, zero + jnp.inf, zero + Status.NOT_CONVERGED, zero
    numbers = np.arange(float(math.prod(counts)))
    best, lowest, mildest, doubt = jax.lax.scan(tried, start, numbers)[0]
    return best, _status(lowest < jnp.inf, mildest, (doubt > 0) & (lowest == jnp.inf))


def _status(found: Flag, mildest: jax.Array, doubt: Flag) -> Scalar:
    """If no design could be solved, it says why."""
    none = jnp.where(mildest == Status.OK, Status.INFEASIBLE, mildest.astype(int))
    return jnp.where(doubt, Status.NOT_CONVERGED, jnp.where(found, Status.OK, none))


class _Search(NamedTuple):
    descent: Walk
    branch: Subrange
    pile: Backlog
    starts: Starts
    origin: jax.Array  # the start in hand
    ends: jax.Array  # of the first descent from a start, and of the latest
    best: jax.Array
    lowest: Scalar
    doubt: Scalar  # the lowest objective that an unfinished descent may reach
    started: Scalar
    fruitful: Scalar  # the last start that brought something better
    trips: Scalar
    going: Flag


class Valleys(NamedTuple):
    """`steps` parameters have a step. If `rough`, nothing is known between their steps."""

    design: Design
    ranges: Ranges
    land: Terrain
    points: int
    steps: int
    rough: bool

    def lowest(self) -> tuple[jax.Array, Scalar]:
        land, n = self.land, len(self.ranges.low)
        points, neighbours = spread(n, self.points)

        def surveyed(u: jax.Array) -> tuple[Scalar, Scalar, Scalar]:
            values, status = self.design(self._on_steps(u) if self.rough else u)
            excess = jnp.sum(jnp.where(land.aims | (values < 0), 0.0, values))
            return excess, land.objective(values), 1.0 * status

        excess, objective, statuses = jax.lax.map(surveyed, points)
        starts = Starts.among(excess, objective, neighbours)
        apart = jnp.abs(objective - jnp.sum(jnp.where(starts.best()[0], objective, 0.0)))
        least = jnp.min(jnp.where(apart > 0, apart, jnp.inf))
        least = jnp.where(least < jnp.inf, least, 1.0)

        def onward(now: _Search) -> _Search:
            trial, box = now.descent.trial, now.branch.box(self.ranges)
            slopes, values = jax.jacfwd(lambda u: (self.design(u)[0],) * 2, has_aux=True)(trial)
            # A parameter that is held has no slope that matters, and may have none that is finite.
            found = Tangents(trial, values, jnp.where(box[1] > box[0], slopes, 0.0))
            now = now._replace(descent=advanced(now.descent, found, box, least, land))
            now, over, branches = land.marked(lambda: self._noted(now, found))()
            return self._following(now, over, branches, points)

        zero, none = jnp.zeros((), float), jnp.zeros(n)
        whole = Subrange(none, self.ranges.last, none, zero - jnp.inf)
        pile = Backlog.empty(whole, 24 + 6 * self.steps if self.steps else 1)
        arrays = Walk.at(none, len(land.aims)), whole, pile, starts, none, jnp.full((2, n), 9.0)
        first = _Search(*arrays, none, zero + jnp.inf, zero + jnp.inf, zero, zero, zero, zero == 0)
        first = self._following(first, zero == 0, zero > 0, points)
        end = jax.lax.while_loop(lambda now: now.going, onward, first)

        found = jnp.isfinite(end.lowest)
        unsure: Flag = jnp.less(end.doubt, _below(end.lowest, 1e-6))
        # With starts left over, the later ones must have brought nothing.
        waiting = end.starts.best()[1] & np.bool_(not self.rough)
        unsure |= waiting & (~found | (end.fruitful > MOST_STARTS / 2))
        unsure |= ~found & ((jnp.max(statuses) == Status.NOT_CONVERGED) | (end.doubt < jnp.inf))
        passed = jnp.min(jnp.where(excess == 0, objective, jnp.inf))
        if self.rough or not self.steps:
            unsure |= passed < _below(end.lowest, 1e-6)
        return end.best, _status(found, jnp.min(statuses), unsure)

    def _on_steps(self, u: jax.Array) -> jax.Array:
        nearest = self.ranges.place(jnp.floor(self.ranges.steps_to(u) + 0.5))
        return jnp.where(self.ranges.step > 0, nearest, u)

    def _noted(self, now: _Search, found: Tangents) -> tuple[_Search, Flag, Flag]:
        """With what the descent has shown, whether that is over, and whether to branch."""
        land, own, leaf = self.land, now.descent, now.branch.is_leaf
        n, free = len(own.trial), len(own.trial) - self.steps
        objective, excess = land.objective(own.here.values), land.excess(own.here.values)
        solved, root = jnp.isfinite(objective + excess), now.branch.bound == -jnp.inf
        tired = own.age > 100 + 20 * n
        known = jnp.min(jnp.max(jnp.abs(own.trial - now.ends), axis=1)) < SAME
        merged = root & known & ~own.ended & (not self.rough)
        over = own.ended | tired | merged | (~leaf & self.rough)

        best, lowest = now.best, now.lowest
        for point, allowed, counts in (
            (found, PASSES_EXACTLY, leaf),
            (own.here, PASSES if free else PASSES_EXACTLY, leaf & own.ended),
        ):
            value = land.objective(point.values)
            leads = counts & (land.excess(point.values) <= allowed)
            best, lowest = pick(
                leads & (value < _below(lowest, 1e-12)), (point.at, value), (best, lowest)
            )

        # Along one line, a wall is as good an end as any.
        walled = own.blocked & (jnp.where(leaf, free, n) > 1)
        lacks_slope = solved & ~jnp.isfinite(jnp.sum(own.here.slopes))
        unfinished = over & ~merged & solved & (walled | lacks_slope | ~own.ended)
        reach = jnp.where(excess <= PASSES, objective - 1e-3 * own.scale, 1e300)
        doubt = jnp.where(unfinished & leaf, jnp.minimum(now.doubt, reach), now.doubt)
        promising = solved & (excess <= PASSES) & (objective < _below(lowest, 1e-9))
        branches = over & ~leaf & ~merged & (promising | unfinished | self.rough)
        bound = jnp.where(unfinished | self.rough, jnp.maximum(now.branch.bound, -1e300), objective)
        latest = (np.arange(2) > 0) | (now.started == 1)
        new_end = root & own.ended & ~unfinished & solved & latest
        noted = now._replace(
            branch=now.branch._replace(bound=jnp.where(branches, bound, now.branch.bound)),
            ends=jnp.where(new_end[:, None], own.here.at, now.ends),
            best=best,
            lowest=lowest,
            doubt=doubt,
            fruitful=jnp.where(lowest < _below(now.lowest, 1e-6), now.started, now.fruitful),
        )
        # Its parent's end may be no design in this branch, where its start is one.
        retry = ~solved & ~root & (jnp.max(jnp.abs(now.branch.start - now.origin)) > 0) & ~branches
        branch = now.branch._replace(start=now.origin)
        again = noted._replace(branch=branch, descent=self._begun(branch))
        return pick(retry, again, noted), over & ~retry, branches

    def _begun(self, branch: Subrange) -> Walk:
        low, high = branch.box(self.ranges)
        return Walk.at(jnp.clip(branch.start, low, high), len(self.land.aims))

    def _following(self, now: _Search, over: Flag, branches: Flag, points: np.ndarray) -> _Search:
        """If a descent is over, the next: in a part of its branch, from the pile, or afresh."""
        chosen, more = now.starts.best()
        origin = jnp.sum(jnp.where(chosen[:, None], points, 0.0), axis=0)
        branch = Subrange(0 * origin, self.ranges.last, origin, jnp.array(-jnp.inf))
        fresh, pile, lost = over, now.pile, over & False
        if self.steps:
            own, here = now.branch, now.descent.here.at
            middle = (own.first + own.last) / 2
            near, far = split(
                own._replace(start=here), middle if self.rough else self.ranges.steps_to(here)
            )
            waiting, rest, piled = pile.taken(_below(now.lowest, 1e-9))
            fresh, lost = over & ~branches & ~piled, branches & pile.is_full
            pile = pick(branches, pile.under(far), pick(over, rest, pile))
            branch = pick(branches, near, pick(piled, waiting, branch))
        lost |= now.trips > (100 + 20 * len(origin)) * 10 + 3000 * self.steps
        spent = fresh & (~more | (now.started >= (2 if self.rough else MOST_STARTS)))
        left = jnp.where(fresh & ~spent & chosen, jnp.inf, now.starts.excess)
        return now._replace(
            descent=self.land.marked(lambda: pick(over, self._begun(branch), now.descent))(),
            branch=pick(over, branch, now.branch),
            pile=pile,
            starts=now.starts._replace(excess=left),
            origin=jnp.where(fresh, origin, now.origin),
            doubt=jnp.where(lost, -jnp.inf, now.doubt),
            started=now.started + jnp.where(fresh, 1.0, 0.0),
            trips=now.trips + 1,
            going=~spent & ~lost,
        )


def _below(value: Scalar, share: float) -> Scalar:
    return value * jnp.where(value > 0, 1 - share, 1 + share)
