"""A beam's loads, gathered into what every theory needs of them."""

from dataclasses import replace
from typing import assert_never

import jax.numpy as jnp

from slipkernels import section
from slipkernels.beam import Beam
from slipkernels.loads import (
    Along,
    Axial,
    Couple,
    Load,
    Point,
    Position,
    SelfWeight,
    Sine,
    Strain,
    Transverse,
    Uniform,
)
from slipkernels.numerics.scalars import Scalar, times, total

GRAVITY = 9.80665
# Of the beam's length. Here the slope's rounding and leaving it out both cost about 1e-6.
SHORTEST_RISE = 1e-5


def weights(beam: Beam, factor: Scalar = 1.0) -> list[Uniform]:
    """Self weight, as a load on each layer."""
    masses = enumerate(section.masses(beam))
    return [Uniform(factor * GRAVITY * mass, layer=i) for i, mass in masses]


def transverse(beam: Beam) -> list[Transverse]:
    """The transverse loads, with self weight as a uniform load on each layer."""
    found: list[Transverse] = []
    for load in beam.loads:
        match load:
            case SelfWeight():
                found += weights(beam)
            case Uniform() | Point() | Sine() | Couple():
                found.append(load)
            case Axial() | Strain():
                pass  # These are gathered further down.
            case _:
                assert_never(load)
    return found


def as_mass(load: Load) -> Uniform | Point | None:
    """The mass that a load adds to the beam's own, as a load in kg."""
    match load:
        case Uniform() if load.mass is not None:
            last = None if load.value_to is None else load.value_to * load.mass / GRAVITY
            return replace(load, value=load.value * load.mass / GRAVITY, value_to=last)
        case Point() if load.mass is not None:
            return replace(load, value=load.value * load.mass / GRAVITY)
        case Uniform() | Point() | Sine() | Couple() | SelfWeight() | Axial() | Strain():
            return None
        case _:
            assert_never(load)


def carried(beam: Beam) -> list[Uniform | Point]:
    return [mass for mass in map(as_mass, beam.loads) if mass is not None]


def even_mass(beam: Beam) -> Scalar:
    """All that vibrates, per length."""
    loads = carried(beam)
    if not all(isinstance(load, Uniform) and load.is_even for load in loads):
        raise ValueError("The frequencies of an uneven mass need slipkernels.fe.")
    return total([section.mass(beam), *(load.value for load in loads)])


def rising(load: Uniform, length: Scalar) -> tuple[Scalar, Scalar]:
    """A load's value at its start, and its slope. One too short to have a slope has its mean."""
    if load.value_to is None:
        return load.value, 0.0
    rise = load.value_to - load.value
    if load.start is None and load.end is None:
        return load.value, rise / length
    start = 0.0 if load.start is None else distance(load.start, length)
    width = (length if load.end is None else distance(load.end, length)) - start
    wide = width > SHORTEST_RISE * length
    slope = jnp.where(wide, rise / jnp.where(wide, width, 1.0), 0.0)
    return load.value + jnp.where(wide, 0.0, rise / 2), slope


def breaks(beam: Beam) -> list[Scalar]:
    """Where a load starts, ends or acts: the fields are smooth between these positions."""
    return [distance(x, beam.length) for load in beam.loads for x in load.places]


def distance(x: Position, length: Scalar) -> Scalar:
    """A position as the distance from the left end."""
    return x.part * length if isinstance(x, Along) else x


def _axial(beam: Beam, layer: int | None) -> list[Axial]:
    return [load for load in beam.loads if isinstance(load, Axial) and load.layer == layer]


def compression(beam: Beam) -> Scalar:
    """The whole axial load."""
    return total(load.value for load in beam.loads if isinstance(load, Axial))


def shared_compression(beam: Beam) -> Scalar:
    """The part of the axial load that strains every layer alike."""
    return total(load.value for load in _axial(beam, None))


def layer_compressions(beam: Beam) -> list[Scalar]:
    """The axial load that is put on each layer alone."""
    return [total(load.value for load in _axial(beam, i)) for i in range(len(beam.layers))]


def end_forces(beam: Beam) -> list[Scalar]:
    """The axial force in each layer at the ends; tension is positive."""
    shared = shared_compression(beam)
    return [
        -total([own, times(shared, share)])
        for own, share in zip(layer_compressions(beam), section.axial_shares(beam), strict=True)
    ]


def end_moments(beam: Beam) -> list[Scalar]:
    """The sagging moment that eccentric axial loads put on each layer's ends."""
    return [
        -total(times(x.value, total([x.eccentricity, -layer.shift])) for x in _axial(beam, i))
        for i, layer in enumerate(beam.layers)
    ]
