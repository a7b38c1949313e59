"""The exact statics of a linear beam: any supports, zones and single connectors, with no mesh.

`prepare` cuts the beam into stretches. `respond` solves them, for one set of loads or for several
at once, and gives each field on each stretch as a series.
"""

from dataclasses import replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from slipkernels import free_strain, methods, supports
from slipkernels.beam import Beam
from slipkernels.exact import free_moment
from slipkernels.exact.chain import Chain, Ends, Hold, Node
from slipkernels.exact.fields import Curves, Statics, StretchFields, TieTerm
from slipkernels.exact.free_moment import SpanLoads
from slipkernels.exact.modes import Modes, modes_of
from slipkernels.exact.stretches import Nodes, Stretch, last_apart, row_at
from slipkernels.exact.system import System
from slipkernels.exact.tie import Shape
from slipkernels.loads import Position
from slipkernels.numerics import jacobi
from slipkernels.numerics.elimination import product
from slipkernels.numerics.line import Cells, Line, Piece
from slipkernels.numerics.scalars import Scalar, Vector, clamp, hair, is_zero, times, total
from slipkernels.numerics.series import Place
from slipkernels.numerics.tracing import small_arrays
from slipkernels.solution import Peak, Solution, State, Status, guarded

RIGID = 1e60  # the stiffness with which a clamp holds the slips
# Past this z, rounding shows in the slips beside a zone's end or another joint, which so have none.
STIFFEST = 1e18


class Prepared:
    """A beam's sections and supports, on the stretches that `loads` need.

    `inner` may give the inner supports as parts of the length, if they are known before tracing.
    """

    def __init__(self, beam: Beam, loads: SpanLoads, inner: Vector | None = None) -> None:
        methods.require(methods.inexact(beam.traits._replace(plain=False)))
        beam = replace(beam, detailed=beam.detailed or beam.is_zoned)
        self.beam, self.nodes = beam, Nodes(beam, loads, inner)
        self.ranks = small_arrays(self.nodes.ranks)()
        self.stretches = small_arrays(self.nodes.stretches)(self.ranks)
        self.zoned = beam.is_zoned or any(joint.zones for joint in beam.joints)
        self._system = System(beam, idle=True)
        self._modes = None if self.zoned else small_arrays(lambda: modes_of(self._system))()
        self.size = len(self._system.K) - 1
        self.loose = not self.zoned and all(map(is_zero, self._system.K))
        self.clamps = [i for i, x in enumerate(beam.support_kinds) if x in ("fixed", "guided")]
        uneven = self.zoned or any(joint.connectors for joint in beam.joints)
        self.modal = not uneven and len(self.clamps) < 2

    def system(self, own: Stretch) -> System:
        return System(own.of(self.beam), idle=True) if self.zoned else self._system

    def modes(self, own: Stretch) -> Modes:
        return self._modes or modes_of(self.system(own))

    def springs(self) -> list[list[tuple[Scalar | None, Scalar] | None]]:
        """[vertical or turning, support]: its stiffness, or None if rigid, and the motion that it
        imposes. One that holds nothing is None."""
        beam, L = self.beam, self.beam.length
        found: list[list[Any]] = [[], []]
        for i, (seat, bears) in enumerate(zip(beam.support_seats, beam.bearing, strict=True)):
            k, c = seat.stiffness, seat.rotation_stiffness
            sunk = 0.0 if seat.settlement is None else seat.settlement / L**2
            found[0].append((None if k is None else k * L**3, sunk) if bears else None)
            spring = None if c is None else (c * L, 0.0)
            found[1].append((None, 0.0) if i in self.clamps else spring)
        return found

    def slips(self) -> jax.Array | None:
        """[node, spring]: the stiffness of connectors and clamps."""
        ranks, pairs = self.ranks, zip(self.stretches.connectors, self.beam.joints, strict=True)
        own = [x for x, joint in pairs if not joint.rigid]
        clamped = self.nodes.at(ranks, [(RIGID, i) for i in self.clamps])
        if clamped is None and all(x is None for x in own):
            return None
        none = jnp.zeros_like(ranks)
        columns = [none if x is None else x * self.beam.length for x in own]
        columns += [none] * (self.size - len(own))
        return jnp.stack(columns, axis=1) + (none if clamped is None else clamped)[:, None]


