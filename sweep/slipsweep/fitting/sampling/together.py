"""Draws for groups that share unknowns, or form a series.

The chains move in coordinates in which the posterior is nearly independent and normal: the
logarithms of the series' spreads; the shared unknowns, standardised for those spreads; and each
group's own, standardised about its best fit for the shared ones. So a shared unknown takes all the
groups with it, and each group then accepts its own move.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from slipsweep.fitting.joining.series import HIGHEST, LOWEST, LinearFit, block, flat
from slipsweep.fitting.posing.cube import Local
from slipsweep.fitting.sampling import chains
from slipsweep.fitting.sampling.chains import CHAINS, DRAWS, KEPT, Meter, Sampled, Widening
from slipsweep.fitting.searching.damped import LONGEST_STEP, where

NEWTON_STEPS = 2
TAILS = np.array([30.0, 6.0, 4.0])  # of the proposals in each round


class Coupled(NamedTuple):
    linear: LinearFit
    apart: Callable[[np.ndarray, np.ndarray], Local]  # of groups, without their series
    prior: Callable[[np.ndarray], np.ndarray]  # the cost of the shared unknowns
    spreads: np.ndarray  # the likeliest


class _Frame(NamedTuple):
    """What follows from the common coordinates. Here and below, arrays start with the chains."""

    common: np.ndarray
    centre: np.ndarray  # [group, unknown]
    spread: np.ndarray  # [group, own, own]
    energy: np.ndarray  # of all but the groups' costs


class _CoupledChains:
    def __init__(self, fit: Coupled, stretch: Widening, meter: Meter) -> None:
        self.fit, self.stretch, self.meter = fit, stretch, meter
        linear, self.count = fit.linear, len(fit.spreads)
        self.groups = np.arange(len(linear.u))
        self.base = linear.given(fit.spreads[None]).step
        self.grids = [linear.along(fit.spreads, which) for which in range(self.count)]
        common = np.tile(np.append(np.log(fit.spreads), 0 * linear.s), (CHAINS, 1))
        self.frame, self.z = self.frame_of(common), np.zeros((CHAINS, len(linear.u), len(linear.o)))
        self.u, self.costs = self.placed(self.frame, self.z)

    def local(self, common: np.ndarray, u: np.ndarray) -> Local:
        groups = np.tile(self.groups, CHAINS)
        self.meter(groups)
        found = self.fit.apart(groups, np.clip(np.nan_to_num(u), 0, 1).reshape(len(groups), -1))
        found = Local(*(x.reshape(*u.shape[:2], *x.shape[1:]) for x in found))
        spreads = np.exp(common[:, None, : self.count])
        return found.plus(self.fit.linear.series.local(self.groups, u, spreads))

    def frame_of(self, common: np.ndarray) -> _Frame:
        linear, logs = self.fit.linear, common[:, : self.count]
        spreads, s, o = np.exp(np.clip(logs, LOWEST, HIGHEST)), linear.s, linear.o
        given = linear.given(spreads if self.count else spreads[:1])
        root = np.linalg.cholesky(given.shared)
        move = (root @ common[:, self.count :, None])[..., 0]
        u = linear.u + given.step - self.base + np.zeros((CHAINS, 1, 1))
        u[..., s] += move[:, None]
        u[..., o] = np.clip(u[..., o] + (given.trend @ move[:, None, :, None])[..., 0], 0, 1)
        for _ in range(NEWTON_STEPS):
            _, gradient, curvature = self.local(common, u)
            gradient, own = gradient[..., o], u[..., o]
            pressing = np.where(gradient > 0, own <= 0, own >= 1)
            diagonal = (gradient * pressing)[..., None] ** 2 + 1e-10 * block(curvature, o)
            precision = flat(block(curvature, o) + diagonal * np.eye(len(o)))
            spread = np.linalg.inv(np.linalg.cholesky(precision)).mT
            step = -(spread @ (spread.mT @ (gradient * ~pressing)[..., None]))[..., 0]
            u[..., o] = np.clip(own + np.clip(step, -LONGEST_STEP, LONGEST_STEP), 0, 1)
        size = np.log(np.einsum("cgii->cgi", spread)).sum(axis=(1, 2))
        size += np.log(np.einsum("cii->ci", root)).sum(axis=1)
        energy = (self.fit.prior(u[:, 0]) + linear.volume(spreads)) / 2 - size
        inside = np.all((logs >= LOWEST) & (logs <= HIGHEST), axis=1)
        return _Frame(common, u, spread, np.where(inside, energy, np.inf))

    def placed(self, frame: _Frame, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The unknowns, and each group's energy."""
        u = frame.centre.copy()
        u[..., self.fit.linear.o] += (frame.spread @ z[..., None])[..., 0]
        return u, np.where(self.stretch.allows(u), self.local(frame.common, u).cost / 2, np.inf)

    def move_common(
        self, random: np.random.Generator, common: np.ndarray, bias: np.ndarray
    ) -> None:
        frame = self.frame_of(common)
        u, costs = self.placed(frame, self.z)
        fall = self.frame.energy + self.costs.sum(axis=1) - frame.energy - costs.sum(axis=1)
        taken = chains.accepted(random, fall + bias)
        new, old = (frame, u, costs), (self.frame, self.u, self.costs)
        self.frame, self.u, self.costs = where(taken, new, old, np)

    def move_own(self, random: np.random.Generator, z: np.ndarray, bias: np.ndarray) -> None:
        u, costs = self.placed(self.frame, z)
        taken = chains.accepted(random, self.costs - costs + bias)
        self.costs = np.where(taken, costs, self.costs)
        self.z, self.u = (
            np.where(taken[..., None], z, self.z),
            np.where(taken[..., None], u, self.u),
        )

    def afresh(self, random: np.random.Generator, tails: np.ndarray) -> None:
        """With proposals from the linearised model."""

        def energy(z: np.ndarray) -> np.ndarray:
            return chains.student_energy(np.sum(z**2, axis=-1), z.shape[-1], tails)

        common, now = chains.student(random, self.frame.common.shape, tails), self.frame.common
        bias = energy(common[:, self.count :]) - energy(now[:, self.count :])
        for i, (logs, given) in enumerate(self.grids):
            shares, width = (
                0.98 * special.softmax(-given.deviance / 2) + 0.02 / len(logs),
                logs[1] - logs[0],
            )
            cell = random.choice(len(logs), CHAINS, p=shares)
            common[:, i] = logs[cell] + width * random.uniform(-0.5, 0.5, CHAINS)
            before = np.round((now[:, i] - logs[0]) / width).astype(int)
            within = (before >= 0) & (before < len(logs))
            bias += np.log(shares.take(before, mode="clip") * within / shares[cell])
        self.move_common(random, common, bias)
        z = chains.student(random, self.z.shape, tails)
        self.move_own(random, z, energy(z) - energy(self.z))


