"""Open stored results, and stream their rows."""

import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from slipsweep.errors import StudyError, located, quoted, warn
from slipsweep.formulas.arithmetic import evaluate
from slipsweep.formulas.dimensions import PURE
from slipsweep.formulas.extents import curves_of, require_curves
from slipsweep.formulas.inference import infer
from slipsweep.formulas.parsing import Expression, names, parse_value
from slipsweep.formulas.plain_numbers import Sense
from slipsweep.store.columns import STATUSES, as_numbers, schema_of
from slipsweep.store.copies import stored_study
from slipsweep.store.folder import Folder, Receipt
from slipsweep.store.lists import as_matrix, lengthened, long_columns
from slipsweep.study.keys.checking import choose
from slipsweep.study.layups.absence import as_filter, warn_of_filter
from slipsweep.study.layups.rows import boxes_of
from slipsweep.study.lookup.catalogue import Attribute, Catalogue
from slipsweep.study.lookup.properties import asked, look_up
from slipsweep.study.outputs.curves import CurveLayout, crossing, require_number
from slipsweep.study.parameters.scope import require_names
from slipsweep.study.study import Study
from slipsweep.study.traps.in_formulas import senses, warn_of_formula
from slipsweep.study.truth import require_true

__all__ = ["Results", "stored_study"]

MOST_FILTERED = 1 << 22  # numbers at once

Chosen = tuple[Expression, dict[str, tuple[str, Attribute]]]


