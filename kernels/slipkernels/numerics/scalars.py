"""Arithmetic on plain sequences of scalars.

A small vector is a Python list here, not an array. Under `vmap` each entry then becomes
one contiguous array over the batch, which XLA vectorises; a (batch, 2, 2) array it does not.
"""

from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias, TypeVar, cast

import jax
import jax.numpy as jnp
import numpy as np

# A Python float, or a JAX array of shape () that may be traced. Formulas that work entry by entry
# also take arrays of them.
Scalar: TypeAlias = float | jax.Array
Flag: TypeAlias = jax.Array  # of booleans
T = TypeVar("T")
Vector: TypeAlias = Sequence[Scalar]
Matrix: TypeAlias = Sequence[Vector]


def is_zero(value: Scalar) -> bool:
    """Whether the value is known to be zero before tracing. XLA does not drop `0 * x`."""
    return isinstance(value, int | float) and value == 0


def total(terms: Iterable[Scalar]) -> Scalar:
    """The sum, with known zeros left out."""
    kept = [term for term in terms if not is_zero(term)]
    return sum(kept[1:], kept[0]) if kept else 0.0


def times(a: Scalar, b: Scalar) -> Scalar:
    """The product, which stays a known zero if a factor is one."""
    if is_zero(a) or is_zero(b):
        return 0.0
    return b if _is_one(a) else a if _is_one(b) else a * b


def _is_one(value: Scalar) -> bool:
    return isinstance(value, float) and value == 1


def dot(a: Iterable[Scalar], b: Iterable[Scalar]) -> Scalar:
    return total(times(x, y) for x, y in zip(a, b, strict=True))


def array(values: Any) -> jax.Array:
    """Nested lists of scalars as an array, in a few operations however many of them are plain."""
    if isinstance(values, jax.Array):
        return values
    shape, flat = [len(values)], list(values)
    while flat and isinstance(flat[0], list | tuple):
        shape, flat = [*shape, len(flat[0])], [x for row in flat for x in row]
    traced = {id(x): x for x in flat if isinstance(x, jax.Array)}
    plain = np.array([0.0 if id(x) in traced else x for x in flat], float).reshape(shape)
    if not traced:
        return jnp.asarray(plain, float)
    stack = jnp.stack(list(traced.values()), dtype=float)
    if len(traced) == len(flat):
        return stack.reshape(shape)
    places = dict(zip(traced, range(len(traced)), strict=True))
    index = np.reshape([places.get(id(x), -1) for x in flat], shape)
    return jnp.where(index < 0, plain, stack[np.maximum(index, 0)])


def epsilon(like: Scalar) -> float:
    """The rounding unit of the precision that `like` is computed in."""
    return float(jnp.finfo(jnp.result_type(like, float)).eps)


def hair(length: Scalar) -> Scalar:
    """Positions closer than this are one position: "1680 mm" and "1.68 m" differ in rounding."""
    return 128 * epsilon(length) * length


def pick(condition: Flag | bool, if_true: T, if_false: T) -> T:
    """`where` over matching trees of scalars. Both must be finite, or the gradient is NaN."""
    return cast(T, jax.tree.map(lambda a, b: jnp.where(condition, a, b), if_true, if_false))


def clamp(x: Scalar, low: Scalar, high: Scalar) -> jax.Array:
    """Like `clip`, which would halve the gradient of a value that sits on a bound."""
    return jnp.where(x < low, low, jnp.where(x > high, high, x))
