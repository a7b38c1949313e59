"""The highest value of a costly function that has no slopes to give, and kinks that point down.

An envelope is such a one. Between two samples it stays below the parabola through them that has
its own strongest downward curvature (Breiman and Cutler 1993). The interval whose parabola is
highest is sampled next, until none can win, and then parabolas through the best three finish.

Piece j of the line has the coordinate 2 j to 2 j + 1, which stretches its boundary layers.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from slipkernels.numerics.scalars import Flag, Scalar, clamp

FIRST = 9  # samples of each piece
MOST_MORE, MOST_FINISHING = 70, 4
SAFETY = 3.0  # on the curvature that has been seen
CLOSE, ACCEPTED = 5e-5, 5e-4  # of the highest value: to stop at, and at the last sample
BESIDE, GAP = 1e-11, 1e-9


class Summit(NamedTuple):
    height: Scalar  # NaN if it was not found
    piece: Scalar
    part: Scalar  # of that piece


class _Soundings(NamedTuple):
    places: jax.Array  # in order; infinite where there is none yet
    heights: jax.Array
    taken: Scalar
    finishing: Scalar
    following: Scalar
    excess: Scalar
    going: Flag


def edges_of(breaks: jax.Array, low: Scalar, high: Scalar) -> jax.Array:
    """The pieces of a window. Those of no length come last."""

    def following(a: Scalar, _: None) -> tuple[Scalar, Scalar]:
        b = high
        for x in breaks:
            b = jnp.where((x > a + GAP) & (x < b - GAP), x, b)
        return b, b

    return jnp.append(low, jax.lax.scan(following, low, length=len(breaks) + 1)[1])


def position(edges: jax.Array, piece: Scalar, part: Scalar) -> Scalar:
    """A hair inside the piece, so that it lies on one side of any jump."""
    own = piece == np.arange(len(edges) - 1.0)
    a, b = (jnp.sum(jnp.where(own, x, 0.0)) for x in (edges[:-1], edges[1:]))
    return a + part * (b - a) + jnp.where(b - a > GAP, BESIDE * (1 - 2 * part), 0.0)


def summit(height: Callable[[Scalar], Scalar], edges: jax.Array, steepest: Scalar) -> Summit:
    """Its thinnest boundary layer goes as exp(-steepest x)."""
    lengths, pieces = jnp.diff(edges), np.arange(len(edges) - 1.0)
    first = FIRST * jnp.sum(jnp.where(lengths > GAP, 1.0, 0.0))
    size = FIRST * len(pieces) + MOST_MORE + MOST_FINISHING

    def located(place: Scalar) -> tuple[Scalar, Scalar]:
        piece = jnp.floor(place / 2 + 0.25)
        own, length = place - 2 * piece, jnp.sum(jnp.where(piece == pieces, lengths, 0.0))
        growth = jnp.log1p(0.01 + steepest * length / 6)
        depth = jnp.expm1(2 * growth * jnp.minimum(own, 1 - own)) / (2 * jnp.expm1(growth))
        return piece, jnp.where(own < 0.5, depth, 1 - depth)

    def sample(now: _Soundings) -> _Soundings:
        new = now.following, height(position(edges, *located(now.following)))
        stays = now.places < now.following
        moves = ~jnp.append(True, stays[:-1])
        places, heights = (
            jnp.where(stays, old, jnp.where(moves, jnp.append(old[:1], old[:-1]), own))
            for old, own in zip(now[:2], new, strict=True)
        )
        count = now.taken + 1
        split, excess, vertex, gain = _promise(places, heights)
        begun = jnp.floor((count + 0.5) / FIRST)
        planned = 2 * begun + (count - FIRST * begun) / (FIRST - 1)
        unsure = (excess > CLOSE) & (count < first + MOST_MORE)
        finishing = now.finishing + jnp.where((count < first) | unsure, 0.0, 1.0)
        following = jnp.where(count < first, planned, jnp.where(unsure, split, vertex))
        going = (count < first) | unsure | ((gain > 1e-11) & (finishing <= MOST_FINISHING))
        lost = jnp.isnan(new[1])
        excess = jnp.where(lost, jnp.inf, excess)
        return _Soundings(places, heights, count, finishing, following, excess, going & ~lost)

    zero, none = jnp.zeros((), float), jnp.full(size, jnp.inf)
    start = _Soundings(none, -none, zero, zero, zero, zero, zero == 0)
    end = jax.lax.while_loop(lambda now: now.going, sample, start)
    best = jnp.max(end.heights)
    place = jnp.min(jnp.where(end.heights >= best, end.places, jnp.inf))
    return Summit(jnp.where(end.excess <= ACCEPTED, best, jnp.nan), *located(place))


def _promise(places: jax.Array, heights: jax.Array) -> tuple[Scalar, Scalar, Scalar, Scalar]:
    """Where the highest bound lies, and by what share it passes the best sample. Then the same for
    the top of the parabola through the best."""
    known = places < jnp.inf
    x, y = jnp.where(known, places, 1e6), jnp.where(known, heights, 0.0)
    best, size = jnp.max(heights), jnp.max(jnp.abs(y))
    size = jnp.maximum(jnp.abs(best), 1e-3 * size) + 1e-300
    width = x[1:] - x[:-1]
    real = known[1:] & (width < 0.9) & (width > 0)
    width = jnp.where(real, width, 1.0)
    slopes = (y[1:] - y[:-1]) / width
    inner = real[1:] & real[:-1]
    bend = jnp.where(inner, 2 * (slopes[:-1] - slopes[1:]) / (width[1:] + width[:-1]), 0.0)

    around = jnp.pad(bend, 2)
    seen = jnp.maximum(
        jnp.maximum(around[:-3], around[1:-2]), jnp.maximum(around[2:-1], around[3:])
    )
    curvature = jnp.maximum(SAFETY * seen, 4 * size)
    peak = clamp(width / 2 + slopes / curvature, 0.0, width)
    bounds = y[:-1] + peak * (slopes + curvature / 2 * (width - peak))
    # Rounding alone bends a narrower one.
    bounds = jnp.where(real & (width > 1e-5), bounds, -jnp.inf)
    splits = x[:-1] + clamp(peak, 0.2 * width, 0.8 * width)
    highest = jnp.argmax(bounds) == np.arange(len(bounds))
    split = jnp.sum(jnp.where(highest, splits, 0.0))

    top = (heights[1:-1] >= best) & (bend > 0)
    slope, bend = slopes[:-1] - bend * width[:-1] / 2, jnp.where(top, bend, 1.0)
    vertex = jnp.max(jnp.where(top, x[1:-1] + slope / bend, -1.0))
    gain = jnp.max(jnp.where(top, slope * slope / (2 * bend), 0.0))
    return split, (jnp.max(bounds) - best) / size, vertex, gain / size
