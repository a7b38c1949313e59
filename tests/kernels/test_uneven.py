"""Exact beams with zones, single connectors, clamps and overhangs, which need no mesh."""

from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.optimize import brentq

from slipkernels import (
    Along,
    Beam,
    Connector,
    Joint,
    Point,
    Sine,
    Strain,
    Uniform,
    Zone,
    fe,
    simple_span,
    vibration,
)
from slipkernels.beam import LayerZone, Seat
from slipkernels.exact import continuous
from slipkernels.exact.continuous_vibration import frequency
from slipkernels.loads import Couple
from slipkernels.section import EI_full, EI_none, mass
from support import JOIST, SLAB, check_gradients, field_error, fields, mapped, stack, two_layers

pytestmark = pytest.mark.usefixtures("x64")
PARTS = np.concatenate([np.linspace(0, 1, 23), [1e-4, 0.003, 0.99]])


def loads(L, a):
    patch = Uniform(2e3, 0.1 * L, 0.63 * L, value_to=300.0)
    return Uniform(400.0), patch, Point(3e3, a * L), Sine(-700.0), Strain(-2e-4)


def with_zones(beam, *zones):
    return replace(beam, joints=(replace(beam.joints[0], zones=zones), *beam.joints[1:]))


@pytest.mark.parametrize("layers", [2, 3])
@pytest.mark.slow
def test_zones_of_one_stiffness_change_nothing_wherever_they_end(layers):
    """They meet each other, the load and the supports, or all but do."""

    def both(a, b, *ks):
        even = stack(ks, loads(4.0, 0.3))
        zoned = with_zones(even, Zone(Along(a), ks[0]), Zone(Along(b), ks[0]))
        found = fields(continuous.solve(zoned), 4 * PARTS), frequency(zoned, 2)
        return found, (fields(simple_span.solve(even), 4 * PARTS), vibration.frequency(even, 2))

    random = np.random.default_rng(0)
    a, b = np.sort(random.random((2, 60)), axis=0)
    a[:6], b[:6] = [0, 0.3, 0.5, 1e-13, 0.3 - 1e-9, 0.5], [1, 0.3, 0.5 + 1e-12, 1 - 1e-12, 0.3, 0.5]
    found, expected = mapped(both, a, b, *10 ** random.uniform(1, 14, (layers - 1, 60)))
    assert field_error(found[0], expected[0]) < 1e-9
    assert np.allclose(found[1], expected[1], rtol=1e-9, atol=0)


def test_slopes_by_one_of_two_equal_zones_match_finite_differences():
    def answers(k):
        beam = with_zones(two_layers(k[0], [Uniform(1e3)]), Zone(1.5, k[1]))
        state = continuous.solve(beam).at(0.7)
        return jnp.array([state.slip[0], state.deflection[-1]])

    check_gradients(jax.jit(answers), np.array([[5e7, 5e7]]), np.array([[1e5, 1e5]]))


def uneven(kind, k, a):
    if kind == "zones and connectors":
        beam = stack([k, k / 3], loads(7.0, a), supports=("pinned", "pinned", "free"))
        beam = with_zones(beam, Zone(2.0, 5 * k), Zone(3 + 3.5 * a, k / 10))
        studs = replace(beam.joints[1], connectors=(Connector(1.0, k), Connector(6 * a, 2 * k)))
        return replace(beam, spans=(5.5, 1.5), joints=(beam.joints[0], studs))
    if kind == "clamps and springs":
        seats = Seat(), Seat(1e6, 1e5, 0.001), Seat()
        acting = (
            *loads(7.0, a),
            Couple(1e3, 2.9),
            Point(2e3, 6.0, mass=1.0),
            Uniform(500.0, 1.0, 5.0, mass=0.5),
        )
        beam = stack([k], acting, supports=("fixed", "pinned", "guided"), seats=seats)
        top = beam.layers[0]
        top = replace(top, zones=(LayerZone(2.2, top.E / 3, top.area, 2 * top.inertia),))
        return replace(beam, spans=(4.0, 3.0), layers=(top, beam.layers[1]))
    beam = stack([k], loads(7.0, a), theory="timoshenko", supports=("free", "fixed", "pinned"))
    return with_zones(replace(beam, spans=(2.0, 5.0)), Zone(7 * a * a, 4 * k))


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["zones and connectors", "clamps and springs", "timoshenko"])
def test_they_match_fine_elements(kind):
    def both(k, a):
        beam, fine = uneven(kind, k, a), fe.Options(degree=9)
        pairs = (
            (continuous.solve(beam), frequency(beam, 2)),
            (fe.solve(beam, fine), fe.frequency(beam, 2, fine)),
        )
        return [(fields(x, 7 * PARTS), jnp.array(x.reactions), hertz) for x, hertz in pairs]

    random = np.random.default_rng(1)
    found, expected = mapped(both, 10 ** random.uniform(5, 10, 16), random.random(16))
    assert field_error(found[0], expected[0]) < 1e-6
    assert np.allclose(found[1], expected[1], rtol=0, atol=1e-3)
    assert np.allclose(found[2], expected[2], rtol=3e-8, atol=0)


