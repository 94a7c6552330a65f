"""Put the blocks together."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyomo.environ as pyo

from etn_batch import clock
from etn_batch.case.models import module_for
from etn_batch.case.network import Floats, Network
from etn_batch.planning.model.counts import Expr
from etn_batch.planning.model.curves import Cone, Parabola
from etn_batch.planning.model.cut_sets import add_cut_sets
from etn_batch.planning.model.feeder.common import FeederBlock
from etn_batch.planning.model.formulations import FORMULATIONS, Compact, Formulation, Tuned
from etn_batch.planning.model.investment import Investment
from etn_batch.planning.model.limits import Ranges, bus_load, most_link_flow, most_origin_flow
from etn_batch.planning.model.rules import add_rules
from etn_batch.planning.model.traffic import beckmann, nesterov
from etn_batch.planning.model.traffic.common import (
    DelayLimit,
    DetourCut,
    add_charger_limits,
    add_flows,
)

# In natural units a whole plan costs about 1,000, and all load is about 10.
SHEDDING_COST = 2000.0
BUILDING = "building the model"


@dataclass
class Model:
    """A linear Pyomo model, and the curves that it still has to be held to."""

    network: Network
    pyomo: Any
    investment: Investment
    ranges: list[Ranges]
    started: float
    has_equilibrium: bool = False
    parabolas: list[Parabola] = field(default_factory=list)
    cones: list[Cone] = field(default_factory=list)


@clock.doing(BUILDING)
def build_model(
    network: Network,
    formulation: Formulation = FORMULATIONS["tuned"],
    delay_limits: Sequence[DelayLimit] | None = None,
    detour_cuts: Sequence[Sequence[DetourCut]] | None = None,
    ranges: list[Ranges] | None = None,
) -> Model:
    """The bilevel model under Nesterov's user equilibrium, as one level by strong duality [9].

    With no `delay_limits` it is a relaxation: the planner routes the traffic, held back only by
    any `detour_cuts`.
    """
    by_origin = [most_origin_flow(network, snapshot) for snapshot in network.snapshots]
    model = _start(network, formulation, ranges or _widest(network, by_origin), with_roads=True)
    model.has_equilibrium = bool(delay_limits)
    investment = model.investment
    if formulation.has_cut_sets:
        add_cut_sets(model.pyomo.investment, network, investment)

    def add_traffic(block: Any, index: int) -> Expr:
        snapshot = network.snapshots[index]
        add_flows(block, network, snapshot, by_origin[index], model.ranges[index].flow_high)
        add_charger_limits(block, network, snapshot.period, investment)
        limit = delay_limits[index] if delay_limits else None
        cuts = detour_cuts[index] if detour_cuts else ()
        return nesterov.add_drivers(block, network, snapshot, investment, limit, cuts)

    return _with_operation(model, add_traffic)


@clock.doing(BUILDING)
def build_curved_model(network: Network, with_routes: bool) -> Model:
    """A relaxation under Beckmann's curves, with each origin's flows or with none."""
    by_origin = [most_origin_flow(network, snapshot) for snapshot in network.snapshots]
    model = _start(network, Compact(), _widest(network, by_origin), with_roads=True)

    def add_traffic(block: Any, index: int) -> Expr:
        snapshot, routes = network.snapshots[index], by_origin[index] if with_routes else None
        most = model.ranges[index].flow_high
        time = beckmann.add_drivers(block, network, snapshot, model.investment, most, routes)
        add_charger_limits(block, network, snapshot.period, model.investment)
        return time

    return _with_operation(model, add_traffic)


@clock.doing(BUILDING)
def build_settled_model(network: Network, equilibria: Sequence[beckmann.Settled]) -> Model:
    """All that is left to decide once Beckmann's equilibria are known."""
    ranges = [Ranges(known.low, known.high) for known in equilibria]
    model = _start(network, Compact(), ranges, with_roads=True)

    def add_traffic(block: Any, index: int) -> Expr:
        snapshot, known = network.snapshots[index], equilibria[index]
        time = beckmann.add_settled_drivers(block, network, snapshot, model.investment, known)
        add_charger_limits(block, network, snapshot.period, model.investment)
        return time

    return _with_operation(model, add_traffic)


