"""What a study may ask that has no true answer: cases that do not add, and values that are lost.

Results may have been stored with such a study, and must still open. So these are checked apart from
the rest, and only for the cases that are used.
"""

from collections.abc import Collection, Iterable

from slipsweep.errors import StudyError, located, quoted, warn
from slipsweep.formulas.parsing import Number, names
from slipsweep.study.beam.cases import changed, in_case, parts_of, require_case
from slipsweep.study.beam.structure import Structure
from slipsweep.study.keys import schema
from slipsweep.study.keys.values import walk
from slipsweep.study.layups.wording import Messages, as_written, numbers_of
from slipsweep.study.study import Study

_ONE_CASE = "Put their loads into one case."


def require_true(study: Study) -> None:
    if study.layups:
        messages = Messages()
        for layup in study.layups:
            with messages.of(layup.label, numbers_of(layup.study)):
                require_true(layup.study)
        messages.give()
        return
    for name, output in study.derivatives.items():
        needed = study.only([str(output.of)]).used_cases if _on_beam(study, output) else []
        require_kept(study, [str(output.wrt)], needed, f"outputs.{name}.wrt")
    asked = (x.case for x in study.outputs.values() if isinstance(x, schema.Output))
    for case in dict.fromkeys([*asked, *(x.relative_to for x in study.measured.values())]):
        require_true_case(study, case)


def _on_beam(study: Study, derivative: schema.Output) -> bool:
    return any(
        isinstance(x, schema.Output) for x in study.only([str(derivative.of)]).outputs.values()
    )


def require_kept(
    study: Study, given: Collection[str], cases: Iterable[str | None], field: str
) -> None:
    """Refuse to vary a derived parameter by itself, where a case would work it out anew."""
    for name in filter(None, cases):
        case = study.cases[name]
        for lost in sorted((changed(case, study.parameters) - set(case.set or ())) & set(given)):
            source = next(x for x in case.set or () if x in study.uses([lost]))
            raise StudyError(
                f"the case {quoted(name)} derives {lost} anew, since it sets {source}. Use "
                f"{source} here, or let the case set {lost} itself.",
                field,
                study.path,
            )


def require_drawn_case(study: Study, name: str | None) -> None:
    """For the option --case. `study` is that of the row's layup."""
    with located(file=study.path), as_written(numbers_of(study)):
        require_case(study.structure, name)
        require_true_case(study, name)


def require_true_case(study: Study, name: str | None) -> None:
    if name is None or (structure := study.structure) is None:
        return
    parts = parts_of(structure, name)
    for part in parts:
        field = f"cases.{quoted(part)[1:-1]}"
        if structure.held and structure.carriers(part).stop < len(structure.layers):
            raise StudyError(
                "held ends hold the bottom layer, so it must carry. Add it.",
                f"{field}.carried_by",
                study.path,
            )
        _warn_of_idle_set(study, structure, part, field)
    if len(parts) > 1 and (obstacle := _does_not_add(study, structure, parts)):
        raise StudyError(obstacle, f"cases.{quoted(name)[1:-1]}.sum", study.path)


def _warn_of_idle_set(study: Study, structure: Structure, name: str, field: str) -> None:
    case = structure.cases[name]
    values = [x for place, x in structure.values() if not place.startswith("cases.")]
    values += [x for _, x in walk([case.loads, case.creep])]
    values += [
        x for own in study.outputs.values() if isinstance(own, schema.Output) for _, x in walk(own)
    ]
    used = study.uses(n for x in values for n in names(x.expression))
    for idle in (x for x in case.set or () if x not in used):
        warn(f"{field}.set: {idle} has no effect, since the beam does not use it.")


def _does_not_add(study: Study, structure: Structure, parts: list[str]) -> str | None:
    if structure.held:
        return f"cases do not add up on a beam with held ends. {_ONE_CASE}"
    yielding = [i for i, joint in enumerate(structure.interfaces) if joint.law != "linear"]
    carriers = {i: [x for x in parts if {i, i + 1} <= {*structure.carriers(x)}] for i in yielding}
    for i, own in carriers.items():
        if len(own) > 1:
            return (
                f"{quoted(own[0])} and {quoted(own[1])} both load the nonlinear connectors of "
                f"interfaces[{i + 1}], so they do not add up. {_ONE_CASE}"
            )
    first, *others = (_axial_loads(study, structure, part) for part in parts)
    for part, own_loads in zip(parts[1:], others, strict=True):
        if own_loads != first:
            return (
                f"{quoted(parts[0])} and {quoted(part)} have different axial loads, so they do not "
                f"add up. {_ONE_CASE} Or give each the same axial load, which then counts once."
            )
    if first and any(carriers.values()):
        return f"cases do not add up with an axial load and nonlinear connectors. {_ONE_CASE}"
    return None


def _axial_loads(study: Study, structure: Structure, name: str) -> list[object]:
    """Equal for two cases whose axial loads are sure to be."""
    case, found = structure.cases[name], list[object]()
    loads = zip(structure.loads, in_case(structure, name, all_loads=True).loads, strict=True)
    for i, (load, factored) in enumerate(loads):
        given = None if case.loads is None else case.loads.get(load.name or "")
        factor = given.expression if given else Number(float(case.loads is None))
        if load.acts == "along" and factor != Number(0.0):
            used = study.uses(n for _, x in walk(factored) for n in names(x.expression))
            moved = {key: x.expression for key, x in (case.set or {}).items() if key in used}
            found.append((i, factor, moved))
    return found
