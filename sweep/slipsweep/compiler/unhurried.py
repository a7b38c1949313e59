"""A traced function of one row, worked out by NumPy as it stands, with nothing to compile.

It gives what the plain back end would, in a small part of the time that compiling that takes.
"""

import operator
import time
from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Any

import jax
import numpy as np
from jax.extend.core import ClosedJaxpr, JaxprEqn, Literal, jaxpr_as_fun

from slipsweep.compiler.hoisting import EACH_POINT
from slipsweep.compiler.xla import compile_now


def _window(x: Any, starts: Sequence[Any], shape: Sequence[int]) -> tuple[slice, ...]:
    starts = [min(max(int(i), 0), n - m) for i, n, m in zip(starts, x.shape, shape, strict=True)]
    return tuple(slice(i, i + size) for i, size in zip(starts, shape, strict=True))


def _spread(p: Any, x: Any) -> Any:
    shape = [1] * len(p["shape"])
    for axis, size in zip(p["broadcast_dimensions"], np.shape(x), strict=True):
        shape[axis] = size
    found = np.empty(p["shape"], x.dtype)
    found[...] = x.reshape(shape)
    return found


def _chosen(which: Any, *cases: Any) -> Any:
    return np.choose(which, cases) if which.shape else cases[int(which)]


_PLAIN: dict[str, Callable[..., Any]] = {
    **{name: getattr(operator, name) for name in "add sub mul neg abs lt le gt ge eq ne".split()},
    **{name: getattr(np, name) for name in "sqrt exp expm1 log log1p tanh sin cos".split()},
    **{name: getattr(np, name) for name in "sign floor ceil square".split()},
    **dict.fromkeys(("stop_gradient", "copy"), lambda x: x),
    "add_any": operator.add,
    "and": operator.and_,
    "or": operator.or_,
    "not": operator.invert,
    "max": np.maximum,
    "min": np.minimum,
    "rsqrt": lambda x: 1 / np.sqrt(x),
    "is_finite": np.isfinite,
    "select_n": _chosen,
}
# These are given the equation's parameters first.
_SHAPED: dict[str, Callable[..., Any]] = {
    "broadcast_in_dim": _spread,
    "convert_element_type": lambda p, x: x.astype(p["new_dtype"]),
    "integer_pow": lambda p, x: x ** p["y"],
    "squeeze": lambda p, x: x.squeeze(p["dimensions"]),
    "transpose": lambda p, x: x.transpose(p["permutation"]),
    "rev": lambda p, x: np.flip(x, p["dimensions"]),
    "concatenate": lambda p, *x: np.concatenate(x, p["dimension"]),
    "stack": lambda p, *x: np.stack(x, p["axis"]),
    "unstack": lambda p, x: list(np.moveaxis(x, p["axis"], 0)),
    "split": lambda p, x: np.split(x, np.cumsum(p["sizes"])[:-1], p["axis"]),
    "iota": lambda p: np.indices(p["shape"], p["dtype"])[p["dimension"]],
    "dynamic_slice": lambda p, x, *starts: x[_window(x, starts, p["slice_sizes"])],
    "reduce_sum": lambda p, x: x.sum(p["axes"], x.dtype),
    "reduce_max": lambda p, x: x.max(p["axes"]),
    "reduce_min": lambda p, x: x.min(p["axes"]),
    "reduce_and": lambda p, x: x.all(p["axes"]),
    "reduce_or": lambda p, x: x.any(p["axes"]),
    "reshape": lambda p, x: (x.transpose(p["dimensions"]) if p["dimensions"] else x).reshape(
        p["new_sizes"]
    ),
    "slice": lambda p, x: x[
        tuple(map(slice, p["start_indices"], p["limit_indices"], p["strides"] or [1] * x.ndim))
    ],
}


LONGEST_LOOP = 1_000_000  # After so many steps, the rest of its trips are worth compiling.


