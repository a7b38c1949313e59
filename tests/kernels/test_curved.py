"""The curved beam: equilibrium, the straight limit and gradients."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from hooks import LAYERS, hook
from slipkernels import Joint, Point, curved, simple_span
from support import JOIST, SLAB, check_gradients, two_layers

pytestmark = pytest.mark.usefixtures("x64")
ENDS = pytest.mark.parametrize("plate", [False, True])


@ENDS
def test_stresses_are_in_equilibrium_and_free_faces_carry_none(plate):
    beam = hook(3e8, plate=plate)
    solution = curved.solve(beam)
    state = solution.at(0.7)

    def stresses(r, phi, layer):
        return jnp.array(curved.layer_stresses(beam, solution.at(phi), r, layer))

    x, weights = np.polynomial.legendre.leggauss(12)
    shear, across = 0.0, []
    for i, (width, face) in enumerate([(0.03, 0.04), (0.02, 0.02)]):
        r = beam.radii[i] + x * LAYERS[i].depth / 2
        hoop, tau, radial = stresses(r, 0.7, i)
        by_r = jax.jvp(lambda r, i=i: stresses(r, 0.7, i), (r,), (np.ones(12),))[1]
        by_phi = jax.jacfwd(stresses, 1)(r, 0.7, i)
        tiny = 1e-11 * np.abs(hoop).max()
        assert np.abs(r * by_r[2] + radial - hoop + by_phi[1]).max() < tiny
        assert np.abs(r * by_r[1] + 2 * tau + by_phi[0]).max() < tiny
        assert np.abs(stresses(face, 0.7, i)[1:]).max() < tiny
        area = weights * LAYERS[i].area / 2
        assert area @ hoop == pytest.approx(float(state.axial_force[i]), rel=1e-10)
        moment = area @ (hoop * (beam.radii[i] - r))
        assert moment == pytest.approx(float(state.layer_moment[i]), rel=1e-10)
        shear += area @ tau
        across.append(width * stresses(0.032, 0.7, i)[1:])
    # Each layer's stresses start from its own free face, and must meet at the joint.
    assert np.allclose(*across, rtol=1e-10, atol=0)
    assert float(across[0][0]) == pytest.approx(-float(state.shear_flow[0]), rel=1e-10)
    assert float(shear) == pytest.approx(-1e3 * np.cos(0.7 - 2.0), rel=1e-10)


@pytest.mark.parametrize("k", [0.0, 5e7, 1e12])
def test_a_very_large_radius_gives_the_straight_cantilever(k):
    """A cantilever is half of a simple span under a central load, turned over."""
    radius = 1e8
    solution = curved.solve(curved.CurvedBeam(radius, 2 / radius, (SLAB, JOIST), Joint(k), 1e3))
    span = simple_span.solve(two_layers(k, [Point(-2e3, 2.0)]))
    bent, straight = solution.at(0.5 / radius), span.at(2.5)
    drop = straight.deflection[0] - span.at(2.0).deflection[0]
    assert float(bent.deflection[0]) == pytest.approx(float(drop), rel=1e-7)
    for name in ("rotation", "slip", "layer_moment", "moment", "shear"):
        assert np.allclose(getattr(bent, name), getattr(straight, name), rtol=1e-7, atol=0)
    assert np.allclose(bent.axial_force, straight.axial_force, rtol=1e-7, atol=1e-4)


@pytest.mark.parametrize("plate", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_gradients_match_finite_differences(plate):
    def outputs(point):
        beam = hook(*point, plate)
        state = curved.solve(beam).at(0.4 * beam.angle)
        stresses = curved.stresses(beam, state, beam.inner_radius + 0.005)
        return jnp.array([state.deflection[0], state.slip[0], *stresses])

    points = np.array([(k, angle, 0.05) for k in (0, 1e8, 1e14) for angle in (0.3, 2.0, 6.2)])
    check_gradients(outputs, points, 1e-4 * (points + [1e7, 0, 0]), jax.jacrev)
