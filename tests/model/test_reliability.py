"""Reliability indices, against closed forms, quadrature and plain samples."""

import tomllib

import jax
import numpy as np
import pytest
from scipy import integrate, special, stats

import slipsweep
from support import CONFIGS

BETA = {"quantity": "reliability_index", "of": "margin"}
STANDARD = {"distribution": "normal", "mean": 0, "sd": 1}


def lognormal(mean, cov):
    return {"distribution": "lognormal", "mean": mean, "cov": cov}


def importance(name):
    return {"quantity": "importance", "of": "margin", "wrt": name}


def study(parameters, margin, outputs=None, **tables):
    outputs = {"margin": f"= {margin}", "beta": BETA, **(outputs or {})}
    return {"parameters": parameters, "outputs": outputs, **tables}


def linked(a, b, value):
    return {"of": [a, b], "value": value}


def exact(mean_r, cov_r, mean_s, cov_s, correlation=0.0):
    a, b = np.log1p(cov_r**2), np.log1p(cov_s**2)
    spread = np.sqrt(a + b - 2 * np.log1p(correlation * cov_r * cov_s))
    return (np.log(mean_r / mean_s) - (a - b) / 2) / spread


def assert_chances(beta, chances, tolerance=0.05):
    """The rarer of failure and safety, which is the stricter."""
    expected = np.minimum(chances, 1 - np.array(chances))
    found = special.ndtr(np.where(np.array(chances) < 0.5, -1, 1) * np.array(beta))
    np.testing.assert_allclose(found, expected, rtol=tolerance)


def test_two_lognormals_are_exact_at_any_index_and_correlation(write):
    random = np.random.default_rng(0)
    drawn = random.uniform([20, 0.05, 40, 0.05, -0.5], [400, 0.4, 90, 0.4, 0.6], (12, 5))
    lines = np.array([[100, 0.15, 40, 0.25, 0], [5, 1, 1, 1, 0.5], *drawn, [5, 1, 1, 1, -0.9]])
    names = ["r0", "cov_r", "s0", "cov_s", "rho"]
    file = write("\n".join(",".join(map(str, x)) for x in [names, *lines]), "rows.csv")
    parameters = {x: {"column": x} for x in names} | {"idle": STANDARD}
    parameters |= {"R": lognormal("= r0", "= cov_r"), "S": lognormal("= s0", "= cov_s")}
    tables = {"correlations": [linked("R", "S", "= rho")], "data": {"file": str(file)}}
    shares = {"of_S": importance("S"), "of_idle": importance("idle")}
    found = slipsweep.evaluate(study(parameters, "R - S", shares, **tables))
    assert list(found.status) == ["ok"] * 14 + ["invalid"]
    found, lines = found[:-1], lines[:-1]
    assert list(found.beta[:2].round(4)) == [3.2495, 2.1218] and found.of_S[0].round(4) == 0.7315
    assert found.beta.min() < 0 and found.beta.max() > 8
    np.testing.assert_allclose(found.beta, exact(*lines.T), atol=1e-6)
    a, b = np.log1p(lines[:, [1, 3]].T ** 2)
    np.testing.assert_allclose(found.of_S, b / (a + b), atol=1e-4)
    np.testing.assert_allclose(found.margin, lines[:, 0] - lines[:, 2])
    assert not found.of_idle.any()


@pytest.mark.slow
def test_curved_margins_of_either_sign_against_quadrature():
    parameters = {"b": [-2, 0.5, 3, 7], "bend": [-0.5, -0.1, 0.2, 2], "x": STANDARD, "y": STANDARD}
    found = slipsweep.evaluate(study(parameters, "b - x + bend * y**2"))
    y = np.linspace(-10, 10, 4001)
    inner = special.ndtr(-found.b.to_numpy()[:, None] - found.bend.to_numpy()[:, None] * y**2)
    assert_chances(found.beta, integrate.trapezoid(inner * stats.norm.pdf(y), y))


@pytest.mark.slow
def test_the_worst_of_several_checks_in_different_units():
    checks = {
        "swing": {"value": "= abs(1e6 * x)", "at_most": "= 1e6 * b"},
        "near": {"value": "= 0.8 * x + 0.6 * y", "at_most": "= b"},
        "hidden": {"value": "= where(z > 0, z, -z)", "at_most": "= b + 0.1"},
    }
    parameters = {"b": [0.3, 2, 4, 8], "x": STANDARD, "y": STANDARD, "z": STANDARD}
    found = slipsweep.evaluate(study(parameters, "1 - worst", checks=checks))

    def chance(b):
        near = integrate.quad(
            lambda x: stats.norm.pdf(x) * special.ndtr((0.8 * x - b) / 0.6), -b, b, epsabs=0
        )
        first, hidden = 2 * special.ndtr(-b) + near[0], 2 * special.ndtr(-b - 0.1)
        return first + hidden - first * hidden

    assert_chances(found.beta, list(map(chance, found.b)))


