"""A function of one row as a plain list of steps and loops."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple, TypeAlias

import jax
import numpy as np
from jax.extend.core import Primitive

# Values live in numbered slots, each written once.
Slots: TypeAlias = tuple[int, ...]
# Our own two operations: take one entry of an array, and stack values along new last axes.
ENTRY, PACK = Primitive("entry"), Primitive("pack")


class Step(NamedTuple):
    """One operation."""

    primitive: Primitive
    params: dict[str, Any]
    inputs: Slots
    outputs: Slots

    def bind(self, *inputs: Any) -> list[jax.Array]:
        result = self.primitive.bind(*inputs, **self.primitive.get_bind_params(self.params))
        return list(result) if self.primitive.multiple_results else [result]


class Carried(NamedTuple):
    """The slots of one value that goes round a loop."""

    first: int
    old: int
    new: int
    last: int


class TripArray(NamedTuple):
    """An array with an entry for each trip, and that entry within the loop."""

    whole: int
    entry: int


class Loop(NamedTuple):
    """With no `length`, the loop runs while its first carried value is true."""

    body: list["Step | Loop"]
    carried: list[Carried]
    read: list[TripArray]
    written: list[TripArray]
    length: int | None = None
    reverse: bool = False

    @property
    def results(self) -> list[int]:
        """What the body must give."""
        return [c.new for c in self.carried] + [column.entry for column in self.written]

    @property
    def inputs(self) -> Slots:
        own = {c.old for c in self.carried} | {column.entry for column in self.read}
        own.update(slot for step in self.body for slot in step.outputs)
        used = {slot for step in self.body for slot in step.inputs}.union(self.results) - own
        return (*used, *(c.first for c in self.carried), *(column.whole for column in self.read))

    @property
    def outputs(self) -> Slots:
        return (*(c.last for c in self.carried), *(column.whole for column in self.written))


Block: TypeAlias = list[Step | Loop]


class Program:
    """Steps are added to the innermost open block."""

    def __init__(self, inputs: Iterable[Any]) -> None:
        self.types: list[jax.ShapeDtypeStruct] = []
        self.constants: dict[int, np.ndarray] = {}
        self.steps: Block = []
        self._around: list[Block] = []
        self.inputs = self.new(inputs)
        self.outputs: Slots = ()
        self._literals: dict[tuple[np.dtype, Slots, bytes], int] = {}
        self._seen: dict[object, Slots] = {}

    def new(self, types: Iterable[Any]) -> Slots:
        start = len(self.types)
        self.types += types
        return tuple(range(start, len(self.types)))

    def like(self, slots: Iterable[int]) -> Slots:
        return self.new([self.types[slot] for slot in slots])

    def constant(self, value: Any, dtype: np.dtype) -> int:
        array = np.asarray(value, dtype)
        key = (array.dtype, array.shape, array.tobytes())
        if key not in self._literals:
            (self._literals[key],) = self.new([jax.ShapeDtypeStruct(array.shape, array.dtype)])
            self.constants[self._literals[key]] = array
        return self._literals[key]

    def add(
        self, primitive: Primitive, params: dict[str, Any], reads: Slots, types: Sequence[Any]
    ) -> Slots:
        """Add a step, unless the same one is in this block already."""
        key = (primitive, reads, tuple(params.items()))
        if key not in self._seen:
            self._seen[key] = self.new(types)
            self.steps.append(Step(primitive, params, reads, self._seen[key]))
        return self._seen[key]

    def add_loop(self, loop: Loop) -> Slots:
        """Likewise."""
        key = _form(loop, {})
        if key not in self._seen:
            self._seen[key] = loop.outputs
            self.steps.append(loop)
        return self._seen[key]

    @contextmanager
    def block(self) -> Iterator[Block]:
        """A loop's body. It repeats an outer step, since that is cheaper than loading its value."""
        outer = self.steps, self._seen
        self._around.append(self.steps)
        self.steps, self._seen = [], {}
        yield self.steps
        self._around.pop()
        self.steps, self._seen = outer

    def is_open(self, block: Block) -> bool:
        """Whether a step that is added now may read what that block made."""
        return any(block is x for x in (self.steps, *self._around))

    def work(self, steps: Block) -> int:
        """The operations for one row. A loop of unknown length counts one trip."""
        return sum(
            self.work(step.body) * (1 if step.length is None else step.length)
            if isinstance(step, Loop)
            else max(self.types[slot].size for slot in step.outputs + step.inputs * _reduces(step))
            for step in steps
        )

    def is_scalar(self, step: Step | Loop) -> bool:
        return isinstance(step, Step) and not any(
            self.types[slot].shape for slot in step.inputs + step.outputs
        )


def _form(step: Step | Loop, own: dict[int, int]) -> object:
    """The same for two steps that differ only in the numbers of the slots that they make."""

    def made(slots: Iterable[int]) -> None:
        own.update({slot: -1 - len(own) - i for i, slot in enumerate(slots)})

    def read(slots: Iterable[int]) -> Slots:
        return tuple(own.get(slot, slot) for slot in slots)

    if isinstance(step, Step):
        found: object = step.primitive, tuple(step.params.items()), read(step.inputs)
    else:
        given = read(c.first for c in step.carried), read(x.whole for x in step.read)
        made([*(c.old for c in step.carried), *(x.entry for x in step.read)])
        found = given, tuple(_form(x, own) for x in step.body), read(step.results), step[4:]
    made(step.outputs)
    return found


def length_of(steps: Block) -> int:
    return sum(length_of(step.body) if isinstance(step, Loop) else 1 for step in steps)


def _reduces(step: Step) -> bool:
    return step.primitive.name.startswith(("reduce_", "arg"))


def needed(steps: Block, live: set[int]) -> Block:
    """The steps that lead to `live`, which grows by all that they read."""
    kept: Block = []
    for step in reversed(steps):
        if not live.isdisjoint(step.outputs):
            kept.append(_pruned(step, live) if isinstance(step, Loop) else step)
            live.update(kept[-1].inputs)
    return kept[::-1]


def _pruned(loop: Loop, live: set[int]) -> Loop:
    written = [column for column in loop.written if column.whole in live]
    wanted = {c.old for c in loop.carried if c.last in live}
    if loop.length is None:
        wanted.add(loop.carried[0].old)
    while True:
        carried = [c for c in loop.carried if c.old in wanted]
        inside = {c.new for c in carried} | {column.entry for column in written}
        body = needed(loop.body, inside)
        if not (more := inside.intersection(c.old for c in loop.carried) - wanted):
            read = [column for column in loop.read if column.entry in inside]
            return loop._replace(body=body, carried=carried, read=read, written=written)
        wanted |= more
