"""A quick pass for extremes, which knows when it is in doubt.

Each piece is sampled in mirrored pairs, which share their even and odd parts. A goal's height is
convex in its linear parts, so between two samples it stays below its values at the parts' control
points. In each half of a piece, only the interval with the highest such bound is climbed, and only
if that could win. A row is in doubt if a bound that no climb has explained lies above its best. No
climb explains an interval in which the goal changes its branch.
"""

from collections.abc import Sequence
from functools import reduce
from itertools import pairwise
from typing import Any, NamedTuple, TypeVar

import jax
import jax.numpy as jnp

from slipkernels.numerics.humps import REACH, Best, Climb, top_of_cubic
from slipkernels.numerics.line import Curve, Goal, Jet, Line, Piece
from slipkernels.numerics.scalars import Flag, Scalar, dot, epsilon, pick, times, total
from slipkernels.numerics.series import Place, Series

T = TypeVar("T")

# The first sample, in thicknesses of the thinnest boundary layer, and the growth from there on.
FIRST_DEPTH, GROWTH = 1.5, 8 / 3
INNERMOST = 0.3  # the least part of the piece from its end to the last sample
# How far short of that the graded samples may end: for several layers, and for a lone one.
SHORTFALLS = 2, 20
MOST_STEPS = 4  # of one climb


class _Seen(NamedTuple):
    best: Best
    unexplained: Scalar  # the highest such bound


class _Hump(NamedTuple):
    bound: Scalar
    left: Scalar
    right: Scalar
    up: Scalar  # the slopes from each side into it, times its width
    down: Scalar
    rise: Scalar

    def guess(self) -> Climb:
        part = top_of_cubic(self.rise, self.up, -self.down)
        part = jnp.where((part > 0) & (part < 1), part, 0.5)
        return Climb.first(self.left + (self.right - self.left) * part)


class _Ascent(NamedTuple):
    step: Climb
    tries: Scalar
    later: Flag  # whether this is the second hump
    leaving: Flag
    going: Flag
    seen: _Seen


def glance(
    line: Line[T], goals: Sequence[Goal[T]], low: Scalar, high: Scalar
) -> tuple[list[Best], Flag]:
    """Each goal's best value, and whether any of them is in doubt."""

    def look(seen: list[_Seen], a: Scalar, b: Scalar, piece: Piece[T]) -> list[_Seen]:
        real = b - a > line.gap
        found = [_look(x, piece, a, y, real) for x, y in zip(goals, seen, strict=True)]
        return pick(real, found, seen)

    def onward(state: tuple[Scalar, list[_Seen]], _: None) -> tuple[Any, None]:
        a, b = line.around(state[0], low, high)
        return (b, look(state[1], a, b, line.piece(a, b))), None

    none = Best.none(low)
    seen, cells = [_Seen(none, none.height)] * len(goals), line.cells
    whole = isinstance(low, float) and isinstance(high, float) and (low, high) == (0, 1)
    if not len(line.breaks):
        seen = look(seen, low, high, line.piece(low, high))
    elif cells and whole:
        seen = jax.lax.scan(lambda x, row: (look(x, *cells.piece(row)), None), seen, cells.table)[0]
    else:
        seen = jax.lax.scan(onward, (none.start, seen), length=len(line.breaks) + 1)[0][1]
    doubts = (_could_win(bound, best) | (best.height == -jnp.inf) for best, bound in seen)
    return [x.best for x in seen], reduce(jnp.logical_or, doubts)


def _higher(a: Scalar, b: Scalar) -> Scalar:
    # `maximum` takes three instructions, to pass on a NaN.
    return jnp.where(a > b, a, b)


def _depths(sharpness: Scalar, modes: int) -> tuple[list[Scalar], Flag | bool]:
    """The samples of the right half as parts of the piece from its end, and whether some layer
    may lie between them unseen."""
    count = 2 + min(modes, 2)
    even, first = 1 / (2 * count + 1), FIRST_DEPTH / sharpness
    found: list[Scalar] = [0.0, *((i + 1) * even for i in range(count))]
    if not modes:
        return found, False
    graded = [first * GROWTH**i for i in range(count)]
    coarse = graded[-1] < INNERMOST / SHORTFALLS[modes == 1]
    graded[-1] = _higher(graded[-1], INNERMOST)
    return [0.0, *(jnp.where(x < y, x, y) for x, y in zip(graded, found[1:], strict=True))], coarse


