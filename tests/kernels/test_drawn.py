"""Couples, rising loads, rigid joints, springs, zones, masses and shear stress."""

from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.optimize import brentq

from slipkernels import (
    Axial,
    Beam,
    Joint,
    Layer,
    Point,
    Sine,
    Status,
    Strain,
    Uniform,
    fe,
    section,
    simple_span,
    vibration,
)
from slipkernels.beam import LayerZone, Plate, Seat
from slipkernels.exact import continuous, continuous_vibration
from slipkernels.loads import Couple
from slipkernels.shear_stress import Cut
from support import JOIST, SLAB, field_error, fields, mapped, stack, two_layers

pytestmark = pytest.mark.usefixtures("x64")
PARTS = np.concatenate([np.linspace(0, 1, 23), [1e-4, 0.003, 0.99]])
TEE = Layer.of_plates(
    [Plate(0.2, 0.02), Plate(0.03, 0.2), Plate(0.1, 0.04)], 2e10, G=1e9, density=600.0
)


def drawn(L, a):
    return (
        Uniform(300.0, value_to=-900.0),
        Uniform(2e3, a * L / 2, (0.3 + a / 2) * L, value_to=500.0),
        Couple(1.5e3, a * L),
    )


def glued(beam, *which):
    joints = [replace(x, rigid=j in which) for j, x in enumerate(beam.joints)]
    return replace(beam, joints=tuple(joints))


@pytest.mark.slow
def test_couples_and_rising_loads_are_the_same_by_both_exact_methods():
    def both(k, a, P):
        beam = two_layers(k, [*drawn(4.0, a), Axial(P)])
        return [fields(simple_span.solve(beam, x), 4 * PARTS) for x in ("closed-form", "fourier")]

    random = np.random.default_rng(0)
    ks, places = np.r_[0, 10 ** random.uniform(3, 15, 23)], np.r_[0, 1, random.random(22)]
    found, expected = mapped(both, ks, places, random.choice([-1e6, 0, 5e4], 24))
    assert field_error(found, expected) < 1e-9


def test_a_rising_load_of_any_width_keeps_its_force_and_place():
    """Seen from afar, it is a point load at its centroid."""

    def both(width):
        rising = Uniform(0.0, 1.5, 1.5 + width, value_to=2e3 / width)
        loads = rising, Point(1e3, 1.5 + 2 * width / 3)
        return [fields(simple_span.solve(two_layers(5e7, [x])), [0.0, 1.0, 3.0]) for x in loads]

    assert field_error(*mapped(both, np.geomspace(1e-8, 3e-3, 40))) < 1e-5


@pytest.mark.parametrize(
    "supports",
    ["free pinned pinned pinned", "fixed pinned pinned free"],
)
@pytest.mark.slow
def test_springs_and_settlements_are_the_same_exactly_and_by_elements(supports):
    kinds = tuple(supports.split())

    def both(a, k, spring, *spans):
        L = sum(spans)
        seats = Seat(), Seat(settlement=0.004), Seat(spring, settlement=-0.002), Seat()
        beam = stack([k], (*drawn(L, a), Sine(200.0), Strain(1e-4)), supports=kinds, seats=seats)
        beam = replace(beam, spans=spans, detailed=True)
        solutions = continuous.solve(beam), fe.solve(beam, fe.Options(degree=9))
        return [
            (fields(x, PARTS * L), jnp.array(x.reactions), x.at(sum(spans[:2]))) for x in solutions
        ]

    random = np.random.default_rng(1)
    k, spring = 10 ** random.uniform(5, 10, 16), 10 ** random.uniform(4, 9, 16)
    found, expected = mapped(both, random.random(16), k, spring, *random.uniform(1, 4, (3, 16)))
    assert field_error(found[0], expected[0]) < 1e-5
    assert np.allclose(found[1], expected[1], rtol=1e-6, atol=1e-3)
    assert np.allclose(found[1][:, 2], spring * (found[2].deflection[1] + 0.002), rtol=1e-9, atol=0)


