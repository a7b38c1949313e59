"""Several studies as one problem of least squares.

Its groups are the specimens. Groups of one name are one specimen, and all the studies that have no
groups are one more. A series has a further unknown, its mean, which those studies take.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from slipsweep.errors import StudyError
from slipsweep.fitting.joining.agreed import is_grouped
from slipsweep.fitting.joining.members import Member
from slipsweep.fitting.joining.series import LinearFit, Membership
from slipsweep.fitting.posing.cube import Local, Penalty, Scale, priors
from slipsweep.study.parameters.kinds import Unknown
from slipsweep.study.study import Study

ALL, MEAN = "all", ".mean"
IDLE = 1e4  # the curvature that holds an unknown which a group does not have


class Placed(NamedTuple):
    member: Member
    groups: np.ndarray  # the campaign's number for each of its groups
    columns: np.ndarray  # and for each of its unknowns
    numbers: np.ndarray  # its own for each of the campaign's groups, or -1

    def of(self, values: np.ndarray) -> np.ndarray:
        """Its share of [group, unknown, ...]."""
        return np.asarray(values[np.ix_(self.groups, self.columns)])


class Campaign:
    """`used` [group, unknown] says which unknowns a group's readings depend on."""

    def __init__(self, members: Sequence[Member], agreed: dict[str, Unknown]) -> None:
        studies = [x.problem.study for x in members]
        grouped = [x.problem for x in members if is_grouped(x.problem.study)]
        self.groups = list(dict.fromkeys(label for x in grouped for label in x.groups))
        if len(grouped) < len(members):
            for own in (x.study for x in grouped if ALL in x.groups):
                message = f'"{ALL}" stands for the studies with no groups. Rename that specimen.'
                raise StudyError(message, "data.group_by", own.path)
            self.groups.append(ALL)
        series = [name for name, x in agreed.items() if x.series]
        self.unknowns = {n: replace(x, prior=None) if x.series else x for n, x in agreed.items()}
        self.unknowns |= {n + MEAN: replace(agreed[n], shared=True, series=False) for n in series}
        self.owners = [_owner(name.removesuffix(MEAN), studies) for name in self.unknowns]
        self.scales = [Scale(x.low, x.high) for x in self.unknowns.values()]
        self.shared = np.array([x.shared for x in self.unknowns.values()])
        self.parts = list(map(self._part, members))
        self.others: Penalty | None = None
        self.used = np.zeros((len(self.groups), len(self.scales)), bool)
        self._floor = np.zeros(len(self.groups))
        for member, groups, columns, _ in self.parts:
            self.used[np.ix_(groups, columns)] = True
            self._floor[groups] += member.problem.floor * member.weights
        self.series, self.spreads = self._series(series), np.full(len(series), 0.3)

    def _part(self, member: Member) -> Placed:
        problem, names = member.problem, list(self.unknowns)
        means = not is_grouped(problem.study)
        columns = [
            names.index(n + MEAN * (means and x.series)) for n, x in problem.unknowns.items()
        ]
        known = {label: i for i, label in enumerate(self.groups)}
        groups = np.array([known[label] for label in problem.groups])
        numbers = np.full(len(known), -1)
        numbers[groups] = np.arange(len(groups))
        return Placed(member, groups, np.array(columns), numbers)

    def _series(self, names: list[str]) -> Membership:
        """A specimen that the model misses is no member."""
        own, mean = (
            np.array([list(self.unknowns).index(name + end) for name in names], int)
            for end in ("", MEAN)
        )
        members = self.used[:, own].copy()
        for part in self.parts:
            members[part.groups[list(part.member.findings.missed)]] = False
        for i in own[self.used[:, own].sum(axis=0) < 2]:
            study, name = self.owners[i]
            message = "a series needs two specimens or more. Add some, or write shared = true."
            raise StudyError(message, f"parameters.{name}.shared", study.path)
        self.sound = members.sum(axis=0) >= 2
        members[:, ~self.sound] = self.used[:, own[~self.sound]]
        spans = [self.scales[i].span for i in own]
        return Membership(own, mean, np.array(spans), members)

    @property
    def floor(self) -> np.ndarray:
        return self._floor

    @property
    def solved(self) -> int:
        return sum(part.member.problem.solved for part in self.parts)

    def priors(self, u: np.ndarray, chosen: np.ndarray) -> Local:
        return priors(self.scales, self.unknowns.values(), u, chosen, np)

    def apart(self, groups: np.ndarray, u: np.ndarray) -> Local:
        """Without the series."""
        idle = IDLE * (~self.used[groups] & ~self.shared)
        cost, gradient = np.sum(idle * (u - 0.5) ** 2, axis=1), idle * (u - 0.5)
        curvature = idle[:, :, None] * np.eye(u.shape[1])
        for member, _, columns, numbers in self.parts:
            if (at := np.flatnonzero(numbers[groups] >= 0)).size:
                own = member.readings(numbers[groups[at]], u[np.ix_(at, columns)])
                cost[at] += own.cost
                gradient[np.ix_(at, columns)] += own.gradient
                curvature[np.ix_(at, columns, columns)] += own.curvature
        local = Local(cost, gradient, curvature)
        if any(x.prior and not x.shared for x in self.unknowns.values()):
            local = local.plus(self.priors(u, ~self.shared))
        return local

    def local(self, groups: np.ndarray, u: np.ndarray) -> Local:
        local = self.apart(groups, u)
        if self.spreads.size:
            local = local.plus(self.series.local(groups, u, self.spreads))
        return local.plus(self.others.local(groups, u)) if self.others else local

    def linearised(self, u: np.ndarray) -> LinearFit:
        local = self.apart(np.arange(len(u)), u)
        return LinearFit(u, local, self.priors(u[:1], self.shared), self.shared, self.series)


def _owner(name: str, studies: Sequence[Study]) -> tuple[Study, str]:
    """A study with a beam gives the better advice."""
    having = [study for study in studies if name in study.unknowns]
    return max(having, key=lambda study: study.structure is not None), name
