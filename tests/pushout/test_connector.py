"""Connector tests: the definitions, records as they come, and the command."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
from pytest import approx

import slipsweep
from slipsweep import StudyError, StudyWarning
from support import ROOT, command, messages

pytestmark = pytest.mark.filterwarnings("ignore::slipsweep.StudyWarning")
NAMES = ["F_max", "slip_at_max", "k_s", "k_e", "k_70", "F_yield", "ductility"]
COLUMNS = {"force": "load", "slip": "slip"}
# (mm, kN)
LOOP = [(0, 0), (0.1, 2), (0.55, 8), (0.6, 8), (0.3, 2), (0.28, 2), (0.63, 8), (2, 15), (6, 20)]
FULL = [*LOOP, (9, 19), (14, 12)]
PLAIN = np.array([(0, 0), (1, 4), (3, 8), (6, 10), (10, 8)], float)


def frame(points):
    return pd.DataFrame(np.array(points, float), columns=["slip [mm]", "load [kN]"])


def one(points, **options):
    return slipsweep.connector(frame(points), **COLUMNS, **options).specimens.iloc[0]


def values(row):
    return row[NAMES].to_numpy(float)


def logged(points, each=100, noise=(0, 0), seed=0):
    """So many readings along each stretch between the points."""
    at = np.arange(each * (len(points) - 1) + 1) / each
    exact = np.array([np.interp(at, range(len(points)), x) for x in np.transpose(points)]).T
    return exact + np.random.default_rng(seed).normal(size=exact.shape) * noise


@pytest.mark.parametrize("each", [1, 7, 100])
def test_the_worked_checks(each):
    row = one(logged(LOOP, each), estimate="20 kN")
    assert [row.k_s, row.k_e] == approx([13.333e6, 18.462e6], 1e-4)
    row = one(logged(PLAIN, each))
    assert [row.F_yield, row.ductility, row.k_70] == approx([8631.2, 4.634, 2.8e6], 1e-4)
    assert [row.F_max, row.slip_at_max] == approx([1e4, 6e-3])
    assert np.isnan(row.k_e) and row.notes == "no k_e: the record has no loop"


@pytest.mark.parametrize(
    "peaks, expected",
    [([10, 11, 12, 13, 14], 8564), ([10] * 3, 1e4 * np.exp(-0.05 * 25.5 / 8.1)), ([9, 10], np.nan)],
)
def test_the_characteristic_force(peaks, expected):
    data = pd.concat(frame(PLAIN * [1, x / 10]).assign(name=i) for i, x in enumerate(peaks))
    series = slipsweep.connector(data, **COLUMNS, group_by="name").series.set_index("parameter")
    assert series.characteristic["F_max"] == approx(expected, 1e-4, nan_ok=True)
    assert np.isnan(series.characteristic["k_s"])


def test_connectors_share_the_force_and_the_estimate():
    whole, half = (values(one(FULL, estimate=2e4, connectors=n)) for n in (1, 2))
    assert whole / half == approx([2, 1, 2, 2, 2, 2, 1])


@pytest.mark.parametrize("signs", [(1, 1), (1, -1), (-1, 1), (-1, -1)])
@pytest.mark.parametrize("start", [(0, 0), (25, 0), (-3, -0.7)])
def test_signs_and_starts_change_nothing(signs, start):
    assert values(one((logged(FULL) + start) * signs)) == approx(values(one(FULL)), 1e-4)


def test_slack_and_a_preload():
    slack = one(logged([(-0.4, 0), *FULL]) + [0.4, 0])
    assert values(slack) == approx(values(one(FULL)), 1e-4)
    assert "0.4 mm of slack" in slack.notes
    preloaded = logged(PLAIN)[15:]
    row = one(preloaded - [preloaded[0, 0], 0])
    assert values(row) == approx(values(one(PLAIN)), nan_ok=True)
    assert "preload" in row.notes


@pytest.mark.parametrize("each", [30, 400])
def test_noise_and_holds_bring_no_bias(each):
    noisy = [logged(FULL, each, (0.005, 0.1), seed) for seed in range(30)]
    data = pd.concat(frame(x).assign(name=i) for i, x in enumerate(noisy))
    found = slipsweep.connector(data, **COLUMNS, group_by="name", estimate="20 kN").specimens
    errors = found[NAMES] / values(one(FULL)) - 1
    assert errors.notna().all(axis=None)
    assert -0.006 < errors.F_max.mean() < 0.001  # a sharp peak is rounded a little
    assert errors.pop("slip_at_max").abs().mean() < 0.08
    assert errors.mean().abs().max() < 0.015
    assert errors.std().max() < 0.05


def test_a_hold_just_short_of_its_level_still_ends_first_loading():
    short = [(0.5425, 7.9) if p == (0.55, 8) else (0.6, 7.9) if p == (0.6, 8) else p for p in FULL]
    assert one(logged(short), estimate="20 kN").k_s == approx(13.333e6, 1e-3)


@pytest.mark.parametrize("rows", [[0], [130], [500, 501, 502, 503], [1000]])
@pytest.mark.parametrize("column, mark", [(0, -1e6), (1, 9.9e37)])
def test_overflow_marks_are_left_out_and_named(rows, column, mark):
    points = logged(FULL)
    points[rows, column] = mark
    with pytest.warns(StudyWarning, match=f"{len(rows)} wild .* line {rows[0] + 2}"):
        assert values(one(points)) == approx(values(one(FULL)), 0.01)


def test_a_spike_is_left_out_but_a_sudden_failure_is_not():
    points = np.r_[logged(LOOP), logged([(6.01, 1), (9, 0.5)])]
    points[700, 1] = 31
    row = one(points)
    assert row.F_max == approx(2e4) and row.notes.startswith("1 wild")


def test_points_of_unloading_sorted_by_slip_are_no_failure():
    row = one([*PLAIN[:2], (1.1, 2.5), *PLAIN[2:4], (6.5, 3), (6.6, 3), (8, 9), PLAIN[4]])
    assert values(row) == approx(values(one(PLAIN)), nan_ok=True)
    assert "3 reading(s) taken as unloading" in row.notes


def test_the_end_of_a_record():
    far = one([*PLAIN, (30, 2), (50, -0.2)])
    assert values(far) == approx(values(one(PLAIN)), nan_ok=True)
    rising = one([*PLAIN[:4], (24, 16)])
    assert [rising.F_max, rising.slip_at_max] == approx([13e3, 0.015])
    assert "may be too low" in one(PLAIN[:4]).notes
    unloaded = one(logged([*PLAIN[:4], (4, 0)]))
    assert unloaded.F_yield == approx(one(PLAIN[:4]).F_yield)
    assert one([(0, 0), (2, 4), (2.5, 7), (3, 10)]).F_yield == approx(8500)


@pytest.mark.parametrize(
    "points, estimate, name, reason",
    [
        (logged(PLAIN)[70:], None, "k_s", "starts at 2.8 kN"),
        (PLAIN, "40 kN", "k_s", "never reaches 16 kN"),
        (FULL, "15 kN", "k_e", '--estimate "20 kN"'),
        ([(0, 0), (0, 5), (1, 8), (5, 10)], None, "k_s", "too small"),
        ([(0, 0), (5, 9), (9, 10)], None, "k_70", "no reading lies near"),
        (PLAIN[:2], None, "F_max", "fewer than 3"),
        (PLAIN * [1, 0], None, "F_max", "does not rise"),
        (PLAIN * [0, 1], None, "F_max", "does not grow"),
        (PLAIN * [1000, 1], None, "F_max", "unit"),
        ([*PLAIN, *PLAIN], None, "F_max", "--group-by"),
    ],
)
def test_what_a_record_cannot_give_is_null_with_its_reason(points, estimate, name, reason):
    row = one(points, estimate=estimate)
    assert np.isnan(row[name]) and reason in row.notes


@pytest.mark.parametrize(
    "text, options, message",
    [
        ("slip,load [kN]\n0,0", {}, "a.csv: --slip: .*--slip-unit mm"),
        ("slip [mm],load [mm]\n0,0", {}, "--force: .*Check the column"),
        ("slip [mm],load [kN]\n0,0", {"force_unit": "N"}, "Remove --force-unit"),
        ("slip [mm];load [kN]\n1,000;2,000", {}, '--decimal ","\\.$'),
        ("", {"estimate": "20"}, "--estimate"),
        ("", {"connectors": 0}, "--connectors"),
    ],
)
def test_bad_input_names_the_option(tmp_path, text, options, message):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(StudyError, match=message):
        slipsweep.connector(tmp_path / "a.csv", **COLUMNS, **options)


def test_the_folder(tmp_path):
    names, out = ["../$\\x$", "_a"], tmp_path / "out"
    pd.concat(frame(PLAIN).assign(name=x) for x in names).to_csv(tmp_path / "a.csv", index=False)
    line = "connector a.csv --force load --slip slip --group-by name -o out".split()
    done = command(*line, cwd=tmp_path)
    assert (done.returncode, messages(done)) == (0, "") and "8.631" in done.stdout
    table = pq.read_table(out / "specimens.parquet")
    assert table["group"].to_pylist() == names and table["k_e"].null_count == 2
    assert table.field("k_s").metadata == {b"unit": b"N/m"}
    assert len(list(tmp_path.rglob("*.png"))) == len(list(out.glob("*.png"))) == 2
    with pytest.raises(StudyError, match="--overwrite"):
        one(PLAIN, output=out)
    (out / "mine.png").touch()
    one(PLAIN[:1], output=out, overwrite=True)
    assert {file.name for file in out.glob("*.png")} == {"mine.png", "1-DataFrame.png"}


@pytest.mark.parametrize(
    "line",
    [
        ["fit", ROOT / "configs/viest-beam.toml", "--overwrite", "-o"],
        ["report", "--min", "k_s", "-o", "a.html"],
    ],
)
@pytest.mark.slow
def test_other_commands_leave_the_folder_alone(tmp_path, line):
    one(PLAIN, output=tmp_path)
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    done = command(*line, tmp_path, cwd=tmp_path)
    assert done.returncode == 2 and "holds a connector's tests" in " ".join(done.stderr.split())
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before


def test_files_are_specimens_and_jax_is_not_loaded(tmp_path):
    for name in ("S1", "S2"):
        frame(PLAIN).to_csv(tmp_path / f"{name}.csv", index=False)
    code = (
        "import sys, slipsweep\n"
        "found = slipsweep.connector('S*.csv', force='load', slip='slip', output='out')\n"
        "assert list(found.specimens.group) == ['S1', 'S2'] and 'jax' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True)


def test_real_push_outs_give_what_their_marked_envelopes_give():
    file = Path(ROOT.parent, "shared/data/slutter1963-pushouts.csv")
    if not file.exists():
        pytest.skip("the real records are not here")
    data = pd.read_csv(file)
    options = {"force": "load_per_connector_kip", "slip": "avg_slip_in", "group_by": "specimen"}
    raw, marked = (
        slipsweep.connector(x, **options, force_unit="kip", slip_unit="in").specimens
        for x in (data, data[data.envelope])
    )
    for name in ("F_max", "k_s", "k_70"):
        assert raw[name].notna().any()
        # The marks stop up to 2 % short of the greatest force.
        assert list(raw[name]) == approx(list(marked[name]), 0.03, nan_ok=True)
