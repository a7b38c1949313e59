"""The best fit of a campaign, starting from what each study gave alone."""

import numpy as np

from slipsweep.fitting.joining.campaign import Campaign
from slipsweep.fitting.joining.members import NORMAL
from slipsweep.fitting.posing.cube import inverse
from slipsweep.fitting.searching.estimate import Pooled
from slipsweep.fitting.searching.refine import refine
from slipsweep.fitting.searching.shared import Reduced

MOST_ROUNDS = 8


def starts(campaign: Campaign) -> np.ndarray:
    """[group, start, unknown]. Each study has its way in one, and the surest in the last."""
    shape, shared, found = (*campaign.used.shape, len(campaign.parts)), campaign.shared, []
    values, sure = np.full(shape, 0.5), np.zeros(shape)
    for i, part in enumerate(campaign.parts):
        alone, at = part.member.alone, np.ix_(part.groups, part.columns, np.array([i]))
        values[at] = np.nan_to_num(alone.best.u, nan=0.5)[..., None]
        sure[at] = 1e-12 + 1 / np.einsum("tii->ti", alone.covariance)[..., None]
    for own, mean in zip(campaign.series.own, campaign.series.mean, strict=True):
        for i in np.flatnonzero(sure[:, own].any(axis=0)).tolist():
            values[:, mean, i] = np.median(values[sure[:, own, i] > 0, own, i])
            sure[:, mean, i] = np.minimum(sure[:, own, i], 1e3)
    for favour in [*1 + 1e200 * np.eye(shape[2]), 1.0]:
        say = sure * favour
        u = np.take_along_axis(values, np.argmax(say, axis=2)[..., None], 2)[..., 0]
        surest = np.argmax(say.max(axis=2), axis=0)
        found.append(np.where(shared, u[surest, np.arange(len(shared))], u))
    return np.stack(found, axis=1)


def best_fit(campaign: Campaign, trials: np.ndarray) -> Pooled:
    groups, count, joint = np.arange(len(trials)), trials.shape[1], None
    campaign.others = None
    if campaign.shared.any():
        fits = [Reduced(campaign, groups, u) for u in np.unique(trials, axis=1).swapaxes(0, 1)]
        ends = [fit.least() for fit in fits]
        joint = min(zip(fits, ends, strict=True), key=lambda pair: pair[1].local.cost[0])
        rivals = np.stack([fit.u for fit in fits], axis=1)
        for _ in range(MOST_ROUNDS * bool(campaign.spreads.size)):
            if not np.isfinite(joint[1].local.cost[0]):
                break
            before = campaign.spreads
            campaign.spreads = campaign.linearised(joint[0].u).likeliest(before)
            joint = joint[0], joint[0].least()
            if np.allclose(campaign.spreads, before, rtol=3e-3, atol=0):
                break
        best, campaign.others = joint[0].apart(joint[1])
    else:
        end = refine(campaign, groups.repeat(count), trials.reshape(-1, trials.shape[2]))
        rivals, at = (
            end.u.reshape(trials.shape),
            np.argmin(end.local.cost.reshape(-1, count), axis=1),
        )
        best = refine(campaign, groups, rivals[groups, at])
    covariance = inverse(best.local.curvature)
    inflation = np.einsum("tii,tii->ti", covariance, best.local.curvature)
    enough = np.zeros(len(groups), bool)
    for part in campaign.parts:
        enough[part.groups] |= part.member.weights > 0
    # The weights allow for each scatter's own doubt, so no Student's t is left to apply.
    return Pooled(best, rivals, enough, covariance, inflation, np.full(len(groups), NORMAL), joint)
