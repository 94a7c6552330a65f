"""Proven limits on flows, from the shape of the networks alone. See docs/method.md."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import networkx as nx
import numpy as np

from etn_batch import clock
from etn_batch.case.arrays import Floats, Ints
from etn_batch.case.feeder import Feeder
from etn_batch.case.graph import RoadGraph
from etn_batch.case.network import Network, Roads, Snapshot, stopping_trips
from etn_batch.case.queues import chargers_for
from etn_batch.case.timeline import TimeStep


def steps_needed(amount: Any, have: Any, step: Any, slack: float = 1e-9) -> Floats:
    """How many steps raise `have` to `amount`, forgiving a relative `slack`. 0 if step is 0."""
    short = np.maximum(amount * (1 - slack) - have, 0)
    return np.asarray(np.ceil(short / np.where(step > 0, step, np.inf)))


def lanes_needed(roads: Roads, flow: Floats, slack: float = 1e-9) -> Floats:
    """The fewest new lanes, or chargers at a station, that carry each link's flow."""
    needed = steps_needed(flow, roads.capacity, roads.lane_capacity, slack)
    if roads.has_max_wait.any():
        for at in np.argwhere(roads.has_max_wait & (needed > 0) & np.isfinite(needed)).tolist():
            needed[*at] = lanes_to_carry(roads, at[-1], flow[*at], slack)
    return needed


def lanes_to_carry(roads: Roads, link: int, flow: float, slack: float = 1e-9) -> int:
    """The same for one link."""
    if not roads.has_max_wait[link]:
        return int(steps_needed(flow, roads.capacity[link], roads.lane_capacity[link], slack))
    busy = flow * (1 - slack) / roads.lane_capacity[link]
    in_all = chargers_for(busy, roads.max_wait[link] / roads.time[link])
    return max(in_all - int(roads.station_chargers[link]), 0)


def peak_so_far(network: Network, flows: Floats) -> Floats:
    """From snapshots × links to periods × links: the most flow up to and in each period."""
    periods = len(network.periods)
    by_period = flows.reshape(periods, len(flows) // periods, flows.shape[1]).max(axis=1)
    return np.maximum.accumulate(by_period)


def most_origin_flow(network: Network, snapshot: Snapshot) -> Floats:
    """Origins × arcs: the trips whose destination can be reached by way of the arc."""
    roads, arcs, origins = network.roads, network.roads.arcs, snapshot.origins
    graph, reach = RoadGraph(roads), np.zeros((len(arcs.node),) * 2, dtype=bool)
    for vertices in np.array_split(np.arange(len(reach)), 1 + len(reach) // 256):
        clock.check()
        reach[vertices] = np.isfinite(graph.search_at_any_reach(roads.time, vertices)[0])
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
    roads = network.roads
    return _as_built(
        network,
        np.bincount(roads.arcs.link, origin_flow.sum(axis=0), len(roads.time)).astype(float),
    )


def most_loose_flow(network: Network, snapshot: Snapshot) -> Floats:
    """The same with no look at the routes. A trip may drive a link before and after its stop."""
    stops = stopping_trips(network.roads, snapshot)
    return _as_built(
        network, np.where(network.roads.is_station, stops, snapshot.trips.sum() + stops)
    )


def _as_built(network: Network, reachable: Floats) -> Floats:
    roads = network.roads
    widest = roads.capacity_with(network.lanes.most)
    if roads.model.has_curves:
        widest[(widest > 0) & ~roads.is_station] = np.inf
    charges = roads.needs_chargers
    powered = np.full(len(widest), np.inf)
    chargers = (roads.chargers + network.chargers.most)[charges]
    powered[charges] = chargers * roads.charger_capacity[charges] / roads.charging_rate[charges]
    return np.asarray(np.minimum(reachable, np.minimum(widest, powered)))


@dataclass(frozen=True)
class Ranges:
    """What is known of one snapshot's traffic on each link, and of each line's P in its hours."""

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


def charging_load(network: Network, hour: TimeStep, link_flow: Floats) -> Floats:
    """At each bus."""
    roads, buses = network.roads, len(network.feeder.buses)
    drawn = roads.feeder_rate * link_flow * hour.traffic_share
    return np.bincount(np.maximum(roads.bus, 0), drawn, buses).astype(float)


def voltage_ranges(feeder: Feeder) -> tuple[Floats, Floats]:
    return (
        np.where(feeder.slack, feeder.held_voltage, feeder.v_min),
        np.where(feeder.slack, feeder.held_voltage, feeder.v_max),
    )


@lru_cache(maxsize=4)
def buses_beyond(feeder: Feeder) -> dict[int, Ints]:
    """For each line outside loops, the buses that it alone feeds."""
    graph = nx.MultiGraph(zip(feeder.start.tolist(), feeder.end.tolist(), strict=True))
    found = {}
    for line in np.flatnonzero(~feeder.in_loop).tolist():
        ends = int(feeder.start[line]), int(feeder.end[line])
        graph.remove_edge(*ends)
        found[line] = np.array([*nx.node_connected_component(graph, ends[1])])
        graph.add_edge(*ends)
    return found


def line_limits(network: Network, hour: TimeStep, known: Ranges, injected: Floats) -> LineLimits:
    """Without losses, a line outside loops carries exactly the net load beyond it.

    `injected` is the least and the most P that the devices at each bus give, and then of Q.
    """
    feeder, (least, most, least_q, most_q) = network.feeder, injected
    p_low = hour.p_demand + charging_load(network, hour, known.flow_low) - most
    p_high = hour.p_demand + charging_load(network, hour, known.flow_high) - least
    at_bus = np.array([p_low, p_high, hour.q_demand - most_q, hour.q_demand - least_q])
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
