"""Run XLA with our options, and leave the host program's JAX settings as found."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import jax

LOCK = threading.RLock()
_CPU_OPTIONS: dict[str, Any] = {
    "xla_cpu_prefer_vector_width": 512,
    # Each core solves chunks of its own, which beats splitting every small loop among them.
    "xla_disable_hlo_passes": "cpu-parallel-task-assigner",
}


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


def compile_now(
    device: jax.Device, lowered: jax.stages.Lowered, hasty: bool = False
) -> jax.stages.Compiled:
    """`hasty` code takes about half as long to compile, and runs 4 to 30 times slower."""
    options: dict[str, Any] = _CPU_OPTIONS | {"xla_backend_optimization_level": 0 if hasty else 3}
    with LOCK, _without_jax_cache():
        return lowered.compile(options if device.platform == "cpu" else None)


@contextmanager
def _without_jax_cache() -> Iterator[None]:
    """JAX's own entries have no checksum. Its switch is global, so it is turned only briefly."""
    switch = "jax_enable_compilation_cache"
    if not (jax.config.values["jax_compilation_cache_dir"] and jax.config.values[switch]):
        yield
        return

    def turn(on: bool) -> None:
        jax.config.update(switch, on)
        with suppress(ImportError):
            from jax.experimental.compilation_cache.compilation_cache import reset_cache

            reset_cache()

    try:
        turn(False)
        yield
    finally:
        turn(True)
