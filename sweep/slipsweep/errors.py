"""Errors and warnings, worded for the person who wrote the input."""

import difflib
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from os import PathLike


class StudyError(ValueError):
    """Bad input. The text names the file, the field and the remedy."""

    def __init__(self, message: str, field: str = "", file: str | PathLike[str] = "") -> None:
        super().__init__(message, field, str(file))
        self.message, self.field, self.file = message, field, str(file)

    def __str__(self) -> str:
        return ": ".join(part for part in (self.file, self.field, self.message) if part)


class StudyWarning(UserWarning):
    """Input that works, but may not mean what its author intended."""


class RunError(RuntimeError):
    """A failure that is not the input's fault, such as a full disk."""


@contextmanager
def located(field: str = "", file: str | PathLike[str] = "") -> Iterator[None]:
    """Give errors raised inside the field and the file that they lack."""
    try:
        yield
    except StudyError as error:
        own_field = error.field or ("" if error.file else field)
        raise StudyError(error.message, own_field, error.file or file) from None


def warn(message: str) -> None:
    warnings.warn(message, StudyWarning, stacklevel=2)


def quoted(value: object) -> str:
    """A user's value, short and printable, as it would stand in a study file."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int) and abs(value) > 10**30:
        return "this number"
    try:
        text = str(value)[:200]
    except (ValueError, RecursionError):  # It holds a huge integer, or is nested very deeply.
        return "this value"
    text = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)
    text = text if len(text) <= 80 else text[:77] + "..."
    return f'"{text}"' if isinstance(value, str) else text


def nearest(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the closest of the choices, or else lists them."""
    known = list(choices)
    close = [choice for choice in known if choice.lower() == word.lower()]
    close = close or difflib.get_close_matches(word[:100], known, n=1)
    if close:
        return f"Did you mean {quoted(close[0])}?"
    if not known:
        return "None is defined."
    return f"Choose from {', '.join(map(quoted, known[:30]))}{', ...' * (len(known) > 30)}."
