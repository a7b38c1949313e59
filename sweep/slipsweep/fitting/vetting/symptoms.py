"""What one gauge's record shows of a failure, by itself or beside the model."""

import numpy as np

from slipsweep.fitting.posing.readings import GaugeReadings
from slipsweep.fitting.vetting.findings import Fault

GAP = 30.0  # from the largest true reading to an overflow mark


def overflows(readings: GaugeReadings) -> dict[tuple[int, int], np.ndarray]:
    """For (gauge, group): the readings that lie far beyond a record that is otherwise alive."""
    size, found = np.abs(readings.targets), {}
    most = np.maximum.reduceat(size, readings.starts, axis=1)[:, readings.group]
    small = readings.by_group(1 * (readings.present & (size * GAP < most)))
    for gauge, group in zip(
        *np.nonzero((small >= 4) & (5 * small >= readings.counts)), strict=True
    ):
        at = readings.record_of(gauge, group)
        at = at[np.argsort(size[gauge, at])]
        own, name = size[gauge, at], readings.against(gauge)
        x = readings.inputs[name][at] if name else 0 * own
        for i in np.flatnonzero((own[1:] > GAP * own[:-1]) & (own[:-1] > 0))[::-1] + 1:
            # Noise at rest lies as far below a first load, but it does not span the test.
            alive = i >= 4 and np.ptp(x[:i]) >= 0.2 * np.ptp(x)
            marked = len(own) - i > 1 and not np.ptp(own[i:])
            if alive and (marked or own[i] > 3 * GAP * own[i - 1]):
                found[int(gauge), int(group)] = np.sort(at[i:])
    return found


def overflowed(readings: GaugeReadings, gauge: int, group: int, wild: np.ndarray) -> Fault:
    name, place = readings.gauges[gauge], readings.place(wild[0])
    sound = readings.read[gauge, np.setdiff1d(readings.record_of(gauge, group, True), wild)]
    unit, most = readings.study.written.get(name), 3 * np.abs(sound).max()
    most = float(f"{most / (unit.factor if unit else 1.0):.2g}")
    ends = [f'"{x:g} {unit.text}"' if unit else f"{x:g}" for x in (-most, most)]
    which = f"One reading is wild, on {place}"
    if len(wild) > 1:
        which = f"{len(wild)} readings are wild, as in an overflow, from {place}"
    remedy = f"Empty those cells, or add valid = [{', '.join(ends)}] to {name} in [measured]."
    return Fault("broken", f"{name} is broken. {which}. {remedy}")


def is_flat(readings: GaugeReadings) -> np.ndarray:
    """[gauge, group]: it may show nothing but noise. So may a sound one, where nothing happens."""
    found = np.zeros(readings.counts.shape, bool)
    for gauge, own in enumerate(readings.targets):
        name = readings.against(gauge)
        at = np.lexsort((readings.inputs[name] if name else 0 * own, readings.group))
        at = at[readings.present[gauge, at]]
        group, y, count = readings.group[at], own[at], len(readings.groups)
        steps = np.bincount(group[1:], np.diff(y) ** 2 * (np.diff(group) == 0), count)
        n, sums, squares = (np.bincount(group, y**power, count) for power in range(3))
        about_zero = squares * (n - 1) <= 1.5 * steps * n
        found[gauge] = (n > 1) & (about_zero | ((n > 5) & (squares - sums**2 / n <= steps)))
        found[gauge] |= (n > 1) & (steps == 0)
    return found


def gain_of(y: np.ndarray, model: np.ndarray, offset: bool) -> tuple[float, float]:
    """The readings' slope against the model, and its standard error."""
    offset = moves(model) and (offset or len(y) > 3)
    y, model = (x - offset * x.mean() for x in (y, model))
    gain, spare = y @ model / (model @ model), len(y) - 1 - offset
    noise = np.sum((y - gain * model) ** 2) / spare / (model @ model) if spare else 0.0
    return float(gain), float(np.sqrt(noise))


def moves(model: np.ndarray) -> bool:
    return bool(np.ptp(model) > max(0.2 * np.abs(model).max(), 1e-13))


def dead_from(y: np.ndarray, model: np.ndarray) -> int | None:
    """Where a record that had followed the model goes flat for good."""
    if len(y) < 8 or not moves(model):
        return None
    noise = 0.6 * np.median(np.abs(np.diff(y - model, 2))) + 1e-9 * np.abs(y).max()
    spread = np.maximum.accumulate(y[::-1]) - np.minimum.accumulate(y[::-1])
    first = len(y) - int(np.sum(spread <= 6 * noise))
    if not 3 <= first <= len(y) - 3 or not moves(model[:first]):
        return None
    gain, zero = np.polyfit(model[:first], y[:first], 1)
    miss = np.abs(y - gain * model - zero)
    lost = miss[first:].max() > max(15 * noise, 5 * miss[:first].max(), 0.05 * np.abs(y).max())
    return first if lost and 0.5 < gain < 2 else None


def stuck(name: str) -> Fault:
    return Fault(
        "stuck",
        f"{name} is stuck: it does not move as the other gauges say that it must. Remove {name} "
        "from [measured], or empty its cells for this specimen.",
    )


def turned(name: str, sign: int) -> Fault:
    remedy = f"Add sign = -1 to {name}" if sign > 0 else f"Remove sign from {name}"
    return Fault("reversed", f"{name} has the other sign. {remedy} in [measured].")


def died(name: str, place: str) -> Fault:
    return Fault("broken", f"{name} is broken: it stops moving from {place}. Empty those cells.")
