"""Solve a system of ties mode by mode, as Lengyel and Ecsedi do.

For mode j, with mu = (j pi)^2, the amplitudes solve (mu + F K) y = r. The plain series
converges slowly at ends and point loads, and hardly at all for a stiff joint. So only the first
modes are summed term by term. The others are the residues of one contour integral of the same
per-mode solution over complex mu, which the trapezoidal rule gives to every digit.
No eigenvalue is needed, so this checks the closed form independently.
"""

from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np

from slipkernels.exact import free_moment
from slipkernels.exact.free_moment import SpanLoads
from slipkernels.exact.system import System
from slipkernels.exact.tie import Shape
from slipkernels.numerics.elimination import diagonal
from slipkernels.numerics.line import Piece, jets_of
from slipkernels.numerics.scalars import Scalar, array, hair
from slipkernels.solution import State

MODES = 4
WAVES = np.pi * np.arange(1, MODES + 1)

# The contour rises from midway between two modes. In t, every pole is pi / 2 away from it, so
# the error is exp(-pi^2 / step). It runs to 1e36, where end slip from free strain has converged.
_STEP, _T = 0.3, 0.3 * (np.arange(272) + 0.5)
_LOW, _HIGH = (np.pi * MODES) ** 2, (np.pi * (MODES + 1)) ** 2
NODES = (_HIGH + _LOW) / 2 + 0.5j * (_HIGH - _LOW) * np.sinh(_T)
WEIGHTS = _STEP * (_HIGH - _LOW) / (2 * np.pi) * np.cosh(_T)


class FourierSpan:
    """The state at a fraction x of the span, and along a piece of it."""

    def __init__(self, system: System, loads: SpanLoads) -> None:
        self.system, self.loads, self.shapes = system, loads, _shapes(system, loads)

    def at(self, x: Scalar) -> State:
        moment = free_moment.moment(self.loads, x, hair(1.0))
        shear = free_moment.shear(self.loads, x, hair(1.0))
        return self.system.state(self.shapes(x), moment, shear)

    def piece(self, a: Scalar, b: Scalar) -> Piece[State]:
        system = self.system
        # Stop just short of the next break, where the shear may jump.
        length = b - a - jnp.where((b < 1 - hair(1.0)) & (b - a > 2 * hair(1.0)), 2 * hair(1.0), 0)
        trace = jnp.sum(jnp.abs(diagonal(array(system.F)) * array(system.K)))
        sharpness = jnp.sqrt(trace) * system.beam.length * length
        return Piece(jets_of(lambda t: self.at(a + t * length)), sharpness)


def _shapes(system: System, loads: SpanLoads) -> Callable[[Scalar], list[Shape]]:
    """y and its slope at a fraction x of the span."""
    mu = jnp.asarray(np.concatenate([WAVES**2, NODES]))
    bending, strain = _per_mode(system, mu)
    load_terms, strain_terms = _coefficients(loads)

    def at(x: Scalar) -> list[Shape]:
        wave = jnp.stack([jnp.sin(WAVES * x), WAVES * jnp.cos(WAVES * x)])
        loaded, constant = _resolvents(loads, x)
        of_loads = jnp.concatenate([load_terms * wave, WEIGHTS * loaded], axis=1)
        of_strain = jnp.concatenate([strain_terms * wave, WEIGHTS * constant], axis=1)
        terms = bending[:, None] * of_loads + strain[:, None] * of_strain
        return [Shape(*pair) for pair in jnp.sum(terms.real, axis=-1)]

    return at


