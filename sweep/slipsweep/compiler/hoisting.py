"""Lift out of a loop all that is the same on every trip."""

from slipsweep.compiler.program import Block, Loop

# The name of a function that is one loop of many trips, which share much of their work.
EACH_POINT = "each_point"


def hoisted(steps: Block) -> Block:
    """The same steps, with each loop after the work that its trips share."""
    found: Block = []
    for loop in steps:
        if not isinstance(loop, Loop):
            found.append(loop)
            continue
        moving = {c.old for c in loop.carried} | {column.entry for column in loop.read}
        body: Block = []
        for step in loop.body:
            if moving.isdisjoint(step.inputs):
                found.append(step)
            else:
                body.append(step)
                moving.update(step.outputs)
        found.append(loop._replace(body=body))
    return found
