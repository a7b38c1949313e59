"""The mesh, and what stands on each element.

Nodes sit at supports, loads, zone ends and connectors, and the stretch between two of those is cut
into elements. Positions that coincide leave elements of almost no length, which the solver takes in
its stride.
"""

from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple, assert_never, cast

import jax
import jax.numpy as jnp
import numpy as np

from slipkernels import load_totals, section
from slipkernels.beam import Beam
from slipkernels.fe import grading, zones
from slipkernels.fe.basis import Basis
from slipkernels.fe.energy import Energy
from slipkernels.fe.zones import Stiffness
from slipkernels.loads import Along, Couple, Point, Position, Sine, Strain, Transverse, Uniform
from slipkernels.numerics.scalars import Scalar, clamp, is_zero

# The least length of a stretch, as a part of the beam's. A shorter one beside a pin costs digits,
# and a longer one would be felt by the thinnest boundary layers.
SHORTEST = 8e-10
# A support that settles is a spring, this many times stiffer than the beam.
FIRM = 1e10


class LayerLoads(NamedTuple):
    """On one layer. Each is None if the beam has no such load."""

    line: jax.Array | None  # at the element's start
    slope: jax.Array | None  # of that
    force: jax.Array | None  # at the left node
    couple: jax.Array | None


class Springs(NamedTuple):
    """Under the left node, or None."""

    vertical: jax.Array | None
    pull: jax.Array | None  # its stiffness times the settlement of its foot
    turning: jax.Array | None


class Elements(NamedTuple):
    """Arrays over the elements. The last has no length, so that every node is a left node."""

    start: jax.Array
    h: jax.Array
    span: jax.Array  # how many supports lie at or before it
    stopped: list[jax.Array | None]  # [state]: 1 where the left node is held
    springs: Springs
    k: list[jax.Array]  # [joint]: initial slip modulus, or as much of it as the mesh can follow
    eased: list[jax.Array]  # [joint]: that part
    connector: list[jax.Array | None]  # [joint]: initial stiffness at the left node, or None
    stiffness: list[Stiffness | None]  # [layer], or None if it has no zones
    loads: list[LayerLoads]  # [layer]
    masses: list[LayerLoads]  # [layer]: those that loads add
    last: jax.Array | None  # 1 where the left node is the beam's right end
    strained: list[jax.Array]  # [strain on a part of the beam]: 1 where it is on
    hinge: jax.Array | None  # 1 where the left node is one
    shear: jax.Array | None = None  # at its start, less the sine loads, if statics gives it


def _stopped(basis: Basis, beam: Beam, i: int) -> list[float]:
    support, seat, found = beam.support_kinds[i], beam.support_seats[i], []
    firm = seat.stiffness is None and seat.settlement is None
    for owner, slope in zip(
        basis.owner[-basis.nodal :], basis.is_slope[-basis.nodal :], strict=True
    ):
        kind = "rotation" if slope else basis.fields[owner].kind
        stops = {
            "deflection": support in ("pinned", "fixed") and firm,
            "separation": support == "fixed",
            "axial": i in (0, len(beam.spans)),
        }
        found.append(float(stops.get(kind, support in ("fixed", "guided"))))
    return found


class _Numbering:
    """Numbers the places that need a node. The supports come first."""

    def __init__(self, beam: Beam) -> None:
        self.length = beam.length
        self.places: list[Scalar] = [0.0, *accumulate(beam.spans)]
        self._known = {(False, 0.0): 0, (True, 0.0): 0, (True, 1.0): len(beam.spans)}

    def __call__(self, x: Position) -> int:
        """The number of the node at x, which is new unless it is plainly one of the others."""
        relative = isinstance(x, Along)
        if isinstance(number := x.part if isinstance(x, Along) else x, int | float):
            found = self._known.setdefault((relative, float(number)), len(self.places))
            if found < len(self.places):
                return found
        return self.new(x)

    def new(self, x: Position) -> int:
        self.places.append(clamp(load_totals.distance(x, self.length), 0.0, self.length))
        return len(self.places) - 1

    def of(self, load: Transverse | Strain) -> list[int]:
        if not isinstance(load, Uniform | Strain):
            return list(map(self, load.places))
        return [
            self(0.0 if load.start is None else load.start),
            self(Along(1.0) if load.end is None else load.end),
        ]


