"""Reading study files: good ones in every spelling, and bad ones."""

import pytest

import slipsweep
from slipsweep import StudyError, StudyWarning
from support import BEAM, CONFIGS, edit, swept

DEPTH = 'depth = "150 mm"'
HOOK = (CONFIGS / "hook.toml").read_text()
MISTAKES = [
    (edit(BEAM, DEPTH, "depth = 150 mm"), "line 15", "TOML"),
    (edit(BEAM, DEPTH, 'dept = "150 mm"'), "layers[2].dept", 'mean "depth"'),
    (edit(BEAM, "[outputs]", "[output]"), "output", 'mean "outputs"'),
    (edit(BEAM, DEPTH, 'depth = "280 MPa"'), "layers[2].depth", 'in a unit such as "mm"'),
    (edit(BEAM, DEPTH, "depth = nan"), "layers[2].depth", "finite"),
    (edit(BEAM, DEPTH, "depth = true"), "layers[2].depth", "needs a number"),
    (edit(BEAM, DEPTH, "depth = [1, 2]"), "layers[2].depth", "[parameters]"),
    (edit(BEAM, DEPTH, 'depth = "-1 mm"'), "layers[2].depth", "above zero"),
    (edit(BEAM, DEPTH, 'depth = "= 1 / 0"'), "layers[2].depth", "finite"),
    (edit(BEAM, DEPTH, 'depth = "5 ft 3 in"'), "layers[2].depth", "not a unit"),
    (edit(BEAM, DEPTH, ""), "layers[2].depth", "missing"),
    (edit(BEAM, "50 MPa", "1,500 MPa"), "interfaces[1].k", "ambiguous"),
    (edit(BEAM, "50 MPa", "1 500 MPa"), "interfaces[1].k", "ambiguous"),
    (edit(BEAM, "50 MPa", "5 N/mm mm"), "interfaces[1].k", "ambiguous"),
    (edit(BEAM, "50 MPa", "50 mPa"), "interfaces[1].k", 'mean "MPa"'),
    (edit(BEAM, "50 MPa", "50 mpa"), "interfaces[1].k", 'mean "MPa"'),
    (edit(BEAM, "50 MPa", "-1 MPa"), "interfaces[1].k", "zero or more"),
    (edit(BEAM, 'k = "50 MPa"', 'stiffness = "9 kN/mm"'), "interfaces[1]", "spacing"),
    (edit(BEAM, "[[interfaces]]\nk", "#"), "interfaces", "need 1"),
    (edit(BEAM, '"joist"', '"slab"'), "layers[2].name", "twice"),
    (edit(BEAM, '"uniform"', '"unifrom"'), "loads[1].type", 'mean "uniform"'),
    (edit(BEAM, '"1 kN/m"', '1\nfrom = 3\nto = 2'), "loads[1].to", "before"),
    (edit(BEAM, '"2 m"', '"5 m"'), "outputs.w.at", "off the beam"),
    (edit(BEAM, '"2 m"', '2, layer = "jiost"'), "outputs.w.layer", 'mean "joist"'),
    (edit(BEAM, '"2 m"', "2, support = 1"), "outputs.w.support", "takes only"),
    (edit(BEAM, '"deflection"', '"stress"'), "outputs.w.face", "missing"),
    (edit(BEAM, '"deflection"', '"slip", interface = 2'), "outputs.w.interface", "has 1"),
    (edit(BEAM, "density", "#") + 'f = { quantity = "frequency" }', "layers[1].density", "Add"),
    (BEAM + 'status = "= w"', "outputs.status", "taken"),
    (BEAM + 'r = "= ww"', "outputs.r", 'mean "w"'),
    (BEAM + "r = \"= __import__('os')\"", "outputs.r", "not a function"),
    (BEAM + 'r = "= w.real"', "outputs.r", "no catalogue parameter"),
    (BEAM + f'r = "= {"(" * 500}w{")" * 500}"', "outputs.r", "levels deep"),
    (BEAM + f'r = "= {"w+" * 500}w"', "outputs.r", "levels deep"),
    (swept('a = "= b"\nb = "= a"'), "parameters.a", "circular"),
    (swept('a = "1 m"\nb = "1 N"\nc = "= a + b"'), "parameters.c", "same dimension"),
    (swept('a = ["1 m", "1 N"]'), "parameters.a[2]", "same dimension"),
    (swept('a = "1 N"', DEPTH, 'depth = "= a"'), "layers[2].depth", "not a length"),
    (swept('L = [3, 4]', '"4 m"', '"= L"', '"2 m"', '"= 2 * L"'), "outputs.w.at", "off the beam"),
    (swept('a = { from = 0, to = 1, steps = 3, scale = "log" }'), "parameters.a", "zero"),
    (swept("a = { from = 0, to = 1, steps = 2.5 }"), "parameters.a.steps", "whole number"),
    (swept("a = { from = 0, to = 1, steps = 9999999999999 }"), "parameters", "limit"),
    (swept("a = []"), "parameters.a", "empty"),
    (edit(BEAM, "[beam]", '[beam]\ntheory = "timoshenko"'), "layers[1].G", "Add G"),
    (BEAM + 'f = { quantity = "frequency", branch = 2 }', "outputs.f.branch", "timoshenko"),
    (edit(BEAM, '"deflection"', '"hoop_stress"'), "outputs.w.quantity", "straight beam has no"),
    (edit(HOOK, '"135 deg"', "135"), "beam.angle", "radians"),
    (edit(HOOK, 'at = "135 deg"', 'at = "3 mm"'), "outputs.tip.at", "not an angle"),
    (edit(HOOK, '"40 mm"', '"41 mm"'), "outputs.hoop.radius", "outside the section"),
    (HOOK + 'f = { quantity = "frequency" }', "outputs.f.quantity", "curved beam has no"),
    (edit(BEAM, "[beam]", '[beam]\nsupports = ["pinned", "free"]'), "beam.supports", "mechanism"),
    (edit(BEAM, "[beam]", '[beam]\nsupports = ["guided", "guided"]'), "beam.supports", "falling"),
    (edit(BEAM, 'k = "50 MPa"', 'k = 1\nP0 = 1'), "interfaces[1].law", "foschi"),
    (edit(BEAM, 'k = "50 MPa"', "zones = [{k = 1}, {k = 2}]"), "interfaces[1].zones[1]", "last"),
    (edit(BEAM, 'k = "50 MPa"', "zones = [{ kk = 1 }]"), "interfaces[1].zones[1].kk", 'mean "k"'),
    (BEAM + "#" * (1 << 20), "", "limit"),
    ("a." * 5000 + "b = 1", "line 1", "dots"),
    ("", "outputs", "nothing to compute"),
]  # fmt: skip


