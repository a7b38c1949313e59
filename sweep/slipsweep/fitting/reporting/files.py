"""Write a fit into a folder."""

import json
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import tomlkit

from slipsweep.activity import doing
from slipsweep.errors import StudyError
from slipsweep.fitting.reporting.result import Fit
from slipsweep.store.folder import CONNECTOR_MARK, FIT_MARK, Folder, format_of, versions
from slipsweep.store.frames import write_frame
from slipsweep.store.guard import holds_ours
from slipsweep.study.lookup.catalogue import BUNDLED, Catalogue
from slipsweep.study.lookup.shelf import as_copy
from slipsweep.study.study import Study

PICTURE = "fit.png"
TABLES = ("estimates", "correlations", "residuals", "goodness", "gauges", "_curves")


def check_folder(path: Path, overwrite: bool) -> None:
    if Folder(path).manifest_file.exists():
        raise StudyError("holds a sweep. Choose another folder for the fit.", file=path)
    if (path / CONNECTOR_MARK).exists():  # Its tables have the same names.
        raise StudyError("holds a connector's tests. Choose another folder for the fit.", file=path)
    if holds_ours(path, FIT_MARK, overwrite) and not overwrite:
        raise StudyError("holds an earlier fit. Add --overwrite to replace it.", file=path)


@doing("writing")
def write_fit(fit: Fit, path: Path) -> None:
    study = fit._study
    assert study.data is not None
    path.mkdir(parents=True, exist_ok=True)
    units = {name: unit.text for name, unit in study.written.items()}
    about = {"format": format_of(study), "study": study.path.name, "data": study.data.path.name}
    (path / FIT_MARK).write_text(
        json.dumps(about | {"units": units, "versions": versions()}, indent=2)
    )
    (path / "_study.toml").write_text(study.text, "utf-8")
    if study.catalogues or format_of(study) > 2:
        Folder(path).catalogues_file.write_bytes(as_copy(study.catalogues))
    for name, file in _own_tables(study).items():
        _write_entries(study.texts[name], path / file)
    for name in TABLES:
        write_frame(getattr(fit, name), path / f"{name}.parquet")

    (path / "series.parquet").unlink(missing_ok=True)
    if study.table.group_by is not None:
        write_frame(fit.series, path / "series.parquet")

    values = fit.estimates["value"].to_numpy().reshape(-1, len(study.unknowns))
    specimens = pd.DataFrame(values, columns=list(study.unknowns))
    readings = fit._inputs.join(specimens)
    specimens.insert(0, "group", fit.estimates["group"].unique(), allow_duplicates=True)
    si = {name: study.si_unit(name) for name in readings if name in study.parameters}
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
    ending = '\n[data]\nfile = "readings.parquet"\n' if columns else ""
    doubts = fit.estimates.query("status != 'ok'")[["parameter", "status"]].drop_duplicates()
    notes = "".join(
        f"# Not fixed by the readings: {name} is {why}.\n" for name, why in doubts.to_numpy()
    )
    return notes + tomlkit.dumps(document).rstrip() + "\n" + ending
