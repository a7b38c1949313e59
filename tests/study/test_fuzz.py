"""Any input gives a result or a StudyError, and a result holds the numbers that were written."""

import copy
import io
import json
import math
import random
import tomllib
import warnings
import zipfile
from contextlib import suppress
from functools import cache

import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import slipsweep
from fuzzing import formula, garbled
from slipsweep.errors import StudyError, StudyWarning
from slipsweep.tables import Layout, Wanted, read_readings
from support import CASES, CONFIGS

HUGE = 16**5000
ODD = [
    *(0, -1, 1, 2, 1000, 2**63, HUGE, [HUGE], 1e-320, 9e307, -9e307, math.inf, math.nan, True),
    *("", "max", "=", "= 1 / 0", "9e307 m", "1e-320 m", "0 m", "1 deg", "a\0b", "x" * 5000),
    *([], {}, [[]], [{}], [1, "1 m"], {"": 1}),
]
KEYS = "from to steps zero cov str int row type at of wrt unit sigma header sheet seed é ²".split()
WANTED = [Wanted("Load", None, "Load"), Wanted("Slip", None, "Slip")]


@cache
def examples():
    paths = sorted([*CONFIGS.glob("*.toml"), *CASES.rglob("*.toml")])
    found = [tomllib.loads(path.read_text("utf-8")) for path in paths]
    for path, study in zip(paths, found, strict=True):
        if "file" in study.get("data", {}):
            study["data"]["file"] = str(path.parent / study["data"]["file"])
    return found


def toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{toml(k)} = {toml(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(toml, value)) + "]"
    if type(value) is int and value > 0:
        return hex(value)
    return repr(value) if isinstance(value, float) else json.dumps(value, ensure_ascii=False)


def places(node):
    if isinstance(node, dict | list):
        for key in list(node) if isinstance(node, dict) else range(len(node)):
            yield node, key
            yield from places(node[key])


def fuzz_study(rng, folder):
    study = copy.deepcopy(rng.choice(examples()))
    names = [*study.get("parameters", {}), *study.get("outputs", {}), "new"]

    def value():
        return rng.choice([rng.choice(ODD), *["=" + formula(rng, names, rng.randint(0, 2))] * 3])

    for _ in range(rng.choice([1, 1, 1, 1, 2, 3])):
        node, key = rng.choice(list(places(study)))
        a, b, c, name = value(), value(), value(), rng.choice(names)
        table, entry = rng.choice([
            ("parameters", a),
            ("parameters", [a, b]),
            ("parameters", {"from": a, "to": b, "steps": rng.choice(ODD[:8])}),
            ("parameters", {"solve": [a, b], "zero": c}),
            ("parameters", {"fit": [a, b]}),
            ("parameters", {"distribution": "lognormal", "mean": a, rng.choice(["sd", "cov"]): b}),
            ("parameters", {"distribution": "loguniform", "from": a, "to": b}),
            ("parameters", {"column": "load"}),
            ("outputs", a),
            ("outputs", {"quantity": "derivative", "of": rng.choice(names), "wrt": name}),
            ("outputs", {"quantity": "slip", "at": a}),
            ("measured", {"column": "load", "sigma": a}),
        ])  # fmt: skip
        kind = rng.randrange(9)
        if kind < 3 and isinstance(study.setdefault(table, {}), dict):
            study[table][rng.choice(names)] = copy.deepcopy(entry)
        elif kind == 3:
            del node[key]
        elif kind == 4 and isinstance(node, dict):
            node[rng.choice(KEYS)] = copy.deepcopy(a)
        elif kind == 5:
            other, place = rng.choice(list(places(rng.choice(examples()))))
            node[place if type(place) is type(key) is str else key] = copy.deepcopy(other[place])
        elif kind == 6:
            study["filter"] = {"keep": copy.deepcopy(a)}
        else:
            node[key] = copy.deepcopy(a)
    text = "\n".join(f"{toml(key)} = {toml(entry)}" for key, entry in study.items())
    repr(load(folder, garbled(rng, text) if rng.random() < 0.05 else text))


def load(folder, text):
    (folder / "s.toml").write_text(text, "utf-8")
    return slipsweep.load(folder / "s.toml")


def read(folder, data, group_by=None, **layout):
    (folder / "t").write_bytes(data)
    return read_readings(folder / "t", WANTED, group_by, Layout(**layout))


def fuzz_text(rng, folder):
    delimiter, mark = rng.choice(",;\t| "), rng.choice(".,")
    style = rng.choice([".0f", ".2f", ".3f", ".3e", ",.0f", ",.2f"])
    rows = [
        [format(rng.uniform(-9, 9) * 10 ** rng.randint(0, 4), style) for _ in range(2)]
        for _ in range(rng.randint(1, 4))
    ]
    swap = str.maketrans(".,", ",." if mark == "," else ".,")
    cells = [[cell.translate(swap) for cell in row] for row in rows]
    head = rng.choice([[["Load [kN]", "Slip (mm)"]], [["Load", "Slip"], ["kN", "mm"]]])
    lines = [[f'"{c}"' if delimiter in c else c for c in row] for row in head + cells]
    text = rng.choice(["", "Test 1\n"]) + "\n".join(map(delimiter.join, lines))
    # Between commas and spaces, a lone point is a decimal point by rule.
    decimal = mark if mark == "," and delimiter in ", " else None
    with suppress(StudyError):
        found = read(folder, text.encode(rng.choice(["utf-8", "utf-16"])), decimal=decimal)
        written = [float(row[0].replace(",", "")) * 1e3 for row in rows]
        np.testing.assert_allclose(found.values["Load"], written, err_msg=text)
    header, group = rng.choice([None, None, None, 1, 2, HUGE]), rng.choice([None, "Slip"])
    read(folder, garbled(rng, text).encode(), group, header=header)


@cache
def workbook_parts():
    book, data = openpyxl.Workbook(), io.BytesIO()
    for row in (["Load [kN]", "Slip [mm]", "Note"], [1.5, 2, "=A2"], [3, "4", True]):
        book.active.append(row)
    book.save(data)
    with zipfile.ZipFile(data) as archive:
        return {name: archive.read(name).decode() for name in archive.namelist()}


def zipped(parts):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        for name, text in parts.items():
            archive.writestr(name, text)
    return data.getvalue()


def fuzz_workbook(rng, folder):
    parts = dict(workbook_parts())
    name = rng.choice([*["xl/worksheets/sheet1.xml"] * 20, "xl/workbook.xml", "xl/styles.xml"])
    pieces = parts[name].replace("<v>", "<v>\0").replace("</v>", "\0</v>")
    pieces = pieces.replace('"', '\0"\0').split("\0")
    odd = ["", "0", "-1", "1", "2", "A1", "XFD2", "99999", "1e999", "nan", "9" * 400, *"sbde"]
    values = [i for i, piece in enumerate(pieces) if not set(piece) & set('<>="')]
    pieces[rng.choice(values)] = rng.choice(odd)
    read(folder, zipped(parts | {name: "".join(pieces)}), sheet=rng.choice([None, None, 1, HUGE]))


def parquet(load, **options):
    data = io.BytesIO()
    pq.write_table(pa.table({"Load": load, "Slip": np.ones(len(load))}), data, **options)
    return data.getvalue()


def fuzz_parquet(rng, folder):
    column = rng.choice([
        [1.5, None], [1, 2], ["1,5", "2"], [b"1", b"\xff"], [[1], []], [{"a": 1}], [True], [None],
        pa.array([2**62], pa.timestamp("us", "UTC")), pa.array(["1", "2"]).dictionary_encode(),
        pa.array([1.5], pa.float32()), pa.array([1], pa.decimal128(9, 2)),
    ])  # fmt: skip
    data = bytearray(parquet(column, store_schema=rng.random() < 0.3))
    for _ in range(rng.randint(0, 2)):
        data[rng.randrange(len(data))] = rng.randrange(256)
    read(folder, data, rng.choice([None, "Load"]))


FUZZERS = {
    fuzz_study: 150,
    fuzz_text: 150,
    fuzz_workbook: 20,
    fuzz_parquet: 50,
}


@pytest.fixture(autouse=True)
def only_study_warnings():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", StudyWarning)
        yield


@pytest.mark.parametrize("fuzzer", FUZZERS)
def test_a_result_or_a_study_error(fuzzer, tmp_path):
    accepted = 0
    for seed in range(FUZZERS[fuzzer]):
        with suppress(StudyError):
            fuzzer(random.Random(seed), tmp_path)
            accepted += 1
    assert accepted > 0


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"sampling.count = {toml([HUGE])}", "not this value"),
        ("sampling.count = " + ("{" + "a." * 90 + "a = ") * 150 + "1" + "}" * 150, "whole number"),
        ("\nx = {" + "a." * 100_000 + "a = 1}", "line 2: this key has too many dots"),
        ('"+".' * 100_000 + "a = 1", "too many dots"),
    ],
    ids=["huge", "deep", "inline key", "quoted key"],
)
def test_outsize_toml(tmp_path, text, message):
    with pytest.raises(StudyError, match=message):
        load(tmp_path, text)


