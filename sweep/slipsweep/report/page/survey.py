"""One pass over a sweep's ok rows: exact extremes, and a sample small enough to draw."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from slipsweep.store.columns import as_numbers
from slipsweep.store.results import Results

MOST_ROWS = 1_000_000
MOST_VALUES = 12_000_000
SEED = 0


@dataclass(frozen=True)
class Survey:
    count: int  # of the stored ok rows
    ranges: dict[str, tuple[float, float]]  # over all of them; NaN for a column of nulls
    rows: np.ndarray  # the numbers of the sampled rows
    sample: dict[str, np.ndarray]  # with an index for each name

    @property
    def basis(self) -> str:
        """What the pictures are drawn from."""
        if self.count == 1:
            return "the one stored ok row"
        if len(self.rows) == self.count:
            return f"all {self.count:,} stored ok rows"
        return (
            f"a random sample (seed {SEED}) of {len(self.rows):,} "
            f"of the {self.count:,} stored ok rows"
        )

    def varies(self, name: str) -> bool:
        """Whether the sample shows more than rounding."""
        values = self.sample[name]
        low, high = float(np.fmin.reduce(values)), float(np.fmax.reduce(values))
        return high - low > 1e-10 * max(abs(low), abs(high), 1e-280)


def survey(results: Results) -> Survey:
    names = results.study.numbers(results.columns[1:-1])
    # With a filter only ok rows are stored, and without one all are.
    counts = {i: min(r.stored, r.counts.get("ok", 0)) for i, r in results.receipts.items()}
    total = sum(counts.values())
    size = min(total, MOST_ROWS, MOST_VALUES // max(len(names), 1))
    rows, sample = np.empty(size, np.int64), {name: np.empty(size) for name in names}
    ranges = dict.fromkeys(names, (np.nan, np.nan))
    random, seen = np.random.default_rng(SEED), 0
    for index, count in counts.items():
        if not count:
            continue
        # Each part gives its share at random: every nth row would fall in step with the grid.
        place = slice(seen * size // total, (seen + count) * size // total)
        chosen = np.sort(random.choice(count, place.stop - place.start, replace=False))
        seen += count
        with pq.ParquetFile(results.folder.part_file(index)) as file:
            ok: slice | np.ndarray = slice(None)
            if count < results.receipts[index].stored:
                ok = pc.equal(file.read(["status"])["status"], "ok").to_numpy()
            rows[place] = _column(file, "row").to_numpy()[ok][chosen]
            for name in names:
                values = as_numbers(results.texts, name, _column(file, name))[ok]
                low, high = ranges[name]
                sample[name][place] = values[chosen]
                ranges[name] = (
                    float(np.fmin.reduce(values, initial=low)),
                    float(np.fmax.reduce(values, initial=high)),
                )
    return Survey(total, ranges, rows, sample)


def _column(file: pq.ParquetFile, name: str) -> pa.ChunkedArray:
    return file.read([name], use_threads=False)[name]
