"""Where a margin is likely to fail: a plane for each place, in standard normal space.

Each mode that the formula shows is followed to its nearest failure. Then probes all around the
origin look for what those planes do not explain, such as a kink within a beam's output, and the
margin is followed from each such probe too. One loop does it all, so the margin is compiled once.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from slipkernels.numerics.scalars import pick
from slipsweep.model.reliability import descent
from slipsweep.model.reliability.arrays import dot, entry, first_least, norm

FARTHEST = 25.0
# Added to the square of the least distance. Failures are sought within the first, which leaves out
# e^-10 of the probability, and kept within the second. Within the third, a value must exist.
SOUGHT, KEPT, VALID = 20.0, 13.0, 6.0
APART = 0.7  # Two nearest points that are closer than this share a plane.

# From a point to the value of each mode and then of the margin, which is NaN if it has none.
Margin: TypeAlias = Callable[[Array], Array]


class Planes(NamedTuple):
    """Failure lies where `normal . u > distance`. An empty place has an infinite distance."""

    normal: Array
    distance: Array
    settled: Array  # whether it touches the surface at a nearest point


class Landscape(NamedTuple):
    planes: Planes
    scales: Array  # of the modes, by which they become distances
    defined: Array  # whether the margin has a value beside the origin
    # -1 where a margin of one mode fails at the origin. Its safety is then sought as a failure is.
    sign: Array


class _Exploring(NamedTuple):
    found: Landscape
    search: descent.Approach
    mode: Array  # a mask of the one that is followed, or empty for the whole margin
    waiting: Array  # each mode's linear distance, or infinity once it is taken
    firsts: Array  # each mode's first step
    origin: Array  # the values there
    probed: Array  # batches so far
    seen: Array  # at each probe: the margin as a share of that at the origin
    radii: Array  # of the near probes and the far ones
    away: Array  # from the likeliest failure
    tried: Array  # probes
    searches: Array
    going: Array


def level(values: Array, scales: Array) -> Array:
    """The margin's sign, with the size of a distance. Modes in different units hide no others."""
    scaled, whole = values[..., :-1] / scales, values[..., -1]
    least = jnp.where(jnp.isnan(scaled), jnp.inf, scaled).min(-1)
    return jnp.where(least * whole > 0, least, whole / scales.max())


def within(distance: Array, more: float) -> Array:
    return jnp.sqrt(jnp.clip(distance.min(), 0, FARTHEST) ** 2 + more)


def survey(margin: Margin, size: int, modes: int, step: float) -> Landscape:
    """`step` is that of the differences, and the accuracy of a nearest point."""
    directions = _directions(size)
    batches, places = len(directions), min(modes + 2 * size + 2, 64)
    # Off every axis and diagonal, so that a symmetric margin does not hold a search at a saddle.
    first = jnp.asarray(0.03 * directions[-1, -1])
    stencil = step * np.eye(size + 1, size, -1)

    def probes(now: _Exploring) -> Array:
        marked = np.arange(batches * (size + 1)).reshape(batches, -1, 1) == 3 * size + 2
        radius = jnp.where(np.arange(batches) < 2, now.radii[0], now.radii[1])
        return jnp.where(marked, now.away, directions) * radius[:, None, None]

    def trip(now: _Exploring) -> _Exploring:
        opening, probing = now.searches < 0, now.search.ended
        batch = jnp.arange(batches) == now.probed
        points = jnp.where(probing, entry(batch, probes(now)), now.search.point + stencil)
        values = jax.lax.map(margin, points) * now.found.sign
        whole = level(values, now.found.scales)
        share = whole / level(now.origin, now.found.scales)
        looked = now._replace(
            seen=jnp.where(batch[:, None], share, now.seen), probed=now.probed + 1
        )
        own = jnp.where(now.mode.any(), entry(now.mode, values[:, :-1].T), whole)
        own = jnp.where(jnp.isnan(whole), jnp.nan, own)
        followed = _followed(now, own, values[0], step)
        now = pick(opening, _opened(now, values, step), pick(probing, looked, followed))
        later = _next(now, probes(now).reshape(-1, size), batches)
        chosen: _Exploring = pick(now.search.ended, later, now)
        return chosen

    none = Planes(jnp.zeros((places, size)), jnp.full(places, jnp.inf), jnp.zeros(places, bool))
    state = _Exploring(
        Landscape(none, jnp.ones(modes), jnp.asarray(False), jnp.ones(())),
        descent.start(first),
        mode=jnp.zeros(modes, bool),
        waiting=jnp.zeros(modes),
        firsts=jnp.zeros((modes, size)),
        origin=jnp.ones(modes + 1),
        probed=jnp.zeros((), int),
        seen=jnp.ones((batches, size + 1)),
        radii=jnp.ones(2),
        away=first,
        tried=jnp.zeros(batches * (size + 1), bool),
        searches=-jnp.ones((), int),
        going=jnp.asarray(True),
    )
    found = jax.lax.while_loop(lambda now: now.going, trip, state).found
    distance = found.planes.distance
    distance = jnp.where(distance < within(distance, KEPT), distance, jnp.inf)
    return found._replace(planes=found.planes._replace(distance=distance))


