"""The beam of a study: [beam], [[layers]], [[interfaces]] and [[loads]], checked together."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import reduce

from slipkernels.methods import Traits
from slipsweep.errors import StudyError, quoted, warn
from slipsweep.formulas.parsing import Expression, call
from slipsweep.study.beam.bars import check_bars
from slipsweep.study.beam.loads import Load, StrainLoad, WeightLoad, read_load
from slipsweep.study.beam.parts import read_interface, read_layer, read_support
from slipsweep.study.beam.restraints import check_restraints
from slipsweep.study.keys import schema
from slipsweep.study.keys.checking import choose, read_table
from slipsweep.study.keys.values import Value, walk


@dataclass(frozen=True)
class Structure:
    beam: schema.Straight | schema.Curved
    layers: list[schema.LayerTable]
    interfaces: list[schema.Interface]
    loads: list[Load]
    cases: dict[str, schema.Case] = field(default_factory=dict)
    # In a layup, the places that its layers, interfaces and loads have in the file.
    numbers: dict[str, list[int]] = field(default_factory=dict)

    @property
    def curved(self) -> bool:
        return isinstance(self.beam, schema.Curved)

    @property
    def length(self) -> Expression:
        """The largest position, which on a curved beam is an angle."""
        if isinstance(self.beam, schema.Curved):
            return self.beam.angle.expression
        return sum_of(self.beam.spans)

    @property
    def supports(self) -> list[str]:
        return [seat.type for seat in self.seats]

    @property
    def seats(self) -> list[schema.Support]:
        """Each support as a table."""
        given: list[str | schema.Support] = ["fixed", "free"]
        if isinstance(self.beam, schema.Straight):
            given = self.beam.supports or ["pinned"] * (len(self.beam.spans) + 1)
        return [schema.Support(type=x) if isinstance(x, str) else x for x in given]

    @property
    def seated(self) -> bool:
        """Whether any support has a spring or a settlement."""
        return any(x.stiffness or x.rotation_stiffness or x.settlement for x in self.seats)

    @property
    def simple(self) -> bool:
        """Whether it is one span on two plain pins, and on nothing else."""
        others = self.seated or self.hinges or self.foundation
        return self.supports == ["pinned", "pinned"] and not others

    @property
    def hinges(self) -> list[Value]:
        return (self.beam.hinges or []) if isinstance(self.beam, schema.Straight) else []

    @property
    def foundation(self) -> Value | None:
        return self.beam.foundation if isinstance(self.beam, schema.Straight) else None

    @property
    def plain(self) -> bool:
        """Whether it is a simple span with one section and one free strain all along."""
        uneven = any(x.zones or x.positions for x in self.interfaces)
        return self.simple and not (
            uneven or self.local_strains or any(x.zones for x in self.layers)
        )

    @property
    def local_strains(self) -> list[StrainLoad]:
        """Those on a part of the beam."""
        return [x for x in self.loads if isinstance(x, StrainLoad) and (x.start or x.to)]

    @property
    def held(self) -> bool:
        return isinstance(self.beam, schema.Straight) and self.beam.ends == "held"

    @property
    def traits(self) -> Traits:
        acts = {load.acts for load in self.loads}
        masses = [load for load in self.loads if getattr(load, "mass", None)]
        return Traits(
            plain=self.plain,
            timoshenko=self.beam.theory == "timoshenko",
            held=self.held,
            pushed="along" in acts,
            turned="as a couple" in acts,
            rotation_springs=any(x.rotation_stiffness for x in self.seats),
            zoned_layers=any(x.zones for x in self.layers),
            nonlinear_joints=any(x.law != "linear" for x in self.interfaces),
            parting=any(x.normal_stiffness for x in self.interfaces),
            uneven_mass=not all(getattr(load, "is_even", False) for load in masses),
            rising_mass=any(getattr(load, "value_to", None) for load in masses),
            hinged=bool(self.hinges),
            bedded=bool(self.foundation),
        )

    def shape_is_known(self, index: int) -> bool:
        """Whether a layer's width is known at every depth and position, with no bars in it."""
        layer = self.layers[index]
        resized = any(x.area or x.inertia for x in layer.zones or [])
        return layer.has_shape and not (resized or layer.bars)

    @property
    def layer_names(self) -> list[str]:
        return [layer.name or f"layer{i}" for i, layer in enumerate(self.layers, 1)]

    def number_of(self, interface: int) -> int:
        """The number that the interface with this index has in the file."""
        return self.numbers["interfaces"][interface] if self.numbers else interface + 1

    def layer_index(self, name: str, field: str = "") -> int:
        return self.layer_names.index(choose(name, self.layer_names, "a layer", field))

    def carriers(self, case: str | None) -> range:
        """The layers that carry the loads."""
        named = self.cases[case].carried_by if case else None
        indices = list(map(self.layer_index, named or self.layer_names))
        return range(min(indices), max(indices) + 1)

    def of_layers(self, kept: range) -> "Structure":
        """The same beam with only these layers, for choosing its method."""
        layers, joints = self.layers[kept.start : kept.stop], self.interfaces[kept.start : kept[-1]]
        return replace(self, layers=layers, interfaces=joints)

    def values(self) -> Iterator[tuple[str, Value]]:
        for table in ("beam", "layers", "interfaces", "loads", "cases"):
            yield from walk(getattr(self, table), table)

    def require_width(self, interface: int, reason: str) -> None:
        shaped = all(layer.has_shape for layer in self.layers[interface : interface + 2])
        if not (shaped or self.interfaces[interface].width):
            raise StudyError(
                f"is missing. {reason.capitalize()} needs it, and a layer that is given by its "
                "area has no width to take it from.",
                f"interfaces[{interface + 1}].width",
            )

    def require_of_layers(self, key: str, example: str, reason: str) -> None:
        for i, layer in enumerate(self.layers, 1):
            if getattr(layer, key) is None:
                raise StudyError(
                    f'is missing, and {reason} needs it. Add {key} = "{example}" or the like.',
                    f"layers[{i}].{key}",
                )


