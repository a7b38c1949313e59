"""Line sampling: the probability of failure, given planes near which it is likely.

Each point belongs to the plane that it lies farthest beyond, so nothing is counted twice. A plane's
share is summed over lines along its normal. Along a line the probability is known exactly once the
crossing is, so a flat surface gives no error, and the sum changes smoothly with the parameters.

Lines come in rounds, each larger, and each placed where the one before found the probability.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import ndtr
from scipy.special import ndtri

from slipkernels.numerics.scalars import pick
from slipsweep.model.reliability.arrays import cholesky, dot, entry, first_least, outer
from slipsweep.model.reliability.crossing import cross
from slipsweep.model.reliability.planes import Landscape, Planes
from slipsweep.space.sampling import points

BATCH, WIDE = 64, 16  # lines, and those of them that are spread widely in case the others miss
ROUNDS = np.array([1, 3, 12, 32, 96])  # batches
# Of the standard error, as if the lines were independent. Between the two, a round shares the
# answer with the next, so that the answer does not jump where one more is needed.
ENOUGH, TOO_LITTLE = 0.02, 0.035
LENGTH = 7.0  # of a line, beyond the origin and the plane
_IS_WIDE = np.arange(BATCH) < WIDE


class Shares(NamedTuple):
    """The first axis of each is failure, then safety: the smaller must keep its own digits."""

    chance: Array
    variance: Array
    blind: Array  # the part of the chance that is in doubt, since the margin has no value
    wrong: Array  # and since lines cross more than once
    slopes: Array  # [2, parameter]


class _Sums(NamedTuple):
    """Over a round. Each line has a weight w, and a chance p that is measured from the plane's."""

    weight: Array  # [stratum, kind]: w and w^2
    chance: Array  # [2, stratum, kind]: w p, w^2 p and (w p)^2
    blind: Array
    wrong: Array
    slopes: Array
    first: Array  # [2, axis]: moments of the lines' places, by w p
    second: Array


class _Summing(NamedTuple):
    waiting: Array  # the planes' distances, or infinity once they are done
    round: Array
    batch: Array
    mean: Array  # of the lines' places
    spread: Array
    open: Array  # the part of this plane's answer that later rounds give
    sums: _Sums
    total: Shares


def sample(
    level: Callable[[Array], Array],
    found: Landscape,
    moving: Callable[[Array], Array] | None = None,
    parameters: int = 0,
) -> Shares:
    """`moving` gives the derivatives of `level` at a point, by so many `parameters`."""
    planes, size, turned = found.planes, found.planes.normal.shape[1], found.sign < 0
    table = jnp.asarray(_table(size))
    empty = _Sums(
        *map(jnp.zeros, [(2, 2), (2, 2, 3), 2, 2, (2, parameters), (2, size), (2, size, size)])
    )

    def trip(now: _Summing) -> _Summing:
        own = first_least(now.waiting)
        normal, distance = entry(own, planes.normal), entry(own, planes.distance)
        drawn = table.at[now.batch].get(mode="clip")
        feet, weights = _placed(drawn[:, :-1], normal, now.mean, now.spread)
        begins = _cell(feet, normal, distance, planes, own)
        each = feet, weights, begins, drawn[:, -1]
        batch = _batch(level, moving, each, normal, distance, turned)
        now = now._replace(sums=jax.tree.map(jnp.add, now.sums, batch), batch=now.batch + 1)
        ended = (now.batch == np.cumsum(ROUNDS)).any()
        chosen: _Summing = pick(
            ended, _judged(now, own, normal, distance)._replace(sums=empty), now
        )
        return chosen

    zero, nothing = jnp.zeros((), int), Shares(*map(jnp.zeros, [2, 2, 2, 2, (2, parameters)]))
    first = _Summing(
        planes.distance, zero, zero, jnp.zeros(size), jnp.eye(size), jnp.ones(()), empty, nothing
    )
    total = jax.lax.while_loop(lambda now: jnp.isfinite(now.waiting).any(), trip, first).total
    return pick(turned, Shares(*(x[::-1] for x in total)), total)


