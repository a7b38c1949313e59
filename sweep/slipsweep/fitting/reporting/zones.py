"""A fitted profile, written into the study as zones."""

import numpy as np
import pandas as pd
import tomlkit
from tomlkit import TOMLDocument

from slipsweep.formulas.parsing import BINDING, IS, Expression, Name, Number
from slipsweep.study.along import REPLACED, along_unknowns, formula_for, sites
from slipsweep.study.study import Study


def _plateaus(study: Study, profiles: pd.DataFrame, name: str) -> dict[str, tuple[int, np.ndarray]]:
    """By a new parameter's name: the edge at which each zone ends, and its value in each group."""
    count = along_unknowns(study)[name]
    values = profiles.loc[profiles["parameter"] == name, "value"].to_numpy().reshape(-1, count)
    ends = np.flatnonzero(np.any(np.abs(np.diff(values)) > 0, axis=0)) + 1
    if not ends.size:
        return {}
    stem, taken = f"{name[:80]}_", [x.lower() for x in study.dimensions]
    while any(x.startswith(stem.lower()) and x[len(stem) :].isdigit() for x in taken):
        stem += "_"
    return {f"{stem}{i}": (end, values[:, end - 1]) for i, end in enumerate([*ends, count], 1)}


def zone_columns(study: Study, profiles: pd.DataFrame) -> tuple[pd.DataFrame, dict[str, str]]:
    """What the readings need beside `put_zones`, by the number of each group, and its SI units."""
    columns, units = {}, {}
    for name in along_unknowns(study) if profiles["group"].nunique() > 1 else ():
        for own, (_, values) in _plateaus(study, profiles, name).items():
            columns[own], units[own] = values, study.si_unit(name)
    return pd.DataFrame(columns), units


def put_zones(document: TOMLDocument, study: Study, profiles: pd.DataFrame) -> None:
    """Each zone gets a parameter, which with several groups is one of the `zone_columns`.

    The unknown's own name is left for the sound level. An even beam needs nothing more.
    """
    for site in sites(study) if along_unknowns(study) else ():
        assert study.structure is not None
        count, zones = along_unknowns(study)[site.unknown], tomlkit.array()
        for name, (end, values) in _plateaus(study, profiles, site.unknown).items():
            unit = study.written.get(site.unknown)
            entry: object = tomlkit.inline_table().append("column", name)
            if len(values) == 1:
                entry = f"{values[0] / unit.factor:.12g} {unit.text}" if unit else float(values[0])
            document["parameters"][name] = entry
            zone = tomlkit.inline_table()
            if end < count:
                zone["to"] = f"= {_text(study, study.structure.length)} * {end} / {count}"
            zones.append(zone.append(site.key, f"= {_text(study, formula_for(site, name))}"))
        if zones:
            table = document[site.table][site.number]
            for key in REPLACED if site.table == "interfaces" else ():
                table.pop(key, None)
            table["zones"] = zones.multiline(not isinstance(table, tomlkit.items.InlineTable))


def _text(study: Study, expression: Expression) -> str:
    """A formula as the study file would have it."""
    if isinstance(expression, Number):
        value, unit = expression.value, expression.unit
        text = f"{value / unit.factor:.15g} [{unit.text}]" if unit else f"{value:.15g}"
        return f"({text})" if value < 0 else text
    if isinstance(expression, Name):
        owner, compared, text = expression.name.partition(IS)
        if "~" in owner:  # the width of a section's plate, which has no name in a file
            return f"{study.constants[owner]:.15g} [m]"
        return f"({owner} == {text!r})" if compared else owner
    name, parts = expression.operation, [_text(study, x) for x in expression.arguments]
    if name in ("negate", "not"):
        return f"({'-' if name == 'negate' else 'not '}{parts[0]})"
    return f"({f' {name} '.join(parts)})" if name in BINDING else f"{name}({', '.join(parts)})"
