"""Plans of tests, against real fits, closed forms and every subset."""

import json
import tomllib
from itertools import combinations

import numpy as np
import pandas as pd
import pytest

import slipsweep
from four_point import GAUGES, STUDY, TRUE, per_newton, readings, tare
from slipsweep import StudyError, StudyWarning
from slipsweep.fitting.planning import choosing
from support import command, swept

F = np.array([0.0, 1, 2, 3])
X = np.linspace(0, 2, 9)
FREE = {"fit": [0.01, 100], "guess": 2}
GAUGE = {"sigma": 0.01}


def study(outputs, measured=None, parameters=(), **tables):
    """Formulas of the unknowns a and b, and of the load F."""
    measured = measured or dict.fromkeys(outputs, GAUGE)
    parameters = {"F": list(F), "a": FREE, "b": FREE} | dict(parameters)
    return {"parameters": parameters, "outputs": outputs, "measured": measured, **tables}


def line(gauge=GAUGE, parameters=(), **tables):
    return study({"y": "= a + b * F"}, {"y": gauge}, parameters, **tables)


def covariance(*columns):
    J = np.array(columns, float) / GAUGE["sigma"]
    return np.linalg.inv(J @ J.T)


def of_line(F):
    return np.sqrt(np.diag(covariance(1 + 0 * F, F)))


def four_point(loads, keys, **unknowns):
    tables = tomllib.loads(STUDY)
    del tables["data"]
    tables["parameters"]["F"] = [f"{x} kN" for x in loads]
    for name, value in zip("KE", TRUE, strict=True):
        tables["parameters"][name] |= {"guess": value} | unknowns.get(name, {})
    tables["measured"] = {
        name: {"sigma": GAUGES[name][1] * GAUGES[name][2], "sign": -1 if name == "s_right" else 1}
        | own
        for name, own in keys.items()
    }
    return tables


def to_fit(tables):
    measured = {name: own | {"column": name} for name, own in tables["measured"].items()}
    parameters = tables["parameters"] | {"F": {"column": "F"}}
    return tables | {"parameters": parameters, "measured": measured, "data": {"group_by": "id"}}


def gains(y, noise):
    y += (y - noise) * 0.01 * np.random.default_rng(1).normal(size=(*y.shape[:2], 1))


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["plain", "tared", "gain", "relative"])
def test_the_errors_are_the_scatter_of_real_fits(kind):
    loads, keys = np.linspace(0, 40, 6), {"tared": {"zero": "fit"}, "gain": {"gain": 0.01}}
    keys = (keys | {"relative": {"relative_to": "dead"}}).get(kind, {})
    tables = four_point(loads, dict.fromkeys(["w_mid", "s_right"], keys))
    table = readings(400, loads, *{"tared": [tare], "gain": [gains]}.get(kind, []))
    if kind == "relative":
        tables["loads"].append({"name": "own", "type": "uniform", "value": "5 kN/m"})
        tables["cases"] = {"dead": {"loads": {"own": 1}}}
    planned = slipsweep.plan(tables).errors
    fits = slipsweep.fit(to_fit(tables), table).estimates.groupby("parameter", sort=False)
    assert list(planned.status) == ["ok", "ok"]
    np.testing.assert_allclose(planned.stderr, fits.value.std(), rtol=0.15)
    np.testing.assert_allclose(planned.stderr, fits.stderr.median(), rtol=0.02)


@pytest.mark.slow
def test_so_they_are_with_a_prior():
    """E is known from a separate test, and so differs from its prior's mean in each trial."""
    loads, sd = np.linspace(0, 40, 6), 0.1e9
    prior = {"prior": {"mean": TRUE[1], "sd": sd}}
    tables, random = four_point(loads, {"w_mid": {}}, E=prior), np.random.default_rng(0)
    w = [per_newton(E=E)[1] * 1e3 * loads for E in random.normal(TRUE[1], sd, 400)]
    table = readings(400, loads)[["id", "F [kN]"]]
    table["w_mid [m]"] = np.ravel(w) + random.normal(0, 2e-5, len(table))
    fits = slipsweep.fit(to_fit(tables), table).estimates
    planned, scatter = slipsweep.plan(tables).errors.stderr, fits.value[::2].std()
    assert list(planned) == [pytest.approx(scatter, rel=0.15), pytest.approx(sd)]


