"""Sums that do not add, and values that a case would drop, are refused. The rest are right."""

import pickle

import pytest

import slipsweep
from slipsweep import StudyError, StudyWarning
from slipsweep.study import from_file
from support import FAULTS, edit

STUDS, PUSHED, DERIVED = (
    (FAULTS / f"{name}.toml").read_text()
    for name in ("sum-of-yielding-studs", "sum-with-axial-load", "derived-in-set-case")
)
STUDS, DERIVED = edit(STUDS, "creep = 2", ""), edit(DERIVED, "dw_dK", "by_K")
ALIKE = edit(PUSHED, "{ q = 1 }", "{ q = 0.25, P = 1 }", "{ P = 1 }", "{ q = 0.75, P = 1 }")
HELD = edit(PUSHED, "[beam]", '[beam]\nends = "held"', '"axial"', '"point"\nat = 1')
MOVED = edit(
    ALIKE,
    "[beam]",
    "[parameters]\nN = 2e5\n[beam]",
    '"220 kN"',
    '"= N"',
    "[cases.P]",
    "[cases.P]\nset = { N = 1e5 }",
)
WET = edit(STUDS, "[cases.g]", '[cases.g]\ncarried_by = ["girder"]')
SLAB_ALONE = edit(
    STUDS, "[beam]", '[beam]\nends = "held"', "[cases.g]", '[cases.g]\ncarried_by = ["slab"]'
)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            STUDS,
            r'cases.sum.sum: "g" and "q" both load the nonlinear connectors of interfaces\[1\]',
        ),
        (edit(WET, '["g", "q"]', '["g", "q", "more"]\n[cases.more]\nsum = ["q"]'), "both load"),
        (PUSHED, 'cases.sum.sum: "q" and "P" have different axial loads'),
        (edit(ALIKE, "0.75, P = 1", "0.75, P = 1.5"), "different axial loads"),
        (MOVED, "different axial loads"),
        (HELD, "do not add up on a beam with held ends"),
        (SLAB_ALONE, "cases.g.carried_by: held ends hold the bottom layer"),
        (DERIVED, 'outputs.dw_dk.wrt: the case "uls" derives k anew, since it sets K'),
    ],
    ids=range(8),
)
def test_it_is_refused(write, text, message):
    with pytest.raises(StudyError, match=f"study.toml: .*{message}"):
        slipsweep.load(write(text))


def test_the_same_axial_load_counts_once(rows):
    text = edit(ALIKE, '"220 kN"', '"120 kN"\nlayer = "layer1"\neccentricity = "-20 mm"')
    for name, case in (("s_sum", ', case = "sum"'), ("s_true", "")):
        text += f'{name} = {{ quantity = "stress", at = "max", face = "top"{case} }}\n'
    found = rows(text).iloc[0]
    assert [found.w_sum, found.s_sum] == pytest.approx([found.w_true, found.s_true], rel=1e-9)


@pytest.mark.slow
def test_a_nonlinear_stage_adds_to_one_that_the_joint_did_not_carry(rows):
    sags = (f'{x} = {{ quantity = "deflection", at = 5, case = "{x}" }}' for x in ("g", "q", "sum"))
    found = rows(WET.partition("[outputs]")[0] + "\n".join(["[outputs]", *sags])).iloc[0]
    assert found.g == pytest.approx(5 * 25e3 * 10**4 / (384 * 210e9 * 231.3e-6), rel=1e-3)
    assert found["sum"] == pytest.approx(found.g + found.q, rel=1e-12)


def test_a_function_refuses_what_a_case_would_drop_and_can_be_pickled(write):
    study = write(edit(DERIVED, "dw_dk =", "# dw_dk =", "by_K =", "# by_K ="))
    function = pickle.loads(pickle.dumps(slipsweep.function(study)))
    with pytest.raises(StudyError, match='parameters.k: the case "uls" derives k anew'):
        function(k=1e8)
    assert function(K=2e7)["w"] == pytest.approx(4.086e-3, abs=5e-7)


def test_a_set_that_nothing_follows_is_named(write):
    with pytest.warns(StudyWarning, match="cases.uls.set: K has no effect"):
        slipsweep.load(write(DERIVED), set={"k": "100 MPa"})


def test_results_that_hold_an_untrue_sum_still_open(write, tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(from_file, "require_true", lambda _: None)
        slipsweep.run(write(PUSHED), tmp_path / "old")
    with pytest.warns(StudyWarning, match="may hold wrong numbers. cases.sum.sum"):
        assert len(slipsweep.read(tmp_path / "old", filter="w_true > 0")) == 1
