"""The columns of curves, which hold a list in each row, and their long form with a line a point."""

from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa

from slipsweep.errors import StudyError, quoted
from slipsweep.study.keys.checking import choose
from slipsweep.study.outputs.curves import CurveLayout

LIST = pa.list_(pa.field("element", pa.float64()))
MOST_AT_ONCE = 1 << 21  # numbers of a long table


def as_lists(values: np.ndarray) -> pa.Array:
    """From [row, point]. A row with a point that is not finite is null as a whole."""
    valid = np.isfinite(values).all(axis=1)
    whole = bool(valid.all())
    flat = np.ascontiguousarray(values if whole else values[valid]).ravel()
    ends = np.append(0, np.cumsum(valid) * values.shape[1]).astype(np.int32)
    bits = None if whole else pa.py_buffer(np.packbits(valid, bitorder="little"))
    points = pa.Array.from_buffers(pa.float64(), len(flat), [None, pa.py_buffer(flat)])
    return pa.Array.from_buffers(LIST, len(values), [bits, pa.py_buffer(ends)], children=[points])


def as_matrix(column: pa.ChunkedArray, points: int) -> np.ndarray:
    """[row, point], with NaN for a null list."""
    lists, found = column.combine_chunks(), np.full((len(column), points), np.nan)
    flat = lists.flatten().to_numpy(zero_copy_only=False)
    found[lists.is_valid().to_numpy(zero_copy_only=False)] = flat.reshape(-1, points)
    return found


def without_lists(table: pa.Table) -> pa.Table:
    return table.select([x.name for x in table.schema if not pa.types.is_list(x.type)])


def long_columns(
    curves: CurveLayout, long: object, columns: Sequence[str], named: bool
) -> list[str]:
    """Those of a long table: with `row` and the curve, and without what lies along another."""
    if not curves:
        raise StudyError("the study has no [curves]. Leave this out.", "long")
    curve = choose(str(long), curves.points, "a curve", "long")
    others = [name for name in columns if curves.along.get(name, curve) != curve]
    for name in others if named else ():
        message = f"{quoted(name)} lies along {curves.along[name]}, not {curve}. Leave it out."
        raise StudyError(message, "columns")
    kept = [name for name in columns if name not in others]
    return [name for name in ("row", curve) if name not in kept] + kept


def lengthened(
    table: pa.Table, points: int, passes: np.ndarray | None = None
) -> Iterator[pa.Table]:
    """A line for each point, in at least one piece. `passes` [row, point] chooses among them."""
    step = max(MOST_AT_ONCE // (points * table.num_columns), 1)
    for start in range(0, max(len(table), 1), step):
        piece = table.slice(start, step)
        rows, fields, columns = np.repeat(np.arange(len(piece)), points), [], []
        for field, column in zip(piece.schema, piece.columns, strict=True):
            if pa.types.is_list(field.type):
                values = as_matrix(column, points).ravel()
                fields.append(field.with_type(pa.float64()))
                columns.append(pa.array(values, mask=np.isnan(values)))
            else:
                fields.append(field)
                columns.append(column.take(rows))
        found = pa.table(columns, schema=pa.schema(fields))
        yield found if passes is None else found.filter(passes[start : start + step].ravel())
