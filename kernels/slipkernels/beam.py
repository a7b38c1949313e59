"""The description of one straight beam: trees of scalars in SI, ready for `vmap` and `grad`."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import Any, NamedTuple

from jax.tree_util import register_dataclass

from slipkernels.connectors import Given, Law
from slipkernels.loads import Axial, Couple, Load, Point, Position, Strain, Uniform, static
from slipkernels.methods import Traits
from slipkernels.numerics.scalars import Scalar, dot, total

# What cracked material keeps of its stiffness, so that a single bar's layer still has an EI.
CRACKED = 1e-10


class Plate(NamedTuple):
    width: Scalar
    depth: Scalar


class Bar(NamedTuple):
    """Reinforcement, `depth` below its layer's top face. It adds stiffness, and no mass."""

    area: Scalar
    depth: Scalar
    E: Scalar


class LayerZone(NamedTuple):
    """From `start` on, the layer has this stiffness. Its depth, centroid, bars and weight stay."""

    start: Position
    E: Scalar
    area: Scalar
    inertia: Scalar
    intact: Scalar | None = None


@register_dataclass
@dataclass(frozen=True)
class Layer:
    """One layer. `centroid` lies below the top face, and `inertia` is taken about it.

    `plates` give its shape from top to bottom, for shear stress. With none it is a rectangle.

    `bars` come on top of all that. EA and EI include them, and EI and the layer's moment are about
    the `centre` of its stiffness. Where `intact` is 0 and not 1, only the bars carry.
    """

    depth: Scalar
    area: Scalar
    inertia: Scalar
    centroid: Scalar
    E: Scalar
    E_bending: Scalar | None = None
    G: Scalar | None = None
    shear_factor: Scalar = 5 / 6
    density: Scalar | None = None
    plates: tuple[Plate, ...] = ()
    zones: tuple[LayerZone, ...] = ()
    bars: tuple[Bar, ...] = ()
    intact: Scalar | None = None

    @classmethod
    def of_plates(cls, plates: Sequence[Plate], E: Scalar, **others: Any) -> "Layer":
        areas = [plate.width * plate.depth for plate in plates]
        bottoms = list(accumulate(plate.depth for plate in plates))
        middles = [bottom - plate.depth / 2 for bottom, plate in zip(bottoms, plates, strict=True)]
        area = total(areas)
        centroid = dot(areas, middles) / area
        squares = [
            plate.depth**2 / 12 + (middle - centroid) ** 2
            for plate, middle in zip(plates, middles, strict=True)
        ]
        inertia = dot(areas, squares)
        return cls(bottoms[-1], area, inertia, centroid, E, plates=tuple(plates), **others)

    @classmethod
    def rectangle(cls, width: Scalar, depth: Scalar, E: Scalar, **others: Any) -> "Layer":
        area = width * depth
        return cls(depth, area, area * depth * depth / 12, depth / 2, E, **others)

    @property
    def shape(self) -> tuple[Plate, ...]:
        return self.plates or (Plate(self.area / self.depth, self.depth),)

    def along(self, key: str) -> list[Scalar] | None:
        """A zone's entry: the layer's own, and then each zone's. None if none has it."""
        found = [getattr(x, key) for x in (self, *self.zones)]
        return None if all(x is None for x in found) else [1.0 if x is None else x for x in found]

    def _left_of(self, stiffness: Scalar) -> Scalar:
        if self.intact is None:
            return stiffness
        return stiffness * (CRACKED + (1 - CRACKED) * self.intact)

    @property
    def parts(self) -> list[tuple[Scalar, Scalar]]:
        """The EA and the depth of its own material, and then of each bar."""
        own = self._left_of(self.E * self.area), self.centroid
        return [own, *((bar.E * bar.area, bar.depth) for bar in self.bars)]

    @property
    def EA(self) -> Scalar:
        return total(EA for EA, _ in self.parts)

    @property
    def shift(self) -> Scalar:
        """How far the bars draw its `centre` below its centroid."""
        if not self.bars:
            return 0.0
        return total(EA * (depth - self.centroid) for EA, depth in self.parts[1:]) / self.EA

    @property
    def centre(self) -> Scalar:
        return total([self.centroid, self.shift])

    @property
    def bending_modulus(self) -> Scalar:
        return self.E if self.E_bending is None else self.E_bending

    @property
    def own_EI(self) -> Scalar:
        """Without the bars, about its centroid."""
        return self._left_of(self.bending_modulus * self.inertia)

    @property
    def EI(self) -> Scalar:
        if not self.bars:
            return self.own_EI
        centre = self.centre
        return self.own_EI + total(EA * (depth - centre) ** 2 for EA, depth in self.parts)

    @property
    def GA(self) -> Scalar:
        if self.G is None:
            raise ValueError("Timoshenko theory needs the shear modulus G of every layer.")
        return self.shear_factor * self.G * self.area

    @property
    def mass(self) -> Scalar:
        if self.density is None:
            raise ValueError("Self weight and frequencies need the density of every layer.")
        return self.density * self.area


class Zone(NamedTuple):
    """From `start` on, the joint has this k."""

    start: Position
    k: Scalar


class Connector(NamedTuple):
    """One connector, as a spring at one position."""

    at: Position
    stiffness: Scalar


