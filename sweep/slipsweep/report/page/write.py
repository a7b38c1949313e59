"""Write the page of a folder into a file."""

from collections.abc import Sequence
from pathlib import Path

from slipsweep.errors import StudyError
from slipsweep.report.page.connector import connector_page
from slipsweep.report.page.fit import fit_page
from slipsweep.report.page.sweep import sweep_page
from slipsweep.report.page.target import check_target, write_whole
from slipsweep.store.folder import CONNECTOR_MARK, FIT_MARK, Folder


def write_page(
    folder: Path,
    target: Path,
    minimize: Sequence[str] = (),
    maximize: Sequence[str] = (),
    overwrite: bool = False,
    cases: Sequence[str] = (),
    fractile: float | None = None,
    row: int | None = None,
) -> None:
    check_target(target, overwrite, "-o report.html")
    no_sweep = any((folder / x).exists() for x in (FIT_MARK, CONNECTOR_MARK))
    if row is not None and no_sweep:
        raise StudyError("holds no sweep, so it has no rows. Drop --row.", file=folder)
    if fractile is not None and no_sweep:
        raise StudyError(
            "holds no sampled sweep, so it has no draws. Drop --fractile.", file=folder
        )
    if (folder / FIT_MARK).exists():
        if minimize or maximize:
            raise StudyError("holds a fit, which has no front. Drop --min and --max.", file=folder)
        if cases:
            raise StudyError("holds a fit, whose page has no diagrams. Drop --case.", file=folder)
        page = fit_page(folder)
    elif Folder(folder).manifest_file.exists():
        page = sweep_page(folder, minimize, maximize, cases, fractile, row)
    elif (folder / CONNECTOR_MARK).exists():
        if minimize or maximize or cases:
            raise StudyError(
                "holds a connector's tests, which have no front and no cases. "
                "Drop --min, --max and --case.",
                file=folder,
            )
        page = connector_page(folder)
    else:
        raise StudyError(
            "holds no sweep or fit, and no connector tests. Check the path.", file=folder
        )
    write_whole(target, page)