@pytest.mark.slow
def test_what_a_beams_deflections_cannot_tell_is_said_before():
    loads = np.linspace(0, 40, 6)
    errors = slipsweep.plan(four_point(loads, {"w_mid": {}})).errors
    assert list(errors.status) == ["indistinguishable"] * 2 and errors.stderr.isna().all()
    assert "such as slip" in errors.message[0]
    stiff = four_point(loads, {"w_mid": {"sigma": "0.5 mm"}}, K={"guess": "800 kN/mm"})
    stiff["parameters"]["E"] = TRUE[1]
    (row,) = slipsweep.plan(stiff).errors.itertuples()
    assert row.status == "lower_limit_only" and np.isnan(row.stderr) and "rigid" in row.message


@pytest.mark.slow
def test_a_small_difference_of_gauges_is_widened_as_in_a_fit():
    outputs = {"y": "= (a + b / 20) * F", "z": "= a * F"}
    measured = {name: {"column": name, "sigma": 0.001, "zero": 0} for name in outputs}
    tables = study(outputs, measured, {"F": {"column": "F"}})
    table = pd.DataFrame({"F": F, "y": 2.1 * F, "z": 2 * F})
    planned = slipsweep.plan(tables, data=table[["F"]]).errors
    alone = 20 * 0.001 * np.sqrt(2 / (F @ F))
    assert "small difference" in planned.message[1] and f"of {alone:.3g}." in planned.message[1]
    assert planned.stderr[1] > 5 * alone
    np.testing.assert_allclose(planned.stderr, slipsweep.fit(tables, table).estimates.stderr, 1e-6)


@pytest.mark.slow
def test_two_gauges_never_share_a_spot():
    tables = four_point([40], {})
    w = {"quantity": "deflection"}
    tables["curves"] = {"r": [0.1, 0.3, 0.5, 0.5]}
    tables["outputs"] = {
        "w": w | {"at": "= r * 6 [m]"},
        "mid": w | {"at": "3000 mm", "layer": "joist"},
        "near": w | {"at": "1.8 m"},
        "alias": "= abs(mid)",
    }
    tables["measured"] = dict.fromkeys(tables["outputs"], {"sigma": "0.02 mm"})
    tables["measured"]["mid"], tables["parameters"]["E"] = {"sigma": "0.01 mm"}, TRUE[1]
    found = slipsweep.plan(tables, 3).gauges
    assert found.to_numpy().tolist() == [["w", 0.1], ["w", 0.3], ["mid", 3]]
    with pytest.raises(StudyError, match="offers 3 spot"):
        slipsweep.plan(tables, 4)
    with pytest.raises(StudyError, match="on one spot"):
        slipsweep.plan(tables, 2, keep=["mid", "alias"])


@pytest.mark.slow
def test_an_extreme_is_on_the_spot_where_it_lies():
    tables = tomllib.loads(swept("q = { fit = [1, 1e4], guess = 1e3 }", '"1 kN/m"', '"= q"'))
    tables["outputs"]["most"] = {"quantity": "deflection", "at": "max"}
    tables["measured"] = dict.fromkeys(["most", "w"], {"sigma": "0.1 mm"})
    with pytest.raises(StudyError, match="offers 1 spot"):
        slipsweep.plan(tables, 2)


@pytest.mark.parametrize(
    ("tables", "expected"),
    [
        (line(), of_line(F)),
        (line(GAUGE | {"sign": -1, "zero": 3}), of_line(F)),
        (line(filter={"keep": "= F > 0"}), of_line(F[1:])),
        (line(GAUGE | {"valid": [0, 7]}), of_line(F[:3])),
        (line(GAUGE | {"gain": 0.01}), np.hypot(of_line(F), 0.02)),
        (
            line(parameters={"F": [0, 1, 2, 1]}, record={"force": "F", "motion": "y"}),
            of_line(F[:3]),
        ),
        (line(parameters={"again": [1, 2]}), of_line(F) / np.sqrt(2)),
        (
            line(GAUGE | {"zero": "fit"}, {"a": {"fit": [0, 9], "prior": {"mean": 2, "sd": 0.3}}}),
            [0.3, of_line(F)[1]],
        ),
    ],
)
def test_the_keys_count(tables, expected):
    np.testing.assert_allclose(slipsweep.plan(tables).errors.stderr, expected, rtol=1e-6)


@pytest.mark.parametrize(
    ("tables", "statuses"),
    [
        (line(parameters={"F": 2}), ["too_few_readings"] * 2),
        (line(GAUGE | {"zero": "fit"}), ["undetermined", "ok"]),
        (line(parameters={"F": [2, 2, 2]}), ["indistinguishable"] * 2),
        (line({"sigma": 1.5}), ["upper_limit_only", "ok"]),
        (
            study({"y": "= a + (b - 3)^2 * F"}, None, {"b": {"fit": [-1, 7], "guess": 2}}),
            ["ok", "undetermined"],
        ),
    ],
)
def test_an_unknown_that_will_not_be_fixed_has_advice_and_no_error(tables, statuses):
    errors = slipsweep.plan(tables).errors
    assert list(errors.status) == statuses
    assert list(errors.stderr.notna()) == list(errors.message == "") == list(errors.status == "ok")


