"""Every sheet, column and parameter of a case, declared once.

The reader, the validator, the starter workbook and the docs' tables all come from here.
"""

from collections.abc import Sized
from dataclasses import MISSING, dataclass, field, fields, replace
from functools import cache
from importlib import import_module
from os import PathLike
from typing import Any, Literal, NamedTuple

from etn_batch.case.models import DEFAULT_FEEDER, DEFAULT_TRAFFIC, FEEDER_MODELS, TRAFFIC_MODELS
from etn_batch.errors import Problem
from etn_batch.file_system_text import readable

ValueKind = Literal["id", "number", "count", "flag", "choice"]


class Asset(NamedTuple):
    """Where one kind of purchase is listed, what one is called, and its columns."""

    sheet: str
    thing: str

    @property
    def cost(self) -> str:
        return f"{self.thing}_cost"

    @property
    def most(self) -> str:
        return f"max_new_{self.thing}s"

    @property
    def least(self) -> str:
        return f"min_new_{self.thing}s"


ASSETS = {
    "road": Asset("links", "lane"),
    "charger": Asset("links", "charger"),
    "generator": Asset("generators", "unit"),
    "line": Asset("lines", "line"),
    "station": Asset("stations", "charger"),
}
KINDS = tuple(ASSETS)


@dataclass(frozen=True)
class Column:
    """A column or parameter. `blank` says what an empty cell means; without it, it is required."""

    meaning: str
    unit: str = ""
    kind: ValueKind = "number"
    blank: str = ""
    minimum: float | None = 0
    positive: bool = False
    infinite: bool = False
    refers_to: str = ""
    choices: tuple[str, ...] = ()
    name: str = ""
    attribute: str = ""
    default: Any = None

    @property
    def required(self) -> bool:
        return not self.blank

    @property
    def numeric(self) -> bool:
        return self.kind in ("number", "count")

    @property
    def description(self) -> tuple[str, str, str]:
        """Meaning, unit, and what a blank cell means."""
        return self.meaning, self.unit, self.blank or "required"


def _column(meaning: str, unit: str = "", default: Any = None, **rules: Any) -> Any:
    if default is not None:
        rules.setdefault("blank", str(default).lower())
    column = Column(meaning, unit, default=default, **rules)
    return field(default=MISSING if column.required else default, metadata={"column": column})


def _id(meaning: str, **rules: Any) -> Any:
    return _column(meaning, kind="id", **rules)


def _count(meaning: str, **rules: Any) -> Any:
    return _column(meaning, "count", kind="count", **rules)


@dataclass(frozen=True, kw_only=True, slots=True)
class Link:
    """One direction of a road. A two-way street is two links."""

    link: str = _id("The link's id; needed for parallel links", blank="from-to")
    start: str = _id("Node where it starts", name="from")
    end: str = _id("Node where it ends", name="to")
    capacity: float = _column(
        "Traffic at which it is full today; inf for no limit", "trips", infinite=True
    )
    free_flow_time: float = _column("Time to drive it with no delay", "time")
    lane_cost: float | None = _column("Cost of one new lane", "money", blank="cannot be widened")
    lane_capacity: float | None = _column(
        "Capacity that one new lane adds", "trips", blank="lane_capacity_ratio × capacity"
    )
    max_new_lanes: int | None = _count("Most new lanes", blank="the parameter")
    bus: str | None = _id("Bus that feeds its chargers", blank="no charging", refers_to="buses")
    chargers: int = _count("Chargers it has today", default=0)
    charger_capacity: float | None = _column(
        "Power of one charger", "power", blank="the parameter", positive=True
    )
    charger_cost: float | None = _column("Cost of one new charger", "money", blank="the parameter")
    max_new_chargers: int | None = _count("Most new chargers", blank="no limit")
    charging_factor: float = _column("Multiplies charging_rate on this link", "factor", default=1)
    min_new_lanes: int = _count("New lanes that are already decided", default=0)
    min_new_chargers: int = _count("New chargers that are already decided", default=0)
    project: str | None = _id(
        "Links with the same text get the same new lanes, at the same time", blank="on its own"
    )
    bpr_b: float | None = _column(
        "Under beckmann: the share by which it is slower when full", "factor", blank="the parameter"
    )
    bpr_power: float | None = _column(
        "Under beckmann: how steeply its time rises", "factor", blank="the parameter"
    )


