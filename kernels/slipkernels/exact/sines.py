"""The mode shapes of a simple span with an even mass and no rotary inertia, which are sines."""

import jax
import jax.numpy as jnp
import numpy as np

from slipkernels.exact.free_moment import fraction
from slipkernels.exact.system import System
from slipkernels.exact.tie import Shape
from slipkernels.loads import Position
from slipkernels.numerics import linalg
from slipkernels.numerics.line import Line, Piece, jets_of
from slipkernels.numerics.scalars import Scalar, hair, times, total
from slipkernels.solution import Peak, Solution, State, guarded


def solution(ties: System, half_waves: int, compression: Scalar, status: Scalar) -> Solution:
    """With a first crest of +1. `ties` have no loads: an axial one changes only the shear."""
    L, turns = ties.beam.length, half_waves * np.pi
    mu, bending = (turns / L) ** 2, linalg.inverse(ties.F)
    stiffness = linalg.symmetric(
        len(ties.K), lambda i, j: total([times(mu, bending[i][j]), ties.K[i] if i == j else 0.0])
    )
    sizes = list(linalg.inverse(stiffness)[-1])  # of y, under a unit moment
    moment = 1 / total([sizes[-1], ties.kinematics.shear_flexibility])

    def state(part: Scalar) -> State:
        sine, slope = jnp.sin(turns * part), turns * jnp.cos(turns * part)
        shapes = [Shape(y * moment * sine, y * moment * slope) for y in sizes]
        found = ties.state(shapes, moment * sine, moment * slope)
        return found._replace(shear=total([found.shear, -times(compression, slope / L)]))

    def at(x: Position) -> State:
        return jax.tree.map(lambda value: guarded(value, status), state(fraction(x, L)))

    def piece(a: Scalar, b: Scalar) -> Piece[State]:
        return Piece(jets_of(lambda t: state(a + (b - a) * t)), 1.0)

    # Every field is a sine or a cosine, so its extremes lie at the ends of quarter waves.
    quarters = (np.arange(2 * half_waves + 1) / (2 * half_waves)).tolist()
    peak = Peak(
        lambda: Line(quarters[1:-1], hair(1.0), piece),
        status,
        lambda _: list(map(state, quarters[:4])),
    )
    return Solution(at, peak, [at(0.0).shear, -at(L).shear], status)
