"""A study as a pure JAX function, for the caller's own `jit`, `vmap` and `grad`."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from slipsweep.engine.compiling.template import template
from slipsweep.errors import RunError, StudyError, located, quoted
from slipsweep.formulas.parsing import owned
from slipsweep.model.row import compute, stored
from slipsweep.space.grid import axis_values
from slipsweep.store.columns import STATUSES
from slipsweep.study.beam.cases import changed
from slipsweep.study.keys.checking import choose
from slipsweep.study.layups.conditions import read_by_conditions
from slipsweep.study.layups.rows import layup_index
from slipsweep.study.parameters.kinds import Derived, Drawn, FromTable, Optimised, Solved
from slipsweep.study.reliability import require_not_random
from slipsweep.study.study import Study
from slipsweep.study.truth import require_kept

_NEEDS_FLOAT64 = (
    "under jit, vmap or grad, JAX would round this function's numbers to float32. Call "
    'jax.config.update("jax_enable_x64", True) first, or work within "with jax.enable_x64(True):".'
)


class RowFunction:
    """The outputs and `status` at the given parameters, all in SI. Arrays are broadcast.

    A curve and what depends on it have a last axis over its points.
    """

    def __init__(self, study: Study) -> None:
        _require_steady_draws(study)
        self._study, self._compiled = study, jax.jit(partial(_rows, study), static_argnums=1)
        self.__name__ = "function"

    def __reduce__(self) -> tuple[Any, ...]:
        """Each process of a pool compiles its own."""
        return RowFunction, (self._study,)

    def __call__(self, /, **parameters: Any) -> dict[str, Any]:
        study, wide = self._study, jax.dtypes.canonicalize_dtype(float) == np.float64
        if not wide and _traced(parameters):
            raise RunError(_NEEDS_FLOAT64)
        with jax.enable_x64(True):
            with located(file=study.path):
                given = _given(study, parameters)
                layups = _layups(study, given)
            found = self._compiled({n: jnp.asarray(x, float) for n, x in given.items()}, layups)
        if not wide and _traced(found):
            raise RunError(_NEEDS_FLOAT64)
        # The caller's next step would round a JAX array to float32, but not one of NumPy's.
        names = [*_returned(study), "status"]
        return {name: found[name] if wide else np.asarray(found[name])[()] for name in names}


def _traced(values: object) -> bool:
    return any(isinstance(x, jax.core.Tracer) for x in jax.tree.leaves(values))


def _returned(study: Study) -> list[str]:
    return list(dict.fromkeys([*study.curves.points, *study.results]))


def _layups(study: Study, given: Mapping[str, Any]) -> tuple[int, ...]:
    """Those that the values may have. One past the last stands for any that was not checked."""
    if not study.layups:
        return ()
    used = read_by_conditions(study)
    if _traced(deciding := {name: x for name, x in given.items() if name in used}):
        return tuple(range(len(study.layups) + 1))
    found = layup_index(study, {name: np.asarray(x, float) for name, x in deciding.items()})
    if np.any(found == len(study.layups)):
        raise StudyError(
            "these values give a layup that no row of the study has, and that was not checked. "
            "Add them to the study's lists.",
            "parameters",
        )
    return tuple(np.unique(found).tolist()) or (0,)


def _of_one(study: Study, given: dict[str, jax.Array]) -> tuple[jax.Array, ...]:
    # As plain inputs, they may leave their axes' ranges, and no case works them out again.
    inputs = study.parameters | dict.fromkeys(given, FromTable())
    plain = template(replace(study, parameters=inputs), editable=False).study
    values, status = compute(plain, given, differentiable=True)
    return *(stored(study, name, values[name]) for name in _returned(study)), jnp.asarray(status)


def _of_layup(whole: Study, index: int, given: dict[str, jax.Array]) -> tuple[jax.Array, ...]:
    found: dict[str, Any] = {"status": STATUSES.index("invalid")}
    if index < len(whole.layups):
        own = whole.layups[index].study
        found = dict(zip([*_returned(own), "status"], _of_one(own, given), strict=True))
    shapes = {name: whole.curves.stored_shape(name) for name in _returned(whole)}
    values = (jnp.full(shape, found.get(name, np.nan), float) for name, shape in shapes.items())
    return *values, jnp.asarray(found["status"], int)


def _rows(
    study: Study, given: dict[str, jax.Array], layups: tuple[int, ...]
) -> dict[str, jax.Array]:
    returned = _returned(study)

    def row(*columns: jax.Array) -> tuple[jax.Array, ...]:
        own = dict(zip(given, columns, strict=True))
        if not layups:
            return _of_one(study, own)
        # Unlike `where`, a switch lets no other layup's NaN into a gradient.
        place = jnp.sum(layup_index(study, own, jnp) > np.array(layups))
        each = [partial(_of_layup, study, index) for index in layups]
        return tuple(jax.lax.switch(place, each, own))

    axes = {name: f"n{i}" for i, name in enumerate(study.curves.points)}
    shapes = [f"({axes.get(study.curves.along.get(x, ''), '')})" for x in [*returned, "status"]]
    signature = f"{','.join(['()'] * len(given))}->{','.join(shapes)}" if study.curves else None
    found = jnp.vectorize(row, signature=signature)(*given.values()) if given else row()
    return dict(zip([*returned, "status"], found, strict=True))


def _given(study: Study, parameters: Mapping[str, Any]) -> dict[str, Any]:
    known = {name: p for name, p in study.parameters.items() if not owned(name)}
    given = {name: axis_values(axis)[0] for name, axis in study.axes.items() if axis.steps == 1}
    for name, value in parameters.items():
        choose(name, list(known), "a parameter", "parameters")
        if name in study.curves.along:
            message = "has a value at each point of a curve. Give the parameters that it rests on."
            raise StudyError(message, f"parameters.{name}")
        require_not_random(study, name, f"parameters.{name}")
        with located(f"parameters.{name}"):
            given[name] = _index(study, name, value) if name in study.texts else _number(value)
        require_kept(study, [name], study.used_cases, f"parameters.{name}")
    needed = (
        n
        for n, p in known.items()
        if isinstance(p, Drawn) or not isinstance(p, Derived | Solved | Optimised)
    )
    if missing := [name for name in needed if name not in given]:
        message = f"the function needs a value for each that varies. Give {', '.join(missing)}."
        raise StudyError(message, "parameters")
    return given | study.properties(given)


def _number(value: Any) -> Any:
    # A quantity would lose its unit in an array.
    if not hasattr(value, "units"):
        try:
            array = jnp.asarray(value) if _traced(value) else np.asarray(value)
            if jnp.issubdtype(array.dtype, jnp.integer) or jnp.issubdtype(
                array.dtype, jnp.floating
            ):
                return array
        except (TypeError, ValueError):
            pass
    raise StudyError(f"needs a plain number in SI, or an array of them, not {quoted(value)}.")


def _index(study: Study, name: str, value: object) -> int:
    own = study.texts[name]
    if not isinstance(value, str):
        raise StudyError(f"needs one name, such as {quoted(own.names[0])}.")
    found = [own.names.index(value)] if value in own.names else own.matching(value)
    if len(found) != 1:
        raise own.unknown(value, f"the column {name}")
    return int(found[0])


def _require_steady_draws(study: Study) -> None:
    """A drawn parameter is given by its value, which cannot follow its distribution about."""
    movers = {
        f"cases.{name}.set": changed(case, study.parameters) - set(case.set or ())
        for name, case in study.cases.items()
    }
    drawn = [name for name, p in study.parameters.items() if isinstance(p, Drawn)]
    for name, output in study.derivatives.items():
        movers[f"outputs.{name}.wrt"] = {x for x in drawn if output.wrt in study.uses([x]) - {x}}
    for field, moved in movers.items():
        for name in filter(moved.__contains__, drawn):
            raise StudyError(
                f"changes the distribution of {name}, which the function takes by its value. "
                f"Draw a factor, and derive {name} from it.",
                field,
                study.path,
            )
