"""A study that draws from a fit needs that fit's folder only to start."""

import json
import shutil

import numpy as np
import pytest

import slipsweep
from made_up_fits import lognormal_pair
from slipsweep import StudyError, StudyWarning
from slipsweep.cli import solving
from slipsweep.store.folder import Folder
from support import command, edit, swept

DRAWN = """
K = { distribution = "fit", folder = "fit" }
E = { distribution = "fit", folder = "./fit" }
"""
FORMULAS = f"""
[parameters]
c = [1, 2]
{DRAWN}
[outputs]
y = "= c * K / E"

[sampling]
count = 8
"""
SPANS = swept(
    f"""{DRAWN}
h = ["150 mm", "200 mm"]
L = {{ solve = ["1 m", "20 m"], zero = "= w - L / 300" }}

[sampling]
count = 1024
""",
    *('"4 m"', '"= L"', '"2 m"', '"= L / 2"', '"150 mm"', '"= h"', '"8 GPa"', '"= E"'),
    *('k = "50 MPa"', 'stiffness = "= K"\nspacing = "500 mm"'),
)


@pytest.fixture
def started(write, tmp_path):
    """A study, its results with their one part lost, and the rows that they had."""
    lognormal_pair(tmp_path / "fit")
    slipsweep.run(study := write(FORMULAS), out := tmp_path / "out")
    rows = slipsweep.read(out)
    Folder(out).remove_part(0)
    return study, out, rows


def test_it_resumes_and_opens_without_the_fit(started, tmp_path):
    study, out, rows = started
    shutil.rmtree(tmp_path / "fit")
    solving.run(study, out, shard="1/2")
    assert slipsweep.read(out).equals(rows) and Folder(out).manifest().format == 3
    assert slipsweep.evaluate(out / "_study.toml").equals(rows)
    assert list(slipsweep.pareto(out, maximize="y", fractile=0.05).c) == [2]
    with pytest.raises(StudyError, match="parameters.K.folder: .*fit is missing"):
        solving.run(study, tmp_path / "elsewhere")
    with pytest.warns(StudyWarning, match="drawn from the copy"):
        solving.run(study, out, overwrite=True, changes=["c=[3, 4]"])
    assert list(slipsweep.read(out).K) == list(rows.K)
    study.write_text(edit(FORMULAS, '"./fit"', '"other"'))
    with pytest.raises(StudyError, match="parameters.E.folder: .* taken with another folder"):
        solving.run(study, out)


def test_a_changed_fit_is_refused_by_name_and_a_moved_one_is_not(started, tmp_path):
    study, out, rows = started
    (tmp_path / "fit").rename(tmp_path / "old")
    lognormal_pair(tmp_path / "fit", K=30e6)
    said = "that parameters.K is drawn from has changed, so that its median was 28 kN/mm and is 30"
    with pytest.raises(StudyError, match=said):
        slipsweep.run(study, out)
    (out / "_draws.json").unlink()
    with pytest.raises(StudyError, match="the fit that parameters.K is drawn from has changed"):
        slipsweep.run(study, out)
    study.write_text(FORMULAS.replace('fit" }', 'old" }'))
    slipsweep.run(study, out)
    assert slipsweep.read(out).equals(rows) and (out / "_draws.json").exists()


def test_a_damaged_copy_is_never_drawn_from(started, tmp_path):
    study, out, _ = started
    shutil.rmtree(tmp_path / "fit")
    copy = json.loads((file := out / "_draws.json").read_text())
    copy["K"]["draws"][7] *= 2
    file.write_text(json.dumps(copy))
    with pytest.raises(StudyError, match="holds another study: .*parameters.K"):
        solving.run(study, out)
    file.write_text("{")
    with pytest.raises(StudyError, match="_draws.json: cannot be understood"):
        solving.run(study, out)


@pytest.mark.slow
def test_a_span_table_at_a_fractile_is_that_of_all_the_draws(write, tmp_path):
    lines, out = lognormal_pair(tmp_path / "fit"), tmp_path / "out"
    slipsweep.run(study := write(SPANS), out)
    function, table = slipsweep.function(study), slipsweep.read(out, fractile=0.05)
    for h, span in zip(table.h, table.L, strict=True):
        every = function(h=h, K=lines.K.to_numpy(), E=lines.E.to_numpy())["L"]
        assert np.mean(every < span) == pytest.approx(0.05, abs=0.006)
    shutil.rmtree(tmp_path / "fit")
    Folder(out).remove_part(0)
    for line in (["run", study, "-o", out, "--workers", 1], ["verify", out]):
        done = command(*line)
        assert done.returncode == 0, done.stderr
    assert slipsweep.read(out, fractile=0.05).equals(table)
