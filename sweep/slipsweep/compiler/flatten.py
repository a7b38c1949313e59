"""From a traced function to a program: calls inlined, short loops unrolled, unused work dropped."""

from collections.abc import Sequence
from typing import Any, cast

import jax
import numpy as np
from jax.core import ShapedArray
from jax.extend.core import ClosedJaxpr, Jaxpr, JaxprEqn, Literal
from jax.interpreters.partial_eval import dce_jaxpr

from slipsweep.compiler.hoisting import EACH_POINT, hoisted
from slipsweep.compiler.program import Carried, Loop, Program, Slots, TripArray, length_of, needed
from slipsweep.compiler.splitting import Splitter

# Primitives that only call another function, and the parameter that holds it. Derivatives have
# been taken by now, so their rules are no longer needed.
_CALLS = {
    "jit": "jaxpr",
    "pjit": "jaxpr",
    "closed_call": "call_jaxpr",
    "custom_jvp_call": "call_jaxpr",
}
# The name by which the kernels mark a function whose arrays may be written out entry by entry.
SMALL_ARRAYS = "small_arrays"
# A trip round a loop moves its whole state through memory, which costs as much as hundreds of
# operations. So short loops are unrolled, as far as the compiler's time allows.
MOST_TRIPS = 12
MOST_STEPS_UNROLLED = {True: 3000, False: 8000}  # on a CPU, and where each trip is launches
MOST_STEPS, MOST_SLOTS = 30_000, 150_000
# Of one function of small arrays, before its zeros drop out: for a large sweep, and otherwise.
MOST_OPERATIONS = {True: 150_000, False: 20_000}
LONGEST = {True: 48, False: 10}  # axis of an array that is written out


def flatten(closed: ClosedJaxpr, write_out: bool, narrow: bool = True, cpu: bool = True) -> Program:
    """With `write_out`, short loops and larger arrays become plain steps, unless too many.

    Otherwise only the smallest arrays do, and those only if the row is `narrow`.
    """
    # Unused work, such as a derivative of a stiffness, is not worth writing out first.
    used = dce_jaxpr(closed.jaxpr, [True] * len(closed.out_avals), instantiate=True)[0]
    program = _Flattener(
        ClosedJaxpr(used, closed.consts), write_out, write_out or narrow, cpu
    ).program
    too_long = write_out and length_of(program.steps) > MOST_STEPS
    return flatten(closed, False, narrow, cpu) if too_long else program


def _bodies(equation: JaxprEqn) -> list[Jaxpr]:
    return [x.jaxpr for x in equation.params.values() if isinstance(x, ClosedJaxpr)]


def _slices(jaxpr: Jaxpr) -> bool:
    calls = (x for own in jaxpr.eqns if own.primitive.name in _CALLS for x in _bodies(own))
    return any(x.primitive.name == "dynamic_slice" for x in jaxpr.eqns) or any(map(_slices, calls))


