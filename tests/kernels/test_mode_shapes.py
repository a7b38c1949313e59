"""Mode shapes against formulas, equilibrium and differences."""

from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from slipkernels import Axial, Beam, Connector, Joint, Point, Uniform, fe, section, vibration
from slipkernels.beam import LayerZone, Seat
from slipkernels.load_totals import GRAVITY
from support import JOIST, SLAB, mapped, two_layers

pytestmark = pytest.mark.usefixtures("x64")
slow = pytest.mark.slow


def sampled(build, mode, x, *columns):
    """The states [row, position], masses and frequencies of the beam that each row builds."""

    def one(*values):
        found = fe.mode_shape(build(*values), mode)
        return jax.vmap(found.solution.at)(jnp.asarray(x)), found.mass, found.frequency

    return mapped(one, *columns)


def close(found, expected, tolerance=1e-4):
    assert np.max(np.abs(found - expected)) <= tolerance * np.max(np.abs(expected))


def gauss(*edges, count=24):
    t, weights = np.polynomial.legendre.leggauss(count)
    a, h = np.array(edges[:-1])[:, None], np.diff(edges)[:, None]
    return (a + h * (t + 1) / 2).ravel(), (h * weights / 2).ravel()


@slow
def test_a_cantilever_has_its_known_shape_and_a_quarter_of_its_mass():
    x, root = np.linspace(0, 2, 21), 4.694091132974175
    cantilever = lambda L: Beam((L,), (JOIST,), (), supports=("fixed", "free"))  # noqa: E731
    states, mass, _ = sampled(cantilever, 2, x, [2.0])
    b, part = root / 2, (np.cosh(root) + np.cos(root)) / (np.sinh(root) + np.sin(root))
    ch, c, sh, s = (f(b * x) for f in (np.cosh, np.cos, np.sinh, np.sin))
    w = ch - c - part * (sh - s)
    close(states.deflection[0][0], w / w[-1], 1e-6)
    close(states.moment[0], -JOIST.EI * b**2 * (ch + c - part * (sh + s)) / w[-1])
    close(states.shear[0], -JOIST.EI * b**3 * (sh - s - part * (ch + c)) / w[-1], 1e-6)
    close(mass, JOIST.mass * 2 / 4, 1e-6)


@slow
def test_a_simple_span_sways_in_sines_and_its_left_crest_is_positive():
    x, ks, b = np.linspace(0, 4, 41), np.array([0, 1e5, 5e7, 1e11]), np.pi
    states, mass, frequency = sampled(lambda k: two_layers(k, [Axial(5e3)]), 4, x, ks)
    sines = lambda k: vibration.mode_shape(two_layers(k, [Axial(5e3)]), 4).solution  # noqa: E731
    exact = mapped(lambda k: jax.vmap(sines(k).at)(x), ks)
    for i, k in enumerate(ks):
        beam = two_layers(k, [Axial(5e3)])
        m, soft = section.mass(beam), 1 / SLAB.EA + 1 / JOIST.EA
        close(frequency[i], vibration.frequency(beam, 4), 1e-7)
        close(states.deflection[1][i], np.sin(b * x), 1e-6)
        close(states.slip[0][i], 0.1 * b**3 / (b * b + k * soft) * np.cos(b * x))
        close(states.shear[i], (2 * np.pi * frequency[i]) ** 2 * m / b * np.cos(b * x), 1e-6)
        close(mass[i], 2 * m, 1e-6)
        for own, other in zip(*map(jax.tree.leaves, (states, exact)), strict=True) if k else ():
            close(own[i], other[i])


