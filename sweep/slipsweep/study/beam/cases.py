"""The [cases] tables: several states of one row."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import TypeVar

from slipkernels import methods
from slipsweep.errors import StudyError, quoted, warn
from slipsweep.formulas.parsing import Name, Number, call, names
from slipsweep.study.beam.bars import require_whole_layer
from slipsweep.study.beam.laws import SLIP, at_slip
from slipsweep.study.beam.loads import AxialLoad, Load, UniformLoad, factored
from slipsweep.study.beam.structure import Structure
from slipsweep.study.beam.traffic import check_traffic
from slipsweep.study.keys import schema
from slipsweep.study.keys.checking import choose, given_keys, read_table
from slipsweep.study.keys.values import Needs, Table, Value, walk, with_role
from slipsweep.study.parameters.kinds import Derived, Parameter
from slipsweep.study.parameters.scope import Scope, in_order

T = TypeVar("T", bound=Table)

# Each span of a pattern, and each case of a sum, is one more solution in every row.
MOST_SOLUTIONS = 64


def read_cases(
    raw: dict[str, object], structure: Structure, parameters: Mapping[str, Parameter], scope: Scope
) -> Structure:
    """The structure with its cases."""
    cases = {}
    for name, entry in raw.items():
        field = f"cases.{quoted(name)[1:-1]}"
        if not name.strip():
            raise StudyError("a case needs a name. Head it like [cases.service].", "cases")
        given = entry.get("set") if isinstance(entry, dict) else None
        for key in given if isinstance(given, dict) else ():
            if (owner := key.partition(".")[0]) in scope.texts:
                raise StudyError(
                    f"{owner} is chosen by name, and is the same in every case. Derive a "
                    f'parameter from it, such as E = "= {owner}.E", and set that.',
                    f"{field}.set",
                )
        case = read_table(schema.Case, entry, field)
        cases[name] = case.model_copy(update={"set": _typed(case, parameters, scope, field)})
        if scope.reading != "whole":
            _check_one(case, structure, list(raw), field)
    in_order({name: set(case.sum or ()) for name, case in cases.items()}, "cases", "sums")
    structure = replace(structure, cases=cases)
    if scope.reading == "whole":
        return structure
    for name in cases:
        _check_whole(structure, name, parameters, f"cases.{quoted(name)[1:-1]}")
    if _creeps(structure) and not any(case.creep for case in cases.values()):
        warn("creep has no effect, since no case asks for it. Add [cases.NAME] with creep = 1.")
    return structure


def _creeps(structure: Structure) -> bool:
    return any(x.creep for x in structure.layers) or any(x.creep for x in structure.interfaces)


def _typed(
    case: schema.Case, parameters: Mapping[str, Parameter], scope: Scope, field: str
) -> dict[str, Value] | None:
    """Each value that is set must have its parameter's dimension."""
    found = {}
    for name, value in (case.set or {}).items():
        known = scope.dimensions[choose(name, parameters, "a parameter", f"{field}.set")]
        found[name] = replace(value, needs=Needs(known.dimension, angle=known.angle))
    return found or None


def _check_one(case: schema.Case, structure: Structure, cases: list[str], field: str) -> None:
    if case.sum:
        for key in sorted(given_keys(case) - {"sum"}):
            raise StudyError("sum stands alone. Put this in the cases it adds.", f"{field}.{key}")
        for name in case.sum:
            choose(name, cases, "a case", f"{field}.sum")
    named = dict.fromkeys(load.name for load in structure.loads if load.name)
    for key in ("loads", "pattern", "moving", "anywhere"):
        used = getattr(case, key)
        if used and not named:
            raise StudyError('no load has a name. Add name = "dead" or the like.', f"{field}.{key}")
        for name in used or ():
            choose(name, named, "the name of a load", f"{field}.{key}")
    for key in ("carried_by", "pattern", "sum", "moving", "anywhere"):
        listed = getattr(case, key) or []
        if len(set(listed)) < len(listed):
            raise StudyError("lists a name twice. Remove one.", f"{field}.{key}")
    for key in (
        sorted(given_keys(case) & {"carried_by", "pattern", "moving", "anywhere"})
        if structure.curved
        else ()
    ):
        raise StudyError("a curved beam does not take this. Remove it.", f"{field}.{key}")
    carriers = [structure.layer_index(x, f"{field}.carried_by") for x in case.carried_by or ()]
    if carriers and max(carriers) - min(carriers) >= len(carriers):
        raise StudyError("must be neighbours. Add the layers between.", f"{field}.carried_by")
    if case.creep and not _creeps(structure):
        warn(f"{field}.creep has no effect, since no layer or interface has a creep coefficient.")


