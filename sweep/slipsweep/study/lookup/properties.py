"""What a formula may ask of a column of names: `timber.f_m`, and `timber == 'C24'`.

Either is one number for each name. So it becomes a parameter that has no column, and a row's
function sees nothing but numbers.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from slipsweep.errors import StudyError, nearest, quoted
from slipsweep.formulas.dimensions import PURE
from slipsweep.formulas.parsing import IS, Expression, names, owned
from slipsweep.formulas.units import Unit
from slipsweep.study.lookup.catalogue import Attribute, Catalogue


@dataclass(frozen=True, eq=False)
class Property:
    """`owner` is a column of names, and its value in a row is an index into `values`."""

    owner: str
    values: np.ndarray


def asked(expression: Expression, texts: Mapping[str, Catalogue]) -> list[str]:
    """The properties in a formula. A column of names cannot stand in it alone."""
    used = sorted(names(expression))
    for name in (name for name in used if name in texts):
        own = texts[name]
        read = [f", or read a property such as {name}.{key}" for key in own.columns if own.get(key)]
        raise StudyError(
            f"{name} is a name, not a number. Compare it, as in "
            f"{name} == '{quoted(own.names[0])[1:-1]}'{''.join(read[:1])}."
        )
    return [name for name in used if owned(name)]


def look_up(name: str, texts: Mapping[str, Catalogue]) -> tuple[str, Attribute]:
    """A property's owner, and its value for each of the owner's names."""
    parts = owned(name)
    assert parts is not None
    owner, mark, key = parts
    if owner not in texts:
        what = "is compared with a name" if mark == IS else f"is asked for {quoted(key)}"
        remedy = nearest(owner, texts) if texts else 'Define it as { catalogue = "..." }.'
        raise StudyError(f"{quoted(owner)} {what}, but is no catalogue parameter. {remedy}")
    if mark != IS:
        return owner, texts[owner].require(key)
    if not (found := texts[owner].matching(key)):
        raise texts[owner].unknown(key, f"the column {owner}")
    truth = np.zeros(len(texts[owner].names))
    truth[found] = 1.0
    return owner, Attribute(truth, Unit("1", 1.0, PURE))
