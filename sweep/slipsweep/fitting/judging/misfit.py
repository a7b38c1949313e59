"""Whether the model misses the readings.

No real test fits perfectly, so a miss must be both systematic and large. It may be smaller if the
record shows a known cause.
"""

import numpy as np
from scipy import stats

from slipsweep.fitting.judging import causes
from slipsweep.fitting.judging.causes import Record
from slipsweep.fitting.judging.correlation import likeness
from slipsweep.fitting.posing.problem import Problem
from slipsweep.fitting.searching.estimate import Estimate
from slipsweep.fitting.vetting.findings import Fault, Findings
from slipsweep.fitting.vetting.symptoms import turned

# Residuals over the readings' root mean square. Foschi's law misses sound tests by up to 0.09.
LARGE, LARGE_WITH_CAUSE = 0.12, 0.01
SYSTEMATIC = 2.6  # standard deviations of von Neumann's ratio
WILD = 8.0  # times the other residuals' root mean square, or more where there are few of those


def _trend(problem: Problem, residuals: np.ndarray, gauge: int, group: int) -> float:
    """The root mean square of what follows an input, in whatever order the rows stand."""
    at, most = problem.record_of(gauge, group), 0.0
    own, spare = residuals[gauge, at], len(at) - len(problem.scales)
    for x in (column[at] for column in problem.inputs.values()):
        levels, rank = np.unique(x, return_inverse=True)
        for terms in {min(len(levels), count, spare // 3) for count in (2, 4, 10)} - {0, 1}:
            basis = np.polynomial.chebyshev.chebvander(2 * rank / rank.max() - 1, max(terms - 1, 0))
            left = np.sum((own - basis @ np.linalg.lstsq(basis, own)[0]) ** 2)
            noise = left / (len(at) - terms)
            ratio = (own @ own - left) / (terms - 1) / noise
            if stats.f.sf(ratio, terms - 1, len(at) - terms) < 1e-3:
                most = max(most, np.sqrt((own @ own - left) / len(at)))
    return most


def find_misses(problem: Problem, found: Estimate, findings: Findings) -> None:
    """Adds each gauge that the model misses, with the likely cause and its remedy."""
    residuals = np.nan_to_num(problem.measured - found.model.predicted)
    weighted, n = residuals / problem.sigma, problem.counts
    size = np.sqrt(problem.by_group(residuals**2) / n) / problem.typical
    likely = likeness(problem, weighted)
    # Neighbours' correlation is the share of the squares that is not white noise.
    systematic = size * np.sqrt(np.clip(likely / np.sqrt(n), 0, 1)) * (likely > SYSTEMATIC)
    for key in zip(*np.nonzero((size > LARGE) & (n > 6)), strict=True):
        systematic[key] = max(
            systematic[key], _trend(problem, residuals, *key) / problem.typical[key]
        )
    if problem.stated.any():
        # A drift within the stated sigma is noise that the user has owned up to.
        systematic *= ~problem.stated[:, None] | (problem.by_group(weighted**2) > 3 * n)

    squares = problem.by_group(weighted**2)
    worst = np.maximum.reduceat(weighted**2, problem.starts, axis=1)
    spare, place = np.unique(n - len(problem.scales) - 1, return_inverse=True)
    chance = np.maximum(stats.t.isf(2e-5, spare), WILD)[place].reshape(n.shape)
    wild = worst * (n - len(problem.scales) - 1) > chance**2 * (squares - worst)
    suspect = (systematic > LARGE_WITH_CAUSE) | (wild & (size > LARGE_WITH_CAUSE)) | (size > LARGE)
    # A preload shows in the first few readings alone.
    early = weighted[:, problem.starts] ** 2 * n > 9 * squares
    suspect |= early & (size > 1e-6)
    # Readings on which no unknown acts fix nothing, and are reported as that.
    suspect &= problem.by_group(np.abs(found.model.slopes).sum(axis=0)) > 0
    suspect &= np.isfinite(found.best.local.cost) & found.enough

    several = np.sum(n > 0, axis=0) > 1
    for gauge, group in zip(*np.nonzero(suspect), strict=True):
        key, record = (gauge, group), Record.of(problem, found, gauge, group)
        if causes.wrong_sign(record):
            findings.condemn(*key, turned(record.name, problem.calibration.sign[key]))
            continue
        message, status = causes.preload(record), "disagrees" if several[group] else "ok"
        if (
            not message
            and size[key] > LARGE_WITH_CAUSE
            and (message := causes.wild_reading(record, chance[key]))
        ):
            status = "broken"
        if not message and systematic[key] > LARGE_WITH_CAUSE:
            message = causes.in_shape(record)
        if not message and size[key] > 1.25 * LARGE:
            message = causes.unloading_points(record)
        # A bound that is too tight is the likelier cause, and has a status of its own.
        ends = zip(found.best.u[group], problem.scales, strict=True)
        bound = any(u >= 1 or (u <= 0 and scale.low != 0) for u, scale in ends)
        if not message and (several[group] or not bound) and systematic[key] > LARGE:
            message = causes.otherwise(record)
        if message:
            fault = Fault(status, f"The model misses the readings of {record.name}. {message}")
            findings.gauges[int(gauge), int(group)] = fault
            # What all gauges see, such as unloading, is said once.
            said = " ".join(findings.missed.get(int(group), []))
            if status == "broken" or message[:20] not in said:
                findings.miss(group, fault.message)
