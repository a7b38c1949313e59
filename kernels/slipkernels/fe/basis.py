"""The unknowns of an element, and their shape functions on 0 <= t <= 1.

The fields are the bottom layer's deflection, each separation, each slip, the rotations of
Timoshenko layers and, for held ends, the bottom layer's axial displacement. An element's unknowns
are its inner modes, then the changes d from its left node to its right, then the state x at its
left node. Since d is a deformation, an element may be as short as it likes.

Deflections are one degree higher than slips and rotations, so nothing locks.
"""

from functools import cache
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from numpy.polynomial import Legendre, Polynomial

from slipkernels.beam import Beam
from slipkernels.numerics.elimination import product


class Field(NamedTuple):
    kind: str  # "deflection", "separation", "slip", "rotation" or "axial"
    index_: int = 0  # of its joint or layer


class Basis:
    def __init__(self, fields: tuple[Field, ...], degree: int, smooth: bool) -> None:
        """With `smooth`, deflections keep their slope across nodes, as Euler-Bernoulli needs."""
        self.fields, self.degree, self.smooth = fields, degree, smooth
        inner, changes, states = [], [], []
        for f, field in enumerate(fields):
            bends = field.kind in ("deflection", "separation")
            if bends and smooth:
                states += [(f, [1], False), (f, [0, 1], True)]
                changes += [(f, [0, 0, 3, -2], False), (f, [0, 0, -1, 1], True)]
                inner += [(f, _mode(n, 2), False) for n in range(2, degree)]
            else:
                states.append((f, [1], False))
                changes.append((f, [0, 1], False))
                if field.kind != "axial":
                    inner += [(f, _mode(n, 1), False) for n in range(1, degree + bends)]
        # Slips go last, since connectors that yield fill their part of the matrix.
        inner.sort(key=lambda mode: fields[mode[0]].kind != "slip")
        owners, shapes, slopes = zip(*inner[::-1], *changes, *states, strict=True)
        self.keys = [(fields[f], *shape) for f, shape in zip(owners, shapes, strict=True)]
        self.inner, self.nodal, self.size = len(inner), len(states), len(owners)
        self.owner, self.is_slope = np.array(owners), np.array(slopes)
        self.shapes = [Polynomial(shape) for shape in shapes]
        self.coefficients = [[float(x) for x in shape] for shape in shapes]
        # The right node's state is x + h carry @ x + d.
        self.carry = np.eye(self.nodal, k=1) * self.is_slope[-self.nodal :]
        points, weights = np.polynomial.legendre.leggauss(degree + 2)
        self.points, self.weights = (points + 1) / 2, weights / 2
        self.edges = np.append(0.0, np.cumsum(self.weights))  # of the cells that points stand for

    def values(self, order: int, at: np.ndarray | None = None) -> np.ndarray:
        """[point, unknown]: the shape functions' derivatives, by default at the Gauss points."""
        at = self.points if at is None else at
        return np.array([shape.deriv(order)(at) for shape in self.shapes]).T

    def gram(self, a: int, b: int, rising: bool = False) -> np.ndarray:
        """Integrals of products of derivatives of orders a and b; if `rising`, times t."""
        return _cleaned(self.values(a).T * (self.weights * self.points**rising) @ self.values(b))

    def integral(self, order: int, rising: bool = False) -> np.ndarray:
        return _cleaned((self.weights * self.points**rising) @ self.values(order))

    def of(self, field: Field) -> np.ndarray:
        """Which unknowns belong to a field."""
        return np.asarray(self.owner == self.fields.index(field))

    def state(self, field: Field, order: int = 0) -> np.ndarray:
        """Picks the field's value at the left node, or for an order of 1 its slope."""
        left = np.arange(self.size) >= self.size - self.nodal
        return 1.0 * (self.of(field) & (self.is_slope == order) & left)

    def joined(self, *parts: tuple["Basis", jax.Array]) -> jax.Array:
        """These unknowns, along the last axis, from those of smaller bases. The rest are zero."""
        known = {key: z[..., i] for basis, z in parts for i, key in enumerate(basis.keys)}
        zero = jnp.zeros(parts[0][1].shape[:-1])
        return jnp.stack([known.get(key, zero) for key in self.keys], axis=-1)


def _mode(n: int, integrations: int) -> np.ndarray:
    """An integrated Legendre polynomial. It vanishes at both nodes, and keeps matrices sparse."""
    return Legendre.basis(n, [0, 1]).convert(kind=Polynomial).integ(integrations).coef


def folded(table: np.ndarray, values: jax.Array) -> jax.Array:
    """table @ values, over Gauss points. Most shapes are even or odd, which halves the terms."""
    n = len(values)
    fold = np.eye(n)[::-1] + np.diag(np.sign(n - 1 - 2 * np.arange(n)))
    halves = table @ np.linalg.inv(fold)
    noise = 1e-11 * np.abs(halves).max(axis=-1, keepdims=True)
    return product(halves * (np.abs(halves) > noise), product(fold, values))


def _cleaned(values: np.ndarray) -> np.ndarray:
    # Zeros must be exact, for a very short element multiplies them by 1 / h^3.
    return np.where(np.abs(values) < 1e-11, 0.0, values)


def basis_of(beam: Beam, degree: int, only: str | None = None) -> Basis:
    smooth = beam.theory != "timoshenko"
    fields = [Field("deflection")]
    for j, joint in enumerate(beam.joints):
        fields += [Field("slip", j)] * (not joint.rigid)
        fields += [Field("separation", j)] * (joint.normal_stiffness is not None)
    fields += [Field("rotation", i) for i in range(len(beam.layers)) if not smooth]
    fields += [Field("axial")] * beam.held
    return _basis(tuple(x for x in fields if only in (None, x.kind)), degree, smooth)


_basis = cache(Basis)
