"""A fractile of more numbers than fit in memory, found in a few passes over them."""

from collections.abc import Callable, Iterator

import numpy as np

BITS = 16
_SIGN = np.uint64(1 << 63)

Passes = Callable[[], Iterator[np.ndarray]]


def streamed_fractile(read: Passes, count: int, fractile: float) -> float:
    """As `numpy.quantile` of the `count` finite numbers that each call of `read` gives."""
    rank, share = divmod(fractile * (count - 1), 1)
    value = _ranked(read, int(rank))
    reached, following = 0, np.inf
    for values in read():
        reached += int(np.count_nonzero(values <= value))
        following = values.min(where=values > value, initial=following)
    return value + share * (following - value) if share and reached <= rank + 1 else value


def _ranked(read: Passes, rank: int) -> float:
    """The number with `rank` others before it. Each pass settles some more of its bits."""
    prefix = 0
    for shift in range(64 - BITS, -1, -BITS):
        counts = np.zeros(1 << BITS, np.int64)
        for values in read():
            keys = _keys(values) >> np.uint64(shift)
            keys = keys[keys >> np.uint64(BITS) == prefix] & np.uint64((1 << BITS) - 1)
            counts += np.bincount(keys.astype(np.intp), minlength=len(counts))
        digit = int(np.searchsorted(np.cumsum(counts), rank, "right"))
        prefix, rank = prefix << BITS | digit, rank - int(counts[:digit].sum())
    key = np.uint64(prefix)
    return float((key ^ _SIGN if key & _SIGN else ~key).view(np.float64))


def _keys(values: np.ndarray) -> np.ndarray:
    """Whole numbers in the same order as the values."""
    bits = np.ascontiguousarray(values).view(np.uint64)
    return np.where(bits & _SIGN, ~bits, bits | _SIGN)