def _reaches(interval: int, count: int, sharpness: Scalar) -> Sequence[Scalar]:
    """Those of its left and its right tangent.

    In the second from an end, a layer's own tangent would reach too high. In the third, a thin
    layer's may hide a hump, which the other must then find.
    """
    if interval > count - 1 - interval:
        return _reaches(count - 1 - interval, count, sharpness)[::-1]
    if interval == 2 and count > 5:
        return REACH, jnp.where(sharpness > 60, 0.55, REACH)
    return (1 / 3 if interval == 1 else REACH), REACH


def _look(goal: Goal[T], piece: Piece[T], start: Scalar, seen: _Seen, real: Flag | bool) -> _Seen:
    assert goal.of is not None and piece.fields is not None
    parts = jax.tree.map(Series.of, goal.of(piece.fields))
    modes = sum(jnp.size(x.small) for x in {m for own in jax.tree.leaves(parts) for m in own.modes})
    if not modes and goal.field is None and len(parts.powers) <= 3:
        return seen._replace(best=_of_parabola(goal, parts, start, seen.best))
    depths, coarse = _depths(piece.sharpness, modes)
    humps, first, last, kinked = _sampled(goal, parts, depths, piece.sharpness)
    best = seen.best.or_else(Best(first, start, 0.0)).or_else(Best(last, start, humps[-1].right))
    # A plain field of one mode seldom has two humps, and two steps climb one.
    plain = modes <= 1 and goal.field is None
    middle = len(humps) if plain else len(depths)
    tops, rivals = zip(*(_highest(x) for x in (humps[:middle], humps[middle:]) if x), strict=True)
    rival, curve = reduce(_higher, rivals, seen.unexplained), goal.along(piece)
    rival = _higher(rival, kinked) if goal.branch else rival
    rival = jnp.where(coarse, jnp.inf, rival)
    if not plain:
        return _climbed(goal, curve, start, tops, _Seen(best, rival), real)
    step, leaving = _step(goal, curve, tops[0], tops[0].guess())
    step, leaves = _step(goal, curve, tops[0], step)
    left = jnp.where(step.arrived | (leaving & leaves), rival, _higher(rival, tops[0].bound))
    return _Seen(step.onto(best, start), left)


def _sampled(
    goal: Goal[T], parts: Any, depths: list[Scalar], sharpness: Scalar
) -> tuple[list[_Hump], Scalar, Scalar, Scalar]:
    """Each interval, the heights at the first and the last sample, and the bound at any kink."""
    rates = jax.tree.map(Series.slope, parts)

    def sample(t: Scalar, place: Place, side: float) -> tuple[Scalar, Any, Any]:
        """With the parts' values, and their slopes by u."""

        def read(series: Series) -> Scalar:
            return dot(place.halves(series), (1.0, side))

        return t, jax.tree.map(read, parts), jax.tree.map(read, rates)

    def moved(own: tuple[Scalar, Any, Any], reach: Scalar) -> Any:
        return jax.tree.map(lambda x, slope: total([x, times(slope, reach)]), *own[1:])

    def height(own: tuple[Scalar, Any, Any], reach: Scalar = 0.0) -> Scalar:
        return goal.height(goal.joined(moved(own, reach)))

    places = [(depth, Place(1 - 2 * depth)) for depth in depths]
    parities = (1,) if goal.sign else (0, 1)
    mirrored = any(all(x.lacks(odd) for x in jax.tree.leaves(parts)) for odd in parities)
    samples = [sample(depth, place, -1.0) for depth, place in places]
    samples += [sample(1 - x, place, 1.0) for x, place in places[::-1][: 1 if mirrored else None]]
    tops, humps = list(map(height, samples)), []
    kinked: Scalar = -jnp.inf
    for i, (left, right) in enumerate(pairwise(samples)):
        reaches, width = _reaches(i, 2 * len(depths) - 1, sharpness), 2 * (right[0] - left[0])
        a, b = height(left, reaches[0] * width), height(right, -reaches[1] * width)
        up, down = (a - tops[i]) * (1 / reaches[0]), (b - tops[i + 1]) * (1 / reaches[1])
        humps.append(_Hump(_higher(a, b), left[0], right[0], up, down, tops[i + 1] - tops[i]))
        if goal.branch:
            points = (
                (left, 0.0),
                (left, reaches[0] * width),
                (right, -reaches[1] * width),
                (right, 0.0),
            )
            first, *others = (goal.branch(moved(*point)) for point in points)
            kink = reduce(jnp.logical_or, (x != first for x in others))
            kinked = jnp.where(kink & (humps[-1].bound > kinked), humps[-1].bound, kinked)
    return humps, tops[0], tops[-1], kinked


