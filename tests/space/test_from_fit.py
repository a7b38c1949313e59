"""Parameters that are drawn from a fit have the distributions that it found."""

import pickle
import shutil

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats

import slipsweep
from made_up_fits import COUNT, drawing, lognormal_pair, normals, write_fit
from slipsweep import StudyError, StudyWarning
from slipsweep.formulas.arithmetic import evaluate
from slipsweep.space.sampling import points

GROUPS = ["P1", "P2", "P3", "P4", "P5", "P6"]
VALUES = {
    "K": dict(zip(GROUPS, np.array([24, 31, 27, 35, 22, 29]) * 1e6, strict=True)),
    "P": dict(zip(GROUPS, np.array([41, 47, 40, 52, 39, 42]) * 1e3, strict=True)),
}
LOGS = np.log(pd.DataFrame(VALUES))
EACH = {"K": "each", "P": "each"}
SHARES = [0.01, 0.05, 0.5, 0.95]


def drawn(tables):
    """The study's own draws by NumPy, which spares compiling."""
    study = slipsweep.load(tables)
    count, names = study.sampling.count, study.variates
    cube = points("sobol", count, 0, len(names), np.arange(count, dtype=np.uint64))
    u = {n: special.ndtri(x) if "~normal" in n else x for n, x in zip(names, cube, strict=True)}
    return pd.DataFrame({n: evaluate(study.parameters[n].expression, u) for n in study.extracts})


def ridge(path):
    """A skewed K with a bound, and an E that the readings tie to it along a curve."""
    a, b = normals(2)
    K = 2e6 + 60e6 * special.ndtr(a) ** 2
    draws = {"K": K, "E": 1e10 * (1 + 8e6 / K) * (1 + 0.01 * b)}
    write_fit(path, {"K": "one", "E": "one"}, {"all": draws})
    return pd.DataFrame(draws)


def series(path):
    a, b, c = normals(3)
    common = {"K.mean": 28e6 * np.exp(0.06 * a), "K.cov": 0.15 * np.exp(0.3 * b)}
    common |= {"P.mean": np.full(COUNT, 43e3), "P.cov": np.full(COUNT, 0.1), "E": 1e10 - 1e9 * a}
    draws = {g: {n: x[g] * (1 + 0.01 * c) for n, x in VALUES.items()} | common for g in GROUPS}
    write_fit(path, {"K": "series", "P": "series", "E": "one"}, draws)
    variance = np.log1p(common["K.cov"] ** 2)
    return stats.norm(np.log(common["K.mean"]) - variance / 2, np.sqrt(variance)), draws


def beta(folder, names, margin, extra=(), **keys):
    outputs = {"g": margin, "beta": {"quantity": "reliability_index", "of": "g"}} | dict(extra)
    return drawing(folder, names, None, outputs, **keys)


def test_a_sweep_takes_whole_lines_however_the_folder_is_spelt(tmp_path):
    lines = ridge(tmp_path / "fit")
    study = drawing(tmp_path / "fit", "KE", 256, {"y": "= E / (1 + 8 [kN/mm] / K)"})
    study["parameters"]["E"]["folder"] = f"{tmp_path}/fit/../fit/"
    found = slipsweep.evaluate(study)
    assert len(found.merge(lines, on=["K", "E"])) == 256
    # Even so few are spread along the ridge and across it.
    assert np.mean(lines.K < found.K.quantile(0.05)) == pytest.approx(0.05, abs=0.01)
    assert found.y.quantile(0.05) == pytest.approx(1e10 * (1 - 0.01645), rel=1.5e-3)
    loaded = slipsweep.load(study)
    assert (loaded.si_unit("y"), loaded.shown("K", 28e6)) == ("Pa", "28 kN/mm")


def test_two_fits_are_drawn_apart(tmp_path):
    lognormal_pair(tmp_path / "a"), lognormal_pair(tmp_path / "b", K=30e6)
    found = drawn(drawing(tmp_path / "a", "KE", E={"folder": str(tmp_path / "b")}))
    assert abs(found.corr().K.E) < 0.02


