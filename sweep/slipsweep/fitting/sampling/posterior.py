"""Draws from the posterior of a fit, on the same errors as its intervals.

The likelihood is that of the readings, with each gauge's zero and gain at their best. The prior is
any that the study gives, and otherwise flat on the unit cube.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from slipsweep.fitting.joining.campaign import Campaign
from slipsweep.fitting.joining.members import NORMAL
from slipsweep.fitting.joining.series import LinearFit, Membership, flat
from slipsweep.fitting.posing.cube import Local, inverse
from slipsweep.fitting.sampling.apart import draw_apart
from slipsweep.fitting.sampling.chains import DRAWS, Meter, Sampled, Widening
from slipsweep.fitting.sampling.ridge import Target
from slipsweep.fitting.sampling.together import Coupled, draw_together
from slipsweep.fitting.searching.estimate import Found
from slipsweep.fitting.searching.posed import Posed
from slipsweep.study.lookup.fits import NO_DRAWS

# How often the first round solves each reading, apart and together.
SWEEPS = {False: 200, True: 21_000}


class _Merged(NamedTuple):
    """Groups that share all their unknowns, as one."""

    problem: Posed

    @property
    def floor(self) -> np.ndarray:
        return np.zeros(1)

    def local(self, _: np.ndarray, u: np.ndarray) -> Local:
        count = len(self.problem.groups)
        each = self.problem.local(np.tile(np.arange(count), len(u)), u.repeat(count, axis=0))
        sums = Local(*(x.reshape(len(u), count, *x.shape[1:]).sum(axis=1) for x in each))
        return sums.plus(self.problem.priors(u, self.problem.shared))


class Posterior(NamedTuple):
    """`wider` and `status` are [group, unknown]."""

    problem: Posed
    found: Found
    wider: np.ndarray
    status: np.ndarray

    @property
    def is_coupled(self) -> bool:
        return bool(self.problem.shared.any() and not self.problem.shared.all())

    @property
    def wanted(self) -> np.ndarray:
        """[group]"""
        return np.asarray(~np.isin(self.status, NO_DRAWS).any(axis=1))

    def draw(self, meter: Meter) -> Sampled:
        problem, wanted, (count, size) = self.problem, self.wanted, self.found.best.u.shape
        spreads = problem.spreads if isinstance(problem, Campaign) else np.zeros(0)
        nothing = np.broadcast_to(np.nan, (count, DRAWS, size))
        if not wanted.any():
            return Sampled(nothing, np.zeros(count), np.full((DRAWS, len(spreads)), np.nan))
        problem.others = None
        if self.is_coupled:
            found = self._together(spreads, meter)
            found.u[~wanted] = np.nan
            return found
        u, worth = nothing.copy(), np.zeros(count)
        u[wanted], worth[wanted] = self._apart(meter)[:2]
        return Sampled(u, worth)

    def _apart(self, meter: Meter) -> Sampled:
        found, at, problem = self.found, np.flatnonzero(self.wanted), self.problem
        merged = _Merged(problem) if problem.shared.any() else None
        reach = found.reach[at].max(keepdims=True) if merged else found.reach[at]
        at = at[: len(reach)]
        u, wider = found.best.u[at], self.wider[at]
        least, _, curvature = (merged or problem).local(at, u)
        # The least widening tempers the likelihood, as it does in the profile of an interval.
        temper = wider.min(axis=1)
        nu = np.where(reach > NORMAL + 1e-4, special.stdtridf(0.975, reach), 1e7)
        covariance = (
            inverse(flat(curvature / temper[:, None, None] ** 2)) / temper[:, None, None] ** 2
        )
        target = Target(merged or problem, at, u, least, covariance, temper**2, nu)
        every = np.arange(len(problem.groups))
        own: Meter = (lambda groups: meter(np.tile(every, len(groups)))) if merged else meter
        return draw_apart(target, Widening(u, wider / temper[:, None]), found.rivals[at], own)

    def _together(self, spreads: np.ndarray, meter: Meter) -> Sampled:
        problem, u, shared = self.problem, self.found.best.u, self.problem.shared
        if isinstance(problem, Campaign):
            apart, series = problem.apart, problem.series
        else:
            apart, series = problem.local, Membership.none(len(u))
        local, prior = apart(np.arange(len(u)), u), problem.priors(u[:1], shared)
        linear = LinearFit(u, local, prior, shared, series)
        fit = Coupled(linear, apart, lambda x: problem.priors(x, shared).cost, spreads)
        # A normal likelihood, stretched to the reach of Student's t.
        factor = self.wider * self.found.reach[:, None] / NORMAL
        factor = np.where(shared, factor[self.wanted].max(axis=0), factor)
        return draw_together(fit, Widening(u, factor), self.wanted, meter)
