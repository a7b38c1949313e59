"""Moduli, densities and joints whose numbers look like MPa, t/m^3 or kN/mm, but are read as SI."""

import math
from collections.abc import Iterator

import numpy as np

from slipsweep.study.beam.structure import Structure
from slipsweep.study.keys import schema
from slipsweep.study.keys.values import Value, walk
from slipsweep.study.traps.probes import SomeRows, least, most
from slipsweep.study.traps.sizes import Oddity, length_of

SOFTEST = 5e4  # Pa: under any foam or warm interlayer, and over concrete's number in MPa
LARGEST_IN_MPA = 4e5
STIFFEST = 2e12  # Pa: past diamond
FASTEST_SOUND = 12e3  # m/s: twice that of any light material
DENSEST = 23e3  # kg/m^3
# Plain values between these are everyday numbers in mm, kN and MPa, and next to nothing in SI.
# Anything less is meant as nothing.
_JOINTS = {"k": (1, 1e4), "G": (0.01, 1e3), "stiffness": (1, 1e3), "P0": (0.1, 100)}
_JOINTS["foundation"] = (0.01, 1e3)


def odd_materials(structure: Structure, probe: SomeRows) -> Iterator[Oddity]:
    stiffest = most(np.array([probe.low(layer.E) for layer in structure.layers]))
    for i, layer in enumerate(structure.layers, 1):
        is_core = 1 < i < len(structure.layers) and not probe.study.units
        yield from _of_moduli(layer, f"layers[{i}]", probe, stiffest, is_core)
        if layer.density:
            yield from _of_density(layer.density, layer.E, f"layers[{i}].density", probe)
    for i, joint in enumerate(structure.interfaces, 1):
        density = joint.density
        if density and (low := probe.low(density)) < 5 and probe.is_plain(density):
            yield Oddity(f"interfaces[{i}].density", density, low, "lighter than any foam")
    if least(length_of(structure, probe)) >= 0.5:
        yield from _of_joints(structure, probe)


def _of_moduli(
    layer: schema.LayerTable, field: str, probe: SomeRows, stiffest: float, is_core: bool
) -> Iterator[Oddity]:
    for place, value in walk(layer, field):
        if (key := place.rpartition(".")[2]) not in ("E", "E_bending", "G"):
            continue
        low, high = probe.low(value), probe.high(value)
        other = stiffest if value is layer.E else probe.low(layer.E)
        soft = low < SOFTEST and low < 1e-5 * other
        if not soft and low < LARGEST_IN_MPA and low < 1e-4 * other and not is_core:
            soft = probe.is_plain(value)
        if soft:
            yield Oddity(place, value, low, f"beside a modulus of {other / 1e6:.6g} MPa")
        # A round power of ten is meant as rigid.
        elif key != "G" and STIFFEST < high < 1e9 * LARGEST_IN_MPA and math.log10(high) % 1:
            yield Oddity(place, value, high, "stiffer than any material")


def _of_density(density: Value, E: Value, field: str, probe: SomeRows) -> Iterator[Oddity]:
    sizes = probe.size(density)
    # Foams are light, but soft in proportion.
    fast = np.sqrt(probe.size(E) / sizes) > FASTEST_SOUND
    if np.any((sizes < 1) | (fast & (sizes < 100))):
        yield Oddity(field, density, least(sizes), "too light for a material of this modulus")
    elif most(sizes) > DENSEST and (most(sizes) > 10 * DENSEST or probe.is_plain(density)):
        yield Oddity(field, density, most(sizes), "denser than any material")


def _of_joints(structure: Structure, probe: SomeRows) -> Iterator[Oddity]:
    """Judged by the greatest value, since a sweep may well start from no connection."""
    for field, value in [*walk(structure.interfaces, "interfaces"), *walk(structure.beam, "beam")]:
        if (key := field.rpartition(".")[2]) in _JOINTS:
            low, high = _JOINTS[key]
            if key == "stiffness" and probe.study.units:
                high *= 100  # N/mm, where other values have their units
            if low < (size := probe.high(value)) < high and probe.is_plain(value):
                yield Oddity(field, value, size, "which holds next to nothing on this beam")
