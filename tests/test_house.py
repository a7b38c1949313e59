"""A kind of thing that is declared but not handled is found before it can weigh nothing."""

import ast
import re
import shutil
import subprocess
import sys
from collections import Counter
from dataclasses import dataclass

import pytest
from jax.tree_util import register_dataclass

from slipkernels import fe, simple_span
from slipkernels.exact import continuous
from slipkernels.loads import Kind
from support import CONFIGS, ROOT, edit, two_layers

SOURCES = [*(ROOT / "kernels").rglob("*.py"), *(ROOT / "sweep").rglob("*.py")]


@register_dataclass
@dataclass(frozen=True)
class Strange(Kind):
    places, is_sudden, sized_as = (), False, None


@pytest.mark.parametrize("solve", [simple_span.solve, continuous.solve, fe.solve])
def test_a_solver_refuses_a_load_that_it_does_not_know(solve, x64):
    with pytest.raises(AssertionError, match="Strange"):
        solve(two_layers(5e7, [Strange()]))


NEW = {
    "kernels/slipkernels/loads.py": (
        "Transverse: TypeAlias = ",
        "class New:\n    value: Scalar\n    layer: int\n\nTransverse: TypeAlias = New | ",
    ),
    "sweep/slipsweep/study/beam/loads.py": (
        "Load: TypeAlias = (",
        "class New(AnyLoad): ...\n\nLoad: TypeAlias = (New |",
    ),
    "sweep/slipsweep/study/beam/laws.py": ("    foschi =", '    new = "new", [""]\n    foschi ='),
    "sweep/slipsweep/study/outputs/quantities.py": (
        "    slip =",
        "    new = About(d.PURE)\n    slip =",
        "    mass =",
        "    new = About(d.PURE)\n    mass =",
    ),
}


@pytest.mark.slow
def test_mypy_names_each_place_that_forgot_a_new_kind(tmp_path):
    for folder in ("kernels", "sweep"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    for name, edits in NEW.items():
        (tmp_path / name).write_text(edit((ROOT / name).read_text("utf-8"), *edits), "utf-8")
    done = subprocess.run(
        [sys.executable, "-m", "mypy"], cwd=tmp_path, capture_output=True, text=True
    )
    named = Counter(re.findall(r"(\w+)\.py:\d+: error: .*assert_never", done.stdout))
    solvers = {"load_totals": 2, "carrying": 1, "free_moment": 1, "mesh": 1}
    assert named == solvers | {"beams": 2, "quantities": 2, "loads": 1}


def test_a_study_is_read_without_jax():
    code = "import sys, slipsweep; slipsweep.load(sys.argv[1]); sys.exit('jax' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code, CONFIGS / "floor.toml"]).returncode == 0


def test_no_two_classes_share_a_name():
    trees = (ast.parse(file.read_text("utf-8")) for file in SOURCES)
    names = Counter(
        x.name.strip("_") for tree in trees for x in tree.body if isinstance(x, ast.ClassDef)
    )
    # Both of these are public.
    assert [name for name, count in names.items() if count > 1] == ["Connector"]
