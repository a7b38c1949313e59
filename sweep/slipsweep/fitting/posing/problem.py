"""A fit as a batch of least-squares problems: the readings against the study's function."""

from collections.abc import Iterable
from types import ModuleType
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from slipsweep.engine.devices import find_devices, for_size
from slipsweep.engine.plan import Plan
from slipsweep.engine.solving.batch import Batched, TrialRows, most_rows
from slipsweep.engine.threads import for_each
from slipsweep.fitting.posing.cube import FEW, MANY, Local, Penalty, Scale, priors, products
from slipsweep.fitting.posing.gauges import Segments, centred, projected
from slipsweep.fitting.posing.readings import GaugeReadings
from slipsweep.fitting.posing.references import as_gauges_read
from slipsweep.model.row import Values, compute
from slipsweep.study.parameters.data import Data
from slipsweep.study.parameters.kinds import Unknown
from slipsweep.study.study import Study

# Readings handled at once, and the outputs and slopes of them all. These bound memory.
MOST_AT_ONCE, MOST_NUMBERS = 1 << 18, 1 << 23
LARGEST_CALL = 16384  # on a CPU, since a search makes many calls that it does not fill


def readings_at_once(readings: int, rows_of_a_sweep: int) -> int:
    return max(min(rows_of_a_sweep // 4, MOST_AT_ONCE, 1 << (4 * readings).bit_length()), 1)


def outputs_and_slopes(
    study: Study, given: Values, unknowns: list[str], measured: list[str]
) -> tuple[list[jax.Array], None]:
    """The measured outputs, then their derivatives by each unknown.

    For many unknowns they come as one array, so that the code does not grow with their number.
    """

    def outputs(*values: jax.Array) -> list[jax.Array]:
        row = compute(study, {**given, **dict(zip(unknowns, values, strict=True))}, True)
        return [jnp.asarray(row.values[name]) for name in measured]

    def stacked(values: jax.Array) -> tuple[jax.Array, jax.Array]:
        found = jnp.stack(outputs(*jnp.unstack(values)))
        return found, found

    if len(unknowns) > FEW:
        # For few outputs, working backward is far cheaper. But an unused branch of a user's
        # formula can then spoil the slopes, so it is kept for where it is needed.
        backward = len(unknowns) > 2 * len(measured) and (len(unknowns) > MANY or _has_zones(study))
        jacobian = (jax.jacrev if backward else jax.jacfwd)(stacked, has_aux=True)
        by_each, values = jacobian(jnp.stack([given[name] for name in unknowns]))
        return [jnp.concatenate([values, by_each.T.ravel()])], None

    def along(direction: jax.Array) -> tuple[list[jax.Array], list[jax.Array]]:
        return jax.jvp(outputs, [given[name] for name in unknowns], list(direction))

    found, slopes = jax.vmap(along, out_axes=(None, 0))(jnp.eye(len(unknowns)))
    return [*found, *(slope[i] for i in range(len(unknowns)) for slope in slopes)], None


def _has_zones(study: Study) -> bool:
    own = study.structure
    return bool(own and (any(x.zones for x in own.layers) or any(x.zones for x in own.interfaces)))


class Linearised(NamedTuple):
    """The model at one point for each group. The last two are [gauge, group]."""

    outputs: np.ndarray  # [gauge, reading]
    predicted: np.ndarray  # the same, as the gauges would read them
    slopes: np.ndarray  # [unknown, gauge, reading] of those, less what a zero or gain takes up
    plain_slopes: np.ndarray  # of the outputs
    gain: np.ndarray
    zero: np.ndarray


class Problem(GaugeReadings):
    """`others` stands for all that the other groups and the priors say of the shared unknowns.

    `passes` is about how often each group will be solved, if that is seldom and by itself.
    `settable` names constants to which `solve` can give other values.
    """

    def __init__(
        self,
        study: Study,
        device: str | None = None,
        whole: Data | None = None,
        passes: int | None = None,
        settable: Iterable[str] = (),
    ) -> None:
        super().__init__(study, whole)
        self.modelled, self.outputs = as_gauges_read(study)
        self.plan, self.solved = Plan(self.modelled), 0
        small = self.plan.is_small(100 * len(self.group))
        device = for_size(device, small)
        self.device = find_devices(device)[0]
        self.unknowns: dict[str, Unknown] = study.unknowns
        self.scales = [Scale(unknown.low, unknown.high) for unknown in self.unknowns.values()]
        self.believed = np.array([x.prior is not None for x in self.unknowns.values()])
        self.others: Penalty | None = None
        self._floor = np.empty(0), np.empty(0)  # with the sigma that it is for
        self.at_once = readings_at_once(len(self.group), most_rows(self.plan, device))
        if self.device.platform == "cpu":
            self.at_once = min(self.at_once, LARGEST_CALL)
        numbers = (len(self.scales) + 1) * len(self.outputs)
        self._most = max(min(MOST_AT_ONCE, MOST_NUMBERS // numbers), 1)
        if self.is_wide and self.device.platform == "cpu":
            self.at_once = min(self.at_once, self._most)
        if passes:
            self.at_once = min(self.at_once, 1 << (int(self.sizes.max()) - 1).bit_length(), 128)
        self.settable = {name: study.constants[name] for name in settable}
        self._batched = Batched(
            self.plan,
            outputs_and_slopes,
            [*self.unknowns, *self.inputs, *self.settable],
            self.at_once,
            device,
            editable=small,
            write_out=not (self.is_wide or passes),
            rows=passes and passes * len(self.group) * min(len(self.scales), 4 * len(self.outputs)),
            options=(list(self.unknowns), self.outputs),
            sample=self._sample,
        )

    @property
    def is_wide(self) -> bool:
        return len(self.scales) > FEW

    @property
    def is_calibrated(self) -> bool:
        """Whether every gauge reads just its output."""
        sign, offset, variance = self.calibration
        return not (offset.any() or variance.any() or (sign < 0).any())

    def _sample(self) -> TrialRows:
        """A few readings, with the unknowns from all over their box."""
        at = np.linspace(0, len(self.group) - 1, 8).astype(int)
        u = np.random.default_rng(0).uniform(0.1, 0.9, (len(self.scales), len(at)))
        values = [scale.value(x) for scale, x in zip(self.scales, u, strict=True)]
        sizes = [1.0, *(np.abs(x).min() for x in values)]
        least = [typical / size for size in sizes for typical in self.typical.max(axis=1)]
        columns = np.array([*values, *(x[at] for x in self.inputs.values()), *self._set(len(at))])
        return TrialRows(columns, [np.array(least)] if self.is_wide else least)

    def _model(
        self, u: np.ndarray, sizes: np.ndarray | int, inputs: Iterable[np.ndarray]
    ) -> np.ndarray:
        """[value and then each derivative by its unknown, output, reading].

        Each row of u [trial, unknown] serves so many readings.
        """
        values = [np.repeat(s.value(x), sizes) for s, x in zip(self.scales, u.T, strict=True)]
        self.solved += len(values[0])
        found = self._batched([*values, *inputs, *self._set(len(values[0]))])
        return found.reshape(len(values) + 1, len(self.measured), -1)

    def _set(self, rows: int) -> list[np.ndarray]:
        return [np.full(rows, x) for x in self.settable.values()]

    def _stretch(self, u: np.ndarray) -> np.ndarray:
        """[unknown, trial]: each unknown's derivative by its u."""
        pairs = zip(self.scales, u.T, strict=True)
        return np.array([np.broadcast_to(scale.slope(x), x.shape) for scale, x in pairs])

    @property
    def floor(self) -> np.ndarray:
        """That of residuals of 1e-12 of the readings."""
        if self._floor[0] is not self.sigma:
            scaled = self.present * self.typical[:, self.group] / self.sigma
            self._floor = self.sigma, 1e-24 * self.by_group(scaled**2).sum(axis=0)
        return self._floor[1]

    def priors(self, u: Any, chosen: np.ndarray, xp: ModuleType = np) -> Local:
        return priors(self.scales, self.unknowns.values(), u, chosen, xp)

    def linearised(self, u: np.ndarray) -> Linearised:
        """For u [group, unknown]."""
        found = self._model(u, self.sizes, self.inputs.values())
        found[1:] *= self._stretch(u)[:, None, self.group]
        if self.is_calibrated:
            gain = np.ones(self.counts.shape)
            return Linearised(
                found[0], found[0] + self.known_zero, found[1:], found[1:], gain, 0 * gain
            )
        weights = self.present / self.sigma
        terms, _, gain, zero = projected(
            found, self.targets, weights, self.calibration, self.segments, np
        )
        read = found[0] * (self.calibration.sign * gain)[:, self.group] + zero[:, self.group]
        return Linearised(
            found[0], read + self.known_zero, terms[1:] * self.sigma, found[1:], gain, zero
        )

    def moments(self, model: Linearised, offset: np.ndarray | None = None) -> np.ndarray:
        """[gauge, group, i, j]: weighted products among the residual at a gain of 1, the output and
        its slopes. `offset` says which zeros are unknown, if not those of the calibration."""
        own = np.array([model.outputs, *model.plain_slopes]) * self.calibration.sign[:, self.group]
        terms = np.concatenate([own[:1] - self.targets, own])
        offset = self.calibration.offset if offset is None else offset
        terms = centred(terms, self.present / self.sigma, offset, self.segments, np)[0]
        if self.is_wide:
            return np.array([products(x[:, None], self.starts) for x in terms.swapaxes(0, 1)])
        found = np.empty((*self.counts.shape, len(terms), len(terms)))
        for i, j in zip(*np.triu_indices(len(terms)), strict=True):
            found[..., i, j] = found[..., j, i] = self.by_group(terms[i] * terms[j])
        return found

    def predict(self, u: np.ndarray, inputs: list[np.ndarray] | None = None) -> np.ndarray:
        """The measured outputs for u [reading, unknown], by default at the readings' inputs."""
        columns = self.inputs.values() if inputs is None else inputs
        return self._model(u, 1, columns)[0]

    def solve(self, readings: np.ndarray, values: np.ndarray, constants: np.ndarray) -> np.ndarray:
        """[output and then its slope by each unknown, gauge, reading], at these values in SI."""
        inputs = [column[readings] for column in self.inputs.values()]
        self.solved += len(readings)
        own, others = (np.repeat(x[:, None], len(readings), axis=1) for x in (values, constants))
        found = self._batched([*own, *inputs, *others])
        return found.reshape(len(values) + 1, len(self.measured), -1)

    def _weighted(
        self, groups: np.ndarray, u: np.ndarray, terms: slice
    ) -> tuple[np.ndarray, np.ndarray | None, np.ndarray]:
        """These of the residual and its slopes, those of the gains, and where each trial starts."""
        sizes, reading = self.sizes[groups], self.readings_of(groups)
        found = self._model(u, sizes, [column[reading] for column in self.inputs.values()])[terms]
        targets, starts = self.targets.take(reading, axis=1), np.cumsum(sizes) - sizes
        weights = (self.present / self.sigma).take(reading, axis=1)
        if self.is_calibrated:
            found[0] -= targets
            found *= weights
            return found, None, starts
        by = Segments(lambda x: np.add.reduceat(x, starts, -1), lambda x: np.repeat(x, sizes, -1))
        return *projected(found, targets, weights, self.calibration.at(groups), by, np)[:2], starts

    def cost(self, groups: np.ndarray, u: np.ndarray) -> np.ndarray:
        """That of `local`, for very many trials: in pieces that stay in a core's cache."""
        found = np.empty(len(groups))
        most = max(LARGEST_CALL // int(self.sizes[groups].max(initial=1)), 1)

        def work(start: int, _: object = None) -> None:
            at = slice(start, start + most)
            with np.errstate(all="ignore"):
                terms, prior, starts = self._weighted(groups[at], u[at], slice(1))
            found[at] = products(terms, starts)[:, 0, 0]
            found[at] += 0 if prior is None else np.sum(prior[0] ** 2, axis=0)

        starts = range(0, len(groups), most)
        if len(starts) > 1:
            for_each(starts, work, None if self.device.platform == "cpu" else 2)
        else:
            list(map(work, starts))
        if np.any(self.believed & ~self.shared):
            found += self.priors(u, ~self.shared).cost
        found += self.others.local(groups, u).cost if self.others else 0
        return np.where(np.isnan(found), np.inf, found)

    def local(self, groups: np.ndarray, u: np.ndarray) -> Local:
        sizes = self.sizes[groups]
        if len(groups) > 1 and sizes.sum() > self._most:
            half = len(groups) // 2
            parts = self.local(groups[:half], u[:half]), self.local(groups[half:], u[half:])
            return Local(*map(np.concatenate, zip(*parts, strict=True)))
        found, prior, starts = self._weighted(groups, u, slice(None))
        sums, stretch = products(found, starts), np.vstack([np.ones(len(u)), self._stretch(u)]).T
        if prior is not None:
            sums += products(prior, np.arange(len(u)))
        sums *= stretch[:, :, None]
        sums *= stretch[:, None]
        local = Local.of_sums(sums)
        if np.any(self.believed & ~self.shared):
            local = local.plus(self.priors(u, ~self.shared))
        return local.plus(self.others.local(groups, u)) if self.others else local
