"""Sweeps: every row right, and stored as promised."""

import duckdb
import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import polars as pl
import pyarrow.parquet as pq
import pytest

import slipsweep
from peers import beam_column, timoshenko
from slipsweep.engine.plan import Plan
from slipsweep.engine.solving.kernels import chunk_function
from slipsweep.engine.solving.solver import Solver
from support import BEAM, CASES, CONFIGS, SWEEPS, edit, swept


@pytest.mark.parametrize("steps", [(13, 11, 17, 19, 29), (3, 1, 5, 3, 5003), (7, 3, 3, 7001, 3)])
def test_every_row_of_an_odd_sweep_matches_numpy(write, tmp_path, steps):
    text = (SWEEPS / "beam-column.toml").read_text()
    axes = []
    for (name, axis), count in zip(beam_column.AXES.items(), steps, strict=True):
        text = edit(text, "steps = 32", f"steps = {max(count, 2)}")
        axes.append(
            (np.geomspace if name == "k" else np.linspace)(axis[0], axis[-1], max(count, 2))
        )
    summary = slipsweep.run(slipsweep.load(write(text)), tmp_path / "out")
    frame = slipsweep.read(tmp_path / "out")
    grid = [axis.ravel() for axis in np.meshgrid(*axes, indexing="ij")]
    assert summary.counts["ok"] == len(frame)
    assert np.array_equal(frame["row"], np.arange(len(grid[0])))
    assert np.array_equal(frame[list(beam_column.AXES)].to_numpy().T, grid)
    for name, expected in zip(beam_column.OUTPUTS, beam_column.formula(*grid), strict=True):
        assert np.max(np.abs(frame[name] - expected)) < 1e-10 * np.max(np.abs(expected))


def test_a_long_axis_is_computed_not_stored(rows):
    frame = rows(
        '[parameters]\nx = { from = 1, to = 7, steps = 100001, scale = "log" }\n'
        '[outputs]\ny = "= x^2"'
    )
    assert np.allclose(frame.y, np.geomspace(1, 49, 100001), rtol=1e-14, atol=0)
    assert (frame.x.iloc[0], frame.x.iloc[-1]) == (1, 7)


def test_bad_rows_are_null_in_every_reader(write, tmp_path):
    text = swept(
        'h = ["150 mm", "-1 mm"]\nP = ["50 kN", "300 kN"]\nroot = "= sqrt(h)"',
        '"150 mm"', '"= h"', "[outputs]", '[[loads]]\ntype = "axial"\nvalue = "= P"\n[outputs]',
    )  # fmt: skip
    study = slipsweep.load(write(text + 'P_cr = { quantity = "buckling_load" }\nbig = "= w > 0"'))
    slipsweep.run(study, tmp_path / "out")
    data = tmp_path / "out/data"
    table = pq.read_table(data).to_pydict()
    assert table["status"] == ["ok", "buckled", "invalid", "invalid"]
    assert table["w"] == [pytest.approx(0.009280398131177, rel=1e-11, abs=0), None, None, None]
    assert table["P_cr"] == [pytest.approx(271018.299214, rel=1e-11)] * 2 + [None] * 2
    assert table["big"] == [1, None, None, None]
    assert table["root"][2:] == [None, None]
    assert pq.read_schema(next(data.iterdir())).field("w").metadata == {b"unit": b"m"}
    assert pl.read_parquet(data).schema["status"] == pl.String
    assert pl.read_parquet(data)["w"].null_count() == 3
    query = "select count(*) from read_parquet(?) where w > 0 and status = 'ok'"
    assert duckdb.execute(query, [str(data / "*.parquet")]).fetchall() == [(1,)]
    pd.testing.assert_frame_equal(pd.read_parquet(data), slipsweep.evaluate(study))
    pd.testing.assert_frame_equal(slipsweep.read(tmp_path / "out"), slipsweep.evaluate(study))


def test_a_position_off_the_beam_or_a_formula_with_no_answer_spoils_only_its_row(rows):
    frame = rows(swept("x = [1, 2, 5]", '"2 m"', '"= x"') + 'r = "= w / (x - 1 [m])"')
    assert list(frame.status) == ["invalid", "ok", "invalid"]
    assert list(frame.w.isna()) == [True, False, True]


