"""What went into one row: its parameters, its catalogue values and its beam."""

from collections.abc import Iterator
from pathlib import Path

from slipsweep.formulas.parsing import Name, Number, owned
from slipsweep.report.calculation.worked import WorkedRow, equation, quantity
from slipsweep.report.display import unit_for
from slipsweep.report.drawing.geometry import Geometry
from slipsweep.report.page import markup
from slipsweep.report.page.beam import show_section
from slipsweep.report.page.inputs import as_written, parameter_tables
from slipsweep.study.keys.values import walk
from slipsweep.study.lookup.catalogue import BUNDLED, FOLDER, Catalogue
from slipsweep.study.parameters.kinds import (
    Axis,
    CurvePoints,
    Derived,
    FromTable,
    Optimised,
    Solved,
)


def show_parameters(row: WorkedRow) -> list[str]:
    study, tables = row.study, parameter_tables(row.study)
    lines = [
        [name, row.shown(name), _origin(row, name, tables.get(name))]
        for name in study.parameters
        if not owned(name)
    ]
    pieces = [markup.table(["name", "value", "origin"], lines, [1])] if lines else []
    if study.objective:
        field, aim = study.objective
        best = "greatest" if field.endswith("maximize") else "least"
        steps = row.steps(aim.expression, row.unit_of(aim, row.read(aim.expression)))
        text = f"The optimised values are sought so that every check is met, with the {best}"
        pieces += [markup.paragraph(f"{text} objective."), equation("objective", steps)]
    return pieces


def _origin(row: WorkedRow, name: str, table: object) -> str:
    study = row.study
    own = study.parameters[name]
    if isinstance(own, Solved):
        low, high = (quantity(row.of(x), row.unit(name)) for x in (own.low, own.high))
        return f"SOLVED, between {low} and {high}, so that {row.formula(own.zero)} = 0"
    if isinstance(own, Optimised):
        low, high = (quantity(row.of(x), row.unit(name)) for x in (own.low, own.high))
        step = f", in steps of {quantity(row.of(own.step), row.unit(name))}" if own.step else ""
        return f"OPTIMISED, between {low} and {high}{step}"
    if isinstance(own, FromTable) and study.data:
        column = f", column {study.sources[name].column}" if name in study.sources else ""
        return f"from {study.data.path.name}{column}"
    if isinstance(own, CurvePoints):
        return f"a curve of {own.steps:,} points"
    if isinstance(own, Axis):
        source = f" from {_source(study.texts[name])}" if name in study.texts else ""
        return f"one of {own.steps:,} swept{source}" if own.steps > 1 else f"given{source}"
    if table is not None:  # a distribution, for one
        return as_written(table)
    assert isinstance(own, Derived)
    if isinstance(own.expression, Number):
        return "given"
    return "= " + " = ".join(row.steps(own.expression, row.unit(name))[:-1] or [row.shown(name)])


def _source(catalogue: Catalogue) -> str:
    source = catalogue.source
    return f"the bundled {source}" if source in BUNDLED else Path(source).name


def show_catalogues(row: WorkedRow) -> list[str]:
    """Only the values that the study reads."""
    lines = [
        [field.removeprefix("parameters."), entry, "; ".join(values), _source(catalogue)]
        for field, catalogue in row.study.catalogues.items()
        for entry, *values in [list(_used(row, field, catalogue))]
    ]
    if not lines:
        return []
    header = ["for", "entry", "values used", "source"]
    return [markup.heading("From catalogues"), markup.table(header, lines)]


def _used(row: WorkedRow, field: str, catalogue: Catalogue) -> Iterator[str]:
    """The entry's name, and then each value."""
    study, name = row.study, field.removeprefix("parameters.")
    if name in study.texts:
        yield row.shown(name)
        for own in study.parameters:
            if own.startswith(f"{name}.") and "~" not in own:
                yield f"{own.removeprefix(f'{name}.')} = {row.shown(own)}"
        return
    yield (entry := catalogue.names[0])
    texts = {x.text for _, x in walk(study.structure.layers if study.structure else [])}
    for key, column in catalogue.columns.items():
        if f"the {key} of {entry}" in texts:
            value = column.values[0]
            yield f"{key} = {quantity(value, unit_for(study, column.dimension, value))}"


def show_sources(row: WorkedRow) -> list[str]:
    used = {x.source for x in row.study.catalogues.values()}
    return [
        piece
        for name in BUNDLED
        if name in used
        for piece in (
            markup.heading(f"The bundled {name}"),
            markup.listing((FOLDER / f"{name}.txt").read_text("utf-8").strip()),
        )
    ]


def show_structure(row: WorkedRow) -> list[str]:
    if (structure := row.study.structure) is None:
        return []
    names, beam = structure.layer_names, row.keys(structure.beam, "supports")
    if not structure.curved:
        seats = (f"({row.stated(x)})" if row.keys(x, "type") else x.type for x in structure.seats)
        beam.append(f"supports: {', '.join(seats)}")
    lines = [["beam", "; ".join(beam)]]
    for i, layer in enumerate(structure.layers):
        entries = {"material": layer.material, "section": layer.section}
        keys = [f"{key}: {_entry(row, x)}" for key, x in entries.items() if x]
        keys += row.keys(layer, "name material section")
        lines.append([f"layer {i + 1}, {names[i]}", "; ".join(keys)])
        lines += [[f"joint {i + 1}", row.stated(x)] for x in structure.interfaces[i : i + 1]]
    loads = [
        [str(i), load.name or "", load.type, "; ".join(row.keys(load, "name type"))]
        for i, load in enumerate(structure.loads, 1)
    ]
    pieces = [markup.table(["part", "as it is modelled, from the top down"], lines)]
    if (shape := Geometry(row.study, row.inputs)).drawable:
        pieces.append(show_section(shape, sharp=True))
    if loads:
        table = markup.table(["load", "name", "type", "before any factor"], loads)
        pieces += [markup.heading("Loads"), table]
    return pieces


def _entry(row: WorkedRow, written: str) -> str:
    owner = written.removeprefix("= ")
    return written if owner == written else f"{row.formula(Name(owner))} = {row.shown(owner)}"
