"""The description of one straight beam: trees of scalars in SI, ready for `vmap` and `grad`."""

from dataclasses import dataclass

from jax.tree_util import register_dataclass

from slipkernels.loads import Load, static
from slipkernels.numerics import Scalar, total


@register_dataclass
@dataclass(frozen=True)
class Layer:
    """One layer. `centroid` lies below the top face, and `inertia` is taken about it."""

    depth: Scalar
    area: Scalar
    inertia: Scalar
    centroid: Scalar
    E: Scalar
    E_bending: Scalar | None = None
    G: Scalar | None = None
    shear_factor: Scalar = 5 / 6
    density: Scalar | None = None

    @classmethod
    def rectangle(cls, width: Scalar, depth: Scalar, E: Scalar, **others: Scalar) -> "Layer":
        area = width * depth
        return cls(depth, area, area * depth * depth / 12, depth / 2, E, **others)

    @property
    def EA(self) -> Scalar:
        return self.E * self.area

    @property
    def EI(self) -> Scalar:
        return (self.E if self.E_bending is None else self.E_bending) * self.inertia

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


@register_dataclass
@dataclass(frozen=True)
class Joint:
    """The connection of two layers: `k` is force per length per slip, `gap` an interlayer."""

    k: Scalar
    gap: Scalar = 0.0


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

    @property
    def length(self) -> Scalar:
        return total(self.spans)
