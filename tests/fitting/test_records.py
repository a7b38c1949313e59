"""Raw records: misses and their causes, correlated noise, shared unknowns and priors."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, signal, stats

import slipsweep
import specimens
from slipsweep import StudyError
from support import BEAM, CONFIGS, edit

LAW = edit((CONFIGS / "push-out.toml").read_text(), 'file = "push-out.csv"\n', "")
TRUE = np.array([20e6, 14e3, 0.5e6])
SLIP = np.linspace(0, 8, 161)
BENT, LOADS = specimens.STUDY.read_text(), specimens.LOADS


def law(s, K=20.0, P0=14.0, P1=0.5):
    return (P0 + P1 * s) * -np.expm1(-K * s / P0)


def record(slip, force, noise=0.05, specimen="a"):
    force = force + noise * np.random.default_rng(len(slip)).normal(size=len(slip))
    return pd.DataFrame({"specimen": specimen, "slip [mm]": slip, "load [kN]": force})


def looped():
    down = np.linspace(0, 0.7, 12) * law(0.4)
    loop = np.r_[down, down[::-1]]
    slip = np.r_[SLIP[:9], 0.4 - loop / 40, SLIP[9:]]
    return record(slip, np.r_[law(SLIP[:9]), law(0.4) - loop, law(SLIP[9:])])


FAULTY = {
    "unloading loop": looped(),
    "past its peak": record(SLIP, np.where(SLIP < 5, law(SLIP), law(5) - 4 * (SLIP - 5))),
    "slack": record(SLIP, law(np.maximum(SLIP - 0.15, 0))),
    "other sign": record(SLIP, -law(SLIP)),
    "wild, on line 32": record(SLIP, np.where(SLIP == SLIP[30], 9999, law(SLIP))),
    "several specimens": pd.concat([record(SLIP, law(SLIP, P0=x)) for x in (13, 15)]),
}


def test_each_miss_has_its_cause(write):
    table = pd.concat([x.assign(specimen=cause) for cause, x in FAULTY.items()])
    for cause, own in table.groupby("specimen"):
        own.to_csv(file := write("", "record.csv"), index=False)
        found = slipsweep.fit(write(LAW), file).estimates
        assert set(found.status) == {"poor_fit"}, cause
        assert cause in found.message[0]
        assert found.value.notna().all() and found[["stderr", "low", "high"]].isna().all(axis=None)


@pytest.mark.parametrize("cause", ["unloading loop", "past its peak", "slack", "other sign"])
def test_the_lines_that_a_message_gives_mend_the_fit(write, cause):
    message = slipsweep.fit(write(LAW), FAULTY[cause]).estimates.message[0]
    if "[record]" in message:
        text = LAW + "[record]\n" + "\n".join(re.findall(r'\w+ = "\w+"', message))
    elif cause == "slack":
        added, formula = re.search(r"(s0 = .*}), and write (.*) in place", message).groups()
        text = edit(LAW, "[outputs]", f"{added}\n[outputs]", "foschi(s,", f"foschi({formula},")
    else:
        added = re.search(r"Add (.*) to F in", message)[1]
        text = edit(LAW, "F = { col", f"F = {{ {added}, col")
    found = slipsweep.fit(write(text), FAULTY[cause]).estimates
    assert set(found.status) == {"ok"}
    assert np.allclose(found.value[:3], TRUE, rtol=0.04, atol=0)


def test_a_beam_past_yield_and_the_filter_that_mends_it(write):
    F = np.linspace(200, 4000, 20)
    w = specimens.deflection(5e7, F) * (1 + 0.5 * (np.maximum(F - 2400, 0) / 1600) ** 2)
    table = pd.DataFrame({"id": 1, "F": F, "w": w + 1e-5 * (-1) ** np.arange(20)})
    (row,) = slipsweep.fit(write(BENT), table).estimates.itertuples()
    assert row.status == "poor_fit" and "past yield" in row.message
    keep = re.search(r'keep = "[^"]*"', row.message)[0]
    (row,) = slipsweep.fit(write(f"{BENT}\n[filter]\n{keep}"), table).estimates.itertuples()
    assert (row.status, row.value) == ("ok", pytest.approx(5e7, rel=0.03))
    with pytest.raises(StudyError, match="filter.keep: depends on w"):
        slipsweep.load(write(f'{BENT}\n[filter]\nkeep = "= w < 0.005"'))


def test_advice_suits_a_push_out_test(write):
    level = record(SLIP, law(SLIP, P1=0)), record(SLIP, law(SLIP, P1=-0.05), specimen="b")
    messages = " ".join(slipsweep.fit(write(LAW), pd.concat(level)).estimates.message)
    assert "is zero" in messages
    assert not re.search("beam|strain|Widen", messages)


@pytest.mark.parametrize(
    ("readings", "rho", "least"),
    [
        (10, 0, 0.92),
        (100, 0, 0.92),
        (100, 0.3, 0.9),
        (200, 0.9, 0.9),
        (1000, 0.99, 0.85),
    ],
)
@pytest.mark.slow
def test_right_models_keep_their_status_and_intervals_hold_the_truth(write, readings, rho, least):
    count, slip = 200 if readings == 1000 else 400, np.linspace(0.05, 8, readings)
    white = np.random.default_rng(readings).normal(size=(count, readings + 500))
    noise = 0.15 * signal.lfilter([np.sqrt(1 - rho**2)], [1, -rho], white)[:, 500:]
    table = record(
        np.tile(slip, count), (law(slip) + noise).ravel(), 0, np.repeat(range(count), readings)
    )
    found = slipsweep.fit(write(LAW), table).estimates
    assert np.mean(found.status == "poor_fit") < 0.02
    low, high = (found[end].to_numpy().reshape(count, 3) for end in ("low", "high"))
    held = np.mean((low <= TRUE) & (TRUE <= high), axis=0)
    assert np.all((held >= least) & (held <= 0.995)), held
    if not rho:
        value, stderr = found.loc[:2, ["value", "stderr"]].to_numpy().T / [1e6, 1e3, 1e6]
        covariance = optimize.curve_fit(law, slip, law(slip) + noise[0], value)[1]
        assert np.allclose(stderr, np.sqrt(np.diag(covariance)), rtol=1e-3, atol=0)


def test_a_shared_unknown_with_a_prior_matches_one_joint_fit_by_scipy(write):
    Ks, slip = np.array([14.0, 17, 20, 26]), SLIP[4::12]
    table = pd.concat([record(slip[i:], law(slip[i:], K), 0.2, str(i)) for i, K in enumerate(Ks)])
    group, s, F = table.specimen.astype(int), table["slip [mm]"], table["load [kN]"]
    prior = 'shared = true, prior = { mean = "0.45 kN/mm", sd = "0.03 kN/mm" }'
    edits = '"1000 kN"]', '"1000 kN"], shared = true', '"100 kN/mm"]', f'"100 kN/mm"], {prior}'
    result = slipsweep.fit(write(edit(LAW, *edits, '"load"', '"load", sigma = "0.2 kN"')), table)

    def misses(x):
        return np.r_[(law(s, x[group], *x[4:]) - F) / 0.2, (x[5] - 0.45) / 0.03]

    best = optimize.least_squares(misses, [*Ks, 14, 0.5], xtol=1e-14, ftol=1e-14)
    errors = np.sqrt(np.diag(np.linalg.inv(best.jac.T @ best.jac)))
    found = result.estimates.iloc[[0, 3, 6, 9, 10, 11]]
    units = np.array([1e6] * 4 + [1e3, 1e6])
    assert set(result.estimates.status) == {"ok"}
    assert np.allclose(found.value, best.x * units, rtol=1e-6, atol=0)
    assert np.allclose(found.stderr, errors * units, rtol=1e-3, atol=0)
    # A group's own limit sees the other groups only to second order.
    for i, tolerance in ((0, 2e-2), (4, 1e-4)):
        end = found.high.iloc[i] / units[i]
        rest = optimize.least_squares(
            lambda x, i=i, end=end: misses(np.insert(x, i, end)), np.delete(best.x, i)
        )
        assert 2 * (rest.cost - best.cost) == pytest.approx(stats.chi2.ppf(0.95, 1), rel=tolerance)
    (series,) = result.series.itertuples()
    expected = stats.t.interval(0.95, 3, best.x[:4].mean(), stats.sem(best.x[:4]))
    assert (series.parameter, series.count) == ("K", 4)
    assert [series.low, series.high] == pytest.approx(1e6 * np.array(expected), rel=1e-5)


def test_a_doubt_about_E_widens_the_interval_of_k(write):
    table = specimens.simulate(1)[1]
    certain = slipsweep.fit(write(BENT), table).estimates.iloc[0]
    unknown = 'E = { fit = ["1 GPa", "30 GPa"], prior = { mean = "8 GPa", sd = "0.4 GPa" } }\nk = {'
    text = edit(BENT, '"8 GPa"', '"= E"', "k = {", unknown)
    E, k = slipsweep.fit(write(text), table).estimates.itertuples()
    # Deflections at one place say nothing of E, so it keeps its prior.
    assert [E.value, E.stderr, k.value] == pytest.approx([8e9, 4e8, certain.value], rel=1e-4)
    assert k.low < certain.low < certain.high < k.high and k.stderr > 3 * certain.stderr
    # Nor do those of many specimens, if each has a k of its own.
    shared = edit(
        BENT, '"8 GPa"', '"= E"', "k = {", "E = { fit = [6e9, 1e10], shared = true }\nk = {"
    )
    assert "ok" not in set(slipsweep.fit(write(shared), specimens.simulate(5)[1]).estimates.status)


@pytest.mark.slow
def test_a_law_as_a_formula_is_the_built_in_one(rows):
    own = 'law = "formula"\nforce = "= (P0 + P1 * slip) * (1 - exp(-K * slip / P0))"'
    built_in = 'law = "foschi"\nstiffness = "= K"\nP0 = "= P0"\nP1 = "= P1"'
    text = '[parameters]\nK = "5 kN/mm"\nP0 = "900 N"\nP1 = ["0.2 kN/mm", "-0.2 kN/mm"]\n'
    text += edit(BEAM, 'k = "50 MPa"', "LAW\nspacing = 0.1\ncreep = 1")
    text += 'F = { quantity = "connector_force", at = 4, case = "late" }\n[cases.late]\ncreep = 1'
    found, expected = (rows(edit(text, "LAW", x)) for x in (own, built_in))
    assert list(found.status) == ["ok", "invalid"]
    assert np.allclose(found[["w", "F"]][:1], expected[["w", "F"]][:1], rtol=1e-5, atol=0)


@pytest.mark.parametrize(
    ("force", "words"),
    [
        ("K * slip + P0", "start at zero"),
        ("P0 * sqrt(K * slip / P0)", "finite slope"),
        ("K * max(slip - P0 / K, 0)", "slack"),
        ("K * slip * exp(-K * slip / P0)", "falls near a slip of 0.2"),
        ("P0", "must depend on slip"),
        ("slip", "a length, not a force"),
    ],
)
def test_a_law_that_cannot_be_followed_is_refused(write, force, words):
    text = edit(BEAM, 'k = "50 MPa"', f'law = "formula"\nforce = "= {force}"\nspacing = 0.1')
    with pytest.raises(StudyError, match=words):
        slipsweep.load(write(f'[parameters]\nK = "5 kN/mm"\nP0 = "900 N"\n{text}'))


def test_a_slip_that_was_zeroed_under_a_preload_is_an_offset(write):
    slip = np.tile(SLIP[:141], 200)
    table = record(slip, law(slip + 0.15), 0.2, np.repeat(range(200), 141))
    found = slipsweep.fit(write(LAW), table).estimates
    assert np.mean((found.status == "poor_fit") & found.message.str.contains("preload")) > 0.95


def test_a_table_of_specimens_is_judged_in_any_order_and_is_no_record(write):
    text = '[data]\ngroup_by = "id"\n[parameters]\nh = { column = "h" }\na = { fit = [0.01, 10] }\n'
    text += '[outputs]\nP = "= a * h"\n[measured]\nP = { column = "P" }'
    random = np.random.default_rng(0)
    h = random.uniform(60, 160, 3000)
    table = pd.DataFrame(
        {"id": np.repeat(range(100), 30), "h": h, "P": 60 + 0.1 * h + random.normal(0, 6, 3000)}
    )
    for own in (table, table.sort_values(["id", "h"])):
        found = slipsweep.fit(write(text), own).estimates
        assert set(found.status) == {"poor_fit"}
        assert found.message.str.contains("form of the model").all()


@pytest.mark.parametrize("cov", [0, 0.2])
@pytest.mark.slow
def test_a_shared_unknown_is_only_as_sure_as_the_specimens_agree(write, cov):
    text, slip, held, named = (
        edit(LAW, '"1000 kN/mm"]', '"1000 kN/mm"], shared = true'),
        SLIP[:60:2],
        [],
        [],
    )
    for seed in range(20):
        random = np.random.default_rng(seed)
        force = law(slip, 20 * (1 + cov * random.normal(size=(6, 1)))) + random.normal(
            0, 0.1, (6, 30)
        )
        table = record(np.tile(slip, 6), force.ravel(), 0, np.repeat(range(6), 30))
        found = slipsweep.fit(write(text), table).estimates
        true = np.tile(TRUE, 6)
        held.append((found.status != "ok") | ((found.low <= true) & (true <= found.high)))
        named.append("do not share K" in found.message[0])
    assert np.all(np.mean(np.reshape(held, (-1, 3)), axis=0) >= 0.9)
    assert abs(np.mean(named) - (cov > 0)) <= 0.05