def test_dots_in_comments_and_text_are_no_keys(tmp_path):
    load(tmp_path, f'# {"a." * 200}\noutputs.y = """= max(\n{"1.0 - 0.5, " * 99} 1)"""')


def test_a_position_whose_factor_overflows(tmp_path):
    text = (CONFIGS / "lightest-floor.toml").read_text("utf-8")
    with pytest.raises(StudyError, match="off the beam"):
        load(tmp_path, text.replace("= L / 2", "= L / 1e-308 + slab - slab"))


def test_a_header_beyond_any_table(tmp_path):
    with pytest.raises(StudyError, match="past the end"):
        read(tmp_path, b"Load,Slip\n1,2", header=HUGE)


@pytest.mark.parametrize(("row", "message"), [(2, "order"), (1, "order"), (10**9, "limit")])
def test_misnumbered_rows_of_a_sheet(tmp_path, row, message):
    parts, name = workbook_parts(), "xl/worksheets/sheet1.xml"
    with pytest.raises(StudyError, match=message):
        read(tmp_path, zipped(parts | {name: parts[name].replace('row r="3"', f'row r="{row}"')}))


@pytest.mark.parametrize("store_schema", [True, False])
def test_one_long_text_in_every_row_of_a_parquet_file(tmp_path, store_schema):
    column = pa.DictionaryArray.from_arrays(np.zeros(5000, "i4"), ["1" * 100_000])
    with pytest.raises(StudyError, match="when unpacked"):
        read(tmp_path, parquet(column, store_schema=store_schema))


def test_the_longest_span(tmp_path):
    text = (CONFIGS / "lightest-floor.toml").read_text("utf-8")
    load(tmp_path, text.replace('"6 m"', '"= 1.7976931348623157e308"'))
