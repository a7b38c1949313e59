"""Make XLA's CPU backend compile a run of scalar steps as one loop over the rows.

Left alone, it ends a loop at every division, root and exponential, stores the result, and
repeats the cheaper work for each output. But it does compile the body of a reduction as one
vectorised loop with any number of results. So each run of scalar operations is wrapped in a
reduction over two copies of its input.

XLA may order a reduction as it likes, so its body must be a commutative monoid. Each value carries
a tag: it is nothing (the initial value), a row's input, or that row's result. The body takes the
last of its two values that is not nothing, and works on it if it is an input. Any order then gives
the result. In XLA's own order all tags are constants, so LLVM drops them, and the work on the first
copy. `probe` is tried once, and there is no fusion if it fails.
"""

from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any, NamedTuple

import jax
import numpy as np

from slipsweep.compiler import ordering
from slipsweep.compiler.processor import processor_features
from slipsweep.compiler.program import Block, Loop, Program, Step

# Operations that vectorise. One call of sin or log would make the whole loop scalar.
FUSIBLE = {
    *("add", "add_any", "sub", "mul", "div", "neg", "abs", "sign", "max", "min", "square"),
    *("integer_pow", "sqrt", "rsqrt", "exp", "expm1", "tanh", "select_n", "is_finite", "floor"),
    *("lt", "le", "gt", "ge", "eq", "ne", "and", "or", "not", "convert_element_type"),
}
FEWEST_STEPS = 6
STEPS_TO_A_MARK = 7
_NOTHING, _INPUT, _RESULT = np.arange(3, dtype=np.int8)


class Run(NamedTuple):
    """Scalar steps that become one loop. Those on constants alone come along, to be folded."""

    steps: list[Step]
    inputs: list[int]
    outputs: list[int]


def schedule(
    program: Program, steps: Block, results: Sequence[int], varying: set[int]
) -> list[Step | Loop | Run]:
    """The steps in as few runs as their order allows. `varying` slots differ between rows."""
    others: list[Block] = [[]]  # others[i] comes before runs[i]
    runs: list[list[Step]] = [[]]
    before_run: dict[int, int] = {}  # the first run that can read a slot
    before_others: dict[int, int] = {}
    folded: dict[int, Step] = {}
    known = {slot for slot, value in program.constants.items() if not value.shape}
    for step in steps:
        fusible = isinstance(step, Step) and step.primitive.name in FUSIBLE
        fusible = fusible and program.is_scalar(step)
        if isinstance(step, Step) and fusible and known.issuperset(step.inputs):
            known.update(step.outputs)
            folded[step.outputs[0]] = step
        fusible = fusible and step.outputs[0] in varying
        ready = before_run if fusible else before_others
        stage = max((ready.get(slot, 0) for slot in step.inputs), default=0)
        if stage == len(runs):
            others.append([])
            runs.append([])
        (runs if fusible else others)[stage].append(step)  # type: ignore[arg-type]
        before_run.update(dict.fromkeys(step.outputs, stage))
        before_others.update(dict.fromkeys(step.outputs, stage + fusible))

    backward: list[Step | Loop | Run] = []
    live = set(results)
    for other, run in zip(reversed(others), reversed(runs), strict=True):
        found: list[Step | Loop | Run] = [*other, *run]
        if len(run) >= FEWEST_STEPS:
            for own in reversed(ordering.cut(run, live, known)):
                backward.append(_run(own, live, known, folded))
                live.update(backward[-1].inputs)
            found = list(other)
        for item in reversed(found):
            if not live.isdisjoint(item.outputs):
                backward.append(item)
                live.update(item.inputs)
    return backward[::-1]


def _run(steps: list[Step], live: set[int], known: set[int], folded: dict[int, Step]) -> Run:
    made = {step.outputs[0] for step in steps}
    used = {slot for step in steps for slot in step.inputs}
    for slot, step in reversed(folded.items()):
        if slot in used:
            used.update(step.inputs)
    constant = [step for slot, step in folded.items() if slot in used]
    return Run(
        constant + ordering.interleaved(steps), sorted(used - made - known), sorted(made & live)
    )


def apply(step: Step, inputs: list[jax.Array]) -> jax.Array:
    """One step within a run.

    XLA's reciprocal root vectorises only with AVX-512, and elsewhere makes its whole loop scalar.
    The select, which changes nothing, keeps XLA from making one out of a root and a division.
    """
    name = step.primitive.name
    if name in ("sqrt", "rsqrt") and "avx512f" not in processor_features():
        root = jax.lax.sqrt(inputs[0])
        root = jax.lax.select(root < 0, -root, root)
        return root if name == "sqrt" else 1 / root
    return step.bind(*inputs)[0]


def as_reduction(
    function: Callable[..., list[jax.Array]], inputs: Sequence[jax.Array], results: list[np.dtype]
) -> list[jax.Array]:
    """Map a function of scalars over `inputs`. `results` holds the types of what it returns.

    After those it may give marks: floats on the way, in the order in which to work them out.
    """
    # A reduction gives one result for each operand, of the same type.
    operands: list[Any] = list(inputs)
    places, free = [], list(range(len(inputs)))
    for result in results:
        place = next((i for i in free if operands[i].dtype == result), len(operands))
        if place == len(operands):
            operands.append(np.zeros((), result))
        else:
            free.remove(place)
        places.append(place)

    def body(first: Any, last: Any) -> tuple[jax.Array, ...]:
        empty = jax.lax.eq(last[-1], _NOTHING)
        *slots, tag = (jax.lax.select(empty, a, b) for a, b in zip(first, last, strict=True))
        fresh = jax.lax.eq(tag, _INPUT)
        found = function(*slots[: len(inputs)])
        if marks := found[len(places) :]:
            # XLA emits what a value needs just before it. LLVM keeps that order, and drops this.
            chain = reduce(jax.lax.add, marks)
            fresh = jax.lax.bitwise_or(fresh, jax.lax.lt(chain, chain))
        for place, result in zip(places, found, strict=False):
            slots[place] = jax.lax.select(fresh, result, slots[place])
        return (*slots, jax.lax.select(fresh, _RESULT, tag))

    operands.append(_INPUT)
    shape = np.broadcast_shapes(*(x.shape for x in inputs))
    initial = (*(np.zeros((), x.dtype) for x in operands[:-1]), _NOTHING)
    doubled = tuple(
        jax.lax.broadcast_in_dim(x, (*shape, 2), tuple(range(x.ndim))) for x in operands
    )
    # The barrier uses every result. Given an unused one, StableHLO's simplifier follows each path
    # through the body, which takes exponential time.
    reduced = jax.lax.optimization_barrier(jax.lax.reduce(doubled, initial, body, (len(shape),)))
    return [reduced[place] for place in places]


def probed(x: Any) -> list[Any]:
    return [2 * x + 1, x > 9, (x + 1).astype(np.int8)]


def probe(x: jax.Array) -> list[jax.Array]:
    """`probed` through a reduction."""
    return as_reduction(probed, [x], [x.dtype, np.dtype(bool), np.dtype(np.int8)])
