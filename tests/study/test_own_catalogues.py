"""Tables of sections and materials as they are published, and what folders make of them."""

import warnings

import numpy as np
import openpyxl
import pytest
from pytest import approx

import slipsweep
from slipsweep import StudyError, StudyWarning
from slipsweep.report.page.inputs import show_inputs
from support import CONFIGS, command

INCH = 0.0254
HALF = "EDI_Std_Nomenclature AISC_Manual_Label W A d ddet B b bf/2tf Ix tan(α)".split()
# Laid out as the AISC Shapes Database, with invented numbers.
SHAPES = [
    ["Type", *HALF[:2], "T_F", *HALF[2:], *HALF],
    ["W", "W9X20", "W9X20", "F", 20, 6, 9.1, "9  1/8", "–", "–", 5.5, 90, "–"]
    + ["W230X30", "W230X30", 30, 3870, 231, 232, "–", "–", 5.5, 37.5, "–"],
    ["W", "W9X30", "W9X30", "T", 30, 9, 9.5, "9 1/2", "–", "–", 4.5, 140, "–"]
    + ["W230X45", "W230X45", 45, 5810, 241, 241, "–", "–", 4.5, 58.3, "–"],
    ["HSS", "HSS4X2X.250", "HSS4X2X1/4", "–", 8, 2.4, "–", "–", 2, 1.3, "–", 4.5, 0.5]
    + ["HSS102X51X6", "HSS102X51X6", 12, 1550, "–", "–", 51, 33, "–", 1.87, 0.5],
]
GRADES = "Family,Label,E,rho\nI,A,12000,450\nI,B,9000,400\n"


def book(path, **sheets):
    made = openpyxl.Workbook()
    made.remove(made.active)
    for title, rows in sheets.items():
        sheet = made.create_sheet(title)
        for row in rows:
            sheet.append(row)
    made.save(path)
    return path


def entries(path, **keys):
    study = {"parameters": {"g": {"catalogue": path, **keys}}, "outputs": {"y": "= 1"}}
    return slipsweep.load(study).texts["g"]


@pytest.fixture
def shapes(tmp_path):
    readme = [["Shapes"], ["Variable", "Description"], ["AISC_Manual_Label", "The name"], ["v", 16]]
    return book(tmp_path / "shapes.xlsx", Readme=readme, Database=SHAPES)


def test_a_workbook_of_shapes(shapes):
    units = {"Ix": "IN^4", "ddet": "in", "B": "in", "b": "in"}
    with pytest.warns(StudyWarning, match="names = 3 .*or names = 15"):
        found = entries(shapes, names="AISC_Manual_Label", units=units)
    assert found.names == ("W9X20", "W9X30", "HSS4X2X1/4")
    assert found.require("Ix").values / INCH**4 == approx([90, 140, 4.5])
    assert found.require("ddet").values / INCH == approx([9.125, 9.5, np.nan], nan_ok=True)
    last = [found.require(key).values[2] for key in ("B", "b", "tan_α")]
    assert last == approx([2 * INCH, 1.3 * INCH, 0.5]) and found.require("bf_2tf").values[0] == 5.5
    with pytest.raises(StudyError, match='"F" is not a number'):
        found.require("T_F")
    metric = entries(shapes, names=15, sheet="Database", header=1, units={"Ix": "10^6 mm^4"})
    assert metric.names[0] == "W230X30" and metric.require("Ix").values[0] == approx(37.5e-6)
    with pytest.raises(StudyError, match='several columns .*"AISC_Manual_Label"'):
        entries(shapes)


def test_the_command(shapes):
    assert "--names" in command("catalogue", shapes).stderr
    assert "HSS4X2X1/4" in command("catalogue", shapes, "--names", 3, "--sheet", 2).stdout
    assert "--sheet: is for a table" in command("catalogue", "sections", "--sheet", 2).stderr


@pytest.mark.parametrize(
    "text, keys",
    [
        (GRADES, {}),
        ("Family,.,Label,E\nI,.,A,12000\nI,.,B,9000\n", {}),
        ("E,Label\n12000,A\n9000,B\n", {}),
        ("Maker,E,Label\nAcme,12000,A\nAcme,9000,B\n", {}),
        (",Label,E\n0,A,12000\n1,B,9000\n", {"choose": ["A", "B"]}),
        ("Code,Label,E [MPA]\nx,A,12000\ny,B,9000\n", {"names": "label"}),
        ("Label,E\nA,12000\n\nB,9000\n", {}),
        (GRADES + "L,C,1,1\nL,C,2,2\n", {"names": 2, "choose": ["A", "B"]}),
    ],
)
def test_names_in_any_column_and_units_in_the_study(write, text, keys):
    with warnings.catch_warnings(action="error"):
        found = entries(write(text, "a.csv"), units={"E": "MPa"}, **keys)
    assert found.names == ("A", "B") and list(found.require("E").values) == [12e9, 9e9]