@register_dataclass
@dataclass(frozen=True)
class Joint:
    """The connection of two layers: `k` is force per length per slip, `gap` an interlayer.

    `mass` is the interlayer's, per length. A `rigid` joint does not slip, whatever its k.

    The rest needs finite elements. `normal_stiffness` lets the layers part. Under a `law`, k and
    each connector's stiffness are initial values, and forces follow the law in proportion.
    """

    k: Scalar
    gap: Scalar = 0.0
    normal_stiffness: Scalar | None = None
    zones: tuple[Zone, ...] = ()
    connectors: tuple[Connector, ...] = ()
    law: Law | Given | None = None
    mass: Scalar = 0.0
    rigid: bool = static(False)

    @classmethod
    def interlayer(cls, G: Scalar, width: Scalar, gap: Scalar, **others: Any) -> "Joint":
        """A sheet that carries nothing but an even shear stress."""
        return cls(G * width / gap, gap, **others)

    def along(self, key: str) -> list[Scalar]:
        """A zone's entry: the joint's own, and then each zone's."""
        return [getattr(x, key) for x in (self, *self.zones)]


class Seat(NamedTuple):
    """What a support has beside its kind. Springs act on the bottom layer, and leave slip free.

    With a `stiffness` the support holds the beam up by that spring alone. `settlement` is downward,
    at the spring's foot.
    """

    stiffness: Scalar | None = None
    rotation_stiffness: Scalar | None = None
    settlement: Scalar | None = None


@register_dataclass
@dataclass(frozen=True)
class Beam:
    """Layers from top to bottom, one joint between each pair, and the loads."""

    spans: tuple[Scalar, ...]
    layers: tuple[Layer, ...]
    joints: tuple[Joint, ...]
    loads: tuple[Load, ...] = ()
    theory: str = static("euler-bernoulli")
    rotary_inertia: str | None = static(None)
    supports: tuple[str, ...] | None = static(None)
    held: bool = static(False)  # the bottom layer's ends cannot move along the beam
    seats: tuple[Seat, ...] = ()  # none, or one for each support
    weights: tuple[Scalar, ...] = ()  # none, or for each span a factor on its uniform loads
    detailed: bool = static(False)  # each state has a `Detail`, as shear stress needs
    hinges: tuple[Position, ...] = ()  # from left to right; only shear passes them
    foundation: Scalar | None = None  # force per length per deflection of the bottom layer

    @property
    def length(self) -> Scalar:
        return total(self.spans)

    @property
    def support_kinds(self) -> tuple[str, ...]:
        """For each end of a span: "pinned", which is the default, "fixed", "guided" or "free"."""
        kinds = self.supports or ("pinned",) * (len(self.spans) + 1)
        if len(kinds) != len(self.spans) + 1 or set(kinds) - {"pinned", "fixed", "guided", "free"}:
            raise ValueError("Give pinned, fixed, guided or free for each end of a span.")
        return kinds

    @property
    def support_seats(self) -> tuple[Seat, ...]:
        return self.seats or (Seat(),) * (len(self.spans) + 1)

    @property
    def bearing(self) -> list[bool]:
        """For each support, whether it takes a vertical force."""
        pairs = zip(self.support_kinds, self.support_seats, strict=True)
        return [kind in ("pinned", "fixed") or seat.stiffness is not None for kind, seat in pairs]

    @property
    def local_strains(self) -> list[Strain]:
        """Those on a part of the beam."""
        return [load for load in self.loads if isinstance(load, Strain) and load.places]

    @property
    def is_zoned(self) -> bool:
        """Whether a layer's stiffness or free strain changes along the beam."""
        return any(layer.zones for layer in self.layers) or bool(self.local_strains)

    @property
    def is_even(self) -> bool:
        """Whether the ends slide and all else is even and linear, as exact solutions need."""
        plain = not (self.held or self.is_zoned or self.hinges) and self.foundation is None
        return plain and not any(
            joint.zones or joint.connectors or joint.law or joint.normal_stiffness is not None
            for joint in self.joints
        )

    @property
    def is_simple(self) -> bool:
        """Whether this is one span on two plain pins, with even, linear joints."""
        plain = self.is_even and not (self.seats or self.weights)
        return plain and self.support_kinds == ("pinned", "pinned")

    @property
    def traits(self) -> Traits:
        masses = [x for x in self.loads if isinstance(x, Uniform | Point) and x.mass is not None]
        return Traits(
            plain=self.is_simple,
            timoshenko=self.theory == "timoshenko",
            held=self.held,
            pushed=any(isinstance(load, Axial) for load in self.loads),
            turned=any(isinstance(load, Couple) for load in self.loads),
            rotation_springs=any(x.rotation_stiffness is not None for x in self.seats),
            zoned_layers=any(layer.zones for layer in self.layers),
            nonlinear_joints=any(joint.law for joint in self.joints),
            parting=any(joint.normal_stiffness is not None for joint in self.joints),
            uneven_mass=not all(isinstance(x, Uniform) and x.is_even for x in masses),
            rising_mass=any(isinstance(x, Uniform) and x.value_to is not None for x in masses),
            hinged=bool(self.hinges),
            bedded=self.foundation is not None,
        )
