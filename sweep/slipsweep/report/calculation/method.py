"""How a row was solved, what that assumes, and its signs. docs/theory.md has the whole of each."""

from collections import defaultdict

from slipkernels.methods import inexact
from slipsweep.report.page import markup
from slipsweep.study.beam.cases import in_case, parts_of
from slipsweep.study.beam.loads import StrainLoad, WeightLoad
from slipsweep.study.beam.methods import choose_method
from slipsweep.study.beam.structure import Structure
from slipsweep.study.keys import schema
from slipsweep.study.outputs.quantities import QUANTITIES, needs_elements
from slipsweep.study.study import Study

_RELIABILITY = (
    "A reliability index comes from FORM and then seeded line sampling, to 10 % in the probability "
    "of failure. All else on this sheet takes each distribution at its characteristic value if it "
    "has one, and otherwise at its mean."
)


def show_method(study: Study) -> list[str]:
    chance = [_RELIABILITY] * bool(study.probabilistic)
    if (structure := study.structure) is None:
        lines = ["The study has no beam. Its results are its own formulas.", *chance]
        return list(map(markup.paragraph, lines))
    cases: dict[str, list[str]] = defaultdict(list)
    plain = [name for name, case in study.cases.items() if not case.sum]
    for name in dict.fromkeys([*plain, *study.used_cases]):
        cases[_method(_carrying(structure, name))].append(name or "all loads")
    lines = [f"{', '.join(own)}: {text}" if len(cases) > 1 else text for text, own in cases.items()]
    if meshed := [name for name, x in study.outputs.items() if _is_meshed(structure, x)]:
        lines.append(f"These outputs come from finite elements: {', '.join(meshed)}.")
    return [
        *map(markup.paragraph, lines + chance),
        markup.heading("Assumptions"),
        markup.items(_assumptions(study, structure)),
        markup.heading("Signs"),
        markup.items(_CURVED_SIGNS if structure.curved else _SIGNS),
    ]


def _carrying(structure: Structure, case: str | None) -> Structure:
    return in_case(structure, case).of_layers(structure.carriers(case))


def _method(own: Structure) -> str:
    if own.curved:
        return "The closed form of Ecsedi and Lengyel for a curved cantilever of two layers."
    match method := choose_method(own):
        case "finite-element":
            return _elements(own)
        case "fourier":
            return "The exact Fourier series of the beam's equations, with no mesh."
        case "closed-form":
            how = "" if own.plain else ", between each two supports, loads or ends of zones"
            return f"The beam's differential equations are solved exactly{how}. There is no mesh."
    raise ValueError(f"The method {method} has no description.")


def _elements(own: Structure) -> str:
    cause = inexact(own.traits)
    why = f"since the beam has {cause}" if cause else "as the study asks"
    text = "Finite elements of degree 6 and 7, graded toward supports and loads, "
    text += why.replace(", unless it is", " and is not")
    if getattr(own.beam, "elements", None):
        return f"{text}. The study sets their number, and so their accuracy."
    return (
        f"{text}. They are tested to 1e-4 of the largest deflection and slip, and to 1e-3 of the "
        "largest force or stress."
    )


def _is_meshed(structure: Structure, output: object) -> bool:
    """Though its case's statics are exact."""
    if not isinstance(output, schema.Output) or output.quantity not in QUANTITIES:
        return False
    if structure.curved or (output.case and parts_of(structure, output.case) != [output.case]):
        return False
    own = _carrying(structure, output.case)
    return choose_method(own) != "finite-element" and needs_elements(own, output)


