"""The quantities of one specimen, and the points that they were constructed from."""

import math
from dataclasses import dataclass, field

import numpy as np

from slipsweep.pushout.branch import NEAR, Branch, Missing, kN, mm
from slipsweep.pushout.curve import FEWEST, LoadSlip, curve_of
from slipsweep.pushout.loop import Cycle, first_loop
from slipsweep.pushout.records import RawRecord

SLIP_LIMIT = 0.015
FALLEN = 0.8  # a specimen has failed below this part of F_peak
UNITS = {
    "F_max": "N",
    "slip_at_max": "m",
    "k_s": "N/m",
    "k_e": "N/m",
    "k_70": "N/m",
    "F_yield": "N",
    "ductility": "1",
    "F_peak": "N",
    # Only by the rules for steel.
    "P_Rk": "N",
    "slip_capacity": "m",
    "k_sc": "N/m",
}
NO_LOOP = "no k_e: the record has no loop"
Points = list[tuple[float, float]]  # slip and force


@dataclass
class Specimen:
    """Forces and stiffnesses are those of the whole specimen. What is missing has a note."""

    record: RawRecord
    curve: LoadSlip | None = None
    values: dict[str, float] = field(default_factory=dict)
    points: dict[str, Points] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def measure(record: RawRecord, estimate: float | None, limited: bool = True) -> Specimen:
    """If `limited`, F_max is sought only up to SLIP_LIMIT, as for timber."""
    found = Specimen(record)
    try:
        found.curve = curve = curve_of(record, found.notes)
        slip, peak = _limited_peak(curve)
    except Missing as reason:
        found.notes.append(f"no values: {reason}")
        return found
    top = curve.path.force.argmax()
    at_greatest, greatest = float(curve.path.slip[top]), float(curve.path.force[top])
    if not limited:
        slip, peak = at_greatest, greatest
    found.values |= {"F_max": peak, "slip_at_max": slip, "F_peak": greatest}
    found.points["F_max"] = [(slip, peak)]
    if greatest > peak:
        found.points["F_peak"] = [(at_greatest, greatest)]
    if greatest > 1.02 * peak:
        found.notes.append(f"the force rises to {kN(greatest)} beyond {mm(SLIP_LIMIT)}")
    found.notes += _early_end(curve, limited)
    if estimate and not 2 / 3 < estimate / peak < 3 / 2:
        found.notes.append(f"--estimate is far from the whole specimen's {kN(peak)}")
    loop, F_est, notes = first_loop(curve.path), estimate or peak, found.notes
    for name, construct in (
        ("k_s", lambda: _slip_modulus(curve, loop, F_est, notes)),
        ("k_e", lambda: _elastic_modulus(curve, loop, F_est, notes)),
        ("k_70", lambda: secant(curve, loop, 0.7 * peak)),
        ("F_yield", lambda: _equal_area(curve, loop, notes)),
    ):
        try:
            found.values[name], found.points[name] = construct()
        except Missing as reason:
            notes.append(f"no {name}{' or ductility' * (name == 'F_yield')}: {reason}")
    if "F_yield" in found.points:
        _, (at_yield, _), (ultimate, _) = found.points["F_yield"]
        found.values["ductility"] = ultimate / at_yield
    return found


def _limited_peak(curve: LoadSlip) -> tuple[float, float]:
    path, envelope = curve.path, curve.envelope
    within = path.part(np.maximum.accumulate(path.slip) <= SLIP_LIMIT * (1 + 1e-9))
    if len(within.force) < FEWEST or within.force.max() <= max(10 * path.noise, path.force[0]):
        raise Missing(
            f"too little of the record lies within {mm(SLIP_LIMIT)}. Check the slip's unit"
        )
    top = within.force.argmax()
    slip, peak = float(within.slip[top]), float(within.force[top])
    if envelope.slip[-1] > SLIP_LIMIT:
        at_limit = float(np.interp(SLIP_LIMIT, envelope.slip, envelope.force))
        slip, peak = (SLIP_LIMIT, at_limit) if at_limit > peak else (slip, peak)
    return slip, peak


def last_slip_at(curve: LoadSlip, level: float) -> tuple[float, float]:
    """Slip and force where the envelope falls below the level for good, or else where it ends."""
    top, envelope = curve.path.force.argmax(), curve.envelope
    past = envelope.slip > curve.path.slip[top]
    force = np.r_[curve.path.force[top], envelope.force[past]]
    slip = np.r_[curve.path.slip[top], envelope.slip[past]]
    # Backwards, so that a dip from which the force recovers is no failure.
    found = Branch(force, slip, 0.0).backwards().crossing(level)
    return found, max(level, float(force[-1]))


def ends_above(curve: LoadSlip, level: float) -> bool:
    return last_slip_at(curve, level)[1] > level * (1 + 1e-6)