def _check_whole(
    structure: Structure, name: str, parameters: Mapping[str, Parameter], field: str
) -> None:
    case, parts = structure.cases[name], parts_of(structure, name)
    spans = len(structure.supports) - 1
    if sum(1 + spans * len(structure.cases[x].pattern or ()) for x in parts) > MOST_SOLUTIONS:
        raise StudyError(
            f"needs over {MOST_SOLUTIONS} solutions: one for each case that it adds, and for each "
            "span of a pattern. Use fewer.",
            field,
        )
    if case.sum:
        require_alike(structure, name, parameters, walk(structure.beam, "beam"), f"{field}.sum")
        return
    require_whole_layer(structure, structure.carriers(name), f"{field}.carried_by")
    loads = in_case(structure, name).loads
    carrying = [structure.layer_names[i] for i in structure.carriers(name)]
    for load in loads:
        if isinstance(load, AxialLoad) and load.layer not in (None, *carrying):
            raise StudyError(
                f"{quoted(load.layer)} has an axial load, so it must carry. Add it, or leave the "
                "load out of this case.",
                f"{field}.carried_by",
            )
    check_traffic(in_case(structure, name).of_layers(structure.carriers(name)), case, field)
    for patterned in case.pattern or ():
        own = [load for load in loads if load.name == patterned]
        if not own or not all(isinstance(load, UniformLoad) for load in own):
            cause = (
                "is not all uniform loads. Rename the others" if own else "is not in loads. Add it"
            )
            raise StudyError(f"{quoted(patterned)} {cause}.", f"{field}.pattern")
    if case.pattern and (obstacle := nonlinear(structure, name)):
        raise StudyError(
            f"loads do not add up on a beam with {obstacle}. Write a case for each arrangement, "
            "with span on its loads.",
            f"{field}.pattern",
        )


def require_alike(
    structure: Structure,
    name: str,
    parameters: Mapping[str, Parameter],
    values: Iterable[tuple[str, Value]],
    field: str,
) -> None:
    """Refuse a sum in whose cases these values are not the row's own."""
    for (place, value), part in ((x, y) for x in values for y in parts_of(structure, name)):
        if names(value.expression) & changed(structure.cases[part], parameters):
            raise StudyError(
                f"the case {quoted(part)} changes {place}, so its fields cannot be added to the "
                "others'. Take that out of its set.",
                field,
            )


def nonlinear(structure: Structure, name: str | None) -> str | None:
    """What keeps the effects of a case's loads from adding up, if anything does."""
    return methods.nonlinear(in_case(structure, name).of_layers(structure.carriers(name)).traits)


def parts_of(structure: Structure, name: str) -> list[str]:
    """The plain cases that a case adds up; for a plain one, itself."""
    found: list[str] = []
    waiting = [name]
    while waiting and len(found) <= MOST_SOLUTIONS:
        if added := structure.cases[part := waiting.pop()].sum:
            waiting += reversed(added)
        else:
            found.append(part)
    return found


def changed(case: schema.Case, parameters: Mapping[str, Parameter]) -> set[str]:
    """The parameters that a case sets, and those that follow them."""
    found, more = set[str](), set(case.set or ())
    while more:
        found |= more
        derived = ((n, p) for n, p in parameters.items() if isinstance(p, Derived))
        more = {name for name, p in derived if names(p.expression) & more} - found
    return found


def has_load(structure: Structure, name: str | None, load: Load) -> bool:
    factors = structure.cases[name].loads if name else None
    return factors is None or load.name in factors


def in_case(structure: Structure, name: str | None, all_loads: bool = False) -> Structure:
    """The beam with a plain case's factors and creep worked into its formulas.

    With `all_loads`, those that the case leaves out stay in the list, unchanged.
    """
    if name is None:
        return structure
    case = structure.cases[name]
    factors = {name: value.expression for name, value in (case.loads or {}).items()}
    loads = [
        factored(load, factors[load.name]) if load.name in factors else load
        for load in structure.loads
        if all_loads or has_load(structure, name, load)
    ]
    layers = [_crept(layer, layer.creep, case.creep) for layer in structure.layers]
    joints = [_crept(joint, joint.creep, case.creep) for joint in structure.interfaces]
    return replace(structure, layers=layers, interfaces=joints, loads=loads)


def described(structure: Structure, name: str | None) -> str:
    """What a picture of the beam does not show of a case."""
    if name is None:
        return "All loads at a factor of 1. Choose a case with --case." * bool(structure.cases)
    case = structure.cases[name]
    phrases = {
        f"the sum of {', '.join(case.sum or ())}": case.sum,
        f"carried by {', '.join(case.carried_by or ())}": case.carried_by,
        f"{', '.join(case.pattern or ())} on the worst spans": case.pattern,
        f"{', '.join(case.moving or ())} crossing{' both ways' * case.both_ways}": case.moving,
        f"{', '.join(case.anywhere or ())} wherever it is worst": case.anywhere,
        "with creep": case.creep,
        f"with another {', '.join(case.set or ())}": case.set,
    }
    return "; ".join([f"Case {name}", *(text for text, given in phrases.items() if given)]) + "."


def require_case(structure: Structure | None, name: str | None) -> None:
    """For the option --case."""
    if name is not None and not (structure and structure.cases):
        raise StudyError("the study has no cases. Leave this out.", "--case")
    if name is not None and structure:
        choose(name, structure.cases, "a case", "--case")


def _crept(table: T, own: Value | None, of_case: Value | None) -> T:
    if not (own and of_case):
        return table
    divisor = call("+", Number(1.0), call("*", of_case.expression, own.expression))
    zones = [
        with_role(zone, "stiffness", "/", divisor) for zone in getattr(table, "zones", None) or ()
    ]
    others: dict[str, object] = {"zones": zones or None}
    if force := getattr(table, "force", None):
        # The same force then needs so much more slip, as under the other laws.
        stretched = at_slip(force.expression, call("/", Name(SLIP), divisor))
        others["force"] = replace(force, expression=stretched)
    return with_role(table, "stiffness", "/", divisor).model_copy(update=others)
