"""A layer's `material` and `section`, written out as the keys that they stand for."""

from typing import Any

import numpy as np

from slipsweep.errors import StudyError, located, nearest, quoted, warn
from slipsweep.formulas.dimensions import LENGTH
from slipsweep.formulas.parsing import Expression, Name, Number, call
from slipsweep.study.beam.loads import WeightLoad
from slipsweep.study.keys import schema
from slipsweep.study.keys.values import Needs, Value
from slipsweep.study.lookup.catalogue import Attribute, Catalogue
from slipsweep.study.lookup.shapes import Plates, plates_of
from slipsweep.study.lookup.shelf import Shelf
from slipsweep.study.parameters.scope import Scope

_SIZES = {"depth": 1, "width": 1, "web": 1, "flange": 1, "area": 2, "inertia": 4}


class _Source:
    """A bundled entry, or a catalogue parameter."""

    def __init__(self, raw: object, key: str, field: str, shelf: Shelf, scope: Scope) -> None:
        if not isinstance(raw, str):
            raise StudyError(
                'needs a name in quotes, or "= parameter". To try several, write a catalogue '
                "parameter."
            )
        self._scope, self._owner = scope, raw.strip()[1:].strip()
        if raw.strip().startswith("="):
            if self._owner not in scope.texts:
                remedy = f'Define it in [parameters] as {{ catalogue = "{key}s" }}.'
                remedy = nearest(self._owner, scope.texts) if scope.texts else remedy
                raise StudyError(f"{quoted(self._owner)} is no catalogue parameter. {remedy}")
            self.table: Catalogue = scope.texts[self._owner]
            self.text = f"= {self._owner}"
        elif raw in scope.texts:
            raise StudyError(f'{quoted(raw)} is a parameter. Write "= {raw}".')
        else:
            self._owner, self.table = "", shelf.entry(f"{key}s", raw, field)
            self.text = self.table.names[0]

    def value(self, key: str, values: np.ndarray | None = None) -> Value:
        """A property of the table's, or else one with these values."""
        column = self.table.require(key) if values is None else Attribute(values)
        if not self._owner:
            return Value(Number(float(column.values[0])), f"the {key} of {self.text}", Needs())
        name = f"{self._owner}.{key}"
        if values is not None:
            self._scope.add_property(name := f"{self._owner}.~{key}", self._owner, column)
        return Value(Name(name), name, Needs())

    def all_have(self, *keys: str) -> bool:
        return all((x := self.table.get(key)) and not np.isnan(x.values).any() for key in keys)


def write_out_layers(file: schema.File, shelf: Shelf, scope: Scope, weighed: bool) -> schema.File:
    beam = file.beam or {}
    sheared = beam.get("theory") == "timoshenko"
    weighed = weighed or any(load.get("type") == WeightLoad.word for load in file.loads)
    layers = []
    for i, raw in enumerate(file.layers, 1):
        layer = dict(raw)
        for key in (key for key in ("material", "section") if key in raw):
            with located(field := f"layers[{i}].{key}"):
                source = _Source(raw[key], key, field, shelf, scope)
                if key == "material":
                    given = _material(source, raw, sheared, weighed)
                else:
                    given = _section(source, raw, sheared, field)
                if beam.get("type") == "curved" and given.keys() & {"plates", "area"}:
                    raise StudyError("a curved layer is a rectangle. Give width and depth.")
            layer |= given | {key: source.text}
        layers.append(layer)
    return file.model_copy(update={"layers": layers})


def _material(source: _Source, raw: dict[str, Any], sheared: bool, weighed: bool) -> dict[str, Any]:
    """A property that nothing needs is left out, so that a gap in it spoils no row."""
    keys = [key for key in ["E"] + ["G"] * sheared if key not in raw]
    if "density" not in raw and (weighed or source.all_have("density")):
        keys.append("density")
    return {key: source.value(key) for key in keys if key == "E" or source.table.get(key)}


