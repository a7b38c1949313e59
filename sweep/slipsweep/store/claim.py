"""Take a results folder for a run: start it, carry it on or replace it.

A run holds its share's lock throughout, and the folder's lock only while it sets the folder up.
"""

import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import NamedTuple

from slipsweep.errors import RunError, StudyError, quoted, warn
from slipsweep.store import copies, locks
from slipsweep.store.folder import DamagedError, Folder, Manifest, force_to_disk
from slipsweep.store.guard import holds_ours
from slipsweep.study.study import Study


class Share(NamedTuple):
    """One of `of` equal shares of a sweep, counted from 1."""

    number: int = 1
    of: int = 1

    @classmethod
    def parse(cls, shard: str | tuple[int, int] | None) -> "Share":
        text = "/".join(map(str, shard)) if isinstance(shard, tuple) else shard or "1/1"
        match = re.fullmatch(r"\s*([0-9]{1,9})\s*/\s*([0-9]{1,9})\s*", text)
        if match is None or not 1 <= int(match[1]) <= int(match[2]):
            raise StudyError(
                f"{quoted(text)} is not a share. Write I/N, with I from 1 to N.", "--shard"
            )
        return cls(int(match[1]), int(match[2]))

    def parts(self, manifest: Manifest) -> range:
        return range(self.number - 1, manifest.parts, self.of)

    def __str__(self) -> str:
        return f"{self.number}-of-{self.of}"


def inspect(folder: Folder, wanted: Manifest, overwrite: bool, study: Study) -> Manifest | None:
    """The manifest, if the folder holds this same study. It writes nothing."""
    ours = holds_ours(folder.path, folder.manifest_file.name, overwrite)
    parts, strangers = folder.in_data()
    if strangers or (parts and not ours and not folder.receipts.is_dir()):
        name = strangers[0] if strangers else folder.part_file(parts[0]).name
        raise StudyError(
            f"holds {quoted(name)}, which readers would take for rows. Move it away.",
            file=folder.data,
        )
    if not ours:
        copied = [folder.study_file, folder.path / (wanted.data_file or folder.study_file.name)]
        copied += [folder.draws_file] * wanted.draws_from_fit
        for file in copied + [folder.catalogues_file] * (wanted.format > 1):
            if file.exists() and not folder.receipts.is_dir():
                raise StudyError("is not a sweep's. Choose another folder.", file=file)
        return None
    try:
        stored = folder.manifest()
    except DamagedError:
        if overwrite and folder.receipts.is_dir():
            return None
        raise
    if stored.meaning != wanted.meaning and not overwrite:
        raise StudyError(
            f"holds another study: {copies.how_it_differs(folder, stored, wanted, study)}. "
            "Choose another folder, or add --overwrite to replace it.",
            file=folder.path,
        )
    return stored if stored.meaning == wanted.meaning else None


@contextmanager
def claim(
    folder: Folder, study: Study, wanted: Manifest, share: Share, overwrite: bool
) -> Iterator[Manifest]:
    """Gives the manifest to work by, which for a resumed run is the stored one."""
    contents = copies.originals(study)  # Read first, since they may be this folder's own copies.
    wanted = copies.with_copy_name(wanted, study)
    folder.work.mkdir(parents=True, exist_ok=True)
    with ExitStack() as held:
        with locks.setting_up(folder.work) as has_locks:
            stored = inspect(folder, wanted, overwrite, study)
            running = _running(folder) if has_locks else set()
            if str(share) in running or (running and stored is None):
                raise RunError(f"{folder.path}: another run is writing here. Let it end first.")
            if has_locks:
                held.enter_context(locks.lock(folder.work / f"{share}.lock"))
            # With no locks to tell, any other share may be running.
            _sweep_up(folder, running, "*-of-*" if has_locks else str(share))
            if stored is None or (overwrite and not running and share.of == 1):
                stored = wanted
                _restart(folder, wanted, str(share))
            elif overwrite:
                for index in share.parts(stored):
                    folder.remove_part(index)
            folder.data.mkdir(exist_ok=True)
            folder.receipts.mkdir(exist_ok=True)
            copies.keep(folder, stored, contents, str(share))
        if not has_locks:
            warn(
                f"{folder.path} is on a file system with no locks, so a second run cannot be "
                "noticed. Let only the shards of one study write here at once."
            )
        if stored.versions != wanted.versions:
            warn(f"{folder.path} was started with other package versions; last digits may differ.")
        yield stored


def _running(folder: Folder) -> set[str]:
    return {file.stem for file in folder.work.glob("*-of-*.lock") if locks.is_held(file)}


def _sweep_up(folder: Folder, running: set[str], shares: str) -> None:
    """Remove the scratch files of those `shares`, a pattern, that are not running."""
    for file in folder.work.glob(f"{shares}.*.tmp"):
        if file.name.partition(".")[0] not in running:
            file.unlink(missing_ok=True)


def _restart(folder: Folder, manifest: Manifest, owner: str) -> None:
    """Old parts go before the new manifest comes, so that a kill never leaves them under it."""
    for file in folder.receipts.glob("part-*.json"):
        file.unlink()
    if folder.receipts.is_dir():
        force_to_disk(folder.receipts)
    for index in folder.in_data()[0]:
        folder.remove_part(index)
    with suppress(StudyError):
        if (old := folder.manifest()).data_file:
            (folder.path / old.data_file).unlink(missing_ok=True)
        if old.format > 1:
            folder.catalogues_file.unlink(missing_ok=True)
        # Otherwise it is replaced in one step, since it may be all that is left of the fit.
        if old.draws_from_fit and not manifest.draws_from_fit:
            folder.draws_file.unlink(missing_ok=True)
    folder.study_file.unlink(missing_ok=True)
    folder.put(folder.manifest_file, manifest.model_dump_json(indent=2).encode(), owner)