class _Placing:
    """Where the elements lie, and arrays over them from values at numbered nodes."""

    def __init__(
        self,
        beam: Beam,
        nodes: _Numbering,
        decay: Scalar,
        counts: Sequence[int],
        marks: jax.Array | None,
    ) -> None:
        # Whatever meets a support comes after it, since a short stretch before a pin costs digits.
        x, each, L = jnp.array(nodes.places), 2 * counts[0] + counts[1], beam.length
        later = 1.0 * (np.arange(len(x)) > len(beam.spans))
        # Hinges are numbered last. Whatever meets one acts on its left, whatever rounding says.
        later[len(x) - len(beam.hinges) :] = 1.1
        key = x + SHORTEST * L * later
        before = (key < key[:, None]) | ((key == key[:, None]) & np.tri(len(x), k=-1, dtype=bool))
        rank = jnp.sum(before, axis=1)
        edges = jnp.sum(jnp.where(rank == np.arange(len(x))[:, None], x, 0.0), axis=1)
        lengths = jnp.diff(edges)
        within = grading.graded(lengths, decay, *counts)
        if marks is not None:
            sizes = jnp.diff(within, append=lengths[:, None])[:, None]
            within = jnp.sum(jnp.clip(marks[:, :-1, None] - np.arange(each), 0, 1) * sizes, axis=2)
        true = jnp.append(jnp.diff(within, append=lengths[:, None]).ravel(), 0.0)
        self.h = true + jax.lax.stop_gradient(jnp.maximum(SHORTEST / each * L - true, 0.0))
        # What an element is lengthened by carries no load.
        self._loaded = jnp.where(true < self.h, true / jax.lax.stop_gradient(self.h), 1.0)
        self.start = jnp.append((edges[:-1, None] + within).ravel(), L)
        self.index, self.first = np.arange(len(self.h)), rank * each
        if beam.weights:
            self._loaded *= self.onward(0.0, list(zip(beam.weights, range(len(x)), strict=False)))
        self._places, self._length = nodes.places, L

    def at(self, values: Sequence[tuple[Scalar, int]]) -> jax.Array | None:
        if not values:
            return None
        sizes, nodes = zip(*values, strict=True)
        hit = self.index == self.first[np.array(nodes), None]
        return jnp.sum(jnp.where(hit, jnp.array(sizes)[:, None], 0.0), axis=0)

    def onward(self, first: Scalar, changes: Sequence[tuple[Scalar, int]]) -> jax.Array:
        found = jnp.full(len(self.h), first, self.h.dtype)
        for value, node in changes:
            found = jnp.where(self.index >= self.first[node], value, found)
        return found

    def _between(self, values: jax.Array, ends: Sequence[list[int]]) -> jax.Array:
        """The sum of `values` [load, element], each from its first node to its second."""
        a, b = (
            self.index >= self.first[np.array(nodes), None] for nodes in zip(*ends, strict=True)
        )
        return jnp.sum(jnp.where(a & ~b, values, 0.0), axis=0) * self._loaded

    def loading(self, placed: Sequence[tuple[Transverse, list[int]]]) -> LayerLoads:
        points, turns, lines = [], [], []
        for load, nodes in placed:
            match load:
                case Point():
                    points.append((load.value, nodes[0]))
                case Couple():
                    turns.append((load.value, nodes[0]))
                case Uniform():
                    lines.append((*load_totals.rising(load, self._length), nodes))
                case Sine():
                    pass  # Each element integrates it.
                case _:
                    assert_never(load)
        forces, couples = self.at(points), self.at(turns)
        if not lines:
            return LayerLoads(None, None, forces, couples)
        firsts, slopes, ends = zip(*lines, strict=True)
        values, rates = jnp.array(firsts)[:, None], jnp.array(slopes)[:, None]
        if all(map(is_zero, slopes)):
            return LayerLoads(self._between(values, ends), None, forces, couples)
        values += rates * (self.start - jnp.array([self._places[a] for a, _ in ends])[:, None])
        return LayerLoads(self._between(values, ends), self._between(rates, ends), forces, couples)


