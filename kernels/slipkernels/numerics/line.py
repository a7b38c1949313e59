"""A function along a line that is smooth between known breaks, and what may be sought on it."""

from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any, Generic, NamedTuple, TypeAlias, TypeVar

import jax
import jax.numpy as jnp

from slipkernels.numerics.scalars import Scalar, Vector, times, total
from slipkernels.numerics.series import Place, Series

T = TypeVar("T")
U = TypeVar("U")


class Jet(NamedTuple, Generic[T]):
    """A value with its first two derivatives."""

    value: T
    slope: T
    curvature: T


Curve: TypeAlias = Callable[[Scalar], Jet[Scalar]]


def through(function: Callable[[T], U], jet: Jet[T]) -> Jet[U]:
    """The jet of a function, from that of its argument."""

    def floats(tree: Any) -> Any:
        return jax.tree.map(lambda x: jnp.asarray(x, float), tree)

    def first(value: T, slope: T) -> tuple[U, U]:
        return jax.jvp(lambda x: floats(function(x)), (value,), (slope,))

    (value, slope), (_, curvature) = jax.jvp(first, floats(jet[:2]), floats(jet[1:]))
    return Jet(value, slope, curvature)


def jets_of(function: Callable[[Scalar], T]) -> Callable[[Scalar], Jet[T]]:
    """For a theory that has no cheaper way to its derivatives."""
    return lambda t: through(function, Jet(t, 1.0, 0.0))


def reader(fields: Any) -> Callable[[Scalar], Jet[Any]]:
    """Gives a tree of series at a part t of their piece."""
    orders = [jax.tree.map(Series.of, fields)]
    for _ in range(2):
        orders.append(jax.tree.map(Series.slope, orders[-1]))

    def at(t: Scalar) -> Jet[Any]:
        place = Place(2 * t - 1)
        value = jax.tree.map(place, orders[0])

        def rate(n: int) -> Any:
            return jax.tree.map(
                lambda x, like: jnp.broadcast_to(times(place(x), 2.0**n), jnp.shape(like)),
                orders[n],
                value,
            )

        return Jet(value, rate(1), rate(2))

    return at


class Piece(NamedTuple, Generic[T]):
    """A smooth stretch, for t from 0 to 1. Its thinnest layer goes as exp(-sharpness t).

    `fields` is the function with a `Series` for each number, if it has that form.
    """

    at: Callable[[Scalar], Jet[T]]
    sharpness: Scalar
    fields: T | None = None

    @staticmethod
    def of(fields: U, sharpness: Scalar) -> "Piece[U]":
        return Piece(lambda t: reader(fields)(t), sharpness, fields)

    def mapped(self, linear: Callable[[T], U]) -> "Piece[U]":
        if self.fields is not None:
            return Piece.of(linear(self.fields), self.sharpness)
        return Piece(lambda t: Jet(*map(linear, self.at(t))), self.sharpness)


class Goal(NamedTuple, Generic[T]):
    """The highest value of a field for a `sign` of 1, the lowest for -1, and for 0 the largest
    magnitude. `kind` may say what the field is, to whoever can prove where its extreme lies.

    A goal that is made `of` linear parts is far cheaper. Its `field` then takes those parts, or is
    None if there is only one. The height must be smooth near its top, unless it is the highest of
    several smooth branches, and so convex in the parts. `branch` then numbers the one that leads.
    """

    field: Callable[[Any], Scalar] | None
    sign: int = 0
    kind: str = ""
    of: Callable[[T], Any] | None = None
    branch: Callable[[Any], Scalar] | None = None
    careful: bool = False  # whether it is too large for a glance

    def height(self, value: Scalar) -> Scalar:
        return jnp.abs(value) if not self.sign else value if self.sign > 0 else -value

    def joined(self, parts: Any) -> Scalar:
        return self.field(parts) if self.field else parts

    def value(self, state: T) -> Scalar:
        return self.joined(self.of(state) if self.of else state)

    def parts_along(self, piece: Piece[T], first: Scalar, scale: Scalar) -> Callable[[Scalar], Any]:
        """The parts and their slopes, with the arguments of `along`."""
        of = self.of
        assert of is not None
        series = None if piece.fields is None else reader(of(piece.fields))

        def parts(t: Scalar) -> Any:
            t = total([first, times(scale, t)])
            jet = series(t) if series else through(of, piece.at(t))
            return jet.value, jax.tree.map(lambda x: x * scale, jet.slope)

        return parts

    def along(self, piece: Piece[T], first: Scalar = 0.0, scale: Scalar = 1.0) -> Curve:
        """On the part of the piece from `first` on, which is `scale` of it long."""
        linear = self.of is not None and piece.fields is not None
        parts = reader(self.of(piece.fields)) if linear else piece.at  # type: ignore[misc, arg-type]
        whole = self.field if linear else self.value

        def curve(t: Scalar) -> Jet[Scalar]:
            jet: Jet[Any] = parts(total([first, times(scale, t)]))
            value, slope, curvature = through(whole, jet) if whole else jet
            return Jet(value, times(slope, scale), times(curvature, scale * scale))

        return curve


