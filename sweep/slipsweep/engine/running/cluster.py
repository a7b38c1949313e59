"""Run parts on a Dask cluster. Workers write their own files, so no row passes through here."""

import importlib.metadata
import os
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from itertools import cycle, islice
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from slipsweep.engine.devices import find_devices
from slipsweep.engine.plan import Plan
from slipsweep.engine.running.worker import write_part
from slipsweep.engine.solving import wide
from slipsweep.engine.solving.gathering import gathered
from slipsweep.engine.solving.solver import Sifted, Solver
from slipsweep.errors import RunError, StudyError, quoted
from slipsweep.store.folder import Folder, Manifest, versions
from slipsweep.store.results import stored_study
from slipsweep.study.study import Study

CONNECT_SECONDS = 5
WORKER_SECONDS = 60
TASKS_PER_THREAD = 2
LOOPBACK = "127.0.0.1"


class Job(NamedTuple):
    """What a task carries, with a part's number: the study's meaning and its rows' ranges."""

    path: str
    manifest: Manifest
    owner: str
    device: str | None


_Solving: TypeAlias = tuple[Study, Callable[[range], Iterable[Sifted]]]
_compiled: dict[str, _Solving] = {}
_compiling = threading.Lock()


def _task(job: Job, index: int, client_versions: dict[str, str]) -> None:
    folder, key = Folder(Path(job.path)), f"{job.manifest.meaning} {job.device}"
    with _compiling:
        if key not in _compiled:
            # A worker that joins late has missed the checks at the start.
            _require_alike(
                "A worker", versions(), client_versions, folder.manifest_file.exists(), folder
            )
            _compiled.clear()
            _compiled[key] = _solving(stored_study(folder), job)
        study, solve = _compiled[key]
    write_part(study, solve(job.manifest.part(index)), folder, job.manifest, job.owner, index)


def _solving(study: Study, job: Job) -> _Solving:
    if not (plan := Plan(study)).boxes:
        return study, _solver(plan, job)
    solvers = {box.rows: _solver(box, job) for box in plan.boxes}

    def solve(rows: range) -> Iterable[Sifted]:
        shares = {box: each(own) for box, each in solvers.items() if (own := box.within(rows))}
        return gathered(study, rows, shares)

    return study, solve


def _solver(plan: Plan, job: Job) -> Callable[[range], Iterable[Sifted]]:
    devices, precision = find_devices(job.device), job.manifest.precision
    if not wide.is_wide(plan, devices):
        return Solver(plan, job.device, precision=precision).sifted
    turns = cycle(devices)

    def solve(rows: range) -> Iterable[Sifted]:
        (solved,) = wide.solve_parts(plan, [next(turns)], [rows], precision)
        return solved

    return solve


def _require_alike(
    worker: str, theirs: dict[str, str], ours: dict[str, str], sees: bool, folder: Folder
) -> None:
    for name in ("slipsweep", "jax", "jaxlib"):
        if theirs[name] != ours[name]:
            raise RunError(
                f"{worker} has {name} {theirs[name]}, but this machine has {ours[name]}. "
                "Install the same version everywhere."
            )
    if not sees:
        raise RunError(
            f"{worker} cannot see {folder.path}. Choose a folder that all workers share."
        )


@contextmanager
def connect(workers: int | None, scheduler: str | None) -> Iterator[Any]:
    """A client of the scheduler at an address, or of a new cluster on this machine alone."""
    try:
        import dask.config
        from distributed import Client, LocalCluster
    except ImportError:
        raise StudyError(
            'needs Dask. Install the extra: pip install ".[cluster]" in a clone of slipsweep.',
            "--scheduler" if scheduler else "--workers",
        ) from None
    with ExitStack() as stack:
        address: Any = scheduler
        if workers:
            quiet: dict[str, Any] = {
                f"distributed.{role}.http.routes": [] for role in ("scheduler", "worker")
            }
            stack.enter_context(
                dask.config.set(quiet | {"distributed.worker.multiprocessing-method": "spawn"})
            )
            # With no host, Dask looks up a route to a public address and listens everywhere.
            cluster = LocalCluster(
                n_workers=workers,
                threads_per_worker=1,
                host=LOOPBACK,
                dashboard_address=None,
                worker_dashboard_address=None,
                scheduler_kwargs={"dashboard": False, "dashboard_address": f"{LOOPBACK}:0"},
                memory_limit=None,
                silence_logs=50,
                env={"XLA_PYTHON_CLIENT_PREALLOCATE": "false"},
            )
            address = stack.enter_context(cluster)
        try:
            client = Client(
                address, timeout=60 if workers else CONNECT_SECONDS, set_as_default=False
            )
        except (OSError, ValueError, TypeError) as error:
            raise RunError(
                f"no Dask scheduler answers at {quoted(scheduler)} ({str(error)[:100]}). "
                'Start one with "dask scheduler", and give the address that it prints.'
            ) from None
        with client, client.as_current():
            yield client


def _threads(client: Any) -> int:
    """The cluster's threads, after waiting a while for there to be any."""
    deadline = time.monotonic() + WORKER_SECONDS
    while not (threads := sum(client.nthreads().values())):
        if time.monotonic() > deadline:
            raise RunError(
                'the cluster has no workers. Start some with "dask worker", and run again.'
            )
        time.sleep(0.2)
    return int(threads)


def _check_workers(client: Any, folder: Folder) -> None:
    # Only functions of the standard library, which a worker without slipsweep can run too.
    sees = client.run(os.path.exists, str(folder.manifest_file))
    found = {
        name: client.run(importlib.metadata.version, name, on_error="return") for name in versions()
    }
    for worker, visible in sees.items():
        theirs = {
            n: v if isinstance(v := each.get(worker), str) else "missing"
            for n, each in found.items()
        }
        _require_alike(f"The worker at {worker}", theirs, versions(), visible, folder)


def distribute(client: Any, job: Job, parts: list[int], advance: Callable[[int], None]) -> None:
    """Dask gives a lost worker's part to another."""
    from distributed import KilledWorker, wait

    waiting, ours, running = iter(parts), versions(), dict[Any, int]()
    try:
        _threads(client)
        _check_workers(client, Folder(Path(job.path)))
        while True:
            room = TASKS_PER_THREAD * _threads(client) - len(running)
            for index in islice(waiting, max(room, 0)):
                running[client.submit(_task, job, index, ours, pure=False)] = index
            if not running:
                return
            with suppress(TimeoutError):
                for future in wait(list(running), 1, "FIRST_COMPLETED").done:
                    future.result()
                    advance(len(job.manifest.part(running.pop(future))))
    except KilledWorker:
        raise RunError(
            "workers keep dying on one part. Check their memory, and run again."
        ) from None
    except (CancelledError, ConnectionError) as error:
        raise RunError(f"the cluster was lost ({error}). Run again to carry on.") from None
