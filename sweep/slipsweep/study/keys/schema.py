"""The tables of a study file: their keys, types and dimensions."""

from typing import Annotated, Any, Literal

from pydantic import Field

from slipsweep.formulas import dimensions as d
from slipsweep.study.keys.values import Needs, Table, Value

MAX_LAYERS = 32
MAX_ITEMS = 200
MAX_CASES = 50

Free = Annotated[Value, Needs()]
Size = Annotated[Value, Needs(d.LENGTH, "positive")]
Thickness = Annotated[Value, Needs(d.LENGTH, "not negative")]
Position = Annotated[Value, Needs(d.LENGTH, "position")]
Modulus = Annotated[Value, Needs(d.PRESSURE, "positive", role="stiffness")]
SlipModulus = Annotated[Value, Needs(d.PRESSURE, "not negative", role="stiffness")]
Spring = Annotated[Value, Needs(d.LINE_FORCE, "not negative", role="stiffness")]
Force = Annotated[Value, Needs(d.FORCE)]
Area = Annotated[Value, Needs(d.LENGTH**2, "positive")]
Inertia = Annotated[Value, Needs(d.LENGTH**4, "positive")]
Density = Annotated[Value, Needs(d.DENSITY, "not negative")]
Creep = Annotated[Value, Needs(d.PURE, "not negative")]
Share = Annotated[Value, Needs(d.PURE, "share")]
Count = Annotated[int, Field(ge=1, le=1000)]


class Range(Table):
    start: Free = Field(alias="from")
    to: Free
    steps: int = Field(ge=1)
    scale: Literal["linear", "log"] = "linear"


class Column(Table):
    column: str | int
    unit: str | None = None


class Measured(Column):
    column: str | int = ""
    columns: list[str | int] | None = Field(None, min_length=1, max_length=5 * MAX_ITEMS)
    sigma: Free | None = None
    zero: Annotated[Value | str, Needs(words=("fit",))] | None = None
    gain: Annotated[Value | str, Needs(d.PURE, words=("fit",))] | None = None
    sign: int = 1
    valid: list[Free] | None = Field(None, min_length=2, max_length=2)
    relative_to: str | None = None


class Prior(Table):
    mean: Free
    sd: Free


class Fitted(Table):
    fit: list[Free] = Field(min_length=2, max_length=2)
    guess: Free | None = None
    shared: object = False  # or true, or "series"
    prior: Prior | None = None
    along: int | None = Field(None, ge=2, le=MAX_ITEMS)


class Distribution(Table):
    distribution: str
    start: Free | None = Field(None, alias="from")
    to: Free | None = None
    mean: Free | None = None
    sd: Free | None = None
    cov: Free | None = None
    characteristic: Free | None = None
    fractile: Free | None = None


class FromFit(Table):
    distribution: Literal["fit"]
    folder: str
    group: str | int | None = None
    mean: bool = False

    @property
    def group_name(self) -> str | None:
        return None if self.group is None else str(self.group)


class Correlation(Table):
    of: list[str] = Field(min_length=2, max_length=2)
    value: Annotated[Value, Needs(d.PURE)]


class Root(Table):
    solve: list[Free] = Field(min_length=2, max_length=2)
    zero: Free


class Optimizable(Table):
    optimize: list[Free] = Field(min_length=2, max_length=2)
    step: Free | None = None


class Optimize(Table):
    minimize: Free | None = None
    maximize: Free | None = None


class Sampling(Table):
    method: Literal["sobol", "lhs", "random"] = "sobol"
    count: int = Field(ge=1)
    seed: int = Field(default=0, ge=0)


class Filter(Table):
    keep: Annotated[Value, Needs(d.PURE)]


class CheckTable(Table):
    value: Free
    at_most: Free | None = None
    at_least: Free | None = None
    scale: Free | None = None
    note: str = ""


class RecordTable(Table):
    force: str | int  # a column, as is the next
    motion: str | int
    use: Literal["rising"] = "rising"


class LayoutTable(Table):
    sheet: str | int | None = None
    decimal: Literal[".", ","] | None = None
    delimiter: str | None = Field(default=None, min_length=1, max_length=1)
    header: int | None = Field(default=None, ge=1)
    encoding: str | None = None


class DataTable(LayoutTable):
    file: str | list[str] | None = None
    group_by: str | int | None = None
    label: str | None = None
    select: dict[str, object] = {}


class Choice(LayoutTable):
    catalogue: str
    names: str | int | None = None
    units: dict[str, str] = {}
    choose: list[str] | None = Field(None, min_length=1, max_length=5 * MAX_ITEMS)


SUPPORTS = ("pinned", "roller", "fixed", "guided", "free")


class Support(Table):
    type: str = "pinned"
    stiffness: Spring | None = None
    rotation_stiffness: Annotated[Value, Needs(d.MOMENT, "not negative")] | None = None
    settlement: Annotated[Value, Needs(d.LENGTH)] | None = None


class Straight(Table):
    type: Literal["straight"] = "straight"
    spans: list[Size] = Field(min_length=1, max_length=MAX_ITEMS)
    supports: list[Any] | None = None  # each a word, or a Support
    theory: Literal["euler-bernoulli", "timoshenko"] = "euler-bernoulli"
    ends: Literal["sliding", "held"] = "sliding"
    rotary_inertia: Literal["none", "centroid", "interface"] | None = None
    method: Literal["auto", "closed-form", "fourier", "finite-element"] = "auto"
    elements: Count | None = None
    hinges: list[Position] | None = Field(None, min_length=1, max_length=MAX_ITEMS)
    foundation: Annotated[Value, Needs(d.PRESSURE, "not negative")] | None = None


