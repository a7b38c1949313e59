"""Tell the entries of a table from the sums, notes and side calculations below it."""

from collections.abc import Sequence

from slipsweep.tables.header_row import trimmed
from slipsweep.tables.notes import SUMMARY
from slipsweep.tables.numbers import fraction, is_number, is_word
from slipsweep.tables.records import Row, TextRows


def holds_number(cell: str) -> bool:
    return is_number(cell) or fraction(cell) is not None


def table_end(grid: TextRows, top: int, body: int, place: int) -> int:
    """The index after the last entry. Empty rows may part families too, so only the end is cut."""
    rows, lines = grid.rows, grid.lines
    end = len(rows)
    for start in range(len(rows) - 1, body, -1):
        if lines[start] > lines[start - 1] + 1:
            if _has_entries(rows[start:end], rows[top], rows[body], place):
                break
            end = start
    # A sum or a footnote may follow with no empty row.
    while end - 1 > body and _is_closing(rows[end - 1], rows[body], place):
        end -= 1
    return end


def sparse_end(grid: TextRows, body: int, place: int) -> int | None:
    """Where the last rows start, if they stand apart and have far fewer numbers than any above."""
    rows, lines = grid.rows, grid.lines
    starts = [i for i in range(body + 1, len(rows)) if lines[i] > lines[i - 1] + 1]
    if not starts:
        return None
    above, below = (
        [sum(holds_number(cell) for i, cell in enumerate(row) if i != place) for row in part]
        for part in (rows[body : starts[-1]][-50:], rows[starts[-1] :])
    )
    return starts[-1] if 2 * max(below) <= min(above) > 0 else None


def _cell(row: Row, place: int) -> str:
    return row[place].strip() if place < len(row) else ""


def _is_closing(row: Row, first: Row, place: int) -> bool:
    filled = [cell.strip() for cell in row if cell.strip()]
    if SUMMARY.fullmatch(filled[0]) and not SUMMARY.fullmatch(_cell(first, place)):
        # "Max" or "Average" may well be a grade, but a total is none.
        return filled[0].casefold().startswith(("total", "sum"))
    return len(filled) == 1 and (len(filled[0].split()) > 4 or ": " in filled[0])


def _has_entries(block: Sequence[Row], header: Row, first: Row, place: int) -> bool:
    """Whether rows after an empty one carry on the table whose first entry is `first`."""
    numeric = [i for i, cell in enumerate(first) if i != place and holds_number(cell)]
    if trimmed(block[0]) == trimmed(header):
        return True
    for row in block:
        name, cells = _cell(row, place), [_cell(row, i) for i in numeric]
        if not any(holds_number(cell) for i, cell in enumerate(row) if i != place):
            if any(map(is_word, cells)):  # the headings of another table
                return False
            continue
        label = name.endswith((":", "=")) or SUMMARY.fullmatch(name)
        stray = is_number(name) and not is_number(_cell(first, place))
        stray &= not all(map(holds_number, cells))
        if name and not label and not stray:
            return True
    return False