def test_two_clamps_give_the_textbook_values_and_slopes_when_loose_and_when_rigid():
    def solve(k, L):
        beam = two_layers(k, [Uniform(1e3)], L, supports=("fixed", "fixed"))
        at = continuous.solve(beam).at
        return jnp.array([at(0.0).moment, at(L / 2).deflection[0], frequency(beam)])

    values, slopes = mapped(lambda k: jax.jvp(lambda L: solve(k, L), (4.0,), (4.0,)), [0, 1e30])
    # Each is a power of the span. The frequency is a root, so its slope has fewer digits.
    assert np.allclose(slopes / values, [2, 4, -2], rtol=[1e-12, 1e-12, 1e-7], atol=0)
    moment, sag, hertz = values.T
    beam = two_layers(0.0, [])
    EI = np.array([EI_none(beam), EI_full(beam)])
    root = brentq(lambda x: np.cos(x) * np.cosh(x) - 1, 4, 5, xtol=1e-14)
    assert np.allclose(moment, -16e3 / 12, rtol=1e-10, atol=0)
    assert np.allclose(sag, 256e3 / 384 / EI, rtol=1e-10, atol=0)
    assert np.allclose(hertz, root**2 / (32 * np.pi) * np.sqrt(EI / mass(beam)), rtol=2e-9, atol=0)


def test_two_connectors_take_the_force_that_closes_their_gap():
    """By the force method: at a from each end, they carry one force N between them."""

    def solve(K, a):
        joint = Joint(0.0, connectors=(Connector(a, K), Connector(4 - a, K)))
        beam = Beam((4.0,), (SLAB, JOIST), (joint,), (Uniform(1e3),))
        return continuous.solve(beam).at(2.0).axial_force[1]

    K, a = np.array([0, 1e5, 1e8, 1e25]), np.array([0.5, 0.0, 1.2, 0.7])
    EI, arm = SLAB.EI + JOIST.EI, 0.1
    area = 1e3 * (64 / 12 - a * a * (4 / 2 - a / 3))
    soft = (1 / SLAB.EA + 1 / JOIST.EA + arm**2 / EI) * (4 - 2 * a)
    assert np.allclose(
        mapped(solve, K, a), K * arm * area / EI / (K * soft + 2), rtol=1e-10, atol=1e-12
    )


@pytest.mark.parametrize(
    ("supports", "mode"),
    [("free fixed", 1), pytest.param("fixed free", 7, marks=pytest.mark.slow)],
)
def test_a_cantilever_has_its_textbook_frequencies(supports, mode):
    beam = Beam((3.0,), (JOIST,), (), supports=tuple(supports.split()))
    found = mapped(lambda L: frequency(replace(beam, spans=(L,)), mode), [3.0])
    root = brentq(
        lambda x: np.cos(x) + 1 / np.cosh(x), (mode - 1) * np.pi, mode * np.pi, xtol=1e-14
    )
    assert found == pytest.approx(root**2 / (18 * np.pi) * (JOIST.EI / JOIST.mass) ** 0.5, rel=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("theory", ["euler-bernoulli", "timoshenko"])
def test_doubling_and_sine_waves_give_one_frequency(theory):
    def both(a, b, c, k):
        beam = replace(stack([k], [], theory=theory), spans=(a, b, c))
        return frequency(beam, 3), frequency(with_zones(beam, Zone(Along(0.4), k)), 3)

    random = np.random.default_rng(2)
    spans = 10 ** random.uniform(-0.5, 0.8, (3, 2000))
    spans[:, :2] = [[3, 3], [3, 3 + 1e-7], [3, 3]]
    assert np.allclose(*mapped(both, *spans, 10 ** random.uniform(3, 13, 2000)), rtol=2e-9, atol=0)


def test_a_joint_too_stiff_for_its_slip_beside_a_zone_gives_none():
    def solve(k):
        beam = with_zones(two_layers(k, [Uniform(1e3)]), Zone(1.0, 2 * k))
        state = continuous.solve(beam).at(1.0)
        return state.shear_flow[0], state.deflection[0] * EI_full(beam)

    flow, sag = mapped(solve, [1e20, 1e22, 1e40])
    assert flow[1] == pytest.approx(flow[0], rel=1e-6)
    assert np.isnan(flow[2])
    assert np.allclose(sag, 57e3 / 24, rtol=1e-10, atol=0)


@pytest.mark.slow
def test_gradients_match_finite_differences():
    def outputs(point):
        k1, k2, end, K, at, tip = point
        joint = Joint(k1, zones=(Zone(end, k2),), connectors=(Connector(at, K),))
        beam = Beam((4.0, tip), (SLAB, JOIST), (joint,), (Uniform(1e3), Point(2e3, 2.5)))
        beam = replace(beam, supports=("pinned", "pinned", "free"))
        solution = continuous.solve(beam)
        state, sag = solution.at(2.0), solution.peak(lambda state: state.deflection[0])
        return jnp.array([state.slip[0], state.axial_force[0], sag, frequency(beam)])

    points = np.array([[5e7, 2e6, 1.1, 1e7, 3.0, 1.0], [1e4, 1e10, 3.3, 1e9, 0.4, 0.5]])
    check_gradients(
        jax.jit(outputs), points, 1e-3 * points, lambda f: jax.jit(jax.jacrev(f)), 1e-5, 1e-9
    )
