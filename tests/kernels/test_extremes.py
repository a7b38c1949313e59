"""Extremes, against dense samples of their own fields."""

from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from slipkernels import Along, Axial, Point, Sine, Strain, Uniform, fe, section, simple_span
from slipkernels.exact import continuous
from slipkernels.numerics.line import Goal
from support import check_gradients, mapped, stack, two_layers

pytestmark = pytest.mark.usefixtures("x64")
NEAR = np.geomspace(2e-9, 0.2, 150)


def goals_for(beam):
    def stress(state):
        return section.stress(beam.layers[0], state.axial_force[0], state.layer_moment[0], "bottom")

    return [
        Goal(lambda state: state.deflection[0]),
        Goal(lambda state: state.slip[0]),
        Goal(stress),
        Goal(stress, -1),
        Goal(lambda state: state.slip[-1], 1),
        Goal(lambda state: state.shear),
    ]


def excess(solution, goals, breaks, window=None):
    """How far each extreme lies above the highest sample, as a part of the field's scale."""
    low, high = window or (0.0, 1.0)
    near = [x + side * NEAR for x in (low, high, *breaks) for side in (-1, 1)]
    parts = jnp.clip(jnp.hstack([np.linspace(0, 1, 500), *near]), low, high)
    states = jax.vmap(lambda x: solution.at(Along(x)))(parts)
    found = []
    for goal, value in zip(goals, solution.peak.each(goals, window), strict=True):
        heights = goal.height(goal.field(states))
        # Closer samples around the highest, so that the extreme is held from above as well.
        best, step = parts[jnp.argmax(heights)], np.linspace(-1, 1, 201)
        for width in (2e-3, 2e-5):
            around = jnp.clip(best + width * step, low, high)
            own = jax.vmap(lambda x, g=goal: g.height(g.field(solution.at(Along(x)))))(around)
            best, heights = around[jnp.argmax(own)], jnp.hstack([heights, own])
        found.append(((goal.sign or 1) * value - heights.max()) / jnp.abs(heights).max())
    return jnp.array(found)


def draws(seed, rows):
    """Sizes of either sign, often zero; places that meet, or mirror each other; any joint."""
    random = np.random.default_rng(seed)
    sizes = random.normal(size=(5, rows)) * 10 ** random.uniform(-2, 0, (5, rows))
    sizes[1:] *= random.random((4, rows)) > 0.4
    places = np.where(
        random.random((3, rows)) < 0.3,
        random.choice([0, 0.25, 0.5, 0.75, 1], (3, rows)),
        random.random((3, rows)),
    )
    ks = 10 ** random.uniform(5, 11, (2, rows)) * random.choice([0, 1, 1, 1, 1, 1e4], (2, rows))
    return *sizes, places[0], *np.sort(places[1:], axis=0), *ks


def loads_of(q, F, p, strain, a, b, c):
    patch = Uniform(1e4 * p, Along(b), Along(c))
    return Uniform(5e3 * q), Point(1e4 * F, Along(a)), patch, Strain(1e-3 * strain)


KINDS = {
    "two layers": lambda loads, extra, ks: stack(ks[:1], loads),
    "pushed": lambda loads, extra, ks: stack(ks, (*loads, Axial(2e4 * extra), Sine(3e3 * extra))),
    "timoshenko": lambda loads, extra, ks: stack(ks[:1], loads, theory="timoshenko"),
    "continuous": lambda loads, extra, ks: replace(
        stack(ks, loads, supports=("pinned", "pinned", "pinned", "free")), spans=(4.0, 3.0, 1.0)
    ),
}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.slow
def test_no_extreme_lies_below_dense_samples_of_its_field(kind, rows=600):
    def check(q, F, p, strain, extra, a, b, c, *ks):
        beam = KINDS[kind](loads_of(q, F, p, strain, a, b, c), extra, ks)
        solution = (simple_span if beam.is_simple else continuous).solve(beam)
        return excess(solution, goals_for(beam), [a, b, c, 0.5, 0.875])

    found = mapped(check, *draws(len(kind), rows), write_out=kind == "two layers")
    assert found.min() > -1e-9
    # Beside a jump or a very thin layer the samples themselves fall short.
    assert found.max() < 1e-4
    assert np.quantile(found, 0.95) < 1e-7


@pytest.mark.slow
def test_a_window_and_finite_elements():
    def check(q, F, p, strain, _, a, b, c, k, __):
        beam = two_layers(k, loads_of(q, F, p, strain, a, b, c), supports=("fixed", "fixed"))
        return excess(fe.solve(beam), goals_for(beam)[:3], [a, b, c], (0.13, 0.4 + a / 2.1))

    found = mapped(check, *draws(0, 100))
    assert found.min() > -1e-7
    # Stresses jump a little between elements, and the samples see only one side.
    assert found.max() < 1e-4


@pytest.mark.parametrize("theory", ["euler-bernoulli", "timoshenko"])
@pytest.mark.slow
def test_a_proved_place_is_where_the_search_ends(theory):
    def both(k, q, P):
        pairs = []
        for loads, names in (
            ([Uniform(q), Axial(P)], "deflection"),
            ([Uniform(q)], "slip shear_flow axial_force moment shear"),
        ):
            peak = simple_span.solve(two_layers(k, loads, theory=theory)).peak
            goals = [
                Goal(lambda state, n=name: jax.tree.leaves(getattr(state, n))[0], sign)
                for name in names.split()
                for sign in (0, -1)
            ]
            assert peak.proved(goals[0] if len(loads) > 1 else goals[-1])
            pairs.append(jnp.array([peak.each(goals), peak.each(goals, (0.0, 1.0))]))
        return jnp.hstack(pairs)

    random = np.random.default_rng(5)
    columns = 10 ** random.uniform(3, 14, 200), random.normal(size=200)
    proved, searched = mapped(both, *columns, random.uniform(-1e6, 8e4, 200)).swapaxes(0, 1)
    scale = np.repeat(proved[:, ::2], 2, axis=1)
    assert np.all(np.abs(proved - searched) <= 1e-10 * scale)


def test_a_field_of_rounding_noise_still_has_an_answer():
    """By symmetry the middle one of three equal boards has no axial force."""

    def solve(k, a):
        beam = stack([k, k], [Uniform(1e3), Point(2e3, a)], equal=True)
        peak = simple_span.solve(beam).peak
        return peak(lambda state: state.axial_force[1]) / peak(lambda state: state.axial_force[0])

    assert np.all(mapped(solve, np.geomspace(1e5, 1e14, 50), np.linspace(0, 4, 50)) < 1e-9)


@pytest.mark.slow
def test_gradients_follow_an_extreme_inside_a_piece_or_under_a_load():
    def outputs(point):
        k, a, L = point
        peak = simple_span.solve(two_layers(k, [Uniform(1e3), Point(9e3, a)], L)).peak
        return jnp.array(peak.each([Goal(lambda s: s.deflection[0]), Goal(lambda s: s.moment)]))

    points = np.array([[5e7, 1.3, 4.0], [1e4, 2.9, 5.0]])
    check_gradients(jax.jit(outputs), points, 1e-3 * points, lambda f: jax.jit(jax.jacrev(f)))
