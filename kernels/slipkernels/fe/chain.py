"""Solve the chain of elements in one sweep from the right and one back: time is linear in them.

This is block Cholesky on the banded matrix, in the form of a Riccati recursion. All that lies right
of a node is kept as the energy x V x / 2 + v x of that node's state x. One element further left,

    x V x / 2 + v x = stationary over the element's other unknowns of
                      z H z / 2 + g z + (the same at the right node, whose state is T x + d),

where z = (inner modes, d, x) and T carries a rigid motion along the element. Each entry of d is
taken as it is where the element is the stiffer of the two, and as the right node's displacement
where V is. Then no large number is ever subtracted from another, so very short elements lose no
digits, and a support is simply a spring that is too stiff to give.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np

from slipkernels.fe.basis import Basis
from slipkernels.fe.hinges import Release
from slipkernels.fe.mesh import Elements
from slipkernels.numerics.elimination import Gone, condense, diagonal, mirrored, product
from slipkernels.numerics.scalars import Scalar, Vector
from slipkernels.numerics.tracing import small_arrays

T = TypeVar("T")

RIGID = 1e120


class Contribution(NamedTuple):
    """One element's part of z H z / 2 + g z, and of any other sums that are wanted."""

    H: jax.Array  # [unknown, unknown]
    g: jax.Array  # [unknown]
    sums: Vector = ()


class Correction(NamedTuple):
    z: jax.Array  # [element, unknown]
    negatives: jax.Array  # the number of eigenvalues that are not positive
    fall: jax.Array  # -g z, which is g H^-1 g
    sums: Vector


class _Right(NamedTuple):
    V: jax.Array
    v: jax.Array
    negatives: Scalar
    fall: Scalar


class _Kept(NamedTuple):
    """What the sweep back needs of one element."""

    inner: Gone
    outer: Gone
    stiffer: jax.Array  # [state]: 1 where V is the stiffer. As booleans, they would cost a launch.
    hinge: Gone | None


def solve(
    basis: Basis,
    elements: Elements,
    local: Callable[[Elements, T], Contribution],
    vectors: T,
    descend: bool = False,
) -> Correction:
    """Make the sum of z H z / 2 + g z stationary, of each `local(e, its row of vectors)`.

    That may leave out the inner modes.
    """
    n = basis.nodal

    def carried(h: Scalar) -> jax.Array:
        return h * basis.carry + np.eye(n)

    def leftward(right: _Right, own: tuple[Elements, T]) -> tuple[_Right, tuple[_Kept, Vector]]:
        e, (H, g, sums) = own[0], local(*own)
        V = mirrored(right.V)  # Reading one triangle saves carrying the other.
        inner = condense(H, g, len(g) - 2 * n, descend)
        stiffer = jnp.where(jnp.abs(diagonal(V)) > jnp.abs(diagonal(inner.H)[:n]), 1.0, 0.0)
        # In the unknowns (y, x): d = y + back @ x, and the right node's state is y + on @ x.
        back = -stiffer[:, None] * carried(e.h)
        to_own = jnp.vstack([jnp.hstack([np.eye(n), back]), np.eye(2 * n)[n:]])
        to_right = jnp.hstack([np.eye(n), back + carried(e.h)])
        outer = condense(
            product(to_own.T, product(inner.H, to_own)) + product(to_right.T, product(V, to_right)),
            product(to_own.T, inner.g) + product(to_right.T, right.v),
            n,
            descend,
        )
        springs = jnp.array([0.0 if held is None else RIGID * held for held in e.stopped])
        negatives = right.negatives + inner.negatives + outer.negatives
        fall = right.fall + inner.fall + outer.fall
        left, hinge = _Right(outer.H + springs * np.eye(n), outer.g, negatives, fall), None
        if e.hinge is not None:
            cut = Release(basis, e.hinge).leftward(left.V, left.v, descend)
            left, hinge = _Right(cut.H, cut.g, negatives + cut.negatives, fall + cut.fall), cut.gone
        return left, (_Kept(inner.gone, outer.gone, stiffer, hinge), sums)

    def rightward(x: jax.Array, own: tuple[jax.Array, Any, _Kept]) -> tuple[jax.Array, jax.Array]:
        h, hinge, kept = own
        if kept.hinge is not None:
            x = Release(basis, hinge).rightward(x, kept.hinge)
        y, rigid = kept.outer.given(x), product(carried(h), x)
        stiffer = kept.stiffer > 0
        nodal = jnp.hstack([jnp.where(stiffer, y - rigid, y), x])
        return jnp.where(stiffer, y, y + rigid), jnp.hstack([kept.inner.given(nodal), nodal])

    @small_arrays
    def both() -> Correction:
        nothing = _Right(jnp.zeros((n, n)), jnp.zeros(n), 0.0, 0.0)
        whole, each = jax.lax.scan(leftward, nothing, (elements, vectors), reverse=True)
        kept, sums = each
        first = condense(whole.V, whole.v, n, descend)
        z = jax.lax.scan(rightward, -first.gone.offsets, (elements.h, elements.hinge, kept))[1]
        return Correction(z, whole.negatives + first.negatives, whole.fall + first.fall, sums)

    found = both()
    return found._replace(sums=tuple(map(jnp.sum, found.sums)))


def each(function: Callable[..., T], *columns: Any) -> T:
    """Like `vmap` over the elements, with one element's matrices in memory at a time."""
    return small_arrays(lambda: jax.lax.map(lambda own: function(*own), columns))()


def stretching(basis: Basis, h: Scalar) -> jax.Array:
    """[unknown, unknown]: the identity, but with a derivative.

    A deformation is measured from the tangent at the left node, and so changes with the element's
    length even if no node moves. This gives the unknowns whose links to their neighbours do not.
    """
    link = np.zeros((basis.size, basis.size))
    link[basis.inner : -basis.nodal, -basis.nodal :] = basis.carry
    return jnp.add(np.eye(basis.size), (jax.lax.stop_gradient(h) - h) * link)
