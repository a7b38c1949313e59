"""The tables of a fit, in SI."""

import numpy as np
import pandas as pd
from scipy import stats

from slipsweep.errors import warn
from slipsweep.fitting.judging.profile import Limits
from slipsweep.fitting.judging.verdict import Verdict
from slipsweep.fitting.judging.verdict import correlations as links_of
from slipsweep.fitting.posing.problem import Problem
from slipsweep.fitting.reporting.series import series_of
from slipsweep.fitting.searching.estimate import Estimate, Found
from slipsweep.fitting.searching.posed import Posed
from slipsweep.fitting.vetting.findings import Findings

CURVE_POINTS = 60
MOST_CURVES = 12


def series(problem: Problem, estimates: pd.DataFrame) -> pd.DataFrame:
    if problem.study.table.group_by is None:
        return series_of({})
    values = estimates["value"].where(estimates["status"] != "poor_fit").to_numpy()
    columns = zip(problem.unknowns.items(), values.reshape(len(problem.groups), -1).T, strict=True)
    return series_of({name: column for (name, x), column in columns if not x.shared})


def estimates(
    problem: Posed, found: Found, limits: Limits, wider: np.ndarray, verdict: Verdict
) -> pd.DataFrame:
    status, messages, leaning = verdict
    u, spread = found.best.u, wider * np.sqrt(np.einsum("tii->ti", found.covariance))
    value, stderr, low, high = np.empty((4, *u.shape))
    for i, scale in enumerate(problem.scales):
        value[:, i] = np.clip(scale.value(u[:, i]), scale.low, scale.high)
        stderr[:, i] = scale.slope(u[:, i]) * spread[:, i]
        ends = [0.0 if scale.low >= 0 else -np.inf, np.inf]
        low[:, i], high[:, i] = np.where(limits.open[:, i], ends, scale.value(limits.u[:, i])).T
    unknown = ~np.isin(status, ["ok", "at_bound", "lower_limit_only", "upper_limit_only"])
    low[unknown] = high[unknown] = np.nan
    # A fit that levels off toward a bound would give the bound, which says nothing of the test.
    on_bound = (u <= 0) | (u >= 1)
    valued = (status == "poor_fit") | ((status == "indistinguishable") & leaning)
    value[(unknown | (on_bound & (status != "at_bound"))) & ~valued] = np.nan
    stderr[unknown | on_bound] = np.nan
    numbers = {"value": value, "stderr": stderr, "low": low, "high": high, "status": status}
    return pd.DataFrame(
        {
            "group": np.repeat(problem.groups, u.shape[1]),
            "parameter": list(problem.unknowns) * len(u),
            **{name: column.ravel() for name, column in numbers.items()},
            "message": messages,
        }
    )


def correlations(problem: Problem, found: Estimate) -> pd.DataFrame:
    names, groups = list(problem.unknowns), np.array(problem.groups, object)
    group, first, second = (index.ravel() for index in np.indices(found.covariance.shape))
    links = np.where((found.enough & found.best.converged)[:, None, None], links_of(found), np.nan)
    pairs = {"parameter": np.take(names, first), "other": np.take(names, second)}
    return pd.DataFrame({"group": groups[group], **pairs, "correlation": links.ravel()})


def residuals(problem: Problem, found: Estimate) -> pd.DataFrame:
    """With the readings of a failed gauge, so that its picture shows the failure."""
    read = ~np.isnan(problem.read)
    (gauge, reading), measured, fitted = (
        np.nonzero(read),
        problem.read[read],
        found.model.predicted[read],
    )
    names = [problem.against(i) for i in range(len(read))]
    x = np.array([problem.inputs[name] if name else problem.lines for name in names], float)
    return pd.DataFrame(
        {
            "group": np.take(problem.groups, problem.group[reading]),
            "line": problem.lines[reading],
            "against": np.take([name or "" for name in names], gauge),
            "x": x[read],
            "output": np.take(problem.gauges, gauge),
            "measured": measured,
            "fitted": fitted,
            "residual": measured - fitted,
        }
    )


