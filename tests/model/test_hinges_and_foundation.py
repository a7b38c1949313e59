"""Beams that are cut by hinges, or lie on the ground."""

from dataclasses import replace

import numpy as np
import pytest

import slipsweep
from slipkernels import Beam, supports
from slipsweep import StudyError
from support import BEAM, CASES, JOIST, case_errors, edit, swept

MODEL = BEAM.partition("[outputs]")[0]
GERBER = edit(BEAM, '["4 m"]', '["3 m", "5 m"]\nhinges = ["4 m"]')
BEDDED = edit(BEAM, '["4 m"]', '["4 m"]\nsupports = ["free", "free"]\nfoundation = "8 MPa"')


@pytest.mark.parametrize("name", ["hinge", "foundation"])
@pytest.mark.slow
def test_the_reference_cases(name):
    case = CASES / f"travel/{name}.toml"
    errors = case_errors(slipsweep.evaluate(slipsweep.load(case)).iloc[0], case)
    assert max(errors.values()) < 1e-4


@pytest.mark.slow
def test_a_suspended_span_is_a_simple_one(rows):
    """With connectors that yield, and wherever the hinge is: on the pin, or past it."""
    studs = (
        'stiffness = "5 kN/mm"\nspacing = "100 mm"\nlaw = "foschi"\nP0 = "1 kN"\nP1 = "100 N/mm"'
    )
    model = edit(MODEL, 'k = "50 MPa"', studs)
    asked = """[outputs]
        slip = { quantity = "slip", at = "= a" }
        N = { quantity = "axial_force", at = "= a + 2 [m]" }
        R = { quantity = "reaction", support = 2 }
    """
    simple = rows("[parameters]\na = 0\n" + model + asked).iloc[0]
    cut = edit(model, '["4 m"]', '[3, "= a + 1 [m]"]\nhinges = ["= a"]')
    found = rows("[parameters]\na = [3, 4]\n" + cut + asked)
    a = found.a.to_numpy()
    assert list(found.slip) == pytest.approx([simple.slip] * 2, rel=1e-5)
    assert list(found.N) == pytest.approx([simple.N] * 2, rel=1e-5)
    assert list(found.R) == pytest.approx((2e3 * a + 1e3 * a**2 / 2) / 3, rel=1e-7)


@pytest.mark.slow
def test_hetenyis_beam(rows):
    """A long beam under a point load. A joint that is all but rigid stretches the mesh."""
    text = swept(
        'k = [1e15, 1e17]\nc = ["1 MPa", "8 MPa", "1 GPa"]',
        '["4 m"]',
        '["60 m"]\nsupports = ["free", "free"]\nfoundation = "= c"',
        '"50 MPa"',
        '"= k"',
        '"uniform"\nvalue = "1 kN/m"',
        '"point"\nvalue = "1 kN"\nat = "30 m"',
        '"2 m" }',
        """"30 m" }
        M = { quantity = "moment", at = "31 m" }
        V = { quantity = "shear", at = "31 m" }
        EI = { quantity = "EI_full" }""",
    )
    x = rows(text)
    beta = (x.c / (4 * x.EI)) ** 0.25
    cos, sin = np.exp(-beta) * np.cos(beta), np.exp(-beta) * np.sin(beta)
    assert list(x.w) == pytest.approx(list(500 * beta / x.c), rel=1e-4)
    assert list(x.M * beta / 250) == pytest.approx(list(cos - sin), abs=1e-4)
    assert list(x.V / 500) == pytest.approx(list(-cos), abs=1e-4)


def test_mechanisms_are_those_of_the_rigid_parts(x64):
    """The deflections of the ends and hinges are the unknowns, and each restraint an equation."""
    random, kinds = np.random.default_rng(0), ["pinned", "pinned", "fixed", "guided", "free"]
    beam, x, seen = Beam((2.0,) * 4, (JOIST,), ()), np.arange(0.0, 9, 2), set()
    for _ in range(80):
        own = tuple(random.choice(kinds, 5))
        hinges = np.sort(random.choice(np.arange(0.5, 8, 0.5), random.integers(1, 4), False))
        knots = np.array([0, *hinges, 8])
        w, after, before = (
            np.array([np.interp(x + s, knots, unit) for unit in np.eye(len(knots))]).T
            for s in (0, 0.25, -0.25)
        )
        clamped = np.isin(own, ["fixed", "guided"])
        held = np.vstack([w[np.isin(own, ["pinned", "fixed"])], (after - before)[clamped]])
        stands = np.linalg.matrix_rank(held) == len(knots) and not set(x[clamped]) & set(hinges)
        cut = replace(beam, supports=own, hinges=tuple(map(float, hinges)))
        assert bool(supports.stop_all_motion(cut)) == stands, cut
        seen.add(bool(stands))
    assert seen == {True, False}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (edit(GERBER, '["4 m"]', '["4 m", "6 m"]'), "beam.hinges.*mechanism.*allow 1"),
        (edit(GERBER, '["4 m"]', '["8 m"]'), r"hinges\[1\].*between the beam's ends"),
        (edit(GERBER, "[beam]", '[beam]\nends = "held"'), "beam.hinges.*held ends"),
        (edit(GERBER, '"uniform"', '"axial"', "kN/m", "kN"), "beam.hinges.*axial load"),
        (edit(GERBER, "[beam]", '[beam]\nmethod = "fourier"'), "with hinges"),
        (GERBER + 'P = { quantity = "buckling_load" }', "outputs.P.*hinge"),
        (GERBER + 'EI = { quantity = "EI_gamma" }', "outputs.EI.*hinges"),
        (edit(BEDDED, '"uniform"', '"axial"', "kN/m", "kN"), "beam.foundation.*axial load"),
        (edit(BEDDED, "[beam]", '[beam]\nmethod = "closed-form"'), "with a foundation"),
        (edit(BEDDED, '"8 MPa"', '"-8 MPa"'), "beam.foundation.*zero or more"),
    ],
    ids=lambda x: x if len(x) < 60 else "",
)
def test_what_makes_no_sense_is_refused(write, text, message):
    with pytest.raises(StudyError, match=message):
        slipsweep.load(write(text))


@pytest.mark.parametrize("text", [GERBER, BEDDED], ids=["hinge", "foundation"])
def test_the_default_outputs_have_no_buckling_load(write, text):
    assert "buckling_load" not in slipsweep.load(write(text.partition("[outputs]")[0])).outputs