@dataclass(frozen=True, kw_only=True, slots=True)
class Station:
    """A place to stop and charge. One with nothing built yet has no chargers."""

    station: str = _id("The station's id", blank="the node")
    node: str = _id("Node where drivers stop", refers_to="nodes")
    bus: str = _id("Bus that feeds it", refers_to="buses")
    chargers: int = _count("Chargers it has today", default=0)
    charger_capacity: float | None = _column(
        "Power of one charger", "power", blank="the parameter", positive=True
    )
    charger_cost: float | None = _column("Cost of one new charger", "money", blank="the parameter")
    min_new_chargers: int = _count("New chargers that are already decided", default=0)
    max_new_chargers: int | None = _count("Most new chargers", blank="no limit")
    charging_time: float = _column("Time that a stop takes with no queue", "time", default=0)
    site_cost: float = _column(
        "Paid once, when a station with no chargers gets its first", "money", default=0
    )
    bpr_b: float | None = _column("As in links", "factor", blank="the parameter")
    bpr_power: float | None = _column("As in links", "factor", blank="the parameter")


@dataclass(frozen=True, kw_only=True, slots=True)
class Demand:
    """Trips between two nodes."""

    origin: str = _id("Node where the trips start", refers_to="nodes")
    destination: str = _id("Node where they end", refers_to="nodes")
    trips: float = _column("How many", "trips")
    pattern: str | None = _id("Their traffic pattern", blank="every pattern", refers_to="patterns")


@dataclass(frozen=True, kw_only=True, slots=True)
class Bus:
    """A node of the feeder."""

    bus: str = _id("The bus's id")
    p_demand: float = _column("Its own active load, without charging", "power", minimum=None)
    q_demand: float = _column("Its own reactive load", "power", minimum=None)
    v_min: float | None = _column("Lowest voltage allowed", "per unit", blank="the parameter")
    v_max: float | None = _column("Highest voltage allowed", "per unit", blank="the parameter")
    slack_voltage: float | None = _column(
        "Makes it a further slack bus, held at this voltage",
        "per unit",
        blank="an ordinary bus",
        positive=True,
    )
    x: float | None = _column(
        "Position on maps, as in nodes", "any", blank="automatic", minimum=None
    )
    y: float | None = _column(
        "Position on maps, as in nodes", "any", blank="automatic", minimum=None
    )


@dataclass(frozen=True, kw_only=True, slots=True)
class Line:
    """A power line. Either end may be written first."""

    line: str = _id("The line's id", blank="from-to")
    start: str = _id("Bus at one end", name="from", refers_to="buses")
    end: str = _id("Bus at the other end", name="to", refers_to="buses")
    r: float = _column("Resistance", "per unit")
    x: float = _column("Reactance", "per unit")
    p_max: float | None = _column("Most active power", "power", blank="no limit", infinite=True)
    s_max: float | None = _column("Most apparent power", "power", blank="no limit", infinite=True)
    line_cost: float | None = _column(
        "Cost of one identical line beside it", "money", blank="cannot be doubled"
    )
    max_new_lines: int | None = _count("Most new lines", blank="the parameter")
    min_new_lines: int = _count("New lines that are already decided", default=0)


@dataclass(frozen=True, kw_only=True, slots=True)
class Generator:
    """A generating site. One with nothing built yet has p_max 0."""

    generator: str = _id("The site's id", blank="the bus")
    bus: str = _id("Bus that it feeds", refers_to="buses")
    p_max: float = _column("Most active power today", "power")
    q_max: float = _column("Most reactive power today, either way", "power")
    cost_quadratic: float = _column("Fuel cost per output squared", "money / power²")
    cost_linear: float = _column("Fuel cost per output", "money / power", minimum=None)
    unit_p: float = _column("Active power that one new unit adds", "power", default=0)
    unit_q: float = _column("Reactive power that one new unit adds", "power", default=0)
    unit_cost: float | None = _column("Cost of one new unit", "money", blank="no new units")
    max_new_units: int | None = _count("Most new units", blank="no limit")
    min_new_units: int = _count("New units that are already decided", default=0)


@dataclass(frozen=True, kw_only=True, slots=True)
class Node:
    """A junction of the roads."""

    node: str = _id("The node's id")
    x: float | None = _column("Position on maps, eastward", "any", blank="automatic", minimum=None)
    y: float | None = _column("Position on maps, northward", "any", blank="automatic", minimum=None)
    through: bool = _column("False: trips only start or end here", kind="flag", default=True)


