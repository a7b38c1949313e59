"""Sobol indices: how much of each output's variance each varying parameter explains.

The design is Saltelli's: two Sobol samples A and B, and for each parameter A with that one
column from B. First-order indices use Saltelli's estimator (2010) and total ones Jansen's.
"""

from collections.abc import Callable, Sequence
from typing import Any

import jax.numpy as jnp
import numpy as np
import pandas as pd
from scipy import special, stats

from slipsweep.engine.devices import for_size
from slipsweep.engine.plan import Plan
from slipsweep.engine.solving.batch import Batched, TrialRows, most_rows
from slipsweep.engine.solving.kernels import as_columns, least_sizes
from slipsweep.errors import StudyError, warn
from slipsweep.model.row import Values, compute
from slipsweep.space.sampling import points
from slipsweep.store.columns import STATUSES
from slipsweep.study.layups.rows import layup_index
from slipsweep.study.parameters.kinds import Axis, Listed
from slipsweep.study.study import Study

DEFAULT_COUNT = 1 << 14
BLOCKS = 32  # left out one at a time for the intervals
MOST_AT_ONCE = 1 << 15


def _along(axis: Axis) -> Callable[[np.ndarray], np.ndarray]:
    """A list's values are equally likely, and a range is uniform on its own scale."""
    if isinstance(axis, Listed):
        return lambda u: np.take(axis.values, (u * axis.steps).astype(int))
    if axis.log:
        return lambda u: axis.first * (axis.last / axis.first) ** u
    return lambda u: axis.first + u * (axis.last - axis.first)


def _numbers(study: Study) -> list[str]:
    left_out = {*study.texts, *_absent(study)}
    return [name for name in study.numbers(study.results) if name not in left_out]


def _absent(study: Study) -> list[str]:
    return [name for name in study.outputs if any(name in x.absent for x in study.layups)]


def sobol_indices(
    study: Study, count: int | None = None, device: str | None = None
) -> pd.DataFrame:
    study.require_known()
    first: dict[str, str] = {}
    for name, own in study.extracts.items():
        if (other := first.setdefault(own.fit, name)) != name:
            raise StudyError(
                f"is drawn together with {other} from one fit, and Sobol indices need independent "
                "parameters. Give one of the two a value.",
                f"parameters.{name}",
                study.path,
            )
    for name in study.correlated:
        raise StudyError(
            f"{name} is correlated, and Sobol indices need independent parameters. Remove these, "
            "or draw what the two have in common as a parameter of its own.",
            "correlations",
            study.path,
        )
    inputs: dict[str, Any] = {name: _along(axis) for name, axis in study.axes.items()}
    inputs |= {n: special.ndtri if n.endswith("~normal") else np.asarray for n in study.variates}
    if study.data or not inputs:
        raise StudyError(
            "sensitivity needs lists, ranges or distributions, and no [data].",
            "parameters",
            study.path,
        )
    inputs = {
        key: inputs[key] for n in study.parameters for key in inputs if key.partition("~")[0] == n
    }
    if absent := ", ".join(_absent(study)):
        lack = f"there are no indices for {absent}, which some layups lack. Take one at a time."
        if not _numbers(study):
            raise StudyError(lack, "outputs", study.path)
        warn(lack)
    if lists := study.outputs_on_curves:
        example = f"= highest({lists[0]}, {study.curves.along[lists[0]]})"
        remedy = f'Reduce a curve in an output, such as "{example}".'
        if not _numbers(study):
            raise StudyError(
                f"indices are of numbers, and all these are lists. {remedy}", "outputs", study.path
            )
        warn(f"there are no indices for the lists {', '.join(lists)}. {remedy}")
    if count is None:
        count = study.sampling.count if study.sampling else DEFAULT_COUNT
    if not 2 * BLOCKS <= count <= 1 << 40:
        raise StudyError(
            f"{count} points cannot give indices. Use 1024 or more.", "count", study.path
        )
    sums, statuses = _sample(study, inputs, count, device)

    failed, used = int(statuses[1:].sum()), int(sums[:, 0, 0, 0].sum())
    causes = ", ".join(
        f"{n:,} {word}" for word, n in zip(STATUSES[1:], statuses[1:], strict=True) if n
    )
    if used < max(count / 10, 2 * BLOCKS):
        raise StudyError(
            f"too many rows failed ({causes}). Narrow the ranges.", "parameters", study.path
        )
    if failed:
        warn(
            f"{failed:,} of {statuses.sum():,} rows failed ({causes}). The indices describe only "
            f"the {used:,} of {count:,} points with no failure, and are biased by that."
        )
    whole, left_out = (
        _indices(sums.sum(axis=0)),
        np.array([_indices(sums.sum(0) - b) for b in sums]),
    )
    margin = stats.t.ppf(0.975, BLOCKS - 1) * np.sqrt((BLOCKS - 1) * left_out.var(axis=0))
    if flat := [n for n, row in zip(_numbers(study), whole[0], strict=True) if np.isnan(row).all()]:
        warn(f"there are no indices for {', '.join(flat)}, since nothing makes it vary.")
    return pd.DataFrame(
        {
            "output": np.repeat(_numbers(study), len(inputs)),
            "parameter": [name.partition("~")[0] for name in inputs] * len(_numbers(study)),
            "first": whole[0].ravel(),
            "total": whole[1].ravel(),
            **{
                f"{kind}_{end}": (whole[i] + sign * margin[i]).ravel()
                for i, kind in enumerate(("first", "total"))
                for end, sign in (("low", -1), ("high", 1))
            },
            "failed": failed,
        }
    )


