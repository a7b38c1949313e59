"""Specimens side by side, encodings, spellings of units, DataFrames and Windows."""

import sys
from pathlib import Path, PureWindowsPath

import pandas as pd
import pytest
from pytest import approx

import slipsweep
from slipsweep import StudyError, StudyWarning
from slipsweep.cli import main
from slipsweep.formulas.units import parse_unit
from slipsweep.study.frames import with_frame
from slipsweep.study.from_file import with_readings
from slipsweep.tables import Layout, Wanted, files, read_readings

TWICE = """Time,Force,Stroke,Force,,Time,Force,Stroke,Force
sec,kN,mm,N,,sec,kN,mm,N
0,1,5,1000,,0,2,6,2000
"""
SWEEP = {"parameters": {"F": {"column": "load"}}, "outputs": {"y": "= F"}}


def read(path, *columns, group_by=None, **layout):
    wanted = [Wanted(column, None, str(i)) for i, column in enumerate(columns)]
    found = read_readings(path, wanted, group_by, Layout(**layout))
    return [x for column in found.values.values() for x in column]


@pytest.mark.parametrize(
    "text, force, slip",
    [
        *[(TWICE, force, slip) for force in ("Force [kN]", "2", 4, 7) for slip in ("Stroke", "3")],
        ("F [kN],s [mm],F [N],s [mm]\n1,5,2000,6\n", "F [kN]", "s"),
        ("F [kN],s [mm],f [kN],s [mm]\n1,5,2,6\n", "F", "s"),
        ("F [kN],s [mm],F [N],s [cm]\n1,5,2000,0.6\n", "F [kN]", "s [mm]"),
    ],
)
def test_side_by_side_each_has_its_own_force(write, text, force, slip):
    assert read(write(text, "a.csv"), force, slip, group_by="_block") == approx(
        [1e3, 2e3, 5e-3, 6e-3]
    )


@pytest.mark.parametrize(
    "text, force, words",
    [
        (TWICE, "Force", r'as in "Force \[kN\]"'),
        ("F1 [kN],Stroke,F2 [kN],Stroke\n1,5,2,6\n", "F1", "column 3.*another's own"),
        ("F A [kN],F B [kN],Stroke,Stroke\n1,2,5,6\n", "F A", "column 2.*another's own"),
        ("F [kN],F [kN],Stroke,Stroke\n1,2,5,6\n", 1, "which columns belong together"),
    ],
)
def test_side_by_side_in_doubt(write, text, force, words):
    with pytest.raises(StudyError, match=words):
        read(write(text, "a.csv"), force, "Stroke", group_by="_block")


def test_a_shared_column_and_two_gauges_of_one_name(write):
    path = write("F,w,w\n1,5,6\n", "a.csv")
    assert read(path, "F", "w", group_by="_block") == [1, 1, 5, 6]
    assert read(path, 1, 2, 3, group_by="_block") == [1, 5, 6]
    with pytest.warns(StudyWarning, match="column 3, which is not read"):
        assert read(path, 1, 2, group_by="_block") == [1, 5]


@pytest.mark.parametrize(
    "text, meant",
    [
        ("KN/MM", "kN/mm"), ("N/MM2", "MPa"), ("KG/M3", "kg/m^3"), ("IN^4", "in^4"), ("MN", "MN"),
        ("KIP-FT", "kip*ft"), ("Newtons", "N"), ("Millimeters", "mm"), ("Inches", "in"),
        ("Strain", "m/m"), ("MICROSTRAIN", "um/m"), ("KNMM", "N*m"),
    ],
)  # fmt: skip
def test_units_in_capitals_and_in_full(write, text, meant):
    assert parse_unit(text)[1:] == parse_unit(meant)[1:]
    for table in (f"a [{text}]\n1\n", f"a,b\n{text},Volts\n1,2\n"):
        assert read(write(table, "a.csv"), "a") == [parse_unit(meant).factor]


def test_strain_may_be_a_heading(write):
    assert read(write("Load [kN],Strain\n1,2\n", "a.csv"), 1, 2) == [1e3, 2]


