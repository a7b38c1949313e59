"""Store one part as it is solved. Threads, shards and cluster workers all do just this."""

import threading
from collections.abc import Callable, Generator, Iterable, Sequence
from concurrent.futures import CancelledError
from functools import partial

import numpy as np

from slipsweep.engine.devices import find_devices
from slipsweep.engine.plan import Plan
from slipsweep.engine.solving import wide
from slipsweep.engine.solving.gathering import gathered_parts
from slipsweep.engine.solving.solver import Sifted, Solver
from slipsweep.errors import RunError
from slipsweep.model.precision import check_precision
from slipsweep.store.columns import STATUSES, schema_of, texts_of
from slipsweep.store.folder import Folder, Manifest, Receipt, checksum
from slipsweep.store.parts import PartWriter
from slipsweep.study.study import Study


def solutions(
    plan: Plan, parts: Sequence[range], device: str | None, precision: str
) -> Generator[Iterable[Sifted], None, None]:
    """For each part, its rows. On a CPU they are solved by the thread that goes through them."""
    if plan.boxes:
        check_precision(plan.study, precision)
        return gathered_parts(plan, parts, partial(solutions, device=device, precision=precision))
    if wide.is_wide(plan, devices := find_devices(device)):
        check_precision(plan.study, precision)
        return wide.solve_parts(plan, devices, parts, precision)
    solver = Solver(plan, device, precision=precision)
    return (solver.sifted(part) for part in parts)


def write_part(
    study: Study,
    solved: Iterable[Sifted],
    folder: Folder,
    manifest: Manifest,
    owner: str,
    index: int,
    advance: Callable[[int], None] = lambda _: None,
    stop: threading.Event | None = None,
) -> None:
    counts, stored = np.zeros(len(STATUSES), int), 0
    with folder.replacing(folder.part_file(index), owner) as scratch:
        repeating = {*study.axes, *study.curves.points}
        with PartWriter(scratch, schema_of(study), repeating, texts_of(study)) as writer:
            for chunk, own in solved:
                if stop and stop.is_set():
                    raise CancelledError
                counts += own
                stored += writer.write(chunk)
                advance(int(own.sum()))
                del chunk
        receipt = Receipt(
            size=scratch.stat().st_size,
            checksum=checksum(scratch),
            stored=stored,
            counts={
                x: n
                for x, n in zip(STATUSES, counts.tolist(), strict=True)
                if n or x != "infeasible"
            },
        )
        # A cluster's worker may outlive the run that held the folder.
        if folder.manifest() != manifest:
            raise RunError(f"{folder.path} has been taken over by another study.")
    folder.put_receipt(index, receipt, owner)
