"""The [optimize] table: what is sought, and by which kind of search."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from slipsweep.formulas.parsing import Expression
from slipsweep.study.parameters.kinds import Optimised


class Quest(NamedTuple):
    """The largest of `objective` is minimised, while none of `checks` is over 1."""

    objective: list[Expression]
    checks: list[Expression]
    needs: list[str]  # the outputs that must be worked out
    cheap: bool  # whether a design is only formulas
    rough: bool = False  # whether they jump between a parameter's steps

    def counts(self, free: Mapping[str, Optimised]) -> list[int] | None:
        """Of each parameter's values, if the designs are few enough to try them all."""
        counts = [x.count or 0 for x in free.values()]
        most = 1 << (16 if self.cheap or self.rough else 11)
        return counts if 0 < math.prod(counts) <= most else None

    def points(self, parameters: int) -> int:
        """Of the survey."""
        return (128 if self.cheap else 32) << min(parameters - 1, 3)

    def designs(self, free: Mapping[str, Optimised]) -> int:
        """About how many a row solves."""
        if counts := self.counts(free):
            return math.prod(counts)
        steps = sum(x.step is not None for x in free.values())
        return self.points(len(free)) + 30 * (2 + len(free)) * (1 + steps)
