"""The fields of one beam, for drawing."""

from collections.abc import Callable, Mapping
from itertools import pairwise
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from slipkernels.numerics.scalars import Scalar
from slipsweep.model.cases import Cases
from slipsweep.model.modes import ModeAnalysis
from slipsweep.model.places import SolvedBeam, States
from slipsweep.model.profiles import BESIDE, Profile, curved_profiles, straight_profiles
from slipsweep.model.row import parameters
from slipsweep.model.travelling import Travelling
from slipsweep.study.keys import schema
from slipsweep.study.study import Study

MOST_MODES = 12  # that are drawn


class Curve(NamedTuple):
    """`owner` is the index of its layer or joint, or None for the whole section."""

    label: str
    owner: int | None
    values: Any
    face: str | None = None


class Diagram(NamedTuple):
    quantity: str
    curves: list[Curve]


class ModeDiagram(NamedTuple):
    """The deflections of one mode, at its own positions `x`."""

    case: str | None
    mode: int
    frequency: Any
    x: Any
    curves: list[Curve]


class Fields(NamedTuple):
    """All are sampled at the positions `x`, which on a curved beam are angles."""

    x: Any
    diagrams: list[Diagram]
    profiles: list[Profile]
    trains: Any = ()  # the shift and the way of each, where the moment is largest
    modes: tuple[ModeDiagram, ...] = ()

    @property
    def solved(self) -> bool:
        return all(np.isfinite(c.values).all() for each in self.diagrams for c in each.curves)

    @property
    def enveloped(self) -> bool:
        """Whether each curve comes twice: the highest values, and then the lowest."""
        labels = [curve.label for curve in self.diagrams[0].curves]
        return len(set(labels)) < len(labels)

    @property
    def only_modes(self) -> bool:
        """Whether there are mode shapes to draw, and nothing else but zeros."""
        curves = (curve for each in self.diagrams for curve in each.curves)
        return bool(self.modes) and not any(np.any(curve.values) for curve in curves)


@np.errstate(all="ignore")
def fields(study: Study, given: Mapping[str, Scalar], case: str | None = None) -> Fields:
    """`given` has the parameters that vary, a solved one among them."""
    analysis = Cases(study, parameters(study, given), [case], detailed=True)[case]
    if isinstance(analysis, Travelling):
        return _of_traffic(analysis)._replace(modes=modes(study, given))
    x = _positions(analysis)
    states = jax.vmap(analysis.solution.at)(x)
    profiles = curved_profiles if analysis.structure.curved else straight_profiles
    # Under a pattern, each depth has its worst stress from other loads, so there is no one profile.
    through = [] if analysis.enveloped else profiles(analysis, states)
    return Fields(x, _of_states(analysis, states), through, modes=modes(study, given))


@np.errstate(all="ignore")
def modes(study: Study, given: Mapping[str, Scalar]) -> tuple[ModeDiagram, ...]:
    return tuple(_mode(study, given, *own) for own in study.shapes[:MOST_MODES])


def _of_states(analysis: SolvedBeam, states: States) -> list[Diagram]:
    sides = ["highest", "lowest"] if analysis.enveloped else [None]

    def values(output: schema.Output) -> list[Any]:
        return [analysis.field(output.model_copy(update={"at": at}), states) for at in sides]

    return _diagrams(analysis, values)


def _mode(study: Study, given: Mapping[str, Scalar], case: str | None, mode: int) -> ModeDiagram:
    asked = [schema.Output.model_validate({"quantity": "modal_mass", "mode": mode, "case": case})]
    shape = Cases(study, parameters(study, given), [case], asked)[case].modes[mode]
    assert isinstance(shape, ModeAnalysis)
    x = _positions(shape)
    deflection = _of_states(shape, jax.vmap(shape.solution.at)(x))[0]
    return ModeDiagram(case, mode, shape.vibration.frequency, x, deflection.curves)


def _of_traffic(analysis: Travelling) -> Fields:
    """Each place costs a search, so there are fewer, and all the curves share them."""
    x, outputs = _positions(analysis, 160), list[schema.Output]()

    def noted(output: schema.Output) -> list[Any]:
        outputs.append(output.model_copy(update={"at": "max"}))
        return []

    _diagrams(analysis, noted)
    high, low = analysis.bands(outputs, x)
    each = zip(high.T, low.T, strict=True)
    i = next(i for i, own in enumerate(outputs) if own.quantity == "moment")
    worst = jnp.argmax(jnp.maximum(high[:, i], -low[:, i]))
    trains = analysis.worst_places(outputs[i], x[worst], high[worst, i] > -low[worst, i])
    return Fields(x, _diagrams(analysis, lambda _: list(next(each))), [], trains)


def _positions(analysis: SolvedBeam, count: int = 1200) -> jax.Array:
    """Closer near the supports, and on both sides of each jump, so that it is drawn upright."""
    length = analysis.length
    spans = jnp.array([length] if analysis.structure.curved else analysis.beam.spans)[:, None]
    steps = (1 + np.cos(np.linspace(0, np.pi, max(count // len(spans), 24) | 1))) / 2
    even = (jnp.cumsum(spans, 0) - spans * steps).ravel()
    breaks = jnp.array([x + side * length for x in analysis.breaks for side in (-BESIDE, BESIDE)])
    return jnp.sort(jnp.clip(jnp.concatenate([even, breaks]), 0, length))


def _diagrams(analysis: SolvedBeam, values: Callable[[schema.Output], list[Any]]) -> list[Diagram]:
    structure = analysis.structure
    names, interfaces = structure.layer_names, structure.interfaces
    several = len(names) > 1

    def diagram(quantity: str, curves: list[tuple[str, int | None, dict[str, Any]]]) -> Diagram:
        found = []
        for label, owner, keys in curves:
            each = values(schema.Output(quantity=quantity, **keys))
            found += [Curve(label, owner, own, keys.get("face")) for own in each]
        return Diagram(quantity, found)

    whole: list[Any] = [("whole section", None, {})]
    layers: list[Any] = [(name, i, {"layer": name}) for i, name in enumerate(names)]
    joints: list[Any] = [
        (" / ".join(pair), i, {"interface": i + 1}) for i, pair in enumerate(pairwise(names))
    ]
    faces: list[Any] = [
        (f"{names[i]}, {face} face", i, {"layer": names[i], "face": face})
        for i in sorted({0, len(names) - 1})
        for face in ("top", "bottom")
    ]
    slipping = [x for x, joint in zip(joints, interfaces, strict=True) if joint.k != "rigid"]
    parting = any(joint.normal_stiffness for joint in interfaces)
    pushed = structure.held or structure.traits.pushed
    wanted = {
        "deflection": layers if parting else whole,
        "slip": slipping,
        "shear_flow": joints * (len(slipping) < len(joints)),
        "moment": whole + layers * several,
        "shear": whole,
        "axial_force": layers * (several or pushed),
        "stress": faces,
        "separation": joints * parting,
    }
    return [diagram(quantity, curves) for quantity, curves in wanted.items() if curves]
