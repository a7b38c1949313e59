"""Find the files that a name, a pattern or a list means, and pack them into one."""

import io
import os
import re
import zipfile
from collections.abc import Iterator, Sequence
from pathlib import Path, PurePath

from slipsweep.errors import StudyError, quoted
from slipsweep.tables.records import MAX_BYTES, MAX_UNPACKED, check_size
from slipsweep.text import read_bytes

_MARK = b"slipsweep data files"  # the comment that ends an archive of ours


def find_files(given: Path | Sequence[Path]) -> list[Path]:
    """Each file once, in name order. A file that exists is never taken for a pattern."""
    found: dict[str, Path] = {}
    for path in [given] if isinstance(given, Path) else given:
        for file in _matching(path):
            found.setdefault(os.path.normpath(file.absolute()), file)
    if not found:
        raise StudyError("names no file. Give at least one.", "data.file")
    return [found[key] for key in sorted(found)]


def _matching(path: Path) -> list[Path]:
    try:
        if path.exists():
            return [path]
        folder = next((parent for parent in path.parents if parent.is_dir()), None)
    except OSError:
        return [path]  # Reading it gives the cause.
    if folder is None:  # as on a drive that is not there
        return [path]
    pattern = str(path.relative_to(folder))
    if not set(pattern) & set("*?["):
        return [path]
    try:
        # Editors and Office leave hidden files beside those that are open.
        found = [x for x in folder.glob(pattern) if x.is_file() and x.name[0] not in ".~"]
    except (OSError, ValueError, NotImplementedError):
        found = []
    if not found:
        raise StudyError("matches no file. Check the pattern and the folder.", file=path)
    return found


def contents(files: Sequence[Path]) -> Iterator[tuple[Path, bytes]]:
    """Each file with its content, or those that were packed into it."""
    size = 0
    for file in files:
        data = read_bytes(file, 2 * MAX_UNPACKED if file.suffix == ".zip" else MAX_BYTES)
        if not is_packed(data):
            check_size(0, unpacked=(size := size + len(data)))
        yield from _unpacked(file, data) if is_packed(data) else [(file, data)]


def short_names(files: Sequence[Path]) -> list[str]:
    """The least that tells them apart: no folder and no ending, unless these are needed."""
    paths = _relative(files)
    for names in ([x.stem for x in paths], [x.with_suffix("").as_posix() for x in paths]):
        if len(set(names)) == len(files):
            return names
    return [path.as_posix() for path in paths]


def _relative(files: Sequence[Path]) -> list[PurePath]:
    return below_common([Path(os.path.normpath(file.absolute())) for file in files])


def below_common(files: Sequence[PurePath]) -> list[PurePath]:
    """Absolute paths, less the folder that they share. Where none is, each drive is a folder."""
    for folder in files[0].parents:
        if all(folder in file.parents for file in files):
            return [file.relative_to(folder) for file in files]
    return [type(x)(re.sub(r"\W+", "_", x.drive).strip("_"), *x.parts[1:]) for x in files]


def is_packed(data: bytes) -> bool:
    return data.startswith(b"PK") and data.endswith(_MARK)


def packed(files: Sequence[Path]) -> bytes:
    """A zip archive that reads as the files do. The same files give the same bytes."""
    found, buffer = list(contents(files)), io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.comment = _MARK
        for name, (_, data) in zip(_relative([x for x, _ in found]), found, strict=True):
            archive.writestr(zipfile.ZipInfo(name.as_posix()), data)
    return buffer.getvalue()


def _unpacked(file: Path, data: bytes) -> Iterator[tuple[Path, bytes]]:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            items = archive.infolist()
            if not items or any(item.compress_type != zipfile.ZIP_STORED for item in items):
                raise ValueError("it was changed")
            for item in items:
                yield file / item.filename, archive.read(item)
    except (zipfile.BadZipFile, ValueError, RuntimeError, EOFError, OSError) as error:
        raise StudyError(f"cannot be unpacked ({quoted(error)}). Restore it.", file=file) from None
