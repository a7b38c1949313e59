"""Newton's method for yielding connectors, down the energy from a rough solution.

A state z is in equilibrium when the out-of-balance force g is small against the loads f, each
measured by the work that it does:

    g H^-1 g <= TOLERANCE f z        (Newton's decrement; Boyd and Vandenberghe 2004, 9.5).

Both sides belong to that state alone, so no wild step on the way can loosen the test.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp

from slipkernels.fe import chain
from slipkernels.fe.basis import Field
from slipkernels.fe.element import Element
from slipkernels.fe.mesh import Elements
from slipkernels.numerics.elimination import product
from slipkernels.numerics.scalars import Flag, Scalar
from slipkernels.solution import Status

MOST_STEPS = 100
# Work is the square of the error. The step that is then taken squares it again, or where a
# connector's plateau slows the steps down, is held to the stricter figure.
TOLERANCE, SLOW_TOLERANCE = 1e-9, 1e-13
GUESSES = 3  # cheap steps with elements of degree 1, for a start
# An iteration that finds no stiffness this often is running away.
MOST_UNSTABLE = 8


def balanced(fall: Scalar, before: Scalar, work: Scalar) -> Flag:
    """`fall` is g H^-1 g, and `before` the same one step earlier."""
    allowed = jnp.where(fall < 1e-3 * before, TOLERANCE, SLOW_TOLERANCE)
    return (fall <= allowed * work) & jnp.isfinite(work)


def overshoot(fall: Scalar, rise: Scalar) -> tuple[Flag, Scalar]:
    """Whether a step ends steeply uphill, and the part of it to keep if so.

    The energy's slope is -`fall` at its start and `rise` at its end.
    """
    overshot = jnp.greater(rise, 0.5 * fall)
    return overshot, jnp.clip(fall / jnp.where(overshot, fall + rise, 1.0), 0.1, 0.6)


class _LineSearch(NamedTuple):
    z: jax.Array
    step: jax.Array  # the step that led to z
    fall: Scalar  # how fast the energy fell at its start
    steps: Scalar
    unstable: Scalar
    status: Scalar


def descend(element: Element, elements: Elements) -> tuple[jax.Array, Scalar]:
    """The unknowns [element, unknown] of a beam whose ends slide, and the status."""
    rough = element.of_degree(1)
    zero = jnp.zeros((len(elements.h), rough.basis.size))
    # Unless statics gives the moment, one more step goes to finding it.
    guess = _from(zero, rough, elements, GUESSES + (elements.shear is None))
    z, good = guess.z, guess.unstable == 0
    # On a plateau or past a peak, the unloaded beam is the better start.
    for j, joint in enumerate(element.beam.joints):
        if joint.law is not None:
            most = jnp.max(jnp.abs(product(z, rough.basis.state(Field("slip", j)))))
            force, rise = jax.jvp(joint.law, (most,), (most,))
            good &= rise >= 0.02 * force
    found = _from(element.basis.joined((rough.basis, jnp.where(good, z, 0.0))), element, elements)
    return found.z, found.status


def _from(z: jax.Array, element: Element, elements: Elements, steps: int = 0) -> _LineSearch:
    """Take so many `steps`, or as many as are needed."""

    def local(e: Elements, rows: tuple[jax.Array, jax.Array]) -> chain.Contribution:
        z, step = rows
        H, g = element.sliding(e, z, damped=True)
        return chain.Contribution(H, g, (product(g, step), product(element.loads(e), z)))

    def iterate(s: _LineSearch) -> _LineSearch:
        step, negatives, fall, (rise, work) = chain.solve(
            element.basis, elements, local, (s.z, s.step), descend=True
        )
        overshot, keep = overshoot(s.fall, rise)
        done = ~overshot & balanced(fall, s.fall, jnp.abs(work) + element.settling)
        unstable = s.unstable + (~overshot & (negatives > 0))
        buckled = ((done | (s.steps == 0)) & (negatives > 0)) | (unstable >= MOST_UNSTABLE)
        return _LineSearch(
            s.z + jnp.where(overshot, (keep - 1) * s.step, step),
            jnp.where(overshot, keep * s.step, step),
            jnp.where(overshot, keep * s.fall, fall),
            s.steps + 1,
            unstable,
            jnp.where(buckled, Status.BUCKLED, jnp.where(done, Status.OK, s.status)),
        )

    def going(s: _LineSearch) -> Scalar:
        return (s.status == Status.NOT_CONVERGED) & (s.steps < MOST_STEPS) & jnp.isfinite(s.fall)

    start = _LineSearch(z, jnp.zeros_like(z), 0.0, 0, 0, int(Status.NOT_CONVERGED))
    if steps:
        return jax.lax.scan(lambda s, _: (iterate(s), None), start, length=steps)[0]
    return jax.lax.while_loop(going, iterate, start)
