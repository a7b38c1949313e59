"""Any function of a study's row, compiled once and applied to arrays of any length."""

import math
from collections.abc import Callable, Sequence
from itertools import accumulate
from typing import Any, NamedTuple, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np

from slipsweep.compiler.backend import map_rows
from slipsweep.compiler.options import Claim, Rewritten
from slipsweep.compiler.xla import numerics
from slipsweep.engine.compiling.code import Recipe, compile_once
from slipsweep.engine.compiling.template import template
from slipsweep.engine.devices import find_devices, memory_of
from slipsweep.engine.plan import Plan
from slipsweep.engine.threads import for_each
from slipsweep.model.row import Values
from slipsweep.study.study import Study

# From a study and the values given to one row, to the results and notes on them.
OfRow: TypeAlias = Callable[..., tuple[list[Any], Any]]


class TrialRows(NamedTuple):
    """Rows [input, row] on which to check new code. Below its `least`, a result may be rounding."""

    columns: np.ndarray
    least: Sequence[Any]
    answers: Callable[[Sequence[np.ndarray]], np.ndarray | None] = lambda _: None  # see `Claim`


def tolerance(study: Study, single: bool = False) -> float:
    """Between two back ends or devices. A mesh or a search may take another path."""
    adapts = study.method == "finite-element" and study.structure
    return 2e-3 if single else 1e-4 if adapts or study.aim else 1e-7


def most_rows(plan: Plan, device: str | None) -> int:
    """Of one call: what suits a processor's cache, or a GPU's memory."""
    first = find_devices(device)[0]
    return plan.chunk_target if first.platform == "cpu" else plan.call_rows(memory_of(first))


class Batched:
    """`function(study, given, *options)`, for `size` rows at a time.

    It is known by its name, so it must be a module's own function. If `editable`, the same code
    serves whatever numbers the study has. `write_out` is as in `MapOptions`. `rows` says how many
    there will be in all, if that is known.
    """

    def __init__(
        self,
        plan: Plan,
        function: OfRow,
        inputs: Sequence[str],
        size: int,
        device: str | None = None,
        *,
        editable: bool = True,
        write_out: bool = False,
        rows: int | None = None,
        options: tuple[object, ...] = (),
        sample: Callable[[], TrialRows] | None = None,
    ) -> None:
        self.size, self.device = size, find_devices(device)[0]
        form = template(plan.study, editable)
        self._numbers = np.array(list(form.numbers.values()), float)
        mapping = plan.options(write_out)

        def lower(seen: Callable[[Rewritten], object]) -> tuple[jax.stages.Lowered, Any]:
            notes = []

            def row(*values: jax.Array) -> list[Any]:
                each = [*values[:-1], *jnp.unstack(values[-1])]
                given: Values = dict(zip([*inputs, *form.numbers], each, strict=True))
                results, note = function(form.study, given, *options)
                notes.append(note)
                return results

            def whole(columns: jax.Array, numbers: jax.Array) -> list[jax.Array]:
                return map_rows(
                    self.device, row, [*columns], mapping._replace(seen=seen), [numbers]
                )

            return jax.jit(whole).lower(np.zeros((len(inputs), size)), self._numbers), notes[0]

        def trial(call: jax.stages.Compiled) -> Claim:
            assert sample is not None
            columns, least, answers = sample()
            found = self._once(call, columns[:, :size])
            given = columns[:, :size], [self._numbers]
            return Claim(*given, found, least, tolerance(plan.study), answers(found))

        name = function.__module__, function.__qualname__
        details = name, options, list(inputs), list(form.numbers), size, mapping[:4]
        hasty = rows is not None and plan.is_tiny(rows)
        recipe = Recipe(lower, form.study, details, hasty, trial if sample else None)
        self._call, self.notes, _ = compile_once([self.device], recipe)

    def once(self, columns: np.ndarray) -> list[np.ndarray]:
        """The results [..., row] for `columns` [input, row], of at most `size` rows."""
        return self._once(self._call, columns)

    def _once(self, call: jax.stages.Compiled, columns: np.ndarray) -> list[np.ndarray]:
        count = columns.shape[1]
        if count < self.size:
            columns = columns.take(np.arange(self.size), axis=1, mode="clip")
        with numerics():
            return [np.asarray(x)[..., :count] for x in call(columns, self._numbers)]

    def __call__(self, columns: Sequence[np.ndarray]) -> np.ndarray:
        """[result, row]. A result that is an array counts as its entries, in order."""
        count = len(columns[0])
        sizes = [math.prod(x.shape[:-1]) for x in self._call.out_info]
        results, ends = np.empty((sum(sizes), count)), list(accumulate(sizes))

        def solve(start: int, _: object = None) -> None:
            rows = slice(start, start + self.size)
            found = self.once(np.array([column[rows] for column in columns], float))
            for end, size, values in zip(ends, sizes, found, strict=True):
                results[end - size : end, rows] = values.reshape(size, -1)

        starts = range(0, count, self.size)
        if len(starts) > 1:
            for_each(starts, solve, None if self.device.platform == "cpu" else 2)
        elif starts:
            solve(0)
        return results
