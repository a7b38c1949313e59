"""What a study takes from a fit, and the copy of it that the study's results keep."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, TypeAdapter, model_validator

from slipsweep.errors import StudyError, warn
from slipsweep.study.keys import schema
from slipsweep.tables.records import MAX_BYTES
from slipsweep.text import read_bytes

DRAWS_COPY = "_draws.json"
DRAWN_BY = "~fit_"  # how the formula of such a parameter starts
FEWEST_DRAWS, FEWEST_SPECIMENS = 100, 3


class Extract(BaseModel):
    """All that one parameter needs of a fit, in SI.

    By its kind, it is "shared": the one value of the whole fit; "own": a group's value, or a fitted
    series' mean; "series": a new specimen of such a series, whose mean is then in `draws`; or
    "each": by Student's t from `specimens`. The last has `draws` only beside a shared one, and they
    are of the specimens' mean logarithm.
    """

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, defer_build=True)

    folder: str  # as it was written, as are the next two
    group: str | None
    mean: bool
    fit: str  # a digest of the fit's files, by which those that are drawn together are known
    unit: str
    shown: str
    doubts: list[str]
    kind: Literal["shared", "own", "series", "each"]
    draws: list[float] = []
    cov: list[Annotated[float, Field(ge=0)]] = []
    specimens: dict[str, Annotated[float, Field(gt=0)]] = {}

    @model_validator(mode="after")
    def _whole(self) -> Self:
        whole = len(self.draws) >= FEWEST_DRAWS or (self.kind == "each" and not self.draws)
        if self.kind == "series":
            whole = whole and len(self.cov) == len(self.draws) and min(self.draws) > 0
        if not whole:
            raise ValueError("its draws are not whole")
        return self

    def answers(self, table: schema.FromFit) -> bool:
        same = os.path.normpath(self.folder) == os.path.normpath(table.folder)
        return same and (self.group, self.mean) == (table.group_name, table.mean)


def extracts_as_copy(extracts: Mapping[str, Extract]) -> bytes:
    return TypeAdapter(dict[str, Extract]).dump_json(dict(extracts))


def read_extracts(folder: Path) -> dict[str, Extract]:
    """By the parameters' names."""
    content = read_bytes(folder / DRAWS_COPY, 4 * MAX_BYTES)
    try:
        return TypeAdapter(dict[str, Extract]).validate_json(content)
    except ValueError:
        raise StudyError("cannot be understood.", file=folder / DRAWS_COPY) from None


_results: ContextVar[tuple[Path, bool] | None] = ContextVar("results", default=None)


@contextmanager
def running_into(results: Path, overwrite: bool) -> Iterator[None]:
    """For a study that is read within, the copy in `results` stands in for a fit that is gone."""
    token = _results.set((results, overwrite))
    try:
        yield
    finally:
        _results.reset(token)


def stand_in(name: str, table: schema.FromFit) -> Extract | None:
    results, overwrite = _results.get() or (None, False)
    if results is None or not (results / DRAWS_COPY).is_file():
        return None
    try:
        found = read_extracts(results).get(name)
    except StudyError as error:
        raise StudyError(
            f"{table.folder} holds no fit, and its copy {error} Bring the fit back, or fit again."
        ) from None
    if found and not found.answers(table):
        raise StudyError(
            f"{table.folder} holds no fit, and the copy in {results} was taken with another "
            f"folder, group or mean. Check them against {results / '_study.toml'}."
        )
    if found and overwrite:  # Otherwise the manifest shows that the run goes on as it began.
        warn(f"{table.folder} holds no fit, so {name} is drawn from the copy in {results}.")
    return found
