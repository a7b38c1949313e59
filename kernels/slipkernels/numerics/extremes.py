"""The extremes of any number of fields that are smooth between known breaks, in one search.

A round samples a piece, more densely toward its ends, where stiff joints put thin boundary layers.
All fields share the samples, which give values and exact slopes. Where the slope changes sign
there is a hump, no higher than its tangents allow. Each field's most promising hump is then climbed
by Newton's method.

No hump is dropped that could be higher than the best value so far. If a second one could, the round
is repeated on fewer samples. If a climb has not arrived, it is repeated on closer ones.

A field that is the highest of several branches has kinks, beside which its slopes tell nothing. But
it is convex in its linear parts, and so stays below its values at their control points. An interval
whose control points differ in their branch is not climbed, but cut up until that bound cannot win.

Where the caller allows shortcuts, a glance takes the place of all this.
"""

from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any, NamedTuple, TypeVar

import jax
import jax.numpy as jnp

from slipkernels.numerics.glance import glance
from slipkernels.numerics.humps import REACH, Best, Climb, top_of_cubic
from slipkernels.numerics.line import Curve, Goal, Jet, Line
from slipkernels.numerics.scalars import Flag, Scalar, epsilon, pick
from slipkernels.numerics.tracing import (
    small_arrays,
    takes_shortcut,
    with_gradient_of,
    without_gradient,
)

T = TypeVar("T")

INTERVALS = 10
CLIMBS = 3
MOST_ROUNDS = 400  # for each piece. One or two are usual.
# The first sample of a piece, as a part of it and in thicknesses of its thinnest boundary layer.
FIRST_PART, FIRST_DEPTH = 1 / 32, 1.5
NARROWEST = 1e-13  # interval that is cut up


class _Sample(NamedTuple):
    t: Scalar
    value: Scalar
    slope: Scalar


class _Humps(NamedTuple):
    """What the samples so far say of one field."""

    best: Best
    latest: _Sample
    left: _Sample  # the two sides of the hump that could be highest
    right: _Sample
    bound: Scalar  # on its height
    rival: Scalar  # the next highest bound
    between: Scalar  # a sample that parts those two humps
    kinked: Scalar  # the highest bound of an interval that holds a kink
    parts: Any  # with their slopes, at the latest sample of a field that has branches


class _Round(NamedTuple):
    start: Scalar  # of the piece
    t: Scalar
    stop: Scalar
    closer: Flag  # whether the samples are spread evenly from t to stop
    going: Flag
    rounds: Scalar
    bests: list[Best]


def search(line: Line[T], goals: Sequence[Goal[T]], low: Scalar, high: Scalar) -> list[Scalar]:
    """Each goal's extreme between the positions `low` and `high`."""

    def carefully() -> tuple[list[Best], Flag]:
        zero, most = jnp.zeros((), float), MOST_ROUNDS * (len(line.breaks) + 1)
        last = jax.lax.while_loop(
            lambda now: now.going & (now.rounds < most),
            lambda now: _round(line, goals, low, high, now),
            _Round(
                zero + low, zero, zero + 1, zero > 0, zero == 0, zero, [Best.none(low)] * len(goals)
            ),
        )
        return last.bests, last.going

    @small_arrays
    def find() -> list[Best]:
        quick = line.series and all(x.of and not x.careful for x in goals) and takes_shortcut()
        bests, failed = glance(line, goals, low, high) if quick else carefully()
        return [x._replace(height=jnp.where(failed, jnp.nan, x.height)) for x in bests]

    def height(goal: Goal[T], best: Best) -> Scalar:
        # Inside a piece, moving along changes nothing. At its end, the extreme moves with the end.
        return goal.height(
            goal.along(*line.holding(*line.around(best.start, low, high)))(best.t).value
        )

    found = without_gradient(find)
    return [
        (goal.sign or 1) * with_gradient_of(best.height, height(goal, best))
        for goal, best in zip(goals, found, strict=True)
    ]


