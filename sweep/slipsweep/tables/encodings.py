"""The text of a data file, in the encoding that it shows or that the user names."""

import codecs
import re
from contextlib import suppress
from pathlib import Path

from slipsweep.errors import StudyError, quoted, warn
from slipsweep.text import decode, marked_encoding

# Python's codecs that are no encoding of a file.
_OTHERS = {"idna", "punycode", "unicode-escape", "raw-unicode-escape", "undefined", "utf-7"}
_REMEDY = (
    'Save it as UTF-8, or set `encoding` under [data], as in encoding = "cp932" for Shift-JIS.'
)


def codec_of(encoding: str) -> str:
    with suppress(LookupError, ValueError, TypeError):
        name = codecs.lookup(encoding).name
        if name not in _OTHERS and "a".encode(name):
            # What Windows calls Shift-JIS has more signs than the standard, such as ㎜.
            return "cp932" if name == "shift_jis" else name
    raise StudyError(
        f'{quoted(encoding)} is no encoding. Use one like "cp932", "cp1250" or "utf-8".',
        "data.encoding",
    )


def as_text(data: bytes, path: Path, encoding: str | None) -> str:
    codec = None if encoding is None else codec_of(encoding)
    try:
        text = decode(data, codec)
    except StudyError:
        tried = "UTF-8, UTF-16 or cp1252" if codec is None else quoted(encoding)
        raise StudyError(f"is not text in {tried}. {_REMEDY}") from None
    if doubt := _doubt_of_guess(data, text) if codec is None else _doubt_of_key(data, codec):
        warn(f"{path}: {doubt}")
    return text


def _is_in(data: bytes, codec: str) -> bool:
    try:
        data.decode(codec)
    except UnicodeError:
        return False
    return True


def _doubt_of_key(data: bytes, codec: str) -> str:
    if marked := marked_encoding(data):
        own = marked.removesuffix("-sig")
        return f"is marked as {own}, and is read so, not as {codec}." * (not codec.startswith(own))
    if not codec.startswith("utf") and not data.isascii() and _is_in(data, "utf-8"):
        return f"looks like UTF-8, so {codec} may garble its names. If so, give no encoding."
    return ""


def _doubt_of_guess(data: bytes, text: str) -> str:
    # Two Japanese letters in a row, which cp1252 shows as daggers and quotation marks.
    paired = re.search(rb"(?:[\x81-\x9f][\x40-\xfc]){2}", data) and b"\0" not in data
    if paired and not _is_in(data, "utf-8") and _is_in(data, "cp932"):
        return 'is read as cp1252, but looks like Shift-JIS. If so, give the encoding "cp932".'
    # What a letter in UTF-8 turns into when a stray byte makes the whole file cp1252.
    if garbled := re.search("[ÂÃ][\xa0-\xbf]", text):
        line = text.count("\n", 0, garbled.start()) + 1
        return (
            f"line {line} has {quoted(garbled[0])}, a sign of mixed encodings, "
            "so names may be garbled. Correct them and save the file as UTF-8."
        )
    return ""
