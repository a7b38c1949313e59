"""Exact sweeps of layered beams whose layers slip."""

import time
from importlib import import_module
from typing import TYPE_CHECKING, Any

from slipsweep.errors import RunError, StudyError, StudyWarning

if TYPE_CHECKING:
    from slipsweep.api import (
        Study,
        connector,
        evaluate,
        fit,
        function,
        load,
        pareto,
        plan,
        read,
        run,
        sensitivity,
        solve,
    )

__version__ = "0.2.0"
_IMPORTED = time.time()  # the cache of compiled code distrusts a source file that is newer
__all__ = [
    "RunError",
    "Study",
    "StudyError",
    "StudyWarning",
    "connector",
    "evaluate",
    "fit",
    "function",
    "load",
    "pareto",
    "plan",
    "read",
    "run",
    "sensitivity",
    "solve",
]


def __getattr__(name: str) -> Any:
    # On first use, so that `slipsweep --help` starts at once.
    if name in __all__:
        return getattr(import_module("slipsweep.api"), name)
    raise AttributeError(f"module 'slipsweep' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
