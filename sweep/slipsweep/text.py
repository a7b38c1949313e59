"""Read a text file however it was saved."""

import codecs
from pathlib import Path

from slipsweep.errors import StudyError

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
]


def read_bytes(path: Path, limit: int) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise StudyError(f"cannot be read ({reason}). Check the path.", file=path) from None
    if len(data) > limit:
        raise StudyError(f"is over the limit of {limit >> 20} MiB. Split or thin it.", file=path)
    return data


def marked_encoding(data: bytes) -> str | None:
    return next((name for mark, name in _MARKS if data.startswith(mark)), None)


def decode(data: bytes, encoding: str | None = None) -> str:
    """As text with plain line ends. With no `encoding`, it is UTF-8, UTF-16 or cp1252."""
    encodings = list(filter(None, [marked_encoding(data) or encoding]))
    head = data[:2000]
    if not encodings and head.count(0) > len(head) / 4:
        encodings = ["utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"]
    for name in encodings or ["utf-8", "cp1252"]:
        try:
            text = data.decode(name)
        except UnicodeError:
            continue
        if "\0" not in text:
            # Ctrl-Z ends files from some old programs.
            return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")
    raise StudyError("is not text in UTF-8, UTF-16 or cp1252. Save it as UTF-8.")
