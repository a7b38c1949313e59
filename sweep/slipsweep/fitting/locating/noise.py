"""The readings of one beam, and the kinds of noise that they may have.

Damage shows only as a pattern in the residuals, and so does noise that is taken for another kind.
So several kinds are carried along, each with its likelihood: noise that is even or grows with the
reading, an error in each sensor's gain, and neighbouring readings that err alike.
"""

from collections.abc import Hashable, Iterable
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import sparse

from slipsweep.fitting.posing.gauges import FREE
from slipsweep.fitting.posing.readings import GaugeReadings
from slipsweep.fitting.posing.selection import known_values
from slipsweep.formulas.arithmetic import evaluate
from slipsweep.formulas.parsing import names
from slipsweep.study.keys import schema
from slipsweep.study.keys.values import Value
from slipsweep.study.outputs.measured import behind

# The share of the largest reading, below which noise no longer falls with the reading.
KNEES = (np.inf, 0.3, 0.1, 0.02)
GAIN_ERRORS, LIKENESSES = (0.003, 0.01, 0.03), (0.5, 0.8, 0.95)
# A true step need not lie on an edge, so readings near one may miss by so many times their noise.
BLURS, FAR = (4.0, 16.0, 64.0), 0.02
OWN_SCATTER, LONG = 8, 30  # readings of one gauge, to show its scatter, and to show a drift
BORROWED = 4  # A scatter leans on that of all gauges, as much as on so many readings of its own.
LEAST_SCATTER = 5e-4  # of the readings, since equal stretches are no truer than this


class Noise(NamedTuple):
    sigma: np.ndarray  # [reading]
    gain_error: float = 0.0
    likeness: float = 0.0  # the correlation of neighbours
    blur: float = 0.0
    least: float = 1.0  # the least factor that all of it may be found to have


def numbered(keys: Iterable[Hashable]) -> np.ndarray:
    numbers: dict[Hashable, int] = {}
    return np.array([numbers.setdefault(key, len(numbers)) for key in keys], int)


def kinds_of(problem: GaugeReadings) -> np.ndarray:
    """[gauge]: one number for those that read one quantity on one scale."""

    def kind(name: str, source: schema.Measured) -> Hashable:
        read = sorted({(x.quantity, bool(x.shape)) for x in _outputs(problem, name)})
        own = source.gain == "fit" or not read
        return name if own else (*read, problem.study.dimensions[name].dimension)

    return numbered(kind(*pair) for pair in problem.study.measured.items())


def _outputs(problem: GaugeReadings, name: str) -> list[schema.Output]:
    outputs = problem.study.outputs
    return [x for x in map(outputs.get, behind(name, outputs)) if isinstance(x, schema.Output)]


def _placing(problem: GaugeReadings, name: str) -> list[np.ndarray]:
    """The inputs that say where a gauge stands."""
    places = (x.at.expression for x in _outputs(problem, name) if isinstance(x.at, Value))
    used = problem.study.uses(set().union(*map(names, places)))
    return [column for own, column in problem.inputs.items() if own in used]


def _shares(problem: GaugeReadings, lines: np.ndarray) -> np.ndarray:
    """[gauge, line]: where it stands, as a share of the length. NaN if that is no one place."""
    study, found = problem.study, np.full((len(problem.gauges), len(lines)), np.nan)
    assert study.structure is not None
    values = known_values(study, {name: x[lines] for name, x in problem.inputs.items()})
    for own, name in zip(found, problem.gauges, strict=True):
        places = {x.at.expression for x in _outputs(problem, name) if isinstance(x.at, Value)}
        if len(places) == 1:
            own[:] = evaluate(places.pop(), values) / evaluate(study.structure.length, values)
    return found


def largest(values: np.ndarray, kind: np.ndarray) -> np.ndarray:
    """For each, the greatest size among those of its kind."""
    sizes = np.zeros(kind.max() + 1)
    np.maximum.at(sizes, kind, np.abs(values))
    return np.where(sizes > 0, sizes, 1.0)[kind]


def _adder(numbers: np.ndarray) -> sparse.csr_array:
    return sparse.csr_array((np.ones(len(numbers)), (numbers, np.arange(len(numbers)))))


