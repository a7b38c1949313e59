"""The reader of data tables gives the right numbers, or says what to change."""

import datetime
import zipfile

import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from slipsweep.errors import StudyError, StudyWarning
from slipsweep.formulas.units import parse_unit
from slipsweep.tables import Layout, Wanted, read_readings, records
from support import ROOT

REAL = ROOT.parent / "shared/data"
CLEAN = "Load [kN],Slip [mm]\n1.5,0.25\n1200,-0.5\n"


def read(path, columns=("Load", "Slip"), unit=None, group_by=None, **layout):
    wanted = [Wanted(name, unit and parse_unit(unit), name) for name in columns]
    return read_readings(path, wanted, group_by, Layout(**layout))


def text_file(folder, text, encoding="utf-8"):
    (folder / "t.csv").write_bytes(text.encode(encoding))
    return folder / "t.csv"


def workbook(folder, **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(folder / "t.xlsx")
    return folder / "t.xlsx"


def assert_clean(found):
    np.testing.assert_allclose(found.values["Load"], [1500, 1.2e6], rtol=1e-15)
    np.testing.assert_allclose(found.values["Slip"], [25e-5, -5e-4], rtol=1e-15)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_encodings(tmp_path, encoding):
    assert_clean(read(text_file(tmp_path, "Prüfung\r\n" + CLEAN, encoding)))


@pytest.mark.parametrize(
    "text",
    [
        "sep=;\nLoad (kN);Slip (mm)\n1,5;0,25\n;\n1.200;−0,5\n",
        " LOAD \tslip\nkN\t(mm)\n1.5\t.25\t\n1 200\t-5e-1\n",
        '"Load\n[kN]",Slip [mm]\n1.5,0.25\n"1,200",-0.5',
        "# Load [kN]  Slip [mm]\n  1.5   0.25\n 1200  -0.5 \n",
        "Load [kN],Slip [mm]\n1.5,0.25,\n1200,-0.5,\n",
        "load [N],Load [kN],Slip [mm]\n7,1.5,0.25\n7,1200,-0.5\n",
    ],
)
def test_forms(tmp_path, text):
    assert_clean(read(text_file(tmp_path, text)))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        (" \n\n", "is empty"),
        ("Load,Slip\n", "no readings"),
        ("Force,Slip\n1,2\n", 'no column "Load". It has "Force", "Slip"'),
        ("Load,Load,Slip\n1,2,3\n", "matches columns 1"),
        ("Load;Slip\n1,500;2\n", "line 2.*ambiguous.*decimal ="),
        ("Load;Slip\n1.500;2\n", "ambiguous"),
        ("Load;Slip\n1,5;2.5\n", "line 2.*Slip.*decimal"),
        ("Load,Slip\n1,5,2\n", "line 2.*3 cells"),
        ("Load,Slip,Note\n1,2,\n1,2,\n1,5,2,\n", "line 4.*4 cells"),
        ("Load,Slip,Note\n1,2,\n1,5,2,\n1,5,2,\n", "line 3.*4 cells"),
        ("Time,Load,Slip\n1,2\n", "line 2.*2 cells"),
        ('Load,Slip,Note\n1,2,"a\n3,4,b\n', "line 2.*quotation"),
        ('Load,Slip,Note\n1,2,"\n3,4,"\n', "line 2.*quotation"),
        *[(f"Load [{label}],Slip\n1,2\n", "`unit`") for label in ("kn", "K N")],
        ("Load [kN],Slip\nN,mm\n1,2\n", "both"),
        ("Load,Slip\nkN,mm\n1,2\nLoad,Slip\nN,mm\n1,2\n", "line 5.*other columns or units"),
        ("Load,Slip\n1,2\nSlip,Load\n1,2\n", "line 3"),
        ("Id,Load,Slip\na,1,2\nMean,1,2\nb,1,2\n", "line 3.*summary"),
        ("Load,Slip\n1e999,2\n", "too large"),
        *[
            (f"Load,Slip\n{cell},{cell}\n1,2\n", 'line 2, column "Load".*not a number')
            for cell in ("inf", "TRUE", "1_0", "2024-01-02", "(5)")
        ],
    ],
)
def test_refusals(tmp_path, text, message):
    with pytest.raises(StudyError, match=message) as caught:
        read(text_file(tmp_path, text))
    assert caught.value.file.endswith("t.csv")


def test_keys_and_other_cells_settle_ambiguity(tmp_path):
    path = text_file(tmp_path, "Load;Slip\n1,500;2\n")
    assert read(path, decimal=",").values["Load"] == [1.5]
    assert read(path, decimal=".", delimiter=";", header=1).values["Load"] == [1500]
    assert read(text_file(tmp_path, "Load;Slip;t\n1,500;2;0,1\n")).values["Load"] == [1.5]


