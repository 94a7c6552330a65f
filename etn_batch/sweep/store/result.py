"""One scenario's result, as it is stored and reported. See docs/results.md for the format."""

import hashlib
import json
from typing import Literal

from pydantic import BaseModel, ConfigDict

from etn_batch.case.plan import Purchase
from etn_batch.case.schema import Case

Status = Literal["optimal", "feasible", "infeasible", "no_solution", "error"]
MORE_TIME = "Raise time_limit."
COST_PARTS = (
    "travel_cost",
    "delay_cost",
    "fuel_cost",
    "purchase_cost",
    "road_investment",
    "charger_investment",
    "generator_investment",
    "line_investment",
    "station_investment",
)


def cost_parts(case: Case) -> tuple[str, ...]:
    return COST_PARTS if case.stations else COST_PARTS[:-1]


class Stored(BaseModel):
    """Plain JSON. Infinity is written as the text "Infinity"."""

    model_config = ConfigDict(frozen=True, ser_json_inf_nan="strings")


class Supply(Stored):
    """What the grid gives at one slack bus. A model with no reactive power has no `q`."""

    p: float
    q: float | None


class AcResult(Stored):
    """The AC power flow and its dispatch. `voltage` is empty if there is none to show."""

    voltage: list[float]
    loading: list[float | None]
    losses: float | None
    output_p: list[float] = []
    output_q: list[float] = []
    bought: float | None = None
    supply: dict[str, Supply] = {}


class BeckmannResult(Stored):
    flow: list[float]
    time: list[float | None]


class Running(Stored):
    """How the plan runs in one period and pattern. Lists follow the rows of the case's sheets.

    `supply` is by slack bus, and `bought` is its total. Older results have only that total.
    The lists skip the rows in `switched_off`, which has their sheets and ids.
    """

    period: str
    pattern: str
    capacity: list[float]
    flow: list[float]
    delay: list[float]
    travel_time: list[float]
    output_p: list[float]
    output_q: list[float]
    line_p: list[float]
    line_q: list[float]
    loading: list[float | None]
    voltage: list[float | None]
    load: list[float]
    bought: float
    supply: dict[str, Supply] = {}
    ac: AcResult | None = None
    beckmann: BeckmannResult | None = None
    station_capacity: list[float] = []
    station_flow: list[float] = []
    station_queue: list[float] = []
    station_load: list[float] = []
    switched_off: tuple[tuple[str, str], ...] = ()


class Trust(Stored):
    """What the model's simplifications do to this plan.

    `ac_broken` lists the limits passed in the AC power flow, and `ac_unknown` where it failed.
    """

    ac_broken: list[str]
    lowest_voltage: float | None
    lowest_ac_voltage: float | None
    highest_ac_loading: float | None
    largest_losses: float | None
    beckmann_average_time: float | None
    beckmann_gap: float
    longest_average_time: float | None
    overloaded_chargers: list[str] | None
    ac_unknown: list[str] = []
    ac_dispatched_afresh: bool = False
    has_feeder: bool = True


class Sequential(Stored):
    """The plan of two agencies: roads first, then the grid. No cost if the grid cannot follow."""

    total_cost: float | None
    proven: bool


class Trials(Stored):
    """What other scenarios' plans cost in this one, by `plan_id`; None where they fail."""

    costs: dict[str, float | None]


def plan_id(purchases: tuple[Purchase, ...]) -> str:
    listed = [(p.period, p.kind, p.asset, p.added) for p in purchases]
    return hashlib.sha256(json.dumps(sorted(listed)).encode()).hexdigest()[:16]


class Result(Stored):
    """`time_limit` and `asked_gap` are what it was solved under; 0 if it was cut short.

    `spent` is by budget. With `cause_unsettled`, more time may say better why there is no plan.
    With `out_of_time`, the limit kept it from a plan, a bound or a part of its `trust`. With
    `failed`, a solver or a worker broke down, and it holds what was known until then.
    """

    status: Status
    total_cost: float | None = None
    lower_bound: float | None = None
    average_travel_time: float | None = None
    seconds: float = 0
    time_limit: float = 0
    asked_gap: float = 0
    costs: dict[str, float] = {}
    purchases: tuple[Purchase, ...] = ()
    notes: tuple[str, ...] = ()
    running: tuple[Running, ...] = ()
    trust: Trust | None = None
    ac_cost: float | None = None
    losses: float | None = None
    ac_extra_cost: float | None = None
    sequential: Sequential | None = None
    spent: dict[str, float] = {}
    cause_unsettled: bool = False
    out_of_time: bool = False
    failed: bool = False

    @property
    def has_plan(self) -> bool:
        return self.total_cost is not None

    @property
    def has_bound(self) -> bool:
        """A bound of 0 says nothing, unless the plan costs no more."""
        return bool(self.lower_bound) or self.gap == 0

    def cut_off(self, activity: str) -> "Result":
        """As the time limit leaves it. It says what is missing, and what was under way."""
        lacks = "plan" if not self.has_plan else "AC check" if self.has_bound else "bound"
        said = f"There is no {lacks} yet: the time ran out while {activity}. {MORE_TIME}"
        return self.model_copy(update={"notes": (said, *self.notes), "out_of_time": True})

    @property
    def gap(self) -> float | None:
        if self.total_cost is None or self.lower_bound is None:
            return None
        if self.lower_bound >= self.total_cost:
            return 0.0
        return (self.total_cost - self.lower_bound) / (
            abs(self.total_cost) or abs(self.lower_bound)
        )

    @property
    def joint_saving(self) -> float | None:
        if self.total_cost is None or not self.sequential or self.sequential.total_cost is None:
            return None
        return self.sequential.total_cost - (self.total_cost - (self.ac_extra_cost or 0))

    @property
    def ac_check(self) -> Literal["passes", "fails", "unknown"] | None:
        if self.trust is None or not self.trust.has_feeder:
            return None
        return "fails" if self.trust.ac_broken else "unknown" if self.trust.ac_unknown else "passes"

    def judged(self, wanted_gap: float) -> "Result":
        """With the status that its cost and bound earn against this gap."""
        if not self.has_plan:
            return self
        proven = self.gap is not None and self.gap <= wanted_gap
        return self.model_copy(update={"status": "optimal" if proven else "feasible"})

    def brief(self) -> "Result":
        """Without the flows and voltages, which are most of its size."""
        return self.model_copy(update={"running": ()})