def test_new_specimens_are_students_t_in_every_direction(tmp_path):
    write_fit(tmp_path, EACH, values=VALUES)
    alone = np.log(drawn(drawing(tmp_path, "K", 1 << 14)))
    both = np.log(drawn(drawing(tmp_path, "KP", 1 << 14)))
    for found, formula in [(alone, "K"), (both, "P"), (both, "K + P"), (both, "K - 2 * P")]:
        own = LOGS.eval(formula)
        limits = own.mean() + own.std() * np.sqrt(1 + 1 / 6) * stats.t.ppf(SHARES, 5)
        assert [np.mean(found.eval(formula) < x) for x in limits] == pytest.approx(SHARES, abs=1e-3)


def test_the_mean_of_specimens_has_the_interval_of_their_series(tmp_path):
    write_fit(tmp_path, EACH, values=VALUES)
    found, own = drawn(drawing(tmp_path, "KP", K={"mean": True})).K, np.exp(LOGS.K)
    assert found.median() == pytest.approx(own.mean(), rel=1e-4)
    half = np.log(found.quantile(0.975) / found.quantile(0.025)) / 2
    assert half == pytest.approx(stats.t.ppf(0.975, 5) * own.sem() / own.mean(), rel=0.03)


def test_specimens_follow_a_shared_unknown(tmp_path):
    (a,) = normals(1)
    E = 12e9 * np.exp(0.1 * a)
    draws = {g: {"K": x * np.exp(-0.2 * a), "E": E} for g, x in VALUES["K"].items()}
    write_fit(tmp_path, {"K": "each", "E": "one"}, draws)
    found = drawn(drawing(tmp_path, "KE"))
    expected = drawn(drawing(tmp_path, "K")).K.quantile(SHARES)
    assert np.allclose((found.K * (found.E / 12e9) ** 2).quantile(SHARES), expected, 2e-3)
    found = drawn(drawing(tmp_path, "KE", K={"group": "P3"}))
    assert np.allclose(found.K * (found.E / 12e9) ** 2, 27e6)


def test_a_fitted_series_gives_specimens_and_its_mean(tmp_path):
    each, draws = series(tmp_path)
    for names, error in [("K", 3e-4), ("EPK", 3e-3)]:
        found = np.log(drawn(drawing(tmp_path, names)))
        shares = [each.cdf(x).mean() for x in found.K.quantile(SHARES)]
        assert shares == pytest.approx(SHARES, abs=error)
    together = LOGS.corr().K.P * each.std().mean() / found.K.std()
    assert found.corr().K.P == pytest.approx(together, abs=0.01)
    assert found.corr().K.E == pytest.approx(-0.06 / found.K.std(), abs=0.03)
    means = drawn(drawing(tmp_path, "K", K={"mean": True})).K
    shares = [np.mean(draws["P1"]["K.mean"] < x) for x in means.quantile(SHARES)]
    assert shares == pytest.approx(SHARES, abs=5e-4)


def test_edited_draws_are_not_served_by_old_code(tmp_path):
    study = drawing(tmp_path, "K", 16)
    lognormal_pair(tmp_path)
    first = slipsweep.evaluate(study).K
    lognormal_pair(tmp_path, K=56e6)
    assert np.allclose(slipsweep.evaluate(study).K, 2 * first)


def test_the_function_and_derivatives_take_its_value(tmp_path):
    lognormal_pair(tmp_path / "fit")
    outputs = {"y": "= K * E", "dy": {"quantity": "derivative", "of": "y", "wrt": "K"}}
    function = slipsweep.function(drawing(tmp_path / "fit", "KE", 16, outputs))
    shutil.rmtree(tmp_path / "fit")
    found = pickle.loads(pickle.dumps(function))(K=2.0, E=3.0)
    assert (found["y"], found["dy"]) == (6, 3)


