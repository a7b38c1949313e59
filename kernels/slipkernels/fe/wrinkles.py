"""Waves that are too short for the mesh: a thin layer under thrust, on a bed that lets it part.

Their length differs from row to row, but the number of elements cannot. So each element is taken as
2^m equal pieces, with m chosen for the row. Two equal pieces join into one by condensing the node
between them, and m such doublings give the element. The pivots on the way count the eigenvalues
that are hidden within it (Wittrick and Williams).
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from slipkernels import load_totals
from slipkernels.beam import Beam
from slipkernels.fe import chain
from slipkernels.fe.basis import Basis
from slipkernels.fe.element import Element
from slipkernels.fe.mesh import Elements
from slipkernels.numerics.elimination import condense, product
from slipkernels.numerics.scalars import Flag, Scalar, is_zero
from slipkernels.numerics.tracing import with_gradient_of, without_gradient

MOST_DOUBLINGS = 14
LONGEST_PIECE = 4.0  # in radians of the shortest wave that the thrust can bend
# As parts of an eigenvalue: how far below it no other may hide, and how closely one is then found.
MARGIN, TOLERANCE = 2e-5, 1e-8


class Conditions(NamedTuple):
    """`thrust` acts beside the beam's own axial load. `square` is that of a circular frequency."""

    thrust: Scalar = 0.0
    square: Scalar = 0.0


class _Bounds(NamedTuple):
    low: Scalar
    high: Scalar
    value: Scalar  # to try next


class _Response(NamedTuple):
    below: Scalar  # eigenvalues
    work: Scalar  # of forces that part the layers. It has a pole at each wrinkle.


def possible(beam: Beam) -> bool:
    return any(joint.normal_stiffness is not None for joint in beam.joints)


def hidden(element: Element, elements: Elements, trial: Conditions) -> Flag:
    """Whether the straight beam has more eigenvalues below the trial than the mesh shows."""

    def count(most: jax.Array) -> Scalar:
        return _respond(element, elements, trial, most).below

    counts = without_gradient(lambda: jax.lax.map(count, jnp.array([0.0, MOST_DOUBLINGS])))
    return counts[1] > counts[0]


def lowered(
    element: Element,
    elements: Elements,
    trial: Callable[[Scalar], Conditions],
    mode: int,
    mesh: Scalar,
) -> Scalar:
    """The eigenvalue that the `mesh` gave, or where it has missed lower ones, the right one."""

    def respond(value: Scalar) -> _Response:
        return _respond(element, elements, trial(value), MOST_DOUBLINGS)

    def halve(bracket: _Bounds) -> _Bounds:
        low, high, value = bracket
        under = respond(value).below < mode
        low, high = jnp.where(under, value, low), jnp.where(under, high, value)
        return _Bounds(low, high, (low + high) / 2)

    def going(bracket: _Bounds) -> Scalar:
        low, high, _ = bracket
        return (high - low > TOLERANCE * high) & (low < first) & (high > 1e-9 * mesh)

    first = mesh * (1 - MARGIN)
    start = _Bounds(0 * mesh, mesh, first)
    low = without_gradient(lambda: jax.lax.while_loop(going, halve, start).low)
    missed = low < first
    # Beside a pole, the work stays the same only if the trial moves as the pole does.
    beside = jax.lax.stop_gradient(low * (1 - 30 * TOLERANCE))
    slope = without_gradient(
        lambda: jax.jvp(lambda x: respond(x).work, (beside,), (jnp.ones_like(beside),))[1]
    )
    found = with_gradient_of(low, -respond(beside).work / slope)
    return jnp.where(missed, jnp.where(low > 0, found, jnp.nan), mesh)


def _respond(element: Element, elements: Elements, trial: Conditions, most: Scalar) -> _Response:
    basis, n = element.basis, element.basis.nodal
    parted = np.sum([basis.state(x) for x in basis.fields if x.kind == "separation"], axis=0)

    def local(e: Elements, force: jax.Array) -> chain.Contribution:
        pieces = _wave_number(element, e, trial.thrust) * e.h / LONGEST_PIECE
        count = jax.lax.stop_gradient(jnp.clip(jnp.ceil(jnp.log2(pieces)), 0, most))
        piece = e._replace(h=e.h * 0.5**count)
        H = element.along(piece) - element.section(e).slopes(piece.h) * trial.thrust
        at_node = element.at_node(e)
        if not is_zero(trial.square):
            H -= element.mass_along(piece) * trial.square
            at_node -= element.mass_at_node(e) * trial.square
        H, negatives = _doubled(basis, H, piece.h, count)
        return chain.Contribution(
            H + at_node[-2 * n :, -2 * n :], force * parted[-2 * n :], (negatives,)
        )

    forces = jnp.asarray(np.random.default_rng(0).normal(size=len(elements.h)))
    found = chain.solve(basis, elements, local, forces)
    return _Response(found.negatives + found.sums[0], found.fall)


def _wave_number(element: Element, e: Elements, thrust: Scalar) -> Scalar:
    """A shorter wave is stable in every layer, even with no bed at all."""
    energy = element.section(e).energy
    beam, square = energy.beam, jnp.asarray(1 / e.h**2)
    pulls = load_totals.end_forces(beam)
    for layer, share, pull in zip(beam.layers, energy.shares, pulls, strict=True):
        own = thrust * share - pull
        left = jnp.maximum(1 - own / layer.GA, 1e-6) if beam.theory == "timoshenko" else 1.0
        square = jnp.maximum(square, own / (layer.EI * left))
    return jnp.sqrt(square)


def _doubled(basis: Basis, H: jax.Array, h: Scalar, count: Scalar) -> tuple[jax.Array, Scalar]:
    """The matrix of 2^count pieces in the nodal unknowns (d, x), and its negative pivots."""
    n = basis.nodal
    one, none = np.eye(n), np.zeros((n, n))

    def double(
        now: tuple[jax.Array, jax.Array], level: jax.Array
    ) -> tuple[tuple[jax.Array, jax.Array], None]:
        # The unknowns are the left piece's d, the d of both together, and x.
        H, negatives = now
        carried = one + h * 2.0 ** jnp.minimum(level, count) * basis.carry
        left = jnp.asarray(np.block([[one, none, none], [none, none, one]]))
        right = jnp.block([[-carried, one, none], [one, none, carried]])
        both = product(left.T, product(H, left)) + product(right.T, product(H, right))
        joined, going = condense(both, jnp.zeros(3 * n), n), level < count
        more = jnp.where(going, 2 * negatives + joined.negatives, negatives)
        return (jnp.where(going, joined.H, H), more), None

    piece = condense(H, jnp.zeros(len(H)), basis.inner)
    levels = jnp.arange(float(MOST_DOUBLINGS))
    return jax.lax.scan(double, (piece.H, piece.negatives), levels)[0]
