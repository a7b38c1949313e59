"""List columns, from the sweep to each of its readers."""

import json
import shutil

import duckdb
import jax
import numpy as np
import pandas as pd
import polars as pl
import pytest
from typer.testing import CliRunner

import slipsweep
from slipsweep.cli.main import app
from slipsweep.engine.plan import Plan
from slipsweep.engine.solving import wide
from support import ROOT, swept

STORED = ROOT / "tests/stored/format-3"
STUDY = {
    "parameters": {"a": [1, 2, -1, 3]},
    "curves": {"x": {"from": "0 m", "to": "2 m", "steps": 3}, "t": [1, 10]},
    "outputs": {"y": "= sqrt(a) * x", "z": "= a * t", "top": "= highest(y, x)", "b": "= -a"},
}


def cli(*words):
    return CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False).stdout


def test_the_stored_sample_opens_everywhere_and_resumes(tmp_path):
    shutil.copytree(STORED, folder := tmp_path / "old")
    assert json.loads((folder / "_manifest.json").read_text())["format"] == 3
    assert slipsweep.run(STUDY, folder).computed == 0
    expected = [[0, 1, 2], [0, 2**0.5, 2 * 2**0.5], None, [0, 3**0.5, 2 * 3**0.5]]
    for found in (
        [None if x is None else list(x) for x in pd.read_parquet(folder / "data").y],
        pl.read_parquet(folder / "data").get_column("y").to_list(),
        [x for (x,) in duckdb.sql(f"select y from '{folder}/data/*.parquet'").fetchall()],
    ):
        assert found == expected
    longer = STUDY | {"curves": STUDY["curves"] | {"x": {"from": 0, "to": 2, "steps": 4}}}
    with pytest.raises(slipsweep.StudyError, match=r"curves\.x\.steps was 3 and is 4"):
        slipsweep.run(longer, folder)


def test_long_tables_and_filters(tmp_path):
    long = slipsweep.read(STORED, long="x")
    assert list(long.columns) == ["row", "a", "x", "y", "top", "b", "status"]
    assert list(long.row) == list(np.repeat(range(4), 3)) and list(long.x) == [0, 1, 2] * 4
    np.testing.assert_allclose(long.y, long.a.where(long.a > 0) ** 0.5 * long.x)
    pd.testing.assert_frame_equal(slipsweep.evaluate(STUDY, long="x"), long)
    assert list(slipsweep.read(STORED, filter="mean(z, t) > 10").row) == [1, 3]
    chosen = slipsweep.read(STORED, ["z"], filter="z > 2.5 and highest(y, x) > 0", long="t")
    assert chosen.values.tolist() == [[0, 10, 10], [1, 10, 20], [3, 1, 3], [3, 10, 30]]
    for options, message in (
        ({"filter": "y > 0"}, "each point"),
        ({"long": "y"}, "not a curve"),
        ({"long": "x", "columns": ["z"]}, "lies along t"),
    ):
        with pytest.raises(slipsweep.StudyError, match=message):
            slipsweep.read(STORED, **options)
    cli("export", STORED, "-o", tmp_path / "long.csv", "--long", "x", "--si")
    np.testing.assert_allclose(pd.read_csv(tmp_path / "long.csv")["y"], long.y)
    with pytest.warns(slipsweep.StudyWarning, match="--long x"):
        cli("export", STORED, "-o", tmp_path / "short.csv")
    assert "front has 3 rows" in cli("pareto", STORED, "--min", "top", "--min", "b")
    with pytest.raises(slipsweep.StudyError, match="holds a list"):
        slipsweep.pareto(STORED, ["y", "b"])


@pytest.mark.parametrize("keep", [{}, {"filter": {"keep": "= highest(y, x) > 1"}}])
def test_shards_and_the_wide_path_give_the_same_lists(tmp_path, keep):
    study = slipsweep.load(
        {
            "parameters": {"a": {"from": -0.1, "to": 1, "steps": 300_000}},
            "curves": {"x": [1, 2, 3]},
            "outputs": {"y": "= sqrt(a) * x"},
        }
        | keep
    )
    assert not Plan(study).is_small()
    for shard in ("2/2", "1/2"):
        slipsweep.run(study, tmp_path, shard=shard)
    long = slipsweep.read(tmp_path, long="x")
    np.testing.assert_allclose(long.y, long.a.where(long.a >= 0) ** 0.5 * long.x)
    (pieces,) = wide.solve_parts(Plan(study), jax.devices("cpu"), [range(study.rows)], "float64")
    found = np.concatenate([x.chunk.values["y"] for x in pieces])
    np.testing.assert_allclose(found.ravel(), long.y)


def test_fractiles_are_taken_point_by_point(tmp_path):
    study = {
        "parameters": {"a": {"distribution": "normal", "mean": 1, "sd": 0.1}, "b": [1, 2]},
        "curves": {"x": [-1, 2]},
        "outputs": {"y": "= a * b * x", "m": "= mean(y, x)"},
        "sampling": {"count": 32},
    }
    slipsweep.run(study, tmp_path)
    draws = np.stack(slipsweep.read(tmp_path).y).reshape(2, 32, 2)
    found = slipsweep.read(tmp_path, fractile=0.9, long="x")
    np.testing.assert_allclose(found.y, np.quantile(draws, 0.9, axis=1).ravel())
    with pytest.warns(slipsweep.StudyWarning, match="no indices for the lists y"):
        assert set(slipsweep.sensitivity(study, count=256).output) == {"m"}


@pytest.mark.slow
def test_solve_and_the_report_draw_them(write, tmp_path):
    curve = 'q = ["1 kN/m", "2 kN/m"]\n[curves]\n'
    curve += 'k = { from = "1 MPa", to = "1 GPa", steps = 5, scale = "log" }'
    file = write(swept(curve, '"50 MPa"', '"= k"', 'value = "1 kN/m"', 'value = "= q"'))
    row = json.loads(cli("solve", file, "--row", 0, "--json", "--plot", tmp_path / "row.png"))
    assert row["k"] == pytest.approx(np.geomspace(1e6, 1e9, 5)) and len(row["w"]) == 5
    assert "in 5 points" in repr(slipsweep.solve(file))
    slipsweep.run(file, tmp_path / "out")
    cli("report", tmp_path / "out", "-o", tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text("utf-8")
    assert 'alt="Curves"' in page and "drawn at k = 31.62 MPa" in page
