"""What a series of specimens gives for design, by the rules for timber or for steel."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from slipsweep.errors import StudyError, nearest, quoted, warn
from slipsweep.pushout.branch import Missing, mm
from slipsweep.pushout.loop import first_loop
from slipsweep.pushout.measures import UNITS, Specimen, ends_above, last_slip_at, secant

RULES = ("timber", "steel")
STEEL_ONLY = ("P_Rk", "slip_capacity", "k_sc")
FEWEST_SPECIMENS = 3


def check_rules(rules: str) -> None:
    if not isinstance(rules, str) or rules not in RULES:
        raise StudyError(
            f"{quoted(rules)} is no set of rules. {nearest(str(rules), RULES)}", "--rules"
        )


def quantities(rules: str) -> list[str]:
    return [name for name in UNITS if rules == "steel" or name not in STEEL_ONLY]


def characteristic(values: Mapping[str, np.ndarray], rules: str) -> dict[str, float]:
    """Of those quantities that have one."""
    if rules == "timber":
        return {name: _fractile(own) for name, own in values.items() if UNITS[name] == "N"}
    P_Rk = float(np.fmin.reduce(values["P_Rk"]))
    slip = 0.9 * float(np.fmin.reduce(values["slip_capacity"]))
    return {"F_max": P_Rk, "F_peak": P_Rk, "P_Rk": P_Rk, "slip_capacity": slip}


def _fractile(forces: np.ndarray) -> float:
    logs = np.log(forces[np.isfinite(forces)])
    n = len(logs)
    if n < FEWEST_SPECIMENS:
        return math.nan
    return math.exp(logs.mean() - (6.5 * n + 6) / (3.7 * n - 3) * max(logs.std(ddof=1), 0.05))


def add_steel_values(specimens: Sequence[Specimen]) -> str:
    """Gives each specimen the values that rest on the series' P_Rk, or says why there is none."""
    usable = [specimen for specimen in specimens if specimen.values]
    try:
        P_Rk = _resistance(usable)
    except Missing as reason:
        return f"no P_Rk, slip_capacity or k_sc: {reason}"
    if len(usable) < len(specimens):
        warn(f"P_Rk rests on the {len(usable)} of {len(specimens)} specimens that have values.")
    for specimen in usable:
        curve, values, points = specimen.curve, specimen.values, specimen.points
        assert curve is not None
        slip, _ = last_slip_at(curve, P_Rk)
        values |= {"P_Rk": P_Rk, "slip_capacity": slip}
        points["P_Rk"] = [(0.0, P_Rk), (slip, P_Rk)]
        if ends_above(curve, P_Rk):
            specimen.notes.append(f"slip_capacity is at least {mm(slip)}, the record's end")
        try:
            values["k_sc"], points["k_sc"] = secant(curve, first_loop(curve.path), 0.7 * P_Rk)
        except Missing as reason:
            specimen.notes.append(f"no k_sc: {reason}")
    return ""


def _resistance(specimens: Sequence[Specimen]) -> float:
    if len(specimens) < FEWEST_SPECIMENS:
        raise Missing(f"they need {FEWEST_SPECIMENS} specimens, and there are {len(specimens)}")
    peaks = np.array([specimen.values["F_peak"] for specimen in specimens])
    off = np.abs(peaks / peaks.mean() - 1)
    if off.max() > 0.1 + 1e-9:
        name = quoted(specimens[off.argmax()].record.name)
        raise Missing(
            f"the F_peak of {name} lies {100 * off.max():.1f} % from the mean, which is over 10 %"
        )
    return 0.9 * float(peaks.min())
