"""Find the gauges that have failed, all in one run, and fit without them.

A failed gauge can draw a fit to itself, and then the sound ones look wrong. So any that may have
failed is first set aside, and is judged by the fit of the others.
"""

import numpy as np

from slipsweep.errors import quoted, warn
from slipsweep.fitting.posing.problem import Problem
from slipsweep.fitting.searching.estimate import Estimate, Start, estimate
from slipsweep.fitting.searching.scatter import spare_readings
from slipsweep.fitting.searching.search import best_fits, spread_points
from slipsweep.fitting.vetting import symptoms
from slipsweep.fitting.vetting.findings import Fault, Findings, joined

MOST_ROUNDS = 5
GROSS = 0.25  # of the readings: a miss that may come from a fit that has been led astray
SURE = 0.3  # The others must fix a gauge's output to this share, if it is to be condemned.


def vet_gauges(problem: Problem, findings: Findings) -> Start | None:
    """Sets failed readings aside, and turns reversed gauges. Gives a point to go on from."""
    aside = problem.aside.copy()
    for (gauge, group), wild in symptoms.overflows(problem).items():
        aside[gauge, wild] = True
        findings.condemn(gauge, group, symptoms.overflowed(problem, gauge, group, wild))
    if aside.any():
        problem.set_aside(aside)
    if len(problem.gauges) == 1:
        return None
    problem.set_aside(aside := aside | _unweighable(problem, findings)[:, problem.group])
    vetting = _Vetting(problem, findings, aside)
    for _ in range(MOST_ROUNDS):
        found = vetting.fit()
        if not (vetting.judge(found) or vetting.suspect_by_elimination(found)):
            break
    vetting.finish()
    return found.start


def _unweighable(problem: Problem, findings: Findings) -> np.ndarray:
    """[gauge, group]: those that show no scatter and state none. They do not void the rest."""
    used = problem.counts > 0
    blind = used & ~problem.stated[:, None] & (spare_readings(problem) == 0)
    blind &= used.sum(axis=0) > 1
    for group in np.flatnonzero(blind.any(axis=0)).tolist():
        own = np.flatnonzero(blind[:, group]).tolist()
        names = joined([problem.gauges[i] for i in own])
        count = (
            "one reading" if problem.counts[own, group].max() == 1 else "one reading past the zero"
        )
        start = f"{names} have {count} each" if len(own) > 1 else f"{names} has {count}"
        message = f"{start}, which shows no scatter. Left out until given a sigma in [measured]."
        for gauge in own:
            dead = not problem.targets[gauge, problem.record_of(gauge, group)].any()
            findings.gauges[int(gauge), int(group)] = Fault("broken" if dead else "ok", message)
        if not blind[:, :group].any():
            others = int(blind.any(axis=0).sum()) - 1
            where = f"{quoted(problem.groups[group])}: " * (len(problem.groups) > 1)
            warn(where + message + f" Likewise in {others:,} more group(s)." * (others > 0))
    return np.asarray(blind)


