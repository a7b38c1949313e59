"""A fit's readings, sorted by group, and what the study says of their gauges."""

from functools import cached_property

import numpy as np

from slipsweep.errors import StudyError
from slipsweep.fitting.posing.gauges import FREE, Calibration, Segments
from slipsweep.fitting.posing.selection import key_at_readings
from slipsweep.study.keys.values import Value
from slipsweep.study.parameters.data import Data
from slipsweep.study.study import Study


class GaugeReadings:
    """Arrays over them are [gauge, reading]. A gauge is one entry of [measured].

    `read` has them all, and `measured` is NaN for those that are set aside. `whole` has the data
    before any of it was left out, which shows whether a gauge was tared.
    """

    def __init__(self, study: Study, whole: Data | None = None) -> None:
        assert study.data is not None
        self.study, data, self.gauges = study, study.data, list(study.measured)
        self.shared = np.array([unknown.shared for unknown in study.unknowns.values()])
        numbers: dict[str, int] = {}
        labels = data.groups or ["all"] * len(data.lines)
        group = np.array([numbers.setdefault(label, len(numbers)) for label in labels])
        order = np.argsort(group, kind="stable")
        self.groups, self.group, self.lines = list(numbers), group[order], data.lines[order]
        self.order, self.sizes = order, np.bincount(group)
        self.starts = np.cumsum(self.sizes) - self.sizes
        self.segments = Segments(self.by_group, lambda x: x[..., self.group])
        self.inputs = {n: v[order] for n, v in data.values.items() if n not in study.measured}
        self.read = np.array([data.values[name][order] for name in study.measured])

        sources, each = study.measured.values(), np.ones(len(self.groups))
        self.stated = np.array([source.sigma is not None for source in sources])
        self.stated_sigma, self.known_zero = self._key("sigma", 1.0), self._key("zero", 0.0)
        gains = self._key("gain", 0.0)
        for name, sigma, gain in zip(self.gauges, self.stated_sigma, gains, strict=True):
            for key, sound, what in (
                ("sigma", sigma > 0, "above zero"),
                ("gain", (gain >= 0) & (gain < 1), "a share from 0 to 1, such as 0.01,"),
            ):
                if not sound.all():
                    message = f"must be {what} at every reading."
                    raise StudyError(message, f"measured.{name}.{key}", study.path)
        self.free_gain = np.array([[source.gain == "fit"] for source in sources])
        tared = _tared(whole or data, self.gauges, self.groups)
        self.calibration = Calibration(
            np.outer([source.sign for source in sources], each),
            np.array(
                [
                    own if x.zero is None else each * (x.zero == "fit") > 0
                    for x, own in zip(sources, tared, strict=True)
                ]
            ),
            np.where(self.free_gain, FREE, gains[:, self.starts] ** 2),
        )
        self.set_aside(np.zeros(self.read.shape, bool))

    def _key(self, key: str, default: float) -> np.ndarray:
        found = np.full_like(self.read, default)
        for row, (name, source) in zip(found, self.study.measured.items(), strict=True):
            if isinstance(value := getattr(source, key), Value):
                row[:] = key_at_readings(self.study, value, self.inputs, f"measured.{name}.{key}")
        return found

    def set_aside(self, aside: np.ndarray) -> None:
        """Use all readings but these, with weights that only know each gauge's size."""
        self.aside, self.measured = aside, np.where(aside, np.nan, self.read)
        self.present = ~np.isnan(self.measured)
        self.targets = np.nan_to_num(self.measured - self.known_zero)
        self.counts = self.by_group(1 * self.present)
        count = np.maximum(self.counts, 1)
        squares = self.by_group(self.targets**2) / count
        if self.calibration.offset.any():
            away = (
                self.targets - (self.by_group(self.targets) / count)[:, self.group]
            ) * self.present
            # As for a record that rises evenly from zero.
            own = np.minimum(squares, 4 * self.by_group(away**2) / count)
            squares = np.where(self.calibration.offset, own, squares)
        self.typical = np.sqrt(np.where(squares > 0, squares, 1.0))
        # Groups that share an unknown weigh against each other, and so share one scatter too.
        first = self.typical
        if self.shared.any():
            first = np.sqrt(self.pooled(first**2 * count) / self.pooled(count))
        self.rough_sigma = first[:, self.group]
        self.sigma = np.where(self.stated[:, None], self.stated_sigma, self.rough_sigma)

    def by_group(self, values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values, self.starts, axis=-1)

    def pooled(self, values: np.ndarray) -> np.ndarray:
        """From [..., group] to their sums over the groups that share unknowns."""
        return values.sum(axis=-1, keepdims=True) + 0 * values if self.shared.any() else values

    @cached_property
    def abscissa(self) -> str | None:
        """The input that the readings are drawn against: the one with the most values."""
        distinct = {name: len(np.unique(column)) for name, column in self.inputs.items()}
        return max(distinct, key=distinct.__getitem__, default=None)

    def against(self, gauge: int) -> str | None:
        """Likewise for one gauge, since a file may hold several kinds of test."""
        if len(self.inputs) < 2 or not np.isnan(self.read[gauge]).any():
            return self.abscissa
        own = ~np.isnan(self.read[gauge])
        return max(self.inputs, key=lambda name: len(np.unique(self.inputs[name][own])))

    def readings_of(self, groups: np.ndarray) -> np.ndarray:
        sizes = self.sizes[groups]
        shifts = self.starts[groups] - (np.cumsum(sizes) - sizes)
        return np.asarray(np.repeat(shifts, sizes) + np.arange(sizes.sum()))

    def record_of(self, gauge: int, group: int, aside_too: bool = False) -> np.ndarray:
        """Where one gauge's readings of one group stand."""
        at = self.starts[group] + np.arange(self.sizes[group])
        return np.asarray(at[~np.isnan((self.read if aside_too else self.measured)[gauge, at])])

    def place(self, reading: int) -> str:
        assert self.study.data is not None
        return self.study.data.place(int(self.order[reading]))


def _tared(data: Data, gauges: list[str], groups: list[str]) -> np.ndarray:
    """[gauge, group]: one of several gauges, whose record starts at exactly zero."""
    found, used = np.zeros((2, len(gauges), len(groups) + 1), bool)
    if len(gauges) > 1:
        numbers = {label: i for i, label in enumerate(groups)}
        group = np.array([numbers.get(x, -1) for x in data.groups or ["all"] * len(data.lines)])
        for i, name in enumerate(gauges):
            at = np.flatnonzero(~np.isnan(data.values[name]))
            own, first = np.unique(group[at], return_index=True)
            found[i, own], used[i, own] = data.values[name][at[first]] == 0, True
    return np.asarray(found & (used.sum(axis=0) > 1))[:, :-1]
