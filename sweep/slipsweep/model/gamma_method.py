"""Deflections by the gamma method, for setting beside ours.

It takes the beam as one section of the stiffness EI_gamma. That deflects as the same beam does with
rigid joints, under loads that are larger by EI_full / EI_gamma. So each case gets that factor, and
sums, patterns and trains need nothing of their own.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np

from slipkernels import carrying, gamma, section
from slipkernels.numerics.scalars import Scalar, array
from slipsweep.formulas.parsing import Name, call
from slipsweep.model.beams import Builder
from slipsweep.model.cases import Cases
from slipsweep.model.row import parameters
from slipsweep.study.beam.cases import in_case
from slipsweep.study.beam.structure import Structure
from slipsweep.study.keys import schema
from slipsweep.study.keys.values import Needs, Value
from slipsweep.study.study import Study

_ALL, _NAMELESS = "~all", "~nameless"


class Effective(NamedTuple):
    """Of one plain case. `k` and `factors` have an entry for each joint; a rigid one's k is inf."""

    case: str | None
    length: Any
    k: Any
    factors: Any
    EI_none: Any
    EI_gamma: Any
    EI_full: Any


class ByGamma(NamedTuple):
    sections: list[Effective]
    deflections: dict[str, Any]
    ours: dict[str, Any]


@np.errstate(all="ignore")
def by_gamma(study: Study, given: Mapping[str, Scalar], ours: bool) -> ByGamma:
    """Each output of the study must be a deflection to which the method applies."""
    assert study.structure is not None
    values = parameters(study, given)
    sections = [_effective(study, values, case) for case in study.used_cases]
    factors = {f"~gamma {x.case}": x.EI_full / x.EI_gamma for x in sections}
    outputs = {name: x for name, x in study.outputs.items() if isinstance(x, schema.Output)}
    named = {name: x.model_copy(update={"case": x.case or _ALL}) for name, x in outputs.items()}
    rigid = replace(study, structure=_rigid(study.structure, study.used_cases))
    found = _solved(rigid, values | factors, named)
    return ByGamma(sections, found, _solved(study, values, outputs) if ours else {})


def _solved(
    study: Study, values: Mapping[str, Scalar], outputs: dict[str, schema.Output]
) -> dict[str, Any]:
    cases = Cases(study, values, [x.case for x in outputs.values()], list(outputs.values()))
    return {name: jnp.asarray(cases[x.case].quantity(x)) for name, x in outputs.items()}


def _effective(study: Study, values: Mapping[str, Scalar], case: str | None) -> Effective:
    assert study.structure is not None
    builder = Builder(in_case(study.structure, case), {}, study.values_in(case, values, jnp))
    beam = carrying.alone(builder.beam(), study.structure.carriers(case))
    k = [np.inf if joint.rigid else joint.k for joint in beam.joints]
    found = section.EI_none(beam), gamma.EI_gamma(beam), section.EI_full(beam)
    length = jnp.asarray(gamma.effective_length(beam))
    joints = ([jnp.asarray(x) for x in own] for own in (k, gamma.factors(beam)))
    return Effective(case, length, *joints, *jnp.unstack(array(found)))


def _rigid(structure: Structure, used: list[str | None]) -> Structure:
    """With rigid joints and no shear deformation, and a factor on the loads of each case."""
    loads = [x.model_copy(update={"name": x.name or _NAMELESS}) for x in structure.loads]
    cases = dict(structure.cases)
    for name in used:
        case, factor = (
            cases[name] if name else schema.Case.model_validate({}),
            Name(f"~gamma {name}"),
        )
        if case.loads is None:
            scaled: dict[Any, Value] = {x.name: Value(factor, "", Needs()) for x in loads}
        else:
            each = case.loads.items()
            scaled = {n: replace(x, expression=call("*", x.expression, factor)) for n, x in each}
        cases[name or _ALL] = case.model_copy(update={"loads": scaled})
    glued = {"k": "rigid", "stiffness": None, "spacing": None, "G": None, "creep": None}
    exact = {"theory": "euler-bernoulli", "method": "auto", "elements": None}
    joints = [x.model_copy(update=glued) for x in structure.interfaces]
    return Structure(
        structure.beam.model_copy(update=exact), structure.layers, joints, loads, cases
    )
