"""Proven limits on flows, from the shape of the networks alone. See docs/method.md."""

from dataclasses import dataclass
from typing import Any

import networkx as nx
import numpy as np

from etn_batch import clock
from etn_batch.case.graph import RoadGraph
from etn_batch.case.network import Feeder, Floats, Network, Snapshot


def steps_needed(amount: Any, have: Any, step: Any, slack: float = 1e-9) -> Floats:
    """How many steps raise `have` to `amount`, forgiving a relative `slack`. 0 if step is 0."""
    short = np.maximum(amount * (1 - slack) - have, 0)
    return np.asarray(np.ceil(short / np.where(step > 0, step, np.inf)))


def peak_so_far(network: Network, flows: Floats) -> Floats:
    """From snapshots × links to periods × links: the most flow up to and in each period."""
    by_period = flows.reshape(len(network.periods), -1, flows.shape[1]).max(axis=1)
    return np.maximum.accumulate(by_period)


def most_origin_flow(network: Network, snapshot: Snapshot) -> Floats:
    """Origins × arcs: the trips whose destination can be reached by way of the arc."""
    roads, arcs, origins = network.roads, network.roads.arcs, snapshot.origins
    graph, reach = RoadGraph(roads), np.zeros((len(arcs.node),) * 2, dtype=bool)
    for vertices in np.array_split(np.arange(len(reach)), 1 + len(reach) // 256):
        clock.check()
        reach[vertices] = np.isfinite(graph.search(roads.time, vertices)[0])
    onward = np.where(arcs.through[:, None], reach, np.eye(len(reach), dtype=bool))
    beyond = onward[arcs.end]
    # A route never returns to the node that it has just left.
    beyond[np.arange(len(beyond)), arcs.start] = False
    enters = arcs.may_leave(origins) & reach[origins][:, arcs.start]
    useful = enters & (arcs.end != origins[:, None]) & (arcs.start != arcs.end)
    wanted = snapshot.trips.any(axis=0)
    return np.where(useful, snapshot.trips[:, wanted] @ beyond[:, wanted].T, 0)


def most_link_flow(network: Network, origin_flow: Floats) -> Floats:
    """What a link could see with every lane and charger built."""
    roads, offers = network.roads, network.offers
    widest = roads.capacity + roads.lane_capacity * offers["road"].most
    if roads.model.has_curves:
        widest[(widest > 0) & ~roads.is_station] = np.inf
    charges = roads.needs_chargers
    powered = np.full(len(widest), np.inf)
    chargers = (roads.chargers + offers["charger"].most)[charges]
    powered[charges] = chargers * roads.charger_capacity[charges] / roads.charging_rate[charges]
    reachable = np.bincount(roads.arcs.link, origin_flow.sum(axis=0), len(widest))
    return np.asarray(np.minimum(reachable, np.minimum(widest, powered)))


@dataclass(frozen=True)
class Ranges:
    """What is known of one snapshot's traffic on each link, and active power on each line."""

    flow_low: Floats
    flow_high: Floats
    p_low: Floats | float = -np.inf
    p_high: Floats | float = np.inf


@dataclass(frozen=True)
class LineLimits:
    """Ranges of each line's flows that hold whatever is built. They may be infinite."""

    p_low: Floats
    p_high: Floats
    q_low: Floats
    q_high: Floats


def site_capacity(network: Network) -> tuple[Floats, Floats]:
    """Each site's most active and reactive power with every unit built."""
    sites, most = network.sites, network.offers["generator"].most
    return (
        sites.p_max + sites.unit_p * np.where(sites.unit_p > 0, most, 0),
        sites.q_max + sites.unit_q * np.where(sites.unit_q > 0, most, 0),
    )


def bus_load(network: Network, snapshot: Snapshot, link_flow: Floats) -> Floats:
    roads, buses = network.roads, len(network.feeder.buses)
    charging = np.bincount(np.maximum(roads.bus, 0), roads.charging_rate * link_flow, buses)
    return snapshot.p_demand + charging


def voltage_ranges(feeder: Feeder) -> tuple[Floats, Floats]:
    return (
        np.where(feeder.slack, feeder.held_voltage, feeder.v_min),
        np.where(feeder.slack, feeder.held_voltage, feeder.v_max),
    )


def buses_beyond(feeder: Feeder) -> dict[int, list[int]]:
    """For each line outside loops, the buses that it alone feeds."""
    graph = nx.MultiGraph(zip(feeder.start.tolist(), feeder.end.tolist(), strict=True))
    found = {}
    for line in np.flatnonzero(~feeder.in_loop).tolist():
        ends = int(feeder.start[line]), int(feeder.end[line])
        graph.remove_edge(*ends)
        found[line] = list(nx.node_connected_component(graph, ends[1]))
        graph.add_edge(*ends)
    return found


def line_limits(network: Network, snapshot: Snapshot, known: Ranges) -> LineLimits:
    """Without losses, a line outside loops carries exactly the net load beyond it."""
    feeder, sites = network.feeder, network.sites
    buses = len(feeder.buses)
    p_sites, q_sites = (np.bincount(sites.bus, most, buses) for most in site_capacity(network))
    p_low = bus_load(network, snapshot, known.flow_low) - p_sites
    p_high = bus_load(network, snapshot, known.flow_high)
    at_bus = np.array([p_low, p_high, snapshot.q_demand - q_sites, snapshot.q_demand + q_sites])
    limits = np.tile([[-np.inf], [np.inf]], (2, len(feeder.r)))
    for line, beyond in buses_beyond(feeder).items():
        limits[:, line] = at_bus[:, beyond].sum(axis=1)
    if not feeder.model.has_voltages:
        # DC flow runs downhill in angle, so no line carries more than all buses exchange.
        exchanged = np.maximum(np.abs(p_low), np.abs(p_high)).sum()
        limits[:2] = np.clip(limits[:2], -exchanged, exchanged)
        limits[2:] = 0
    limits[0], limits[1] = np.maximum(limits[0], known.p_low), np.minimum(limits[1], known.p_high)
    limits[::2, feeder.one_way] = np.maximum(limits[::2, feeder.one_way], 0)
    return LineLimits(*limits)
