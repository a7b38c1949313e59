"""Ecsedi and Lengyel's curved two-layer cantilever under a radial end load.

Each layer's hoop strain is W / r plus a constant, where W = U'' + U for the outward displacement
U. The outer layer's moment about the centre of the circle is T, the inner one's is -T, and p is
the difference of their rotations. With N the whole hoop force, at radius c of the joint:

    W = (N + d T) / J,    p' = a T + d W,    T' = k c^3 p

The paper's constants are differences of nearly equal radii. a, d and J are not, so a very large
radius keeps its accuracy. Positions are angles from the fixed end.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from math import factorial
from typing import NamedTuple

import jax.numpy as jnp
from jax.tree_util import register_dataclass

from slipkernels import load_totals, section
from slipkernels.beam import Joint, Layer
from slipkernels.loads import Along, Position, static
from slipkernels.numerics.line import Line, Piece, jets_of
from slipkernels.numerics.scalars import Scalar, Vector, hair, pick
from slipkernels.numerics.special import atanh_excess, hyperbolic_ratios, hyperbolic_tails
from slipkernels.solution import Peak, Solution, State, Status

SHORT = 0.25  # Below this (1 + Omega^2) angle^2, the closed form cancels and a series serves.
TERMS = 16


@register_dataclass
@dataclass(frozen=True)
class CurvedBeam:
    """Two rectangular layers, outer first. `load` points to the centre; `plate` closes the end."""

    inner_radius: Scalar
    angle: Scalar
    layers: tuple[Layer, Layer]
    joint: Joint
    load: Scalar
    plate: bool = static(False)

    @property
    def joint_radius(self) -> Scalar:
        return self.inner_radius + self.layers[1].depth

    @property
    def radii(self) -> tuple[Scalar, Scalar]:
        """Of the layers' centroids."""
        c = self.joint_radius
        return c + self.layers[0].depth / 2, c - self.layers[1].depth / 2


class Stresses(NamedTuple):
    hoop: Scalar
    shear: Scalar
    radial: Scalar


def solve(beam: CurvedBeam) -> Solution:
    """Deflection is toward the centre, and a sagging moment stretches the inner face."""
    (outer, inner), radii, c = beam.layers, beam.radii, beam.joint_radius
    F, alpha, spring = beam.load, beam.angle, beam.joint.k * c**3
    own = [x.EA * atanh_excess(x.depth / (2 * r)) for x, r in zip(beam.layers, radii, strict=True)]
    J = own[0] / radii[0] + own[1] / radii[1]
    a = 1 / (outer.EA * radii[0]) + 1 / (inner.EA * radii[1])
    d = (outer.depth + inner.depth) / (2 * radii[0] * radii[1])
    f = a + d * d / J
    twist = _twist(spring * f, alpha, beam.plate)
    centre = (outer.EA * radii[0] + inner.EA * radii[1]) / (outer.EA + inner.EA)

    def resultants(N: Scalar, T: Scalar) -> tuple[Scalar, list[Scalar]]:
        W = (N + d * T) / J
        return W, [(own[0] * W + T) / radii[0], (own[1] * W - T) / radii[1]]

    def at(angle: Position) -> State:
        phi = load_totals.distance(angle, alpha)
        p, slope, of_slope = (F * d / J * value for value in twist(phi))
        N, V = F * jnp.sin(phi - alpha), F * jnp.cos(phi - alpha)
        W, forces = resultants(N, (slope - N * d / J) / f)
        U = (a * F * _of_sine(phi, alpha) + d * of_slope) / (J * f)
        sum_N = -2 * F * jnp.sin(alpha - phi / 2) * jnp.sin(phi / 2)
        sum_T, sum_W = (p - sum_N * d / J) / f, (a * sum_N + d * p) / (J * f)
        turns = [sum_T / outer.EA - sum_W, -sum_T / inner.EA - sum_W]
        return State(
            deflection=[-U, -U],
            rotation=[turn / r for turn, r in zip(turns, radii, strict=True)],
            axial_force=forces,
            layer_moment=[own[0] * W, own[1] * W],
            slip=[-c * p],
            shear_flow=[-beam.joint.k * c * p],
            separation=[0.0],
            moment=centre * N,
            shear=V,
            extra=((W, forces), resultants(V, spring * p), resultants(-N, spring * slope)),
        )

    def piece(start: Scalar, end: Scalar) -> Piece[State]:
        sharpness = jnp.sqrt(spring * f) * alpha * (end - start)
        return Piece(jets_of(lambda t: at(Along(start + t * (end - start)))), sharpness)

    # A full ring has more humps than the samples of one piece would tell apart.
    return Solution(
        at, Peak(lambda: Line([1 / 3, 2 / 3], hair(1.0), piece), Status.OK), [], Status.OK
    )


