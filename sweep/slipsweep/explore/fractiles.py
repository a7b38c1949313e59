"""A sampled sweep as one line for each design, with each output's fractile over its samples.

The sample changes fastest, so a design is a run of consecutive rows.
"""

import shutil
import tempfile
import weakref
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial
from numbers import Real
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from slipsweep.activity import doing
from slipsweep.errors import StudyError, located, quoted, warn
from slipsweep.explore.selection import streamed_fractile
from slipsweep.store.columns import STATUSES, as_numbers, schema_of
from slipsweep.store.folder import Folder, Receipt
from slipsweep.store.lists import as_lists, as_matrix
from slipsweep.store.results import Results
from slipsweep.study.outputs.checks import GOVERNS, WORST

MOST_HELD = 1 << 23  # numbers of one design. A larger one is read several times over.


def at_fractile(results: Results, fractile: float | None) -> Results:
    return results if fractile is None else Designs(results, fractile)


def draws_warning(results: Results) -> str:
    """Why a front of these rows would mislead; empty if it would not."""
    if isinstance(results, Designs) or "sampling.count" not in results.manifest.meaning:
        return ""
    return (
        "the rows of a sampled study are draws, not designs, so the front holds the luckiest "
        "draws. To compare designs, add --fractile 0.95 (in Python, fractile=0.95), or 0.05 "
        "where higher is better."
    )