def test_the_steps_may_come_from_a_table_with_or_without_readings(write):
    outputs, steps = {"y": "= a * F", "z": "= b * F"}, pd.DataFrame({"F": F})
    named = study(outputs, {x: GAUGE | {"column": x} for x in outputs}, {"F": {"column": "F"}})
    bare, plain = named | {"measured": dict.fromkeys(outputs, GAUGE)}, 0.01 / np.linalg.norm(F)
    for found in (
        slipsweep.plan(named, data=steps),
        slipsweep.plan(named, data=write("F,y,z\n0,,\n1,,\n2,,\n3,,\n", "steps.csv")),
        slipsweep.plan(slipsweep.load(bare, steps)),
    ):
        np.testing.assert_allclose(found.errors.stderr, plain)
    # Here y was tared, and z was not read at the last step.
    read = steps.assign(y=2 * F, z=[0.001, 2, 4, np.nan])
    found = slipsweep.plan(slipsweep.load(named, read)).errors.stderr
    np.testing.assert_allclose(found, slipsweep.fit(named, read).estimates.stderr, rtol=1e-6)
    np.testing.assert_allclose(found, 0.01 / np.sqrt(5))
    with pytest.raises(StudyError, match=r"data\.file: is missing"):
        slipsweep.plan(named)


def test_specimens_pool_a_shared_unknown():
    steps = pd.DataFrame({"F": np.repeat(F, 2), "id": ["p", "q"] * 4})
    parameters = {"F": {"column": "F"}, "a": FREE | {"shared": "series"}}
    tables = line(GAUGE, parameters | {"b": FREE | {"shared": True}}, data={"group_by": "id"})
    found, own = slipsweep.plan(tables, 1, data=steps), np.tile([1, 0], 4)
    a, _, b = np.sqrt(np.diag(covariance(own, 1 - own, steps.F)))
    assert list(found.errors.group) == list("ppqq") and "one specimen" in found._repr_html_()
    np.testing.assert_allclose(found.errors.stderr, [a, b, a, b], rtol=1e-6)


def wave(gauge):
    """A curve, and a plain gauge beside it."""
    outputs = {"y": "= F * (a * sin(x + 0.2) + b * x^2 + c)", "z": "= F * (a + b) / 2"}
    return study(outputs, {"y": GAUGE | gauge, "z": GAUGE}, {"c": FREE}, curves={"x": list(X)})


def of_wave(chosen, gauge):
    """By generalised least squares: a gain or zero is an error that readings have in common."""
    slopes = np.column_stack([[np.sin(X + 0.2), X**2, 1 + 0 * X], [0.5, 0.5, 0]])[:, chosen]
    J, owner = np.kron(slopes, F), np.repeat(chosen, len(F))
    y = 2 * J.sum(axis=0) * (owner < len(X))
    noise = 1e-4 * np.eye(len(y)) + gauge.get("gain", 0) ** 2 * np.outer(y, y)
    noise += 1e4 * ("zero" in gauge) * (owner == owner[:, None]) * (owner < len(X))
    return np.linalg.inv(J @ np.linalg.solve(noise, J.T))


@pytest.mark.parametrize("work", [choosing.MOST_WORK, 0], ids=["every set", "exchanges"])
@pytest.mark.parametrize(
    ("gauge", "target", "keep"),
    [({}, None, None), ({"gain": 0.01}, ["a", "c"], "y"), ({"zero": "fit"}, "b", ["z"])],
)
def test_the_choice_is_the_best_subset(gauge, target, keep, work, monkeypatch):
    monkeypatch.setattr(choosing, "MOST_WORK", work)
    wanted = ["abc".index(x) for x in target or "abc"]
    sets = [list(x) for x in combinations(range(10), 4) if keep != ["z"] or 9 in x]
    best = min(sets, key=lambda x: np.linalg.det(of_wave(x, gauge)[np.ix_(wanted, wanted)]))
    found = slipsweep.plan(wave(gauge), choose=4, target=target, keep=keep)
    np.testing.assert_array_equal(found.gauges.place, np.append(X, np.nan)[best])
    np.testing.assert_allclose(found.errors.stderr**2, np.diag(of_wave(best, gauge)), rtol=1e-4)


