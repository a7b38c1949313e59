"""Extremes whose place needs no search: a simple span under nothing but a uniform load.

Short of buckling, the maximum principle holds for each tie, so under the parabola of a uniform
load it rises steadily to midspan. The deflection is a sum of such ties with positive factors.
With no axial load, two Euler-Bernoulli layers have one tie, which is concave: the layers' force is
that tie, and the slip its slope. The layers' moments are concave too, so the shear stress falls
along the span at every depth. Normal stresses mix terms of both signs, unless nothing slips.

Under any loads that all push one way these stay concave, so their slopes are largest at an end.
"""

from typing import Any

import jax

from slipkernels import load_totals
from slipkernels.beam import Beam
from slipkernels.exact.system import System
from slipkernels.loads import Axial, Point, SelfWeight, Sine, Strain, Uniform
from slipkernels.numerics.line import Goal
from slipkernels.numerics.scalars import is_zero
from slipkernels.solution import State

# The place of the largest magnitude, and that of the opposite extreme.
EVEN, ODD = [0.5, 0.0], [0.0, 1.0]
# Under any other kind of load nothing is proved, and extremes are searched for.
_CONSIDERED = Uniform | Point | Sine | SelfWeight | Axial | Strain


def places(system: System, goal: Goal[State]) -> list[float]:
    """The parts of the span among which the extreme lies, or none if that is not proved."""
    beam, known = system.beam, dict[str, list[float]]()
    if not all(isinstance(load, _CONSIDERED) for load in beam.loads):
        return []
    even = all(isinstance(x, Uniform) and x.is_even for x in load_totals.transverse(beam))
    if not (all(map(is_zero, system.e)) and (even or _push_one_way(beam))):
        return []
    if is_zero(system.compression):
        known |= {"moment": EVEN, "shear": ODD}
        strained = any(isinstance(load, Strain) for load in beam.loads)
        as_one = len(system.K) == 1 and not strained
        if as_one or (len(system.K) == 2 and system.slipping == len(beam.joints) == 1):
            known |= {"axial_force": EVEN, "slip": ODD, "shear_flow": ODD, "shear_stress": ODD}
        known |= {"stress": EVEN} if as_one else {}
    found = (known | {"deflection": EVEN}).get(goal.kind or _name(goal, len(beam.layers)), [])
    return found[: 2 if goal.sign else 1] if even else found * (found is ODD)


def _push_one_way(beam: Beam) -> bool:
    """Whether the loads plainly do."""
    loads = load_totals.transverse(beam)
    sizes = [
        x for load in loads for x in (load.value, getattr(load, "value_to", None)) if x is not None
    ]
    if not all(isinstance(x, float) for x in sizes):
        return False
    return all(x >= 0 for x in sizes) or all(x <= 0 for x in sizes)


def _name(goal: Goal[State], layers: int) -> str:
    """The entry of the state that the goal's field gives back untouched, if there is one."""
    names = [""]

    def look(state: State) -> None:
        found: Any = goal.value(state)
        for name, entry in state._asdict().items():
            if any(found is leaf for leaf in jax.tree.leaves(entry)):
                names.append(name)

    each, joints = [0.0] * layers, [0.0] * (layers - 1)
    jax.eval_shape(look, State(each, each, each, each, joints, joints, joints, 0.0, 0.0))
    return names[-1]
