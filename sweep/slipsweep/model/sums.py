"""Solutions added at each position. Those of a pattern count only where they make things worse."""

from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import Any

import jax
import jax.numpy as jnp

from slipkernels import Solution, State, Status
from slipkernels.numerics.envelopes import Leading, envelope
from slipkernels.numerics.line import together
from slipkernels.numerics.scalars import Scalar, pick, times, total
from slipkernels.shear_stress import Cut
from slipkernels.solution import Peak
from slipsweep.model.analysis import Analysis
from slipsweep.model.beams import Builder
from slipsweep.model.places import SolvedBeam, States, through_depth
from slipsweep.study.keys import schema
from slipsweep.study.outputs.quantities import QUANTITIES


def first_failure(statuses: Sequence[Scalar]) -> Scalar:
    return reduce(lambda a, b: jnp.where(a == Status.OK, b, a), statuses)


class Sum(SolvedBeam):
    """A state here is a list: those of `fixed`, and then those of `optional`.

    Each of `fixed` has its factor. `whole` has all the loads of a pattern at once, and so the
    frequencies.
    """

    def __init__(
        self,
        builder: Builder,
        outputs: Sequence[schema.Output],
        fixed: Sequence[Analysis],
        factors: Sequence[float],
        optional: Sequence[Analysis],
        whole: Callable[[], Analysis],
    ) -> None:
        super().__init__(builder, outputs)
        self._parts, self._fixed, self._whole = [*fixed, *optional], len(fixed), whole
        self.enveloped, self.beam, self.length = bool(optional), fixed[0].beam, fixed[0].length
        self._factors = [*factors, *[1.0] * len(optional)]
        self.breaks = [x for part in self._parts for x in part.breaks]
        solutions = [part.solution for part in self._parts]
        status = first_failure([solution.status for solution in solutions])

        def line() -> Any:
            lines = [solution.peak.line() for solution in solutions]
            cuts = [
                part.cuts for part, own in zip(self._parts, lines, strict=True) if len(own.breaks)
            ]
            return together(lines, all(x == cuts[0] for x in cuts))

        def at(x: Any) -> States:
            return [solution.at(x) for solution in solutions]

        self.solution = Solution(at, Peak(line, status), [], status)

    def summed(self, function: Callable[[Any, States], Any], state: States) -> Any:
        return self._added(list(map(function, self._parts, state)))

    def _added(self, found: Sequence[Any]) -> Any:
        """Of the first so many parts."""
        return jax.tree.map(lambda *values: total(map(times, values, self._factors)), *found)

    def parts(self, output: schema.Output, state: list[State]) -> Any:
        found = [part.parts(output, own) for part, own in zip(self._parts, state, strict=True)]
        fixed = self._added(found[: self._fixed])
        return (fixed, found[self._fixed :]) if self.enveloped else fixed

    def joined(self, output: schema.Output) -> Callable[[Any], Leading] | None:
        if not self.enveloped:
            return self._parts[0].joined(output)
        sign = schema.EXTREMES[output.at] if output.is_extreme else 0

        def worst(parts: Any) -> Leading:
            if not through_depth(output):
                return self._worst(parts[0], parts[1], sign)
            layer = self.beam.layers[self._parts[0].layer_of(output)]
            cut, optional = (
                Cut(layer, *parts[0]),
                Cut(layer, *map(self._sets, zip(*parts[1], strict=True))),
            )
            return _either(lambda side: cut.worst(optional, side), sign)

        return worst

    def overall(self, output: schema.Output) -> Scalar:
        if not QUANTITIES[output.quantity].adds:
            return self._whole().overall(output)
        found = [part.overall(output) for part in self._parts]
        fixed = self._added(found[: self._fixed])
        return self._worst(fixed, found[self._fixed :], 0).value if self.enveloped else fixed

    def bounds(self, output: schema.Output, state: States) -> tuple[Scalar, Scalar]:
        if not self.enveloped:
            return super().bounds(output, state)
        if output.at is None:
            found = [part.overall(output) for part in self._parts]
            parts = self._added(found[: self._fixed]), found[self._fixed :]
        else:
            parts = self.parts(output, state)
        return self._worst(*parts, 1).value, self._worst(*parts, -1).value

    def _sets(self, values: Sequence[Scalar]) -> jax.Array:
        """Those of all the optional sets of loads, along a last axis."""
        found = []
        for part, x in zip(self._parts[self._fixed :], map(jnp.asarray, values), strict=True):
            # A part that holds several sets gives [set, 1], or a plain zero.
            own = x[..., 0] if part.sets and x.ndim > 1 else x[..., None]
            found.append(jnp.broadcast_to(own, (*own.shape[:-1], part.sets or 1)))
        lead = jnp.broadcast_shapes(*(x.shape[:-1] for x in found))
        return jnp.concatenate([jnp.broadcast_to(x, (*lead, x.shape[-1])) for x in found], -1)

    def _worst(self, fixed: Scalar, optional: Sequence[Scalar], sign: int) -> Leading:
        return _either(partial(envelope, fixed, self._sets(optional)), sign)


def _either(side: Callable[[int], Leading], sign: int) -> Leading:
    """The highest or the lowest, or for a sign of 0 the larger of the two."""
    if sign:
        return side(sign)
    high, low = side(1), side(-1)
    return pick(high.value < -low.value, Leading(low.value, -1 - low.branch), high)
