"""The catalogue command."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from slipsweep.cli.options import (
    DecimalMark,
    Delimiter,
    Encoding,
    HeaderLine,
    Sheet,
    delimiter_of,
    sheet_of,
)
from slipsweep.cli.terminal import print_table
from slipsweep.errors import StudyError, quoted, warn

if TYPE_CHECKING:
    from slipsweep.study.lookup.catalogue import Catalogue
    from slipsweep.tables import Layout

MOST_COLUMNS = 15  # that a terminal can fold into its width


def catalogue(
    name: Annotated[
        str | None,
        typer.Argument(help='A catalogue, entries such as "IPE *", or a table of your own.'),
    ] = None,
    names: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="Where your table has its names.")
    ] = None,
    sheet: Sheet = None,
    decimal: DecimalMark = None,
    delimiter: Delimiter = None,
    header: HeaderLine = None,
    encoding: Encoding = None,
) -> None:
    """List the bundled materials and sections, with their sources."""
    from slipsweep.study.lookup.catalogue import BUNDLED, FOLDER, Catalogue, bundled
    from slipsweep.tables import Layout

    def sources(source: str) -> None:
        print(f"\n{(FOLDER / f'{source}.txt').read_text('utf-8').strip()}")

    layout = Layout(sheet_of(sheet), decimal, delimiter_of(delimiter), header, encoding)
    if (
        name
        and name not in BUNDLED
        and (Path(name).suffix[1:].isalpha() or Path(name[:250]).is_file())
    ):
        _show_own(Path(name), layout, names)
        return
    for key, value in {"names": names, **layout._asdict()}.items():
        if value is not None:
            raise StudyError("is for a table of your own. Name its file, or remove it.", f"--{key}")
    if name is None:
        for i, table in enumerate(map(bundled, BUNDLED)):
            print("\n" * (i > 0) + f"{table.source}: {len(table.names)} entries", end=", ")
            print(f"with {', '.join(table.columns)}")
            sources(table.source)
        print("\nslipsweep catalogue NAME shows the values.")
        return
    found = []
    for source in BUNDLED:
        try:
            found.append(bundled(source) if name == source else bundled(source).choose([name]))
        except StudyError:
            continue
    if not found:
        every = (*BUNDLED, *(entry for source in BUNDLED for entry in bundled(source).names))
        raise Catalogue("the bundled catalogues", every).unknown(name)
    for table in found:
        _show(table)
        sources(table.source)


def _show_own(path: Path, layout: "Layout", names: str | None) -> None:
    from slipsweep.study.lookup.catalogue import read_catalogue
    from slipsweep.tables import EntryKeys
    from slipsweep.tables.remedies import as_options

    try:
        table = read_catalogue(path, layout, EntryKeys(names), as_options)
    except StudyError as error:
        raise StudyError(error.message, error.field and f"--{error.field}") from None
    _show(table)
    for key, fault in table.faults.items():
        warn(f"{path}: {key} cannot be used: {fault}")


def _show(table: "Catalogue") -> None:
    header, columns = ["name"], [[quoted(name)[1:-1] for name in table.names]]
    for key, (values, unit) in table.columns.items():
        header.append(f"{key} [{unit.text}]" if unit else key)
        shown = values / (unit.factor if unit else 1.0)
        columns.append([f"{x:.10g}".replace("nan", "-") for x in shown])
    rows = list(zip(*columns, strict=True))
    if len(header) <= MOST_COLUMNS:
        print_table(header, rows, range(1, len(header)))
        return
    widths = [max(map(len, [title, *own])) for title, own in zip(header, columns, strict=True)]
    for first, *cells in [header, *rows]:
        print(first.ljust(widths[0]), *map(str.rjust, cells, widths[1:]), sep="  ")
