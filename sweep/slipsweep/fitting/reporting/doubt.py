"""What carries a fit's doubt onward: draws and predictions. Each is made when first asked for."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from slipsweep.activity import doing
from slipsweep.errors import StudyError, quoted, warn
from slipsweep.fitting.joining.campaign import ALL, MEAN
from slipsweep.fitting.posing.problem import Problem
from slipsweep.fitting.sampling.chains import DRAWS, FEWEST, Meter, Sampled, TooDearError
from slipsweep.fitting.sampling.predictions import (
    Points,
    distinct_readings,
    predictions,
    unmeasured,
)
from slipsweep.fitting.searching.posed import Posed
from slipsweep.fitting.vetting.findings import joined

Kind = Literal["one", "each", "series", "along"]

# Work is counted, not timed, so that a fit always writes the same files. Its unit is about a
# nanosecond of one core. Unasked, draws may take this much, and half of the fit's own.
ALLOWED = 8e8
PER_UNKNOWN = 3e6  # of one group: the chains' own work
MOST_NUMBERS = 2e8


class StudyShare(NamedTuple):
    """One study's groups and unknowns, by their numbers in the whole fit."""

    name: str | None
    problem: Problem
    groups: np.ndarray
    columns: np.ndarray

    @property
    def work(self) -> float:
        """Of solving one reading with its slopes."""
        problem = self.problem
        return (1 + len(problem.scales)) * 20 * (problem.plan.cost + len(problem.gauges))


@dataclass
class Doubt:
    posed: Posed
    shares: Sequence[StudyShare]
    kinds: dict[str, Kind]  # of each unknown
    draw: Callable[[Meter], Sampled]
    sweeps: int  # how often that solves each reading, at least
    best: np.ndarray  # [group, unknown]; NaN where there is none
    outline: np.ndarray  # [group, unknown, unknown]: the 95 % ellipsoid; NaN where it is no guide
    _sample: Sampled | None = field(default=None, init=False)

    def sample(self, unasked: bool = False) -> Sampled | None:
        """None if it is `unasked`, and would take too long."""
        if self._sample is not None:
            return self._sample
        each, allowed, spent = np.zeros(len(self.best)), ALLOWED if unasked else np.inf, 0.0
        for share in self.shares:
            each[share.groups] += share.problem.sizes * share.work
            allowed += share.problem.solved * share.work / 2
            if unmeasured(share.problem.study):
                allowed -= DRAWS * len(distinct_readings(share.problem)[0]) * share.work / 3
        allowed -= self.best.size * PER_UNKNOWN
        if self.sweeps * each.sum() > allowed:
            return None
        if self.best.size * DRAWS > MOST_NUMBERS:
            message = f"{len(self.best):,} groups are too many for {DRAWS:,} draws each. Fit fewer."
            raise StudyError(message, "data.group_by", self.shares[0].problem.study.path)

        def meter(groups: np.ndarray) -> None:
            nonlocal spent
            if (spent := spent + each[groups].sum()) > allowed:
                raise TooDearError

        def solved() -> str:
            return f"{sum(x.problem.solved for x in self.shares):,} readings solved"

        try:
            with doing("sampling", solved), np.errstate(all="ignore"):
                self._sample = self.draw(meter)
        except TooDearError:
            return None
        if short := self._short():
            where = f" in {joined(list(map(quoted, short)))}" * (len(self.best) > 1)
            warn(
                f"the draws have not converged{where}, so they and the predictions may be too "
                "narrow. Narrow the bounds, give a prior, or fix an unknown that is not `ok`."
            )
        return self._sample

    def _short(self) -> list[str]:
        assert self._sample is not None
        short = np.isfinite(self._sample.u[:, 0, 0]) & ~(self._sample.effective >= FEWEST)
        return [self.posed.groups[i] for i in np.flatnonzero(short)]

    @property
    def state(self) -> str:
        return "none" if self._sample is None else "not_converged" if self._short() else "converged"

    @property
    def predicts(self) -> bool:
        return any(unmeasured(share.problem.study) for share in self.shares)

    def _values(self, u: np.ndarray) -> np.ndarray:
        pairs = zip(self.posed.scales, np.moveaxis(u, -1, 0), strict=True)
        return np.stack([np.clip(s.value(x), s.low, s.high) for s, x in pairs], axis=-1)

    def draws(self, sample: Sampled) -> pd.DataFrame:
        """Line i of each group is the same draw. A group with no draws has no lines."""
        values, names = self._values(sample.u), list(self.posed.unknowns)
        used = np.zeros(self.best.shape, bool)
        for share in self.shares:
            used[np.ix_(share.groups, share.columns)] = True
        drawn = np.isfinite(values[:, 0, 0])
        groups = np.flatnonzero(drawn)
        labels = np.take(self.posed.groups, groups)
        if len(self.posed.groups) > 1 and set(self.kinds.values()) <= {"one", "along"}:
            groups, labels = groups[:1], np.array([ALL])[: len(groups)]
        columns, extra = {}, dict[str, np.ndarray]()
        for name, kind in self.kinds.items():
            if kind == "along":  # Each of its stretches has a column.
                continue
            i = names.index(name)
            if kind == "one":
                source = np.argmax(drawn & used[:, i]) if any(drawn & used[:, i]) else None
                own = np.full(DRAWS, np.nan) if source is None else values[source, :, i]
                columns[name] = np.tile(own, len(groups))
                continue
            own = np.where(used[groups, i, None], values[groups, :, i], np.nan)
            if kind == "series":
                means = values[groups, :, names.index(name + MEAN)]
                own = np.where(used[groups, names.index(name + MEAN), None], means, own)
                cov = np.sqrt(np.expm1(sample.spreads.T[len(extra) // 2] ** 2))
                extra |= {name + MEAN: means.ravel(), f"{name}.cov": np.tile(cov, len(groups))}
            columns[name] = own.ravel()
        table = pd.DataFrame(columns | extra)
        table.insert(0, "group", pd.Series(labels.repeat(DRAWS), dtype=str), allow_duplicates=True)
        return table

    @doing("predicting")
    @np.errstate(all="ignore")
    def predictions(self, sample: Sampled | None) -> pd.DataFrame:
        """With no draws, to first order."""
        frames = []
        for name, problem, groups, columns in self.shares:
            if sample is None:
                own = self.outline[np.ix_(groups, columns, columns)]
                sizes, axes = np.linalg.eigh(np.nan_to_num(own))
                arms = (axes * np.sqrt(np.abs(sizes))[:, None]).mT + 0 * own
                u = np.repeat(self.best[groups, None], 2 * len(columns), axis=1)
                u[..., columns] += np.stack([-arms, arms], axis=2).reshape(len(u), -1, len(columns))
            else:
                u = sample.u[groups]
            values = self._values(np.concatenate([self.best[groups, None], u], axis=1))
            frames.append(predictions(problem, Points(values[..., columns], sample is not None)))
            if name is not None:
                frames[-1].insert(0, "study", name)
        return pd.concat([x for x in frames if len(x)] or frames[:1], ignore_index=True)
