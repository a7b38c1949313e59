"""The loads, in SI. Transverse loads are positive downward; layers count from 0 at the top.

A new kind joins `Transverse` or `Load`, and mypy then names each solver that does not know it.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self, TypeAlias

from jax.tree_util import register_dataclass

from slipkernels.numerics.scalars import Scalar


class Along(NamedTuple):
    """A position as a part of the beam's length. A plain `Along(0.5)` is cheaper than `L / 2`."""

    part: Scalar


Position: TypeAlias = Scalar | Along


def static(default: Any) -> Any:
    """A field that shapes the computation, and so is never traced."""
    return field(default=default, metadata={"static": True})


class Kind(ABC):
    """What every kind of load must say of itself."""

    @property
    @abstractmethod
    def places(self) -> list[Position]:
        """Where it starts, ends or acts. The fields are smooth between these."""

    @property
    @abstractmethod
    def is_sudden(self) -> bool:
        """Whether a rigid joint would have to pass on a force at one point."""

    @abstractmethod
    def sized_as(self, other: Self) -> Self:
        """At its own place, but with the other's size."""


@register_dataclass
@dataclass(frozen=True)
class Uniform(Kind):
    """Force per length from `start` to `end`, by default the whole beam.

    With `value_to` it runs linearly to that. The share `mass` of it, over g, vibrates.
    """

    value: Scalar
    start: Position | None = None
    end: Position | None = None
    layer: int = static(0)
    value_to: Scalar | None = None
    mass: Scalar | None = None

    is_sudden = False

    @property
    def places(self) -> list[Position]:
        return [x for x in (self.start, self.end) if x is not None]

    def sized_as(self, other: Self) -> Self:
        return replace(self, value=other.value, value_to=other.value_to)

    @property
    def is_even(self) -> bool:
        """Whether it is the same all along the beam."""
        return self.start is None and self.end is None and self.value_to is None


@register_dataclass
@dataclass(frozen=True)
class Point(Kind):
    """A force at distance `at` from the left end. The share `mass` of it, over g, vibrates."""

    value: Scalar
    at: Position
    layer: int = static(0)
    mass: Scalar | None = None

    is_sudden = False

    @property
    def places(self) -> list[Position]:
        return [self.at]

    def sized_as(self, other: Self) -> Self:
        return replace(self, value=other.value)


@register_dataclass
@dataclass(frozen=True)
class Couple(Kind):
    """A clockwise moment on one layer. It does work on that layer's rotation."""

    value: Scalar
    at: Position
    layer: int = static(0)

    is_sudden = True

    @property
    def places(self) -> list[Position]:
        return [self.at]

    def sized_as(self, other: Self) -> Self:
        return replace(self, value=other.value)


@register_dataclass
@dataclass(frozen=True)
class Sine(Kind):
    """One half wave over the whole beam, with peak `value`."""

    value: Scalar
    layer: int = static(0)

    is_sudden = False

    @property
    def places(self) -> list[Position]:
        return []

    def sized_as(self, other: Self) -> Self:
        return replace(self, value=other.value)


@register_dataclass
@dataclass(frozen=True)
class SelfWeight(Kind):
    """The weight of each layer, from its density."""

    is_sudden = False

    @property
    def places(self) -> list[Position]:
        return []

    def sized_as(self, other: Self) -> Self:
        return self


@register_dataclass
@dataclass(frozen=True)
class Axial(Kind):
    """Compression at both ends: shared by EA, or on `layer`, `eccentricity` below its centroid."""

    value: Scalar
    layer: int | None = static(None)
    eccentricity: Scalar = 0.0
    never_tension: bool = static(False)  # a promise that saves work

    @property
    def is_sudden(self) -> bool:
        return self.layer is not None

    @property
    def places(self) -> list[Position]:
        return []

    def sized_as(self, other: Self) -> Self:
        return replace(self, value=other.value)


@register_dataclass
@dataclass(frozen=True)
class Strain(Kind):
    """Free expansion of one layer, by default all along it; shrinkage is negative.

    With `value_bottom` it runs linearly to that through the depth. The layer's bars restrain it,
    unless `bars` says that they expand too.
    """

    value: Scalar
    layer: int = static(0)
    start: Position | None = None
    end: Position | None = None
    value_bottom: Scalar | None = None
    bars: bool = static(False)

    is_sudden = True

    @property
    def places(self) -> list[Position]:
        return [x for x in (self.start, self.end) if x is not None]

    def sized_as(self, other: Self) -> Self:
        return replace(self, value=other.value, value_bottom=other.value_bottom)


Transverse: TypeAlias = Uniform | Point | Sine | Couple
Load: TypeAlias = Transverse | SelfWeight | Axial | Strain
