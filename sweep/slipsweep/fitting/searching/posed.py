"""What searching, judging and drawing need of a fit, whether of one study or of several."""

from typing import Protocol

import numpy as np

from slipsweep.fitting.posing.cube import Local, Objective, Penalty, Scale
from slipsweep.study.parameters.kinds import Unknown


class Posed(Objective, Protocol):
    """`local` has the priors of a group's own unknowns, and `others` if it is set."""

    groups: list[str]
    unknowns: dict[str, Unknown]
    scales: list[Scale]
    shared: np.ndarray
    others: Penalty | None

    def priors(self, u: np.ndarray, chosen: np.ndarray) -> Local: ...
