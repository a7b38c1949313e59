"""The posterior over sets of steps, by Gibbs sampling on the linear model, many chains at once.

Each step's size has a normal prior, and their number a beta-binomial one. So the penalty on a step
is not set beforehand: it falls as the readings call for more of them. A chain has a row of slots,
each empty (-1) or holding a step. One slot is drawn anew at a time, with the sizes integrated out,
which adds, moves or removes a step.
"""

from typing import NamedTuple, TypeAlias

import numpy as np
from scipy import special

from slipsweep.fitting.locating.linear import STEP, Block, Linear
from slipsweep.fitting.locating.scan import likely_steps, window

CHAINS, SWEEPS, DISCARDED = 48, 7, 4
FEWEST_SLOTS, MOST_SLOTS = 10, 32
STRAY = 12.0  # in the log of the posterior: a chain that lags so far at first is replaced
BELOW = 0.1 * STEP  # how far a profile may pass its lower bound, before it is cut off there

Steps: TypeAlias = tuple[int, ...]


class States(NamedTuple):
    slots: np.ndarray  # [state, slot]
    kind: np.ndarray  # of noise
    variance: np.ndarray  # its factor
    score: np.ndarray  # the logarithm of the posterior

    def at(self, index: np.ndarray) -> "States":
        return States(*(x[index] for x in self))

    def sets(self) -> list[Steps]:
        return [tuple(sorted(x for x in own if x >= 0)) for own in self.slots.tolist()]


def _chosen(logs: np.ndarray, random: np.random.Generator) -> np.ndarray:
    return np.asarray(np.argmax(logs + random.gumbel(size=logs.shape), axis=1))


def _among(linear: Linear, now: States, slots: np.ndarray) -> np.ndarray:
    """[state, i, j]: the sums among these steps, in units of the noise."""
    own = linear.sums[now.kind[:, None, None], slots[:, :, None], slots[:, None]]
    return np.asarray(own / now.variance[:, None, None])