def _assumptions(study: Study, structure: Structure) -> list[str]:
    traits, layers, joints = structure.traits, structure.layers, structure.interfaces
    cases = study.cases.values()
    asked = {getattr(x, "quantity", "") for x in study.outputs.values()}
    slipping = [x for x in joints if x.k != "rigid"]
    # Each sentence, and whether it applies.
    every = {
        "Each layer is linear elastic, and its own sections stay plane. It neither yields nor "
        "cracks, unless a zone is given as cracked.": True,
        "Rotations are small. The beam bends in one plane, and is not checked for buckling out of "
        "it.": True,
        "Layers do not deform in shear (Euler-Bernoulli).": not traits.timoshenko,
        "Each layer deforms in shear, with the stiffness shear_factor × G × A (Timoshenko). The "
        "factor is 5/6 where none is given.": traits.timoshenko,
        "The layers share one deflection, and do not separate.": joints and not traits.parting,
        "A joint with a normal_stiffness opens and closes as a linear spring.": traits.parting,
        "A linear joint carries a shear flow of k times its slip (Newmark).": any(
            x.law == "linear" for x in slipping
        ),
        "Connectors at a spacing are spread evenly along the joint: k = stiffness / spacing.": any(
            x.has_connectors and not x.positions for x in slipping
        ),
        "An interlayer carries only an even shear stress: k = G × width / gap.": any(
            x.G for x in joints
        ),
        "Nonlinear connectors follow their law as the load rises once, with no unloading. "
        "Frequencies and buckling loads use their initial stiffness.": traits.nonlinear_joints,
        "A rigid joint passes on a force at one point wherever the layers' forces jump. The shear "
        "flow leaves such forces out.": len(slipping) < len(joints),
        "Equilibrium is that of the unbent beam (first order).": not (traits.pushed or traits.held),
        "An axial load acts on the bent beam (second order), with no initial bow.": traits.pushed,
        "The ends are held apart, so the beam also carries load as a membrane.": traits.held,
        "Bars are fully bonded, and do not creep.": any(x.bars for x in layers),
        "In a cracked zone only the bars carry, with no tension stiffening.": any(
            x.is_cracked for x in layers
        ),
        "A hinge cuts every layer, and passes only shear.": traits.hinged,
        "The foundation is a linear spring, which pulls as well as pushes.": traits.bedded,
        "Supports hold the beam down as well as up.": not structure.curved,
        "Self weight is that of the layers and interlayers, at 9.80665 m/s^2.": any(
            isinstance(x, WeightLoad) for x in structure.loads
        ),
        "A free strain stresses a layer only as far as it is restrained.": any(
            isinstance(x, StrainLoad) for x in structure.loads
        ),
        "Creep divides each modulus and joint stiffness by 1 + the case's creep × its own.": any(
            x.creep for x in cases
        ),
        "A sum adds its cases at each position, before any extreme is sought.": any(
            x.sum for x in cases
        ),
        "Layers that do not carry in a case only weigh, and have no stress.": any(
            x.carried_by for x in cases
        ),
        "Under a pattern or moving loads, each output has its own worst arrangement, so two "
        "outputs need not occur together. Moving loads are static.": any(
            x.pattern or x.roaming for x in cases
        ),
        "Vibration is undamped. Its mass is the beam's own, and that of any load with a mass.": (
            study.shapes or "frequency" in asked
        ),
        "An output of a mode is that of its shape, scaled to a largest deflection of 1 m.": (
            study.shapes
        ),
        "Beam theory does not hold within about a layer's depth of a point load or support.": True,
        "The factors, limits and formulas are the study's own. No design code is built in.": True,
    }
    return [text for text, applies in every.items() if applies]


_SIGNS = [
    "Positions run from the left end. Layers, joints, spans and supports count from 1, from the "
    "top and from the left.",
    "Loads and deflections are positive downward, and reactions upward. A couple is positive "
    "clockwise.",
    "A moment is positive when it sags. Shear is positive at the left end of a sagging span.",
    "Stress, strain and a layer's axial force are positive in tension. An axial load on the beam "
    "is positive in compression.",
    "Slip is positive where the lower layer has moved to the right of the upper one. Shear flow "
    "and a connector's force follow it.",
]
_CURVED_SIGNS = [
    "A position is the angle from the fixed end. The outer layer is the first, or the top.",
    "The load and the deflection are positive toward the centre.",
    "A positive moment stretches the inner face. Stress and axial force are positive in tension.",
]
