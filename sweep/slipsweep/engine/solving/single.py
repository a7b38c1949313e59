"""Solve one row of a study."""

from collections.abc import Mapping
from typing import Any, cast

import jax
import numpy as np

from slipsweep.engine.devices import for_size
from slipsweep.engine.plan import Plan
from slipsweep.engine.solving.agreement import Agreement
from slipsweep.engine.solving.batch import Batched, OfRow
from slipsweep.engine.solving.kernels import as_columns, one_by_one, rows_model
from slipsweep.model.diagrams import Fields, ModeDiagram, fields, modes
from slipsweep.model.gamma_method import ByGamma, by_gamma
from slipsweep.model.row import Values
from slipsweep.space.grid import Grid
from slipsweep.store.columns import REJECTED, STATUSES, Chunk
from slipsweep.study.curves import at_middle
from slipsweep.study.layups.rows import box_of
from slipsweep.study.study import Study

# Stands for an array in what is kept with the compiled code.
_ARRAY = ...


def _once(
    study: Study,
    given: Mapping[str, Any],
    device: str | None,
    function: OfRow,
    *options: object,
) -> tuple[list[np.ndarray], Any]:
    model = Batched(
        Plan(study), function, list(given), 1, for_size(device, True), rows=1, options=options
    )
    return [x[..., 0] for x in model.once(np.reshape(list(given.values()), (-1, 1)))], model.notes


def solve_row(study: Study, row: int, device: str | None = None) -> dict[str, Any]:
    """The row as the results would hold it: SI, with None for null, and lists along curves."""
    study.require_row(row)
    if study.layups:
        box, own = box_of(study, row)
        of_box = solve_row(box.study, own, device) | {"row": row}
        return {name: _as_stored(study, name, of_box.get(name)) for name in study.columns}
    names, given = study.columns[1:-1], Grid(study).on_host(np.array([row]))
    model = rows_model(Plan(study), names, np.array([row]), for_size(device, True), 1)
    *values, status = (x[0] for x in one_by_one(study, model.once(as_columns(given, 1))))
    if model.device.platform != "cpu":
        named = {name: np.array([x]) for name, x in zip(names, values, strict=True)}
        found = Chunk(np.array([row]), named, np.array([status], np.int8)).stored(study)
        Agreement(study, "float64").check(model.device, range(row, row + 1), found)
    numbers = {
        n: x.tolist() if np.isfinite(x).all() else None for n, x in zip(names, values, strict=True)
    }
    indices = numbers | {name: x[0] for name, x in given.items()}
    texts = {n: x.names[int(i)] for n, x in study.texts.items() if (i := indices[n]) is not None}
    return {
        "row": row,
        **numbers,
        **texts,
        "status": STATUSES[0 if status == REJECTED else int(status)],
    }


def _as_stored(study: Study, name: str, value: Any) -> Any:
    """What another layup has along a curve is a list in this one too."""
    shape = study.curves.stored_shape(name)
    return [value] * shape[0] if shape and isinstance(value, float) else value


def _taken_apart(found: Any) -> tuple[list[Any], Any]:
    """Its arrays, and itself without them."""
    arrays = [x for x in jax.tree.leaves(found) if isinstance(x, jax.Array)]
    return arrays, jax.tree.map(lambda x: _ARRAY if isinstance(x, jax.Array) else x, found)


def _fields(study: Study, given: Values, case: str | None) -> tuple[list[Any], Any]:
    return _taken_apart(fields(study, given, case))


def _modes(study: Study, given: Values) -> tuple[list[Any], Any]:
    return _taken_apart(modes(study, given))


def _gamma(study: Study, given: Values, ours: bool) -> tuple[list[Any], Any]:
    return _taken_apart(by_gamma(study, given, ours))


def _of_row(
    study: Study, row: Mapping[str, float], device: str | None, function: OfRow, *options: object
) -> Any:
    given = at_middle(study, row) | study.properties(row)
    found, empty = _once(study, given, device, function, *options)
    arrays = iter(found)
    return jax.tree.map(lambda x: next(arrays) if x is _ARRAY else x, empty)


def fields_of_row(
    study: Study, row: Mapping[str, float], device: str | None = None, case: str | None = None
) -> Fields:
    """`row` has the parameters that vary, with an index for each name."""
    return cast(Fields, _of_row(study, row, device, _fields, case))


def modes_of_row(
    study: Study, row: Mapping[str, float], device: str | None = None
) -> tuple[ModeDiagram, ...]:
    return tuple(_of_row(study, row, device, _modes))


def gamma_of_row(
    study: Study, row: Mapping[str, float], device: str | None = None, ours: bool = False
) -> ByGamma:
    return cast(ByGamma, _of_row(study, row, device, _gamma, ours))
