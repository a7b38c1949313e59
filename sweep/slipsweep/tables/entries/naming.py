"""Which column has the names of the entries, and which columns belong to it."""

import fnmatch
from collections.abc import Collection, Sequence

from slipsweep.errors import StudyError, nearest, quoted
from slipsweep.tables.column_names import matches, split, tidy
from slipsweep.tables.column_units import is_unit
from slipsweep.tables.entries.scratch import holds_number
from slipsweep.tables.entries.source import NAMES, EntrySource
from slipsweep.tables.numbers import is_word


def folded(name: str) -> str:
    return tidy(name).casefold().replace(" ", "").replace("×", "x").replace("−", "-")


def is_chosen(name: str, patterns: Sequence[str]) -> bool:
    own = folded(name)
    return any(fnmatch.fnmatchcase(own, folded(x).replace("[", "[[]")) for x in patterns)


def given_place(table: EntrySource, names: str | int) -> int:
    """Of a heading that comes again for another system of units, the first."""
    if found := matches(names, table.headings, table.labels):
        return found[0]
    present = dict.fromkeys(tidy(heading) for heading in table.headings if heading.strip())
    raise StudyError(
        f"{table.at} has no column {quoted(names)}. {nearest(str(names), present)}", NAMES
    )


def likely_place(
    table: EntrySource, measured: Collection[int], chosen: Sequence[str]
) -> tuple[int, list[str]]:
    """The first column if it can serve, or else the only one of text that can; and any doubt.

    `measured` are the columns that the study gives units for, and `chosen` the names it asks for.
    """
    first = table.first
    cells = table.cells(first)
    if _are_names(cells) and _is_text(table, first):
        return first, []
    texts = [i for i, x in enumerate(table.headings) if x.strip() and _is_text(table, i)]
    distinct = [i for i in texts if _are_names(table.cells(i))]
    listed = ", ".join(dict.fromkeys(quoted(tidy(table.headings[i])) for i in distinct[:10]))
    if _are_names(cells):  # Numbers may be names, as sizes of screws are.
        if not distinct or any(is_chosen(x, [y for y in chosen if y.strip("*?")]) for x in cells):
            return first, []
        unit = table.labels[first] or split(table.headings[first])[1]
        whole = all(cell.isdigit() for cell in cells)
        if whole and not (chosen or first in measured or is_unit(unit)):
            return first, [
                f"the numbers in the first column are taken as names. If {listed} has them, "
                "set `names` under [data]."
            ]
    if len(distinct) > 1:
        raise StudyError(
            f"several columns could have the names: {listed}. Choose one under [data], as in "
            f"names = {quoted(tidy(table.headings[distinct[0]]))}."
        )
    # Failing that, the likeliest, so that the message is about its empty or repeated name.
    return max(distinct or texts or [first], key=lambda i: len(set(table.cells(i)))), []


def _are_names(cells: Sequence[str]) -> bool:
    return bool(cells) and all(cells) and len(set(map(folded, cells))) == len(cells)


def _is_text(table: EntrySource, place: int) -> bool:
    """Names such as "8", "10" and "12L" are text, but one "n/a" among measures is not."""
    cells = table.sample(place)
    words = sum(is_word(cell) and not holds_number(cell) for cell in cells)
    return words > (0 if place == table.first else sum(map(holds_number, cells)))


def own_columns(table: EntrySource, place: int) -> tuple[list[int], list[int]]:
    """The columns of properties, and where each further run of the same headings starts.

    A table may repeat its headings for other units. Then the run with the names counts.
    """
    keys = {
        i: (tidy(heading), table.labels[i])
        for i, heading in enumerate(table.headings)
        if heading.strip()
    }
    runs: list[dict[tuple[str, str], int]] = [{}]
    for i, key in keys.items():
        if key in runs[-1]:
            runs.append({})
        runs[-1][key] = i
    if len(runs) == 1 or any(len(run.keys() & runs[0].keys()) < 2 for run in runs[1:]):
        return [i for i in keys if i != place], []
    starts = [min(run.values()) for run in runs[1:]]
    # A run may open with names under a heading of their own.
    for n, start in enumerate(starts):
        while start - 1 in keys and _is_text(table, start - 1):
            start -= 1
            starts[n] = start if _are_names(table.cells(start)) else starts[n]
    own = runs[sum(start <= place for start in starts)]
    kept = [i for i, key in keys.items() if i != place and own.get(key, i) == i]
    return kept, starts
