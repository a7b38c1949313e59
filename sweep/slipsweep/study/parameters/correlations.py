"""[[correlations]], and the distributions as a reliability index sees them.

A correlated parameter is still a formula: of its own standard normal number, and of those of the
ones before it in its group.
"""

from collections.abc import Mapping, Sequence
from functools import reduce
from typing import TypeAlias

import numpy as np

from slipsweep.errors import StudyError
from slipsweep.formulas.arithmetic import evaluate
from slipsweep.formulas.copula import factor_row
from slipsweep.formulas.parsing import Expression, Name, Number, call, names
from slipsweep.study.keys import schema
from slipsweep.study.keys.checking import choose
from slipsweep.study.parameters.distributions import Marginal
from slipsweep.study.parameters.kinds import Derived, Drawn, Marginals, Parameter, Variable
from slipsweep.study.parameters.scope import Scope, in_order

MOST_IN_GROUP = 40

Pairs: TypeAlias = dict[frozenset[str], Expression]  # the correlations of the scores


def jointly(
    given: Marginals,
    tables: Sequence[schema.Correlation],
    weighed: bool,
    parameters: dict[str, Parameter],
    order: list[str],
    scope: Scope,
) -> tuple[dict[str, Parameter], list[str]]:
    """The parameters and their order anew. They are `weighed` if an output is probabilistic."""
    if not (tables or weighed):
        return parameters, order
    marginals = {name: x for name, x in given.items() if isinstance(x, Marginal)}
    fitted = {name: x for name, x in given.items() if not isinstance(x, Marginal)}
    for i, table in enumerate(tables, 1):
        for name in filter(fitted.__contains__, table.of):
            raise StudyError(
                f"{name} is drawn from a fit, which alone says what it is correlated with. Fit "
                "the two together, or remove this.",
                f"correlations[{i}].of",
            )
    drawn = [name for name in parameters if name in marginals]
    pairs = _pairs(tables, parameters, order, marginals, set(given), scope)
    scores = {name: _score(name, _group(name, drawn, pairs), pairs, scope) for name in drawn}
    found = parameters | {name: x.weighed(name) for name, x in fitted.items() if weighed}
    for name in (x for x in drawn if weighed or any(x in pair for pair in pairs)):
        own = Drawn(marginals[name].at_score(scores[name]), _variate(name))
        found[name] = Variable(marginals[name].nominal, own, scores[name]) if weighed else own
    # Whatever a correlation rests on must now come before its two parameters.
    uses = {x: _sources(found[x]) | names(scores.get(x, Number(0.0))) for x in order}
    uses |= {x: uses[x] | _sources(parameters[x]) for x in drawn}
    return found, in_order(uses, "parameters")


def _sources(parameter: Parameter) -> set[str]:
    if isinstance(parameter, Derived):
        return names(parameter.expression)
    ends = (getattr(parameter, end, None) for end in ("low", "high"))
    return {name for end in ends if isinstance(end, Expression) for name in names(end)}


def _variate(name: str) -> str:
    return f"{name}~normal"


def _pairs(
    tables: Sequence[schema.Correlation],
    parameters: Mapping[str, Parameter],
    order: list[str],
    marginals: Mapping[str, Marginal],
    random: set[str],
    scope: Scope,
) -> Pairs:
    for name in order:
        random |= {name} if _sources(parameters[name]) & random else set()
    found: Pairs = {}
    for i, table in enumerate(tables, 1):
        field = f"correlations[{i}]"
        if not marginals:
            raise StudyError("no parameter has a distribution. Give two, or remove this.", field)
        for name in table.of:
            choose(name, marginals, "a parameter with a distribution", f"{field}.of")
            for other in sorted(_sources(parameters[name]) & random):
                raise StudyError(
                    f"the distribution of {name} rests on {other}, which is random too. Draw a "
                    f"factor, correlate that, and derive {name} from it.",
                    f"{field}.of",
                )
        if len(pair := frozenset(table.of)) == 1:
            raise StudyError("names one parameter twice. Name two.", f"{field}.of")
        if pair in found:
            raise StudyError("these two are correlated above. Remove one.", f"{field}.of")
        scope.check(f"{field}.value", table.value)
        for name in sorted(names(table.value.expression)):
            if name in random or name not in {*parameters, *scope.properties}:
                message = f"cannot rest on {name}. Use a parameter that is not random."
                raise StudyError(message, f"{field}.value")
        found[pair] = _of_scores(table, marginals, scope, f"{field}.value")
    return found


def _of_scores(
    table: schema.Correlation, marginals: Mapping[str, Marginal], scope: Scope, field: str
) -> Expression:
    value = table.value
    if (number := scope.constant(value.expression)) is not None and not abs(number) < 1:
        raise StudyError(
            f"{value.text} does not lie between -1 and 1. Where one fixes the other, derive it.",
            field,
        )
    shapes = [marginals[name].shape() for name in table.of]
    at_nodes = (x.at_score(call("~nodes", x.first, x.second)) for x in shapes)
    found = call("~nataf", value.expression, *at_nodes)
    if (number := scope.constant(found)) is not None and np.isnan(number):
        raise StudyError(
            f"no two distributions shaped as those of {' and '.join(table.of)} are correlated by "
            f"{value.text}. Give a value nearer to zero, and each of the two some scatter.",
            field,
        )
    return found if names(found) else Number(float(evaluate(found, {})))


def _group(name: str, drawn: list[str], pairs: Pairs) -> list[str]:
    """Those that are linked to it, as far as itself in the file's order."""
    found, more = set[str](), {name}
    while more:
        found |= more
        more = {x for pair in pairs if pair & more for x in pair} - found
    if len(found) > MOST_IN_GROUP:
        message = f"link over {MOST_IN_GROUP} parameters together. Use fewer."
        raise StudyError(message, "correlations")
    return [x for x in drawn[: drawn.index(name) + 1] if x in found]


def _score(name: str, group: list[str], pairs: Pairs, scope: Scope) -> Expression:
    variates = [Name(_variate(x)) for x in group]
    if len(group) == 1:
        return variates[0]
    entries = [
        pairs.get(frozenset((a, b)), Number(0.0)) for i, a in enumerate(group) for b in group[:i]
    ]
    if None not in (numbers := list(map(scope.constant, entries))):
        row = factor_row(np, *numbers)
        if np.isnan(row[-1]):
            raise StudyError(
                f"those of {', '.join(group)} contradict each other: their matrix is not positive "
                "definite. A pair that is left out counts as 0, so add it, or lower the others.",
                "correlations",
            )
        if not any(map(names, entries)):
            terms = [call("*", Number(float(x)), u) for x, u in zip(row, variates, strict=True)]
            return reduce(lambda a, b: call("+", a, b), terms)
    return call("~score", *variates, *entries)
