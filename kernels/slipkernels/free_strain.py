"""Free strain, and the stress and strain that it leaves in a layer and its bars."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from slipkernels import section
from slipkernels.beam import Beam, Layer
from slipkernels.loads import Strain
from slipkernels.numerics.scalars import Scalar, dot, is_zero, times, total


class Slant(NamedTuple):
    """A strain that is linear through a layer: at its top face, and its growth per depth."""

    top: Scalar
    growth: Scalar

    def at(self, depth: Scalar) -> Scalar:
        return self.top if is_zero(self.growth) else total([self.top, self.growth * depth])


class FreeStrain(NamedTuple):
    """That of one layer's own material, and that of its bars."""

    own: Slant
    bars: Slant


def of_layers(beam: Beam) -> list[FreeStrain]:
    """Each load counts as if it were all along the beam; `where_on` makes that true."""

    def slant(loads: list[Strain], depth: Scalar) -> Slant:
        rises = (x.value_bottom - x.value for x in loads if x.value_bottom is not None)
        return Slant(total(x.value for x in loads), total(x / depth for x in rises))

    found = []
    for i, layer in enumerate(beam.layers):
        loads = [x for x in beam.loads if isinstance(x, Strain) and x.layer == i]
        in_bars = [x for x in loads if x.bars]
        found.append(FreeStrain(slant(loads, layer.depth), slant(in_bars, layer.depth)))
    return found


def where_on(beam: Beam, on: Sequence[Scalar]) -> Beam:
    """The beam as it is at one place, where each of its `local_strains` is on (1) or off (0)."""
    if not on:
        return beam
    kept = [x for x in beam.loads if not (isinstance(x, Strain) and x.places)]
    for load, share in zip(beam.local_strains, on, strict=True):
        bottom = None if load.value_bottom is None else load.value_bottom * share
        value = load.value * share
        kept.append(replace(load, value=value, value_bottom=bottom, start=None, end=None))
    return replace(beam, loads=tuple(kept))


def unloaded(beam: Beam) -> tuple[list[Scalar], list[Scalar]]:
    """For each layer on its own: the strain at its `centre`, and its EI times its curvature."""
    strains, moments = zip(*map(_unloaded, beam.layers, of_layers(beam)), strict=True)
    return list(strains), list(moments)


def _unloaded(layer: Layer, free: FreeStrain) -> tuple[Scalar, Scalar]:
    own = free.own.at(layer.centroid)
    bent = 0.0 if is_zero(free.own.growth) else free.own.growth * layer.own_EI
    if not layer.bars:
        return own, bent
    stiffnesses, depths = zip(*layer.parts, strict=True)
    strains = [own, *(free.bars.at(bar.depth) for bar in layer.bars)]
    forces, centre = list(map(times, stiffnesses, strains)), layer.centre
    moment = total([bent, dot(forces, (depth - centre for depth in depths))])
    return times(total(forces), 1 / layer.EA), moment


class Strained(NamedTuple):
    """A layer under its own force and moment. A `place` is "top", "bottom" or a bar's index."""

    layer: Layer
    free: FreeStrain
    force: Scalar
    moment: Scalar

    def _depth(self, place: str | int) -> Scalar:
        if isinstance(place, int):
            return self.layer.bars[place].depth
        return {"top": 0.0, "bottom": self.layer.depth}[place]

    def _at(self, depth: Scalar) -> Scalar:
        layer, (strain, bent) = self.layer, _unloaded(self.layer, self.free)
        bending = total([self.moment, bent]) * ((depth - layer.centre) / layer.EI)
        return total([self.force * (1 / layer.EA), bending, strain])

    def strain(self, place: str | int) -> Scalar:
        """With the free strain, as a gauge reads it. Across cracks it is the mean."""
        if self.layer.bars or isinstance(place, int):
            return self._at(self._depth(place))
        elastic = section.elastic_strain(self.layer, self.force, self.moment, place)
        return total([elastic, self.free.own.at(self._depth(place))])

    def stress(self, place: str | int) -> Scalar:
        layer, depth = self.layer, self._depth(place)
        if isinstance(place, int):
            return total([self._at(depth), -self.free.bars.at(depth)]) * layer.bars[place].E
        if not layer.bars:
            return section.stress(layer, self.force, self.moment, place)
        mean, here = (total([self._at(x), -self.free.own.at(x)]) for x in (layer.centroid, depth))
        found = total([mean * layer.E, total([here, -mean]) * layer.bending_modulus])
        return found if layer.intact is None else found * layer.intact
