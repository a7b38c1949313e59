"""The functions that a formula may call. A new one is one entry in `FUNCTIONS`."""

from collections.abc import Callable, Sequence
from functools import reduce
from importlib import import_module
from itertools import pairwise
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from slipsweep.errors import StudyError
from slipsweep.formulas import rounding
from slipsweep.formulas.copula import COPULA
from slipsweep.formulas.dimensions import FORCE, LENGTH, LINE_FORCE, PURE
from slipsweep.formulas.reductions import REDUCTIONS, SPACINGS
from slipsweep.formulas.rules import Inferred, Rule, common, fixed, raised


class Function(NamedTuple):
    """`apply(xp, *arguments)` gets NumPy or jax.numpy, then floats or arrays that broadcast.

    NaN means "no answer", and `apply` must pass it on.
    """

    fewest: int  # arguments
    most: int
    dimension: Rule
    apply: Callable[..., Any]


def _where(xp: ModuleType, condition: Any, then: Any, otherwise: Any) -> Any:
    return xp.where(xp.isnan(condition), np.nan, xp.where(condition != 0, then, otherwise))


def _foschi(xp: ModuleType, *arguments: Any) -> Any:
    # Imported here, so that reading a formula does not load JAX.
    import jax

    from slipkernels.connectors import foschi

    if xp is not np:
        return foschi(*arguments)
    with jax.enable_x64(True), jax.ensure_compile_time_eval():
        return np.asarray(foschi(*arguments))


def _interp(xp: ModuleType, x: Any, *table: Any) -> Any:
    """Points that are out of order give no answer. Two at one place make a step."""
    points = list(zip(table[::2], table[1::2], strict=True))
    found, known = points[0][1], ~xp.isnan(x)
    for (a, p), (b, q) in pairwise(points):
        between = p + (x - a) * ((q - p) / xp.where(b > a, b - a, 1.0))
        found = xp.where(x >= b, q, xp.where(x >= a, between, found))
        known = known & (b >= a)
    return xp.where(known, found, np.nan)


def _interp_dimension(name: str, found: Sequence[Inferred]) -> Inferred:
    if len(found) % 2 == 0:
        raise StudyError(f"{name} takes x and then pairs: (x, x1, y1, x2, y2). One is missing.")
    common(name, [found[0], *found[1::2]])
    return common(name, found[2::2])


def _whole_dimension(name: str, found: Sequence[Inferred]) -> Inferred:
    if found[0].sure and (found[0].dimension != PURE or found[0].angle):
        given = "an angle" if found[0].angle else found[0].dimension
        raise StudyError(
            f"{name} is given {given} where it needs a pure number. Divide by the step first, as "
            f"in {name}(h / 20 [mm]) * 20 [mm]."
        )
    # Not sure: in floor(h / 0.02) * 0.02, the plain numbers carry a length through it.
    return Inferred(PURE, found[0].sure)


def _special(xp: ModuleType) -> ModuleType:
    return import_module("scipy.special" if xp is np else "jax.scipy.special")


def _weibull_power(xp: ModuleType, cov: Any) -> Any:
    """One over the shape: the t at which Gamma(1 + 2 t) / Gamma(1 + t)^2 = 1 + cov^2, by Newton."""
    special, slight = _special(xp), xp.abs(cov) < 1e-5
    goal = xp.sqrt(xp.log1p(xp.where(slight, 1.0, cov) ** 2))
    t = 0.78 * goal * (1 + 0.5 * goal)
    for _ in range(5):
        root = xp.sqrt(special.gammaln(1 + 2 * t) - 2 * special.gammaln(1 + t))
        t = t - (root - goal) * root / (special.digamma(1 + 2 * t) - special.digamma(1 + t))
    return xp.where(slight, xp.abs(cov) * (6**0.5 / np.pi), t)


def _log_normal_cdf(xp: ModuleType, x: Any) -> Any:
    """With all its digits in both tails, which JAX's `log_ndtr` does not keep in the upper one."""
    tail = _special(xp).ndtr(xp.where(x > 0, -x, x))
    return xp.where(x > 0, xp.log1p(-tail), xp.log(tail))


def _first_highest(xp: ModuleType, *values: Any) -> Any:
    """Its index."""
    best, index = values[0], 0.0
    for i, x in enumerate(values[1:], 1):
        best, index = xp.maximum(best, x), xp.where(x > best, float(i), index)
    return xp.where(xp.isnan(best), np.nan, index)


# For formulas that the product builds itself. No user can write these names.
PRIVATE: dict[str, Callable[..., Any]] = {
    **COPULA,
    "~normal_cdf": lambda xp, x: _special(xp).ndtr(x),
    "~log_normal_cdf": _log_normal_cdf,
    "~probit": lambda xp, x: _special(xp).ndtri(x),
    "~weibull_power": _weibull_power,
    "~log_gamma": lambda xp, x: _special(xp).gammaln(x),
    "~share": lambda xp, part, whole: xp.where(whole > 0, part / whole, np.nan),
    "~first_highest": _first_highest,
    **SPACINGS,
}
ROUNDINGS = {"ceil": rounding.ceil, "floor": rounding.floor, "round": rounding.nearest_whole}
FUNCTIONS = {
    "sqrt": Function(1, 1, lambda _, found: raised(found[0], 0.5), lambda xp, x: xp.sqrt(x)),
    "exp": Function(1, 1, fixed(PURE, gives=PURE), lambda xp, x: xp.exp(x)),
    # Any dimension may go in, since log(a) - log(b) is a fair way to write log(a / b).
    "log": Function(1, 1, fixed(None, gives=PURE), lambda xp, x: xp.log(x)),
    "sin": Function(1, 1, fixed(PURE, gives=PURE), lambda xp, x: xp.sin(x)),
    "cos": Function(1, 1, fixed(PURE, gives=PURE), lambda xp, x: xp.cos(x)),
    "abs": Function(1, 1, common, lambda xp, x: xp.abs(x)),
    **{name: Function(1, 1, _whole_dimension, apply) for name, apply in ROUNDINGS.items()},
    "min": Function(2, 100, common, lambda xp, *xs: reduce(xp.minimum, xs)),
    "max": Function(2, 100, common, lambda xp, *xs: reduce(xp.maximum, xs)),
    "where": Function(3, 3, lambda name, found: common(name, found[1:]), _where),
    "interp": Function(5, 201, _interp_dimension, _interp),
    **{name: Function(2, 2, *own) for name, own in REDUCTIONS.items()},
    "foschi": Function(
        4,
        4,
        fixed(
            LENGTH, LINE_FORCE, FORCE, LINE_FORCE, gives=FORCE, shown="(slip, stiffness, P0, P1)"
        ),
        _foschi,
    ),
}
