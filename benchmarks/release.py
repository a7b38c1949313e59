"""This code's rates beside those of an earlier release, each in a process of its own."""

import io
import json
import os
import re
import subprocess
import sys
import tarfile
from collections.abc import Mapping, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np

from harness import CONFIGS, HERE, SWEEPS, Ratio, chosen, in_turn, rates
from slipkernels import Status

RELEASE = "5fc5cf3"
PACKAGES = ("kernels", "sweep")
# As parts of a column's largest value. The release solves some studies on a mesh.
EXACT, MESHED = 1e-7, 1e-4
# Each study's folder, its target, and how closely the two sides must agree.
STUDIES = {
    "floor": (SWEEPS, 1, EXACT),
    "beam-column": (SWEEPS, 1, EXACT),
    "two-spans": (SWEEPS, 1, EXACT),
    "default-outputs": (SWEEPS, 4, EXACT),
    "continuous-clt": (SWEEPS, 4, EXACT),
    "composite-floor": (CONFIGS, 4, EXACT),
    "clt-floor": (CONFIGS, 4, EXACT),
    "steel-girder": (CONFIGS, 4, EXACT),
    "floor-life": (SWEEPS, 3, EXACT),
    "nailed-beam": (SWEEPS, 3, MESHED),
    "zoned-floor": (SWEEPS, 10, MESHED),
    "balcony": (SWEEPS, 10, MESHED),
    "notched-spans": (SWEEPS, 5, MESHED),
}


# On a hundred rows the release would time only the start of its calls, so these get more.
LONGER = {
    "clt-floor": (r"(?m)^t = .*", 't = { from = "20 mm", to = "45 mm", steps = 200000 }'),
    "steel-girder": (r"steps = 9\b", "steps = 60000"),
}


def unpack(commit: str, folder: Path) -> bool:
    """Whether git could give that commit's packages."""
    command = ["git", "-C", str(HERE.parent), "archive", commit, *PACKAGES, "configs"]
    try:
        archive = subprocess.run(command, capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        return False
    with tarfile.open(fileobj=io.BytesIO(archive)) as tar:
        # Python before 3.11.4 has no filters, and later ones warn without one.
        tar.extraction_filter = getattr(tarfile, "data_filter", None)
        tar.extractall(folder)
    return True


class Side:
    """`side.py` on the packages under `root`. It compiles once, with an empty cache."""

    def __init__(self, root: Path, study: Path, scratch: Path) -> None:
        scratch.mkdir(parents=True)
        environment = os.environ | {
            "PYTHONPATH": os.pathsep.join(str(root.resolve() / name) for name in PACKAGES),
            "SLIPSWEEP_CACHE": str(scratch / "cache"),
            "JAX_CPU_ENABLE_ASYNC_DISPATCH": "false",  # as the slipsweep command has it
        }
        command = [sys.executable, HERE / "side.py", study, scratch / "sample.npz"]
        self._process = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, env=environment
        )
        first = self._answer()
        if not Path(first["package"]).is_relative_to(root.resolve()):
            self.close()
            raise RuntimeError(f"{first['package']} was imported, which is not under {root}")
        self.compile_seconds, self.latest = first["compile_seconds"], {}
        with np.load(scratch / "sample.npz") as sample:
            self.sample = dict(sample)

    def _answer(self) -> dict[str, Any]:
        if not (line := self._process.stdout.readline()):
            raise RuntimeError(f"side.py ended with status {self._process.wait()}")
        return json.loads(line)

    def rate(self) -> float:
        print(file=self._process.stdin, flush=True)
        self.latest = self._answer()
        return self.latest["rows_per_second"]

    def close(self) -> None:
        self._process.communicate()


def difference(
    ours: Mapping[str, np.ndarray], theirs: Mapping[str, np.ndarray], tolerance: float
) -> float:
    """The largest, as a part of its column's scale. We may solve a row that they gave up on."""
    judged = theirs["status"] != Status.NOT_CONVERGED
    if not judged.any() or (ours["status"] != theirs["status"])[judged].any():
        raise AssertionError("the two sides' statuses differ")
    worst = 0.0
    for name in theirs.keys() - {"status"}:
        a, b = ours[name][judged], theirs[name][judged]
        there = ~(np.isnan(a) & np.isnan(b))
        scale = np.abs(b[there]).max(initial=0) or 1
        error = float(np.abs(a - b)[there].max(initial=0) / scale)
        if not error <= tolerance:
            raise AssertionError(f"the two sides' {name} differ by {error:.1e}, over {tolerance}")
        worst = max(worst, error)
    return worst


def compare(scratch: Path, facts: dict[str, Any], only: Sequence[str] = ()) -> list[Ratio]:
    names, old, found = chosen(STUDIES, only), scratch / RELEASE, []
    if not unpack(RELEASE, old):
        print(f"release: skipped, since it needs git and a clone that has commit {RELEASE}")
        return []
    for name in names:
        folder, target, tolerance = STUDIES[name]
        # Both sides read the template as it was released, without the keys that came later.
        study = (old / "configs" if folder == CONFIGS else folder) / f"{name}.toml"
        if name in LONGER:
            text, study = study.read_text("utf-8"), scratch / study.name
            study.write_text(re.sub(*LONGER[name], text, count=1), "utf-8")
        with (
            closing(Side(HERE.parent, study, scratch / name / "ours")) as ours,
            closing(Side(old, study, scratch / name / "theirs")) as theirs,
        ):
            apart = difference(ours.sample, theirs.sample, tolerance)
            rate = in_turn({"ours": ours.rate, "theirs": theirs.rate})
        facts[name] = {
            "steps_per_row": ours.latest.get("steps_per_row"),
            "difference": apart,
            "compile_seconds": ours.compile_seconds,
            "release_compile_seconds": theirs.compile_seconds,
        }
        found.append(rates(f"{name}: release {RELEASE}", rate["ours"], rate["theirs"], target))
    return found
