"""`when` on layers, interfaces and loads, against the same beams written out one by one."""

import json

import numpy as np
import pytest

import slipsweep
from slipsweep import StudyError, StudyWarning
from slipsweep.engine.plan import Plan
from slipsweep.engine.solving import wide
from support import BEAM, command, edit

SCREED = """
[parameters]
span = ["4 m", "5 m"]
screed = [0, 1]
gap = "2 mm"

[beam]
spans = ["= span"]

[[layers]]
when = "= screed"
name = "screed"
width = "300 mm"
depth = "40 mm"
E = "20 GPa"

[[layers]]
width = "300 mm"
depth = "50 mm"
material = "C24"

[[layers]]
name = "joist"
width = "50 mm"
depth = "150 mm"
material = "C30"

[[interfaces]]
when = "= screed"
k = "5 MPa"

[[interfaces]]
k = "50 MPa"
gap = "= gap"

[[loads]]
when = "= screed"
name = "wet"
type = "uniform"
value = "0.3 kN/m"

[[loads]]
name = "live"
type = "uniform"
value = "1 kN/m"

[cases.all]
loads = { wet = 1.35, live = 1.5 }

[cases.wet]
loads = { wet = 1 }
pattern = ["wet"]
carried_by = ["screed", "layer2", "joist"]

[outputs]
w = { quantity = "deflection", at = "2 m", case = "all" }
upper = { quantity = "slip", at = 0, interface = 1, when = "= screed" }
lower = { quantity = "slip", at = 0, interface = 2 }
N = { quantity = "axial_force", at = "2 m", layer = "layer2" }
"""
WET = 'w_wet = { quantity = "deflection", at = "2 m", case = "wet" }\n'


def apart():
    """The two layups as ordinary studies."""
    with_it = SCREED.replace('when = "= screed"\n', "").replace(', when = "= screed"', "")
    blocks = [x for x in SCREED.split("\n\n") if '\nwhen = "' not in x and "cases.wet" not in x]
    lacking = ("wet = 1.35, ", "", "upper = {", "# {", "face = 2", "face = 1", "layer2", "layer1")
    without = edit("\n\n".join(blocks), *lacking)
    return [edit(text, "[0, 1]", str(i)) for i, text in enumerate((without, with_it))]


def test_each_layup_gives_what_it_would_alone(rows):
    table = rows(SCREED)
    assert set(table.status) == {"ok"} and list(table.upper.isna()) == [True, False] * 2
    for i, alone in enumerate(map(rows, apart())):
        names = list(alone.columns[1:-1])
        np.testing.assert_allclose(table[table.screed == i][names], alone[names], rtol=1e-12)


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        (', when = "= screed" }', " }", r"outputs\.upper\.interface: interfaces\[1\] is absent"),
        ('layer = "layer2"', 'layer = "screed"', r'outputs\.N\.layer: "screed" is absent'),
        ('when = "= screed"\nk', "k", r"interfaces: 2 layer\(s\) need 1, not 2"),
        ('"150 mm"', '"-1 mm"', r"layers\[3\]\.depth: "),
        ('"slip", at = 0, interface = 2', '"connector_force", at = 0', r"interfaces\[2\] has no"),
        (
            'type = "uniform"\nvalue = "1 kN/m"',
            'type = "strain"\nvalue = 1e-4\nlayer = "screed"',
            r'loads\[2\]\.layer: "screed" is absent',
        ),
        (
            ', "layer2", "joist"]\n\n[outputs]\n',
            f"]\n[outputs]\n{WET}",
            r"outputs\.w_wet\.case: a layer that",
        ),
    ],
)
def test_an_error_names_the_layup_and_the_field_as_written(old, new, said, write):
    with pytest.raises(StudyError, match=rf"{said}.* the layup with screed = 0\.$"):
        slipsweep.load(write(edit(SCREED, old, new)))


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ('E = "20 GPa"', 'E = "20 mm"', r"layers\[1\]\.E"),
        ('k = "5 MPa"', 'kk = "5 MPa"', r"interfaces\[1\]\.kk"),
        ("interface = 1", "interface = 3", r"outputs\.upper\.interface: the file has 2"),
        ("wet = 1.35", "wte = 1.35", r"cases\.all\.loads"),
        ("[cases.all]", "[cases.all]\nset = { screed = 1 }", r"cases\.all\.set: layers\[1\]\.when"),
    ],
)
def test_what_no_row_has_is_still_read(old, new, said, write):
    with pytest.raises(StudyError, match=said):
        slipsweep.load(write(edit(SCREED, "[0, 1]", "0", old, new)))


