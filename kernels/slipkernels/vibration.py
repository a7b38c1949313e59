"""Natural frequencies of a simple span under its axial load, in Hz. Axial inertia is left out."""

import jax.numpy as jnp

from slipkernels import section, simple_span
from slipkernels.beam import Beam
from slipkernels.numerics import Scalar, times, total


def frequency(beam: Beam, mode: int = 1) -> Scalar:
    """The frequency with `mode` half waves. NaN if the beam has buckled."""
    ties = simple_span.system(beam)
    mu = (mode * jnp.pi / beam.length) ** 2
    inertia = total([section.mass(beam), times(total(section.rotary_inertias(beam)), mu)])
    square = mu * (ties.critical_load(mode) - ties.compression) / inertia
    stable = ties.compression < ties.critical_load()
    return jnp.where(stable, jnp.sqrt(jnp.where(stable, square, 1.0)) / (2 * jnp.pi), jnp.nan)
