"""How a sweep is cut up. It depends on the study alone, so every run cuts it the same way.

A part is one file, and a number of chunks. A chunk is solved in one call. A CPU works through it a
tile at a time, so that the values in between stay in its cache.
"""

from functools import cached_property

import numpy as np

from slipsweep.compiler.options import MapOptions
from slipsweep.model.row import shortcuts
from slipsweep.model.size import size_of
from slipsweep.space.grid import Grid
from slipsweep.study.layups.rows import BoxRows, boxes_of, factors
from slipsweep.study.study import Study

# For the cheapest rows. A chunk's results stay in the processor's cache until they are written.
CHUNK_ROWS = 1 << 17
PART_ROWS = 1 << 20
# A small sweep is still cut into this many parts where it can be, to share among cores and shards.
FEWEST_PARTS = 16
TILE_ROWS = 1000
SEARCHING_ROWS = 64  # of a tile that optimises, in which all wait for the longest search
CALL_BYTES = 1 << 28  # of a GPU call's results, which the host holds until they are written
# Up to this many rows and this much work, compiling takes longer than solving.
SMALL_ROWS, SMALL_COST = 1 << 14, 1 << 24
# Each call of long code has a price, since XLA sets up a buffer for each of its steps.
CHUNK_COST = 1 << 22
MOST_SETS = 10  # A pattern on more spans is never written out, however many rows it has.


