"""A DataFrame in place of a data file. It is read as Parquet, which the study then carries."""

import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

from slipsweep.errors import StudyError
from slipsweep.study.study import Study
from slipsweep.tables.files import packed
from slipsweep.tables.frame_headings import headings_of

if TYPE_CHECKING:
    import pandas as pd

NAME = "DataFrame.parquet"


def with_frame(frame: "pd.DataFrame", read: Callable[[Path], Study]) -> Study:
    """`read` makes the study from a file of readings."""
    with TemporaryDirectory() as folder:
        _write(frame, file := Path(folder, NAME))

        def renamed(message: object) -> str:
            return str(message).replace(str(file), "DataFrame")

        try:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                study = read(file)
        except StudyError as error:
            raise StudyError(*map(renamed, (error.message, error.field, error.file))) from None
        for each in caught:
            warnings.warn(renamed(each.message), each.category, stacklevel=2)
        assert study.data is not None
        content = packed([file]) if study.data.to_pack else file.read_bytes()
    data = replace(study.data, path=Path(NAME), files=[Path(NAME)], content=content)
    return replace(study, data=data)


def _write(frame: "pd.DataFrame", file: Path) -> None:
    import pandas as pd
    import pyarrow as pa
    import pyarrow.parquet as pq

    if not isinstance(frame, pd.DataFrame):
        kind = type(frame).__name__
        raise StudyError(f"cannot be a {kind}. Give a path or a pandas DataFrame.", "data")

    def stored(column: "pd.Series") -> pa.Array:
        if isinstance(column.dtype, pd.CategoricalDtype | pd.SparseDtype):
            column = column.astype(object)
        with suppress(pa.ArrowException, OverflowError, TypeError, ValueError):
            array = pa.array(column, from_pandas=True)
            if not (pa.types.is_nested(array.type) or isinstance(array.type, pa.BaseExtensionType)):
                return array
        # As text, so that intervals and mixed types are judged cell by cell, as in a file.
        cells = zip(column, column.isna(), strict=True)
        return pa.array([None if empty else str(x) for x, empty in cells], pa.string())

    columns = [stored(column) for _, column in frame.items()]
    pq.write_table(pa.table(columns, names=headings_of(frame)), file)
