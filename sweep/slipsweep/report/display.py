"""Show SI values in the units that the study's author uses."""

import math
import re
from collections.abc import Mapping
from typing import Any

from slipsweep.errors import quoted
from slipsweep.formulas.dimensions import LENGTH, PRESSURE, PURE, usual_unit
from slipsweep.formulas.inference import Inferred
from slipsweep.formulas.units import Unit, parse_unit
from slipsweep.study.outputs.quantities import QUANTITIES
from slipsweep.study.study import Study

_US = re.compile(r"\b(in|inch|ft|kips?|lbf?|[pkm]si|[pk][ls]f)(?![a-z])", re.IGNORECASE)


def unit_for(study: Study, found: Inferred, size: float) -> Unit:
    """The study's unit for this dimension that suits values of about this size."""
    dimension, angle = found.dimension, found.angle
    if dimension is None or (dimension == PURE and not angle):
        return Unit("", 1.0, PURE)
    own = {u for u in study.units if u.dimension == dimension and u.angle == angle}
    if angle:
        return min(own, default=parse_unit("rad"))
    if not study.units:
        return Unit(dimension.unit, 1.0, dimension)
    size = abs(size) if math.isfinite(size) else 0.0
    text = usual_unit(dimension, _mostly_us(study))
    usual = Unit(text, 1.0, dimension) if text == dimension.unit else parse_unit(text)
    if dimension == PRESSURE and not size:
        size = usual.factor
    own = {unit for unit in own if unit.factor >= usual.factor or not _too_small(unit, size)}
    if all(_too_large(unit, size) for unit in own):
        own.add(usual)
    ranked = sorted(own, key=lambda unit: (unit.factor, unit.text))
    return next((unit for unit in reversed(ranked) if size >= unit.factor), ranked[0])


def _mostly_us(study: Study) -> bool:
    """Units such as Hz and deg belong to both systems, and have no vote."""
    votes = [bool(_US.search(unit.text)) for unit in study.units if any(unit.dimension.powers[:2])]
    return 2 * sum(votes) > len(votes)


# Moduli, stresses and floor loads are all pressures, but the units of one do not suit another.
def _too_small(unit: Unit, size: float) -> bool:
    """Whether the number would be long. Of the small pressures, only psi is a unit for stresses."""
    for_loads = unit.dimension == PRESSURE and not re.search("psi|in|cm", unit.text.lower())
    return size >= unit.factor * (1e3 if for_loads else 1e6)


def _too_large(unit: Unit, size: float) -> bool:
    for_moduli = unit.dimension == PRESSURE and unit.factor >= 1e9
    return 0 < size < unit.factor / (1 if for_moduli else 10)


def column_unit(study: Study, name: str, size: float) -> Unit:
    """A parameter keeps the unit that it was written in, and an output the one it asks for."""
    return study.written.get(name) or unit_for(study, study.dimensions[name], size)


def quantity_unit(study: Study, quantity: str, size: float) -> Unit:
    """For a diagram: that of the first output of this quantity that names a unit, if any does."""
    for name, output in study.outputs.items():
        if getattr(output, "quantity", None) == quantity and name in study.written:
            return study.written[name]
    return unit_for(study, Inferred(QUANTITIES[quantity].dimension), size)


def position_unit(study: Study, length: float) -> Unit:
    curved = study.structure is not None and study.structure.curved
    return unit_for(study, Inferred(PURE, angle=True) if curved else Inferred(LENGTH), length)


def labelled(name: str, unit: Unit) -> str:
    return f"{name} [{unit.text}]" if unit.text else name


def size_of_value(value: float | list[float] | None) -> float:
    """For choosing the unit of a number, or of a curve."""
    if isinstance(value, list):
        return max(map(abs, value))
    return math.nan if value is None else value


def inputs_of(study: Study, row: Mapping[str, Any]) -> dict[str, float]:
    """Of a row as the results hold it, the parameters that are numbers; a name is its index."""
    return {
        name: study.texts[name].names.index(row[name])
        if name in study.texts
        else size_of_value(row[name])
        for name in study.numbers(study.varying)
    }


def number(value: float | str | list[float] | None, unit: Unit, digits: int = 6) -> str:
    if isinstance(value, list):
        low, high = (number(end(value), unit, digits) for end in (min, max))
        return f"{low} to {high} in {len(value):,} points"
    if isinstance(value, str):
        return quoted(value)[1:-1]
    if value is None or math.isnan(value):
        return "-"
    return f"{value / unit.factor + 0.0:.{digits}g}"


def rounded(value: float, unit: Unit, digits: int) -> str:
    """For a label in a picture: 29000 rather than 2.9e+04."""
    return f"{float(number(value, unit, digits)):g}"
