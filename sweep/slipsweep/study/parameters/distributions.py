"""A drawn parameter, as a formula of a standard uniform or normal number.

A new distribution is a function and a line in `DISTRIBUTIONS`. Stored studies hold these formulas,
so none may be reworded.
"""

from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np

from slipsweep.errors import StudyError, warn
from slipsweep.formulas.dimensions import PURE
from slipsweep.formulas.parsing import Call, Expression, Name, Number, call
from slipsweep.study.keys import schema
from slipsweep.study.keys.checking import one_form
from slipsweep.study.keys.values import Value
from slipsweep.study.parameters.scope import Scope


class Family(NamedTuple):
    """`formula(x, a, b)` takes the standard number, and the two that `takes` names.

    The mean and scatter are those of the parameter itself, not of its logarithm.
    """

    formula: Callable[[Expression, Expression, Expression], Expression]
    variate: Literal["uniform", "normal"]
    takes: Literal["from to", "mean sd", "mean cov"]
    positive: bool = False
    mean: Callable[[Expression, Expression], Expression] = lambda a, _: a

    def at_score(self, score: Expression, a: Expression, b: Expression) -> Expression:
        """The value that is as likely to be exceeded as this standard normal number is."""
        return self.formula(score if self.variate == "normal" else call(_CDF, score), a, b)


class Marginal(NamedTuple):
    """One parameter's distribution, as it was written."""

    family: Family
    first: Expression
    second: Expression
    characteristic: Expression | None

    @property
    def nominal(self) -> Expression:
        return self.characteristic or self.family.mean(self.first, self.second)

    def drawn(self, name: str) -> tuple[Expression, str]:
        """Its formula, and the standard number's name, which no user's name can equal."""
        variate = f"{name}~{self.family.variate}"
        return self.family.formula(Name(variate), self.first, self.second), variate

    def at_score(self, score: Expression) -> Expression:
        return self.family.at_score(score, self.first, self.second)

    def shape(self) -> "Marginal":
        """Without its place and size, on which no correlation depends."""
        if not self.family.positive:
            return self._replace(first=Number(0.0), second=Number(1.0))
        return self._replace(first=Number(1.0)) if self.family.takes == "mean cov" else self


_CDF = "~normal_cdf"


def _uniform(x: Expression, a: Expression, b: Expression) -> Expression:
    return call("+", a, call("*", x, call("-", b, a)))


def _loguniform(x: Expression, a: Expression, b: Expression) -> Expression:
    return call("*", a, call("exp", call("*", x, call("log", call("/", b, a)))))


def _normal(x: Expression, mean: Expression, sd: Expression) -> Expression:
    return call("+", mean, call("*", x, sd))


def _lognormal(x: Expression, mean: Expression, cov: Expression) -> Expression:
    variance = call("log", call("+", Number(1.0), call("*", cov, cov)))
    exponent = call("-", call("*", x, call("sqrt", variance)), call("/", variance, Number(2.0)))
    return call("*", mean, call("exp", exponent))


def _gumbel(x: Expression, mean: Expression, sd: Expression) -> Expression:
    """For largest values."""
    unit = call("*", call("+", _log_log(x), Number(np.euler_gamma)), Number(-(6**0.5) / np.pi))
    return _normal(unit, mean, sd)


def _weibull(x: Expression, mean: Expression, cov: Expression) -> Expression:
    power = call("~weibull_power", cov)
    scale = call("~log_gamma", call("+", Number(1.0), power))
    rising = call("*", power, _log_log(_complement(x)))
    return call("*", mean, call("exp", call("-", rising, scale)))


def _log_log(x: Expression) -> Expression:
    score = _score_in(x)
    return call("log", call("negate", call("~log_normal_cdf", score) if score else call("log", x)))


def _complement(x: Expression) -> Expression:
    score = _score_in(x)
    return call(_CDF, call("negate", score)) if score else call("-", Number(1.0), x)


def _score_in(x: Expression) -> Expression | None:
    """Far out in a tail, the score has digits that its probability has lost."""
    return x.arguments[0] if isinstance(x, Call) and x.operation == _CDF else None


def _middle(a: Expression, b: Expression) -> Expression:
    return _uniform(Number(0.5), a, b)


def _log_mean(a: Expression, b: Expression) -> Expression:
    return call("/", call("-", b, a), call("log", call("/", b, a)))