def solve(beam: Beam, inner: Vector | None = None) -> Solution:
    """If the beam's `weights` are arrays, each number of the solution is one too: [set, 1]."""
    return respond(Prepared(beam, free_moment.span_loads(beam), inner))


def _hold(spring: tuple[Scalar | None, Scalar] | None) -> Hold:
    k, given = spring or (0.0, 0.0)
    return Hold(1.0, 0.0, given) if k is None else Hold(k, 1.0, given)


def _solved(prepared: Prepared) -> tuple[tuple[Stretch, Ends], list[jax.Array]]:
    nodes, springs = prepared.nodes, prepared.springs()
    ranks, stretches = prepared.ranks, prepared.stretches

    def holds(each: list[Any]) -> Hold | None:
        """At every node but the first."""
        own = [(_hold(x), i) for i, x in enumerate(each) if x and i]
        if not own:
            return None
        firm, rigid, given = (
            nodes.at(ranks, [((x.firm, 1 - x.soft, x.given)[n], i) for x, i in own])
            for n in range(3)
        )
        assert rigid is not None
        return Hold(firm, 1 - rigid, given)

    slips = prepared.slips()
    first: Any = tuple(None if x[0] and x[0][0] is None else _hold(x[0]) for x in springs)
    chain = Chain(prepared.modes, prepared.modal, prepared.loose, nodes.loads.sine, first)
    table = Node(holds(springs[0]), holds(springs[1]), slips)
    ends, last = chain.solve(stretches, table, prepared.size, _hold(springs[0][0]).given)
    at_supports = ranks[: len(springs[0]) - 1, None] == np.arange(nodes.count)
    reactions = jnp.sum(jnp.where(at_supports[..., None], ends.reaction, 0.0), axis=1)
    return (last_apart(stretches)[0], ends), [*reactions, last]


def respond(prepared: Prepared) -> Solution:
    beam, nodes, gap = prepared.beam, prepared.nodes, hair(1.0)
    table, reactions = small_arrays(lambda: _solved(prepared))()
    status = jnp.where(
        supports.stop_all_motion(beam) & supports.stand_apart(beam), Status.OK, Status.INVALID
    )

    def row(x: Scalar) -> tuple[Stretch, Ends]:
        return row_at(table, table[0].start, x)

    def cell(x: Scalar) -> _Cell:
        """The stretch just right of x, or at the right end the last."""
        return _Cell(prepared, *row(jnp.where(x < 1 - 2 * gap, x + gap, 1 - gap)))

    inside = small_arrays(lambda x: cell(x).at(x))

    def at(x: Position) -> State:
        part = free_moment.fraction(x, beam.length)
        on_node = nodes.has(part) and isinstance(part, float) and part < 1
        state = small_arrays(lambda: cell(part).first())() if on_node else inside(part)
        return jax.tree.map(lambda value: guarded(value, status), state)

    def whole(row: tuple[Stretch, Ends]) -> tuple[Scalar, Scalar, Piece[State]]:
        return row[0].start, row[0].end, _Cell(prepared, *row).whole()

    def piece(a: Scalar, b: Scalar) -> Piece[State]:
        return _Cell(prepared, *row((a + b) / 2)).piece(a, b)

    breaks = [x for x in nodes.places if not (isinstance(x, float) and x in (0, 1))]
    line = Line(
        breaks if len(breaks) <= 16 else table[0].start[1:],
        gap,
        piece,
        True,
        Cells(table, row, whole),
    )
    forces = [
        guarded(_sets(force) / beam.length if bears else 0.0, status)
        for force, bears in zip(reactions, beam.bearing, strict=True)
    ]
    return Solution(at, Peak(lambda: line, status), forces, status)


def _sets(values: jax.Array) -> Any:
    """From a last axis over the sets of loads to the form that series take."""
    return values[..., 0] if values.shape[-1] == 1 else values[..., None]