def _early_end(curve: LoadSlip, limited: bool) -> list[str]:
    path, end = curve.path, curve.envelope.slip[-1]
    top = path.force.argmax()
    if not ends_above(curve, FALLEN * path.force[top]):
        return []
    start = f"the record ends at {mm(end)} before the force falls"
    if path.slip[top] <= 0.97 * end or path.force[top:].min() <= NEAR * path.force[top]:
        return [f"{start} to {FALLEN} F_peak, so ductility may be too low"]
    strength = "F_peak" if limited and end >= 0.97 * SLIP_LIMIT else "F_max"
    return [f"{start}, so {strength} and ductility may be too low"]


def _first_loading(curve: LoadSlip, loop: Cycle | None, level: float) -> float:
    branch = loop.loading if loop and loop.upper >= NEAR * level else curve.path
    i = branch.first(level)
    if 0 < i < len(branch.force):
        if branch.force[i] - branch.force[i - 1] > 0.75 * curve.path.force.max():
            raise Missing(f"no reading lies near {kN(level)}")
        # After a point of unloading, the chord to the next reading is not first loading.
        if branch.force[:i].max() - branch.force[i - 1] > 6 * branch.noise:
            branch = branch.part(branch.force >= np.maximum.accumulate(branch.force))
    return branch.slip_at(level)


def _resolved(curve: LoadSlip, slip: float) -> float:
    if slip <= max(3 * curve.slip_noise, 1e-9):
        raise Missing("the slip at such forces is too small to tell from zero")
    return slip


def _slip_modulus(
    curve: LoadSlip, loop: Cycle | None, F_est: float, notes: list[str]
) -> tuple[float, Points]:
    low, high = 0.1 * F_est, 0.4 * F_est
    v04, force, slip = _first_loading(curve, loop, high), curve.path.force[0], curve.path.slip[0]
    # A digitised curve leaves out the origin. The chord to it serves only where it is short.
    if force > low and curve.as_written and (force <= 2 * low or 0 <= slip <= 0.1 * v04):
        v01 = float(slip * low / force)
        notes.append("v01 is interpolated between the origin and the first reading")
    else:
        v01 = _first_loading(curve, loop, low)
    k_s = high / (4 / 3 * _resolved(curve, v04 - v01))
    if loop and loop.upper < NEAR * high:
        notes.append("k_s includes the creep of a loop below 0.4 F_est")
    return k_s, [(v01, low), (v04, high)]


def _elastic_modulus(
    curve: LoadSlip, loop: Cycle | None, F_est: float, notes: list[str]
) -> tuple[float, Points]:
    if loop is None:
        raise Missing(NO_LOOP.partition(": ")[2])
    level = 0.4 * F_est
    between = f"the loop runs from {kN(loop.upper)} to {kN(loop.lower)}"
    # The formula takes the loop's height for granted.
    if not 0.15 <= loop.lower / loop.upper <= 0.35:
        raise Missing(f"{between}, not from 0.4 to 0.1 F_est")
    remedy = f'If the test was run for it, give --estimate "{kN(loop.upper / 0.4)}"'
    if not 0.98 <= loop.upper / level <= 1.12:
        raise Missing(f"{between}, but 0.4 F_est is {kN(level)}. {remedy}")
    v14, v11, v21, v24 = loop.slips(level)
    _resolved(curve, min(v14 - v11, v24 - v21))
    if loop.upper > 1.03 * level:
        notes.append(f"k_e is rough: {between}, but 0.4 F_est is {kN(level)}. {remedy}")
    points = [(v14, loop.upper), (v11, loop.lower), (v21, loop.lower), (v24, level)]
    return level / (2 / 3 * (v14 + v24 - v11 - v21)), points


def secant(curve: LoadSlip, loop: Cycle | None, level: float) -> tuple[float, Points]:
    slip = _resolved(curve, _first_loading(curve, loop, level))
    return level / slip, [(0.0, 0.0), (slip, level)]


def _equal_area(curve: LoadSlip, loop: Cycle | None, notes: list[str]) -> tuple[float, Points]:
    envelope, peak = curve.envelope, float(curve.path.force.max())
    K, _ = secant(curve, loop, 0.4 * peak)
    u, last = last_slip_at(curve, FALLEN * peak)
    before = envelope.part(envelope.slip < u)
    force, slip = np.r_[before.force, last], np.r_[before.slip, u]
    area = float(np.sum(np.diff(slip) * (force[1:] + force[:-1]) / 2))
    if area <= 0:
        raise Missing("the curve encloses no area")
    square = u * u - 2 * area / K
    if square < 0:
        notes.append("no elastic-plastic curve has the same area, so F_yield is 0.85 F_peak")
    F_yield = K * (u - math.sqrt(square)) if square >= 0 else 0.85 * peak
    # A curve that stiffens holds more area than its first secant can enclose below the peak.
    if F_yield > peak * (1 + 1e-6):
        notes.append("the same area needs a force above the greatest, so F_yield is F_peak")
    F_yield = min(F_yield, peak)
    return F_yield, [(0.0, 0.0), (F_yield / K, F_yield), (u, F_yield)]
