"""Numbers that are likely in the wrong unit get a warning, and sound studies get none."""

import warnings

import pytest

import slipsweep
from slipsweep import StudyWarning
from support import CASES, EXAMPLES, FAULTS, SWEEPS, swept


@pytest.fixture
def told(write):
    def told(study):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", StudyWarning)
            slipsweep.load(write(study) if isinstance(study, str) else study)
        return "\n".join(str(each.message) for each in caught)

    return told


def test_a_limit_in_metres(told):
    found = told(FAULTS / "limit-in-metres.toml")
    assert "filter.keep: 20 has no unit" in found and "outputs.over" in found
    assert "in metres" in found and "20 [mm]" in found


PARAMETERS = 'L = "4 m"\nlimit = 20\nlimits = [10, 20]\ntwice = "= 2 * limit"\nn = 3\nnone = 0'


@pytest.mark.parametrize(
    "formula",
    [
        "w <= 20", "-20 < w", "0 < w < 20", "w + 5", "max(w, 20)", "where(n > 1, w, 20)",
        "interp(w, 0, 1, 20, 2)", "interp(n, 0, w, 1, 20)", "w <= limit", "w <= limits",
        "w <= twice", "n * w <= 20", "abs(w) <= 2 * 10", "w / 20 <= 1", "w / limit - 1",
        "w <= where(n > 1, 10, 20)", "w <= min(L / 300, 15)", "ceil(L / 200)", "w^2 < 400",
        "w <= 20 * (n > 1)", "w / 1.35 < 20", "30 [deg] < 45",
    ],
)  # fmt: skip
def test_a_plain_number_meets_a_dimension(told, formula):
    assert "outputs.y: " in told(swept(PARAMETERS) + f'y = "= {formula}"')


@pytest.mark.parametrize(
    "formula",
    [
        "w <= 20 [mm]", "w > 0", "w > none", "max(w, 0)", "w <= L / 300", "w / L < 1 / 300",
        "w / (L / 300) - 1", "1000 * w <= 20", "w / 0.02 <= 1", "n + 1 < limit", "w <= L / limit",
        "where(w > 0, 1, 2) + 1", "ceil(L / 200 [mm]) + 1", "9 [Hz] >= 8", "8 / 9 [Hz] < 1",
    ],
)  # fmt: skip
def test_sound_formulas(told, formula):
    assert told(swept(PARAMETERS) + f'y = "= {formula}"') == ""


LAW = 'law = "formula"\nspacing = "0.2 m"\nforce = "= min(5 [kN/mm] * slip, 9000)"'
SECTION = 'width = "50 mm"'


@pytest.mark.parametrize(
    ("parameters", "old", "new", "field"),
    [
        ('x = { solve = [1, 9], zero = "= w - 20" }', '"4 m"', '"= x"', "parameters.x.zero"),
        ('x = { distribution = "normal", mean = "8 GPa", sd = 1 }', "", "", "parameters.x.sd"),
        ("", 'k = "50 MPa"', LAW, "interfaces[1].force"),
        ("", '"150 mm"', "150", "layers[2].depth"),
        ("", '"150 mm"', '"150 m"', "layers[2].depth"),
        ('x = ["0.1 m", 220]', '"150 mm"', '"= x"', "layers[2].depth"),
        ("x = { from = 0.1, to = 220, steps = 5 }", '"150 mm"', '"= x"', "layers[2].depth"),
        ('x = { solve = [99, 600], zero = "= w - x / 9" }', '"150 mm"', '"= x"', "layers[2].depth"),
        ("", '"300 mm"', "300", "layers[1].width"),
        ("", '"4 m"', "4000", "beam.spans[1]"),
        ("", '"8 GPa"', "8000", "layers[2].E"),
        ("", '"8 GPa"', "210000", "layers[2].E"),
        ("", '"8 GPa"', '"8000 GPa"', "layers[2].E"),
        ("", '"8 GPa"', '"8 GPa"\nG = 650', "layers[2].G"),
        ("", '"2400 kg/m^3"', "2.4", "layers[1].density"),
        ("", '"2400 kg/m^3"', "25", "layers[1].density"),
        ("", SECTION, 'area = 7500\ninertia = "1400 cm^4"', "layers[2].area"),
        ("", SECTION, 'area = "75 cm^2"\ninertia = 1400', "layers[2].inertia"),
        ("", SECTION, 'area = "75 cm^2"\ninertia = "1400 mm^4"', "layers[2].inertia"),
        ("", '"50 MPa"', "50", "interfaces[1].k"),
        ("", '"50 MPa"', '"50 MPa"\ngap = 20', "interfaces[1].gap"),
        ("", 'k = "50 MPa"', 'stiffness = "9 kN/mm"\nspacing = 200', "interfaces[1].spacing"),
        ("", 'k = "50 MPa"', 'stiffness = 9000\nspacing = "0.2 m"', "interfaces[1].stiffness"),
        ("", '"1 kN/m"', "3", "loads[1].value"),
    ],
)  # fmt: skip
def test_a_field_in_the_wrong_unit(told, parameters, old, new, field):
    (found,) = told(swept(parameters, old, new)).splitlines()
    assert f"{field}: " in found


