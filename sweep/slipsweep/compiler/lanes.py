"""Run a program of one row on many rows at once.

This is `vmap`, but for three things. The rows are the last axis of every array, so that each
operation is vectorised across them. Runs of scalar steps can be fused. And a `while` loop holds its
finished rows still within that same fused loop.
"""

from collections.abc import Callable, Iterable, Sequence
from itertools import accumulate
from typing import Any, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from slipsweep.compiler import fusion
from slipsweep.compiler.program import ENTRY, PACK, Block, Loop, Program, Step

FEWEST_ENTRIES = 8  # in a stack that is gathered

Values: TypeAlias = dict[int, Any]
Trip: TypeAlias = Callable[[list[Any], Sequence[Any]], tuple[list[Any], list[Any]]]


class Lanes:
    """Inputs have one axis for each of `rows`, which may have size 1 where they do not vary.

    With `order`, fused steps run in the order that is fastest, which takes longer to compile.
    """

    def __init__(self, program: Program, rows: tuple[int, ...], fuse: bool, order: bool) -> None:
        self.program, self.rows, self.fuse, self._order = program, rows, fuse, order
        self.varying = set(program.inputs)
        _spread(program.steps, self.varying)
        self._entries: dict[int, tuple[int, int]] = {}  # the array and the index of each
        self._stacked: dict[int, tuple[jax.Array, Any]] = {}

    def __call__(self, *inputs: jax.Array) -> list[jax.Array]:
        program = self.program
        values = program.constants | dict(zip(program.inputs, inputs, strict=True))
        self._block(program.steps, program.outputs, values)
        return [self._full(slot, values) for slot in program.outputs]

    def _full(self, slot: int, values: Values, rows: tuple[int, ...] | None = None) -> jax.Array:
        """The value with an entry for each row."""
        value = values[slot]
        shape = (*self.program.types[slot].shape, *(rows or self.rows))
        return lax.broadcast_in_dim(value, shape, tuple(range(value.ndim)))

    def _as(self, like: int, slot: int, values: Values) -> jax.Array:
        return self._full(slot, values) if like in self.varying else jnp.asarray(values[slot])

    def _block(self, steps: Block, results: Sequence[int], values: Values) -> None:
        for item in (
            fusion.schedule(self.program, steps, results, self.varying) if self.fuse else steps
        ):
            if isinstance(item, fusion.Run):
                found = self._fused(item, values)
            elif isinstance(item, Loop):
                found = self._loop(item, values)
            else:
                found = self._step(item, values)
            values.update(zip(item.outputs, found, strict=True))

    def _fused(self, run: fusion.Run, values: Values) -> list[jax.Array]:
        def one_row(*inputs: jax.Array) -> list[jax.Array]:
            own: Values = self.program.constants | dict(zip(run.inputs, inputs, strict=True))
            for step in run.steps:
                own[step.outputs[0]] = fusion.apply(step, [own[slot] for slot in step.inputs])
            made = (own[step.outputs[0]] for step in run.steps if step.outputs[0] in self.varying)
            floats = [x for x in made if x.dtype.kind == "f"][:: fusion.STEPS_TO_A_MARK]
            marks = [x for x in floats if x.dtype == floats[0].dtype][1:]
            return [own[slot] for slot in run.outputs] + marks * self._order

        types = [self.program.types[slot].dtype for slot in run.outputs]
        return fusion.as_reduction(one_row, [values[slot] for slot in run.inputs], types)

    def _loop(self, loop: Loop, values: Values) -> list[jax.Array]:
        def trip(state: list[Any], entries: Sequence[Any] = ()) -> tuple[list[Any], list[Any]]:
            own = values | {c.old: x for c, x in zip(loop.carried, state, strict=True)}
            own |= {column.entry: x for column, x in zip(loop.read, entries, strict=True)}
            self._block(loop.body, loop.results, own)
            return (
                [self._as(c.old, c.new, own) for c in loop.carried],
                [self._as(column.whole, column.entry, own) for column in loop.written],
            )

        first = [self._as(c.old, c.first, values) for c in loop.carried]
        if loop.length is None:
            return lax.while_loop(lambda state: jnp.any(state[0]), lambda s: trip(s)[0], first)
        if not self.fuse:
            return self._stacked_scan(loop, trip, first, values)
        columns = [values[column.whole] for column in loop.read]
        last, written = lax.scan(trip, first, columns, loop.length, loop.reverse)
        return [*last, *written]

    def _stacked_scan(
        self, loop: Loop, trip: Trip, first: list[Any], values: Values
    ) -> list[jax.Array]:
        """On a GPU each array that is stored is a launch, so those of one kind go as one."""
        carried = _Stacks(self._kind(c.old, c.old) for c in loop.carried)
        written = _Stacks(self._kind(column.entry, column.whole) for column in loop.written)
        # A column of an earlier loop's stack is read there. Cut out, it would be kept twice.
        sources = [self._stacked.get(c.whole, (values[c.whole], ...)) for c in loop.read]

        def stacked(state: list[Any], rows: list[Any]) -> tuple[list[Any], list[Any]]:
            entries = [row[place] for row, (_, place) in zip(rows, sources, strict=True)]
            state, own = trip(carried.apart(state), entries)
            return carried.together(state), written.together(own)

        columns = [table for table, _ in sources]
        if first or not columns or any(isinstance(step, Loop) for step in loop.body):
            state = carried.together(first)
            last, tables = lax.scan(stacked, state, columns, loop.length, loop.reverse)
        else:  # No trip waits for another.
            last, tables = jax.vmap(stacked)([], columns)
        found = [(tables[i], j) for i, j in written.places]
        self._stacked.update(zip((column.whole for column in loop.written), found, strict=True))
        return [*carried.apart(last), *(table[:, j] for table, j in found)]

    def _kind(self, typed: int, spread: int) -> object:
        own = self.program.types[typed]
        return own.shape, own.dtype, spread in self.varying

    def _packed(self, step: Step, values: Values) -> jax.Array:
        shape, (slot,) = self.program.types[step.outputs[0]].shape, step.outputs
        lead, rows = step.params["lead"], self.rows if slot in self.varying else ()
        parts = [jnp.broadcast_to(self._as(slot, x, values), lead + rows) for x in step.inputs]
        return jnp.stack(parts, len(lead)).reshape(shape + rows)

    def _restacked(self, step: Step, values: Values) -> jax.Array:
        """Entries of arrays are gathered from those, where each would be a kernel to compile."""
        places = [self._entries.get(x, (x, 0)) for x in step.inputs]
        sources = {x: self._full(x, values).reshape(-1, *self.rows) for x in dict(places)}
        starts = dict(zip(sources, accumulate(map(len, sources.values()), initial=0), strict=False))
        found = jnp.concatenate(list(sources.values()))[
            np.array([starts[x] + i for x, i in places])
        ]
        return found.reshape(self.program.types[step.outputs[0]].shape + self.rows)

    def _step(self, step: Step, values: Values) -> list[jax.Array]:
        inputs, name, params = [values[x] for x in step.inputs], step.primitive.name, step.params
        varies = [slot in self.varying for slot in step.inputs]
        if name == "unstack" and len(self.program.types[step.inputs[0]].shape) == 1:
            self._entries |= {x: (step.inputs[0], i) for i, x in enumerate(step.outputs)}
            return list(inputs[0])
        if step.primitive is ENTRY and len(params["index"]) == 1 and not params["lead"]:
            self._entries[step.outputs[0]] = step.inputs[0], params["index"][0]
        stacks = name == "stack" or (step.primitive is PACK and not params["lead"])
        if stacks and any(varies) and len(self._entries.keys() & step.inputs) > FEWEST_ENTRIES:
            return [self._restacked(step, values)]
        if step.primitive is ENTRY:
            return [inputs[0][(slice(None),) * params["lead"] + params["index"]]]
        if step.primitive is PACK:
            return [self._packed(step, values)]
        if not any(varies):
            return step.bind(*inputs)
        depth = len(self.rows)
        rows = jnp.broadcast_shapes(
            *(x.shape[-depth:] for x, own in zip(inputs, varies, strict=True) if own)
        )
        shape = (*self.program.types[step.outputs[0]].shape, *rows)
        last = tuple(range(len(shape) - depth, len(shape)))
        # JAX's own rules would move the rows to the front for these.
        if name in fusion.FUSIBLE:
            spread = (self._full(slot, values, rows) for slot in step.inputs)
            return step.bind(*(jnp.broadcast_to(x, shape) for x in spread))
        if name in ("concatenate", "stack"):
            return step.bind(*(self._full(slot, values, rows) for slot in step.inputs))
        if name == "broadcast_in_dim":
            return [lax.broadcast_in_dim(inputs[0], shape, params["broadcast_dimensions"] + last)]
        if name == "transpose":
            return [lax.transpose(inputs[0], params["permutation"] + last)]
        if name == "reshape" and params["dimensions"] is None:
            return [lax.reshape(inputs[0], shape)]
        if name == "dynamic_slice" and not any(varies[1:]):
            starts = [*inputs[1:], *[0 * inputs[1]] * depth]
            return [lax.dynamic_slice(inputs[0], starts, shape)]
        mapped = step.bind
        for _ in rows:
            mapped = jax.vmap(mapped, tuple(-1 if own else None for own in varies), -1)
        slots = zip(step.inputs, varies, strict=True)
        return mapped(*(self._full(x, values, rows) if own else values[x] for x, own in slots))


