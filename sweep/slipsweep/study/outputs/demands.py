"""What an output demands of its own keys, and of the beam."""

from collections.abc import Mapping

from slipsweep.errors import StudyError, quoted
from slipsweep.study.beam.cases import in_case, parts_of, require_alike
from slipsweep.study.beam.loads import check_span
from slipsweep.study.beam.methods import choose_method
from slipsweep.study.beam.restraints import refuse_thrust
from slipsweep.study.beam.structure import Structure
from slipsweep.study.keys import schema
from slipsweep.study.keys.checking import choose, given_keys
from slipsweep.study.keys.values import walk
from slipsweep.study.outputs.modes import check_shape
from slipsweep.study.outputs.quantities import QUANTITIES, needs_elements
from slipsweep.study.parameters.kinds import Parameter

_EXAMPLES = {
    "of": '"w"',
    "wrt": '"L"',
    "at": '"max"',
    "face": '"bottom"',
    "support": "1",
    "radius": '"30 mm"',
}


def check_keys(output: schema.Output, curved: bool, field: str) -> None:
    quantity, given = QUANTITIES[output.quantity], given_keys(output)
    if curved and output.quantity == "shear_stress":
        quantity = QUANTITIES["hoop_stress"]
    allowed = f"{quantity.required} {quantity.optional}".split()
    allowed += ["side", "from", "to", *["span", "mode"] * (not curved)] * ("at" in allowed)
    allowed += ["envelope"] * ("at" in allowed or quantity.adds)
    allowed += ["case"] * ("of" not in allowed) + ["unit"]
    for key in sorted(given - {"quantity", *allowed}):
        takes = ", ".join(allowed)
        raise StudyError(f"{output.quantity} takes only {takes}. Remove this.", f"{field}.{key}")
    if output.bar and output.face:
        raise StudyError("stands in place of face. Remove one of them.", f"{field}.bar")
    for key in quantity.required.split():
        if key not in given and not (key == "face" and output.bar):
            raise StudyError(
                f"is missing. Add {key} = {_EXAMPLES[key]} or the like.", f"{field}.{key}"
            )


def check_against(output: schema.Output, structure: Structure, field: str) -> None:
    if output.layer is not None:
        structure.layer_index(output.layer, f"{field}.layer")
    if output.case is not None and not structure.cases:
        raise StudyError(
            "the study has no cases. Add [cases.NAME], or remove this.", f"{field}.case"
        )
    if output.case is not None:
        choose(output.case, structure.cases, "a case", f"{field}.case")
    at_joint = output.interface or QUANTITIES[output.quantity].optional == "interface"
    if at_joint and not structure.interfaces:
        raise StudyError("a beam of one layer has no interface. Remove this output.", field)
    for key, count in (
        ("interface", len(structure.interfaces)),
        ("support", len(structure.supports)),
    ):
        if (getattr(output, key) or 0) > count:
            raise StudyError(f"the beam has {count}. Count from 1 to {count}.", f"{field}.{key}")
    if output.bar:
        _check_bar(output, structure, f"{field}.bar")
    _check_place(output, len(structure.supports) - 1, field)
    if QUANTITIES[output.quantity].weighs:
        structure.require_of_layers("density", "500 kg/m^3", f"the {output.quantity} {field}")
    if output.quantity == "shear_stress" and not structure.curved:
        _check_shear_stress(output, structure, field)
    if output.quantity == "connector_force":
        number = output.interface or 1
        if not structure.interfaces[number - 1].has_connectors:
            raise StudyError(
                f"interfaces[{number}] has no connectors. Give it stiffness and spacing, or ask "
                "for shear_flow.",
                field,
            )
    _check_envelope(output, structure, field)
    if output.shape:
        check_shape(output, structure, field)
    if output.at is None and not QUANTITIES[output.quantity].adds:
        _check_overall(output, structure, field)


def _check_envelope(output: schema.Output, structure: Structure, field: str) -> None:
    parts = [structure.cases[x] for x in parts_of(structure, output.case)] if output.case else []
    if output.envelope and not any(x.roaming or x.pattern for x in parts):
        raise StudyError(
            "needs a case with moving, anywhere or pattern. Name one, or remove this.",
            f"{field}.envelope",
        )
    if not (output.envelope or any(x.roaming for x in parts)):
        return
    if output.quantity == "shear_stress" and not (output.depth or output.interface):
        raise StudyError(
            "is missing. Under loads that move, and for an envelope, the worst level is not "
            "sought. Add depth, or interface.",
            f"{field}.depth",
        )
    joint = structure.interfaces[(output.interface or 1) - 1] if structure.interfaces else None
    if (
        output.quantity == "connector_force"
        and joint
        and (joint.positions or joint.law != "linear")
    ):
        raise StudyError(
            "under loads that move, and for an envelope, it needs linear connectors at a spacing. "
            "Ask for the slip at a connector, and multiply by its stiffness.",
            field,
        )


