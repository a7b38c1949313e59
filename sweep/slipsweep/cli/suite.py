"""A fixed set of jobs by which to compare machines and devices."""

import os
import platform
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

import slipsweep
from slipsweep.compiler.processor import processor_name
from slipsweep.engine.devices import core_count, find_devices, name_of, processors
from slipsweep.engine.plan import Plan
from slipsweep.engine.solving.agreement import differences
from slipsweep.engine.solving.bench import bench
from slipsweep.engine.solving.solver import Solver
from slipsweep.store.folder import versions
from slipsweep.study.from_file import parse
from slipsweep.study.study import Study

SECONDS = 1.5
SPECIMENS, READINGS = 10_000, 8

_SWEPT = """
[parameters]
L = { from = "4 m", to = "9 m", steps = 128 }
h = { from = "160 mm", to = "400 mm", steps = 128 }
K = { from = "5 kN/mm", to = "500 kN/mm", steps = 256, scale = "log" }
q = "3 kN/m"
"""
_FITTED = """
[parameters]
L = "6 m"
h = "280 mm"
K = { fit = ["0.1 kN/mm", "10000 kN/mm"] }
q = { column = "q", unit = "N/m" }
[data]
group_by = "specimen"
[measured]
w = { column = "w", unit = "m" }
"""
_FLOOR = """
[beam]
{beam}
[[layers]]
width = "625 mm"
depth = "70 mm"
E = "31 GPa"
density = "2500 kg/m^3"
[[layers]]
width = "120 mm"
depth = "= h"
E = "11.5 GPa"
density = "420 kg/m^3"
[[interfaces]]
stiffness = "= K"
spacing = "200 mm"
{joint}
[[loads]]
type = "uniform"
value = "= q"
{rest}
"""
_OUTPUTS = """
[outputs]
w = { quantity = "deflection", at = "= L / 2" }
slip = { quantity = "slip", at = "= L / 8" }
"""
_POINT = '[[loads]]\ntype = "point"\nvalue = "8 kN"\nat = "= 0.3 * L"'
_FREQUENCY = _OUTPUTS + 'f1 = { quantity = "frequency" }'


def _floor(beam: str = 'spans = ["= L"]', joint: str = "", rest: str = _OUTPUTS) -> str:
    return _FLOOR.format(beam=beam, joint=joint, rest=rest)


SWEEPS = {
    "closed form": _floor(rest=_FREQUENCY),
    "extremes": _floor(rest=_POINT),
    "continuous": _floor('spans = ["= L", "= 0.8 * L"]', rest=_FREQUENCY),
    "finite elements": _floor(
        'spans = ["= L"]\nsupports = ["fixed", "fixed"]\nmethod = "finite-element"'
    ),
    "nonlinear": _floor(joint='law = "foschi"\nP0 = "10 kN"\nP1 = "= K / 20"'),
}


def machine() -> dict[str, Any]:
    system = {"processor": processor_name(), "cores": core_count(), "system": platform.platform()}
    return system | {"versions": versions()}


def run_suite(device: str | None, precision: str) -> Iterator[dict[str, Any]]:
    """Each job on each device, or on those named. Nothing compiled before is used."""
    devices = find_devices(device) + (processors()[:1] if device is None else [])
    with TemporaryDirectory() as folder:
        os.environ["SLIPSWEEP_CACHE"] = str(Path(folder, "cache"))
        for each in dict.fromkeys(devices):
            name = name_of(each)
            jobs: dict[str, Callable[[], dict[str, Any]]] = {
                job: partial(_solving, _study(_SWEPT + text), name, precision, job == "closed form")
                for job, text in SWEEPS.items()
            }
            jobs["fit"] = partial(_fitting, name)
            jobs["writing"] = partial(_writing, name, Path(folder, name.replace(":", "")))
            for job, measure in jobs.items():
                yield {"device": name, "kind": each.device_kind, "job": job, **measure()}


def _study(text: str) -> Study:
    return parse(text, Path("bench"))


def _figures(rate: float, compiling: float | None, apart: float) -> dict[str, Any]:
    return {"rows_per_second": rate, "compile_seconds": compiling, "difference_from_cpu": apart}


def _solving(study: Study, device: str, precision: str, may_be_single: bool) -> dict[str, Any]:
    precision = precision if may_be_single else "float64"
    found, apart = bench(study, device, SECONDS, precision=precision), 0.0
    if not device.startswith("cpu") or precision != "float64":
        solver = Solver(Plan(study), device, chunk_rows=found["chunk_rows"], precision=precision)
        rows = range(min(solver.kernel.rows, study.rows))
        apart = max(differences(study, rows, next(solver.chunks(rows))).values())
    figures = _figures(found["rows_per_second"], found["compile_seconds"], apart)
    return figures | {"steps_per_row": found["steps_per_row"]}


def _timed(work: Callable[[], Any]) -> tuple[float, Any]:
    started, found = time.perf_counter(), work()
    return time.perf_counter() - started, found


def _fitting(device: str) -> dict[str, Any]:
    """A row is one specimen, with its interval. The first fit's extra time is its compiling."""
    random, loads = np.random.default_rng(0), np.linspace(500, 4000, READINGS)
    w = random.uniform(3e-6, 4e-6, (SPECIMENS, 1)) * loads
    w += 5e-5 * random.normal(size=w.shape)
    columns = np.repeat(np.arange(SPECIMENS), READINGS), np.tile(loads, SPECIMENS), w.ravel()
    table = pd.DataFrame(dict(zip(("specimen", "q", "w"), columns, strict=True)))

    def fit(device: str) -> np.ndarray:
        return (
            slipsweep.fit(_study(_FITTED + _floor()), table, device=device)
            .estimates["value"]
            .to_numpy()
        )

    (first, _), (seconds, found) = (_timed(partial(fit, device)) for _ in range(2))
    apart = 0.0 if device.startswith("cpu") else float(np.abs(found / fit("cpu") - 1).max())
    return _figures(SPECIMENS / seconds, max(first - seconds, 0.0), apart)


def _writing(device: str, folder: Path) -> dict[str, Any]:
    """The closed form into Parquet, in the folder for temporary files."""
    study = _study(_SWEPT + SWEEPS["closed form"])
    first, second = (slipsweep.run(study, folder, device=device, overwrite=True) for _ in range(2))
    apart = 0.0
    if not device.startswith("cpu"):
        found, right = slipsweep.read(folder, ["w"]), slipsweep.evaluate(study, device="cpu")
        apart = float(np.abs(found["w"] / right["w"] - 1).max())
    return _figures(study.rows / second.seconds, max(first.seconds - second.seconds, 0.0), apart)
