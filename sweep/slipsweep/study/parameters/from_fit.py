"""The parameters that are drawn from one fit, as functions of standard random numbers.

A sweep takes whole lines of the fit's draws, so it keeps any shape that they have. A reliability
index needs a smooth function, and takes their quantiles, joined by a normal copula. Stored sweeps
resume with these functions, so their values must never change.
"""

import hashlib
import json
from collections.abc import Mapping
from functools import cached_property, partial, reduce
from statistics import fmean
from types import ModuleType
from typing import Any

import numpy as np

from slipsweep.errors import StudyError, located, warn
from slipsweep.formulas.parsing import Expression, Name, Number, call
from slipsweep.formulas.rules import Inferred
from slipsweep.formulas.supplied import Supplied
from slipsweep.study.lookup.extracts import DRAWN_BY, Extract
from slipsweep.study.parameters import quantiles
from slipsweep.study.parameters.kinds import Drawn, Variable
from slipsweep.study.parameters.scope import Scope
from slipsweep.study.parameters.specimens import Specimens
from slipsweep.tables.column_units import unit_of_label

REACH = 3.5  # One of 4,000 draws lies beyond this score.
# A copula keeps no bend or funnel. At this correlation of either with the other scores, an index
# of 2.5 across a ridge of draws comes out about 0.25 too low.
MOST_BEND = 0.15


def read_fits(extracts: Mapping[str, Extract], scope: Scope) -> dict[str, "Together"]:
    """For each parameter, all that are drawn with it. Each takes its units from its fit."""
    fits: dict[str, dict[str, Extract]] = {}
    for name, own in extracts.items():
        fits.setdefault(own.fit, {})[name] = own
        for doubt in own.doubts:
            warn(f"parameters.{name}: {doubt}")
        if text := own.shown or own.unit:
            with located(f"parameters.{name}"):
                unit = unit_of_label(text)
            scope.dimensions[name] = Inferred(unit.dimension, True, unit.angle)
            if own.shown:
                scope.written[name] = unit
                scope.units.append(unit)
    together = {fit: Together(own) for fit, own in fits.items()}
    return {name: together[own.fit] for name, own in extracts.items()}


