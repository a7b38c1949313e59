"""The keys `moving`, `both_ways` and `anywhere` of a case."""

from dataclasses import replace

from slipkernels import methods
from slipsweep.errors import StudyError, quoted
from slipsweep.study.beam.loads import Load, PointLoad, UniformLoad
from slipsweep.study.beam.structure import Structure
from slipsweep.study.keys import schema

MOST_MOVING, MOST_NODES, MOST_LAYERS = 40, 30, 7


def check_traffic(own: Structure, case: schema.Case, field: str) -> None:
    """`own` has just the case's loads, and the layers that carry."""
    if case.both_ways and not case.moving:
        raise StudyError("turns a train about. Add moving, or remove this.", f"{field}.both_ways")
    every = [*case.roaming, *(case.pattern or ())]
    for key in (key for key in ("moving", "anywhere") if getattr(case, key)):
        for name in getattr(case, key):
            if every.count(name) > 1:
                raise StudyError(
                    f"{quoted(name)} is placed in two ways. Keep one.", f"{field}.{key}"
                )
            if cause := _unfit([x for x in own.loads if x.name == name], key):
                raise StudyError(f"{quoted(name)} {cause}.", f"{field}.{key}")
        if cause := _obstacle(own):
            raise StudyError(cause, f"{field}.{key}")
    if sum(x.name in (case.moving or ()) for x in own.loads) > MOST_MOVING:
        raise StudyError(
            f"at most {MOST_MOVING} loads can move. Join some into a uniform one.",
            f"{field}.moving",
        )


def _unfit(loads: list[Load], key: str) -> str | None:
    if not loads:
        return "is not in loads. Add it"
    for load in loads:
        if isinstance(load, UniformLoad) and load.value_to:
            return "has a load with value_to. Give it one value"
        if key == "anywhere" and not isinstance(load, UniformLoad):
            return "is not all uniform loads. Rename the others"
        bounded = isinstance(load, UniformLoad) and load.start and load.to
        if key == "moving" and not (bounded or isinstance(load, PointLoad)):
            return "must be point loads, or uniform ones with from and to. Rename the others"
    return None


def _obstacle(own: Structure) -> str | None:
    remedy = "Write a case for each position."
    if cause := methods.nonlinear(own.traits):
        return f"loads do not add up on a beam with {cause}. {remedy}"
    if cause := methods.inexact(replace(own, loads=[]).traits):
        return f"needs an exact solution, which a beam with {cause} does not have. {remedy}"
    assert isinstance(own.beam, schema.Straight)
    if own.beam.method == "finite-element" or own.beam.elements:
        return "needs the exact solution. Remove method and elements from [beam]."
    nodes = len(own.beam.spans) + sum(len(x.zones or [0]) - 1 for x in own.layers)
    nodes += sum(len(x.zones or [0]) - 1 + len(x.positions or ()) for x in own.interfaces)
    if nodes > MOST_NODES:
        return f"takes at most {MOST_NODES} spans, zones and single connectors in all. Use fewer."
    deep = own.beam.theory == "timoshenko"
    if len(own.layers) > (most := MOST_LAYERS - 3 * deep):
        return f"takes at most {most} layers in this theory. Use fewer."
    return None
