"""The general solver, against exact solutions, statics and itself."""

from dataclasses import replace
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.integrate import solve_bvp
from scipy.optimize import brentq

import slipkernels as sk
from slipkernels import Axial, Beam, Joint, Point, Sine, Status, Strain, Uniform, fe, simple_span
from slipkernels.beam import Seat
from slipkernels.connectors import Law, elastic_plastic, foschi
from slipkernels.fe import determinate
from slipkernels.loads import Couple
from support import (
    BEAM,
    JOIST,
    SLAB,
    check_gradients,
    edit,
    field_error,
    fields,
    stack,
    swept,
    two_layers,
)

pytestmark = pytest.mark.usefixtures("x64")
NEAR = np.geomspace(1e-6, 0.3, 25)
XS = np.concatenate([np.linspace(0, 4, 41), NEAR, 4 - NEAR, 1.3 + NEAR, 1.3 - NEAR])


def batch(function, *columns):
    return jax.jit(jax.vmap(function))(*map(np.asarray, columns))


@pytest.mark.parametrize(
    ("layers", "theory", "axial"), [(2, "euler-bernoulli", False), (3, "timoshenko", True)]
)
@pytest.mark.slow
def test_it_matches_the_exact_span_from_loose_to_rigid_wherever_the_loads_are(
    layers, theory, axial
):
    random = np.random.default_rng(4)
    ks = 10 ** random.uniform(4, 15, (120, layers - 1)) * (random.random((120, layers - 1)) > 0.1)
    # A second load that meets the first, or a support, or misses either by a hair.
    places = random.choice([1.3, 1.3 + 1e-12, 1.3 - 1e-8, 1.3001, 0, 1e-9, 4 - 1e-6, 4, 2.77], 120)

    def solve(method, ks, a, P):
        loads = Uniform(500.0), Point(2e3, 1.3), Point(1e3, a), Strain(-2e-4), Sine(300.0)
        loads += (Axial(P), Axial(P / 4, 1, 0.01)) if axial else ()
        return fields(method.solve(stack(ks, loads, theory=theory)), XS)

    columns = ks, places, random.choice([-1e7, -1e4, 0, 1e4], 120)
    found, exact = (batch(partial(solve, method), *columns) for method in (fe, simple_span))
    moves = np.r_[: 2 * layers, 4 * layers : 5 * layers - 1]
    assert field_error(found[..., moves], exact[..., moves]) < 1e-4
    assert field_error(found[..., :-1], exact[..., :-1]) < 1e-3


def test_the_error_falls_with_the_order_of_the_elements():
    beam = two_layers(5e7, [Sine(1e3)])
    exact = fields(simple_span.solve(beam), XS[:41])[:, 8]
    slips = [
        jax.jit(lambda n=n: fields(fe.solve(beam, fe.Options(n, degree=2)), XS[:41])[:, 8])()
        for n in (8, 16)
    ]
    coarse, fine = (np.sqrt(np.mean((slip - exact) ** 2)) for slip in slips)
    assert np.log2(coarse / fine) == pytest.approx(3, abs=0.3)


def test_reactions_balance_the_loads_and_rigid_joints_give_the_textbook_ones():
    def solve(k, a, F):
        beam = Beam((3.0, 3.0), (SLAB, JOIST), (Joint(k),), (Uniform(1e3), Point(F, a, 1)))
        solution = fe.solve(beam)
        return jnp.array([*solution.reactions, solution.at(3.0).shear, solution.at(6.0).moment])

    a = np.array([1.0, 3.0, 3 - 1e-9, 3 + 1e-7, 0.0, 6.0, 1.0, 1.0])
    F = np.array([2e3] * 6 + [0, 0])
    found = batch(solve, [5e7] * 6 + [0, 1e18], a, F)
    # Where two nodes meet, the beam is 1e-9 longer.
    assert np.allclose(found[:, :3].sum(axis=1), 6e3 + F, rtol=1e-8, atol=0)
    assert np.allclose(found[:, :3] @ np.array([0, 3, 6]), 18e3 + F * a, rtol=1e-6, atol=0)
    assert np.abs(found[:, 4]).max() < 1e-6 * 1125
    assert np.allclose(found[6:, :4], [1125, 3750, 1125, 1875], rtol=1e-6, atol=0)
    assert np.allclose(found[1:4, 1], found[4, 1] + 2e3, rtol=1e-6, atol=0)


