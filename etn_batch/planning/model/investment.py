"""What is bought. Every count is cumulative: it holds all that stands in its period."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Literal

import numpy as np
import pyomo.environ as pyo

from etn_batch.case.network import KINDS, Floats, Network
from etn_batch.case.units import PLAN_COST
from etn_batch.planning.model.counts import Bits, Choice, Count, Expr, Plain
from etn_batch.planning.model.limits import steps_needed

# `lanes` is `tuned` with plain integers for chargers. `compact` has them for lanes too, and so
# cannot hold the equilibrium.
Formulation = Literal["tuned", "paper", "compact", "lanes"]
# Past this many, a link's chargers are an integer of their own and not part of its steps.
MOST_CHARGER_STEPS = 48
# Prices are cut down to this, which keeps every bound valid. A plan that does pay one changes the
# unit of money.
NEVER = 100 * PLAN_COST


@dataclass(frozen=True)
class Step:
    """The lanes and chargers that a link needs while its peak flow is at most `top`."""

    lanes: int
    chargers: int
    top: float
    fills_road: bool


def road_steps(
    network: Network, period: int, link: int, most_flow: float, with_chargers: bool
) -> list[Step]:
    roads = network.roads
    capacity, lane = roads.capacity[link], roads.lane_capacity[link]
    if network.decided_lanes is not None:
        lanes = int(network.decided_lanes[period, link])
        return [Step(lanes, 0, min(capacity + lane * lanes, most_flow), True)]
    most_lanes = int(steps_needed(most_flow, capacity, lane))
    tops = [capacity + lane * count for count in range(most_lanes + 1)]
    served = np.inf
    if with_chargers:
        served = roads.charger_capacity[link] / roads.charging_rate[link]
        have = served * roads.chargers[link]
        tops += [have + served * n for n in range(int(steps_needed(most_flow, have, served)))]
    tops = sorted([*(top for top in tops if top < most_flow), most_flow])
    steps = []
    for top, following in pairwise([*tops, np.inf]):
        if top < following * (1 - 1e-10):
            lanes = int(steps_needed(top, capacity, lane))
            chargers = int(steps_needed(top, have, served)) if with_chargers else 0
            steps.append(Step(lanes, chargers, top, top >= (capacity + lane * lanes) * (1 - 1e-9)))
    return steps


class Investment:
    """`built[kind][period, asset]` is a linear expression for each count."""

    def __init__(
        self, block: Any, network: Network, formulation: Formulation, most_flow: Floats | None
    ) -> None:
        """Without `most_flow`, only the feeder's assets are on offer."""
        self._network, self._formulation = network, formulation
        self.built: dict[str, dict[tuple[int, int], Expr]] = {kind: {} for kind in KINDS}
        self.lanes: dict[tuple[int, int], Count | Plain] = {}
        self.lines: dict[tuple[int, int], Count] = {}
        self.steps: dict[tuple[int, int], list[Step]] = {}
        self.links_with_own_chargers: list[int] = []
        self._periods = range(len(network.periods))
        self._add_lines(block)
        self.units = self._add_integers(block, "generator", network.offers["generator"].most)
        self.chargers: list[Any] = []
        if most_flow is not None:
            self._add_roads(block, most_flow)
        self._keep_what_is_built(block)

    def _add_lines(self, block: Any) -> None:
        most = self._network.offers["line"].most.astype(int).tolist()
        block.new_lines = pyo.Block(self._periods, range(len(most)))
        for key, own in block.new_lines.items():
            paper = self._formulation == "paper"
            count = Bits(own, most[key[1]]) if paper else Choice(own, range(most[key[1]] + 1))
            self.lines[key], self.built["line"][key] = count, count.value

    def _add_integers(self, block: Any, kind: str, most: Floats) -> list[Any]:
        index = [
            (period, asset) for period in self._periods for asset in np.flatnonzero(most).tolist()
        ]
        count = pyo.Var(index, domain=pyo.Integers, bounds=lambda _, __, asset: (0, most[asset]))
        block.add_component(f"new_{kind}s", count)
        self.built[kind].update(count.items())
        return list(count.values())

    def _add_roads(self, block: Any, most_flow: Floats) -> None:
        """A binary per step of each link's cost, or the paper's bits [9.6]."""
        network, roads = self._network, self._network.roads
        have = roads.charger_capacity * roads.chargers
        most_chargers = steps_needed(roads.charging_rate * most_flow, have, roads.charger_capacity)
        # If building gets dearer with time, an idle asset may be worth buying early.
        never_idle = (
            np.diff(network.investment_factors) <= 0
        ).all() and network.decided_lanes is None
        few = (most_chargers > 0) & (most_chargers <= MOST_CHARGER_STEPS)
        in_steps = few & never_idle & (self._formulation == "tuned")
        own = np.where(in_steps, 0, most_chargers)
        self.chargers = self._add_integers(block, "charger", own)
        self.links_with_own_chargers = np.flatnonzero(own).tolist()
        block.new_lanes = pyo.Block(self._periods, range(len(most_flow)))
        for key, own_block in block.new_lanes.items():
            link = key[1]
            if self._formulation in ("tuned", "lanes"):
                self.steps[key] = steps = road_steps(
                    network, key[0], link, most_flow[link], in_steps[link]
                )
                choice = Choice(own_block, [step.lanes for step in steps])
                if in_steps[link]:
                    chargers = [step.chargers for step in steps]
                    self.built["charger"][key] = choice.weighted(chargers)
                self.lanes[key] = choice
            elif self._formulation == "compact":
                most = steps_needed(
                    most_flow[link], roads.capacity[link], roads.lane_capacity[link]
                )
                self.lanes[key] = Plain(own_block, int(most))
            else:
                widens = np.isfinite(roads.capacity[link])
                self.lanes[key] = Bits(own_block, int(network.offers["road"].most[link] * widens))
            self.built["road"][key] = self.lanes[key].value

    def _keep_what_is_built(self, block: Any) -> None:
        """No count falls from one period to the next."""
        block.stays_built = pyo.ConstraintList()
        for kind, built in self.built.items():
            counts = self.lines if kind == "line" else self.lanes if kind == "road" else {}
            for (period, asset), value in built.items():
                if period == 0 or pyo.is_constant(value):
                    continue
                block.stays_built.add(value >= built[period - 1, asset])
                now, before = counts.get((period, asset)), counts.get((period - 1, asset))
                if isinstance(now, Choice) and isinstance(before, Choice):
                    for step in range(1, len(now.chosen)):
                        block.stays_built.add(sum(now.chosen[step:]) >= sum(before.chosen[step:]))

    def cost(self) -> Expr:
        """Σ factor_t · cost · (count_t − count_(t−1)), gathered by count."""
        network, terms = self._network, []
        for kind, built in self.built.items():
            prices = np.outer(network.investment_factors, network.offers[kind].cost)
            by_count = -np.diff(np.minimum(prices, NEVER), axis=0, append=0)
            terms += [by_count[key] * value for key, value in built.items()]
        return sum(terms)