def test_self_weight_and_strain_follow_from_statics(rows):
    frame = rows(
        edit(BEAM, '"uniform"\nvalue = "1 kN/m"', '"self_weight"', '"50 MPa"', "0")
        + 'R = { quantity = "reaction", support = 1 }\n'
        + 'e = { quantity = "strain", at = 2, layer = "slab", face = "top" }\n'
        + 'none = { quantity = "EI_none" }\nfull = { quantity = "EI_full" }\n'
        + '[[loads]]\ntype = "strain"\nvalue = -3e-4\nlayer = "slab"'
    )
    q = 9.80665 * (36 + 3.75)
    expected = [2 * q, -3e-4 - 0.025 * 2 * q / 150e3, 150e3, 600e3]
    assert list(frame.loc[0, ["R", "e", "none", "full"]]) == pytest.approx(
        expected, rel=1e-12, abs=0
    )


def test_the_default_outputs(rows):
    frame = rows(BEAM.partition("[outputs]")[0])
    assert frame.deflection_max[0] == pytest.approx(0.007559897178423, rel=1e-9)
    assert frame.frequency[0] == pytest.approx(10.32145097939, rel=1e-9)


def test_a_folder_with_other_files_is_not_used_unasked(write, tmp_path):
    study = write(BEAM)
    with pytest.raises(slipsweep.StudyError, match="other files"):
        slipsweep.run(study, tmp_path)
    assert list(tmp_path.iterdir()) == [study]
    slipsweep.run(study, tmp_path, overwrite=True)
    assert study.read_text() == BEAM
    write("mine", "data/notes.txt")
    with pytest.raises(slipsweep.StudyError, match="Move it away"):
        slipsweep.run(study, tmp_path, overwrite=True)


def test_jax_settings_are_left_alone(rows):
    before = dict(jax.config.values)
    assert rows(BEAM).w[0] == pytest.approx(0.007559897178423, rel=1e-12, abs=0)
    assert dict(jax.config.values) == before
    assert jnp.ones(1).dtype == np.float32


@pytest.mark.slow
def test_twelve_layers_sweep_and_a_bad_curved_row_gets_a_status(rows):
    layers = "[[layers]]\nwidth = 0.1\ndepth = 0.02\nE = 1e10\n" * 12
    frame = rows(
        f"[parameters]\nk = [0, 1e20, -1]\n[beam]\nspans = [4]\n{layers}"
        + '[[interfaces]]\nk = "= k"\n' * 11
        + '[[loads]]\ntype = "uniform"\nvalue = 1\n'
        + '[outputs]\nw = { quantity = "deflection", at = 2 }'
    )
    assert list(frame.w[:2]) == pytest.approx([10 / 3 / 8e3, 10 / 3 / (144 * 8e3)], rel=1e-9)
    assert frame.status[2] == "invalid"
    hook = edit((CASES / "layered-and-curved/curved-open.toml").read_text(), '"135 deg"', '"= a"')
    frame = rows(f'[parameters]\na = ["360 deg", "361 deg", "90 deg"]\n{hook}')
    assert list(frame.status) == ["ok", "invalid", "invalid"]


def test_a_deep_row_compiles_as_one_loop():
    """Its Jacobi sweeps hang the compiler if a fused loop has an unused result."""
    solver = Solver(Plan(slipsweep.load(SWEEPS / "timoshenko.toml")))
    (chunk,) = solver.chunks(range(0, 1000))
    *inputs, w, slip, f1 = chunk.values.values()
    assert np.allclose([w, slip, f1], timoshenko.solve(*inputs, 400), rtol=1e-8, atol=0)


LOWERED = [
    (CONFIGS / "floor.toml", "auto"),
    (CASES / "two-layer/mixed-loads.toml", "fourier"),
    (CONFIGS / "deep-beam.toml", "auto"),
    (CONFIGS / "hook.toml", "auto"),
    (CONFIGS / "clt-panel.toml", "auto"),
    (CASES / "general/nailed-beam-held.toml", "auto"),
    (CASES / "general/cantilever.toml", "finite-element"),
    (SWEEPS / "continuous-clt.toml", "auto"),
]


@pytest.mark.parametrize(("path", "method"), LOWERED, ids=lambda p: getattr(p, "stem", p))
@pytest.mark.slow
def test_each_model_lowers_for_cuda_with_no_host_callback(write, x64, path, method):
    study = slipsweep.load(write(edit(path.read_text(), "[beam]", f'[beam]\nmethod = "{method}"')))
    grid, size = Plan(study).chunk(1024)
    chunk = jax.jit(
        chunk_function(study, grid, list(study.outputs), size, None, Plan(study).options(True))
    )
    module = jax.export.export(chunk, platforms=["cuda"])(np.int64(0)).mlir_module()
    assert "f64" in module
    assert "stablehlo.custom_call" not in module  # callbacks and LAPACK alike
