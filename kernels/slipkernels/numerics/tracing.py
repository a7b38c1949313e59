"""Say what carries a derivative, and what a compiler may do with a function."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from typing import Any, TypeVar, cast

import jax

from slipkernels.numerics.scalars import Scalar

T = TypeVar("T")
F = TypeVar("F", bound=Callable[..., Any])

_TAKEN: ContextVar[list[bool] | None] = ContextVar("taken", default=None)


@contextmanager
def shortcuts(allowed: bool = True) -> Iterator[list[bool]]:
    """Allow quick passes that give NaN where they are in doubt. The caller must solve those rows
    again without, unless the list is left empty."""
    taken: list[bool] = []
    token = _TAKEN.set(taken if allowed else None)
    try:
        yield taken
    finally:
        _TAKEN.reset(token)


def takes_shortcut() -> bool:
    if (taken := _TAKEN.get()) is not None:
        taken.append(True)
    return taken is not None


def frozen(tree: T) -> T:
    """With no gradient. Plain numbers stay plain, since the mesh's make-up depends on that."""
    still = jax.tree.map(
        lambda x: x if isinstance(x, int | float) else jax.lax.stop_gradient(x), tree
    )
    return cast(T, still)


def without_gradient(function: Callable[[], T]) -> T:
    """Call it with all that it closes over held still, so that no loop in it is differentiated."""
    converted, closed_over = jax.closure_convert(function)
    return cast(T, converted(*frozen(closed_over)))


@jax.custom_jvp
def with_gradient_of(value: Scalar, other: Scalar) -> Scalar:
    """`value`, changing as `other` does. Unless it is differentiated, `other` is not computed."""
    return value


@with_gradient_of.defjvp
def _derivative(primals: tuple[Scalar, Scalar], tangents: tuple[Scalar, Scalar]) -> Any:
    return with_gradient_of(*primals), tangents[1]


def with_gradient_from(value: Scalar, function: Callable[[Scalar, T], Scalar], tree: T) -> Scalar:
    """`value`, changing as `function(value, tree)` does. Only a derivative traces that."""
    leaves, shape = jax.tree.flatten(tree)
    traced = {i: x for i, x in enumerate(leaves) if isinstance(x, jax.core.Tracer)}
    plain = [None if i in traced else x for i, x in enumerate(leaves)]

    def other(value: Scalar, own: dict[int, Any]) -> Scalar:
        return function(
            value, jax.tree.unflatten(shape, [own.get(i, x) for i, x in enumerate(plain)])
        )

    @jax.custom_jvp
    def same(value: Scalar, _: object) -> Scalar:
        return value

    @same.defjvp
    def derivative(primals: Any, tangents: Any) -> Any:
        still = jax.lax.stop_gradient(primals[0])
        return same(*primals), jax.jvp(partial(other, still), primals[1:], tangents[1:])[1]

    return same(value, traced)


def small_arrays(function: F) -> F:
    """Mark a function whose arrays are small, and whose constant zeros may cancel any factor.

    It is traced once however often it is called. The compiler knows it by this name, and writes it
    out entry by entry, which is several times faster.
    """

    def small_arrays(*arguments: Any) -> Any:
        return function(*arguments)

    return cast(F, jax.jit(small_arrays))
