"""Whether the gauges of a specimen agree, and how wide its intervals must be if they do not.

A gauge's error is mostly the same in all its readings. So each gain is taken to scatter about 1
with an unknown standard deviation, which the restricted likelihood finds (Patterson and Thompson
1971). If that is plainly above zero, the fit is repeated with it, and has only as many degrees of
freedom as there are gauges to spare. The interval is then widened to hold the answer without each
gauge, or each kind of gauge, that may be at fault. All of this is linear about the best fit.
"""

import numpy as np
from scipy import stats

from slipsweep.fitting.posing.cube import Local, inverse
from slipsweep.fitting.posing.problem import Problem
from slipsweep.fitting.searching.estimate import Estimate, estimate
from slipsweep.fitting.searching.scatter import left_by_gain, spare_readings
from slipsweep.fitting.vetting.findings import Fault, Findings, joined
from slipsweep.study.keys import schema
from slipsweep.study.outputs.measured import behind

SPREADS = np.geomspace(1e-4, 1, 25)
EVIDENT = 4.0  # twice the log of the likelihood ratio, which sound gauges pass about once in 50
TOO_WIDE, FINEST = 0.12, 1e-5
# An error in gain that any gauge may have, and the leverage past which that must be allowed for.
USUAL_ERROR, LEVERAGE = 0.005, 10.0


def _each(moments: np.ndarray, variance: np.ndarray) -> Local:
    """What each gauge adds to the fit, at its best gain."""
    output, rest = moments[..., 1, :], np.r_[0, 2 : moments.shape[-1]]
    share = variance / (1 + variance * output[..., 1])
    left = moments - share[..., None, None] * output[..., :, None] * output[..., None, :]
    left = left[..., rest[:, None], rest]
    return Local(left[..., 0, 0], left[..., 0, 1:], left[..., 1:, 1:])