def test_a_warning_is_given_once_and_as_written(write):
    with pytest.warns(StudyWarning) as caught:
        slipsweep.load(write(edit(SCREED, '"150 mm"', '"150 m"', 'GPa"', 'GPa"\ncreep = 1')))
    assert [str(x.message).count("layers[3].depth") for x in caught] == [1]


def test_a_reason_counts_as_the_file_does(write):
    study = write(edit(SCREED, '"2 mm"', '"= 4.5 [m] - span"', '"= gap"', '"= gap / 100"'))
    assert slipsweep.solve(study, 2).reason.startswith("interfaces[2].gap is -0.005 m")


def test_float32_is_refused_for_a_layup_that_cannot_hold_it(write):
    text = SCREED[: SCREED.index("[cases.all]")]
    with pytest.raises(StudyError, match=r"more than two layers.* screed = 1"):
        slipsweep.evaluate(write(text), precision="float32")


@pytest.mark.slow
def test_a_case_does_without_what_is_absent(rows):
    table = rows(SCREED + WET)
    np.testing.assert_allclose(table.w_wet, table.screed * table.w * 0.3 / 1.905, rtol=1e-9)


@pytest.mark.slow
def test_the_default_outputs_follow_the_layup(rows):
    table, alone = (rows(x[: x.index("[cases.all]")]) for x in (SCREED, apart()[0]))
    assert list(table.slip1_max.isna()) == [True, False] * 2
    ours = table[::2][["slip2_max", "stress_top_max", "deflection_max"]]
    np.testing.assert_allclose(ours, alone[["slip_max", "stress_top_max", "deflection_max"]])


@pytest.mark.slow
def test_the_commands(write, tmp_path):
    study, out = write(SCREED), tmp_path / "out"
    done = command("solve", study, "--json", "--plot", tmp_path / "beam.png", "--case", "all")
    assert json.loads(done.stdout)["upper"] is None and (tmp_path / "beam.png").exists()
    shown = [x for x in slipsweep.solve(study).diagrams.columns if x.startswith("axial_force")]
    assert not any("screed" in x for x in shown)
    slipsweep.run(study, out)
    done = command("export", out, "-o", tmp_path / "t.csv", "--pivot", "span,screed,upper")
    assert (tmp_path / "t.csv").read_text().splitlines()[1].startswith("4,,")
    done = command("report", out, "-o", tmp_path / "r.html", "--min", "w", "--max", "span")
    assert done.returncode == 0, done.stderr


HEAVY = edit(BEAM, 'value = "1 kN/m"', 'value = "= q"') + (
    '[[loads]]\nwhen = "= more"\ntype = "uniform"\nvalue = "= q"\n'
    '[parameters]\nq = { from = "1 kN/m", to = "2 kN/m", steps = 30000 }\nmore = [0, 1]\n'
)


@pytest.mark.slow
@pytest.mark.parametrize("how", ["float64", "float32", "wide"])
def test_a_long_sweep_with_a_load_in_every_other_row(how, write, monkeypatch):
    if how == "wide":
        monkeypatch.setattr(wide, "is_wide", lambda *_: True)
        monkeypatch.setattr(Plan, "call_rows", lambda *_: 7000)
    table = slipsweep.evaluate(write(HEAVY), precision=how.replace("wide", "float64"))
    unit = slipsweep.solve(write(BEAM)).values["w"] / 1e3
    tolerance = 1e-4 if how == "float32" else 1e-10
    np.testing.assert_allclose(table.w, unit * table.q * (1 + table.more), rtol=tolerance)
    assert list(table.row) == list(range(60_000))