class Together:
    """`extracts` are of one fit, in the file's order."""

    def __init__(self, extracts: Mapping[str, Extract]) -> None:
        self._extracts = extracts
        self._tabled = [name for name, x in extracts.items() if x.kind != "each"]
        self._shared = [name for name, x in extracts.items() if x.kind == "shared"]
        self._line = f"{[*self._tabled, ''][0]}~uniform"  # picks a line of the draws
        needing = [*self._tabled, *(extracts if self._shared else ())]
        if len({len(extracts[name].draws) for name in needing}) > 1:
            raise StudyError(
                f"the draws of {', '.join(extracts)} do not belong together. Name the fit's own "
                "folder for each of them.",
                f"parameters.{needing[-1]}",
            )
        self._specimens = Specimens(extracts)

    def sampled(self, name: str) -> Drawn:
        # Alone, a new specimen's quantiles are known exactly, and one number stratifies best.
        alone = len(self._extracts) == 1 and self._extracts[name].kind == "series"
        return self._drawn(name, smooth=alone)

    def weighed(self, name: str) -> Variable:
        """As a reliability index takes it."""
        own = self._extracts[name]
        self._require_copula()
        if own.kind == "each":
            mean, shares = fmean(own.specimens.values()), self._specimens.shares(name)
        else:
            mean, shares = fmean(own.draws), self._copula_shares(name)
        terms: list[Expression] = [call("*", Number(x), Name(u)) for u, x in shares.items()]
        score = reduce(lambda a, b: call("+", a, b), terms)
        reach = REACH if own.kind in ("shared", "own") else None
        return Variable(Number(mean), self._drawn(name, smooth=True), score, reach)

    def _drawn(self, name: str, smooth: bool) -> Drawn:
        variates = self._variates(name, smooth)
        apply = partial(self._apply, name, smooth, variates)
        operation = Supplied(f"{DRAWN_BY}{self._digest}_{'smooth_' * smooth}{name}", apply)
        lined = not smooth and self._extracts[name].kind in ("shared", "own")
        own = self._line if lined else f"{name}~normal"
        line = self._line if self._line in variates else None
        return Drawn(call(operation, *map(Name, variates)), own, line, self._extracts[name])

    @cached_property
    def _digest(self) -> str:
        """Of what was read, and of nothing worked out, whose last digits differ among machines."""
        read = [
            (name, x.kind, x.mean, x.draws, x.cov, x.specimens)
            for name, x in self._extracts.items()
        ]
        return hashlib.sha256(json.dumps(read).encode()).hexdigest()[:32]

    def _variates(self, name: str, smooth: bool) -> list[str]:
        kind = self._extracts[name].kind
        if kind == "each":
            moving = (u for x in self._shared for u in self._variates(x, smooth))
            return list(dict.fromkeys([*self._specimens.shares(name), *moving]))
        if smooth:
            return [f"{x}~normal" for x in self._tabled[: self._tabled.index(name) + 1]]
        return [self._line, *(self._specimens.shares(name) if kind == "series" else ())]

    def _apply(self, name: str, smooth: bool, variates: list[str], xp: ModuleType, *u: Any) -> Any:
        return self._value(xp, name, smooth, dict(zip(variates, u, strict=True)))

    def _value(self, xp: ModuleType, name: str, smooth: bool, u: Mapping[str, Any]) -> Any:
        kind = self._extracts[name].kind
        if kind == "each":
            moved = 0.0
            for other, slope in zip(self._shared, self._slopes(name), strict=True):
                value = self._value(xp, other, smooth, u)
                value = xp.log(value) if self._is_positive(other) else value
                moved = moved + slope * (value - self._scaled(other).mean())
            return self._specimens.by_student(xp, name, u, moved)
        if smooth:
            score = sum(x * u[variate] for variate, x in self._copula_shares(name).items())
            found = self._quantiles[name].at(xp, score)
            return xp.exp(found) if self._is_positive(name) else found
        line = xp.floor(u[self._line] * len(self._order))
        own = [quantiles.entry(xp, x[self._order], line) for x in self._columns[name]]
        if kind != "series":
            return own[0]
        score = sum(x * u[variate] for variate, x in self._specimens.shares(name).items())
        return xp.exp(own[0] + own[1] * score)

    @cached_property
    def _columns(self) -> dict[str, list[np.ndarray]]:
        """Each one's draws. Those of a series are the mean and the sd of its logarithm."""
        found = {}
        for name in self._tabled:
            found[name] = [draws := np.array((own := self._extracts[name]).draws)]
            if own.kind == "series":
                variance = np.log1p(np.square(own.cov))
                found[name] = [np.log(draws) - variance / 2, np.sqrt(variance)]
        return found

    @cached_property
    def _order(self) -> np.ndarray:
        """The lines, halved again and again along each independent direction in turn.

        Neighbours are then alike, so a few evenly spread ones stand for all, tails and ridges too.
        """
        columns = np.array([x for own in self._columns.values() for x in own])
        ways, order = _independent(quantiles.normal_scores(columns)), np.arange(columns.shape[1])
        for level in range(len(order).bit_length()):
            cell = np.arange(len(order)) * 2**level // len(order)
            order = order[np.lexsort((ways[level % len(ways), order], cell))]
        return order

    def _is_positive(self, name: str) -> bool:
        return min(self._extracts[name].draws) > 0

    def _scaled(self, name: str) -> np.ndarray:
        draws = np.array(self._extracts[name].draws)
        return np.log(draws) if self._is_positive(name) else draws

    def _slopes(self, name: str) -> list[float]:
        """How all the specimens' logarithms follow each unknown that they share."""
        if not self._shared:
            return []
        shared = np.array([self._scaled(x) for x in self._shared]).T
        shared -= shared.mean(axis=0)
        sizes = np.linalg.norm(shared, axis=0).clip(1e-300)
        return list(np.linalg.lstsq(shared / sizes, self._extracts[name].draws)[0] / sizes)

    @cached_property
    def _quantiles(self) -> dict[str, quantiles.Quantiles]:
        return {
            name: quantiles.of_normals(*own) if own[1:] else quantiles.of_draws(self._scaled(name))
            for name, own in self._columns.items()
        }

    @cached_property
    def _scores(self) -> np.ndarray:
        """[parameter, line], with one new specimen of a series for each line."""
        count = len(self._order)
        noise = np.random.RandomState(0).standard_normal((len(self._extracts), count))
        u = {f"{name}~normal": x for name, x in zip(self._extracts, noise, strict=True)}
        u[self._line] = (np.arange(count) + 0.5) / count
        values = [self._value(np, name, False, u) for name in self._tabled]
        return quantiles.normal_scores(np.array(values))

    def _copula_shares(self, name: str) -> dict[str, float]:
        if not (place := self._tabled.index(name)):
            return {f"{name}~normal": 1.0}
        row = np.linalg.cholesky(quantiles.correlation(self._scores))[place, : place + 1]
        return dict(zip(self._variates(name, True), row.tolist(), strict=True))

    def _require_copula(self) -> None:
        kinds = {x.kind: name for name, x in self._extracts.items()}
        if {"each", "series"} <= kinds.keys():
            raise StudyError(
                f"is of a fitted series and {kinds['each']} is not, so a reliability index cannot "
                'keep their correlation. Fit both with shared = "series", or use [sampling].',
                f"parameters.{kinds['series']}",
            )
        ways = _independent(self._scores) if self._tabled[1:] else np.empty((0, 0))
        for i, name in list(enumerate(self._tabled))[1:]:
            terms = np.vstack([ways[:i], ways[:i] ** 2 - 1]).T
            spread = np.abs(ways[i]) - np.abs(ways[i]).mean()
            if max(_explained(x, terms) for x in (ways[i], spread)) > MOST_BEND**2:
                raise StudyError(
                    f"its draws and those of {', '.join(self._tabled[:i])} lie in a curve or a "
                    "funnel, which a reliability index cannot follow. Use [sampling], which keeps "
                    "any shape.",
                    f"parameters.{name}",
                )


def _independent(scores: np.ndarray) -> np.ndarray:
    """Each less what the ones before it explain."""
    return np.linalg.solve(np.linalg.cholesky(quantiles.correlation(scores)), scores)


def _explained(values: np.ndarray, terms: np.ndarray) -> float:
    """The share of their sum of squares."""
    fitted = terms @ np.linalg.lstsq(terms, values)[0]
    return float(fitted @ fitted / max(values @ values, 1e-300))
