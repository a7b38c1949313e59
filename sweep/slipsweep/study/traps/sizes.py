"""Lengths and sections that are absurd beside the rest of the beam.

A value is held against the most favourable value of the rest, so a sweep's far corner is no trap.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from slipsweep.formulas.dimensions import PURE, usual_unit
from slipsweep.study.beam.structure import Structure, sum_of
from slipsweep.study.keys import schema
from slipsweep.study.keys.values import Value, walk
from slipsweep.study.traps.probes import SomeRows, least, most


class Oddity(NamedTuple):
    field: str
    value: Value
    size: float  # in SI
    cause: str

    def message(self, plain: bool) -> str:
        dimension = self.value.needs.dimension or PURE
        if dimension == PURE:
            return f'is {self.size:.4g}, {self.cause}. Give its unit, as in "300 microstrain".'
        start = f"is taken as {self.size:.6g} {dimension.unit}, {self.cause}."
        if not plain:
            return f"{start} Check its unit, and theirs."
        unit = usual_unit(dimension)
        if unit == dimension.unit:
            return f'{start} A plain number is in SI: give it in {unit}, as in "2400 {unit}".'
        return f'{start} A plain number is in SI: give its unit, as in "{self.size:.6g} {unit}".'


def depth_of(structure: Structure, probe: SomeRows) -> np.ndarray:
    """Of all layers together."""
    return sum((probe.size(sum_of(x.depths)) for x in structure.layers), np.zeros(1))


def length_of(structure: Structure, probe: SomeRows) -> np.ndarray:
    if isinstance(structure.beam, schema.Curved):
        # A thick ring is deeper than its hole.
        return 20 * probe.size(structure.beam.inner_radius)
    return sum((probe.size(span) for span in structure.beam.spans), np.zeros(1))


def odd_sizes(structure: Structure, probe: SomeRows) -> Iterator[Oddity]:
    length, depth = most(length_of(structure, probe)), most(depth_of(structure, probe))
    beside = f"on a beam {length:.4g} m long"
    if isinstance(structure.beam, schema.Curved):
        beside = f"on an inner radius of {probe.high(structure.beam.inner_radius):.4g} m"
    for field, value in structure.values():
        key = field.rpartition(".")[2].partition("[")[0]
        if field.startswith("cases.") or key not in _LENGTHS:
            continue
        if not _is_odd(key, size := probe.high(value), length, depth):
            continue
        if key in ("spans", "inner_radius"):
            yield Oddity(field, value, size, f"for layers {depth:.4g} m deep in all")
        else:
            yield Oddity(field, value, size, beside)
    for i, layer in enumerate(structure.layers, 1):
        yield from _of_section(layer, f"layers[{i}]", probe, length, depth)


_LENGTHS = "spans inner_radius depth width gap spacing eccentricity settlement".split()


def _is_odd(key: str, size: float, length: float, depth: float) -> bool:
    """All in metres. The absolute bounds lie past the largest bridges."""
    if key in ("spans", "inner_radius"):
        return size > 100 and size > 2000 * depth
    if key == "depth":
        return size > length or size > 30 or (size > 8 and size > length / 5)
    if key == "width":
        # A strip of unit width is sound on any span.
        return size > 80 or (size > 3 and size > length * (1 if size > 100 * depth else 4))
    if key == "gap":
        return size > length or size > 30 or (size > 30 * depth and size > length / 10)
    if key == "spacing":
        return size > 2 * length or size > 30
    return size > length / (10 if key == "settlement" else 1)


def _of_section(
    layer: schema.LayerTable, field: str, probe: SomeRows, length: float, total: float
) -> Iterator[Oddity]:
    depth = probe.size(sum_of(layer.depths))
    if _is_odd("depth", most(depth), length, total):
        return  # That is the cause, and is told already.
    cause = f"which cannot belong to a layer {most(depth):.4g} m deep"
    if layer.area and layer.inertia:
        area, inertia = probe.size(layer.area), probe.size(layer.inertia)
        # At most 1, with all the area in the two faces. Next to nothing is meant as nothing.
        spread = 4 * inertia / (area * depth**2)
        if _is_odd("width", most(area) / most(depth), length, total):
            yield Oddity(f"{field}.area", layer.area, most(area), cause)
        elif least(spread) > 2 or most(spread) > 50:
            yield Oddity(f"{field}.inertia", layer.inertia, most(inertia), f"{cause} of this area")
        elif 1e-7 < most(spread) < 2e-4:
            yield Oddity(f"{field}.inertia", layer.inertia, least(inertia), f"{cause} of this area")
    for place, value in walk(layer.zones, f"{field}.zones"):
        # A rectangle's inertia is its width * depth^3 / 12.
        per_width = {"area": most(depth), "inertia": most(depth) ** 3 / 12}
        share = per_width.get(place.rpartition(".")[2])
        if share and _is_odd("width", probe.high(value) / share / 3, length, total):
            yield Oddity(place, value, probe.high(value), cause)