def test_too_few_gauges_are_still_the_best_for_their_target():
    tables = study({"both": "= 9 * F * (a + b)", "one": "= F * a", "other": "= F * b"})
    found = slipsweep.plan(tables, 1, "b")
    assert list(found.gauges.output) == ["other"]
    assert list(found.errors.status) == ["undetermined", "ok"]


def test_a_measured_curve_is_planned_as_it_is_fitted():
    gauge = GAUGE | {"columns": [f"y{i}" for i in range(9)], "zero": "fit", "gain": 0.01}
    tables = wave(gauge)
    tables["measured"]["z"], tables["parameters"]["F"] = GAUGE | {"column": "z"}, {"column": "F"}
    table = pd.DataFrame(np.outer(F, 2 * (np.sin(X + 0.2) + X**2 + 1)), columns=gauge["columns"])
    loaded = slipsweep.load(tables, table.assign(F=F, z=2 * F))
    expected = slipsweep.fit(loaded).estimates.stderr
    for choose in (None, 10):
        np.testing.assert_allclose(
            slipsweep.plan(loaded, choose).errors.stderr, expected, rtol=1e-6
        )


def test_several_curves_may_be_offered():
    curves = {"x": [1, 3, 2], "t": [5, 4]}
    found = slipsweep.plan(study({"y": "= a * x * F", "z": "= b * t * F"}, curves=curves), 2)
    assert found.gauges.to_numpy().tolist() == [["y", 3], ["z", 5]]
    np.testing.assert_allclose(found.errors.stderr, 0.01 / np.linalg.norm(F) / np.array([3, 5]))


@pytest.mark.parametrize(
    ("tables", "options", "message"),
    [
        (line({"column": "y"}), {}, r"measured\.y\.sigma: is missing"),
        (line(parameters={"a": {"fit": [1, 3]}}), {}, r"parameters\.a\.guess: is missing"),
        (line(parameters={"F": {"from": 0, "to": 1, "steps": 10**9}}), {}, "Use fewer"),
        ({"parameters": {"a": 1}, "outputs": {"y": "= a"}}, {}, "none is unknown"),
        (study({"y": "= a + b / F"}), {}, "no answer.* where F is 0"),
        (line(), {"choose": 0}, "--choose: needs a whole number"),
        (line(), {"choose": 2}, "offers 1 spot"),
        (line(), {"choose": 1, "target": "F"}, '--for: "F" is not an unknown'),
        (line(), {"choose": 1, "keep": ["w"]}, '--keep: "w" is not in'),
        (wave({}), {"choose": 1, "keep": ["y", "z"]}, "Keep fewer"),
    ],
)
def test_bad_input(tables, options, message):
    with pytest.raises(StudyError, match=message) as caught:
        slipsweep.plan(tables, **options)
    assert caught.value.file == "study"


def test_a_profile_is_refused():
    with pytest.raises(StudyError, match=r"K\.along: cannot be planned"):
        slipsweep.plan(four_point([40], {"s_left": {}}, K={"along": 4}))


def test_an_idle_option_is_not_ignored():
    with pytest.warns(StudyWarning, match="--for does nothing without --choose"):
        assert slipsweep.plan(line(), target="a").gauges.empty


def test_a_plan_is_no_study_for_the_other_commands(tmp_path):
    for call in (slipsweep.evaluate, slipsweep.solve, lambda x: slipsweep.run(x, tmp_path / "r")):
        with pytest.raises(StudyError, match=r"parameters\.a: is unknown"):
            call(wave({}))
    with pytest.raises(StudyError, match=r"parameters\.F: a fit cannot sweep"):
        slipsweep.fit(line())
    with pytest.raises(StudyError, match=r"measured\.y\.column: is missing"):
        slipsweep.fit(line(parameters={"F": 1}))
    with pytest.raises(StudyError, match=r"parameters\.F: a fit cannot sweep"):
        slipsweep.load(line({"column": "y"}))
    with pytest.raises(StudyError, match=r"measured\.y\.column: is missing"):
        slipsweep.load(line({}, {"F": 1}))


@pytest.mark.slow
def test_the_command(write):
    text = '[parameters]\nF = 1\na = { fit = [1, 9], guess = 2 }\n[outputs]\ny = "= a * F"\n'
    file = write(f'{text}z = "= a"\n[measured]\ny = {{ sigma = 0.1 }}\nz = {{ sigma = 0.1 }}')
    options = "--set", "F=[3, 4]", "--choose", 1, "--for", "a"
    found = json.loads(command("plan", file, *options, "--json").stdout)
    assert found["gauges"] == [{"output": "y", "place": None}]
    assert found["errors"][0]["stderr"] == pytest.approx(0.02)
    assert " 0.0707 " in command("plan", file, *options, "--keep", "z").stdout
