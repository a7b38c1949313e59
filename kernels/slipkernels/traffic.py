"""Loads that move, on a beam with an exact solution. Positions are parts of its length.

By reciprocity an influence line is the deflection of an unloaded beam, with a fault where it is
read. So on each stretch a few solutions under a unit load give the whole line, and a train's effect
is a sum of shifted copies. That is smooth until a load passes the end of a piece.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import reduce
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from slipkernels.beam import Beam
from slipkernels.exact import continuous, free_moment
from slipkernels.exact.stretches import last_apart
from slipkernels.numerics.exponentials import Pieces, fitted, places_for, rates_of
from slipkernels.numerics.humps import top_of_cubic
from slipkernels.numerics.scalars import Scalar, Vector, array, clamp, pick

BESIDE = 1e-11  # A load stands so far inside its piece, to be on one side of each jump.
GAP = 1e-9  # Closer positions of a train are one.


class Sections(NamedTuple):
    """The stretches between supports, zones and connectors, with their modes [stretch, mode]."""

    start: jax.Array
    z: jax.Array

    @staticmethod
    def of(beam: Beam, inner: Vector | None = None) -> "Sections":
        bare = replace(beam, loads=(), weights=())
        prepared = continuous.Prepared(bare, free_moment.span_loads(bare), inner)
        stretches = last_apart(prepared.stretches)[0]
        return Sections(stretches.start, jax.lax.map(lambda x: prepared.modes(x).z, stretches))


def influence(sections: Sections, x: Scalar, effect: Callable[[Scalar], jax.Array]) -> Pieces:
    """The line of `effect(a)`, which is read at x under a unit load at a. If that is an array, its
    axes follow the one over the pieces."""
    edges = jnp.append(sections.start, 1.0)
    edges = jnp.concatenate(
        [edges[:1], clamp(x + 0 * edges[1:], edges[:-1], edges[1:]), edges[-1:]]
    )
    # Those before x lie in the stretch of their own number, and the others in the one before.
    same, before = (
        jnp.vstack([sections.z, sections.z[-1:]]),
        jnp.vstack([sections.z[:1], sections.z]),
    )
    z = jnp.where((jnp.append(sections.start, 2.0) <= x)[:, None], same, before)

    def piece(own: tuple[jax.Array, jax.Array, jax.Array]) -> Pieces:
        start, end, z = own
        rates = rates_of(list(z), (end - start) / 2)
        reach = jnp.maximum((end - start) / 2 - BESIDE, 0.0)
        places = array(places_for(rates)) * reach
        samples = jax.lax.map(effect, (start + end) / 2 + jnp.concatenate([places, -places]))
        return fitted(start, end, rates, samples.reshape(2, len(places), *samples.shape[1:]))

    return jax.lax.map(piece, (edges[:-1], edges[1:], z))


class Train(NamedTuple):
    """Forces as (size, place), and patches as (size per part of the length, start, end)."""

    forces: Sequence[tuple[Scalar, Scalar]]
    patches: Sequence[tuple[Scalar, Scalar, Scalar]] = ()
    both_ways: bool = False


class Worst(NamedTuple):
    """A train's effect, where each of its loads stands at shift + way * place."""

    value: Scalar
    shift: Scalar
    way: Scalar


def _graded(rate: Scalar, count: int) -> jax.Array:
    """Parts of an interval from 0 to 1, closer toward its ends where exp(-rate t) is steep."""
    steps, growth = np.arange(count + 1) / (count + 0.5), jnp.log1p(0.2 + rate / 3)
    left = jnp.expm1(growth * steps) / (2 * jnp.expm1(growth))
    return jax.lax.stop_gradient(jnp.concatenate([left, 1 - left[::-1]]))


def _steepest(line: Pieces) -> jax.Array:
    """By position. That of a piece of no length says nothing."""
    half = (line.end - line.start) / 2
    return jnp.max(jnp.where(half > GAP, line.rates[:, -1] / jnp.maximum(half, GAP), 0.0))


