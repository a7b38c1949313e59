"""An unknown with `along`: where it may stand, and the study that has one for each stretch."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from slipsweep.errors import StudyError, quoted
from slipsweep.formulas.arithmetic import evaluate
from slipsweep.formulas.dimensions import LENGTH, PRESSURE, PURE
from slipsweep.formulas.inference import Inferred
from slipsweep.formulas.parsing import Expression, Name, Number, call, names
from slipsweep.formulas.units import Unit
from slipsweep.study.beam.bars import check_bars
from slipsweep.study.beam.methods import choose_method
from slipsweep.study.beam.structure import Structure
from slipsweep.study.keys import schema
from slipsweep.study.keys.values import Needs, Value, with_leaves
from slipsweep.study.limits import find_limits
from slipsweep.study.outputs.curves import find_curves
from slipsweep.study.outputs.demands import check_against
from slipsweep.study.outputs.table import used_by
from slipsweep.study.parameters.kinds import CurvePoints, Derived, Parameter, Unknown
from slipsweep.study.study import Study

JOINT_KEYS = ("k", "stiffness", "G")
# What a joint's zones stand in place of.
REPLACED = (*JOINT_KEYS, "spacing")


class Site(NamedTuple):
    """A layer or interface whose stiffness follows an unknown along the beam."""

    table: str
    number: int  # from 0
    unknown: str
    key: str  # of its zones
    formula: Expression  # for that key, in which the unknown itself stands


def along_unknowns(study: Study) -> dict[str, int]:
    """Each with its number of stretches."""
    return {name: x.along for name, x in study.unknowns.items() if x.along}


def stretch_names(name: str, count: int) -> list[str]:
    """No user's name holds a bracket."""
    return [f"{name}[{i}]" for i in range(1, count + 1)]


def edges(study: Study) -> dict[str, float]:
    """Parameters of the zoned study: where each stretch ends, as a share of the length."""
    return {
        f"{own} ends": i / count
        for name, count in along_unknowns(study).items()
        for i, own in enumerate(stretch_names(name, count)[:-1], 1)
    }


def followers(study: Study, name: str) -> set[str]:
    """A parameter, and those that are derived from it."""
    found = {name}
    for own in study.order:
        if isinstance(p := study.parameters.get(own), Derived) and names(p.expression) & found:
            found.add(own)
    return found


def sites(study: Study) -> Iterator[Site]:
    assert study.structure is not None
    for name in along_unknowns(study):
        following = followers(study, name)

        def written_out(leaf: Number | Name, own: set[str] = following) -> Expression:
            if isinstance(leaf, Name) and leaf.name in own:
                source = study.parameters[leaf.name]
                if isinstance(source, Derived):
                    return with_leaves(source.expression, written_out)
            return leaf

        for i, layer in enumerate(study.structure.layers):
            if names(layer.E.expression) & following:
                yield Site("layers", i, name, "E", with_leaves(layer.E.expression, written_out))
        for i, joint in enumerate(study.structure.interfaces):
            given = (getattr(joint, key) for key in JOINT_KEYS)
            if any(isinstance(x, Value) and names(x.expression) & following for x in given):
                formula = with_leaves(_modulus(study.structure, i), written_out)
                yield Site("interfaces", i, name, "k", formula)


def _modulus(structure: Structure, index: int) -> Expression:
    """A joint's k, which is all that a zone can be given."""
    joint = structure.interfaces[index]
    if isinstance(joint.k, Value):
        return joint.k.expression
    if joint.stiffness and joint.spacing:
        return call("/", joint.stiffness.expression, _length(joint.spacing))
    assert joint.G and joint.gap
    if joint.width:
        width = _length(joint.width)
    else:
        pairs = zip(structure.layers[index : index + 2], (-1, 0), strict=True)
        faces = [x.plates[side].width if x.plates else x.width for x, side in pairs]
        width = call("min", *(_length(x) for x in faces if x))
    return call("/", call("*", joint.G.expression, width), _length(joint.gap))


