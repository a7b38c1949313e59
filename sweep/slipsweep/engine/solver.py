"""A study compiled for this machine's devices: row numbers in, columns out."""

import threading
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.sharding import Mesh, NamedSharding, PartitionSpec

from slipsweep.engine import compiler, plan
from slipsweep.engine.devices import find_devices
from slipsweep.errors import RunError
from slipsweep.model.precision import check_precision
from slipsweep.model.row import compute, passes
from slipsweep.space.grid import Grid
from slipsweep.store.columns import REJECTED, Chunk
from slipsweep.study.study import Study


def chunk_function(
    study: Study,
    grid: Grid,
    names: Sequence[str],
    rows: int,
    device: Any = None,
    single: bool = False,
) -> Callable[[Any], list[Any]]:
    """From a block number to the named columns and the status, for `rows` rows from there on."""
    slow = sorted(jax.eval_shape(grid.of_blocks, np.zeros(1, np.int64)))
    fast = sorted(jax.eval_shape(grid.within_block))

    def row(*inputs: Any) -> list[Any]:
        found = compute(study, dict(zip(slow + fast, inputs, strict=True)))
        columns = [jnp.asarray(found.values[name], float) for name in names]
        rejected = (found.status == 0) & ~jnp.asarray(passes(study, found))
        return [*columns, jnp.where(rejected, REJECTED, found.status).astype(jnp.int8)]

    solve = compiler.for_rows(device, row, *[np.float64(0)] * len(slow + fast), single=single)

    def one(*inputs: Any) -> list[Any]:
        # Columns are float64 in any case, and a swept value keeps all its digits.
        *columns, status = solve(*inputs)
        found = dict(zip(names, columns, strict=True)) | dict(zip(slow + fast, inputs, strict=True))
        return [*(found[name].astype(float) for name in names), status]

    def chunk(first: Any) -> list[Any]:
        outer = grid.of_blocks(first + jnp.arange(rows // grid.block))
        inner = grid.within_block()
        # Without the barrier, XLA would decode the row number again for every row.
        inputs = jax.lax.optimization_barrier([outer[n] for n in slow] + [inner[n] for n in fast])
        mapped = one
        if grid.block > 1:
            axes = [None] * len(slow) + [0] * len(fast)
            mapped = jax.vmap(one, tuple(axes), axis_size=grid.block)
        elif fast:
            inputs = inputs[: len(slow)] + [x[0] for x in inputs[len(slow) :]]
        axes = [0] * len(slow) + [None] * len(fast)
        columns = jax.vmap(mapped, tuple(axes), axis_size=rows // grid.block)(*inputs)
        return [column.reshape(-1) for column in columns]

    return chunk


class Kernel:
    """One compiled shape. Each device solves one chunk, with the same code as a lone device."""

    def __init__(
        self, study: Study, names: list[str], devices: list[Any], most: int, single: bool
    ) -> None:
        self.grid, self.chunk_rows = plan.chunk_of(study, most)
        self.rows, self._count = self.chunk_rows * len(devices), len(names)
        self._spare, self._place = threading.local(), devices[0]
        with compiler.numerics():
            chunk = chunk_function(study, self.grid, names, self.chunk_rows, devices[0], single)
            if len(devices) > 1:
                self._place = NamedSharding(Mesh(devices, "rows"), PartitionSpec("rows"))
                chunk = _sharded(chunk, self._place, self.chunk_rows // self.grid.block)
            # Writing over the last chunk's buffers saves the page faults of new ones.
            jitted = jax.jit(lambda first, _: chunk(first), donate_argnums=1, keep_unused=True)
            self._call = compiler.compile_for(devices[0], jitted, np.int64(0), self._buffers())

    def _buffers(self) -> list[Any]:
        types = [np.float64] * self._count + [np.int8]
        return [jax.device_put(np.zeros(self.rows, t), self._place, may_alias=False) for t in types]

    def __call__(self, start: int) -> list[Any]:
        """From the block that holds `start` on. It is valid until this thread's next call."""
        with compiler.numerics():
            spare = self._spare.__dict__.pop("buffers", None) or self._buffers()
            columns = self._call(np.int64(start // self.grid.block), spare)
        self._spare.buffers = jax.block_until_ready(columns)
        return list(columns)


def _sharded(chunk: Callable[[Any], Any], place: Any, blocks: int) -> Callable[[Any], Any]:
    def own(first: Any) -> Any:
        return chunk(first + jax.lax.axis_index("rows").astype(first.dtype) * blocks)

    return jax.shard_map(
        own, mesh=place.mesh, in_specs=PartitionSpec(), out_specs=place.spec, check_vma=False
    )


class Solver:
    """Compiled once, and then used by any number of threads."""

    def __init__(
        self,
        study: Study,
        device: str | None = None,
        names: Sequence[str] | None = None,
        chunk_rows: int | None = None,
        precision: str = "float64",
    ) -> None:
        check_precision(study, precision)
        self._single = precision == "float32"
        self.study, self.devices, self._lock = study, find_devices(device), threading.Lock()
        self.names = list(study.columns[1:-1] if names is None else names)
        most = chunk_rows or plan.chunk_target(study)
        if self.devices[0].platform != "cpu" and not chunk_rows:
            # A GPU needs far more rows in flight than a processor's cache holds.
            most = max(most, -(-plan.part_rows(study) // len(self.devices)))
        started = time.perf_counter()
        self.kernel = self._compile(most)
        self.compile_seconds = time.perf_counter() - started

    def _compile(self, most: int) -> Kernel:
        while most:
            try:
                return Kernel(self.study, self.names, self.devices, most, self._single)
            except (jax.errors.JaxRuntimeError, MemoryError) as error:
                _require_out_of_memory(error)
                most //= 2
        raise RunError("even one row does not fit the device's memory. Try --device cpu.")

    def solve(self, start: int) -> tuple[Kernel, list[Any]]:
        """A chunk that does not fit the device's memory is halved, for this and all later calls."""
        while True:
            kernel = self.kernel
            try:
                return kernel, kernel(start)
            except (jax.errors.JaxRuntimeError, MemoryError) as error:
                _require_out_of_memory(error)
            with self._lock:
                if self.kernel is kernel:
                    self.kernel = self._compile(kernel.chunk_rows // 2)

    def chunks(self, rows: range) -> Iterator[Chunk]:
        """Drop each chunk before asking for the next, which reuses its memory."""
        start = rows.start
        while start < rows.stop:
            kernel, columns = self.solve(start)
            skip = start % kernel.grid.block
            count = min(kernel.rows - skip, rows.stop - start)
            *values, status = (np.asarray(column)[skip : skip + count] for column in columns)
            named = dict(zip(self.names, values, strict=True))
            yield Chunk(np.arange(start, start + count), named, status)
            del columns, values, status, named
            start += count


def _require_out_of_memory(error: Exception) -> None:
    words = ("RESOURCE_EXHAUSTED", "Out of memory", "bad_alloc")
    if not isinstance(error, MemoryError) and not any(word in str(error) for word in words):
        raise error
