"""Laws that every linear straight model obeys, on seeded random beams."""

from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import slipsweep
from slipkernels import Point, Uniform, fe, simple_span
from support import CASES, stack

pytestmark = pytest.mark.usefixtures("x64")
MODELS = {
    "two layers": (simple_span, 1, {}, 1e-10),
    "four layers": (simple_span, 3, {}, 1e-10),
    "timoshenko": (simple_span, 1, {"theory": "timoshenko"}, 1e-10),
    "fixed ends": (fe, 1, {"supports": ("fixed", "fixed")}, 1e-6),
}


@pytest.mark.parametrize("name", MODELS)
def test_superposition_reciprocity_symmetry_scale_and_bounds(name):
    method, joints, options, tolerance = MODELS[name]

    @jax.jit
    @jax.vmap
    def compiled(ks, F, q, a, x, unit):
        """Deflection and slip at x, with all lengths measured in `unit`."""
        beam = stack(ks * unit**2, (Point(F, a / unit), Uniform(q * unit)), 4 / unit, **options)
        layers = tuple(
            replace(
                y,
                depth=y.depth / unit,
                centroid=y.centroid / unit,
                area=y.area / unit**2,
                inertia=y.inertia / unit**4,
                E=y.E * unit**2,
                G=y.G * unit**2,
            )
            for y in beam.layers
        )
        joints = tuple(replace(joint, gap=joint.gap / unit) for joint in beam.joints)
        state = method.solve(replace(beam, layers=layers, joints=joints)).at(x / unit)
        return jnp.array([state.deflection[0], state.slip[0]]) * unit

    random = np.random.default_rng(8)
    drawn, (a, b) = 10 ** random.uniform(4, 11, (40, joints)), random.uniform(0.3, 3.7, (2, 40))

    def solve(F=1e3, q=0.0, a=a, x=b, unit=1.0, ks=drawn):
        return np.asarray(compiled(ks, *np.broadcast_arrays(F, q, a, x, unit)))

    base = solve()
    scale = np.abs([base, solve(x=a), solve(x=a / 2), solve(x=2 + a / 2)]).max(axis=0)

    def same(found, columns=slice(None)):
        assert np.max((np.abs(found - base) / scale)[:, columns]) < tolerance

    same((solve(3e3, 500.0) - solve(0.0, 500.0)) / 3)
    same(solve(a=b, x=a), 0)
    same(solve(a=4 - a, x=4 - b) * [1, -1])
    same(solve(unit=0.0254))
    loose, own, rigid = (solve(x=a, ks=ks)[:, 0] for ks in (0 * drawn, drawn, 0 * drawn + 1e16))
    assert np.all((rigid < own) & (own < loose))


def test_a_study_gives_the_same_rows_in_any_units(write):
    case = CASES / "layered-and-curved/curved-open.toml"
    text = case.read_text().replace("20 mm", f"{20 / 25.4!r} in").replace("80 GPa", "8e4 N/mm²")
    text = text.replace('"30 deg"', repr(np.pi / 6)).replace("1 kN", f"{1 / 9.80665e-3!r} kgf")
    assert all(unit in text for unit in (' in"', "N/mm²", "kgf")) and '"30 deg"' not in text
    a, b = (slipsweep.evaluate(path).iloc[0, 1:-1].astype(float) for path in (case, write(text)))
    assert np.allclose(a, b, rtol=1e-11, atol=0)