def _check_overall(output: schema.Output, structure: Structure, field: str) -> None:
    if output.case and structure.cases[output.case].sum:
        raise StudyError(
            f"a sum of cases has no {output.quantity}. Name one of those that it adds.",
            f"{field}.case",
        )
    structure = in_case(structure, output.case).of_layers(structure.carriers(output.case))
    if output.quantity == "EI_gamma":
        check_gamma(structure, field)
    if output.quantity == "buckling_load" and structure.held:
        raise StudyError('held ends would take the load themselves. Use ends = "sliding".', field)
    if output.quantity == "buckling_load":
        refuse_thrust(structure, "a buckling load", field)
    if output.branch is not None:
        _check_branch(output, structure, f"{field}.branch")


def _check_place(output: schema.Output, spans: int, field: str) -> None:
    check_span(output, spans, field)
    if output.is_extreme and "side" in given_keys(output):
        raise StudyError("an extreme is sought on both sides. Remove this.", f"{field}.side")
    for key in sorted(given_keys(output) & {"span", "from", "to"}) if not output.is_extreme else ():
        raise StudyError(
            'says where an extreme is sought. Use at = "max", or remove this: a position counts '
            "from the beam's left end.",
            f"{field}.{key}",
        )


def _check_bar(output: schema.Output, structure: Structure, field: str) -> None:
    name = output.layer or structure.layer_names[-1]
    count = len(structure.layers[structure.layer_index(name)].bars or [])
    if not count:
        raise StudyError(f"{quoted(name)} has no bars. Name a layer that has, or use face.", field)
    if (output.bar or 0) > count:
        raise StudyError(f"{quoted(name)} has {count}. Count from 1 to {count}.", field)


def _check_shear_stress(output: schema.Output, structure: Structure, field: str) -> None:
    if output.interface:
        for key in sorted(given_keys(output) & {"layer", "depth"}):
            raise StudyError("is for a layer. Remove it, or interface.", f"{field}.{key}")
        structure.require_width(output.interface - 1, f"the shear stress {field}")
        return
    index = structure.layer_index(output.layer or structure.layer_names[-1])
    layer = structure.layers[index]
    if not layer.has_shape:
        raise StudyError(
            f"needs the shape of layers[{index + 1}]. Give that layer width or plates.", field
        )
    if layer.bars:
        raise StudyError(
            f"is not worked out within layers[{index + 1}], which has bars. Ask for the interface, "
            "or for another layer.",
            field,
        )
    if not structure.shape_is_known(index):
        raise StudyError(
            f"the shape of layers[{index + 1}] is not known where a zone changes its area or "
            "inertia. Let the zones change E alone, or ask for the interface.",
            field,
        )


def check_gamma(structure: Structure, field: str) -> None:
    supports = set(structure.supports)
    cantilever = supports == {"fixed", "free"} and len(structure.supports) == 2
    uneven = any(j.zones or j.positions for j in structure.interfaces)
    if len(structure.layers) > 3 or uneven or any(layer.zones for layer in structure.layers):
        raise StudyError("the gamma method is for up to three even, evenly joined layers.", field)
    clamped = any(seat.rotation_stiffness for seat in structure.seats)
    if structure.hinges or structure.foundation:
        raise StudyError("the gamma method knows no hinges or foundation. Remove this.", field)
    if clamped or (supports != {"pinned"} and not cantilever):
        raise StudyError("the gamma method is for pinned spans or a cantilever.", field)


def _check_branch(output: schema.Output, structure: Structure, field: str) -> None:
    beam, branch = structure.beam, output.branch or 1
    if not isinstance(beam, schema.Straight) or beam.theory != "timoshenko":
        raise StudyError('needs theory = "timoshenko" in [beam]. Add that, or remove this.', field)
    exact = choose_method(structure) != "finite-element" and not needs_elements(structure, output)
    if not (exact and structure.plain) or structure.traits.uneven_mass:
        raise StudyError("only the exact simple span has branches. Use mode alone.", field)
    if branch > 1 and beam.rotary_inertia == "none":
        raise StudyError('needs rotary inertia. Set rotary_inertia = "centroid" in [beam].', field)
    if branch > len(structure.layers) + 1:
        raise StudyError(f"count from 1 to {len(structure.layers) + 1} for this beam.", field)


def check_sum(
    output: schema.Output, structure: Structure, parameters: Mapping[str, Parameter], field: str
) -> None:
    """Shear stress is sought through the depth, and a force among the connectors, of one beam."""
    if not (output.case and structure.cases[output.case].sum):
        return
    keys: tuple[str, ...] = ("positions",)
    if output.quantity == "connector_force":
        values = walk(structure.interfaces, "interfaces")
    elif output.quantity == "shear_stress" and not (output.depth or output.interface):
        index = structure.layer_index(output.layer or structure.layer_names[-1])
        values = walk(structure.layers[index], f"layers[{index + 1}]")
        keys = (".width", ".depth")
    else:
        return
    shaping = [(place, x) for place, x in values if any(key in place for key in keys)]
    require_alike(structure, output.case, parameters, shaping, f"{field}.case")
