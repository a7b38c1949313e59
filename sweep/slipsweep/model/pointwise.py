"""The quantities of a study with curves. The points of a curve go round one loop.

A beam knows only numbers, so all that lies along a curve is kept from it but for the point in hand.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import jax
import jax.numpy as jnp

from slipkernels.numerics.scalars import Flag, Scalar
from slipsweep.model.asked import Asked
from slipsweep.study.keys import schema
from slipsweep.study.outputs.table import used_by
from slipsweep.study.study import Study

Point = dict[str, jax.Array]


def over_points(function: Callable[[Point], Any], columns: Point) -> Any:
    """The compiler knows this loop by its name, and lifts out all that the points share."""

    def each_point(columns: Point) -> Any:
        return jax.lax.map(function, columns)

    return jax.jit(each_point)(columns)


def everywhere(conditions: list[Flag]) -> list[Flag]:
    """Flags that are all true if these hold at every point. Each is a pass, so they are few."""
    alike: dict[tuple[int, ...], Flag] = {}
    for x in conditions:
        alike[x.shape] = alike[x.shape] & x if x.shape in alike else x
    return list(map(jnp.all, alike.values()))


class Pointwise:
    """As `Asked`. A beam that is solved at each point has a status for each."""

    def __init__(self, study: Study, values: dict[str, Scalar]) -> None:
        self._study, self._values, self._curves = study, values, study.curves
        self._outputs = {
            name: x
            for name, x in study.outputs.items()
            if isinstance(x, schema.Output) and not x.of
        }
        self._found: dict[str, Scalar] = {}
        self._numbers: dict[str, Scalar] = {}
        self._catch_up()
        steady = [name for name in self._outputs if name not in self._curves.resolved]
        self.statuses: list[tuple[str | None, Scalar]] = []
        if steady:
            self._steady = Asked(self._with_only(steady), self._numbers)
            self.statuses += self._steady.statuses

    def _catch_up(self) -> None:
        """Outputs join the row's values as they are worked out."""
        known = self._values.items()
        self._numbers.update({name: x for name, x in known if not getattr(x, "ndim", 0)})

    def _with_only(self, names: list[str]) -> Study:
        return replace(self._study, outputs={name: self._outputs[name] for name in names})

    def __getitem__(self, name: str) -> Scalar:
        self._catch_up()
        if name not in self._curves.along:
            return self._steady[name]
        if name not in self._found:
            self._go_round(name)
        return self._found[name]

    def _go_round(self, first: str) -> None:
        """With the others of its kind, but for any that still wait for an output."""
        along, resolved = self._curves.along, self._curves.resolved
        names = [
            name
            for name, output in self._outputs.items()
            if name not in self._found
            and (along.get(name), name in resolved) == (along[first], first in resolved)
            and used_by(output) <= self._values.keys()
        ]
        cases: list[str | None] = []

        def solve(point: Point) -> Any:
            asked = Asked(self._with_only(names), self._numbers | point)
            cases[:] = [case for case, _ in asked.statuses]
            statuses = [jnp.asarray(x, int) for _, x in asked.statuses]
            return [jnp.asarray(asked[name], float) for name in names], statuses

        def read(point: Point) -> Any:
            return [self._steady.with_values(name, point) for name in names], []

        columns = {
            name: jnp.ravel(x)
            for name, x in self._values.items()
            if along.get(name) == along[first]
        }
        found, statuses = over_points(solve if first in resolved else read, columns)
        shape = self._curves.shape(first)
        self._found |= {name: x.reshape(shape) for name, x in zip(names, found, strict=True)}
        self.statuses += [(x, own.reshape(shape)) for x, own in zip(cases, statuses, strict=True)]
