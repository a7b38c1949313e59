"""Errors and warnings, worded for the person who wrote the input."""

import difflib
import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from os import PathLike

MOST_LISTED = 30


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


@contextmanager
def noting_warnings() -> Iterator[list[str]]:
    """Ours are listed once the block ends, even if they are filtered out. All are then raised."""
    noted: list[str] = []
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", StudyWarning)
            yield noted
    finally:
        for own in {(x.category, str(x.message)): x for x in caught}.values():
            noted += [str(own.message)] * (own.category is StudyWarning)
            warnings.warn_explicit(own.message, own.category, own.filename, own.lineno)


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
    """A sentence that offers the choice of which `word` is a misspelling, or else lists them.

    A word that is merely alike, as "shear_force" is to "shear_flow", means something else.
    """
    known, word = list(choices), word[:100]
    close = [choice for choice in known if _bare(choice) == _bare(word)]
    close = close or [choice for choice in known if _mistyped(word, choice)]
    if len(close) == 1:
        return f"Did you mean {quoted(close[0])}?"
    if len(known) > MOST_LISTED:
        known.sort(key=lambda choice: -difflib.SequenceMatcher(None, word, choice[:100]).ratio())
    return listed(close or known)


def listed(choices: Iterable[str]) -> str:
    known = list(choices)
    if not known:
        return "None is defined."
    more = ", ..." * (len(known) > MOST_LISTED)
    return f"Choose from {', '.join(map(quoted, known[:MOST_LISTED]))}{more}."


def _bare(name: str) -> str:
    return re.sub(r"[-_ ]", "", name.lower())


def _mistyped(name: str, choice: str) -> bool:
    """Whether they differ by one slip of the fingers, in one of their words and in no number."""
    ours, theirs = (re.findall(r"[^\W\d_]+|\d+", text.lower()) for text in (name, choice))
    if len(ours) != len(theirs):
        return False
    pairs = [(a, b) for a, b in zip(ours, theirs, strict=True) if a != b]
    return len(pairs) == 1 and "".join(pairs[0]).isalpha() and _one_slip(*pairs[0])


def _one_slip(one: str, other: str) -> bool:
    short, long = sorted((one, other), key=len)
    at = next((i for i, letter in enumerate(short) if letter != long[i]), len(short))
    # In a symbol every letter counts: "EI" is no misspelling of "E", though "EE" is.
    if len(short) < len(long):
        doubled = at > 0 and long[at] == long[at - 1]
        return short[at:] == long[at + 1 :] and (len(short) > 2 or doubled)
    swapped = short[at : at + 2] == long[at : at + 2][::-1] and short[at + 2 :] == long[at + 2 :]
    return (swapped and len(short) > 2) or (short[at + 1 :] == long[at + 1 :] and len(short) > 3)