@pytest.mark.parametrize("solver", [continuous, fe])
def test_a_spring_of_no_stiffness_is_an_overhang_or_a_mechanism(solver):
    def solve(left, right):
        seats = Seat(left), Seat(), Seat(right)
        solution = solver.solve(Beam((1.0, 4.0), (JOIST,), (), (Point(1e3, 0.0),), seats=seats))
        return solution.at(0.0).deflection[0], solution.status

    w, status = mapped(solve, [0, 0, 0, 1e-30], [1e30, 1e5, 0, 0])
    assert list(status) == [Status.OK] * 2 + [Status.INVALID] * 2
    tip = 1e3 * 5 / (3 * JOIST.EI)
    assert np.allclose(
        w, [tip, tip + 1e3 / 16 / 1e5, np.nan, np.nan], rtol=1e-8, atol=0, equal_nan=True
    )


def test_a_rotation_spring_takes_its_textbook_share_of_the_clamping_moment():
    def solve(c):
        seats = Seat(rotation_stiffness=c), Seat()
        return fe.solve(Beam((4.0,), (JOIST,), (), (Uniform(1e3),), seats=seats)).at(0.0).moment

    c = np.array([1e3, 1e5, 1e7, 1e20])
    assert np.allclose(mapped(solve, c), -2e3 / (1 + 3 * JOIST.EI / (4 * c)), rtol=1e-8, atol=0)


@pytest.mark.parametrize("theory", ["euler-bernoulli", "timoshenko"])
@pytest.mark.slow
def test_a_rigid_joint_is_the_limit_of_a_stiff_one(theory):
    loads = Uniform(300.0, value_to=900.0), Point(2e3, 1.3), Strain(1e-4, 1), Axial(2e4)

    def each(k):
        stiff = stack([k, 1e24], loads, theory=theory, detailed=True)
        beams, x = (glued(stiff, 1), stiff), np.linspace(0.05, 3.95, 15)
        states = [fields(simple_span.solve(beam), x) for beam in beams]
        own = [(vibration.frequency(beam, 2), simple_span.buckling_load(beam)) for beam in beams]
        return [*states, fields(fe.solve(beams[0]), x)], own

    (rigid, stiff, elements), own = mapped(each, [1e5, 5e7, 1e10])
    assert not rigid[..., 13].any()
    assert field_error(*(np.delete(x, 13, axis=2) for x in (rigid, stiff))) < 1e-6
    assert field_error(elements, rigid) < 1e-4
    assert np.allclose(*own, rtol=1e-9, atol=0)


@pytest.mark.slow
@pytest.mark.parametrize("theory", ["euler-bernoulli", "timoshenko"])
def test_one_layer_on_equal_spans_has_the_frequency_of_one_span(theory):
    def both(L):
        beam = Beam((L,), (JOIST,), (), (Uniform(500.0, mass=0.5),), theory=theory)
        two = continuous_vibration.frequency(replace(beam, spans=(L, L)))
        return two, vibration.frequency(beam), fe.frequency(beam)

    found = np.array(mapped(both, [2.0, 40.0]))
    assert np.allclose(found, found[1], rtol=1e-7, atol=0)
    slender = np.pi / 2 / 40**2 * np.sqrt(JOIST.EI / (JOIST.mass + 250 / 9.80665))
    assert found[0, 1] == pytest.approx(slender, rel=2e-4)


def test_a_mass_at_midspan_and_a_rising_one():
    def both(F):
        beam = Beam((4.0,), (JOIST,), (), (Point(F, 2.0, mass=1.0),))
        halves = Uniform(0.0, value_to=F, mass=1.0), Uniform(F, value_to=0.0, mass=1.0)
        even = vibration.frequency(replace(beam, loads=(Uniform(F, mass=1.0),)))
        return fe.frequency(beam), fe.frequency(replace(beam, loads=halves)) / even

    found, ratio = mapped(both, [900.0])
    share = 900 / 9.80665 / (4 * JOIST.mass)
    x = brentq(lambda x: share * x * (np.tan(x) - np.tanh(x)) - 2, 0.1, 1.57)
    exact = (x / 2) ** 2 * np.sqrt(JOIST.EI / JOIST.mass) / (2 * np.pi)
    assert [found[0], ratio[0]] == pytest.approx([exact, 1], rel=1e-7)


