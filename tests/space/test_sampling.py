"""Drawn parameters, and Sobol indices."""

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import brentq

import slipsweep
from slipsweep import StudyError, StudyWarning
from slipsweep.engine.plan import Plan
from slipsweep.engine.solving.solver import Solver
from slipsweep.space import sampling
from support import CONFIGS, swept

DRAWN = """
[parameters]
a = { distribution = "uniform", from = "2 m", to = "5 m" }
m = [1, 10]
b = { distribution = "loguniform", from = 1, to = 1000 }
c = { distribution = "normal", mean = "= m", cov = 0.25 }
d = { distribution = "lognormal", mean = 8, sd = 4 }
[outputs]
y = "= a"
[sampling]
seed = 3
"""


@pytest.mark.parametrize(("method", "count"), [("sobol", 8192), ("lhs", 5003), ("random", 5003)])
def test_each_method_gives_the_distributions_whatever_the_chunk(write, method, count):
    study = slipsweep.load(write(f'{DRAWN}method = "{method}"\ncount = {count}'))
    frame = slipsweep.evaluate(study)
    assert list(frame.m) == [1] * count + [10] * count
    lognormal = stats.lognorm(np.sqrt(np.log(1.25)), scale=8 / np.sqrt(1.25))
    assert (lognormal.mean(), lognormal.std()) == pytest.approx((8, 4))
    laws = stats.uniform(2, 3), stats.loguniform(1, 1000), stats.norm(10, 2.5), lognormal
    u = np.array([law.cdf(frame[name][count:]) for law, name in zip(laws, "abcd", strict=True)])
    assert np.abs(np.corrcoef(u) - np.eye(4)).max() < 0.05
    if method == "random":
        assert min(stats.kstest(column, "uniform").pvalue for column in u) > 0.01
    else:
        assert np.array_equal(np.sort((u * count).astype(int)), [np.arange(count)] * 4)
    small = Solver(Plan(study), chunk_rows=1000).chunks(range(777, 3000))
    assert np.array_equal(np.concatenate([c.values["d"].copy() for c in small]), frame.d[777:3000])


def test_the_direction_numbers_are_scipys():
    plain = sampling._directions(5)[:, :3] / 2.0**64
    assert np.array_equal(plain.T, stats.qmc.Sobol(5, scramble=False).random(8)[[1, 3, 7]])


@pytest.mark.parametrize(
    ("entry", "words"),
    [
        ('"gauss", mean = 1, sd = 1', "not a distribution"),
        ('"normal", mean = 1', "mean with sd"),
        ('"normal", mean = 1, sd = -1', "negative"),
        ('"normal", mean = "1 m", sd = "1 N"', "same dimension"),
        ('"lognormal", mean = 0, cov = 1', "above zero"),
        ('"uniform", from = 2, to = 1', 'above "from"'),
        ('"loguniform", from = 0, to = 1', "above zero"),
        ('"uniform", from = 0, to = 1', "sampling: is missing"),
    ],
)
def test_a_bad_distribution(rows, entry, words):
    with pytest.raises(StudyError, match=words):
        rows(swept(f"x = {{ distribution = {entry} }}"))


def test_ishigami(write):
    drawn = '{ distribution = "uniform", from = "= -pi", to = "= pi" }'
    text = f"[parameters]\na = {drawn}\nb = {drawn}\nc = {drawn}\n[sampling]\ncount = 65536\n"
    found = slipsweep.sensitivity(
        write(text + '[outputs]\ny = "= sin(a) + 7 * sin(b)^2 + 0.1 * c^4 * sin(a)"')
    )
    a, b, ac = (1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 49 / 8, 0.01 * np.pi**8 * (1 / 18 - 1 / 50)
    exact = {"first": np.array([a, b, 0]), "total": np.array([a + ac, b, ac])}
    for kind, parts in exact.items():
        known = parts / (a + b + ac)
        assert np.abs(found[kind] - known).max() < 0.005
        assert ((found[f"{kind}_low"] <= known) & (known <= found[f"{kind}_high"])).all()


def test_sensitivity_reports_failed_rows():
    with pytest.warns(StudyWarning) as caught:
        found = slipsweep.sensitivity(CONFIGS / "beam-column.toml", count=4096)
    assert "buckled" in str(caught[0].message)
    assert found.failed[0] == pytest.approx(3 * 4096 * (1 - 271018.3 / 3e5), abs=4)


@pytest.mark.parametrize("cov", ["0.2", '"= c"'])
def test_gumbel_and_weibull_have_the_quantiles_of_their_mean_and_scatter(rows, cov):
    found = rows(
        "[parameters]\nc = [0.001, 0.2, 1, 3]\n"
        'u = { distribution = "gumbel", mean = 5, sd = 2 }\n'
        f'v = {{ distribution = "weibull", mean = 5, cov = {cov} }}\n'
        '[sampling]\nmethod = "lhs"\ncount = 1000\n[outputs]\ny = "= u + v"'
    )
    for c, own in found.groupby("c"):
        c, scale = c if "c" in cov else 0.2, 2 * 6**0.5 / np.pi
        shape = brentq(
            lambda k, c=c: stats.weibull_min.std(k) / stats.weibull_min.mean(k) - c, 0.2, 2e3
        )
        weibull = stats.weibull_min(shape, scale=5 / stats.weibull_min.mean(shape))
        gumbel = stats.gumbel_r(5 - np.euler_gamma * scale, scale)
        # A Latin hypercube has one point in each thousandth.
        for law, values in ((gumbel, own.u), (weibull, own.v)):
            assert list(np.sort(1000 * law.cdf(values)).astype(int)) == list(range(1000))
