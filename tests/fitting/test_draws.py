"""Draws against integrals on a grid, and against the intervals that they must not undercut."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import campaign
import four_point
import slipsweep
from slipsweep import StudyWarning
from slipsweep.fitting.sampling import chains

SHARES = np.array([0.025, 0.16, 0.5, 0.84, 0.975])


def formula(text, x, y, sigma=None, group=None, **unknowns):
    study = {
        "parameters": {"x": {"column": "x"}, **unknowns},
        "outputs": {"y": f"= {text}"},
        "measured": {"y": {"column": "y"} | ({"sigma": sigma} if sigma else {})},
        "data": {} if group is None else {"group_by": "id"},
    }
    return slipsweep.fit(study, pd.DataFrame({"x": x, "y": y, "id": 0 if group is None else group}))


def assert_follows(draws, values, weights):
    """The grid's share below each of the draws' quantiles, to four errors of 1,500 draws."""
    values = np.broadcast_to(values, weights.shape)
    below = np.array([weights[values < x].sum() for x in np.quantile(draws, SHARES)])
    errors = np.sqrt(SHARES * (1 - SHARES) / 1500)
    assert np.all(np.abs(below / weights.sum() - SHARES) < 4 * errors), below / weights.sum()


def cells(low, high, count):
    return np.exp(np.log(low) + (np.arange(count) + 0.5) / count * np.log(high / low))


def test_a_curved_valley_that_runs_into_a_rigid_joint():
    """One deflection, and a prior on E that leaves K skewed up to its bound."""
    table = campaign.beams(np.random.default_rng(1), K=150e6, noise=0.1)
    study = campaign.study("beam", E={"prior": {"mean": "12.4 GPa", "sd": "0.5 GPa"}})
    study["measured"]["w"]["sigma"] = "0.1 mm"
    fit = slipsweep.fit(study, table)
    K, E = cells(1e6, 1e9, 700)[:, None], cells(9e9, 16e9, 1500)
    loads, w = 1e3 * campaign.LOADS, 1e-3 * table["w [mm]"].to_numpy()
    soft = np.reshape(four_point.per_newton(*np.broadcast_arrays(K, E))[1], (len(K), len(E)))
    cost = (soft - w @ loads / (loads @ loads)) ** 2 * (loads @ loads) / 1e-8
    weights = np.exp(-(cost + ((E - 12.4e9) / 0.5e9) ** 2) / 2)
    assert len(fit.draws) == 4000 and stats.skew(fit.draws["K"]) > 1
    assert_follows(fit.draws["K"], K, weights)
    assert_follows(fit.draws["E"], E, weights)
    assert_follows(four_point.per_newton(*fit.draws[["K", "E"]].to_numpy().T)[1], soft, weights)


@pytest.mark.parametrize("sigma", [0.1, None])
def test_a_slope_that_presses_on_its_bound(sigma):
    x = np.linspace(1, 2, 6)
    y = 1.0 - 0.08 * x + np.array([0.05, -0.1, 0.12, 0.02, -0.13, 0.04])
    fit = formula("a + (b - 1) * x", x, y, sigma, a={"fit": [-1, 3]}, b={"fit": [1, 3]})
    a, b = (np.linspace(-1, 3, 1600)[:, None] + 1 / 800, cells(1, 3, 800))
    squares = np.sum((a[..., None] + (b[:, None] - 1) * x - y) ** 2, axis=-1)
    # With no sigma, the scatter is integrated out under Jeffreys' prior.
    weights = np.exp(-squares / (2 * sigma**2)) if sigma else squares ** (-len(x) / 2)
    assert fit.draws["b"].min() >= 1 and fit.estimates["value"][1] != pytest.approx(1.01, abs=0.009)
    assert_follows(fit.draws["a"], a, weights)
    assert_follows(fit.draws["b"], b, weights)


def test_two_valleys_get_their_shares():
    x = np.linspace(1, 2, 6)
    fit = formula("a**2 * x + 0.02 * a", x, x + 0.01, 0.05, a={"fit": [-2, 2]})
    a = np.linspace(-2, 2, 20001)
    weights = np.exp(-np.sum(((a**2)[:, None] * x + 0.02 * a[:, None] - x - 0.01) ** 2, 1) / 0.005)
    assert np.mean(fit.draws["a"] < 0) == pytest.approx(
        weights[a < 0].sum() / weights.sum(), abs=0.05
    )


def test_groups_with_a_shared_unknown():
    x, group = np.tile([0.5, 1.0, 2.0], 2), np.repeat([1, 2], 3)
    y = np.array([0.42, 0.58, 0.93, 0.75, 1.3, 1.66])
    unknowns = {"a": {"fit": [0.2, 20]}, "b": {"fit": [0.1, 10], "shared": True}}
    draws = formula("a * (1 - exp(-b * x))", x, y, 0.05, group, **unknowns).draws
    a, b = cells(0.2, 20, 1500)[:, None], cells(0.1, 10, 900)
    misses = (a[..., None] * -np.expm1(-b[:, None] * x) - y) / 0.05
    first, second = (np.exp(-np.sum(misses[..., group == i] ** 2, axis=-1) / 2) for i in (1, 2))
    one, two = (draws[draws["group"] == name] for name in "12")
    assert np.array_equal(one["b"], two["b"])
    assert_follows(one["b"], b, first * second.sum(axis=0))
    assert_follows(one["a"], a, first * second.sum(axis=0))
    assert_follows(two["a"], a, second * first.sum(axis=0))


def test_a_polynomial_does_not_stand_in_for_a_kink():
    x, y = np.array([1.0, 2.0]), np.array([1.0, 2.0])
    draws = formula("max(a, 6 * a - 5.5) * x", x, y, 0.3, a={"fit": [-3, 3]}).draws
    a = np.linspace(-3, 3, 20001)
    assert_follows(draws["a"], a, stats.norm.pdf(np.maximum(a, 6 * a - 5.5), 1, 0.3 / 5**0.5))


def test_very_many_groups_find_a_shared_unknown_and_their_own_valleys():
    random, x = np.random.default_rng(0), np.linspace(0.5, 3, 6)
    a = np.append(np.exp(random.normal(0, 0.1, 1100)), [30.0, 0.03])[random.permutation(1102)]
    y = random.normal(np.sqrt(a[:, None] * x) + 0.4, 0.01)
    unknowns = {"a": {"fit": [0.01, 100]}, "b": {"fit": [-1, 1], "shared": True}}
    fit = formula(
        "sqrt(a * x) + b", np.tile(x, 1102), y.ravel(), 0.01, np.arange(1102).repeat(6), **unknowns
    )
    rows = np.column_stack([np.kron(np.eye(1102), np.sqrt(x)[:, None]), np.ones(y.size)])
    best = np.linalg.solve(rows.T @ rows, rows.T @ y.ravel())
    found = fit.estimates["value"].to_numpy().reshape(-1, 2)
    assert found[:, 0] == pytest.approx(best[:-1] ** 2, rel=1e-5)
    assert found[:, 1] == pytest.approx(best[-1], rel=1e-5)


def test_groups_that_share_everything_have_one_set_of_draws():
    x, group = np.tile([1.0, 2.0], 2), [1, 1, 2, 2]
    draws = formula(
        "a * x", x, [1.1, 1.9, 0.8, 2.1], 0.2, group, a={"fit": [-5, 5], "shared": True}
    ).draws
    assert list(draws["group"].unique()) == ["all"]
    a = np.linspace(0, 2, 4001)
    assert_follows(draws["a"], a, stats.norm.pdf(a, 0.99, 0.2 / np.sqrt(10)))


def high_slip(y, _):
    y[3] *= 1.04


def drifting(y, noise):
    y += 0.6 * np.cumsum(noise, axis=-1)


@pytest.mark.parametrize("fault", [four_point.tare, high_slip, drifting])
@pytest.mark.slow
def test_whatever_widens_the_intervals_widens_the_draws(fault, tmp_path):
    (tmp_path / "s.toml").write_text(four_point.STUDY)
    fit = slipsweep.fit(tmp_path / "s.toml", four_point.readings(1, np.linspace(0, 40, 41), fault))
    assert set(fit.estimates["status"]) == {"ok"}
    for name, low, high in fit.estimates[["parameter", "low", "high"]].to_numpy():
        assert 0.93 < fit.draws[name].between(low, high).mean() < 0.965


def test_a_poor_fit_has_none_and_the_others_are_seeded():
    x, group = np.tile(np.linspace(0.1, 2, 20), 2), np.repeat([1, 2], 20)
    y = np.where(group == 1, x, np.sqrt(x) * (2.2 - x)) + 0.01 * np.cos(50 * x**2)
    fits = [formula("a * x", x, y, None, group, a={"fit": [0.1, 10]}) for _ in range(2)]
    assert list(fits[0].estimates["status"]) == ["ok", "poor_fit"]
    assert list(fits[0].draws["group"].unique()) == ["1"] and fits[0].draws.equals(fits[1].draws)


def test_chains_that_have_not_mixed_are_told(monkeypatch):
    random = np.random.default_rng(0)
    free = random.normal(size=(chains.KEPT, chains.CHAINS, 1))
    slow, moving = 0.1 * free + free[:1], free + np.linspace(0, 1, chains.KEPT)[:, None, None]
    worth = chains.effective(np.concatenate([free, slow, moving], axis=2))
    assert worth[0] > 3000 and worth[1] < 300 and worth[2] == 0
    # A thin ring, which no valley from bound to bound can follow.
    monkeypatch.setattr(chains, "SPACINGS", (1, 1, 1))
    bounds = {name: {"fit": [-2, 2]} for name in "abc"}
    fit = formula("(a**2 + b**2 + c**2) * x", [1.0, 2, 3, 4], [1.0, 2, 3, 4], 1e-4, **bounds)
    with pytest.warns(StudyWarning, match="have not converged"):
        assert len(fit.draws) == 4000


def test_predictions_are_those_of_the_draws_and_hold_the_truth():
    study = campaign.study("beam", True)
    study["parameters"]["E"] = "12.4 GPa"
    study["outputs"] = {"w": study["outputs"]["w"], "end": {"quantity": "slip", "at": 0}}
    table = campaign.beams(np.random.default_rng(0), np.full(400, 28e6), noise=0.5)[1::2]
    fit = slipsweep.fit(study, table)
    truth, last = 40e3 * four_point.per_newton()[3], lambda x: x.groupby("group").tail(1)
    first_order = last(fit._doubt.predictions(None))
    for found in (last(fit.predictions), first_order):
        assert list(found.columns) == ["group", "line", "output", "value", "low", "high"]
        assert 0.92 <= np.mean((found["low"] < truth) & (truth < found["high"])) <= 0.98
    slips = 40e3 * four_point.per_newton(fit.draws["K"].to_numpy()[:4000])[3]
    limits = last(fit.predictions).iloc[0][["low", "high"]].to_numpy(float)
    assert limits == pytest.approx(np.quantile(slips, [0.025, 0.975]), rel=2e-3)


def test_a_prediction_along_a_curve_has_a_line_for_each_point():
    study = campaign.study("beam")
    study["parameters"]["E"], study["curves"] = "12.4 GPa", {"x": ["0 m", "3 m", "6 m"]}
    study["outputs"] = {"w": study["outputs"]["w"], "slip": {"quantity": "slip", "at": "= x"}}
    found = slipsweep.fit(study, campaign.beams(np.random.default_rng(0))).predictions
    assert len(found) == 30 and list(found["point"][-3:]) == [0, 3, 6]
    truth = 40e3 * four_point.per_newton()[3] * np.array([1, 0, -1])
    assert found["value"][-3:].to_numpy() == pytest.approx(truth, rel=0.02, abs=1e-12)
    assert found["low"].iloc[-1] < found["value"].iloc[-1] < found["high"].iloc[-1]