class Sheet:
    """The readings of these groups, in one list.

    A record is one gauge's readings of one group, and a sensor is a record's at one place.
    """

    def __init__(self, problem: GaugeReadings, groups: np.ndarray) -> None:
        self.lines = problem.readings_of(groups)
        self.gauge, self._line = np.nonzero(problem.present[:, self.lines])
        self.reading = self.lines[self._line]
        at, of_record = (self.gauge, self.reading), (self.gauge, problem.group[self.reading])
        self.targets, self.stated = problem.targets[at], problem.stated[self.gauge]
        self._sigma, self.kind = problem.stated_sigma[at], kinds_of(problem)[self.gauge]
        self.place = _shares(problem, self.lines)[self.gauge, self._line]
        self.record = numbered(zip(*of_record, strict=True))
        places = [_placing(problem, name) for name in problem.gauges]
        self.sensor = numbered(
            (own, *(x[i] for x in places[gauge]))
            for own, gauge, i in zip(self.record, *at, strict=True)
        )
        self._records, self._sensors = _adder(self.record), _adder(self.sensor)
        first = np.flatnonzero(np.diff(self.record, prepend=-1))
        self._sign, offset, variance = (x[of_record] for x in problem.calibration)
        self._offset, self._variance = offset[first], variance[first]
        # Each fitted zero or gain uses up a reading.
        self._free, counts = self._variance == FREE, np.bincount(self.record)
        self.freedom = int(np.maximum(counts - self._offset - self._free, 0).sum())
        self._follows = (
            np.flatnonzero((np.diff(self.record) == 0) & (counts >= LONG)[self.record[1:]]) + 1
        )
        own = np.bincount(self.gauge)[self.gauge] >= OWN_SCATTER
        self.alike = numbered(np.where(own, -1 - self.gauge, self.kind))  # in their scatter

    def terms(self, solved: np.ndarray) -> np.ndarray:
        """[reading, a one, the model as its gauge reads it, the residual, and each slope]."""
        model = solved[:, self.gauge, self._line].T * self._sign[:, None]
        if self._free.any():
            m = model[:, 0]
            m = m - (self._offset * (self._records @ m) / np.bincount(self.record))[self.record]
            gain = self._records @ (m * self.targets) / (self._records @ m**2 + 1e-300)
            model *= np.where(self._free, gain, 1.0)[self.record, None]
        ones = np.ones(len(model))
        return np.column_stack([ones, model[:, 0], model[:, 0] - self.targets, model[:, 1:]])

    def whitened(self, terms: np.ndarray, noise: Noise) -> tuple[np.ndarray, float]:
        """The residual and slopes as if the noise were white and of size 1, less what zeros and
        gains take up; and the logarithm of the determinant of its covariance."""
        terms, logs = terms / noise.sigma[:, None], 2 * np.log(noise.sigma).sum()
        if noise.likeness:
            at, left = self._follows, 1 - noise.likeness**2
            terms[at] = (terms[at] - noise.likeness * terms[at - 1]) / np.sqrt(left)
            logs += len(at) * np.log(left)
        for column, adder, owner, variance in (
            (1, self._sensors, self.sensor, noise.gain_error**2),
            (0, self._records, self.record, FREE * self._offset),
            (1, self._records, self.record, self._variance),
        ):
            if np.any(variance):
                products = adder @ (terms * terms[:, column, None])
                squares = np.maximum(products[:, column], 1e-200)
                taken = (1 - 1 / np.sqrt(1 + variance * squares)) / squares
                terms -= terms[:, column, None] * (products * taken[:, None])[owner]
                logs += np.log1p(variance * squares).sum()
        return terms[:, 2:], float(logs)

    def noises(self, terms: np.ndarray, unknowns: int, near: np.ndarray) -> list[Noise]:
        """Each kind, sized to the residuals of a fit with so many unknowns.

        `near` says how near each reading is to a large step, from 0 to 1.
        """
        errors = [(0.0, 0.0, 0.0)]
        errors += [(x, 0.0, 0.0) for x in GAIN_ERRORS if self.sensor.max() + 1 < len(self.sensor)]
        # The misses near a step are smooth, and must not be taken for a drift of all readings.
        far, left = self._follows[near[self._follows] < FAR], terms[:, 2]
        if far.size and (
            near.max() < 0.3 or left[far] @ left[far - 1] > 0.3 * left[far] @ left[far]
        ):
            errors += [(0.0, x, 0.0) for x in LIKENESSES]
        errors += [(0.0, 0.0, x) for x in BLURS if near.max() >= FAR]
        size, found = largest(terms[:, 1], self.kind), []
        for knee, (gain, likeness, blur) in product(
            KNEES[: 1 if self.stated.all() else None], errors
        ):
            shape = np.hypot(terms[:, 1] / size / knee, 1) / np.hypot(1 / knee, 1)
            sigma = np.where(self.stated, self._sigma, size * shape) * np.hypot(1, blur * near)
            noise = Noise(sigma, gain, likeness, blur)
            found.append(noise if self.stated.all() else self._sized(terms[:, :3], noise, unknowns))
        return found

    def _sized(self, terms: np.ndarray, noise: Noise, unknowns: int) -> Noise:
        shape, unstated = noise.sigma, ~self.stated
        spare = max(self.freedom - unknowns, 1) / len(shape)
        counts = np.bincount(self.alike, unstated) * spare
        factor = np.ones(len(shape))
        # Errors of gain do not scale with the rest, so that takes some rounds.
        for _ in range(4 if noise.gain_error or self._variance.any() else 1):
            noise = noise._replace(sigma=np.where(unstated, shape * factor, shape))
            left = self.whitened(terms, noise)[0][:, 0] * factor
            squares = np.bincount(self.alike, unstated * left**2)
            own = (squares + BORROWED * squares.sum() / counts.sum()) / (counts + BORROWED)
            factor = np.maximum(np.sqrt(own), LEAST_SCATTER)[self.alike]
        least = max(LEAST_SCATTER / factor[unstated].max(), np.sqrt(self.stated.mean()))
        return noise._replace(sigma=np.where(unstated, shape * factor, shape), least=least)
