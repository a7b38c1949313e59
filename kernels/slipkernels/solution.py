"""What every theory gives back."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, NamedTuple, cast

import jax
import jax.numpy as jnp

from slipkernels.beam import Layer
from slipkernels.free_strain import FreeStrain
from slipkernels.loads import Position
from slipkernels.numerics.extremes import among, search
from slipkernels.numerics.line import Goal, Line
from slipkernels.numerics.scalars import Scalar, Vector


class Status(IntEnum):
    """How a solution ended. A code, since nothing may raise in the middle of a batch."""

    OK = 0
    INVALID = 1
    BUCKLED = 2
    NOT_CONVERGED = 3
    INFEASIBLE = 4  # of a search in which no design passes


class State(NamedTuple):
    """The fields at one cross-section, each a vector over the layers or the joints.

    Deflection is positive down, forces in tension and moments when sagging. Slip is positive
    where the lower layer has moved forward, as at the left end of a sagging span. `moment`
    is the whole section's, about its EA-weighted centroid, and `shear` the vertical force.
    """

    deflection: Vector
    rotation: Vector
    axial_force: Vector
    layer_moment: Vector
    slip: Vector
    shear_flow: Vector
    separation: Vector
    moment: Scalar
    shear: Scalar
    extra: Any = None  # private to the theory


class Detail(NamedTuple):
    """The `extra` of a straight beam that is `detailed`, or whose layers have zones."""

    moment_slope: Vector  # of each layer's own moment, along the beam
    layers: tuple[Layer, ...] = ()  # as they are here, if they have zones
    free: tuple[FreeStrain, ...] = ()  # likewise, if a free strain is on a part of the beam


@dataclass(frozen=True, eq=False)
class Peak:
    """The extremes of one solution. `line()` has positions as parts of the length.

    `proved(goal)` gives the states among which a goal's extreme must lie, if they are known.
    """

    line: Callable[[], Line[State]]
    status: Scalar
    proved: Callable[[Goal[State]], list[State]] = lambda _: []

    def __call__(self, field: Callable[[State], Scalar]) -> Scalar:
        return self.each([Goal(field)])[0]

    def each(
        self, goals: Sequence[Goal[State]], window: tuple[Scalar, Scalar] | None = None
    ) -> list[Scalar]:
        """Several extremes for little more than the price of one."""
        known = [[] if window else self.proved(goal) for goal in goals]
        rest = [goal for goal, states in zip(goals, known, strict=True) if not states]
        found = iter(search(self.line(), rest, *(window or (0.0, 1.0))) if rest else [])
        return [
            guarded(among(goal, states) if states else next(found), self.status)
            for goal, states in zip(goals, known, strict=True)
        ]

    def before(self, x: Scalar) -> State:
        """The state just left of x, or at the left end just right of it."""
        state = self.line().before(x)
        return cast(State, jax.tree.map(lambda value: guarded(value, self.status), state))


def guarded(value: Scalar, status: Scalar) -> Scalar:
    return jnp.where(status == Status.OK, value, jnp.nan)


class Solution(NamedTuple):
    """One solved beam. Unless `status` is OK, every value is NaN.

    `at(x)` is the state at distance x from the left end, just right of any jump.
    `peak(field)` is the largest magnitude of `field(state)` anywhere along the beam.
    Under `jit`, whatever is not used is not computed.
    """

    at: Callable[[Position], State]
    peak: Peak
    reactions: Vector
    status: Scalar


class ModeShape(NamedTuple):
    """Scaled so that the bottom layer's largest deflection is +1, the leftmost of equal ones.

    All is NaN where another mode has the same frequency, or the bottom layer does not deflect.
    """

    solution: Solution
    mass: Scalar  # the generalised mass, with rotary inertia and the masses of loads
    frequency: Scalar