def _sizes(
    among: np.ndarray, pull: np.ndarray, random: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """A draw of the steps' sizes, and what the steps add to the log of the likelihood."""
    root = np.linalg.cholesky(among + np.eye(pull.shape[1]) / STEP**2)
    own = np.linalg.solve(root, -pull[..., None])
    sizes = np.linalg.solve(root.mT, own + random.standard_normal(own.shape))[..., 0]
    gain = np.sum(own[..., 0] ** 2 / 2 - np.log(STEP * np.einsum("cii->ci", root)), axis=1)
    return sizes, gain


def _pull(linear: Linear, now: States) -> np.ndarray:
    return np.asarray(linear.sums[now.kind[:, None], now.slots, -2] / now.variance[:, None])


def _weights(linear: Linear, slots: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """[state, i]: the size of every step, and a 1 for the residual."""
    found = np.zeros((len(slots), linear.steps + 2))
    np.put_along_axis(found, slots, sizes, axis=1)
    found[:, -2] = 1
    return found


def _points(linear: Linear, kind: np.ndarray, weights: np.ndarray) -> np.ndarray:
    found = np.empty((len(kind), linear.follow.shape[2]))
    for own in np.unique(kind):
        found[kind == own] = weights[kind == own] @ linear.follow[own]
    return found


def _log_prior(count: np.ndarray, steps: int) -> np.ndarray:
    """Of one set. Half of all beams are taken to have no step, a quarter one, and so on."""
    return np.asarray(special.betaln(count + 1, 2 * steps - count))


def _fitted(linear: Linear, steps: Steps) -> tuple[np.ndarray, np.ndarray]:
    """[kind]: the log of the likelihood of these steps, and the factor on the noise's variance."""
    at, eye = np.array(steps, int), np.eye(len(steps)) / STEP**2
    among, pull = linear.sums[:, at[:, None], at], linear.sums[:, at, -2]
    variance = np.maximum(linear.least**2, 1e-2)
    for _ in range(3):
        matrix = among + variance[:, None, None] * eye
        taken = np.sum(pull * np.linalg.solve(matrix, pull[..., None])[..., 0], axis=1)
        squares = np.maximum(linear.sums[:, -2, -2] - taken, 0)
        variance = linear.variance(squares)
    spent = np.linalg.slogdet(STEP**2 * (among / variance[:, None, None] + eye))[1]
    return linear.likelihood(squares) - spent / 2, variance


def evidence(linear: Linear, steps: Steps) -> float:
    """The log of the posterior of a set. That of a model made linear at its best fit is true."""
    return float(_fitted(linear, steps)[0].max() + _log_prior(np.array(len(steps)), linear.steps))


def _proposed(linear: Linear, now: States, slot: int, random: np.random.Generator) -> np.ndarray:
    others, steps = np.delete(now.slots, slot, axis=1), linear.steps
    rows = linear.sums[now.kind[:, None], others] / now.variance[:, None, None]
    root = np.linalg.cholesky(_among(linear, now, others) + np.eye(others.shape[1]) / STEP**2)
    taken = np.linalg.inv(root) @ rows
    own = np.einsum("kii->ki", linear.sums)[now.kind] / now.variance[:, None]
    known = np.maximum(own - np.sum(taken**2, axis=1), 0) + 1 / STEP**2
    pull = linear.sums[now.kind, -2] / now.variance[:, None]
    pull -= np.einsum("cs,csi->ci", taken[..., -2], taken)
    count = np.sum(others >= 0, axis=1)
    odds = _log_prior(count + 1, steps) - _log_prior(count, steps)
    # A set can stand in the slots in more ways, the larger it is.
    odds -= np.log(now.slots.shape[1] - count)
    logs = (pull**2 / known - np.log(known * STEP**2)) / 2 + odds[:, None]
    np.put_along_axis(logs, others, -np.inf, axis=1)
    logs[:, -2:] = -np.inf, 0.0
    found, chosen = now.slots.copy(), _chosen(logs, random)
    found[:, slot] = np.where(chosen < steps, chosen, -1)
    return found


def sample(
    linear: Linear,
    blocks: list[Block],
    origin: np.ndarray,
    spans: np.ndarray,
    start: Steps,
    random: np.random.Generator,
) -> States:
    """The model is linear about `origin`, whose steps are `start`. `spans` turn u into steps."""
    now = _first_states(linear, blocks, start)
    stretches, count = np.concatenate([x.at for x in blocks]), linear.freedom + linear.trust
    weights, below = np.zeros((CHAINS, linear.steps + 2)), np.full(CHAINS, np.inf)
    kept = []
    for sweep in range(SWEEPS):
        for slot in range(now.slots.shape[1]):
            new = now._replace(slots=_proposed(linear, now, slot, random))
            sizes, gain = _sizes(_among(linear, new, new.slots), _pull(linear, new), random)
            drawn = _weights(linear, new.slots, sizes)
            least = ((origin + _points(linear, now.kind, drawn)) * spans)[:, stretches].min(axis=1)
            # Refusing what passes the bound keeps the chain on the prior that is cut off there.
            taken = -least <= np.maximum(below, BELOW)
            weights[taken], below[taken] = drawn[taken], -least[taken]
            squares = linear.sums[now.kind, -2, -2] + linear.trust
            gain -= (
                linear.logs[now.kind] + count * np.log(now.variance) + squares / now.variance
            ) / 2
            gain += _log_prior(np.sum(new.slots >= 0, axis=1), linear.steps)
            now = now._replace(
                slots=np.where(taken[:, None], new.slots, now.slots),
                score=np.where(taken, gain, now.score),
            )
            kept += [now] * (sweep >= DISCARDED)
            if slot % 3 == 0:
                now = _with_new_noise(linear, now, weights, random)
        if 0 < sweep < DISCARDED:
            good = (now.score > np.quantile(now.score, 0.8) - STRAY) & (
                below <= max(below.min(), BELOW)
            )
            good = good if good.any() else now.score == now.score.max()
            at = np.where(good, np.arange(CHAINS), random.choice(np.flatnonzero(good), CHAINS))
            now, weights, below = now.at(at), weights[at], below[at]
    return States(*map(np.concatenate, zip(*kept, strict=True)))


def _first_states(linear: Linear, blocks: list[Block], start: Steps) -> States:
    """A lone step may explain nothing of a run, so chains start with the likeliest runs."""
    size = min(max(FEWEST_SLOTS, len(start) + 4), MOST_SLOTS, linear.steps)
    seeds = likely_steps(linear.sums[np.argmax(_fitted(linear, start)[0])], blocks, size)
    sets = [start[:size]] * 3 + [tuple(seeds[:count]) for count in range(min(size, 12) + 1)]
    found = [_fitted(linear, x) for x in sets]
    kind = np.array([np.argmax(x[0]) for x in found])
    variance = np.array([x[1][i] for x, i in zip(found, kind, strict=True)])
    slots = np.array([[*x, *[-1] * (size - len(x))] for x in sets])
    return States(slots, kind, variance, np.full(len(sets), -np.inf)).at(
        np.arange(CHAINS) % len(sets)
    )


def _with_new_noise(
    linear: Linear, now: States, weights: np.ndarray, random: np.random.Generator
) -> States:
    squares = np.maximum(np.sum(weights @ linear.sums * weights, axis=2).T, 0)
    kind = _chosen(linear.likelihood(squares), random)
    own = squares[np.arange(len(kind)), kind] + linear.trust
    variance = own / random.chisquare(linear.freedom + linear.trust, len(kind))
    return now._replace(kind=kind, variance=np.maximum(variance, linear.least[kind] ** 2))


def draw(
    linear: Linear, blocks: list[Block], states: States, count: int, random: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """[draw, unknown], from the linear model's point: with their steps alone, and with doubt.

    Steps are rare under the prior, so where the gauges are blind it would say that all is well.
    For doubt, each draw therefore has one more window that is free, at a place of its own.
    """
    now = states.at(random.integers(len(states.kind), size=count))
    size, ends = now.slots.shape[1], []
    for block in blocks:
        first = random.integers(1 - window(block), len(block.at), size=count)
        ends += [block.edges[np.clip(first + x, 0, len(block.at))] for x in (0, window(block))]
    wide = now._replace(slots=np.column_stack([now.slots, *ends]))
    among, pull = _among(linear, wide, wide.slots), _pull(linear, wide)
    # From the slots and the windows to the steps that they are made of.
    parts = np.eye(size + len(blocks), size + len(ends))
    parts[size:, size:] = np.kron(np.eye(len(blocks)), [1, -1])
    noise = random.standard_normal((count, linear.spread.shape[1])) * np.sqrt(now.variance)[:, None]
    own = _points(linear._replace(follow=linear.spread), now.kind, noise)
    found = []
    for used in (parts[:size], parts):
        sizes = _sizes(used @ among @ used.T, pull @ used.T, random)[0] @ used
        weights = _weights(linear, now.slots, sizes[:, :size])
        np.add.at(weights, (np.arange(count)[:, None], wide.slots[:, size:]), sizes[:, size:])
        found.append(_points(linear, now.kind, weights) + own)
    return found[0], found[1]