@pytest.mark.slow
def test_a_guided_end_is_half_a_span():
    def both(k):
        whole = two_layers(k, [Uniform(1e3), Axial(3e4)])
        half = replace(whole, spans=(2.0,), supports=("pinned", "guided"))
        states = fields(fe.solve(half), XS[:21]), fields(simple_span.solve(whole), XS[:21])
        return states, fe.buckling_load(half) / simple_span.buckling_load(whole)

    states, ratio = batch(both, [0, 1e5, 5e7, 1e11, 1e15])
    assert field_error(*states) < 1e-4
    assert np.allclose(ratio, 1, rtol=1e-7, atol=0)


def test_crowded_modes_of_many_spans_are_not_skipped():
    """Over equal spans the first mode is one span's, and mode n + 1 is its second."""

    def both(k, P):
        one = two_layers(k, [Axial(P)])
        return fe.frequency(replace(one, spans=(4.0,) * 5), 6), sk.vibration.frequency(one, 2)

    found, exact = batch(both, [0, 5e7, 1e14, 5e7], [0, 1e5, -1e6, 3e5])
    assert np.allclose(found[:3], exact[:3], rtol=1e-6, atol=0)
    assert np.isnan(found[3])


@pytest.mark.parametrize("force", [foschi, elastic_plastic])
@pytest.mark.slow
def test_connectors_reach_their_plateau(force):
    def solve(q, options):
        joint = Joint(5e7, law=Law(5e6, 400.0, 0.0, force))
        loads = Uniform(q), Point(3 * q, 0.6)
        solution = fe.solve(Beam((4.0,), (SLAB, JOIST), (joint,), loads), options)
        return fields(solution, XS[:41]), solution.status

    loads = np.array([0, 1e-3, 100, 200, 300, 500, 1e3, 3e3, 1e4, 1e5, -1e5])
    found, status = batch(lambda q: solve(q, fe.Options()), loads)
    fine, _ = batch(lambda q: solve(q, fe.Options(elements=3000)), loads)
    assert list(status) == [Status.OK] * len(loads)
    assert field_error(found[..., [0, 8]], fine[..., [0, 8]]) < 1e-4
    assert field_error(np.delete(found, 9, axis=2), np.delete(fine, 9, axis=2)) < 1e-3
    # Far into the plateau the shear flow all but jumps, and is no better known than where it does.
    assert field_error(found[:9], fine[:9]) < 1e-3
    linear = fields(simple_span.solve(two_layers(5e7, [Uniform(1e-3), Point(3e-3, 0.6)])), XS[:41])
    assert field_error(found[1], linear) < 1e-4
    # Every connector carries P0, so the layers' force grows evenly from both ends.
    assert np.allclose(found[-2, [5, 10, 35], 5], [2000, 4000, 2000], rtol=1e-4, atol=0)


def test_a_nailed_span_matches_its_differential_equation():
    """Newmark's equations for the slip s, the lower layer's force N, the slope and w."""
    F, a, arm = 4e3, 1.2, (SLAB.depth + JOIST.depth) / 2

    def rates(x, y):
        s, N, slope, _ = y
        flow = 10 * np.sign(s) * (400 + 1e5 * abs(s)) * (1 - np.exp(-5e6 * abs(s) / 400))
        curvature = (F * np.minimum(x * (4 - a), a * (4 - x)) / 4 - N * arm) / (SLAB.EI + JOIST.EI)
        return [N / SLAB.EA + N / JOIST.EA - arm * curvature, flow, -curvature, slope]

    x, guess = np.linspace(0, 4, 2001), np.zeros((4, 2001))
    exact = solve_bvp(rates, lambda p, q: np.r_[p[1::2], q[1::2]], x, guess, max_nodes=10**5)
    assert exact.success
    joint = Joint(5e7, law=Law(5e6, 400.0, 1e5))
    beam = Beam((4.0,), (SLAB, JOIST), (joint,), (Point(F, a),))
    found = jax.jit(lambda: fields(fe.solve(beam), XS[:41]))()
    assert field_error(found[:, [8, 5, 2, 0]], exact.sol(XS[:41]).T) < 2e-5


@pytest.mark.parametrize(
    "supports",
    [
        {},
        {
            "spans": (0.7, 2.5, 0.8),
            "supports": ("free", "pinned", "free", "free"),
            "seats": (Seat(), Seat(settlement=1e-3), Seat(stiffness=1e7), Seat()),
        },
    ],
    ids=["simple", "overhangs"],
)
@pytest.mark.slow
def test_slips_alone_carry_every_kind_of_load(supports):
    """Connectors that never yield must agree with the linear solve, which has all the unknowns."""

    def both(ks, a):
        loads = Uniform(500.0, 0.4, 3.5, value_to=-200.0), Point(2e3, a), Point(300.0, 4.0)
        loads += Couple(400.0, 2.2), Strain(-2e-4), Sine(300.0)
        linear = replace(stack(ks, loads), **supports)
        law = Law(1e6, 1e30, force=elastic_plastic)
        nailed = replace(linear, joints=tuple(replace(x, law=law) for x in linear.joints))
        assert determinate.applies(nailed)
        return [fields(fe.solve(x, fe.Options(6)), XS[:41]) for x in (nailed, linear)]

    ks = [[5e7, 1e6], [0, 5e7], [0, 0], [1e11, 1e9]]
    # A loose layer has no force of its own to be judged by.
    assert field_error(*batch(both, ks, [1.3, 0.0, 0.7, 2.2]), alike=slice(6, 12)) < 1e-5


