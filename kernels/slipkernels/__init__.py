"""The mechanics of layered beams that slip: pure JAX functions of one beam, in SI.

Everything works under `jit`, `vmap` and `grad`. Nothing here changes JAX's settings, so enter
`jax.enable_x64(True)` first, outside any transformation. Inputs are not checked for sense.
"""

import time
from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from slipkernels import connectors, curved, fe, gamma, simple_span, vibration
    from slipkernels.beam import Beam, Connector, Joint, Layer, Zone
    from slipkernels.loads import Along, Axial, Point, SelfWeight, Sine, Strain, Uniform
    from slipkernels.solution import Solution, State, Status

_IMPORTED = time.time()  # a cache of compiled code must distrust a source file that is newer
__all__ = [
    "Along",
    "Axial",
    "Beam",
    "Connector",
    "Joint",
    "Layer",
    "Point",
    "SelfWeight",
    "Sine",
    "Solution",
    "State",
    "Status",
    "Strain",
    "Uniform",
    "Zone",
    "connectors",
    "curved",
    "fe",
    "gamma",
    "simple_span",
    "vibration",
]


def __getattr__(name: str) -> Any:
    # On first use, so that `slipkernels.methods` can be had without waiting for JAX.
    if name.isidentifier() and not name.startswith("_"):
        if find_spec(f"{__name__}.{name}"):
            return import_module(f"{__name__}.{name}")
        for module in ("beam", "loads", "solution") if name in __all__ else ():
            if found := getattr(import_module(f"{__name__}.{module}"), name, None):
                globals()[name] = found
                return found
    raise AttributeError(f"module 'slipkernels' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
