"""The oldest versions that pyproject.toml allows, and the newest JAX."""

import os
import re
import shutil
import sys
import tomllib
from functools import partial
from pathlib import Path

import pytest

from support import ROOT, call_in

pytestmark = pytest.mark.slow


def installed(folder, python, *packages):
    """The scripts of a new environment."""
    call_in(folder, python, "-m", "venv", "--without-pip", "env")
    scripts = folder / "env" / ("Scripts" if os.name == "nt" else "bin")
    pip = sys.executable, "-m", "pip", "--python", scripts / "python"
    call_in(folder, *pip, "install", "--no-compile", *packages, ROOT)
    return scripts


def newest_python():
    """The newest JAX needs a newer Python than the oldest that we support."""
    for minor in range(20, sys.version_info.minor, -1):
        root = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
        found = [*root.glob(f"versions/3.{minor}.*/bin/python"), shutil.which(f"python3.{minor}")]
        if found[0]:
            return found[0]
    return sys.executable


def test_the_newest_jax_runs_our_compiler_with_no_fallback(tmp_path):
    scripts = installed(tmp_path, newest_python(), "pytest", "mpmath")
    tests = "compiler", "engine/test_steps.py", "engine/test_loading.py", "model/test_bundled.py"
    call_in(
        ROOT, scripts / "pytest", "-qx", "-p", "no:cacheprovider", *(f"tests/{x}" for x in tests)
    )


@pytest.mark.skipif(sys.version_info >= (3, 13), reason="some floors have no wheels for it")
def test_the_floors_sweep_fit_and_report(tmp_path):
    call = partial(call_in, tmp_path)
    needs = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["dependencies"]
    floors = [re.sub(r">=([\d.]+).*", r"==\1", need) for need in needs]
    scripts = installed(tmp_path, sys.executable, *floors)
    for line in (
        "example beam-column",
        "example push-out",
        "run beam-column.toml -o sweep",
        "verify sweep",
        "export sweep -o sweep.xlsx",
        "fit push-out.toml -o fit --set P1=0",
        "report sweep -o sweep.html",
        "report fit -o fit.html",
    ):
        call(scripts / "slipsweep", *line.split())
    assert all("<img" in (tmp_path / f"{x}.html").read_text("utf-8") for x in ("sweep", "fit"))
