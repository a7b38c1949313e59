"""A beam cut into stretches at every support, load, connector and change of stiffness.

Within a stretch the section is even and the load is a straight line, so the exact solution holds.
Positions are parts of the length. They may be swept, and may cross or meet, which leaves a stretch
of no length.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from slipkernels import free_strain
from slipkernels.beam import Beam
from slipkernels.exact.free_moment import SpanLoads, fraction
from slipkernels.numerics.scalars import Scalar, Vector, array, is_zero

# Up to this many stretches, a row of a table is chosen by selects, which vectorise.
MOST_SELECTED = 16


class Stretch(NamedTuple):
    """One stretch with the node at its start, or arrays over them all. None stands for zero.

    Those of a load have a last axis over the sets of loads.
    """

    start: jax.Array
    end: jax.Array
    zones: dict[tuple[str, int, str], jax.Array]  # by table, index and key
    connectors: list[jax.Array | None]  # [joint]
    force: jax.Array | None
    couple: jax.Array | None
    load: jax.Array  # in its middle
    rate: jax.Array | None

    def of(self, beam: Beam) -> Beam:
        """The even beam that has this stretch's section."""

        def local(table: str, **plain: Any) -> tuple[Any, ...]:
            return tuple(
                replace(
                    x, **plain, **{k[2]: y for k, y in self.zones.items() if k[:2] == (table, i)}
                )
                for i, x in enumerate(getattr(beam, table))
            )

        joints = local("joints", zones=(), connectors=())
        on = [self.zones["strains", i, "on"] for i in range(len(beam.local_strains))]
        beam = free_strain.where_on(beam, on)
        return replace(beam, layers=local("layers", zones=()), joints=joints)


