"""[checks], through each way in and out."""

import warnings

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import slipsweep
from slipsweep import StudyError
from slipsweep.cli.main import app
from support import edit

CHECKED = """
[parameters]
w = ["4 mm", "8 mm", "12 mm"]
f = ["10 Hz", "5 Hz", "-1 Hz"]

[outputs]
spare = "= 1 - worst"
sags = "= governs == 'sag'"

[checks]
sag = { value = "= w", at_most = "10 mm", note = "a note" }
stiff = { value = "= f", at_least = "7 Hz" }
uplift = { value = "= w - 20 [mm]", at_most = 0, scale = "16 mm" }
"""


def cli(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def test_each_is_one_at_its_limit(write):
    found = slipsweep.evaluate(write(CHECKED))
    assert list(found.status) == ["ok", "ok", "invalid"] * 3
    good = found[found.status == "ok"]
    assert list(good.sag) == pytest.approx([0.4, 0.4, 0.8, 0.8, 1.2, 1.2])
    assert list(good.stiff) == pytest.approx([0.7, 1.4] * 3)
    assert list(good.uplift) == pytest.approx([0, 0, 0.25, 0.25, 0.5, 0.5])
    assert list(1 - good.spare) == pytest.approx([0.7, 1.4, 0.8, 1.4, 1.2, 1.4])
    assert list(good.governs) == ["stiff", "stiff", "sag", "stiff", "sag", "stiff"]
    assert list(good.sags) == [0, 0, 1, 0, 1, 0]
    assert found.governs.isna().sum() == 3


def test_a_value_that_turns_negative_cannot_pass(write):
    found = slipsweep.solve(write(CHECKED), row=2)
    assert found.values["governs"] is None
    assert "checks.stiff.value" in found.reason and "Add scale" in found.reason
    assert "governs = -" in repr(found)


def test_results_are_stored_chosen_and_shown(write, tmp_path):
    slipsweep.run(write(CHECKED), tmp_path / "out")
    kept = slipsweep.read(tmp_path / "out", filter="governs != 'stiff'")
    assert list(kept.row) == [3, 6]
    best = slipsweep.pareto(tmp_path / "out", minimize=["worst"])
    assert (list(best.row), list(best.governs)) == ([0], ["stiff"])
    assert cli("export", tmp_path / "out", "-o", tmp_path / "all.csv").exit_code == 0
    assert list(pd.read_csv(tmp_path / "all.csv").governs.fillna("")[:4]) == [
        "stiff",
        "stiff",
        "",
        "sag",
    ]
    assert (
        cli(
            "export", tmp_path / "out", "-o", tmp_path / "t.csv", "--pivot", "w,f,governs"
        ).exit_code
        == 0
    )
    assert '"stiff","sag"' in (tmp_path / "t.csv").read_text("utf-8-sig")
    # A note is no part of the results.
    assert slipsweep.run(write(edit(CHECKED, "a note", "another")), tmp_path / "out").computed == 0


def test_a_filter_reads_them(write):
    found = slipsweep.evaluate(
        write(CHECKED + "[filter]\nkeep = \"= worst <= 1 and governs == 'sag'\"")
    )
    assert list(found.row) == [3]


def test_a_design_is_governed_by_its_highest_fractile(tmp_path):
    study = {
        "parameters": {"x": {"distribution": "normal", "mean": 1, "sd": 0.1}},
        "sampling": {"count": 512},
        "checks": {"a": {"value": "= x", "at_most": 1}, "b": {"value": 1.1, "at_most": 1}},
    }
    slipsweep.run(study, tmp_path / "out")
    each = [slipsweep.read(tmp_path / "out", fractile=x).governs[0] for x in (0.5, 0.95)]
    assert each == ["b", "a"]


def test_a_parameter_is_solved_for_the_worst(write):
    solved = edit(
        CHECKED, '["4 mm", "8 mm", "12 mm"]', '{ solve = ["1 mm", "1 m"], zero = "= worst - 1" }'
    )
    found = slipsweep.evaluate(write(solved))
    assert found.w[0] == pytest.approx(0.01) and np.isnan(found.w[1:]).all()


def test_a_plain_limit_is_warned_of(write):
    with warnings.catch_warnings(record=True, action="always") as seen:
        slipsweep.load(write(edit(CHECKED, '"10 mm"', "10")))
    assert ["checks.sag.at_most: 10 has no unit" in str(x.message) for x in seen] == [True]


@pytest.mark.parametrize(
    ("edits", "words"),
    [
        (('"10 mm"', '"10 kN"'), "checks.sag.at_most: .*length.*force"),
        (('"16 mm"', '"16 Hz"'), "checks.uplift.scale"),
        (('"16 mm"', '"0 mm"'), "checks.uplift.scale: .* not above zero"),
        ((', scale = "16 mm"', ""), "checks.uplift.at_most: .* Add scale"),
        (('note = "a note"', 'at_least = "1 mm"'), "checks.sag: needs one of"),
        (('note = "a note"', "nota = 1"), "checks.sag.nota"),
        (('"= f"', '"= g"'), 'checks.stiff.value: "g" is not defined'),
        (("stiff =", "w ="), "checks.w: a parameter has this name"),
        (("spare =", "worst ="), "checks: adds the column worst"),
        (('"= f"', '"= f * worst"'), "circular"),
        (("== 'sag'", "+ 1"), "outputs.sags: governs is a name"),
        (("== 'sag'", "== 'sog'"), "outputs.sags: .*sog"),
        (('f = ["10', '[curves]\nf = ["10'), "checks.stiff: "),
    ],
)
def test_bad_checks_are_refused(write, edits, words):
    with pytest.raises(StudyError, match=words):
        slipsweep.load(write(edit(CHECKED, *edits)))
