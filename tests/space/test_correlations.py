"""Correlated draws and characteristic values, against the samples that they give."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import slipsweep
from slipsweep.formulas.arithmetic import evaluate
from slipsweep.space.grid import Grid
from slipsweep.study.meaning import meaning

KINDS = {
    "n": {"distribution": "normal", "mean": -3, "sd": 2},
    "l": {"distribution": "lognormal", "mean": 5, "cov": 0.6},
    "u": {"distribution": "uniform", "from": 1, "to": 4},
    "o": {"distribution": "loguniform", "from": 1, "to": 50},
    "g": {"distribution": "gumbel", "mean": 2, "sd": 1},
    "w": {"distribution": "weibull", "mean": 7, "cov": 0.7},
}


def sampled(parameters, *pairs, count=1 << 17):
    return {
        "parameters": parameters,
        "correlations": [{"of": list(names), "value": value} for names, value in pairs],
        "outputs": {"one": "= 1"},
        "sampling": {"count": count},
    }


def drawn(tables):
    """The rows' parameters by NumPy, with nothing to compile."""
    study = slipsweep.load(tables)
    cube = Grid(study).on_host(np.arange(study.rows))
    given = {n: special.ndtri(x) if n.endswith("~normal") else x for n, x in cube.items()}
    return pd.DataFrame({n: evaluate(p.expression, given) for n, p in study.parameters.items()})


def test_draws_have_the_correlations_asked_for_and_keep_their_distributions():
    values = np.random.default_rng(0).uniform(-0.15, 0.35, 15).tolist()
    pairs = list(zip(itertools.combinations(KINDS, 2), values, strict=True))
    found = drawn(sampled(KINDS, *pairs))
    for (a, b), value in pairs:
        assert found[a].corr(found[b]) == pytest.approx(value, abs=2e-3)
    laws = {"g": stats.gumbel_r(2 - 0.45005, 0.7797), "o": stats.loguniform(1, 50)}
    for name, law in laws.items():
        assert stats.kstest(found[name], law.cdf).statistic < 2e-3
    assert [found.w.mean(), found.w.std()] == pytest.approx([7, 4.9], rel=2e-3)


def test_a_correlation_may_be_swept():
    parameters = {"rho": [-0.95, -0.5, 0.8], "l": KINDS["l"], "g": KINDS["g"]}
    found = slipsweep.evaluate(sampled(parameters, ("lg", "= rho"), count=1 << 15))
    assert set(found.status[found.rho < -0.9]) == {"invalid"}
    for rho, own in found[found.rho > -0.9].groupby("rho"):
        assert own.l.corr(own.g) == pytest.approx(rho, abs=3e-3)


def test_a_characteristic_value_lies_at_its_fractile():
    given = [
        ("normal", -8, 0.05),
        ("lognormal", 24, 0.05),
        ("gumbel", 2, 0.98),
        ("weibull", 3, 0.1),
    ]
    parameters = {
        kind: {"distribution": kind, "characteristic": value, "fractile": share, "cov": 0.2}
        for kind, value, share in given
    }
    found = drawn(sampled(parameters))
    for kind, value, share in given:
        assert found[kind].quantile(share) == pytest.approx(value, rel=1e-3)
        assert found[kind].std() / abs(found[kind].mean()) == pytest.approx(0.2, rel=1e-3)


def weighed(parameters, **more):
    outputs = {"margin": f"= {' + '.join(parameters)}"}
    outputs["beta"] = {"quantity": "reliability_index", "of": "margin"}
    return slipsweep.load({"parameters": parameters, "outputs": outputs, **more})


def test_under_an_index_the_means_are_nominal_and_far_tails_keep_their_digits():
    variables = weighed(KINDS).variables
    means = [evaluate(x.expression, {}) for x in variables.values()]
    assert means == pytest.approx([-3, 5, 2.5, 49 / np.log(50), 2, 7])
    scale = 6**0.5 / np.pi
    far = stats.gumbel_r(2 - np.euler_gamma * scale, scale).isf(stats.norm.sf(10))
    assert evaluate(variables["g"].drawn.expression, {"g~normal": 10.0}) == pytest.approx(far)


def test_scatter_and_correlations_are_part_of_what_stored_results_mean():
    wider = KINDS | {"l": KINDS["l"] | {"cov": 0.7}}
    linked = weighed(KINDS, correlations=[{"of": ["n", "l"], "value": 0.1}])
    found = [meaning(x) for x in (weighed(KINDS), weighed(wider), linked)]
    assert found[0] != found[1] and found[0] != found[2]


def characteristic(**keys):
    return {"f": {"distribution": "normal", "characteristic": 24, "cov": 0.2, **keys}}


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        (sampled(KINDS, ("nn", 0.5)), "twice"),
        (sampled(KINDS, ("nl", 0.5), ("ln", 0.5)), r"correlations\[2\].*above"),
        (sampled(KINDS | {"k": 1}, ("nk", 0.5)), "with a distribution"),
        (sampled(KINDS, ("nl", 1)), "between -1 and 1"),
        (sampled(KINDS, ("nl", "3 m")), r"correlations\[1\].value"),
        (sampled(KINDS, ("nl", "= u / 10")), "not random"),
        (sampled(KINDS, ("lw", -0.9)), "no two distributions"),
        (sampled(KINDS, ("nu", 0.8), ("ng", 0.8)), "contradict"),
        (sampled(KINDS | {"n": KINDS["n"] | {"mean": "= u"}}, ("nl", 0.5)), "rests on u"),
        (sampled(characteristic()), "with fractile"),
        (sampled(characteristic(fractile=5)), "write 0.05"),
        (sampled(characteristic(fractile=0.05, mean=30)), "It has mean"),
        (sampled(characteristic(fractile=0.05, cov=0.7)), "beyond zero"),
    ],
)
def test_what_makes_no_sense_is_refused(tables, words):
    with pytest.raises(slipsweep.StudyError, match=words):
        slipsweep.load(tables)


def test_sobol_indices_refuse_correlations():
    with pytest.raises(slipsweep.StudyError, match="independent"):
        slipsweep.sensitivity(sampled(KINDS, ("nl", 0.5)))