DISTRIBUTIONS = {
    "uniform": Family(_uniform, "uniform", "from to", mean=_middle),
    "loguniform": Family(_loguniform, "uniform", "from to", positive=True, mean=_log_mean),
    "normal": Family(_normal, "normal", "mean sd"),
    "lognormal": Family(_lognormal, "normal", "mean cov", positive=True),
    "gumbel": Family(_gumbel, "uniform", "mean sd"),
    "weibull": Family(_weibull, "uniform", "mean cov", positive=True),
}


def read_marginal(name: str, table: schema.Distribution, scope: Scope) -> Marginal:
    field, kind = f"parameters.{name}", table.distribution
    family = DISTRIBUTIONS[kind]
    scattered = ["mean sd", "mean cov", "characteristic fractile cov"]
    forms = ["from to"] if family.takes == "from to" else scattered
    one_form(table, "from to mean sd cov characteristic fractile", forms, field)

    def require_above(value: Value, key: str, low: float | None, words: str) -> None:
        number = scope.constant(value.expression)
        if number is not None and low is not None and not number > low:
            raise StudyError(f"{value.text} must be above {words} for {kind}.", f"{field}.{key}")

    given = table.characteristic
    if given:
        if family.positive:
            require_above(given, "characteristic", 0, "zero")
        mean = Value(_mean_from(table, family, scope, field), given.text, given.needs)
        table = table.model_copy(update={"mean": mean})
    first = table.start or table.mean
    assert first is not None
    if table.to:
        require_above(table.to, "to", scope.constant(first.expression), '"from"')
    second = table.to.expression if table.to else _scatter(table, family, scope, field)
    if family.positive:
        require_above(first, family.takes.split()[0], 0, "zero")
    return Marginal(family, first.expression, second, given.expression if given else None)


def _mean_from(table: schema.Distribution, family: Family, scope: Scope, field: str) -> Expression:
    """The mean that puts the characteristic value at its fractile, or NaN where none does."""
    assert table.characteristic and table.fractile and table.cov
    given, share, cov = (x.expression for x in (table.characteristic, table.fractile, table.cov))
    pure = scope.check(f"{field}.fractile", table.fractile).dimension in (None, PURE)
    if not pure or ((number := scope.constant(share)) is not None and not 0 < number < 1):
        message = f"{table.fractile.text} is not a share between 0 and 1. For 5 %, write 0.05."
        raise StudyError(message, f"{field}.fractile")
    if scope.constant(given) == 0:
        raise StudyError("of zero has no cov. Use mean and sd.", f"{field}.characteristic")
    sign = Number(1.0) if family.positive else call("/", given, call("abs", given))
    ratio = call("*", sign, family.at_score(call("~probit", share), sign, cov))
    if (number := scope.constant(ratio)) is not None and not number > 0:
        raise StudyError(
            "is so large that this fractile lies beyond zero. Lower it, or use lognormal.",
            f"{field}.cov",
        )
    return call("/", given, call("exp", call("log", ratio)))


def _scatter(table: schema.Distribution, family: Family, scope: Scope, field: str) -> Expression:
    """As the family takes it, whichever way it is given."""
    spread = table.sd or table.cov
    assert spread is not None and table.mean is not None
    mean, given = table.mean.expression, spread.expression
    if (number := scope.constant(given)) is not None and number < 0:
        raise StudyError(f"{spread.text} is negative. Give its size.", field)
    if table.sd:
        unit = mean.unit if isinstance(mean, Number) else None
        if unit and unit.factor != 1 and isinstance(given, Number) and number and not given.unit:
            warn(
                f"{field}.sd: {spread.text} has no unit, so it is taken in SI, unlike the mean. "
                f'Write "{number:g} {unit.text}", or cov for a share of the mean.'
            )
        return given if family.takes == "mean sd" else call("/", given, mean)
    if (found := scope.check(f"{field}.cov", spread).dimension) not in (None, PURE):
        raise StudyError(f"is {found}. Use sd, or a ratio such as 0.1.", f"{field}.cov")
    if family.takes == "mean cov":
        return given
    if scope.constant(mean) == 0:
        raise StudyError("means nothing for a mean of zero. Use sd.", f"{field}.cov")
    return call("*", given, call("abs", mean))
