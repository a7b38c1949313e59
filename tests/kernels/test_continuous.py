"""Exact beams on several supports, against the simple span, textbook values and finite elements."""

from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from slipkernels import Along, Point, Sine, Strain, Uniform, fe, simple_span, vibration
from slipkernels.exact import continuous
from slipkernels.exact.continuous_vibration import frequency
from slipkernels.section import EI_full, EI_none, mass
from support import check_gradients, field_error, fields, mapped, stack, two_layers

pytestmark = pytest.mark.usefixtures("x64")
PARTS = np.concatenate([np.linspace(0, 1, 29), [1e-4, 0.003, 0.99]])


def joints(random, count, rows, high=14):
    return 10 ** random.uniform(3, high, (count, rows)) * (random.random((count, rows)) > 0.1)


def mixed(L, a):
    patch = Uniform(2e3, 0.1 * L, 0.63 * L)
    return Uniform(400.0), patch, Point(3e3, a * L), Sine(-700.0), Strain(-2e-4)


@pytest.mark.parametrize(
    ("layers", "theory", "write_out"),
    [(3, "euler-bernoulli", True), (2, "timoshenko", False), (4, "timoshenko", False)],
)
@pytest.mark.slow
def test_it_is_the_whole_span_under_reactions_that_bring_it_back_to_the_supports(
    layers, theory, write_out
):
    def both(a, b, c, place, *ks):
        L = a + b + c
        whole = stack(ks, mixed(L, place), L, theory=theory)
        solution = continuous.solve(replace(whole, spans=(a, b, c)))
        inner = Point(-solution.reactions[1], a), Point(-solution.reactions[2], a + b)
        simple = simple_span.solve(replace(whole, loads=whole.loads + inner))
        x = jnp.hstack([a, a + b, place * L, PARTS * L])
        ends = solution.reactions[::3], simple.reactions
        return fields(solution, x), fields(simple, x), jnp.array(ends)

    random = np.random.default_rng(1)
    spans, place = random.uniform(1, 6, (3, 200)), random.random(200)
    place[:4] = 0, 1, spans[0, 2] / spans[:, 2].sum(), 1e-7
    found, expected, ends = mapped(
        both, *spans, place, *joints(random, layers - 1, 200), write_out=write_out
    )
    assert field_error(found, expected) < 1e-9
    assert np.all(np.abs(expected[:, :2, 0]).T < 1e-9 * np.abs(expected[..., 0]).max(axis=1))
    assert np.allclose(ends[:, 0], ends[:, 1], rtol=0, atol=1e-6)


@pytest.mark.parametrize(
    "supports",
    ["free pinned pinned free", "fixed pinned free", "free fixed", "pinned pinned fixed"],
)
@pytest.mark.slow
def test_overhangs_and_a_clamp_match_finite_elements(supports):
    kinds = tuple(supports.split())

    def both(place, k, *spans):
        L = sum(spans)
        beam = stack([k], mixed(L, place), theory="timoshenko", supports=kinds)
        beam = replace(beam, spans=spans)
        solutions = continuous.solve(beam), fe.solve(beam, fe.Options(degree=9))
        return [(fields(x, PARTS * L), jnp.array(x.reactions)) for x in solutions]

    random = np.random.default_rng(2)
    place = np.r_[0, 1, random.random(22)]
    # The elements' own faint spring would show in the forces of a looser joint.
    k = 10 ** random.uniform(5, 11, 24)
    found, expected = mapped(both, place, k, *random.uniform(1, 4, (len(kinds) - 1, 24)))
    assert field_error(found[0], expected[0]) < 1e-6
    assert np.allclose(found[1], expected[1], rtol=0, atol=1e-2)


def test_sixty_equal_spans_give_the_textbook_moments():
    """Far from the ends q L^2 / 12, and over the first inner support (3 - sqrt 3) / 12 q L^2."""

    def solve(k):
        beam = replace(two_layers(k, [Uniform(1e3)]), spans=(3.0,) * 60)
        at = continuous.solve(beam).at
        sag = at(91.5).deflection[0] * jnp.where(k > 0, EI_full(beam), EI_none(beam))
        return jnp.array([at(3.0).moment, at(90.0).moment, at(90.0).shear, sag])

    expected = [-750 * (3 - 3**0.5), -750, 1500, 81e3 / 384]
    assert np.allclose(mapped(solve, [0, 1e30]), expected, rtol=1e-10, atol=0)


