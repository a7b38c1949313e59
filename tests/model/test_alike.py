"""Cases, outputs and limits that go round a loop give what they give one by one."""

import numpy as np
import pytest

import growth
import slipsweep
from slipsweep.engine.plan import Plan
from slipsweep.engine.solving.solver import Solver
from slipsweep.model import asked, row
from slipsweep.model.row import compute
from support import edit

pytestmark = pytest.mark.usefixtures("x64")
FEW_ROWS = ("steps = 50", "steps = 2"), ("steps = 100", "steps = 2")


def apart(monkeypatch, function):
    with monkeypatch.context() as patch:
        patch.setattr(asked, "FEWEST_CASES", 1000)
        patch.setattr(asked, "FEWEST_OUTPUTS", 1000)
        patch.setattr(row, "MOST_APART", 1000)
        return function()


def study_of(write, text):
    for old, new in FEW_ROWS:
        text = edit(text, old, new)
    return slipsweep.load(write(text))


def sums_and_settings():
    """Cases that lack a load or set a parameter that their factors read, and sums of them."""
    text = growth.cases(1).partition("[cases")[0].replace("[beam]", "g = 1.0\n[beam]")
    outputs = "[outputs]\n"
    for i in range(6):
        live = f", live = {i}" * (i % 2)
        text += f'[cases.a{i}]\nloads = {{ dead = "= g * {i + 1}"{live} }}\ncreep = {i}\n'
        text += f'set = {{ g = {2 + i}, K = "= K / {i + 1}" }}\n'
        text += f'[cases.b{i}]\nloads = {{ live = {i} }}\n[cases.s{i}]\nsum = ["a{i}", "b{i}"]\n'
        outputs += f'w{i} = {{ quantity = "deflection", at = "= L / {i + 2}", case = "s{i}" }}\n'
        outputs += f'f{i} = {{ quantity = "shear_flow", at = 0, case = "a{i}" }}\n'
    return text + outputs


def depths_beside_other_outputs():
    """The loops share a position and a search with outputs that stay outside them."""
    text = growth.outputs(1).partition("[outputs]")[0] + "[outputs]\n"
    for i in range(8):
        for name, at in (("end", "0"), ("most", '"max"')):
            place = f'at = {at}, depth = "{30 * i + 5} mm"'
            text += f'{name}{i} = {{ quantity = "shear_stress", {place} }}\n'
    return text + 'w = { quantity = "deflection", at = "max" }\ns = { quantity = "slip", at = 0 }\n'


@pytest.mark.parametrize(
    "text",
    [sums_and_settings(), growth.outputs(60), depths_beside_other_outputs()],
    ids=["cases", "outputs", "depths"],
)
def test_a_loop_gives_what_its_members_give(text, write, monkeypatch):
    study = study_of(write, text)
    frame = slipsweep.evaluate(study)
    alone = apart(monkeypatch, lambda: compute(study, dict(frame.iloc[3][["L", "K"]])).values)
    assert list(frame.status) == ["ok"] * 4
    for name in study.outputs:
        assert frame[name][3] == pytest.approx(float(alone[name]), rel=1e-11, abs=0), name


@pytest.mark.slow
def test_the_case_that_fails_in_a_loop_is_named(write):
    text = growth.cases(6).replace("creep = 0.500", 'creep = "= 1 - L / L_most"')
    study = study_of(write, text.replace("[beam]", 'L_most = "5 m"\n[beam]'))
    assert list(slipsweep.evaluate(study).status) == ["ok", "ok", "invalid", "invalid"]
    assert slipsweep.solve(study, 3).reason.startswith('in the case "c3", cases.c3.creep is -')


def test_one_position_off_the_beam_among_many_makes_the_row_invalid(write):
    text = edit(growth.outputs(200), '"= L * 0.502500"', '"= L * far"')
    text = edit(text, "[beam]", 'reach = "8 m"\nfar = "= L / reach"\n[beam]')
    frame = slipsweep.evaluate(study_of(write, text))
    assert list(frame.status) == ["ok", "ok", "invalid", "invalid"]
    assert list(frame.filter(regex=r"^o\d").isna().sum(axis=1)) == [0, 0, 200, 200]


def test_a_long_sweep_of_very_many_columns_has_the_rows_of_a_short_one(write):
    study = study_of(write, growth.outputs(60))
    (short,), (long,) = (Solver(Plan(study), tuned=x).chunks(range(4)) for x in (False, True))
    assert short.values.keys() == long.values.keys()
    for name, column in short.values.items():
        assert np.allclose(long.values[name], column, rtol=1e-11, atol=0), name
