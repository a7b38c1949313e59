"""What a survey says of each unknown: its value and interval, and where the beam differs."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from slipsweep.fitting.judging.misfit import LARGE, WILD
from slipsweep.fitting.judging.verdict import ADVICE
from slipsweep.fitting.locating.linear import Block
from slipsweep.fitting.locating.noise import FAR, largest
from slipsweep.fitting.locating.scan import window
from slipsweep.fitting.locating.specimen import Stretched
from slipsweep.fitting.locating.survey import Surveyed
from slipsweep.fitting.vetting.findings import Fault, joined
from slipsweep.formulas.dimensions import LENGTH
from slipsweep.study.study import Study

ENDS = 0.025, 0.975
# The chance that a place differs, for the one that differs most to be named, and for the others.
LIKELY, SURE = 0.8, 0.975
LOOSE = 0.25  # a standard deviation on the cube, past which an unknown is not fixed
MORE = "Measure slip or strain at more places along the beam."
ALIKE = (
    " But neighbouring residuals are alike, which was taken for noise. Look at them, and check the "
    "model."
)
BETWEEN = "Its ends lie within stretches, for which the profile gives the mean."


class LevelLine(NamedTuple):
    value: float = np.nan
    stderr: float = np.nan
    low: float = np.nan
    high: float = np.nan
    status: str = "ok"
    message: str = ""


def level_of(specimen: Stretched, found: Surveyed) -> np.ndarray:
    """[study's unknown, unknown]: as `Stretched.means`, but a stretch counts as it is known."""
    weights = (specimen.means > 0) / (found.draws.var(axis=0) + 1e-300)
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))


def line_of(specimen: Stretched, found: Surveyed, weights: np.ndarray, name: str) -> LevelLine:
    """For a plain unknown or a sound level, which these weights give."""
    scale, u, draws = specimen.scales[weights.argmax()], weights @ specimen.u, found.draws @ weights
    low, high = np.quantile(draws, ENDS)
    low, high, on_bound = min(low, u), max(high, u), not 1e-9 < u < 1 - 1e-9
    if not found.enough:
        status = "too_few_readings"
    elif (low <= 0 and high >= 1) or draws.std() > LOOSE:
        status = "undetermined"
    elif on_bound and not 0 < np.quantile(draws, 0.16 if u > 0.5 else 0.84) < 1:
        status = "at_bound"
    else:
        status = "upper_limit_only" if low <= 0 else "lower_limit_only" if high >= 1 else "ok"
    message = ADVICE[status].format(name=name)
    if status in ("too_few_readings", "undetermined"):
        return LevelLine(status=status, message=message)
    return LevelLine(
        np.nan if on_bound and status != "at_bound" else scale.value(u),
        np.nan if on_bound else scale.slope(u) * draws.std(),
        scale.value(min(low, 1)) if low > 0 else 0.0 if scale.low >= 0 else -np.inf,
        scale.value(max(high, 0)) if high < 1 else np.inf,
        status,
        message,
    )


