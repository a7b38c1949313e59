"""The best fit that has only certain steps: neighbours with none between them have one value."""

from collections.abc import Sequence

import numpy as np
from scipy import linalg

from slipsweep.fitting.locating.linear import STEP
from slipsweep.fitting.locating.noise import Noise
from slipsweep.fitting.locating.specimen import Stretched
from slipsweep.fitting.posing.cube import Local
from slipsweep.fitting.searching.refine import refine

NUDGE = 0.02  # of a stretch, for the slope by an edge's place. A strain may jump there.


def fit(
    specimen: Stretched,
    steps: Sequence[int],
    noise: Noise,
    size: float = STEP,
    sliding: bool = False,
) -> None:
    """Move there. Each step is of about this size, and if `sliding` it may leave its edge."""
    objective, before = _Plateaus(specimen, list(steps), noise, size, sliding), specimen.point
    end = refine(objective, np.zeros(1, int), objective.start[None], tolerance=1e-5)
    if np.isfinite(end.local.cost[0]):
        specimen.move(objective.placed(end.u[0]))
        specimen.rescale()
    else:
        specimen.return_to(before)


class _Plateaus:
    """Its unknowns are the plateaus and plain unknowns, and then the places of steps that slide."""

    floor = np.array([1e-3])

    def __init__(
        self, specimen: Stretched, steps: list[int], noise: Noise, size: float, sliding: bool
    ) -> None:
        self.specimen, self.noise = specimen, noise
        right = np.concatenate([x.at[1:] for x in specimen.blocks])  # of each edge
        starts = np.diff(specimen.owner, prepend=-1) > 0
        starts[right[steps]] = True
        self.spread = 1.0 * (np.cumsum(starts) - 1 == np.arange(starts.sum())[:, None])
        self.changes = (
            (self.spread[:, right] - self.spread[:, right - 1]) * specimen.spans[right] / size
        )
        self.sliding = steps * sliding
        # No edge may pass another.
        self.reach = np.array([0.47 if {x - 1, x + 1} & {*steps} else 0.95 for x in self.sliding])
        places = np.clip(specimen.offsets[self.sliding] / self.reach / 2 + 0.5, 0, 1)
        self.start = np.append(self.spread @ specimen.u / self.spread.sum(axis=1), places)

    def placed(self, own: np.ndarray) -> np.ndarray:
        """Sets the specimen's edges, and gives its u."""
        self.specimen.offsets[:] = 0
        self.specimen.offsets[self.sliding] = (2 * own[len(self.spread) :] - 1) * self.reach
        return np.asarray(own[: len(self.spread)] @ self.spread)

    def _sums(self, own: np.ndarray) -> np.ndarray:
        specimen, u, count = self.specimen, self.placed(own), len(self.spread)
        columns = [terms := specimen.terms(u)]
        for step, reach in zip(self.sliding, self.reach, strict=True):
            specimen.offsets[step] += NUDGE
            columns.append((specimen.terms(u)[:, 2] - terms[:, 2]) * 2 * reach / NUDGE)
            specimen.offsets[step] -= NUDGE
        tied = linalg.block_diag(1, self.spread, np.eye(len(self.sliding)))
        sums = tied @ specimen.sums(np.column_stack(columns), u, self.noise)[0] @ tied.T
        penalty = np.vstack([own[:count] @ self.changes, self.changes])
        sums[: count + 1, : count + 1] += penalty @ penalty.T
        return np.asarray(sums)

    def local(self, groups: np.ndarray, u: np.ndarray) -> Local:
        return Local.of_sums(np.array([self._sums(x) for x in u]))
