"""The functions of `import slipsweep`. Heavy libraries are imported when they are first needed."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

from slipsweep.errors import StudyError, warn
from slipsweep.study.frames import with_frame
from slipsweep.study.from_file import load, load_planned, with_readings
from slipsweep.study.lookup.extracts import running_into
from slipsweep.study.study import Study

if TYPE_CHECKING:
    import pandas as pd

    from slipsweep.engine.running.sweep import Summary
    from slipsweep.fitting.planning.forecast import Forecast
    from slipsweep.fitting.reporting.result import Fit
    from slipsweep.pushout.result import Connector
    from slipsweep.solved_row import SolvedRow

PathName = str | PathLike[str]
StudyLike = Study | PathName | Mapping[str, Any]


def _study(study: StudyLike) -> Study:
    return study if isinstance(study, Study) else load(study)


def run(
    study: StudyLike,
    dir: PathName,
    *,
    device: str | None = None,
    precision: str = "float64",
    overwrite: bool = False,
    shard: str | tuple[int, int] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> "Summary":
    """Sweep a study into the folder `dir` as Parquet, or carry on a run that stopped there."""
    with running_into(Path(dir), overwrite):
        study = _study(study)
    from slipsweep.engine.running.sweep import sweep

    return sweep(
        study,
        Path(dir),
        device=device,
        precision=precision,
        overwrite=overwrite,
        shard=shard,
        workers=workers,
        scheduler=scheduler,
    )


def evaluate(
    study: StudyLike,
    *,
    device: str | None = None,
    precision: str = "float64",
    long: str | None = None,
) -> "pd.DataFrame":
    """The rows of a study, computed in memory. pandas shows a null as NaN.

    With `long`, each point of that curve has a line of its own.
    """
    study = _study(study)
    from slipsweep.engine.running.memory import in_memory

    frame: pd.DataFrame = in_memory(study, device, precision, long).to_pandas()
    return frame


def solve(
    study: StudyLike, row: int = 0, *, device: str | None = None, case: str | None = None
) -> "SolvedRow":
    """One row, with its `values`, and the `diagrams` and `plot()` of the load case `case`."""
    study = _study(study)
    from slipsweep.solved_row import SolvedRow

    return SolvedRow(study, row, device, case)


def function(study: StudyLike) -> Callable[..., dict[str, Any]]:
    """The study as a pure JAX function: `f(L=6.0)` in SI gives a dict of outputs and `status`.

    It takes any parameter, and needs those that vary. For `jit`, `vmap` and `grad`, enable float64.
    """
    study = _study(study)
    from slipsweep.row_function import RowFunction

    return RowFunction(study)


def read(
    dir: PathName,
    columns: Sequence[str] | None = None,
    *,
    filter: Any = None,
    partial: bool = False,
    fractile: float | None = None,
    long: str | None = None,
) -> "pd.DataFrame":
    """The rows that `run` stored. An incomplete folder is refused unless `partial` is set.

    `filter` is a formula such as "= w < L / 300", or filters as `pyarrow.parquet` takes them.
    Parts are read one at a time, so only what is chosen has to fit in memory.
    With `fractile`, a sampled study gives one line for each design, and `filter` chooses of those.
    With `long`, each point of that curve has a line of its own.
    """
    import pyarrow as pa

    from slipsweep.explore.fractiles import at_fractile
    from slipsweep.store.results import Results

    results = Results(Path(dir))
    results = at_fractile(results if partial else results.require_complete(), fractile)
    chosen = None if columns is None else _listed(columns)
    tables = results.tables(chosen, filter, long)
    frame: pd.DataFrame = pa.concat_tables(tables).to_pandas()
    return frame


def _listed(names: Sequence[str]) -> Sequence[str]:
    return [names] if isinstance(names, str) else names


def fit(
    study: StudyLike | Sequence[StudyLike],
    data: "PathName | pd.DataFrame | Sequence[PathName | pd.DataFrame | None] | None" = None,
    *,
    device: str | None = None,
) -> "Fit":
    """Identify a study's unknowns from its readings, or from `data`: a file or a DataFrame.

    A list of studies is fitted together, and then `data` is a list with an entry for each.
    """
    studies: Sequence[Any] = study if isinstance(study, list | tuple) else [study]
    given: Any = data if studies is study else [data]
    given = [None] * len(studies) if given is None else given
    if not studies:
        raise StudyError("is an empty list. Give one or more.", "study")
    if not isinstance(given, list | tuple) or len(given) != len(studies):
        raise StudyError("needs a list, with readings or None for each study.", "data")
    read = [_with_readings(_study(x), own) for x, own in zip(studies, given, strict=True)]
    from slipsweep.fitting.reporting.whole import fit_studies

    return fit_studies(read, device)


def _with_readings(study: Study, data: "PathName | pd.DataFrame | None") -> Study:
    if data is None or isinstance(data, str | PathLike):
        return with_readings(study, None if data is None else Path(data))
    return with_frame(data, partial(with_readings, study))


def plan(
    study: StudyLike,
    choose: int | None = None,
    target: str | Sequence[str] | None = None,
    keep: str | Sequence[str] | None = None,
    *,
    data: "PathName | pd.DataFrame | None" = None,
    device: str | None = None,
) -> "Forecast":
    """Before a test: the `errors` that a fit would give, with each unknown at its guess.

    With `choose`, `gauges` has so many that tell most about the unknowns in `target`, or about
    all. The outputs in `keep` are among them. `data` replaces the table of load steps.
    """
    study = load_planned(study, data)
    from slipsweep.fitting.planning.forecast import plan_study

    return plan_study(study, choose, target, keep, device)


def connector(
    data: "PathName | Sequence[PathName] | pd.DataFrame",
    *,
    force: str | int,
    slip: str | int,
    connectors: int = 1,
    estimate: str | float | None = None,
    group_by: str | None = None,
    force_unit: str | None = None,
    slip_unit: str | None = None,
    sheet: str | int | None = None,
    decimal: str | None = None,
    delimiter: str | None = None,
    header: int | None = None,
    output: PathName | None = None,
    overwrite: bool = False,
    rules: str = "timber",
    encoding: str | None = None,
) -> "Connector":
    """Slip modulus, strength and ductility of one connector, from files or a DataFrame.

    With `output`, the tables and a picture of each record are written into that folder.
    `rules` is "timber", or "steel" for studs.
    """
    import pandas as pd

    from slipsweep.pushout import files, records, result
    from slipsweep.pushout.rules import check_rules
    from slipsweep.tables import Layout, find_files
    from slipsweep.tables.frame_headings import headings_of

    check_rules(rules)
    result.check_count(connectors)
    F_est = result.estimate_of(estimate)
    wanted = [
        records.wanted_column(force, force_unit, "--force"),
        records.wanted_column(slip, slip_unit, "--slip"),
    ]
    with TemporaryDirectory() as folder:
        if isinstance(data, pd.DataFrame):
            # As text, so that a column of mixed types is judged cell by cell, as in a file.
            flat = data.set_axis(headings_of(data), axis="columns")
            flat.to_csv(file := Path(folder, "DataFrame.csv"), index=False)
            of_files = Layout(sheet, None, delimiter, header, encoding)._asdict()
            for key in (key for key, value in of_files.items() if value is not None):
                warn(f"{key} is for a file, and does nothing to a DataFrame. Remove it.")
            paths, layout = [file], Layout(None, decimal or ".", ",", 1)
        else:
            given = [data] if isinstance(data, str | PathLike) else data
            paths = find_files([Path(name) for name in given])
            layout = Layout(sheet, decimal, delimiter, header, encoding)
        if output is not None:
            files.check_folder(Path(output), overwrite, paths)
        read = records.read_records(paths, wanted, group_by, layout)
    found = result.evaluate_records(read, connectors, F_est, rules)
    if output is not None:
        from slipsweep.report.connector import draw_specimen
        from slipsweep.report.figures import save

        options = {"connectors": int(connectors), "estimate": F_est, "rules": rules}
        pictures = files.write_tables(found, Path(output), options)
        for specimen, picture in zip(found._measured, pictures, strict=True):
            save(draw_specimen(specimen, connectors, rules == "timber"), picture)
    return found


def pareto(
    dir: PathName,
    minimize: Sequence[str] = (),
    maximize: Sequence[str] = (),
    by: Sequence[str] = (),
    fractile: float | None = None,
) -> "pd.DataFrame":
    """The stored rows that no other beats in every objective. Ties are kept.

    With `by`, each group of rows that agree in those columns has its own front. With `fractile`,
    the designs of a sampled study compete, by that fractile of each output.
    """
    from slipsweep.explore.fractiles import at_fractile
    from slipsweep.explore.pareto import front
    from slipsweep.store.results import Results

    results = at_fractile(Results(Path(dir)).require_complete(), fractile)
    frame: pd.DataFrame = front(
        results, _listed(minimize), _listed(maximize), _listed(by)
    ).to_pandas()
    return frame


def sensitivity(
    study: StudyLike, *, count: int | None = None, device: str | None = None
) -> "pd.DataFrame":
    """First-order and total Sobol indices of every output, with 95 % intervals."""
    study = _study(study)
    from slipsweep.explore.sensitivity import sobol_indices

    return sobol_indices(study, count, device)
