"""How a sweep is cut up. It depends on the study alone, so every run cuts it the same way.

A chunk is solved in one call. A part, a number of chunks, is one file.
"""

from slipsweep.model.row import cost
from slipsweep.space.grid import Grid
from slipsweep.study.study import Study

# For the cheapest rows. A chunk's results stay in the processor's cache until they are written.
CHUNK_ROWS = 1 << 17
PART_ROWS = 1 << 20
# A small sweep is still cut into this many parts where it can be, to share among cores and shards.
FEWEST_PARTS = 16


def _width(study: Study) -> int:
    return -(-len(study.columns) // 16)


def chunk_target(study: Study) -> int:
    return max(CHUNK_ROWS // max(cost(study), _width(study)), 1)


def chunk_of(study: Study, most: int) -> tuple[Grid, int]:
    """The grid, and the rows of a chunk: whole blocks, and no more than `most`."""
    grid = Grid(study, most)
    return grid, grid.block * min(most // grid.block, grid.blocks)


def part_rows(study: Study) -> int:
    chunk = chunk_of(study, chunk_target(study))[1]
    # A part takes a second or so at most, so that little is lost when a run is stopped.
    rows = min(
        PART_ROWS // _width(study), 64 * PART_ROWS // cost(study), study.rows // FEWEST_PARTS
    )
    return chunk * max(rows // chunk, 1)
