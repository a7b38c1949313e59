"""Read a study that has a `when`: first as it is written, and then each layup that occurs."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, TypeAlias

from slipsweep.errors import StudyError
from slipsweep.study.beam.structure import Structure, read_entries, read_structure
from slipsweep.study.keys import schema
from slipsweep.study.keys.checking import choose
from slipsweep.study.keys.values import Value
from slipsweep.study.layups.absence import warn_of_filter
from slipsweep.study.layups.conditions import check_conditions, described, occurring
from slipsweep.study.layups.rows import narrowed
from slipsweep.study.layups.tables import LayupTables
from slipsweep.study.layups.wording import Messages, naming
from slipsweep.study.outputs.curves import CurveLayout
from slipsweep.study.outputs.table import default_outputs
from slipsweep.study.parameters.kinds import Parameter
from slipsweep.study.parameters.scope import Scope
from slipsweep.study.study import Layup, Study

# Makes a study of a file whose parameters have been read.
Finish: TypeAlias = Callable[[schema.File, Structure | None, dict[str, Parameter], Scope], Study]


def with_layups(
    file: schema.File,
    conditions: dict[str, Value],
    parameters: dict[str, Parameter],
    scope: Scope,
    finish: Finish,
) -> Study:
    if file.measured:
        raise StudyError(
            "a fit is of one layup, since it cannot sweep. Write out the one that was tested.",
            f"{next(iter(conditions))}.when",
        )
    structure = read_entries(file) if file.layers else read_structure(file)
    unasked = file.outputs is None
    if structure and unasked:
        file = file.model_copy(update={"outputs": default_outputs(structure, scope)})
    own_scope = scope.copy("whole")
    own_scope.conditions = conditions
    whole = finish(file, structure, parameters, own_scope)
    whole = replace(whole, conditions=conditions)
    _check_names(whole)
    check_conditions(whole)
    scope.written_checks = list(whole.checks)
    layups, messages = [], Messages()
    for holds, boxes in occurring(whole).items():
        label = described(whole, {axis: places[0] for axis, places in boxes[0].items()})
        off = {field for field, true in zip(conditions, holds, strict=True) if not true}
        own = _unasked(file, whole, off) if unasked and structure else file
        tables = LayupTables(own, whole, off)
        reached = {axis: tuple(sorted({i for x in boxes for i in x[axis]})) for axis in boxes[0]}
        with naming(label):
            own, given = tables.file(), narrowed(tables.parameters(parameters), reached)
        with messages.of(label, tables.numbers):
            study = finish(own, tables.numbered(read_structure(own)), given, scope.copy("layup"))
        # A column is shown alike in every layup.
        study = replace(study, units=whole.units, written=whole.written)
        study = replace(study, dimensions=study.dimensions | whole.dimensions)
        layups.append(Layup(study, label, holds, frozenset(tables.absent), boxes))
    messages.give()
    whole = replace(
        whole,
        layups=tuple(layups),
        method=", ".join(dict.fromkeys(x.study.method for x in layups)),
        curves=_curves(layups),
    )
    if whole.keep:
        warn_of_filter(whole, whole.keep, f"{whole.path}: filter.keep")
    return whole


def _check_names(whole: Study) -> None:
    """Against all that is written, since an output may be in no layup that occurs."""
    beam = whole.structure
    for name, output in whole.outputs.items():
        if beam and isinstance(output, schema.Output):
            field, count = f"outputs.{name}", len(beam.interfaces)
            if output.layer is not None:
                beam.layer_index(output.layer, f"{field}.layer")
            if output.case is not None:
                choose(output.case, beam.cases, "a case", f"{field}.case")
            if (output.interface or 0) > count:
                message = f"the file has {count}. Count them as they are written, from 1."
                raise StudyError(message, f"{field}.interface")


def _unasked(file: schema.File, whole: Study, off: set[str]) -> schema.File:
    """The default outputs follow the layup. Adds the slips that it lacks to `off`."""
    assert whole.structure is not None
    called = enumerate(whole.structure.layer_names, 1)
    top = next((name for i, name in called if f"layers[{i}]" not in off), None)
    outputs: Mapping[str, Any] = file.outputs or {}
    off |= {
        f"outputs.{n}" for n, x in outputs.items() if f"interfaces[{x.get('interface')}]" in off
    }
    own = {name: x | {"layer": top} if "layer" in x else x for name, x in outputs.items()}
    return file.model_copy(update={"outputs": own})


def _curves(layups: list[Layup]) -> CurveLayout:
    """A column that is a list in one layup is one in all."""
    along: dict[str, str] = {}
    for layup in layups:
        for name, curve in layup.study.curves.along.items():
            if along.setdefault(name, curve) != curve:
                raise StudyError(
                    f"lies along {along[name]} in one layup and along {curve} in that with "
                    f"{layup.label}, and a column holds one curve. Write an output for each.",
                    f"outputs.{name}",
                )
    return replace(layups[0].study.curves, along=along)