def test_commas_in_headings_do_not_split_a_semicolon_file(tmp_path):
    with pytest.raises(StudyError, match='"Load, kN"'):
        read(text_file(tmp_path, "Load, kN;Slip, mm\n1,5;2,5\n"), ["Load"])


@pytest.mark.parametrize("label", ["kN", "KN"])
def test_units_must_agree(tmp_path, label):
    path = text_file(tmp_path, f"Load [{label}]\n1,5\n")
    assert read(path, ["Load"], "kN").values["Load"] == [1500]
    with pytest.raises(StudyError, match="the study gives"):
        read(path, ["Load"], "N")


def test_mixed_encodings_are_reported(tmp_path):
    (tmp_path / "t.csv").write_bytes(b"Tr\xc3\xa4ger Ma\xdf\n" + CLEAN.encode())
    with pytest.warns(StudyWarning, match="line 1.*mixed encodings"):
        assert_clean(read(tmp_path / "t.csv"))


def test_gaps_groups_and_lines(tmp_path):
    found = read(text_file(tmp_path, "Id,Load,Slip\n a ,1,\n\n,2,3\n"), group_by="id")
    assert (found.groups, list(found.lines), found.units["Load"]) == (["a", ""], [2, 4], None)
    np.testing.assert_array_equal(found.values["Slip"], [np.nan, 3])


def test_workbook(tmp_path):
    rows = [["Title"], [], ["Id", "Load [kN]", "Slip [mm]"], [1.0, 1.5, "0,25"], [2, 1200, -0.5]]
    found = read(workbook(tmp_path, a=rows), group_by="Id")
    assert_clean(found)
    assert (found.groups, list(found.lines)) == (["1", "2"], [4, 5])
    path = workbook(tmp_path, a=rows, b=rows)
    assert_clean(read(path, sheet="b"))
    with pytest.raises(StudyError, match="`sheet`"):
        read(path)


@pytest.mark.parametrize("cell", [True, datetime.date(2024, 1, 2), "=1+1", "#DIV/0!"])
def test_workbook_cells_that_are_not_numbers(tmp_path, cell):
    with pytest.raises(StudyError, match='row 2, column "Load"'):
        read(workbook(tmp_path, a=[["Load", "Slip"], [cell, 1]]))


def test_parquet(tmp_path):
    path = tmp_path / "t.parquet"
    fields = [pa.field("Load", pa.float64(), metadata={"unit": "kN"}), ("Slip [mm]", pa.float32())]
    schema = pa.schema([*fields, ("Id", pa.float64())])
    pq.write_table(pa.table([[1.5, 1200], [0.25, -0.5], [1.0, None]], schema=schema), path)
    found = read(path, group_by="id")
    assert_clean(found)
    assert found.groups == ["1", ""]
    for cell in (True, np.inf, "x", datetime.date(2024, 1, 2)):
        pq.write_table(pa.table({"Load": [cell]}), path)
        with pytest.raises(StudyError, match='row 1, column "Load"'):
            read(path, ["Load"])


@pytest.mark.parametrize("name", ["t.xlsx", "t.parquet"])
def test_damaged_files(tmp_path, name):
    (tmp_path / name).write_bytes(b"PK\x03\x04 and no more")
    with pytest.raises(StudyError, match="cannot be read as"):
        read(tmp_path / name)


def test_unpacked_size_is_limited(tmp_path, monkeypatch):
    monkeypatch.setattr(records, "MAX_UNPACKED", 1 << 20)
    with zipfile.ZipFile(tmp_path / "t.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", bytes(2 << 20))
    with pytest.raises(StudyError, match="when unpacked"):
        read(tmp_path / "t.xlsx")


@pytest.mark.skipif(not REAL.is_dir(), reason="the real files are not distributed")
@pytest.mark.parametrize(
    ("file", "column", "count", "first"),
    [
        ("kwon2007-connectors.csv", "force_kips", 102, 5.0),
        ("instron.csv", "Extension", 2000, -2.04726e-3),
        ("instron.csv", "Segment ID", 2000, 22476),
        ("zwick.csv", "Dehnung", 2000, 8.61275e-7),
        ("mts.dat", "Axial Fuerza", 510, -8.9147396 * 9.80665),
        ("mts.dat", "Axial Desplazamiento", 510, -0.15401678e-3),
        ("mts.dat", "Time", 510, 10.002768),
        ("labview.lvm", 1, 3, 0),
        ("tao2016-screw.json", "force", 705, 0),
        ("timber-beams.xlsx", "Depth, hr", 79, 0.16),
        ("timber-beams.xlsx", "Num. Laminations", 79, 3),
    ],
)
@pytest.mark.filterwarnings("ignore:.*10 blocks under a repeated header")
def test_real_files(file, column, count, first):
    values = read(REAL / file, [column]).values[column]
    assert np.isfinite(values).sum() == count
    assert values[0] == pytest.approx(first, rel=1e-12, abs=0)