@pytest.mark.parametrize(("text", "field", "words"), MISTAKES, ids=range(len(MISTAKES)))
def test_a_mistake_names_file_field_and_remedy(write, text, field, words):
    with pytest.raises(StudyError) as caught:
        slipsweep.load(write(text))
    assert f"study.toml: {field}" in str(caught.value)
    assert words in str(caught.value)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_windows_files_read_the_same(tmp_path, write, encoding):
    text = "# Träger\n" + edit(BEAM, "kg/m^3", "kg/m³", "50 MPa", "50 N/mm²")
    (tmp_path / "windows.toml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    windows, clean = slipsweep.load(tmp_path / "windows.toml"), slipsweep.load(write(BEAM))
    assert [v.expression for _, v in windows.structure.values()] == [
        v.expression for _, v in clean.structure.values()
    ]


def test_a_plain_number_takes_the_dimension_it_needs(write):
    study = slipsweep.load(write(swept("L = [3, 4]", '"4 m"', '"= L"') + 'r = "= L / w"'))
    assert [study.si_unit(name) for name in ("L", "w", "r")] == ["m", "m", "1"]
    with pytest.warns(StudyWarning, match="looks like a force per length"):
        slipsweep.load(write(swept('K = "9 kN/mm"', '"50 MPa"', '"= 5 * K"')))


def test_columns_that_differ_only_in_case_get_a_warning(write):
    with pytest.warns(StudyWarning, match="letter case"):
        slipsweep.load(write(swept("W = [1, 2]")))
