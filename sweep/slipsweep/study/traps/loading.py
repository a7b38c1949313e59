"""Loads that are absurd for the beam, and beams that are absurd for their loads."""

from collections.abc import Iterator

import numpy as np

from slipsweep.study.beam.loads import (
    AxialLoad,
    Load,
    MomentLoad,
    PointLoad,
    SineLoad,
    StrainLoad,
    UniformLoad,
)
from slipsweep.study.beam.structure import Structure, sum_of
from slipsweep.study.keys import schema
from slipsweep.study.keys.values import walk
from slipsweep.study.traps.probes import SomeRows, least, most
from slipsweep.study.traps.sizes import Oddity, length_of

GRAVITY = 9.81
LIGHT_TIMBER = 5e3  # N/m^3
LARGEST_STRAIN = 0.05
LARGEST_IN_KN = 500


def odd_loads(structure: Structure, probe: SomeRows) -> Iterator[Oddity]:
    length = least(length_of(structure, probe))
    weight = LIGHT_TIMBER * least(sum((_area(x, probe) for x in structure.layers), np.zeros(1)))
    for i, load in enumerate(structure.loads, 1):
        field = f"loads[{i}].value"
        for place, value in walk(load, f"loads[{i}]") if isinstance(load, StrainLoad) else ():
            if value.needs.role == "size" and (size := probe.high(value)) > LARGEST_STRAIN:
                yield Oddity(place, value, size, "a strain that no shrinkage or heat gives")
        if not isinstance(load, UniformLoad | SineLoad | PointLoad | MomentLoad | AxialLoad):
            continue
        # A unit load is common, and so are small ones where everything is in SI.
        size, spread = probe.high(load.value), isinstance(load, UniformLoad | SineLoad)
        if not (probe.study.units and length >= 1 and size != 1 and 0.05 < size < LARGEST_IN_KN):
            continue
        total = most(_line_load(load, probe)) * length if spread else size
        if total < 0.1 * weight * length and probe.is_plain(load.value):
            yield Oddity(field, load.value, size, "next to nothing beside the beam's own weight")


def odd_bars(structure: Structure, probe: SomeRows) -> Iterator[Oddity]:
    for i, layer in enumerate(structure.layers, 1):
        for j, bar in enumerate(layer.bars or [], 1):
            if most(probe.size(bar.area) / _area(layer, probe)) > 1:
                field, size = f"layers[{i}].bars[{j}].area", probe.high(bar.area)
                yield Oddity(field, bar.area, size, "which is more than the layer's own area")


def too_limp(structure: Structure, probe: SomeRows) -> Iterator[Oddity]:
    """The beam would sag by more than its span, even with its layers glued."""
    if not isinstance(structure.beam, schema.Straight) or structure.foundation:
        return
    span = _greatest([probe.size(x) for x in structure.beam.spans])
    modulus = _greatest([probe.size(layer.E) for layer in structure.layers])
    lines = [sum((_area(x, probe) * probe.size(x.density) for x in structure.layers), np.zeros(1))]
    lines[0] = lines[0] * GRAVITY
    lines += [_as_line_load(load, span, probe) for load in structure.loads]
    # As if both ends were fixed, unless it is known that they are not.
    factor = 5 / 384 if structure.simple else 1 / 384
    sag = factor * _greatest(lines) * span**3 / _glued_stiffness(structure, probe)
    # With the least modulus, but all else at its most favourable.
    # One of exactly 1 is a unit value, whose results are to be scaled.
    if (share := least(sag * modulus) / least(modulus)) > 1 and most(modulus) != 1:
        i = int(np.argmax(np.nan_to_num([probe.low(layer.E) for layer in structure.layers])))
        cause = f"and with these sizes and loads the beam would sag over {share:.2g} times its span"
        yield Oddity(f"layers[{i + 1}].E", structure.layers[i].E, least(modulus), cause)


def _greatest(values: list[np.ndarray]) -> np.ndarray:
    return np.asarray(np.fmax.reduce(np.broadcast_arrays(*values)))


def _line_load(load: Load, probe: SomeRows) -> np.ndarray:
    width = getattr(load, "width", None)
    return probe.size(getattr(load, "value", None)) * (probe.size(width) if width else 1.0)


def _as_line_load(load: Load, span: np.ndarray, probe: SomeRows) -> np.ndarray:
    """Roughly, and on the low side. NaN for a load that may not bend the beam."""
    if isinstance(load, PointLoad):
        return probe.size(load.value) / span / 2
    if isinstance(load, UniformLoad) and (load.start or load.to):
        end = probe.signed(load.to) if load.to else span
        covered = np.clip((end - np.nan_to_num(probe.signed(load.start))) / span, 0, 1)
        return np.asarray(_line_load(load, probe) * covered**2)
    if isinstance(load, UniformLoad | SineLoad):
        return _line_load(load, probe)
    return np.array([np.nan])


def _area(layer: schema.LayerTable, probe: SomeRows) -> np.ndarray:
    if layer.area:
        return probe.size(layer.area)
    plates: list[schema.PlateTable | schema.LayerTable] = [*(layer.plates or [])] or [layer]
    return sum((probe.size(x.width) * probe.size(x.depth) for x in plates), np.zeros(1))


def _glued_stiffness(structure: Structure, probe: SomeRows) -> np.ndarray:
    """Each layer's centroid is taken at mid-depth, which is near enough."""
    EA = first = second = top = np.zeros(1)
    for layer, joint in zip(structure.layers, [*structure.interfaces, None], strict=True):
        depth, area = probe.size(sum_of(layer.depths)), _area(layer, probe)
        inertia = area * depth**2 / (4 if layer.plates else 12)
        inertia = probe.size(layer.inertia) if layer.inertia else inertia
        E, middle = probe.size(layer.E), top + depth / 2
        EA, first = EA + E * area, first + E * area * middle
        second = second + E * area * middle**2 + probe.size(layer.E_bending or layer.E) * inertia
        top = top + depth + np.nan_to_num(probe.size(joint.gap if joint else None))
    return np.asarray(second - first**2 / EA)
