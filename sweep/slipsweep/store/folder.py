"""The files of a results folder. docs/results.md describes the format."""

import errno
import json
import mmap
import os
import re
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib.metadata import version
from pathlib import Path

import xxhash
from pydantic import BaseModel, PositiveInt

from slipsweep import __version__
from slipsweep.errors import StudyError
from slipsweep.store.guard import is_hidden
from slipsweep.study.lookup.extracts import DRAWN_BY, DRAWS_COPY
from slipsweep.study.lookup.shelf import COPY
from slipsweep.study.study import Study

FORMAT = 3  # the newest
FIT_MARK = "_fit.json"  # marks a folder that holds a fit
MEMBER = "study-"  # with its number, the folder of one study within a joint fit
CONNECTOR_MARK = "_connector.json"
_PART = re.compile(r"part-(\d{9})\.parquet")


class Manifest(BaseModel):
    format: int = 1
    study: str
    meaning: dict[str, str]
    rows: PositiveInt
    part_rows: PositiveInt
    data_file: str | None = None
    versions: dict[str, str]
    device: str

    @property
    def precision(self) -> str:
        return self.meaning.get("precision", "float64")

    @property
    def draws_from_fit(self) -> bool:
        return any(text.startswith(DRAWN_BY) for text in self.meaning.values())

    @property
    def parts(self) -> int:
        return -(-self.rows // self.part_rows)

    def part(self, index: int) -> range:
        return range(index * self.part_rows, min((index + 1) * self.part_rows, self.rows))


class Receipt(BaseModel):
    """Written after its part. A part with no receipt that matches it does not count."""

    size: int
    checksum: str
    stored: int
    counts: dict[str, int]


def format_of(study: Study) -> int:
    """The oldest that can hold its results, so that older releases open what they are able to."""
    lists = study.curves or any(source.columns for source in study.measured.values())
    if lists or study.checks or study.aim or study.layups or study.extracts:
        return 3
    return 2 if study.texts or study.catalogues else 1


def versions() -> dict[str, str]:
    others = ("jax", "jaxlib", "numpy", "pyarrow")
    return {"slipsweep": __version__} | {name: version(name) for name in others}


def require_known_format(stored: object, path: Path) -> None:
    if isinstance(stored, int) and stored > FORMAT:
        raise StudyError(
            f"is in format {stored}, which is newer than this slipsweep's {FORMAT}. "
            "Upgrade slipsweep.",
            file=path,
        )


def checksum(file: Path) -> str:
    # Mapped, so that it is one call and the other threads are not held up for Python's lock.
    with file.open("rb") as stream, mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ) as data:
        return str(xxhash.xxh3_64_hexdigest(data))


def force_to_disk(path: Path) -> None:
    """A file's content, or a folder's list of names, where the system is able to."""
    # Windows opens no folder, and syncs only a file that is open for writing.
    with suppress(PermissionError):
        handle = os.open(path, os.O_RDONLY if path.is_dir() else os.O_RDWR)
        try:
            os.fsync(handle)
        except OSError as error:
            if error.errno not in (errno.EINVAL, errno.ENOSYS, errno.ENOTSUP, errno.EBADF):
                raise
        finally:
            os.close(handle)


class Folder:
    def __init__(self, path: Path) -> None:
        self.path, self.data = path, path / "data"
        self.manifest_file, self.study_file = path / "_manifest.json", path / "_study.toml"
        self.catalogues_file, self.draws_file = path / COPY, path / DRAWS_COPY
        self.receipts, self.work = path / "_receipts", path / "_work"

    def part_file(self, index: int) -> Path:
        return self.data / f"part-{index:09d}.parquet"

    def receipt_file(self, index: int) -> Path:
        return self.receipts / f"part-{index:09d}.json"

    def in_data(self) -> tuple[list[int], list[str]]:
        """The parts in `data`, and the names of other files that readers would take."""
        names = sorted(file.name for file in self.data.iterdir()) if self.data.is_dir() else []
        parts = [int(match[1]) for name in names if (match := _PART.fullmatch(name))]
        return parts, [name for name in names if not (_PART.fullmatch(name) or is_hidden(name))]

    def manifest(self) -> Manifest:
        try:
            raw = json.loads(self.manifest_file.read_bytes())
            require_known_format(raw.get("format"), self.path)
            found = Manifest.model_validate(raw)
            if found.data_file and not re.fullmatch(r"_data(\.\w+)?", found.data_file):
                raise ValueError(found.data_file)
            return found
        except StudyError:
            raise
        except OSError:
            raise StudyError("holds no sweep. Check the path.", file=self.path) from None
        except (ValueError, AttributeError, RecursionError):
            raise DamagedError(
                "is damaged. Run the study again with --overwrite.", file=self.manifest_file
            ) from None

    def receipt(self, index: int, thorough: bool) -> Receipt | None:
        """The receipt, if the part matches its size and, if `thorough`, its checksum."""
        try:
            found = Receipt.model_validate_json(self.receipt_file(index).read_bytes())
            whole = self.part_file(index).stat().st_size == found.size
            whole = whole and (not thorough or checksum(self.part_file(index)) == found.checksum)
        except (OSError, ValueError):
            return None
        return found if whole else None

    def remove_part(self, index: int) -> None:
        self.receipt_file(index).unlink(missing_ok=True)
        self.part_file(index).unlink(missing_ok=True)

    @contextmanager
    def replacing(self, target: Path, owner: str) -> Iterator[Path]:
        """A scratch file that becomes `target` only once it is whole."""
        scratch = self.work / f"{owner}.{uuid.uuid4().hex}.tmp"
        try:
            yield scratch
            scratch.replace(target)
        finally:
            scratch.unlink(missing_ok=True)

    def put(self, target: Path, content: bytes, owner: str) -> None:
        """Write a file that cannot be computed again, so that it survives a power cut."""
        with self.replacing(target, owner) as scratch:
            scratch.write_bytes(content)
            force_to_disk(scratch)
        force_to_disk(target.parent)

    def put_receipt(self, index: int, receipt: Receipt, owner: str) -> None:
        """Not forced to disk, which would slow a sweep: a lost receipt costs only its part."""
        with self.replacing(self.receipt_file(index), owner) as scratch:
            scratch.write_bytes(receipt.model_dump_json().encode())


class DamagedError(StudyError):
    """A manifest, or a copy of the study, that cannot be understood."""