def _table(size: int) -> np.ndarray:
    """[batch, line, axis]: normal numbers, and a last uniform one for the spot check."""
    parts, batches = [], int(ROUNDS.sum())
    for seed, count in enumerate((WIDE, BATCH - WIDE)):
        index = np.arange(batches * count, dtype=np.uint64)
        *cube, last = points("sobol", len(index), seed, size + 1, index)
        parts.append(np.stack([*ndtri(cube), last], -1).reshape(batches, count, -1))
    return np.concatenate(parts, 1)


def _placed(z: Array, normal: Array, mean: Array, spread: Array) -> tuple[Array, Array]:
    """Where the lines meet the plane through the origin, and their weights."""
    size = len(normal)
    wider = 1 + 1.5 / max(size - 1, 1) ** 0.5
    across = spread - outer(normal, dot(spread, normal))
    across = across - outer(dot(across, normal), normal) + outer(normal, normal)
    factor, inverse = cholesky(across)
    feet = jnp.where(_IS_WIDE[:, None], wider * z, mean + dot(z[:, None], factor))
    feet -= dot(feet, normal)[:, None] * normal
    square, back = dot(feet, feet), dot((feet - mean)[:, None], inverse)
    volume = jnp.log((factor * np.eye(size)).sum(0)).sum()
    # Each density, over the standard normal one.
    aimed = jnp.exp((square - dot(back, back)) / 2 - volume)
    wide = jnp.exp(square * (1 - wider**-2) / 2) / wider ** (size - 1)
    return feet, BATCH / (WIDE * wide + (BATCH - WIDE) * aimed)


def _cell(feet: Array, normal: Array, distance: Array, planes: Planes, own: Array) -> Array:
    """Where each line enters the points that belong to its plane. It never leaves them."""
    ahead = dot(feet[:, None], planes.normal) - planes.distance + distance
    gain = jnp.maximum(1 - dot(planes.normal, normal), 1e-12)
    return jnp.where(own, -jnp.inf, ahead / gain).max(1)


def _density(t: Array) -> Array:
    return jnp.exp(-t * t / 2) / (2 * np.pi) ** 0.5


def _batch(
    level: Callable[[Array], Array],
    moving: Callable[[Array], Array] | None,
    lines: tuple[Array, Array, Array, Array],
    normal: Array,
    distance: Array,
    turned: Array,
) -> _Sums:
    # What lies beyond these matters neither to failure nor to safety.
    low, high = jnp.minimum(distance, 0) - LENGTH, jnp.maximum(distance, 0) + LENGTH
    flat, signs = ndtr(jnp.stack([-distance, distance])), np.array([-1.0, 1.0])
    watched = jnp.abs(distance) + 2

    def line(own: tuple[Array, ...]) -> tuple[Array, ...]:
        foot, begin, luck = own

        def stretch(place: Array) -> tuple[Array, Array]:
            """Half the lines are checked before the crossing, and half beyond it."""
            before = jnp.minimum(jnp.maximum(begin, -watched), place)
            beyond = jnp.minimum(jnp.maximum(place + 1, watched), high)
            return jnp.where(luck < 0.5, before, place), jnp.where(luck < 0.5, place, beyond)

        def spot(place: Array) -> Array:
            a, b = stretch(place)
            return a + (b - a) * (0.001 + 0.998 * (2 * luck - (luck >= 0.5)))

        ends = jnp.maximum(begin, low), high
        found = cross(lambda t: level(foot + t * normal), distance, ends, spot, turned)
        a, b = stretch(found.place)
        wrong = jnp.where(found.wrong, 2 * (b - a) * _density(found.spot), 0)
        moves = moving(foot + found.place * normal) if moving else jnp.zeros(0)
        # The margin's slope says nothing of a jump, so there the derivative is NaN.
        moves = jnp.where(jnp.isinf(found.slope) | found.blind, 0, -moves / found.slope)
        return found.place, found.blind, wrong, moves

    feet, weights, begins, luck = lines
    places, blind, wrong, moves = jax.lax.map(line, (feet, begins, luck))
    start = jnp.where(places <= low, begins, jnp.maximum(places, begins))
    fails = jnp.where(places >= high, 0, ndtr(-start))
    stands = ndtr(jnp.where(begins > 0, -begins, start)) - ndtr(
        jnp.where(begins > 0, -start, begins)
    )
    terms = weights * jnp.stack([fails, stands]) / flat[:, None]
    strata = jnp.asarray(np.array([_IS_WIDE, ~_IS_WIDE], float))
    powers = jnp.stack([terms, weights * terms, terms * terms], 1)
    return _Sums(
        dot(strata[:, None], jnp.stack([weights, weights * weights])),
        dot(strata[:, None], powers[:, None]),
        jnp.where(blind, weights * fails, 0).sum() / flat,
        dot(weights, wrong) / flat,
        outer(signs / flat, dot(moves.T, weights * _density(places))),
        dot(terms[:, None], feet.T),
        dot((terms[:, None] * feet.T)[:, :, None], feet.T),
    )


