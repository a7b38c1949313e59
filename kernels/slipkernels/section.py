"""Properties of the layered cross-section, and stress and strain at a layer's face."""

from itertools import accumulate

import jax.numpy as jnp

from slipkernels.beam import Beam, Layer
from slipkernels.numerics.scalars import Scalar, dot, times, total


def reaches(beam: Beam) -> list[tuple[Scalar, Scalar]]:
    """For each joint, the distances from its middle to the centres above and below."""
    return [
        (
            total([upper.depth - upper.centre, joint.gap / 2]),
            total([lower.centre, joint.gap / 2]),
        )
        for upper, joint, lower in zip(beam.layers[:-1], beam.joints, beam.layers[1:], strict=True)
    ]


def arms(beam: Beam) -> list[Scalar]:
    """For each joint, the distance between the centroids of its two layers."""
    return [up + down for up, down in reaches(beam)]


def axial_shares(beam: Beam) -> list[Scalar]:
    """Each layer's part of the section's EA."""
    whole = total(layer.EA for layer in beam.layers)
    return [layer.EA / whole for layer in beam.layers]


def offsets(beam: Beam) -> list[Scalar]:
    """How far each layer's centroid lies below the EA-weighted centroid of the section."""
    depths = [0.0, *accumulate(arms(beam))]
    centre = dot(axial_shares(beam), depths)
    return [depth - centre for depth in depths]


def EI_none(beam: Beam) -> Scalar:
    """Bending stiffness with no connection."""
    return total(layer.EI for layer in beam.layers)


def EI_full(beam: Beam) -> Scalar:
    """Bending stiffness with rigid joints."""
    return EI_none(beam) + dot((layer.EA for layer in beam.layers), (d * d for d in offsets(beam)))


def masses(beam: Beam) -> list[Scalar]:
    """Each layer's mass per length, with half of each interlayer that it touches."""
    halves = [0.0, *(times(joint.mass, 0.5) for joint in beam.joints), 0.0]
    return [total([x.mass, *halves[i : i + 2]]) for i, x in enumerate(beam.layers)]


def mass(beam: Beam) -> Scalar:
    """Mass per length."""
    return total(masses(beam))


def contact_width(upper: Layer, lower: Layer) -> Scalar:
    """The narrower of the two faces that meet."""
    a, b = upper.shape[-1].width, lower.shape[0].width
    return jnp.where(a < b, a, b)


def rotary_inertias(beam: Beam) -> list[Scalar]:
    """Each layer's rotary inertia per length, about the axis that `rotary_inertia` names."""
    axis = beam.rotary_inertia or ("centroid" if beam.theory == "timoshenko" else "none")
    if axis == "none":
        return [0.0] * len(beam.layers)
    own = [layer.mass * layer.inertia / layer.area for layer in beam.layers]
    if axis == "centroid":
        return own
    if axis != "interface" or len(beam.joints) != 1:
        raise ValueError('rotary_inertia is "none", "centroid" or, for two layers, "interface".')
    (up, down), (upper, lower) = reaches(beam)[0], beam.layers
    to_masses = total([up, upper.shift]), total([down, -lower.shift])
    return [
        inertia + layer.mass * reach * reach
        for inertia, layer, reach in zip(own, beam.layers, to_masses, strict=True)
    ]


def below_centroid(layer: Layer, face: str) -> Scalar:
    return {"top": -layer.centroid, "bottom": layer.depth - layer.centroid}[face]


def about_centroid(layer: Layer, force: Scalar, moment: Scalar) -> Scalar:
    """A layer's moment about an axis that neither creep nor a crack moves."""
    return total([moment, force * layer.shift]) if layer.bars else moment


def stress(layer: Layer, force: Scalar, moment: Scalar, face: str) -> Scalar:
    """Stress at the "top" or "bottom" face of a layer with no bars, under its force and moment."""
    return force * (1 / layer.area) + moment * (below_centroid(layer, face) / layer.inertia)


def elastic_strain(layer: Layer, force: Scalar, moment: Scalar, face: str) -> Scalar:
    """The strain that goes with `stress`; a gauge reads this plus the free strain."""
    return force * (1 / layer.EA) + moment * (below_centroid(layer, face) / layer.EI)
