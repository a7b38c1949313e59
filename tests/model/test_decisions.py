"""Filters, solved parameters, derivatives, and the worked studies."""

import shutil

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq

import slipsweep
from peers import beam_column
from slipsweep import StudyError
from slipsweep.cli.reporting import report
from support import CONFIGS, SWEEPS, command, edit, swept

BODY = "[beam]" + (SWEEPS / "beam-column.toml").read_text().partition("[beam]")[2]


def spans(zero, bracket="[1, 20]", more=""):
    return (
        "[parameters]\nh1 = 0.05\nh2 = [0.15, 0.25]\nk = [1e7, 1e9]\nP = [5e3, 5e4, 1e9]\n"
        f'L = {{ solve = {bracket}, zero = "= {zero}" }}\nhalf = "= L / 2"\n{BODY}{more}'
    )


@pytest.mark.slow
def test_spans_match_brent_with_the_long_end_past_buckling(rows):
    more = 'span = "= L"\nslope = { quantity = "derivative", of = "span", wrt = "h2" }'
    frame = rows(spans("max(300 * w / L, slip / 4e-4) - 1", more=more))

    def root(h2, k, P, near):
        def zero(L):
            w, slip, *_ = beam_column.formula(L, 0.05, h2, k, P)
            return max(300 * w / L, slip / 4e-4) - 1

        return brentq(zero, 1, 1.01 * near, xtol=1e-14)

    for row in frame.query("P < 1e9").itertuples():
        assert row.L == pytest.approx(root(row.h2, row.k, row.P, row.L), rel=1e-8)
        up, down = (root(row.h2 + step, row.k, row.P, row.L) for step in (1e-6, -1e-6))
        assert row.slope == pytest.approx((up - down) / 2e-6, rel=1e-5)
    crushed = frame.query("P == 1e9")
    assert set(crushed.status) == {"buckled"}
    assert crushed[["L", "half", "w"]].isna().all(axis=None)


def test_no_root_is_never_the_end_of_the_bracket_nor_the_edge_of_buckling(rows):
    frame = rows(spans("-1 [m] - w"))
    assert "ok" not in set(frame.status)
    assert frame.L.isna().all()
    text = (
        '[parameters]\na = [-1, 0, 1, 4, 9, 10]\nx = { solve = [0, 3], zero = "= y" }\n[outputs]\n'
    )
    assert list(rows(text + 'y = "= x^2 - a"').x.fillna(-1)) == pytest.approx([-1, 0, 1, 2, 3, -1])
    assert rows(text + 'y = "= 1 / (x - 1.234) + 0 * a"').x.isna().all()


@pytest.mark.slow
def test_the_root_may_be_the_buckling_load_itself(rows):
    frame = rows(spans("P - P_cr", more='P_cr = { quantity = "buckling_load" }')).query(
        "P < 1e9 and k == 1e7"
    )
    assert np.allclose(frame.P_cr[1::2], frame.P[1::2], rtol=1e-8, atol=0)


def test_derivatives_follow_derived_parameters_and_constants(write):
    text = swept(
        'L = ["3 m", "4 m"]\nk = "0 MPa"\nq = "1 kN/m"\nmid = "= L / 2"',
        '"4 m"', '"= L"', '"2 m"', '"= mid"', '"50 MPa"', '"= k"', '"1 kN/m"', '"= q"',
    )  # fmt: skip
    study = slipsweep.load(
        write(
            text
            + "".join(
                f'by_{p} = {{ quantity = "derivative", of = "w", wrt = "{p}" }}\n' for p in "Lkq"
            )
        )
    )
    frame = slipsweep.evaluate(study)
    assert np.allclose(frame.by_L, 4 * frame.w / frame.L, rtol=1e-12, atol=0)
    assert np.allclose(frame.by_q, frame.w / 1e3, rtol=1e-12, atol=0)
    # The first term of the series in k: -61 q L^6 c^2 / (46080 EI^2).
    assert np.allclose(
        frame.by_k, -61e3 * frame.L**6 * 0.01 / (46080 * 150e3**2), rtol=1e-12, atol=0
    )
    assert study.si_unit("by_q") == "m^2/N"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (spans("h2 - 1"), "must depend on L"),
        (spans("ww"), 'mean "w"'),
        (spans("w", "[2, 1]"), "low less than high"),
        (spans("w", more='d = { quantity = "derivative", of = "w", wrt = "l" }'), 'mean "L"'),
        (spans("d", more='d = { quantity = "derivative", of = "w", wrt = "L" }'), "Second"),
        (spans("w", more='[filter]\nkeep = "= w"'), "not a pure number"),
    ],
    ids=range(6),
)
def test_mistakes(write, text, words):
    with pytest.raises(StudyError, match=words):
        slipsweep.load(write(text))


