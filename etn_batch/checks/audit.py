"""Plain arithmetic on an operation, so that the check does not rest on a solver's word."""

from typing import Any

import numpy as np

from etn_batch.case.graph import RoadGraph
from etn_batch.case.loops import find_loops
from etn_batch.case.network import Flags, Floats, Network, Situation
from etn_batch.checks.dispatch import Equipment, Operation
from etn_batch.checks.lp import gather
from etn_batch.checks.routings import Routings

# Each rule must hold to this share of its own terms, however large the rest of the case is.
TOLERANCE = 1e-7


def broken_rules(
    network: Network, situation: Situation, equipment: Equipment, operation: Operation
) -> list[str]:
    """The names of the model's rules that the operation breaks."""
    rules = _traffic(network, situation, equipment, operation)
    rules |= _feeder(network, situation, equipment, operation)
    return [rule for rule, holds in rules.items() if not np.all(holds)]


def _at_most(value: Floats, limit: Floats) -> Flags:
    return np.asarray(value <= limit + TOLERANCE * np.abs(limit))


def _cancel(*terms: tuple[Any, Any]) -> Flags:
    """Whether Σ matrix · vector is 0. A matrix of None stands for the identity."""
    total = sum(v if m is None else m @ v for m, v in terms)
    size = sum(np.abs(v) if m is None else abs(m) @ np.abs(v) for m, v in terms)
    return np.asarray(np.abs(total) <= TOLERANCE * size)


def _traffic(
    network: Network, situation: Situation, equipment: Equipment, operation: Operation
) -> dict[str, Flags]:
    roads, flow, traffic = network.roads, operation.flow, operation.traffic
    arcs = Routings.any(roads, situation, equipment.capacity).used_by(traffic)
    amount, at = traffic.by_origin[arcs.origin, arcs.link], (arcs.origin, arcs.link)
    time = roads.time + operation.delay
    arrival = RoadGraph(roads).search(time, situation.origins)[0]
    before, after = (arrival[arcs.origin, end[arcs.link]] for end in (roads.start, roads.end))
    return {
        "all trips are routed": np.append(
            _cancel((arcs.incidence(), amount), (None, -situation.trips.ravel())),
            _cancel((gather(arcs.link, len(flow)), amount), (None, -flow)),
        ),
        "only trips make traffic": _at_most(amount, traffic.on_passages[at])[arcs.in_knots()],
        "road capacity": _at_most(flow, equipment.capacity),
        "only full links are delayed": (operation.delay == 0)
        | ((operation.delay > 0) & _at_most(equipment.capacity, flow)),
        "drivers take quickest routes": _at_most(before + time[arcs.link], after),
        "charger capacity": _at_most(roads.charging_rate * flow, equipment.charger_power),
    }


def _feeder(
    network: Network, situation: Situation, equipment: Equipment, operation: Operation
) -> dict[str, Flags]:
    roads, feeder, circuits = network.roads, network.feeder, equipment.circuits
    buses, inner, loops = len(feeder.buses), ~feeder.slack, find_loops(feeder)
    p, q, voltage = operation.line_p, operation.line_q, operation.voltage
    inflow = gather(feeder.end, buses) - gather(feeder.start, buses)
    at_site, at_slack = gather(network.sites.bus, buses), gather(np.flatnonzero(~inner), buses)
    r, x = (z / (feeder.base_voltage * circuits) for z in (feeder.r, feeder.x))
    rules = {
        "active power balance": _cancel(
            (inflow, p),
            (at_site, operation.output_p),
            (at_slack, operation.bought),
            (gather(roads.bus, buses), -roads.charging_rate * operation.flow),
            (None, -situation.p_demand),
        ),
        "generator limits": _at_most(operation.output_p, equipment.p_max)
        & (operation.output_p >= 0),
        "p_max": _at_most(np.abs(p), feeder.p_max * circuits),
        "s_max": _at_most(np.hypot(p, q), feeder.s_max * circuits),
        "no flow toward the slack bus": (np.minimum(p, q) >= 0)[feeder.one_way],
        "no export": (operation.bought >= 0) | feeder.reverse_flow,
        "angles round loops": _cancel((loops.signs, x * p), (loops.signs, -r * q)),
    }
    if feeder.dc:
        return rules
    return rules | {
        "reactive power balance": _cancel(
            (inflow, q), (at_site, operation.output_q), (None, -situation.q_demand)
        )[inner],
        "reactive limits": _at_most(np.abs(operation.output_q), equipment.q_max),
        "voltage drop": _cancel((inflow.T, voltage), (None, r * p), (None, x * q)),
        "voltages round loops": _cancel(
            (loops.signs, r * p), (loops.signs, x * q), (None, -loops.drop)
        ),
        "slack voltage": _cancel((None, voltage), (None, -feeder.held_voltage))[~inner],
        "voltage limits": (_at_most(feeder.v_min, voltage) & _at_most(voltage, feeder.v_max))[
            inner
        ],
    }
