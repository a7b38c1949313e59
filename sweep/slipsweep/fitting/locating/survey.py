"""One beam from an even fit to its profile: is there damage, and where?"""

from typing import NamedTuple

import numpy as np

from slipsweep.fitting.locating.linear import STEP, Linear
from slipsweep.fitting.locating.noise import Noise
from slipsweep.fitting.locating.scan import Scan, scan
from slipsweep.fitting.locating.specimen import ALIKE, Specimen
from slipsweep.fitting.locating.steps import States, draw, sample

DRAWS, MOST_ROUNDS = 4000, 8
FEWEST_SPARE = 3  # readings, to show their own scatter beside a damage
# Several damaged places hide each other from the scan, but leave an even beam no chance.
NO_CHANCE = 0.002
SMOOTH = 0.5 * STEP  # the size of each step, where all are free
NEARLY_AS_GOOD = 6.0  # in the sum of squares
NO_STEPS = np.zeros(0, int)


class Survey(NamedTuple):
    """The specimen is left at the best point. Draws are [draw, unknown], on its scales."""

    scan: Scan
    enough: bool  # readings, for any uncertainty
    blind: list[bool]  # [block]: the readings cannot tell where it differs
    differs: bool
    steps: int
    noise: Noise
    shapes: np.ndarray  # draws with their steps alone
    draws: np.ndarray


def survey(specimen: Specimen) -> Survey | None:
    """None if the beam cannot be solved."""
    if not np.isfinite(specimen.terms(specimen.u)).all():
        return None
    random, blocks, sheet = np.random.default_rng(0), specimen.blocks, specimen.sheet
    for _ in range(2):
        linear, noises = specimen.linear(0)
        specimen.fit(NO_STEPS, noises[np.argmax(linear.likelihood(linear.sums[:, -2, -2]))])
    specimen.straighten(noises[0])
    linear, noises = specimen.linear(0)
    found = scan(linear, blocks)
    states = sample(linear, blocks, specimen.u, specimen.spans, NO_STEPS, random)
    spare = sheet.freedom - specimen.unfixed
    enough = spare >= (0 if sheet.stated.all() else FEWEST_SPARE)
    differs = enough and (found.differs or np.mean(states.slots.max(axis=1) < 0) < NO_CHANCE)
    blind = [not enough or x < 2 for x in _patterns(specimen, _usual(states, noises))]
    steps = NO_STEPS
    if differs := bool(differs) and not all(blind):
        linear, noises, states, steps = _settled(specimen, _usual(states, noises), found, random)
    shapes, draws = (specimen.u + x for x in draw(linear, blocks, states, DRAWS, random))
    noise, count = _usual(states, noises), len(steps)
    if differs:
        middle = _middle(specimen, shapes)
        if specimen.cost(middle, noise) < specimen.cost(specimen.u, noise) + NEARLY_AS_GOOD:
            specimen.move(middle)
    return Survey(found, enough, blind, differs, count, noise, shapes, draws)


def _middle(specimen: Specimen, shapes: np.ndarray) -> np.ndarray:
    """Each stretch's median, evened out between its plain steps.

    Where a short deep loss fits as well as a long shallow one, this is nearer than the best fit.
    """
    middle = np.clip(np.median(shapes, axis=0), 0, 1)
    for block in specimen.blocks:
        jumps = np.abs(np.diff((middle * specimen.spans)[block.at]))
        plateau = np.cumsum(np.append(False, jumps > min(ALIKE, 0.1 * jumps.max())))
        middle[block.at] = (np.bincount(plateau, middle[block.at]) / np.bincount(plateau))[plateau]
    return np.asarray(middle)


def _usual(states: States, noises: list[Noise]) -> Noise:
    kind = np.bincount(states.kind).argmax()
    factor = np.sqrt(np.median(states.variance[states.kind == kind]))
    return noises[kind]._replace(sigma=noises[kind].sigma * factor)


def _patterns(specimen: Specimen, noise: Noise) -> list[int]:
    """[block]: how many independent patterns of damage the readings respond to."""
    slopes = specimen.sheet.whitened(specimen.terms(specimen.u), noise)[0][:, 1:]
    found = []
    for block in specimen.blocks:
        sizes = np.linalg.svdvals(slopes[:, block.at]) / specimen.spans[block.at[0]]
        found.append(int(np.sum(sizes * np.sqrt(len(block.at)) > 1)))
    return found


def _settled(
    specimen: Specimen, noise: Noise, first: Scan, random: np.random.Generator
) -> tuple[Linear, list[Noise], States, np.ndarray]:
    """The model is made linear anew at the best fit of the likeliest steps, until those stay."""
    steps, tried = np.arange(len(specimen.steps)), list[list[int]]()
    specimen.fit(steps, noise, SMOOTH)
    steps = np.array(sorted(x for x in first.run if x >= 0))
    while True:
        linear, noises = specimen.linear(len(steps))
        states = sample(linear, specimen.blocks, specimen.u, specimen.spans, steps, random)
        # The beam is known to differ, so an even one is no answer.
        uneven = states.slots.max(axis=1) >= 0
        best = states.at(uneven).best if uneven.any() else steps
        if best.tolist() in tried or len(tried) == MOST_ROUNDS:
            return linear, noises, states.at(uneven) if uneven.any() else states, steps
        tried.append((steps := best).tolist())
        specimen.fit(steps, _usual(states, noises))
