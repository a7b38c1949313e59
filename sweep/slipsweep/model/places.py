"""Where an output is read: at a position, at its extreme, or at single connectors."""

from collections.abc import Callable, Sequence
from copy import copy
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp

from slipkernels import Along, Solution
from slipkernels.exact.free_moment import fraction
from slipkernels.numerics.envelopes import Leading
from slipkernels.numerics.line import Goal
from slipkernels.numerics.scalars import Scalar
from slipsweep.model.beams import Builder
from slipsweep.study.keys import schema
from slipsweep.study.outputs.table import used_by

# What a solution gives at one position: a `State`, or for a sum of solutions a list of them.
States = Any


def through_depth(output: schema.Output) -> bool:
    """Whether the output is the extreme shear stress through a layer."""
    at_one_level = output.depth or output.interface or output.radius
    return output.quantity == "shear_stress" and not at_one_level


class SolvedBeam:
    """A solved beam, or a sum of them. `length` is the largest position; fields kink at `breaks`.

    `outputs` are those that will be asked for, so that their extremes can share a search.
    """

    solution: Solution
    beam: Any  # straight or curved
    length: Scalar
    breaks: list[Scalar]
    enveloped = False  # whether each field has a highest and a lowest value at each position
    mode: int | None = None  # if its fields are the shape of one

    def __init__(self, builder: Builder, outputs: Sequence[schema.Output]) -> None:
        self.builder, self.structure = builder, builder.structure
        self._states: dict[object, States] = {}
        self.modes: dict[int | None, SolvedBeam] = {}  # whose shapes outputs read
        outputs = [x for x in outputs if x.shape == self.mode]
        self._sought = [x for x in outputs if x.is_extreme and not self._is_single(x)]
        self._extremes: dict[int, Scalar] = {}

    def parts(self, output: schema.Output, state: States) -> Any:
        """What a quantity is made of at one cross-section. Exact solutions give these as series,
        so for them each must be linear in the state."""
        raise NotImplementedError

    def joined(self, output: schema.Output) -> Callable[[Any], Leading] | None:
        """The quantity from its parts, or None if it is the only one."""
        return None

    def field(self, output: schema.Output, state: States) -> Scalar:
        """A quantity that varies along the beam, at one cross-section."""
        joined, parts = self.joined(output), self.parts(output, state)
        return joined(parts).value if joined else parts

    def bounds(self, output: schema.Output, state: States) -> tuple[Scalar, Scalar]:
        """The highest and the lowest, over the spans of any pattern."""
        found = self.overall(output) if output.at is None else self.field(output, state)
        return found, found

    def overall(self, output: schema.Output) -> Scalar:
        """A quantity of the whole beam."""
        raise NotImplementedError

    def summed(self, function: Callable[[Any, States], Any], state: States) -> Any:
        """`function(analysis, its state)`, added up over the solutions."""
        return function(self, state)

    def quantity(self, output: schema.Output) -> Scalar:
        if output.shape != self.mode:
            return self.modes[output.shape].quantity(output)
        if output.at is None:
            return self.overall(output)
        if self._is_single(output):
            return self._at_connectors(output)
        if output.is_extreme:
            return self._extreme(output)
        key, x = (output.at.expression, output.side), self.builder.position(output.at)
        if key not in self._states and output.side == "left":
            self._states[key] = self.solution.peak.before(fraction(x, self.length))
        elif key not in self._states:
            self._states[key] = self.solution.at(x)
        return self.field(output, self._states[key])

    def alone(self, output: schema.Output) -> Scalar:
        """As `quantity`, but sharing nothing with other outputs, as within a loop."""
        other = copy(self.modes.get(output.shape, self))
        other._states, other._extremes, other._sought = {}, {}, [output]
        return other.quantity(output)

    def _window(self, output: schema.Output) -> tuple[Scalar, Scalar] | None:
        """Where an extreme is sought, as parts of the length."""
        if output.span and len(self.structure.supports) > 2:
            low, high = self.builder.span(output.span)
        elif output.start or output.to:
            low = self.builder.position(output.start) if output.start else Along(0.0)
            high = self.builder.position(output.to) if output.to else Along(1.0)
        else:
            return None
        return fraction(low, self.length), fraction(high, self.length)

    def _extreme(self, output: schema.Output) -> Scalar:
        """Those of one window share a search, but for any that still wait for an output."""

        def where(x: schema.Output) -> object:
            return x.span, x.start and x.start.expression, x.to and x.to.expression

        if id(output) not in self._extremes:
            ready = [
                other
                for other in self._sought
                if id(other) not in self._extremes
                and where(other) == where(output)
                and used_by(other) <= self.builder.values.keys()
            ]
            found = self.solution.peak.each(list(map(self._goal, ready)), self._window(output))
            self._extremes.update(zip(map(id, ready), found, strict=True))
        return self._extremes[id(output)]

    def _goal(self, output: schema.Output) -> Goal[States]:
        sign, joined = schema.EXTREMES[output.at], self.joined(output)
        kind = {"connector_force": "slip", "shear_stress": "shear_stress", "stress": "stress"}
        goal = Goal(None, sign, kind.get(output.quantity, ""), partial(self.parts, output))
        if joined is None:
            return goal
        # Its sign jumps wherever another depth, or the other envelope, takes the lead.
        signed: Callable[[Scalar], Scalar] = (lambda x: x) if sign else jnp.abs
        return goal._replace(
            field=lambda parts: signed(joined(parts).value),
            branch=lambda parts: joined(parts).branch,
            careful=self.enveloped,
        )

    def _is_single(self, output: schema.Output) -> bool:
        """Whether it is the force in one of several single connectors."""
        return output.quantity == "connector_force" and bool(self._joint(output).positions)

    def _joint(self, output: schema.Output) -> schema.Interface:
        return self.structure.interfaces[(output.interface or 1) - 1]

    def _at_connectors(self, output: schema.Output) -> Scalar:
        """The force in the nearest connector, or the extreme among those of the window."""
        given = map(self.builder.position, self._joint(output).positions or [])
        places = jnp.array([fraction(x, self.length) for x in given])

        def force(part: jax.Array) -> Scalar:
            return self.field(output, self.solution.at(Along(part)))

        if not output.is_extreme:
            x = fraction(self.builder.position(output.at), self.length)
            return force(places[jnp.argmin(jnp.abs(places - x))])
        goal, (low, high) = self._goal(output), self._window(output) or (0.0, 1.0)
        inside = (places > low - 1e-9) & (places < high + 1e-9)
        heights = goal.height(jax.lax.map(force, places))
        return (goal.sign or 1) * jnp.max(jnp.where(inside, heights, -jnp.inf))