def _round(
    line: Line[T], goals: Sequence[Goal[T]], low: Scalar, high: Scalar, now: _Round
) -> _Round:
    a, b = line.around(now.start, low, high)
    piece, first, scale = line.holding(a, b)
    piece = piece._replace(at=jax.jit(piece.at))
    curves: list[Curve] = [jax.jit(goal.along(piece, first, scale)) for goal in goals]
    parts = [jax.jit(x.parts_along(piece, first, scale)) if x.branch else None for x in goals]
    reached, found = _sample(curves, parts, piece.sharpness * scale, goals, now)
    bests, lost = _climb(curves, goals, found, now.start)

    def could_win(bound: Scalar, best: Best) -> Flag:
        margin = max(1e-11, 8 * epsilon(bound)) * jnp.abs(best.height)
        return jnp.greater(bound, best.height + margin)

    cut: Scalar = jnp.inf
    zoom: tuple[Scalar, Scalar] = (jnp.inf, jnp.inf)
    for goal, humps, best, astray in zip(goals, found, bests, lost, strict=True):
        strict = ~now.closer
        if goal.branch:
            strict |= humps.kinked > -jnp.inf  # However close, each side may have its hump.
            astray |= humps.kinked == humps.bound
        rivalled = strict & could_win(humps.rival, best)
        cut = jnp.where(rivalled & (humps.between < cut), humps.between, cut)
        unsure = strict & astray & could_win(humps.bound, best) & (humps.left.t < zoom[0])
        zoom = pick(unsure, (humps.left.t, humps.right.t), zoom)
    onward: tuple[Scalar, ...] = pick(
        reached < 1,
        (now.start, reached, 1.0, False, True),
        (b, 0.0, 1.0, False, b < high - line.gap),
    )
    onward = pick(zoom[0] < 1, (now.start, *zoom, True, True), onward)
    onward = pick(cut < 1, (now.start, now.t, cut, now.closer, True), onward)
    return _Round._make((*onward, now.rounds + 1, bests))


def _sample(
    curves: list[Curve],
    parts: Sequence[Callable[[Scalar], Any] | None],
    sharpness: Scalar,
    goals: Sequence[Goal[T]],
    now: _Round,
) -> tuple[Scalar, list[_Humps]]:
    """The last t, and what was seen up to it."""
    sharp = sharpness * FIRST_PART > FIRST_DEPTH
    first = jnp.where(sharp, FIRST_DEPTH / sharpness, FIRST_PART)
    first = jnp.maximum(first, max(1e-10, 16 * epsilon(first)))
    even = (now.stop - now.t) / (INTERVALS - 0.01)

    def following(t: Scalar) -> Scalar:
        rising = jnp.where(t < first / 2, first, jnp.where(t < 0.25, 2 * t, 0.5))
        falling = jnp.where(1 - t > first, (1 + t) / 2, 1.0)
        # The sum is for a zoom so narrow that its steps would be lost in rounding.
        close = t + even + epsilon(t)
        t = jnp.where(now.closer, close, jnp.where(t < 0.5, rising, falling))
        return jnp.where(t < now.stop, t, now.stop)

    def visit(_: int, state: tuple[Scalar, list[_Humps]]) -> tuple[Scalar, list[_Humps]]:
        t, seen = state
        return following(t), [
            _note(goal, humps, _Sample(t, *curve(t)[:2]), own and own(t), now.start)
            for goal, curve, own, humps in zip(goals, curves, parts, seen, strict=True)
        ]

    zero = jnp.zeros_like(now.t)
    here, none = _Sample(now.t, zero, zero), zero - jnp.inf
    empty = [
        _Humps(best, here, here, here, none, none, zero, none, own and _zeros(own, zero))
        for best, own in zip(now.bests, parts, strict=True)
    ]
    found = jax.lax.fori_loop(0, INTERVALS + 1, visit, (now.t, empty))[1]
    return found[0].latest.t, found


def _zeros(function: Callable[[Scalar], Any], t: Scalar) -> Any:
    return jax.tree.map(lambda x: jnp.zeros(x.shape, x.dtype), jax.eval_shape(function, t))


