"""One beam from an even fit to its profile: is there damage, and where?"""

from typing import NamedTuple

import numpy as np

from slipsweep.fitting.locating.linear import STEP, Linear
from slipsweep.fitting.locating.noise import Noise
from slipsweep.fitting.locating.plateaus import fit
from slipsweep.fitting.locating.scan import Scan, scan
from slipsweep.fitting.locating.specimen import ALIKE, Standing, Stretched
from slipsweep.fitting.locating.steps import States, Steps, draw, evidence, sample

DRAWS, MOST_ROUNDS = 4000, 8
FEWEST_SPARE = 3  # readings, to show their own scatter beside a damage
DECISIVE = 1.0  # in the log of the posterior: of one set of steps, over an even beam
MOST_SLIDING, SLIDE = 12, 2.0  # steps, and what each must add to the evidence by sliding
SMOOTH = 0.5 * STEP  # the size of each step, where all are free
NEARLY_AS_GOOD = 10.0  # in the sum of squares


class Surveyed(NamedTuple):
    """The specimen is left at the best point. Draws are [draw, unknown], on its scales."""

    scan: Scan
    enough: bool  # readings, for any uncertainty
    blind: list[bool]  # [block]: the readings cannot tell where it differs
    differs: bool
    steps: int
    noise: Noise
    shapes: np.ndarray  # draws with their steps alone
    draws: np.ndarray


class _Model(NamedTuple):
    """The posterior on the model made linear at one point."""

    linear: Linear
    states: States
    noise: Noise  # the usual one among them
    point: Standing
    steps: Steps  # that it has


def survey(specimen: Stretched) -> Surveyed | None:
    """None if the beam cannot be solved."""
    if not np.isfinite(specimen.terms(specimen.u)).all():
        return None
    random, blocks, sheet = np.random.default_rng(0), specimen.blocks, specimen.sheet
    for _ in range(2):
        fit(specimen, (), noise := specimen.noise(0))
    specimen.straighten(noise)
    model = even = _sampled(specimen, (), random)
    found, spare = scan(even.linear, blocks), sheet.freedom - specimen.unfixed
    enough = spare >= (0 if sheet.stated.all() else FEWEST_SPARE)
    blind = [not enough or x < 2 for x in _patterns(specimen, even.noise)]
    # Damage that is deep, or in several places, can pass for noise until it is fitted.
    doubted = (
        found.suspect or even.noise.likeness or np.mean(even.states.slots.max(axis=1) < 0) < 0.5
    )
    if differs := (found.differs or doubted) and not all(blind):
        model, best = _settled(specimen, _smoothed(specimen, found, random), random)
        model = _slid(specimen, model, best, random)
        differs = found.differs or best > evidence(even.linear, ()) + DECISIVE
    if differs:
        fitted, model = model.point, _centred(specimen, model, random)
    else:
        model = even
        specimen.return_to(even.point)
    shapes, draws = (
        specimen.u + x for x in draw(model.linear, blocks, model.states, DRAWS, random)
    )
    if differs:
        specimen.return_to(fitted)
        _moved(specimen, _middle(specimen, shapes), model.noise)
    return Surveyed(
        found, enough, blind, bool(differs), len(model.steps), model.noise, shapes, draws
    )


def _sampled(specimen: Stretched, steps: Steps, random: np.random.Generator) -> _Model:
    """With steps, the beam is taken to differ, and an even one is no answer."""
    linear, noises = specimen.linear(len(steps))
    states = sample(linear, specimen.blocks, specimen.u, specimen.spans, steps, random)
    if steps and (uneven := states.slots.max(axis=1) >= 0).any():
        states = states.at(uneven)
    kind = np.bincount(states.kind).argmax()
    factor = np.sqrt(np.median(states.variance[states.kind == kind]))
    noise = noises[kind]._replace(sigma=noises[kind].sigma * factor)
    return _Model(linear, states, noise, specimen.point, steps)


