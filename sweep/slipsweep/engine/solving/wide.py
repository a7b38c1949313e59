"""Solve on devices that need very many rows in flight: GPUs.

A call is as large as the device's memory allows, whatever the size of a part. It is made of equal
pieces that may lie anywhere in the sweep, so that a shard or a resumed run computes only its own
parts. Each device has two calls under way, and so solves while the last is copied and written.
"""

from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing
from functools import cache
from itertools import groupby
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from slipsweep.compiler import backend
from slipsweep.compiler.options import MapOptions
from slipsweep.compiler.xla import numerics
from slipsweep.engine.compiling.code import Recipe, compile_once
from slipsweep.engine.devices import is_out_of_memory, memory_of
from slipsweep.engine.plan import Plan
from slipsweep.engine.solving.agreement import Agreement, Disagreement
from slipsweep.engine.solving.kernels import chunk_function, one_by_one
from slipsweep.engine.solving.solver import Sifted
from slipsweep.errors import RunError
from slipsweep.space.grid import Grid
from slipsweep.store.columns import REJECTED, Chunk
from slipsweep.study.study import Study

IN_FLIGHT = 2
FEWEST_PIECES = 16  # in a call, so that little of its room is left over


class Slab(NamedTuple):
    part: int  # its place in the list of parts
    first: int  # block
    rows: range  # those of its rows that are wanted


class Schedule(NamedTuple):
    grid: Grid
    piece_rows: int
    width: int  # pieces in a call
    pieces: list[Slab]

    @property
    def calls(self) -> list[list[Slab]]:
        return [self.pieces[i : i + self.width] for i in range(0, len(self.pieces), self.width)]


def is_wide(plan: Plan, devices: Sequence[jax.Device]) -> bool:
    several = len(devices) > 1 or devices[0].platform != "cpu"
    return several and not plan.is_small()


