"""Chosen rows and columns, or a pivot of them, as a file in the study's units."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from slipsweep.activity import doing
from slipsweep.errors import StudyError, nearest, warn
from slipsweep.formulas.dimensions import PURE
from slipsweep.formulas.units import Unit
from slipsweep.report.display import column_unit, labelled
from slipsweep.report.sheets import SHEET_COLUMNS, require_room, whole, write_sheet
from slipsweep.store.columns import as_numbers
from slipsweep.store.lists import without_lists
from slipsweep.store.results import Results
from slipsweep.study.study import Study

SHEETS = (".csv", ".xlsx")
PIVOT_CELLS = 1 << 22
PLAIN = Unit("", 1.0, PURE)


def check_target(
    results: Results, path: Path, overwrite: bool, endings: Sequence[str] = SHEETS
) -> None:
    if path.suffix.lower() not in endings:
        raise StudyError(f"has no known ending. {nearest('', endings)}", file=path)
    if path.is_dir():
        raise StudyError("is a folder. Name a file.", file=path)
    kept = results.folder.path.resolve() / (results.manifest.data_file or "_manifest.json")
    if results.folder.data.resolve() in path.resolve().parents or path.resolve() == kept:
        raise StudyError("would change the stored sweep. Write it elsewhere.", file=path)
    if path.exists() and not overwrite:
        raise StudyError("exists. Choose another name, or add --overwrite.", file=path)


def export(
    results: Results,
    path: Path,
    columns: Sequence[str] | None = None,
    *,
    keep: str | None = None,
    pivot: Sequence[str] | None = None,
    si: bool = False,
    overwrite: bool = False,
    long: str | None = None,
) -> tuple[int, int]:
    """Write a .csv or .xlsx file, and give its numbers of rows and columns.

    `keep` is a formula. `pivot` names the columns that give the rows, the columns and the values.
    """
    check_target(results, path, overwrite)
    if pivot is not None:
        if columns is not None:
            raise StudyError("a pivot names its own columns. Remove --columns.", "pivot")
        if long is not None:
            raise StudyError("a pivot has one line for each row. Remove --long.", "pivot")
        return _export_pivot(results, path, pivot, keep, si)
    names = results.chosen(columns, long)
    if long is None and (lists := [name for name in names if name in results.curves.along]):
        remedy = f"Add --long {results.curves.along[lists[0]]}, for a line for each point."
        if columns is not None:
            raise StudyError(f"{lists[0]} holds a list in each row. {remedy}", "columns")
        warn(f"a sheet holds no lists, so it is without {', '.join(lists)}. {remedy}")
        names = [name for name in names if name not in lists]
    if not names:
        raise StudyError(f"names no column. {nearest('', results.columns)}", "columns")
    if keep is None:
        require_room(path, results.stored * results.curves.cells([long or "row"]), len(names))
    # A first pass, since the header's units and a refusal must come before any row.
    count, units = survey(results.study, results.tables(names, keep, long), si)
    _require_rows(results, count, keep)
    _write(results.study, path, results.tables(names, keep, long), count, units, si)
    return count, len(names)


@doing("writing")
def write_table(study: Study, table: pa.Table, path: Path) -> None:
    """Rows held in memory: as .parquet in SI, or as .csv or .xlsx in the study's units."""
    if path.suffix.lower() == ".parquet":
        with whole(path) as scratch:
            pq.write_table(table, scratch)
    else:
        if (plain := without_lists(table)).num_columns < table.num_columns:
            warn(f"a sheet holds no lists, so {path} is without the curves. Choose .parquet.")
        _write(study, path, [plain], *survey(study, [plain]), si=False)