class Plan:
    """Made once for a study, and handed down. A `cost` of 1 is the two-layer closed form's."""

    def __init__(self, study: Study) -> None:
        self.study, size = study, size_of(study)
        self._size, self.cost, self._width = size, size.work, -(-len(study.columns) // 16)
        self._cells = study.curves.cells(study.columns)
        if study.curves:  # Lists take more room to write and read back than plain columns.
            self._width = -(-self._cells // 4)
        self.tile_rows = max(min(TILE_ROWS, (1 << 21) // size.numbers), 1)
        if study.aim:
            self.tile_rows = min(self.tile_rows, SEARCHING_ROWS)
        most = CHUNK_COST // self.cost if self.cost > 2 else CHUNK_ROWS // self.cost
        self.long_chunk = max(min(CHUNK_ROWS // self._width, most), self.tile_rows)

    @cached_property
    def boxes(self) -> list["BoxPlan"]:
        """A study with layups is solved as these."""
        return [BoxPlan(self, rows) for rows in boxes_of(self.study)]

    def options(self, write_out: bool, single: bool = False) -> MapOptions:
        # Up to five ties, small arrays compile faster entry by entry.
        return MapOptions(self.tile_rows, write_out, self._size.ties <= 5, single, shortcuts)

    def is_small(self, rows: int | None = None) -> bool:
        """Whether so many rows, by default its own, would not repay code of their own."""
        if rows is None and self.boxes:
            return all(box.is_small() for box in self.boxes)
        rows = self.study.rows if rows is None else rows
        if self._size.sets > MOST_SETS:
            return True
        # Long code repays its compiling later than short code does, and grows with the layers.
        length = max(self._size.ties // 3, 1) ** 3
        return rows <= SMALL_ROWS * min(self.cost, 16) and rows * self.cost <= SMALL_COST * length

    def is_tiny(self, rows: int) -> bool:
        """Whether even code that is not optimised takes but a moment."""
        return rows * self.cost * self._size.passes <= SMALL_COST // 8

    def call_rows(self, memory: int) -> int:
        """The most rows for one call on a GPU with so many bytes, which two calls must share."""
        study, size, columns = self.study, self._size, self._cells
        # Written out, elements keep under half of their matrices.
        numbers = 2 * size.numbers - 1.57 * size.elements * size.unknowns**2 + 2 * columns
        working = int(8 * numbers) * (1 + len(study.derivatives) + len(study.unknowns))
        return max(min(memory * 2 // 5 // working, CALL_BYTES // (8 * columns)), 1)

    def batch_rows(self, most: int) -> int:
        """The rows of one call for a small study. It seldom changes when their number is edited."""
        rows = self.study.rows
        return min(1 if rows == 1 else 16 if rows <= 64 else 1024, most)

    @property
    def chunk_target(self) -> int:
        least = max(CHUNK_ROWS // max(self.cost, self._width), self.tile_rows)
        # A power of two divides most grids, and so leaves no part of a block to solve in vain.
        most = max(min(self.study.rows // FEWEST_PARTS, self.long_chunk), 1)
        return max(least, 1 << (most.bit_length() - 1))

    def chunk(self, most: int, repeat: bool = False) -> tuple[Grid, int]:
        """The grid, and the rows of a chunk: whole blocks, and no more than `most`.

        With `repeat`, a sweep that has fewer rows fills the chunk by starting again.
        """
        study = self.study
        if repeat and 1 < study.rows < most:
            # With one block alone, its rows would be solved once and copied.
            grid = Grid(study, study.rows // 2)
            return grid, grid.block * (most // grid.block)
        grid = Grid(study, most)
        return grid, grid.block * min(most // grid.block, grid.blocks)

    @property
    def call_target(self) -> int:
        """The most rows of one call on a CPU."""
        return self.chunk_target

    @cached_property
    def part_rows(self) -> int:
        if self.boxes:
            return self._shared_part()
        chunk = self.chunk(self.chunk_target)[1]
        # A part takes a second or so at most, so that little is lost when a run is stopped.
        most = min(PART_ROWS // self._width, 64 * PART_ROWS // self.cost)
        return chunk * max(min(most, self.study.rows // FEWEST_PARTS) // chunk, 1)

    def _shared_part(self) -> int:
        """It has about as many rows of the dearest layup as that would put into a part."""
        study, dearest = self.study, max(self.boxes, key=lambda x: x.study.rows * x.cost)
        own = max(dearest.part_rows, dearest.chunk_target)
        # Its rows are either spread through every part, or fill some parts by themselves.
        spread = own * study.rows // dearest.study.rows
        starts = np.linspace(0, study.rows, 257).astype(np.int64)
        ends = np.minimum(starts + spread, study.rows)
        fullest = int(np.max(dearest.rows.before(ends) - dearest.rows.before(starts)))
        most = spread * own // max(fullest, own)
        most = max(min(most, PART_ROWS // self._width, study.rows // FEWEST_PARTS), own)
        # Whole runs of the fastest axes, so that each layup's share starts where a block does.
        unit = 1
        for size in reversed(factors(study).values()):
            if unit * size > most:
                break
            unit *= size
        return min(most // unit * unit, study.rows)


class BoxPlan(Plan):
    """For some rows of one layup, which are solved a share at a time for the parts of `whole`."""

    def __init__(self, whole: Plan, rows: BoxRows) -> None:
        super().__init__(rows.study)
        self.whole, self.rows = whole, rows

    def call_rows(self, memory: int) -> int:
        return super().call_rows(memory // len(self.whole.boxes))

    @cached_property
    def call_target(self) -> int:
        """A call solves all its rows even if a part needs few, so it is made to fit the shares."""
        size, rows, most = self.whole.part_rows, self.whole.study.rows, self.chunk_target
        if size >= rows:
            return most
        starts = np.unique(np.linspace(0, (rows - 1) // size, 1024).astype(np.int64)) * size
        first, stop = self.rows.before(starts), self.rows.before(np.minimum(starts + size, rows))
        first, shares = first[stop > first], (stop - first)[stop > first]

        price = most // 16  # Starting a call takes about as long as so many rows.

        def work(most: int) -> int:
            grid, chunk = self.chunk(most)
            block, chunk = (1, self.batch_rows(most)) if self.is_small() else (grid.block, chunk)
            calls = -(-(first % block + shares) // chunk)
            return int(calls.sum()) * (chunk + price)

        largest = int(shares.max(initial=1))
        fewest = -(-largest // most)
        return min([most, *(-(-largest // n) for n in range(fewest, fewest + 8))], key=work)
