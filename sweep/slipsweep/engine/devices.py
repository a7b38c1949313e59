"""Choose the devices."""

import logging
import os
from functools import cache
from typing import Any

import jax

from slipsweep.errors import RunError, StudyError, quoted, warn

_EXTRAS = 'An NVIDIA GPU needs its driver, and the "cuda12" or "cuda13" extra that suits it.'


@cache
def _start() -> str:
    """Start JAX, and say why a GPU's plugin did not. JAX would log a traceback and go on."""
    causes = []

    def keep(record: logging.LogRecord) -> bool:
        if record.exc_info:
            causes.append(" ".join(str(record.exc_info[1]).split()))
        return not record.exc_info

    (logger := logging.getLogger("jax._src.xla_bridge")).addFilter(keep)
    # A GPU's rows are compared with the CPU's, so that is started too, even if it is left out.
    wanted = jax.config.values["jax_platforms"]
    lacks_cpu = wanted and "cpu" not in wanted.split(",")
    remedy = f"JAX_PLATFORMS is {quoted(wanted)}: unset it to use the CPU. " * bool(wanted)
    try:
        jax.config.update("jax_platforms", f"{wanted},cpu" if lacks_cpu else wanted)
        if jax.local_devices()[0].platform == "cpu" and lacks_cpu:
            raise RuntimeError("It finds no such device.")
    except (RuntimeError, AssertionError) as error:
        raise RunError(f"JAX cannot start. {error} {remedy}{_EXTRAS}") from None
    finally:
        jax.config.update("jax_platforms", wanted)
        logger.removeFilter(keep)
    return f"JAX's plugin for a GPU did not start ({causes[0]}). " if causes else ""


def processors() -> list[Any]:
    """The CPU, unless the host program has started JAX without it."""
    _start()
    try:
        return list(jax.local_devices(backend="cpu"))
    except RuntimeError:
        return []


def for_size(name: str | None, small: bool) -> str | None:
    """Unless a device is named, a small job goes to the CPU, which is quicker to compile for."""
    automatic = (name or "auto").strip().lower() == "auto"
    return (
        "cpu"
        if small and automatic and find_devices(name)[0].platform != "cpu" and processors()
        else name
    )


def find_devices(name: str | None) -> list[Any]:
    """All local devices of the kind "cpu" or "gpu", or the one "gpu:1". By default any GPUs."""
    kind, _, index = (name or "auto").strip().lower().partition(":")
    failure = _start()
    if kind == "auto":
        # JAX lists its best backend, but a TPU has no float64.
        best = jax.local_devices()
        if failure and best[0].platform != "gpu":
            warn(f"{failure}The CPU is used, as with --device cpu. {_EXTRAS}")
        return list(best if best[0].platform == "gpu" else processors() or find_devices("cpu"))
    try:
        if kind not in ("cpu", "gpu", "cuda", "rocm"):
            raise ValueError(kind)
        devices = list(jax.local_devices(backend=kind))
        return [dict(enumerate(devices))[int(index)]] if index else devices
    except (RuntimeError, ValueError, KeyError):
        found = dict.fromkeys([*jax.local_devices(), *processors()])
        names = ", ".join(f"{device.platform}:{device.id}" for device in found)
        raise StudyError(
            f"there is no device {quoted(name)}. This machine has {names}. {failure}{_EXTRAS}",
            "--device",
        ) from None


def name_of(device: Any) -> str:
    return f"{device.platform}:{jax.local_devices(backend=device.platform).index(device)}"


def core_count() -> int:
    """The cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def memory_of(device: Any) -> int:
    """The bytes that JAX may use on it. A CPU does not say, and is given a gigabyte."""
    return int((device.memory_stats() or {}).get("bytes_limit", 1 << 30))


def is_out_of_memory(error: Exception) -> bool:
    """JAX raises one type for a first call, and ValueError for later ones. So its words count."""
    words = ("RESOURCE_EXHAUSTED", "Out of memory", "bad_alloc")
    return isinstance(error, MemoryError) or any(word in str(error) for word in words)
