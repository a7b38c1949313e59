"""Which layup a row has, and the studies that hold the rows of each.

A box is some of the values of each deciding axis, with all of every other. So it is a grid like any
study's, and its rows come in the order that they have in the whole.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from slipsweep.study.layups.conditions import truths
from slipsweep.study.parameters.kinds import Listed, Parameter
from slipsweep.study.study import Box, Layup, Study


def narrowed(parameters: Mapping[str, Parameter], box: Box) -> dict[str, Parameter]:
    return {
        name: Listed(tuple(x.values[i] for i in box[name]))
        if name in box and isinstance(x, Listed)
        else x
        for name, x in parameters.items()
    }


def factors(study: Study) -> dict[str, int]:
    """The sizes whose product is the rows, from the slowest. Only the axes have real names."""
    sizes = {"~readings": len(study.data.lines) if study.data else 1}
    sizes |= {name: axis.steps for name, axis in study.axes.items()}
    return sizes | {"~samples": study.rows // max(math.prod(sizes.values()), 1)}


class BoxRows:
    """One box of a layup. Its `study` numbers its own rows from 0."""

    def __init__(self, whole: Study, layup: Layup, box: Box) -> None:
        self.whole, self.layup, self._box = whole, layup, box
        # From the slowest: a size, and which of its places are taken, unless all are.
        self._digits: list[tuple[int, np.ndarray | None]] = [(1, None)]
        for name, size in factors(whole).items():
            if len(box.get(name, ())) not in (0, size):
                self._digits += [(size, np.array(box[name])), (1, None)]
            else:
                self._digits[-1] = self._digits[-1][0] * size, None

    @cached_property
    def study(self) -> Study:
        own, axes = self.layup.study, narrowed(self.whole.parameters, self._box)
        return replace(own, parameters=own.parameters | {name: axes[name] for name in self._box})

    def before(self, rows: Any) -> Any:
        """How many of its rows come before each of these rows of the whole."""
        found, inside, stride = 0 * rows, rows >= 0, self.whole.rows
        for size, places in self._digits:
            digit, rows = divmod(rows, stride := stride // size)
            if places is None:
                found = found * size + digit * inside
            else:
                place = places.searchsorted(digit)
                found = found * len(places) + place * inside
                inside = inside & (places.take(place, mode="clip") == digit)
        return found

    def within(self, rows: range) -> range:
        """Its own rows among these of the whole."""
        return range(*self.before(np.array([rows.start, rows.stop])).tolist())

    def holds(self, rows: Any) -> Any:
        return self.before(rows + 1) > self.before(rows)

    def in_whole(self, own: np.ndarray) -> np.ndarray:
        """The numbers that its own rows have in the whole."""
        found, stride = np.zeros_like(own), 1
        for size, places in (x for x in self._digits[:0:-1] if x[0] > 1):
            count = size if places is None else len(places)
            if places is not None and count == 1:
                found += places[0] * stride
            else:
                own, rest = own // count, own
                digit = rest - own * count
                found += (digit if places is None else places[digit]) * stride
            stride *= size
        return found + own * stride


def boxes_of(study: Study) -> list[BoxRows]:
    return [BoxRows(study, layup, box) for layup in study.layups for box in layup.boxes]


def box_of(study: Study, row: int) -> tuple[BoxRows, int]:
    """The box that has a row, and the row's number there."""
    return next((x, own[0]) for x in boxes_of(study) if (own := x.within(range(row, row + 1))))


def layup_index(study: Study, given: Mapping[str, Any], xp: Any = np) -> Any:
    """Of the layup that these values give; past the last if it is none of the study's."""
    found, index = truths(study, given, xp), xp.asarray(len(study.layups))
    for i, layup in enumerate(study.layups):
        same = xp.asarray(True)
        for truth, holds in zip(found, layup.holds, strict=True):
            same = same & (xp.abs(truth) > 0 if holds else truth == 0)
        index = xp.where(same, i, index)
    return index


def layup_of_row(study: Study, row: int) -> Study:
    """The ordinary study that has this row's beam. It is for drawing: its rows are not the same."""
    study.require_row(row)
    return box_of(study, row)[0].layup.study if study.layups else study


def layup_of_values(study: Study, row: Mapping[str, float]) -> Study:
    """As `layup_of_row`. `row` has the axes, with an index for each name."""
    if not study.layups:
        return study
    given = {name: np.float64(row[name]) for name in study.layups[0].boxes[0]}
    return study.layups[int(layup_index(study, given | study.properties(given)))].study
