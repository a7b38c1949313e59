"""The one place that knows which kernel serves which method."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from slipkernels import Solution, simple_span, vibration
from slipkernels.numerics import Scalar
from slipsweep.study.study import Study


class Theory(NamedTuple):
    """Functions of a kernel's beam, and the rough cost of a row, which sizes chunks and parts."""

    solve: Callable[[Any], Solution]
    buckling_load: Callable[[Any], Scalar]
    frequency: Callable[..., Scalar]
    cost: int  # 1 for the two-layer closed form


def theory_of(study: Study) -> Theory:
    assert study.structure is not None
    return Theory(
        partial(simple_span.solve, method=study.method),
        simple_span.buckling_load,
        vibration.frequency,
        cost=1 if study.method == "closed-form" else 512,
    )
