"""A study compiled for one device: row numbers in, columns out."""

import threading
import time
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from slipsweep.engine.devices import find_devices, for_size, is_out_of_memory
from slipsweep.engine.plan import Plan
from slipsweep.engine.solving.agreement import Agreement
from slipsweep.engine.solving.kernels import Editable, Tuned
from slipsweep.errors import RunError
from slipsweep.model.precision import check_precision
from slipsweep.store.columns import Chunk

Kernel: TypeAlias = Tuned | Editable


class Sifted(NamedTuple):
    """The rows that are stored, and how many of all that were solved have each status."""

    chunk: Chunk
    counts: np.ndarray


class Solver:
    """Compiled once, and then used by any number of threads.

    With `tuned`, even a small study gets the code that a large one would, and with `repeat` it
    fills each chunk by going through its rows again.
    """

    def __init__(
        self,
        plan: Plan,
        device: str | None = None,
        names: Sequence[str] | None = None,
        chunk_rows: int | None = None,
        precision: str = "float64",
        tuned: bool = False,
        repeat: bool = False,
    ) -> None:
        self._plan, study = plan, plan.study
        check_precision(study, precision)
        device = device if tuned else for_size(device, plan.is_small())
        self._agreement = Agreement(study, precision)
        self._single, self._device, self._repeat = precision == "float32", device, repeat
        self._tuned = tuned or self._single or not plan.is_small()
        self.study, self.device, self._lock = study, find_devices(device)[0], threading.Lock()
        self.names = list(study.columns[1:-1] if names is None else names)
        most = chunk_rows or plan.call_target
        started = time.perf_counter()
        self.kernel = self._compile(most)
        self.compile_seconds = time.perf_counter() - started

    def _compile(self, most: int) -> Kernel:
        while most:
            try:
                if self._tuned:
                    return Tuned(
                        self._plan, self.names, self.device, most, self._single, self._repeat
                    )
                return Editable(self._plan, self.names, self._device, most)
            except Exception as error:
                if not is_out_of_memory(error):
                    raise
                most //= 2
        raise RunError("even one row does not fit the device's memory. Try --device cpu.")

    def solve(self, start: int) -> tuple[Kernel, list[Any]]:
        """A chunk that does not fit the device's memory is halved, for this and all later calls."""
        while True:
            kernel = self.kernel
            try:
                return kernel, kernel(start)
            except Exception as error:
                if not is_out_of_memory(error):
                    raise
            with self._lock:
                if self.kernel is kernel:
                    self.kernel = self._compile(kernel.chunk_rows // 2)

    def chunks(self, rows: range) -> Iterator[Chunk]:
        """Drop each chunk before asking for the next, which reuses its memory."""
        start = rows.start
        while start < rows.stop:
            kernel, columns = self.solve(start)
            skip = start % kernel.block
            count = min(kernel.rows - skip, rows.stop - start)
            *values, status = (np.asarray(column)[skip : skip + count] for column in columns)
            named = dict(zip(self.names, values, strict=True))
            yield Chunk(np.arange(start, start + count), named, status)
            del columns, values, status, named
            start += count

    def sifted(self, rows: range) -> Iterator[Sifted]:
        """As `chunks`, less what the filter rejects."""
        for chunk in self.chunks(rows):
            found = Sifted(chunk.stored(self.study), chunk.counts())
            if self.device.platform != "cpu":
                solved = range(chunk.rows[0], chunk.rows[-1] + 1)
                self._agreement.check(self.device, solved, found.chunk)
            yield found
            del chunk, found