def _length(value: Value) -> Expression:
    """A plain number takes its dimension from its key, and in a formula it needs a unit."""
    x = value.expression
    return replace(x, unit=Unit("m", 1.0, LENGTH)) if isinstance(x, Number) and not x.unit else x


def formula_for(site: Site, stretch: str) -> Expression:
    """The site's formula, with this parameter in place of the unknown."""
    found: Expression = with_leaves(
        site.formula, lambda leaf: Name(stretch) if leaf == Name(site.unknown) else leaf
    )
    return found


def zoned(study: Study) -> Study:
    """With zones, and with plain unknowns `K[1]`, `K[2]`... in place of each along the beam."""
    structure, counts = _zoned_structure(study), along_unknowns(study)
    stretches = {name: stretch_names(name, count) for name, count in counts.items()}
    gone = set().union(*(followers(study, name) for name in counts))
    parameters: dict[str, Parameter] = {}
    for name, x in study.parameters.items():
        if isinstance(x, Unknown) and x.along:
            parameters |= dict.fromkeys(stretches[name], Unknown(x.low, x.high, None, x.shared))
        elif name not in gone:
            parameters[name] = x
    owners = {own: name for name, each in stretches.items() for own in each}
    shares = edges(study)
    parameters |= {name: Derived(Number(x)) for name, x in shares.items()}
    order = [*owners, *shares, *(name for name in study.order if name not in gone)]
    # Equal stretches are in order and on the beam, so no row needs to check that.
    ends = tuple(f"{x.table}[{x.number + 1}].zones" for x in sites(study))
    limits = [
        x
        for x in find_limits(structure, study.outputs, parameters)
        if not (x.field.startswith(ends) and x.field.endswith(".to"))
    ]
    return replace(
        study,
        parameters=parameters,
        structure=structure,
        method=choose_method(structure),
        order=order,
        constants=study.constants | shares,
        dimensions=study.dimensions
        | dict.fromkeys(shares, Inferred(PURE))
        | {own: study.dimensions[x] for own, x in owners.items()},
        written=study.written
        | {own: study.written[x] for own, x in owners.items() if x in study.written},
        limits=limits + [x for x in study.limits if x.field.startswith(("filter.", "checks."))],
        curves=find_curves(parameters, study.outputs, order, structure),
    )


def _zoned_structure(study: Study) -> Structure:
    assert study.structure is not None
    layers, joints = list(study.structure.layers), list(study.structure.interfaces)
    for site in sites(study):
        count, is_layer = along_unknowns(study)[site.unknown], site.table == "layers"
        needs = Needs(PRESSURE, "positive" if is_layer else "not negative", role="stiffness")
        zones: list[dict[str, Any]] = []
        for i, name in enumerate(stretch_names(site.unknown, count), 1):
            end = call("*", Name(f"{name} ends"), study.structure.length)
            zones.append({site.key: Value(formula_for(site, name), name, needs)})
            if i < count:
                zones[-1]["to"] = Value(end, f"the end of {name}", Needs(LENGTH, "position"))
        if is_layer:
            update = {"E": zones[0]["E"], "zones": [schema.LayerZoneTable(**x) for x in zones]}
            layers[site.number] = layers[site.number].model_copy(update=update)
        else:
            update = dict.fromkeys(REPLACED) | {"zones": [schema.ZoneTable(**x) for x in zones]}
            joints[site.number] = joints[site.number].model_copy(update=update)
    return replace(study.structure, layers=layers, interfaces=joints)


def check_along(study: Study) -> None:
    if not (counts := along_unknowns(study)):
        return
    field = f"parameters.{next(iter(counts))}.along"
    if study.structure is None or study.structure.curved:
        raise StudyError("needs a straight [beam] to lie along. Remove this.", field)
    for name, unknown in study.unknowns.items():
        if unknown.series or unknown.shared != study.unknowns[next(iter(counts))].shared:
            raise StudyError(
                "beside along, the groups are fitted apart or all as one. Give shared = true to "
                "every unknown, or remove it from all.",
                f"parameters.{name}.shared",
            )
    for name in counts:
        _check_uses(study, study.structure, name)
    taken: dict[tuple[str, int], str] = {}
    for site in sites(study):
        field = f"{site.table}[{site.number + 1}]"
        if (other := taken.setdefault(site[:2], site.unknown)) != site.unknown:
            message = f"both {other} and {site.unknown} vary along it. Remove along from one."
            raise StudyError(message, field)
        _check_rising(study, site, field)
    _check_zoned(study)