def sum_of(values: list[Value]) -> Expression:
    return reduce(lambda a, b: call("+", a, b), [value.expression for value in values])


def read_structure(file: schema.File) -> Structure | None:
    if (structure := read_entries(file)) is None:
        return None
    _check_counts(structure)
    if isinstance(structure.beam, schema.Straight):
        _check_straight(structure, structure.beam)
    else:
        _check_curved(structure)
    return structure


def read_entries(file: schema.File) -> Structure | None:
    """Each checked by itself, and not against the others."""
    if file.beam is None:
        if file.layers or file.interfaces or file.loads or file.cases:
            raise StudyError('is missing. Add [beam] with spans = ["4 m"] or the like.', "beam")
        return None
    kinds: dict[str, type[schema.Straight | schema.Curved]] = {
        "straight": schema.Straight,
        "curved": schema.Curved,
    }
    kind = choose(file.beam.get("type", "straight"), kinds, "a type of beam", "beam.type")
    beam, spans = read_table(kinds[kind], file.beam, "beam"), 1
    if isinstance(beam, schema.Straight):
        spans = len(beam.spans)
        if beam.supports:
            read = [read_support(x, f"beam.supports[{i}]") for i, x in enumerate(beam.supports, 1)]
            beam = beam.model_copy(update={"supports": read})
    return Structure(
        beam,
        [read_layer(raw, f"layers[{i}]") for i, raw in enumerate(file.layers, 1)],
        [read_interface(raw, f"interfaces[{i}]") for i, raw in enumerate(file.interfaces, 1)],
        [read_load(raw, f"loads[{i}]", spans) for i, raw in enumerate(file.loads, 1)],
    )


def _check_counts(structure: Structure) -> None:
    layers, joints = len(structure.layers), len(structure.interfaces)
    if not layers:
        raise StudyError("there is none. Add [[layers]] with width, depth and E.", "layers")
    if joints != layers - 1:
        raise StudyError(
            f"{layers} layer(s) need {layers - 1}, not {joints}. Give one between each pair.",
            "interfaces",
        )
    for i, name in enumerate(structure.layer_names):
        if name in structure.layer_names[:i]:
            raise StudyError(f"{quoted(name)} is used twice. Rename one.", f"layers[{i + 1}].name")


def _check_straight(structure: Structure, beam: schema.Straight) -> None:
    spans, supports = len(beam.spans), len(structure.supports)
    if supports != spans + 1:
        raise StudyError(
            f"{spans} span(s) need {spans + 1}, not {supports}. Give one for each end of a span.",
            "beam.supports",
        )
    check_restraints(structure, beam)
    for i, load in enumerate(structure.loads, 1):
        if (name := getattr(load, "layer", None)) is not None:
            structure.layer_index(name, f"loads[{i}].layer")
        if isinstance(load, WeightLoad):
            structure.require_of_layers("density", "500 kg/m^3", "self weight")
        if load.acts == "radially":
            raise StudyError('"radial" is for a curved beam. Use "point".', f"loads[{i}].type")
    check_bars(structure)
    if beam.theory == "timoshenko":
        structure.require_of_layers("G", "650 MPa", "Timoshenko theory")
        for i, layer in enumerate(structure.layers, 1):
            if len(layer.plates or []) > 1 and not layer.shear_factor:
                warn(
                    f"layers[{i}].shear_factor: it is taken as a rectangle's 5/6, which is too "
                    "stiff for an I or a box. Give it: about the web's area over the whole."
                )
    for i, interface in enumerate(structure.interfaces):
        if interface.G or interface.density:
            structure.require_width(i, "an interlayer")
    if beam.rotary_inertia == "interface" and len(structure.layers) != 2:
        raise StudyError('"interface" needs two layers. Use "centroid".', "beam.rotary_inertia")


def _check_curved(structure: Structure) -> None:
    if len(structure.layers) != 2:
        raise StudyError("a curved beam has two. List the outer one first.", "layers")
    for i, layer in enumerate(structure.layers, 1):
        for key in sorted(
            layer.model_fields_set & {"area", "bars", "E_bending", "plates", "zones"}
        ):
            raise StudyError(
                "a curved layer is a rectangle of one material. Give width, depth and E.",
                f"layers[{i}].{key}",
            )
    allowed = {"k", "stiffness", "spacing", "creep"}
    for key in sorted(structure.interfaces[0].model_fields_set - allowed):
        raise StudyError("a curved beam does not take this. Remove it.", f"interfaces[1].{key}")
    if structure.interfaces[0].k == "rigid":
        raise StudyError('a curved beam needs a number, such as "1e9 MPa".', "interfaces[1].k")
    for i, load in enumerate(structure.loads, 1):
        if load.acts != "radially":
            raise StudyError('a curved beam takes only "radial" loads.', f"loads[{i}].type")
