"""A checked study, and how a file becomes one."""

import math
import re
import tomllib
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

from slipsweep.errors import StudyError, located, warn
from slipsweep.study import schema, text
from slipsweep.study.data import (
    Data,
    check_measured,
    check_units,
    read_data,
    read_sources,
    stated_unit,
)
from slipsweep.study.formula import Expression, names
from slipsweep.study.inference import Inferred, infer
from slipsweep.study.limits import Limit, enforce, find_limits
from slipsweep.study.methods import choose_method
from slipsweep.study.outputs import Outputs, read_outputs, used_by
from slipsweep.study.parameters import (
    Axis,
    Derived,
    Drawn,
    FromTable,
    Parameter,
    Solved,
    Unknown,
    read_parameters,
)
from slipsweep.study.reading import read_table
from slipsweep.study.scope import Scope
from slipsweep.study.structure import Structure, read_structure
from slipsweep.study.transforms import check_transforms
from slipsweep.study.units import Unit
from slipsweep.study.values import Needs, Value, walk

MAX_BYTES = 1 << 20
MAX_ROWS = 10**12
MAX_UNKNOWNS = 20

# TOML's four kinds of string, closed or not, and its comments.
_TEXT = re.compile(
    r'"""(?:[^"\\]|\\.|"(?!""))*+"{0,5}|"(?:[^"\\\n]|\\.)*+"?'
    r"|'''(?:[^']|'(?!''))*+'{0,5}|'[^'\n]*+'?|#[^\n]*",
    re.DOTALL,
)


@dataclass(frozen=True, repr=False, eq=False)
class Study:
    """A checked study, from `slipsweep.load`. `path`, `rows` and `columns` are public."""

    path: Path
    text: str
    parameters: dict[str, Parameter]
    structure: Structure | None
    method: str
    outputs: Outputs
    order: list[str]  # parameters, then outputs, each after those that it uses
    constants: dict[str, float]
    dimensions: dict[str, Inferred]
    units: list[Unit]
    written: dict[str, Unit]
    limits: list[Limit]
    table: schema.Data
    data: Data | None  # a fit's readings are read when it starts, since they may be given then
    measured: dict[str, schema.Measured]
    sampling: schema.Sampling | None
    keep: Expression | None

    @property
    def variates(self) -> list[str]:
        return [p.variate for p in self.parameters.values() if isinstance(p, Drawn)]

    @property
    def solved(self) -> tuple[str, Solved] | None:
        return next(((n, p) for n, p in self.parameters.items() if isinstance(p, Solved)), None)

    @property
    def derivatives(self) -> dict[str, schema.Output]:
        return {n: o for n, o in self.outputs.items() if isinstance(o, schema.Output) and o.wrt}

    @property
    def results(self) -> list[str]:
        """The columns that a bad row has no value for: outputs, and what depends on a root."""
        root = self.solved[0] if self.solved else None
        return [name for name in self.varying if root and root in self.uses([name])] + list(
            self.outputs
        )

    @property
    def unknowns(self) -> dict[str, Unknown]:
        return {name: p for name, p in self.parameters.items() if isinstance(p, Unknown)}

    @property
    def axes(self) -> dict[str, Axis]:
        return {name: p for name, p in self.parameters.items() if isinstance(p, Axis)}

    @property
    def varying(self) -> list[str]:
        return [name for name in self.parameters if name not in self.constants]

    @property
    def rows(self) -> int:
        """The number of rows."""
        readings = len(self.data.lines) if self.data else 1
        samples = self.sampling.count if self.sampling and self.variates else 1
        return readings * samples * math.prod(axis.steps for axis in self.axes.values())

    @property
    def columns(self) -> list[str]:
        """The names of the result's columns."""
        return ["row", *self.varying, *self.outputs, "status"]

    def uses(self, start: Iterable[str]) -> set[str]:
        """These names, and all that their formulas lead to."""
        found = set(start)
        for name in reversed(self.order):
            if name in found and name in self.outputs:
                found |= used_by(self.outputs[name])
            elif name in found and isinstance(parameter := self.parameters[name], Derived):
                found |= names(parameter.expression)
        return found

    def only(self, outputs: Iterable[str]) -> "Study":
        """The study with just these outputs, and those that they or a solved parameter use."""
        needed = self.uses([*outputs, *(names(self.solved[1].zero) if self.solved else ())])
        kept = {name: output for name, output in self.outputs.items() if name in needed}
        dropped = tuple(f"outputs.{name}." for name in self.outputs if name not in kept)
        limits = [limit for limit in self.limits if not limit.field.startswith(dropped)]
        return replace(self, outputs=kept, limits=limits)

    def require_known(self) -> None:
        for name in self.unknowns:
            raise StudyError(
                "is unknown. Give it a value, or find it with slipsweep fit.",
                f"parameters.{name}",
                self.path,
            )

    def si_unit(self, name: str) -> str:
        """The unit that a column is stored in; empty if its dimension is unknown."""
        found = self.dimensions[name]
        return "rad" if found.angle else found.dimension.unit if found.dimension else ""

    def __repr__(self) -> str:
        return f"<Study {self.path}: {self.rows:,} rows of {', '.join(self.outputs)}>"


