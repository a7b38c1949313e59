"""Columns of names in results: stored, chosen among, exported and reported."""

import csv
import json
import shutil

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from typer.testing import CliRunner

import slipsweep
from slipsweep import RunError, StudyError
from slipsweep.cli.inspecting import verify
from slipsweep.cli.main import app
from slipsweep.engine import plan
from slipsweep.engine.running import cluster
from slipsweep.explore import pareto
from slipsweep.store import columns
from slipsweep.store.folder import Folder
from support import ROOT, edit

STORED = ROOT / "tests/stored/format-2"
NAMES = ["Ø 8", "=1+1", "<b>$x$ 1.0"]
SCREWS = f"Screw,K [kN/mm],F [kN]\n{NAMES[0]},4,6\n{NAMES[1]},2,\n{NAMES[2]},8,9\n"
STUDY = """
[parameters]
screw = { catalogue = "screws.csv" }
timber = { catalogue = "materials", choose = ["GL24h", "C24"] }
L = ["4 m", "3 m"]
[beam]
spans = ["= L"]
[[layers]]
material = "= timber"
width = "300 mm"
depth = "50 mm"
[[layers]]
material = "S235"
section = "IPE 100"
[[interfaces]]
stiffness = "= screw.K"
spacing = "100 mm"
[[loads]]
type = "uniform"
value = "1 kN/m"
[outputs]
w = { quantity = "deflection", at = "= L / 2" }
K = "= screw.K"
"""
FORMULAS = STUDY.partition("[beam]")[0] + '[outputs]\ny = "= screw.K * L"\nz = "= timber.E"\n'


