"""Joint fits and series, against closed forms and in seeded trials."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from typer.testing import CliRunner

import campaign
import slipsweep
from campaign import beams, push_outs, study
from four_point import TRUE
from slipsweep import StudyError, StudyWarning
from slipsweep.cli.main import app
from slipsweep.fitting.reporting.files import write_fit


def holds(table, truth):
    return (table["low"] < truth) & (truth < table["high"])


def line(name, sigma=None, **unknowns):
    return {
        "parameters": {"x": {"column": "x"}, **unknowns},
        "outputs": {"y": f"= {name}"},
        "measured": {"y": {"column": "y"} | ({"sigma": sigma} if sigma else {})},
    }


def frame(x, y, **more):
    return pd.DataFrame({"x": x, "y": y, **more})


def test_two_linear_studies_are_one_weighted_regression_with_the_prior_once():
    wide, x = {"fit": [-9, 9]}, np.array([1.0, 2, 3])
    believed = wide | {"prior": {"mean": 1.5, "sd": 0.1}}
    studies = [line("a * x", 0.3, a=believed), line("a + b * x", 0.1, a=believed, b=wide)]
    first, second = np.array([1.2, 3.1, 4.0]), np.array([3.5, 5.4, 7.6])
    fit = slipsweep.fit(studies, [frame(x, first), frame(x, second)])
    rows = np.vstack([np.c_[x, 0 * x] / 0.3, np.c_[x**0, x] / 0.1, [[10, 0]]])
    best = np.linalg.lstsq(rows, np.r_[first / 0.3, second / 0.1, 15])[0][[0, 0, 1]]
    errors = np.sqrt(np.diag(np.linalg.inv(rows.T @ rows)))[[0, 0, 1]]
    assert list(fit.estimates["study"]) == ["study-1", "study-2", "study-2"]
    assert fit.estimates["value"].to_numpy() == pytest.approx(best, rel=1e-6)
    assert fit.estimates["high"].to_numpy() == pytest.approx(best + 1.959964 * errors, rel=1e-4)
    assert len(fit.draws) == 4000
    assert fit.draws[["a", "b"]].std().to_numpy() == pytest.approx(errors[1:], rel=0.06)


def test_the_intervals_of_a_joint_fit_hold_the_truth():
    """Specimens of one name are one, so these are 400 campaigns. No beam can tell K from E."""
    random, K = np.random.default_rng(0), np.full(400, TRUE[0])
    studies = [study("push-outs", K={}), study("beam", True)]
    fit = slipsweep.fit(studies, [push_outs(random, K), beams(random, K)])
    found = fit.estimates[fit.estimates["study"] == "study-2"]
    assert set(found["status"]) == {"ok"}
    for name, truth in zip("KE", TRUE, strict=True):
        assert 0.92 <= holds(found[found["parameter"] == name], truth).mean() <= 0.98
    scatter = fit.gauges.groupby("study")["scatter"].median().to_numpy()
    assert scatter == pytest.approx([4e-6, 5e-5], rel=0.1)


def test_a_series_that_is_well_measured_has_the_samples_scatter_and_students_tails():
    K = campaign.series(random := np.random.default_rng(1), 5, cov=0.04)
    fit = slipsweep.fit(study("push-outs"), push_outs(random, K, 1e-6))
    (_, count, mean, _, cov, low, high), logs = fit.series.iloc[0], np.log(K)
    sd = logs.std(ddof=1)
    assert count == 5 and cov == pytest.approx(np.sqrt(np.expm1(sd**2)), rel=0.01)
    assert mean == pytest.approx(np.exp(logs.mean() + sd**2 / 2), rel=1e-4)
    assert np.log(high / low) == pytest.approx(2 * stats.t.ppf(0.975, 4) * sd / 5**0.5, rel=0.02)
    draws = fit.draws[:4000]
    assert draws["K.mean"].between(low, high).mean() == pytest.approx(0.95, abs=0.02)
    spreads = np.log1p(draws["K.cov"] ** 2)
    assert stats.kstest(4 * sd**2 / spreads, "chi2", (4,)).statistic < 0.04


def test_noisy_specimens_are_drawn_toward_their_series():
    random = np.random.default_rng(2)
    table = push_outs(random, K := campaign.series(random, 200, cov=0.08), 0.04)
    alone, together = (
        slipsweep.fit(x, table) for x in (study("push-outs", K={}), study("push-outs"))
    )
    misses = [np.std(np.log(fit.estimates["value"] / K)) for fit in (alone, together)]
    assert misses[1] < 0.8 * misses[0] and alone.series["cov"][0] > 0.11
    assert holds(together.estimates, K).mean() > 0.85


@pytest.mark.slow
@pytest.mark.parametrize("beam", [False, True])
def test_the_interval_of_a_series_mean_holds_the_truth(beam):
    random, held = np.random.default_rng(0), []
    studies = [slipsweep.load(study(name)) for name in ("push-outs", "beam")][: 1 + beam]
    for _ in range(400):
        tables = [push_outs(random, campaign.series(random, 5)), beams(random)]
        fit = slipsweep.fit(studies, tables[: 1 + beam])
        held.append(
            [holds(fit.series, TRUE[0])[0], *holds(fit.estimates[-1:], TRUE[1]).tolist()[:beam]]
        )
    assert np.all((np.mean(held, axis=0) >= 0.92) & (np.mean(held, axis=0) <= 0.98))


@pytest.mark.parametrize("shared", [True, "series"])
def test_studies_that_disagree_are_named_and_a_factor_mends_it(shared):
    random = np.random.default_rng(0)
    K = campaign.series(random, 6, cov=0.05 * (shared == "series"))
    tables, beam = [push_outs(random, K), beams(random, K=1.5 * TRUE[0])], study("beam")
    beam["parameters"]["E"] = "12.4 GPa"
    studies = [study("push-outs", K={"shared": shared}), beam]
    found = slipsweep.fit(studies, tables).estimates[-1:]
    assert "fit a factor" in found["message"].item()
    assert holds(found, K.mean()).item() and holds(found, 1.49 * TRUE[0]).item()
    beam["parameters"]["more"], beam["interfaces"][0]["stiffness"] = {"fit": [0.2, 5]}, "= more * K"
    found = slipsweep.fit(studies, tables).estimates[-1:]
    assert holds(found, 1.5).item() and found["high"].item() < 1.65 and not found["message"].item()


def test_a_study_that_the_model_misses_voids_what_rests_on_it():
    random = np.random.default_rng(0)
    table = push_outs(random, np.full(3, TRUE[0]))
    table["slip [mm]"] *= -1
    fit = slipsweep.fit(
        [study("push-outs", K={"shared": True}), study("beam")], [table, beams(random)]
    )
    assert set(fit.estimates["status"]) == {"poor_fit"} and fit.draws.empty
    assert fit.estimates["message"].str.startswith("study-1: slip has the other sign").all()
    assert fit.predictions["low"].isna().all()


def test_a_study_that_shows_no_scatter_is_left_out_aloud():
    studies = [line(name, a={"fit": [0.1, 9]}) for name in ("a * x", "a")]
    with pytest.warns(StudyWarning, match="Give sigma"):
        fit = slipsweep.fit(studies, [frame([1, 2, 3], [2.1, 3.9, 6.0]), frame([1], [5.0])])
    assert fit.estimates["value"].to_numpy() == pytest.approx(27.9 / 14)


@pytest.mark.parametrize(
    ("first", "second", "words"),
    [
        ({}, {}, 'shared: is missing. .* shared = "series"'),
        ({"shared": "all"}, {}, 'true, false or "series"'),
        ({"shared": True}, {"shared": "series"}, "Make them alike"),
        ({"shared": "series", "fit": [-1, 9]}, {}, "lognormal"),
        ({"shared": True}, {"fit": [10, 20]}, "no value in common"),
        ({"shared": True, "fit": ["1 m", "9 m"]}, {"fit": ["1 s", "9 s"]}, "Rename one"),
        ({"prior": {"mean": 2, "sd": 1}}, {"prior": {"mean": 3, "sd": 1}}, "prior: differs"),
    ],
)
@pytest.mark.filterwarnings("ignore::slipsweep.errors.StudyWarning")
def test_what_the_studies_say_of_an_unknown_must_fit_together(first, second, words):
    studies = [line("a * x", a={"fit": [1, 9]} | own) for own in (first, second)]
    studies[0]["data"] = {"group_by": "id"}
    with pytest.raises(StudyError, match=words):
        slipsweep.fit(studies, [frame([1, 2], [2, 4], id=[1, 2]), frame([1, 2], [2, 4.1])])


def test_other_refusals():
    one, table = line("a * x", a={"fit": [1, 9]}), frame([1, 2, 3], [2, 4, 6.1], id=1)
    series = line("a * x", a={"fit": [1, 9], "shared": "series"})
    for studies, data, words in (
        ([one, one], [table, table], "given twice"),
        ([one, one], table, "needs a list"),
        ([], None, "empty list"),
        (series, table, "needs specimens"),
        (series | {"data": {"group_by": "id"}}, table, "two specimens or more"),
    ):
        with pytest.raises(StudyError, match=words):
            slipsweep.fit(studies, data)


@pytest.mark.slow
def test_the_bundled_campaign(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def call(text):
        return CliRunner().invoke(app, text.split(), catch_exceptions=False).stdout

    call("example campaign")
    both = "fit campaign-push-outs.toml campaign-beam.toml -o campaign-fit"
    call(f"{both} --draws")
    folder = tmp_path / "campaign-fit"
    assert json.loads((folder / "_fit.json").read_text())["draws"] == "converged"
    draws, found = (pd.read_parquet(folder / f"{x}.parquet") for x in ("draws", "estimates"))
    beam = draws[draws["group"] == "all"]
    assert holds(found[-2:], TRUE).all() and beam["K"].corr(beam["E"], "spearman") < -0.99
    call("report campaign-fit -o page.html")
    page = (tmp_path / "page.html").read_text()
    assert "Pairs of draws" in page and "Prediction bands" in page
    assert slipsweep.solve(folder / "study-2/fitted.toml", 9).values["w"] == pytest.approx(
        pd.read_csv("campaign-beam.csv", header=1)["w [mm]"][9] / 1e3, rel=0.01
    )
    call("run campaign-spans.toml -o spans")
    spans = slipsweep.read("spans", fractile=0.05)
    assert len(spans) == 12 and (spans["L"] < slipsweep.read("spans", fractile=0.5)["L"]).all()
    # Nothing of that fit stays beside a later one.
    monkeypatch.setattr("slipsweep.fitting.reporting.doubt.ALLOWED", 0)
    assert "Add --draws" in call("fit campaign-push-outs.toml -o campaign-fit --overwrite")
    assert not (folder / "draws.parquet").exists() and not (folder / "study-1").exists()


def test_a_fit_that_only_lies_within_the_folder_is_not_cleared(tmp_path):
    fit = slipsweep.fit(line("a * x", a={"fit": [1, 9]}), frame([1, 2, 3], [2, 4, 6.1]))
    write_fit(fit, tmp_path / "study-a")
    write_fit(fit, tmp_path)
    assert (tmp_path / "study-a/estimates.parquet").exists()