def load(path: str | PathLike[str], data: str | PathLike[str] | None = None) -> Study:
    """Read and check a study file. Raises StudyError, naming the file, field and remedy.

    `data` replaces the file that the study names in [data].
    """
    with located(file=path):
        source = text.decode(text.read_bytes(Path(path), MAX_BYTES))
        return parse(source, Path(path), None if data is None else Path(data))


def with_readings(study: Study, data: Path | None) -> Study:
    """The study ready to be fitted, to `data` or else to its own file."""
    with located(file=study.path):
        if not study.unknowns:
            raise StudyError(
                'none is unknown. Write k = { fit = ["1 MPa", "1 GPa"] }.', "parameters"
            )
        if data is None and study.data is not None:
            return study
        if data is None and study.table.file is None:
            raise StudyError("is missing. Name the readings here, or with --data.", "data.file")
        return parse(study.text, study.path, data or study.path.parent / str(study.table.file))


def parse(source: str, path: Path, readings: Path | None = None) -> Study:
    file = read_table(schema.File, _toml(source), "")
    scope = Scope()
    (inputs, measured), table = read_sources(file), file.data or schema.Data()
    if not measured and table.file and readings is None:
        readings = path.parent / table.file
    if readings and not inputs and not measured:
        raise StudyError(
            'no parameter uses it. Write x = { column = "..." }, or remove it.', "data"
        )
    data = read_data(table, readings, inputs, measured) if readings else None
    for name, column in [*inputs.items(), *measured.items()]:
        field = f"{'parameters' if name in inputs else 'measured'}.{name}"
        if unit := data.units[name] if data else stated_unit(column, field):
            scope.units.append(unit)
            scope.written[name] = unit
            if name in inputs:
                scope.dimensions[name] = Inferred(unit.dimension, True, unit.angle)
    parameters, order = read_parameters(file.parameters, scope)
    structure = read_structure(file)
    method = choose_method(structure) if structure else "formulas"
    values = list(structure.values()) if structure else []
    for field, value in values:
        scope.check(field, value)
    for name in order:
        # Parameters given as plain numbers now have the dimensions of their fields.
        if isinstance(p := parameters[name], Derived) and not scope.dimensions[name].dimension:
            scope.dimensions[name] = infer(p.expression, scope.dimensions)
    outputs, output_order = read_outputs(file.outputs, structure, scope)
    for name, output in outputs.items():
        if isinstance(output, schema.Output):
            values += walk(output, f"outputs.{name}")
    if file.filter:
        scope.check("filter.keep", file.filter.keep)
    for name, parameter in parameters.items():
        if isinstance(parameter, Solved):
            scope.check(f"parameters.{name}.zero", Value(parameter.zero, "the formula", Needs()))
    check_measured(measured, list(outputs), scope)
    if data:
        check_units(data, measured | inputs, scope)
    limits = list(find_limits(values, structure)) if structure else []
    enforce(limits, scope.constants)
    study = Study(
        path=path,
        text=source,
        parameters=parameters,
        structure=structure,
        method=method,
        outputs=outputs,
        order=order + output_order,
        constants=scope.constants,
        dimensions=scope.dimensions,
        units=scope.units,
        written=scope.written,
        limits=limits,
        table=table,
        data=data,
        measured=measured,
        sampling=file.sampling,
        keep=file.filter.keep.expression if file.filter else None,
    )
    _check_whole(study)
    check_transforms(study)
    return study


def _toml(source: str) -> dict[str, Any]:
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


def _check_whole(study: Study) -> None:
    if study.rows > MAX_ROWS:
        raise StudyError(
            f"about 1e{math.log10(study.rows):.0f} rows is over the limit of {MAX_ROWS:,}. "
            "Use fewer steps or samples.",
            "parameters",
        )
    for name, parameter in study.parameters.items():
        if study.unknowns and isinstance(parameter, Axis):
            raise StudyError(
                "a fit cannot sweep. Give one value, or a column.", f"parameters.{name}"
            )
        if isinstance(parameter, FromTable) and not study.data and not study.measured:
            raise StudyError(
                f'is missing, and {name} needs it. Add [data] with file = "...".', "data.file"
            )
    if bool(study.unknowns) != bool(study.measured):
        raise StudyError(
            "a fit needs both this table and a { fit = [low, high] } parameter.", "measured"
        )
    if len(study.unknowns) > MAX_UNKNOWNS:
        raise StudyError(f"at most {MAX_UNKNOWNS} can be unknown. Fix the others.", "parameters")
    counts = Counter(name.lower() for name in study.columns)
    if clashes := [name for name in study.columns if counts[name.lower()] > 1]:
        warn(
            f"{study.path}: the columns {', '.join(clashes)} differ only in letter case, "
            "which SQL engines ignore. Rename one."
        )
