"""A catalogue: named entries with numeric properties, bundled or from the user's own table."""

import difflib
import fnmatch
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from slipsweep.errors import StudyError, nearest, quoted, warn
from slipsweep.formulas.inference import Inferred
from slipsweep.formulas.units import Unit
from slipsweep.tables import EntryKeys, Layout, read_entries
from slipsweep.tables.entries.naming import folded, is_chosen
from slipsweep.tables.to_entries import Entries

BUNDLED = ("materials", "sections")
FOLDER = Path(__file__).parents[2] / "catalogues"
_NO_KEYS = EntryKeys()

# The reader words its remedies for [data].
_REMEDIES = {
    r" (under|in) \[data\]": " beside `catalogue`",
    r"Give the column's `unit` in the study.*": (
        'Write one like "[kN]", or "[-]" for none, or give it in `units`.'
    ),
    "Remove `unit` from the study": "Remove it from `units`",
    "to leave the reading out": "if it does not apply",
}


class Attribute(NamedTuple):
    """One property of each entry, in SI. It is NaN where it does not apply."""

    values: np.ndarray
    unit: Unit | None = None

    @property
    def dimension(self) -> Inferred:
        return Inferred(self.unit.dimension, True, self.unit.angle) if self.unit else Inferred()


@dataclass(frozen=True, eq=False)
class Catalogue:
    """A column of labels is one too, with no properties."""

    source: str
    names: tuple[str, ...]
    columns: dict[str, Attribute] = field(default_factory=dict)
    faults: dict[str, str] = field(default_factory=dict)  # of columns that gave no numbers

    def matching(self, name: str) -> list[int]:
        """The entry that is spelt just so, or else those that differ only in case and spaces."""
        if name in self.names:
            return [self.names.index(name)]
        return [i for i, own in enumerate(self.names) if folded(own) == folded(name)]

    def unknown(self, name: str, where: str = "") -> StudyError:
        close = ", ".join(map(quoted, sorted(self.names[:10_000], key=_Unlike(name))[:3]))
        return StudyError(f"{quoted(name)} is not in {where or self.source}. Nearest: {close}.")

    def choose(self, wanted: Sequence[str]) -> "Catalogue":
        """The entries with these names, in this order. * and ? stand for any characters."""
        chosen: dict[int, None] = {}
        for name in wanted:
            if chosen.keys() & (found := self.matching(name)):
                raise StudyError(f"{quoted(name)} is chosen twice. Remove one.")
            if not found:
                fits = re.compile(fnmatch.translate(folded(name).replace("[", "[[]"))).match
                found = [i for i, own in enumerate(self.names) if fits(folded(own))]
            if not found:
                raise self.unknown(name)
            chosen |= dict.fromkeys(found)
        columns = {
            key: x._replace(values=x.values[list(chosen)]) for key, x in self.columns.items()
        }
        return replace(self, names=tuple(self.names[i] for i in chosen), columns=columns)

    def get(self, key: str) -> Attribute | None:
        """The property, if any entry has it. Letter case counts only where it must."""
        known = [*self.columns, *self.faults]
        alike = [own for own in known if own.casefold() == key.casefold()]
        # In a symbol it always counts: "e" is no modulus, and "g" no shear modulus.
        key = alike[0] if len(alike) == 1 and len(key) > 1 else key
        if key in self.faults:
            raise StudyError(f"{self.source}: {self.faults[key]}")
        found = self.columns.get(key)
        return None if found is None or np.isnan(found.values).all() else found

    def require(self, key: str) -> Attribute:
        if found := self.get(key):
            return found
        if key in self.columns:
            names = ", ".join(map(quoted, self.names[:5])) + ", ..." * (len(self.names) > 5)
            has = ", ".join(own for own in self.columns if self.get(own)) or "none"
            raise StudyError(
                f"{self.source} gives no {key} for {names}. Choose other entries, or one of "
                f"their properties: {has}."
            )
        raise StudyError(f"{self.source} has no {quoted(key)}. {nearest(key, self.columns)}")


class _Unlike:
    """Orders names by their letters and then their numbers: IPE 310 is nearest to IPE 300."""

    def __init__(self, name: str) -> None:
        self.letters, self.numbers = self._parts(name)

    @staticmethod
    def _parts(name: str) -> tuple[str, list[int]]:
        text = folded(name[:100])
        return re.sub(r"[\d*?]", "", text), list(map(int, re.findall("[0-9]+", text)))

    def __call__(self, name: str) -> tuple[float, list[int]]:
        letters, numbers = self._parts(name)
        gaps = [abs(a - b) for a, b in zip(numbers, self.numbers, strict=False)]
        return -difflib.SequenceMatcher(None, letters, self.letters).ratio(), gaps


@cache
def bundled(name: str) -> Catalogue:
    return replace(read_catalogue(FOLDER / f"{name}.csv", Layout(None, ".", ",", 1)), source=name)


def read_catalogue(
    path: Path, layout: Layout, keys: EntryKeys = _NO_KEYS, worded: Callable[[str], str] = str
) -> Catalogue:
    """`worded` may word the remedies for a command. An error's field is one of the `keys`."""
    try:
        entries = read_entries(path, layout, keys)
        _check_names(entries, keys)
    except StudyError as error:
        key = error.field.removeprefix("data.")
        raise StudyError(f"{path}: {worded(_reworded(error.message))}", key) from None
    for note in entries.notes:
        warn(f"{path}: {worded(_reworded(note))}")
    return Catalogue(
        str(path),
        tuple(entries.names),
        {key: Attribute(*column) for key, column in entries.columns.items()},
        {key: worded(_reworded(message)) for key, message in entries.faults.items()},
    )


def _check_names(entries: Entries, keys: EntryKeys) -> None:
    seen: dict[str, int] = {}
    other = f"If the names are not in {quoted(entries.heading)}, set `names` under [data]."
    for name, line in zip(entries.names, entries.lines, strict=True):
        if not name:
            raise StudyError(f"line {line} has no name. Give it one, or remove the row. {other}")
        # A published table may have a name twice, which does no harm unless it is chosen.
        first, sparing = seen.setdefault(folded(name), line), keys.names is not None and keys.choose
        if first != line and (not sparing or is_chosen(name, keys.choose)):
            raise StudyError(
                f"lines {first} and {line} are both {quoted(name)}, since names ignore "
                f"case and spaces. Rename one. {other}"
            )


def _reworded(message: str) -> str:
    for old, new in _REMEDIES.items():
        message = re.sub(old, new, message)
    return message
