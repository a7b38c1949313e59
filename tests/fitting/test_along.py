"""Unknowns along a beam, against readings from finite differences; and fits of many unknowns."""

import itertools
import tomllib

import numpy as np
import pandas as pd
import pytest
import tomlkit
from scipy import optimize, special

import slipsweep
from damaged import PLACES, K, fields, trials
from slipsweep.fitting.locating.linear import STEP, Block, Linear
from slipsweep.fitting.locating.steps import sample
from slipsweep.fitting.reporting.files import write_fit
from slipsweep.fitting.reporting.zones import put_zones
from slipsweep.report.damage import draw_profiles
from support import CONFIGS, edit

TEXT = (CONFIGS / "damage.toml").read_text()
GROUPED = edit(TEXT, 'file = "damage.csv"', 'group_by = "id"').replace('"s" }', '"s", unit = "m" }')
JOINT = 'stiffness = "= K"\nspacing = "200 mm"'


def fitted(table, text=GROUPED):
    fit = slipsweep.fit(tomllib.loads(text), table)
    columns = (fit.profiles[x].to_numpy().reshape(-1, 20) / K for x in ("value", "low", "high"))
    return fit, *columns


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"10 kN/m"', '"= K / 1000"', r"loads\[1\].value: rests on K"),
        ("[measured]", 'twice = "= 2 * K"\n[measured]', "outputs.twice: rests on K"),
        ("[measured]", '[cases.a]\nset = { K = "1 kN/mm" }\n[measured]', "cases.a.set: rests on"),
        ('"= K"', '"20 kN/mm"', "K.along: no joint's stiffness"),
        ('"= K"', '"= 2000 [kN/mm] - K"', "falls as K grows"),
        ('"0 kN/mm"', '"-1 kN/mm"', "K.fit: a stiffness cannot be negative"),
        ('spacing = "200 mm"', 'positions = ["1 m", "5 m"]', "connectors at positions"),
        ('spacing = "200 mm"', 'zones = [{ spacing = "1 m" }]', "zones of its own"),
        (JOINT, JOINT + '\nlaw = "elastic-plastic"\nP0 = "9 kN"', "not linear"),
        ('"slip"', '"connector_force"', "outputs.s: K differs along that joint"),
        ("[measured]", 'EI = { quantity = "EI_gamma" }\n[measured]', "along gives the beam zones"),
        ("[beam]", "a = { fit = [1, 2], shared = true }\n[beam]", "a.shared: beside along"),
    ],
)
def test_other_uses_are_refused(old, new, message):
    with pytest.raises(slipsweep.StudyError, match=message):
        slipsweep.load(tomllib.loads(edit(GROUPED, old, new)))


def test_sets_of_steps_are_drawn_as_often_as_enumeration_says():
    random, count = np.random.default_rng(3), 5
    slopes = random.normal(size=(12, count)) * 2
    rows = np.column_stack([slopes, slopes[:, 1] * 0.5 + random.normal(size=12), np.zeros(12)])
    sums, none = rows.T @ rows, np.zeros((1, count + 2, count + 1))
    # So much trust in sigma leaves the size of the noise known.
    linear = Linear(sums[None], np.zeros(1), np.ones(1), none, none[:, :1], 12, 1e9)
    block = Block("k", np.arange(count + 1), np.array([-1, *range(count), -1]), False)
    ones = np.ones(count + 1)
    drawn = [x for _ in range(8) for x in sample(linear, [block], ones, ones, (), random).sets()]
    sets = [x for size in range(count + 1) for x in itertools.combinations(range(count), size)]
    logs = []
    for own in sets:
        covariance = np.eye(12) + STEP**2 * slopes[:, own] @ slopes[:, own].T
        squares = rows[:, -2] @ np.linalg.solve(covariance, rows[:, -2])
        prior = special.betaln(len(own) + 1, 2 * count - len(own))
        logs.append(prior - (squares + np.linalg.slogdet(covariance)[1]) / 2)
    found = [drawn.count(x) / len(drawn) for x in sets]
    np.testing.assert_allclose(found, special.softmax(logs), atol=0.04)


def test_many_unknowns_are_fitted_as_scipy_fits_them():
    x, true = np.linspace(0, 11, 60), np.random.default_rng(0).uniform(1, 5, 12)

    def model(a):
        return np.sum(a * np.exp(-((x[:, None] - np.arange(12)) ** 2) * a / 2), axis=1)

    y = model(true) + np.random.default_rng(1).normal(0, 0.02, len(x))
    formula = " + ".join(f"a{i} * exp(-(x - {i})^2 * a{i} / 2)" for i in range(12))
    study = {
        "parameters": {f"a{i}": {"fit": [0.1, 20]} for i in range(12)} | {"x": {"column": "x"}},
        "outputs": {"y": f"= {formula}"},
        "measured": {"y": {"column": "y", "sigma": 0.02}},
    }
    found = slipsweep.fit(study, pd.DataFrame({"x": x, "y": y})).estimates
    expected = optimize.least_squares(lambda a: (model(a) - y) / 0.02, true)
    np.testing.assert_allclose(found.value, expected.x, 1e-6)
    errors = np.sqrt(np.diag(np.linalg.inv(expected.jac.T @ expected.jac)))
    np.testing.assert_allclose(found.stderr, errors, 1e-4)


