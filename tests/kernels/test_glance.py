"""The quick pass for extremes, against the careful search on very many seeded beams."""

from dataclasses import replace

import jax.numpy as jnp
import numpy as np
import pytest

from slipkernels import Along, Axial, Point, Sine, Strain, Uniform, Zone, section, simple_span
from slipkernels.exact import continuous
from slipkernels.numerics.extremes import search
from slipkernels.numerics.glance import glance
from slipkernels.numerics.line import Goal
from slipkernels.numerics.tracing import shortcuts, small_arrays
from slipkernels.shear_stress import Cut
from support import mapped, stack

pytestmark = pytest.mark.usefixtures("x64")


def zoned(loads, _, ks, a):
    beam = stack(ks[:1], loads, supports=("fixed", "pinned"))
    return replace(beam, joints=(replace(beam.joints[0], zones=(Zone(Along(a * a), ks[1]),)),))


KINDS = {
    "two layers": lambda loads, _, ks, a: stack(ks[:1], loads),
    "even": lambda loads, extra, ks, a: stack(ks, (loads[0], loads[-1], Strain(1e-3 * extra, 1))),
    "zoned": zoned,
    "pushed": lambda loads, x, ks, a: stack(ks[:1], (*loads, Axial(2e4 * x), Sine(3e3 * x))),
    "timoshenko": lambda loads, _, ks, a: stack(ks[:1], loads, theory="timoshenko"),
    "continuous": lambda loads, _, ks, a: replace(
        stack(ks, loads, supports=("pinned", "pinned", "pinned", "free")), spans=(4.0, 3.0, 1.0)
    ),
}


def compared(kind, rows, seed=0):
    """[row, goal]: the glance less the search, as a part of the field's size; and its doubts."""

    def both(q, F, p, strain, extra, a, b, c, *ks):
        patch = Uniform(1e4 * p, Along(b), Along(c), value_to=1e4 * extra)
        loads = Uniform(5e3 * q), Point(1e4 * F, Along(a)), patch, Strain(1e-3 * strain)
        beam = replace(KINDS[kind](loads, extra, ks, a), detailed=True)
        line = (simple_span if beam.is_simple else continuous).solve(beam).peak.line()
        top = beam.layers[0]

        def stress(state):
            return section.stress(top, state.axial_force[0], state.layer_moment[0], "bottom")

        goals = [
            Goal(None, of=stress),
            Goal(None, -1, of=stress),
            Goal(None, of=lambda state: state.deflection[0]),
            Goal(None, of=lambda state: state.slip[0]),
            Goal(
                lambda acting: jnp.abs(Cut(top, *acting).extreme(0).value),
                of=lambda state: Cut.through(top, 0, state).acting,
            ),
        ]
        with shortcuts(False):
            careful = jnp.array(search(line, goals, 0.0, 1.0))
        # One at a time, so that one goal's doubt does not excuse another.
        quick = small_arrays(lambda: [glance(line, [goal], 0.0, 1.0) for goal in goals])()
        found = jnp.array(
            [(x.sign or 1) * own[0][0].height for x, own in zip(goals, quick, strict=True)]
        )
        return (found - careful) / careful[np.array([0, 0, 2, 3, 4])], jnp.array(
            [x for _, x in quick]
        )

    random = np.random.default_rng(seed)
    sizes = random.normal(size=(5, rows)) * 10 ** random.uniform(-2, 0, (5, rows))
    sizes[1:] *= random.random((4, rows)) > 0.4
    places, meeting = random.random((3, rows)), random.choice([0, 0.25, 0.5, 0.75, 1], (3, rows))
    places = np.where(random.random((3, rows)) < 0.2, meeting, places)
    ks = 10 ** random.uniform(5, 11, (2, rows)) * random.choice([1, 1, 1, 1e3], (2, rows))
    return mapped(both, *sizes, places[0], *np.sort(places[1:], axis=0), *ks, write_out=True)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.slow
def test_a_glance_is_right_or_in_doubt(kind):
    error, doubt = compared(kind, 100_000)
    assert np.abs(error[~doubt]).max() < 1e-9
    # Up to half of these beams have a joint too stiff for a glance.
    assert doubt.mean() < 0.5
