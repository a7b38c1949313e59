"""A sweep's compiled code: from a row number to the columns of the chunk that starts there."""

import threading
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from slipsweep.compiler.backend import map_rows
from slipsweep.compiler.options import Claim, MapOptions, Rewritten
from slipsweep.compiler.xla import numerics
from slipsweep.engine.compiling.code import Recipe, compile_once
from slipsweep.engine.plan import Plan
from slipsweep.engine.solving.batch import Batched, TrialRows, tolerance
from slipsweep.formulas.dimensions import LENGTH, PURE
from slipsweep.model import row
from slipsweep.model.row import Values, compute, is_stacked, passes
from slipsweep.space.grid import Grid, shaped
from slipsweep.store.columns import REJECTED
from slipsweep.study.study import Study

TRIED_ROWS = 1000  # of a chunk, among which the check chooses


def columns_of_row(study: Study, given: Values, names: Sequence[str]) -> tuple[list[Any], None]:
    """The named columns, and then the status. Very many come as one array; see `one_by_one`."""
    found = compute(study, shaped(given))
    rejected = (found.status == 0) & ~jnp.asarray(passes(study, found))
    return [
        *row.columns(study, found, names),
        jnp.where(rejected, REJECTED, found.status).astype(jnp.int8),
    ], None


def least_sizes(study: Study, names: Sequence[str]) -> list[float]:
    """In SI. A value that should be zero is rounding, so no column counts as smaller than this."""
    return [1e-6 if study.dimensions[x].dimension in (LENGTH, PURE) else 1.0 for x in names]


def _least(study: Study, names: Sequence[str]) -> list[Any]:
    """For each result of `columns_of_row`."""
    sizes = least_sizes(study, names)
    return [np.array(sizes), 0] if is_stacked(study, names) else [*sizes, 0]


def _optima(study: Study, names: Sequence[str], found: Sequence[np.ndarray]) -> np.ndarray | None:
    """What each row's search ended with, from the results of `columns_of_row`."""
    if not (study.aim and study.optimised.keys() <= {*names}):
        return None
    columns = dict(zip(names, found[0] if is_stacked(study, names) else found, strict=False))
    return np.array([*map(columns.get, study.optimised), found[-1] % REJECTED], float)


def as_columns(given: Mapping[str, Any], rows: int) -> np.ndarray:
    return np.reshape(np.array(list(given.values()), float), (len(given), rows))


def rows_model(
    plan: Plan, names: Sequence[str], sample: np.ndarray, device: str | None, rows: int
) -> Batched:
    """`columns_of_row` for as many rows at a time as `sample` numbers, and so many in all."""
    given = Grid(plan.study).on_host(sample)
    checked = TrialRows(
        as_columns(given, len(sample)),
        _least(plan.study, names),
        partial(_optima, plan.study, names),
    )
    return Batched(
        plan,
        columns_of_row,
        list(given),
        len(sample),
        device,
        rows=rows,
        options=(names,),
        sample=lambda: checked,
    )


def one_by_one(study: Study, columns: Sequence[Any]) -> list[Any]:
    """One array over the rows for each column. Along a curve it is [row, point]."""
    if study.curves:
        return [x.T for x in columns]
    return [own for x in columns for own in (x if x.ndim > 1 else [x])]