class _OverGauges:
    """The fit of each group as a sum over its gauges. Arrays start with [gauge, group]."""

    def __init__(self, problem: Problem, found: Estimate, variance: np.ndarray) -> None:
        self.variance, u = variance, found.best.u
        self.moments = np.nan_to_num(problem.moments(found.model))
        self.used = (problem.counts > 0) & ~problem.free_gain & (self.moments[..., 1, 1] > 0)
        self.rest = problem.priors(u, ~problem.shared)
        if problem.others:
            self.rest = self.rest.plus(problem.others.local(slice(None), u))

    def fit(
        self, added: np.ndarray | float
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """With more variance in the gains: the least cost, the step to it, its covariance, and
        twice the negative log of the restricted likelihood."""
        variance = self.variance + added * self.used
        sums = (x.sum(axis=0) for x in _each(self.moments, variance))
        cost, gradient, curvature = self.rest.plus(Local(*sums))
        covariance = inverse(curvature)
        step = -np.einsum("tij,tj->ti", covariance, gradient)
        cost = cost + np.sum(step * gradient, axis=1)
        doubt = np.sum(np.log1p(variance * self.moments[..., 1, 1]) * self.used, axis=0)
        return cost, step, covariance, cost + doubt - np.linalg.slogdet(covariance)[1]


def _several(problem: Problem, found: Estimate) -> np.ndarray:
    """[group]: it has gauges to hold against each other."""
    sound = found.enough & found.best.converged
    return np.asarray((np.sum(problem.counts > 0, axis=0) > 1) & sound)


def reconcile(problem: Problem, found: Estimate, findings: Findings) -> Estimate:
    if not (several := _several(problem, found)).any():
        return found
    found = _free_offsets(problem, found, findings, several)
    stated = problem.calibration.variance
    linear, excess = _OverGauges(problem, found, stated), _excess(problem, found)
    linear.moments = linear.moments / excess[..., None, None]
    scores = np.array([linear.fit(spread**2)[3] for spread in SPREADS])
    differ = several & (linear.fit(0.0)[3] - scores.min(axis=0) > EVIDENT)
    if differ.any():
        spread = SPREADS[np.argmin(np.nan_to_num(scores, nan=np.inf), axis=0)] * differ
        problem.calibration = problem.calibration._replace(
            variance=stated + spread**2 * linear.used
        )
        found = _widened(problem, estimate(problem, found.start), findings, stated, spread)
    return found


def _excess(problem: Problem, found: Estimate) -> np.ndarray:
    """[gauge, group]: by what noise that drifts, or is hardly known, adds to a variance."""
    moments = problem.moments(found.model)
    gain = np.nan_to_num(1 - moments[..., 0, 1] / moments[..., 1, 1], nan=1.0)
    own = (
        found.model.outputs * (gain * problem.calibration.sign)[:, problem.group] - problem.targets
    )
    own = np.where(problem.present, own / problem.sigma, np.nan)
    steps = np.nan_to_num(np.diff(own, prepend=np.nan)) * (np.diff(problem.group, prepend=-1) == 0)
    squares, n = left_by_gain(moments), problem.counts
    alike = np.clip(1 - problem.by_group(steps**2) / (2 * squares), 0, 0.98)
    drift = np.where((n > 12) & (alike * np.sqrt(n) > 2.6), (1 + alike) / (1 - alike), 1.0)
    loud = np.where(n > 3, np.fmax(squares / (n - 1), 1), 1.0)
    unsure = np.where(
        problem.stated[:, None], 1, 1 + 3 / np.maximum(spare_readings(problem), 1) ** 2
    )
    # A gain that is known more finely than this would leave only rounding to compare.
    least = moments[..., 1, 1] * FINEST**2
    return np.asarray(np.fmax(np.minimum(drift, np.maximum(n / 2, 1)) * loud * unsure, least))


def _free_offsets(
    problem: Problem, found: Estimate, findings: Findings, several: np.ndarray
) -> Estimate:
    """Gauges that plainly do not start from zero get an unknown one, unless the study gives it."""
    offset, n = problem.calibration.offset, problem.counts
    open_ = np.array([[x.zero is None] for x in problem.study.measured.values()])
    moments, level = problem.moments(found.model), problem.moments(found.model, offset | True)
    open_ = open_ & several & ~offset & (n > 4) & (level[..., 1, 1] > 1e-3 * moments[..., 1, 1])
    left = left_by_gain(level)
    ratio = (left_by_gain(moments) - left) / (left / (n - 2) + 1e-6 * problem.floor * 1e12)
    chances = np.where(open_, stats.f.sf(np.nan_to_num(ratio), 1, np.maximum(n - 2, 1)), 1.0)
    # Fisher's combination sees many small offsets, and the least chance one large one.
    count = np.maximum(open_.sum(axis=0), 1)
    together = stats.chi2.sf(-2 * np.log(np.maximum(chances, 1e-300)).sum(axis=0), 2 * count)
    shifted = np.minimum(together, chances.min(axis=0) * count) < 0.005
    if not shifted.any():
        return found
    problem.calibration = problem.calibration._replace(offset=offset | (open_ & shifted))
    for gauge, group in zip(*np.nonzero(shifted & (chances < 0.01)), strict=True):
        name = problem.gauges[gauge]
        message = (
            f'{name} has an offset, so the zeros were fitted. Add zero = "fit" to it in [measured].'
        )
        findings.gauges.setdefault((int(gauge), int(group)), Fault("ok", message))
    return estimate(problem, found.start)


def _kinds(problem: Problem) -> list[np.ndarray]:
    """Masks of the gauges that read one quantity, and so may share a fault, as of the supports."""
    outputs = problem.study.outputs
    kinds = [
        sorted(
            {
                x.quantity
                for x in map(outputs.get, behind(name, outputs))
                if isinstance(x, schema.Output)
            }
        )
        for name in problem.gauges
    ]
    masks = {tuple(kind == other for other in kinds) for kind in kinds}
    return [np.array(mask) for mask in sorted(masks) if 1 < sum(mask) < len(mask)]


def _widened(
    problem: Problem, found: Estimate, findings: Findings, stated: np.ndarray, spread: np.ndarray
) -> Estimate:
    linear, differ = _OverGauges(problem, found, stated), spread > 0
    linear.moments = linear.moments / _excess(problem, found)[..., None, None]
    informed = (
        _each(linear.moments, problem.calibration.variance).curvature * linear.used[..., None, None]
    )
    leverage = np.einsum("tij,qtji->t", linear.fit(spread**2)[2], informed)
    spare = np.maximum(linear.used.sum(axis=0) - np.round(leverage), 1)
    reach = np.where(differ, np.maximum(stats.t.ppf(0.975, spare), found.reach), found.reach)

    agreed, errors = linear.fit(1e3)[0], np.sqrt(np.einsum("tii->ti", found.covariance))
    blamed, needed = np.zeros_like(linear.used), np.zeros_like(errors)
    for masks in (list(np.eye(len(problem.gauges), dtype=bool)), _kinds(problem)):
        open_ = differ & ~blamed.any(axis=0)
        for mask in masks:
            cost, step, covariance, _ = linear.fit(1e3 * mask[:, None])
            own = np.sqrt(np.einsum("tii->ti", covariance))
            left = np.maximum(spare - np.sum(linear.used[mask], axis=0), 1)
            explains = differ & (stats.chi2.sf(cost - agreed, left) > 0.005)
            blamed |= mask[:, None] & linear.used & explains & open_
            # Without it, an unknown may be lost altogether, which says nothing of where it lies.
            counts = explains[:, None] & (own < 3 * errors * reach[:, None])
            needed = np.maximum(needed, (np.abs(step) + found.reach[:, None] * own) * counts)
    findings.least = np.maximum(findings.least, needed)

    away = np.abs(found.model.gain - 1) * linear.used
    blamed |= differ & ~blamed.any(axis=0) & (away > 0.6 * away.max(axis=0))
    for group in np.flatnonzero(differ).tolist():
        own = np.flatnonzero(blamed[:, group])
        size = np.ptp(found.model.gain[linear.used[:, group], group])
        names = joined([problem.gauges[i] for i in own])
        message = (
            f"The gauges disagree by {100 * size:.2g} %: see {names}. Check the calibration, the "
            "model and whether the supports give."
        )
        for gauge in own:
            findings.gauges[int(gauge), int(group)] = Fault("disagrees", message)
        if spread[group] > TOO_WIDE:
            findings.miss(group, message)
        for unknown in range(len(problem.scales)):
            findings.remark(group, unknown, f"{message} The intervals are widened for it.")
    return found._replace(reach=reach)


def allow_for_leverage(problem: Problem, found: Estimate, findings: Findings) -> None:
    """Where an unknown rests on a small difference of gauges, which no other gauge can check."""
    if not (several := _several(problem, found)).any():
        return
    linear = _OverGauges(problem, found, problem.calibration.variance)
    trusted = np.array([[x.gain is None] for x in problem.study.measured.values()])
    trusted = trusted & several & linear.used & (problem.calibration.variance == 0)
    pull = linear.moments[..., 1, 2:]
    shift = np.einsum("tij,qtj->qti", found.covariance, pull)
    checked = np.maximum(linear.moments[..., 1, 1] - np.sum(shift * pull, axis=2), 1e-300)
    unseen = np.minimum(USUAL_ERROR, 4 / np.sqrt(checked))[..., None] * trusted[..., None]
    u = found.best.u.T
    pairs = zip(problem.scales, u, strict=True)
    relative = np.array([(s.low >= 0) * s.slope(x) / s.value(x) for s, x in pairs]).T
    moved = np.abs(shift) * unseen * (np.abs(shift) * np.nan_to_num(relative, posinf=0) > LEVERAGE)
    half = found.reach[:, None] * np.sqrt(np.einsum("tii->ti", found.covariance))
    for group, i in zip(*np.nonzero(moved.max(axis=0) > half), strict=True):
        name, gauge = list(problem.unknowns)[i], problem.gauges[np.argmax(moved[:, group, i])]
        findings.least[group, i] = max(
            findings.least[group, i], half[group, i] + moved[:, group, i].max()
        )
        findings.remark(
            group,
            i,
            f"{name} rests on a small difference between gauges, so its interval allows for an "
            f"error of up to {100 * USUAL_ERROR:g} % in {gauge}. State each gain in [measured], or "
            "measure another quantity.",
        )
