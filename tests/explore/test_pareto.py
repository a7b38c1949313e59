"""The Pareto front, against brute force."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import typer
from typer.testing import CliRunner

import slipsweep
from slipsweep import StudyError
from slipsweep.cli import choosing
from slipsweep.explore import pareto
from slipsweep.store.folder import Receipt, checksum
from slipsweep.store.results import Results

STUDY = """
[parameters]
L = { from = "3 m", to = "6 m", steps = 12 }
h = { from = "100 mm", to = "300 mm", steps = 11 }
x = { from = -1, to = 4, steps = 15 }

[outputs]
w = "= h * sqrt(x + 0.2) * (1.1 + sin(37 * x * L / h))"
cost = "= cos(11 * L / h + x)"
"""


def brute_force(points):
    as_good = np.all([values[:, None] <= values for values in points], axis=0)
    return np.flatnonzero(~(as_good & ~as_good.T).any(axis=0))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("pareto")
    (path / "study.toml").write_text(STUDY)
    slipsweep.run(path / "study.toml", path / "out")
    return path / "out"


def recut(source, target, kept, size=300):
    """The same sweep in small parts and row groups, with only some rows stored."""
    whole = Results(source)
    table, folder = pa.concat_tables(whole.tables()), type(whole.folder)(target)
    manifest = whole.manifest.model_copy(update={"part_rows": size})
    folder.data.mkdir(parents=True)
    folder.receipts.mkdir()
    folder.manifest_file.write_text(manifest.model_dump_json())
    for index in range(manifest.parts):
        rows, file = table.slice(index * size, size), folder.part_file(index)
        stored = rows.filter(kept(rows["row"].to_numpy()))
        pq.write_table(stored, file, row_group_size=70)
        receipt = Receipt(
            size=file.stat().st_size,
            checksum=checksum(file),
            stored=len(stored),
            counts=rows["status"].to_pandas().value_counts().to_dict(),
        )
        folder.receipt_file(index).write_text(receipt.model_dump_json())
    return Results(target).require_complete()


@pytest.mark.parametrize("objectives", [2, 3, 4, 7])
@pytest.mark.parametrize("levels", [2, 9, 10**6])
@pytest.mark.parametrize("opposed", [False, True])
def test_points_match_brute_force(objectives, levels, opposed):
    random = np.random.default_rng([objectives, levels])
    points = random.integers(levels, size=(objectives, 1500)).astype(float)
    if opposed:
        points[-1] = random.integers(1 + levels // 2, size=1500) - points[:-1].sum(axis=0)
    assert np.array_equal(pareto.unbeaten(points), brute_force(points))


@pytest.mark.parametrize("objectives", [2, 3])
def test_a_large_front_with_ties_is_kept_whole(objectives):
    points = np.random.default_rng(1).integers(10**6, size=(objectives, 50_000)).astype(float)
    points[-1] = -points[:-1].sum(axis=0)
    found = pareto.unbeaten(np.hstack([points, points, points + 1]))
    assert np.array_equal(found, np.arange(100_000))


@pytest.mark.parametrize("kept", [lambda row: row >= 0, lambda row: (row % 7 > 1) & (row > 650)])
@pytest.mark.parametrize(
    ("low", "high"), [(["w"], ["cost"]), (["w", "h"], ["L"]), (["h"], ["L"]), (["x", "row"], [])]
)
def test_parts_match_brute_force(folder, tmp_path, monkeypatch, kept, low, high):
    monkeypatch.setattr(pareto, "MERGE", 10)
    rows = slipsweep.read(folder)
    assert (rows["status"] != "ok").any()
    rows = rows[(rows["status"] == "ok") & kept(rows["row"])]
    best = brute_force(np.hstack([rows[low], -rows[high]]).T)
    found = pareto.front(recut(folder, tmp_path, kept), low, high)
    pd.testing.assert_frame_equal(found.to_pandas(), rows.iloc[best].reset_index(drop=True))


@pytest.mark.parametrize(
    ("low", "high", "words"),
    [
        (["w"], ["cots"], 'Did you mean "cost"'),
        (["w", "status"], [], "not a number"),
        (["w", "h"], ["w"], "also minimized"),
        ([], [], "needs an objective"),
    ],
)
def test_bad_objectives(folder, low, high, words):
    with pytest.raises(StudyError, match=words):
        pareto.front(Results(folder), low, high)


def test_no_ok_rows(folder, tmp_path):
    with pytest.raises(StudyError, match="no ok rows"):
        pareto.front(recut(folder, tmp_path, lambda row: row % 15 == 0), ["h"], ["L"])


def test_command(folder, tmp_path):
    app = typer.Typer()
    app.command()(choosing.pareto)

    def run(*more):
        return CliRunner().invoke(app, [str(folder), "--min", "L", "--max", "row", *map(str, more)])

    shown = run("--min", "cost,h", "-o", tmp_path / "a.parquet").stdout
    stored = pq.read_table(tmp_path / "a.parquet")
    assert stored.equals(pareto.front(Results(folder), ["L", "cost", "h"], ["row"]), True)
    assert "h [mm]" in shown and f"{len(stored)} rows" in shown and "first 40" in shown
    assert "--overwrite" in str(run("-o", tmp_path / "a.parquet").exception)
    assert run("-o", tmp_path / "a.parquet", "--overwrite").exit_code == 0
    assert run("-o", tmp_path / "a.csv").exit_code == 0
    assert pd.read_csv(tmp_path / "a.csv")["h [mm]"].tolist() == [300] * 12
