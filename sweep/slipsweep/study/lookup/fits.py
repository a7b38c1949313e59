"""Take from the folders of fits what a study's parameters ask of them."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from slipsweep.errors import StudyError, located, nearest, quoted
from slipsweep.study.keys import schema
from slipsweep.study.keys.checking import choose
from slipsweep.study.lookup.extracts import Extract, stand_in
from slipsweep.study.lookup.fit_files import MARK, FitFiles, GroupValue, is_fit, why_no_fit
from slipsweep.tables.column_units import unit_of_label

NO_DRAWS = ("poor_fit", "not_converged", "too_few_readings")  # statuses of a fit


def take_extracts(tables: Mapping[str, schema.FromFit], base: Path) -> dict[str, Extract]:
    """`base` is the study file's folder."""
    found, fits, opened = {}, {}, dict[Path, FitFiles]()
    for name, table in tables.items():
        with located(f"parameters.{name}.folder"):
            if is_fit(path := base / table.folder):
                fits[name] = opened[path] = opened.get(path) or FitFiles(path)
            elif copy := stand_in(name, table):
                found[name] = copy
            else:
                raise StudyError(why_no_fit(path))
    for name, fit in fits.items():
        with located(f"parameters.{name}"):
            _check(name, tables[name], fit)
    for name, fit in fits.items():
        with located(f"parameters.{name}"):
            shared = any(x.identity == fit.identity and x.kind(n) == "one" for n, x in fits.items())
            found[name] = _extract(name, tables[name], fit, shared)
    return {name: found[name] for name in tables}


def _check(name: str, table: schema.FromFit, fit: FitFiles) -> None:
    field, known = f"parameters.{name}", fit.mark.unknowns or fit.findings
    if name not in known:
        raise StudyError(
            f"the fit in {fit.path} has no unknown of this name. {nearest(name, known)}"
        )
    if (kind := fit.kind(name)) == "along":
        raise StudyError(
            f"varies along the beam in {fit.path}, so it has no one value to draw. Fit it again "
            "without `along`."
        )
    if kind not in ("one", "each", "series"):
        raise StudyError(f"is of a kind in {fit.path} that is not known here. Upgrade slipsweep.")
    with fit.reading("estimates.parquet"):
        groups = list(fit.findings[name])
    if table.group is not None and table.mean:
        raise StudyError("group is one specimen, and mean is of them all. Remove one of the two.")
    if table.group is not None and groups == ["all"]:
        raise StudyError(
            f"the fit in {fit.path} has no groups for it. Remove this.", f"{field}.group"
        )
    if table.group is not None:
        choose(table.group_name, groups, f"a group in {fit.path}", f"{field}.group")
    if table.mean and kind == "one":
        message = f"{name} has one value in {fit.path}, and so no series. Remove this."
        raise StudyError(message, f"{field}.mean")


def _extract(name: str, table: schema.FromFit, fit: FitFiles, beside_shared: bool) -> Extract:
    kind, group, unit = fit.kind(name), table.group_name, fit.si_unit(name)
    shown = fit.mark.units.get(name, "")
    with fit.reading("specimens.parquet"):
        si = unit_of_label(unit) if unit else None
    with fit.reading(MARK):
        if shown and unit_of_label(shown).dimension != (si or unit_of_label(shown)).dimension:
            raise ValueError("it has another dimension")
    findings = fit.findings[name] if kind == "one" else fit.specimens(name)
    findings = findings if group is None else {group: fit.findings[name][group]}
    if all(x.status in NO_DRAWS for x in findings.values()):
        raise _no_draws(fit, findings)

    def draws(column: str) -> list[float]:
        if (found := fit.draws(column, None if kind == "one" else group)) is None:
            raise _no_draws(fit, findings)
        return list(found.tolist())

    sound = {g: x for g, x in findings.items() if x.status not in NO_DRAWS and np.isfinite(x.value)}
    own: dict[str, Any]
    if kind == "one" or group is not None:
        own = {"kind": "shared" if kind == "one" else "own", "draws": draws(name)}
    elif kind == "series" and table.mean:
        own = {"kind": "own", "draws": draws(f"{name}.mean")}
    elif kind == "series":
        own = {"kind": "series", "draws": draws(f"{name}.mean"), "cov": draws(f"{name}.cov")}
        own["specimens"] = {g: x.value for g, x in sound.items() if x.value > 0}
    else:
        own = {"kind": "each", "specimens": _positive(name, fit, sound)}
        own["draws"] = _centres(name, fit, sound) if beside_shared else []
    doubts = _doubts(fit, findings, sound if own["kind"] == "each" else None)
    if own["draws"] and fit.mark.draws != "converged":
        doubts.append(f"the draws in {fit.path} have not converged, so fractiles may be wrong.")
    about = {"folder": table.folder, "group": group, "mean": table.mean, "fit": fit.identity}
    with fit.reading("draws.parquet" if own["draws"] else "estimates.parquet"):
        return Extract.model_validate(
            about | own | {"unit": unit, "shown": shown, "doubts": doubts}
        )


def _statuses(findings: Mapping[str, GroupValue]) -> str:
    """As 'poor_fit for "P1", "P2"'."""
    said = []
    for status in dict.fromkeys(x.status for x in findings.values()):
        groups = [quoted(g) for g, x in findings.items() if x.status == status and g != "all"]
        which = ", ".join(groups[:5]) + ", ..." * (len(groups) > 5)
        said.append(quoted(status)[1:-1] + f" for {which}" * bool(groups))
    return " and ".join(said)


def _no_draws(fit: FitFiles, findings: Mapping[str, GroupValue]) -> StudyError:
    return StudyError(
        f"the fit in {fit.path} has no draws of it, and its status is {_statuses(findings)}. "
        "Mend the fit as its message says, and run it again."
    )


def _positive(name: str, fit: FitFiles, sound: Mapping[str, GroupValue]) -> dict[str, float]:
    for group, found in sound.items():
        if not found.value > 0:
            raise StudyError(
                f"is not above zero for {quoted(group)} in {fit.path}, and a series is drawn by "
                f'its logarithms. Pick a specimen with group = "...", or give {name} a '
                "distribution of your own."
            )
    return {group: x.value for group, x in sound.items()}


def _centres(name: str, fit: FitFiles, sound: Mapping[str, GroupValue]) -> list[float]:
    """For each joint draw, how all the specimens move with it, as a change of the logarithm."""
    moves = [
        np.log(own) if own.min() > 0 else own / found.value
        for group, found in sound.items()
        if (own := fit.draws(name, group)) is not None
    ]
    if not moves:
        raise _no_draws(fit, fit.specimens(name))
    # Rounded, so that every machine takes the same from one fit.
    return list(np.mean(moves, axis=0).round(6).tolist())


def _doubts(
    fit: FitFiles, findings: Mapping[str, GroupValue], used: Mapping[str, GroupValue] | None
) -> list[str]:
    """`used` are the specimens whose values are drawn from, if it is not the fit's draws."""
    left = {g: x for g, x in findings.items() if g not in used} if used is not None else {}
    rest = {g: x for g, x in findings.items() if g not in left and x.status != "ok"}
    failed = {g: x for g, x in rest.items() if x.status in NO_DRAWS}
    loose = {g: x for g, x in rest.items() if g not in failed}
    notes = [
        (loose, "so its draws rest on the fit's bounds, and not on the readings alone."),
        (failed, "so its draws may mislead. Mend the fit as its message says."),
        (left, "which is left out. The others may not stand for the series."),
    ]
    return [f"in {fit.path} it is {_statuses(own)}, {text}" for own, text in notes if own]
