"""A checked study, and how a file becomes one."""

import math
import re
import tomllib
from collections import Counter
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from slipsweep.errors import StudyError, located, warn
from slipsweep.study import schema, text
from slipsweep.study.inference import Inferred, infer
from slipsweep.study.limits import Limit, enforce, find_limits
from slipsweep.study.methods import choose_method
from slipsweep.study.outputs import Outputs, read_outputs
from slipsweep.study.parameters import Axis, Derived, Parameter, read_parameters
from slipsweep.study.reading import read_table
from slipsweep.study.scope import Scope
from slipsweep.study.structure import Structure, read_structure
from slipsweep.study.units import Unit
from slipsweep.study.values import walk

MAX_BYTES = 1 << 20
MAX_ROWS = 10**12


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

    @property
    def axes(self) -> dict[str, Axis]:
        return {name: p for name, p in self.parameters.items() if isinstance(p, Axis)}

    @property
    def varying(self) -> list[str]:
        return [name for name in self.parameters if name not in self.constants]

    @property
    def rows(self) -> int:
        """The number of rows."""
        return math.prod(axis.steps for axis in self.axes.values())

    @property
    def columns(self) -> list[str]:
        """The names of the result's columns."""
        return ["row", *self.varying, *self.outputs, "status"]

    def si_unit(self, name: str) -> str:
        """The unit that a column is stored in; empty if its dimension is unknown."""
        found = self.dimensions[name]
        return "rad" if found.angle else found.dimension.unit if found.dimension else ""

    def __repr__(self) -> str:
        return f"<Study {self.path}: {self.rows:,} rows of {', '.join(self.outputs)}>"


def load(path: str | PathLike[str]) -> Study:
    """Read and check a study file. Raises StudyError, naming the file, field and remedy."""
    with located(file=path):
        return parse(text.decode(text.read_bytes(Path(path), MAX_BYTES)), Path(path))


def parse(source: str, path: Path) -> Study:
    file = read_table(schema.File, _toml(source), "")
    scope = Scope()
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
    )
    _check_whole(study)
    return study


def _toml(source: str) -> dict[str, Any]:
    # The standard parser takes quadratic time and memory over a key of very many dots.
    if dotted := re.search(r"""^[ \t\[]*+(?:[\w\-"' \t]++\.){100}""", source, re.MULTILINE):
        line = source.count("\n", 0, dotted.start()) + 1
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
            "Use fewer steps.",
            "parameters",
        )
    counts = Counter(name.lower() for name in study.columns)
    if clashes := [name for name in study.columns if counts[name.lower()] > 1]:
        warn(
            f"{study.path}: the columns {', '.join(clashes)} differ only in letter case, "
            "which SQL engines ignore. Rename one."
        )
