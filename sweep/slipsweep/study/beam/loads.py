"""The kinds of load that a study can name. A new one is a class here, listed in `Load`."""

from typing import Annotated, ClassVar, Literal, TypeAlias, get_args

from pydantic import Field

from slipsweep.errors import StudyError
from slipsweep.formulas import dimensions as d
from slipsweep.formulas.parsing import Expression, Number
from slipsweep.study.keys.checking import choose, given_keys, read_table
from slipsweep.study.keys.schema import Count, Output, Position, Share, Size
from slipsweep.study.keys.values import Needs, Table, Value, with_role

Force = Annotated[Value, Needs(d.FORCE, role="size")]
LineForce = Annotated[Value, Needs(d.LINE_FORCE, role="size")]
Pressure = Annotated[Value, Needs(d.PRESSURE, role="size")]
Ratio = Annotated[Value, Needs(d.PURE, role="size")]


class AnyLoad(Table):
    """Keys that several kinds have, such as `layer` and `mass`, are checked wherever they stand."""

    word: ClassVar[str]  # its `type`
    acts: ClassVar[Literal["across", "along", "as a couple", "as a strain", "radially"]]

    type: str
    name: str | None = None


class UniformLoad(AnyLoad):
    word, acts = "uniform", "across"

    value: LineForce
    start: Position | None = Field(None, alias="from")
    to: Position | None = None
    layer: str | None = None
    value_to: LineForce | None = None
    width: Size | None = None
    span: Count | None = None
    mass: Share | None = None

    @property
    def is_even(self) -> bool:
        """Whether it is the same all along the beam."""
        return not (self.start or self.to or self.span or self.value_to)


class PressureLoad(UniformLoad):
    """A uniform load that has a width."""

    value: Pressure
    value_to: Pressure | None = None


class PointLoad(AnyLoad):
    word, acts = "point", "across"

    value: Force
    at: Position
    layer: str | None = None
    mass: Share | None = None


class MomentLoad(AnyLoad):
    word, acts = "moment", "as a couple"

    value: Annotated[Value, Needs(d.MOMENT, role="size")]
    at: Position
    layer: str | None = None


class SineLoad(AnyLoad):
    word, acts = "sine", "across"

    value: LineForce
    layer: str | None = None


class WeightLoad(AnyLoad):
    word, acts = "self_weight", "across"


class FactoredWeight(WeightLoad):
    """Self weight in a case. `value` is its factor."""

    value: Ratio


class AxialLoad(AnyLoad):
    word, acts = "axial", "along"

    value: Force
    layer: str | None = None
    eccentricity: Annotated[Value, Needs(d.LENGTH)] | None = None


class StrainLoad(AnyLoad):
    word, acts = "strain", "as a strain"

    value: Ratio
    layer: str
    start: Position | None = Field(None, alias="from")
    to: Position | None = None
    value_bottom: Ratio | None = None
    bars: bool = False


class RadialLoad(AnyLoad):
    word, acts = "radial", "radially"

    value: Force


Load: TypeAlias = (
    UniformLoad
    | PointLoad
    | MomentLoad
    | SineLoad
    | WeightLoad
    | AxialLoad
    | StrainLoad
    | RadialLoad
)
LOADS: dict[str, type[Load]] = {kind.word: kind for kind in get_args(Load)}


def read_load(raw: dict[str, object], field: str, spans: int) -> Load:
    kind = choose(raw.get("type"), LOADS, "a type of load", f"{field}.type")
    pressure = kind == "uniform" and "width" in raw
    load = read_table(PressureLoad if pressure else LOADS[kind], raw, field)
    if isinstance(load, AxialLoad) and load.eccentricity and load.layer is None:
        raise StudyError(
            "is measured from a layer's centroid. Add layer, or remove it.", f"{field}.eccentricity"
        )
    # Keys that change nothing are dropped, since they would cost a frequency its exact solution.
    if isinstance(load, UniformLoad):
        check_span(load, spans, field)
        load = load.model_copy(update={"span": None}) if spans == 1 else load
    mass = getattr(load, "mass", None)
    return load.model_copy(update={"mass": None}) if mass and mass.expression == Number(0) else load


def check_span(table: UniformLoad | Output, spans: int, field: str) -> None:
    if table.span and given_keys(table) & {"from", "to"}:
        raise StudyError("stands in place of from and to. Remove it, or them.", f"{field}.span")
    if table.span and table.span > spans:
        raise StudyError(f"the beam has {spans}. Count from 1 to {spans}.", f"{field}.span")


def factored(load: Load, factor: Expression) -> Load:
    if type(load) is WeightLoad:
        value = Value(factor, "the factor", Needs(role="size"))
        return FactoredWeight.model_construct(type=load.type, name=load.name, value=value)
    if (found := with_role(load, "size", "*", factor)) is load:
        raise TypeError(f"a {load.type} load declares no size for a factor to multiply")
    return found
