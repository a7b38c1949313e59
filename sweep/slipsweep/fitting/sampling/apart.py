"""Draws for groups that share nothing. Arrays over the chains are [chain, group, ...]."""

import numpy as np

from slipsweep.fitting.sampling import chains
from slipsweep.fitting.sampling.chains import CHAINS, DRAWS, KEPT, Meter, Sampled, Widening
from slipsweep.fitting.sampling.nearby import Nearby
from slipsweep.fitting.sampling.ridge import Ridge, Target

NODES = (17, 97, 257)  # in each round
MOST_LEADS = 3
MOST_CELLS = 1 << 19  # of the proposals' matrices at once
RIVAL = 20.0  # Chains also start in any other valley whose cost is within this.


def draw_apart(target: Target, stretch: Widening, rivals: np.ndarray, meter: Meter) -> Sampled:
    count, size = target.u.shape
    u, worth = np.empty((count, DRAWS, size)), np.empty(count)
    random, most = np.random.default_rng(0), max(MOST_CELLS // (DRAWS * size**2), 1)
    for at in np.array_split(np.arange(count), -(-count // most)):
        states, worth[at] = _rounds(random, target.at(at), stretch.at(at), rivals[at], meter)
        u[at] = stretch.at(at)(states.reshape(DRAWS, len(at), size)).swapaxes(0, 1)
    return Sampled(u, worth)


class _GroupChains:
    def __init__(self, target: Target, stretch: Widening, u: np.ndarray, meter: Meter) -> None:
        self.target, self.stretch, self.meter = target, stretch, meter
        self.nearby = Nearby(target, self.rise)
        self.u, self.energy = u, self.energy_of(u)

    def rise(self, u: np.ndarray, inside: np.ndarray) -> np.ndarray:
        rise, index = np.full(inside.shape, np.inf), np.nonzero(inside)[-1]
        self.meter(self.target.groups[index])
        if index.size:
            rise[inside] = self.target.rise(index, u[inside])
        return rise

    def energy_of(self, u: np.ndarray) -> np.ndarray:
        rise = self.nearby(u, self.stretch.allows(u))
        return chains.student_energy(rise, u.shape[-1], self.target.nu)

    def take(self, taken: np.ndarray, u: np.ndarray, energy: np.ndarray) -> None:
        self.u, self.energy = (
            np.where(taken[..., None], u, self.u),
            np.where(taken, energy, self.energy),
        )

    def follow(self, random: np.random.Generator, ridge: Ridge, sweeps: int) -> list[np.ndarray]:
        """These proposals do not depend on the state, so all are solved in one batch."""
        u, offered = (
            x.reshape(sweeps, CHAINS, *x.shape[1:]) for x in ridge.draw(random, sweeps * CHAINS)
        )
        now, states = ridge.energy(self.u), []
        for point, energy, own in zip(u, self.energy_of(u), offered, strict=True):
            taken = chains.accepted(random, self.energy - now - energy + own)
            self.take(taken, point, energy)
            now = np.where(taken, own, now)
            states.append(self.u)
        return states

    def step(self, random: np.random.Generator, earlier: np.ndarray) -> None:
        u = self.u + chains.differences(random, earlier)
        energy = self.energy_of(u)
        self.take(chains.accepted(random, self.energy - energy), u, energy)


def _rounds(
    random: np.random.Generator, target: Target, stretch: Widening, rivals: np.ndarray, meter: Meter
) -> tuple[np.ndarray, np.ndarray]:
    """The states [kept, chain, group, unknown], and each group's effective draws."""
    count, size = target.u.shape
    first = _GroupChains(target, stretch, rivals.swapaxes(0, 1), meter)
    first.take(~(first.energy < RIVAL / 2), target.u, np.zeros(count))
    first.u, first.energy = (x[np.arange(CHAINS) % len(x)] for x in (first.u, first.energy))
    leads = np.argsort(-np.einsum("tii->it", target.covariance), axis=0)[:MOST_LEADS]
    ridge = Ridge(target, leads[0], NODES[0], max(30, 10 * size))
    at_once = max(MOST_CELLS // (CHAINS * count * size**2), 1)
    left, swept = chains.WARMING + KEPT, list[np.ndarray]()
    while len(swept) < left:
        swept += first.follow(random, ridge, min(at_once, left - len(swept)))
    states = np.array(swept[-KEPT:])
    worth = _worth(states)
    for spacing, nodes in zip(chains.SPACINGS[1:], NODES[1:], strict=True):
        if not (at := np.flatnonzero(worth < chains.PLENTY)).size:
            break
        own = _GroupChains(target.at(at), stretch.at(at), states[-1][:, at], meter)
        ridges = [Ridge(own.target, lead, nodes, max(5, size)) for lead in leads[:, at]]
        earlier = states[:, :, at].reshape(DRAWS, len(at), size)
        for sweep in range(-chains.WARMING * spacing, KEPT * spacing):
            own.follow(random, ridges[sweep % len(ridges)], 1)
            own.step(random, earlier)
            if sweep >= 0:
                states[sweep // spacing][:, at] = own.u
        worth[at] = _worth(states[:, :, at])
    return states, worth


def _worth(states: np.ndarray) -> np.ndarray:
    found = chains.effective(states.reshape(KEPT, CHAINS, -1))
    return np.asarray(found.reshape(states.shape[2:]).min(axis=1))
