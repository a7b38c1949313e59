"""Numbers with units. Pint knows the unit names; the grammar around them is ours, and small."""

import math
import re
import unicodedata
from decimal import Decimal
from functools import cache, lru_cache
from typing import TYPE_CHECKING, NamedTuple, cast

from slipsweep.errors import StudyError, listed, quoted
from slipsweep.formulas.dimensions import FORCE, FREQUENCY, LENGTH, MASS, PRESSURE, PURE, Dimension

if TYPE_CHECKING:
    import pint

MAX_LENGTH = 200
NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"

# Engineers' spellings that Pint lacks, or reads as something else.
_ALIASES = {
    "kp": "kgf", "Sec": "s", "Msi": "Mpsi",
    "psf": "lbf/ft^2", "ksf": "kip/ft^2", "plf": "lbf/ft", "klf": "kip/ft", "pcf": "lb/ft^3",
    "microstrain": "um/m", "με": "um/m", "strain": "m/m", "mil": "thou", "mils": "thou",
}  # fmt: skip
# A force and a length written as one word. Pint's own "Nm" measures yarn.
_MOMENT = re.compile(r"((?:da|k|K|M)?N|kgf)([cm]?m)")
# Units that mean the same to an engineer in any letter case, but for the exceptions in `_recased`.
_ANY_CASE = {
    name.lower(): name
    for name in "kN kNm kPa MPa GPa psi ksi Msi psf ksf plf klf kip kips lbf kg kgf Hz".split()
}
# In capitals, these have no other meaning in mechanics. "MN", "T" and "G" have, and are not here.
_CAPITALS = {
    name.upper(): name
    for name in (
        "m mm cm dm km um μm in ft Pa lb lbs daN sec deg rad Nm Nmm Ncm kNmm kNcm MNm".split()
    )
}
# Names in full, which LabVIEW and others write with capitals.
_IN_FULL = re.compile(
    r"(giga|mega|kilo|centi|milli|micro)?(newton|pascal|meter|metre|gram|second)s?"
    r"|(micro)?strain|inch(es)?|foot|feet|(pound|degree|radian)s?|hertz|percent"
)
# "20 degC" may be a temperature or a change of one, but "per degC" can only mean a change.
_DEGREES = {"degC": "K", "degF": "delta_degF"}
_SPELLINGS = {"°": "deg", "%": "percent", "‰": "permille"}
_COMMON = "mm cm m in ft N kN MN kgf lbf kip Pa kPa MPa GPa psi ksi kg t lb deg rad Hz s".split()
# Starting Pint takes half a second, which most studies can do without.
_METRIC = {
    prefix + name: (factor, dimension)
    for name, dimension, prefixes in (
        ("m", LENGTH, {"m": 1e-3, "c": 1e-2}),
        ("N", FORCE, {"k": 1e3, "M": 1e6}),
        ("Pa", PRESSURE, {"k": 1e3, "M": 1e6, "G": 1e9}),
        ("kg", MASS, {}),
        ("Hz", FREQUENCY, {}),
    )
    for prefix, factor in (prefixes | {"": 1.0}).items()
}
_ANGLES = {"radian", "degree", "grade", "turn", "arcminute", "arcsecond"}
_TOKEN = re.compile(r"\s*(?:([^\W\d]+|[°%‰]|1(?=\s*/))|([*/()]))(?:\s*\^\s*(-?\d)|(-?\d))?\s*")


class Unit(NamedTuple):
    text: str
    factor: float  # SI value of one unit
    dimension: Dimension
    angle: bool = False


@cache
def _registry() -> "pint.UnitRegistry[float]":
    import pint

    return pint.UnitRegistry()


def _recased(name: str) -> str:
    """A small m would be milli, "kn" is the knot, and "kG" is a force in older European texts."""
    if _IN_FULL.fullmatch(name.lower()):
        return name.lower()
    if name in _CAPITALS:
        return _CAPITALS[name]
    return name if name[0] == "m" or name in ("kn", "kG") else _ANY_CASE.get(name.lower(), name)


def _hint(name: str) -> str:
    """Only letter case is guessed at: units that are a letter apart are different units."""
    same = [unit for unit in (*_COMMON, "Msi") if unit.lower() == name.lower()]
    return f'Did you mean "{same[0]}"?' if same else listed(_COMMON)


@lru_cache(maxsize=1024)
def _named(name: str) -> Unit:
    if name in _ALIASES:
        return parse_unit(_ALIASES[name])
    if name in _DEGREES:
        return _named(_DEGREES[name])._replace(text=name)
    if name in _METRIC:
        return Unit(name, *_METRIC[name])
    return _from_pint(name)


def _from_pint(name: str) -> Unit:
    if name.lower() in ("ton", "tons"):
        raise StudyError(f'{quoted(name)} is ambiguous. Use "t" for 1000 kg, or "kN" or "kip".')
    registry = _registry()
    readings = registry.parse_unit_name(_SPELLINGS.get(name, name))
    if not readings:
        raise StudyError(f"{quoted(name)} is not a unit. {_hint(name)}")
    prefix, base, _ = readings[0]
    if (prefix, base) in (("milli", "pascal"), ("mega", "meter")):
        meant = {"pascal": "MPa", "meter": "mm"}[base]
        raise StudyError(f'{quoted(name)} is {prefix}{base}s. Did you mean "{meant}"?')
    try:
        zero, one = (registry.Quantity(x, prefix + base).to_base_units() for x in (0.0, 1.0))
    except (TypeError, AttributeError, ValueError):
        raise StudyError(f"{quoted(name)} is not a unit. {_hint(name)}") from None
    powers = cast(dict[str, float], dict(one.dimensionality))
    known = [powers.pop(f"[{kind}]", 0) for kind in ("length", "mass", "time", "temperature")]
    if powers or zero.magnitude != 0:
        hint = 'Give a change of temperature in "K".' if known[3] else _hint(name)
        raise StudyError(f"{quoted(name)} is not a unit of mechanics. {hint}")
    angle = base in _ANGLES or "radian" in str(one.units)
    return Unit(name, float(f"{one.magnitude:.15g}"), Dimension(tuple(known)), angle)