def crossing(line: Pieces, train: Train) -> tuple[Worst, Worst]:
    """Its highest and its lowest effect, from wholly before the beam to wholly beyond."""
    edges, steepest = jnp.append(line.start, 1.0), jax.lax.stop_gradient(_steepest(line))
    # A patch is the line's integral, read at its two ends.
    ends = [pair for size, a, b in train.patches for pair in ((size, b), (-size, a))]
    kinds: list[tuple[Pieces, Scalar, Sequence[tuple[Scalar, Scalar]]]]
    kinds = [(line, 0.0, train.forces)] * bool(train.forces)
    if ends:
        whole = line.integral()
        kinds.append((whole, whole.at(line.end)[0][-1], ends))
    loads = [tuple(map(array, zip(*own, strict=True))) for _, _, own in kinds]
    places = jnp.concatenate([x for _, x in loads])
    count = len(edges) * len(places) - 1

    def onward(
        state: tuple[Scalar, list[Worst]], way: Scalar
    ) -> tuple[tuple[Scalar, list[Worst]], None]:
        breaks = (edges[:, None] - way * places).ravel()
        a = state[0]
        b = _least(jnp.where(breaks > a + GAP, breaks, jnp.inf))
        b = jnp.where(b < jnp.inf, b, a)
        held = [
            x.holding((a + b) / 2 + way * own[1], y)
            for (x, y, _), own in zip(kinds, loads, strict=True)
        ]
        # Mirrored, the two ends of a patch change places.
        signs = [1.0] * bool(train.forces) + [way] * bool(ends)
        turned = [(sign * sizes, own) for sign, (sizes, own) in zip(signs, loads, strict=True)]

        def effect(shift: jax.Array, orders: int) -> list[jax.Array]:
            each = [
                [jnp.sum(sizes * y, axis=-1) for y in x.at(shift[..., None] + way * own, orders)]
                for x, (sizes, own) in zip(held, turned, strict=True)
            ]
            return [reduce(jnp.add, own) for own in zip(*each, strict=True)]

        shifts = a + (b - a) * _graded(steepest * (b - a), 3)
        values, slopes = effect(shifts, 2)
        found = []
        for sign, best in zip((1.0, -1.0), state[1], strict=True):
            own = _top(sign, effect, shifts, sign * values, sign * slopes)
            leads = (b > a) & ~(own[0] <= sign * best.value)
            found.append(
                pick(leads & ~jnp.isnan(best.value), Worst(sign * own[0], own[1], way), best)
            )
        return (b, found), None

    def cross(bests: list[Worst], way: Any) -> tuple[list[Worst], None]:
        first = _least((edges[:, None] - way * places).ravel())
        return jax.lax.scan(lambda x, _: onward(x, way), (first, bests), length=count)[0][1], None

    zero = jnp.zeros((), float)
    away = [Worst(zero, zero + 1e3, zero + 1)] * 2
    high, low = (
        jax.lax.scan(cross, away, np.array([1.0, -1.0]))[0]
        if train.both_ways
        else cross(away, zero + 1)[0]
    )
    return high, low


def _least(values: jax.Array) -> Scalar:
    """As `min`, but its derivative does not look for an equal value."""
    while len(values) > 1:
        half = (len(values) + 1) // 2
        values = jnp.where(values[-half:] < values[:half], values[-half:], values[:half])
    return values[0]


def _top(
    sign: float,
    effect: Callable[[jax.Array, int], list[jax.Array]],
    shifts: jax.Array,
    values: jax.Array,
    slopes: jax.Array,
) -> tuple[Scalar, Scalar]:
    """The highest value and its place. Cubics through the samples give Newton's start."""
    width = shifts[1:] - shifts[:-1]
    rise, p, q = values[1:] - values[:-1], slopes[:-1] * width, slopes[1:] * width
    t = top_of_cubic(*map(jax.lax.stop_gradient, (rise, p, q)))
    tops = values[:-1] + t * (p + t * (3 * rise - 2 * p - q + t * (p + q - 2 * rise)))
    each = list(zip(tops, shifts[:-1] + t * width, shifts[:-1], shifts[1:], strict=True))
    best = each[0]
    for own in each[1:]:
        best = pick(own[0] > best[0], own, best)
    _, shift, left, right = best
    value, slope, curvature = (sign * x for x in effect(shift, 3))
    humped = jnp.abs(slope) < -curvature * (right - left)
    move = jnp.where(humped, slope / jnp.where(humped, -curvature, 1.0), 0.0)
    move = clamp(move, shifts[0] - shift, shifts[-1] - shift)
    found = value + move * (slope + curvature * move / 2), shift + move
    for end in (0, -1):
        found = pick(values[end] > found[0], (values[end], shifts[end]), found)
    return found


def anywhere(line: Pieces, size: Scalar, start: Scalar, end: Scalar) -> tuple[Scalar, Scalar]:
    """The highest and the lowest effect of a uniform load on any parts of `start` to `end`."""

    def add(sums: Any, own: tuple[Pieces, Pieces]) -> tuple[Any, None]:
        piece, whole = own
        a, b = (clamp(x, piece.start, piece.end) for x in (start, end))
        # An end is often a zero of the line, whose sign would be rounding.
        parts = 1e-6 + (1 - 2e-6) * _graded(2 * piece.rates[-1], 5)
        xs = a + (b - a) * parts
        values = jax.lax.stop_gradient(piece.at(xs)[0])
        crosses = values[:-1] * values[1:] < 0
        share = values[:-1] / jnp.where(crosses, values[:-1] - values[1:], 1.0)
        root = xs[:-1] + jnp.where(crosses, share, 0.5) * (xs[1:] - xs[:-1])
        for _ in range(3):
            value, slope = piece.at(root, 2)
            step = jnp.where(crosses & (slope != 0), value / jnp.where(slope != 0, slope, 1.0), 0.0)
            root = clamp(root - jax.lax.stop_gradient(step), xs[:-1], xs[1:])
        areas = size * jnp.diff(whole.at(jnp.concatenate([a[None], root, b[None]]))[0])
        high, low = (jnp.sum(jnp.where(side * areas < 0, 0.0, areas)) for side in (1, -1))
        return (sums[0] + high, sums[1] + low), None

    zero = jnp.zeros((), float)
    return jax.lax.scan(add, (zero, zero), (line, line.integral()))[0]