@pytest.mark.slow
def test_three_correlated_kinds_against_the_published_second_order_index():
    half = 0.5 * 3**0.5
    parameters = {
        "A": {"distribution": "lognormal", "mean": 500, "sd": 100},
        "B": {"distribution": "normal", "mean": 2000, "sd": 400},
        "C": {"distribution": "uniform", "from": 5 - half, "to": 5 + half},
    }
    pairs = [linked("A", "B", 0.3), linked("A", "C", 0.2), linked("B", "C", 0.2)]
    margin = "1.7 - B / (1000 * C) - (A / (200 * C))**2"
    found = slipsweep.evaluate(study(parameters, margin, correlations=pairs))
    assert_chances(found.beta, [special.ndtr(-3.8537)], 0.07)  # FORM's 3.7347 is 60 % off.


@pytest.mark.slow
def test_what_cannot_be_shown_has_a_reason():
    parameters = {"b": [3, 6], "kind": [0, 1, 2], "x": STANDARD}
    parameters["E"] = {"distribution": "normal", "mean": 1, "cov": 0.2}
    margin = "where(kind == 0, b - x + 0 * log(E), where(kind == 1, 1 + x**2, abs(x - b) - 0.05))"
    own = slipsweep.load(study(parameters, margin))
    rows = [slipsweep.solve(own, row) for row in range(4)]
    assert rows[0].values["beta"] == pytest.approx(3, abs=1e-3)
    for row, words in zip(rows[1:], ["infinite", "band", "no value"], strict=True):
        assert row.values["status"] == "not_converged" and words in row.reason


@pytest.mark.slow
def test_a_target_index_and_its_derivatives(x64):
    parameters = {"load": [20.0, 40.0], "R": lognormal("= size", 0.15)}
    parameters |= {
        "S": lognormal("= load", 0.25),
        "size": {"solve": [1e-4, 1e8], "zero": "= beta - 3.8"},
    }
    found = slipsweep.evaluate(study(parameters, "R - S"))
    np.testing.assert_allclose(exact(found["size"], 0.15, found.load, 0.25), 3.8, atol=1e-6)

    parameters = {"b": 3.0, "bend": 0.2, "x": STANDARD, "y": STANDARD}
    function = slipsweep.function(study(parameters, "b - x + bend * y**2"))
    slopes = jax.grad(lambda given: function(**given)["beta"])({"b": 3.0, "bend": 0.2})
    y = np.linspace(-10, 10, 4001)
    weight, edge = stats.norm.pdf(y), 3 + 0.2 * y**2
    beta = special.ndtri(integrate.trapezoid(weight * special.ndtr(-edge), y))
    for name, moves in (("b", 1), ("bend", y**2)):
        change = integrate.trapezoid(weight * stats.norm.pdf(edge) * moves, y)
        assert slopes[name] == pytest.approx(change / stats.norm.pdf(beta), rel=0.05)


@pytest.mark.slow
def test_the_bundled_joist_against_a_plain_sample():
    tables = tomllib.loads((CONFIGS / "joist-reliability.toml").read_text("utf-8"))
    tables["parameters"]["joist"] = ["120 mm", "160 mm"]
    found = slipsweep.evaluate(tables)
    assert list(found.f_m) == [24e6] * 2 and list(found.E) == [11e9] * 2
    tables["outputs"] = {name: tables["outputs"][name] for name in ("stress", "margin")}
    draws = slipsweep.evaluate(tables | {"sampling": {"count": 1 << 20}})
    assert_chances(found.beta, (draws.margin < 0).groupby(draws.joist).mean().to_numpy(), 0.1)


RANDOM = {"R": lognormal(100, 0.15), "S": lognormal(40, 0.25), "k": 2, "twice": "= k * S"}


def slope(of, wrt):
    return {"quantity": "derivative", "of": of, "wrt": wrt}


@pytest.mark.parametrize(
    ("tables", "field", "words"),
    [
        (study(RANDOM, "R - S", sampling={"count": 8}), "sampling", "Remove one"),
        (study({"k": 2}, "k"), "outputs.beta", "with a distribution"),
        (study(RANDOM, "k"), "outputs.beta.of", "depends on no distribution"),
        (study(RANDOM, "R", {"a": BETA | {"of": "margn"}}), "outputs.a.of", "margin"),
        (study(RANDOM, "R", {"a": BETA | {"of": "beta"}}), "outputs.a.of", "cannot rest"),
        (study(RANDOM, "R", {"a": BETA | {"case": "x"}}), "outputs.a.case", "takes only"),
        (study(RANDOM, "R", {"a": importance("k")}), "outputs.a.wrt", "distribution"),
        (study(RANDOM, "R", {"a": slope("beta", "twice")}), "outputs.a.wrt", "no one value"),
        (
            study(RANDOM, "R", {"a": importance("R"), "d": slope("a", "k")}),
            "outputs.d.of",
            "no der",
        ),
        (study(RANDOM, "R - t", curves={"t": [1, 2]}), "outputs.beta.of", "lowest"),
    ],
)
def test_what_makes_no_sense_is_refused(tables, field, words):
    with pytest.raises(slipsweep.StudyError, match=f"{field}.*{words}"):
        slipsweep.load(tables)


def test_a_variable_takes_no_one_value_and_no_float32():
    own = slipsweep.load(study(RANDOM, "R - S"))
    with pytest.raises(slipsweep.StudyError, match="no one value"):
        slipsweep.function(own)(R=90.0)
    with pytest.raises(slipsweep.StudyError, match="reliability index"):
        slipsweep.evaluate(own, precision="float32")
