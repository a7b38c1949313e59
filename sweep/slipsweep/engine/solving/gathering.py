"""Solve each layup of a study by itself, and put their rows back in order."""

from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing

import numpy as np
import pyarrow as pa

from slipsweep.engine.plan import Plan
from slipsweep.engine.solving.solver import Sifted
from slipsweep.store.columns import STATUSES, Chunk
from slipsweep.study.layups.rows import BoxRows
from slipsweep.study.study import Study

Parts = Generator[Iterable[Sifted], None, None]


def gathered_parts(
    plan: Plan, parts: Sequence[range], solutions: Callable[[Plan, Sequence[range]], Parts]
) -> Parts:
    """For each part, its rows. A layup that none of them has is not compiled."""
    with ExitStack() as stack:
        solved = {
            box: stack.enter_context(closing(solutions(box, own)))
            for box in plan.boxes
            if (own := list(filter(None, map(box.rows.within, parts))))
        }
        for part in parts:
            streams = {box.rows: next(x) for box, x in solved.items() if box.rows.within(part)}
            yield gathered(plan.study, part, streams)


def gathered(
    study: Study, rows: range, streams: dict[BoxRows, Iterable[Sifted]]
) -> Iterator[Sifted]:
    """Each box gives its share of `rows`. One chunk of each is held at a time."""
    feeds = [_Feed(box, box.within(rows), stream) for box, stream in streams.items()]
    while feeds:
        counts = np.sum([feed.fill() for feed in feeds], axis=0)
        stop = min(feed.solved_to(rows.stop) for feed in feeds)
        chunks = [chunk for chunk in (feed.take(stop) for feed in feeds) if len(chunk.rows)]
        yield Sifted(_interleaved(study, chunks), counts)
        del chunks
        feeds = [feed for feed in feeds if not feed.is_spent]


class _Feed:
    """The rows of one box that are solved and not yet handed on."""

    def __init__(self, box: BoxRows, own: range, stream: Iterable[Sifted]) -> None:
        self._box, self._left, self._stream = box, own, iter(stream)
        self._held = _NOTHING

    @property
    def is_spent(self) -> bool:
        return not (self._left or len(self._held.rows))

    def fill(self) -> np.ndarray:
        """Solves the next chunk once the last is used up, and gives its counts by status."""
        if len(self._held.rows):
            return np.zeros(len(STATUSES), int)
        chunk, counts = next(self._stream)
        self._left = self._left[int(counts.sum()) :]
        self._held = _widened(self._box, chunk)
        return counts

    def solved_to(self, end: int) -> int:
        """The first row of the whole that it has yet to solve."""
        return int(self._box.in_whole(np.array([self._left[0]]))[0]) if self._left else end

    def take(self, stop: int) -> Chunk:
        held = self._held
        count = int(np.searchsorted(held.rows, stop))
        # Nothing may hold on to a chunk's memory when the next is solved into it.
        self._held = held.cut(slice(count, None)) if count < len(held.rows) else _NOTHING
        return held.cut(slice(count))


_NOTHING = Chunk(np.empty(0, np.int64), {}, np.empty(0, np.int8))


def _widened(box: BoxRows, chunk: Chunk) -> Chunk:
    """A box's rows with the numbers and the columns of the whole."""
    whole, values = box.whole, {}
    for name in whole.columns[1:-1]:
        shape = len(chunk.rows), *whole.curves.stored_shape(name)
        own = chunk.values.get(name, np.array(np.nan))
        if own.shape != shape:
            own = np.broadcast_to(own.T, shape[::-1]).T
        values[name] = own
    return Chunk(box.in_whole(chunk.rows), values, chunk.status, box.layup.absent)


def _interleaved(study: Study, chunks: list[Chunk]) -> Chunk:
    if len(chunks) == 1:
        values = {name: np.ascontiguousarray(x) for name, x in chunks[0].values.items()}
        return chunks[0]._replace(values=values)
    if not chunks:
        shapes = {name: study.curves.stored_shape(name) for name in study.columns[1:-1]}
        return _NOTHING._replace(values={name: np.empty((0, *x)) for name, x in shapes.items()})
    if study.keep is None:
        first = min(chunk.rows[0] for chunk in chunks)
        rows = np.arange(first, first + sum(len(chunk.rows) for chunk in chunks))
        places = [_evenly(chunk.rows - first) for chunk in chunks]
    else:
        rows = np.sort(np.concatenate([chunk.rows for chunk in chunks]), kind="stable")
        places = [np.searchsorted(rows, chunk.rows) for chunk in chunks]

    def joined(columns: list[np.ndarray]) -> np.ndarray:
        # Arrow's pool hands out memory again, which saves the page faults of NumPy's.
        memory = pa.allocate_buffer(sum(x.size * x.itemsize for x in columns))
        found = np.frombuffer(memory, columns[0].dtype).reshape(-1, *columns[0].shape[1:])
        for at, column in zip(places, columns, strict=True):
            found[at] = column
        return found

    values = {name: joined([x.values[name] for x in chunks]) for name in chunks[0].values}
    absent = frozenset[str]().union(*(chunk.absent for chunk in chunks))
    return Chunk(rows, values, joined([chunk.status for chunk in chunks]), absent)


def _evenly(places: np.ndarray) -> np.ndarray | slice:
    """A slice where one will do, which is quicker to fill."""
    steps = np.diff(places)
    if len(steps) and (steps == steps[0]).all():
        return slice(places[0], places[-1] + 1, steps[0])
    return places