class Results:
    """The whole parts of a folder. `thorough` checks checksums, and not only sizes."""

    def __init__(self, path: Path, thorough: bool = True) -> None:
        self.folder = Folder(path)
        self.manifest = self.folder.manifest()
        present, self.strangers = self.folder.in_data()
        found = {i: self.folder.receipt(i, thorough) for i in present if i < self.manifest.parts}
        self.receipts: dict[int, Receipt] = {i: receipt for i, receipt in found.items() if receipt}
        self.damaged = [index for index in present if index not in self.receipts]
        self.missing = self.manifest.parts - len(found)
        self.complete = len(self.receipts) == self.manifest.parts
        self.columns = self.manifest.meaning["columns"].split(", ")
        self.absent: dict[str, str] = {}  # columns of the study that are not here, with the cause
        self._filters: dict[str, Chosen] = {}  # read once, so that they warn once

    @cached_property
    def study(self) -> Study:
        study = stored_study(self.folder)
        try:
            with warnings.catch_warnings(action="ignore"):
                require_true(study)
        except StudyError as error:
            warn(f"{self.folder.path} may hold wrong numbers. {error.field}: {error.message}")
        return study

    @property
    def texts(self) -> dict[str, Catalogue]:
        """The columns that hold names."""
        return self.study.texts if self.manifest.format > 1 else {}

    @property
    def curves(self) -> CurveLayout:
        return self.study.curves if self.manifest.format > 2 else CurveLayout()

    @property
    def counts(self) -> dict[str, int]:
        """Computed rows by status, whether or not a filter kept them."""
        total = sum((Counter(receipt.counts) for receipt in self.receipts.values()), Counter[str]())
        optimises = any(field.startswith("optimize.") for field in self.manifest.meaning)
        return {x: total[x] for x in STATUSES if x != "infeasible" or optimises}

    @property
    def stored(self) -> int:
        return sum(receipt.stored for receipt in self.receipts.values())

    def require_complete(self) -> "Results":
        if not self.complete:
            raise StudyError(
                f"is incomplete: of {self.manifest.parts} parts, {self.missing} are missing and "
                f"{len(self.damaged)} damaged. Run the same command again to finish it, or read "
                "what is there with slipsweep.read(dir, partial=True).",
                file=self.folder.path,
            )
        return self

    def check_columns(self, columns: Sequence[str], field: str) -> list[str]:
        self._require_present(columns, field)
        with located(file=self.folder.path):
            return [
                choose(name, self.columns, "a column", field) for name in dict.fromkeys(columns)
            ]

    def require_numbers(self, columns: Sequence[str], field: str) -> None:
        """Refuse those that hold lists."""
        for name in (name for name in columns if name in self.curves.along):
            raise StudyError(
                f"{quoted(name)} holds a list in each row, where one number is needed. Reduce it "
                f'in an output, such as "= highest({name}, {self.curves.along[name]})".',
                field,
                self.folder.path,
            )

    def _require_present(self, columns: Sequence[str], field: str) -> None:
        for name in (name for name in self.absent if name in columns):
            raise StudyError(f"{quoted(name)} {self.absent[name]}", field, self.folder.path)

    def part(self, index: int, columns: Sequence[str]) -> pa.Table:
        with pq.ParquetFile(self.folder.part_file(index)) as file:
            return file.read(list(columns))

    def tables(
        self, columns: Sequence[str] | None = None, keep: Any = None, long: str | None = None
    ) -> Iterator[pa.Table]:
        """Each part in row order, and at least one table.

        `keep` is a formula such as "= w < 10 [mm]", or filters as `pyarrow.parquet` takes them.
        With `long`, each point of that curve has a line, and a formula may choose among those.
        """
        columns = self.chosen(columns, long)
        formula, properties = self._formula(keep) if isinstance(keep, str) else (None, {})
        by_point = formula is not None and curves_of(formula, self.curves.along) == {long}
        if formula and not by_point:
            with located(file=self.folder.path):
                require_number(formula, self.curves.along, "filter")
        points = self.curves.points[long].steps if long else 0

        def shaped(table: pa.Table, passes: np.ndarray | None = None) -> Iterator[pa.Table]:
            return lengthened(table, points, passes) if long else iter([table])

        used = names(formula) & {*self.columns} if formula else set()
        used |= {owner for owner, _ in properties.values()}
        used |= {"row"} if formula and self.study.layups else set()
        needed = list(dict.fromkeys([*columns, *sorted(used)]))
        for index in self.receipts:
            if keep is not None and formula is None:
                file = self.folder.part_file(index)
                yield from shaped(pq.read_table(file, columns=columns, filters=keep))
                continue
            table = self.part(index, needed)
            if formula is None or not len(table):
                yield from shaped(table.select(columns))
                continue
            # A formula over several curves holds many numbers for each row.
            crossed = crossing(formula, self.curves.points, self.curves.along, "filter")
            step = max(MOST_FILTERED // crossed, 1) if crossed else len(table)
            for piece in (table.slice(i, step) for i in range(0, len(table), step)):
                values = {name: self._operand(name, piece[name]) for name in used}
                for name, (owner, column) in properties.items():
                    known = np.nan_to_num(values[owner]).astype(int)
                    values[name] = np.where(np.isnan(values[owner]), np.nan, column.values[known])
                passes = self._passes(formula, self.study.constants | values)
                if by_point:
                    yield from shaped(piece.select(columns), passes.reshape(points, -1).T)
                else:
                    kept = piece.filter(np.broadcast_to(passes, len(piece)))
                    yield from shaped(kept.select(columns))
        if not self.receipts:
            yield from shaped(schema_of(self.study).empty_table().select(columns))

    def _passes(self, formula: Expression, values: dict[str, Any]) -> Any:
        """Each layup has its own formula, without the outputs that it lacks."""
        found = np.abs(evaluate(formula, values)) > 0
        for box in (x for x in boxes_of(self.study) if x.layup.absent & names(formula)):
            own = np.abs(evaluate(as_filter(formula, box.layup.absent), values)) > 0
            found = np.where(box.holds(values["row"].astype(np.int64)), own, found)
        return found

    def chosen(self, columns: Sequence[str] | None, long: str | None = None) -> list[str]:
        """The columns that `tables` gives."""
        found = self.check_columns(self.columns if columns is None else columns, "columns")
        if long is None:
            return found
        with located(file=self.folder.path):
            found = long_columns(self.curves, long, found, columns is not None)
        return self.check_columns(found, "long")

    def _operand(self, name: str, column: pa.ChunkedArray) -> np.ndarray:
        """For a formula: the rows are the last axis, and each curve has its own before that."""
        if not (shape := self.curves.shape(name)):
            return as_numbers(self.texts, name, column)
        return as_matrix(column, shape[0]).T.reshape(*shape, len(column))

    def _formula(self, text: str) -> Chosen:
        """With what it asks of the columns that hold names."""
        if text in self._filters:
            return self._filters[text]
        texts = self.texts | {"status": Catalogue("status", STATUSES)}
        with located("filter", self.folder.path):
            formula = parse_value("=" + text.lstrip().removeprefix("="))
            found = {name: look_up(name, texts) for name in asked(formula, texts)}
            self._require_present(sorted(names(formula)), "filter")
            require_names(formula, [*self.columns[:-1], *self.study.constants, *found])
            require_curves(formula, self.curves.points)
            infer(formula, self.study.dimensions | {n: x.dimension for n, (_, x) in found.items()})
        known = {n: Sense(x.dimension.dimension) for n, (_, x) in found.items()}
        known |= senses(self.study) | {"row": Sense(PURE)}
        warn_of_formula(f"{self.folder.path}: filter", formula, known)
        warn_of_filter(self.study, formula, f"{self.folder.path}: filter")
        self._filters[text] = formula, found
        return formula, found
