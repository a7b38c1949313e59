"""A traced function as a flat list of steps, with calls inlined and unused work dropped."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from jax.extend.core import ClosedJaxpr, Literal
from jax.interpreters.partial_eval import dce_jaxpr

# Primitives that only call another function, and the parameter that holds it. Derivatives have
# been taken by now, so their rules are no longer needed.
_CALLS = {
    "jit": "jaxpr",
    "pjit": "jaxpr",
    "closed_call": "call_jaxpr",
    "custom_jvp_call": "call_jaxpr",
}


class Step(NamedTuple):
    """One operation. Values live in numbered slots."""

    primitive: Any
    params: dict[str, Any]
    inputs: tuple[int, ...]
    outputs: tuple[int, ...]
    scalar: bool

    def run(self, values: dict[int, Any]) -> None:
        params = self.primitive.get_bind_params(self.params)
        result = self.primitive.bind(*(values[slot] for slot in self.inputs), **params)
        results = result if self.primitive.multiple_results else [result]
        values.update(zip(self.outputs, results, strict=True))


class Program:
    def __init__(self, closed: ClosedJaxpr) -> None:
        self.steps: list[Step] = []
        self.literals: dict[int, Any] = {}
        self.types: dict[int, Any] = {}
        self._constants: dict[int, Any] = {}
        self._seen: dict[Any, Any] = {}
        self._slots = 0
        self.inputs = self._new(len(closed.in_avals))
        self.outputs = self._inline(closed, self.inputs)
        live, kept = set(self.outputs), []
        for step in reversed(self.steps):
            if not live.isdisjoint(step.outputs):
                kept.append(step)
                live.update(step.inputs)
        self.steps = kept[::-1]

    def start(self, inputs: Sequence[Any]) -> dict[int, Any]:
        return self.literals | self._constants | dict(zip(self.inputs, inputs, strict=True))

    def __call__(self, *inputs: Any) -> list[Any]:
        values = self.start(inputs)
        for step in self.steps:
            step.run(values)
        return [values[slot] for slot in self.outputs]

    def _new(self, count: int) -> tuple[int, ...]:
        self._slots += count
        return tuple(range(self._slots - count, self._slots))

    def _literal(self, literal: Any) -> int:
        key = (literal.aval, np.asarray(literal.val).tobytes())
        if key not in self._seen:
            (self._seen[key],) = self._new(1)
            self.literals[self._seen[key]] = np.asarray(literal.val, literal.aval.dtype)
        return int(self._seen[key])

    def _inline(self, closed: ClosedJaxpr, inputs: Sequence[int]) -> tuple[int, ...]:
        jaxpr = closed.jaxpr
        if any(equation.primitive.name == "scan" for equation in jaxpr.eqns):
            # JAX knows which of a loop's operands go unused.
            jaxpr = dce_jaxpr(jaxpr, [True] * len(jaxpr.outvars), instantiate=True)[0]
        constants = self._new(len(closed.consts))
        self._constants.update(
            (slot, np.asarray(x, v.aval.dtype))
            for slot, x, v in zip(constants, closed.consts, jaxpr.constvars, strict=True)
        )
        slots = dict(zip([*jaxpr.constvars, *jaxpr.invars], [*constants, *inputs], strict=True))

        def read(variables: Sequence[Any]) -> tuple[int, ...]:
            return tuple(
                self._literal(v) if isinstance(v, Literal) else slots[v] for v in variables
            )

        for equation in jaxpr.eqns:
            name, reads = equation.primitive.name, read(equation.invars)
            if name in _CALLS:
                writes = self._inline(equation.params[_CALLS[name]], reads)
            else:
                writes = self._add(equation, reads)
            slots.update(zip(equation.outvars, writes, strict=True))
        return read(jaxpr.outvars)

    def _add(self, equation: Any, reads: tuple[int, ...]) -> tuple[int, ...]:
        """Add a step, unless the same one is there already."""
        key = (equation.primitive, reads, tuple(equation.params.items()))
        if key not in self._seen:
            self._seen[key] = self._new(len(equation.outvars))
            scalar = all(v.aval.shape == () for v in (*equation.invars, *equation.outvars))
            variables = zip(
                (*reads, *self._seen[key]), (*equation.invars, *equation.outvars), strict=True
            )
            self.types.update((slot, variable.aval.dtype) for slot, variable in variables)
            step = Step(equation.primitive, equation.params, reads, self._seen[key], scalar)
            self.steps.append(step)
        return tuple(self._seen[key])
