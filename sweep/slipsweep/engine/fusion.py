"""Make XLA's CPU backend compile a row's arithmetic as one loop.

Left alone, it ends a loop at every division, root and exponential, stores the result, and
repeats the cheaper work for each output. But it does compile the body of a reduction as one
vectorised loop with any number of results. So each run of scalar operations is wrapped in a
reduction over two copies of its input, whose body ignores the running value. LLVM then drops
the work on the first copy. `docs/performance.md` has the gain.

XLA may order a reduction as it likes. The body therefore works only on operands that are marked
as fresh input, and the initial value is NaN: any order gives the right answer or NaN, never a
wrong number. The engine tries `probe` once, and does without fusion if it fails.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.extend.core import ClosedJaxpr

from slipsweep.engine.program import Program, Step

# Operations that vectorise. One call of sin or log would make the whole loop scalar.
_FUSIBLE = {
    *("add", "add_any", "sub", "mul", "div", "neg", "abs", "sign", "max", "min", "square"),
    *("integer_pow", "sqrt", "rsqrt", "exp", "expm1", "tanh", "select_n", "is_finite"),
    *("lt", "le", "gt", "ge", "eq", "ne", "and", "or", "not"),
    *("convert_element_type", "stop_gradient"),
}
FEWEST_STEPS = 6
MOST_STEPS = 1500


def fuse(jaxpr: ClosedJaxpr) -> Callable[..., list[Any]]:
    """The function that `jaxpr` computes, for use under `vmap`."""
    program = Program(jaxpr)
    stages = _stages(program)

    def run(*inputs: Any) -> list[Any]:
        values = program.start(inputs)
        for i, (fusible, steps) in enumerate(stages):
            if not fusible or len(steps) < FEWEST_STEPS:
                for step in steps:
                    _inside_loops(step).run(values)
                continue
            made = {slot for step in steps for slot in step.outputs}
            later = {slot for _, rest in stages[i + 1 :] for step in rest for slot in step.inputs}
            used = {slot for step in steps for slot in step.inputs}
            reads = sorted(used - made - program.literals.keys())
            writes = sorted(made & (later | set(program.outputs)))
            group = partial(_run_steps, program.literals, steps, reads, writes)
            inputs = tuple(jnp.asarray(values[slot], program.types[slot]) for slot in reads)
            results = _as_reduction(group, inputs, [program.types[slot] for slot in writes])
            values.update(zip(writes, results, strict=True))
        return [values[slot] for slot in program.outputs]

    return run


def _stages(program: Program) -> list[tuple[bool, list[Step]]]:
    """The steps in as few alternating runs of other and fusible ones as their order allows."""
    level = dict.fromkeys(program.inputs, 0)
    levels: defaultdict[int, list[Step]] = defaultdict(list)
    for step in program.steps:
        after = [level[slot] for slot in step.inputs if slot in level]
        own = max(after, default=0)
        if after:
            own += (own % 2 == 1) != (step.scalar and step.primitive.name in _FUSIBLE)
            level.update(dict.fromkeys(step.outputs, own))
        levels[own].append(step)
    return [
        (own % 2 == 1, steps[i : i + MOST_STEPS])
        for own, steps in sorted(levels.items())
        for i in range(0, len(steps), MOST_STEPS)
    ]


def _inside_loops(step: Step) -> Step:
    if step.primitive.name not in ("scan", "while"):
        return step
    params = dict(step.params)
    key = "jaxpr" if step.primitive.name == "scan" else "body_jaxpr"
    body = params[key]
    params[key] = jax.make_jaxpr(fuse(body))(*body.in_avals)
    return step._replace(params=params)


def _run_steps(
    literals: dict[int, Any], steps: list[Step], reads: list[int], writes: list[int], *inputs: Any
) -> list[Any]:
    values = literals | dict(zip(reads, inputs, strict=True))
    for step in steps:
        step.run(values)
    return [values[slot] for slot in writes]


def _as_reduction(
    group: Callable[..., list[Any]], inputs: Sequence[Any], results: list[Any]
) -> list[Any]:
    """`group(*inputs)`, all scalars. `results` holds the types of what it returns."""
    # A reduction gives one result for each operand, of the same type.
    operands, places = list(inputs), []
    free = list(range(len(inputs)))
    for result in results:
        place = next((i for i in free if operands[i].dtype == result), len(operands))
        if place == len(operands):
            operands.append(np.zeros((), result))
        else:
            free.remove(place)
        places.append(place)

    def body(_running: Any, element: Any) -> tuple[Any, ...]:
        *slots, fresh = element
        for place, result in zip(places, group(*slots[: len(inputs)]), strict=True):
            slots[place] = jax.lax.select(fresh, result, slots[place])
        return (*slots, np.False_)

    operands.append(np.True_)
    initial = tuple(np.array(np.nan if x.dtype.kind == "f" else 0, x.dtype) for x in operands)
    doubled = tuple(jax.lax.broadcast(x, (2,)) for x in operands)
    # The barrier uses every result. Given an unused one, StableHLO's simplifier follows each path
    # through the body, which takes exponential time.
    reduced = jax.lax.optimization_barrier(jax.lax.reduce(doubled, initial, body, (0,)))
    return [reduced[place] for place in places]


def probe(x: Any) -> Any:
    """2 x + 1 through a reduction, for the engine to check with its own compiler options."""
    return jax.vmap(lambda x: _as_reduction(lambda a, b: [a + b + 1], [x, x], [x.dtype])[0])(x)
