"""Write a fit into a folder."""

import json
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import tomlkit

from slipsweep.activity import doing
from slipsweep.errors import StudyError
from slipsweep.fitting.joining.campaign import MEAN
from slipsweep.fitting.reporting.result import JOINED, Fit
from slipsweep.fitting.reporting.zones import put_zones, zone_columns
from slipsweep.fitting.sampling.chains import Sampled
from slipsweep.store.folder import CONNECTOR_MARK, FIT_MARK, MEMBER, Folder, format_of, versions
from slipsweep.store.frames import write_frame
from slipsweep.store.guard import holds_ours
from slipsweep.study.lookup.catalogue import BUNDLED, Catalogue
from slipsweep.study.lookup.shelf import as_copy
from slipsweep.study.study import Study

PICTURE, PROFILE_PICTURE = "fit.png", "profiles.png"
TABLES = ("estimates", "correlations", "residuals", "goodness", "gauges", "_curves")
OTHER_TABLES = ("series", "specimens", "readings", "draws", "predictions", "profiles")
OTHER_FILES = (PICTURE, PROFILE_PICTURE, "fitted.toml", "_study.toml")


def check_folder(path: Path, overwrite: bool) -> None:
    if Folder(path).manifest_file.exists():
        raise StudyError("holds a sweep. Choose another folder for the fit.", file=path)
    if (path / CONNECTOR_MARK).exists():  # Its tables have the same names.
        raise StudyError("holds a connector's tests. Choose another folder for the fit.", file=path)
    if holds_ours(path, FIT_MARK, overwrite) and not overwrite:
        raise StudyError("holds an earlier fit. Add --overwrite to replace it.", file=path)


def folders(fit: Fit, path: Path) -> list[tuple[Fit, Path]]:
    """Each study of a joint fit has a folder of its own within it."""
    members = enumerate(fit._members.values(), 1)
    return [(member, path / f"{MEMBER}{i}") for i, member in members] or [(fit, path)]


def _clear(path: Path) -> None:
    """Nothing of an earlier fit may be taken for this one's."""
    for own in path.glob(f"{MEMBER}*/{FIT_MARK}"):
        if b'"member": true' not in own.read_bytes():  # A fit of the user's own, with such a name.
            continue
        _clear(own.parent)
        with suppress(OSError):  # The user's own files stay.
            own.parent.rmdir()
    if (path / FIT_MARK).exists():
        for name in (*(f"{x}.parquet" for x in (*TABLES, *OTHER_TABLES)), *OTHER_FILES, FIT_MARK):
            (path / name).unlink(missing_ok=True)


@doing("writing")
def write_fit(fit: Fit, path: Path, sample: Sampled | None = None) -> None:
    doubt = fit._doubt
    assert doubt is not None
    predictions, own = doubt.predictions(sample), folders(fit, path)
    _clear(path)
    about = {"unknowns": doubt.kinds, "draws": doubt.state}
    studies = [member._study for member, _ in own]
    si = dict.fromkeys(doubt.kinds, "")
    for study in (share.problem.study for share in doubt.shares):
        si |= {name: study.si_unit(name) or si[name] for name in study.unknowns}
    si |= {name + MEAN: unit for name, unit in si.items()}
    if fit._members:
        _write_mark(studies, path, about | {"studies": list(fit._members)})
        for name in JOINED:
            write_frame(getattr(fit, name), path / f"{name}.parquet")
        lines = fit.estimates.drop_duplicates(["group", "parameter"])
        specimens = lines.pivot(index="group", columns="parameter", values="value")
        specimens = specimens.loc[lines["group"].unique(), list(doubt.kinds)]
        for name in (name for name, kind in doubt.kinds.items() if kind == "one"):
            specimens[name] = specimens[name].max()
        write_frame(specimens.reset_index(allow_duplicates=True), path / "specimens.parquet", si)
    for member, folder in own:
        _write_mark([member._study], folder, {"member": True} if fit._members else about)
        _write_study(member, folder)
    write_frame(predictions, path / "predictions.parquet")
    if sample is not None:
        write_frame(doubt.draws(sample), path / "draws.parquet", si)