def _of_sine(phi: Scalar, alpha: Scalar) -> Scalar:
    """U for W = sin(phi - alpha), with U = U' = 0 at the fixed end."""
    S = hyperbolic_tails(-1.0, phi, 3, 9)
    cubic = jnp.where(phi < 1, phi * S[2] - S[3], jnp.sin(phi) - phi * jnp.cos(phi))
    return (jnp.cos(alpha) * cubic - jnp.sin(alpha) * phi * jnp.sin(phi)) / 2


def _twist(square: Scalar, alpha: Scalar, plate: bool) -> Callable[[Scalar], Vector]:
    """p, p' and the U that W = p' causes, for p'' - square p = cos(phi - alpha) and p(0) = 0.

    At the loaded end p = 0 under a plate, and otherwise p' = 0.
    """
    z, cos, sin = square * alpha * alpha, jnp.cos(alpha), jnp.sin(alpha)
    short = z + alpha * alpha < SHORT

    def closed(phi: Scalar) -> tuple[Scalar, Scalar]:
        value, slope = hyperbolic_ratios(z, 1 - phi / alpha, odd=plate)
        value, slope = cos * value, -cos * slope
        if plate:
            end = hyperbolic_ratios(z, phi / alpha, odd=True)
            value, slope = value + end[0], slope + end[1]
        value, slope = value - jnp.cos(phi - alpha), slope / alpha + jnp.sin(phi - alpha)
        return value / (1 + square), slope / (1 + square)

    # Taylor coefficients in phi / alpha, of a solution with no slope at 0 and of one with no load.
    small = jnp.where(short, z, 0.0)
    forced: list[Scalar] = [0.0, 0.0]
    free: list[Scalar] = [0.0, 1.0]
    for n in range(TERMS - 2):
        load = (sin if n % 2 else cos) * (-1) ** (n // 2) * alpha ** (n + 2) / factorial(n)
        forced.append((small * forced[n] + load) / ((n + 1) * (n + 2)))
        free.append(small * free[n] / ((n + 1) * (n + 2)))
    held = [sum(x * (1 if plate else n) for n, x in enumerate(terms)) for terms in (forced, free)]
    values = [x - y * held[0] / held[1] for x, y in zip(forced, free, strict=True)]
    slopes = [n * x / alpha for n, x in enumerate(values)][1:]
    moves: list[Scalar] = [0.0, 0.0]
    for n in range(TERMS - 2):
        moves.append((slopes[n] - moves[n]) * alpha * alpha / ((n + 1) * (n + 2)))
    first_slope = closed(0.0 * alpha)[1]

    def at(phi: Scalar) -> Vector:
        value, slope = closed(phi)
        move = slope - first_slope * jnp.cos(phi) - cos * jnp.sin(phi) + _of_sine(phi, alpha)
        series = [
            reduce(lambda sum, term: sum * (phi / alpha) + term, reversed(terms))
            for terms in (values, slopes, moves)
        ]
        found: Vector = pick(short, series, [value, slope, move / (1 + square)])
        return found

    return at


def stresses(beam: CurvedBeam, state: State, radius: Scalar) -> Stresses:
    """At any radius; the joint's own radius counts as the outer layer's.

    Shear and radial stress follow from the equilibrium of the slice between the radius and the
    layer's free face.
    """
    outer = radius >= beam.joint_radius - hair(radius)
    found: Stresses = pick(outer, *(layer_stresses(beam, state, radius, i) for i in (0, 1)))
    return found


def layer_stresses(beam: CurvedBeam, state: State, radius: Scalar, i: int) -> Stresses:
    layer, middle = beam.layers[i], beam.radii[i]
    width, face = layer.area / layer.depth, middle + (0.5 - i) * layer.depth
    mean = atanh_excess(layer.depth / (2 * middle)) / middle

    def hoop(W: Scalar, forces: Vector, r: Scalar, excess: Scalar = 0.0) -> Scalar:
        return forces[i] / layer.area + layer.E * W * ((middle - r) / (r * middle) + excess - mean)

    thickness, centre = radius - face, (radius + face) / 2
    excess = atanh_excess(thickness / (2 * centre))
    # The slice's force and its moment about `radius`, then their first and second rates.
    n = [width * thickness * hoop(W, N, centre, excess / centre) for W, N in state.extra]
    b = [
        -thickness * (width * layer.E * excess * W + force / 2)
        for (W, _), force in zip(state.extra, n, strict=True)
    ]
    return Stresses(
        hoop(state.extra[0][0], state.axial_force, radius),
        -(n[1] + b[1] / radius) / (radius * width),
        (n[0] - b[2] / radius) / (radius * width),
    )


def face_stress(beam: CurvedBeam, state: State, i: int, face: str) -> Scalar:
    """Hoop stress at a layer's outer ("top") or inner ("bottom") face."""
    radius = beam.radii[i] - section.below_centroid(beam.layers[i], face)
    return layer_stresses(beam, state, radius, i).hoop