def _step(goal: Goal[T], curve: Curve, hump: _Hump, now: Climb) -> tuple[Climb, Flag]:
    """The next, and whether it heads for a side that is a top. Twice so, there is no hump."""
    jet = curve(now.t)
    sign = goal.sign or jnp.where(jet.value < 0, -1.0, 1.0)
    jet = Jet(*(sign * x for x in jet))
    step = now.after(jet, hump.left, hump.right)
    inward, level = jnp.where(jet.slope > 0, hump.down, hump.up), 1e-11 * jnp.abs(jet.value)
    return step, (step.gain == 0) & (inward < jnp.where(jet.curvature < 0, level, -level))


def _of_parabola(goal: Goal[T], field: Series, start: Scalar, best: Best) -> Best:
    places: list[Scalar] = [-1.0, 1.0]
    if len(field.powers) == 3:
        slope, bend = field.powers[1], 2 * field.powers[2]
        places.append(jnp.where(jnp.abs(slope) < jnp.abs(bend), jnp.divide(-slope, bend), 1.0))
    found = (Best(goal.height(Place(u)(field)), start, (u + 1) / 2) for u in places)
    return reduce(Best.or_else, found, best)


def _highest(humps: list[_Hump]) -> tuple[_Hump, Scalar]:
    """With the next highest bound."""
    top = humps[0]
    rival: Scalar = -jnp.inf
    for hump in humps[1:]:
        leads = hump.bound > top.bound
        rival = _higher(rival, jnp.where(leads, top.bound, hump.bound))
        top = pick(leads, hump, top)
    return top, rival


def _could_win(bound: Scalar, best: Best) -> Flag:
    return jnp.greater(bound, best.height + max(1e-10, 8 * epsilon(bound)) * jnp.abs(best.height))


def _climbed(
    goal: Goal[T],
    curve: Curve,
    start: Scalar,
    humps: Sequence[_Hump],
    seen: _Seen,
    real: Flag | bool,
) -> _Seen:
    """The loop takes no trip where no row needs it, and else as many as the slowest."""
    first, second = pick(
        humps[0].bound >= humps[-1].bound, (humps[0], humps[-1]), (humps[-1], humps[0])
    )
    starts = first.guess(), second.guess()

    def climb(now: _Ascent) -> _Ascent:
        step, leaves = _step(goal, curve, pick(now.later, second, first), now.step)
        best, done = step.onto(now.seen.best, start), step.arrived | (leaves & now.leaving)
        lost = ~done & (now.tries >= MOST_STEPS)
        seen = _Seen(best, _higher(now.seen.unexplained, jnp.where(lost, first.bound, -jnp.inf)))
        onward = done & ~now.later & _could_win(second.bound, best) & (len(humps) > 1)
        step, going = pick(onward, starts[1], step), onward | ~(done | lost)
        tries = jnp.where(onward, 1.0, now.tries + 1)
        return _Ascent(step, tries, now.later | onward, leaves & ~onward, going, seen)

    no, going = jnp.asarray(False), _could_win(first.bound, seen.best) & real
    begun = _Ascent(starts[0], 1.0, no, no, going, seen)
    return jax.lax.while_loop(lambda now: now.going, climb, begun).seen
