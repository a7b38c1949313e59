"""How a file becomes a checked study."""

import re
import tomllib
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias, cast

from slipsweep import text
from slipsweep.errors import StudyError, located
from slipsweep.formulas.inference import Inferred
from slipsweep.formulas.parsing import Number
from slipsweep.study.as_text import as_text, with_parameters
from slipsweep.study.assembling import assemble, why_unfit
from slipsweep.study.beam.layer_entries import write_out_layers
from slipsweep.study.beam.structure import read_structure
from slipsweep.study.frames import with_frame
from slipsweep.study.keys import schema
from slipsweep.study.keys.checking import read_table
from slipsweep.study.layups.conditions import take_conditions
from slipsweep.study.layups.reading import with_layups
from slipsweep.study.lookup.shelf import Catalogues, Shelf, beside
from slipsweep.study.outputs.table import asks_for_mass, asks_for_probability
from slipsweep.study.parameters.columns_of_points import has_column
from slipsweep.study.parameters.correlations import jointly
from slipsweep.study.parameters.data import (
    Data,
    check_label,
    declare_columns,
    named_files,
    read_data,
    read_sources,
    read_steps,
)
from slipsweep.study.parameters.kinds import (
    Derived,
    FromTable,
    read_parameters,
)
from slipsweep.study.parameters.scope import Scope
from slipsweep.study.study import Study
from slipsweep.study.truth import require_true

if TYPE_CHECKING:
    import pandas as pd

Tables: TypeAlias = "str | PathLike[str] | Sequence[str | PathLike[str]] | pd.DataFrame | None"

DICT = Path("study")  # what a dict is called; its files are relative to the working folder
MAX_BYTES = 1 << 20
_UNUSED = 'no parameter uses it. Write x = { column = "..." }, or remove it.'

# TOML's four kinds of string, closed or not, and its comments.
_TEXT = re.compile(
    r'"""(?:[^"\\]|\\.|"(?!""))*+"{0,5}|"(?:[^"\\\n]|\\.)*+"?'
    r"|'''(?:[^']|'(?!''))*+'{0,5}|'[^'\n]*+'?|#[^\n]*",
    re.DOTALL,
)


def load(
    path: str | PathLike[str] | Mapping[str, Any],
    data: Tables = None,
    set: Mapping[str, Any] | None = None,
) -> Study:
    """Read and check a study: a file, or a dict of its tables.

    `data` replaces the file that the study names in [data]. It may be a pattern, a list or a
    DataFrame. `set` replaces entries of [parameters]. Raises StudyError, naming the file, field
    and remedy.
    """
    return _load(path, data, set, planned=False)


def load_planned(
    study: Study | str | PathLike[str] | Mapping[str, Any],
    data: Tables = None,
    set: Mapping[str, Any] | None = None,
) -> Study:
    """The study for a plan: its curves are still curves, and its table needs no readings."""
    if not isinstance(study, Study):
        found = _load(study, data, set, planned=True)
    else:
        read = partial(parse, study.text, study.path, kept=study.catalogues, planned=True)
        with located(file=study.path):
            own = study.data and (study.data.wide or study.data)
            found = read(own) if data is None else _with_tables(data, read)
    _require_unknown(found)
    return found


def _load(
    path: str | PathLike[str] | Mapping[str, Any],
    data: Tables,
    set: Mapping[str, Any] | None,
    planned: bool,
) -> Study:
    with located(file=DICT if isinstance(path, Mapping) else path):
        if isinstance(path, Mapping):
            file, source = DICT, _not_too_long(as_text(path))
        else:
            file, source = Path(path), text.decode(text.read_bytes(Path(path), MAX_BYTES))
        if not isinstance(set, Mapping | None):
            raise StudyError('needs a dict, such as {"L": "6 m"}.', "set")
        if set:
            source = _not_too_long(with_parameters(source, read_toml(source), set))
        study = _with_tables(data, partial(parse, source, file, kept=beside(file), planned=planned))
        require_true(study)
        return study


def _with_tables(data: Tables, read: Callable[[Path | list[Path] | None], Study]) -> Study:
    given = [data] if isinstance(data, str | PathLike) else data
    if given is not None and hasattr(given, "columns"):
        return with_frame(cast("pd.DataFrame", given), read)
    return read(None if given is None else [Path(name) for name in given])


