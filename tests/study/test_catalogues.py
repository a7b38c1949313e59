"""Catalogue parameters, materials and sections, as a study reads and computes them."""

import numpy as np
import openpyxl
import pandas as pd
import pytest

import slipsweep
from slipsweep import StudyError, StudyWarning
from slipsweep.engine import plan
from slipsweep.study.lookup.catalogue import bundled
from slipsweep.study.lookup.shapes import plates_of
from slipsweep.study.meaning import meaning
from support import edit

SCREWS = "Screw,K [kN/mm],F [kN],Maker\nS 6,2.5,4,Acme\nS 8,4,,Acme\nS 10,6.5,9,Bolt & Co\n"
OWN = '[parameters]\ns = { catalogue = "screws.csv" }\n[outputs]\nK = "= s.K"\n'
STEEL = """
[parameters]
girder = { catalogue = "sections", choose = ["ipe300", "W12X26"] }
steel = { catalogue = "materials", choose = "S355" }
[beam]
spans = ["5 m"]
[[layers]]
material = "= steel"
section = "= girder"
[[loads]]
type = "uniform"
value = "10 kN/m"
[outputs]
w = { quantity = "deflection", at = "2.5 m" }
"""


def with_layer(keys, parameters=""):
    text = edit(STEEL, 'material = "= steel"\nsection = "= girder"', keys)
    return edit(text, "[beam]", f"{parameters}\n[beam]")


@pytest.mark.parametrize(
    ("choose", "names"),
    [
        ('["gl 24H", "C24"]', ["GL24h", "C24"]),
        ('"s2*"', ["S235", "S275"]),
        ('["C18", "C1?"]', ["C18", "C14", "C16"]),
    ],
)
def test_names_are_chosen_in_order_whatever_their_case_and_spaces(write, choose, names):
    text = f'[parameters]\nm = {{ catalogue = "materials", choose = {choose} }}\n'
    study = slipsweep.load(write(text + '[outputs]\nE = "= m.E"'))
    assert list(study.texts["m"].names) == names
    assert (study.columns, study.si_unit("E")) == (["row", "m", "E", "status"], "Pa")


def test_a_section_has_the_tables_values_and_no_shear_on_its_faces(rows):
    outputs = """
        EI = { quantity = "EI_none" }
        m = { quantity = "mass" }
        face = { quantity = "shear_stress", at = 0, depth = "= girder.depth" }
        web = { quantity = "shear_stress", at = 0 }
    """
    found = rows(edit(STEEL, '"5 m"]', '"5 m"]\ntheory = "timoshenko"') + outputs)
    assert (list(found.girder), list(found.steel)) == (["IPE 300", "W12x26"], ["S355"] * 2)
    table = bundled("sections").choose(found.girder).columns
    depth, web, area, inertia = (table[key].values for key in ("depth", "web", "area", "inertia"))
    E, G = (bundled("materials").choose(["S355"]).columns[key].values for key in "EG")
    np.testing.assert_allclose(found.EI, E * inertia, 1e-12)
    np.testing.assert_allclose(found.m, 7850 * area, 1e-12)
    sag = 5 * 1e4 * 5**4 / (384 * E * inertia) + 1e4 * 5**2 / (8 * G * depth * web)
    np.testing.assert_allclose(found.w, sag, 1e-9)
    # V S / (I t), with S half of an IPE 300's plastic modulus, 628.4 cm^3.
    assert found.web[0] == pytest.approx(25e3 * 314.2e-6 / (8356e-8 * 7.1e-3), 1e-3)
    assert np.all(abs(found.face) < 1e-9 * found.web)


def test_every_bundled_section_has_sensible_plates():
    table = bundled("sections")
    keys = "depth width web flange area inertia".split()
    for name, *sizes in zip(table.names, *(table.columns[key].values for key in keys), strict=True):
        b, t, wide, block, web, clear = plates_of(*sizes)
        widths, depths = np.array([b, wide, web, wide, b]), np.array([t, block, clear, block, t])
        arms = np.cumsum(depths) - depths / 2 - sizes[0] / 2
        areas = widths * depths
        found = [depths.sum(), areas.sum(), areas @ (arms**2 + depths**2 / 12), t]
        assert found == pytest.approx([sizes[0], *sizes[4:], sizes[3]], rel=1e-12, abs=0), name
        assert depths.min() > 0 and web <= wide <= b, name
        rounding = 0.04 if name.startswith("W") else 0
        assert [b, web] == pytest.approx(sizes[1:3], rel=rounding, abs=0), name


