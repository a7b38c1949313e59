"""Warn of the values of a beam that are absurd beside the rest of it."""

import numpy as np

from slipsweep.errors import warn
from slipsweep.study.beam.structure import Structure
from slipsweep.study.study import Study
from slipsweep.study.traps.loading import odd_bars, odd_loads, too_limp
from slipsweep.study.traps.materials import odd_materials
from slipsweep.study.traps.probes import SomeRows, trials
from slipsweep.study.traps.sizes import Oddity, odd_sizes

MOST_WARNINGS = 12


def warn_of_beam(study: Study) -> None:
    if (structure := study.structure) is None:
        return
    told: dict[str, str] = {}
    with np.errstate(all="ignore"):
        rows = list(trials(study))
        for case in [None, *(name for name, own in study.cases.items() if own.set)]:
            probes = [SomeRows(study, study.values_in(case, values)) for values in rows]
            first, *others = (_oddities(structure, probe) for probe in probes)
            for field, odd in first.items():
                # Bounds of a search are wide on purpose, so one sound value within them is enough.
                if all(field in other for other in others):
                    where = f"in case {case}, " if case else ""
                    message = odd.message(probes[0].is_plain(odd.value))
                    told.setdefault(field, f"{where}{odd.value.text} {message}")
    for field, message in list(told.items())[:MOST_WARNINGS]:
        warn(f"{study.path}: {field}: {message}")


def _oddities(structure: Structure, probe: SomeRows) -> dict[str, Oddity]:
    found = [*odd_sizes(structure, probe), *odd_bars(structure, probe)]
    # A wrong size would put the blame on sound loads and moduli.
    sized = not found
    found += odd_materials(structure, probe)
    if sized:
        found += [*too_limp(structure, probe), *odd_loads(structure, probe)]
    return {odd.field: odd for odd in reversed(found)}
