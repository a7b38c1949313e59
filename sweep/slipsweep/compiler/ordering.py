"""The order of a run of scalar steps, and where to cut one that is too long for one loop."""

import heapq
from collections import defaultdict

import jax

from slipsweep.compiler.program import Step

# Past 4,000 operations of its own, XLA makes functions of a body's parts and calls each at every
# use, which is a thousand times slower. This leaves room for constants, marks and results.
MOST_STEPS = 2400
# LLVM leaves a loop scalar if it reads and writes over 250 arrays; each operand is written back.
# From jaxlib 0.12.1, XLA fuses nothing into a loop of over 96.
MOST_OPERANDS = 88 if jax.__version_info__ >= (0, 12, 1) else 116
# In the time of a plain step: how long an operation keeps the processor, and when its result comes.
_BUSY = {"exp": 40, "expm1": 60, "tanh": 30, "div": 6, "sqrt": 8, "rsqrt": 14}
_READY = {"exp": 240, "expm1": 280, "tanh": 160, "div": 45, "sqrt": 60, "rsqrt": 105}
_PLAIN = 32


def _depth_first(steps: list[Step], live: set[int]) -> list[Step]:
    """Those that lead to `live`, one result after another, so that few values wait at a time."""
    makers = {step.outputs[0]: step for step in steps}
    found, waiting = [], [(slot, False) for slot in sorted(makers.keys() & live, reverse=True)]
    entered: set[int] = set()
    while waiting:
        slot, ready = waiting.pop()
        if ready:
            found.append(makers[slot])
        elif slot in makers and slot not in entered:
            entered.add(slot)
            waiting += [(slot, True), *((x, False) for x in sorted(makers[slot].inputs)[::-1])]
    return found


def cut(steps: list[Step], live: set[int], known: set[int]) -> list[list[Step]]:
    """Runs that are not too long or too wide, cut where the fewest values pass between them."""
    steps = _depth_first(steps, live)
    last_read = {slot: i for i, step in enumerate(steps) for slot in step.inputs}
    last_read |= dict.fromkeys(live, len(steps))
    found, start = [], 0
    while start < len(steps):
        read, waiting, sizes = set[int](), set[int](), []
        for i in range(start, min(start + MOST_STEPS, len(steps))):
            read.update(x for x in steps[i].inputs if x not in waiting and x not in known)
            waiting.difference_update([x for x in steps[i].inputs if last_read[x] == i])
            waiting.add(steps[i].outputs[0])
            sizes.append(len(waiting))
            if max(len(read), len(waiting)) > MOST_OPERANDS:
                break
        count = len(sizes)
        if start + count < len(steps):
            count = 1 + min(range(count - 1, count // 2 - 1, -1), key=sizes.__getitem__)
        found.append(steps[start : start + count])
        start += count
    return found


def interleaved(steps: list[Step]) -> list[Step]:
    """While one step waits for its inputs, the next that need not takes its turn.

    A processor looks only some hundred steps ahead, and would stand idle along each chain.
    """
    place = {step.outputs[0]: i for i, step in enumerate(steps)}
    readers, missing = defaultdict(list), [0] * len(steps)
    for i, step in enumerate(steps):
        for slot in place.keys() & step.inputs:
            readers[place[slot]].append(i)
            missing[i] += 1
    found, now, earliest = [], 0, [0] * len(steps)
    ready, waiting = [i for i, count in enumerate(missing) if not count], list[tuple[int, int]]()
    while ready or waiting:
        now = now if ready else max(now, waiting[0][0])
        while waiting and waiting[0][0] <= now:
            heapq.heappush(ready, heapq.heappop(waiting)[1])
        i = heapq.heappop(ready)
        found.append(steps[i])
        name = steps[i].primitive.name
        for reader in readers[i]:
            earliest[reader] = max(earliest[reader], now + _READY.get(name, _PLAIN))
            missing[reader] -= 1
            if not missing[reader]:
                heapq.heappush(waiting, (earliest[reader], reader))
        now += _BUSY.get(name, 1)
    return found
