"""A few rows of a study that reach the ends of its axes, worked out without its grid."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from slipsweep.formulas.arithmetic import evaluate
from slipsweep.formulas.parsing import Expression, names
from slipsweep.formulas.plain_numbers import has_unit
from slipsweep.study.keys.values import Value
from slipsweep.study.parameters.kinds import (
    Derived,
    Drawn,
    Listed,
    Optimised,
    Solved,
    Spaced,
    Unknown,
)
from slipsweep.study.study import Study

FEWEST_ROWS = 64


class SomeRows:
    """The beam's fields in those rows. What is not known, or not above zero, is NaN."""

    def __init__(self, study: Study, values: Mapping[str, Any]) -> None:
        self.study, self._values = study, values

    def signed(self, value: Value | Expression | None) -> np.ndarray:
        formula = value.expression if isinstance(value, Value) else value
        if formula is None or not names(formula) <= self._values.keys():
            return np.array([np.nan])
        return np.atleast_1d(evaluate(formula, self._values))

    def size(self, value: Value | Expression | None) -> np.ndarray:
        found = np.abs(self.signed(value))
        return np.where((found > 0) & (found < np.inf), found, np.nan)

    def low(self, value: Value | Expression | None) -> float:
        return least(self.size(value))

    def high(self, value: Value | Expression | None) -> float:
        return most(self.size(value))

    def is_plain(self, value: Value) -> bool:
        """Whether no unit went into it."""
        used, study = self.study.uses(names(value.expression)), self.study
        sure = any(study.dimensions[name].sure for name in used & study.dimensions.keys())
        return not (sure or has_unit(value.expression))


def least(values: np.ndarray) -> float:
    return np.float64(np.fmin.reduce(values))


def most(values: np.ndarray) -> float:
    return np.float64(np.fmax.reduce(values))


def trials(study: Study) -> Iterator[dict[str, Any]]:
    """The rows' parameters, with whatever is sought at each end and the middle of its bounds."""
    assert study.structure is not None
    sought = study.sought or study.unknowns
    used = study.uses(n for _, value in study.structure.values() for n in names(value.expression))
    given, used = _given(study), used - study.constants.keys()
    for share in (0.5, 0.0, 1.0) if sought else (0.5,):
        values = dict(given)
        for name in study.order:
            p = study.parameters.get(name)
            if isinstance(p, Unknown):
                values[name] = _between(np.float64(p.low), np.float64(p.high), share)
            elif (
                isinstance(p, Solved | Optimised) and names(p.low) | names(p.high) <= values.keys()
            ):
                values[name] = _between(evaluate(p.low, values), evaluate(p.high, values), share)
            elif isinstance(p, Derived) and name in used and names(p.expression) <= values.keys():
                values[name] = evaluate(p.expression, values)
        yield values


def _between(low: Any, high: Any, share: float) -> Any:
    return np.where(low > 0, low ** (1 - share) * high**share, low + share * (high - low))


def _given(study: Study) -> dict[str, Any]:
    """Every listed value, catalogue entry and extreme reading occurs, beside others at random."""
    choices: dict[str, np.ndarray] = {}
    for name, p in study.parameters.items():
        if isinstance(p, Listed):
            choices[name] = np.array(p.values)
        elif isinstance(p, Spaced):
            choices[name] = np.array([p.first, p.last])
        elif isinstance(p, Drawn):
            for x in filter(None, (p.variate, p.line)):
                choices[x] = np.array([-1.0, 1.0] if x.endswith("~normal") else [0.05, 0.95])
    columns = {n: x for n, x in study.data.values.items() if len(x)} if study.data else {}
    columns = {name: x for name, x in columns.items() if name in study.parameters}
    lines = np.array([pick(x) for x in columns.values() for pick in (np.argmin, np.argmax)])
    count = max(FEWEST_ROWS, len(lines), *map(len, choices.values()))
    random = np.random.default_rng(0)
    found = {name: random.permutation(np.resize(x, count)) for name, x in choices.items()}
    found |= {name: x[np.resize(lines, count)] for name, x in columns.items()}
    return found | study.properties(found) | study.constants