def _controlled(goal: Goal[T], left: Any, right: Any, width: Scalar) -> tuple[Flag, Scalar]:
    """From the parts at its two ends: whether an interval holds a kink, and its bound."""
    assert goal.branch is not None
    inner = [
        jax.tree.map(lambda x, slope, by=reach * width: x + by * slope, *own)
        for own, reach in ((left, REACH), (right, -REACH))
    ]
    first, *others = map(goal.branch, [left[0], *inner, right[0]])
    a, b = (goal.height(goal.joined(x)) for x in inner)
    top, size = jnp.where(a > b, a, b), jnp.abs(goal.joined(jax.tree.map(jnp.negative, inner[0])))
    # Where the field is zero, as on a free face, its rounding changes branch without end.
    real = jnp.abs(top) > 1e-12 * size
    return real & reduce(jnp.logical_or, (x != first for x in others)), top


def _note(goal: Goal[T], humps: _Humps, right: _Sample, parts: Any, start: Scalar) -> _Humps:
    left = humps.latest
    width = right.t - left.t
    # A dip can hide the hump beside it from the slopes. Then the rise is less than they promise
    # (Fritsch and Carlson), or a slope is that of a piece's end, and may be zero.
    promised = (left.slope + right.slope) * (width / 3)
    turns = (left.slope * right.slope <= 0) | (left.t == 0) | (right.t == 1)
    turns |= promised * (right.value - left.value - promised) < 0
    a = goal.height(left.value + REACH * width * left.slope)
    b = goal.height(right.value - REACH * width * right.slope)
    bound = jnp.where(turns & (width > 0), jnp.where(a > b, a, b), -jnp.inf)
    kinked = humps.kinked
    if goal.branch:
        kink, top = _controlled(goal, humps.parts, parts, width)
        kink &= width > NARROWEST
        bound = jnp.where(kink, top, bound)
        kinked = jnp.where(kink & (top > kinked), top, kinked)
    leads, second = bound > humps.bound, bound > humps.rival
    hump = pick(leads, (left, right, bound), (humps.left, humps.right, humps.bound))
    return _Humps(
        humps.best.or_else(Best(goal.height(right.value), start, right.t)),
        right,
        left=hump[0],
        right=hump[1],
        bound=hump[2],
        rival=jnp.where(leads, humps.bound, jnp.where(second, bound, humps.rival)),
        between=jnp.where(second, left.t, humps.between),
        kinked=kinked,
        parts=parts,
    )


def _climb(
    curves: list[Curve], goals: Sequence[Goal[T]], found: list[_Humps], start: Scalar
) -> tuple[list[Best], list[Flag]]:
    """Each field's best value, and whether its climb went astray."""
    signs = [
        goal.sign or jnp.where(humps.left.value + humps.right.value < 0, -1.0, 1.0)
        for goal, humps in zip(goals, found, strict=True)
    ]

    def step(i: int, best: Best, now: Climb) -> tuple[Best, Climb]:
        jet, humps = curves[i](now.t), found[i]
        best = best.or_else(Best(goals[i].height(jet.value), start, now.t))
        return best, now.after(Jet(*(signs[i] * x for x in jet)), humps.left.t, humps.right.t)

    def guess(left: _Sample, right: _Sample, sign: Scalar) -> Climb:
        width = right.t - left.t
        shape = right.value - left.value, left.slope * width, right.slope * width
        return Climb.first(left.t + width * top_of_cubic(*(sign * x for x in shape)))

    first = [(x.best, guess(x.left, x.right, sign)) for x, sign in zip(found, signs, strict=True)]
    climbs = jax.lax.fori_loop(
        0, CLIMBS, lambda _, now: [step(i, *x) for i, x in enumerate(now)], first
    )
    return [last.onto(best, start) for best, last in climbs], [~last.arrived for _, last in climbs]


def among(goal: Goal[T], states: Sequence[T]) -> Scalar:
    """The extreme of a field that is known to lie at one of these."""
    heights = (goal.height(goal.value(state)) for state in states)
    return (goal.sign or 1) * reduce(jnp.maximum, heights)