@pytest.mark.filterwarnings("ignore:.*is taken as")
def test_a_key_beside_a_name_wins(write):
    def layer(keys):
        found = meaning(slipsweep.load(write(with_layer(keys))))
        return {key[10:]: x for key, x in found.items() if key.startswith("layers")}

    found = layer('material = "c 24"\nsection = "IPE 300"\nE = 5.0\ninertia = 2.0')
    assert (found["material"], found["E"], found["inertia"]) == ("C24", "5.0", "2.0")
    numbers = [float(found[key]) for key in ("density", "depth", "area")]
    assert numbers == pytest.approx([420, 0.3, 5381e-6])
    assert not any("plates" in key for key in found)


@pytest.mark.parametrize(
    ("table", "beside", "inertia"),
    [
        ("width [mm],depth [mm]\nA,100,200\nB,60,100", "", [0.1 * 0.2**3 / 12, 0.06 * 0.1**3 / 12]),
        ("width [m],depth [m]\nA,12,2\nB,12,1", "area = 1", [8, 1]),
        ("width [m],depth [m]\nA,12,2\nB,24,1", "depth = 3", [27, 54]),
        ("Depth [m],Area [m2],Inertia [cm^4]\nA,1,1,5\nB,1,1,7", "", [5e-8, 7e-8]),
        ("depth [m],width [m],web [m],flange [m]\nA,4,3,1,1\nB,4,3,3,1", "", [16 - 4 / 3, 16]),
    ],
)
@pytest.mark.filterwarnings("ignore:.*is taken as")
def test_your_own_table_serves_as_a_section(write, rows, table, beside, inertia):
    write(f"name,{table}\n", "own.csv")
    text = edit(STEEL, '"sections", choose = ["ipe300", "W12X26"]', '"own.csv"')
    text = edit(text, 'material = "= steel"', f"E = 1\n{beside}").partition("w = ")[0]
    np.testing.assert_allclose(rows(text + 'I = { quantity = "EI_none" }').I, inertia, 1e-12)


@pytest.mark.parametrize("small", [True, False])
def test_a_missing_property_spoils_only_the_rows_that_need_it(write, rows, monkeypatch, small):
    monkeypatch.setattr(plan, "SMALL_ROWS", 100 * small)
    write(SCREWS, "screws.csv")
    found = rows(OWN + 'low = "= min(s.F / s.K, 1 [m]) > 0"')
    assert list(found.status) == ["ok", "invalid", "ok"]
    assert list(found.s) == ["S 6", "S 8", "S 10"] and np.isnan(found.low[1])
    assert list(rows(OWN + "F = '= where(\"s8\" != s, s.F, 1 [N])'").F) == [4e3, 1, 9e3]
    # The same study with another value must not meet the code of the first.
    write(SCREWS.replace("6.5,9", "6.5,7"), "screws.csv")
    assert list(rows(OWN + "F = '= where(\"s8\" != s, s.F, 1 [N])'").F) == [4e3, 1, 7e3]