def _per_mode(system: System, mu: jax.Array) -> tuple[jax.Array, jax.Array]:
    """The amplitudes under a unit moment and under the free strain, by Gauss-Jordan steps."""
    n, square = len(system.K), system.beam.length**2
    F = array(system.F) * square
    rights = jnp.stack([F[-1] * system.amplifier, jnp.array(system.e) * square], axis=1)
    rows = jnp.concatenate([F * jnp.array(system.K), rights], axis=1)
    rows = rows[..., None] + np.eye(n, n + 2)[..., None] * mu

    def eliminate(i: Scalar, rows: jax.Array) -> jax.Array:
        pivot = rows[i] * (1 / rows[i, i])
        return (rows - rows[:, i, None] * pivot).at[i].set(pivot)

    rows = jax.lax.fori_loop(0, n, eliminate, rows)
    return rows[:, n], rows[:, n + 1]


def _coefficients(loads: SpanLoads) -> tuple[Scalar, Scalar]:
    """Sine coefficients of the first-order moment, and of the constant 1."""
    one = 2 * (1 - np.cos(WAVES)) / WAVES
    load = loads.uniform * jnp.asarray(one) + loads.sine * jnp.eye(MODES)[0]
    for size, a in loads.points:
        load += 2 * size * jnp.sin(WAVES * a)
    for size, a, b in loads.patches:
        load += 4 * size * jnp.sin(WAVES * (a + b) / 2) * jnp.sin(WAVES * (b - a) / 2) / WAVES
    for size, a in loads.couples:
        load += 2 * size * WAVES * jnp.cos(WAVES * a)
    for size, a, b in loads.all_ramps:
        rise = 2 * jnp.cos(WAVES * (a + b) / 2) * jnp.sin(WAVES * (b - a) / 2) / WAVES
        load += 2 * size * (rise - (b - a) * jnp.cos(WAVES * b)) / WAVES
    return load / WAVES**2, one


def _resolvents(loads: SpanLoads, x: Scalar) -> tuple[jax.Array, jax.Array]:
    """Sums over all modes of coefficient * sin(j pi x) / (mu_j - node), and their slopes.

    For the moment and for the constant 1. Each is a wave with its images in the two ends.
    """
    r = np.sqrt(-NODES)

    def decay(distance: Scalar) -> jax.Array:
        return jnp.exp(-r * distance)

    def images(a: Scalar, order: int) -> jax.Array:
        """The response to a unit force at a, integrated `order` times over a; -1 is a couple."""
        side = jnp.where(x < a, -1.0, 1.0)
        apart = side * (x - a)
        waves = [
            (decay(apart), -side, side),
            (decay(2 - apart), side, -side),
            (-decay(x + a), -1.0, -1.0),
            (-decay(2 - x - a), 1.0, 1.0),
        ]
        scale = 1 / (2 * r * (1 - np.exp(-2 * r)))
        value = sum(wave * (by_a / r) ** order for wave, _, by_a in waves) * scale
        slope = sum(wave * (by_a / r) ** order * by_x * r for wave, by_x, by_a in waves) * scale
        # Each integral is made continuous where a passes x.
        mend = {1: (-side, 0.0), 2: (apart, side)}.get(order, (0.0, 0.0))
        return jnp.stack([value + mend[0] / (2 * r * r), slope + mend[1] / (2 * r * r)])

    constant = jnp.stack(
        [(1 - decay(x)) * (1 - decay(1 - x)) / (r * r), (decay(x) - decay(1 - x)) / r]
    ) / (1 + np.exp(-r))
    load = loads.uniform * constant
    for size, a in loads.points:
        load += size * images(a, 0)
    for size, a, b in loads.patches:
        load += size * (images(b, 1) - images(a, 1))
    for size, a in loads.couples:
        load += size * images(a, -1)
    for size, a, b in loads.all_ramps:
        load += size * ((b - a) * images(b, 1) - images(b, 2) + images(a, 2))
    # 1 / (mu_j (mu_j - node)) splits into partial fractions; the sine load has only mode 1.
    rest = loads._replace(sine=0.0)
    first_order = jnp.array([free_moment.moment(rest, x, None), free_moment.shear(rest, x, None)])
    return (load - first_order[:, None]) / NODES, constant
