"""Follow a beam with held ends as its loads and free strains rise together from nothing.

Such a beam can have several states of equilibrium: bowed up, bowed down, or balanced between. The
one that it takes is found by raising a load factor in strides. A stride counts only if Newton's
method ends it through stable states, with steps that shrink or keep the shape. Otherwise a
shorter one is tried.

Where no stride is short enough, the path has lost its stability. The beam then falls down the
energy into the next stable state, which is a snap-through. If it stays balanced instead, nothing
chooses a side, and it has buckled.

The axial force N in the stiffness is an unknown of its own, extrapolated along each step. That
allows far longer strides than the force of the displaced beam would (Magisano, Leonetti and
Garcea 2017, the mixed integration point strategy).
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp

from slipkernels.fe import chain
from slipkernels.fe.element import Element
from slipkernels.fe.mesh import Elements
from slipkernels.fe.newton import balanced, overshoot
from slipkernels.numerics.elimination import product
from slipkernels.numerics.scalars import Flag, Scalar, pick
from slipkernels.solution import Status

MOST_STEPS = 600
MOST_STEPS_OF_STRIDE = 60
# As parts of the load factor: the shortest stride, and how far past a limit the beam falls.
SHORTEST, LEAP = 2e-4, 0.02
ON_THE_WAY = 1e-7  # the tolerance of `balanced`, short of the full load
# Of the membrane's energy. It stands in for the loads' work where the beam stays straight.
FLOOR = 1e-8


class _Equilibrium(NamedTuple):
    z: jax.Array
    force: Scalar  # N
    factor: Scalar


class _Stride(NamedTuple):
    z: jax.Array
    force: Scalar
    fall: Scalar  # of the energy, at its start
    size: Scalar  # the integral of its slope's square


class _Journey(NamedTuple):
    reached: _Equilibrium
    now: _Equilibrium
    last: _Stride  # that led to `now`
    tries: Scalar  # steps in this stride
    falling: Flag
    steps: Scalar
    status: Scalar


class _Look(NamedTuple):
    """What one solve says of a state."""

    step: _Stride
    stable: Flag
    rise: Scalar  # of the energy, at the end of the last step
    work: Scalar
    size: Scalar  # of the state, as for a step
    overlap: Scalar  # the integral of the product of their slopes


def follow(element: Element, elements: Elements) -> tuple[jax.Array, Scalar]:
    """The unknowns [element, unknown] under the full load, and the status."""
    zero = jnp.zeros((len(elements.h), element.basis.size))
    start = _Journey(
        reached=_Equilibrium(zero, 0.0, 0.0),
        now=_Equilibrium(zero, 0.0, 1.0),
        last=_Stride(zero, 0.0, 0.0, 0.0),
        tries=0,
        falling=jnp.asarray(False),
        steps=0,
        status=int(Status.NOT_CONVERGED),
    )
    yields = any(joint.law for joint in element.beam.joints)
    end = jax.lax.while_loop(
        lambda path: (path.status == Status.NOT_CONVERGED) & (path.steps < MOST_STEPS),
        lambda path: _advance(path, _look(element, elements, path), yields),
        start,
    )
    return end.now.z, end.status


def _look(element: Element, elements: Elements, path: _Journey) -> _Look:
    now = path.now

    def local(e: Elements, rows: tuple[jax.Array, jax.Array]) -> chain.Contribution:
        z, last = rows
        (H, g), loads = element.sliding(e, z, damped=True), element.loads(e)
        g, own = (
            g + (loads + element.pull(e)) * (1 - now.factor),
            element.membrane(e, z, now.factor),
        )
        force = jnp.where(path.falling, own.force, now.force)
        sums = (
            product(g + own.rate * force, last),
            product(loads, z) * now.factor,
            own.force**2 / own.spring,
            product(z, product(own.slopes, z)),
        )
        return chain.Contribution(H + own.stiffness(force), g + own.rate * own.force, sums)

    def along(e: Elements, z: jax.Array, step: jax.Array) -> tuple[Scalar, ...]:
        own = element.membrane(e, z, now.factor)
        stretch = (own.force + product(own.rate, step) * own.spring) * e.h
        tilt = product(own.slopes, step)
        return stretch, product(step, tilt), product(z, tilt)

    step, negatives, fall, (rise, work, stored, size) = chain.solve(
        element.basis, elements, local, (now.z, path.last.z), descend=True
    )
    stretch, tilt, overlap = map(jnp.sum, chain.each(along, elements, now.z, step))
    change = _Stride(step, stretch / element.beam.length - now.force, fall, tilt)
    work = jnp.abs(work) + FLOOR * stored + element.settling * now.factor**2
    return _Look(change, negatives == 0, rise, work, size, overlap)


def _advance(path: _Journey, look: _Look, yields: bool) -> _Journey:
    reached, now, last, step = path.reached, path.now, path.last, look.step
    overshot, keep = overshoot(last.fall, look.rise)
    overshot &= (path.tries > 0) & (yields | path.falling)
    cut = _Stride(keep * last.z, keep * last.force, keep * last.fall, last.size)
    move = pick(overshot, ((keep - 1) * last.z, (keep - 1) * last.force), step[:2])
    moved = _Equilibrium(now.z + move[0], now.force + move[1], now.factor)

    whole = now.factor >= 1
    near = jnp.where(whole, balanced(step.fall, last.fall, look.work), False)
    near |= ~whole & (step.fall <= ON_THE_WAY * look.work)
    # Stability is judged with N, which is out of date at a stride's start.
    arrived = near & ~overshot & (path.tries > 0)
    # In tension there is only one state, however wide the steps.
    taut = (reached.force >= 0) & (now.force >= 0) & (moved.force >= 0)
    shrinks = step.size <= 0.25 * last.size
    ahead, after = look.size + look.overlap, look.size + 2 * look.overlap + step.size
    same_shape = ahead > 0.9 * jnp.sqrt(look.size * after)
    astray = ~(overshot | taut | shrinks | same_shape | arrived | (path.tries == 0)) | ~look.stable
    astray |= (path.tries >= MOST_STEPS_OF_STRIDE) | ~jnp.isfinite(step.fall)
    astray &= ~path.falling

    stride = now.factor - reached.factor
    limit = astray & (stride < SHORTEST * reached.factor)
    onward = now.factor + jnp.where(path.tries < 5, 3.0, 1.5) * stride
    back = reached.factor + jnp.where(limit, LEAP * reached.factor, stride / 4)
    reached = pick(arrived & ~astray, moved, reached)
    anew = reached._replace(factor=jnp.minimum(jnp.where(astray, back, onward), 1.0))

    status = jnp.where(arrived & whole & look.stable, Status.OK, path.status)
    return _Journey(
        reached=reached,
        now=pick(arrived | astray, anew, moved),
        last=pick(overshot, cut, step),
        tries=jnp.where(arrived | astray, 0, path.tries + 1),
        falling=limit | (path.falling & ~arrived),
        steps=jnp.where(jnp.isfinite(step.fall) | (path.tries > 0), path.steps + 1, MOST_STEPS),
        status=jnp.where(arrived & path.falling & ~look.stable, Status.BUCKLED, status),
    )
