"""One layer, interface or support of a study, read and checked on its own."""

import re
from collections.abc import Sequence

from slipsweep.errors import StudyError, warn
from slipsweep.formulas.parsing import Name
from slipsweep.study.beam.laws import check_constants
from slipsweep.study.keys import schema
from slipsweep.study.keys.checking import choose, given_keys, one_form, read_table
from slipsweep.study.keys.values import Value


def read_layer(raw: object, field: str) -> schema.LayerTable:
    layer = read_table(schema.LayerTable, raw, field)
    if not (layer.depth or layer.plates):
        raise StudyError("is missing. Add it.", f"{field}.depth")
    if layer.plates and not layer.section:
        for key in sorted(given_keys(layer) & {"depth", "width", "area", "inertia", "centroid"}):
            raise StudyError("follows from the plates. Remove it, or them.", f"{field}.{key}")
    elif not layer.plates:
        one_form(layer, "width area inertia", ["width", "area inertia"], field)
    if layer.width and layer.centroid:
        raise StudyError(
            "a rectangle's centroid is at mid-depth. Remove it, or give area and inertia.",
            f"{field}.centroid",
        )
    _check_ends(layer.zones or [], field)
    return layer


def _check_ends(zones: Sequence[schema.ZoneTable | schema.LayerZoneTable], field: str) -> None:
    for i, zone in enumerate(zones, 1):
        if (zone.to is None) != (i == len(zones)):
            raise StudyError(
                "give it for each zone but the last, which runs to the right end.",
                f"{field}.zones[{i}].to",
            )


def read_interface(raw: object, field: str) -> schema.Interface:
    interface = read_table(schema.Interface, raw, field)
    check_constants(interface, field)
    nonlinear, own = interface.law != "linear", "force" if interface.force else "stiffness"
    forms = [f"{own} {key}" for key in ("spacing", "positions", "zones")]
    one_form(
        interface,
        "k G stiffness force spacing positions zones",
        forms if nonlinear else ["k", *forms, "zones", "G"],
        field,
    )
    if interface.creep and interface.k == "rigid" and not interface.normal_stiffness:
        raise StudyError("a rigid joint cannot creep. Remove this, or give k.", f"{field}.creep")
    for key in sorted(given_keys(interface) & {"G", "density"}) if not interface.gap else ():
        raise StudyError(
            f"is missing, and {key} needs it. Give the interlayer's thickness.", f"{field}.gap"
        )
    for i, zone in enumerate(interface.zones or [], 1):
        one_form(zone, "k spacing", ["spacing"] + ["k"] * (not nonlinear), f"{field}.zones[{i}]")
        if zone.spacing and not interface.has_connectors:
            raise StudyError("is missing, and a zone's spacing needs it.", f"{field}.stiffness")
    _check_ends(interface.zones or [], field)
    k = interface.k.expression if isinstance(interface.k, Value) else None
    if isinstance(k, Name) and re.fullmatch(r"G(_\w*|\w?\d*|roll\w*|pvb|int\w*)", k.name):
        warn(
            f"{field}.k: {k.name} looks like a shear modulus, but k is G * width / gap. "
            f'For an interlayer, write G = "= {k.name}" and gap in place of k.'
        )
    return interface


def read_support(raw: object, field: str) -> str | schema.Support:
    """Its word, unless it has a spring or a settlement."""
    if not isinstance(raw, dict):
        return choose(raw, schema.SUPPORTS, "a support", field).replace("roller", "pinned")
    support = read_table(schema.Support, raw, field)
    kind = choose(support.type, schema.SUPPORTS, "a support", f"{field}.type")
    if kind == "roller" or (kind == "free" and support.stiffness):
        kind = "pinned"
    if support.rotation_stiffness and kind in ("fixed", "guided"):
        loose = "pinned" if kind == "fixed" else "free"
        raise StudyError(
            f'a {kind} support cannot turn. For one that is partly clamped, use type = "{loose}".',
            f"{field}.rotation_stiffness",
        )
    if support.settlement and kind in ("free", "guided") and not support.stiffness:
        raise StudyError(
            f"a {kind} end rests on nothing that could settle. Remove this, or add a stiffness.",
            f"{field}.settlement",
        )
    return support.model_copy(update={"type": kind}) if given_keys(support) - {"type"} else kind