def test_a_slack_strip_with_held_ends_hangs_like_a_cable():
    strip = sk.Layer.rectangle(0.1, 5e-5, 2e11)
    beam = Beam((4.0,), (strip, strip), (Joint(1e12),), (Uniform(100.0),), held=True)
    state = jax.jit(lambda: fe.solve(beam).at(2.0))()
    pull = brentq(lambda H: H / 2e6 - 400**2 / (24 * H * H), 1, 1e6)
    assert float(sum(state.axial_force)) == pytest.approx(pull, rel=1e-3)
    assert float(state.deflection[0]) == pytest.approx(200 / pull, rel=1e-3)


@pytest.mark.slow
def test_gradients_of_a_nonlinear_beam_match_finite_differences():
    def outputs(point):
        stiffness, P0, L, a = point
        joint = Joint(10 * stiffness, law=Law(stiffness, P0, 1e5))
        beam = Beam((L, 2.0), (SLAB, JOIST), (joint,), (Point(8e3, a), Axial(2e4)))
        solution = fe.solve(beam, fe.Options(elements=9))
        state = solution.at(0.6 * L)
        return jnp.array([state.deflection[0], state.slip[0], state.moment, solution.reactions[1]])

    points = np.array([[5e6, 1e3, 4.0, 1.5], [1e3, 1e3, 3.0, 2.5]])
    check_gradients(
        jax.jit(outputs),
        points,
        1e-3 * points,
        lambda f: jax.jit(jax.jacrev(f)),
        tolerance=1e-4,
        noise=1e-8,
    )


def test_gradients_of_eigenvalues_match_the_exact_ones():
    def both(point):
        beam = two_layers(point[0], [Axial(point[1])], point[2])
        return fe.frequency(beam, 2), sk.vibration.frequency(beam, 2)

    found, exact = batch(jax.jacfwd(both), [[5e7, 3e4, 4.0], [0.0, 0.0, 3.0]])
    assert np.allclose(found, exact, rtol=1e-5, atol=0)


NAILED = 'law = "foschi"\nstiffness = "5 kN/mm"\nP0 = "400 N"\nP1 = 0\nspacing = "100 mm"'
PUSHED = '[[loads]]\ntype = "axial"\nvalue = "= P"\n[outputs]'


@pytest.mark.slow
def test_a_bad_row_has_no_effect_on_its_neighbours(rows):
    """This many rows are solved with written-out elements, and the few with arrays."""
    edits = 'k = "50 MPa"', NAILED, "[outputs]", PUSHED, '"1 kN/m"', '"= q"'
    many = rows(
        swept(
            "n = { from = 1, to = 9, steps = 1024 }\nq = [1e3, 1e306]\nP = [2e4, 2e5, 1e6]", *edits
        )
    )
    assert list(many.status[:3]) == ["ok", "buckled", "buckled"]
    assert many.status[3] == "not_converged"
    assert list(many.w.notna()) == [True, False, False, False, False, False] * 1024
    alone = rows(swept("q = 1e3\nP = 2e4", *edits))
    assert np.allclose(many.w[::6], alone.w[0], rtol=1e-9, atol=0)


def test_a_method_that_cannot_solve_the_beam_says_so(rows):
    with pytest.raises(ValueError, match="more than one span"):
        rows(edit(BEAM, '["4 m"]', '[4, 4]\nmethod = "fourier"'))


def test_a_distance_is_never_taken_for_a_part_of_the_length(rows):
    """1 m is not the whole of a swept span, and 0.5 m is not its half."""
    loads = "".join(
        f'[[loads]]\ntype = "point"\nvalue = 900\nat = {x}\n' for x in (1, 0.5, '"= L / 2"')
    )
    text = swept("L = [3, 4]", '"4 m"', '"= L"', "[outputs]", loads + "[outputs]")
    found = rows(edit(text, "[beam]", '[beam]\nmethod = "finite-element"'))
    assert np.allclose(found.w, rows(text).w, rtol=1e-6, atol=0)
