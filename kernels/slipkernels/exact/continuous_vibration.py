"""The exact natural frequencies of a linear beam on any supports."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import jax.numpy as jnp

from slipkernels import load_totals, methods, section, supports
from slipkernels.beam import Beam
from slipkernels.exact import doubling, free_moment, waves
from slipkernels.exact.continuous import Prepared
from slipkernels.exact.modes import modes_of
from slipkernels.exact.system import System
from slipkernels.loads import Uniform
from slipkernels.numerics import spectrum
from slipkernels.numerics.elimination import Pivots
from slipkernels.numerics.scalars import Scalar, Vector, array, total
from slipkernels.numerics.tracing import frozen, small_arrays


def frequency(beam: Beam, mode: int = 1, inner: Vector | None = None) -> Scalar:
    """The `mode`-th lowest, in Hz. `inner` is as for `Prepared`."""
    masses = load_totals.carried(beam)
    traits = beam.traits._replace(plain=False, turned=False)
    methods.require(methods.inexact_frequency(traits) or methods.inexact(traits))
    kinds = beam.support_kinds
    plain = (
        beam.is_even
        and len(kinds) > 2
        and all(isinstance(x, Uniform) and x.is_even for x in masses)
        and all(x.stiffness is None and x.rotation_stiffness is None for x in beam.seats)
        and {kinds[0], kinds[-1]} in ({"pinned"}, {"pinned", "fixed"})
        and set(kinds[1:-1]) == {"pinned"}
    )

    def by_waves(beam: Beam, _reversible: bool) -> Callable[[Scalar], Pivots]:
        system = System(beam, idle=True)
        return small_arrays(
            partial(waves.pivots, system, small_arrays(lambda: modes_of(system))(), mode)
        )

    def by_doubling(beam: Beam, reversible: bool) -> Callable[[Scalar], Pivots]:
        heavy = replace(beam, loads=tuple(load_totals.carried(beam)), weights=())
        prepared = Prepared(heavy, free_moment.span_loads(heavy), inner)
        return small_arrays(lambda value: doubling.pivots(prepared, mode, value, reversible))

    value = spectrum.root(
        by_waves if plain else by_doubling, beam, mode, _guess(frozen(beam), mode)
    )
    return jnp.where(supports.stop_all_motion(beam), jnp.sqrt(value) / (2 * jnp.pi), jnp.nan)


def _guess(beam: Beam, mode: int) -> Scalar:
    """That of the longest span on pins. An overhang counts as such a span of 1.7 its length."""
    kinds = beam.support_kinds
    spans = [x * (1.7 if "free" in kinds[i : i + 2] else 1.0) for i, x in enumerate(beam.spans)]
    halves = small_arrays(lambda: jnp.maximum(beam.length / jnp.max(array(spans)), mode))()
    stiffness = System(beam).critical_load(halves) * (halves * jnp.pi / beam.length) ** 2
    masses = load_totals.carried(beam)
    spread = (x.value if isinstance(x, Uniform) else x.value / beam.length for x in masses)
    return 1.2 * stiffness / total([section.mass(beam), *spread])
