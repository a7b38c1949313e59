"""The Pareto front of stored results: the rows that no other row beats.

Points are arrays [objective, point], and lower is better. One point beats another if it is no
worse in every objective and better in one, so equal points stay or go together.
"""

from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from slipsweep.activity import doing
from slipsweep.errors import StudyError, located, quoted, warn
from slipsweep.explore.fractiles import draws_warning
from slipsweep.store.columns import as_numbers
from slipsweep.store.results import Results

FEW = 256  # points that are quickest to compare pair by pair
SAMPLE = 1024  # points that set the lines of the sieve
CELLS = 1 << 16
MERGE = 1 << 18  # candidates that may wait before parts are compared with each other


@doing("comparing rows")
def front(
    results: Results, minimize: Sequence[str], maximize: Sequence[str], by: Sequence[str] = ()
) -> pa.Table:
    """Every column of the ok rows that no other beats, in row order.

    With `by`, only rows that agree in those columns compete, and they come group by group.
    """
    signs = objectives(results, minimize, maximize)
    by = _grouping(results, by, signs)
    if caution := draws_warning(results):
        warn(f"{results.folder.path}: {caution}")
    for layup in results.study.layups if results.manifest.format > 2 else ():
        for name in sorted(layup.absent & {*signs, *by})[:1]:
            where = f" in the layup with {layup.label}" * bool(layup.label)
            warn(f"{results.folder.path}: {name} is absent{where}, whose rows do not compete.")
    # A point's group rides along as its first entries.
    signs = dict.fromkeys(by, 1.0) | signs
    points, places = [np.empty((len(signs), 0))], [np.empty(0, np.int64)]
    waiting, limit = 0, MERGE
    for index, receipt in results.receipts.items():
        if not receipt.stored or not receipt.counts.get("ok"):
            continue
        found, offsets = _read(results, index, signs)
        kept = _unbeaten_by(found, len(by)) if by else _sieved(found)
        points.append(found[:, kept])
        places.append(offsets[kept] + index * results.manifest.part_rows)
        waiting += len(kept)
        if waiting > limit:
            _merge(points, places, len(by))
            # Waiting for as many again keeps a large front from being sorted for every part.
            waiting, limit = 0, max(MERGE, len(places[0]))
    _merge(points, places, len(by))
    if not len(places[0]):
        raise StudyError(
            "holds no ok rows, so it has no front. See the counts with slipsweep info, then "
            "change the study's ranges or its filter.",
            file=results.folder.path,
        )
    table = pa.concat_tables(_rows(results, places[0]))
    return table.take(np.lexsort(points[0][: len(by)][::-1])) if by else table


def objectives(
    results: Results, minimize: Sequence[str], maximize: Sequence[str]
) -> dict[str, float]:
    """Each objective's column, with the sign that makes lower better."""
    signs: dict[str, float] = {}
    with located(file=results.folder.path):
        for field, names, sign in (("minimize", minimize, 1.0), ("maximize", maximize, -1.0)):
            for name in results.check_columns([names] if isinstance(names, str) else names, field):
                results.require_numbers([name], field)
                if name == "status":
                    raise StudyError(
                        '"status" is not a number. Remove it: only ok rows are compared.', field
                    )
                if name in results.texts:
                    raise StudyError(
                        f"{quoted(name)} is a name, not a number. Group by it with --by, or make "
                        "one of its properties an output.",
                        field,
                    )
                if name in signs:
                    raise StudyError(f"{quoted(name)} is also minimized. Keep one of them.", field)
                signs[name] = sign
        if not signs:
            raise StudyError(
                "a front needs an objective. Name one or more columns to "
                f"minimize (--min) or maximize (--max), from {', '.join(results.columns[1:-1])}."
            )
    return signs


def _grouping(results: Results, by: Sequence[str], signs: dict[str, float]) -> list[str]:
    names = results.check_columns(by, "by")
    results.require_numbers(names, "by")
    for name in (name for name in names if name in ("row", "status", *signs)):
        cause = "is an objective" if name in signs else "makes no groups"
        raise StudyError(f"{quoted(name)} {cause}. Name a parameter.", "by", results.folder.path)
    return names