class _Scratch(Folder):
    """A folder whose parts lie in temporary files, for as long as this lives."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self._parts = Path(tempfile.mkdtemp(prefix="slipsweep-"))
        weakref.finalize(self, shutil.rmtree, self._parts, ignore_errors=True)

    def part_file(self, index: int) -> Path:
        return self._parts / super().part_file(index).name


class Designs(Results):
    """Reads as any results do. A design's `row` is that of its first draw.

    A drawn parameter has no one value in a design, and so no column. A design with a failed draw
    has no outputs and that draw's status: the draws that are left would flatter it.
    """

    def __init__(self, draws: Results, fractile: float) -> None:
        with located("fractile", draws.folder.path):
            self.fractile, self.samples = _checked(fractile), _samples(draws)
        study, self._draws = draws.study, draws
        self.study, self.manifest, self.complete = study, draws.manifest, draws.complete
        self.strangers, self.damaged, self.missing = draws.strangers, draws.damaged, draws.missing
        self._results = [name for name in study.results if name not in study.texts]
        variates = set(study.variates)
        drawn = {n for n in study.varying if n not in self._results and study.uses([n]) & variates}
        self.columns = [name for name in draws.columns if name not in drawn]
        self.absent = dict.fromkeys(
            drawn,
            "is drawn, so a design has no one value of it. Leave it out, or make it an output to "
            "get its fractile.",
        )
        self.folder, self.receipts, self._filters = _Scratch(draws.folder.path), {}, {}
        whole = schema_of(study)
        self._schema = pa.schema([whole.field(name) for name in self.columns])
        self._write()
        if failed := self.stored - self.counts["ok"]:
            warn(
                f"{self.folder.path}: {failed:,} of {self.stored:,} designs have draws that "
                "failed, and so no fractiles. Their status says how. Narrow the distributions, "
                "or take those designs as failing."
            )

    @doing("comparing rows")
    def _write(self) -> None:
        small = self.samples * self.curves.cells(self.columns) <= MOST_HELD
        if not small and self.curves:
            raise StudyError(
                f"a design's draws hold over {MOST_HELD:,} numbers, too many for fractiles of "
                "curves. Run it with fewer samples or points.",
                "fractile",
                self.folder.path,
            )
        # Each part's lines are fewer than its rows, so the manifest's parts have room for them.
        for index, lines in self._held() if small else self._streamed():
            pq.write_table(lines, self.folder.part_file(index))
            counts = dict(Counter(lines["status"].to_pylist()))
            self.receipts[index] = Receipt(size=0, checksum="", stored=len(lines), counts=counts)

    def _held(self) -> Iterator[tuple[int, pa.Table]]:
        """The designs that end in each part. The rows of the next wait for their rest."""
        waiting = self._schema.empty_table()
        for index in self._draws.receipts:
            part = self._draws.part(index, self.columns).cast(self._schema)
            table = pa.concat_tables([waiting, part])
            designs = table["row"].to_numpy() // self.samples
            ended = np.searchsorted(designs, self.manifest.part(index).stop // self.samples)
            table, waiting = table.slice(0, ended), table.slice(ended)
            numbers, counts = np.unique(designs[:ended], return_counts=True)
            if not (whole := counts == self.samples).all():
                for design, count in zip(numbers[~whole], counts[~whole], strict=True):
                    self._refuse_if_filtered(int(design), int(count))
                table = table.filter(np.repeat(whole, counts))
            if len(table):
                yield index, self._reduced(table)

    def _reduced(self, table: pa.Table) -> pa.Table:
        def by_design(name: str) -> np.ndarray:
            shape = self.curves.stored_shape(name)
            own = as_matrix(table[name], *shape) if shape else as_numbers({}, name, table[name])
            return own.reshape(-1, self.samples, *shape)

        codes = by_design("status")
        counts = np.array([(codes == code).sum(axis=1) for code in range(len(STATUSES))])
        found = {n: np.quantile(by_design(n), self.fractile, axis=1) for n in self._results}
        return self._lines(table.take(np.arange(0, len(table), self.samples)), found, counts)

    def _streamed(self) -> Iterator[tuple[int, pa.Table]]:
        """As `_held`, for designs too large to hold."""
        lines: dict[int, list[pa.Table]] = {}
        for design in range(self.manifest.rows // self.samples):
            counts = np.zeros(len(STATUSES), int)
            for codes in self._column(design, "status"):
                counts += np.bincount(codes.astype(int), minlength=len(counts))
            if (count := int(counts.sum())) < self.samples:
                self._refuse_if_filtered(design, count)
                continue
            found = {name: np.array([np.nan]) for name in self._results}
            for name in found if counts[0] == count else ():
                read = partial(self._column, design, name)
                found[name][0] = streamed_fractile(read, count, self.fractile)
            first = next(self._pieces(design, self.columns)).take([0])
            line = self._lines(first, found, counts[:, None])
            lines.setdefault(self._parts(design)[-1], []).append(line)
        return ((index, pa.concat_tables(tables)) for index, tables in lines.items())

    def _parts(self, design: int) -> range:
        first, size = design * self.samples, self.manifest.part_rows
        return range(first // size, (first + self.samples - 1) // size + 1)

    def _pieces(self, design: int, columns: Sequence[str]) -> Iterator[pa.Table]:
        for index in filter(self._draws.receipts.__contains__, self._parts(design)):
            table = self._draws.part(index, list(dict.fromkeys(["row", *columns])))
            yield table.filter(table["row"].to_numpy() // self.samples == design)

    def _column(self, design: int, name: str) -> Iterator[np.ndarray]:
        return (as_numbers({}, name, table[name]) for table in self._pieces(design, [name]))

    def _lines(self, first: pa.Table, found: dict[str, np.ndarray], counts: np.ndarray) -> pa.Table:
        """From each design's first row, its fractiles, and its counts [status, design]."""
        failed = counts[0] < self.samples
        codes = np.where(failed, 1 + counts[1:].argmax(axis=0), 0)
        columns = {name: first[name] for name in self.columns}
        for name, x in found.items():
            own = np.where(failed, np.nan, x.T).T
            columns[name] = as_lists(own) if x.ndim > 1 else pa.array(own, mask=np.isnan(own))
        if checks := list(self.study.checks):  # That whose own fractile is highest.
            each = np.nan_to_num([found[name] for name in checks], nan=-np.inf)
            none = failed | np.isnan(found[WORST])  # A layup may have no check.
            columns[GOVERNS] = pa.array(checks).take(pa.array(each.argmax(axis=0), mask=none))
        columns["status"] = pa.array(STATUSES).take(codes)
        return pa.table(columns, schema=self._schema)

    def _refuse_if_filtered(self, design: int, count: int) -> None:
        """A design that lacks draws only since its run is not finished is just left out."""
        if count and all(index in self._draws.receipts for index in self._parts(design)):
            raise StudyError(
                f"the study's [filter] kept only {count:,} of a design's {self.samples:,} draws, "
                "whose fractile would not be the design's. Run it without [filter], and choose "
                "among the designs afterwards with --filter.",
                "fractile",
                self.folder.path,
            )


def _checked(fractile: object) -> float:
    if isinstance(fractile, bool) or not isinstance(fractile, Real) or not 0 < float(fractile) < 1:
        raise StudyError(f"{quoted(fractile)} is not a share between 0 and 1. For 5 %, write 0.05.")
    return float(fractile)


def _samples(draws: Results) -> int:
    if "sampling.count" not in draws.manifest.meaning:
        raise StudyError(
            "the study is not sampled, so each row is a design already. Leave this out, or give a "
            "parameter a distribution and add [sampling]."
        )
    return int(draws.manifest.meaning["sampling.count"])
