"""Compile with our options and our cache, and leave the host program's JAX settings as found."""

import os
import tempfile
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import jax
import numpy as np
import platformdirs
from jax.experimental.compilation_cache.compilation_cache import reset_cache

from slipsweep.engine import fusion
from slipsweep.engine.program import Program

CACHE_BYTES = 1 << 30
_CPU_OPTIONS = {
    "xla_cpu_prefer_vector_width": 512,
    # Each core solves chunks of its own, which beats splitting every small loop among them.
    "xla_disable_hlo_passes": "cpu-parallel-task-assigner",
}
_LOCK = threading.RLock()


def cache_folder() -> Path:
    chosen = os.environ.get("SLIPSWEEP_CACHE")
    return Path(chosen) if chosen else platformdirs.user_cache_path("slipsweep", appauthor=False)


@contextmanager
def _cached() -> Iterator[None]:
    """JAX's cache has only global settings, so they are set for the moment of compiling."""
    settings: dict[str, Any] = {"jax_persistent_cache_min_compile_time_secs": 0.0}
    if not jax.config.values["jax_compilation_cache_dir"]:
        try:
            cache_folder().mkdir(mode=0o700, parents=True, exist_ok=True)
            settings["jax_compilation_cache_dir"] = str(cache_folder())
            settings["jax_compilation_cache_max_size"] = CACHE_BYTES
        except OSError:
            pass  # Without a writable folder, each run compiles anew.
    with _LOCK, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Error (reading|writing) persistent compilation cache")
        before = {name: jax.config.values[name] for name in settings}
        try:
            _apply(settings)
            yield
        finally:
            _apply(before)


@contextmanager
def _without_false_alarm() -> Iterator[None]:
    """On each cache hit XLA takes its own tuning flags for missing processor features.

    It writes to the file descriptor itself. Every other line is passed on.
    """
    try:
        real = os.dup(2)
    except OSError:
        yield
        return
    with tempfile.TemporaryFile() as caught:
        os.dup2(caught.fileno(), 2)
        try:
            yield
        finally:
            os.dup2(real, 2)
            caught.seek(0)
            with os.fdopen(real, "wb") as stream:
                stream.writelines(line for line in caught if b"feature +prefer-no-" not in line)


def _apply(settings: dict[str, Any]) -> None:
    for name, value in settings.items():
        jax.config.update(name, value)
    reset_cache()


@contextmanager
def numerics() -> Iterator[None]:
    """The settings that our code assumes, for this thread only."""
    with (
        jax.enable_x64(True),
        jax.numpy_rank_promotion("allow"),
        jax.numpy_dtype_promotion("standard"),
        jax.debug_nans(False),
    ):
        yield


def compile_for(device: Any, function: Any, *arguments: Any) -> Any:
    """Compile a jitted function. Call it, and the result, inside `numerics()`."""
    with jax.default_device(device):
        lowered = function.lower(*arguments)
    with _cached(), _without_false_alarm():
        return lowered.compile(_CPU_OPTIONS if device.platform == "cpu" else None)


def for_rows(
    device: Any, function: Callable[..., Any], *example: Any, single: bool = False
) -> Callable[..., Any]:
    """A function of one row, in the form that is fastest under `vmap` on this device.

    With `single` it computes in float32, while the row numbers around it keep their 64 bits.
    """
    with jax.enable_x64(not single):
        jaxpr, shapes = jax.make_jaxpr(function, return_shape=True)(*example)
    fusing = device is not None and device.platform == "cpu" and _fusion_works(device)
    flat, tree = fusion.fuse(jaxpr) if fusing else Program(jaxpr), jax.tree.structure(shapes)

    def run(*inputs: Any) -> Any:
        typed = (x.astype(aval.dtype) for x, aval in zip(inputs, jaxpr.in_avals, strict=True))
        return jax.tree.unflatten(tree, flat(*typed))

    return run


@cache
def _fusion_works(device: Any) -> bool:
    x = np.arange(37.0)
    found = compile_for(device, jax.jit(fusion.probe), x)(x)
    return bool(np.array_equal(found, 2 * x + 1))
