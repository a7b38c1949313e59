"""CSV and xlsx files of stored results."""

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pytest
import typer
from typer.testing import CliRunner

import slipsweep
from slipsweep import StudyError
from slipsweep.cli import choosing
from slipsweep.errors import StudyWarning
from slipsweep.report import sheets
from slipsweep.report.export import export
from slipsweep.store.results import Results

STUDY = """
[parameters]
L = ["4 m", "3 m"]
h = { from = "1 in", to = "7 in", steps = 7 }
x = [-1, 2, 3]

[outputs]
w = "= h * sqrt(x) + L / 7"
ratio = "= L / w"
"""
both = pytest.mark.parametrize("name", ["a.csv", "a.xlsx"])


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    path = tmp_path_factory.mktemp("export")
    (path / "study.toml").write_text(STUDY)
    slipsweep.run(path / "study.toml", path / "out")
    return Results(path / "out")


def read(path):
    if path.suffix == ".csv":
        return pd.read_csv(path)
    return pd.read_excel(path)


@both
def test_units_and_nulls(results, tmp_path, name):
    assert export(results, tmp_path / name) == (42, 7)
    found, rows = read(tmp_path / name), slipsweep.read(results.folder.path)
    assert list(found) == ["row", "L [m]", "h [in]", "x", "w [in]", "ratio", "status"]
    assert set(found["h [in]"]) == set(range(1, 8))
    assert found["w [in]"].isna().sum() == 14
    np.testing.assert_allclose(found["w [in]"] * 0.0254, rows["w"], rtol=2e-15)
    assert found["status"].tolist() == rows["status"].tolist()


@both
def test_si_is_exact(results, tmp_path, name):
    export(results, tmp_path / name, ["w", "ratio", "h"], keep="L > 3.5 [m]", si=True)
    found = read(tmp_path / name)
    assert list(found) == ["w [m]", "ratio", "h [m]"]
    rows = slipsweep.read(results.folder.path, ["w", "ratio", "h"], filter="L > 3.5 [m]")
    np.testing.assert_array_equal(found, rows)


@both
def test_pivot(results, tmp_path, name):
    keep = "x == 2 and (L < 3.5 [m] or h > 30 [mm])"
    assert export(results, tmp_path / name, pivot=["h", "L", "w"], keep=keep) == (7, 3)
    found = read(tmp_path / name)
    assert list(found) == ["h [in]", "w [in] at L = 3 m", "w [in] at L = 4 m"]
    expected = np.arange(1, 8)[:, None] * 2**0.5 + np.array([3, 4]) / 7 / 0.0254
    expected[0, 1] = np.nan
    np.testing.assert_allclose(found.iloc[:, 1:], expected, rtol=1e-14)


def test_pivot_tells_of_rows_without_a_place(results, tmp_path):
    with pytest.warns(StudyWarning, match="14 rows have no w"):
        export(results, tmp_path / "a.xlsx", pivot=["w", "L", "status"])


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"columns": ["ration"]}, 'Did you mean "ratio"'),
        ({"columns": []}, "names no column"),
        ({"keep": "L > 3000 [m]"}, "keeps none of the 42"),
        ({"pivot": ["h", "L", "w"]}, '3 rows would share a cell.*differ in x.*"x == -1.0"'),
        ({"pivot": ["h", "L", "w"], "keep": "x > 9"}, "keeps none"),
        ({"pivot": ["h", "h", "w"]}, "three different"),
        ({"pivot": ["h", "L", "w"], "columns": ["w"]}, "Remove --columns"),
        ({}, "holds 9 rows, and this would have 42"),
        ({"keep": "x > 2"}, "would have 14"),
        ({"keep": "row < 2"}, "holds 5 columns"),
    ],
)
def test_refusals_write_nothing(results, tmp_path, monkeypatch, options, words):
    monkeypatch.setattr(sheets, "SHEET_ROWS", 10)
    monkeypatch.setattr(sheets, "SHEET_COLUMNS", 5)
    with pytest.raises(StudyError, match=words):
        export(results, tmp_path / "a.xlsx", **options)
    assert not any(tmp_path.iterdir())


def test_a_csv_file_too_long_for_a_spreadsheet_is_whole_and_says_so(results, tmp_path, monkeypatch):
    monkeypatch.setattr(sheets, "SHEET_ROWS", 43)
    export(results, tmp_path / "fits.csv")
    monkeypatch.setattr(sheets, "SHEET_ROWS", 42)
    with pytest.warns(StudyWarning, match="42 rows, and a spreadsheet opens only the first 41"):
        export(results, tmp_path / "long.csv")
    assert len(read(tmp_path / "long.csv")) == 42


def test_bad_targets(results, tmp_path):
    with pytest.raises(StudyError, match=".xlsx"):
        export(results, tmp_path / "a.xls")
    with pytest.raises(StudyError, match="stored sweep"):
        export(results, results.folder.data / "a.csv")


def test_text_is_never_a_formula(tmp_path):
    texts = ["=1+1", "+1", "-1", "@a", " =1", "<a>&³"]
    table = pa.table({"a": texts, "b": [-1.5] * 6})
    for name in ("a.csv", "a.xlsx"):
        sheets.write_sheet(tmp_path / name, ["=a", "m³"], [table], 6)
    found = read(tmp_path / "a.csv")
    assert found["'=a"].tolist() == ["'" + text for text in texts[:-1]] + texts[-1:]
    assert set(found["m³"]) == {-1.5}
    cells = openpyxl.load_workbook(tmp_path / "a.xlsx").active["A"]
    assert [(cell.value, cell.data_type) for cell in cells] == [(t, "s") for t in ["=a", *texts]]


@both
def test_an_interrupted_file_leaves_the_old_one(tmp_path, name):
    def tables():
        yield pa.table({"a": [1.0]})
        raise KeyboardInterrupt

    (tmp_path / name).write_text("old")
    with pytest.raises(KeyboardInterrupt):
        sheets.write_sheet(tmp_path / name, ["a"], tables(), 2)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_command(results, tmp_path):
    app, file = typer.Typer(), tmp_path / "a.csv"
    app.command()(choosing.export)

    def run(*more):
        return CliRunner().invoke(app, [str(results.folder.path), "-o", str(file), *more])

    assert "1 row and" in run("--columns", "h, L", "--columns", "w", "--filter", "row == 6").stdout
    assert file.read_text().splitlines()[1:] == ["3,4,"]
    assert "--overwrite" in str(run().exception)
    assert run("--pivot", "h,x,w", "--filter", "L == 3 [m]", "--overwrite").exit_code == 0
    assert read(file).shape == (7, 4)