@pytest.mark.slow
def test_a_weak_fifth_is_found_and_written_as_zones():
    exact = fields([(1.2, 2.4, 0.3)])["slip"]
    fit, value, low, high = fitted(trials(exact, 1))
    true = np.where((PLACES > 1.2) & (PLACES < 2.4), 0.3, 1.0)
    assert "lower from 1.2 to 2.4 m" in fit.estimates.message[0]
    np.testing.assert_allclose(value[0], true, atol=0.05)
    assert np.all((low < true) & (true < high))
    assert len(draw_profiles(fit._study, fit.profiles).axes) == 1

    document = tomlkit.parse(fit._study.text)
    put_zones(document, fit._study, fit.profiles)
    study = {key: x for key, x in document.unwrap().items() if key not in ("data", "measured")}
    study["parameters"] |= {"K": "28 kN/mm", "x": [f"{x} m" for x in PLACES]}
    np.testing.assert_allclose(slipsweep.evaluate(study).s, fit.residuals.fitted, 1e-7)


@pytest.mark.slow
def test_sound_beams_show_no_damage_and_a_reversed_gauge_is_no_damage():
    exact = fields()["slip"]
    table = pd.concat([trials(exact, 20), trials(exact, 20, even=True).eval("id = id + 20")])
    table = table.reset_index(drop=True)
    table.loc[3, "s"] *= -1
    fit, _, low, high = fitted(table)
    assert fit.estimates.status[0] == "poor_fit"
    assert fit.estimates.message[1:].str.startswith("No damage is seen").sum() >= 37
    # The middle carries no shear, so it is known less well than the ends.
    assert np.median((high - low)[21:, 9] / (high - low)[21:, 0]) > 2


@pytest.mark.slow
def test_one_place_cannot_tell():
    table = trials(fields([(1.2, 2.4, 0.3)])["slip"], 1, np.full(20, 0.15))
    fit, value, low, _ = fitted(table)
    assert fit.estimates.status[0] == "undetermined"
    assert "cannot tell" in fit.estimates.message[0]
    assert np.isnan(value).all()
    assert not low.any()


@pytest.mark.slow
def test_a_debonded_stretch_between_edges_is_found_from_a_fibre():
    exact = fields([(1.0, 1.95, 0.0)], sound=20 * K)["strain"]
    text = edit(GROUPED, '"slip"', '"strain", layer = "joist", face = "top"')
    table = trials(exact, 1, np.linspace(0.01, 5.99, 120), 0.01, even=True)
    fit, value, _, _ = fitted(table, text.replace(', unit = "m"', ""))
    true = np.array([1, 1, 1, 1 / 3, 0, 0, 0.5, *[1] * 13])
    np.testing.assert_allclose(value[0] / 20, true, atol=0.1)
    assert fit.estimates.status[0] == "ok"


@pytest.mark.slow
def test_a_soft_stretch_of_a_layer_is_found_in_groups_that_share_it(tmp_path):
    text = edit(
        GROUPED,
        *(
            '["0 kN/mm", "1000 kN/mm"], along = 20',
            '["1 GPa", "30 GPa"], along = 10, shared = true',
        ),
        *('"= K"', '"28 kN/mm"', '"12 GPa"', '"= K"', "[outputs]", "[cases.all]\n[outputs]"),
        *('"slip"', '"deflection", case = "all"'),
    )
    exact = fields(layer=[(1.2, 2.4, 0.5)])["deflection"]
    fit = slipsweep.fit(tomllib.loads(text), trials(exact, 2, noise=1e-3))
    found = fit.profiles["value"].to_numpy().reshape(2, 10) / 12e9
    assert found == pytest.approx(np.tile([1, 1, 0.5, 0.5, 1, 1, 1, 1, 1, 1], (2, 1)), abs=0.05)
    write_fit(fit, tmp_path, fit._doubt.sample())
    assert pd.read_parquet(tmp_path / "draws.parquet").shape == (4000, 11)
    again = slipsweep.evaluate(tmp_path / "fitted.toml")["s"]
    assert again.to_numpy() == pytest.approx(fit.residuals["fitted"].to_numpy(), rel=1e-6)
