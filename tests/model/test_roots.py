"""The lean search for a root: how few steps it takes, and that it changes no verdict."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import slipsweep
from slipkernels import Status
from slipsweep.compiler.xla import numerics
from slipsweep.model import roots, row
from slipsweep.model.power_law import gap_between
from slipsweep.model.sides import gap_of
from slipsweep.space.grid import Grid, shaped
from support import CONFIGS

# The two sides, of the unknown x in [1, 10] and a number a, and the share of rows with a root.
SIDES = {
    "power": (lambda x, a: (x**4, a**3 * x), "some"),
    "falling": (lambda x, a: (-a * a, -x * x), "some"),
    "kink": (lambda x, a: (jnp.maximum(x / a, (x / a) ** 9), 1.0), "some"),
    "steep": (lambda x, a: (jnp.exp(20 * (x - a)), 1.0), "some"),
    "flat": (lambda x, a: (x, x - 1e3 * (x - a) * jnp.abs(x - a) ** 0.5), "some"),
    "failing end": (lambda x, a: (jnp.where(x < 1.01 * a, x**3, jnp.nan), a**3), "some"),
    "failing start": (lambda x, a: (jnp.where(x > 0.99 * a, x**3, jnp.nan), a**3), "some"),
    "fails first": (lambda x, a: (jnp.where(x < 0.9999 * a, x**3, jnp.nan), a**3), "none"),
    "jump": (lambda x, a: (x * jnp.where(x > a, 1.0001, 0.9999), a), "none"),
    "pole": (lambda x, a: (1 + 1 / (x - a), 1.0), "none"),
    "shared pole": (lambda x, a: (x / (x - a) ** 2, a / (x - a) ** 2), "none"),
    "two roots": (lambda x, a: ((x - 5) ** 2, a / 2), "none"),
}


def searched(sides, a, lean):
    def one(a):
        def trial(x):
            left, right = sides(x, a)
            value = jnp.where(jnp.isfinite(left - right), left - right, jnp.nan)
            status = jnp.where(jnp.isnan(value), Status.BUCKLED, Status.OK).astype(int)
            return roots.Reading(value, status, gap_between(left, right) if lean else None)

        return roots.find_root(trial, 1.0, 10.0)

    with numerics():
        return map(np.asarray, jax.jit(jax.vmap(one))(a))


@pytest.mark.parametrize("name", SIDES)
@pytest.mark.slow
def test_the_verdict_is_that_of_the_careful_search(name, monkeypatch):
    sides, share = SIDES[name]
    a = np.random.default_rng(1).uniform(0.5, 12, 2000)
    _, expected = searched(sides, a, lean=False)
    ok = expected == Status.OK
    assert ok.mean() > 0.5 if share == "some" else not ok.any()
    for most in (10**6, 0):
        monkeypatch.setattr(roots, "MOST_COMPILED_TWICE", most)
        root, status = searched(sides, a, lean=True)
        np.testing.assert_array_equal(status, expected)
        np.testing.assert_allclose(root[ok], a[ok], rtol=2e-9)


@pytest.mark.parametrize("most", [10**6, 0], ids=["two loops", "one loop"])
@pytest.mark.parametrize(("name", "trips"), [("connector-spans", 6), ("clt-floor", 8)])
@pytest.mark.slow
def test_a_span_table_takes_few_trips_and_one_trace(name, trips, most, monkeypatch):
    study, traces, tried = slipsweep.load(CONFIGS / f"{name}.toml"), [], []

    def counted(function, low, high):
        def trial(x):
            traces.append(x)
            jax.debug.callback(tried.append, x)
            return function(x)

        return roots.find_root(trial, low, high)

    monkeypatch.setattr(row, "find_root", counted)
    monkeypatch.setattr(roots, "MOST_COMPILED_TWICE", most)
    given = Grid(study).on_host(np.arange(study.rows))
    with numerics():
        status = jax.jit(jax.vmap(lambda own: row.with_root(study, shaped(own))[1]))(given)
    jax.effects_barrier()
    assert not np.asarray(status).any()
    assert len(traces) == 1
    assert 3 * study.rows < len(tried) <= trips * study.rows


@pytest.mark.parametrize(
    ("zero", "sign"),
    [("x - 2", 1), ("x + -4", -1), ("y", -1), ("max(y, x - 2)", 1), ("min(y, x - 2)", -1)]
    + [("x - 0", None), ("log(x)", None), ("max(y, x)", None)],
)
def test_which_formulas_have_two_sides(write, zero, sign):
    text = f'[parameters]\nx = {{ solve = [1, 9], zero = "= {zero}" }}\n[outputs]\ny = "= x - 5"'
    study = slipsweep.load(write(text))
    gap = gap_of(study, study.solved[1].zero, {"x": 3.0, "y": -2.0})
    assert (None if gap is None else np.sign(gap)) == sign
