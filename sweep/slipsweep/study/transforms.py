"""Checks of the keys that work on the whole function: solve, derivative, filter and along."""

from collections.abc import Iterable

from slipsweep.errors import StudyError
from slipsweep.formulas.parsing import names
from slipsweep.study.along import check_along
from slipsweep.study.keys import schema
from slipsweep.study.parameters.kinds import Solved
from slipsweep.study.study import Study


def check_transforms(study: Study) -> None:
    solved = [name for name, p in study.parameters.items() if isinstance(p, Solved)]
    if len(solved) > 1:
        raise StudyError(
            "only one parameter can be solved for. Join several limits with max(...).",
            f"parameters.{solved[1]}",
        )
    if study.solved:
        name, parameter = study.solved
        used = study.uses(names(parameter.zero))
        on_beam = any(isinstance(study.outputs.get(each), schema.Output) for each in used)
        if on_beam and study.structure:
            used |= study.uses(n for _, v in study.structure.values() for n in names(v.expression))
        if name not in used or name in study.uses(names(parameter.low) | names(parameter.high)):
            raise StudyError(f"must depend on {name}. Check its names.", f"parameters.{name}.zero")
        _require_no_derivative(study, names(parameter.zero), f"parameters.{name}.zero")
    for name, output in study.derivatives.items():
        _require_no_derivative(study, [str(output.of)], f"outputs.{name}.of")
    _require_no_derivative(study, study.measured, "measured")
    if study.keep and study.unknowns:
        _check_selection(study, study.uses(names(study.keep)))
    if study.variates and study.unknowns:
        raise StudyError("a fit cannot draw samples. Give the parameter one value.", "parameters")
    if study.sampling and not study.variates and not study.axes:
        raise StudyError("no parameter has a distribution. Give one, or remove this.", "sampling")
    check_along(study)


def _check_selection(study: Study, used: set[str]) -> None:
    for name in sorted(used):
        on_beam = isinstance(study.outputs.get(name), schema.Output)
        if on_beam or name in study.unknowns or isinstance(study.parameters.get(name), Solved):
            raise StudyError(
                f"depends on {name}, which is not known before the fit. Choose readings by their "
                'columns, adding one to [parameters] if need be: x = { column = "..." }.',
                "filter.keep",
            )


def _require_no_derivative(study: Study, outputs: Iterable[str], field: str) -> None:
    # A peak's place and an eigenvector are held still, which is exact for first derivatives only.
    for name in sorted(study.uses(outputs) & study.derivatives.keys()):
        raise StudyError(f"uses {name}, which is a derivative. Second ones are not given.", field)