def _section(source: _Source, raw: dict[str, Any], sheared: bool, field: str) -> dict[str, Any]:
    has = {key for key in [*_SIZES, "centroid", "shear_factor"] if source.table.get(key)}
    rolled = has >= {"depth", "width", "web", "flange"}
    rectangle = has - {"shear_factor"} == {"depth", "width"}
    if not (rolled or rectangle or has >= {"depth", "area", "inertia"}):
        raise StudyError(
            f"{source.table.source} gives no section. It needs depth with area and inertia, "
            "with width alone for a rectangle, or with width, web and flange for an I."
        )
    if "plates" in raw or ("width" in raw and not rectangle):
        key = "plates" if "plates" in raw else "width"
        raise StudyError(f"gives the layer's shape, and so does {key}. Remove one of them.")
    changed = raw.keys() & {"depth", "area", "inertia", "centroid"}
    given: dict[str, Any]
    if rectangle:
        given = {key: source.value(key) for key in ("width", "depth")}
        if changed & {"area", "inertia"}:
            given = _by_area(given, raw)
    elif rolled and not changed and "centroid" not in has and (plates := _plates(source, field)):
        # With these beside them, no row has to add its plates up.
        keys = ["depth", "area", "inertia"] * source.all_have("area", "inertia")
        given = {"plates": plates} | {key: source.value(key) for key in keys}
    else:
        keys = ["depth", "area", "inertia"] + ["centroid"] * ("centroid" in has)
        given = {key: source.value(key) for key in keys if key not in raw}
    if sheared and "shear_factor" in has:
        given["shear_factor"] = source.value("shear_factor")
    elif sheared and "web" in has:
        depth, width, web, flange, area, _ = _sizes(source.table)
        area = np.where(np.isnan(area), 2 * width * flange + (depth - 2 * flange) * web, area)
        with np.errstate(all="ignore"):
            given["shear_factor"] = source.value("shear_factor", depth * web / area)
    return {key: value for key, value in given.items() if key not in raw}


def _by_area(sizes: dict[str, Value], raw: dict[str, Any]) -> dict[str, Value]:
    """A rectangle whose area or inertia is given beside it."""
    for key in sorted(raw.keys() & sizes.keys()):
        raise StudyError(f"with {key} beside it too, little is left of it. Give the sizes alone.")
    width, depth = sizes["width"].expression, sizes["depth"].expression
    area = call("*", width, depth)
    inertia = call("/", call("*", area, call("*", depth, depth)), Number(12.0))
    found: dict[str, Expression] = {"depth": depth, "area": area, "inertia": inertia}
    return {key: Value(x, f"the section's {key}", Needs()) for key, x in found.items()}


def _sizes(table: Catalogue) -> list[np.ndarray]:
    found = []
    for key, power in _SIZES.items():
        values, unit = table.get(key) or Attribute(np.full(len(table.names), np.nan))
        if table.get(key) and (unit is None or unit.dimension != LENGTH**power):
            raise StudyError(
                f"{table.source}: {key} must be {LENGTH**power}. Give its unit in the heading, "
                f'as in "{key} [{"mm" + f"^{power}" * (power > 1)}]".'
            )
        found.append(values)
    return found


def _plates(source: _Source, field: str) -> list[dict[str, Value]] | None:
    """None unless every choice is an I, since all rows of a study have the same form."""
    table = source.table
    found = [plates_of(*sizes) for sizes in np.transpose(_sizes(table)).tolist()]
    if None in found:
        cause = f"the sizes of {quoted(table.names[found.index(None)])} do not make an I"
        if not (table.get("area") and table.get("inertia")):
            raise StudyError(f"{cause}. Check them in {table.source}.")
        warn(f"{field}: {cause} of its area and inertia, so the layer has no plates.")
        return None
    columns = zip(Plates._fields, np.array(found).T, strict=True)
    sizes = {key: source.value(key, values) for key, values in columns}
    parts = ("flange", "block", "web", "block", "flange")
    return [{key: sizes[f"{part}_{key}"] for key in ("width", "depth")} for part in parts]
