"""The careful search for a root: interpolate when that is safe, or else cut the bracket in two.

With a the latest point, b the bracket's other end and c the point dropped last, the inverse
parabola through the three is monotonic, and so safe, where

    phi^2 < xi  and  (1 - phi)^2 < 1 - xi,    xi = (a - b) / (c - b),  phi likewise of their values

(Chandrupatla 1997). A bracket that spans decades is cut at its geometric mean.

A bracket closes on a jump or a pole just as it does on a root. So one more point, close by, gives
the slope there, and by that slope the value left must be within `ACCEPTED` of the root.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp

from slipkernels import Status
from slipkernels.numerics.scalars import Flag, Scalar, clamp, pick

# All as parts of the root. What is accepted leaves room for the noise of an adapted mesh.
TOLERANCE, ACCEPTED, BESIDE = 1e-9, 1e-5, 1e-3
MOST_STEPS = 200
WIDE = 30.0  # the ratio of a bracket's ends


class Probe(NamedTuple):
    x: jax.Array
    f: jax.Array  # NaN where the row fails
    status: jax.Array


class CarefulSearch(NamedTuple):
    x: jax.Array  # to try next
    a: Probe
    b: Probe
    c: Probe
    steps: Scalar
    arrived: Flag  # then interpolation has all but found the root, and x lies just past it
    closed: Flag  # then a is the best point, and x lies beside it
    verified: Flag
    ended: Flag

    @property
    def going(self) -> Flag:
        return ~self.ended & (self.steps < MOST_STEPS)


def start(low: jax.Array, ended: Flag) -> CarefulSearch:
    nothing, no = Probe(low, jnp.nan * low, jnp.zeros((), int)), jnp.asarray(False)
    return CarefulSearch(low, nothing, nothing, nothing, 0, no, no, no, ended)


def advance(now: CarefulSearch, new: Probe, low: jax.Array, high: jax.Array) -> CarefulSearch:
    """A point with no value, such as one past buckling, is taken to lie beyond the root.

    That is only a guess, so in the end the bracket must have values of both signs.
    """
    return pick(now.closed, _check(now, new, low, high), _narrow(now, new, low, high))


def verdict(end: CarefulSearch) -> tuple[jax.Array, jax.Array]:
    """The root and a status."""
    both_fail = (end.a.status != Status.OK) & (end.b.status != Status.OK)
    failure = jnp.where(both_fail, end.a.status, Status.NOT_CONVERGED)
    return end.a.x, jnp.where(end.verified, Status.OK, failure)


def _narrow(now: CarefulSearch, new: Probe, low: jax.Array, high: jax.Array) -> CarefulSearch:
    same = jnp.where(jnp.isnan(now.a.f), ~_alike(new.f, now.b.f), _alike(new.f, now.a.f))
    same = jnp.where(jnp.isnan(new.f), ~jnp.isnan(now.b.f), same) & (now.steps > 1)
    a, (b, c) = new, pick(same, (now.b, now.a), (now.a, now.b))

    xi, phi = (a.x - b.x) / (c.x - b.x), (a.f - b.f) / (c.f - b.f)
    smooth = (phi * phi < xi) & ((1 - phi) ** 2 < 1 - xi)
    move = (b.x - a.x) * a.f / (b.f - a.f) * c.f / (b.f - c.f)
    move += (c.x - a.x) * a.f / (c.f - a.f) * b.f / (c.f - b.f)
    left, right = jnp.minimum(a.x, b.x), jnp.maximum(a.x, b.x)

    def margin(x: jax.Array) -> jax.Array:
        return TOLERANCE * (jnp.abs(x) + 1e-30 * _around(low, high) + 1e-150)

    x = jnp.where(smooth, a.x + move, _middle(a.x, b.x, now.steps))
    x = jnp.where(now.steps == 0, high, clamp(x, left + margin(left), right - margin(right)))

    tight = ~(right - left > margin(left) + margin(right))
    arrived = smooth & (jnp.abs(move) < margin(a.x)) & (a.status == Status.OK)
    hopeless = _alike(a.f, b.f) | (jnp.isnan(a.f) & jnp.isnan(b.f))
    closed = (now.steps > 0) & (hopeless | tight | (a.f == 0) | (b.f == 0))

    # Where the root is the buckling load itself, the side that stands is the answer.
    closer = (jnp.abs(a.f) <= jnp.abs(b.f)) | jnp.isnan(b.f)
    keep = jnp.where(tight & (a.status != b.status), a.status == Status.OK, closer)
    a, b = pick(closed & ~keep, (b, a), (a, b))
    beside = a.x + jnp.sign(a.x - b.x) * BESIDE * _size(a.x, low, high)
    beside = clamp(beside, jnp.minimum(low, high), jnp.maximum(low, high))
    beside = jnp.where(beside == a.x, a.x + (b.x - a.x) / 2, beside)
    crossed = _alike(a.f, -b.f)
    # A change of sign just where interpolation foretold it is no jump.
    sure = closed & ((a.f == 0) | (now.arrived & crossed))
    ended = sure | (closed & ~crossed)
    x = jnp.where(closed, beside, x)
    return CarefulSearch(x, a, b, c, now.steps + 1, arrived, closed, sure, ended)


def _check(now: CarefulSearch, beside: Probe, low: jax.Array, high: jax.Array) -> CarefulSearch:
    """If the point beside the root has no value, a closer one is tried."""
    apart, size = beside.x - now.a.x, _size(now.a.x, low, high)
    verified = jnp.abs(now.a.f * apart) < ACCEPTED * size * jnp.abs(beside.f - now.a.f)
    ended = ~jnp.isnan(beside.f) | (jnp.abs(apart) < 100 * TOLERANCE * size)
    return now._replace(x=now.a.x + apart / 30, steps=now.steps + 1, verified=verified, ended=ended)


def _around(low: jax.Array, high: jax.Array) -> jax.Array:
    """A root may be zero, and so have no size of its own, only in a bracket around zero."""
    return jnp.where(_alike(low, -high), jnp.minimum(jnp.abs(low), jnp.abs(high)), 0.0)


def _size(x: jax.Array, low: jax.Array, high: jax.Array) -> jax.Array:
    around = _around(low, high)
    return jnp.where(jnp.abs(x) < 1e-12 * around, 1e-6 * around, jnp.abs(x))


def _middle(a: jax.Array, b: jax.Array, steps: Scalar) -> jax.Array:
    small, large = pick(jnp.abs(a) < jnp.abs(b), (a, b), (b, a))
    geometric = jnp.sign(large) * jnp.sqrt(jnp.abs(small)) * jnp.sqrt(jnp.abs(large))
    # An end at zero says nothing of the root's size until halving has failed a few times.
    geometric = jnp.where(small == 0, large * jnp.where(steps < 4, 0.5, 1e-3), geometric)
    return jnp.where(jnp.abs(large) > WIDE * jnp.abs(small), geometric, (a + b) / 2)


def _alike(a: jax.Array, b: jax.Array) -> Flag:
    return ((a > 0) & (b > 0)) | ((a < 0) & (b < 0))