def goodness(problem: Problem, found: Estimate) -> pd.DataFrame:
    def sum_of_squares(values: np.ndarray) -> np.ndarray:
        """From [quantity, reading] to [quantity, group]."""
        return problem.by_group(np.where(problem.present, values, 0.0) ** 2)

    means = problem.by_group(np.nan_to_num(problem.measured)) / problem.counts
    misfit = sum_of_squares(problem.measured - found.model.predicted)
    variation = sum_of_squares(problem.measured - means[:, problem.group])
    chi = sum_of_squares((problem.measured - found.model.predicted) / problem.sigma).sum(axis=0)
    variance = problem.calibration.variance
    chi += np.sum((found.model.gain - 1) ** 2 / np.where(variance > 0, variance, np.inf), axis=0)
    chi += problem.priors(found.best.u, ~problem.shared).cost
    chi = np.where(problem.stated.all() & found.best.converged, chi, np.nan)
    freedom = problem.counts.sum(axis=0) - np.sum(~problem.shared & ~problem.believed)
    freedom -= np.sum(
        (1 * problem.calibration.offset + problem.free_gain) * (problem.counts > 0), axis=0
    )
    freedom -= np.sum(problem.shared & ~problem.believed) // len(chi)
    chance = stats.chi2.sf(chi, freedom)
    if doubtful := int(np.sum(chance < 1e-3 / len(chance))):
        warn(
            f"in {doubtful} group(s) the residuals are far larger than sigma allows, so the "
            "intervals are too narrow. Check the model and sigma."
        )
    quantities = len(means)
    return pd.DataFrame(
        {
            "group": problem.groups * quantities,
            "output": np.repeat(list(problem.study.measured), len(chi)),
            "readings": problem.counts.ravel(),
            "rms": np.sqrt(misfit / problem.counts).ravel(),
            "r_squared": np.where(variation > 0, 1 - misfit / variation, np.nan).ravel(),
            "degrees_of_freedom": np.tile(freedom, quantities),
            "chi_square": np.tile(chi, quantities),
            "p_value": np.tile(chance, quantities),
        }
    )


def curves(problem: Problem, found: Estimate, residuals: pd.DataFrame) -> pd.DataFrame:
    """The fitted curves of the first groups, where only one input varies within a record."""
    frames = [residuals.loc[[], ["group", "output", "x", "fitted"]]]
    gains, names = (
        found.model.gain * problem.calibration.sign,
        map(problem.against, range(len(problem.gauges))),
    )
    for gauge, name in enumerate(names):
        for group, label in enumerate(problem.groups[:MOST_CURVES]):
            at = problem.record_of(gauge, group, aside_too=True)
            own = {n: x[at] for n, x in problem.inputs.items() if len(at)}
            if name is None or [n for n, column in own.items() if np.ptp(column) > 0] != [name]:
                continue
            x = np.linspace(own[name].min(), own[name].max(), CURVE_POINTS)
            inputs = [x if n == name else np.full(len(x), column[0]) for n, column in own.items()]
            curve = problem.predict(np.tile(found.best.u[group], (len(x), 1)), inputs)[gauge]
            zero = found.model.zero[gauge, group] + problem.known_zero[gauge, at[0]]
            fitted = curve * gains[gauge, group] + zero
            frames.append(
                pd.DataFrame(
                    {"group": label, "output": problem.gauges[gauge], "x": x, "fitted": fitted}
                )
            )
    return pd.concat(frames, ignore_index=True)


def gauges(problem: Problem, found: Estimate, findings: Findings) -> pd.DataFrame:
    """A gauge reads gain * output + zero. One that is set aside has none of them."""
    used, shape = problem.counts > 0, problem.counts.T.shape
    status, message = np.full(shape, "ok", object), np.full(shape, "", object)
    for (gauge, group), fault in findings.gauges.items():
        status[group, gauge], message[group, gauge] = fault
    numbers = {
        "zero": found.model.zero + problem.known_zero[:, problem.starts],
        "gain": found.model.gain * problem.calibration.sign,
        "scatter": np.sqrt(problem.by_group(problem.present * problem.sigma**2) / problem.counts),
    }
    numbers["scatter"][~problem.stated[:, None] & ~found.enough] = np.nan
    table = pd.DataFrame(
        {
            "group": np.repeat(problem.groups, shape[1]),
            "output": problem.gauges * shape[0],
            **{name: np.where(used, x, np.nan).T.ravel() for name, x in numbers.items()},
            "status": status.ravel(),
            "message": message.ravel(),
        }
    )
    read = problem.by_group(1 * ~np.isnan(problem.read)).T.ravel() > 0
    return table[read].reset_index(drop=True)