def _with_operation(model: Model, add_traffic: Callable[[Any, int], Expr]) -> Model:
    """`add_traffic` gives a snapshot's block its flows, and returns their total time."""
    network, roads, cost = model.network, model.network.roads, model.investment.cost()
    for index, snapshot in enumerate(network.snapshots):
        block = model.pyomo.snapshot[index]
        time = add_traffic(block, index)
        charging: dict[int, Expr] = defaultdict(int)
        for link in np.flatnonzero(roads.charging_rate).tolist():
            charging[roads.bus[link]] += roads.charging_rate[link] * block.flow[link]
        energy = _add_feeder(model, index, charging, for_search=False)
        cost += snapshot.weight * (network.value_of_time * time + energy)
    model.pyomo.total_cost = pyo.Objective(expr=cost)
    return model


@clock.doing("building a model of the feeder")
def build_feeder_model(
    network: Network, flows: Floats | None = None, elastic: bool = False
) -> Model:
    """The feeder alone, for given flows (snapshots × links).

    Without them, bounds on `charging` set the load later, and load may be shed at a cost.
    If `elastic`, any bus may shed or take up power at that cost.
    """
    if flows is None:
        ranges = _widest(network, [most_origin_flow(network, s) for s in network.snapshots])
    else:
        # The search's flows pass capacities by a hair, which must not cost a line.
        ranges = [Ranges(flow * (1 - 2e-5), flow) for flow in flows]
    model = _start(network, Tuned(), ranges, with_roads=False)
    cost, roads = model.investment.cost(), network.roads
    buses = np.unique(roads.bus[roads.charging_rate > 0]).tolist()
    if elastic:
        buses = list(range(len(network.feeder.buses)))
    for index, snapshot in enumerate(network.snapshots):
        block = model.pyomo.snapshot[index]
        if flows is None:
            block.charging = pyo.Var(buses, domain=pyo.NonNegativeReals)
            block.shed = pyo.Var(buses, domain=pyo.NonNegativeReals)
            served = {bus: block.charging[bus] - block.shed[bus] for bus in buses}
            block.taken = pyo.Var(buses if elastic else [], domain=pyo.NonNegativeReals)
            block.shed_limit = pyo.Constraint(
                [] if elastic else buses, rule=lambda _, bus, load=served: load[bus] >= 0
            )
            served |= {bus: served[bus] + taken for bus, taken in block.taken.items()}
            cost += SHEDDING_COST * (sum(block.shed.values()) + sum(block.taken.values()))
        else:
            served = dict(
                enumerate(
                    bus_load(network, snapshot, flows[index] * (1 - 1e-5)) - snapshot.p_demand
                )
            )
        cost += snapshot.weight * _add_feeder(model, index, served, for_search=True)
    model.pyomo.total_cost = pyo.Objective(expr=cost)
    return model


def _widest(network: Network, by_origin: list[Floats]) -> list[Ranges]:
    return [
        Ranges(np.zeros(len(network.roads.time)), most_link_flow(network, most))
        for most in by_origin
    ]


def _start(
    network: Network, formulation: Formulation, ranges: list[Ranges], with_roads: bool
) -> Model:
    started, pyomo = clock.working_time(), pyo.ConcreteModel("etn-batch")
    pyomo.investment = pyo.Block()
    pyomo.snapshot = pyo.Block(range(len(network.snapshots)))
    most_flow = np.max([known.flow_high for known in ranges], axis=0) if with_roads else None
    investment = Investment(pyomo.investment, network, formulation, most_flow)
    add_rules(pyomo.investment, network, investment)
    return Model(network, pyomo, investment, ranges, started)


def _add_feeder(model: Model, index: int, charging: dict[int, Expr], for_search: bool) -> Expr:
    clock.check()
    snapshot = model.network.snapshots[index]
    block = model.pyomo.snapshot[index]
    kind = module_for(model.network.feeder.model, "etn_batch.planning.model.feeder").Block
    feeder: FeederBlock = kind(
        block, model.network, snapshot, model.investment, model.ranges[index], for_search
    )
    feeder.add_balances(charging)
    cost = feeder.add_energy_cost()
    model.parabolas += feeder.parabolas
    model.cones += feeder.cones
    return cost