def _unbeaten_by(points: np.ndarray, keys: int) -> np.ndarray:
    """As `unbeaten`, among points whose first `keys` entries are the same."""
    if not keys or not points.size:
        return unbeaten(points)
    group, count, aims = np.zeros(points.shape[1], np.int64), 1, points[keys:]
    for values in points[:keys]:
        codes, size = _numbered(values + 0.0)  # The sum makes one number of 0 and -0.
        group, count = group * size + codes, count * size
        if count > len(group):
            group, count = _numbered(group)
    if len(aims) == 1:
        best = np.full(count, np.inf)
        np.minimum.at(best, group, aims[0])
        return np.flatnonzero(aims[0] == best[group])
    # Ranks, shifted by group up in one objective and down in another, so no group beats another.
    aims = aims.copy()
    for values, sign in zip(aims, (1, -1), strict=False):
        values[:] = np.unique(values, return_inverse=True)[1] + sign * group * len(group)
    return unbeaten(aims)


def _numbered(values: np.ndarray) -> tuple[np.ndarray, int]:
    """Equal values get one number. Arrow does it by hashing, where NumPy would sort."""
    coded = pa.array(values).dictionary_encode()
    return coded.indices.to_numpy().astype(np.int64), len(coded.dictionary)


def unbeaten(points: np.ndarray) -> np.ndarray:
    """The positions of the points on the front, in rising order."""
    kept = _sieved(points)
    if not len(kept):
        return kept
    kept = kept[np.lexsort(points[::-1, kept])]
    ranked = points[:, kept]
    first = np.append(True, np.any(ranked[:, 1:] != ranked[:, :-1], axis=0))
    # Among sorted, distinct points only an earlier one can win, so the first objective is done.
    stays = _uncovered(np.compress(first, ranked[1:], axis=1))
    return np.sort(kept[stays[np.cumsum(first) - 1]])


def _read(results: Results, index: int, signs: dict[str, float]) -> tuple[np.ndarray, np.ndarray]:
    """The points of a part's ok rows, and their positions in it."""
    counts = results.receipts[index].counts
    failures = counts["ok"] < sum(counts.values())
    table = results.part(index, [*signs, *["status"] * failures])
    points = np.empty((len(signs), len(table)))
    for values, (name, sign) in zip(points, signs.items(), strict=True):
        np.multiply(as_numbers(results.texts, name, table[name]), sign, out=values)
    usable = ~np.isnan(points).any(axis=0)
    if failures:
        usable &= pc.equal(table["status"], "ok").to_numpy()
    offsets = np.flatnonzero(usable)
    return points if usable.all() else points.take(offsets, axis=1), offsets


def _merge(points: list[np.ndarray], places: list[np.ndarray], keys: int) -> None:
    """Replace the candidates of several parts with their front."""
    points[:], places[:] = [np.hstack(points)], [np.hstack(places)]
    kept = _unbeaten_by(points[0], keys)
    points[0], places[0] = points[0].take(kept, axis=1), places[0][kept]


def _rows(results: Results, places: np.ndarray) -> Iterator[pa.Table]:
    """Whole rows, from only the row groups that hold them."""
    parts, offsets = np.divmod(places, results.manifest.part_rows)
    indices, starts = np.unique(parts, return_index=True)
    for index, wanted in zip(indices, np.split(offsets, starts[1:]), strict=True):
        with pq.ParquetFile(results.folder.part_file(int(index))) as file:
            start = 0
            for group in range(file.num_row_groups):
                end = start + file.metadata.row_group(group).num_rows
                low, high = np.searchsorted(wanted, [start, end])
                if low < high:
                    yield file.read_row_group(group).take(wanted[low:high] - start)
                start = end


def _sieved(points: np.ndarray) -> np.ndarray:
    """Positions that include the front. Most beaten points go here, without being sorted."""
    kept = np.arange(points.shape[1])
    while len(kept) > FEW:
        before, passed = len(kept), _sieve(points)
        kept = kept[passed]
        if len(kept) > before // 2:
            break
        points = points.take(passed, axis=1)
    return kept