@pytest.mark.slow
def test_a_reliability_index_is_that_of_the_draws_as_far_as_they_reach(tmp_path):
    lognormal_pair(tmp_path)
    share = {"share": {"quantity": "importance", "of": "g", "wrt": "E"}}
    study = beta(tmp_path, "KE", "= log(K / 28 [kN/mm]) + 4 * log(E / 12 [GPa]) + c", share)
    study["parameters"]["c"] = [0.2, 0.5, 1.5]
    found, sd = slipsweep.evaluate(study), np.sqrt(0.09 + 0.04 - 2 * 0.8 * 0.06)
    assert list(found.beta[:2]) == pytest.approx([0.2 / sd, 0.5 / sd], abs=0.06)
    assert list(found.share[:2]) == pytest.approx([0.04 / 0.13] * 2, abs=0.05)
    assert list(found.status) == ["ok", "ok", "not_converged"]


@pytest.mark.slow
def test_a_reliability_index_keeps_the_tails_of_a_series(tmp_path):
    write_fit(tmp_path / "each", EACH, values=VALUES)
    own = LOGS.K + LOGS.P
    limit = own.mean() + own.std() * np.sqrt(1 + 1 / 6) * stats.t.ppf(special.ndtr(-3.5), 5)
    found = slipsweep.evaluate(beta(tmp_path / "each", "KP", f"= log(K * P) - {limit}"))
    assert found.beta[0] == pytest.approx(3.5, abs=0.02)
    each, _ = series(tmp_path / "series")
    limit = optimize.brentq(lambda x: each.cdf(x).mean() - special.ndtr(-3.8), 10, 20)
    found = slipsweep.evaluate(beta(tmp_path / "series", "EK", f"= log(K) - {limit}"))
    assert found.beta[0] == pytest.approx(3.8, abs=0.02)


@pytest.mark.slow
def test_sensitivity_takes_one_from_each_fit(tmp_path):
    lognormal_pair(tmp_path / "a"), series(tmp_path / "b")
    outputs = {"y": "= log(E) + log(P)"}
    study = drawing(tmp_path / "a", "EP", 4096, outputs, P={"folder": str(tmp_path / "b")})
    found = slipsweep.sensitivity(study).set_index("parameter")["first"]
    assert dict(found) == pytest.approx({"E": 0.2, "P": 0.8}, abs=0.01)


def test_what_cannot_keep_the_draws_is_refused(tmp_path):
    ridge(tmp_path)
    study = drawing(tmp_path, "KE")
    with pytest.raises(StudyError, match="parameters.E: .* in a curve or a funnel"):
        slipsweep.load(beta(tmp_path, "KE", "= K - 5 [kN/mm]"))
    with pytest.raises(StudyError, match="parameters.E: is drawn together with K"):
        slipsweep.sensitivity(study)
    with pytest.raises(StudyError, match="float32 .* draws from a fit"):
        slipsweep.evaluate(study, precision="float32")
    with pytest.raises(StudyError, match=r"correlations\[1\].of: K is drawn from a fit"):
        slipsweep.load(study | {"correlations": [{"of": ["K", "E"], "value": 0.5}]})
    study["parameters"]["c"] = {"fit": [0, 1]}
    with pytest.raises(StudyError, match="a fit cannot draw samples"):
        slipsweep.load(study | {"measured": {"y": {"column": "y"}}})


def some(count, **changed):
    return {"values": {"K": dict(list(VALUES["K"].items())[:count]) | changed}}


ONE = {"kinds": {"K": "one"}, "values": {"K": {"all": 1e6}}}
POOR = {"statuses": {("K", "P2"): "poor_fit"}}


