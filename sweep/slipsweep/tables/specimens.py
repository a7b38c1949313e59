"""Read one file or several as one table, and say which specimen each reading is of."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from slipsweep.errors import StudyError, located, quoted, warn
from slipsweep.tables.files import contents, find_files, short_names
from slipsweep.tables.joining import blocks_of, joined, only
from slipsweep.tables.records import BLOCK, FILE, GROUPS, Layout, Readings, Request, Wanted
from slipsweep.tables.selection import Choice, selected
from slipsweep.tables.to_readings import check_layout, read_file

_DETECT = Layout()


def read_readings(
    path: Path | Sequence[Path],
    wanted: Sequence[Wanted],
    group_by: str | int | None = None,
    layout: Layout = _DETECT,
    field: str = GROUPS,
    *,
    select: Mapping[str, Sequence[Choice]] | None = None,
    texts: Sequence[Wanted] = (),
) -> Readings:
    """The wanted columns of a table. Whatever is wrong or ambiguous raises StudyError.

    `path` may be a pattern or a list. `group_by` is a column, "_file" or "_block". Rows that are
    no readings, and specimens that are joined, are warned of. A missing reading is NaN, which
    the caller leaves out and counts.
    """
    check_layout(layout)
    choices = {f"data.select.{quoted(name)[1:-1]}": name for name in select or {}}
    worded = [*texts, *(Wanted(name, None, own) for own, name in choices.items())]
    worded += [] if group_by is None else [Wanted(group_by, None, field)]
    asked = Request(
        wanted,
        [want for want in worded if want.column not in (FILE, BLOCK)],
        any(want.column == BLOCK for want in worded),
    )
    sources = find_files(path)
    with located(file=describe(sources)):
        if not asked.columns:
            raise StudyError("has no column asked of it. Name one with `column`.")
        found = _read_all(sources, asked, layout)
        made = {w.field: _names(found, w.column) for w in worded if w.column in (FILE, BLOCK)}
        found = found._replace(texts={**found.texts, **made})
        if select:
            keep = np.all([selected(found.texts[f], select[n], f) for f, n in choices.items()], 0)
            if not keep.any():
                raise StudyError("no row meets all of these. Remove one.", "data.select")
            found = only(found, keep)
    if group_by is not None:
        found = found._replace(groups=found.texts[field])
    _say_joins(found, group_by)
    return found


def describe(files: Sequence[Path]) -> Path:
    """What a message calls these files."""
    return files[0] if len(files) == 1 else Path(f"{files[0]} to {files[-1].name}")


def _read_all(sources: Sequence[Path], asked: Request, layout: Layout) -> Readings:
    files, parts = [], []
    for file, data in contents(sources):
        with located(file=file):
            parts.append(read_file(file, data, asked, layout))
        files.append(file)
        for note in parts[-1].notes:
            warn(f"{file}: {note}")
    index = np.repeat(np.arange(len(parts)), [len(part.lines) for part in parts])
    found = joined(parts, [file.name for file in files])
    return found._replace(files=files, file=index if len(files) > 1 else None)


def _files_of(found: Readings) -> np.ndarray:
    return np.zeros(len(found.lines), int) if found.file is None else found.file


def _names(found: Readings, column: str | int) -> list[str]:
    names, files = short_names(found.files), _files_of(found).tolist()
    if column == FILE:
        return [names[file] for file in files]
    before = [f"{name}:" * (len(names) > 1) for name in names]
    blocks = blocks_of(found).tolist()
    return [f"{before[file]}{block + 1}" for file, block in zip(files, blocks, strict=True)]


def _say_joins(found: Readings, group_by: str | int | None) -> None:
    files = _files_of(found)
    if found.file is not None and group_by not in (FILE, BLOCK):
        where, count = describe(found.files), len(np.unique(files))
        if found.groups is None and count > 1:
            warn(
                f"{where}: {count} files are joined as one record. "
                'If each is a specimen, group by "_file".'
            )
        seen: dict[str, int] = {}
        for group, file in zip(found.groups or (), files.tolist(), strict=False):
            if group and seen.setdefault(group, file) != file:
                warn(
                    f"{where}: the readings of {quoted(group)} in {found.files[seen[group]].name} "
                    f"and {found.files[file].name} are joined. Rename one if they differ."
                )
                break
    if found.blocks is not None and group_by in (None, FILE):
        starts = np.flatnonzero((np.diff(found.blocks) != 0) & (np.diff(files) == 0)) + 1
        for file in np.unique(files[starts]):
            own = starts[files[starts] == file]
            warn(
                f"{found.files[file]}: {len(own) + 1} blocks under a repeated header are joined as "
                f"one record, the second from {found.noun} {found.lines[own[0]]}. "
                'If each is a specimen, group by "_block".'
            )