def _directions(size: int) -> np.ndarray:
    """[batch, probe, axis]: each axis both ways, twice over, and then some between the axes."""
    count = 4 + -(-20 // (size + 1)) * (size > 1)
    index = np.arange(1, count * (size + 1) * size + 1, dtype=float)
    found = np.sin(index**2).reshape(count, size + 1, size)
    found[:4, :size] = np.eye(size) * np.array([1, -1, 1, -1])[:, None, None]
    return found / np.linalg.norm(found, axis=-1, keepdims=True)


def _opened(now: _Exploring, values: Array, step: float) -> _Exploring:
    """One gradient at the origin serves every mode."""
    sign = jnp.where((values[0, -1] < 0) & (values.shape[1] == 2), -1.0, 1.0)
    values = sign * values
    gradient = (values[1:, :-1] - values[0, :-1]).T / step
    slope, value = norm(gradient), values[0, :-1]
    moves = slope > 0
    gap = jnp.where(moves, value / slope, FARTHEST)
    longest = descent.LONGEST_STEP
    ahead = jnp.where(moves[:, None], -gradient / slope[:, None], 0)
    scales = jnp.where(moves, slope, jnp.fmax(jnp.abs(value), 1e-100) / FARTHEST)
    defined = jnp.isfinite(values[0, -1])
    return now._replace(
        found=now.found._replace(scales=scales, defined=defined, sign=sign),
        search=now.search._replace(ended=jnp.asarray(True)),
        waiting=jnp.where(moves, jnp.minimum(gap, 1e300), jnp.inf),
        firsts=now.search.point + ahead * jnp.clip(gap, -longest, longest)[:, None],
        origin=values[0],
        searches=now.searches + 1,
    )


def _followed(now: _Exploring, own: Array, values: Array, step: float) -> _Exploring:
    """A step of the search, and its plane if that was the last."""
    planes, scales = now.found.planes, now.found.scales
    failing = jnp.where(now.mode.any(), entry(now.mode, now.origin[:-1]), now.origin[-1]) < 0
    reach = jnp.where(failing, FARTHEST, within(planes.distance, SOUGHT))
    search = descent.advance(now.search, own[0], (own[1:] - own[0]) / step, reach, step)
    normal, distance = descent.plane(search)
    close = jnp.abs(search.gap) < 0.05
    # A search that was stopped short of the surface, as by an impossible beam, marks the place.
    blocked = jnp.maximum(jnp.minimum(distance, norm(search.last)), -FARTHEST)
    distance = jnp.where(close, distance, blocked)
    useful = jnp.isfinite(search.gap) & (close | search.met)
    # A mode is no part of the surface where the margin is safe though the mode is not.
    real = (distance < 0) | (level(values, scales) < 0.01)
    settled = (search.left < 100 * step) & real
    known = _alike(planes, normal, distance) & (planes.distance <= distance + 0.01)
    ended = search.ended | (~now.mode.any() & close & known.any())
    added = pick(ended & useful, _with_plane(planes, normal, distance, settled), planes)
    scales = jnp.where(now.mode & close, search.slope, scales)
    return now._replace(
        found=now.found._replace(planes=added, scales=scales), search=search._replace(ended=ended)
    )


def _alike(planes: Planes, normal: Array, distance: Array) -> Array:
    turn = norm(planes.normal - normal) * jnp.maximum(jnp.abs(distance), 2)
    return jnp.isfinite(planes.distance) & (turn < APART)


def _with_plane(planes: Planes, normal: Array, distance: Array, settled: Array) -> Planes:
    """It takes the place of one that is like it, or else of the farthest, if it is nearer."""
    alike = _alike(planes, normal, distance)
    place = first_least(
        jnp.where(alike.any(), jnp.where(alike, planes.distance, jnp.inf), -planes.distance)
    )
    better = jnp.where(settled == planes.settled, 0, jnp.where(settled, -0.02, 0.02))
    place &= distance + better < planes.distance
    return Planes(
        jnp.where(place[:, None], normal, planes.normal),
        jnp.where(place, distance, planes.distance),
        jnp.where(place, settled, planes.settled),
    )


def _next(now: _Exploring, probes: Array, batches: int) -> _Exploring:
    """When no search is under way: the next mode, or more probes, or a search from a probe."""
    planes, size = now.found.planes, probes.shape[1]
    mode = first_least(now.waiting)
    of_mode = now._replace(
        search=descent.start(entry(mode, now.firsts)),
        mode=mode,
        waiting=jnp.where(mode, jnp.inf, now.waiting),
    )
    least = jnp.where(jnp.isfinite(planes.distance.min()), planes.distance.min(), 5.0)
    near = jnp.sqrt(jnp.maximum(least, 0) ** 2 + VALID)
    nearest = entry(first_least(planes.distance), planes.normal)
    aimed = now._replace(
        radii=jnp.stack([near, jnp.minimum(1.5 * near + 1, FARTHEST)]),
        away=jnp.where(norm(nearest) > 0, -nearest, now.away),
    )

    # One over the distance at which each probe's ray fails: as it seems, and as the planes have it.
    seen, radius = now.seen.ravel(), norm(probes)
    blind = jnp.isnan(seen) & (jnp.arange(len(seen)) < 2 * (size + 1))
    seems = jnp.where(blind, 1, 1 - jnp.maximum(seen, -1)) / radius
    toward = dot(probes[:, None], planes.normal) / radius[:, None]
    told = jnp.maximum(toward / jnp.maximum(planes.distance, 1e-3), 0).max(1)
    odd = ~now.tried & (seems > jnp.where(blind, 1, 1.25) * told + 0.1 / radius)
    odd |= ~now.tried & (seen < 0) & (told * radius < 1)
    odd |= ~now.tried & blind & (told * radius < 1)
    odd &= (now.origin[-1] > 0) | blind
    chosen = first_least(jnp.where(odd, told - seems, jnp.inf))
    probe, unseen = entry(chosen, probes), (chosen & blind).any()
    length = norm(probe)
    # A place with no value gets a plane as it is. The sampling then finds how much it weighs.
    marked = _with_plane(planes, probe / length, length - 0.5, jnp.asarray(False))
    begin = probe * jnp.clip(1 / (entry(chosen, seems) * length), 0.5, 1) + 0.03 * now.away
    of_probe = now._replace(
        found=now.found._replace(planes=pick(unseen, marked, planes)),
        search=descent.start(begin)._replace(ended=unseen),
        mode=jnp.zeros_like(mode),
        tried=now.tried | chosen | (~blind & (dot(probes, probe) > 0.9 * radius * length)),
        searches=now.searches + 1,
        going=odd.any() & (now.searches < 2 * size + 8),
    )
    of_probe = pick(of_probe.going, of_probe, now._replace(going=of_probe.going))
    later = pick(now.probed == 0, aimed, pick(now.probed < batches, now, of_probe))
    found: _Exploring = pick(jnp.isfinite(now.waiting).any(), of_mode, later)
    return found._replace(going=found.going & now.found.defined)
