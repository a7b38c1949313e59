"""From a start to the nearest point where a function of standard normal numbers is zero.

The first step is Hasofer and Lind's. Later ones learn the surface's curvature by BFGS, without
which they would swing about on a surface that bends away, or has a ridge.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from slipkernels.numerics.scalars import pick
from slipsweep.model.reliability.arrays import dot, norm, outer

MOST_STEPS = 80
LONGEST_STEP = 4.0


class Approach(NamedTuple):
    point: Array  # to try next
    last: Array  # the latest point that had a value, of which the next three tell
    normal: Array  # of unit length, toward failure
    gap: Array  # to the surface along that, if the function were linear
    slope: Array
    inverse: Array  # of the Lagrangian's Hessian
    move: Array
    stride: Array  # the longest move that is trusted
    steps: Array
    met: Array  # whether any point failed, or had no value
    left: Array  # how long the whole next step would be
    ended: Array


def start(point: Array) -> Approach:
    zero, no, far = jnp.zeros_like(point), jnp.asarray(False), jnp.asarray(jnp.inf)
    one, stride, steps = jnp.ones(()), jnp.asarray(LONGEST_STEP), jnp.zeros((), int)
    return Approach(
        point, zero, zero, far, one, jnp.eye(len(point)), zero, stride, steps, no, far, no
    )


def advance(now: Approach, value: Array, gradient: Array, reach: Array, fine: float) -> Approach:
    """It ends within `fine` of the point, or at `reach` from the origin if nothing fails there."""
    u, slope = now.point, norm(gradient)
    normal, gap = -gradient / slope, value / slope
    distance = dot(normal, u) + gap
    inverse = _updated(now, distance * (now.normal - normal))
    pull, push = dot(inverse, u), dot(inverse, normal)
    move = push * (gap + dot(normal, pull)) / dot(normal, push) - pull
    left = norm(move)
    back = (dot(move, now.move) < 0) & (left > 0.7 * norm(now.move))
    stride = jnp.where(back, 0.6 * norm(now.move), jnp.minimum(1.5 * now.stride, LONGEST_STEP))
    point = u + move * jnp.minimum(stride / left, 1)
    point *= jnp.minimum(reach / norm(point), 1)
    beyond = (norm(u) > 0.999 * reach) & (gap * distance > 0) & (jnp.abs(distance) > reach)
    ended = (left < fine) | (stride < fine) | beyond
    met, steps = now.met | ~(value > 0), now.steps + 1
    moved = Approach(
        point, u, normal, gap, slope, inverse, point - u, stride, steps, met, left, ended
    )
    # With no value or no slope here, go half way back.
    half = (u - now.last) / 2
    retreated = now._replace(
        point=u - half, stride=norm(half), steps=steps, met=met, ended=norm(half) < 0.02
    )
    found: Approach = pick(jnp.isfinite(left) & jnp.isfinite(slope), moved, retreated)
    return found._replace(ended=found.ended | (steps >= MOST_STEPS))


def _updated(now: Approach, turned: Array) -> Array:
    s = now.point - now.last
    y, length = s + turned, dot(s, s)
    # Near a saddle the curvature is negative, and the matrix must stay positive.
    y += s * jnp.maximum(0.2 - dot(s, y) / length, 0)
    bent, both = dot(now.inverse, y), dot(s, y)
    change = outer(s, s) * (1 + dot(y, bent) / both) - outer(s, bent) - outer(bent, s)
    return jnp.where(jnp.isfinite(now.gap) & (length > 0), now.inverse + change / both, now.inverse)


def plane(end: Approach) -> tuple[Array, Array]:
    """The normal and the signed distance of the plane that stands for the surface.

    At a ridge no gradient points from the origin, so the point itself gives the direction.
    """
    radius, along = norm(end.last), dot(end.normal, end.last)
    ridge = (radius > 0.1) & (jnp.abs(along) < 0.9999 * radius) & (jnp.abs(end.gap) < 0.05)
    signed = jnp.where(along < 0, -radius, radius)
    return jnp.where(ridge, end.last / signed, end.normal), jnp.where(
        ridge, signed, along + end.gap
    )
