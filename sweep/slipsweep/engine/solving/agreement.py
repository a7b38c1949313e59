"""Before a device's rows are trusted, a few of them are solved on the CPU too."""

import threading
from functools import cache

import jax
import numpy as np

from slipsweep.engine.devices import processors
from slipsweep.engine.plan import Plan
from slipsweep.engine.solving.kernels import as_columns, least_sizes, one_by_one, rows_model
from slipsweep.errors import RunError, warn
from slipsweep.space.grid import Grid
from slipsweep.store.columns import Chunk
from slipsweep.study.study import Study

ROWS = 16


@cache
def referee() -> str | None:
    """The device to compare with."""
    if processors():
        return "cpu"
    warn('JAX_PLATFORMS leaves out the CPU, so a GPU is checked only against itself. Add ",cpu".')
    return None


def differences(study: Study, rows: range, found: Chunk) -> dict[str, float]:
    """For each column, the largest over a few of `rows`, as a part of that column's size.

    `found` has those of the rows that are stored. Another status is an infinite difference.
    """
    spread = np.linspace(rows.start, rows.stop - 1, ROWS // 2).astype(int)
    sample = np.union1d(spread, found.rows[:: max(len(found.rows) // (ROWS // 2), 1)][: ROWS // 2])
    given, names = Grid(study).on_host(sample), study.columns[1:-1]
    model = rows_model(Plan(study), names, np.resize(sample, ROWS), referee(), ROWS)
    *values, status = one_by_one(study, model.once(as_columns(given, len(sample))))
    expected = Chunk(sample, dict(zip(names, values, strict=True)), status).stored(study)
    at = np.flatnonzero(np.isin(found.rows, sample))
    if list(found.rows[at]) != list(expected.rows) or np.any(found.status[at] != expected.status):
        return {"status": np.inf}
    apart = {}
    for name, right in expected.values.items():
        own, known = found.values[name][at], np.isfinite(right)
        size = np.abs(right[known]).max(initial=least_sizes(study, [name])[0])
        error = np.abs(own[known] - right[known]).max(initial=0) / size
        apart[name] = float(error) if np.array_equal(known, np.isfinite(own)) else np.inf
    return apart


class Disagreement(RunError):
    """A device and the CPU differ."""


class Agreement:
    """Checks each device once, and until it has given a row to compare."""

    def __init__(self, study: Study, precision: str) -> None:
        self.study, self.precision, self._lock = study, precision, threading.Lock()
        self._trusted: set[jax.Device] = set()

    def check(self, device: jax.Device, rows: range, found: Chunk) -> None:
        # An adapted mesh may take another path on another device, within the elements' accuracy.
        rough = self.precision == "float32" or self.study.method == "finite-element"
        with self._lock:
            if device in self._trusted:
                return
            for name, apart in differences(self.study, rows, found).items():
                if not apart <= (2e-3 if rough else 1e-5):
                    raise Disagreement(
                        f"{device.device_kind} and the CPU differ in {name} from row "
                        f"{rows.start:,} on, so those were not stored. Its driver or JAX "
                        f"{jax.__version__} may be at fault. Update them, or use --device cpu."
                    )
            if np.any(found.status == 0):
                self._trusted.add(device)
