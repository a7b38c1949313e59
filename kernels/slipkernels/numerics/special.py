"""Special functions that stay exact where the textbook forms cancel."""

from math import factorial

import jax.numpy as jnp

from slipkernels.numerics.scalars import Scalar, is_zero, pick, times


def hyperbolic_tails(z: Scalar, x: Scalar, top: int, terms: int, first: int = 0) -> list[Scalar]:
    """S_0 to S_top, where S_n(x) is the sum over j of z^j x^(n + 2j) / (n + 2j)!.

    With r^2 = z, S_0 is cosh(r x) and S_1 is sinh(r x) / r. Each later one is an earlier one
    less its leading term, over z. They are smooth through z = 0, and trigonometric below it.
    Thirteen terms give every digit for |z x^2| up to 10, and nine for up to 2.5. Those before
    `first` are left at zero.
    """
    if is_zero(x):
        return [1.0, *[0.0] * top]
    if is_zero(z):
        return [x**n / factorial(n) for n in range(top + 1)]
    argument = z * (x * x)
    scaled: dict[int, Scalar] = {}
    for n in (top, top - 1):
        scaled[n] = 1 / factorial(n + 2 * terms - 2)
        for j in reversed(range(terms - 1)):
            scaled[n] = scaled[n] * argument + 1 / factorial(n + 2 * j)
    for n in reversed(range(first, top - 1)):
        scaled[n] = scaled[n + 2] * argument + 1 / factorial(n)
    return [times(scaled.get(n, 0.0), x**n if n >= max(first, 1) else 1.0) for n in range(top + 1)]


def hyperbolic_ratios(z: Scalar, x: Scalar, odd: bool) -> tuple[Scalar, Scalar]:
    """cosh(r x) / cosh(r), or if `odd` the same of sinh, and its slope, for r^2 = z >= 0."""
    soft = z < 2
    small, r = jnp.where(soft, z, 0.0), jnp.sqrt(jnp.where(soft, 2.0, z))
    S, end = hyperbolic_tails(small, x, 1, 12), hyperbolic_tails(small, 1.0, 1, 12)[odd]
    series = (S[1] / end, S[0] / end) if odd else (S[0] / end, small * S[1] / end)
    sign = -1 if odd else 1
    scale = jnp.exp(r * (x - 1)) / (1 + sign * jnp.exp(-2 * r))
    image = sign * jnp.exp(-2 * r * x)
    value, slope = pick(soft, series, (scale * (1 + image), r * scale * (1 - image)))
    return value, slope


def atanh_excess(u: Scalar) -> Scalar:
    """atanh(u) / u - 1, for a curved layer: its centroid's radius over its neutral one, less 1."""
    thin = jnp.abs(u) < 0.2
    series: Scalar = 0.0
    for n in range(25, 1, -2):
        series = (series + 1 / n) * (u * u)
    thick = jnp.where(thin, 0.5, u)
    return jnp.where(thin, series, jnp.arctanh(thick) / thick - 1)
