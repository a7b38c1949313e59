"""The parts of the benchmarks that could go wrong in silence."""

import numpy as np
import pytest

import growth
import release
import slipsweep
import waits
from slipkernels import Status
from support import CONFIGS


@pytest.mark.parametrize(
    ("name", "counted"),
    [
        ("cases-40", lambda study: len(study.cases)),
        ("pattern-30", lambda study: len(study.structure.beam.spans)),
        ("layers-30", lambda study: len(study.structure.layers)),
        ("nine-layers", lambda study: len(study.structure.layers)),
        ("points-200", lambda study: len(study.structure.loads)),
        ("zones-200", lambda study: len(study.structure.interfaces[0].zones)),
        ("outputs-1000", lambda study: len(study.outputs)),
    ],
)
def test_a_growing_study_has_its_count(write, name, counted):
    text, most = growth.LARGE[name]
    assert [counted(slipsweep.load(write(text(n)))) for n in (3, most)] == [3, most]


@pytest.mark.parametrize("name", waits.EDITS)
def test_each_template_has_the_number_that_is_edited(name):
    assert (CONFIGS / f"{name}.toml").read_text("utf-8").count(waits.EDITS[name][0]) == 1


def test_different_answers_are_not_compared():
    def rows(w, status=(Status.OK, Status.BUCKLED, Status.NOT_CONVERGED)):
        return {"w": np.array(w), "status": np.array(status)}

    theirs = rows([2.0, np.nan, np.nan])
    better = rows([2.001, np.nan, 5.0], (Status.OK, Status.BUCKLED, Status.OK))
    assert release.difference(better, theirs, 1e-3) == pytest.approx(5e-4)
    for wrong in (
        rows([2.01, np.nan, np.nan]),
        rows([np.nan, np.nan, np.nan]),
        rows([2.0, 1.0, np.nan]),
        rows([2.0, np.nan, np.nan], (Status.OK, Status.INVALID, Status.NOT_CONVERGED)),
    ):
        with pytest.raises(AssertionError, match="differ"):
            release.difference(wrong, theirs, 1e-3)


@pytest.mark.parametrize("missing", ["commit", "git"])
def test_without_the_release_the_comparison_is_skipped(missing, tmp_path, monkeypatch, capsys):
    if missing == "git":
        monkeypatch.setenv("PATH", str(tmp_path))
    else:
        monkeypatch.setattr(release, "RELEASE", "0" * 40)
    assert release.compare(tmp_path, {}, ["floor"]) == []
    assert "skipped" in capsys.readouterr().out