def test_a_filter_stores_passing_rows_under_their_own_numbers(write, tmp_path):
    text = (
        CONFIGS / "beam-column.toml"
    ).read_text() + '[filter]\nkeep = "= P > 15 [kN] and not w > 9 [mm]"'
    summary = slipsweep.run(write(text), tmp_path / "out")
    assert (summary.stored, summary.counts["ok"], summary.counts["buckled"]) == (3, 28, 3)
    assert (
        list(slipsweep.read(tmp_path / "out").row)
        == list(slipsweep.evaluate(write(text)).row)
        == [2, 3, 4]
    )
    slipsweep.run(write(edit(text, "15 [kN]", "1e9 [N]")), tmp_path / "none")
    assert slipsweep.read(tmp_path / "none").empty


def test_the_scatter_of_deflection():
    found = slipsweep.sensitivity(CONFIGS / "scatter.toml", count=4096).query("output == 'w'")
    rows = slipsweep.evaluate(CONFIGS / "scatter.toml")
    explained = rows.w.groupby(pd.qcut(rows.K, 256, labels=False)).mean().var() / rows.w.var()
    assert found.set_index("parameter")["first"]["K"] == pytest.approx(explained, abs=0.01)
    assert found["first"].sum() == pytest.approx(1, abs=0.02)


@pytest.mark.slow
def test_from_a_push_out_file_to_a_span_table_in_three_commands(tmp_path):
    for name in ("push-out.toml", "push-out.csv", "tested-spans.toml"):
        shutil.copy(CONFIGS / name, tmp_path)
    for line in (
        "fit push-out.toml -o push-out-fit",
        "run tested-spans.toml --data push-out-fit/specimens.parquet -o spans",
        "export spans -o spans.csv --pivot K,joist,L",
    ):
        done = command(*line.split(), cwd=tmp_path)
        assert done.returncode == 0, done.stderr
    table = pd.read_csv(tmp_path / "spans.csv", index_col=0).to_numpy()
    assert table.shape == (3, 4)
    assert (np.diff(table, axis=1) > 0).all()


@pytest.mark.slow
def test_from_slip_moduli_to_a_span_table(tmp_path):
    for name in ("push-out.csv", "connector-spans.toml"):
        shutil.copy(CONFIGS / name, tmp_path)
    for line in (
        "connector push-out.csv --force load --slip slip --group-by specimen -o screws",
        "run connector-spans.toml --data screws/specimens.parquet -o spans",
        "export spans -o spans.csv --pivot group,joist,L",
    ):
        done = command(*line.split(), cwd=tmp_path)
        assert done.returncode == 0, done.stderr
    table = pd.read_csv(tmp_path / "spans.csv", index_col=0)
    assert list(table.index) == ["A", "B", "C"]
    bundled = slipsweep.evaluate(CONFIGS / "connector-spans.toml")
    expected = bundled.pivot(index="group", columns="joist", values="L")
    np.testing.assert_allclose(table, expected, rtol=1e-3)


def test_the_report_maps_drawn_parameters(tmp_path):
    slipsweep.run(CONFIGS / "scatter.toml", tmp_path / "out")
    report(tmp_path / "out", tmp_path / "page.html")
    maps = (tmp_path / "page.html").read_text("utf-8").split(">Maps<")[1].split(">The front<")[0]
    assert "<img" in maps or "<svg" in maps