class _Cell:
    """The fields of one solved stretch."""

    def __init__(self, prepared: Prepared, own: Stretch, ends: Ends) -> None:
        self.own, self.half, self.zoned = own, (own.end - own.start) / 2, prepared.beam.is_zoned
        self.strained = bool(prepared.beam.local_strains)
        self.modes = modes = prepared.modes(own)
        system, size = prepared.system(own), prepared.size
        shear, moment, deflection, forces, slopes = map(_sets, ends[:5])
        square = system.beam.length**2
        directions = jnp.hstack([modes.vectors, modes.bending[:, None]]) * square
        # Few modes go on as scalars. The rigid one is always apart, since it is a plain polynomial.
        self.groups = range(size) if size <= jacobi.LARGEST_WRITTEN_OUT else [slice(None)]
        terms = [
            TieTerm(0.0 if prepared.loose else modes.z[i], modes.bending[i], list(directions[i].T))
            for i in self.groups
        ]
        terms.append(TieTerm(0.0, modes.rigid, [0.0] * size + [square]))
        self.fields = StretchFields(system, terms, prepared.nodes.loads.sine, list(forces))
        rate = 0.0 if own.rate is None else _sets(own.rate)
        self.start = Statics(moment, shear, total([_sets(own.load), -times(rate, self.half)]), rate)
        self.values = [0.0] * size + [(deflection - modes.shear * moment) * square]
        self.slopes = slopes * square
        self.known: Scalar = 1.0
        if not prepared.modal and (prepared.zoned or size > 1):
            self.known = jnp.where(jnp.max(modes.z) > STIFFEST, jnp.nan, 1.0)

    def _curves(self, half: Scalar, middle: Statics, values: Vector, slopes: jax.Array) -> Curves:
        """From y at its start, and its slopes [end, y]."""
        modes, over = self.modes, 1 / self.fields.system.beam.length**2
        # With several sets, the modes lie along the last axis, in place of its 1.
        both = [
            jnp.hstack([y[None] if y.ndim == 0 else y for y in x]) * (over / 2)
            for x in (slopes[1] + slopes[0], slopes[1] - slopes[0])
        ]
        slips = [jnp.sum(x[..., None, :-1] * modes.reads, axis=-1) for x in both]
        rigid = [x[..., -1:] - product(x[..., :-1], modes.lever)[..., None] for x in both]

        def part(x: jax.Array, i: int | slice) -> jax.Array:
            return x[..., i] if x.ndim == 1 or isinstance(i, slice) else x[..., i, None]

        own = [[part(x, i) for x in slips] for i in self.groups] + [[part(x, 0) for x in rigid]]
        return self.fields.between(half, middle, values, own)

    def _whole(self) -> Curves:
        return self._curves(self.half, self.start.further(self.half), self.values, self.slopes)

    def _shapes(self, whole: Curves, x: Scalar) -> list[Shape]:
        some = self.half > 0
        u = (x - self.own.start) / jnp.where(some, self.half, 1.0) - 1
        place = Place(clamp(u, -1.0, 1.0))
        return [Shape(*map(place, shape)) for shape in whole.shapes]

    def _finished(self, state: State) -> State:
        slips, flows = (
            [times(x, self.known) for x in own] for own in (state.slip, state.shear_flow)
        )
        state = state._replace(slip=slips, shear_flow=flows)
        if not self.zoned:
            return state
        beam = self.fields.system.beam
        layers = tuple(replace(x, plates=()) for x in beam.layers)
        free = tuple(free_strain.of_layers(beam)) if self.strained else ()
        return state._replace(extra=state.extra._replace(layers=layers, free=free))

    def first(self) -> State:
        shapes = list(map(Shape, self.values, self.slopes[0]))
        return self._finished(self.fields.at(self.own.start, shapes, self.start))

    def at(self, x: Scalar) -> State:
        statics = self.start.further(x - self.own.start)
        return self._finished(self.fields.at(x, self._shapes(self._whole(), x), statics))

    def whole(self) -> Piece[State]:
        return self.fields.piece(*self.own[:2], self._whole()).mapped(self._finished)

    def piece(self, a: Scalar, b: Scalar) -> Piece[State]:
        whole, middle = self._whole(), self.start.further((a + b) / 2 - self.own.start)
        left, right = self._shapes(whole, a), self._shapes(whole, b)
        slopes = jnp.stack([jnp.stack([y.slope for y in x]) for x in (left, right)])
        own = self._curves((b - a) / 2, middle, [y.value for y in left], slopes)
        return self.fields.piece(a, b, own).mapped(self._finished)
