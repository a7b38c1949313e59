"""Whether the readings fix each unknown, and if not, what to measure next."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from slipsweep.fitting.judging.profile import Limits
from slipsweep.fitting.posing.problem import Problem
from slipsweep.fitting.searching.estimate import Estimate, Found
from slipsweep.fitting.searching.posed import Posed
from slipsweep.fitting.vetting.findings import Findings
from slipsweep.formulas.parsing import names
from slipsweep.study.keys.values import walk
from slipsweep.study.study import Study

# Of the groups. A few in a hundred may be taken for missed by chance.
MISSED_SHARE = 0.02

ADVICE = {
    "ok": "",
    "too_few_readings": "There are too few readings. Measure at more loads or places, so that "
    "there are more readings than unknowns, or give sigma.",
    "not_converged": "The search found no minimum where the beam stands. Check the units and "
    "signs of the readings, and the bounds, or give a guess.",
    "indistinguishable": "The readings cannot tell {name} from {other}. Fix one of them from a "
    "separate test, or measure another quantity.",
    "undetermined": "Very different values of {name} fit the readings equally well. Measure a "
    "quantity that depends on it more strongly.",
    "at_bound": "The best {name} lies on its bound. Widen the bound if it can be; otherwise check "
    "the other inputs and the units, and measure them.",
    "lower_limit_only": "Any larger {name} fits as well. Measure where it has more effect, or more "
    "precisely.",
    "upper_limit_only": "Any smaller {name} fits as well. Measure where it has more effect, or "
    "more precisely.",
}
# For an unknown that belongs to a beam's joint.
JOINT_ADVICE = ADVICE | {
    "indistinguishable": ADVICE["indistinguishable"][:-1] + ", such as slip beside deflection.",
    "lower_limit_only": "Any larger {name} fits as well, as for a beam as stiff as a rigid joint. "
    "Measure something more sensitive, such as end slip, or measure more precisely.",
    "upper_limit_only": "Any smaller {name} fits as well, as for a beam as soft as a loose joint. "
    "Measure something more sensitive, such as a layer's axial strain, or measure more precisely.",
}
AT_ZERO = (
    "The best {name} is zero, and the readings would have it lower still, as when a curve levels "
    "off or falls. Give it the value 0, or leave out the readings past the peak with [record]."
)
LEANING = (
    "{name} trades against {other}, which lies on its bound, so its value holds only if that does. "
    "Check the gauges and that bound, or fix {other} from a separate test."
)


class Verdict(NamedTuple):
    status: np.ndarray  # [group, unknown]
    messages: list[str]  # in the same order
    leaning: np.ndarray  # on another's bound


def correlations(found: Found) -> np.ndarray:
    """[group, unknown, unknown]."""
    spread = np.sqrt(np.einsum("tii->ti", found.covariance))
    return np.asarray(np.clip(found.covariance / spread[:, :, None] / spread[:, None], -1, 1))


def _pressing(problem: Posed, found: Found) -> np.ndarray:
    """[group, unknown]: on a bound, and not merely because the fit has levelled off there."""
    u = found.best.u
    pressing = (u <= 0) | (u >= 1)
    for i, scale in enumerate(problem.scales):
        groups = np.flatnonzero(pressing[:, i] & (scale.low >= 0) & (scale.value(u[:, i]) > 0))
        if groups.size:
            beyond = u[groups]
            past = [scale.place(1e-3 * scale.low), scale.place(1e3 * scale.high)]
            beyond[:, i] = np.where(beyond[:, i] > 0, past[1], past[0])
            change = problem.local(groups, beyond).cost - found.best.local.cost[groups]
            pressing[groups, i] = ~(np.abs(change) < 1)
    return pressing


def _leaning(problem: Posed, found: Found, pressing: np.ndarray, wider: np.ndarray) -> np.ndarray:
    """[group, unknown]: the one on a bound that it trades against, or -1.

    It does if it would leave its interval with that bound taken away. A bound that is neither zero
    nor as good as infinite is only the user's guess, so there a strong correlation is enough.
    """
    u, links = found.best.u, np.abs(correlations(found))
    on_bound = (u <= 0) | (u >= 1)
    natural = np.array([scale.low == 0 for scale in problem.scales]) & (u <= 0)
    step = -found.covariance * (found.best.local.gradient * on_bound)[:, None]
    half = found.reach[:, None] * wider * np.sqrt(np.einsum("tii->ti", found.covariance))
    trades = (np.abs(step) > half[..., None]) | ((links > 0.5) & (pressing & ~natural)[:, None])
    trades &= ~on_bound[..., None] & (found.inflation < 1e9)[:, None]
    return np.where(trades.any(axis=2), np.argmax(trades * links, axis=2), -1)


def _rivalled(problem: Posed, found: Found, limits: Limits, wider: np.ndarray) -> np.ndarray:
    """[group, unknown]: another start ended outside the interval, and fits as well."""
    low, high = (limits.u[:, None, :, side] for side in (0, 1))
    margin = 1e-6 + 0.01 * (high - low)
    outside = (found.rivals < low - margin) | (found.rivals > high + margin)
    groups, starts = np.nonzero(outside.any(axis=2))
    rivalled = np.zeros(found.best.u.shape, bool)
    if groups.size:
        rise = (
            problem.local(groups, found.rivals[groups, starts]).cost - found.best.local.cost[groups]
        )
        close = rise[:, None] < (found.reach[groups, None] * wider[groups]) ** 2
        np.logical_or.at(rivalled, groups, outside[groups, starts] & close)
    return rivalled


def _advice(study: Study, name: str) -> dict[str, str]:
    values = walk(study.structure.interfaces if study.structure else [])
    slips = (
        x for field, x in values if not field.endswith((".P0", ".P1", ".gap", ".spacing", ".to"))
    )
    return (
        JOINT_ADVICE
        if name in study.uses(n for x in slips for n in names(x.expression))
        else ADVICE
    )


def judge(
    problem: Problem, found: Estimate, limits: Limits, wider: np.ndarray, findings: Findings
) -> Verdict:
    owners = [(problem.study, name) for name in problem.unknowns]
    verdict = judge_unknowns(problem, owners, found, limits, wider, findings)
    # A gauge that was left out may be why an unknown is not fixed.
    for (gauge, group), (_, message) in findings.gauges.items():
        for at in (group * len(owners) + np.flatnonzero(verdict.status[group] != "ok")).tolist():
            if not problem.counts[gauge, group] and message not in verdict.messages[at]:
                verdict.messages[at] = f"{message} {verdict.messages[at]}"
    return verdict


def judge_unknowns(
    problem: Posed,
    owners: Sequence[tuple[Study, str]],
    found: Found,
    limits: Limits,
    wider: np.ndarray,
    findings: Findings,
) -> Verdict:
    """For each unknown, `owners` has a study that it stands in, and its name there."""
    missed = findings.missed
    poor = np.isin(np.arange(len(problem.groups)), list(missed))[:, None]
    # What a missed group says of a shared unknown is wrong for all of them.
    poor = poor | (problem.shared & (len(missed) > MISSED_SHARE * len(problem.groups)))
    for key in findings.withheld:
        poor[key] = True
    unknowns = list(problem.unknowns)
    links = np.abs(correlations(found)) - np.eye(len(unknowns))
    unbounded = limits.open[..., 0] & limits.open[..., 1]
    tangled = (links.max(axis=2) > 0.99) & (unbounded | limits.leaning.any(axis=2))
    # However two unknowns trade at the best fit, one may have a limit, as a gap's length has.
    one_sided = (limits.open[..., 0] != limits.open[..., 1]) & ~tangled & ~limits.failed.any(axis=2)
    pressing = _pressing(problem, found)
    leaning = _leaning(problem, found, pressing, wider)
    conditions = {
        "too_few_readings": ~found.enough[:, None],
        "poor_fit": poor,
        "indistinguishable": (found.inflation > 1e9) & ~one_sided,
        "not_converged": ~found.best.converged[:, None]
        | np.any(limits.failed, axis=(1, 2), keepdims=True)[:, 0],
        "undetermined": (unbounded & ~tangled) | _rivalled(problem, found, limits, wider),
        "at_bound": pressing & ~unbounded,
        "lower_limit_only": limits.open[..., 1] & ~tangled,
        "upper_limit_only": limits.open[..., 0] & ~tangled,
    }
    otherwise = np.where(tangled | (leaning >= 0), "indistinguishable", "ok")
    status = np.select(np.broadcast_arrays(*conditions.values()), list(conditions), otherwise)
    advice, messages = [_advice(*owner) for owner in owners], [""] * status.size
    for group, i in zip(*np.nonzero(status != "ok"), strict=True):
        word, name = status[group, i], unknowns[i]
        if word == "poor_fit":
            text = " ".join(missed.get(group, [])) or findings.withheld.get((group, i), "")
            text = text or f"{name} is shared with groups that the model misses."
        elif word == "indistinguishable" and leaning[group, i] >= 0:
            text = LEANING.format(name=name, other=unknowns[leaning[group, i]])
        else:
            at_zero = word == "at_bound" and problem.scales[i].value(found.best.u[group, i]) == 0
            text = AT_ZERO if at_zero else advice[i][word]
            text = text.format(name=name, other=unknowns[links[group, i].argmax()])
        if word.endswith("_limit_only"):
            upper = word.startswith("upper")
            study, own = owners[i]
            limit = study.shown(own, problem.scales[i].value(limits.u[group, i, int(upper)]), 3)
            text = f"{name} is at {'most' if upper else 'least'} {limit}. {text}"
        messages[group * len(unknowns) + i] = text
    for (group, i), remarks in findings.remarks.items():
        if status[group, i] != "poor_fit":
            at = group * len(unknowns) + i
            messages[at] = " ".join([*remarks, messages[at]]).strip()
    return Verdict(status, messages, (leaning >= 0) & ~tangled & (found.inflation < 1e9))
