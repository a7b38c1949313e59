"""Load-slip laws of one connector: force from slip, odd in the slip."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
from jax.tree_util import register_dataclass

from slipkernels.loads import static
from slipkernels.numerics.scalars import Scalar

F = TypeVar("F", bound=Callable[..., Scalar])


def law(smooth: bool, over_cells: Callable[..., Scalar] | None = None) -> Callable[[F], F]:
    """Declare whether a law has no kink. If it has, it may give its own mean over cells of an
    element: `over_cells(edges, slip, *constants)`, with the slips at their edges and within."""

    def declared(force: F) -> F:
        vars(force).update(smooth=smooth, over_cells=over_cells)
        return force

    return declared


@law(smooth=True)
def foschi(slip: Scalar, stiffness: Scalar, P0: Scalar, P1: Scalar) -> Scalar:
    """Foschi's law: (P0 + P1 s) (1 - exp(-stiffness s / P0)) for positive slip s."""
    # sign(s) and abs(s) would give a slope of zero, not `stiffness`, at zero slip.
    side = jnp.where(slip < 0, -1.0, 1.0)
    size = side * slip
    half = jnp.tanh((stiffness / P0 / 2) * size)  # As exact as expm1, and cheaper.
    return side * (P0 + P1 * size) * (2 * half / (1 + half))


def _shared_out(
    edges: jax.Array, slip: Scalar, stiffness: Scalar, P0: Scalar, P1: Scalar
) -> Scalar:
    """Each branch of `elastic_plastic` gets its exact share of a cell."""
    up, down = (_positive_part(side * stiffness * edges - P0) for side in (1.0, -1.0))
    stiff = jnp.where(stiffness > 0, stiffness, 1.0)
    yielded = up * _beyond(slip, stiff, P0, P1) + down * _beyond(slip, stiff, -P0, P1)
    return yielded + (1 - up - down) * stiffness * slip


def _positive_part(edges: jax.Array) -> jax.Array:
    """Of each cell, where a line between its edges' values is above zero."""
    above, size = jnp.maximum(edges, 0.0), jnp.abs(edges)
    whole = size[1:] + size[:-1]
    return jax.lax.stop_gradient((above[1:] + above[:-1]) / jnp.where(whole > 0, whole, 1.0))


@law(smooth=False, over_cells=_shared_out)
def elastic_plastic(slip: Scalar, stiffness: Scalar, P0: Scalar, P1: Scalar) -> Scalar:
    """Linear up to the force P0, and with the slope P1 beyond."""
    elastic = stiffness * slip
    yields = jnp.abs(elastic) > P0
    force = jnp.where(slip < 0, -P0, P0)
    return jnp.where(yields, _beyond(slip, jnp.where(yields, stiffness, 1.0), force, P1), elastic)


def _beyond(slip: Scalar, stiffness: Scalar, force: Scalar, P1: Scalar) -> Scalar:
    """The line that `elastic_plastic` follows once it has yielded at `force`, of either sign."""
    return force + P1 * (slip - force / stiffness)


@register_dataclass
@dataclass(frozen=True)
class Law:
    """`force(slip, stiffness, P0, P1)` with its constants. Its slope at zero is `stiffness`."""

    stiffness: Scalar
    P0: Scalar
    P1: Scalar = 0.0
    force: Callable[..., Scalar] = static(foschi)

    @property
    def constants(self) -> tuple[Scalar, ...]:
        return self.stiffness, self.P0, self.P1

    @property
    def smooth(self) -> bool:
        """A function that does not say may have a kink."""
        return bool(getattr(self.force, "smooth", False))

    def __call__(self, slip: Scalar) -> Scalar:
        return self.force(slip, *self.constants)


@register_dataclass
@dataclass(frozen=True)
class Given:
    """Any law: `force(slip, *constants)`. Derivatives see the constants, which may be trees."""

    stiffness: Scalar
    constants: tuple[Any, ...]
    force: Callable[..., Scalar] = static(None)

    smooth = False

    def __call__(self, slip: Scalar) -> Scalar:
        return self.force(slip, *self.constants)


def of_formula(formula: Callable[[Scalar, Any], Scalar], constants: Any) -> Given:
    """The odd law whose force is `formula(slip, constants)` for a positive slip."""

    def force(slip: Scalar, constants: Any) -> Scalar:
        side = jnp.where(slip < 0, -1.0, 1.0)
        # The speck keeps a tie, as in max(slip, 0), from halving the slope at zero.
        return side * formula(side * slip + 1e-100, constants)

    stiffness = jax.jvp(lambda slip: force(slip, constants), (0.0,), (1.0,))[1]
    return Given(stiffness, (constants,), force)
