"""Lengyel and Ecsedi, "Static and dynamic analyses of composite beams with interlayer slip"."""

import jax
import numpy as np
import pytest

import slipsweep
from peers import timoshenko as paper
from slipkernels import Beam, Joint, Layer, vibration
from support import CONFIGS

pytestmark = pytest.mark.usefixtures("x64")


def beam(h1=0.2, h2=0.3, k=2.43e6, G=(8e8, 1.2e9), density=(5e3, 7e3), **options):
    layers = zip((h1, h2), G, density, strict=True)
    layers = tuple(Layer.rectangle(0.3, h, 12e9, G=G, density=rho) for h, G, rho in layers)
    return Beam((2.5,), layers, (Joint(k),), **options)


def test_table_2():
    """The deflection is printed cut off, not rounded, at its last digit."""
    row = slipsweep.evaluate(CONFIGS / "deep-beam.toml").iloc[0]
    assert (row.w, row.slip) == pytest.approx((0.0027082964, 0.0007713293), abs=1e-10)


def test_table_3_does_not_follow_from_the_stated_data():
    """The expected values are those of the stated data, quoted to six digits, hence 4e-6."""

    def omega(branch=None, **options):
        return float(2 * np.pi * vibration.frequency(beam(**options), 1, branch))

    assert omega(k=0.0) > 155.290664  # printed for the connected beam
    found = [omega(), omega(rotary_inertia="interface")]
    found += [omega(b, theory="timoshenko", rotary_inertia="interface") for b in (1, 2, 3)]
    assert found == pytest.approx([168.557, 165.372, 156.075, 2360.97, 3319.23], rel=4e-6)


@pytest.mark.parametrize("axis", ["centroid", "interface"])
@pytest.mark.slow
def test_branches_and_their_order_match_the_papers_matrices_for_equal_layers(axis):
    equal = {"G": (1e9, 1e9), "density": (500.0, 500.0)}
    ks = np.array([0, 1e3, 1e7, 1e9, 1e11])

    def ours(mode, branch=None):
        options = {"theory": "timoshenko", "rotary_inertia": axis, **equal}
        return jax.vmap(lambda k: vibration.frequency(beam(0.3, 0.3, k, **options), mode, branch))(
            ks
        )

    waves, about = np.arange(41)[:, None] + 0 * ks, axis == "interface"
    K, mass = paper.system(2.5, 0.3, 0.3, ks + 1e-9, waves, **equal, about_interface=about)
    expected = paper.frequencies(K, mass)
    for mode, branch in [(1, 1), (1, 2), (1, 3), (40, 1), (40, 2), (40, 3)]:
        assert np.allclose(ours(mode, branch), expected[mode, :, branch - 1], rtol=1e-9, atol=0)
    # The zero is the rigid motion that the supports prevent.
    ordered = np.sort(expected.transpose(1, 0, 2).reshape(5, -1))[:, 1:]
    for mode in (1, 6, 12):
        assert np.allclose(ours(mode), ordered[:, mode - 1], rtol=1e-8, atol=0)