def _respelled(text: str) -> str:
    """The text with one sign for a product, one for a power, and one name for each degree."""
    plain = unicodedata.normalize("NFKC", text.replace("º", "°")).strip()
    plain = re.sub("[·⋅×]", "*", plain).replace("**", "^").replace("−", "-")
    plain = re.sub(r"(?:°|\bdeg) ?([CF])\b", r"deg\1", plain)
    # Only before a letter: in "m-1" the hyphen is a sign.
    return re.sub(r"(?<=\w)[-.](?=[^\W\d])", "*", plain)


def parse_unit(text: str) -> Unit:
    """A unit such as "kN/mm", "N/mm²", "N/mm2", "kg m^-3" or "kN/(m*mm)"."""
    bad = StudyError(f'{quoted(text)} is not a unit. Write one like "mm", "kN/m" or "N/mm^2".')
    plain = _respelled(text)
    # A power has one digit, so "m^21/s" would be read as "m^2 * 1/s".
    if not 0 < len(plain) <= MAX_LENGTH or re.search(r"\d\d", plain):
        raise bad
    # One entry for each open bracket: the named units so far, and the sign of the next.
    groups: list[list[tuple[Unit, int]]] = [[]]
    signs, position, expecting, divided = [1], 0, True, [False]
    while position < len(plain):
        token = _TOKEN.match(plain, position)
        if token is None:
            raise bad
        position, (name, mark), power = token.end(), token.group(1, 2), token[3] or token[4]
        if mark in ("*", "/"):
            if expecting or power:
                raise bad
            signs[-1], expecting = (-1 if mark == "/" else 1), True
            divided[-1] |= mark == "/"
            continue
        if mark != ")" and divided[-1] and (signs[-1] > 0 or not expecting):
            raise StudyError(f'{quoted(text)} is ambiguous. Add brackets, as in "kN/(m*mm)".')
        if mark == "(":
            if power:
                raise bad
            groups, signs, divided, expecting = [*groups, []], [*signs, 1], [*divided, False], True
            continue
        if mark == ")":
            if expecting or len(groups) == 1:
                raise bad
            found, signs, divided = groups.pop(), signs[:-1], divided[:-1]
        elif moment := _MOMENT.fullmatch(_recased(name)):
            # "kNm²" is a bending stiffness: the power belongs to the length alone.
            force, length = (_named(_recased(part)) for part in moment.groups())
            found = [(force, 1), (length, max(int(power or 1), 1))]
            power = None if int(power or 1) > 1 else power
        else:
            found = [] if name == "1" else [(_named(_recased(name)), 1)]
        groups[-1] += [(unit, n * signs[-1] * int(power or 1)) for unit, n in found]
        expecting = False
    if expecting or len(groups) > 1 or any(abs(n) > 9 for _, n in groups[0]):
        raise bad
    return _product(text.strip(), groups[0])


def _product(text: str, factors: list[tuple[Unit, int]]) -> Unit:
    factor, dimension = Decimal(1), PURE
    for unit, power in factors:
        if unit.text in _DEGREES and power > 0:
            raise StudyError(
                f"{quoted(text)} may be a temperature or a change of one. "
                f'Give a change in "{_DEGREES[unit.text]}".'
            )
        factor *= Decimal(repr(unit.factor)) ** power
        dimension *= unit.dimension**power
    angle = any(unit.angle for unit, _ in factors)
    if angle and dimension == FREQUENCY:
        raise StudyError(f'{quoted(text)} is an angular speed. Give frequencies in "Hz".')
    if not 1e-100 < factor < 1e100:
        raise StudyError(f"{quoted(text)} is far from any unit of mechanics. Check its prefixes.")
    # Pint's pi / 180 must keep every digit, so that "360 deg" is a full ring.
    exact = math.pi / 180 if math.isclose(factor, math.pi / 180) else float(factor)
    return Unit(text, exact, dimension, angle)


def parse_quantity(text: str) -> tuple[float, Unit | None]:
    """The SI value of "50 mm", and its unit. A bare number is SI, and has none."""
    plain = text.replace("−", "-").strip()
    match = re.match(rf"[-+]?{NUMBER}", plain) if len(plain) <= MAX_LENGTH else None
    if match is None:
        raise StudyError(
            f"{quoted(text)} is not a value. Write a number with its unit, such as "
            '"50 mm", or start a formula with "=".'
        )
    rest = plain[match.end() :].strip()
    if re.match(r"[,.'’_]?\s*\d", rest) and not re.match(r"1\s*/\s*[^\W\d]", rest):
        raise StudyError(
            f"{quoted(text)} is ambiguous. Use a point for decimals and nothing between "
            'thousands, as in "1500 MPa" or "1.5 MPa".'
        )
    unit = parse_unit("1" * rest.startswith("/") + rest) if rest else None
    value = float(match[0])
    if unit and math.isfinite(value):
        # In decimal, so that "1680 mm" and "1.68 m" are the same number.
        value = float(Decimal(repr(value)) * Decimal(repr(unit.factor)))
    if not math.isfinite(value):
        raise StudyError(f"{quoted(text)} is too large to compute with. Check its exponent.")
    return value, unit
