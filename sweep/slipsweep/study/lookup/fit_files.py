"""The files of a fit's folder, read as any user's files are. docs/calibration.md describes them."""

import hashlib
import json
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from pydantic import BaseModel

from slipsweep.errors import StudyError
from slipsweep.tables.records import MAX_BYTES
from slipsweep.text import read_bytes

MARK = "_fit.json"
_OTHERS = {
    "_manifest.json": "holds a sweep, not a fit. Name the folder that slipsweep fit -o wrote.",
    "_connector.json": "holds a connector's tests, not a fit. Give a lognormal with the mean and "
    "cov of its series, or fit a law to the records with slipsweep fit.",
}


class _Mark(BaseModel):
    units: dict[str, str]
    # Earlier releases wrote neither.
    unknowns: dict[str, str] | None = None
    draws: str = "none"
    member: bool = False  # of a joint fit


class GroupValue(NamedTuple):
    """Of one unknown in one group. The value is NaN if the fit gives none."""

    value: float
    status: str


def is_fit(path: Path) -> bool:
    try:
        return (path / MARK).is_file()
    except OSError:
        return False


def why_no_fit(path: Path) -> str:
    try:
        for text in (text for mark, text in _OTHERS.items() if (path / mark).is_file()):
            return f"{path} {text}"
        found = "holds no fit" if path.is_dir() else "is a file" if path.exists() else "is missing"
    except OSError as error:
        found = f"cannot be read ({error.strerror})"
    return (
        f"{path} {found}. Name the folder that slipsweep fit -o wrote, from the study file's own "
        "folder."
    )


class FitFiles:
    def __init__(self, path: Path) -> None:
        self.path = path
        with self.reading(MARK):
            self.mark = _Mark.model_validate(json.loads(self._bytes(MARK)))
        if self.mark.member:
            raise StudyError(f"{path} holds one study of a joint fit. Name the folder above it.")
        self.findings: dict[str, dict[str, GroupValue]] = {}  # by unknown, then by group
        with self.reading("estimates.parquet"):
            table = self._table("estimates.parquet")
            self._joint = "study" in table.column_names
            texts = (table[key].to_pylist() for key in ("parameter", "group", "status"))
            for name, group, status, value in zip(*texts, _numbers(table, "value"), strict=True):
                self.findings.setdefault(str(name), {})[str(group)] = GroupValue(value, str(status))

    @contextmanager
    def reading(self, file: str) -> Iterator[None]:
        try:
            yield
        except (ValueError, KeyError, OSError, RecursionError, pa.ArrowException):
            fault = "damaged" if (self.path / file).exists() else "missing"
            raise StudyError(
                f"{self.path / file} is {fault}. Run the fit again with --overwrite."
            ) from None

    def _bytes(self, file: str) -> bytes:
        return read_bytes(self.path / file, 16 * MAX_BYTES)

    def _table(self, file: str) -> pa.Table:
        return pq.ParquetFile(pa.BufferReader(self._bytes(file))).read(use_threads=False)

    @cached_property
    def identity(self) -> str:
        """By content, since one fit has many paths."""
        digest = hashlib.sha256()
        for file in ("estimates.parquet", "draws.parquet"):
            with self.reading(file):
                digest.update(self._bytes(file) if (self.path / file).is_file() else b"")
        return digest.hexdigest()[:32]

    def kind(self, name: str) -> str:
        if self.mark.unknowns is None:
            values = [x.value for x in self.findings[name].values()]
            return "each" if len(np.unique(values)) > 1 else "one"
        with self.reading(MARK):
            return self.mark.unknowns[name]

    def specimens(self, name: str) -> dict[str, GroupValue]:
        """The ungrouped studies of a joint fit are a group, but no specimen."""
        return {g: x for g, x in self.findings[name].items() if not (self._joint and g == "all")}

    def si_unit(self, name: str) -> str:
        with self.reading("specimens.parquet"):
            about = self._table("specimens.parquet").schema.field(name).metadata or {}
            return str(about.get(b"unit", b"").decode())

    @cached_property
    def _draws(self) -> tuple[pa.Table, np.ndarray]:
        table = self._table("draws.parquet")
        groups = np.array(table["group"].to_pylist(), str)
        if len(set(np.unique(groups, return_counts=True)[1])) != 1:
            raise ValueError("its groups differ in length")
        return table, groups

    def draws(self, column: str, group: str | None = None) -> np.ndarray | None:
        """Of that group, or else of the first that has any. None if there are none."""
        if self.mark.draws == "none":
            raise StudyError(
                f"the fit in {self.path} has no draws. Run it again with --draws --overwrite."
            )
        with self.reading("draws.parquet"):
            table, groups = self._draws
            values = _numbers(table, column)
            known = ~np.isnan(values)
            found = values[groups == (groups[known.argmax()] if group is None else group)]
            if np.isnan(found).all():
                return None
            if not np.isfinite(found).all():
                raise ValueError("some draws are missing")
            return found


def _numbers(table: pa.Table, column: str) -> np.ndarray:
    return np.asarray(table[column].cast(pa.float64()).to_numpy(), float)
