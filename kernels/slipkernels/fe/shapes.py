"""Mode shapes: the eigenvector, its scale and its derivative."""

from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from slipkernels import supports
from slipkernels.beam import Beam
from slipkernels.fe import chain, eigen, swaying, wrinkles
from slipkernels.fe.basis import Basis, Field
from slipkernels.fe.eigen import Eigenproblem
from slipkernels.fe.element import Element
from slipkernels.fe.grading import Options
from slipkernels.fe.mesh import Elements
from slipkernels.fe.recovery import axial_force
from slipkernels.numerics.elimination import product
from slipkernels.numerics.scalars import Flag, Scalar, pick
from slipkernels.numerics.tracing import without_gradient
from slipkernels.solution import ModeShape, Status, guarded

FINER = 2  # than the mesh of a frequency, whose error is the square of its shape's
# Parts of the eigenvalue. Two that are not so far APART would have their shapes mixed by the mesh's
# own error. A solve is made just BESIDE one, where the matrix is not quite singular.
APART, BESIDE = 1e-4, 1e-8
EQUAL = 1e-5  # Two crests that differ by a smaller part are equally large.
STILL = 1e-5  # of the whole motion. A smaller deflection is none.
SAMPLES, CLIMBS = 17, 3  # for the crest of each element


def mode_shape(beam: Beam, mode: int = 1, options: Options = Options()) -> ModeShape:  # noqa: B008
    """That of `frequency(beam, mode)`. With held ends, its fields add to the loaded beam's."""
    problem, status = eigen.pose(beam, options, FINER * mode + 1, vibrates=True)
    element, elements, state = problem.element, problem.elements, problem.state
    still, v, sound = without_gradient(lambda: _refined(problem, mode))
    if wrinkles.possible(beam) and (beam.held or beam.traits.pushed):
        push = 0.0 if state is None else -axial_force(element, elements, state)
        trial = wrinkles.Conditions(push, still * (1 - wrinkles.MARGIN))
        sound &= ~wrinkles.hidden(element, elements, trial)
    value = problem.moving(still, v)
    v = _differentiable(options, element.beam, elements, state, value, v)

    crest, drop = _crest(element.basis, elements.h, v), swaying.translation(element.basis)
    whole = jnp.sum(chain.each(lambda e: problem.W(e)[drop, drop], elements))
    sound &= (whole * crest**2 > STILL**2) & supports.stop_all_motion(beam)
    status = jnp.where((status == Status.OK) & ~sound, Status.INVALID, status)
    v = v / jnp.where(sound, crest, 1.0)
    return ModeShape(
        swaying.solution(problem, value, v, status),
        guarded(problem.size(v), status),
        guarded(eigen.in_hertz(value), status),
    )


def _refined(problem: Eigenproblem, mode: int) -> tuple[Scalar, jax.Array, Flag]:
    """The eigenvalue, its v, and whether the counts on its two sides prove that it is single."""

    def step(now: Any, own: tuple[jax.Array, jax.Array]) -> tuple[Any, Scalar]:
        (value, v), (offset, refines) = now, own
        trial = problem.attempt(value * (1 + offset), v)
        return pick(refines, (trial.estimate, trial.memory), now), trial.below

    offsets = np.array([BESIDE, BESIDE, -APART, APART])
    steps = jnp.asarray(offsets), jnp.asarray(offsets == BESIDE)
    (value, v), below = jax.lax.scan(step, tuple(problem.find(mode)), steps)
    counts = jnp.asarray(below)
    return value, jnp.asarray(v), (counts[-2] == mode - 1) & (counts[-1] == mode) & (value > 0)


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def _differentiable(
    options: Options,
    beam: Beam,
    elements: Elements,
    state: jax.Array | None,
    value: Scalar,
    v: jax.Array,
) -> jax.Array:
    """v, now with its dependence on the beam, but for a multiple of itself that scaling removes."""
    return v


@_differentiable.defjvp
def _derivative(options: Options, primals: Any, tangents: Any) -> Any:
    """(K - value W) v stays zero. Its change at a fixed v does no work on v, since the value moves
    too. So one more solve gives the change of v, though the matrix is all but singular."""
    v = _differentiable(options, *primals)

    def moved(beam: Beam, elements: Elements, state: Any, value: Scalar) -> Any:
        problem = Eigenproblem(Element(beam, options.degree), elements, state)

        def one(e: Elements, z: jax.Array | None, v: jax.Array) -> tuple[jax.Array, jax.Array]:
            link = chain.stretching(problem.element.basis, e.h)
            own = product(link, v)
            return own, product(link.T, product(problem.shifted(value, e, z), own))

        return chain.each(one, elements, state, v)

    shift, force = jax.jvp(moved, primals[:4], tangents[:4])[1]
    beam, elements, state, value, _ = primals
    problem = Eigenproblem(Element(beam, options.degree), elements, state)

    def local(e: Elements, rows: tuple[jax.Array | None, jax.Array]) -> chain.Contribution:
        return chain.Contribution(problem.shifted(value * (1 + BESIDE), e, rows[0]), rows[1])

    return v, chain.solve(problem.element.basis, elements, local, (state, force)).z + shift


def _crest(basis: Basis, h: jax.Array, v: jax.Array) -> Scalar:
    """The bottom layer's deflection of the largest magnitude, the leftmost of equal ones.

    Its place is held still, since moving along a crest changes nothing.
    """
    table = np.zeros((basis.size, basis.degree + 2))
    for i in np.flatnonzero(basis.of(Field("deflection"))):
        table[i, : len(basis.coefficients[i])] = basis.coefficients[i]
    # [power, element], from the highest power of t down.
    powers = product(v * jnp.where(basis.is_slope, h[:, None], 1.0), table[:, ::-1]).T
    still, samples = jax.lax.stop_gradient(powers), np.linspace(0, 1, SAMPLES)

    def at(t: Any, order: int = 0, powers: jax.Array = still) -> jax.Array:
        found = jnp.zeros_like(h)
        for power, x in zip(range(len(powers) - 1, order - 1, -1), powers, strict=False):
            found = found * t + x * float(np.prod(power - np.arange(order)))
        return found

    t = jnp.argmax(jnp.abs(at(samples[:, None])), axis=0) * samples[1]
    for _ in range(CLIMBS):
        bend = at(t, 2)
        onward = jnp.clip(t - at(t, 1) / jnp.where(bend == 0, 1.0, bend), 0.0, 1.0)
        t = jnp.where(jnp.abs(at(onward)) > jnp.abs(at(t)), onward, t)
    heights, index = jnp.abs(at(t)), np.arange(len(h))
    high = heights >= (1 - EQUAL) * jnp.max(heights)
    # Neighbours that are all that high lie on one crest, and the highest of them holds its top.
    first = jnp.argmax(high)
    beyond = ~high | (at(t) * at(t)[first] < 0)
    end = jnp.min(jnp.where(beyond & (index > first), index, len(h)))
    return at(t, powers=powers)[jnp.argmax(jnp.where(index < end, heights, 0.0))]