def survey(
    study: Study, tables: Iterable[pa.Table], si: bool = False
) -> tuple[int, dict[str, Unit]]:
    """The number of rows, and for each column one unit that suits its usual size."""
    count, sizes = 0, dict[str, list[float]]()
    for table in tables:
        count += len(table)
        for name in table.column_names:
            found = sizes.setdefault(name, [])
            if pa.types.is_floating(table[name].type):
                values = np.abs(table[name].to_numpy())
                values = values[values > 0]
                if len(values):
                    # A median, so that a few rows near buckling do not turn mm into m.
                    found.append(float(np.median(values[:: len(values) // 1000 | 1])))
    units = dict.fromkeys(sizes, PLAIN)
    for name in sizes.keys() - {"row", "status"}:
        if si:
            text = study.si_unit(name)
            units[name] = PLAIN._replace(text="" if text == "1" else text)
        else:
            units[name] = column_unit(study, name, float(np.median(sizes[name] or [0.0])))
    return count, units


def in_unit(values: np.ndarray, unit: Unit) -> np.ndarray:
    """Every digit is kept, but what is only rounding away from a short decimal becomes it."""
    with np.errstate(all="ignore"):
        values = values / unit.factor + 0.0
        places = 11 - np.floor(np.log10(np.abs(values)))
        # Powers of ten are exact only upward, and only so far.
        scale = 10.0 ** np.minimum(np.abs(places), 22)
        short = np.where(
            places >= 0, np.rint(values * scale) / scale, np.rint(values / scale) * scale
        )
        return np.where(np.abs(short - values) <= 1e-15 * np.abs(values), short, values)


def _shown(column: pa.ChunkedArray, unit: Unit, si: bool) -> pa.Array | pa.ChunkedArray:
    if not pa.types.is_floating(column.type):
        return column
    values = column.to_numpy() if si else in_unit(column.to_numpy(), unit)
    return pa.array(values, mask=~np.isfinite(values))


@doing("writing")
def _write(
    study: Study,
    path: Path,
    tables: Iterable[pa.Table],
    count: int,
    units: Mapping[str, Unit],
    si: bool,
) -> None:
    shown = (
        pa.table({name: _shown(table[name], unit, si) for name, unit in units.items()})
        for table in tables
    )
    header = [labelled(name, unit) for name, unit in units.items()]
    write_sheet(path, header, shown, count, _is_ascii(study))


def _is_ascii(study: Study) -> bool:
    return all(name.isascii() for own in study.texts.values() for name in own.names)


def _named(study: Study, name: str, values: np.ndarray) -> pa.ChunkedArray:
    """A column of these values, with names in place of their indices."""
    own = study.texts.get(name)
    if name == "row":
        values = values.astype(int)
    return pa.chunked_array(
        [[own.names[int(i)] if i >= 0 else None for i in values] if own else values]
    )


def _require_rows(results: Results, count: int, keep: str | None) -> None:
    if count:
        return
    if keep is not None and results.stored:
        raise StudyError(
            f"keeps none of the {results.stored:,} rows. Loosen it, and mind that numbers "
            "with no unit are in SI.",
            "filter",
            results.folder.path,
        )
    raise StudyError(
        "holds no rows. Loosen the study's [filter], and run it again.", file=results.folder.path
    )


def _export_pivot(
    results: Results, path: Path, pivot: Sequence[str], keep: str | None, si: bool
) -> tuple[int, int]:
    names = results.check_columns(pivot, "pivot")
    results.require_numbers(names, "pivot")
    if len(pivot) != 3 or len(names) != 3 or "status" in names[:2]:
        raise StudyError(
            "takes three different columns, of which the first two are not status. "
            "Write ROWS,COLUMNS,VALUE, such as h,q,L.",
            "pivot",
        )
    down, across, value = names
    table = _pivot_rows(results, names, keep)
    lefts, tops, cells = _place(results, table, keep)
    require_room(path, len(lefts), len(tops) + 1)
    _require_small(len(lefts) * len(tops), len(tops))
    source = np.full(len(lefts) * len(tops), -1)
    source[cells] = np.arange(len(table))

    units = survey(results.study, [table], si)[1]
    values = _shown(table[value], units[value], si)
    columns = [_shown(_named(results.study, down, lefts), units[down], si)]
    columns += [values.take(pa.array(i, mask=i < 0)) for i in source.reshape(len(lefts), -1).T]
    header = [labelled(down, units[down])]
    for top in _shown(_named(results.study, across, tops), units[across], si).to_pylist():
        text = top if isinstance(top, str) else str(top).removesuffix(".0")
        place = f"{across} = {text} {units[across].text}".rstrip()
        header.append(f"{labelled(value, units[value])} at {place}")
    write_sheet(path, header, [pa.table(columns, header)], len(lefts), _is_ascii(results.study))
    return len(lefts), len(header)


def _require_small(cells: int, columns: int = 0) -> None:
    if cells > PIVOT_CELLS or columns >= SHEET_COLUMNS:
        raise StudyError(
            f"would have over {PIVOT_CELLS:,} cells or {SHEET_COLUMNS:,} columns. Choose "
            "parameters with fewer values, or fewer rows with --filter.",
            "pivot",
        )


def _pivot_rows(results: Results, names: list[str], keep: str | None) -> pa.Table:
    """The rows that have a place in the pivot."""
    tables, count, placed = [], 0, 0
    for table in results.tables(names, keep):
        count += len(table)
        tables.append(table.filter(table[0].is_valid()))
        tables[-1] = tables[-1].filter(tables[-1][1].is_valid())
        placed += len(tables[-1])
        if placed > PIVOT_CELLS:
            # Shared cells are the likelier cause, and have the more useful message.
            _place(results, pa.concat_tables(tables), keep)
            _require_small(placed)
    _require_rows(results, count, keep)
    if not placed:
        raise StudyError(f"no row has both {names[0]} and {names[1]}. Choose others.", "pivot")
    if placed < count:
        warn(f"{count - placed:,} rows have no {names[0]} or no {names[1]}, and are left out.")
    return pa.concat_tables(tables)


def _place(
    results: Results, table: pa.Table, keep: str | None
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The values down the side and along the top, and the cell of each row."""
    first, second = (as_numbers(results.texts, n, table[n]) for n in table.column_names[:2])
    lefts, down = np.unique(first, return_inverse=True)
    tops, across = np.unique(second, return_inverse=True)
    cells = down * len(tops) + across
    filled, counts = np.unique(cells, return_counts=True)
    if counts.max() > 1:
        i, j = divmod(filled[counts.argmax()], len(tops))
        raise _shared(
            results, dict(zip(table.column_names, (lefts[i], tops[j]), strict=False)), keep
        )
    return lefts, tops, cells


def _shared(results: Results, cell: dict[str, float], keep: str | None) -> StudyError:
    """The refusal of a cell that several rows share, with the parameters that tell them apart."""
    ends: dict[str, set[float]] = {
        name: set()
        for name in results.study.numbers(results.study.varying)
        if name not in results.absent
    }
    count = 0
    for table in results.tables([*cell, *ends], keep):
        numbers = {n: as_numbers(results.texts, n, table[n]) for n in table.column_names}
        inside = np.all([numbers[name] == at for name, at in cell.items()], axis=0)
        count += int(inside.sum())
        for name, found in ends.items():
            values = numbers[name][inside & ~np.isnan(numbers[name])]
            found.update((float(values.min()), float(values.max())) if len(values) else ())
    varying = [name for name, found in ends.items() if len(found) > 1]
    if not varying:
        return StudyError(
            f"{count:,} rows with the same parameters would share a cell. Remove the repeated "
            "values from the study, or choose among them by row with --filter.",
            "pivot",
        )
    # A parameter that is solved for or derived cannot be fixed, so an axis is the example.
    first = next((name for name in varying if name in results.study.axes), varying[0])
    example = _named(results.study, first, np.array([min(ends[first])]))[0].as_py()
    unit = "" if first in results.texts else results.study.si_unit(first)
    value = repr(example) + f" [{unit}]" * (unit not in ("", "1"))
    return StudyError(
        f"{count:,} rows would share a cell, since they differ in {', '.join(varying)}. Keep one "
        f'value of each, as with --filter "{first} == {value}".',
        "pivot",
    )
