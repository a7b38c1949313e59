"""The tables of a series of specimens, for one connector."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from numbers import Integral

import numpy as np
import pandas as pd

from slipsweep.errors import StudyError, located, quoted, warn
from slipsweep.fitting.reporting.series import series_of
from slipsweep.formulas.dimensions import FORCE
from slipsweep.formulas.units import parse_quantity
from slipsweep.pushout.measures import NO_LOOP, UNITS, Specimen, measure
from slipsweep.pushout.records import RawRecord
from slipsweep.pushout.rules import add_steel_values, characteristic, quantities


@dataclass(frozen=True, eq=False)
class Connector:
    """For one connector, in SI. pandas shows a null as NaN, and `notes` says why it is one."""

    specimens: pd.DataFrame
    series: pd.DataFrame
    _measured: list[Specimen] = field(repr=False)

    def __repr__(self) -> str:
        return f"{self.specimens}\n\n{self.series}"

    def _repr_html_(self) -> str:
        return str(self.specimens.to_html() + self.series.to_html())


def check_count(connectors: int) -> None:
    if not isinstance(connectors, Integral) or not 1 <= connectors <= 10**6:
        raise StudyError(
            f"{quoted(connectors)} is no count. Give the number that share the force, such as 2.",
            "--connectors",
        )


def estimate_of(given: str | float | None) -> float | None:
    """Text needs its unit, since "20" is more likely meant as kN than as N."""
    if given is None:
        return None
    with located("--estimate"):
        if isinstance(given, str):
            value, unit = parse_quantity(given)
            value = value if unit and unit.dimension == FORCE else math.nan
        else:
            value = float(given)
        if not 0 < abs(value) < math.inf:
            raise StudyError(f'{quoted(given)} is not a force. Write one like "20 kN".')
    return abs(value)


def evaluate_records(
    records: Sequence[RawRecord], connectors: int, estimate: float | None, rules: str = "timber"
) -> Connector:
    measured = [measure(record, estimate, rules == "timber") for record in records]
    lacking = add_steel_values(measured) if rules == "steel" else ""
    # Most series have no loop at all, which is no cause for a warning.
    loops = any(NO_LOOP not in specimen.notes for specimen in measured if specimen.values)
    for specimen in measured:
        if notes := [note for note in specimen.notes if loops or note != NO_LOOP]:
            warn(f"specimen {quoted(specimen.record.name)}: {'; '.join(notes)}.")
    if lacking:
        warn(f"{lacking}.")
        for specimen in measured:
            specimen.notes.append(lacking)
    values = {
        name: np.array([specimen.values.get(name, np.nan) for specimen in measured])
        / (connectors if UNITS[name].startswith("N") else 1)
        for name in quantities(rules)
    }
    series = series_of(values)
    # It is one number for the whole series, and so has no scatter.
    series.loc[series["parameter"] == "P_Rk", ["sd", "cov", "low", "high"]] = np.nan
    design = characteristic(values, rules)
    series["characteristic"] = [design.get(name, np.nan) for name in values]
    specimens = pd.DataFrame(
        {"group": [record.name for record in records]}
        | values
        | {"notes": ["; ".join(specimen.notes) for specimen in measured]}
    )
    return Connector(specimens, series, measured)
