"""Run the comparisons: all of them, or those named on the command line.

`release` and `waits` can be narrowed to some of their studies: `release:floor,two-spans`.
"""

import json
import platform
import sys
import tempfile
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

import jax

import cases
import chart
import curves
import decisions
import endurance
import everyday
import general
import layups
import optimum
import posterior
import release
import reliability
import shear_deformable
import specimens
import two_layer
import waits
from harness import chosen
from slipsweep.compiler.processor import processor_name
from slipsweep.engine.devices import core_count

COMPARISONS = {
    "floor": everyday.floor,
    "default-outputs": everyday.default_outputs,
    "continuous-clt": general.continuous_clt,
    "floor-life": cases.floor_life,
    "curves": curves.diagrams,
    "solver": two_layer.solver,
    "process": two_layer.whole_process,
    "timoshenko": shear_deformable.solver,
    "two-spans": general.two_spans,
    "nailed-beam": general.nailed_beam,
    "bridge": general.bridge,
    "fit": specimens.fits,
    "posterior": posterior.draws,
    "span-table": decisions.span_table,
    "optimum": optimum.optima,
    "reliability": reliability.indices,
    "layups": layups.clt_table,
    "explore": decisions.explore,
    "safety": endurance.safety,
    "billion": endurance.billion,
    "tasks": endurance.tasks,
    "release": release.compare,
    "waits": waits.compare,
}
NARROWED = ("release", "waits")
PACKAGES = (
    "slipsweep",
    "jax",
    "numpy",
    "scipy",
    "pandas",
    "pyarrow",
    "numba",
    "openseespy",
    "pystra",
    "emcee",
)
RESULTS = Path("results")


def machine() -> dict[str, Any]:
    versions = {"python": platform.python_version()}
    for name in PACKAGES:
        try:
            versions[name] = version(name)
        except PackageNotFoundError:
            continue
    return {"processor": processor_name(), "cores": core_count(), "versions": versions}


def main(names: list[str]) -> None:
    asked = {}
    for entry in names or COMPARISONS:
        name, _, studies = entry.partition(":")
        chosen(COMPARISONS, [name if name in NARROWED else entry])
        asked[name] = {"only": studies.split(",")} if studies else {}
    jax.config.update("jax_cpu_enable_async_dispatch", False)  # as the slipsweep command does
    RESULTS.mkdir(exist_ok=True)
    report: dict[str, Any] = {"machine": machine(), "ratios": [], "facts": {}}
    for name, options in asked.items():
        facts = report["facts"][name] = {}
        with tempfile.TemporaryDirectory(dir=RESULTS) as scratch:
            for r in COMPARISONS[name](Path(scratch), facts, **options):
                report["ratios"].append(r._asdict())
                sides = f"{r.ours:.4g} against {r.peer:.4g} {r.unit}"
                print(f"{r.name}: {sides}, {r.ratio:.3g}x (target {r.target:.3g}x)")
        print(f"  {facts}", flush=True)
        (RESULTS / "benchmarks.json").write_text(json.dumps(report, indent=2))
    if report["ratios"]:
        chart.draw(report, RESULTS / "benchmarks.png")
        print(f"The figures and their chart are in {RESULTS}.")


if __name__ == "__main__":
    main(sys.argv[1:])
