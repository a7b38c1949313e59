"""Our own back end: a function of one row, rewritten into the form that is fastest for many."""

import math
import operator
from collections.abc import Callable, Iterable, Sequence
from functools import cache, reduce
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.extend.core import ClosedJaxpr

from slipsweep.compiler import fusion
from slipsweep.compiler.flatten import flatten
from slipsweep.compiler.lanes import Lanes
from slipsweep.compiler.options import MapOptions, Rewritten
from slipsweep.compiler.program import Program
from slipsweep.compiler.xla import compile_now

# A function that is no longer than this, and has no loop, stores little but its results.
MOST_STEPS_UNTILED = 2000
FEWEST_ORDERED = 500  # Within fewer steps, a processor finds the best order by itself.
FEWEST_AGAIN = 120  # rows that are solved together, of those that a shortcut left in doubt


def map_rows(
    device: jax.Device | None,
    function: Callable[..., list[Any]],
    inputs: Sequence[jax.Array],
    options: MapOptions,
    shared: Sequence[jax.Array] = (),
) -> list[jax.Array]:
    tile, write_out = options.tile, options.write_out
    shape = np.broadcast_shapes((1,), *(x.shape for x in inputs))
    count = math.prod(shape)
    cpu = device is not None and device.platform == "cpu"
    fuse = cpu and _fusion_works(device)

    def traced(quickly: bool) -> tuple[Program, ClosedJaxpr, bool]:
        with jax.enable_x64(not options.single), options.shortcuts(quickly) as taken:
            # A new function each time, which JAX cannot find in its cache.
            jaxpr = jax.make_jaxpr(lambda *x: function(*x))(*[np.float64(0)] * len(inputs), *shared)
        return flatten(jaxpr, write_out, options.narrow, cpu), jaxpr, bool(taken)

    def solve(program: Program, rows: tuple[int, ...], given: Iterable[Any]) -> list[jax.Array]:
        common = (x.reshape(*x.shape, *[1] * len(rows)) for x in shared)
        order = write_out and not (len(program.steps) < FEWEST_ORDERED and _is_flat(program))
        return Lanes(program, rows, fuse, order)(*given, *common)

    def of_tile(program: Program, own: dict[int, jax.Array], size: int) -> list[jax.Array]:
        return solve(program, (size,), (own.get(i, x.ravel()[:1]) for i, x in enumerate(typed)))

    # On a GPU a second pass would take as many launches as the careful one alone.
    program, row, doubtful = traced(write_out and cpu)
    careful, row, _ = traced(False) if doubtful else (program, row, False)
    options.seen(Rewritten(program.work(program.steps), row))
    typed = [
        x.astype(program.types[slot].dtype) for x, slot in zip(inputs, program.inputs, strict=False)
    ]
    varying = {i: jnp.broadcast_to(x, shape).ravel() for i, x in enumerate(typed) if x.size > 1}
    tiles = -(-count // tile) if cpu else 1
    size = _padded(-(-count // tiles))
    if len(program.steps) <= MOST_STEPS_UNTILED and _is_flat(program):
        # Work on the slower axes alone is then done once for each block of rows.
        found = [x.reshape(*x.shape[: -len(shape)], count) for x in solve(program, shape, typed)]
    else:
        cut = {
            i: jnp.pad(x, (0, tiles * size - count), "edge").reshape(tiles, size)
            for i, x in varying.items()
        }
        each = jax.lax.scan(lambda _, own: (None, of_tile(program, own, size)), None, cut, tiles)[1]
        found = [jnp.moveaxis(x, 0, -2).reshape(*x.shape[1:-1], -1)[..., :count] for x in each]
    if not doubtful:
        return found
    few = min(_padded(max(count // 128, FEWEST_AGAIN)), size)
    return _mended(found, varying, lambda own: of_tile(careful, own, few), few)


def _is_flat(program: Program) -> bool:
    return all(map(program.is_scalar, program.steps))


def _mended(
    found: list[jax.Array],
    inputs: dict[int, jax.Array],
    solve: Callable[[dict[int, jax.Array]], list[jax.Array]],
    size: int,
) -> list[jax.Array]:
    """The rows that have a NaN are gathered, and solved again so many at a time."""
    count = found[0].shape[-1]
    missing = reduce(operator.or_, (jnp.isnan(x).reshape(-1, count).any(axis=0) for x in found))
    # Each one's place in the list of them. The others, and the list's end, fall outside.
    places = jnp.cumsum(missing, dtype=np.int32)
    listed = jnp.full(count + size, count, np.int32)
    listed = listed.at[jnp.where(missing, places - 1, count + size)].set(
        jnp.arange(count, dtype=np.int32), mode="drop"
    )

    def mend(batch: jax.Array, found: list[jax.Array]) -> list[jax.Array]:
        rows = jax.lax.dynamic_slice(listed, (batch * size,), (size,))
        again = solve({i: x.take(rows, mode="clip") for i, x in inputs.items()})
        return [x.at[..., rows].set(y, mode="drop") for x, y in zip(found, again, strict=True)]

    return list(jax.lax.fori_loop(0, (places[-1] + size - 1) // size, mend, found))


def _padded(rows: int) -> int:
    """An odd number of cache lines. Arrays a power of two apart would evict each other."""
    return rows if rows < 8 else 8 * (-(-rows // 8) | 1)


@cache
def _fusion_works(device: jax.Device) -> bool:
    x = np.arange(37.0)
    try:
        with jax.ensure_compile_time_eval():
            found = compile_now(device, jax.jit(fusion.probe).lower(x))(x)
    except Exception:  # Whatever XLA dislikes about it, plain `vmap` still serves.
        return False
    return all(map(np.array_equal, found, fusion.probed(x)))
