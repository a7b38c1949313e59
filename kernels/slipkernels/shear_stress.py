"""Shear stress within a layer of a straight beam, from the equilibrium of all above a cut.

With A(z) the layer's area above the depth z, and S(z) its first moment about the layer's centroid,

    tau b = q_above + (q_below - q_above) A(z) / A + M' S(z) / I,

where q is a joint's shear flow and M the layer's own moment. It has the sign of the shear force.
"""

from collections.abc import Iterator
from typing import NamedTuple

import jax.numpy as jnp
from jax import lax

from slipkernels.beam import Layer, Plate
from slipkernels.numerics.envelopes import Leading, choice_number, leading, leading_along
from slipkernels.numerics.scalars import Scalar, clamp, hair, is_zero, times, total
from slipkernels.solution import State


class Cut(NamedTuple):
    """What acts on one layer at one position."""

    layer: Layer
    above: Scalar
    spread: Scalar  # (q_below - q_above) / A
    bending: Scalar  # M' / I

    @staticmethod
    def through(layer: Layer, index: int, state: State) -> "Cut":
        above, below = [0.0, *state.shear_flow, 0.0][index : index + 2]
        spread = times(total([below, -above]), 1 / layer.area)
        return Cut(layer, above, spread, state.extra.moment_slope[index] * (1 / layer.inertia))

    def _gain(self, top: Scalar, depth: Scalar) -> Scalar:
        """What the stress gains over a depth within a plate, from `top` down."""
        return depth * total([self.spread, self.bending * (self.layer.centroid - top - depth / 2)])

    def _plates(self) -> Iterator[tuple[Plate, Scalar, Scalar]]:
        """Each with the depth of its top, and the stress there."""
        top: Scalar = 0.0
        flow = self.above
        for plate in self.layer.shape:
            yield plate, top, times(flow, 1 / plate.width)
            flow = total([flow, plate.width * self._gain(top, plate.depth)])
            top = total([top, plate.depth])

    @property
    def acting(self) -> tuple[Scalar, ...]:
        """Its entries that add up over loads."""
        return self[1:]

    def at(self, depth: Scalar) -> Scalar:
        """At a depth below the top face. Where two plates meet, it is that of the narrower."""
        units = (
            Cut(self.layer, *row) for row in ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))
        )
        return total(
            x if is_zero(x) else x * unit._at(depth)
            for x, unit in zip(self.acting, units, strict=True)
        )

    def _at(self, depth: Scalar) -> Scalar:
        found: Scalar = 0.0
        near = hair(self.layer.depth)
        for i, (plate, top, first) in enumerate(self._plates()):
            own = total([first, self._gain(top, depth - top)])
            narrower = plate.width < self.layer.shape[i - 1].width
            inside = depth > top + jnp.where(narrower, -near, near)
            found = jnp.where(inside, own, found) if i else own
        return found

    def _candidates(self, plate: Plate, top: Scalar, first: Scalar) -> list[Scalar]:
        """In one plate, the stress is a parabola, with two ends and a vertex."""
        turn = self.layer.centroid
        if not is_zero(self.spread):
            within = jnp.abs(self.spread) < jnp.abs(self.bending) * self.layer.depth
            turn += jnp.where(within, self.spread / jnp.where(within, self.bending, 1.0), 0.0)
        depths = clamp(turn - top, 0.0, plate.depth), plate.depth
        return [first, *(total([first, self._gain(top, depth)]) for depth in depths)]

    def extreme(self, sign: int) -> Leading:
        """Through the depth: the highest for 1, the lowest for -1, and for 0 the largest magnitude
        with its sign."""
        found = [x for own in self._plates() for x in self._candidates(*own)]
        return leading([Leading(x, float(i)) for i, x in enumerate(found)], sign)

    def worst(self, optional: "Cut", sign: int) -> Leading:
        """The highest or the lowest through the depth, with whichever of `optional` make it so.

        Those are arrays along their last axis. Within a plate the choice changes only where one of
        their stresses is zero, so it is made just below the plate's top and each such depth.
        """
        found: list[Leading] = []
        for (plate, top, first), (_, _, own) in zip(
            self._plates(), optional._plates(), strict=True
        ):
            # The stress is own + b d + a d^2, at a depth d within the plate.
            a = -optional.bending / 2
            b = optional.spread + optional.bending * (self.layer.centroid - top)
            own, a, b = jnp.broadcast_arrays(own, a, b)
            half = (
                -(b + jnp.where(b < 0, -1, 1) * jnp.sqrt(jnp.maximum(b * b - 4 * a * own, 0))) / 2
            )
            zeros = jnp.nan_to_num(jnp.concatenate([0 * a[:1], half / a, own / half]), posinf=0)
            d = clamp(lax.stop_gradient(zeros), 0.0, plate.depth)[:, None] + 1e-8 * plate.depth
            worse = sign * (own + d * (b + a * d)) > 0
            start, spread, bending = (
                total([fixed, jnp.sum(jnp.where(worse, x, 0.0), axis=-1)])
                for fixed, x in zip(
                    (first, *self.acting[1:]), (own, *optional.acting[1:]), strict=True
                )
            )
            stresses = Cut(self.layer, 0.0, spread, bending)._candidates(plate, top, start)
            found += [
                Leading(x, choice_number(worse) + len(found) + i) for i, x in enumerate(stresses)
            ]
        return leading_along(leading(found, sign), sign)
