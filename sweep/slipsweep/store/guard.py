"""Never write over someone's files unasked."""

from pathlib import Path

from slipsweep.errors import StudyError, quoted


def holds_ours(path: Path, mark: str, overwrite: bool, harmless: tuple[str, ...] = ()) -> bool:
    """Whether the folder has our `mark` file. One with other files only is used if asked."""
    if path.exists() and not path.is_dir():
        raise StudyError("is a file. Choose a folder for the results.", file=path)
    names = {file.name for file in path.iterdir()} - set(harmless) if path.exists() else set()
    if names and mark not in names and not overwrite:
        raise StudyError(
            f"holds other files, such as {quoted(min(names))}. Choose a new folder, or add "
            "--overwrite to write beside them.",
            file=path,
        )
    return mark in names
