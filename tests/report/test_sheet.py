"""The calculation sheet of one row."""

import math
import random
import re
import warnings
from html.parser import HTMLParser

import numpy as np
import pytest

import slipsweep
from slipsweep import StudyError, StudyWarning
from slipsweep.cli.solving import solve
from slipsweep.engine.compiling import code
from slipsweep.engine.solving.single import fields_of_row, solve_row
from slipsweep.formulas.arithmetic import evaluate
from slipsweep.formulas.dimensions import PURE
from slipsweep.formulas.parsing import Name, Number, call, parse_value
from slipsweep.report.calculation.cases import fields_of_case
from slipsweep.report.calculation.gamma import show_gamma
from slipsweep.report.calculation.method import show_method
from slipsweep.report.calculation.verdict import verdict_of
from slipsweep.report.calculation.whole import calculation_sheet
from slipsweep.report.calculation.worked import WorkedRow, figure
from slipsweep.report.page import markup
from support import BEAM, CONFIGS, SECTION, edit

NOTE = "</td><script>$\\frac{ & 日本語"
PLAIN = f"""
# </pre></style><script>
[parameters]
L = ["6 m", "9 m", "6.0001 m", "-1 m"]
k = 0.8
timber = {{ catalogue = "materials", choose = "C24" }}
"א" = {{ solve = ["1 mm", "1 m"], zero = "= א - L / 20" }}
[outputs]
both = "= max(w, 0.002)"
w = {{ formula = "= sqrt(L * 6 [m]) / 300", unit = "mm" }}
strong = "= k * timber.f_m / 1.3"
leads = "= governs == 'sag'"
[checks]
sag = {{ value = "= w", at_most = "20 mm", note = '{NOTE}' }}
deep = {{ value = "= א", at_least = "100 mm" }}
"""
FLOOR = f"""
[parameters]
K = "10 kN/mm"
[beam]
spans = ["4 m"]
{edit(SECTION, '"12 GPa"', '"12 GPa"' + chr(10) + "creep = 2", '"slab"', '"<b>$slab_{"')}
[[interfaces]]
stiffness = "= K"
spacing = "200 mm"
[[loads]]
name = "dead"
type = "self_weight"
[[loads]]
name = "live"
type = "uniform"
value = "1 kN/m"
[cases.wet]
loads = {{ dead = 1 }}
carried_by = ["joist"]
[cases.late]
loads = {{ live = 1.5 }}
creep = 1
set = {{ K = "= K / 2" }}
[cases.both]
sum = ["wet", "late"]
[outputs]
w = {{ quantity = "deflection", at = "2 m", case = "both", unit = "mm" }}
"""


class Sheet(HTMLParser):
    def __init__(self, page):
        super().__init__()
        self.tags, self.pictures, self.pieces = set(), {}, [""]
        self.feed(page)
        self.lines = [" ".join(x.split()) for x in self.pieces if x.strip()]
        self.text = "|".join(self.lines)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.pieces += [""] * (tag != "bdi")
        found = dict(attributes)
        assert "href" not in found and found.get("src", "data:").startswith("data:")
        if tag == "img":
            self.pictures.setdefault(found["alt"], []).append(found["src"].partition(",")[2])

    def handle_data(self, data):
        self.pieces[-1] += data


def written(text, folder):
    (folder / "study.toml").write_text(text, "utf-8")
    return folder / "study.toml"


def sheet_of(text, folder, **options):
    with warnings.catch_warnings(action="ignore", category=StudyWarning):
        solve(written(text, folder), sheet=folder / "sheet.html", **options)
    return Sheet((folder / "sheet.html").read_text("utf-8"))


