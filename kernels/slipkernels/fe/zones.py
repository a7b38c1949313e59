"""Layers whose stiffness changes along the beam."""

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from typing import NamedTuple, cast

import jax
import jax.numpy as jnp

from slipkernels import load_totals, section
from slipkernels.beam import Beam, Layer
from slipkernels.loads import Axial
from slipkernels.numerics.scalars import Scalar, is_zero, pick


class Stiffness(NamedTuple):
    E: Scalar
    area: Scalar
    inertia: Scalar
    intact: Scalar | None


def stiffnesses(layer: Layer) -> list[Stiffness]:
    """The layer's own, and then each zone's."""
    none = [None] * (len(layer.zones) + 1)
    return list(map(Stiffness, *(layer.along(key) or none for key in Stiffness._fields)))


def even(beam: Beam, local: Sequence[Stiffness | None]) -> Beam:
    """The beam whose layers have these stiffnesses throughout. Its masses mean nothing."""
    layers = (
        layer if own is None else replace(layer, **own._asdict(), zones=())
        for layer, own in zip(beam.layers, local, strict=True)
    )
    return replace(beam, layers=tuple(layers))


def weakest(beam: Beam) -> Beam:
    """An even beam whose boundary layers are as thin as any of this one's."""

    def least(layer: Layer) -> Stiffness:
        return cast(Stiffness, jax.tree.map(lambda *x: reduce(jnp.minimum, x), *stiffnesses(layer)))

    return even(beam, [least(layer) if layer.zones else None for layer in beam.layers])


def _shares(beam: Beam, part: float) -> list[Scalar]:
    def local(layer: Layer) -> Stiffness:
        found, *others = stiffnesses(layer)
        for zone, own in zip(layer.zones, others, strict=True):
            begun = load_totals.distance(zone.start, beam.length) <= part * beam.length
            found = pick(begun, own, found)
        return found

    return section.axial_shares(even(beam, list(map(local, beam.layers))))


def shared_out(beam: Beam) -> tuple[Beam, list[Scalar]]:
    """A shared axial load is shared by the EA at each end, which the zones between do not change.

    This gives the beam with the left end's shares at both ends, and the forward force on each
    layer that mends the right end.
    """
    moving = any(layer.bars and layer.zones for layer in beam.layers)
    if moving and (beam.held or beam.traits.pushed):
        raise ValueError("A layer with bars and zones takes neither an axial load nor held ends.")
    shared = load_totals.shared_compression(beam)
    if not beam.is_zoned or is_zero(shared):
        return beam, []
    left, right = _shares(beam, 1e-9), _shares(beam, 1 - 1e-9)
    loads = [x for x in beam.loads if not (isinstance(x, Axial) and x.layer is None)]
    loads += [Axial(shared * share, i, beam.layers[i].shift) for i, share in enumerate(left)]
    mending = [shared * (a - b) for a, b in zip(left, right, strict=True)]
    return replace(beam, loads=tuple(loads)), mending