class Nodes:
    """Numbers the places that need a node, and sorts them. The supports come first.

    `supports` may give their places where those are known before tracing, which saves the sorting.
    """

    def __init__(self, beam: Beam, loads: SpanLoads, supports: Vector | None = None) -> None:
        self.beam, self.loads, L = beam, loads, beam.length
        inner = supports or [x / L for x in accumulate(beam.spans[:-1])]
        self.places: list[Scalar] = [0.0, *inner, 1.0]
        self._numbers = {_key(x): i for i, x in enumerate(self.places)}
        self._zones = {
            (table, i): [self._node(fraction(zone.start, L)) for zone in own.zones]
            for table in ("joints", "layers")
            for i, own in enumerate(getattr(beam, table))
            if own.zones
        }
        self._strains = [
            [self._node(end if x is None else fraction(x, L)) for x, end in own]
            for own in (((load.start, 0.0), (load.end, 1.0)) for load in beam.local_strains)
        ]
        self._connectors = [
            [(x.stiffness, self._node(fraction(x.at, L))) for x in joint.connectors]
            for joint in beam.joints
        ]
        for x in loads.breaks:
            self._node(x)
        self.count = len(self.places) - 1

    def _node(self, x: Scalar) -> int:
        number = self._numbers.setdefault(_key(x), len(self.places))
        self.places += [x] * (number == len(self.places))
        return number

    def has(self, x: Scalar) -> bool:
        """Whether a node plainly stands at x."""
        return _key(x) in self._numbers

    def ranks(self) -> jax.Array:
        """Each node's place in the order. The beam's own ends stay outermost."""
        x, i, last = array(self.places), np.arange(len(self.places)), len(self.beam.spans)
        first, second = i[:, None], i
        known = ((first <= last) & (second <= last)) | (first == second)
        ends = np.isin(first, (0, last)) | np.isin(second, (0, last))
        order = np.where(i == last, len(i), i)
        earlier = order < order[:, None]
        found = jnp.where(earlier, x <= x[:, None], x < x[:, None])
        return jnp.sum(jnp.where(jnp.where(known | ends, earlier, found), 1.0, 0.0), axis=1)

    def at(self, ranks: jax.Array, values: Sequence[tuple[Scalar, int]]) -> jax.Array | None:
        """An array over the nodes in order, from values at numbered nodes."""
        if not values:
            return None
        sizes, nodes = zip(*values, strict=True)
        hit = ranks[np.array(nodes)] == np.arange(self.count + 1.0)[:, None]
        return jnp.sum(jnp.where(hit, array(sizes), 0.0), axis=1)

    def _within(
        self, ranks: jax.Array, sizes: jax.Array, starts: Sequence[int], ends: Sequence[int]
    ) -> jax.Array:
        """The sum of `sizes` [..., item], each from one node to another."""
        index = np.arange(self.count + 1.0)[:, None]
        inside = (ranks[np.array(starts)] <= index) & (index < ranks[np.array(ends)])
        return jnp.sum(jnp.where(inside, sizes, 0.0), axis=1)

    def _zoned(self, ranks: jax.Array) -> dict[tuple[str, int, str], jax.Array]:
        found = {}
        for (table, i), starts in self._zones.items():
            own = getattr(self.beam, table)[i]
            # Each zone begins when its start is passed, and the latest in the list holds.
            begun = ranks[np.array([0, *starts])] <= np.arange(self.count + 1.0)[:, None]
            latest = jnp.max(jnp.where(begun, np.arange(len(starts) + 1.0), 0.0), axis=1)
            holds = latest[:, None] == np.arange(len(starts) + 1.0)
            for key in own.zones[0]._fields[1:]:
                if sizes := own.along(key):
                    found[table, i, key] = jnp.sum(jnp.where(holds, array(sizes), 0.0), axis=1)
        for i, (start, end) in enumerate(self._strains):
            found["strains", i, "on"] = self._within(ranks, jnp.ones(1), [start], [end])
        return found

    def stretches(self, ranks: jax.Array) -> Stretch:
        """One for each node. The last has no length."""
        loads, spans = self.loads, len(self.beam.spans)
        start = self.at(ranks, list(zip(self.places, range(self.count + 1), strict=True)))
        assert start is not None
        end = jnp.append(start[1:], 1.0)
        middle = (start + end)[:, None] / 2

        def spread(even: Any, local: Sequence[tuple[Any, Scalar, Scalar]], rising: bool) -> Any:
            if not local:
                return even
            sizes, starts, ends = zip(*local, strict=True)
            values = array(sizes) * (middle - array(starts)) if rising else array(sizes)
            nodes = ([self._node(x) for x in own] for own in (starts, ends))
            return even + self._within(ranks, values, *nodes)[:, None]

        load = spread(loads.uniform + loads.tilt * middle, loads.patches, False)
        load, rate = spread(load, loads.ramps, True), spread(loads.tilt, loads.ramps, False)
        weights = jnp.ones_like(middle)
        if self.beam.weights:
            index = np.arange(self.count + 1.0)[:, None]
            inside = (ranks[:spans] <= index) & (index < ranks[1 : spans + 1])
            each = jnp.stack([jnp.atleast_1d(x) for x in self.beam.weights])
            weights = jnp.sum(jnp.where(inside[..., None], each, 0.0), axis=1)
        force, couple = (
            self.at(ranks, [(size, self._node(x)) for size, x in own])
            for own in (loads.points, loads.couples)
        )
        return Stretch(
            start,
            end,
            self._zoned(ranks),
            [self.at(ranks, own) for own in self._connectors],
            force,
            couple,
            load * weights,
            None if is_zero(rate) else rate * weights,
        )


def _key(x: Scalar) -> object:
    return float(x) if isinstance(x, int | float) else ("traced", id(x))


def last_apart(table: Any) -> tuple[Any, Any]:
    """The rows of the stretches, and that of the node at the right end."""
    return jax.tree.map(lambda x: x[:-1], table), jax.tree.map(lambda x: x[-1], table)


def row_at(table: Any, starts: jax.Array, x: Scalar) -> Any:
    """Of a tree of arrays over the stretches, the entries of the last that starts by x."""
    if len(starts) > MOST_SELECTED:
        index = jnp.sum(starts[1:] <= x)
        return jax.tree.map(lambda column: column[index], table)
    passed = list(starts[1:] <= x)

    def chosen(column: jax.Array) -> jax.Array:
        found, *later = column
        for reached, own in zip(passed, later, strict=True):
            found = jnp.where(reached, own, found)
        return found

    return jax.tree.map(chosen, table)
