"""Compile once: find the code in memory or on disk, or else make it, check it and keep it."""

import pickle
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

import jax

from slipsweep.activity import COMPILING, doing
from slipsweep.compiler import backend
from slipsweep.compiler.options import Claim, Rewritten
from slipsweep.compiler.xla import LOCK, compile_now, numerics
from slipsweep.engine.compiling import cache, stored
from slipsweep.engine.devices import is_out_of_memory
from slipsweep.study.meaning import meaning
from slipsweep.study.study import Study

MOST_IN_MEMORY = 32


class Recipe(NamedTuple):
    """How to make a piece of code.

    The code may depend on nothing but `lower`'s own source, the `study` and the `details`, which
    must say all in their `repr`. `lower` gives the program and its notes, and takes `seen` for
    `MapOptions`. `trial` runs the new code on some rows, for the check.
    """

    lower: Callable[[Callable[[Rewritten], object]], tuple[jax.stages.Lowered, Any]]
    study: Study | None
    details: object
    hasty: bool = False
    trial: Callable[[jax.stages.Compiled], Claim] | None = None

    def key(self, devices: list[jax.Device]) -> str:
        study = self.study and (meaning(self.study), self.study.method, self.study.order)
        maker = self.lower.__module__, self.lower.__qualname__
        return cache.key_of(devices, maker, study, self.details, self.hasty, backend.name())


class Compiled(NamedTuple):
    """Call it inside `numerics()`. `notes` keep what tracing found out, such as labels."""

    call: jax.stages.Compiled
    notes: Any = None
    steps: int | None = None  # of one row, if our compiler has counted them


_in_memory: dict[object, Compiled] = {}


def compile_once(devices: list[jax.Device], recipe: Recipe) -> Compiled:
    with LOCK, numerics(), jax.default_device(devices[0]):
        found = _in_memory.pop((recipe.key(devices), *devices), None)
        found = found or _load_or_make(devices, recipe)
        _in_memory[recipe.key(devices), *devices] = found
        if len(_in_memory) > MOST_IN_MEMORY:
            del _in_memory[next(iter(_in_memory))]
        return found


@doing(COMPILING)
def _load_or_make(devices: list[jax.Device], recipe: Recipe) -> Compiled:
    """Only code that has passed its check is stored, so a later run needs none."""
    if found := _load(key := recipe.key(devices), devices):
        return found
    try:
        found = _checked(devices[0], recipe)
        cause = "gives other results than plain JAX"
    except Exception as error:
        if backend.name() == "plain" or is_out_of_memory(error):
            raise
        with backend.plainly():  # If the plain one fails too, the compiler is not at fault.
            found = _load_or_make(devices, recipe)
        backend.give_up(f"failed ({type(error).__name__}: {str(error)[:100]})")
        return found
    if found is None:
        backend.give_up(cause)
        return _load_or_make(devices, recipe)
    # Not every backend can store its code.
    with suppress(ImportError, NotImplementedError, ValueError, jax.errors.JaxRuntimeError):
        cache.write(key, pickle.dumps((stored.as_bytes(found.call, devices[0]), *found[1:])))
    return found


def _checked(device: jax.Device, recipe: Recipe) -> Compiled | None:
    seen: list[Rewritten] = []
    lowered, notes = recipe.lower(seen.append)
    call = compile_now(device, lowered, recipe.hasty)
    if seen and recipe.trial:
        from slipsweep.compiler import check

        if not check.holds(seen[0].row, recipe.trial(call)):
            return None
    return Compiled(call, notes, seen[0].steps if seen else None)


def _load(key: str, devices: list[jax.Device]) -> Compiled | None:
    if (content := cache.read(key)) is None:
        return None
    try:
        code, *others = pickle.loads(content)
        return Compiled(stored.restored(code, devices[0]), *others)
    except Exception:  # Whatever the cause, compiling anew replaces the entry.
        return None