def test_formulas_have_their_numbers_and_names_stay_text(tmp_path):
    sheet = sheet_of(PLAIN, tmp_path, row=0)
    assert "script" not in sheet.tags and NOTE in sheet.lines
    w = sheet.lines.index("w = sqrt(L × 6 m) / 300 = sqrt(6 m × 6 m) / 300 = 20 mm")
    # Its bare number is in metres, and it comes after the w that it uses.
    assert sheet.lines[w + 1].startswith("both = max(w, 0.002) = max(0.02 m, 0.002) = ")
    assert "strong = k × timber.f_m / 1.3 = 0.8 × 24 MPa / 1.3 = 14.769 MPa" in sheet.lines
    assert "leads = governs == 'sag' = 1" in sheet.lines
    assert "|timber|C24|f_m = 24 MPa|the bundled materials|" in sheet.text
    assert "EN 338:2016" in sheet.text and f"slipsweep {slipsweep.__version__}" in sheet.text
    assert "|א|300 mm|SOLVED, between 1 mm and 1000 mm, so that א − L / 20 = 0|" in sheet.text
    assert "|deep|300 mm|at least 100 mm|0.333|met|" in sheet.text
    # It is there though the terminal's warnings are off.
    assert "|Warning: outputs.both: 0.002 has no unit" in sheet.text
    assert sheet.pieces[-1].strip() == PLAIN.strip()


@pytest.mark.parametrize(
    ("row", "more", "word", "text"),
    [
        (0, "", "PASSES", "sag governs, at 1.000"),
        (1, "", "FAILS", f"sag governs, at {math.sqrt(1.5):.3f}"),
        (2, "", "FAILS", "sag governs, at 1.00001"),
        (3, "", "NO RESULT", "The row is "),
        (0, '[filter]\nkeep = "= L > 7 [m]"', "REJECTED", "filter rejects"),
    ],
)
def test_the_verdict(row, more, word, text, tmp_path):
    sheet = sheet_of(PLAIN + more, tmp_path, row=row)
    assert text in sheet.lines[sheet.lines.index(word) + 1]
    assert ("PASS" in sheet.text) == (word == "PASSES")
    assert word != "NO RESULT" or "met" not in sheet.lines


def test_nulls_in_an_ok_row_are_no_pass(tmp_path):
    with pytest.warns(StudyWarning):
        study = slipsweep.load(written(PLAIN, tmp_path))
    found = solve_row(study, 0) | {"w": None, "sag": None}
    sheet = Sheet(calculation_sheet(study, found, None, []))
    assert "|sag|no value|at most 20 mm|no value|not made|" in sheet.text
    assert "Not made, for want of a value in this row: sag." in sheet.text
    assert verdict_of(WorkedRow(study, found | {"deep": None}), None).word == "NOT CHECKED"


def test_bad_options_are_refused_before_solving(tmp_path):
    study, mine = written(FLOOR, tmp_path), tmp_path / "mine.html"
    mine.write_text("mine")
    for options, cause in [
        ({"sheet": mine}, "--overwrite"),
        ({"sheet": tmp_path / "a.pdf"}, "--sheet sheet.html"),
        ({"overwrite": True}, "is for --sheet"),
        ({"sheet": tmp_path / "a.html", "case": "wet"}, "a sheet has every case"),
    ]:
        with pytest.raises(StudyError, match=cause):
            solve(study, **options)
    assert mine.read_text() == "mine"
    solve(written('[outputs]\ny = "= 1"', tmp_path), sheet=mine, overwrite=True)
    assert "NOT CHECKED" in mine.read_text("utf-8")


def test_a_formula_reads_back_as_what_was_worked_out():
    given = {"a": -1.5, "b": 0.25, "c": 3}
    study = slipsweep.load({"parameters": given, "outputs": {"y": "= a"}})
    row, draw = WorkedRow(study, {"status": "ok"}), random.Random(0)

    def tree(depth):
        if not depth:
            return draw.choice([*map(Name, given), Number(2.0), Number(1e-5)])
        name = draw.choice("+ - - * / / ** negate negate not and or < >= max".split())
        count = 1 if name in ("negate", "not") else 2
        return call(name, *(tree(draw.randrange(depth)) for _ in range(count)))

    signs = str.maketrans({"×": "*", "≥": ">="})
    for expression in (tree(4) for _ in range(500)):
        assert parse_value(f"= {row.formula(expression)}".translate(signs)) == expression
        filled = parse_value(f"= {row.with_numbers(expression, PURE)}".translate(signs))
        np.testing.assert_equal(evaluate(filled, {}), row.of(expression))


