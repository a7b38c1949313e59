"""From a record as it was logged to a curve that rises from the origin."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from slipsweep.pushout.branch import Branch, Missing, kN, mm
from slipsweep.pushout.noise import noise_of, smoothed, wild
from slipsweep.pushout.records import RawRecord

FEWEST = 3


class LoadSlip(NamedTuple):
    """For the whole specimen. Force and slip are positive, and count from their zeros."""

    readings: Branch
    path: Branch  # smoothed
    envelope: Branch
    slip_noise: float
    as_written: bool  # whether the slip's zero is the file's own


def curve_of(record: RawRecord, notes: list[str]) -> LoadSlip:
    """Whatever is left out or shifted is added to `notes`."""
    # A sparse record may end with a long stride, but no connector slips half a metre.
    bad = wild(record.force) | wild(record.slip, least=0.5)
    if bad.any():
        notes.append(
            f"{bad.sum()} wild reading(s) left out, the first on line {record.lines[bad][0]}"
        )
    force, slip = record.force[~bad], record.slip[~bad]
    if len(force) < FEWEST:
        raise Missing(f"the record has fewer than {FEWEST} readings")
    force = force * np.sign(force[np.abs(force).argmax()])
    noise, slip_noise = noise_of(force), noise_of(slip)
    path = Branch(smoothed(force, noise), smoothed(slip, slip_noise), noise)
    if path.force.max() - path.force[0] <= 10 * noise:
        raise Missing("the force does not rise. Check --force")
    # While the force rises, since a transducer may fly off either way at failure.
    loaded = path.slip[: path.force.argmax() + 1] - path.slip[0]
    travel = np.median(loaded[path.first(0.9 * path.force.max()) :])
    if abs(travel) <= 5 * slip_noise:
        raise Missing("the slip does not grow with the force. Check --slip")

    # A first force in the direction of loading may be a preload, but one against it cannot.
    tare = path.force[0] if path.force[0] < -max(4 * noise, 0.01 * path.force.max()) else 0.0
    if tare:
        notes.append(f"force is counted from its first reading, {kN(-tare)} against the load")
    path = Branch(path.force - tare, path.slip * np.sign(travel), noise)
    zero = _zero_of_slip(path, slip_noise, notes)
    path = path._replace(slip=path.slip - zero)
    _require_one_test(path, record.lines[~bad])
    readings = Branch(force - tare, slip * np.sign(travel) - zero, noise)
    return LoadSlip(
        readings, path, _envelope(path, record.lines[~bad], notes), slip_noise, not zero
    )


def _zero_of_slip(path: Branch, noise: float, notes: list[str]) -> float:
    force, slip, peak = path.force[0], path.slip[0], path.force.max()
    rise = 0.2 * (peak - force)
    give = max(path.crossing(force + rise) - slip, 0.0) / rise
    doubt = 3 * (noise + path.noise * give)
    if force < 0.05 * peak:
        low, high = path.crossing(0.05 * peak), path.crossing(0.1 * peak)
        bearing = 2 * low - high
        if high > low and bearing - slip > 2 * (high - low) + 2 * doubt:
            notes.append(f"slip is counted from the end of {mm(bearing - slip)} of slack")
            return bearing
    zero = float(slip - force * give)
    # A digitised curve starts some way up, and its own origin is better than our guess.
    if abs(zero) <= doubt or 0 < slip <= 3 * force * give:
        return 0.0
    if abs(zero) > 0.05 * rise * give:
        preload = f", taking {kN(force)} as a preload" * bool(force > 0.01 * peak)
        notes.append(f"slip is counted from {mm(abs(zero))} off the file's zero{preload}")
    return zero


def _require_one_test(path: Branch, lines: np.ndarray) -> None:
    peak, furthest = path.force.max(), np.maximum.accumulate(path.slip)
    back = (furthest > 2 * path.crossing(0.6 * peak)) & (path.slip < 0.1 * furthest)
    back &= np.maximum.accumulate(path.force) > 0.5 * peak
    back &= path.force < 0.4 * peak
    if back.any():
        i = back.argmax()
        if np.any((path.force[i:] > 0.5 * peak) & (path.slip[i:] > path.slip[i])):
            raise Missing(
                f"the record starts again on line {lines[i]}. If it holds several specimens, "
                "give --group-by; of a cyclic test, give the envelope"
            )


def _envelope(path: Branch, lines: np.ndarray, notes: list[str]) -> Branch:
    """The readings that go further than all before them, without points of unloading."""
    rows = np.flatnonzero(path.slip >= np.maximum.accumulate(path.slip))
    force = path.force[rows]
    # Digitised points are often sorted by slip, which turns an unloading into a brief dip.
    rim = np.minimum(np.maximum.accumulate(force), np.maximum.accumulate(force[::-1])[::-1])
    dips, _ = ndimage.label(rim - force > max(0.08 * force.max(), 6 * path.noise))
    brief = (dips > 0) & (np.bincount(dips)[dips] <= 5)
    if brief.any() and not path.noise:
        line = lines[rows][brief][0]
        notes.append(f"{brief.sum()} reading(s) taken as unloading, the first on line {line}")
    kept = path.part(rows[~brief])
    # The curve starts at the origin, whether the readings start before it or after.
    start = np.searchsorted(kept.slip, 0.0, "right")
    return Branch(np.r_[0.0, kept.force[start:]], np.r_[0.0, kept.slip[start:]], path.noise)
