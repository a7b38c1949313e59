"""The plain back end: `vmap`, with nothing rewritten and no shortcut."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from slipsweep.compiler.options import MapOptions


def map_rows(
    device: jax.Device | None,
    function: Callable[..., list[Any]],
    inputs: Sequence[jax.Array],
    options: MapOptions,
    shared: Sequence[jax.Array] = (),
) -> list[jax.Array]:
    shape = np.broadcast_shapes((1,), *(x.shape for x in inputs))
    count, kind = math.prod(shape), np.float32 if options.single else np.float64
    tiles = -(-count // options.tile) if device is not None and device.platform == "cpu" else 1
    size = -(-count // tiles)
    columns = [jnp.broadcast_to(x, shape).ravel().astype(kind) for x in inputs]
    cut = [jnp.pad(x, (0, tiles * size - count), "edge").reshape(tiles, size) for x in columns]
    rows = jax.vmap(lambda own: function(*own, *shared), out_axes=-1, axis_size=size)
    with jax.enable_x64(not options.single):
        each = jax.lax.scan(lambda _, own: (None, rows(own)), None, cut, tiles)[1]
    return [jnp.moveaxis(x, 0, -2).reshape(*x.shape[1:-1], -1)[..., :count] for x in each]
