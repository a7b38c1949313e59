"""What a reliability index asks of its study, and the study that gives its margin."""

from dataclasses import replace

from slipsweep.errors import StudyError
from slipsweep.formulas.parsing import Call, Expression, Name, call, names
from slipsweep.study.beam.cases import changed
from slipsweep.study.keys import schema
from slipsweep.study.keys.checking import choose
from slipsweep.study.keys.values import walk
from slipsweep.study.parameters.kinds import Drawn, FromTable
from slipsweep.study.study import Study

MOST_VARIABLES = 40


def margin_study(study: Study, margin: str) -> Study:
    """Just what the margin needs, with each variable drawn, and what is sought given."""
    parameters = study.parameters | dict.fromkeys(study.sought, FromTable())
    parameters |= {name: p.drawn for name, p in study.variables.items()}
    limits = [x for x in study.limits if not x.field.startswith("parameters.")]
    found = replace(study, parameters=parameters, keep=None, aim=None, limits=limits).only([margin])
    on_beam = any(isinstance(x, schema.Output) for x in found.outputs.values())
    return found if on_beam else replace(found, structure=None, limits=[])


def with_steady_parts(study: Study) -> tuple[Study, dict[str, Expression]]:
    """A margin's study, and by name the parts of its distributions that no draw or case changes.

    Those are worked out once, since Weibull's shape or a correlation costs more than most beams.
    """
    moved = {x for case in study.cases.values() for x in changed(case, study.parameters)}
    moved |= {*study.variates}
    parts: dict[Expression, str] = {}

    def cut(x: Expression) -> Expression:
        if not isinstance(x, Call):
            return x
        if study.uses(names(x)).isdisjoint(moved):
            return Name(parts.setdefault(x, f"~steady{len(parts)}"))
        return call(x.operation, *map(cut, x.arguments))

    parameters = {
        name: replace(p, expression=cut(p.expression)) if isinstance(p, Drawn) else p
        for name, p in study.parameters.items()
    }
    return replace(study, parameters=parameters), {name: x for x, name in parts.items()}


def variables_of(study: Study, margin: str) -> list[str]:
    """Those whose standard numbers the margin may depend on, in the file's order."""
    own = margin_study(study, margin)
    values = [x for _, x in own.structure.values()] if own.structure else []
    values += [x for _, x in walk(own.cases)]
    used = own.uses([margin, *(name for x in values for name in names(x.expression))])
    return [name for name, p in study.variables.items() if p.drawn.variate in used]


def check_reliability(study: Study) -> None:
    for name, output in study.probabilistic.items():
        field = f"outputs.{name}"
        margin = choose(output.of, study.outputs, "an output", f"{field}.of")
        _check_study(study, field)
        if output.wrt is not None:
            choose(output.wrt, study.variables, "a parameter with a distribution", f"{field}.wrt")
        for other in sorted(study.uses([margin]) & {*study.derivatives, *study.probabilistic}):
            message = f"uses {other}. A margin cannot rest on a derivative or a probability."
            raise StudyError(f"{message} Choose another.", f"{field}.of")
        if curve := study.curves.along.get(margin):
            message = f"{margin} lies along {curve}, and a margin is one number. Reduce it, as in"
            raise StudyError(f'{message} "= lowest({margin}, {curve})".', f"{field}.of")
        if not (count := len(variables_of(study, margin))):
            message = f"{margin} depends on no distribution, so it has no probability."
            raise StudyError(f"{message} Check its names.", f"{field}.of")
        if count > MOST_VARIABLES:
            message = f"{margin} rests on {count} distributions, over the limit of {MOST_VARIABLES}"
            raise StudyError(f"{message}. Give the least important ones one value.", f"{field}.of")
    for name, output in study.derivatives.items() if study.probabilistic else ():
        for other in sorted(study.uses([str(output.of)]) & study.probabilistic.keys()):
            if study.probabilistic[other].wrt:
                message = f"uses {other}, and an importance has no derivative. Choose another."
                raise StudyError(message, f"outputs.{name}.of")
            require_not_random(study, str(output.wrt), f"outputs.{name}.wrt")


def _check_study(study: Study, field: str) -> None:
    if not study.variables:
        raise StudyError(
            'needs a parameter with a distribution, such as { distribution = "lognormal", '
            "mean = 100, cov = 0.15 }. Add one.",
            field,
        )
    if study.sampling:
        message = f"{field} weighs the distributions within each row. Remove one of the two."
        raise StudyError(message, "sampling")
    if study.unknowns or study.measured:
        raise StudyError("a fit cannot have distributions. Use a study of its own.", field)
    for name, variable in study.variables.items():
        for curve in sorted(names(variable.drawn.expression) & study.curves.along.keys()):
            raise StudyError(
                f"its distribution depends on {curve}, which lies along a curve. Draw a factor, "
                f"and derive {name} from it.",
                f"parameters.{name}",
            )


def require_not_random(study: Study, name: str, field: str) -> None:
    """To give it one value would take its scatter out of the reliability index."""
    if study.variables:
        for source in sorted(study.uses([name]) & study.variables.keys()):
            raise StudyError(
                f"{name} is random under a reliability index, so it has no one value. Name the "
                f"mean or the scatter of {source} in [parameters], and use that here.",
                field,
                study.path,
            )
