"""Tables in the terminal. Users' text is never read as markup."""

import sys
from collections.abc import Iterable, Sequence

from rich.console import Console


def console() -> Console:
    width = None if sys.stdout.isatty() else 1000
    return Console(file=sys.stdout, markup=False, highlight=False, emoji=False, width=width)


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]], right: Iterable[int]) -> None:
    from rich import box
    from rich.table import Table

    table = Table(*header, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for i in right:
        table.columns[i].justify = "right"
    for column in table.columns:
        column.overflow = "fold"
    for row in rows:
        table.add_row(*row)
    console().print(table)