class Cells(NamedTuple, Generic[T]):
    """A line's pieces in order. `piece` takes one row of `table`, and gives its two ends too."""

    table: Any
    row: Callable[[Scalar], Any]  # that holds a position
    piece: Callable[[Any], tuple[Scalar, Scalar, Piece[T]]]


class Line(NamedTuple, Generic[T]):
    """A function on 0 to 1 that is smooth between `breaks`, which are in any order.

    `piece(a, b)` gives it between two positions with no break between them. Positions closer than
    `gap` are one position. A line that has `series` gives each piece its `fields`.
    """

    breaks: Vector | jax.Array
    gap: Scalar
    piece: Callable[[Scalar, Scalar], Piece[T]]
    series: bool = False
    cells: Cells[T] | None = None

    def around(self, x: Scalar, low: Scalar, high: Scalar) -> tuple[Scalar, Scalar]:
        """The ends of the piece that starts at x, within the window from `low` to `high`."""
        few = isinstance(self.breaks, list) and len(self.breaks) <= 16
        for place in self.breaks if few else [jnp.asarray(self.breaks)]:
            passed = place <= x + self.gap
            before = jnp.max(jnp.where(passed, place, -jnp.inf))
            after = jnp.min(jnp.where(passed, jnp.inf, place))
            low, high = jnp.where(before > low, before, low), jnp.where(after < high, after, high)
        return low, high

    def holding(self, a: Scalar, b: Scalar) -> tuple[Piece[T], Scalar, Scalar]:
        """A piece that holds all from a to b, with where on it that starts and how long it is."""
        if self.cells is None:
            return self.piece(a, b), 0.0, 1.0
        start, end, piece = self.cells.piece(self.cells.row((a + b) / 2))
        over = 1 / jnp.where(end > start, end - start, 1.0)
        return piece, (a - start) * over, (b - a) * over

    def before(self, x: Scalar) -> T:
        """The function where the piece that leads to x ends."""
        low, high = self.around(jnp.maximum(x - 2 * self.gap, 0.0), 0.0, 1.0)
        first = x <= 2 * self.gap
        return self.piece(low, jnp.where(first, high, x)).at(jnp.where(first, 0.0, 1.0)).value

    def mapped(self, linear: Callable[[T], U]) -> "Line[U]":
        cells = self.cells

        def cell(row: Any) -> tuple[Scalar, Scalar, Piece[U]]:
            assert cells is not None
            a, b, piece = cells.piece(row)
            return a, b, piece.mapped(linear)

        def piece(a: Scalar, b: Scalar) -> Piece[U]:
            return self.piece(a, b).mapped(linear)

        own = None if cells is None else Cells(cells.table, cells.row, cell)
        return Line(self.breaks, self.gap, piece, self.series, own)


def together(lines: Sequence[Line[T]], aligned: bool = False) -> Line[list[T]]:
    """Several functions of one position, as one. If `aligned`, those with breaks share them."""
    series, broken = all(x.series for x in lines), [x for x in lines if len(x.breaks)]
    cells = [x.cells for x in broken if x.cells]

    def joined(pieces: Sequence[Piece[T]]) -> Piece[list[T]]:
        def at(t: Scalar) -> Jet[list[T]]:
            return Jet(*map(list, zip(*(own.at(t) for own in pieces), strict=True)))

        fields: Any = [own.fields for own in pieces] if series else None
        return Piece(at, reduce(jnp.maximum, (own.sharpness for own in pieces)), fields)

    def cell(rows: list[Any]) -> tuple[Scalar, Scalar, Piece[list[T]]]:
        found = [own.piece(row) for own, row in zip(cells, rows, strict=True)]
        (a, b, _), each = found[0], iter(found)
        return a, b, joined([next(each)[2] if len(x.breaks) else x.piece(a, b) for x in lines])

    each = [line.breaks for line in (broken[:1] if aligned else broken)]
    listed = [x for own in each if isinstance(own, list) for x in own]
    arrays = [jnp.asarray(own) for own in each if not isinstance(own, list)]
    whole = Cells([x.table for x in cells], lambda at: [x.row(at) for x in cells], cell)
    return Line(
        jnp.concatenate([jnp.array(listed), *arrays]) if arrays else listed,
        max(line.gap for line in lines),
        lambda a, b: joined([line.piece(a, b) for line in lines]),
        series,
        whole if cells and len(cells) == len(broken) and (aligned or len(cells) == 1) else None,
    )
