"""The path that a GPU takes, run on the CPU."""

import json

import jax
import numpy as np
import pandas as pd
import pytest

import slipsweep
from slipsweep import RunError, StudyWarning
from slipsweep.compiler import fused
from slipsweep.engine import plan
from slipsweep.engine.compiling import cache
from slipsweep.engine.solving import wide
from support import SWEEPS, command, edit

TEXT = (SWEEPS / "beam-column.toml").read_text().replace("steps = 32", "steps = 11")
FILTERED = TEXT + '\n[filter]\nkeep = "= w < 2 [mm] and L > 3.5 [m]"'


@pytest.fixture
def as_gpu(monkeypatch):
    def switch(rows):
        monkeypatch.setattr(wide, "is_wide", lambda *_: True)
        monkeypatch.setattr(plan.Plan, "call_rows", lambda *_: rows)

    return switch


def receipts(folder):
    found = (json.loads(file.read_text()) for file in sorted(folder.glob("_receipts/*")))
    return [(receipt["stored"], receipt["counts"]) for receipt in found]


@pytest.mark.parametrize(
    ("text", "rows"), [(TEXT, 50_000), (FILTERED, 50_000), (FILTERED, 3_000)], ids=range(3)
)
def test_the_rows_and_parts_are_those_of_the_cpu(write, tmp_path, as_gpu, monkeypatch, text, rows):
    monkeypatch.setattr(plan, "CHUNK_ROWS", 4_000)
    plain = slipsweep.run(write(text), tmp_path / "cpu")
    as_gpu(rows)
    for shard in ("2/3", None):
        found = slipsweep.run(write(text), tmp_path / "wide", shard=shard)
    assert (found.counts, found.stored) == (plain.counts, plain.stored) and plain.stored > 0
    assert receipts(tmp_path / "wide") == receipts(tmp_path / "cpu") != []
    frames = (slipsweep.read(tmp_path / name) for name in ("wide", "cpu"))
    pd.testing.assert_frame_equal(*frames, rtol=1e-12, atol=0)


def test_calls_hold_several_parts_and_compute_few_rows_in_vain():
    assert len(files := list(SWEEPS.glob("[!s]*.toml"))) > 8
    for file in files:
        study = slipsweep.load(file)
        own = plan.Plan(study)
        size = own.part_rows
        parts = [range(i, min(i + size, study.rows)) for i in range(0, study.rows, size)]
        layout = wide.lay_out(own, parts, own.call_rows(30 << 30))
        assert layout.width > 1, file.name
        assert sum(len(piece.rows) for piece in layout.pieces) == study.rows
        assert len(layout.calls) * layout.width * layout.piece_rows <= 1.15 * study.rows


def test_a_call_that_does_not_fit_is_halved(rows, as_gpu, monkeypatch):
    expected, copied = rows(TEXT), wide._copied

    def cramped(study, layout, *others):
        if layout.width * layout.piece_rows > 60_000:
            raise ValueError("RESOURCE_EXHAUSTED: Out of memory")
        return copied(study, layout, *others)

    as_gpu(200_000)
    monkeypatch.setattr(wide, "_copied", cramped)
    pd.testing.assert_frame_equal(rows(TEXT), expected, rtol=1e-12, atol=0)


def test_a_device_that_differs_from_the_cpu_stores_nothing(write, tmp_path, as_gpu, monkeypatch):
    get = jax.device_get
    as_gpu(200_000)
    monkeypatch.setattr(
        jax, "device_get", lambda x: [*get(x[:-2]), 1.001 * np.asarray(x[-2]), get(x[-1])]
    )
    with (
        pytest.warns(StudyWarning, match="plain back end"),
        pytest.raises(RunError, match="differ in N .*--device cpu"),
    ):
        slipsweep.run(write(TEXT), tmp_path / "out")
    assert not list(tmp_path.glob("out/data/*"))


@pytest.mark.slow
def test_two_devices_share_the_calls(write, tmp_path):
    study = write(edit(FILTERED, "steps = 11", "steps = 201"))
    two = {"XLA_FLAGS": "--xla_force_host_platform_device_count=2"}
    done = command("run", study, "-o", tmp_path / "two", **two)
    assert done.returncode == 0, done.stderr
    assert "2 x" in (tmp_path / "two/_manifest.json").read_text()
    pd.testing.assert_frame_equal(
        slipsweep.read(tmp_path / "two"), slipsweep.evaluate(study), rtol=1e-12, atol=0
    )


@pytest.mark.slow
@pytest.mark.parametrize("name", ["nailed-beam", "balcony"])
def test_elements_give_the_same_without_the_cpus_fused_loops(name, rows, monkeypatch):
    text = (SWEEPS / f"{name}.toml").read_text().replace("steps = 32", "steps = 8")
    text = edit(text, "[beam]", '[beam]\nmethod = "finite-element"')
    monkeypatch.setattr(plan.Plan, "is_small", lambda *_: False)
    expected = rows(text)
    monkeypatch.setattr(fused, "_fusion_works", lambda _: False)
    monkeypatch.setattr(cache, "key_of", lambda *parts: f"unfused{hash(repr(parts))}")
    pd.testing.assert_frame_equal(rows(text), expected, rtol=1e-6, atol=0)
