"""The first unloading and reloading of a record."""

from typing import NamedTuple

import numpy as np

from slipsweep.pushout.branch import Branch


class Cycle(NamedTuple):
    upper: float  # the forces of the two holds
    lower: float
    loading: Branch
    unloading: Branch
    reloading: Branch

    def slips(self, level: float) -> tuple[float, float, float, float]:
        """v14, v11, v21 and v24: each is where a ramp meets a hold, or the level."""
        climb = self.reloading.part(slice(self.reloading.first(self.upper) + 1))
        return (
            self.unloading.backwards().arrival(self.upper),
            self.unloading.negated().arrival(-self.lower),
            climb.backwards().negated().arrival(-self.lower),
            self.reloading.arrival(level),
        )


def first_loop(path: Branch) -> Cycle | None:
    """The force falls by half, and later passes where it fell from."""
    force, highest = path.force, np.maximum.accumulate(path.force)
    fallen = (force < highest / 2) & (highest > max(0.1 * force.max(), 12 * path.noise))
    if not fallen.any():
        return None
    down = int(fallen.argmax())
    top = int(force[:down].argmax())
    up = down + path.part(slice(down, None)).first(force[top])
    if up == len(force):
        return None
    bottom = down + int(force[down:up].argmin())
    band = max(2 * path.noise, 0.005 * force[top])
    upper = np.median(force[:down][force[:down] >= force[top] - band])
    lower = np.median(force[down:up][force[down:up] <= force[bottom] + band])
    parts = slice(down), slice(top, bottom + 1), slice(bottom, None)
    return Cycle(float(upper), float(lower), *map(path.part, parts))