def _judged(now: _Summing, own: Array, normal: Array, distance: Array) -> _Summing:
    """The end of a round: its answer, and the next round or the next plane."""
    sums, size, flat = now.sums, len(normal), ndtr(jnp.stack([-distance, distance]))
    counts = entry(jnp.arange(len(ROUNDS)) == now.round, jnp.asarray(ROUNDS, float))
    counts *= np.array([WIDE, BATCH - WIDE])
    # The first round is divided by its weights, which makes it exact where all lines are alike.
    opening = now.round == 0
    divisor = jnp.where(opening, sums.weight[:, 0].sum(), counts.sum())
    found = sums.chance[:, :, 0].sum(1)
    centre = jnp.where(opening, found / divisor, 0)[:, None]
    rest = sums.chance[:, :, 0] - centre * sums.weight[:, 0]
    squares = sums.chance[:, :, 2] - 2 * centre * sums.chance[:, :, 1]
    squares += centre**2 * sums.weight[:, 1]
    variance = jnp.maximum(squares - rest**2 / counts, 0).sum(1) * (flat / divisor) ** 2
    chance, blind, wrong = (x * flat / divisor for x in (found, sums.blind, sums.wrong))
    shares = Shares(chance, variance, blind, wrong, sums.slopes * (flat / divisor)[:, None])

    later = jnp.where(own, jnp.inf, now.waiting)
    whole = now.total.chance + now.open * chance
    rare = jnp.arange(2) == (whole[0] + ndtr(-later).max() > 0.5)
    part, all_, doubt = (entry(rare, x) for x in (chance, whole, variance + wrong**2))
    error = jnp.sqrt(doubt / all_ / jnp.maximum(part, 0.05 * all_))
    # Sobol's points gain less over independent ones as the variables grow in number.
    error *= min(max(size / 8, 1), 1.4)
    taken = jnp.where(all_ > 0, jnp.clip((TOO_LITTLE - error) / (TOO_LITTLE - ENOUGH), 0, 1), 0)
    # Where few lines met anything, their scatter says nothing of what the others missed.
    mass, heavy = entry(rare, found), entry(rare, sums.chance[:, :, 2].sum(1))
    few = (mass**2 <= 6 * heavy) & (entry(rare, flat) > 0.03 * all_) & (now.round < 3)
    taken = jnp.where(few, 0, taken)
    hopeless = entry(rare, blind) > 0.5 * all_
    taken = jnp.where(hopeless | (now.round == len(ROUNDS) - 1), 1, taken**2 * (3 - 2 * taken))
    total = jax.tree.map(
        lambda a, b: a + jnp.where(taken > 0, now.open * taken * b, 0), now.total, shares
    )

    # A few heavy lines say little, so the old spread counts as some more of them.
    trust = jnp.where(heavy > 0, mass**2 / (mass**2 + heavy * (2 + size / 2)), 0)
    mass = jnp.where(heavy > 0, mass, 1)
    mean = entry(rare, sums.first) / mass
    shift = mean - now.mean
    search = jnp.where(rare[0], 0.3, 2.0)  # What was missed is a narrow failure, or a far safety.
    spread = entry(rare, sums.second) / mass - outer(mean, mean) + (1 - trust) * outer(shift, shift)
    spread = 1.15 * trust * spread + (1 - trust) * now.spread * jnp.where(heavy > 0, 1, search)
    again = now._replace(
        round=now.round + 1,
        mean=now.mean + trust * shift,
        spread=spread + 1e-4 * jnp.eye(size),
        open=now.open * (1 - taken),
    )
    zero = jnp.zeros((), int)
    onward = _Summing(later, zero, zero, 0 * normal, jnp.eye(size), jnp.ones(()), sums, total)
    chosen: _Summing = pick(taken < 1, again, onward)
    return chosen._replace(total=total)
