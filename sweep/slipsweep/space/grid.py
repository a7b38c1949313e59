"""Row numbers to parameter values, on the device. The grid is never built.

The last few axes form a block of consecutive rows that repeats through the sweep. A chunk is a
number of whole blocks, so only one row number in each block is decoded, and whatever depends
on the slower axes alone is computed once a block.
"""

import math
from collections.abc import Callable, Mapping
from types import ModuleType
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax.scipy.special import ndtri

from slipsweep.errors import StudyError
from slipsweep.space.sampling import points
from slipsweep.study.parameters.kinds import Axis, Listed
from slipsweep.study.study import Study

LARGEST_BLOCK = 4096
SMALLEST_BLOCK = 32
LONGEST_TABLE = 1 << 16


class Factor(NamedTuple):
    """One factor of the product of rows: its size, and the parameters at an index into it."""

    size: int
    values: Callable[[Any, ModuleType], dict[str, Any]]


class Grid:
    def __init__(self, study: Study, largest_block: int = LARGEST_BLOCK) -> None:
        factors = [_axis(study, name, axis) for name, axis in study.axes.items()]
        study.require_known()
        if study.data:
            factors.insert(0, _table(study, study.data.values))
        if study.variates:
            factors.append(_samples(study))
        split = len(factors)
        while split and _size(factors[split - 1 :]) <= min(largest_block, LARGEST_BLOCK):
            split -= 1
        if split and _size(factors[split:]) < SMALLEST_BLOCK:
            split = len(factors)
        self._slow, self._fast = factors[:split], factors[split:]
        self.block, self.blocks = _size(self._fast), _size(self._slow)

    def of_blocks(self, blocks: Any) -> dict[str, Any]:
        """The parameters that are constant within each block. Past the last, blocks repeat."""
        return _decode(self._slow, blocks)

    def within_block(self) -> dict[str, Any]:
        """The other parameters, for each row of a block."""
        return _decode(self._fast, jnp.arange(self.block))

    def on_host(self, rows: np.ndarray) -> dict[str, np.ndarray]:
        """All the parameters of these rows, by NumPy, with nothing to compile."""
        return _decode(self._slow + self._fast, rows, np)


def shaped(given: Mapping[str, Any]) -> dict[str, Any]:
    """The grid gives every variate as a uniform number. This makes the normal ones normal."""
    return {name: ndtri(x) if name.endswith("~normal") else x for name, x in given.items()}


def _size(factors: list[Factor]) -> int:
    return math.prod(factor.size for factor in factors)


def _decode(factors: list[Factor], number: Any, xp: ModuleType = jnp) -> dict[str, Any]:
    values: dict[str, Any] = {}
    number = number.astype(np.uint64)
    for factor in reversed(factors):
        number, index = number // np.uint64(factor.size), number % np.uint64(factor.size)
        values |= factor.values(index, xp)
    return values


def _axis(study: Study, name: str, axis: Axis) -> Factor:
    if axis.steps > LONGEST_TABLE and not isinstance(axis, Listed):

        def compute(index: Any, xp: ModuleType) -> dict[str, Any]:
            t = index / (axis.steps - 1)
            if axis.log:
                value = axis.first * xp.exp(t * math.log(axis.last / axis.first))
            else:
                value = axis.first + t * (axis.last - axis.first)
            return {name: xp.where(index == axis.steps - 1, axis.last, value)}

        return Factor(axis.steps, compute)
    return _table(study, {name: axis_values(axis)})


def _samples(study: Study) -> Factor:
    """Every point of the grid meets the same samples."""
    if (sampling := study.sampling) is None:
        raise StudyError(
            "is missing. Add [sampling] with count = 4096 or so.", "sampling", study.path
        )

    def draw(index: Any, xp: ModuleType) -> dict[str, Any]:
        cube = points(sampling.method, sampling.count, sampling.seed, len(study.variates), index)
        return dict(zip(study.variates, cube, strict=True))

    return Factor(sampling.count, draw)


def _table(study: Study, columns: dict[str, np.ndarray]) -> Factor:
    """A name brings its properties with it, as further columns."""
    columns = columns | study.properties(columns)

    def look_up(index: Any, xp: ModuleType) -> dict[str, Any]:
        return {name: xp.take(x, index.astype(int), mode="clip") for name, x in columns.items()}

    return Factor(len(next(iter(columns.values()))), look_up)


def axis_values(axis: Axis) -> np.ndarray:
    if isinstance(axis, Listed):
        return np.array(axis.values)
    return (np.geomspace if axis.log else np.linspace)(axis.first, axis.last, axis.steps)
