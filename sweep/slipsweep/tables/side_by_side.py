"""Find each specimen's own columns, where specimens may stand side by side."""

import re
from collections.abc import Sequence
from itertools import pairwise

from slipsweep.errors import StudyError, quoted
from slipsweep.tables.column_names import locate, matches, split, tidy
from slipsweep.tables.records import Request, Row, Wanted


class _Headings:
    def __init__(self, header: Row, labels: Sequence[str], at: str) -> None:
        self.at, self._header = at, header
        self._names = [split(heading)[0].casefold() for heading in header]
        self._units = [x or split(heading)[1] for heading, x in zip(header, labels, strict=True)]

    def whole(self, place: int) -> str:
        name, unit = split(self._header[place])[0], self._units[place]
        return quoted(f"{name} [{unit}]" if unit else tidy(self._header[place]))

    def namesakes(self, place: int) -> list[int]:
        name = self._names[place]
        return [i for i, own in enumerate(self._names) if own == name] if name else [place]

    def twins(self, place: int) -> list[int]:
        """With the same name and unit, or else with the same name."""
        same = [i for i in self.namesakes(place) if self._units[i] == self._units[place]]
        return same if len(same) > 1 else self.namesakes(place)

    def numbered(self, place: int) -> list[int]:
        """With another name that differs only in a last number or letter."""
        bare = [re.sub(r"[\W_]*\d+$|[\W_]+\w$", "", name) for name in self._names]
        others = set(range(len(bare))) - set(self.namesakes(place))
        return sorted(i for i in others if bare[i] and bare[i] == bare[place])

    def kin(self, place: int) -> list[int]:
        """With the same first word, as "Force A" and "Force B" have, or "F1" and "F2"."""
        stems = [re.split(r"[\W\d_]", name)[0] for name in self._names]
        return [i for i, stem in enumerate(stems) if stem and stem == stems[place]]


def places_of(
    asked: Request, header: Row, labels: Sequence[str], at: str
) -> tuple[list[list[int]], list[str]]:
    """For each specimen the place of each column, and what to warn of."""
    found = [matches(want.column, header, labels) for want in asked.columns]
    notes = []
    if asked.by_block and asked.numbers:
        for want, own in zip(asked.columns, found, strict=True):
            if not own:
                locate(want.column, want.field, header, labels, at)
        headings, numbers = _Headings(header, labels, at), found[: len(asked.numbers)]
        if marks := _marks(numbers, headings):
            pairs = zip(asked.columns, found, strict=True)
            return _in_turn([_for_each(*pair, marks, headings) for pair in pairs], at), []
        taken = {own[0] for own in found}
        notes = [
            f"{at} has {headings.whole(place)} again in column {place + 1}, which is not read. "
            "If it is another specimen's, name the columns by their headings."
            for own in numbers
            for place in headings.twins(own[0])
            if place not in taken and headings.whole(place) == headings.whole(own[0])
        ]
    places = [locate(want.column, want.field, header, labels, at) for want in asked.columns]
    return [places], notes[:1]


def _marks(numbers: list[list[int]], headings: _Headings) -> list[int]:
    """One column of each specimen. None, if they do not stand side by side."""
    if repeated := [own for own in numbers if len(own) > 1]:
        return min(repeated, key=len)
    # Positions name one specimen's columns. It has neighbours if these all come again, in turn.
    twins = [headings.twins(own[0]) for own in numbers]
    marks = min(twins, key=len)
    if len(marks) < 2 or len(set(map(tuple, twins))) < 2 or any(len(x) % len(marks) for x in twins):
        return []
    return marks if _take_turns([own[:: len(own) // len(marks)] for own in twins]) else []


def _for_each(want: Wanted, own: list[int], marks: list[int], headings: _Headings) -> list[int]:
    """The column's place in each specimen, or its one place if it serves all."""
    count, place = len(marks), own[0]
    same = [i for i in headings.twins(place) if headings.whole(i) == headings.whole(place)]
    if len(own) == count:
        return own
    if len(own) > 1:
        remedy = "Give each specimen the same headings."
        if len(own) % count == 0:
            remedy = f"Give the position of the first specimen's, such as {place + 1}."
        if len(same) == count:
            remedy = f"Name one with its unit, as in {headings.whole(place)}."
        raise StudyError(
            f"{headings.at} has {quoted(want.column)} {len(own)} times, but another column "
            f"{count} times. {remedy}",
            want.field,
        )
    # What comes again beyond another specimen's column is not shared.
    apart = [
        i for i in headings.kin(place) if any(min(i, place) < x < max(i, place) for x in marks)
    ]
    numbered = headings.numbered(place)
    apart += [i for i in same if i != place] + numbered * (len(numbered) + 1 == count)
    for alike in (headings.twins(place), headings.namesakes(place)):
        if (alike == marks or set(alike) & set(apart)) and len(alike) % count == 0:
            each = len(alike) // count
            return alike[alike.index(place) % each :: each]
    if apart := [i for i in apart if i not in marks]:
        raise StudyError(
            f"{headings.at}: {headings.whole(place)} would serve all {count} specimens, but "
            f"column {apart[0] + 1}, {headings.whole(apart[0])}, looks like another's own. Give "
            "each specimen the same headings, or rename that column.",
            want.field,
        )
    return own


def _take_turns(columns: list[list[int]]) -> bool:
    return all(max(a) < min(b) for a, b in pairwise(zip(*columns, strict=True)))


def _in_turn(found: list[list[int]], at: str) -> list[list[int]]:
    if not _take_turns([own for own in found if len(own) > 1]):
        raise StudyError(
            f"{at} does not show which columns belong together. "
            "Put each specimen's columns next to each other."
        )
    return [[own[i % len(own)] for own in found] for i in range(max(map(len, found)))]