class _Flattener:
    def __init__(self, closed: ClosedJaxpr, write_out: bool, split: bool, cpu: bool) -> None:
        self.program = program = Program(closed.in_avals)
        self._unroll, self._longest = write_out, MOST_STEPS_UNROLLED[cpu]
        self._splitter = Splitter(program, LONGEST[write_out])
        self._most, self._written = MOST_OPERATIONS[write_out] * split, 0
        program.outputs = self._inline(closed, program.inputs, False)
        program.steps = needed(program.steps, set(program.outputs))

    def _indexes(self, equation: JaxprEqn) -> bool:
        """Whether it is a loop that indexes small arrays by its count, and so must be unrolled."""
        kinds: list[Any] = [x.aval for x in equation.outvars]
        counted = any(x.dtype.kind == "i" and not x.shape for x in kinds)
        scan = equation.primitive.name == "scan"
        return scan and counted and self._splitter.fits(kinds) and _slices(*_bodies(equation))

    def _operations(self, jaxpr: Jaxpr) -> int:
        """How many there would be with the small arrays written out."""
        return sum(
            sum(map(self._operations, bodies)) * (x.params["length"] if self._indexes(x) else 1)
            if (bodies := _bodies(x))
            else self._splitter.operations(x)
            for x in jaxpr.eqns
        )

    def _inline(self, closed: ClosedJaxpr, inputs: Sequence[int], small: bool) -> Slots:
        """`small` is true within a function of small arrays that is being written out."""
        jaxpr, constant = closed.jaxpr, self.program.constant
        slots = dict(zip(jaxpr.invars, inputs, strict=True))
        for variable, value in zip(jaxpr.constvars, closed.consts, strict=True):
            slots[variable] = constant(value, cast(ShapedArray, variable.aval).dtype)

        def read(variables: Sequence[Any]) -> Slots:
            return tuple(
                constant(v.val, cast(ShapedArray, v.aval).dtype)
                if isinstance(v, Literal)
                else slots[v]
                for v in variables
            )

        for equation in jaxpr.eqns:
            writes = self._equation(equation, read(equation.invars), small)
            slots.update(zip(equation.outvars, writes, strict=True))
        return read(jaxpr.outvars)

    def _equation(self, equation: JaxprEqn, reads: Slots, small: bool) -> Slots:
        name, params = equation.primitive.name, equation.params
        types = [cast(ShapedArray, variable.aval) for variable in equation.outvars]
        if name in _CALLS:
            return self._call(params[_CALLS[name]], params.get("name"), reads, small)
        if name == "while":
            return self._while(params, reads, small)
        if name == "scan":
            return self._scan(params, reads, types, small, small and self._indexes(equation))
        if (
            name in ("stop_gradient", "copy")
            or (name.startswith("reduce_") and params.get("axes") == ())
            or (
                name == "convert_element_type"
                and self.program.types[reads[0]].dtype == types[0].dtype
            )
        ):
            return reads
        split = self._splitter.apply(equation.primitive, params, reads, types, small)
        return split or self.program.add(equation.primitive, params, reads, types)

    def _call(self, closed: ClosedJaxpr, name: str | None, reads: Slots, small: bool) -> Slots:
        if name == SMALL_ARRAYS and not small:
            # Each function is judged alone, so that one large one does not slow the others.
            size = self._operations(closed.jaxpr)
            small = size < self._most and self._written <= 3 * self._most
            self._written += size * small
        start = len(self.program.steps)
        results = self._inline(closed, reads, small)
        if name == EACH_POINT:
            self.program.steps[start:] = hoisted(self.program.steps[start:])
        return results

    def _parts(self, slot: int, small: bool) -> np.ndarray:
        """The slots of an array's entries, or its own if it stays whole."""
        kind = self.program.types[slot]
        split = small and kind.size and self._splitter.fits([kind])
        return self._splitter.split(slot) if split else np.array(slot)

    def _while(self, params: dict[str, Any], reads: Slots, small: bool) -> Slots:
        """A row that has ended keeps its state while the others go on."""
        program = self.program
        a, b = params["cond_nconsts"], params["cond_nconsts"] + params["body_nconsts"]

        def going(state: Sequence[int]) -> Slots:
            return self._inline(params["cond_jaxpr"], (*reads[:a], *state), small)

        def apart(state: Sequence[int]) -> list[int]:
            return [x for slot in state for x in self._parts(slot, small).ravel().tolist()]

        def whole(slots: Sequence[int]) -> Slots:
            each = iter(slots)
            found = (np.reshape([next(each) for _ in x.flat], x.shape) for x in starts)
            return tuple(map(self._splitter.packed, found))

        starts = [self._parts(slot, small) for slot in reads[b:]]
        first = (*going(reads[b:]), *apart(reads[b:]))
        old, last = program.like(first), program.like(first)
        with program.block() as body:
            state = whole(old[1:])
            moved = apart(self._inline(params["body_jaxpr"], (*reads[a:b], *state), small))
            new = [
                program.add(jax.lax.select_n_p, {}, (old[0], *pair), [program.types[pair[0]]])[0]
                for pair in zip(old[1:], moved, strict=True)
            ]
            carried = list(map(Carried, first, old, (*going(whole(new)), *new), last))
        last = program.add_loop(Loop(body, carried, [], []))
        return whole(last[1:])

    def _scan(
        self, params: dict[str, Any], reads: Slots, types: list[Any], small: bool, indexes: bool
    ) -> Slots:
        program, body, length = self.program, params["jaxpr"], params["length"]
        # Whatever lacks the axis of the trips is carried, or fixed.
        count = sum(x.shape == y.shape for x, y in zip(types, body.out_avals, strict=True))
        shapes = (program.types[slot].shape for slot in reads)
        end = sum(shape == x.shape for shape, x in zip(shapes, body.in_avals, strict=True))
        fixed, first, columns = reads[: end - count], reads[end - count : end], reads[end:]
        plain = not columns and count == len(types)
        if not indexes and not (small and length <= 1):
            each = self._splitter.fits([*body.in_avals[end - count :], *body.out_avals])
            rolled = self._rolled_apart if small and each else self._rolled
            lasts, steps = rolled(params, fixed, first, columns, types)
            short = length <= MOST_TRIPS and length * len(steps) <= self._longest
            short &= len(program.types) < MOST_SLOTS
            if not (
                self._unroll
                and short
                and (small and each or plain)
                and all(map(program.is_scalar, steps))
            ):
                return lasts

        if not length:
            return (*first, *(program.constant(np.zeros(x.shape), x.dtype) for x in types[count:]))
        written: list[Slots] = [()] * length
        for i in range(length)[:: -1 if params["reverse"] else 1]:
            entries = [self._splitter.packed(self._splitter.split(x)[i, ...]) for x in columns]
            results = self._inline(body, (*fixed, *first, *entries), small)
            first, written[i] = results[:count], results[count:]
        stacks = (np.array(list(map(self._splitter.split, x))) for x in zip(*written, strict=True))
        return (*first, *map(self._splitter.packed, stacks))

    def _rolled(
        self, params: dict[str, Any], fixed: Slots, first: Slots, columns: Slots, types: list[Any]
    ) -> tuple[Slots, list[Any]]:
        """Add the loop. Gives its results and the steps of its body."""
        program, closed, count = self.program, params["jaxpr"], len(first)
        old, entries = program.like(first), program.new(closed.in_avals[len(fixed) + count :])
        with program.block() as body:
            results = self._inline(closed, (*fixed, *old, *entries), False)
        lasts = program.new(types)
        carried = list(map(Carried, first, old, results, lasts))
        read = list(map(TripArray, columns, entries))
        written = list(map(TripArray, lasts[count:], results[count:]))
        loop = Loop(body, carried, read, written, params["length"], params["reverse"])
        return program.add_loop(loop), needed(body, set(results))

    def _rolled_apart(
        self, params: dict[str, Any], fixed: Slots, first: Slots, columns: Slots, types: list[Any]
    ) -> tuple[Slots, list[Any]]:
        """As `_rolled`, but each entry of an array goes round, in or out on its own."""
        program, splitter, length = self.program, self._splitter, params["length"]
        starts = [splitter.split(slot) for slot in first]
        olds, lasts = ([splitter.like(parts) for parts in starts] for _ in range(2))
        read: list[TripArray] = []
        for slot in columns:
            splitter.into_columns(slot)
        with program.block() as body:
            entries = [splitter.trip_of(slot, read) for slot in columns]
            inputs = (*fixed, *map(splitter.packed, olds), *entries)
            results = [splitter.split(slot) for slot in self._inline(params["jaxpr"], inputs, True)]
        carried = [
            Carried(*slots)
            for arrays in zip(starts, olds, results, lasts, strict=False)
            for slots in zip(*(parts.ravel().tolist() for parts in arrays), strict=True)
        ]
        loop = Loop(body, carried, read, [], length, params["reverse"])
        tables = [splitter.columns_for(x, length, loop.written) for x in results[len(first) :]]
        same = dict(zip(loop.outputs, program.add_loop(loop), strict=True))
        renamed = np.vectorize(lambda slot: same.get(slot, slot), [int])
        lasts = list(map(renamed, lasts))
        wholes = [splitter.collected(renamed(table), length) for table in tables]
        steps = [step for step in needed(body, set(loop.results)) if not splitter.is_entry(step)]
        return (*map(splitter.packed, lasts), *wholes), steps
