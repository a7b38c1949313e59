"""The fields of a beam whose system has been uncoupled into single ties.

    y = sum of direction * a,    -a'' + z a = bending * M + constant

The beam has length 1 here. Between two breaks M is a cubic, so each a follows from its slopes at
the two ends, whatever the loads elsewhere. A sine load adds a sine wave to M and to each a, which
all else leaves out.
"""

from collections.abc import Sequence
from functools import reduce
from typing import Any, NamedTuple

import jax.numpy as jnp

from slipkernels.exact.system import System
from slipkernels.exact.tie import Shape
from slipkernels.numerics.line import Piece
from slipkernels.numerics.scalars import Scalar, Vector, is_zero, times, total
from slipkernels.numerics.series import Mode, Place, Series, over_modes
from slipkernels.solution import State


class TieTerm(NamedTuple):
    """One tie, or several if its entries are arrays."""

    z: Scalar
    bending: Scalar
    direction: Vector
    soft: bool = False  # known to be less than pi^2 in size


class Statics(NamedTuple):
    """M at one position, its slope, and minus its next two derivatives."""

    moment: Scalar
    shear: Scalar
    load: Scalar
    rate: Scalar

    def further(self, s: Scalar) -> "Statics":
        def load(part: float) -> Scalar:
            return total([self.load, times(times(self.rate, part), s)])

        mean = total([self.shear, -times(load(1 / 3) / 2, s)])
        shear = total([self.shear, -times(load(1 / 2), s)])
        return Statics(total([self.moment, times(mean, s)]), shear, load(1.0), self.rate)


class StretchFields(NamedTuple):
    """The springs' forces are `held` where their y is zero."""

    system: System
    terms: list[TieTerm]
    sine: Scalar
    held: Vector = ()

    def combined(self, amplitudes: Sequence[Any]) -> list[Any]:
        """Each y, from one number or series for each term."""

        def part(term: TieTerm, j: int, a: Any) -> Any:
            found = times(term.direction[j], a)
            return over_modes(found) if jnp.ndim(term.z) else found

        pairs = list(zip(self.terms, amplitudes, strict=True))
        return [total(part(term, j, a) for term, a in pairs) for j in range(len(self.system.K))]

    def at(self, x: Scalar, shapes: list[Shape], statics: Statics) -> State:
        wave = None if is_zero(self.sine) else (jnp.sin(jnp.pi * x), jnp.cos(jnp.pi * x))
        return self._state(shapes, statics.moment, statics.shear, wave)

    def _state(self, shapes: list[Shape], moment: Any, shear: Any, wave: Any) -> State:
        if wave is not None:
            sin, cos = wave[0] * (self.sine / jnp.pi**2), wave[1] * (self.sine / jnp.pi)
            peaks = self.combined([times(x.bending, 1 / (jnp.pi**2 + x.z)) for x in self.terms])
            shapes = [
                Shape(total([y.value, times(peak, sin)]), total([y.slope, times(peak, cos)]))
                for y, peak in zip(shapes, peaks, strict=True)
            ]
            moment, shear = total([moment, sin]), total([shear, cos])
        return self.system.state(shapes, moment, shear, self.held)

    def between(
        self, half: Scalar, middle: Statics, values: Vector, slopes: Sequence[Vector]
    ) -> "Curves":
        """From y at the left end, and each term's half sum and half difference of end slopes."""
        shear = [middle.shear, -times(middle.load, half), -times(middle.rate, half * half / 2)]
        rises = [times(x, half / (n + 1)) for n, x in enumerate(shear)]
        wide = not is_zero(self.system.compression)
        # Terms of one pole share its mode.
        modes = {id(x.z): Mode(x.z, half, wide, x.soft) for x in self.terms if not is_zero(x.z)}
        units = [
            _tie(modes.get(id(x.z)), [times(v, x.bending * half * half) for v in shear], *own)
            for x, own in zip(self.terms, slopes, strict=True)
        ]
        end, shapes = Place(1.0), []
        for unit, value in zip(map(Series.of, self.combined(units)), values, strict=True):
            even, odd = end.halves(unit)
            shapes.append(Shape((unit - total([even, -odd])) * half + value, unit.slope()))  # type: ignore[arg-type]
        rates = [jnp.max(jnp.asarray(mode.rate)) for mode in modes.values()]
        sharpness = 2 * reduce(jnp.maximum, rates) if rates else 1.0
        return Curves(shapes, Series([middle.moment, *rises]), Series(shear), sharpness)

    def piece(self, a: Scalar, b: Scalar, curves: "Curves") -> Piece[State]:
        wave = None
        if not is_zero(self.sine):
            angle, turn = jnp.pi * (a + b) / 2, jnp.pi * (b - a) / 2
            mode, sin, cos = Mode(-1.0, turn, True, True), jnp.sin(angle), jnp.cos(angle)
            wave = [
                Series(
                    [x, y * turn, -x * turn**2 / 2, -y * turn**3 / 6],
                    {mode: (x * turn**4, y * turn**5)},
                )
                for x, y in ((sin, cos), (cos, -sin))
            ]
        return Piece.of(self._state(*curves[:3], wave), curves.sharpness)


class Curves(NamedTuple):
    """All but the sine wave, as series."""

    shapes: list[Shape]
    moment: Series
    shear: Series
    sharpness: Scalar


def _tie(mode: Mode | None, f: Vector, even: Scalar, odd: Scalar) -> Series:
    """The integral of s, where -s'' + z s = f0 + f1 u + f2 u^2 and s is `even` +- `odd` at +-1."""
    if mode is None:
        first, second = total([even, f[0] / 2, f[2] / 12]), total([odd, f[1] / 6])
        return Series([0.0, first, second / 2, -f[0] / 6, -f[1] / 24, -f[2] / 60])

    # Soft: the derivatives of s at the middle.
    z, S = mode.small, mode.tails
    ends = mode.at(1.0)
    over_even, over_odd = (1 / x for x in mode.either(tuple(S[:2]), ends))
    s0 = times(total([even, times(f[0], S[2]), times(f[2], 2 * S[4])]), over_even)
    s1 = times(total([odd, times(f[1], S[3])]), over_odd)
    s2, s3 = total([times(z, s0), -f[0]]), total([times(z, s1), -f[1]])
    soft = [s0, s1 / 2, s2 / 6, s3, total([times(z, s2), -2 * f[2]])]

    # Stiff: s follows its load, but for a boundary layer at each end.
    over = 1 / mode.rate
    p2, p1 = times(f[2], over * over), times(f[1], over * over)
    p0 = times(total([f[0], 2 * p2]), over * over)
    layers = (
        times(total([odd, -p1]), over_odd * over),
        times(total([even, -p0, -p2]), over_even * over),
    )
    found = [
        0.0 if is_zero(x) and is_zero(y) else mode.either(x, y)
        for x, y in zip(soft, [p0, p1 / 2, p2 / 3, *layers], strict=True)
    ]
    return Series([0.0, *found[:3]], {mode: found[3:]})