def test_shift_jis(tmp_path):
    text = '"時間","荷重","変位"\n"sec","N","㎜"\n0,0,0\n1,1813,0.25\n2,5507,1\n3,9999,12\n'
    (path := tmp_path / "a.csv").write_bytes(text.encode("cp932"))
    with pytest.raises(StudyError, match='--encoding "cp932"'):
        slipsweep.connector(path, force=2, slip=3)
    with pytest.warns(StudyWarning, match="record ends"):
        found = slipsweep.connector(path, force="荷重", slip=3, encoding="Shift-JIS")
    assert found.specimens.F_max[0] == 9999
    for name in ("klingon", "hex", "", "unicode_escape"):
        with pytest.raises(StudyError, match="data.encoding: .*is no encoding"):
            read(path, 2, encoding=name)
    study = SWEEP | {"parameters": {"F": {"column": "荷重"}}}
    study["data"] = {"file": path, "encoding": "cp932"}
    slipsweep.run(study, tmp_path / "out")
    path.unlink()
    assert list(slipsweep.read(tmp_path / "out").F) == [0, 1813, 5507, 9999]


@pytest.mark.parametrize("saved", ["utf-8", "utf-8-sig", "utf-16"])
def test_an_encoding_that_the_file_belies(tmp_path, saved):
    (path := tmp_path / "a.csv").write_bytes("a,é\n1,2\n".encode(saved))
    with pytest.warns(StudyWarning, match="(?i)utf-"):
        assert read(path, "a", encoding="cp1250") == [1]


@pytest.mark.parametrize("levels", [1, 2])
def test_frames_with_intervals_and_two_levels(levels):
    frame = pd.DataFrame({"load [kN]": [0, 4, 8, 10, 8], "slip [mm]": [0, 1, 3, 6, 10]})
    frame["band"] = pd.cut([1] * 5, [0, 2])
    frame["odd"] = [1j, pd.Period("2020"), [1], {}, None]
    frame["day"] = pd.period_range("2020", periods=5)
    if levels == 2:
        units = ["kN", "[mm]", "", "Unnamed: 3_level_1", None]
        frame.columns = pd.MultiIndex.from_arrays([["load", "slip", "band", "odd", "day"], units])
    study = slipsweep.load(SWEEP | {"data": {"label": "band"}}, frame)
    assert study.data.values["F"][1] == 4e3 and study.texts["band"].names == ("(0, 2]",)
    fit = {
        "parameters": {"F": {"column": "load"}, "K": {"fit": ["1 kN/mm", "9 kN/mm"]}},
        "outputs": {"s": "= F / K"},
        "measured": {"s": {"column": "slip"}},
        "data": {"group_by": "band"},
    }
    study = with_frame(frame, lambda file: with_readings(slipsweep.load(fit), file))
    assert study.data.groups == ["(0, 2]"] * 5 and study.data.values["s"][1] == 1e-3
    found = slipsweep.connector(frame, force="load", slip="slip", group_by="band").specimens
    assert (found.group[0], found.F_max[0]) == ("(0, 2]", 1e4)


def test_a_frame_with_a_heading_twice():
    frame = pd.DataFrame([[1.0, 2.0]], columns=["load [kN]"] * 2)
    assert (
        slipsweep.load(SWEEP | {"parameters": {"F": {"column": 2}}}, frame).data.values["F"] == 2e3
    )


@pytest.mark.parametrize(
    "given, short",
    [
        ([r"C:\a\S1.csv", r"c:\A\b\S1.csv"], ["S1.csv", "b/S1.csv"]),
        ([r"C:\a\S1.csv", r"D:\a\S1.csv"], ["C/a/S1.csv", "D/a/S1.csv"]),
        ([r"C:\S1.csv", r"\\lab\tests\S1.csv"], ["C/S1.csv", "lab_tests/S1.csv"]),
    ],
)
def test_files_on_two_drives(given, short):
    assert [x.as_posix() for x in files.below_common([*map(PureWindowsPath, given)])] == short


def test_a_drive_that_is_not_there(tmp_path, monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(StudyError, match="Check the path"):
        patch.setattr(Path, "is_dir", lambda self: False)
        read(tmp_path / "S*.csv", "a")


def test_windows_leaves_patterns_to_us(monkeypatch):
    calls = []
    with monkeypatch.context() as patch:
        patch.setattr(main, "app", lambda *args, **options: calls.append((args, options)))
        patch.setattr(sys, "argv", ["slipsweep", "fit", "~/a.toml", "--data", "*.md"])
        patch.setattr(sys, "platform", "win32")
        # What main sets is for a process of its own.
        patch.setattr(main.os, "environ", dict(main.os.environ))
        patch.setattr(main.gc, "set_threshold", lambda *_: None)
        patch.setattr(main.warnings, "showwarning", main.warnings.showwarning)
        main.main()
    (((arguments,), options),) = calls
    assert arguments == ["fit", f"{Path.home()}/a.toml", "--data", "*.md"]
    assert options["windows_expand_args"] is False
