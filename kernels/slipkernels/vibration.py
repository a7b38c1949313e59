"""A simple span's modes under its axial load, with frequencies in Hz. No axial inertia counts."""

from dataclasses import replace
from functools import reduce

import jax
import jax.numpy as jnp

from slipkernels import load_totals, section, simple_span
from slipkernels.beam import Beam
from slipkernels.exact import sines
from slipkernels.exact.system import System
from slipkernels.numerics import linalg, pencil
from slipkernels.numerics.scalars import Scalar, dot, is_zero, times, total
from slipkernels.solution import ModeShape, Status, guarded


def frequency(beam: Beam, mode: int = 1, branch: int | None = None) -> Scalar:
    """The `mode`-th lowest frequency, or NaN if the beam has buckled.

    Timoshenko layers with rotary inertia have one more branch than there are layers. With
    `branch`, counted from 1 at the lowest, `mode` is the number of half waves.
    """
    ties, inertias = simple_span.system(beam), section.rotary_inertias(beam)
    # Each of these is 1 / omega^2, which stays finite for a layer with no mass.
    if beam.theory != "timoshenko" or all(map(is_zero, inertias)):
        if branch not in (None, 1):
            raise ValueError("Higher branches need Timoshenko layers with rotary inertia.")
        mu = (mode * jnp.pi / beam.length) ** 2
        inertia = total([load_totals.even_mass(beam), times(total(inertias), mu)])
        slowness = inertia / (mu * (ties.critical_load(mode) - ties.compression))
    elif branch is not None:
        slowness = _ranked(_branches(ties, mode), branch)
    else:
        # With no half wave at all, each layer can still shear to and fro.
        found = [inertia / layer.GA for inertia, layer in zip(inertias, beam.layers, strict=True)]
        if mode == 1:
            found += list(_branches(ties, 1))
        else:
            waves = jax.vmap(lambda j: jnp.array(_branches(ties, j)))(jnp.arange(1.0, mode + 1))
            found = jnp.append(waves.ravel(), jnp.array(found))  # type: ignore[assignment]
        slowness = _ranked(found, mode)
    stable = ties.compression < ties.critical_load()
    return jnp.where(stable, 1 / (2 * jnp.pi * jnp.sqrt(jnp.where(stable, slowness, 1.0))), jnp.nan)


def mode_shape(beam: Beam, mode: int = 1) -> ModeShape:
    """That of `frequency(beam, mode)`, which is a sine of so many half waves."""
    if not all(map(is_zero, section.rotary_inertias(beam))):
        raise ValueError("Mode shapes with rotary inertia need slipkernels.fe.")
    found, ties = frequency(beam, mode), simple_span.system(replace(beam, loads=()))
    status = jnp.where(jnp.isfinite(found), Status.OK, Status.INVALID)
    return ModeShape(
        sines.solution(ties, mode, load_totals.compression(beam), status),
        guarded(load_totals.even_mass(beam) * beam.length / 2, status),
        found,
    )


def _ranked(values: list[Scalar] | jax.Array, place: int) -> Scalar:
    if place == 1 and isinstance(values, list):
        return reduce(lambda a, b: jnp.where(b > a, b, a), values)
    return jnp.sort(jnp.asarray(values))[-place]


def _branches(ties: System, half_waves: Scalar) -> list[Scalar] | jax.Array:
    """1 / omega^2 of each branch.

    The unknowns are the differences of rotation, the mean rotation and the mean shear strain, so
    that a very large G stays on the diagonal. The slope of the deflection is the last two's sum.
    """
    beam, theory, n = ties.beam, ties.kinematics, len(ties.beam.layers)
    mu = (half_waves * jnp.pi / beam.length) ** 2
    bending = list(map(list, linalg.inverse(ties.mode_flexibility(mu, keep=n))))
    springs = [*theory.springs[n - 1 :], 0.0, 1 / theory.shear_flexibility]
    slope = [0.0] * (n - 1) + [1.0, 1.0]
    motions = [[*row[n - 1 :], 0.0] for row in theory.rotation] + [slope]
    inertias = [*section.rotary_inertias(beam), load_totals.even_mass(beam) / mu]

    def stiffness(i: int, j: int) -> Scalar:
        bent = times(mu, bending[i][j]) if max(i, j) < n else 0.0
        pushed = times(ties.compression, slope[i] * slope[j])
        return total([bent, springs[i] if i == j else 0.0, -pushed])

    def mass(i: int, j: int) -> Scalar:
        return dot(inertias, (times(motion[i], motion[j]) for motion in motions))

    matrices = (linalg.symmetric(n + 1, entry) for entry in (stiffness, mass))
    return pencil.eigenpairs(*map(linalg.sized, matrices))[0]
