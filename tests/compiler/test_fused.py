"""Whatever form the engine gives a row's function, it computes what `vmap` does."""

import functools
import re

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from slipkernels.numerics import elimination
from slipkernels.numerics.tracing import small_arrays, takes_shortcut
from slipsweep.compiler import fused
from slipsweep.compiler.flatten import flatten
from slipsweep.compiler.options import MapOptions
from support import mapped

pytestmark = pytest.mark.usefixtures("x64")


def scalars(x, y):
    z = jax.lax.fori_loop(0, 3, lambda i, z: jnp.sqrt(z * z + x) / (1 + y * y) + i, jnp.sin(x))
    return [jnp.where(z > 2.6, jnp.exp(-z) / (x + y), z * x - y), z > 2.6, jnp.int8(4 * z), x]


def rows_that_end_at_different_trips(x, y):
    def step(state):
        count, z = state
        return count + 1, jax.lax.while_loop(lambda w: w > z / 2, lambda w: w * 0.9 - 0.01 * y, z)

    return list(jax.lax.while_loop(lambda state: state[1] > 0.05, step, (0, x)))


def a_loop_over_an_array(x, y):
    @small_arrays
    def halve(z, going):
        def step(state):
            return state[0] + 1, state[1] * jnp.array([0.5, y]), state[1][0] > 0.1

        return jax.lax.while_loop(lambda state: state[2], step, (0, z, going))

    return list(halve(jnp.array([x, y]), x > 1.5))


def a_shortcut_that_is_often_in_doubt(x, y):
    found = jnp.where(takes_shortcut() & (x > 1.2), jnp.nan, x * y)
    return [jnp.array([found, y]), jnp.isnan(found), jnp.where(y > 1.9, jnp.nan, x)]


def arrays(x, y):
    @small_arrays
    def solve():
        def step(matrix, shift):
            inverse, pivots = elimination.solve(matrix + shift * np.eye(3), jnp.eye(3))
            return inverse.T, jnp.hstack([inverse[::-1, 1], pivots.log_size])

        start = jnp.array([[x, 0.0, 0.1], [0.0, y, 0.0], [0.1, 0.0, 1.0]])
        return jax.lax.scan(step, start, x + np.arange(20.0), reverse=True)

    last, each = solve()
    return [last, each[jnp.int32(9 * y)], jnp.cumsum(each, axis=0)]


def there_and_back(x, y):
    """One loop's columns are read by another, and by trips that do not depend on each other."""

    @small_arrays
    def both():
        def there(state, t):
            a, b, n = state
            return (b, jnp.sqrt(a + t), n + 1), (jnp.array([a * b, a - t]), a > b, n)

        def back(total, own):
            return jnp.where(own[1], total * y, total) + own[0][1] / own[2], total + own[0][0]

        kept = jax.lax.scan(there, (x, y, 1.0), np.arange(20.0))[1]
        total, each = jax.lax.scan(back, x, kept, reverse=True)
        return [total, jax.lax.map(lambda own: own[0] * own[1][0] + y, (each, kept[0]))]

    return both()


@pytest.mark.parametrize(("write_out", "fusing"), [(False, True), (True, True), (True, False)])
@pytest.mark.parametrize(
    "function",
    [
        scalars,
        rows_that_end_at_different_trips,
        a_loop_over_an_array,
        a_shortcut_that_is_often_in_doubt,
        arrays,
        there_and_back,
    ],
)
def test_it_equals_vmap(function, write_out, fusing, monkeypatch):
    if not fusing:  # as on a GPU
        monkeypatch.setattr(fused, "_fusion_works", lambda _: False)
    x, y = np.random.default_rng(0).uniform(0.1, 2, (2, 1237))
    found = mapped(function, x, y, write_out=write_out)
    for own, expected in zip(found, jax.jit(jax.vmap(function))(x, y), strict=True):
        assert own.dtype == expected.dtype
        assert np.allclose(own, expected, rtol=1e-12, atol=1e-14, equal_nan=True)


def test_a_run_of_scalars_is_one_loop_unless_the_probe_fails(monkeypatch):
    def loops():
        def rows(*columns):
            return fused.map_rows(jax.devices("cpu")[0], scalars, columns, MapOptions(100, True))

        fused._fusion_works.cache_clear()
        return jax.jit(rows).lower(np.ones(50), np.ones(50)).as_text().count("stablehlo.reduce(")

    with monkeypatch.context() as patch:
        patch.setattr(fused.fusion, "probe", lambda x: 1 / 0)
        assert loops() == 0
    assert loops() == 1


def test_a_run_with_many_inputs_is_cut_into_loops_that_vectorise():
    def polynomial(*terms):
        return [functools.reduce(lambda total, term: total * terms[0] + term, terms)]

    def rows(*columns):
        return fused.map_rows(jax.devices("cpu")[0], polynomial, columns, MapOptions(100, True))

    terms = np.random.default_rng(0).uniform(0.1, 1, (300, 50))
    lowered = jax.jit(rows).lower(*terms)
    widths = re.findall(r":(\d+) = stablehlo.reduce\(", lowered.as_text())
    assert len(widths) >= 3
    assert max(map(int, widths)) <= 125
    assert np.allclose(lowered.compile()(*terms)[0], polynomial(*terms)[0], rtol=1e-13, atol=0)


def test_small_arrays_become_scalars_and_their_zeros_drop_out():
    def function(x, y):
        return jnp.sum(jnp.array([[x, 0.0], [0.0, y]]) * jnp.array([y, x + 1]))

    def steps(function):
        program = flatten(jax.make_jaxpr(function)(1.0, 2.0), True)
        return [step.primitive.name for step in program.steps if program.is_scalar(step)]

    assert steps(small_arrays(function)) == ["add", "mul", "mul", "add"]
    assert "mul" not in steps(function)


def test_the_reduction_gives_the_result_in_any_order(monkeypatch):
    """With any number of initial values put in, as XLA is free to."""
    random = np.random.default_rng(0)

    def shuffled(operands, initial, body, _axes):
        copies = [tuple(x[0, i] for x in operands) for i in (0, 1)]
        values = copies + [initial] * random.integers(4)
        while len(values) > 1:
            random.shuffle(values := list(values))
            values = [body(*values[:2]), *values[2:]]
        return values[0]

    monkeypatch.setattr(jax.lax, "reduce", shuffled)
    for _ in range(30):
        assert fused.fusion.probe(jnp.array([12.0])) == [25.0, True, 13]