def test_figures():
    values = [9.80665, 2 / 3, -123456.789, 1.5e9, 2.5e-7, -0.0, math.nan]
    expected = ["9.80665", "0.66667", "−123460", "1.5e9", "2.5e-7", "0", "no value"]
    assert list(map(figure, values)) == expected


def test_a_name_cannot_leave_the_style():
    assert re.fullmatch(r'"[\w \\]*"', markup.in_style('</style>"\n\\ x'))


def by_hand(E_slab, k, length):
    """EN 1995-1-1, B.1 to B.6."""
    EA = E_slab * 0.3 * 0.05, 8e9 * 0.05 * 0.15
    gamma = 1 / (1 + math.pi**2 * EA[0] / (k * length**2))
    a2 = gamma * EA[0] * (0.05 + 0.15) / (2 * (gamma * EA[0] + EA[1]))
    own = E_slab * 0.3 * 0.05**3 / 12 + 8e9 * 0.05 * 0.15**3 / 12
    return own + gamma * EA[0] * (0.1 - a2) ** 2 + EA[1] * a2**2


def compared(sheet):
    at = sheet.lines.index("ratio")
    return [float(x.split()[0]) for x in sheet.lines[at + 2 : at + 4]]


@pytest.mark.slow
def test_each_case_is_drawn_and_the_gamma_method_stands_beside(tmp_path):
    sheet = sheet_of(FLOOR, tmp_path)
    counts = {name: len(x) for name, x in sheet.pictures.items()}
    assert counts == {"The section": 1, "The beam": 3, "Diagrams": 3, "Stresses": 3}
    assert "b" not in sheet.tags and "layer 1, <b>$slab_{" in sheet.lines
    assert "live × 1.5; creep: 1; set: K = K / 2 = (10 kN/mm) / 2 = 5 kN/mm" in sheet.lines
    weight = 9.80665 * (2400 * 0.3 * 0.05 + 500 * 0.05 * 0.15)
    wet, late = weight / (8e9 * 0.05 * 0.15**3 / 12), 1500 / by_hand(4e9, 25e6, 4)
    ours, gamma = compared(sheet)
    assert gamma == pytest.approx(1e3 * 5 * 4**4 / 384 * (wet + late), rel=1e-4)
    assert ours == pytest.approx(1e3 * slipsweep.solve(tmp_path / "study.toml").values["w"], 1e-4)
    assert f"deflection 0 to {ours:.3g} mm;" in sheet.text and ours != gamma
    assert "moment 0 to 3 kN*m; shear −3 to 3 kN." in sheet.text


@pytest.mark.parametrize(
    ("edits", "method", "why"),
    [
        (('["4 m"]', '["4 m"]\nsupports = ["fixed", "fixed"]'), "solved exactly", "pinned spans"),
        (('["4 m"]', '["4 m"]\nends = "held"'), "since the beam has held ends", "held ends"),
        (
            ('"uniform"', '"strain"\nlayer = "slab"', '"1 kN/m"', "-3e-4"),
            "solved exactly",
            "a free strain",
        ),
        (
            ('["4 m"]', '["4 m"]\nelements = 3\nsupports = ["pinned", { settlement = "1 mm" }]'),
            "The study sets their number",
            "give or settle",
        ),
    ],
)
def test_the_method_is_the_beams_own(edits, method, why, tmp_path):
    study = slipsweep.load(written(edit(BEAM, *edits), tmp_path))
    text = "".join(show_method(study))
    assert method in text and ("first order" in text) == ("held" not in why)
    (note,) = show_gamma(WorkedRow(study, {"w": 0.01, "status": "ok"}), None)
    assert "Not given for w" in note and why in note


def test_cases_that_differ_in_numbers_share_their_code(tmp_path, monkeypatch):
    more = "[cases.a]\nloads = { live = 2 }\n[cases.b]\nloads = { live = 1, dead = 3 }\n[outputs]"
    study = slipsweep.load(written(edit(FLOOR, "[outputs]", more), tmp_path))
    expected = fields_of_row(study, {}, None, "b")
    first = fields_of_case(study, {}, None, "a")
    monkeypatch.setattr(code, "_load_or_make", None)
    found = fields_of_case(study, {}, None, "b")
    for (_, ours), (_, theirs) in zip(found.diagrams, expected.diagrams, strict=True):
        np.testing.assert_allclose(ours[0].values, theirs[0].values, rtol=1e-9, atol=1e-8)
    assert dict(first.diagrams)["moment"][0].values.max() == pytest.approx(2000 * 4**2 / 8)


