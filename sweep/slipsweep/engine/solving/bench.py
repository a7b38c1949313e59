"""Time the solver alone: every output of every row computed, and nothing written."""

import time
from typing import Any, cast

from slipsweep.compiler import backend
from slipsweep.engine.devices import find_devices, memory_of
from slipsweep.engine.plan import Plan
from slipsweep.engine.solving.kernels import Tuned
from slipsweep.engine.solving.solver import Solver
from slipsweep.engine.threads import for_each, thread_count
from slipsweep.model.precision import check_precision
from slipsweep.study.layups.rows import BoxRows
from slipsweep.study.study import Study


def bench(
    study: Study,
    device: str | None = None,
    seconds: float = 2.0,
    chunk_rows: int | None = None,
    precision: str = "float64",
) -> dict[str, Any]:
    """Solve chunks from all over the sweep, round and round, for about so many seconds.

    Chunks are those of a long sweep, so the rate of a short one is not that of starting calls.
    """
    if study.layups:
        return _of_layups(study, device, seconds, chunk_rows, precision)
    first, plan = find_devices(device)[0], Plan(study)
    most = plan.long_chunk if first.platform == "cpu" else plan.call_rows(memory_of(first))
    solver = Solver(
        plan, device, list(study.outputs), chunk_rows or most, precision, tuned=True, repeat=True
    )
    # Two calls keep a GPU busy, and more would not fit.
    threads = thread_count() if first.platform == "cpu" else 2
    for_each([0] * threads, lambda start, _: solver.solve(start), threads)
    starts = range(0, study.rows, solver.kernel.rows)
    solved: list[int] = []

    def until_time_is_up() -> Any:
        i = 0
        while i == 0 or time.perf_counter() - began < seconds:
            # A large prime stride visits cheap and dear corners of the grid alike.
            yield starts[i * 1_000_003 % len(starts)]
            i += 1

    def solve(start: int, _: Any) -> None:
        solver.solve(start)
        solved.append(starts.step)

    began = time.perf_counter()
    for_each(until_time_is_up(), solve, threads)
    elapsed = time.perf_counter() - began
    return {
        "rows_per_second": sum(solved) / elapsed,
        "compile_seconds": solver.compile_seconds,
        "steps_per_row": cast(Tuned, solver.kernel).steps,
        "rows": sum(solved),
        "seconds": elapsed,
        "chunk_rows": starts.step,
        "threads": threads,
        "device": first.device_kind,
        "devices": 1,
        "precision": precision,
        "method": study.method,
        "backend": backend.name(),
    }


def _of_layups(
    study: Study, device: str | None, seconds: float, chunk_rows: int | None, precision: str
) -> dict[str, Any]:
    """Each is timed by itself, and counts by its share of the rows."""
    check_precision(study, precision)
    each, shares = [], []
    for layup in study.layups:
        boxes = [BoxRows(study, layup, box).study for box in layup.boxes]
        largest = max(boxes, key=lambda box: box.rows)
        each.append(bench(largest, device, seconds / len(study.layups), chunk_rows, precision))
        shares.append(sum(box.rows for box in boxes) / study.rows)
    pairs = list(zip(shares, each, strict=True))
    counted = all(x["steps_per_row"] is not None for x in each)
    return each[-1] | {
        **{key: sum(x[key] for x in each) for key in ("compile_seconds", "rows", "seconds")},
        "rows_per_second": 1 / sum(share / x["rows_per_second"] for share, x in pairs),
        "steps_per_row": round(sum(s * x["steps_per_row"] for s, x in pairs)) if counted else None,
        "chunk_rows": max(x["chunk_rows"] for x in each),
        "method": study.method,
    }
