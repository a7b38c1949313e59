"""A compiler that is wrong, or that JAX has left behind, costs time and never a number."""

import json
import subprocess
import sys

import jax
import numpy as np
import pandas as pd
import pytest

import slipsweep
from slipsweep import StudyError, StudyWarning
from slipsweep.compiler import backend, check, fused, fusion, unhurried
from slipsweep.engine import plan
from slipsweep.engine.compiling import code
from support import CONFIGS, command, edit, swept

STUDY = swept('k = { from = "-20 MPa", to = "50 MPa", steps = 71 }', 'k = "50 MPa"', 'k = "= k"')
SAG = 7.559897178e-3  # Lengyel and Ecsedi's, which is the last row


@pytest.fixture(autouse=True)
def fresh(tmp_path, monkeypatch):
    fused._fusion_works(jax.devices("cpu")[0])
    monkeypatch.setenv("SLIPSWEEP_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(code, "_in_memory", {})


def spoil(monkeypatch, name, change):
    real = fusion.apply
    monkeypatch.setattr(
        fusion,
        "apply",
        lambda step, x: change(real(step, x)) if step.primitive.name == name else real(step, x),
    )


def assert_right(table):
    assert list(table.status) == ["invalid"] * 20 + ["ok"] * 51
    assert table.w[70] == pytest.approx(SAG, rel=1e-9)


@pytest.mark.parametrize("small", [True, False])
@pytest.mark.parametrize(
    ("name", "change"),
    [("div", lambda x: x * (1 + 1e-5)), ("and", lambda x: x | True)],
    ids=["digit", "status"],
)
def test_a_fault_is_caught_and_never_kept(rows, monkeypatch, small, name, change):
    monkeypatch.setattr(plan.Plan, "is_small", lambda *_: small)
    spoil(monkeypatch, name, change)
    for _ in range(2):
        with pytest.warns(StudyWarning, match="other results .* plain back end") as caught:
            assert_right(rows(STUDY))
            assert_right(rows(STUDY))
        assert len(caught) == 1
        code._in_memory.clear()
        backend._given_up.clear()


def test_a_fit_is_checked_too(monkeypatch):
    spoil(monkeypatch, "tanh", lambda x: 0.9 * x)
    with pytest.warns(StudyWarning, match="other results"):
        slipsweep.fit(CONFIGS / "push-out.toml")


def test_sound_code_is_checked_once_and_with_nothing_more_compiled(rows, monkeypatch):
    calls, real = [], check.holds
    monkeypatch.setattr(check, "holds", lambda *x: calls.append(x) or real(*x))
    monkeypatch.setattr(check, "_by_plain", None)
    for _ in range(2):
        assert_right(rows(STUDY))
        code._in_memory.clear()
    assert len(calls) == 1


def test_a_doubt_of_numpys_is_settled_by_the_plain_back_end(rows, monkeypatch):
    monkeypatch.setitem(unhurried._PLAIN, "sqrt", np.cbrt)
    assert_right(rows(STUDY + 'nought = { quantity = "slip", at = "2 m" }'))
    assert backend.name() == "fused"


def test_the_plain_back_end_can_be_chosen(rows, write, monkeypatch):
    text = edit(STUDY, '"2 m"', '"max"')
    ours = rows(text)
    monkeypatch.setenv("SLIPSWEEP_BACKEND", "plain")
    monkeypatch.setattr(fused, "map_rows", None)
    pd.testing.assert_frame_equal(rows(text), ours, rtol=1e-12, atol=0)
    single = slipsweep.evaluate(write(text), precision="float32")
    pd.testing.assert_frame_equal(single, ours, rtol=1e-4, atol=0)
    assert json.loads(command("bench", write(text), "--json").stdout)["backend"] == "plain"
    monkeypatch.setenv("SLIPSWEEP_BACKEND", "plane")
    with pytest.raises(StudyError, match='SLIPSWEEP_BACKEND: "plane" is no back end'):
        rows(text)


MOVED = """
import sys, jax, jax.extend.core, jax.interpreters.partial_eval as moved
del moved.dce_jaxpr, jax.extend.core.Primitive, jax.extend.core.jaxprs_in_params
sys.modules["jax.experimental.serialize_executable"] = None
from slipsweep.cli.main import main
main()
"""


def test_names_that_jax_has_moved_cost_one_warning(write):
    solved = f'L = {{ solve = ["2 m", "9 m"], zero = "= w - {SAG} [m]" }}'
    study = write(swept(solved, '"4 m"', '"= L"', '"2 m"', '"= L / 2"'))
    line = [sys.executable, "-c", MOVED, "solve", study, "--json"]
    done = subprocess.run(line, capture_output=True, text=True, timeout=240)
    assert json.loads(done.stdout)["L"] == pytest.approx(4, rel=1e-8)
    assert done.stderr.count("warning:") == 1 and "ImportError" in done.stderr