def chunk_function(
    study: Study,
    grid: Grid,
    names: Sequence[str],
    rows: int,
    device: jax.Device | None,
    options: MapOptions,
) -> Callable[[jax.Array], list[jax.Array]]:
    """From a block number to the named columns and the status, for `rows` rows from there on.

    Several block numbers share the rows equally.
    """
    shape = rows // grid.block, grid.block

    def chunk(first: jax.Array) -> list[jax.Array]:
        blocks = first.reshape(-1, 1) + jnp.arange(shape[0] // first.size)
        slow, fast = grid.of_blocks(blocks.ravel()), grid.within_block()
        given = {n: x[:, None] for n, x in slow.items()} | {n: x[None] for n, x in fast.items()}
        # Without the barrier, XLA would decode the row number again for every row.
        given = jax.lax.optimization_barrier(given)

        def one(*inputs: jax.Array) -> list[Any]:
            own = dict(zip(given, inputs, strict=True))
            return columns_of_row(study, own, names)[0]

        *columns, status = map_rows(device, one, [*given.values()], options)
        if is_stacked(study, names) and not options.single:
            return [*columns, status]
        found = dict(
            zip(names, columns if study.curves else one_by_one(study, columns), strict=True)
        )
        # Columns are float64 in any case, and a swept value keeps all its digits.
        found |= {name: jnp.broadcast_to(x, shape).ravel() for name, x in given.items()}
        return [*(found[name].astype(float) for name in names), status]

    return chunk


class Tuned:
    """Code for this very study."""

    def __init__(
        self,
        plan: Plan,
        names: list[str],
        device: jax.Device,
        most: int,
        single: bool,
        repeat: bool,
    ) -> None:
        study, (grid, self.chunk_rows) = plan.study, plan.chunk(most, repeat)
        self.block, self.rows, self._place = grid.block, self.chunk_rows, device
        self._spare, self._study = threading.local(), study
        apart = list(map(study.curves.stored_shape, names))
        self._shapes = [(len(names),)] if is_stacked(study, names) and not single else apart

        def lower(seen: Callable[[Rewritten], object]) -> tuple[jax.stages.Lowered, None]:
            options = plan.options(True, single)._replace(seen=seen)
            chunk = chunk_function(study, grid, names, self.rows, device, options)
            # Writing over the last chunk's buffers saves the page faults of new ones.
            jitted = jax.jit(lambda first, _: chunk(first), donate_argnums=1, keep_unused=True)
            return jitted.lower(np.int64(0), self._buffers()), None

        def trial(call: jax.stages.Compiled) -> Claim:
            first = grid.blocks // 2
            found = list(map(np.array, call(np.int64(first), self._buffers())))
            if is_stacked(study, names) and single:
                found = [np.array(found[:-1]), found[-1]]
            rows = np.arange(0, self.rows, self.rows // TRIED_ROWS | 1)
            given = dict(sorted(grid.on_host(first * grid.block + rows).items()))
            kinds = [np.float32 if single else float] * (len(found) - 1) + [np.int8]
            with np.errstate(over="ignore"):
                found = [x[..., rows].astype(kind) for x, kind in zip(found, kinds, strict=True)]
            allowed = _least(study, names), tolerance(study, single)
            return Claim(
                as_columns(given, len(rows)), (), found, *allowed, _optima(study, names, found)
            )

        recipe = Recipe(lower, study, (names, self.rows, self.block, single), trial=trial)
        self._call, _, self.steps = compile_once([device], recipe)

    def _buffers(self) -> list[jax.Array]:
        empty = [*(np.zeros((*x, self.rows)) for x in self._shapes), np.zeros(self.rows, np.int8)]
        return [jax.device_put(column, self._place, may_alias=False) for column in empty]

    def __call__(self, start: int) -> list[Any]:
        """From the block that holds `start` on. It is valid until this thread's next call."""
        with numerics():
            spare = self._spare.__dict__.pop("buffers", None) or self._buffers()
            columns = self._call(np.int64(start // self.block), spare)
        self._spare.buffers = jax.block_until_ready(columns)
        return one_by_one(self._study, [np.asarray(x) if x.ndim > 1 else x for x in columns])


class Editable:
    """Code for a small study, which would spend longer on compiling than on its rows."""

    block = 1

    def __init__(self, plan: Plan, names: list[str], device: str | None, most: int) -> None:
        self.rows = self.chunk_rows = plan.batch_rows(most)
        self._study, self._grid, self._count = plan.study, Grid(plan.study), plan.study.rows
        spread = np.linspace(0, self._count - 1, self.rows).astype(int)
        self._model = rows_model(plan, names, spread, device, self._count)

    def __call__(self, start: int) -> list[Any]:
        rows = np.arange(start, min(start + self.rows, self._count))
        found = self._model.once(as_columns(self._grid.on_host(rows), len(rows)))
        return one_by_one(self._study, found)
