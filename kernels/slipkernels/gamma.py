"""The gamma method of EN 1995-1-1 Annex B, for two or three layers."""

import jax.numpy as jnp

from slipkernels import section
from slipkernels.beam import Beam
from slipkernels.numerics.scalars import Scalar, dot, times, total


def factor(EA: Scalar, k: Scalar, length: Scalar) -> Scalar:
    """gamma = 1 / (1 + pi^2 EA / (k L^2)), in a form that allows k = 0."""
    return k / (k + EA * (jnp.pi / length) ** 2)


def effective_length(beam: Beam) -> Scalar:
    """The span; twice a cantilever; 0.8 of the longest span of a continuous beam (B.1.2)."""
    if len(beam.spans) > 1:
        return 0.8 * jnp.max(jnp.array(beam.spans))
    return beam.length * (2 if "free" in beam.support_kinds else 1)


def factors(beam: Beam) -> list[Scalar]:
    """For each joint, that of the outer layer which it holds."""
    if len(beam.layers) > 3:
        raise ValueError("The gamma method is for up to three layers.")
    return [
        1.0 if joint.rigid else factor(beam.layers[i].EA, joint.k, effective_length(beam))
        for i, joint in zip((0, 2), beam.joints, strict=False)
    ]


def EI_gamma(beam: Beam) -> Scalar:
    """The effective bending stiffness. The second layer is the code's member 2, with gamma = 1."""
    EA = [layer.EA for layer in beam.layers]
    for i, own in zip((0, 2), factors(beam), strict=False):
        EA[i] = times(EA[i], own)
    offsets = section.offsets(beam)
    centre = dot(EA, offsets) / total(EA)
    return section.EI_none(beam) + dot(EA, ((offset - centre) ** 2 for offset in offsets))
