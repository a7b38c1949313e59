"""Write the tables of a series into a folder, and name its pictures."""

import json
import os
import re
import unicodedata
from collections.abc import Mapping, Sequence
from pathlib import Path

from slipsweep.errors import StudyError
from slipsweep.pushout.measures import UNITS
from slipsweep.pushout.result import Connector
from slipsweep.store.folder import CONNECTOR_MARK, FIT_MARK, Folder
from slipsweep.store.frames import write_frame
from slipsweep.store.guard import holds_ours

TABLES = ("specimens.parquet", "series.parquet")


def check_folder(path: Path, overwrite: bool, sources: Sequence[Path]) -> None:
    if Folder(path).manifest_file.exists() or (path / FIT_MARK).exists():
        raise StudyError("holds a sweep or a fit. Choose another folder.", file=path)
    if (path / CONNECTOR_MARK).exists() and not overwrite:
        raise StudyError("holds earlier results. Add --overwrite to replace them.", file=path)
    holds_ours(path, CONNECTOR_MARK, overwrite)
    for source in sources:
        if source.resolve() in [(path / name).resolve() for name in TABLES]:
            raise StudyError("would be written over. Choose another folder.", file=source)


def write_tables(found: Connector, path: Path, options: Mapping[str, object]) -> list[Path]:
    """Gives the file for each specimen's picture. Those of an earlier series are removed."""
    names = found.specimens["group"]
    # The number keeps apart names that differ only in case, or in signs that no file may have.
    pictures = [
        f"{i:0{len(str(len(names)))}}-{_as_file_name(name)}.png" for i, name in enumerate(names, 1)
    ]
    path.mkdir(parents=True, exist_ok=True)
    earlier = _earlier_pictures(path)
    for file in path.glob("*.png"):
        if unicodedata.normalize("NFC", file.name) in earlier:
            file.unlink()
    (path / CONNECTOR_MARK).write_text(json.dumps({**options, "pictures": pictures}, indent=2))
    write_frame(found.specimens, path / TABLES[0], UNITS)
    write_frame(found.series, path / TABLES[1], UNITS)
    return [path / name for name in pictures]


def _as_file_name(name: str) -> str:
    """Letters of any script stay, with their accents."""
    signs = unicodedata.normalize("NFC", name)
    kept = "".join(c if unicodedata.category(c)[0] in "LMN" or c in "_-" else " " for c in signs)
    try:
        os.fsencode(kept)
    except UnicodeError:  # The system's file names have no such letters.
        kept = re.sub(r"[^ -~]", " ", kept)
    return re.sub(" +", "_", kept)[:60]


def _earlier_pictures(path: Path) -> set[str]:
    try:
        return set(json.loads((path / CONNECTOR_MARK).read_text())["pictures"])
    except (OSError, ValueError, KeyError, TypeError):
        return set()
