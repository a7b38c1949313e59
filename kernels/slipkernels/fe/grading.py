"""How many elements a beam gets, and how they are graded toward its boundary layers.

Their number is fixed while tracing; where they lie follows the row.
"""

from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np

from slipkernels import load_totals, section
from slipkernels.beam import Beam
from slipkernels.fe.basis import basis_of
from slipkernels.fe.energy import Energy
from slipkernels.loads import Sine
from slipkernels.numerics.scalars import Scalar, is_zero, total

# Distances of nodes from the end of a stretch, in thicknesses of its only boundary layer.
ONE_LAYER = (2.0, 5.5, 12.0)
MANY_LAYERS = 10
RIPPLES = 20  # Near wrinkling, a boundary layer is a train of waves that dies away slowly.
THINNEST = 1e-7  # boundary layer that is followed, as a part of the length


@dataclass(frozen=True)
class Options:
    """`elements` between two nodes overrides the automatic number.

    `written_out` is accepted for programs that give it. The compiler makes that choice itself.
    """

    elements: int | None = None
    degree: int = 6
    written_out: bool = False


def yields(beam: Beam) -> bool:
    """Whether a smeared joint is nonlinear."""
    return any(joint.law and not joint.connectors for joint in beam.joints)


def counts(beam: Beam, options: Options, waves: int = 0) -> tuple[int, int]:
    """Elements in each graded end of a stretch, and between them. `waves`: of the highest mode."""
    joints, axial = beam.joints, not is_zero(load_totals.compression(beam))
    plain = beam.theory != "timoshenko" and not (axial or beam.held or beam.is_zoned)
    plain &= all(joint.normal_stiffness is None and not joint.zones for joint in joints)
    plain &= beam.foundation is None
    smeared = sum(not (joint.rigid or (joint.connectors and is_zero(joint.k))) for joint in joints)
    side = len(ONE_LAYER) * smeared if plain and smeared <= 1 else MANY_LAYERS
    if (axial or beam.held) and any(joint.normal_stiffness is not None for joint in joints):
        side = RIPPLES
    if beam.foundation is not None:
        side = RIPPLES  # Its waves need short elements too, far from a stiff joint's thin layer.
    middle = 1 + (not plain or any(isinstance(load, Sine) for load in beam.loads))
    if yields(beam):
        # The flow turns sharply where the slip changes sign, and under other laws where they kink.
        smooth = all(joint.law.smooth for joint in joints if joint.law)
        middle = 4 if smooth and _stretches(beam) > 1 else 8
    if options.elements:
        side = min(side, options.elements // 3)
        return side, options.elements - 2 * side
    return side, max(middle, waves + 1)


def _stretches(beam: Beam) -> int:
    nodes = len(beam.spans) + len(beam.hinges) + len(load_totals.breaks(beam))
    nodes += sum(len(layer.zones) for layer in beam.layers)
    return nodes + sum(len(joint.zones) + len(joint.connectors) for joint in beam.joints)


def size(beam: Beam, options: Options, mode: int) -> tuple[int, int]:
    """About how many elements a beam has, and the unknowns of each."""
    side, middle = counts(beam, options, mode + 1 if mode else 0)
    return _stretches(beam) * (2 * side + middle), basis_of(beam, options.degree).size


def sharpest_decay(energy: Energy) -> Scalar:
    """A bound on r, where the thinnest boundary layer goes as exp(-r x)."""
    beam = energy.beam
    layers, deep = beam.layers, beam.theory == "timoshenko"
    squares = [(100 if beam.held else 0.1) ** 2 / beam.length**2]
    for j, (joint, soft) in enumerate(zip(beam.joints, energy.joint_flexibilities(), strict=True)):
        if not joint.rigid:
            squares.append(soft * jnp.max(jnp.array([joint.k, *(zone.k for zone in joint.zones)])))
        if (normal := joint.normal_stiffness) is not None:
            squares.append(jnp.sqrt(normal * (1 / layers[j].EI + 1 / layers[j + 1].EI)))
            squares += [normal / layer.GA for layer in layers[j : j + 2] if deep]
    squares += [layer.GA / layer.EI for layer in layers if deep]
    if beam.foundation is not None:
        bending = layers[-1].EI if any(energy.separation) else section.EI_none(beam)
        squares.append(jnp.sqrt(jax.lax.stop_gradient(beam.foundation / bending)))
        squares += [beam.foundation / layer.GA for layer in layers[-1:] if deep]
    if not is_zero(push := load_totals.compression(beam)):
        squares.append(jnp.abs(push) / section.EI_none(beam))
    return jnp.minimum(jnp.sqrt(total(squares)), 1 / (THINNEST * beam.length))


def graded(lengths: jax.Array, decay: Scalar, side: int, middle: int) -> jax.Array:
    """[stretch, element]: where each element starts within its stretch."""
    even = lengths[:, None] * np.arange(1, side + 1) / (2 * side + middle)
    if side <= len(ONE_LAYER):
        near = jnp.minimum(np.array(ONE_LAYER[:side]) / decay, even)
    else:
        reach = jnp.maximum(even[:, -1:] * decay / 2, 2.0 ** (min(side, MANY_LAYERS) - 1))
        ratio = reach ** (1 / (side - 1))
        near = jnp.minimum(2 / decay * ratio ** np.arange(side), even)
    near = jnp.hstack([0 * lengths[:, None], near])
    between = near[:, -1:] + (lengths[:, None] - 2 * near[:, -1:]) * np.arange(1, middle) / middle
    return jnp.hstack([near, between, lengths[:, None] - near[:, :0:-1]])
