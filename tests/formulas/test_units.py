"""Quantities and their units, in every spelling."""

import itertools
import math

import pytest

from slipsweep.errors import StudyError
from slipsweep.formulas import units
from slipsweep.formulas.units import parse_quantity, parse_unit

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("50 mm", 0.05), ("9kN/mm", 9e6), ("8.7e6 mm^4", 8.7e-6), ("8.7e6 mm⁴", 8.7e-6),
        ("12 N/mm²", 12e6), ("12 N/mm2", 12e6), ("12 N mm^-2", 12e6), ("12 N/mm/mm", 12e6),
        ("2400 kg/m³", 2400), ("135 deg", 0.75 * math.pi), ("90°", math.pi / 2), ("5 kNm", 5e3),
        ("29000 ksi", 29e6 * 4.4482216152605 / 0.0254**2), ("2 kgf", 19.6133), ("−3\u00a0kN", -3e3),
        ("2 kN/(m*mm)", 2e6), ("0.02 %", 2e-4), ("200 µm/m", 2e-4), ("1e-5 1/K", 1e-5), ("4", 4),
    ],
)  # fmt: skip
def test_quantities(text, value):
    assert parse_quantity(text)[0] == pytest.approx(value, rel=1e-14, abs=0)


@pytest.mark.parametrize(
    ("text", "meant"),
    [("kNm2", "kN*m^2"), ("Nmm²", "N*mm^2"), ("kNm^2/m", "kN*m"), ("1/MNm2", "1/(MN*m^2)")],
)
def test_the_power_of_a_joined_unit_belongs_to_its_length(text, meant):
    assert parse_unit(text)[1:] == parse_unit(meant)[1:]


def test_a_power_of_two_digits_is_not_split():
    with pytest.raises(StudyError, match="not a unit"):
        parse_unit("m^21/s")


def test_the_units_that_skip_pint_agree_with_it():
    assert all(units._named(name) == units._from_pint(name) for name in units._METRIC)


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        ("kip-ft", "kip*ft"), ("in-lbf", "lbf*in"), ("kip-in2", "kip*in^2"), ("kN-m/m", "kN"),
        ("kN.m", "kN*m"), ("N.mm-2", "MPa"), ("kNcm", "kN*cm"), ("kNcm²", "kN*cm^2"),
        ("daNm", "daN*m"), ("kNm-1", "1/(kN*m)"), ("KN", "kN"), ("KN/m", "kN/m"),
        ("KNM2", "kN*m^2"), ("KNcm", "kN*cm"), ("Mpa", "MPa"), ("GPA", "GPa"), ("Msi", "kksi"),
        ("1/degC", "1/K"), ("1/°C", "1/K"), ("mm/m/℃", "mm/m/K"), ("°F^-1", "1/degR"),
    ],
)  # fmt: skip
def test_what_engineers_type(text, meant):
    found, expected = parse_unit(text), parse_unit(meant)
    assert (found.text, found.dimension) == (text, expected.dimension)
    assert found.factor == pytest.approx(expected.factor, rel=1e-14, abs=0)


@pytest.mark.parametrize("text", ["degC", "°F", "mpa", "msi", "Mn", "kN/m.m", "kN/m-m", "kN-"])
def test_what_could_mean_two_things_is_refused(text):
    with pytest.raises(StudyError):
        parse_unit(text)


def test_letter_case_is_overlooked_only_where_it_makes_no_other_unit():
    for name in units._ANY_CASE.keys() - {"knm"}:  # which Pint takes for a measure of yarn
        for text in map("".join, itertools.product(*zip(name, name.upper(), strict=True))):
            try:
                other = units._from_pint(text)
            except StudyError:
                continue
            # No one means the kibipoise.
            assert text == "KiP" or parse_unit(text)[1:] == other[1:], text