def _write_mark(studies: list[Study], path: Path, more: Mapping[str, object]) -> None:
    path.mkdir(parents=True, exist_ok=True)
    about = {
        "format": max(3 if len(studies) > 1 else 1, *map(format_of, studies)),
        "study": ", ".join(x.path.name for x in studies),
        "data": ", ".join(x.data.path.name for x in studies if x.data),
        "units": {name: unit.text for x in studies[::-1] for name, unit in x.written.items()},
        "versions": versions(),
    }
    (path / FIT_MARK).write_text(json.dumps({**about, **more}, indent=2))


def _write_study(fit: Fit, path: Path) -> None:
    study = fit._study
    (path / "_study.toml").write_text(study.text, "utf-8")
    if study.catalogues or format_of(study) > 2:
        Folder(path).catalogues_file.write_bytes(as_copy(study.catalogues))
    for name, file in _own_tables(study).items():
        _write_entries(study.texts[name], path / file)
    for name in TABLES:
        write_frame(getattr(fit, name), path / f"{name}.parquet")

    if study.table.group_by is not None:
        write_frame(fit.series, path / "series.parquet")

    if len(fit.profiles):
        write_frame(fit.profiles, path / "profiles.parquet")

    values = fit.estimates["value"].to_numpy().reshape(-1, len(study.unknowns))
    specimens = pd.DataFrame(values, columns=list(study.unknowns))
    zones, units = zone_columns(study, fit.profiles)
    readings = fit._inputs.join(specimens).join(zones)
    specimens.insert(0, "group", fit.estimates["group"].unique(), allow_duplicates=True)
    si = {name: study.si_unit(name) for name in readings if name in study.parameters} | units
    write_frame(specimens, path / "specimens.parquet", si)
    write_frame(readings, path / "readings.parquet", si)
    (path / "fitted.toml").write_text(_fitted_study(fit), "utf-8")


def _own_tables(study: Study) -> dict[str, str]:
    """For each parameter from a catalogue of the user's, the file that fitted.toml reads."""
    own = [name for name, x in study.texts.items() if x.source not in BUNDLED]
    return {name: f"_catalogue-{i}.parquet" for i, name in enumerate(own, 1)}


def _write_entries(catalogue: Catalogue, path: Path) -> None:
    columns = {"(name)": pa.array(catalogue.names)}
    for key, (values, unit) in catalogue.columns.items():
        heading = f"{key} [{unit.text}]" if unit else key
        columns[heading] = pa.array(values / (unit.factor if unit else 1.0), from_pandas=True)
    pq.write_table(pa.table(columns), path)


def _fitted_study(fit: Fit) -> str:
    """The study as it was written, with the fitted values in place of the unknowns.

    Its rows are the readings. With several groups, each reading has its own group's values.
    """
    study, single = fit._study, fit.estimates["group"].nunique() == 1
    document = tomlkit.parse(study.text)
    del document["measured"]
    for table in ("data", "record", "filter"):  # The readings that are kept were chosen by these.
        document.pop(table, None)
    columns = list(fit._inputs.columns) + list(study.unknowns) * (not single)
    for name in document.get("curves", {}).keys() & set(columns):
        # A measured curve's points are readings here, and what reduced it has gone with it.
        del document["curves"][name]
        for output in document.get("outputs", {}).keys() - study.outputs.keys():
            del document["outputs"][output]
    for name in columns:
        document["parameters"][name] = tomlkit.inline_table().append("column", name)
    for name, file in _own_tables(study).items():
        document["parameters"][name] = tomlkit.inline_table().append("catalogue", file)
    for name, value in fit.estimates[["parameter", "value"]].to_numpy():
        # An unknown that the readings did not fix stays one, so that it cannot be swept unseen.
        if single and pd.notna(value):
            unit = study.written.get(name)
            text = value if unit is None else f"{value / unit.factor:.12g} {unit.text}"
            document["parameters"][name] = text
    put_zones(document, study, fit.profiles)
    ending = '\n[data]\nfile = "readings.parquet"\n' if columns else ""
    doubts = fit.estimates.query("status != 'ok'")[["parameter", "status"]].drop_duplicates()
    notes = "".join(
        f"# Not fixed by the readings: {name} is {why}.\n" for name, why in doubts.to_numpy()
    )
    return notes + tomlkit.dumps(document).rstrip() + "\n" + ending
