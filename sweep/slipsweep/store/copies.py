"""The copies of the study, its data file, its catalogue entries and its fits in a results folder.

They are whole if they still mean what the manifest says, which needs no checksum of its own.
"""

import warnings
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from slipsweep.errors import StudyError, StudyWarning, located, warn
from slipsweep.store.folder import DamagedError, Folder, Manifest, format_of
from slipsweep.study.changes import differences
from slipsweep.study.from_file import MAX_BYTES, parse
from slipsweep.study.lookup.extracts import extracts_as_copy, read_extracts
from slipsweep.study.lookup.shelf import as_copy, read_copy
from slipsweep.study.meaning import meaning
from slipsweep.study.study import Study
from slipsweep.tables.files import packed
from slipsweep.text import decode, read_bytes

_REMEDY = "Run the original study into this folder again to mend it; finished parts are kept."


def stored_study(folder: Folder) -> Study:
    manifest = folder.manifest()
    try:
        study = _read(folder, manifest)
    except StudyError as error:
        raise DamagedError(f"{_damaged(folder, manifest, error)} {_REMEDY}") from None
    if changed := _changes(study, manifest):
        message = f"{_damaged(folder, manifest, changed)} {_REMEDY}"
        labels, now = ["columns", *(f"parameters.{name}" for name in study.texts)], meaning(study)
        if any(now[field] != manifest.meaning.get(field) for field in labels):
            raise DamagedError(message)
        warn(message)  # The rows are not affected, and can still be labelled.
    return study


def damage(folder: Folder, manifest: Manifest) -> str:
    """What is wrong with the copies; empty if they are whole."""
    try:
        cause: object = _changes(_read(folder, manifest), manifest)
    except StudyError as error:
        cause = error
    return _damaged(folder, manifest, cause) if cause else ""


def how_it_differs(folder: Folder, stored: Manifest, wanted: Manifest, study: Study) -> str:
    """The manifest has only digests of tables, but the copies have their values."""
    try:
        studies = _read(folder, stored), study
    except StudyError:
        return differences(stored.meaning, wanted.meaning)
    return differences(stored.meaning, wanted.meaning, studies)


class Originals(NamedTuple):
    study: bytes
    data: bytes | None
    catalogues: bytes | None
    draws: bytes | None


def originals(study: Study) -> Originals:
    data = None
    # A loaded study has its readings, and can run without their file.
    with suppress(OSError, StudyError):
        if own := study.data:
            data = own.content or (packed(own.to_pack) if own.to_pack else own.path.read_bytes())
    catalogues = as_copy(study.catalogues) if format_of(study) > 1 else None
    draws = extracts_as_copy(study.extracts) if study.extracts else None
    return Originals(study.text.encode(), data, catalogues, draws)


def with_copy_name(manifest: Manifest, study: Study) -> Manifest:
    """Files whose names matter are kept together in an archive."""
    if study.data and study.data.to_pack:
        return manifest.model_copy(update={"data_file": "_data.zip"})
    return manifest


def keep(folder: Folder, manifest: Manifest, contents: Originals, owner: str) -> None:
    """Write the copies, unless whole ones are there. They go together, in one wording."""
    files = {folder.study_file: contents.study}
    if manifest.data_file and contents.data is not None:
        files = {folder.path / manifest.data_file: contents.data} | files
    if contents.catalogues is not None:
        files = {folder.catalogues_file: contents.catalogues} | files
    if contents.draws is not None:
        files = {folder.draws_file: contents.draws} | files
    stale = [file for file in files if not file.is_file() or file.read_bytes() != files[file]]
    new = not folder.study_file.exists()
    if not stale or not (new or damage(folder, manifest)):
        return
    for file in stale:
        folder.put(file, files[file], owner)
    # The data file may be gone, or now be in a format that the copy's name does not allow.
    doubtful = manifest.data_file and (not new or contents.data is None)
    if doubtful and (left := damage(folder, manifest)):
        warn(f"{left} {_REMEDY}")


def _read(folder: Folder, manifest: Manifest) -> Study:
    with located(file=folder.study_file), warnings.catch_warnings():
        warnings.simplefilter("ignore", StudyWarning)  # They were given when it ran.
        text = decode(read_bytes(folder.study_file, 4 * MAX_BYTES))
        data = folder.path / manifest.data_file if manifest.data_file else None
        kept = read_copy(folder.path) if manifest.format > 1 else {}
        extracts = read_extracts(folder.path) if manifest.draws_from_fit else {}
        return parse(text, Path(manifest.study), data, {**kept, **extracts})


def _changes(study: Study, manifest: Manifest) -> str:
    stored = {field: text for field, text in manifest.meaning.items() if field != "precision"}
    return differences(stored, meaning(study))


def _damaged(folder: Folder, manifest: Manifest, cause: object) -> str:
    # The study says how its data is read, so a fault in either can show in the other.
    either = f" or {manifest.data_file}" if manifest.data_file else ""
    either += f" or {folder.catalogues_file.name}" * (manifest.format > 1)
    either += f" or {folder.draws_file.name}" * manifest.draws_from_fit
    return f"{folder.study_file}{either} is damaged ({str(cause).rstrip('.')})."
