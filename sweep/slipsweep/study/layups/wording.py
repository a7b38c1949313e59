"""A layup counts only what it has. Its messages must count as the file does."""

import re
import warnings
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

from slipsweep.errors import StudyError, StudyWarning, warn
from slipsweep.study.study import Study

# What one layup has no use for, another may need.
_IDLE = re.compile("has no effect|no output depends on it")


def numbers_of(study: Study) -> Mapping[str, Sequence[int]]:
    return study.structure.numbers if study.structure else {}


def renumbered(text: str, numbers: Mapping[str, Sequence[int]]) -> str:
    def written(match: re.Match[str]) -> str:
        own, place = numbers.get(match[1], ()), int(match[2])
        return f"{match[1]}[{own[place - 1]}]" if 0 < place <= len(own) else match[0]

    return re.sub(r"\b(layers|interfaces|loads)\[(\d{1,3})\]", written, text)


@contextmanager
def as_written(numbers: Mapping[str, Sequence[int]]) -> Iterator[None]:
    try:
        yield
    except StudyError as error:
        message, field = (renumbered(x, numbers) for x in (error.message, error.field))
        raise StudyError(message, field, error.file) from None


def _within(label: str) -> str:
    return f" This is in the layup with {label}." * bool(label)


@contextmanager
def naming(label: str) -> Iterator[None]:
    """Errors raised inside say which layup they are about."""
    try:
        yield
    except StudyError as error:
        raise StudyError(error.message + _within(label), error.field, error.file) from None


class Messages:
    """Gathers the warnings of a study's layups, to give each once."""

    def __init__(self) -> None:
        self._said: list[tuple[str, list[str]]] = []

    @contextmanager
    def of(self, label: str, numbers: Mapping[str, Sequence[int]]) -> Iterator[None]:
        with naming(label), as_written(numbers), warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", StudyWarning)
            yield
        ours = [str(x.message) for x in caught if x.category is StudyWarning]
        self._said.append((label, [renumbered(x, numbers) for x in dict.fromkeys(ours)]))
        for other in (x for x in caught if x.category is not StudyWarning):
            warnings.warn_explicit(other.message, other.category, other.filename, other.lineno)

    def give(self) -> None:
        counts = Counter(text for _, own in self._said for text in own)
        labels = {text: label for label, own in reversed(self._said) for text in own}
        for text, count in counts.items():
            if count == len(self._said):
                warn(text)
            elif not _IDLE.search(text):
                warn(text + _within(labels[text]))