@pytest.mark.slow
def test_two_supports_that_close_in_become_a_clamp_for_loose_layers():
    def both(gap):
        beam = two_layers(0.0, [Uniform(1e3)])
        close = continuous.solve(replace(beam, spans=(gap, 4.0)))
        return close.at(gap).moment, frequency(replace(beam, spans=(gap, 4.0)))

    gaps = np.array([1e-2, 1e-5, 1e-8])
    moment, hertz = mapped(both, gaps)
    assert np.allclose(moment, -1e3 * (64 + gaps**3) / (8 * (4 + gaps)), rtol=1e-10, atol=0)
    beam = two_layers(0.0, [])
    propped = 3.926602312047919**2 / (32 * np.pi) * (EI_none(beam) / mass(beam)) ** 0.5
    assert hertz[2] == pytest.approx(propped, rel=1e-7)


@pytest.mark.parametrize(
    ("layers", "options", "mode"),
    [
        (3, {}, 1),
        (2, {"rotary_inertia": "centroid", "supports": ("fixed", *["pinned"] * 3)}, 4),
        (2, {"theory": "timoshenko"}, 2),
        (3, {"theory": "timoshenko", "rotary_inertia": "none"}, 1),
        (2, {"theory": "timoshenko", "rotary_inertia": "interface"}, 9),
    ],
)
@pytest.mark.slow
def test_frequencies_match_fine_elements(layers, options, mode):
    def both(a, b, c, *ks):
        beam = replace(stack(ks, [], **options), spans=(a, b, c))
        return frequency(beam, mode), fe.frequency(beam, mode, fe.Options(degree=9))

    random = np.random.default_rng(3)
    spans = 10 ** random.uniform(-0.5, 0.8, (3, 40))
    spans[:, :4] = [[3, 3, 3, 0.3], [3, 3 + 1e-7, 6, 0.3], [3, 3, 3, 0.3]]
    found, expected = mapped(both, *spans, *joints(random, layers - 1, 40, 12))
    assert np.allclose(found, expected, rtol=5e-8, atol=0)


@pytest.mark.parametrize(
    ("count", "mode", "waves"),
    [
        (2, 1, 1),
        *(pytest.param(*x, marks=pytest.mark.slow) for x in [(2, 3, 2), (20, 1, 1), (5, 6, 2)]),
    ],
)
def test_equal_spans_keep_the_modes_that_have_nodes_on_the_supports(count, mode, waves):
    def both(k):
        def pair(k):
            one = two_layers(k, [])
            many = replace(one, spans=(4.0,) * count)
            return jnp.array([frequency(many, mode), vibration.frequency(one, waves)])

        return jax.jvp(pair, (k,), (k + 1e5,))

    values, slopes = mapped(both, [0, 1e5, 5e7, 1e10])
    assert np.allclose(*values.T, rtol=1e-9, atol=0)
    assert np.all(np.abs(slopes[:, 0] - slopes[:, 1]) < 1e-7 * values[:, 0])


@pytest.mark.slow
def test_loose_joints_have_the_gradient_of_slightly_stiffer_ones():
    def slope(k):
        def hertz(k1):
            return frequency(replace(stack([k1, 0 * k], [], equal=True), spans=(3.0, 3.0)), 2)

        return jax.jvp(hertz, (k,), (1.0,))

    (_, _, low, high), slopes = mapped(slope, [0, 1e-3, 1, 101])
    assert np.allclose(slopes, (high - low) / 100, rtol=1e-4, atol=0)


@pytest.mark.slow
def test_gradients_match_finite_differences():
    """With all but loose joints too, whose eigenvalues repeat."""

    def outputs(point):
        k1, k2, a, b, place = point
        loads = Uniform(1e3), Point(4e3, place), Strain(-2e-4)
        beam = replace(stack([k1, k2], loads, equal=True), spans=(a, b))
        solution = continuous.solve(beam)
        state = solution.at(Along(0.3))
        found = state.deflection[0], state.slip[1], state.moment, solution.reactions[1]
        return jnp.array([*found, frequency(beam, 2)])

    points = np.array([[5e7, 2e6, 4, 3, 1.5], [1e-3, 1e-3, 3, 3, 4], [1e9, 1e9, 2, 5, 1]])
    steps = 4e-4 * points
    check_gradients(
        jax.jit(outputs), points, steps, lambda f: jax.jit(jax.jacrev(f)), 1e-5, noise=1e-9
    )