class _Stacks:
    """A list of arrays as one stack for each kind of them."""

    def __init__(self, kinds: Iterable[object]) -> None:
        groups: dict[object, list[int]] = {}
        self.places = []  # of each array: its stack, and where it is in that
        for i, kind in enumerate(kinds):
            group = groups.setdefault(kind, [])
            self.places.append((list(groups).index(kind), len(group)))
            group.append(i)
        self._groups = list(groups.values())

    def together(self, arrays: Sequence[Any]) -> list[jax.Array]:
        return [jnp.stack([arrays[i] for i in group]) for group in self._groups]

    def apart(self, stacks: Sequence[Any]) -> list[jax.Array]:
        return [stacks[i][j] for i, j in self.places]


def _spread(steps: Block, varying: set[int]) -> None:
    """Add to `varying` all that depends on it."""
    for step in steps:
        if isinstance(step, Step):
            if not varying.isdisjoint(step.inputs):
                varying.update(step.outputs)
            continue
        links = [(c.first, c.old) for c in step.carried] + [(c.new, c.old) for c in step.carried]
        links += [(c.old, c.last) for c in step.carried]
        links += [*step.read, *((column.entry, column.whole) for column in step.written)]
        if step.length is None:
            varying.update(c.old for c in step.carried)
        count = -1
        while count < len(varying):
            count = len(varying)
            varying.update([target for source, target in links if source in varying])
            _spread(step.body, varying)