def _sieve(points: np.ndarray) -> np.ndarray:
    """Lay a grid over all objectives but one, and drop the points that a lower cell beats."""
    count = points.shape[1]
    # Not a stride, which would fall in step with a sweep's axes. The front does not depend on it.
    sample = points[:, np.random.default_rng(0).integers(count, size=SAMPLE)]
    levels = [np.unique(values) for values in sample]
    *across, last = np.argsort([len(level) for level in levels], kind="stable")
    room, shape, between = min(CELLS, count), [], []
    above = np.zeros(count, np.intp)
    for done, axis in enumerate(across):
        size = int(room ** (1 / (len(across) - done))) - 2
        if size < 1:
            return np.arange(count)
        lines = levels[axis][:: -(-len(levels[axis]) // size)]
        cell = np.searchsorted(lines, points[axis])
        between.append(np.append(lines, np.nan)[cell] != points[axis])
        # One cell more for points past the last line, and an empty one before the first.
        shape.append(len(lines) + 2)
        room //= shape[-1]
        above *= shape[-1]
        above += cell
        above += 1
    best, values = np.full(shape, np.inf), points[last]
    np.minimum.at(best.reshape(-1), above, values)
    for axis in range(best.ndim):
        np.minimum.accumulate(best, axis=axis, out=best)
    steps = [stride // best.itemsize for stride in best.strides]
    below, best = above, best.reshape(-1)
    for step, off_line in zip(steps, between, strict=True):
        np.subtract(below, step, out=below, where=off_line)
    passed = np.flatnonzero(values <= best[below])
    # A tie in the last objective loses to a point that is strictly better in another.
    for step, off_line in zip(steps, between, strict=True):
        rival = best[below[passed] - step * ~off_line[passed]]
        passed = passed[(values[passed] < rival) | (rival == np.inf)]
    return passed


def _uncovered(points: np.ndarray) -> np.ndarray:
    """Whether each point has no earlier one that is as good in every objective."""
    count = points.shape[1]
    if len(points) == 1:
        return np.append(True, points[0, 1:] < np.minimum.accumulate(points[0, :-1]))
    if count <= FEW:
        return ~(_as_good(points, points) & ~np.tri(count, dtype=bool)).any(axis=0)
    early, late = points[:, : count // 2], points[:, count // 2 :]
    first = _uncovered(early)
    second = ~_covered(early[:, first], late)
    second[second] = _uncovered(late[:, second])
    return np.append(first, second)


def _covered(rivals: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Whether each point has a rival that is as good in every objective, of two or more."""
    size = rivals.shape[1]
    if size * points.shape[1] <= FEW**2:
        return np.asarray(_as_good(rivals, points).any(axis=0))
    if len(points) == 2:
        order = np.argsort(rivals[0])
        best = np.append(np.nan, np.minimum.accumulate(rivals[1, order]))
        return best[np.searchsorted(rivals[0, order], points[0], "right")] <= points[1]
    # Halve by the first objective, with rivals before the points that they tie with.
    order = np.argsort(np.append(rivals[0], points[0]), kind="stable")
    lower = np.zeros(len(order), bool)
    lower[order[: len(order) // 2]] = True
    low_rivals, low = lower[:size], lower[size:]
    covered = np.zeros(len(low), bool)
    covered[low] = _covered(rivals[:, low_rivals], points[:, low])
    covered[~low] = _covered(rivals[1:, low_rivals], points[1:, ~low])
    rest = ~low & ~covered
    covered[rest] = _covered(rivals[:, ~low_rivals], points[:, rest])
    return covered


def _as_good(rivals: np.ndarray, points: np.ndarray) -> np.ndarray:
    """For each [rival, point], whether the rival is no worse in any objective."""
    pairs = np.ones((rivals.shape[1], points.shape[1]), bool)
    for theirs, own in zip(rivals, points, strict=True):
        pairs &= theirs[:, None] <= np.ascontiguousarray(own)
    return pairs
