"""What a caller tells a back end, and what it is told in turn."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import Any, NamedTuple

import numpy as np


class Rewritten(NamedTuple):
    steps: int  # of one row
    row: Any  # the function's jaxpr as JAX traced it, with no shortcut


class MapOptions(NamedTuple):
    """None of these changes a result beyond its rounding.

    Within `shortcuts(True)` the function may give NaN where it is in doubt, and then adds to the
    list that this yields. Such rows are solved again within `shortcuts(False)`.
    """

    tile: int  # about the most rows that a CPU takes at a time
    write_out: bool = False  # short loops and arrays: faster code, but slower to compile
    narrow: bool = True  # whether the smallest arrays are written out even so
    single: bool = False  # compute in float32
    shortcuts: Callable[[bool], AbstractContextManager[list[bool]]] = lambda _: nullcontext([])
    seen: Callable[[Rewritten], object] = lambda _: None


class Claim(NamedTuple):
    """What the rewritten code made of `inputs` [input, row].

    A float may be off by `tolerance` of its result's largest size, or of `least` if that is more.
    `answers` [entry, row] are those of the function named `long_search`, which is not run again.
    """

    inputs: np.ndarray
    shared: Sequence[np.ndarray]
    results: Sequence[np.ndarray]  # each [..., row]
    least: Sequence[Any]
    tolerance: float
    answers: np.ndarray | None = None
