"""A study compiled for a device: row numbers in, columns out."""

import threading
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from slipsweep.engine import compiler
from slipsweep.engine.devices import find_device
from slipsweep.engine.plan import Plan, plan_of
from slipsweep.model.row import compute
from slipsweep.store.columns import Chunk
from slipsweep.study.study import Study

# A GPU needs far more rows in flight than a processor's cache holds.
GPU_CHUNKS = 8


def chunk_function(
    study: Study, plan: Plan, names: Sequence[str], rows: int, device: Any = None
) -> Callable[[Any], list[Any]]:
    """From a block number to the named columns and the status, for `rows` rows from there on."""
    grid = plan.grid
    slow = sorted(jax.eval_shape(grid.of_blocks, np.zeros(1, np.int64)))
    fast = sorted(jax.eval_shape(grid.within_block))

    def row(*inputs: Any) -> list[Any]:
        found = compute(study, dict(zip(slow + fast, inputs, strict=True)))
        columns = [jnp.asarray(found.values[name], float) for name in names]
        return [*columns, found.status.astype(jnp.int8)]

    one = compiler.for_rows(device, row, *[np.float64(0)] * len(slow + fast))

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


class Solver:
    """Compiled once, and then used by any number of threads."""

    def __init__(
        self, study: Study, device: str | None = None, names: Sequence[str] | None = None
    ) -> None:
        self.plan, self.device = plan_of(study), find_device(device)
        self.names = list(study.columns[1:-1] if names is None else names)
        chunks = 1 if self.device.platform == "cpu" else GPU_CHUNKS
        self.rows = self.plan.chunk_rows * min(chunks, -(-study.rows // self.plan.chunk_rows))
        self._spare = threading.local()
        started = time.perf_counter()
        with compiler.numerics():
            chunk = chunk_function(study, self.plan, self.names, self.rows, self.device)
            # Writing over the last chunk's buffers saves the page faults of new ones.
            jitted = jax.jit(lambda first, _: chunk(first), donate_argnums=1, keep_unused=True)
            self._call = compiler.compile_for(self.device, jitted, np.int64(0), self._buffers())
        self.compile_seconds = time.perf_counter() - started

    def _buffers(self) -> list[Any]:
        types = [np.float64] * len(self.names) + [np.int8]
        return [jax.device_put(np.zeros(self.rows, t), self.device, may_alias=False) for t in types]

    def solve(self, start: int) -> list[Any]:
        """One chunk, left on the device. It is valid until this thread's next call."""
        with compiler.numerics():
            spare = self._spare.__dict__.pop("buffers", None) or self._buffers()
            columns = self._call(np.int64(start // self.plan.grid.block), spare)
        self._spare.buffers = jax.block_until_ready(columns)
        return list(columns)

    def chunks(self, rows: range) -> Iterator[Chunk]:
        """These rows, which must start at a chunk's first."""
        for start in range(rows.start, rows.stop, self.rows):
            count = min(self.rows, rows.stop - start)
            *values, status = (np.asarray(column)[:count] for column in self.solve(start))
            yield Chunk(
                np.arange(start, start + count), dict(zip(self.names, values, strict=True)), status
            )
            del values, status
