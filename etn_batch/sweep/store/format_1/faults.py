"""Whether a corrected fault could have changed a result of format 1. In doubt, it could."""

from typing import Any

import networkx as nx
import numpy as np

from etn_batch.case.network import Floats, Network
from etn_batch.sweep.store.result import Result

# That version took costs for equal if they differed by this share of a typical price.
COST_TOLERANCE = 1e-9
# It kept limits to 1e-7 of all trips or all power, whatever their own size.
SMALLEST_LIMIT, SMALLEST_AMOUNT, LARGEST = 1e-5, 1e-6, 1e6
# A link's time against the median, under which traffic might circle unnoticed.
NO_TIME = 1e-4
# A line's voltage drop under all the load: under these, angles and the AC flow were unsound.
TINY_IN_LOOP, TINY_IN_AC = 1e-4, 1e-7


def corrected_fault(network: Network, result: Result, enforce_ac: bool) -> str:
    """Why the result cannot be trusted; empty if it can."""
    if enforce_ac:
        return "enforce_ac left the losses unpaid, and proved nothing under the AC flow"
    trips = max(float(each.trips.sum()) for each in network.situations)
    load = max(np.abs([each.p_demand, each.q_demand]).sum() for each in network.situations)
    # The sizes from which that version took its units.
    trips = trips or 100.0
    power = float(load + 3 * trips * network.roads.charging_rate.max()) or 10.0
    if _costs_far_apart(network, result, trips, power):
        return "the case's costs are very far apart"
    if _quantities_far_apart(network, trips, power):
        return "the case's numbers are very far apart"
    if _charges_in_a_timeless_cycle(network):
        return "road links that charge form a cycle that takes no time"
    if _has_tiny_impedance(network, result, power):
        return "a line has no impedance, or a tiny one"
    if any(run.ac and not run.ac.voltage for run in result.running):
        return "an AC power flow that did not converge was taken for a collapse"
    return ""


def _sizes(*parts: Any) -> Floats:
    """The magnitudes that are neither zero nor infinite."""
    values = np.abs(np.concatenate([np.ravel(part) for part in parts]))
    return values[(values > 0) & np.isfinite(values)]


def _spread(sizes: Floats) -> float:
    return float(sizes.max() / sizes.min()) if len(sizes) else 1.0


def _costs_far_apart(network: Network, result: Result, trips: float, power: float) -> bool:
    situations, sites = network.situations, network.sites
    weight = sum(each.weight for each in situations)
    sold = network.export_price * network.feeder.reverse_flow
    prices = np.array([*(each.price for each in situations), *sites.cost_linear])
    costs = _sizes(
        *(offer.cost * network.investment_factors.max() for offer in network.offers.values()),
        weight * power * np.append(prices, sold),
        weight * power**2 * sites.cost_quadratic,
        weight * trips * network.value_of_time * network.roads.time.max(),
    )
    answer = result.total_cost if result.has_plan else result.lower_bound
    nothing_earns = sold <= 0 and prices.min() >= 0
    if answer is None or (answer == 0 and nothing_earns):
        return _spread(costs) > LARGEST
    # A result that was cut short does not say what gap it was asked for.
    gap = np.clip(result.asked_gap, 1e-6, 1e-4) if result.time_limit else 1e-4
    return bool(COST_TOLERANCE * costs.max(initial=0) > gap / 10 * abs(answer))


def _quantities_far_apart(network: Network, trips: float, power: float) -> bool:
    roads, feeder, sites = network.roads, network.feeder, network.sites
    traffic_limits = _sizes(roads.capacity, roads.lane_capacity[network.offers["road"].most > 0])
    power_limits = _sizes(
        roads.charger_capacity[roads.charging_rate > 0],
        *(feeder.p_max, feeder.s_max, sites.p_max, sites.q_max, sites.unit_p, sites.unit_q),
    )
    limits = _sizes(traffic_limits / trips, power_limits / power)
    amounts = _sizes(
        *(each.trips / trips for each in network.situations),
        *(np.array([each.p_demand, each.q_demand]) / power for each in network.situations),
        roads.charging_rate * trips / power,
    )
    weights = _sizes([each.weight for each in network.situations])
    return bool(
        np.any((limits < SMALLEST_LIMIT) | (limits > LARGEST))
        or np.any(amounts < SMALLEST_AMOUNT)
        or np.any(_sizes(feeder.r, feeder.x) * power > LARGEST)
        or not 1e-2 < feeder.base_voltage < 1e3
        or max(map(_spread, (_sizes(roads.time), weights, _sizes(network.investment_factors))))
        > LARGEST
    )


def _charges_in_a_timeless_cycle(network: Network) -> bool:
    roads, times = network.roads, _sizes(network.roads.time)
    timeless = roads.time <= (NO_TIME * np.median(times) if len(times) else 0)
    graph = nx.DiGraph(list(zip(roads.start[timeless], roads.end[timeless], strict=True)))
    cycle_of = nx.condensation(graph).graph.get("mapping", {})
    charging = np.flatnonzero(timeless & (roads.charging_rate > 0))
    return any(cycle_of[roads.start[link]] == cycle_of[roads.end[link]] for link in charging)


def _has_tiny_impedance(network: Network, result: Result, power: float) -> bool:
    feeder = network.feeder
    impedance = np.hypot(feeder.r, feeder.x)
    in_loops = (impedance / feeder.base_voltage if feeder.model.has_voltages else feeder.x)[
        feeder.in_loop
    ]
    drop = impedance * power / feeder.base_voltage**2
    unsound_ac = np.any(drop < TINY_IN_AC) or _spread(_sizes(impedance)) > LARGEST
    return bool(np.any(in_loops * power < TINY_IN_LOOP) or (result.trust and unsound_ac))