@slow
def test_modes_are_orthogonal_and_masses_of_loads_count():
    def beam(k):
        masses = Point(80 * GRAVITY, 1.0, mass=1.0), Uniform(0.0, value_to=50 * GRAVITY, mass=1.0)
        return Beam((3.0, 2.0), (JOIST,), (), masses, seats=(Seat(), Seat(k), Seat()))

    x, weights = gauss(0, 1, 3, 5)
    x, weights = (
        np.append(x, [1, 0, 3, 5]),
        np.append(weights * (JOIST.mass + 10 * x), [80, 0, 0, 0]),
    )
    (a, mass, frequency), (b, other, _) = (sampled(beam, n, x, [2e5]) for n in (1, 2))
    w = np.array([a.deflection[0][0], b.deflection[0][0]])
    close(w * weights @ w.T, np.diag([mass[0], other[0]]), 1e-6)
    # From end to end, the shear falls by all the inertia, and rises by the spring's force.
    inertia = (2 * np.pi * frequency[0]) ** 2 * weights @ w[0]
    close(a.shear[0][-3] - a.shear[0][-1], inertia - 2e5 * w[0][-2], 1e-6)


@slow
@pytest.mark.parametrize(
    "options",
    [
        {"theory": "timoshenko", "loads": (Axial(2e4),), "supports": ("fixed", "pinned")},
        {"held": True, "loads": (Uniform(6e4),), "rotary_inertia": "centroid"},
    ],
    ids=["timoshenko", "held"],
)
def test_the_sources_of_shear_stress_are_in_equilibrium(options):
    """A glued joint's flow and each moment's slope come from the shear, and not from slopes."""
    x, step = np.linspace(0.1, 1.4, 14), 1e-5

    def beam(L):
        return Beam((L,), (SLAB, JOIST), (Joint(0.0, rigid=True),), detailed=True, **options)

    states, _, frequency = sampled(beam, 1, np.hstack([x - step, x, x + step]), [1.5])
    at = lambda values: values.reshape(3, -1)[1]  # noqa: E731
    slope = lambda values: np.diff(values.reshape(3, -1)[::2], axis=0)[0] / (2 * step)  # noqa: E731
    value, share = (2 * np.pi * frequency[0]) ** 2, section.axial_shares(beam(1.5))[0]
    close(slope(states.shear), -value * section.mass(beam(1.5)) * at(states.deflection[1]))
    close(at(states.shear_flow[0]), -slope(states.axial_force[0] - share * sum(states.axial_force)))
    for i, inertia in enumerate(section.rotary_inertias(beam(1.5))):
        expected = slope(states.layer_moment[i]) - value * inertia * at(states.rotation[i])
        close(at(states.extra.moment_slope[i]), expected)


@slow
def test_a_mode_in_which_nothing_deflects_has_no_shape():
    """In a deep beam the second mode is of shear alone, and in a slender one of bending."""
    beam = lambda L: Beam((L,), (JOIST,), (), theory="timoshenko")  # noqa: E731
    states, mass, _ = sampled(beam, 2, [0.03], [0.15, 4.0])
    assert np.isnan([mass[0], states.rotation[0][0, 0]]).all()
    assert np.isfinite(mass[1])


def uneven(p):
    joint = Joint(5e7 * p[0], connectors=(Connector(0.7 * p[1], 2e7),))
    slab = replace(SLAB, zones=(LayerZone(3.5, 6e9 * p[2], SLAB.area, SLAB.inertia),))
    loads = (Point(500 * p[3], 4.4 * p[3], mass=1.0),)
    return Beam((3.0 * p[1], 2.0), (slab, JOIST), (joint,), loads), 2


@slow
def test_derivatives_agree_with_differences():
    def outputs(p):
        found = fe.mode_shape(*uneven(p))
        state = found.solution.at(0.9)
        own = state.deflection[-1], state.axial_force[0], state.moment, state.shear
        return jnp.array([*own, found.mass, found.frequency])

    count, step, units = 4, 1e-3, np.eye(4)
    points = np.vstack([1 + n * step * units for n in (0, -2, -1, 1, 2)])
    values, slopes = mapped(
        lambda *x: jax.jvp(outputs, (jnp.array(x[:count]),), (jnp.array(x[count:]),)),
        *points.T,
        *np.tile(units, (5, 1)).T,
    )
    expected = np.einsum("n,npo->po", [0, 1, -8, 8, -1], values.reshape(5, count, -1)) / 12 / step
    assert np.max(np.abs(slopes[:count] - expected) / np.abs(values[0])) < 1e-5
