"""The sizes of one row's beam, and their labels."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from slipsweep.formulas.arithmetic import evaluate
from slipsweep.formulas.dimensions import LENGTH
from slipsweep.formulas.inference import Inferred
from slipsweep.formulas.parsing import Name, Number
from slipsweep.report.display import rounded, unit_for
from slipsweep.report.figures import shortened
from slipsweep.study.beam.cases import in_case, parts_of
from slipsweep.study.beam.loads import Load, PointLoad, UniformLoad
from slipsweep.study.curves import at_middle
from slipsweep.study.keys import schema
from slipsweep.study.keys.values import Needs, Value
from slipsweep.study.parameters.kinds import Derived
from slipsweep.study.study import Study

COLOURS = ("#b9c4cf", "#e3c08d", "#a9c9a4", "#d9a9a0")
INTERLAYER = "#f3ecc4"


class Box(NamedTuple):
    """A rectangle of the section, whose `top` is measured down from the top of the beam."""

    top: float
    depth: float
    width: float


class Band(NamedTuple):
    """A layer. One that is given by its area has the box of the same depth and area."""

    name: str
    top: float
    depth: float
    boxes: list[Box]
    colour: str


class Geometry:
    def __init__(
        self,
        study: Study,
        row: Mapping[str, float],
        case: str | None = None,
        trains: Sequence[Any] = (),
    ) -> None:
        """`trains` has the shift and the way of each."""
        assert study.structure is not None and not study.layups
        structure = study.structure
        self.study, self.structure = study, structure
        given = {**study.constants, **at_middle(study, row), **study.properties(row)}
        self.values = {name: np.float64(x) for name, x in given.items()}
        for name in study.order:
            parameter = study.parameters.get(name)
            if name not in self.values and isinstance(parameter, Derived):
                self.values[name] = evaluate(parameter.expression, self.values)
        self.values = dict(study.values_in(case, self.values))
        self.length = float(evaluate(structure.length, self.values))
        self.train_placed = bool(len(trains))
        self.train_moves = case is not None and any(
            structure.cases[part].moving for part in parts_of(structure, case)
        )
        if case is not None:
            self.structure = replace(structure, loads=list(self._loads(case, iter(trains))))
        self.bands: list[Band] = []
        self.depth = 0.0
        gaps = [self.of(joint.gap) for joint in structure.interfaces] + [0.0]
        for i, (layer, gap) in enumerate(zip(structure.layers, gaps, strict=True)):
            name, boxes = shortened(structure.layer_names[i], 30), self._boxes(layer, self.depth)
            depth = sum(box.depth for box in boxes)
            self.bands.append(Band(name, self.depth, depth, boxes, COLOURS[i % len(COLOURS)]))
            self.depth += depth + gap

    def _loads(self, case: str, trains: Iterator[Any]) -> Iterator[Load]:
        """The factored ones of a case, or of all that it adds. A train's may be off the beam."""

        def place(x: float) -> Value:
            x = min(max(x, 0.0), self.length)
            return Value(Number(x), f"{x:.3g} m", Needs(LENGTH, "position"))

        for part in parts_of(self.structure, case):
            moving = self.structure.cases[part].moving or ()
            shift, way = next(trains, (0.0, 1.0)) if moving else (0.0, 1.0)
            for load in in_case(self.structure, part).loads:
                if load.name not in moving:
                    yield load
                elif isinstance(load, PointLoad):
                    if -1e-6 <= (x := float(shift + way * self.of(load.at))) <= self.length + 1e-6:
                        yield load.model_copy(update={"at": place(x)})
                elif isinstance(load, UniformLoad):
                    a, b = sorted(float(shift + way * self.of(x)) for x in (load.start, load.to))
                    if a < self.length and b > 0:
                        yield load.model_copy(update={"start": place(a), "to": place(b)})

    def _boxes(self, layer: schema.LayerTable, top: float) -> list[Box]:
        depths = list(map(self.of, layer.depths))
        widths = [self.of(plate.width) for plate in layer.plates or []]
        widths = widths or [self.of(layer.width, self.of(layer.area) / (depths[0] or np.nan))]
        return list(map(Box, accumulate(depths, initial=top), depths, widths))

    def gap(self, index: int) -> Box:
        """The space between a layer and the next, as wide as their joint."""
        upper, lower = self.bands[index : index + 2]
        joint = self.structure.interfaces[index]
        width = self.of(joint.width, min(upper.boxes[-1].width, lower.boxes[0].width))
        return Box(upper.top + upper.depth, self.of(joint.gap), width)

    @property
    def ends(self) -> list[float]:
        """Where the supports of a straight beam stand."""
        assert isinstance(self.structure.beam, schema.Straight)
        return [0.0, *accumulate(map(self.of, self.structure.beam.spans))]

    def of(self, value: Value | None, default: float = 0.0) -> float:
        return default if value is None else float(evaluate(value.expression, self.values))

    @property
    def drawable(self) -> bool:
        beam = self.structure.beam
        lengths = getattr(beam, "spans", None) or [getattr(beam, "inner_radius", None)]
        sizes = [self.length, self.depth, *map(self.of, lengths)]
        sizes += [x for band in self.bands for box in band.boxes for x in (box.depth, box.width)]
        return all(1e-30 < size < 1e30 for size in sizes)

    def entry(self, written: str) -> str:
        """The name of a layer's material or section."""
        if (owner := written.removeprefix("= ")) != written:
            written = self.study.texts[owner].names[int(self.values[owner])]
        return shortened(written, 30)

    def label(self, value: Value) -> str:
        """In the unit that the value, or the parameter that it names, was written in."""
        size, expression = self.of(value), value.expression
        unit = expression.unit if isinstance(expression, Number) else None
        if isinstance(expression, Name):
            unit = self.study.written.get(expression.name)
        needs = Inferred(value.needs.dimension, True, value.needs.angle)
        unit = unit or unit_for(self.study, needs, size)
        return f"{rounded(size, unit, 4)} {unit.text}".strip() if np.isfinite(size) else "?"
