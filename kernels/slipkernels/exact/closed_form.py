"""Solve a simple span in closed form, by uncoupling its system of ties."""

from slipkernels.exact import free_moment, poles
from slipkernels.exact.fields import Statics, StretchFields, TieTerm
from slipkernels.exact.free_moment import SpanLoads
from slipkernels.exact.system import System
from slipkernels.exact.tie import Shape, Tie
from slipkernels.loads import Axial
from slipkernels.numerics import linalg
from slipkernels.numerics.line import Piece
from slipkernels.numerics.scalars import Scalar, Vector, dot, hair, is_zero, times, total
from slipkernels.solution import State


class Span:
    """The state at a fraction x of the span, and along a piece of it."""

    def __init__(self, system: System, loads: SpanLoads) -> None:
        self.loads, self.ties, terms = loads._replace(sine=0.0), list[Tie](), []
        for z, (bending, strain), soft in _poles(system):
            terms.append(TieTerm(z, 1.0, bending, soft))
            if not all(map(is_zero, strain)):
                terms.append(TieTerm(z, 0.0, strain, soft))
            self.ties += [Tie(z, soft)] * (len(terms) - len(self.ties))
        self.fields = StretchFields(system, terms, loads.sine)

    def _amplitudes(self, x: Scalar) -> list[Shape]:
        return [
            tie.even(x)[0] if is_zero(term.bending) else tie.loaded(self.loads, x)
            for term, tie in zip(self.fields.terms, self.ties, strict=True)
        ]

    def _statics(self, x: Scalar) -> Statics:
        return Statics(
            free_moment.moment(self.loads, x, hair(1.0)),
            free_moment.shear(self.loads, x, hair(1.0)),
            free_moment.line_load(self.loads, x),
            free_moment.load_slope(self.loads, x),
        )

    def at(self, x: Scalar) -> State:
        shapes = map(Shape, *map(self.fields.combined, zip(*self._amplitudes(x), strict=True)))
        return self.fields.at(x, list(shapes), self._statics(x))

    def piece(self, a: Scalar, b: Scalar) -> Piece[State]:
        left, middle = self._amplitudes(a), self._statics((a + b) / 2)
        values = self.fields.combined([x.value for x in left])
        if is_zero(a):
            values = [0.0] * len(values)
        if is_zero(a) and is_zero(b - 1) and is_zero(middle.shear):
            slopes: list[Vector] = [(0.0, -x.slope) for x in left]  # by symmetry
        else:
            pairs = zip(left, self._amplitudes(b), strict=True)
            slopes = [((y.slope + x.slope) / 2, (y.slope - x.slope) / 2) for x, y in pairs]
        return self.fields.piece(a, b, self.fields.between((b - a) / 2, middle, values, slopes))


def _poles(system: System) -> list[poles.Pole]:
    """Each has a part for a unit moment, and one for the free strain."""
    square = system.beam.length**2
    bending = [times(entry, system.amplifier * square) for entry in system.bent]
    strain = [times(entry, square) for entry in system.e]
    K = [times(k, square) for k in system.K]
    if not is_zero(K[-1]):
        compressed = all(x.never_tension for x in system.beam.loads if isinstance(x, Axial))
        return poles.split(system.F, K, [bending, strain], compressed)

    # With no axial load the springs do not feel the deflection, which is that of the rigidly
    # jointed beam plus what they let through. This saves one eigenvalue.
    inner = linalg.leading(system.F)
    rights: list[Vector] = [bending[:-1], strain[:-1]]
    lever = system.rigid_lever()
    found = [
        poles.Pole(z, [[*part, dot(lever, part)] for part in parts])
        for z, parts, _ in (poles.split(inner, K[:-1], rights) if K[:-1] else [])
    ]
    rigid: list[Vector] = [
        [0.0] * len(inner) + [total([right[-1], -dot(lever, right[:-1])])]
        for right in (bending, strain)
    ]
    return [*found, poles.Pole(0.0, rigid)]
