"""The designs of a sampled study, by their outputs' fractiles."""

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import slipsweep
from slipsweep import StudyError, StudyWarning
from slipsweep.cli.main import app
from slipsweep.engine import plan
from slipsweep.explore import fractiles
from slipsweep.explore.selection import streamed_fractile
from support import FAULTS

COUNT = 150
STUDY = {
    "parameters": {
        "m": {"catalogue": "materials", "choose": ["C24", "C30"]},
        "h": ["100 mm", "200 mm", "300 mm"],
        "x": {"distribution": "lognormal", "mean": 1, "cov": 0.3},
        "twice": "= 2 * x",
    },
    "sampling": {"count": COUNT},
    "outputs": {"use": "= twice * 50 [mm] / h", "mass": "= h * m.density"},
}
either_way = pytest.mark.parametrize("held", [fractiles.MOST_HELD, 0])


def run(path, **tables):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(plan.Plan, "part_rows", 100)
        return slipsweep.run(STUDY | tables, path).path


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return run(tmp_path_factory.mktemp("designs"))


@either_way
def test_each_design_has_its_fractiles(folder, monkeypatch, held):
    monkeypatch.setattr(fractiles, "MOST_HELD", held)
    found, draws = slipsweep.read(folder, fractile=0.95), slipsweep.read(folder)
    expected = draws.groupby(["m", "h"])[["use", "mass"]].quantile(0.95).reset_index()
    assert list(found) == ["row", "m", "h", "use", "mass", "status"]
    assert list(found.row) == list(range(0, 6 * COUNT, COUNT))
    pd.testing.assert_frame_equal(found[list(expected)], expected, rtol=1e-14, atol=0)
    for keep in ("use < 1 and m == 'C24'", [("use", "<", 1), ("m", "==", "C24")]):
        assert list(slipsweep.read(folder, "h", filter=keep, fractile=0.95).h) == [0.2, 0.3]


@pytest.mark.parametrize("share", [0.001, 0.3, 0.5, 0.999])
def test_a_fractile_in_passes(share):
    values = np.random.default_rng(1).normal(size=1001).round(2)
    found = streamed_fractile(lambda: iter(np.array_split(values, 7)), len(values), share)
    assert found == pytest.approx(np.quantile(values, share), rel=1e-14, abs=0)


@either_way
def test_a_failed_draw_leaves_no_fractile(tmp_path, monkeypatch, held):
    monkeypatch.setattr(fractiles, "MOST_HELD", held)
    run(tmp_path, outputs={"y": "= sqrt(h / 70 [mm] - x)"})
    with pytest.warns(StudyWarning, match="2 of 6 designs"):
        found = slipsweep.read(tmp_path, fractile=0.5)
    assert list(found.status) == ["invalid", "ok", "ok"] * 2
    assert list(found.y.isna()) == [True, False, False] * 2


@either_way
def test_filtered_and_unfinished_runs(tmp_path, monkeypatch, held):
    monkeypatch.setattr(fractiles, "MOST_HELD", held)
    with pytest.raises(StudyError, match="kept only"):
        slipsweep.read(run(tmp_path / "a", filter={"keep": "= use < 1"}), fractile=0.5)
    whole = run(tmp_path / "b", filter={"keep": "= h > 150 [mm]"})
    assert list(slipsweep.read(whole, fractile=0.5).row) == [150, 300, 600, 750]
    (whole / "data/part-000000002.parquet").unlink()
    assert list(slipsweep.read(whole, fractile=0.5, partial=True).row) == [300, 600, 750]


def test_refusals(folder, tmp_path):
    for wrong in (0, 1, 5, float("nan"), "0.05", True):
        with pytest.raises(StudyError, match="fractile: .* write 0.05"):
            slipsweep.read(folder, fractile=wrong)
    for options in ({"columns": ["x"]}, {"filter": "twice > 1"}):
        with pytest.raises(StudyError, match="is drawn"):
            slipsweep.read(folder, fractile=0.5, **options)
    slipsweep.run({"parameters": {"a": [1, 2]}, "outputs": {"y": "= a"}}, tmp_path)
    with pytest.raises(StudyError, match="not sampled"):
        slipsweep.read(tmp_path, fractile=0.5)


def test_the_commands(folder, tmp_path):
    def command(*line):
        done = CliRunner().invoke(app, [line[0], str(folder), *map(str, line[1:])])
        assert done.exit_code == 0, done.exception
        return done.stdout

    aims, page = ["--min", "mass", "--min", "use"], tmp_path / "a.html"
    assert "3 designs of 6" in command("pareto", *aims, "--fractile", 0.95)
    assert "6 rows" in command("export", "-o", tmp_path / "a.csv", "--fractile", 0.95)
    pivot = ["--pivot", "h,m,use", "--fractile", 0.95]
    assert "3 rows" in command("export", "-o", tmp_path / "b.csv", *pivot)
    command("report", "-o", page, *aims, "--fractile", 0.95)
    assert "0.95 fractile" in page.read_text("utf-8") and "3 of the 6" in page.read_text("utf-8")
    with pytest.warns(StudyWarning, match="draws, not designs"):
        command("report", "-o", page, *aims)
    assert "luckiest" in page.read_text("utf-8")


def test_the_luckiest_draw_is_not_the_answer(tmp_path):
    slipsweep.run(FAULTS / "luckiest-draw.toml", tmp_path)
    with pytest.warns(StudyWarning, match="draws, not designs.*--fractile"):
        lucky = slipsweep.pareto(tmp_path, ["mass", "use"])
    fair = slipsweep.pareto(tmp_path, ["mass", "use"], fractile=0.95)
    assert len(fair) == 6 and fair.use.min() > 2 * lucky.use.min()
