"""The check of the exact AC flow: a dispatch counts only once a power flow keeps every limit."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from etn_batch.case.loops import find_loops
from etn_batch.case.network import Flags, Floats, Network, Snapshot
from etn_batch.checks.arithmetic import TOLERANCE
from etn_batch.checks.feeder.ac_programmes import Linearised, Relaxed, WithLosses
from etn_batch.checks.feeder.dispatch import Sensitivities, Undecided
from etn_batch.checks.feeder.power_flow import power_flow
from etn_batch.checks.linear.lp import CheckError, gather
from etn_batch.checks.operation import Equipment, Operation
from etn_batch.checks.traffic.routings import Routings

# A flow under this share of the feeder's largest is the power flow's rounding.
NOISE = 1e-8


class Dispatch:
    """The relaxation's answer is usually real. Otherwise a local search looks for one."""

    def __init__(
        self, network: Network, routings: Routings, equipment: Equipment, elastic: bool = False
    ) -> None:
        self._network, self._snapshot, self._equipment = network, routings.snapshot, equipment
        self._given, self.cost = (network, routings, equipment), np.inf

    def cheapest(self, delay: Floats) -> Operation | None:
        """None if it is proven that no operation keeps every limit. Raises Undecided."""
        relaxed, floor, found = Relaxed(*self._given), -np.inf, None
        with suppress(CheckError):
            if (floor := relaxed.least_cost()) == np.inf:
                return None
            found = self._if_it_runs(relaxed, delay, floor)
        if not found or found.dispatch_gap:
            with suppress(CheckError):
                if (local := Linearised(*self._given, elastic=True)).descend(with_costs=True):
                    tried = filter(None, (found, self._if_it_runs(local, delay, floor)))
                    found = min(tried, key=self._cost, default=None)
        if not found:
            raise Undecided("no dispatch was found whose AC power flow keeps every limit")
        self.cost = self._cost(found)
        return found

    def is_ruled_out(self) -> bool:
        return Relaxed(*self._given).is_ruled_out()

    def sensitivities(self) -> Sensitivities | None:
        """From the relaxation where it is the real flow, and else from the local search."""
        if not self._network.feeder.in_loop.any():
            relaxed = Relaxed(*self._given, elastic=True)
            found, no_delay = relaxed.sensitivities(), np.zeros(len(self._equipment.capacity))
            real = self._if_it_runs(relaxed, no_delay, relaxed.lp.objective) if found else None
            if real and not real.dispatch_gap:
                return found
        return Linearised(*self._given, elastic=True).sensitivities()

    def nearest(self, delay: Floats) -> Operation | None:
        """The real flow that passes its limits least, as far as a local search can tell."""
        local = self._least_excess()
        return self._real(local, delay) if local else None

    def shortfalls(self) -> dict[str, Floats] | None:
        if local := self._least_excess():
            return local.excess_now()
        relaxed = Relaxed(*self._given, elastic=True)
        return relaxed.excess_now() if relaxed.settle() else None

    def _least_excess(self) -> Linearised | None:
        with suppress(CheckError):
            if (local := Linearised(*self._given, elastic=True)).descend(with_costs=False):
                return local
        return None

    def _cost(self, operation: Operation) -> float:
        return sum(operation.energy_costs(self._network, self._snapshot))

    def _real(self, answer: WithLosses, delay: Floats) -> Operation | None:
        real = power_flow(self._network, self._snapshot, self._equipment, answer.planned(delay))
        if real is None:
            return None
        noise = np.abs(real.bought) < NOISE * _largest_power(self._snapshot, real)
        return replace(real, bought=np.where(noise, 0, real.bought))

    def _if_it_runs(self, answer: WithLosses, delay: Floats, floor: float) -> Operation | None:
        network, snapshot = self._network, self._snapshot
        if not (real := self._real(answer, delay)):
            return None
        if any(by.any() for by in excess(network, snapshot, self._equipment, real).values()):
            return None
        costs = real.energy_costs(network, snapshot)
        dispatch_gap = sum(costs) - floor
        return replace(
            real, dispatch_gap=dispatch_gap if dispatch_gap > TOLERANCE * np.abs(costs).sum() else 0
        )


def _largest_power(snapshot: Snapshot, run: Operation) -> float:
    parts = run.load, snapshot.q_demand, run.output_p, run.output_q, run.line_p, run.line_q
    return float(np.abs(np.concatenate(parts)).max())


def excess(
    network: Network, snapshot: Snapshot, equipment: Equipment, run: Operation
) -> dict[str, Floats]:
    """How far each limit is passed, in voltage or power; 0 where it holds."""
    feeder, (p, q) = network.feeder, run.at_line_ends
    noise = NOISE * _largest_power(snapshot, run)

    def over(value: Floats, limit: Floats | float, noise: float = noise) -> Floats:
        return np.where(value - limit > TOLERANCE * np.abs(limit) + noise, value - limit, 0)

    return {
        "v_min": over(-run.voltage, -feeder.v_min, 0) * ~feeder.slack,
        "v_max": over(run.voltage, feeder.v_max, 0) * ~feeder.slack,
        "p_max": over(np.abs(p).max(axis=0), feeder.p_max * equipment.circuits),
        "s_max": over(np.hypot(p, q).max(axis=0), feeder.s_max * equipment.circuits),
        "p_back": over(-p.min(axis=0), 0) * feeder.one_way,
        "q_back": over(-q.min(axis=0), 0) * feeder.one_way,
        "chargers": over(network.roads.charging_rate * run.flow, equipment.charger_power, 0),
        "export": over(-run.bought, 0) * (not feeder.reverse_flow),
    }


def rules(
    network: Network, snapshot: Snapshot, equipment: Equipment, run: Operation
) -> dict[str, Flags]:
    """The limits, and the equations of the exact flow themselves."""
    feeder, roads, buses = network.feeder, network.roads, len(network.feeder.buses)
    z = (feeder.r + 1j * feeder.x) / equipment.circuits
    sent, lost = run.line_p + 1j * run.line_q, run.lost_p + 1j * run.lost_q
    start, end = run.voltage[feeder.start], run.voltage[feeder.end]
    arrived = start - z * sent.conj() / start  # the far voltage, with the near one's angle as 0
    surplus = (
        gather(feeder.end, buses) @ (sent - lost)
        - gather(feeder.start, buses) @ sent
        + gather(network.sites.bus, buses) @ (run.output_p + 1j * run.output_q)
        + gather(np.flatnonzero(feeder.slack), buses) @ run.bought
        - gather(roads.bus, buses) @ (roads.charging_rate * run.flow)
        - (snapshot.p_demand + 1j * snapshot.q_demand)
    )
    signs, power = find_loops(feeder).signs, _largest_power(snapshot, run)
    turn = abs(signs) @ (np.abs(z) * power / start**2)
    return {name: by == 0 for name, by in excess(network, snapshot, equipment, run).items()} | {
        "power balance": np.abs(np.where(feeder.slack, surplus.real, surplus)) <= 2 * NOISE * power,
        "losses": np.abs(lost - z * np.abs(sent / start) ** 2) <= TOLERANCE * np.abs(lost),
        "voltage drop": np.abs(np.abs(arrived) - end) <= TOLERANCE * end,
        "angles round loops": np.abs(signs @ np.angle(arrived)) <= TOLERANCE * turn,
        "slack voltage": (np.abs(run.voltage / feeder.held_voltage - 1) <= TOLERANCE)[feeder.slack],
    }
