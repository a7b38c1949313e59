"""Solve one row of a study."""

from collections.abc import Callable
from typing import Any

import jax
import numpy as np

from slipsweep.engine import compiler
from slipsweep.engine.devices import find_devices
from slipsweep.errors import StudyError
from slipsweep.model.diagrams import Diagram, diagrams
from slipsweep.model.row import compute
from slipsweep.space.grid import Grid
from slipsweep.store.columns import STATUSES
from slipsweep.study.study import Study


def _at_row(study: Study, row: int, device: str | None, function: Callable[..., Any]) -> Any:
    if not 0 <= row < study.rows:
        raise StudyError(
            f"there is no row {row}. Choose 0 to {study.rows - 1}.", "--row", study.path
        )
    found, number = find_devices(device)[0], np.int64(row)
    with compiler.numerics():
        fused = compiler.for_rows(found, lambda n: function(Grid(study).of_rows(n)), number)
        return jax.device_get(compiler.compile_for(found, jax.jit(fused), number)(number))


def solve_row(study: Study, row: int, device: str | None = None) -> dict[str, Any]:
    """The row as the results would hold it: SI, with None for null."""
    values, status = _at_row(study, row, device, lambda given: compute(study, given))
    numbers = {
        name: float(values[name]) if np.isfinite(values[name]) else None
        for name in study.columns[1:-1]
    }
    return {"row": row, **numbers, "status": STATUSES[status]}


def diagrams_of_row(study: Study, row: int, device: str | None = None) -> list[Diagram]:
    traced: list[Diagram] = []

    def numbers(given: dict[str, Any]) -> list[Any]:
        traced.extend(diagrams(study, given))
        return [(diagram.x, list(diagram.curves.values())) for diagram in traced]

    found = _at_row(study, row, device, numbers)
    return [
        diagram._replace(x=x, curves=dict(zip(diagram.curves, curves, strict=True)))
        for diagram, (x, curves) in zip(traced, found, strict=True)
    ]
