"""The gauges to choose from: each entry of [measured], and of one on a curve each point."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from slipsweep.fitting.planning.steps import Rehearsal
from slipsweep.fitting.posing.problem import Problem
from slipsweep.fitting.posing.selection import known_values
from slipsweep.formulas.arithmetic import evaluate
from slipsweep.formulas.extents import reductions
from slipsweep.formulas.parsing import Name, Number
from slipsweep.study.keys import schema
from slipsweep.study.keys.values import Needs, Value, walk
from slipsweep.study.outputs.measured import behind
from slipsweep.study.parameters.data import Data
from slipsweep.study.study import Study


class Offer(NamedTuple):
    output: str
    point: int
    readings: np.ndarray  # where its own stand among the problem's
    place: float  # NaN unless it is the same in all of them
    words: str  # for the place
    spot: int  # Of those that share it, one at most is chosen.
    tied: bool  # It has one gain and one zero with the other points of its curve.


def offers_of(written: Study, rehearsal: Rehearsal, problem: Problem) -> list[Offer]:
    point, found, spots = rehearsal.point[problem.lines], [], dict[Hashable, int]()
    known = known_values(problem.study, problem.inputs)
    for gauge, name in enumerate(problem.gauges):
        curve, read = written.curves.along.get(name), _read_by(written, name)
        output = written.outputs[read]
        sort, places = _kind(written, output), _places(problem, output, known)
        if curve and (read in written.curves.resolved or not places):
            sort, places = (sort, curve), [*places, problem.inputs[curve]]
        tied = bool(curve and problem.calibration.variance[gauge].any())
        at = np.flatnonzero(problem.present[gauge])
        at = at[np.argsort(point[at], kind="stable")]
        for own in np.split(at, np.flatnonzero(np.diff(point[at])) + 1) if at.size else ():
            key = sort, *(_level(x[own]) if isinstance(x, np.ndarray) else x for x in places)
            place, words = _place(written, name, problem, own, known)
            words = words or f"point {point[own[0]] + 1}" * bool(curve)
            spot = spots.setdefault(key, len(spots))
            found.append(Offer(name, int(point[own[0]]), own, place, words, spot, tied))
    return [_at_its_extreme(written, problem, x, found) for x in found]


def _read_by(study: Study, name: str) -> str:
    """A formula of one quantity alone, such as abs(slip), is read where that is."""
    parts = {x: study.outputs[x] for x in behind(name, study.outputs)}
    read = [x for x, own in parts.items() if isinstance(own, schema.Output)]
    reduces = any(any(reductions(x.expression)) for x in parts.values() if isinstance(x, Value))
    along = study.curves.along
    if len(read) == 1 and not reduces and along.get(read[0]) == along.get(name):
        return read[0]
    while isinstance(own := study.outputs[name], Value) and isinstance(own.expression, Name):
        if own.expression.name not in study.outputs:
            break
        name = own.expression.name
    return name


def _kind(study: Study, output: schema.Output | Value) -> Hashable:
    """What is read, wherever that is."""
    if isinstance(output, Value):
        return repr(output.expression)
    assert study.structure is not None
    # Without a layer, a moment is the whole section's.
    layer = output.layer or (output.quantity != "moment" and study.structure.layer_names[-1])
    joint = output.interface or output.quantity != "shear_stress"
    others = "quantity", "face", "bar", "support", "branch", "case", "envelope"
    mode = output.mode or output.at is None
    return layer, int(joint), int(mode), *(getattr(output, key) for key in others)


def _places(problem: Problem, output: schema.Output | Value, known: Mapping[str, Any]) -> list[Any]:
    """What says where it is read: an array over the readings, or else words."""
    if isinstance(output, Value):
        return []
    found: list[Any] = [(output.at, output.span)] * output.is_extreme
    for key, value in walk(output):
        own = _values(problem, output, value, known)
        found += [key, own if np.isfinite(own).all() else repr(value.expression)]
    return found


def _values(
    problem: Problem, output: schema.Output, value: Value, known: Mapping[str, Any]
) -> np.ndarray:
    seen = problem.study.values_in(output.case, known)
    return np.broadcast_to(evaluate(value.expression, seen), problem.lines.shape)


def _level(values: np.ndarray) -> tuple[float, ...]:
    """To a nanometre, since a curve's points carry rounding."""
    return tuple(np.unique(np.round(values, 9)))


def _place(
    study: Study, name: str, problem: Problem, readings: np.ndarray, known: Mapping[str, Any]
) -> tuple[float, str]:
    output, curve = study.outputs[name], study.curves.along.get(name)
    if curve:
        values, unit, si = problem.inputs[curve], study.written.get(curve), study.si_unit(curve)
    elif isinstance(output, schema.Output) and isinstance(at := output.at, Value):
        values = _values(problem, output, at, known)
        unit = at.expression.unit if isinstance(at.expression, Number) else None
        si = "rad" if study.structure and study.structure.curved else "m"
    else:
        return np.nan, ""
    if np.ptp(values[readings]) != 0:
        return np.nan, ""
    place = float(values[readings[0]])
    return place, f"{place / unit.factor:g} {unit.text}" if unit else f"{place:g} {si}".strip()


def _at_its_extreme(study: Study, problem: Problem, offer: Offer, all_: Sequence[Offer]) -> Offer:
    """An extreme has the spot of the first gauge of its kind that reads just as much."""
    output = study.outputs[_read_by(study, offer.output)]
    if not (isinstance(output, schema.Output) and output.is_extreme):
        return offer

    def sizes(x: Offer) -> np.ndarray:
        return np.asarray(np.abs(problem.targets[problem.gauges.index(x.output), x.readings]))

    kind = _kind(study, output)
    alike = {x for x in study.measured if _kind(study, study.outputs[_read_by(study, x)]) == kind}
    for other in (x for x in all_ if x.output in alike and x.words):
        if len(other.readings) == len(offer.readings) and np.allclose(
            sizes(other), sizes(offer), 1e-6, 0
        ):
            return offer._replace(spot=other.spot)
    return offer


def with_only(written: Study, rehearsal: Rehearsal, chosen: Sequence[Offer]) -> Rehearsal:
    """The test with just these. A curve's point becomes a gauge of its own, unless it is tied."""
    study, points = rehearsal.study, dict[str, list[int]]()
    measured, outputs, sources = {}, dict(study.outputs), {}
    for offer in chosen:
        name = offer.output
        if name in written.curves.along and not offer.tied:
            name = f"{name} at {offer.words}"
            name += f" (point {offer.point + 1})" * (name in outputs)
            outputs[name] = Value(Name(offer.output), name, Needs())
        measured[name], sources[name] = study.measured[offer.output], offer.output
        points.setdefault(name, []).append(offer.point)

    def narrowed(data: Data) -> Data:
        point = rehearsal.point[data.lines]
        read = {
            name: np.where(np.isin(point, own), data.values[sources[name]], np.nan)
            for name, own in points.items()
        }
        inputs = {name: x for name, x in data.values.items() if name not in study.measured}
        return replace(data, values=inputs | read).only(np.isin(point, [x.point for x in chosen]))

    assert study.data is not None
    order = [*study.order, *(name for name in outputs if name not in study.outputs)]
    only = replace(
        study, measured=measured, outputs=outputs, order=order, data=narrowed(study.data)
    )
    return Rehearsal(only, narrowed(rehearsal.whole), rehearsal.point)