def _smoothed(specimen: Stretched, first: Scan, random: np.random.Generator) -> _Model:
    """At a fit in which every step is free, as a start."""
    for _ in range(2):
        fit(specimen, range(len(specimen.offsets)), specimen.linear(2)[1][0], SMOOTH)
    return _sampled(specimen, tuple(sorted(x for x in first.run if x >= 0)), random)


def _slid(specimen: Stretched, model: _Model, best: float, random: np.random.Generator) -> _Model:
    """With steps that lie between the edges, if close readings show that they do."""
    places = np.unique(specimen.sheet.place[np.isfinite(specimen.sheet.place)])
    dense = len(places) >= 2 * max(len(x.at) for x in specimen.blocks)
    if not (
        dense and len(model.steps) <= MOST_SLIDING and (model.noise.blur or model.noise.likeness)
    ):
        return model
    for _ in range(2):
        fit(specimen, model.steps, specimen.linear(2)[1][0], sliding=True)
    found, better = _settled(specimen, _sampled(specimen, model.steps, random), random, True)
    found = found if better > best + SLIDE * len(found.steps) else model
    specimen.return_to(found.point)
    return found


def _settled(
    specimen: Stretched, model: _Model, random: np.random.Generator, sliding: bool = False
) -> tuple[_Model, float]:
    """At the likeliest steps, and their evidence. Each set that promises to be it is fitted."""
    steps, tried, models = model.steps, dict[Steps, float](), {}
    while len(tried) < MOST_ROUNDS:
        sets = model.states.sets()
        new = (sets[i] for i in np.argsort(-model.states.score) if sets[i] and sets[i] not in tried)
        steps = next(new, steps)
        if (
            steps in tried
            or evidence(model.linear, steps) < max(tried.values(), default=-np.inf) - 1
        ):
            break
        fit(specimen, steps, model.noise, sliding=sliding)
        fit(specimen, steps, specimen.noise(len(steps)), sliding=sliding)
        models[steps] = model = _sampled(specimen, steps, random)
        tried[steps] = evidence(model.linear, steps)
    steps = max(tried, key=tried.__getitem__)
    specimen.return_to((model := models[steps]).point)
    return model, tried[steps]


def _centred(specimen: Stretched, model: _Model, random: np.random.Generator) -> _Model:
    """The best fit may lie at the rim of the posterior, which a model at its mean covers better."""
    shapes = draw(model.linear, specimen.blocks, model.states, DRAWS // 8, random)[0]
    if _moved(specimen, np.clip(specimen.u + shapes.mean(axis=0), 0, 1), model.noise):
        return _sampled(specimen, model.steps, random)
    return model


def _middle(specimen: Stretched, shapes: np.ndarray) -> np.ndarray:
    """Each stretch's median, evened out between its plain steps.

    Where a short deep loss fits as well as a long shallow one, this is nearer than the best fit.
    """
    middle = np.clip(np.median(shapes, axis=0), 0, 1)
    for block in specimen.blocks:
        jumps = np.abs(np.diff((middle * specimen.spans)[block.at]))
        plateau = np.cumsum(np.append(False, jumps > min(ALIKE, 0.1 * jumps.max())))
        middle[block.at] = (np.bincount(plateau, middle[block.at]) / np.bincount(plateau))[plateau]
    return np.asarray(middle)


def _patterns(specimen: Stretched, noise: Noise) -> list[int]:
    """[block]: how many independent patterns of damage the readings respond to."""
    slopes = specimen.sheet.whitened(specimen.terms(specimen.u), noise)[0][:, 1:]
    found = []
    for block in specimen.blocks:
        sizes = np.linalg.svdvals(slopes[:, block.at]) / specimen.spans[block.at[0]]
        found.append(int(np.sum(sizes * np.sqrt(len(block.at)) > 1)))
    return found


def _moved(specimen: Stretched, u: np.ndarray, noise: Noise) -> bool:
    """To this point, if it fits nearly as well."""
    if near := specimen.cost(specimen.u, noise) + NEARLY_AS_GOOD > specimen.cost(u, noise):
        specimen.move(u)
    return near