def draw_together(fit: Coupled, stretch: Widening, wanted: np.ndarray, meter: Meter) -> Sampled:
    """Only the groups that are `wanted` need converge."""
    random, own = np.random.default_rng(0), _CoupledChains(fit, stretch, meter)
    u, z, common = (np.empty((KEPT, *x.shape)) for x in (own.u, own.z, own.frame.common))
    for spacing, tails in zip(chains.SPACINGS, TAILS, strict=True):
        earlier = common.reshape(DRAWS, 1, -1).copy(), z.reshape(DRAWS, *z.shape[2:]).copy()
        for sweep in range(-chains.WARMING * spacing, KEPT * spacing):
            if spacing == 1 or sweep % 3 < 2:
                own.afresh(random, tails)
            else:
                moves, none = [chains.differences(random, x) for x in earlier], np.zeros(1)
                own.move_common(random, own.frame.common + moves[0][:, 0], none)
                own.move_own(random, own.z + moves[1], none)
            if sweep >= 0:
                at = sweep // spacing
                u[at], z[at], common[at] = own.u, own.z, own.frame.common
        worth = chains.effective(u.reshape(KEPT, CHAINS, -1)).reshape(u.shape[2:]).min(axis=1)
        worth = np.minimum(worth, chains.effective(common).min())
        # These sweeps are dear, so fewer effective draws will do.
        if worth[wanted].min() >= chains.PLENTY / 2:
            break
    draws = stretch(u.reshape(DRAWS, *u.shape[2:])).swapaxes(0, 1)
    return Sampled(draws, worth, np.exp(common.reshape(DRAWS, -1)[:, : own.count]))