def cli(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).output


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Its catalogue file is gone."""
    place = tmp_path_factory.mktemp("names")
    (place / "screws.csv").write_text(SCREWS, "utf-8")
    (place / "study.toml").write_text(STUDY, "utf-8")
    slipsweep.run(place / "study.toml", place / "out")
    (place / "screws.csv").unlink()
    return place / "out"


def test_parquet_holds_text(folder):
    verify(folder)
    table = pq.read_table(folder / "data")
    assert table.schema.field("screw").type == pa.string()
    assert table["screw"].to_pylist() == np.repeat(NAMES, 4).tolist()
    assert table["K"].to_pylist() == np.repeat([4e6, 2e6, 8e6], 4).tolist()


@pytest.mark.parametrize(
    ("keep", "rows"),
    [
        ("timber == 'c 24' and L > 3.5 [m]", [2, 6, 10]),
        ('"=1+1" == screw', [4, 5, 6, 7]),
        ("screw.F < 7 [kN] and timber != 'C24' and status == 'ok'", [0, 1]),
        ([("screw", "==", NAMES[2])], [8, 9, 10, 11]),
    ],
)
def test_filters(folder, keep, rows):
    assert list(slipsweep.read(folder, ["row"], filter=keep).row) == rows


def test_a_filter_refuses_a_name_that_is_not_there(folder):
    with pytest.raises(StudyError, match='filter: "C30" is not .* Nearest: "C24"'):
        slipsweep.read(folder, filter="timber == 'C30'")


def test_a_row_that_the_filter_cannot_judge_is_invalid(write, tmp_path):
    write(SCREWS, "screws.csv")
    keep = "[filter]\nkeep = \"= screw.F > 7 [kN] + 0 * y and timber == 'C24'\""
    done = slipsweep.run(write(FORMULAS + keep), tmp_path / "out")
    assert (list(slipsweep.read(done.path).row), done.counts["invalid"]) == ([10, 11], 2)


def test_exports_keep_names_as_text(folder, tmp_path):
    cli("export", folder, "-o", tmp_path / "a.xlsx", "--columns", "screw")
    cell = openpyxl.load_workbook(tmp_path / "a.xlsx").active["A6"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")
    pivot = ["export", folder, "-o", tmp_path / "a.csv", "--pivot"]
    with pytest.raises(StudyError, match="--filter \"timber == 'GL24h'\""):
        cli(*pivot, "screw,L,w")
    cli(*pivot, "screw,timber,K", "--filter", "L == 3 [m]", "--si")
    text = (tmp_path / "a.csv").read_text("utf-8")
    assert list(csv.reader(text.splitlines())) == [
        ["\ufeffscrew", "K [N/m] at timber = GL24h", "K [N/m] at timber = C24"],
        [NAMES[0], "4000000", "4000000"],
        ["'=1+1", "2000000", "2000000"],
        [NAMES[2], "8000000", "8000000"],
    ]


def test_fronts_by_group(folder):
    best = slipsweep.pareto(folder, "w", by=["timber", "L"])
    assert list(best.row) == [9, 8, 11, 10]
    assert NAMES[1] in cli("pareto", folder, "--min", "w", "--by", "screw")
    for wrong, words in (
        ({"minimize": "screw", "by": "L"}, "is a name"),
        ({"minimize": "w", "by": "w"}, "is an objective"),
        ({"minimize": "w", "by": "l"}, 'Did you mean "L"'),
        ({"by": "L"}, "needs an objective"),
    ):
        with pytest.raises(StudyError, match=words):
            slipsweep.pareto(folder, **wrong)


@pytest.mark.parametrize("aims", [["y"], ["y", "z"], ["y", "z", "x"]])
def test_grouped_fronts_agree_with_comparing_all_pairs(write, tmp_path, monkeypatch, aims):
    monkeypatch.setattr(pareto, "MERGE", 10)
    monkeypatch.setattr(plan.Plan, "part_rows", 100)
    text = """
        [parameters]
        x = { from = 0, to = 9, steps = 40 }
        m = { catalogue = "materials", choose = "C2?" }
        g = [2, -1, 0]
        [outputs]
        y = "= max(sin(7 * x + g * m.density / 1 [kg/m^3]), -0.9) + 0 * sqrt(8 - x)"
        z = "= cos(3 * x + g)"
    """
    frame = slipsweep.read(slipsweep.run(write(text), tmp_path / "out").path).dropna()
    expected = []
    for _, group in frame.groupby(["g", "m"]):
        a, b = group[aims].to_numpy()[:, None], group[aims].to_numpy()[None]
        expected += list(group.row[~((a <= b).all(2) & (a < b).any(2)).any(0)])
    assert list(slipsweep.pareto(tmp_path / "out", aims, by=["g", "m"]).row) == expected


def test_the_report_names_its_rows(folder, tmp_path):
    cli("report", folder, "-o", tmp_path / "a.html", "--min", "w", "--min", "K")
    page = (tmp_path / "a.html").read_text("utf-8")
    assert "screw = =1+1, timber = GL24h" in page
    assert "&lt;b&gt;$x$ 1.0" in page and "<b>$x" not in page


def test_solve_and_sensitivity(write):
    write(SCREWS, "screws.csv")
    study = write(FORMULAS)
    found = json.loads(cli("solve", study, "--row", 11, "--json"))
    assert (found["screw"], found["timber"], found["y"]) == (NAMES[2], "C24", 24e6)
    indices = slipsweep.sensitivity(study, count=1024).query("output == 'z'")
    assert list(indices.parameter) == ["screw", "timber", "L"]
    np.testing.assert_allclose(indices.total, [0, 1, 0], atol=0.02)
    assert '"=1+1" has no F.' in cli("solve", write(FORMULAS + 'F = "= screw.F"'), "--row", 4)


def test_a_changed_value_or_name_is_another_study(write, tmp_path):
    out, table = tmp_path / "out", write(SCREWS, "screws.csv")
    slipsweep.run(study := write(FORMULAS), out)
    for old, new, words in ((",8,", ",7,", "data for screw.K"), ("Ø 8", "Ø 9", "parameters.screw")):
        write(edit(SCREWS, old, new), table.name)
        with pytest.raises(StudyError, match=f"another study: .*{words}"):
            slipsweep.run(study, out)
    write(edit(SCREWS, "kN/mm", "MN/m"), table.name)
    (out / "_catalogues.json").write_text("{")
    with pytest.raises(RunError, match="not whole"):
        verify(out)
    assert slipsweep.run(study, out).computed == 0
    verify(out)
    slipsweep.run(write('[outputs]\ny = "= 1"'), out, overwrite=True)
    assert Folder(out).manifest().format == 1 and not (out / "_catalogues.json").exists()


@pytest.mark.filterwarnings("ignore:.*other package versions")
def test_format_2_opens_and_resumes_with_no_catalogue_file(tmp_path):
    """Never regenerate this folder: every later release must open it as it is."""
    out = shutil.copytree(STORED, tmp_path / "out")
    verify(out)
    before = slipsweep.read(out)
    assert list(before.screw[::4]) == NAMES and list(before.timber[:3:2]) == ["GL24h", "C24"]
    assert slipsweep.run(out / "_study.toml", out).computed == 0
    for file in STORED.rglob("*.*"):
        assert (out / file.relative_to(STORED)).read_bytes() == file.read_bytes()
    # A cluster's worker has nothing but the folder.
    Folder(out).remove_part(0)
    job = cluster.Job(str(out), Folder(out).manifest(), "1-of-1", None)
    cluster._task(job, 0, cluster.versions())
    pd.testing.assert_frame_equal(slipsweep.read(out), before, rtol=1e-12, atol=0)


@pytest.mark.parametrize("most", [1, 100])
def test_a_label_is_carried_into_the_results(write, tmp_path, monkeypatch, most):
    monkeypatch.setattr(columns, "MOST_CODED", most)
    write("x [m],Specimen no.\n1,P3\n2,007\n3,\n4,P3\n", "tests.csv")
    text = '[parameters]\nx = { column = "x" }\n[outputs]\ny = "= Specimen_no == \'P3\'"\n'
    text += '[data]\nfile = "tests.csv"\nlabel = "Specimen no."'
    out = slipsweep.run(write(text), tmp_path / "out").path
    (tmp_path / "tests.csv").unlink()
    found = slipsweep.read(out, filter="x > 1 [m] or Specimen_no != '007'")
    assert list(found.columns) == ["row", "Specimen_no", "x", "y", "status"]
    assert (list(found.Specimen_no), list(found.y)) == (["P3", "007", "", "P3"], [1, 0, 0, 1])
    with pytest.raises(StudyError, match="data.label: .*which is taken"):
        slipsweep.load(write(edit(text, '"Specimen no."', '"x"')))


def test_a_fit_takes_one_choice(write, tmp_path):
    write(SCREWS, "screws.csv")
    write("x [m],y [kN]\n1,12001\n2,23999\n3,36000\n", "tests.csv")
    text = """
        [parameters]
        screw = { catalogue = "screws.csv", choose = "ø8" }
        x = { column = "x" }
        n = { fit = [1, 10] }
        [outputs]
        y = "= n * screw.K * x"
        [data]
        file = "tests.csv"
        [measured]
        y = { column = "y" }
    """
    with pytest.raises(StudyError, match="screw.choose: a fit cannot sweep"):
        slipsweep.load(write(edit(text, '"ø8"', '"*"')))
    cli("fit", write(text), "-o", tmp_path / "fit")
    (tmp_path / "screws.csv").unlink()
    cli("report", tmp_path / "fit", "-o", tmp_path / "fit.html")
    again = slipsweep.evaluate(tmp_path / "fit/fitted.toml")
    np.testing.assert_allclose(again.y, [12e6, 24e6, 36e6], 1e-4)


def test_the_catalogue_command(write):
    assert "EN 338" in cli("catalogue") and "AISC" in cli("catalogue")
    shown = cli("catalogue", "ipe300")
    assert "83560000" in shown and "IPE 330" not in shown
    assert NAMES[2] in cli("catalogue", write(SCREWS, "screws.csv"))
    with pytest.raises(StudyError, match='Nearest: "sections"'):
        cli("catalogue", "section")