def test_a_gap_in_a_property_that_nothing_needs_spoils_no_row(write, rows):
    write("name,E [GPa],density [kg/m^3]\nA,10,\nB,20,500\n", "own.csv")
    text = edit(STEEL, '"materials", choose = "S355"', '"own.csv"')
    assert set(rows(text).status) == {"ok"}
    assert list(rows(text + 'm = { quantity = "mass" }').status) == ["invalid", "ok"] * 2


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (
            '"ipe300"',
            '"IPE 310"',
            'girder.choose: "IPE 310" is not in sections. Nearest: "IPE 300"',
        ),
        ('"W12X26"', '"IPE 300"', "chosen twice"),
        ('"S355"', '"X*"', "steel.choose: .* is not in materials"),
        ('"S355"', "[]", "steel.choose: takes at least 1"),
        ('"S355"', '"S355", sheet = 1', "sheet is for a table of your own"),
        ('"materials"', '"material"', 'steel.catalogue: .*Did you mean "materials"'),
        ('"materials"', '"gone.csv"', "steel.catalogue: .*gone.csv: cannot be read"),
        ('catalogue = "materials", ', "", "steel.catalogue: is missing"),
        ('"= steel"', '"C25"', r'layers\[1\].material: .*Nearest: "C24"'),
        ('"= steel"', '"steel"', 'Write "= steel"'),
        ('"= steel"', '["C24"]', "needs a name in quotes"),
        ('"= steel"', '"= stele"', 'Did you mean "steel"'),
        ('"= steel"', '"= girder"', 'material: sections has no "E"'),
        ('"= girder"', '"= steel"', "section: materials gives no section"),
        ('"= girder"', '"= girder"\nwidth = 1', "and so does width"),
        ('"10 kN/m"', '"= steel.f_m"', r'loads\[1\].value: materials gives no f_m for "S355"'),
        ('"10 kN/m"', '"= steel.fy"', 'Did you mean "f_y"'),
        ('"10 kN/m"', '"= girder.mass"', "is a mass per length, not a force per length"),
        ('"10 kN/m"', '"= 2 * steel"', "steel is a name, not a number"),
        ('"10 kN/m"', '"= beam.E"', '"beam" is asked for "E", but is no catalogue'),
        ('"10 kN/m"', "\"= steel < 'S355'\"", "can only be compared"),
        ('"10 kN/m"', "\"= steel == 'S235'\"", 'not in the column steel. Nearest: "S355"'),
        ("[outputs]", '[cases.a]\nset = { steel = "S235" }\n[outputs]', "same in every case"),
        ("w = ", 'd = { quantity = "derivative", of = "w", wrt = "steel" }\nw = ', "no derivative"),
        ("w = ", 'd = { quantity = "derivative", of = "w", wrt = "steel.E" }\nw = ', "no deriv"),
        ("[outputs]", '[data]\nlabel = "x"\n[outputs]', "data.file: is missing"),
    ],
)
def test_mistakes(write, old, new, words):
    with pytest.raises(StudyError, match=f"study.toml: .*{words}"):
        slipsweep.load(write(edit(STEEL, old, new)))


@pytest.mark.parametrize(
    "text",
    [
        "Screws of 2024\nRevision;3\n\nScrew;K [kN/mm];F [kN]\nS 6;2,5;4\nS 8;4;\nS 10;6,5;9\n",
        "\tK\tprice\n\tN/mm\tEUR\nS 6\t2500\t1\nS 8\t4000\tn/a\nS 10\t6500\t2\n",
        "xlsx",
        "parquet",
    ],
)
def test_the_forms_of_a_table(write, text):
    path = write(SCREWS if text.isalpha() else text, "screws.csv")
    if text == "parquet":
        pd.read_csv(path).to_parquet(path)
    if text == "xlsx":
        book = openpyxl.Workbook()
        for line in SCREWS.splitlines():
            book.active.append([None, *line.split(",")])
        book.save(path)
    found = slipsweep.load(write(OWN)).texts["s"]
    assert found.names == ("S 6", "S 8", "S 10")
    assert list(found.columns["K"].values) == [2.5e6, 4e6, 6.5e6]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("S 8", "s6", 'lines 2 and 3 are both "s6"'),
        ("S 8", "", "line 3 has no name"),
        ("2.5", "n/a", 'line 2, column "K .kN/mm.": "n/a" is not a number'),
        ("kN/mm", "kN/Zoll", "is not a unit that can be read. Write one like"),
        ("F [kN]", "K [kN]", "several columns are called K"),
        ("4,,Acme", "4,Acme", "line 3.*beside `catalogue`"),
        (SCREWS, "only\nwords\n", "has no header with entries"),
    ],
)
def test_mistakes_in_a_table(write, old, new, words):
    write(edit(SCREWS, old, new), "screws.csv")
    with pytest.raises(StudyError, match=f"study.toml: .*screws.csv: .*{words}"):
        slipsweep.load(write(OWN))


def test_a_property_with_no_unit_is_warned_of(write):
    write("name,E\nA,11e9\nB,12e9\n", "own.csv")
    with pytest.warns(StudyWarning, match="steel.E has no unit"):
        slipsweep.load(write(edit(STEEL, '"materials", choose = "S355"', '"own.csv"')))
