"""Buckling loads and frequencies, with connectors at their initial stiffness.

Each trial value is one solve of (K - value W) x = W v. Its negative pivots count the eigenvalues
below it, so no mode is skipped, however closely the spans' modes crowd. It is also a step of
inverse iteration, whose Rayleigh quotient is the next trial: four or five of them usually do.
"""

from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np

from slipkernels import load_totals, supports
from slipkernels.beam import Beam
from slipkernels.fe import chain, grading, mesh, wrinkles
from slipkernels.fe.adapt import settle
from slipkernels.fe.element import Element, refuse_thrust
from slipkernels.fe.grading import Options
from slipkernels.fe.mesh import Elements
from slipkernels.fe.recovery import axial_force
from slipkernels.loads import Axial
from slipkernels.numerics import spectrum
from slipkernels.numerics.elimination import product
from slipkernels.numerics.scalars import Scalar
from slipkernels.numerics.tracing import with_gradient_of, without_gradient
from slipkernels.solution import Status

# On the last trial. The quotient that follows it has about the square of this error.
TOLERANCE = 1e-5


class Eigenproblem:
    """K v = value W v on a mesh. `state` is the loaded shape of a beam with held ends."""

    def __init__(
        self, element: Element, elements: Elements, state: jax.Array | None, vibrates: bool = True
    ) -> None:
        self.element, self.elements, self.state, self._vibrates = element, elements, state, vibrates

    def W(self, e: Elements) -> jax.Array:
        if self._vibrates:
            return self.element.mass_along(e) + self.element.mass_at_node(e)
        return self.element.section(e).slopes(e.h)

    def shifted(self, value: Scalar, e: Elements, z: jax.Array | None) -> jax.Array:
        """K - value W of one element."""
        return self.element.tangent(e, z, initial=True)[0] - value * self.W(e)

    def attempt(self, value: Scalar, v: jax.Array) -> spectrum.Trial[jax.Array]:
        element, elements, W = self.element, self.elements, self.W

        def local(e: Elements, rows: tuple[jax.Array | None, jax.Array]) -> chain.Contribution:
            H, weights = element.tangent(e, rows[0], initial=True)[0], W(e)
            load = product(weights, rows[1])
            return chain.Contribution(H - weights * value, -load, (product(load, rows[1]),))

        x, below, work, (before,) = chain.solve(element.basis, elements, local, (self.state, v))
        size = self.size(x)
        # The first trial is zero, to learn whether the beam stands at all.
        below = jnp.where((value == 0) & (below > 0), jnp.inf, below)
        distance = jnp.sqrt(before / size)
        return spectrum.Trial(below, value + work / size, distance, x * jax.lax.rsqrt(size))

    def size(self, v: jax.Array) -> Scalar:
        """v W v."""
        return jnp.sum(chain.each(lambda e, v: _energy(self.W(e), v), self.elements, v))

    def find(self, mode: int) -> spectrum.Eigenvalue[jax.Array]:
        """The value, and its v with v W v = 1. Call it `without_gradient`."""
        h = self.elements.h
        noise = np.random.default_rng(0).normal(size=(len(h), self.element.basis.size))
        return spectrum.isolate(self.attempt, mode, 0.0, h[:, None] * noise, TOLERANCE)

    def moving(self, value: Scalar, shape: jax.Array) -> Scalar:
        """The value that `find` gave, now with its dependence on the beam."""

        def residual(e: Elements, z: jax.Array | None, v: jax.Array) -> Scalar:
            """Since v W v = 1, the eigenvalue changes as the sum of these does (Rayleigh)."""
            link = chain.stretching(self.element.basis, e.h)
            return _energy(self.shifted(value, e, z), product(link, v))

        residuals = chain.each(residual, self.elements, self.state, shape)
        return with_gradient_of(value, jnp.sum(residuals))


def pose(beam: Beam, options: Options, waves: int, vibrates: bool) -> tuple[Eigenproblem, Scalar]:
    """On a mesh for so many half waves; with the status of the loaded shape, if that counts."""
    if beam.held:
        elements, state, status = settle(beam, options, waves)
        return Eigenproblem(Element(beam, options.degree), elements, state, vibrates), status
    felt = (x for x in beam.loads if isinstance(x, Axial) or load_totals.as_mass(x))
    beam = replace(linear(beam), loads=tuple(felt))
    element = Element(beam, options.degree)
    elements = mesh.build(beam, element.basis, *grading.counts(beam, options, waves))
    return Eigenproblem(element, elements, None, vibrates), Status.OK


def linear(beam: Beam) -> Beam:
    """With connectors at their initial stiffness."""
    return replace(beam, joints=tuple(replace(joint, law=None) for joint in beam.joints))


def in_hertz(value: Scalar) -> Scalar:
    return jnp.sqrt(value) / (2 * jnp.pi)


def buckling_load(beam: Beam, options: Options = Options()) -> Scalar:  # noqa: B008
    """The lowest, shared among the layers in proportion to EA."""
    if beam.held:
        raise ValueError("Held ends would take an axial load themselves.")
    refuse_thrust(beam)
    return _eigenvalue(replace(beam, loads=()), options, 1, vibrates=False)


def frequency(beam: Beam, mode: int = 1, options: Options = Options()) -> Scalar:  # noqa: B008
    """The `mode`-th lowest, in Hz, under the axial load; with held ends, about the loaded shape."""
    return in_hertz(_eigenvalue(beam, options, mode, vibrates=True))


def _eigenvalue(beam: Beam, options: Options, mode: int, vibrates: bool) -> Scalar:
    problem, status = pose(beam, options, mode + 1, vibrates)
    element, elements, state = problem.element, problem.elements, problem.state
    value = problem.moving(*without_gradient(lambda: problem.find(mode)))
    stands = (status == Status.OK) & supports.stop_all_motion(beam)
    if wrinkles.possible(beam) and state is not None:
        trial = wrinkles.Conditions(
            -axial_force(element, elements, state), value * (1 - wrinkles.MARGIN)
        )
        stands &= ~wrinkles.hidden(element, elements, trial)
    elif wrinkles.possible(beam) and not vibrates:
        value = wrinkles.lowered(element, elements, wrinkles.Conditions, mode, value)
    elif wrinkles.possible(beam) and any(isinstance(load, Axial) for load in beam.loads):
        value = wrinkles.lowered(
            element, elements, lambda x: wrinkles.Conditions(0.0, x), mode, value
        )
    return jnp.where(stands, value, jnp.nan)


def _energy(matrix: jax.Array, v: jax.Array) -> Scalar:
    return product(v, product(matrix, v))
