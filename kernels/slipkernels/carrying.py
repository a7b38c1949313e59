"""A beam that only some of its layers carry, as a girder carries a wet slab."""

from dataclasses import replace
from typing import assert_never

from slipkernels import load_totals, section
from slipkernels.beam import Beam
from slipkernels.loads import Axial, Couple, Load, Point, SelfWeight, Sine, Strain, Uniform
from slipkernels.numerics.scalars import Scalar, Vector
from slipkernels.solution import Detail, Peak, Solution, State


def alone(beam: Beam, kept: range) -> Beam:
    """Those layers, with the others' weight and transverse loads on the nearest of them."""
    if len(kept) == len(beam.layers):
        return beam
    loads: list[Load] = [
        replace(load, layer=min(max(load.layer, kept[0]), kept[-1]) - kept[0])
        for load in load_totals.transverse(beam)
    ]
    for load in beam.loads:
        match load:
            case Axial() | Strain():
                if load.layer is None:
                    loads.append(load)
                elif load.layer in kept:
                    loads.append(replace(load, layer=load.layer - kept[0]))
            case Uniform() | Point() | Sine() | Couple() | SelfWeight():
                pass
            case _:
                assert_never(load)
    return replace(
        beam,
        layers=beam.layers[kept[0] : kept.stop],
        joints=beam.joints[kept[0] : kept[-1]],
        loads=tuple(loads),
        # With one layer there is no interface to turn about.
        rotary_inertia=(beam.rotary_inertia or "").replace("interface", "centroid") or None,
    )


def vibrating(beam: Beam, kept: range) -> Beam:
    """As `alone`, with the others' mass too. A second load takes away the weight that it brings."""
    found = alone(beam, kept)
    if found is beam:
        return beam
    masses, own = section.masses(beam), section.masses(found)
    above = sum(masses[: kept[0] + 1]) - own[0]
    below = section.mass(beam) - section.mass(found) - above
    loads = list(found.loads)
    for layer, mass in ((0, above), (len(kept) - 1, below)):
        weight = load_totals.GRAVITY * mass
        loads += [Uniform(weight, layer=layer, mass=1.0), Uniform(-weight, layer=layer)]
    return replace(found, loads=tuple(loads))


def widened(solution: Solution, beam: Beam, kept: range) -> Solution:
    """The solution of `alone`, over all the layers. The others ride along, free of force."""
    if len(kept) == len(beam.layers):
        return solution
    above, below = kept[0], len(beam.layers) - kept.stop

    def padded(values: Vector, first: Scalar = 0.0, last: Scalar = 0.0) -> list[Scalar]:
        return [first] * above + list(values) + [last] * below

    def whole(state: State) -> State:
        detail = state.extra
        if detail is not None:
            local = (own[:1] * above + own + own[-1:] * below for own in detail[1:])
            detail = Detail(padded(detail.moment_slope), *local)
        moves = (padded(x, x[0], x[-1]) for x in (state.deflection, state.rotation))
        return State._make((*moves, *map(padded, state[2:7]), state.moment, state.shear, detail))

    peak = Peak(lambda: solution.peak.line().mapped(whole), solution.status)
    return solution._replace(at=lambda x: whole(solution.at(x)), peak=peak)