def test_a_stepped_cantilever_and_the_buckling_of_a_stepped_column():
    def solve(a):
        layer = replace(JOIST, zones=(LayerZone(a, JOIST.E / 4, JOIST.area, JOIST.inertia),))
        beam = Beam((3.0,), (layer,), (), (Point(1e3, 3.0),), supports=("fixed", "free"))
        return fe.solve(beam).at(3.0).deflection[0], fe.buckling_load(beam)

    a = np.array([0, 1.0, 2.2, 3.0])
    w, P = mapped(solve, a)
    assert np.allclose(w, 1e3 * (27 + 3 * (3 - a) ** 3) / (3 * JOIST.EI), rtol=1e-7, atol=0)
    # Timoshenko and Gere: tan(k1 l1) tan(k2 l2) = k2 / k1.
    k = np.sqrt(P[1:3] / JOIST.EI)
    assert np.allclose(np.tan(k * a[1:3]) * np.tan(2 * k * (3 - a[1:3])), 2, rtol=1e-6, atol=0)


def test_each_end_shares_an_axial_load_by_its_own_stiffness():
    def solve(k):
        slab = replace(SLAB, zones=(LayerZone(2.5, SLAB.E / 3, SLAB.area, SLAB.inertia),))
        solution = fe.solve(Beam((4.0,), (slab, JOIST), (Joint(k),), (Axial(1e4),)))
        return jnp.array([solution.at(x).axial_force for x in (0.0, 4.0)])

    assert np.allclose(mapped(solve, [5e7])[0], [[-7500, -2500], [-5000, -5000]], rtol=1e-5)


@pytest.mark.parametrize("theory", ["euler-bernoulli", "timoshenko"])
def test_shear_stress_adds_up_to_the_shear_force_and_leaves_free_faces_free(theory):
    points, weights = np.polynomial.legendre.leggauss(3)

    def solve(k, x):
        loads = Uniform(1e3, value_to=0.0), Point(2e3, 1.3), Strain(2e-4)
        beam = Beam((4.0,), (SLAB, TEE), (Joint(k, 0.01),), loads, theory, detailed=True)
        state = simple_span.solve(beam).at(x)
        cuts = [Cut.through(layer, i, state) for i, layer in enumerate(beam.layers)]
        force = 0.01 * state.shear_flow[0]
        for cut in cuts:
            tops = np.cumsum([0, *(plate.depth for plate in cut.layer.shape)])
            for (width, depth), top in zip(cut.layer.shape, tops, strict=False):
                stresses = jax.vmap(cut.at)(top + depth * (points + 1) / 2)
                force += width * depth / 2 * jnp.sum(stresses * weights)
        dense = jax.vmap(cuts[1].at)(np.linspace(0, 0.26, 2601))
        extremes = [cuts[1].extreme(sign).value for sign in (1, -1, 0)]
        return force / state.shear, [cuts[0].at(0.0), cuts[1].at(0.26)], extremes, dense

    random = np.random.default_rng(3)
    ratio, faces, extremes, dense = mapped(
        solve, 10 ** random.uniform(4, 11, 40), 4 * random.random(40)
    )
    size = np.abs(dense).max(axis=1)
    assert np.allclose(ratio, 1, rtol=1e-9, atol=0)
    assert np.all(np.abs(faces) < 1e-10 * size)
    largest = dense[np.arange(40), np.abs(dense).argmax(axis=1)]
    assert np.all(np.abs(np.array(extremes) - [dense.max(1), dense.min(1), largest]) < 1e-6 * size)


def test_a_rigid_joint_gives_VQ_over_Ib():
    top, bottom = Layer.rectangle(0.3, 0.05, 1e10), Layer.rectangle(0.05, 0.15, 1e10)
    beam = Beam((4.0,), (top, bottom), (Joint(0.0, rigid=True),), (Uniform(1e3),), detailed=True)
    state = simple_span.solve(beam).at(1.0)
    centroid = (0.015 * 0.025 + 0.0075 * 0.125) / 0.0225
    inertia = (0.3 * 0.05**3 + 0.05 * 0.15**3) / 12 + 0.005 * 0.1**2
    assert section.EI_full(beam) == pytest.approx(1e10 * inertia, rel=1e-12)
    assert state.shear_flow[0] == pytest.approx(
        1e3 * 0.015 * (centroid - 0.025) / inertia, rel=1e-12
    )
    Q = 0.05 * (0.2 - centroid) ** 2 / 2
    found = Cut.through(bottom, 1, state).extreme(0).value
    assert found == pytest.approx(1e3 * Q / (inertia * 0.05), rel=1e-12)
