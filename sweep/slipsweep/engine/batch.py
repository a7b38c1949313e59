"""Any function of one row's scalars, compiled once and applied to arrays of any length."""

from collections.abc import Callable, Sequence
from typing import Any

import jax
import numpy as np

from slipsweep.engine import compiler
from slipsweep.engine.devices import find_devices
from slipsweep.engine.threads import for_each


class Batched:
    """`function` takes `inputs` scalars and gives a list of them. It runs `size` rows at a time."""

    def __init__(
        self, function: Callable[..., list[Any]], inputs: int, size: int, device: str | None = None
    ) -> None:
        self.size, found = size, find_devices(device)[0]
        with compiler.numerics():
            mapped = jax.vmap(compiler.for_rows(found, function, *[np.float64(0)] * inputs))
            self._call = compiler.compile_for(found, jax.jit(mapped), *np.zeros((inputs, size)))
        self._outputs = len(self._call.out_info)

    def __call__(self, columns: Sequence[np.ndarray]) -> np.ndarray:
        """[output, row]"""
        count = len(columns[0])
        results = np.empty((self._outputs, count))

        def solve(start: int, _: Any = None) -> None:
            stop = min(start + self.size, count)
            chunk = [column[start:stop] for column in columns]
            if stop - start < self.size:
                chunk = [np.pad(column, (0, self.size - len(column)), "edge") for column in chunk]
            with compiler.numerics():
                for result, found in zip(results, self._call(*chunk), strict=True):
                    result[start:stop] = np.asarray(found)[: stop - start]

        starts = range(0, count, self.size)
        if len(starts) > 1:
            for_each(starts, solve)
        else:
            for start in starts:
                solve(start)
        return results