def _springs(beam: Beam, layout: _Placing) -> Springs:
    vertical, pull, turning = [], [], []
    for i, seat in enumerate(beam.seats):
        k = seat.stiffness
        if seat.settlement is not None:
            firm = FIRM * section.EI_full(beam) / jnp.min(jnp.array(beam.spans)) ** 3
            k = jax.lax.stop_gradient(firm) if k is None else k / (1 + k / firm)
            pull.append((k * seat.settlement, i))
        vertical += [] if k is None else [(k, i)]
        turning += [] if seat.rotation_stiffness is None else [(seat.rotation_stiffness, i)]
    return Springs(layout.at(vertical), layout.at(pull), layout.at(turning))


def build(
    beam: Beam, basis: Basis, side: int, middle: int, marks: jax.Array | None = None
) -> Elements:
    """`marks` [stretch, node] moves the nodes: a mark of 2.5 is halfway along the third element."""
    nodes, weakest = _Numbering(beam), Energy(zones.weakest(beam))
    loads = [(load, nodes.of(load)) for load in load_totals.transverse(beam)]
    masses = [(mass, own) for load, own in loads if (mass := load_totals.as_mass(load))]
    moduli = [[(zone.k, nodes(zone.start)) for zone in joint.zones] for joint in beam.joints]
    studs = [[(c.stiffness, nodes(c.at)) for c in joint.connectors] for joint in beam.joints]
    starts = [[nodes(zone.start) for zone in layer.zones] for layer in beam.layers]
    strains = list(map(nodes.of, beam.local_strains))
    hinges = [(1.0, nodes.new(x)) for x in beam.hinges]
    layout = _Placing(beam, nodes, grading.sharpest_decay(weakest), (side, middle), marks)

    def stiffness(i: int) -> Stiffness:
        def column(own: Scalar, *rest: Scalar) -> jax.Array:
            return layout.onward(own, list(zip(rest, starts[i], strict=True)))

        return cast(Stiffness, jax.tree.map(column, *zones.stiffnesses(beam.layers[i])))

    # A stiffer joint would change results by a millionth, in a layer too thin for any element.
    k, eased = [], []
    for joint, own, soft in zip(beam.joints, moduli, weakest.joint_flexibilities(), strict=True):
        given = layout.onward(joint.k, own)
        thinnest = 3 * grading.THINNEST * beam.length
        most = jnp.inf if joint.law or joint.rigid else 1 / (soft * thinnest**2)
        k.append(jnp.where(given > most, most, given))
        eased.append(jnp.where(given > most, k[-1] / jnp.where(given > most, given, 1.0), 1.0))

    def on_layers(placed: Sequence[tuple[Transverse, list[int]]]) -> list[LayerLoads]:
        layers = range(len(beam.layers))
        return [layout.loading([x for x in placed if x[0].layer == i]) for i in layers]

    count = len(beam.spans) + 1
    stops = [_stopped(basis, beam, i) for i in range(count)]
    return Elements(
        start=layout.start,
        h=layout.h,
        span=jnp.sum(layout.index >= layout.first[:count, None], axis=0, dtype=layout.h.dtype),
        stopped=[
            layout.at([(1.0, i) for i, stop in enumerate(column) if stop])
            for column in zip(*stops, strict=True)
        ],
        springs=_springs(beam, layout),
        k=k,
        eased=eased,
        connector=[layout.at(values) for values in studs],
        stiffness=[stiffness(i) if own else None for i, own in enumerate(starts)],
        loads=on_layers(loads),
        masses=on_layers(masses),
        last=layout.at([(1.0, count - 1)] * beam.is_zoned),
        strained=[layout.onward(0.0, [(1.0, start), (0.0, end)]) for start, end in strains],
        hinge=layout.at(hinges),
    )
