"""What the process is doing now. Any layer may say; only the command line shows it."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

COMPILING = "compiling"


@dataclass(eq=False)
class _Activity:
    name: str
    detail: Callable[[], str] | None


_lock = threading.Lock()
_open: list[_Activity] = []  # of all threads, oldest first
_compiled = 0.0  # seconds in which something was being compiled, up to `_changed`
_changed = 0.0
clock: Callable[[], float] = time.perf_counter


@contextmanager
def doing(name: str, detail: Callable[[], str] | None = None) -> Iterator[None]:
    """Name the work of a block, or of a function. `detail` may tell how far it has come."""
    own = _Activity(name, detail)
    _change(_open.append, own)
    try:
        yield
    finally:
        _change(_open.remove, own)


def present() -> tuple[str, str]:
    """The newest activity's name, and the newest detail. Either may be empty."""
    with _lock:
        now = _open[::-1]
    return now[0].name if now else "", next((x.detail() for x in now if x.detail), "")


def is_compiling() -> bool:
    return any(each.name == COMPILING for each in _open[:])


def working_time() -> float:
    """A clock that stands still while anything is being compiled."""
    with _lock:
        return (_changed if is_compiling() else clock()) - _compiled


def _change(how: Callable[[_Activity], None], activity: _Activity) -> None:
    global _compiled, _changed
    with _lock:
        now = clock()
        if is_compiling():
            _compiled += now - _changed
        _changed = now
        how(activity)