def _row(study: Study, given: Values, wanted: list[str]) -> tuple[list[Any], None]:
    found = compute(study, given)
    results = found.status, *map(found.values.get, wanted)
    return [jnp.asarray(x, float) for x in results], None


def _model(
    study: Study, given: list[str], compiled: Callable[[Study], Batched]
) -> Callable[[Sequence[np.ndarray]], np.ndarray]:
    """From the columns `given` to [result, row]. Each layup solves its own rows."""
    if not study.layups:
        return compiled(study)
    models = [compiled(layup.study) for layup in study.layups]

    def solve(columns: Sequence[np.ndarray]) -> np.ndarray:
        found = np.empty((1 + len(_numbers(study)), len(columns[0])))
        index = layup_index(study, dict(zip(given, columns, strict=True)))
        for i, model in enumerate(models):
            own = np.broadcast_to(index == i, found.shape[1])
            found[:, own] = model([np.asarray(column)[own] for column in columns])
        return found

    return solve


def _sample(study: Study, inputs: dict[str, Any], count: int, device: str | None) -> Any:
    """Sums [block, kind, output, parameter], and how many rows had each status."""
    d, seed = len(inputs), study.sampling.seed if study.sampling else 0
    step = max(MOST_AT_ONCE * 8 // (d + 2) // len(_numbers(study)), 1)
    plan = Plan(study)
    small = plan.is_small((d + 2) * count)
    device = for_size(device, small)
    size = min(most_rows(plan, device), (d + 2) * -(-count // BLOCKS))
    given = [*inputs, *study.properties(dict.fromkeys(inputs, 0))]

    def sample() -> TrialRows:
        u = points("sobol", 16, seed, d, np.arange(16, dtype=np.uint64))
        own = {
            name: np.asarray(shape(x)) for (name, shape), x in zip(inputs.items(), u, strict=True)
        }
        least = [0, *least_sizes(study, _numbers(study))]
        return TrialRows(as_columns(own | study.properties(own), 16), least)

    model = _model(
        study,
        given,
        lambda own: Batched(
            Plan(own),
            _row,
            given,
            size,
            device,
            editable=small,
            write_out=not small,
            options=(_numbers(study),),
            sample=sample,
        ),
    )
    sums, statuses = np.zeros((BLOCKS, 6, len(_numbers(study)), d)), np.zeros(len(STATUSES), int)
    centre = None
    for block, sum_ in enumerate(sums):
        first, stop = (count * i // BLOCKS for i in (block, block + 1))
        for start in range(first, stop, step):
            u = points(
                "sobol",
                count,
                seed,
                2 * d,
                np.arange(start, min(start + step, stop), dtype=np.uint64),
            )
            columns = [
                np.concatenate([a, b, *(b if j == i else a for j in range(d))])
                for i, shape in enumerate(inputs.values())
                for a, b in [(shape(u[2 * i]), shape(u[2 * i + 1]))]
            ]
            columns += study.properties(dict(zip(inputs, columns, strict=True))).values()
            found = model(columns).reshape(-1, d + 2, len(u[0]))
            statuses += np.bincount(found[0].astype(int).ravel(), minlength=len(STATUSES))
            y = found[1:, :, ~found[0].any(axis=0)]
            if y.size:
                # Measured from a typical value, so that a large mean costs no digits.
                centre = np.median(y[:, :1], axis=2, keepdims=True) if centre is None else centre
                y = y - centre
                a, b, change = y[:, :1], y[:, 1:2], y[:, 2:] - y[:, :1]
                terms = (
                    1 + 0 * a,
                    (a + b) / 2,
                    (a * a + b * b) / 2,
                    change,
                    b * change,
                    change**2 / 2,
                )
                sum_ += np.broadcast_arrays(*(term.sum(axis=2) for term in terms))
    return sums, statuses


def _indices(sums: np.ndarray) -> np.ndarray:
    with np.errstate(all="ignore"):
        _, mean, square, change, product, total = sums / sums[0]
        return np.array([product - mean * change, total]) / (square - mean * mean)