class Curved(Table):
    type: Literal["curved"]
    inner_radius: Size
    angle: Annotated[Value, Needs(d.PURE, "positive", angle=True)]
    end: Literal["open", "plate"] = "open"
    theory: Literal["euler-bernoulli"] = "euler-bernoulli"
    method: Literal["auto", "closed-form"] = "auto"


class PlateTable(Table):
    width: Size
    depth: Size


class LayerZoneTable(Table):
    to: Position | None = None
    E: Modulus | None = None
    area: Area | None = None
    inertia: Inertia | None = None
    cracked: bool = False


class BarTable(Table):
    area: Area
    depth: Thickness
    E: Modulus


class LayerTable(Table):
    name: str | None = None
    depth: Size | None = None
    E: Modulus
    width: Size | None = None
    area: Area | None = None
    inertia: Inertia | None = None
    centroid: Thickness | None = None
    E_bending: Modulus | None = None
    G: Modulus | None = None
    shear_factor: Annotated[Value, Needs(d.PURE, "positive")] | None = None
    density: Density | None = None
    plates: list[PlateTable] | None = Field(None, min_length=1, max_length=MAX_LAYERS)
    zones: list[LayerZoneTable] | None = Field(None, min_length=1, max_length=MAX_ITEMS)
    creep: Creep | None = None
    # A name or "= parameter". The keys that they stand for are filled in.
    material: str | None = None
    section: str | None = None
    bars: list[BarTable] | None = Field(None, min_length=1, max_length=MAX_LAYERS)

    @property
    def is_cracked(self) -> bool:
        return any(zone.cracked for zone in self.zones or [])

    @property
    def depths(self) -> list[Value]:
        return [plate.depth for plate in self.plates or []] or ([self.depth] if self.depth else [])

    @property
    def has_shape(self) -> bool:
        return bool(self.width or self.plates)


class ZoneTable(Table):
    to: Position | None = None
    k: SlipModulus | None = None
    spacing: Size | None = None


class Interface(Table):
    k: (
        Annotated[
            Value | str, Needs(d.PRESSURE, "not negative", words=("rigid",), role="stiffness")
        ]
        | None
    ) = None
    stiffness: Spring | None = None
    spacing: Size | None = None
    gap: Thickness | None = None
    normal_stiffness: Modulus | None = None
    law: str = "linear"
    P0: Annotated[Value, Needs(d.FORCE, "positive")] | None = None
    P1: Spring | None = None
    zones: list[ZoneTable] | None = Field(None, min_length=1, max_length=MAX_ITEMS)
    positions: list[Position] | None = Field(None, min_length=1, max_length=MAX_ITEMS)
    G: SlipModulus | None = None
    width: Size | None = None
    density: Density | None = None
    creep: Creep | None = None
    force: Force | None = None  # of one connector, as a formula of `slip`

    @property
    def has_connectors(self) -> bool:
        return bool(self.stiffness or self.force)


class Case(Table):
    loads: dict[str, Annotated[Value, Needs(d.PURE)]] | None = None
    creep: Creep | None = None
    set: dict[str, Free] | None = None
    carried_by: list[str] | None = Field(None, min_length=1)
    pattern: list[str] | None = Field(None, min_length=1)
    sum: list[str] | None = Field(None, min_length=1, max_length=MAX_CASES)
    moving: list[str] | None = Field(None, min_length=1)
    both_ways: bool = False
    anywhere: list[str] | None = Field(None, min_length=1)

    @property
    def roaming(self) -> list[str]:
        """The names of the loads that have no fixed place, apart from a pattern's."""
        return [*(self.moving or ()), *(self.anywhere or ())]


# The words for extremes, with the sign of the value sought; 0 is the largest magnitude.
EXTREMES = {"max": 0, "highest": 1, "lowest": -1}


class Formula(Table):
    formula: str
    unit: str | None = None


class Output(Table):
    quantity: str
    at: Any = None  # a Value, or one of EXTREMES
    layer: str | None = None
    interface: Count | None = None
    face: Literal["top", "bottom"] | None = None
    bar: Count | None = None
    support: Count | None = None
    mode: Count | None = None
    branch: Count | None = None
    radius: Size | None = None
    of: str | None = None
    wrt: str | None = None
    side: Literal["left", "right"] = "right"
    span: Count | None = None
    start: Any = Field(None, alias="from")  # a Value, as is the next
    to: Any = None
    depth: Thickness | None = None
    unit: str | None = None
    case: str | None = None
    envelope: Literal["highest", "lowest", "range"] | None = None

    @property
    def is_extreme(self) -> bool:
        return isinstance(self.at, str)

    @property
    def shape(self) -> int | None:
        """The mode whose shape it reads, if it reads one."""
        if self.quantity == "modal_mass":
            return self.mode or 1
        return None if self.at is None else self.mode


class File(Table):
    """The top level. Tables whose form depends on a key inside them are read one by one."""

    parameters: dict[str, object] = Field({}, max_length=5 * MAX_ITEMS)
    curves: dict[str, object] = {}
    beam: dict[str, object] | None = None
    layers: list[dict[str, object]] = Field([], max_length=MAX_LAYERS)
    interfaces: list[dict[str, object]] = Field([], max_length=MAX_LAYERS)
    loads: list[dict[str, object]] = Field([], max_length=MAX_ITEMS)
    cases: dict[str, object] = Field({}, max_length=MAX_CASES)
    outputs: dict[str, object] | None = Field(None, max_length=5 * MAX_ITEMS)
    checks: dict[str, object] = Field({}, max_length=MAX_ITEMS)
    optimize: Optimize | None = None
    sampling: Sampling | None = None
    correlations: list[Correlation] = Field([], max_length=MAX_ITEMS)
    filter: Filter | None = None
    data: DataTable | None = None
    measured: dict[str, object] = {}
    record: RecordTable | None = None