@pytest.mark.slow
def test_a_case_that_no_output_uses_is_not_drawn_if_it_is_impossible(tmp_path):
    text = edit(
        FLOOR, '"10 kN/mm"', '["10 kN/mm", "9 kN/mm"]', "K / 2", "-K", '= "both"', '= "wet"'
    )
    sheet = sheet_of(text, tmp_path, row=0)
    assert len(sheet.pictures["Diagrams"]) == 1
    assert 'Warning: the case "late" has no valid solution' in sheet.text


@pytest.mark.slow
def test_the_gamma_method_under_a_pattern(tmp_path):
    text = edit(BEAM, '["4 m"]', '["4 m", "4 m"]', '"uniform"', '"uniform"\nname = "q"')
    text = edit(text, '"2 m" }', '"2 m", case = "c" }\n[cases.c]\npattern = ["q"]')
    # Only the first span is loaded.
    expected = 7 * 1000 * 4**4 / (768 * by_hand(12e9, 50e6, 0.8 * 4))
    assert compared(sheet_of(text, tmp_path))[1] == pytest.approx(1e3 * expected, rel=1e-4)


@pytest.mark.slow
def test_curves_and_modes_on_a_sheet_and_in_a_failed_row(tmp_path):
    text = '[parameters]\nL = ["4 m", "-4 m"]\n[curves]\nx = { from = 0, to = "= L", steps = 5 }\n'
    text += edit(BEAM, '["4 m"]', '["= L"]', '"2 m" }', '"= x" }')
    text += 'm = { quantity = "modal_mass" }\nmost = "= highest(w, x) / L"'
    sheet = sheet_of(text, tmp_path, row=0)
    assert {"Curves", "Mode shapes", "Diagrams"} <= sheet.pictures.keys()
    assert "most = highest(w, x) / L = highest(w, x) / 4 m = " in sheet.text
    expected = 5 * 1000 * 4**4 / (384 * by_hand(12e9, 50e6, 4))
    assert compared(sheet)[1] == pytest.approx(1e3 * expected, rel=1e-4)
    failed = sheet_of(text, tmp_path, row=1)
    assert "NO RESULT" in failed.lines and not failed.pictures


@pytest.mark.slow
def test_a_curved_beam(tmp_path):
    sheet = sheet_of((CONFIGS / "hook.toml").read_text("utf-8"), tmp_path)
    assert "toward the centre" in sheet.text and "gamma" not in sheet.text
    assert "Diagrams" in sheet.pictures


@pytest.mark.slow
def test_an_optimum_is_marked_and_drawn(tmp_path):
    text = '[parameters]\nh = { optimize = ["100 mm", "300 mm"], step = "20 mm" }\n'
    text += 'most = ["3 mm", "0.01 mm"]\n' + edit(BEAM, '"150 mm"', '"= h"')
    text += '[checks]\nsag = { value = "= w", at_most = "= most" }\n'
    text += '[optimize]\nminimize = "= 2 * h"'
    sheet = sheet_of(text, tmp_path, row=0)
    h = round(1e3 * slipsweep.solve(tmp_path / "study.toml").values["h"])
    assert f"|h|{h} mm|OPTIMISED, between 100 mm and 300 mm, in steps of 20 mm|" in sheet.text
    assert f"least objective.|objective = 2 × h = 2 × {h} mm = {2 * h} mm|" in sheet.text
    ours, gamma = compared(sheet)
    assert "PASSES" in sheet.lines and gamma == pytest.approx(ours, rel=0.02)
    assert f"deflection 0 to {ours:.3g} mm;" in sheet.text
    assert "|NO RESULT|The row is infeasible" in sheet_of(text, tmp_path, row=1).text
