"""Tell a block's readings from the notes above them, and the summary or other table below."""

import re
from collections.abc import Sequence

from slipsweep.errors import quoted
from slipsweep.tables.header_row import is_unit_row, trimmed
from slipsweep.tables.numbers import is_number, is_word
from slipsweep.tables.records import Row, TextRows

_WORDS = (
    r"(grand |sub)?totals?|sum|summe|mean|average|avg|median|mittelwert|min(imum)?|max(imum)?"
    r"|std|st(d|andard)?\.? ?dev(iation)?|sd|cov"
)
SUMMARY = re.compile(_WORDS, re.IGNORECASE)
_RESULT = re.compile(rf"({_WORDS}|f_?max|peak|ultimate|break|results?)\b", re.IGNORECASE)
_PROSE = re.compile(r"[#*\[<\- ]*[^\W\d]")
_LAST = 30  # how many closing rows are looked at, even if they hold numbers


def title(row: Row) -> str:
    return row[_start(row)].strip().rstrip(":.")


def _start(row: Row) -> int:
    return next(place for place, cell in enumerate(row) if cell.strip())


def left_out(grid: TextRows, rows: Sequence[int]) -> list[str]:
    """What to tell the user about rows that were not read, for each run of them."""
    runs: list[list[int]] = []
    for index in rows:
        if not runs or runs[-1][-1] != index - 1:
            runs.append([])
        runs[-1].append(index)
    spans = [
        f"{grid.at(run[0])}{f' to {grid.lines[run[-1]]}' * (len(run) > 1)} "
        f"({quoted(title(grid.rows[run[0]]))})"
        for run in runs[:4]
    ]
    more = f", and {len(runs) - 4} more places" * (len(runs) > 4)
    return [f"left out as notes, a summary or another table: {', '.join(spans)}{more}."] * bool(
        runs
    )


class Margins:
    """A row that is in doubt stays among the readings, where it is refused with its cause."""

    def __init__(
        self, grid: TextRows, places: Sequence[int], widths: set[int], block: range
    ) -> None:
        self.grid, self.places, self.widths = grid, places, widths
        self.block = range(self._after_notes(block), block.stop)
        self.first = grid.rows[self.block.start]

    def readings(self, odd: Sequence[int]) -> range:
        """`odd` are rows that may hold words."""
        block, checked = self.block, self.block.start
        for index in sorted({*odd, *block[-_LAST:]}):
            if checked < index < block.stop and self._closes(index):
                later = self._next_reading(index)
                if later is None:
                    while index - 1 > checked and self._closes(index - 1):
                        index -= 1
                    return range(block.start, index)
                checked = later
        return block

    def doubts(self, last: int) -> list[str]:
        """A closing row with a word among numbers may be a summary by a name that is not known."""
        row = self.grid.rows[last]
        if not (self._among_numbers(row) and self._has_values(row) and _PROSE.match(title(row))):
            return []
        return [
            f"{self.grid.at(last)} ({quoted(title(row))}) is taken as a reading. "
            "Delete it if it is a summary."
        ]

    def _own(self, row: Row) -> list[str]:
        return [row[place] for place in self.places if place < len(row)]

    def _after_gap(self, index: int) -> bool:
        return self.grid.lines[index] > self.grid.lines[index - 1] + 1

    def _fits(self, row: Row) -> bool:
        if not self.grid.delimiter:
            return True
        return any(len(trimmed(row)) <= width <= len(row) for width in self.widths)

    def _after_notes(self, block: range) -> int:
        rows, index = self.grid.rows, block.start
        while index < block[-1] and self._is_note(rows[index]):
            index += 1
        # Unless they stand apart or read as settings, words may be readings that went wrong.
        settings = all(
            row[0].startswith("#") or re.search("[=:]", "".join(self._own(row) or row))
            for row in rows[block.start : index]
        )
        return index if settings or self._after_gap(index) else block.start

    def _is_note(self, row: Row) -> bool:
        if any(map(is_number, row)) or is_unit_row(row, self.places):
            return False
        worded = any(map(is_word, self._own(row))) or not self._fits(row)
        return worded and bool(_PROSE.match(title(row)))

    def _among_numbers(self, row: Row) -> bool:
        """Whether it starts with a word in a column of numbers."""
        place = _start(row)
        return place < len(self.first) and is_number(self.first[place]) and is_word(row[place])

    def _is_summary(self, row: Row) -> bool:
        if SUMMARY.fullmatch(title(row)):
            return not SUMMARY.fullmatch(title(self.first))
        return any(
            _RESULT.match(cell.strip()) and is_number(above)
            for cell, above in zip(row, self.first, strict=False)
        )

    def _has_values(self, row: Row) -> bool:
        own = self._own(row)
        return self._fits(row) and any(map(is_number, own)) and not any(map(is_word, own))

    def _closes(self, index: int) -> bool:
        row = self.grid.rows[index]
        if self._is_summary(row):
            return True
        if not _PROSE.match(title(row)) or not is_word(row[_start(row)]):
            return False
        apart, foreign = self._after_gap(index), self._among_numbers(row)
        if self._has_values(row):
            return foreign and (apart or row[_start(row)].strip().endswith(":"))
        if any(map(is_number, self._own(row))):
            return foreign and (apart or not self._fits(row) or ":" in row[_start(row)])
        if self._fits(row) and not foreign:
            return apart and any(map(is_word, self._own(row)))
        return True

    def _next_reading(self, start: int) -> int | None:
        """A later row that may carry on the record, not being under a header of its own."""
        apart = False
        for index in range(start, self.block.stop):
            row = self.grid.rows[index]
            apart |= self._after_gap(index)
            own = {cell.strip() for cell in self._own(row)}
            headed = len(own) > 1 and all(map(is_word, own)) and not any(map(is_number, row))
            if apart and headed and not is_unit_row(row, self.places):
                return None
            if self._has_values(row) and not (self._is_summary(row) or self._among_numbers(row)):
                return index
        return None
