"""Seeded programs with loops, integers, booleans and small arrays, through each back end."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax import lax

from slipkernels.numerics.tracing import small_arrays
from slipsweep.compiler import fused, plain
from slipsweep.compiler.options import MapOptions
from slipsweep.compiler.unhurried import Interpreter
from slipsweep.compiler.xla import compile_now

pytestmark = pytest.mark.usefixtures("x64")

# What each takes and gives: f is a float, i an integer, b a boolean and v three floats.
OPERATIONS = [
    ("ff", "f", lambda a, b: 0.7 * a - 0.4 * b),
    ("ff", "f", lambda a, b: a * b / (1 + b * b)),
    ("f", "f", lambda a: jnp.sqrt(1 + a * a)),
    ("f", "f", lambda a: jnp.exp(-jnp.abs(a)) + jnp.tanh(a)),
    ("f", "f", lambda a: jnp.sin(a) + jnp.log(2 + a**2)),
    ("ff", "f", jnp.maximum),
    ("bff", "f", jnp.where),
    ("if", "f", lambda n, a: a + n / 8),
    ("ff", "b", lambda a, b: a > b + 0.123),
    ("ii", "b", lambda m, n: m == n),
    ("bb", "b", lambda p, q: p & ~q),
    ("bb", "b", lambda p, q: p | q),
    ("f", "i", lambda a: jnp.floor(3 * jnp.tanh(a) + 0.123).astype(int)),
    ("ii", "i", lambda m, n: (3 * m - n) % 7),
    ("ii", "i", lambda m, n: jnp.minimum(m, n) // 2 + 1),
    ("bi", "i", lambda p, n: jnp.where(p, n, -1) + p),
    ("ff", "v", lambda a, b: jnp.array([a, 0.0, b])),
    ("vf", "v", lambda v, a: v[::-1] * jnp.cos(a) + np.array([1.0, 0.0, 0.0])),
    ("vv", "v", lambda v, w: jnp.tanh(jnp.sum(v[:, None] * w * np.tri(3), axis=1))),
    ("vv", "v", lambda v, w: jnp.concatenate([v[1:], jnp.where(v > w + 0.1, v, w)[:1]])),
    ("v", "f", jnp.max),
    ("vi", "f", lambda v, n: v[n % 3]),
]


def block(random, values, length, depth):
    """`values` has a list for each kind, and the last of each is the result."""
    values = {kind: list(own) for kind, own in values.items()}

    def some(kind):
        return values[kind][-min(random.geometric(0.4), len(values[kind]))]

    for _ in range(length):
        if depth and random.random() < 0.12:
            for kind, x in loop(
                random, values, {kind: some(kind) for kind in values}, depth
            ).items():
                values[kind].append(x)
        else:
            takes, gives, operation = OPERATIONS[random.integers(len(OPERATIONS))]
            values[gives].append(operation(*map(some, takes)))
    return values


def loop(random, outer, first, depth):
    seed, form, trips = (
        random.integers(1 << 30),
        random.integers(4),
        int(random.choice([0, 1, 3, 14])),
    )

    def body(state, **more):
        given = {kind: [*own[-2:], *more.get(kind, []), state[kind]] for kind, own in outer.items()}
        found = block(np.random.default_rng(seed), given, 8, depth - 1)
        return {kind: own[-1] for kind, own in found.items()}

    if form == 0:
        return lax.fori_loop(0, trips, lambda i, state: body(state, i=[i]), first)
    if form == 1:  # Each row has its own number of trips.
        return lax.fori_loop(0, first["i"] % 5, lambda i, state: body(state, i=[i]), first)
    if form == 2:
        return small_arrays(body)(first)
    column = first["f"] + np.linspace(0, 1, trips)
    step = lambda state, x: (body(state, f=[x]), state["v"])  # noqa: E731
    last, kept = lax.scan(step, first, column, reverse=bool(seed % 2))
    return last | {"v": jnp.tanh(jnp.sum(kept * column[:, None], axis=0))}


def program(seed):
    def function(x, y):
        given = {
            "f": [x, y],
            "i": [jnp.floor(2 * x).astype(int)],
            "b": [x > y],
            "v": [x + y * np.arange(3.0)],
        }
        found = block(np.random.default_rng(seed), given, 30, 2)
        return [x for own in found.values() for x in own[-3:]]

    return small_arrays(function) if seed % 2 else function


def through(backend, function, columns, write_out):
    device, options = jax.devices("cpu")[0], MapOptions(40, write_out)
    whole = jax.jit(lambda *x: backend.map_rows(device, function, x, options))
    return compile_now(device, whole.lower(*columns), backend is plain)(*columns)


SEEDS = [pytest.param(seed, marks=[pytest.mark.slow] * (seed >= 6)) for seed in range(48)]


@pytest.mark.parametrize("seed", SEEDS)
def test_the_back_ends_agree(seed, monkeypatch):
    function, columns = program(seed), np.random.default_rng(seed).uniform(-2, 2, (2, 101))
    expected = through(plain, function, columns, False)
    if seed % 6 == 5:  # as on a GPU
        monkeypatch.setattr(fused, "_fusion_works", lambda _: False)
    found = through(fused, function, columns, write_out=seed % 3 > 0)
    first = Interpreter().function(jax.make_jaxpr(function)(*columns[:, 0]))(*columns[:, 0])
    for own, by_numpy, right in zip(found, first, expected, strict=True):
        assert own.dtype == by_numpy.dtype == right.dtype
        np.testing.assert_allclose(own, right, rtol=1e-9, atol=1e-11)
        np.testing.assert_allclose(by_numpy, right[..., 0], rtol=1e-9, atol=1e-11)
