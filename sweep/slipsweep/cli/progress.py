"""A sweep's rows done, rate and time left."""

import threading
from collections.abc import Callable

from slipsweep import activity

FEWEST_SECONDS = 0.5  # of work, for a rate that means anything


class Progress:
    """The rate leaves out the time spent compiling, and any rows that were solved in it."""

    def __init__(self) -> None:
        self.total, self.done = 0, 0
        self._lock, self._began = threading.Lock(), activity.working_time()
        self._first: float | None = None
        self._rows, self._seconds = 0, 0.0  # since the first report

    def begin(self, total: int) -> Callable[[int], None]:
        self.total, self._began = total, activity.working_time()
        return self.advance

    def advance(self, rows: int) -> None:
        with self._lock:
            self.done += rows
            now = activity.working_time()
            # The wait for the first rows is left out too: a cluster's workers compile unseen.
            if self._first is None:
                self._first = now
            elif not activity.is_compiling():
                self._rows, self._seconds = self._rows + rows, now - self._first

    def describe(self) -> str:
        """Empty until there are rows to do, and without a rate until one is known."""
        with self._lock:
            done, rows, seconds = self.done, self._rows, self._seconds
        if not self.total:
            return ""
        text = f"{done:,} of {self.total:,} rows"
        if seconds < FEWEST_SECONDS or not rows:
            if done < self.total:
                return text
            rows, seconds = done, max(activity.working_time() - self._began, 1e-6)
        left = round((self.total - done) * seconds / rows)
        clock = f"{left // 3600}:{left // 60 % 60:02}:{left % 60:02}"
        return f"{text}, {rows / seconds:,.0f} rows/s, {clock} left"
