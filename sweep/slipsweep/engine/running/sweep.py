"""Run a sweep into a folder, or carry one on."""

import re
import time
from collections.abc import Callable
from contextlib import closing, nullcontext
from dataclasses import dataclass
from pathlib import Path

from slipsweep import notebook
from slipsweep.activity import doing
from slipsweep.compiler import backend
from slipsweep.engine.devices import find_devices, for_size
from slipsweep.engine.plan import Plan
from slipsweep.engine.running import cluster
from slipsweep.engine.running.worker import solutions, write_part
from slipsweep.engine.threads import for_each
from slipsweep.errors import RunError, StudyError
from slipsweep.model.precision import check_precision
from slipsweep.store.claim import Share, claim, inspect
from slipsweep.store.folder import Folder, Manifest, format_of, versions
from slipsweep.store.results import Results
from slipsweep.study.meaning import meaning
from slipsweep.study.study import Study


@dataclass(frozen=True)
class Summary:
    """The folder after `slipsweep.run`. `counts` covers every row so far, stored or not."""

    path: Path
    rows: int
    counts: dict[str, int]
    stored: int
    complete: bool
    computed: int  # by this run
    seconds: float

    def _repr_html_(self) -> str:
        return notebook.summary(self)


def sweep(
    study: Study,
    path: Path,
    *,
    device: str | None = None,
    precision: str = "float64",
    overwrite: bool = False,
    shard: str | tuple[int, int] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[int], Callable[[int], None]] = lambda _: lambda _: None,
) -> Summary:
    """`progress` is told how many rows there are to do, and gives the function that counts them."""
    started, folder, share = time.perf_counter(), Folder(path), Share.parse(shard)
    if workers is not None and (workers < 1 or scheduler):
        raise StudyError("give a number from 1, and no --scheduler with it.", "--workers")
    check_precision(study, precision)
    backend.name()  # A wrong one is refused before the folder is touched.
    plan = Plan(study)
    wanted = _manifest(
        plan,
        precision,
        "Dask cluster" if workers or scheduler else _describe(for_size(device, plan.is_small())),
    )
    try:
        inspect(folder, wanted, overwrite, study)
        with (
            cluster.connect(workers, scheduler)
            if workers or scheduler
            else nullcontext() as client,
            claim(folder, study, wanted, share, overwrite) as manifest,
        ):
            parts = _unfinished(folder, share.parts(manifest))
            rows = sum(len(manifest.part(index)) for index in parts)
            advance = progress(rows)
            if parts and client:
                job = cluster.Job(str(path.resolve()), manifest, str(share), device)
                cluster.distribute(client, job, parts, advance)
            elif parts:
                place, ranges = (folder, manifest, str(share)), list(map(manifest.part, parts))
                with closing(solutions(plan, ranges, device, precision)) as solved:
                    for_each(
                        zip(parts, solved, strict=False),
                        lambda own, stop: write_part(study, own[1], *place, own[0], advance, stop),
                    )
    except OSError as error:
        raise RunError(
            f"{path}: cannot be written ({error.strerror or error}). Finished parts are kept: "
            "free some space or mend the cause, and run the same command again."
        ) from None
    found = Results(path, thorough=False)
    seconds = time.perf_counter() - started
    return Summary(path, study.rows, found.counts, found.stored, found.complete, rows, seconds)


def _describe(device: str | None) -> str:
    devices = find_devices(device)
    return f"{len(devices)} x " * (len(devices) > 1) + str(devices[0].device_kind)


def _manifest(plan: Plan, precision: str, device: str) -> Manifest:
    study = plan.study
    suffix = study.data and re.search(r"(\.\w+)?$", study.data.path.name)
    return Manifest(
        format=format_of(study),
        study=study.path.name,
        meaning=meaning(study) | ({} if precision == "float64" else {"precision": precision}),
        rows=study.rows,
        part_rows=plan.part_rows,
        data_file=f"_data{suffix[0]}" if suffix else None,
        versions=versions(),
        device=device,
    )


@doing("checking")
def _unfinished(folder: Folder, parts: range) -> list[int]:
    """The parts that are missing or damaged. Damaged ones are removed."""
    whole = set()

    def check(index: int, _: object) -> None:
        if folder.receipt(index, thorough=True):
            whole.add(index)
        else:
            folder.remove_part(index)

    for_each((index for index in folder.in_data()[0] if index in parts), check)
    return [index for index in parts if index not in whole]