def test_a_catalogue_and_a_case(told, write):
    write("name,h [m]\nsmall,0.1\nlarge,220\n", "joists.csv")
    text = swept('j = { catalogue = "joists.csv" }', '"150 mm"', '"= j.h"')
    assert "layers[2].depth" in told(text)
    text = swept('h = "150 mm"', '"150 mm"', '"= h"') + "[cases.deep]\nset = { h = 220 }"
    assert "layers[2].depth: in case deep" in told(text)


def in_si(span, layers, k, load):
    keys = ("width", "depth", "E", "density")
    return {
        "beam": {"spans": [span]},
        "layers": [dict(zip(keys, layer, strict=True)) for layer in layers],
        "interfaces": [{"k": k}] * (len(layers) - 1),
        "loads": [{"type": "uniform", "value": load}],
    }


def test_every_modulus_in_megapascals(told):
    assert "layers[1].E" in told(in_si(4, [(0.1, 0.2, 12000, 450)] * 2, 5e7, 3e3))


GLASS, SKIN = (1, 0.008, 7e10, 2500), (1, 6e-4, 2.1e11, 7850)


@pytest.mark.parametrize(
    "study",
    [
        in_si(2e-4, [(2e-5, 1e-6, 1.7e11, 2330), (2e-5, 2e-7, 7.9e10, 19300)], 1e9, 1e-3),
        in_si(2e-4, [(1, 1e-6, 1.7e11, 2330)] * 2, 1e12, 10),
        in_si(180, [(32, 0.3, 3.5e10, 2500), (0.2, 9, 2.1e11, 7850)], 1e10, 3e5),
        in_si(6, [(14, 0.4, 3.5e10, 2500)] * 2, 1e18, 1e5),
        in_si(3, [SKIN, (1, 0.08, 1e6, 12), SKIN], 1e15, 500),
        in_si(2, [GLASS, (1, 7.6e-4, 1.5e5, 1070), GLASS], 0, 1e3),
    ],
)
def test_sound_beams_in_si(told, study):
    assert told(study) == ""


def test_the_bundled_studies_are_sound(told):
    files = [*EXAMPLES, *SWEEPS.glob("*.toml"), *CASES.rglob("*.toml")]
    assert files and "".join(map(told, files)) == ""


def test_the_filter_of_stored_rows(tmp_path):
    study = {"parameters": {"L": ["4 m", "8 m"]}, "outputs": {"w": "= L / 300"}}
    slipsweep.run(study, tmp_path)
    assert list(slipsweep.read(tmp_path, filter="w <= 20 [mm] and row < 5").L) == [4]
    with pytest.warns(StudyWarning, match=r"filter: 20 has no unit.*20 \[mm\]"):
        assert len(slipsweep.read(tmp_path, filter="w <= 20")) == 2