@dataclass(frozen=True, kw_only=True, slots=True)
class Pattern:
    """A traffic pattern or a possible future. One plan must serve them all."""

    pattern: str = _id("The pattern's id")
    weight: float = _column("Multiplies its operating cost; at 0 it must still be served", "factor")
    load_factor: float = _column("Multiplies the buses' own load", "factor", default=1)
    price: float | None = _column(
        "Its price of power", "money / power", blank="the parameter", minimum=None
    )


@dataclass(frozen=True, kw_only=True, slots=True)
class Period:
    """A stretch of years, earliest first. What is built stays."""

    period: str = _id("The period's id")
    weight: float = _column("Multiplies its operating cost", "factor")
    investment_factor: float = _column(
        "Multiplies the cost of what is built in it", "factor", default=1
    )
    demand_increase: float = _column(
        "Growth of trips over sheet demand", "share", default=0, minimum=-1
    )
    load_increase: float = _column(
        "Growth of load over sheet buses", "share", default=0, minimum=-1
    )


@dataclass(frozen=True, kw_only=True, slots=True)
class Budget:
    """A limit on what is spent, at the listed prices."""

    budget: str = _id("The budget's id")
    limit: float = _column("The most that may be spent; inf for no limit", "money", infinite=True)
    kind: str | None = _column(
        "Counts only road, charger, generator, line or station",
        kind="choice",
        choices=KINDS,
        blank="all",
    )
    period: str | None = _id("Counts only what is built then", blank="all", refers_to="periods")


@dataclass(frozen=True, kw_only=True, slots=True)
class Parameters:
    """Values for the whole case, one to a row, under the headers name and value."""

    slack_bus: str | None = _id(
        "Bus where power is bought", blank="only for roads alone", refers_to="buses"
    )
    slack_voltage: float = _column("Voltage held there", "per unit", default=1.0, positive=True)
    price: float | None = _column(
        "Price of power bought", "money / power", blank="only for roads alone", minimum=None
    )
    value_of_time: float = _column("Worth of one trip's time", "money / (trip × time)")
    charging_rate: float | None = _column(
        "Power drawn per trip on a link", "power / trip", blank="only if no link has a bus"
    )
    v_min: float = _column("For blank cells of v_min", "per unit", default=0.9)
    v_max: float = _column("For blank cells of v_max", "per unit", default=1.1)
    lane_capacity_ratio: float = _column(
        "lane_capacity as a share of capacity", "share", default=0.5
    )
    max_new_lanes: int = _count("For blank cells of max_new_lanes", default=7)
    max_new_lines: int = _count("For blank cells of max_new_lines", default=3)
    charger_capacity: float | None = _column(
        "For blank cells of charger_capacity", "power", blank="each row gives it", positive=True
    )
    charger_cost: float | None = _column(
        "For blank cells of charger_cost", "money", blank="no new chargers"
    )
    reverse_flow: bool = _column("Power may flow toward the slack bus", kind="flag", default=False)
    export_price: float = _column(
        "Paid for power sent back, with reverse_flow", "money / power", default=0, minimum=None
    )
    feeder_model: str = _column(
        "branch_flow, ac for the exact flow with losses, or dc for active power alone",
        kind="choice",
        choices=tuple(FEEDER_MODELS),
        default=DEFAULT_FEEDER,
    )
    traffic_model: str = _column(
        "nesterov for hard capacities, or beckmann for times that rise with the flow",
        kind="choice",
        choices=tuple(TRAFFIC_MODELS),
        default=DEFAULT_TRAFFIC,
    )
    bpr_b: float = _column("For blank cells of bpr_b", "factor", default=0.15)
    bpr_power: float = _column("For blank cells of bpr_power", "factor", default=4)
    ev_share: float = _column("Share of trips that stop once at a station", "share", default=0)
    station_rate: float | None = _column(
        "Power drawn per trip that stops",
        "power / trip",
        blank="only with no stations",
        positive=True,
    )
    crs: str | None = _id("What x and y are in, such as EPSG:4326", blank="not geographic")


@dataclass(frozen=True)
class UnusedPart:
    """Something given that plays no part. `place` is its file or sheet, and `at` where in it.

    A value that was read but has no effect has its sheet, row and column in `idle`.
    """

    place: str
    kind: str
    name: str
    reason: str = ""
    at: str = ""
    idle: tuple[str, int | None, str] | None = None

    def __post_init__(self) -> None:
        # Each may quote a file name, and the case is stored as UTF-8.
        for name in ("place", "name", "reason"):
            object.__setattr__(self, name, readable(getattr(self, name)))

    @property
    def label(self) -> str:
        if not self.name:
            return self.at
        return f'{self.at} "{self.name}"'.lstrip()