def test_numbers_stay_names(write):
    path = write("d,K [kN/mm],Maker\n8,4,Acme\n10,6,Bolt\n", "a.csv")
    assert entries(path, choose="10").names == ("10",)
    with pytest.warns(StudyWarning, match='If "Maker" has them'):
        assert entries(path).names == ("8", "10")


@pytest.mark.parametrize(
    "below",
    [
        [[], [], [None, None, 35]],
        [[], ["area =", 20000], [], [None, "check", 3]],
        [[], ["Sizes are nominal"]],
        [[], ["load", "span", "use"], ["a", 1, 2]],
        [[], [7, None, 35]],
        [["Total", 220, 480]],
    ],
)
def test_scratch_cells_below_the_table(tmp_path, below):
    rows = [["name", "width [mm]", "depth [mm]"], ["G1", 100, 200], ["G2", 120, 280], *below]
    with pytest.warns(StudyWarning, match="below the table left out"):
        found = entries(book(tmp_path / "a.xlsx", Sizes=rows))
    assert found.names == ("G1", "G2") and list(found.require("depth").values) == [0.2, 0.28]


def test_a_named_row_that_stands_apart(write):
    with pytest.warns(StudyWarning, match="line 4 stands apart"):
        entries(write("name,a,b\nG1,1,2\n\ncheck,,35\n", "a.csv"))


@pytest.mark.parametrize(
    "keys, words",
    [
        ({"names": "Lable"}, 'g.names: .*Did you mean "Label"'),
        ({"names": 9}, "g.names: .*no column 9"),
        ({"names": "Family"}, 'both "I".*`names` beside'),
        ({"units": {"e": "MPa"}}, 'g.units.e: .*Did you mean "E"'),
        ({"units": {"E": "Zoll"}}, "g.units.E: .*not a unit"),
        ({"units": {"rho": "kg"}}, "g.units.rho: .*Remove it from `units`"),
        ({"unit": "MPa"}, 'Did you mean "units"'),
        ({"encoding": "no"}, "g.encoding: .*no encoding"),
    ],
)
def test_mistakes(write, keys, words):
    with pytest.raises(StudyError, match=words):
        entries(write(GRADES.replace("rho", "rho [kg/m3]"), "a.csv"), **keys)


def test_a_folder_resumes_and_names_what_changed(tmp_path, write):
    table, out = tmp_path / "a.csv", tmp_path / "out"
    text = GRADES.replace("Label", "等級")
    table.write_bytes(text.encode("cp932"))
    write("x [mm]\n1\n2\n", "x.csv")
    study = write(
        '[parameters]\nx = { column = "x" }\n'
        'g = { catalogue = "a.csv", names = "等級", units = { E = "MPA" }, encoding = "cp932" }\n'
        '[outputs]\nE = "= g.E"\n[data]\nfile = "x.csv"\n'
    )
    for source in (study, study):
        slipsweep.run(source, out)
    for old, new, words in [
        ("9000", "9500", 'g.E of "B" in a.csv was 9000 MPA and is 9500 MPA. Choose'),
        ("I,B", "I,C", 'g has gained "C"; parameters.g has lost "B"'),
        ("12000", "9000", 'for g.E of "A" in a.csv was 12000 MPA and is 9000 MPA. Choose'),
        ("I,B,9000,400\n", "", 'study: parameters.g has lost "B". Choose'),
    ]:
        table.write_bytes(text.replace(old, new).encode("cp932"))
        with pytest.raises(StudyError, match=words):
            slipsweep.run(study, out)
    write("x [mm]\n1\n3\n", "x.csv")
    with pytest.raises(StudyError, match="x on line 3 of x.csv was 2 mm and is 3 mm"):
        slipsweep.run(study, out)
    table.unlink()
    assert set(slipsweep.read(out).E) == {12e9, 9e9}


@pytest.mark.slow
def test_a_fitted_study_needs_no_table(tmp_path, write):
    table = write(GRADES, "a.csv")
    write("y [MPa]\n18000\n18001\n", "y.csv")
    study = write(
        '[parameters]\nn = { fit = [1, 5] }\n[parameters.g]\ncatalogue = "a.csv"\nnames = "Label"\n'
        'choose = "B"\n[parameters.g.units]\nE = "MPa"\n[outputs]\ny = "= n * g.E"\n'
        '[data]\nfile = "y.csv"\nencoding = "cp932"\n[measured]\ny = { column = "y" }\n'
    )
    out = tmp_path / "out"
    assert command("fit", study, "-o", out).returncode == 0
    table.unlink()
    assert slipsweep.evaluate(out / "fitted.toml").y[0] == approx(18000.5e6)
    assert command("report", out, "-o", tmp_path / "a.html").returncode == 0


def test_each_case_has_its_line_in_a_report():
    study = slipsweep.load(CONFIGS / "composite-floor.toml")
    (table,) = show_inputs(study)
    assert all(f"<td>cases</td><td>{name}</td>" in table for name in study.cases)
