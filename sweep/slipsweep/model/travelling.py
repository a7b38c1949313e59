"""A case whose loads move or stand anywhere, and any output that asks for an `envelope`.

At one place, each output has a highest and a lowest value over all positions of the loads. All the
outputs of a case go round one loop, so that its code stands once.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from slipkernels import Along, Point, traffic
from slipkernels.exact.free_moment import fraction
from slipkernels.numerics import summit
from slipkernels.numerics.scalars import Scalar, array, total
from slipkernels.numerics.tracing import small_arrays, with_gradient_of, without_gradient
from slipsweep.model.analysis import StraightAnalysis, straight
from slipsweep.model.beams import Builder
from slipsweep.model.places import SolvedBeam
from slipsweep.study.beam.loads import PointLoad, UniformLoad
from slipsweep.study.keys import schema
from slipsweep.study.outputs.table import used_by


class Traffic:
    """The loads of one plain case that have no fixed place. `builder` has them, factored."""

    def __init__(self, builder: Builder, case: schema.Case, kept: range, detailed: bool) -> None:
        structure, self._kept = builder.structure, kept
        self._builder = Builder(replace(structure, loads=[]), builder.axes, builder.values)
        beam = self._builder.beam(detailed)
        seats = (x if x.settlement is None else x._replace(settlement=0.0) for x in beam.seats)
        self._beam, L = replace(beam, seats=tuple(seats)), beam.length

        def patch(load: UniformLoad) -> tuple[Scalar, Scalar, Scalar]:
            size = builder.number(load.value) * (builder.number(load.width) if load.width else 1.0)
            if load.span:
                start, end = (fraction(x, L) for x in builder.span(load.span))
                return size * L, start, end
            start = builder.number(load.start) / L if load.start else 0.0
            return size * L, start, builder.number(load.to) / L if load.to else 1.0

        moving = [x for x in structure.loads if x.name in (case.moving or ())]
        forces = [
            (builder.number(x.value), builder.number(x.at) / L)
            for x in moving
            if isinstance(x, PointLoad)
        ]
        patches = [patch(x) for x in moving if isinstance(x, UniformLoad)]
        self.train = traffic.Train(forces, patches, case.both_ways) if moving else None
        spread = (x for x in structure.loads if x.name in (case.anywhere or ()))
        self._spread = [patch(x) for x in spread if isinstance(x, UniformLoad)]
        self.sections = traffic.Sections.of(self._under(0.0).carrier, builder.inner_supports())

    def _under(self, a: Scalar) -> StraightAnalysis:
        beam = replace(self._beam, loads=(Point(1.0, Along(a)),))
        return straight(self._builder, [], beam, self._kept)

    def line(
        self, outputs: Sequence[schema.Output], x: Scalar, chosen: Any = None
    ) -> traffic.Pieces:
        """The influence line of the `chosen` output, or else of each."""

        @small_arrays
        def effect(a: Scalar) -> jax.Array:
            found = _read(self._under(a), outputs, x)[0]
            return found if chosen is None else jnp.sum(jnp.where(chosen, found, 0.0))

        return small_arrays(lambda: traffic.influence(self.sections, x, effect))()

    def bounds(self, line: traffic.Pieces) -> tuple[Scalar, Scalar]:
        found = [small_arrays(traffic.anywhere)(line, *own) for own in self._spread]
        if (train := self.train) is not None:
            high, low = small_arrays(lambda: traffic.crossing(line, train))()
            found.append((high.value, low.value))
        return total(x for x, _ in found), total(x for _, x in found)


def _read(solved: SolvedBeam, outputs: Sequence[schema.Output], x: Scalar) -> list[jax.Array]:
    """The highest and the lowest of each output, over the spans of any pattern."""
    state = solved.solution.at(Along(x)) if any(own.at is not None for own in outputs) else None
    return list(map(array, zip(*(solved.bounds(own, state) for own in outputs), strict=True)))


class _Task(NamedTuple):
    """One output, or arrays over them. It is a * highest + b * lowest, or else the larger."""

    chosen: Any
    low: Scalar
    high: Scalar
    a: Scalar
    b: Scalar
    sign: Scalar  # as of a `Goal`


class Travelling(SolvedBeam):
    """`standing` has all the other loads."""

    enveloped = True

    def __init__(
        self,
        builder: Builder,
        outputs: Sequence[schema.Output],
        standing: SolvedBeam,
        moving: Sequence[Traffic],
    ) -> None:
        super().__init__(builder, outputs)
        self.standing, self.moving, self._outputs = standing, moving, outputs
        self.solution, self.beam = standing.solution, standing.beam
        self.length, self.breaks = standing.length, standing.breaks

    def takes(self, output: schema.Output) -> bool:
        varies = output.at is not None or output.quantity == "reaction"
        return varies and bool(self.moving or output.envelope)

    def parts(self, output: schema.Output, state: Any) -> Any:
        return self.standing.parts(output, state)

    def joined(self, output: schema.Output) -> Any:
        return self.standing.joined(output)

    def quantity(self, output: schema.Output) -> Scalar:
        if not self.takes(output):
            return self.standing.quantity(output)
        if id(output) not in self._extremes:
            known = self.builder.values.keys()
            ready = [
                x
                for x in self._outputs
                if self.takes(x) and id(x) not in self._extremes and used_by(x) <= known
            ]
            ready += [output] * all(x is not output for x in ready)
            self._extremes.update(zip(map(id, ready), self._found(ready), strict=True))
        return self._extremes[id(output)]

    def alone(self, output: schema.Output) -> Scalar:
        return self._found([output])[0] if self.takes(output) else self.standing.alone(output)

    def _task(self, output: schema.Output, chosen: np.ndarray) -> _Task:
        sign = schema.EXTREMES[output.at] if output.is_extreme else 0
        word = output.envelope or {1: "highest", -1: "lowest", 0: None}[sign]
        a, b = {"highest": (1, 0), "lowest": (0, 1), "range": (1, -1), None: (0, 0)}[word]
        if output.is_extreme:
            low, high = self._window(output) or (0.0, 1.0)
        else:
            low = fraction(self.builder.position(output.at), self.length) if output.at else 0.0
            low = high = jnp.maximum(low - summit.BESIDE, 0.0) if output.side == "left" else low
        return _Task(chosen, low, high, float(a), float(b), float(sign))

    @cached_property
    def _steepest(self) -> Scalar:
        rates = (jnp.sqrt(jnp.max(jnp.abs(x.sections.z))) for x in self.moving)
        return jax.lax.stop_gradient(jnp.max(array([30.0 * (not self.moving), *rates])))

    def _found(self, outputs: Sequence[schema.Output]) -> list[Scalar]:
        each = [self._task(*pair) for pair in zip(outputs, np.eye(len(outputs)) > 0, strict=True)]
        tasks = _Task(np.eye(len(outputs)) > 0, *map(array, list(zip(*each, strict=True))[1:]))

        @jax.jit
        def value(task: _Task, x: Scalar) -> Scalar:
            standing = small_arrays(lambda: _read(self.standing, outputs, x))()
            found: list[Any] = [
                tuple(jnp.sum(jnp.where(task.chosen, own, 0.0)) for own in standing)
            ]
            found += [own.bounds(own.line(outputs, x, task.chosen)) for own in self.moving]
            high, low = map(total, zip(*found, strict=True))
            either = jnp.where(high < -low, low, high)
            return jnp.where((task.a == 0) & (task.b == 0), either, task.a * high + task.b * low)

        if not any(output.is_extreme for output in outputs):
            return list(jax.lax.map(lambda task: value(task, task.low), tasks))
        breaks, steepest = array([0.0, *self.breaks])[1:] / self.length, self._steepest

        def signed(task: _Task, found: Scalar) -> Scalar:
            """What is climbed. At a fixed place, it is the value itself."""
            return jnp.where(task.sign == 0, jnp.abs(found), task.sign * found)

        def climbed(own: tuple[_Task, Any]) -> summit.Summit:
            task, extreme = own

            def height(x: Scalar) -> Scalar:
                found = value(task, x)
                return jnp.where(extreme, signed(task, found), found)

            return summit.summit(height, summit.edges_of(breaks, task.low, task.high), steepest)

        def again(own: tuple[_Task, summit.Summit]) -> Scalar:
            task, top = own
            return value(
                task, summit.position(summit.edges_of(breaks, task.low, task.high), *top[1:])
            )

        extreme = np.array([output.is_extreme for output in outputs])
        tops = without_gradient(lambda: jax.lax.map(climbed, (tasks, extreme)))
        moved = jax.lax.map(again, (tasks, tops))
        moved = jnp.where(extreme, signed(tasks, moved), moved)
        return list(with_gradient_of(tops.height, moved) * jnp.where(tasks.sign < 0, -1.0, 1.0))

    def bands(self, outputs: Sequence[schema.Output], places: jax.Array) -> list[jax.Array]:
        """The highest and the lowest, each [place, output], for drawing."""

        def at(x: Scalar) -> list[jax.Array]:
            found = [_read(self.standing, outputs, x)]
            for own in self.moving:
                lines = jax.tree.map(lambda y: jnp.moveaxis(y, 1, 0), own.line(outputs, x))
                found.append(list(jax.lax.map(own.bounds, lines)))
            return [jnp.asarray(total(side)) for side in zip(*found, strict=True)]

        return jax.lax.map(at, places / self.length)

    def worst_places(
        self, output: schema.Output, x: Scalar, high: Scalar
    ) -> list[tuple[Scalar, Scalar]]:
        """Of each train, its shift in metres and its way, for the highest or the lowest at x."""
        found = []
        for own in (own for own in self.moving if own.train):
            assert own.train is not None
            both = traffic.crossing(
                own.line([output], x / self.length, np.array([True])), own.train
            )
            _, shift, way = jax.tree.map(lambda a, b: jnp.where(high, a, b), *both)
            found.append((shift * self.length, way))
        return found
