"""The values of a row's optimised parameters."""

from collections.abc import Callable, Mapping
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from slipkernels.numerics.scalars import Scalar, array
from slipkernels.numerics.tracing import frozen, shortcuts, small_arrays
from slipsweep.errors import RunError
from slipsweep.formulas.arithmetic import evaluate
from slipsweep.model.optimizing.descent import Terrain
from slipsweep.model.optimizing.ranges import Ranges
from slipsweep.model.optimizing.search import Valleys, every_design
from slipsweep.study.study import Study

Values = Mapping[str, Scalar]
MOST_WRITTEN_OUT = 450  # products in the matrix of a step's program


def optimum(
    study: Study, given: Values, known: Values, compute: Callable[[Study, Values], Any]
) -> tuple[dict[str, Scalar], Scalar]:
    """And the search's status. `known` has the parameters that follow from `given`."""
    assert study.aim is not None
    aim, free, still = study.aim, study.optimised, frozen(dict(given))
    formulas = [*aim.objective, *aim.checks]
    needed = study.only(aim.needs)
    ends = ([x.low, x.high, x.step] for x in free.values())
    bounds = ([evaluate(x, frozen(dict(known)), jnp) if x else 0.0 for x in own] for own in ends)
    ranges = Ranges.of(*map(array, zip(*bounds, strict=True)))
    small = (len(free) + 2) ** 2 * len(formulas) <= MOST_WRITTEN_OUT
    noise = 1e-7 if study.structure and study.method == "finite-element" else 1e-9
    aims = np.arange(len(formulas)) < len(aim.objective)
    land = Terrain(aims, noise, small_arrays if small else lambda x: x)

    def design(u: jax.Array) -> tuple[jax.Array, Scalar]:
        own = dict(zip(free, small_arrays(ranges.values)(u), strict=True))
        values, status = compute(needed, still | own)
        found = [evaluate(x, values, jnp) for x in aim.objective]
        found += [_excess(evaluate(x, values, jnp)) for x in aim.checks]
        sound = (status == 0) & jnp.isfinite(sum(found))
        status = jnp.where(sound, 0, jnp.maximum(status, 1))
        return array([jnp.where(sound, x, jnp.nan) for x in found]), status

    @jax.jit
    def long_search() -> jax.Array:
        """By this name, the compiler's check takes the design as found, and works out the rest."""
        if counts := aim.counts(free):
            best, status = every_design(design, ranges, counts, land)
        else:
            steps = sum(x.step is not None for x in free.values())
            search = Valleys(design, ranges, land, aim.points(len(free)), steps, aim.rough)
            best, status = search.lowest()
        return jnp.append(ranges.values(best), status)

    # A shortcut's doubt would pass for a design that cannot be built.
    with shortcuts(False):
        found = long_search()
    *values, status = _without_slope(found, [x for x in given.values() if isinstance(x, jax.Array)])
    return dict(zip(free, values, strict=True)), status.astype(int)


def _excess(use: Scalar) -> Scalar:
    """Its logarithm near 1, in which the powers of a size are straight."""
    return jnp.where(use > 0.5, jnp.log(jnp.maximum(use, 0.5)), np.log(0.5) + 2 * use - 1)


@jax.custom_jvp
def _without_slope(values: jax.Array, _: object) -> jax.Array:
    return values


@_without_slope.defjvp
def _refuse(*_: object) -> Any:
    raise RunError(
        "an optimum has no derivative, since it may jump to another step or valley. Give the "
        "optimised parameters to the function, and take the derivative of that design."
    )
