"""The functions of `import slipsweep`. Heavy libraries are imported when they are first needed."""

from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

from slipsweep.errors import StudyError
from slipsweep.study.study import Study, load, with_readings

if TYPE_CHECKING:
    import pandas as pd

    from slipsweep.engine.sweep import Summary
    from slipsweep.fitting.result import Fit

PathName = str | PathLike[str]


def _study(study: Study | PathName) -> Study:
    return study if isinstance(study, Study) else load(study)


def run(
    study: Study | PathName, dir: PathName, *, device: str | None = None, overwrite: bool = False
) -> "Summary":
    """Sweep a study into the folder `dir` as Parquet."""
    study = _study(study)
    from slipsweep.engine.sweep import sweep

    return sweep(study, Path(dir), device, overwrite, lambda _: None)


def evaluate(study: Study | PathName, *, device: str | None = None) -> "pd.DataFrame":
    """The rows of a study, computed in memory. pandas shows a null as NaN."""
    study = _study(study)
    from slipsweep.engine.sweep import in_memory

    frame: pd.DataFrame = in_memory(study, device).to_pandas()
    return frame


def read(dir: PathName) -> "pd.DataFrame":
    """The rows that `run` stored."""
    import pyarrow.parquet as pq

    from slipsweep.store.folder import Folder

    folder = Folder(Path(dir))
    files = [folder.part_file(i) for i in range(folder.manifest()["parts"])]
    if not all(file.exists() for file in files):
        raise StudyError("is incomplete. Run the study again.", file=dir)
    frame: pd.DataFrame = pq.read_table(files).to_pandas()
    return frame


def fit(
    study: Study | PathName,
    data: "PathName | pd.DataFrame | None" = None,
    *,
    device: str | None = None,
) -> "Fit":
    """Identify a study's unknowns from its readings, or from `data`: a file or a DataFrame."""
    study = _study(study)
    if data is None or isinstance(data, str | PathLike):
        study = with_readings(study, None if data is None else Path(data))
    else:
        with TemporaryDirectory() as folder:
            data.rename(columns=str).to_parquet(
                file := Path(folder, "DataFrame.parquet"), index=False
            )
            study = with_readings(study, file)
    from slipsweep.fitting.result import fit_study

    return fit_study(study, device)
