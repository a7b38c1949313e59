"""Choose between our own back end, "fused", and the "plain" one, which is `jit` of `vmap`."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import jax

from slipsweep.compiler import plain
from slipsweep.compiler.options import MapOptions
from slipsweep.errors import StudyError, quoted, warn

VARIABLE = "SLIPSWEEP_BACKEND"
_given_up: list[str] = []
_PLAINLY = ContextVar("plainly", default=False)


def name() -> str:
    chosen = os.environ.get(VARIABLE, "").strip().lower() or "fused"
    if chosen not in ("fused", "plain"):
        raise StudyError(f'{quoted(chosen)} is no back end. Use "plain", or unset it.', VARIABLE)
    return "plain" if _given_up or _PLAINLY.get() else chosen


@contextmanager
def plainly() -> Iterator[None]:
    token = _PLAINLY.set(True)
    try:
        yield
    finally:
        _PLAINLY.reset(token)


def give_up(cause: str) -> None:
    """Use the plain back end for the rest of this process."""
    if not _given_up:
        _given_up.append(cause)
        warn(
            f"with JAX {jax.__version__}, slipsweep's compiler {cause}. The plain back end is used "
            f"instead, which is slower. Set {VARIABLE}=plain to start with it, and report this."
        )


def map_rows(
    device: jax.Device | None,
    function: Callable[..., list[Any]],
    inputs: Sequence[jax.Array],
    options: MapOptions,
    shared: Sequence[jax.Array] = (),
) -> list[jax.Array]:
    """Each result with a last axis over the rows, which are the inputs broadcast and flattened.

    After its own numbers, each row is given the `shared` arrays.
    """
    if name() == "plain":
        return plain.map_rows(device, function, inputs, options, shared)
    # Only here, since it needs names that JAX may move.
    from slipsweep.compiler import fused

    return fused.map_rows(device, function, inputs, options, shared)
