"""The file that a page is written into."""

import uuid
from contextlib import suppress
from pathlib import Path

from slipsweep.errors import StudyError
from slipsweep.report.page.markup import OPENING


def write_whole(target: Path, page: str) -> None:
    # An earlier page stays until the new one is whole.
    scratch = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        scratch.write_bytes(page.encode())
        scratch.replace(target)
    except OSError as error:
        raise _unwritable(target, error) from None
    finally:
        with suppress(OSError):
            scratch.unlink()


def _unwritable(target: Path, error: OSError) -> StudyError:
    return StudyError(f"cannot be written ({error.strerror}). Check the path.", file=target)


def check_target(target: Path, overwrite: bool, example: str) -> None:
    if target.suffix.lower() not in (".html", ".htm"):
        raise StudyError(f"must end in .html. Name the page, as in {example}.", file=target)
    try:
        if not target.exists():
            return
        if not target.is_file():
            raise StudyError("is not a plain file. Choose another name.", file=target)
        with target.open("rb") as file:
            ours = file.read(len(OPENING)) == OPENING.encode()
    except OSError as error:
        raise _unwritable(target, error) from None
    if not ours and not overwrite:
        raise StudyError(
            "exists, and slipsweep did not make it. Choose another name, or add --overwrite.",
            file=target,
        )
