"""What bars and cracked zones demand of the rest of a straight beam."""

from typing import TYPE_CHECKING

from slipsweep.errors import StudyError, quoted
from slipsweep.study.beam.loads import StrainLoad
from slipsweep.study.keys.checking import given_keys

if TYPE_CHECKING:
    from slipsweep.study.beam.structure import Structure


def check_bars(structure: "Structure") -> None:
    for i, layer in enumerate(structure.layers, 1):
        for j, zone in enumerate(layer.zones or [], 1):
            field = f"layers[{i}].zones[{j}]"
            if zone.cracked:
                _check_crack(structure, i - 1, f"{field}.cracked")
            for key in sorted(given_keys(zone) - {"to", "cracked"}) if zone.cracked else ():
                raise StudyError(
                    "only the bars carry in a cracked zone. Remove this, or cracked.",
                    f"{field}.{key}",
                )
        if layer.bars and layer.zones and (structure.held or structure.traits.pushed):
            cause = "held ends" if structure.held else "an axial load"
            raise StudyError(
                f"with bars, zones move the layer's centroid, which is not solved under {cause}. "
                "Remove one of the three.",
                f"layers[{i}].zones",
            )
    require_whole_layer(structure, range(len(structure.layers)), "layers")
    for i, load in enumerate(structure.loads, 1):
        if not (isinstance(load, StrainLoad) and load.bars):
            continue
        if not structure.layers[structure.layer_index(load.layer)].bars:
            raise StudyError(
                f"{quoted(load.layer)} has no bars. Give it some, or remove this.",
                f"loads[{i}].bars",
            )


def _check_crack(structure: "Structure", index: int, field: str) -> None:
    if not structure.layers[index].bars:
        raise StudyError(
            "only bars carry there, and the layer has none. Give it "
            'bars = [{ area = "2000 mm^2", depth = "50 mm", E = "200 GPa" }] or the like.',
            field,
        )
    if structure.traits.timoshenko:
        raise StudyError(
            'bars alone have no shear stiffness. Use theory = "euler-bernoulli".', field
        )
    if structure.traits.parting:
        raise StudyError(
            "bars alone cannot bend apart from the other layers. Remove normal_stiffness.", field
        )


def require_whole_layer(structure: "Structure", carriers: range, field: str) -> None:
    if all(structure.layers[i].is_cracked for i in carriers):
        raise StudyError(
            "every layer that carries has a cracked zone, where nothing but bars would take the "
            "compression. Add a layer that stays whole, or give the zone a cracked inertia.",
            field,
        )
