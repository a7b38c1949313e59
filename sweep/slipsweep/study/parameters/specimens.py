"""One more specimen of a series, or the series' mean, from the specimens that were fitted."""

from collections.abc import Mapping
from functools import cached_property
from types import ModuleType
from typing import Any

import numpy as np

from slipsweep.errors import StudyError, quoted, warn
from slipsweep.study.lookup.extracts import FEWEST_SPECIMENS, Extract
from slipsweep.study.parameters import quantiles

FARTHEST_LOG = 40.0  # Student's t has tails in which the value itself would overflow.


class Specimens:
    """Of those among `extracts` that differ from one specimen to the next."""

    def __init__(self, extracts: Mapping[str, Extract]) -> None:
        own = {n: x for kind in ("each", "series") for n, x in extracts.items() if x.kind == kind}
        self._names, self._factor = list(own), np.ones((1, 1))
        self._students = sum(x.kind == "each" for x in own.values())
        if not self._students and len(own) < 2:
            return
        values = _in_common(own)
        logs, self._count = np.log(values), values.shape[1]
        # The mean's doubt is common to all, and a new specimen adds its own scatter.
        new, sd = np.array([not x.mean for x in own.values()]), logs.std(axis=1, ddof=1)
        spread = quantiles.correlation(logs) * (1 / self._count + np.outer(new, new))
        size = np.sqrt(np.diag(spread))
        self._factor = np.linalg.cholesky(spread / np.outer(size, size))
        # The mean is the arithmetic one, whose doubt takes in that of the scatter (Cox).
        self._centre = np.where(new, np.exp(logs.mean(axis=1)), values.mean(axis=1))
        self._scale = sd * np.sqrt(size**2 + ~new * sd**2 / (2 * (self._count - 1)))

    def shares(self, name: str) -> dict[str, float]:
        """The part of each independent standard number in its own, by their names."""
        place = self._names.index(name)
        return {f"{self._names[i]}~normal": float(self._factor[place, i]) for i in range(place + 1)}

    @cached_property
    def _tables(self) -> list[quantiles.Quantiles]:
        return [quantiles.of_student(self._count - 1 + i) for i in range(self._students)]

    def by_student(self, xp: ModuleType, name: str, u: Mapping[str, Any], moved: Any) -> Any:
        """A multivariate t, entry by entry: given i others, the next has i degrees more."""
        place, degrees = self._names.index(name), self._count - 1
        found, squares = 0.0, float(degrees)
        for i, (variate, share) in enumerate(self.shares(name).items()):
            t = xp.sinh(self._tables[i].at(xp, u[variate])) * xp.sqrt(squares / (degrees + i))
            found, squares = found + share * t, squares + t * t
        change = xp.clip(self._scale[place] * found + moved, -FARTHEST_LOG, FARTHEST_LOG)
        return self._centre[place] * xp.exp(change)


def _in_common(own: Mapping[str, Extract]) -> np.ndarray:
    """[unknown, specimen], of the specimens that give a value for each."""
    every = list(dict.fromkeys(group for x in own.values() for group in x.specimens))
    groups = [group for group in every if all(group in x.specimens for x in own.values())]
    field, listed = f"parameters.{next(iter(own))}", " and ".join(own)
    if len(groups) < FEWEST_SPECIMENS:
        raise StudyError(
            f"only {len(groups)} sound specimen(s) give a value of {listed}, and the scatter of a "
            f'series needs {FEWEST_SPECIMENS}. Test more, or pick one with group = "...".',
            field,
        )
    values = np.array([[x.specimens[group] for group in groups] for x in own.values()])
    for (name, x), row in zip(own.items(), values, strict=True):
        if x.kind == "each" and not np.ptp(row):
            raise StudyError(
                "is the same in all the specimens, as on a bound, so they tell nothing of its "
                "scatter. Widen the fit's bounds, or give it a value.",
                f"parameters.{name}",
            )
    if left := ", ".join(quoted(group) for group in every if group not in groups):
        warn(f"{field}: {listed} are drawn together, so those that lack one are left out: {left}.")
    if len(groups) <= len(own):
        warn(
            f"{field}: {len(groups)} specimens cannot show how {listed} vary apart, so one of them "
            "follows from the others in every draw. Test more."
        )
    return values
