"""Build the kernels' beam from a study's tables and one row's values."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any, assert_never

import jax.numpy as jnp

import slipkernels as sk
from slipkernels import connectors, load_totals, section
from slipkernels.beam import Bar, LayerZone, Plate, Seat
from slipkernels.curved import CurvedBeam
from slipkernels.loads import Couple, Load, Position
from slipkernels.numerics.scalars import Scalar
from slipsweep.formulas.arithmetic import evaluate, linear_form, ratio
from slipsweep.formulas.parsing import Expression, names
from slipsweep.study.beam import loads as kinds
from slipsweep.study.beam.laws import LAWS, SLIP, JointLaw
from slipsweep.study.beam.structure import Structure, sum_of
from slipsweep.study.keys import schema
from slipsweep.study.keys.values import Table, Value
from slipsweep.study.parameters.kinds import Axis, Listed


class Builder:
    """`axes` are those whose values are sure to lie between their ends."""

    def __init__(
        self, structure: Structure, axes: Mapping[str, Axis], values: Mapping[str, Scalar]
    ) -> None:
        self.structure, self.axes, self.values = structure, axes, values

    def number(self, value: Value) -> Scalar:
        return evaluate(value.expression, self.values, jnp)

    def position(self, value: Value) -> Position:
        """A position that is a fixed part of the length is passed as such, which is cheaper."""
        return self._place(value.expression)

    def _place(self, expression: Expression) -> Position:
        part = ratio(expression, self.structure.length, self.values)
        if part is None:
            return evaluate(expression, self.values, jnp)
        return sk.Along(min(max(part, 0.0), 1.0))

    def _never_negative(self, expression: Expression) -> bool:
        def lowest(name: str) -> float:
            axis = self.axes.get(name)
            if axis is None:
                return -1.0 if name else 1.0
            return min(axis.values if isinstance(axis, Listed) else (axis.first, axis.last))

        form = linear_form(expression, self.values)
        return form is not None and all(x >= 0 and lowest(name) >= 0 for name, x in form.items())

    def _given(self, table: Table, keys: str) -> dict[str, Any]:
        found = {key: getattr(table, key) for key in keys.split()}
        return {key: self.number(value) for key, value in found.items() if value is not None}

    def beam(self, detailed: bool = False) -> sk.Beam:
        structure, keys = self.structure, " ".join(Seat._fields)
        assert isinstance(structure.beam, schema.Straight)
        bare = sk.Beam(
            spans=tuple(map(self.number, structure.beam.spans)),
            layers=tuple(map(self._layer, structure.layers)),
            joints=tuple(map(self._joint, range(len(structure.interfaces)))),
            theory=structure.beam.theory,
            rotary_inertia=structure.beam.rotary_inertia,
            supports=tuple(structure.supports),
            held=structure.held,
            seats=tuple(Seat(**self._given(x, keys)) for x in structure.seats if structure.seated),
            detailed=detailed,
            hinges=tuple(map(self.position, structure.hinges)),
            **self._given(structure.beam, "foundation"),
        )
        loads = (own for load in structure.loads for own in self._loads(load, bare))
        return replace(bare, loads=tuple(loads))

    def curved_beam(self) -> CurvedBeam:
        structure = self.structure
        assert isinstance(structure.beam, schema.Curved)
        outer, inner = map(self._layer, structure.layers)
        return CurvedBeam(
            layers=(outer, inner),
            joint=self._joint(0),
            load=sum(self._given(load, "value")["value"] for load in structure.loads),
            plate=structure.beam.end == "plate",
            **self._given(structure.beam, "inner_radius angle"),
        )

    def span(self, number: int) -> tuple[Position, Position]:
        """Its two ends."""
        assert isinstance(self.structure.beam, schema.Straight)
        spans = self.structure.beam.spans
        start = self._place(sum_of(spans[: number - 1])) if number > 1 else sk.Along(0.0)
        return start, self._place(sum_of(spans[:number]))

    def inner_supports(self) -> list[Scalar] | None:
        """As parts of the length, if they are the same in every row."""
        ends = [self.span(i)[1] for i in range(1, len(self.structure.supports) - 1)]
        parts = [x.part for x in ends if isinstance(x, sk.Along)]
        return parts if len(parts) == len(ends) else None

    def places(self) -> object:
        """Equal for two builders whose beams have the very same positions, in the same order."""
        own = self.structure
        found = [x.expression for _, x in own.values() if x.needs.sign == "position"]
        used = sorted({name for x in (*found, own.length) for name in names(x)})
        spans = [x.span for x in own.loads if isinstance(x, kinds.UniformLoad) and x.span]
        # A strain on a layer that does not carry leaves no node.
        strains = [
            (x.layer, x.start and x.start.expression, x.to and x.to.expression)
            for x in own.local_strains
        ]
        return found, spans, strains, [id(self.values[name]) for name in used]

    def width(self, interface: int) -> Scalar:
        """That of a joint."""
        if given := self.structure.interfaces[interface].width:
            return self.number(given)
        pair = self.structure.layers[interface : interface + 2]
        return section.contact_width(*map(self._layer, pair))

    def connector(self, interface: int) -> Callable[[Scalar], Scalar]:
        """One connector's force, from its slip."""
        given = self._given(self.structure.interfaces[interface], "stiffness")
        return self._joint(interface).law or (lambda slip: given["stiffness"] * slip)

    def _layer(self, layer: schema.LayerTable) -> sk.Layer:
        keys = "depth E width area inertia centroid E_bending G shear_factor density"
        given = self._given(layer, keys)
        given["bars"] = tuple(Bar(**self._given(bar, "area depth E")) for bar in layer.bars or ())
        plates = tuple(Plate(**self._given(plate, "width depth")) for plate in layer.plates or ())
        if plates and not layer.area:
            found = sk.Layer.of_plates(plates, **given)
        elif layer.width:
            found = sk.Layer.rectangle(**given)
        else:
            found = sk.Layer(**{"centroid": given["depth"] / 2} | given, plates=plates)
        if not layer.zones:
            return found
        own = {"E": found.E, "area": found.area, "inertia": found.inertia}
        starts = [0.0, *(self.position(zone.to) for zone in layer.zones if zone.to)]
        zones = [
            LayerZone(
                start,
                **own | self._given(zone, "E area inertia"),
                intact=0.0 if zone.cracked else None,
            )
            for start, zone in zip(starts, layer.zones, strict=True)
        ]
        return replace(found, zones=tuple(zones))

    def _law(self, interface: schema.Interface) -> connectors.Law | connectors.Given | None:
        given = self._given(interface, "stiffness P0 P1")
        match law := LAWS[interface.law]:
            case JointLaw.linear:
                return None
            case JointLaw.foschi:
                return connectors.Law(**given, force=connectors.foschi)
            case JointLaw.elastic_plastic:
                return connectors.Law(**given, force=connectors.elastic_plastic)
            case JointLaw.formula:
                assert interface.force is not None
                force = interface.force.expression
                constants = {name: self.values[name] for name in sorted(names(force) - {SLIP})}
                return connectors.of_formula(
                    lambda x, own: evaluate(force, own | {SLIP: x}, jnp), constants
                )
            case _:
                assert_never(law)

    def _joint(self, index: int) -> sk.Joint:
        interface = self.structure.interfaces[index]
        given = self._given(interface, "stiffness")
        rest = self._given(interface, "gap normal_stiffness")
        if interface.density:
            rest["mass"] = self.number(interface.density) * self.width(index) * rest["gap"]
        if interface.G:
            return sk.Joint.interlayer(self.number(interface.G), self.width(index), **rest)
        if interface.k == "rigid":
            return sk.Joint(0.0, rigid=True, **rest)
        if law := self._law(interface):
            rest["law"], given["stiffness"] = law, law.stiffness

        def modulus(table: schema.Interface | schema.ZoneTable) -> Scalar:
            found = self._given(table, "k spacing")
            return found["k"] if table.k else given["stiffness"] / found["spacing"]

        if interface.positions:
            places = map(self.position, interface.positions)
            studs = tuple(sk.Connector(x, given["stiffness"]) for x in places)
            return sk.Joint(0.0, connectors=studs, **rest)
        if interface.zones:
            pairs = pairwise(interface.zones)
            zones = tuple(sk.Zone(self.position(a.to), modulus(b)) for a, b in pairs if a.to)
            return sk.Joint(modulus(interface.zones[0]), zones=zones, **rest)
        return sk.Joint(modulus(interface), **rest)

    def _loads(self, load: kinds.Load, bare: sk.Beam) -> Sequence[Load]:
        name = getattr(load, "layer", None)
        layer: dict[str, Any] = {} if name is None else {"layer": self.structure.layer_index(name)}
        match load:
            case kinds.UniformLoad():
                start, end = (self.position(x) if x else None for x in (load.start, load.to))
                start, end = self.span(load.span) if load.span else (start, end)
                values, mass = self._given(load, "value value_to"), self._given(load, "mass")
                if load.width:
                    values = {key: x * self.number(load.width) for key, x in values.items()}
                return [sk.Uniform(values.pop("value"), start, end, **values, **mass, **layer)]
            case kinds.PointLoad():
                return [
                    sk.Point(at=self.position(load.at), **self._given(load, "value mass"), **layer)
                ]
            case kinds.MomentLoad():
                return [Couple(self.number(load.value), self.position(load.at), **layer)]
            case kinds.SineLoad():
                return [sk.Sine(self.number(load.value), **layer)]
            case kinds.FactoredWeight():
                return load_totals.weights(bare, self.number(load.value))
            case kinds.WeightLoad():
                return load_totals.weights(bare)
            case kinds.AxialLoad():
                pushes, given = (
                    self._never_negative(load.value.expression),
                    self._given(load, "value eccentricity"),
                )
                return [sk.Axial(**given, **layer, never_tension=pushes)]
            case kinds.StrainLoad():
                start, end = (self.position(x) if x else None for x in (load.start, load.to))
                values = self._given(load, "value value_bottom")
                return [sk.Strain(**values, **layer, start=start, end=end, bars=load.bars)]
            case kinds.RadialLoad():
                raise ValueError("A straight beam takes no radial load.")
            case _:
                assert_never(load)