@dataclass(frozen=True)
class LeftOut:
    """A row that its sheet shows and the case lacks."""

    sheet: str
    name: str
    why: str


@dataclass(frozen=True)
class OffRow:
    """A row that is switched off, kept so that it can come back. Its `cells` are not validated.

    `at` is its place in its sheet. One that is `active` is off only with a row that it hangs on.
    """

    sheet: str
    at: int
    cells: tuple[Any, ...]
    active: bool


def _notebook() -> Any:
    """A case's methods for users read, write and draw, so their work is done in a higher layer."""
    return import_module("etn_batch.notebook.cases")


@dataclass(frozen=True, kw_only=True)
class Case:
    """A case as its author wrote it: blank cells are still None.

    `switched_off` has the sheet and id of rows that an axis leaves off. A sweep's own case still
    holds them, for the scenarios that switch them on. A scenario's case does not.
    """

    links: tuple[Link, ...]
    demand: tuple[Demand, ...]
    parameters: Parameters
    buses: tuple[Bus, ...] = ()
    lines: tuple[Line, ...] = ()
    generators: tuple[Generator, ...] = ()
    nodes: tuple[Node, ...] = ()
    patterns: tuple[Pattern, ...] = ()
    periods: tuple[Period, ...] = ()
    budgets: tuple[Budget, ...] = ()
    stations: tuple[Station, ...] = ()
    warnings: tuple[Problem, ...] = field(default=(), compare=False)
    unused: tuple[UnusedPart, ...] = field(default=(), compare=False)
    left_out: tuple[LeftOut, ...] = field(default=(), compare=False)
    switched_off: tuple[tuple[str, str], ...] = field(default=(), compare=False)
    # `exclude` keeps them out of a stored run.
    off_rows: tuple[OffRow, ...] = field(default=(), compare=False, metadata={"exclude": True})

    @staticmethod
    def from_tables(**tables: Any) -> "Case":
        """A DataFrame for each sheet and a dict of `parameters`, validated as a file is."""
        return _notebook().from_tables(tables)

    def tables(self) -> dict[str, Any]:
        """A new DataFrame for each sheet, and a dict of `parameters`: what `from_tables` takes."""
        return _notebook().tables_of(self)

    def write(self, path: str | PathLike[str], *, overwrite: bool = False) -> None:
        """Save as a workbook if `path` ends in .xlsx, or as a folder of CSV files."""
        _notebook().write(self, path, overwrite)

    def __repr__(self) -> str:
        sizes = (f"{name}: {size:,}" for name in SHEETS if (size := _size(getattr(self, name))))
        return f"<Case with {', '.join(sizes) or 'no rows'}>"

    def _repr_html_(self) -> str:
        return _notebook().as_html(self)


def _size(rows: Any) -> int:
    return len(rows) if isinstance(rows, Sized) else 0


@dataclass(frozen=True)
class Sheet:
    """A sheet with one row per thing. `key` is the column of its ids."""

    name: str
    row: type
    key: str = ""
    required: bool = True

    @property
    def columns(self) -> tuple[Column, ...]:
        return columns_of(self.row)


@cache
def columns_of(row: type) -> tuple[Column, ...]:
    declared = ((each.name, each.metadata["column"]) for each in fields(row))
    return tuple(replace(c, attribute=name, name=c.name or name) for name, c in declared)


SHEETS = {
    sheet.name: sheet
    for sheet in (
        Sheet("links", Link, "link"),
        Sheet("demand", Demand),
        Sheet("buses", Bus, "bus", required=False),
        Sheet("lines", Line, "line", required=False),
        Sheet("generators", Generator, "generator", required=False),
        Sheet("stations", Station, "station", required=False),
        Sheet("nodes", Node, "node", required=False),
        Sheet("patterns", Pattern, "pattern", required=False),
        Sheet("periods", Period, "period", required=False),
        Sheet("budgets", Budget, "budget", required=False),
    )
}
PARAMETERS = {column.name: column for column in columns_of(Parameters)}
# Any sheet may have these columns. The reader drops the rows that they switch off.
SWITCHES = tuple(
    Column("False leaves the row out", kind="flag", blank="true", name=name)
    for name in ("active", "in_service")
)


def slack_buses(case: Case) -> list[str]:
    """The substations, in the order of their rows."""
    named = case.parameters.slack_bus
    return [e.bus for e in case.buses if e.bus == named or e.slack_voltage is not None]