def _check_uses(study: Study, structure: Structure, name: str) -> None:
    own, field = followers(study, name), f"parameters.{name}"
    if study.unknowns[name].low < 0:
        raise StudyError("a stiffness cannot be negative. Start from zero.", f"{field}.fit")
    places = {f"layers[{i}].E": x for i, x in enumerate(structure.layers, 1)}
    joints = {
        f"interfaces[{i}].{key}": x
        for i, x in enumerate(structure.interfaces, 1)
        for key in JOINT_KEYS
    }
    uses = {place: names(x.expression) for place, x in structure.values()}
    uses |= {f"outputs.{x}": used_by(output) for x, output in study.outputs.items()}
    uses |= {f"outputs.{x}.wrt": {str(output.wrt)} for x, output in study.derivatives.items()}
    uses |= {f"cases.{quoted(x)[1:-1]}.set": set(y.set or ()) for x, y in study.cases.items()}
    uses |= {f"curves.{x}": {x} for x in own if isinstance(study.parameters[x], CurvePoints)}
    if study.solved:
        formulas = vars(study.solved[1]).values()
        uses[f"parameters.{study.solved[0]}"] = set().union(*map(names, formulas))
    used = [place for place, found in uses.items() if found & own]
    for place in used:
        if (table := places.get(place) or joints.get(place)) is None:
            raise StudyError(
                f"rests on {name}, which differs along the beam. Only a joint's k, stiffness or G "
                "and a layer's E can follow it. Use another parameter here.",
                place,
            )
        cause = "zones of its own" if table.zones else None
        if isinstance(table, schema.Interface):
            cause = "connectors at positions" if table.positions else cause
            cause = "a law that is not linear" if table.law != "linear" else cause
        if cause:
            raise StudyError(
                f"{name} cannot vary along {place.partition('.')[0]}, which has {cause}. "
                "Remove that, or along.",
                f"{field}.along",
            )
    if not used:
        message = f"no joint's stiffness or layer's E follows it. Write k = \"= {name}\" or so."
        raise StudyError(message, f"{field}.along")


def _check_rising(study: Study, site: Site, field: str) -> None:
    """Damage is sought as a loss, from the level of the sound beam."""
    values = dict.fromkeys(study.parameters, np.float64(1)) | study.constants
    values |= {name: np.float64(x.low + x.high) / 2 for name, x in study.unknowns.items()}
    own = study.unknowns[site.unknown]
    with np.errstate(all="ignore"):
        ends = own.low + np.array([0.25, 0.75]) * (own.high - own.low)
        low, high = (abs(evaluate(site.formula, values | {site.unknown: x})) for x in ends)
    if high < low:
        raise StudyError(
            f"its stiffness falls as {site.unknown} grows, and along seeks a loss. Make the "
            "stiffness itself the unknown, or a factor on it.",
            field,
        )


def _check_zoned(study: Study) -> None:
    """What the beam and the outputs demand must hold with zones too."""
    structure = _zoned_structure(study)
    joints = {x.number + 1: x.unknown for x in sites(study) if x.table == "interfaces"}
    read = {f"outputs.{n}": x for n, x in study.outputs.items() if isinstance(x, schema.Output)}
    for field, output in read.items():
        if output.quantity == "connector_force" and (name := joints.get(output.interface or 1)):
            message = f"{name} differs along that joint. Ask for shear_flow, times the spacing."
            raise StudyError(message, field)
    try:
        choose_method(structure)
        check_bars(structure)
        for field, output in read.items():
            if not output.of:
                check_against(output, structure, field)
    except StudyError as error:
        raise StudyError(f"along gives the beam zones, and {error.message}", error.field) from None
