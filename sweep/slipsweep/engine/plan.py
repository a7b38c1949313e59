"""How a sweep is cut up. It depends on the study alone, so every run cuts it the same way."""

from dataclasses import dataclass

from slipsweep.model.row import cost
from slipsweep.space.grid import Grid
from slipsweep.study.study import Study

# For the cheapest rows. A chunk's results stay in the processor's cache until they are written.
CHUNK_ROWS = 1 << 17
PART_ROWS = 1 << 20


@dataclass(frozen=True)
class Plan:
    """A chunk is solved in one call. A part, a number of chunks, is one file."""

    grid: Grid
    rows: int
    chunk_rows: int
    part_rows: int

    @property
    def parts(self) -> int:
        return -(-self.rows // self.part_rows)

    def part(self, index: int) -> range:
        return range(index * self.part_rows, min((index + 1) * self.part_rows, self.rows))


def _width(study: Study) -> int:
    return -(-len(study.columns) // 16)


def chunk_target(study: Study) -> int:
    return max(CHUNK_ROWS // max(cost(study), _width(study)), 1)


def plan_of(study: Study) -> Plan:
    target = chunk_target(study)
    grid = Grid(study, target)
    chunk = grid.block * min(target // grid.block, grid.blocks)
    # A part takes a few seconds at most, so that little is lost when a run is stopped.
    part = min(PART_ROWS // _width(study), 64 * PART_ROWS // cost(study))
    return Plan(grid, study.rows, chunk, chunk * max(part // chunk, 1))
