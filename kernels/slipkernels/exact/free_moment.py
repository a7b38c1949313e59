"""The free moment of a span: its first-order moment, shear and reactions if simply supported.

The span has length 1 here, and loads are scaled so that their moment is in N m.
"""

from collections.abc import Sequence
from typing import NamedTuple, assert_never

import jax.numpy as jnp

from slipkernels import load_totals
from slipkernels.beam import Beam
from slipkernels.loads import Along, Couple, Point, Position, Sine, Uniform
from slipkernels.numerics.scalars import Scalar, clamp, dot, is_zero, times, total


class SpanLoads(NamedTuple):
    """Transverse loads as (size, position) and (size, start, end), on a span of length 1.

    A ramp rises from zero at its start, and its size is its slope. `tilt` is one over the span.
    """

    uniform: Scalar
    sine: Scalar
    points: Sequence[tuple[Scalar, Scalar]]
    patches: Sequence[tuple[Scalar, Scalar, Scalar]]
    couples: Sequence[tuple[Scalar, Scalar]] = ()
    ramps: Sequence[tuple[Scalar, Scalar, Scalar]] = ()  # each has a patch with the same ends
    tilt: Scalar = 0.0

    @property
    def breaks(self) -> list[Scalar]:
        """Where a load acts, starts or ends, leaving out what is plainly an end of the span."""
        places = [x for load in (*self.points, *self.patches, *self.couples) for x in load[1:]]
        return [x for x in places if not (isinstance(x, float) and x in (0, 1))]

    @property
    def all_ramps(self) -> list[tuple[Scalar, Scalar, Scalar]]:
        return [*self.ramps] + ([] if is_zero(self.tilt) else [(self.tilt, 0.0, 1.0)])


def fraction(x: Position, length: Scalar) -> Scalar:
    """x as a part of the length. One that is past an end by rounding is brought back."""
    if isinstance(x, Along):
        return x.part
    if isinstance(x, int | float) and (x == 0 or isinstance(length, int | float)):
        return min(max(x / length, 0.0), 1.0) if x else 0.0
    return clamp(x / length, 0.0, 1.0)


def span_loads(beam: Beam) -> SpanLoads:
    L = beam.length
    uniform, sine, tilt, points, couples, patches, ramps = [], [], [], [], [], [], []
    for load in load_totals.transverse(beam):
        match load:
            case Point():
                points.append((load.value * L, fraction(load.at, L)))
            case Couple():
                couples.append((load.value, fraction(load.at, L)))
            case Sine():
                sine.append(load.value)
            case Uniform():
                value, slope = load_totals.rising(load, L)
                if not load.places:
                    uniform.append(value)
                    tilt.append(slope)
                    continue
                start = 0.0 if load.start is None else fraction(load.start, L)
                end = 1.0 if load.end is None else fraction(load.end, L)
                patches.append((value * L * L, start, end))
                ramps += [] if is_zero(slope) else [(slope * L**3, start, end)]
            case _:
                assert_never(load)
    even, wave, slope = (times(total(sizes), L * L) for sizes in (uniform, sine, tilt))
    return SpanLoads(even, wave, points, patches, couples, ramps, times(slope, L))


def _passed(x: Scalar, a: Scalar, near: Scalar | None) -> Scalar:
    return x >= a if near is None else (x >= a - near) & (a < 1 - near)


def _ramp_moments(a: Scalar, b: Scalar, x: Scalar) -> tuple[Scalar, Scalar]:
    """For a slope of 1: that of all left of x about the left end, and the rest about the right."""
    c, width = clamp(x, a, b) - a, b - a
    left = c * c / 2 * (a + c * (2 / 3))
    return left, width * width / 2 * (1 - a - width * (2 / 3)) - (c * c / 2 - left)


def moment(loads: SpanLoads, x: Scalar, near: Scalar | None) -> Scalar:
    """It jumps at a couple, just as `shear` does at a point load."""
    terms = [times(loads.uniform, x * (1 - x) / 2)]
    if not is_zero(loads.sine):
        terms.append(loads.sine * jnp.sin(jnp.pi * x) / jnp.pi**2)
    terms += [size * jnp.where(x < a, x * (1 - a), a * (1 - x)) for size, a in loads.points]
    for size, a, b in loads.patches:
        c = clamp(x, a, b)
        terms.append(size * ((1 - x) * (c - a) * (c + a) + x * (b - c) * (2 - b - c)) / 2)
    terms += [size * jnp.where(_passed(x, a, near), 1 - x, -x) for size, a in loads.couples]
    for size, a, b in loads.all_ramps:
        left, right = _ramp_moments(a, b, x)
        terms.append(size * ((1 - x) * left + x * right))
    return total(terms)


def shear(loads: SpanLoads, x: Scalar, near: Scalar | None) -> Scalar:
    """The slope of `moment`: just right of a point load, but just left of the right end.

    A load within `near` of x is at x. With None, the jump is at the load's very position.
    """
    terms = [times(loads.uniform, 0.5 - x)]
    if not is_zero(loads.sine):
        terms.append(loads.sine * jnp.cos(jnp.pi * x) / jnp.pi)
    for size, a in loads.points:
        terms.append(size * jnp.where(_passed(x, a, near), -a, 1 - a))
    terms += [-size for size, _ in loads.couples]
    for size, a, b in loads.all_ramps:
        left, right = _ramp_moments(a, b, x)
        terms.append(size * (right - left))
    for size, a, b in loads.patches:
        c = clamp(x, a, b)
        terms.append(size * ((b - c) * (2 - b - c) - (c - a) * (c + a)) / 2)
    return total(terms)


def line_load(loads: SpanLoads, x: Scalar) -> Scalar:
    """Minus the slope of `shear`, but for the sine."""
    patches = (jnp.where((x >= a) & (x < b), size, 0.0) for size, a, b in loads.patches)
    ramps = (jnp.where((x >= a) & (x < b), size * (x - a), 0.0) for size, a, b in loads.ramps)
    return total([loads.uniform, times(loads.tilt, x), *patches, *ramps])


def load_slope(loads: SpanLoads, x: Scalar) -> Scalar:
    """The slope of `line_load`."""
    ramps = (jnp.where((x >= a) & (x < b), size, 0.0) for size, a, b in loads.ramps)
    return total([loads.tilt, *ramps])


def reactions(loads: SpanLoads) -> tuple[Scalar, Scalar]:
    forces = [(loads.uniform, 0.5), (times(loads.sine, 2 / jnp.pi), 0.5), *loads.points]
    forces += [(size * (b - a), (a + b) / 2) for size, a, b in loads.patches]
    forces += [(size * (b - a) ** 2 / 2, (a + 2 * b) / 3) for size, a, b in loads.all_ramps]
    sizes, places = zip(*forces, strict=True)
    turning = total(size for size, _ in loads.couples)
    left, right = dot(sizes, (1 - a for a in places)), dot(sizes, places)
    return total([left, -turning]), total([right, turning])