def _require_unknown(study: Study) -> None:
    if not study.unknowns:
        message = 'none is unknown. Write k = { fit = ["1 MPa", "1 GPa"] }.'
        raise StudyError(message, "parameters", study.path)


def _not_too_long(source: str) -> str:
    if len(source.encode()) > MAX_BYTES:
        raise StudyError("is over 1 MiB as a file. Give long lists as ranges, or as data.")
    return source


def with_readings(study: Study, data: Path | None) -> Study:
    """The study ready to be fitted, to `data` or else to its own file."""
    with located(file=study.path):
        _require_unknown(study)
        if error := why_unfit(study):
            raise error
        if data is None and study.data is not None:
            return study
        if data is None and not study.table.file:
            raise StudyError("is missing. Name the readings here, or with --data.", "data.file")
        readings = data or named_files(study.table, study.path.parent)
        return parse(study.text, study.path, readings, study.catalogues)


def parse(
    source: str,
    path: Path,
    readings: Path | Sequence[Path] | Data | None = None,
    kept: Catalogues | None = None,
    planned: bool = False,
) -> Study:
    """`kept` stands in for the catalogues that the study names."""
    conditions = take_conditions(tables := read_toml(source))
    file = read_table(schema.File, tables, "")
    scope, shelf = Scope(), Shelf(path.parent, kept)
    (inputs, measured), table = read_sources(file, planned), file.data or schema.DataTable()
    given = bool(readings)
    if (planned or not measured) and table.file and readings is None:
        readings = named_files(table, path.parent)
    readings = [readings] if isinstance(readings, Path) else readings
    if readings and not inputs and not measured:
        raise StudyError(_UNUSED, "data")
    if file.record and not measured:
        raise StudyError("chooses the readings of a fit. Add [measured], or remove it.", "record")
    check_label(file, bool(readings))
    data = readings if isinstance(readings, Data) else None
    if readings and not isinstance(readings, Data):
        unread = measured and (planned or not all(map(has_column, measured.values())))
        data = (read_steps if unread else read_data)(table, readings, inputs, measured, file.record)
    if given and not data:
        raise StudyError(_UNUSED, "data")
    declare_columns(data, inputs, measured, scope)
    labels = data.texts if data else {}
    scope.texts = labels | shelf.parameters(file.parameters)
    scope.dimensions |= dict.fromkeys(labels, Inferred())
    parameters, order, marginals = read_parameters(file.parameters, scope, file.curves, shelf)
    parameters = dict.fromkeys(labels, FromTable()) | parameters
    for name, own in scope.texts.items() if measured else ():
        if len(own.names) > 1:
            raise StudyError("a fit cannot sweep. Choose one name.", f"parameters.{name}.choose")
        parameters[name], scope.constants[name] = Derived(Number(0.0)), 0.0
    file = write_out_layers(file, shelf, scope, asks_for_mass(file))
    # A layup that has no reliability index must see the same nominal values as one that has.
    join = partial(jointly, marginals, file.correlations, asks_for_probability(file))
    finish = partial(assemble, source, path, shelf, order, join, data, inputs, measured, planned)
    if conditions:
        return with_layups(file, conditions, parameters, scope, finish)
    return finish(file, read_structure(file), parameters, scope)


def read_toml(source: str) -> dict[str, object]:
    # The standard parser takes quadratic time and memory over a key of very many dots.
    bare = _TEXT.sub(lambda text: "_" + "\n" * text[0].count("\n"), source)
    if dotted := re.search(r"(?<![\w\- \t.])(?:[\w\- \t]++\.){100}", bare):
        line = bare.count("\n", 0, dotted.start()) + 1
        raise StudyError("this key has too many dots. Shorten it.", f"line {line}")
    try:
        return tomllib.loads(source)
    except tomllib.TOMLDecodeError as error:
        cause, _, place = str(error).rpartition(" (at ")
        place = place.rstrip(")").replace("end of document", f"line {len(source.splitlines())}")
        raise StudyError(
            f"this is not valid TOML ({cause[:200]}). Check its brackets, and that quantities "
            'and formulas stand in straight quotes, as in depth = "50 mm".',
            place,
        ) from None
    except (RecursionError, ValueError):
        raise StudyError("a value is nested too deeply or is too long. Simplify it.") from None
