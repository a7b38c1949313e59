"""Check a study that optimises, and say what it aims at."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace

from slipsweep.errors import StudyError
from slipsweep.formulas.functions import ROUNDINGS
from slipsweep.formulas.parsing import COMPARISONS, Call, Expression, Name, Number, call, names
from slipsweep.study.aim import Quest
from slipsweep.study.keys import schema
from slipsweep.study.keys.values import Value, walk
from slipsweep.study.limits import ZERO, Limit
from slipsweep.study.outputs.checks import GOVERNS
from slipsweep.study.outputs.curves import require_number
from slipsweep.study.parameters.kinds import Derived
from slipsweep.study.parameters.scope import Scope
from slipsweep.study.study import Study

MOST_OPTIMISED, MOST_PIECES, MOST_ROUGH = 20, 8, 256


def with_aim(study: Study, table: schema.Optimize | None, scope: Scope) -> Study:
    free = study.optimised
    if table is None:
        for name in free:
            raise StudyError(
                f'is missing, and {name} needs it. Add minimize = "= ...".', "optimize"
            )
        return study
    if not (goal := table.minimize or table.maximize) or (table.minimize and table.maximize):
        raise StudyError("needs one of minimize and maximize.", "optimize")
    field = "optimize.minimize" if table.minimize else "optimize.maximize"
    scope.check(field, goal)
    require_number(goal.expression, study.curves.along, field)
    _check_company(study)
    if study.checks and GOVERNS in names(goal.expression):
        raise StudyError("governs is a name, not a number. Use worst.", field)
    acting = _acting(study, names(goal.expression))
    if acting.isdisjoint(free) and scope.reading != "layup":
        raise StudyError(f"does not depend on {' or '.join(free)}. Check its names.", field)
    acting = _acting(study, [*names(goal.expression), *study.checks])
    for name in (x for x in free if x not in acting):
        if scope.reading == "layup":  # Another uses it. Here any value is as good as its lowest.
            idle = replace(free[name], high=free[name].low, step=Number(1.0), count=1)
            study = replace(study, parameters=study.parameters | {name: idle})
            continue
        message = "neither the objective nor a check depends on it. Use it, or give it a value."
        raise StudyError(message, f"parameters.{name}")

    objective = _pieces(goal.expression, bool(table.minimize), study)
    objective = objective if table.minimize else [call("negate", x) for x in objective]
    checks = [
        check.use(piece)
        for check in study.checks.values()
        for piece in _pieces(check.value.expression, check.upper, study)
    ]
    cheap = not any(isinstance(study.outputs.get(x), schema.Output) for x in acting)
    aim = Quest(objective, checks, sorted({*names(goal.expression), *study.checks}), cheap)
    aim = aim._replace(rough=_is_rough(study, aim, acting, {field: goal.expression}))
    return replace(study, aim=aim, objective=(field, goal), limits=[*study.limits, *_limits(study)])


def _check_company(study: Study) -> None:
    free = study.optimised
    if not free:
        message = 'no parameter is free. Write h = { optimize = ["100 mm", "400 mm"] }.'
        raise StudyError(message, "optimize")
    if len(free) > MOST_OPTIMISED:
        message = f"at most {MOST_OPTIMISED} can be optimised. Fix or sweep the others."
        raise StudyError(message, "parameters")
    if study.unknowns:
        raise StudyError("a fit cannot optimise. Fit first, and use its values.", "optimize")
    for name in study.derivatives:
        raise StudyError(
            "an optimum has no derivative, since it may jump to another step or valley. Take it in "
            "a study that gives the optimised parameters their values.",
            f"outputs.{name}",
        )
    for name, own in free.items():
        for key, x in (("optimize", own.low), ("optimize", own.high), ("step", own.step or ZERO)):
            require_number(x, study.curves.along, f"parameters.{name}.{key}")
            for other in sorted(study.uses(names(x)) & study.sought):
                raise StudyError(
                    f"depends on {other}, which is sought too. Give a fixed range, and write a "
                    "check for the rest.",
                    f"parameters.{name}.{key}",
                )


def _acting(study: Study, start: Iterable[str]) -> set[str]:
    """All that these depend on, through the beam and a solved parameter too."""
    used = study.uses(start)
    if study.solved and study.solved[0] in used:
        used |= study.uses(names(study.solved[1].zero))
    if study.structure and any(isinstance(study.outputs.get(x), schema.Output) for x in used):
        used |= study.uses(n for _, x in study.structure.values() for n in names(x.expression))
    return used


def _pieces(formula: Expression, highest: bool, study: Study) -> list[Expression]:
    """Smoother formulas whose highest, or lowest, it is."""
    source = study.outputs.get(formula.name) if isinstance(formula, Name) else None
    found = [formula]
    if isinstance(source, Value):
        found = _pieces(source.expression, highest, study)
    elif isinstance(formula, Call) and formula.operation == ("max" if highest else "min"):
        found = [piece for x in formula.arguments for piece in _pieces(x, highest, study)]
    elif isinstance(formula, Call) and formula.operation == "abs" and highest:
        found = [formula.arguments[0], call("negate", formula.arguments[0])]
    return found if 1 < len(found) <= MOST_PIECES else [formula]


def _limits(study: Study) -> Iterator[Limit]:
    for name, own in study.optimised.items():
        message = "low lies above high. Give [low, high]."
        yield Limit(f"parameters.{name}.optimize", own.low, own.high, message)
        if own.step:
            yield Limit(f"parameters.{name}.step", ZERO, own.step, "must be above zero.", True)


def _is_rough(study: Study, aim: Quest, acting: set[str], formulas: dict[str, Expression]) -> bool:
    """A slope says nothing of a rounding, so each step must be tried."""
    free, rough = study.optimised, False
    for name in sorted(acting):
        source = study.parameters.get(name, study.outputs.get(name))
        table = (
            "checks"
            if name in study.checks
            else "outputs"
            if name in study.outputs
            else "parameters"
        )
        own = (
            [(f"{table}.{name}", source)]
            if isinstance(source, Derived)
            else walk(source, f"{table}.{name}")
        )
        formulas |= {field: x.expression for field, x in own}
    if study.structure and not aim.cheap:
        formulas |= {field: x.expression for field, x in study.structure.values()}
    designs = math.prod(x.count or math.inf for x in free.values() if x.step)
    few = designs <= MOST_ROUGH or aim._replace(rough=True).counts(free)
    for field, formula in formulas.items():
        for jump in _jumps(formula):
            through = sorted(_acting(study, names(jump)) & free.keys())
            smooth = [x for x in through if not free[x].step]
            if through and jump.operation in ROUNDINGS and (smooth or not few):
                raise StudyError(
                    f"{jump.operation} makes it jump as {(smooth or through)[0]} changes, which no "
                    "slope can follow. Optimise the whole number itself, with step = 1, and derive "
                    "the rest from it.",
                    field,
                )
            rough |= bool(through and few and len(smooth) < len(through))
    return rough


def _jumps(formula: Expression) -> Iterator[Call]:
    if isinstance(formula, Call):
        if formula.operation in (*ROUNDINGS, *COMPARISONS):
            yield formula
        for x in formula.arguments:
            yield from _jumps(x)
