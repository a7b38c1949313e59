"""Never write over someone's files unasked."""

from pathlib import Path

from slipsweep.errors import StudyError


def require_ours(path: Path, mark: str, harmless: tuple[str, ...] = ()) -> bool:
    """Whether the folder has our `mark` file. Without it, it must be empty or absent."""
    if path.exists() and not path.is_dir():
        raise StudyError("is a file. Choose a folder for the results.", file=path)
    others = (
        [file.name for file in path.iterdir() if file.name not in harmless] if path.exists() else []
    )
    if others and not (path / mark).exists():
        raise StudyError(
            f"holds other files, such as {min(others)}. Choose a new or empty folder.", file=path
        )
    return bool(others)


def require_free(path: Path, mark: str, overwrite: bool) -> None:
    if require_ours(path, mark) and not overwrite:
        raise StudyError("holds earlier results. Add --overwrite to replace them.", file=path)