class Interpreter:
    """`steps` counts the operations that it has done."""

    def __init__(self) -> None:
        self.steps = 0
        self._deadline: int | None = None
        self.answer: np.ndarray | None = None  # of the row's `long_search`
        self._length = cache(_length)
        self._functions: dict[int, Callable[..., list[Any]]] = {}
        self._compiled: dict[int, Callable[..., list[Any]]] = {}

    def function(self, closed: ClosedJaxpr) -> Callable[..., list[Any]]:
        if id(closed) not in self._functions:
            self._functions[id(closed)] = self._prepared(closed)
        return self._functions[id(closed)]

    def _prepared(self, closed: Any) -> Callable[..., list[Any]]:
        jaxpr, fixed = closed.jaxpr, dict[int, Any]()

        def keys(variables: Sequence[Any]) -> list[int]:
            literals = (x for x in variables if isinstance(x, Literal))
            fixed.update({id(x): _typed(x.val, x) for x in literals})
            return list(map(id, variables))

        fixed.update(
            zip(keys(jaxpr.constvars), map(_typed, closed.consts, jaxpr.constvars), strict=True)
        )
        steps = [
            (self._operation(x), keys(x.invars), keys(x.outvars), x.primitive.multiple_results)
            for x in jaxpr.eqns
        ]
        inputs, outputs = keys(jaxpr.invars), keys(jaxpr.outvars)

        def function(*given: Any) -> list[Any]:
            values = fixed | dict(zip(inputs, given, strict=True))
            self.steps += len(steps)
            for operation, reads, writes, several in steps:
                found = operation(*[values[key] for key in reads])
                if several:
                    values.update(zip(writes, found, strict=True))
                else:
                    values[writes[0]] = found
            return [values[key] for key in outputs]

        return function

    def _operation(self, equation: JaxprEqn) -> Callable[..., Any]:
        name, p = equation.primitive.name, equation.params
        kinds: list[Any] = [x.aval for x in equation.outvars]
        if name in ("jit", "pjit") and p["name"] == EACH_POINT:
            return _compiled(p["jaxpr"])
        if name in ("jit", "pjit") and p["name"] == "long_search" and self.answer is not None:
            return lambda *_: [self.answer]
        if name in ("jit", "pjit", "closed_call", "custom_jvp_call"):
            return self.function(p.get("jaxpr") or p["call_jaxpr"])
        if name == "while":
            return partial(self._while, p)
        if name == "scan":
            return partial(self._scan, p, kinds)
        if name == "div" and kinds[0].dtype.kind == "f":
            return operator.truediv
        if name in _SHAPED:
            return partial(_SHAPED[name], p)
        return _PLAIN.get(name) or partial(_by_jax, equation)

    def _trip(self, body: ClosedJaxpr) -> Callable[..., list[Any]]:
        """Of a loop that proves long, the outermost is compiled, so that none is compiled twice."""
        if self._deadline is not None:
            return partial(self._in_time, body)
        deadline = self.steps + LONGEST_LOOP

        def trip(*given: Any) -> list[Any]:
            if id(body) not in self._compiled:
                self._deadline = deadline
                try:
                    return self._in_time(body, *given)
                except TimeoutError:
                    self._compiled[id(body)] = _compiled(body)
                finally:
                    self._deadline = None
            return self._compiled[id(body)](*given)

        return trip

    def _in_time(self, body: ClosedJaxpr, *given: Any) -> list[Any]:
        if self._deadline is not None and self.steps > self._deadline:
            raise TimeoutError
        return self.function(body)(*given)

    def _while(self, p: Any, *given: Any) -> list[Any]:
        a, b = p["cond_nconsts"], p["cond_nconsts"] + p["body_nconsts"]
        state, trip = list(given[b:]), self._trip(p["body_jaxpr"])
        while self.function(p["cond_jaxpr"])(*given[:a], *state)[0]:
            state = trip(*given[a:b], *state)
        return state

    def _scan(self, p: Any, kinds: list[Any], *given: Any) -> list[Any]:
        body, trip = p["jaxpr"], self._trip(p["jaxpr"])
        # Whatever lacks the axis of the trips is carried, or fixed.
        count = sum(x.shape == y.shape for x, y in zip(kinds, body.out_avals, strict=True))
        end = sum(x.shape == y.shape for x, y in zip(given, body.in_avals, strict=True))
        state, kept = given[end - count : end], [np.empty(x.shape, x.dtype) for x in kinds[count:]]
        if self._deadline and self.steps + p["length"] * self._length(body) > self._deadline:
            raise TimeoutError
        for i in range(p["length"])[:: -1 if p["reverse"] else 1]:
            found = trip(*given[: end - count], *state, *(x[i] for x in given[end:]))
            state = tuple(found[:count])
            for array, entry in zip(kept, found[count:], strict=True):
                array[i] = entry
        return [*state, *kept]


def _length(closed: Any) -> int:
    """Its steps, without those of any `while`."""
    inner = ((x.params.get("jaxpr"), x.params.get("length", 1)) for x in closed.jaxpr.eqns)
    return sum(1 + (trips * _length(body) if body else 0) for body, trips in inner)


def _typed(value: Any, variable: Any) -> Any:
    return np.asarray(value, variable.aval.dtype)[()]


def _compiled(closed: ClosedJaxpr) -> Callable[..., list[Any]]:
    """As it stands, where NumPy would take longer.

    First in haste. But such code runs long loops some thirty times slower, so once it has run for
    as long as it took to compile, it is compiled with care.
    """
    lowered = jax.jit(jaxpr_as_fun(closed)).lower(*closed.in_avals)
    device = jax.config.values["jax_default_device"] or jax.devices()[0]
    started, call = time.perf_counter(), compile_now(device, lowered, hasty=True)
    patience = time.perf_counter() - started

    def function(*given: Any) -> list[Any]:
        nonlocal call, patience
        if patience < 0:
            call, patience = compile_now(device, lowered), np.inf
        started = time.perf_counter()
        found = [np.asarray(x) for x in call(*map(np.asarray, given))]
        patience -= time.perf_counter() - started
        return found

    return function


def _by_jax(equation: JaxprEqn, *given: Any) -> Any:
    primitive = equation.primitive
    found = primitive.bind(*given, **primitive.get_bind_params(equation.params))
    return list(map(np.asarray, found)) if primitive.multiple_results else np.asarray(found)
