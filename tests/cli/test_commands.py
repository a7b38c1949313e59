"""The command line, in real processes."""

import json

import pytest

import slipsweep
from support import BEAM, CASES, CONFIGS, EXAMPLES, command, edit, messages


def test_example_then_run_twice_with_one_compile(tmp_path):
    assert "floor" in command("example").stdout
    assert command("example", "beam-column", cwd=tmp_path).returncode == 0
    cache, entries = tmp_path / "cache", []
    for folder in ("a", "b"):
        done = command("run", "beam-column.toml", "-o", folder, cwd=tmp_path, SLIPSWEEP_CACHE=cache)
        assert "28 ok, 3 buckled" in done.stdout
        assert "rows/s" in messages(done)
        assert len(messages(done).splitlines()) == 1
        entries.append(sorted(file.name for file in cache.glob("*-cache")))
    assert entries[0] == entries[1] != []
    assert [file.suffix for file in (tmp_path / "a/data").iterdir()] == [".parquet"]


def test_example_keeps_an_edited_copy(tmp_path):
    (tmp_path / "floor.toml").write_text("mine")
    assert command("example", "floor", cwd=tmp_path).returncode == 2
    assert (tmp_path / "floor.toml").read_text() == "mine"


def test_solve_prints_the_studys_units_and_draws(write, tmp_path):
    text = (CASES / "two-layer/viest-b21w.toml").read_text().replace("slab", "$[/b]_{ $")
    done = command("solve", write(text), "--plot", tmp_path / "beam.png")
    assert ["w", "0.646189", "in"] in [line.split() for line in done.stdout.splitlines()]
    assert (tmp_path / "beam.png").read_bytes().startswith(b"\x89PNG")


def test_solve_json_gives_a_row_with_nulls():
    row = json.loads(command("solve", CONFIGS / "beam-column.toml", "--row", 30, "--json").stdout)
    assert (row["row"], row["P"], row["w"], row["status"]) == (30, 3e5, None, "buckled")
    assert row["P_cr"] == pytest.approx(271018.299214, rel=1e-11)


@pytest.mark.slow
def test_bench_json():
    found = json.loads(command("bench", CONFIGS / "beam-column.toml", "--json").stdout)
    assert found["rows_per_second"] == pytest.approx(found["rows"] / found["seconds"])
    assert 10 < found["steps_per_row"] < 10_000
    assert found["compile_seconds"] > 0


def test_bad_input_exits_2_before_writing_and_without_jax(write, tmp_path):
    study = write(edit(BEAM, "width", "widht"))
    done = command("run", study, "-o", tmp_path / "out", PYTHONPROFILEIMPORTTIME="1")
    assert done.returncode == 2
    assert 'layers[1].widht: "widht" is not a key here. Did you mean "width"?' in done.stderr
    assert "Traceback" not in done.stderr
    for imports in (done.stderr, command("--help", PYTHONPROFILEIMPORTTIME="1").stderr):
        assert " slipsweep.cli" in imports and " jax" not in imports
    assert not (tmp_path / "out").exists()


def test_an_unknown_device_is_refused(write, tmp_path):
    done = command("run", write(BEAM), "-o", tmp_path / "out", "--device", "gpu:9")
    assert (done.returncode, "cpu:0" in done.stderr) == (2, True)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    "path",
    EXAMPLES,
    ids=lambda path: path.stem,
)
def test_every_example_loads(path):
    assert slipsweep.load(path).columns[-1] == "status"