@pytest.mark.parametrize(
    ("fit", "keys", "message"),
    [
        (ONE, {}, "has no draws. Run it again with --draws"),
        (ONE | {"unknowns": None}, {}, "has no draws. Run it again with --draws"),
        (ONE | {"statuses": {("K", "all"): "poor_fit"}}, {}, "its status is poor_fit. Mend"),
        (ONE, {"group": "P1"}, "K.group: .* has no groups"),
        (ONE, {"mean": True}, "K.mean: .* no series"),
        (ONE, {"mean": "3 kN/mm"}, "K.mean: needs true or false"),
        (ONE, {"cov": 0.1}, '"cov" is not a key here'),
        (ONE, {"distribution": "Fit"}, 'Did you mean "fit"'),
        (ONE, {"folder": "no\0where"}, "K.folder: .* is missing"),
        (ONE | {"kinds": {"K": "along"}}, {}, "varies along the beam"),
        (ONE | {"kinds": {"k": "one"}}, {}, 'no unknown of this name. Did you mean "k"'),
        (ONE | {"units": {"K": "kg"}}, {}, "_fit.json is damaged"),
        (some(6), {"group": "P7"}, 'K.group: "P7" is not a group .* "P6"'),
        (some(6), {"group": "P1", "mean": True}, "Remove one of the two"),
        (some(6) | POOR, {"group": "P2"}, 'status is poor_fit for "P2"'),
        (some(2), {}, "only 2 sound specimen"),
        (some(6, P4=0.0), {}, 'not above zero for "P4"'),
        (some(0, a=1.0, b=1.0, c=1.0), {}, "is the same in all the specimens"),
    ],
)
def test_a_fit_that_cannot_answer_says_why(tmp_path, fit, keys, message):
    write_fit(tmp_path, **{"kinds": {"K": "each"}} | fit)
    with pytest.raises(StudyError, match=f"parameters.*{message}"):
        slipsweep.load(drawing(tmp_path, "K", K=keys))


@pytest.mark.parametrize(
    "file", ["_fit.json", "estimates.parquet", "specimens.parquet", "draws.parquet"]
)
def test_a_damaged_fit_is_named(tmp_path, file):
    lognormal_pair(tmp_path)
    whole = (tmp_path / file).read_bytes()
    pd.DataFrame({"group": ["all"], "other": [1.0]}).to_parquet(tmp_path / "other")
    for content in (b"", b"[]", whole[: len(whole) // 2], (tmp_path / "other").read_bytes()):
        (tmp_path / file).write_bytes(content)
        with pytest.raises(StudyError, match=f"parameters.K.*{file} is damaged"):
            slipsweep.load(drawing(tmp_path, "K"))
    (tmp_path / file).unlink()
    with pytest.raises(StudyError, match=f"{file} is missing|holds no fit"):
        slipsweep.load(drawing(tmp_path, "K"))


@pytest.mark.parametrize("mark", ["_manifest.json", "_connector.json"])
def test_other_results_are_not_taken_for_a_fit(tmp_path, mark):
    (tmp_path / mark).write_text("{}")
    with pytest.raises(StudyError, match="K.folder: .* holds a (sweep|connector's tests), not a"):
        slipsweep.load(drawing(tmp_path, "K"))


def test_doubts_of_the_fit_are_passed_on(tmp_path):
    lognormal_pair(tmp_path / "a", statuses={("K", "all"): "lower_limit_only"})
    with pytest.warns(StudyWarning, match="K: .* lower_limit_only, so its draws rest on"):
        slipsweep.load(drawing(tmp_path / "a", "K"))
    mark = tmp_path / "a/_fit.json"
    mark.write_text(mark.read_text().replace("converged", "not_converged"))
    with pytest.warns(StudyWarning, match="E: .* have not converged"):
        slipsweep.load(drawing(tmp_path / "a", "E"))
    # As an earlier release wrote it, which is enough for a new specimen.
    write_fit(tmp_path / "b", EACH, values=VALUES, unknowns=None, **POOR)
    with pytest.warns(StudyWarning, match='poor_fit for "P2", which is left out'):
        found = drawn(drawing(tmp_path / "b", "K"))
    assert np.log(found.K.median()) == pytest.approx(LOGS.K.drop("P2").mean(), abs=1e-4)