def lay_out(plan: Plan, parts: Sequence[range], most: int) -> Schedule:
    """Calls of nearly equal size, and of at most `most` rows."""
    grid = Grid(plan.study, min(most, plan.chunk_target))
    block, longest = grid.block, max(map(len, parts))
    blocks = _share(-(-longest // block), max(most // block // FEWEST_PIECES, 1))
    pieces = [
        Slab(
            i,
            first,
            range(max(first * block, part.start), min((first + blocks) * block, part.stop)),
        )
        for i, part in enumerate(parts)
        for first in range(part.start // block, -(-part.stop // block), blocks)
    ]
    return Schedule(grid, blocks * block, _share(len(pieces), most // (blocks * block)), pieces)


def _share(whole: int, most: int) -> int:
    """The size of the fewest equal shares that are no larger than `most`."""
    return -(-whole // -(-whole // most))


def call_function(
    study: Study, layout: Schedule, device: jax.Device, options: MapOptions
) -> Callable[[jax.Array], Any]:
    """From [(first block, start, stop), piece] to the columns, and each piece's counts by status.

    With a filter, the kept rows come first, and the last column says where each of them stood.
    """
    size, count = layout.piece_rows, layout.width * layout.piece_rows
    chunk = chunk_function(study, layout.grid, study.columns[1:-1], count, device, options)

    def call(pieces: jax.Array) -> Any:
        *columns, status = one_by_one(study, chunk(pieces[0]))
        within = jnp.arange(size)
        wanted = (within >= pieces[1, :, None]) & (within < pieces[2, :, None])
        codes = jnp.where(wanted, status.reshape(-1, size), -1)
        counts = jnp.stack([jnp.sum(codes == code, axis=1) for code in range(REJECTED + 1)], axis=1)
        if study.keep is None:
            return [*columns, status], counts
        (kept,) = jnp.nonzero(codes.ravel() == 0, size=count)
        return [*(column[kept] for column in columns), kept.astype(jnp.int32)], counts

    return call


def solve_parts(
    plan: Plan, devices: Sequence[jax.Device], parts: Sequence[range], precision: str
) -> Generator[list[Sifted], None, None]:
    """Each part in turn. Calls that do not fit a device's memory are halved."""
    most, done = plan.call_rows(min(map(memory_of, devices))), 0
    agreement = Agreement(plan.study, precision)
    while done < len(parts):
        if not most:
            raise RunError("even one row does not fit the device's memory. Try --device cpu.")
        layout = lay_out(plan, parts[done:], most)
        try:
            with closing(_pieces(plan, devices, layout, agreement)) as pieces:
                for _, own in groupby(pieces, key=lambda pair: pair[0]):
                    yield [sifted for _, sifted in own]
                    done += 1
        except Disagreement:
            if backend.name() == "plain":
                raise
            backend.give_up("gives other results on the device than on the CPU")
        except Exception as error:
            if not is_out_of_memory(error):
                raise
            most = layout.width * layout.piece_rows // 2


def _pieces(
    plan: Plan, devices: Sequence[jax.Device], layout: Schedule, agreement: Agreement
) -> Generator[tuple[int, Sifted], None, None]:
    """Each piece in order, with the place of its part."""
    study, single = plan.study, agreement.precision == "float32"

    @cache
    def compiled(device: jax.Device) -> jax.stages.Compiled:
        def lower(_: object) -> tuple[jax.stages.Lowered, None]:
            call = jax.jit(call_function(study, layout, device, plan.options(True, single)))
            return call.lower(jax.device_put(np.zeros((3, layout.width), int), device)), None

        details = layout[1:3], layout.grid.block, single
        return compile_once([device], Recipe(lower, study, details)).call

    def solve(device: jax.Device, pieces: list[Slab]) -> list[tuple[int, Sifted]]:
        where = np.zeros((3, layout.width), int)
        for i, (_, first, rows) in enumerate(pieces):
            offset = first * layout.grid.block
            where[:, i] = first, rows.start - offset, rows.stop - offset
        with numerics():
            found = _copied(study, layout, where, *compiled(device)(jax.device_put(where, device)))
        agreement.check(device, pieces[0].rows, found[0].chunk)
        return [(piece.part, sifted) for piece, sifted in zip(pieces, found, strict=False)]

    waiting: deque[Future[list[tuple[int, Sifted]]]] = deque()
    with ThreadPoolExecutor(IN_FLIGHT * len(devices)) as pool:
        for i, pieces in enumerate(layout.calls):
            waiting.append(pool.submit(solve, devices[i % len(devices)], pieces))
            if len(waiting) == IN_FLIGHT * len(devices):
                yield from waiting.popleft().result()
        while waiting:
            yield from waiting.popleft().result()


def _copied(
    study: Study, layout: Schedule, where: np.ndarray, columns: list[jax.Array], counted: jax.Array
) -> list[Sifted]:
    counts, size, found = np.array(counted), layout.piece_rows, []
    kept = np.append(0, np.cumsum(counts[:, 0]))
    if study.keep is not None:
        # Each length of slice is compiled, so it is rounded up to a power of two.
        columns = [column[: 1 << int(kept[-1]).bit_length()] for column in columns]
    *values, last = jax.device_get(columns)
    counts[:, 0] += counts[:, REJECTED]
    for i, (first, start, stop) in enumerate(where.T):
        own, offset = slice(i * size + start, i * size + stop), first * layout.grid.block
        if study.keep is None:
            rows, status = np.arange(offset + start, offset + stop), last[own]
        else:
            own = slice(kept[i], kept[i + 1])
            rows, status = (
                last[own].astype(int) + (offset - i * size),
                np.zeros_like(last[own], np.int8),
            )
        named = {name: x[own] for name, x in zip(study.columns[1:-1], values, strict=True)}
        found.append(Sifted(Chunk(rows, named, status), counts[i, :REJECTED]))
    return found
