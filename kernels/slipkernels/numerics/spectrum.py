"""Find the n-th eigenvalue of a structure from a few trials, and never skip one.

Each trial counts the eigenvalues below it (Wittrick and Williams), which keeps a bracket on the
right one, and gives an estimate of the nearest. The search follows the estimates while they close
in, and halves the bracket when they do not. It ends only where the counts prove the result.
"""

from collections.abc import Callable
from typing import Any, Generic, NamedTuple, TypeVar

import jax
import jax.numpy as jnp

from slipkernels.numerics.elimination import Pivots
from slipkernels.numerics.scalars import Scalar, clamp, pick
from slipkernels.numerics.tracing import with_gradient_from, without_gradient

T = TypeVar("T")

MOST_TRIALS = 100
STRIDE = 4.0  # toward a side that has no bound yet
TOLERANCE, BESIDE = 1e-8, 1e-6  # of `root`, as parts of it


class Trial(NamedTuple, Generic[T]):
    below: Scalar  # how many eigenvalues lie below the trial value
    estimate: Scalar
    distance: Scalar  # an eigenvalue lies about this near the trial value, or nearer
    memory: T


class Eigenvalue(NamedTuple, Generic[T]):
    value: Scalar  # NaN if it was not found, or is not positive
    memory: T


class _Hunt(NamedTuple, Generic[T]):
    value: Scalar  # to try next
    low: Scalar
    high: Scalar
    distance: Scalar  # of the last trial
    steps: Scalar
    found: Scalar
    memory: T


def isolate(
    attempt: Callable[[Scalar, T], Trial[T]],
    mode: int,
    first: Scalar,
    fresh: T,
    tolerance: float,
    forget: bool = True,
) -> Eigenvalue[T]:
    """`attempt(value, memory)` starts from the memory `fresh`, and if `forget` after a halving."""

    def step(now: _Hunt[T]) -> _Hunt[T]:
        below, estimate, distance, memory = attempt(now.value, now.memory)
        under = below < mode
        low, high = pick(under, (now.value, now.high), (now.low, now.value))
        beside = jnp.where(under, below == mode - 1, below == mode)
        toward = jnp.where(under, 1.0, -1.0)
        near = tolerance * now.value
        # Rounding may put an estimate on the wrong side of a trial that is all but exact.
        arrived = beside & (distance < near) & (toward * (estimate - now.value) > -1e-4 * near)
        arrived |= (high - low < near) & jnp.isfinite(estimate)

        # Just past the estimate, so that no trial is singular and a double root gets a bracket.
        following = estimate * (1 + toward * tolerance / 3)
        trusted = (following > low) & (following < high) & (distance < 0.7 * now.distance)
        middle = jnp.where(low > 0, jnp.sqrt(low * high), high / STRIDE)
        middle = jnp.where(high < jnp.inf, middle, jnp.where(low > 0, low * STRIDE, estimate))
        trusted &= beside | (distance < near)
        return _Hunt(
            jnp.where(trusted, following, middle),
            low,
            high,
            jnp.where(trusted, distance, jnp.inf),
            now.steps + 1,
            jnp.where(arrived, clamp(estimate, low, high), jnp.nan),
            pick(trusted | arrived | (low == 0) & under, memory, fresh) if forget else memory,
        )

    def going(now: _Hunt[T]) -> Scalar:
        return jnp.isnan(now.found) & (now.steps < MOST_TRIALS) & (now.high > 0) & (now.value >= 0)

    start = _Hunt(jnp.asarray(first, float), 0.0, jnp.inf, jnp.inf, 0, jnp.nan, fresh)
    end = jax.lax.while_loop(going, step, start)
    return Eigenvalue(end.found, end.memory)


def root(
    pivots: Callable[[T, bool], Callable[[Scalar], Pivots]], tree: T, mode: int, first: Scalar
) -> Scalar:
    """The eigenvalue of a structure that `tree` describes, from its determinant alone.

    `pivots(tree, differentiated)(value)` counts the eigenvalues below a value. The product of the
    pivots is smooth, and vanishes at each of them.
    """

    def find() -> Scalar:
        trial = pivots(tree, False)

        def attempt(value: Scalar, memory: Any) -> Trial[Any]:
            below, size = trial(value)
            odd = jnp.where(below - 2 * jnp.floor(below / 2) > 0.5, -1.0, 1.0)
            # The last two trials, and their determinants as parts of the later one's.
            x1, x2, f2, size1, odd1 = memory
            f1 = odd * odd1 * jnp.exp(size1 - size)
            near, far = (1 - f1) / (value - x1), f1 * (1 - f2) / (x1 - x2)
            secant = -1 / near
            # A hyperbola through all three, whose difference from the secant bounds its error.
            step: Any = -1 / (near - f1 * (near - far) / ((value - x2) * far))
            distance: Any = jnp.abs(step - secant) + 1e-2 * jnp.abs(step)
            step, distance = pick(jnp.isnan(step), (secant, 2 * value), (step, distance))
            blind = value * jnp.where(below < mode, 0.2, -0.15), 4 * value
            step, distance = pick(jnp.isnan(step), blind, (step, distance))
            step, distance = pick(size == -jnp.inf, (0.0, 0.0), (step, distance))
            return Trial(below, value + step, distance, (value, x1, f1, size, odd))

        return isolate(attempt, mode, first, (jnp.nan,) * 5, TOLERANCE, forget=False).value

    def moving(value: Scalar, tree: T) -> Scalar:
        # Beside a root the logarithm is that of the distance to it. The rest cancels.
        sides = jax.lax.map(pivots(tree, True), value * jnp.array([1 - BESIDE, 1 + BESIDE]))
        below, sizes = (jnp.diff(jnp.asarray(x))[0] for x in sides)
        return -BESIDE * value * sizes / (2 * below)

    return with_gradient_from(without_gradient(find), moving, tree)
