"""Compiled code as bytes, which any device of the same kind can load.

JAX may move the names that this needs, so each is imported where a failure only costs a compile.
"""

import io
import os
import pickle
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import jax
import numpy as np


def as_bytes(call: jax.stages.Compiled, device: jax.Device) -> bytes:
    from jax.experimental.serialize_executable import serialize

    return pickle.dumps((device.id, *serialize(call)))


def restored(content: bytes, device: jax.Device) -> jax.stages.Compiled:
    from jax.experimental.serialize_executable import deserialize_and_load

    number, code, inputs, outputs = pickle.loads(content)
    with _without_false_alarm():
        if number == device.id:
            return deserialize_and_load(code, inputs, outputs, device.client, [device])
        parts = _Mover(code, device).load()
    # Newer forms start with their number, and end with the constants that the code takes.
    unloaded, arguments, no_kwargs, constants = parts[1:] if len(parts) > 3 else (*parts, [])
    loaded = unloaded.load()
    if list(loaded.xla_executable.local_devices()) != [device]:
        raise ValueError("The code has stayed on its old device.")
    return jax.stages.Compiled(
        loaded, constants, inputs.unflatten(arguments), outputs, no_kwargs=no_kwargs
    )


class _Mover(pickle.Unpickler):
    """Reads JAX's form, with this device in place of the one that the code was compiled for."""

    def __init__(self, code: bytes, device: jax.Device) -> None:
        super().__init__(io.BytesIO(code))
        self.device = device

    def persistent_load(self, entry: Any) -> Any:
        from jax.extend.backend import get_compile_options
        from jaxlib.xla_client import DeviceList

        client = self.device.client
        if entry[0] != "exec":
            return {"device": self.device, "client": client}[entry[0]]
        options = get_compile_options(1, 1, np.array([[self.device]]))
        return client.deserialize_executable(entry[1], DeviceList((self.device,)), options)


@contextmanager
def _without_false_alarm() -> Iterator[None]:
    """On loading code, XLA takes its own tuning flags for missing processor features, and logs
    that as an error. Meanwhile it may log only what is fatal."""
    try:
        from jaxlib.utils import absl_set_min_log_level as set_level
    except ImportError:
        yield
        return
    usual = os.environ.get("TF_CPP_MIN_LOG_LEVEL", "")
    set_level(3)
    try:
        yield
    finally:
        set_level(int(usual) if usual.isdecimal() else 1)
