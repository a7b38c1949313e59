"""Show on standard error what a command is doing, once it has kept its user waiting."""

import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout, suppress
from typing import Any, TextIO, cast

from slipsweep import activity

# Seconds. Python's own start comes before the first, which makes it about two.
QUIET, TICK = 1.8, 0.2
LOG_AGAIN, LOG_CHANGE = 10.0, 2.0


def _text(name: str, detail: str, seconds: float) -> str:
    return f"[{seconds:.0f} s] {name}" + f": {detail}" * bool(detail)


class Log:
    """A line now and then, and sooner when the activity has changed."""

    def __init__(self, stream: TextIO) -> None:
        self._stream, self._name, self._written = stream, "", -LOG_AGAIN

    def show(self, name: str, detail: str, seconds: float) -> None:
        if seconds - self._written >= (LOG_AGAIN if name == self._name else LOG_CHANGE):
            self._name, self._written = name, seconds
            self._stream.write(_text(name, detail, seconds) + "\n")
            self._stream.flush()


class StatusLine:
    """One line of a terminal, which is written over, and gives way to all other output."""

    def __init__(self, stream: TextIO) -> None:
        self._stream, self._lock = stream, threading.RLock()
        self._length, self._unfinished = 0, False

    def show(self, name: str, detail: str, seconds: float) -> None:
        columns = 0
        with suppress(OSError):
            columns = os.get_terminal_size(self._stream.fileno()).columns
        with self._lock:
            if not self._unfinished:
                # A line that wrapped could not be written over.
                self._draw(_text(name, detail, seconds)[: (columns or 80) - 1])

    def clear(self) -> None:
        with self._lock:
            if self._length:
                self._draw("")

    def give_way(self, other: TextIO, text: str) -> int:
        with self._lock:
            self.clear()
            count = other.write(text)
            other.flush()
            self._unfinished = not text.endswith("\n") if text else self._unfinished
            return count

    def _draw(self, text: str) -> None:
        self._stream.write(f"\r{text:{self._length}}\r{text}")
        self._stream.flush()
        self._length = len(text)


class _Beside:
    """A stream that shares its terminal with a `Line`."""

    def __init__(self, stream: TextIO, line: StatusLine) -> None:
        self._stream, self._line = stream, line

    def write(self, text: str) -> int:
        return self._line.give_way(self._stream, text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


def tick(display: Log | StatusLine, seconds: float) -> None:
    name, detail = activity.present()
    if name and seconds >= QUIET:
        display.show(name, detail, seconds)


@contextmanager
def shown() -> Iterator[None]:
    """From a thread of its own, since the work may be one long call."""
    began, stop = time.perf_counter(), threading.Event()

    def watch(display: Log | StatusLine) -> None:
        with suppress(OSError, ValueError):  # A closed log is no reason to disturb the work.
            while not stop.wait(TICK):
                tick(display, time.perf_counter() - began)

    with ExitStack() as undo:
        if sys.stderr is not None:
            display = _on_terminal(undo) if sys.stderr.isatty() else Log(sys.stderr)
            thread = threading.Thread(target=watch, args=[display], daemon=True)
            thread.start()
            undo.callback(thread.join)
            undo.callback(stop.set)
        yield


def _on_terminal(undo: ExitStack) -> StatusLine:
    # A descriptor of its own: while code is loaded, standard error passes only whole lines.
    line = StatusLine(undo.enter_context(os.fdopen(os.dup(sys.stderr.fileno()), "w")))
    undo.callback(line.clear)
    undo.enter_context(redirect_stderr(cast(TextIO, _Beside(sys.stderr, line))))
    if sys.stdout is not None and sys.stdout.isatty():
        undo.enter_context(redirect_stdout(cast(TextIO, _Beside(sys.stdout, line))))
    return line