class _Vetting:
    """Masks are [gauge, group]."""

    def __init__(self, problem: Problem, findings: Findings, aside: np.ndarray) -> None:
        self.problem, self.findings, self.aside = problem, findings, aside
        self.used, self.sign = problem.counts > 0, problem.calibration.sign.copy()
        self.suspect = symptoms.is_flat(problem)
        self.suspect &= np.any(self.used & ~self.suspect, axis=0)
        self.flat, self.failed = self.suspect.copy(), np.zeros_like(self.used)
        self.turned = self._always_opposite() & ~self.suspect
        self.unturned, self.eliminated = np.zeros_like(self.used), False

    def _always_opposite(self) -> np.ndarray:
        """Those whose sign the model does not have anywhere between the bounds."""
        problem, found = self.problem, ~self.problem.free_gain & self.used
        for u in spread_points(len(problem.scales))[:8]:
            if not found.any():
                break
            moments = problem.moments(problem.linearised(np.tile(u, (len(problem.groups), 1))))
            # Readings are the output less the residual.
            along = moments[..., 1, 1] - moments[..., 0, 1]
            size = moments[..., 1, 1] * (along - moments[..., 0, 1] + moments[..., 0, 0])
            found = found & (along < -0.5 * np.sqrt(np.abs(size)))
        return np.asarray(found)

    def _apply(self, out: np.ndarray) -> None:
        problem = self.problem
        problem.calibration = problem.calibration._replace(sign=self.sign * (1 - 2 * self.turned))
        problem.set_aside(self.aside | out[:, problem.group])

    def fit(self) -> Estimate:
        self._apply(self.suspect | self.failed)
        self.problem.sigma = self.problem.rough_sigma
        return estimate(self.problem, roughly=True)

    def _misses(self, predicted: np.ndarray) -> np.ndarray:
        """What is not noise of each gauge's miss, as a share of its readings or of the model."""
        problem = self.problem
        own = np.nan_to_num(problem.measured - predicted)
        model = np.nan_to_num(predicted) * problem.present
        sizes = np.maximum(problem.by_group(model**2), problem.typical**2 * problem.counts)
        return np.asarray(np.nan_to_num(np.abs(problem.by_group(own * model)) / sizes))

    def judge(self, found: Estimate) -> bool:
        """Whether anything has changed."""
        problem, model = self.problem, found.model
        sizes = np.sqrt(
            problem.by_group(np.nan_to_num(problem.measured - model.predicted) ** 2)
            / problem.counts
        )
        doubted = (self.suspect | self.turned | (sizes > 0.02 * problem.typical)) & ~self.failed
        before = [x.copy() for x in (self.suspect, self.turned, self.failed, self.aside)]
        for gauge, group in zip(*np.nonzero(doubted & self.used), strict=True):
            self._judge_one(found, gauge, group)
        self.suspect[:] = False
        now = self.suspect | self.failed, self.turned, self.aside
        then = before[0] | before[2], before[1], before[3]
        return not all(map(np.array_equal, now, then))

    def _judge_one(self, found: Estimate, gauge: int, group: int) -> None:
        problem, name, key = self.problem, self.problem.gauges[gauge], (gauge, group)
        at = problem.record_of(gauge, group, aside_too=True)
        at = at[~self.aside[gauge, at]]
        y = (problem.read - problem.known_zero)[gauge, at] * problem.calibration.sign[key]
        model, slopes = found.model.outputs[gauge, at], found.model.plain_slopes[:, gauge, at]
        if len(at) < 2 or not np.isfinite(model).all():
            return
        # Each gauge counts as one reading here.
        variance = (
            np.sum(slopes * (found.covariance[group] @ slopes)) * problem.counts[:, group].max()
        )
        sure = variance < SURE**2 * (model @ model)
        gain, error = symptoms.gain_of(y, model, problem.calibration.offset[key])
        free = bool(problem.free_gain[gauge, 0])
        still = not np.ptp(y) and symptoms.moves(model)
        if (first := symptoms.dead_from(y, model)) and not free:
            self.aside[gauge, at[first:]] = True
            self.findings.condemn(*key, symptoms.died(name, problem.place(at[first])))
        elif still or (sure and not free and abs(gain) < 0.2 and 1 - gain > 6 * error):
            self.failed[key], self.turned[key] = True, False
            self.findings.condemn(*key, symptoms.stuck(name))
        elif self.turned[key] and not gain > 0.3:
            self.turned[key], self.unturned[key] = False, True
        elif sure and not (free or self.unturned[key]) and gain < -max(0.3, 4 * error):
            self.turned[key] = True
        elif self.flat[key] and self.suspect[key] and not sure and symptoms.moves(model):
            message = (
                f"{name} shows only noise, and no other gauge can check it. See that it works."
            )
            self.findings.gauges[int(gauge), int(group)] = Fault("ok", message)

    def suspect_by_elimination(self, found: Estimate) -> bool:
        """Where gauges are still missed grossly: the one without which the others agree."""
        problem, worst = self.problem, self._misses(found.model.predicted).max(axis=0)
        groups = np.flatnonzero((worst > GROSS) & (np.sum(problem.counts > 0, axis=0) > 2))
        if self.eliminated or not groups.size:
            return False
        self.eliminated, left, u = True, [], found.best.u.copy()
        for out in np.eye(len(problem.gauges), dtype=bool):
            self._apply(self.failed | out[:, None])
            problem.sigma, problem.others = problem.rough_sigma, None
            u[groups] = best_fits(problem, groups, u[groups][:, problem.shared])[0]
            left.append(self._misses(problem.linearised(u).predicted).max(axis=0)[groups])
        clear = np.min(left, axis=0) < GROSS / 3
        self.suspect[np.argmin(left, axis=0)[clear], groups[clear]] = True
        return bool(clear.any())

    def finish(self) -> None:
        self._apply(self.failed)
        for gauge, group in zip(*np.nonzero(self.turned), strict=True):
            fault = symptoms.turned(self.problem.gauges[gauge], self.sign[gauge, group])
            self.findings.condemn(gauge, group, fault)
