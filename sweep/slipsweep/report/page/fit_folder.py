"""Read back what a fit wrote."""

import json
import warnings
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from pydantic import BaseModel

from slipsweep.errors import StudyError, StudyWarning, located
from slipsweep.formulas.units import parse_unit
from slipsweep.store.folder import FIT_MARK, MEMBER, require_known_format
from slipsweep.study.along import along_unknowns
from slipsweep.study.from_file import MAX_BYTES, parse
from slipsweep.study.lookup.shelf import read_copy
from slipsweep.study.parameters.kinds import Derived
from slipsweep.study.study import Study
from slipsweep.text import decode, read_bytes

# As in fitting/reporting/files.py, which cannot be imported without JAX.
_COLUMNS = {
    "estimates": "group parameter value stderr low high status message",
    "correlations": "group parameter other correlation",
    "residuals": "group line against x output measured fitted residual",
    "goodness": "group output readings rms r_squared degrees_of_freedom chi_square p_value",
    "_curves": "group output x fitted",
}
_REMEDY = "Run the fit again with --overwrite."


class FitMark(BaseModel):
    format: int = 1
    study: str
    data: str
    units: dict[str, str]
    versions: dict[str, str]
    studies: list[str] = []  # of a joint fit
    unknowns: dict[str, str] = {}
    draws: str = "none"


@dataclass(frozen=True)
class StoredFit:
    about: FitMark
    study: Study
    tables: dict[str, pd.DataFrame]


def read_members(path: Path) -> dict[str, StoredFit]:
    """The studies of a joint fit by name, or the one study under no name."""
    names = enumerate(read_mark(path).studies, 1)
    return {name: read_fit(path / f"{MEMBER}{i}") for i, name in names} or {"": read_fit(path)}


def optional_table(path: Path, name: str, columns: str) -> pd.DataFrame:
    """With any other columns that it has. Folders of earlier releases lack these."""
    if not (file := path / f"{name}.parquet").exists():
        return pd.DataFrame(columns=columns.split())
    return _table(file, columns.split(), whole=True)


def read_fit(path: Path) -> StoredFit:
    about = read_mark(path)
    with located(file=path / "_study.toml"), warnings.catch_warnings():
        warnings.simplefilter("ignore", StudyWarning)  # They were given when it ran.
        text = decode(read_bytes(path / "_study.toml", 4 * MAX_BYTES))
        study = parse(text, Path(about.study), None, read_copy(path) if about.format > 1 else None)
    # The readings' own file is not kept, and it may be what gave their units.
    with located(file=path / FIT_MARK):
        units = {name: parse_unit(text) for name, text in about.units.items() if text}
    study = replace(study, written=study.written | units, units=[*study.units, *units.values()])
    wanted = {name: text.split() for name, text in _COLUMNS.items()}
    wanted["readings"] = [n for n in study.varying if not isinstance(study.parameters[n], Derived)]
    if (path / "series.parquet").exists():
        wanted["series"] = "parameter count mean sd cov low high".split()
    if (path / "gauges.parquet").exists():
        wanted["gauges"] = "group output zero gain scatter status message".split()
    if along_unknowns(study):
        wanted["profiles"] = "group parameter from to value low high".split()
    tables = {name: _table(path / f"{name}.parquet", columns) for name, columns in wanted.items()}
    return StoredFit(about, study, tables)


def read_mark(path: Path) -> FitMark:
    content = read_bytes(file := path / FIT_MARK, MAX_BYTES)
    try:
        raw = json.loads(content)
        require_known_format(raw.get("format"), file.parent)
        return FitMark.model_validate(raw)
    except StudyError:
        raise
    except (ValueError, AttributeError, RecursionError):
        raise StudyError(f"is damaged. {_REMEDY}", file=file) from None


def _table(file: Path, columns: list[str], whole: bool = False) -> pd.DataFrame:
    try:
        with pq.ParquetFile(file) as stored:
            chosen = (table := stored.read()).select(columns)
            frame: pd.DataFrame = (table if whole else chosen).to_pandas()
    except (OSError, KeyError, pa.ArrowException):
        raise StudyError(f"is missing or damaged. {_REMEDY}", file=file) from None
    return frame
