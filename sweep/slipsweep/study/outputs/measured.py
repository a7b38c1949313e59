"""The keys of [measured], which say how each gauge reads its output."""

from collections.abc import Mapping
from dataclasses import replace

from slipsweep.errors import StudyError, located
from slipsweep.formulas.dimensions import PURE
from slipsweep.study.beam.structure import Structure
from slipsweep.study.keys import schema
from slipsweep.study.keys.checking import choose
from slipsweep.study.keys.values import Needs, walk
from slipsweep.study.outputs.demands import check_against
from slipsweep.study.outputs.table import Outputs, used_by
from slipsweep.study.parameters.scope import Scope, require_names


def check_measured(
    measured: Mapping[str, schema.Measured],
    outputs: Outputs,
    structure: Structure | None,
    scope: Scope,
) -> None:
    for name, source in measured.items():
        choose(name, outputs, "an output", "measured")
        field, known = f"measured.{name}", scope.dimensions[name]
        for place, value in walk(source, field):
            with located(place):
                scope.find_properties(value.expression)
                require_names(value.expression, scope.dimensions.keys() - outputs)
            own = PURE if value is source.gain else known.dimension if known.sure else None
            scope.check(place, replace(value, needs=Needs(own)))
        if source.sign not in (1, -1):
            raise StudyError("is 1 or -1. For another factor, measure a formula.", f"{field}.sign")
        if source.relative_to is not None:
            _check_reference(name, source.relative_to, outputs, structure, f"{field}.relative_to")


def behind(name: str, outputs: Outputs) -> set[str]:
    """An output, and those that it is made of."""
    found, waiting = set[str](), [name]
    while waiting:
        found.add(own := waiting.pop())
        waiting += used_by(outputs[own]) & outputs.keys() - found
    return found


def _check_reference(
    name: str, case: str, outputs: Outputs, structure: Structure | None, field: str
) -> None:
    if not (structure and structure.cases):
        raise StudyError("the study has no cases. Add [cases.NAME], or remove this.", field)
    choose(case, structure.cases, "a case", field)
    read = [x for x in map(outputs.get, behind(name, outputs)) if isinstance(x, schema.Output)]
    if all(output.case == case for output in read):
        raise StudyError(
            f"{name} is the same in that case, so nothing would be left. Name the case under which "
            "the gauge was zeroed, and give the output that of the test.",
            field,
        )
    for output in read:
        check_against(output.model_copy(update={"case": case}), structure, field)
