"""Choose the device."""

import os
from typing import Any

import jax

from slipsweep.errors import StudyError, quoted


def find_device(name: str | None) -> Any:
    """The device called "cpu", "gpu" or "gpu:1". By default a GPU if there is one."""
    kind, _, index = (name or "auto").strip().lower().partition(":")
    if kind == "auto":
        # JAX lists its best backend, but a TPU has no float64.
        best = jax.local_devices()[0]
        return best if best.platform == "gpu" else jax.local_devices(backend="cpu")[0]
    try:
        if kind not in ("cpu", "gpu", "cuda", "rocm"):
            raise ValueError(kind)
        return dict(enumerate(jax.local_devices(backend=kind)))[int(index or 0)]
    except (RuntimeError, ValueError, KeyError):
        found = dict.fromkeys([*jax.local_devices(), *jax.local_devices(backend="cpu")])
        names = ", ".join(f"{device.platform}:{device.id}" for device in found)
        raise StudyError(
            f"there is no device {quoted(name)}. This machine has {names}. "
            'An NVIDIA GPU needs the "cuda" extra.',
            "--device",
        ) from None


def core_count() -> int:
    """The cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
