"""The quantities that a study can ask for. A new one is a line here, and a case in
`model/quantities.py`, which mypy asks for."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum
from typing import Literal

from slipkernels.methods import inexact_frequency
from slipsweep.formulas import dimensions as d
from slipsweep.study.beam.structure import Structure
from slipsweep.study.keys import schema
from slipsweep.study.outputs.modes import sways_in_sines


@dataclass(frozen=True, eq=False)
class About:
    """Each default is the safe one."""

    dimension: d.Dimension
    required: str = ""  # keys
    optional: str = ""
    beams: Literal["straight curved", "straight", "curved"] = "straight curved"
    angle: bool = False
    weighs: bool = False  # it needs every layer's density
    adds: bool = False  # over loads, though it is of the whole beam
    outlasts_buckling: bool = False
    float32: bool = False  # it is shown to hold 1e-3 there
    # Whether it needs finite elements on a beam whose statics are exact.
    needs_elements: Callable[[Structure], object] = lambda _: False


def _field(
    dimension: d.Dimension, optional: str = "", more: str = "", angle: bool = False
) -> About:
    return About(dimension, f"at {more}", optional, angle=angle, float32=True)


class Varying(Enum):
    """Those that vary along the beam."""

    deflection = _field(d.LENGTH, "layer")
    rotation = _field(d.PURE, "layer", angle=True)
    slip = _field(d.LENGTH, "interface")
    shear_flow = _field(d.LINE_FORCE, "interface")
    separation = _field(d.LENGTH, "interface")
    axial_force = _field(d.FORCE, "layer")
    moment = _field(d.MOMENT, "layer")
    shear = _field(d.FORCE)
    stress = _field(d.PRESSURE, "layer bar", "face")
    strain = _field(d.PURE, "layer bar", "face")
    connector_force = _field(d.FORCE, "interface")
    shear_stress = About(d.PRESSURE, "at", "layer depth interface")
    hoop_stress = About(d.PRESSURE, "at radius", beams="curved")
    radial_stress = About(d.PRESSURE, "at radius", beams="curved")


class Overall(Enum):
    """Those of the whole beam."""

    reaction = About(d.FORCE, "support", beams="straight", adds=True, float32=True)
    buckling_load = About(
        d.FORCE,
        beams="straight",
        outlasts_buckling=True,
        float32=True,
        needs_elements=lambda x: not x.plain,
    )
    frequency = About(
        d.FREQUENCY,
        "",
        "mode branch",
        "straight",
        weighs=True,
        float32=True,
        needs_elements=lambda x: inexact_frequency(x.traits),
    )
    modal_mass = About(d.MASS, "", "mode", "straight", weighs=True)
    mass = About(d.MASS / d.LENGTH, weighs=True, float32=True)
    EI_none = About(d.RIGIDITY, beams="straight", float32=True)
    EI_full = About(d.RIGIDITY, beams="straight", float32=True)
    EI_gamma = About(d.RIGIDITY, beams="straight", float32=True)


QUANTITIES: dict[str, About] = {
    **{x.name: x.value for x in Varying},
    **{x.name: x.value for x in Overall},
    "derivative": About(d.PURE, "of wrt"),
    "reliability_index": About(d.PURE, "of"),
    "importance": About(d.PURE, "of wrt"),
}
PROBABILISTIC = ("reliability_index", "importance")


def is_probabilistic(output: schema.Output) -> bool:
    return output.quantity in PROBABILISTIC


def needs_elements(structure: Structure, output: schema.Output) -> bool:
    if output.shape:
        return not sways_in_sines(structure)
    return bool(QUANTITIES[output.quantity].needs_elements(structure))
