"""From the unit cube to the parameters' values."""

from typing import NamedTuple

import jax
import jax.numpy as jnp

from slipkernels.numerics.scalars import Scalar

MOST_STRETCH = 30.0


class Ranges(NamedTuple):
    """Arrays over the parameters. One with a step is low + index * step, from 0 to `last`."""

    low: jax.Array
    high: jax.Array
    step: jax.Array  # 0 for none
    last: jax.Array
    growth: jax.Array

    @staticmethod
    def of(low: jax.Array, high: jax.Array, step: jax.Array) -> "Ranges":
        stepped = step > 0
        last = jnp.where(stepped, jnp.floor((high - low) / jnp.where(stepped, step, 1.0) + 1e-9), 0)
        high = jnp.where(stepped, low + last * step, high)
        # Sizes act by their powers, so a design is nearly linear in their logarithms.
        ratio = jnp.where(low > 0, high / jnp.where(low > 0, low, 1.0), 1.0)
        return Ranges(low, high, step, last, jnp.log(jnp.clip(ratio, 1.01, MOST_STRETCH)))

    def _share(self, u: jax.Array) -> jax.Array:
        return (jnp.exp(self.growth * u) - 1) / (jnp.exp(self.growth) - 1)

    def steps_to(self, u: jax.Array) -> jax.Array:
        return self.last * self._share(u)

    def place(self, index: Scalar) -> jax.Array:
        share = index / jnp.maximum(self.last, 1.0)
        return jnp.log1p(share * (jnp.exp(self.growth) - 1)) / self.growth

    def values(self, u: jax.Array) -> jax.Array:
        """Exact at the ends, and on each step, though with the slope that they have between."""
        smooth, index = self.low + (self.high - self.low) * self._share(u), self.steps_to(u)
        whole = jnp.floor(index + 0.5)
        on_step = (self.step > 0) & (jnp.abs(index - whole) < 1e-10 * (1 + whole))
        exact = jnp.where(
            on_step, self.low + whole * self.step, jnp.where(u >= 1, self.high, smooth)
        )
        return jax.lax.stop_gradient(exact) + (smooth - jax.lax.stop_gradient(smooth))