class Wording:
    """For one unknown along a beam of this length."""

    def __init__(
        self, study: Study, specimen: Stretched, found: Surveyed, block: Block, length: float
    ) -> None:
        self.study, self.specimen, self.found, self.block = study, specimen, found, block
        self.number = [x.name for x in specimen.blocks].index(block.name)
        self.scale = specimen.scales[block.at[0]]
        self.weights = level_of(specimen, found)[specimen.owner[block.at[0]]]
        self.level = float(self.scale.value(self.weights @ specimen.u))
        self.edges = length * specimen.edges(block)
        # The loss that each window would show, if the beam were sound.
        left = (
            self.weights @ specimen.u - found.scan.seen[self.number] / specimen.spans[block.at[0]]
        )
        self.losses = 1 - self.scale.value(np.maximum(left, -1)) / max(self.level, 1e-300)

    def _shown(self, value: float) -> str:
        unit = self.study.written.get(self.block.name)
        factor = unit.factor if unit else 1.0
        return self.study.shown(self.block.name, float(f"{value / factor:.3g}") * factor)

    def _place(self, first: int, stop: int) -> str:
        units = [x for x in self.study.units if x.dimension == LENGTH]
        # The largest unit in which the beam is at least 1 long.
        fitting = (x for x in units if x.factor <= self.edges[-1])
        unit = max(fitting, key=lambda x: x.factor, default=None)
        start, end = self.edges[[first, stop]] / (unit.factor if unit else 1.0)
        digits = 2 - int(np.log10(self.edges[-1] / (unit.factor if unit else 1.0) / 2))
        start, end = np.round([start, end], digits)
        return f"from {start:g} to {end:g} {unit.text if unit else 'm'}"

    @property
    def is_blind(self) -> bool:
        return self.found.blind[self.number] or not (self.found.differs or self.losses.min() < 1)

    def line(self) -> LevelLine:
        name, found = self.block.name, self.found
        if self.is_blind:
            even = f"If it is even, it is about {self._shown(self.level)}."
            cause = (
                MORE if found.enough else f"There are too few of them. {MORE[:-1]}, or give sigma."
            )
            message = f"The readings cannot tell how {name} varies along the beam. {even} {cause}"
            return LevelLine(status="undetermined", message=message)
        line = line_of(self.specimen, found, self.weights, name)
        if not found.differs:
            text = f"No damage is seen in {name}. {self._unseen()}"
            text += ALIKE * bool(found.noise.likeness)
        elif differences := list(self._differences()):
            text = " ".join(differences + [BETWEEN] * bool(self.specimen.offsets.any()))
        elif len(self.specimen.blocks) > 1 and self._is_even():
            text = f"No damage is seen in {name}."
        else:
            message = f"The beam is not even, but the readings cannot tell where {name} differs. "
            return LevelLine(status="undetermined", message=message + self._guess() + MORE)
        return line._replace(message=f"{text} {line.message}".strip())

    def _is_even(self) -> bool:
        return bool(np.mean(np.ptp(self.found.shapes[:, self.block.at], axis=1) < 1e-9) > 0.5)

    def _guess(self) -> str:
        at = self.block.at
        away = self.specimen.u[at] - self.weights @ self.specimen.u
        runs = list(_runs(np.sign(away) * ~self.specimen.sound[at]))
        if not runs:
            return ""
        first, stop = max(runs, key=lambda x: abs(away[slice(*x)].sum()))
        side = "lower" if away[first] < 0 else "higher"
        return f"It fits best if it is {side} {self._place(first, stop)}. "

    def _unseen(self) -> str:
        size, seen = window(self.block), self.losses < 1
        share = f"{100 * size / len(self.block.at):.2g} % of the length"
        least, most = (f"{np.ceil(100 * x(self.losses[seen])):.0f} %" for x in (np.min, np.max))
        amount = least if least == most else f"{least} to {most}, depending on its place,"
        text = f"Over {share}, a loss of {amount} would have been seen."
        places = [self._place(first, stop - 1 + size) for first, stop in _runs(1 * ~seen)]
        return text + f" Even a total loss could be missed {joined(places or [''])}." * bool(places)

    def _differences(self) -> Iterator[str]:
        specimen, found, at = self.specimen, self.found, self.block.at
        away = specimen.u[at] - self.weights @ specimen.u
        drawn = found.shapes[:, at] - (found.shapes @ self.weights)[:, None]
        chance = np.mean(drawn / away > 0.25, axis=0)
        runs = list(_runs(np.sign(away) * (~specimen.sound[at] & (chance > 0.5))))
        strongest = max(runs, key=lambda x: chance[slice(*x)].max(), default=None)
        values = specimen.values_at(found.draws)
        for first, stop in runs:
            if chance[first:stop].max() < (LIKELY if (first, stop) == strongest else SURE):
                continue
            own = specimen.values[at[first:stop]]
            weights = np.diff(self.edges)[first:stop] / (self.edges[stop] - self.edges[first])
            mean = own @ weights
            low, high = np.quantile(values[:, at[first:stop]] @ weights, ENDS)
            share = mean / max(self.level, 1e-300)
            change = f"{100 * abs(share - 1):.0f} % {'lower' if share < 1 else 'higher'}"
            ends = f"{self._shown(min(low, mean))} to {self._shown(max(high, mean))}"
            yield (
                f"{self.block.name} is {change if share < 100 else 'far higher'} "
                f"{self._place(first, stop)}: {self._shown(mean)} on average ({ends})."
            )
            if own.min() <= self.scale.low * (1 + 1e-6) and self.scale.low > 1e-2 * self.level:
                yield "There it lies on its lower bound, and may be less. Lower that bound."
            elif own.max() >= self.scale.high * (1 - 1e-6):
                yield "There it lies on its upper bound, and may be more. Raise that bound."
            elif own.min() < 0.5 * mean:
                yield f"At its weakest it is {self._shown(own.min())}."


def _runs(marks: np.ndarray) -> Iterator[tuple[int, int]]:
    """The start and stop of each run of equal marks that are not zero."""
    ends = np.flatnonzero(np.diff(marks, prepend=0, append=0)).tolist()
    return ((a, b) for a, b in zip(ends, ends[1:], strict=False) if marks[a])


def misses(specimen: Stretched, found: Surveyed) -> Iterator[tuple[int, Fault]]:
    """Each reading that shows a gauge to be missed by even the best profile."""
    sheet, terms, problem = specimen.sheet, specimen.terms(specimen.u), specimen.problem
    near = specimen.near
    plain = found.noise._replace(gain_error=0.0, likeness=0.0)
    weighted = sheet.whitened(terms[:, :3], plain)[0][:, 0]
    left, size = weighted * plain.sigma, largest(terms[:, 1], sheet.kind)
    stated = np.where(sheet.stated, problem.stated_sigma[sheet.gauge, sheet.reading], 0.0)
    for kind in np.unique(sheet.kind):
        # Near a step, a miss may only mean that the true one lies between two edges.
        at = np.flatnonzero((sheet.kind == kind) & (near < FAR))
        at = at if 2 * len(at) > np.sum(sheet.kind == kind) else np.flatnonzero(sheet.kind == kind)
        own, worst = left[at], at[np.argmax(np.abs(left[at]))]
        name, place = problem.gauges[sheet.gauge[worst]], problem.place(sheet.reading[worst])
        share = own @ own / (sheet.targets[at] @ sheet.targets[at] + 1e-300)
        # Neighbours' correlation is the part of the squares that is not white noise.
        alike = own[1:] @ own[:-1] / (own @ own + 1e-300)
        systematic = share * (1 if stated[at].all() else alike * (alike * np.sqrt(len(at)) > 2.6))
        if systematic > LARGE**2 and own @ own > 3 * stated[at] @ stated[at]:
            message = (
                f"No profile fits the readings: {name} is missed most. Check the signs and units, "
                "the positions, the loads and the supports."
            )
            yield int(worst), Fault("disagrees", message)
            continue
        usual = max(1.5 * np.median(np.abs(own)), stated[worst])
        if (
            len(at) > 6
            and near[worst] < FAR
            and abs(left[worst]) > max(WILD * usual, LARGE * size[worst])
        ):
            message = (
                f"{name} on {place} lies far from what the other readings imply. Check its sign, "
                "position and calibration, or empty that cell."
            )
            yield int(worst), Fault("disagrees", message)
