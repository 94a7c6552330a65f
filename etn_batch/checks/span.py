"""Days that are dispatched together, as one feeder with a copy of the real one for each hour."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import Any

import networkx as nx
import numpy as np
from scipy import sparse

from etn_batch.case.arrays import Flags, Floats
from etn_batch.case.feeder import Feeder
from etn_batch.case.network import Network
from etn_batch.checks.assets.device import DeviceCheck
from etn_batch.checks.linear.lp import gather
from etn_batch.checks.operation import Equipment, Operation

# A day of weight 0 counts this much beside the others, so that it too is dispatched with sense.
TOKEN_WEIGHT = 1e-9


def linked_days(network: Network, by_traffic: bool = True) -> list[list[range]]:
    """A demand charge links all days of a period, and a pattern those that share its charging."""
    linked, roads = nx.utils.UnionFind(), network.roads
    by_traffic = (
        by_traffic and network.has_days and bool(roads.charging_rate.any() or roads.toll.any())
    )
    for day in network.days:
        if network.demand_charge:
            linked.union(day, ("period", network.hours[day.start].period))
        if by_traffic:
            linked.union(day, *(("snapshot", network.hours[at].snapshot) for at in day))
    groups: dict[Any, list[range]] = {}
    for day in network.days:
        groups.setdefault(linked[day], []).append(day)
    return list(groups.values())


@lru_cache(maxsize=8)
def _repeated(feeder: Feeder, copies: int) -> Feeder:
    if copies == 1:
        return feeder
    arrays: dict[str, Any] = {
        name: np.tile(values, copies)
        for name, values in vars(feeder).items()
        if isinstance(values, np.ndarray)
    }
    first_bus = np.repeat(np.arange(copies) * len(feeder.buses), len(feeder.r))
    arrays |= {end: arrays[end] + first_bus for end in ("start", "end")}
    return replace(feeder, buses=feeder.buses * copies, **arrays)


class Span:
    """Its arrays have one hour after another, or for traffic one of its `snapshots` after another.

    Its cost counts each hour by `weights`, of which the largest is 1, and the highest purchase by
    `peak_price`. One unit of that cost counts `worth` times in the total.
    If its network has no snapshots, the traffic is settled and part of the buses' load.
    """

    # Any dispatch that keeps the limits will do, whatever it costs.
    is_only_tested = False
    # If set, the check branches until its dispatch is proven within this of the least cost.
    allowed_gap: float | None = None
    # The outcome of an earlier check, from which branching goes on.
    known: Operation | None = None
    # Its cost is only compared with another's, so a large feeder needs no floor under it.
    is_only_compared = False

    def __init__(self, network: Network, equipment: Equipment, days: Sequence[range]) -> None:
        self.network, self.equipment, self.days = network, equipment, days
        self.places = [at for day in days for at in day]
        self.hours = hours = [network.hours[at] for at in self.places]
        self.snapshots = list(dict.fromkeys(e.snapshot for e in hours if network.snapshots))
        feeder, circuits = equipment.on(network.feeder)
        self.feeder, self.circuits = _repeated(feeder, len(hours)), np.tile(circuits, len(hours))
        self.p_demand = np.concatenate([hour.p_demand for hour in hours])
        self.q_demand = np.concatenate([hour.q_demand for hour in hours])
        self.charging_rate = np.tile(network.roads.charging_rate, len(self.snapshots))
        self.charger_power = np.tile(equipment.charger_power, len(self.snapshots))
        in_year, lengths = np.array([(hour.in_year, hour.duration) for hour in hours]).T
        unit, lengths = in_year.max() or float(network.demand_charge > 0), lengths / lengths.max()
        self.weights = np.maximum(in_year / unit, TOKEN_WEIGHT * lengths) if unit else lengths
        self.peak_price = network.demand_charge / (unit or 1)
        self.worth = float(network.period_weights[hours[0].period] * unit)

    @property
    def key(self) -> object:
        """The same for all plans that run alike in it."""
        has = self.equipment
        parts = has.lanes, has.charger_power, has.circuits, *has.bought.values()
        return self.places[0], len(self.places), has.upgrades, np.concatenate(parts).tobytes()

    @cached_property
    def tie_costs(self) -> Floats:
        """Of a trip on each link, in the unit of its own cost."""
        return self.network.tie_costs[self.snapshots].ravel() / (self.worth or np.inf)

    @cached_property
    def may_be_replaced(self) -> Flags:
        """The lines whose type is left open."""
        rows = self.feeder.lines.upgrades.row[list(self.equipment.upgrades)]
        return np.isin(self.feeder.rows, rows) & self.equipment.or_fewer_circuits

    @cached_property
    def charging(self) -> sparse.csr_array:
        """Buses × links: the power that each trip draws."""
        roads, hours = self.network.roads, self.hours
        each_hour = gather(roads.bus, len(self.network.feeder.buses), roads.charging_rate)
        if not self.snapshots:
            return sparse.csr_array((len(self.feeder.buses), 0))
        if len(hours) == 1:
            return each_hour * hours[0].traffic_share
        snapshot = np.array([self.snapshots.index(hour.snapshot) for hour in hours])
        shares = gather(snapshot, len(self.snapshots), [hour.traffic_share for hour in hours]).T
        return sparse.csr_array(sparse.kron(shares, each_hour, format="csr"))

    @cached_property
    def at_device(self) -> sparse.csr_array:
        """Buses × devices."""
        first = np.arange(len(self.hours))[:, None] * len(self.network.feeder.buses)
        return gather((first + self.network.device_buses).ravel(), len(self.feeder.buses))

    @cached_property
    def at_slack(self) -> sparse.csr_array:
        return gather(np.flatnonzero(self.feeder.slack), len(self.feeder.buses))

    @cached_property
    def checks(self) -> dict[str, list[tuple[slice, DeviceCheck]]]:
        """For each kind of device and each day: that day's hours, and its check."""
        return {kind: list(self._checks_of(kind)) for kind in self.network.devices}

    def _checks_of(self, kind: str) -> Iterator[tuple[slice, DeviceCheck]]:
        devices, start = self.network.devices[kind], 0
        module = devices.kind.module(devices.kind.check_module, "etn_batch.checks.assets")
        for day in self.days:
            own = slice(start, start := start + len(day))
            yield own, module.Check(devices, self.equipment.bought[kind], self.hours[own])

    @cached_property
    def output_range(self) -> Floats:
        """4 × devices: the least and the most active power, and the same of the reactive."""
        found = np.zeros((4, len(self.hours), len(self.network.device_buses)))
        for kind, checks in self.checks.items():
            for hours, check in checks:
                own = self.network.device_places[kind]
                found[:, hours, own] = [check.spread(each) for each in check.output_range()]
        return found.reshape(4, -1)

    @cached_property
    def device_limits(self) -> dict[tuple[str, str], tuple[str, Floats]]:
        """By kind and name: the figure that each bounds, and its value, as hours × devices."""
        return {
            (kind, name): (figure, np.vstack([e.spread(e.limits()[name][1]) for _, e in checks]))
            for kind, checks in self.checks.items()
            for name, (figure, _) in checks[0][1].limits().items()
        }

    def cost_parts(self, operation: Operation) -> Floats:
        """Each hour's fuel and purchases, the demand charge, and what ties can change."""
        fuel, purchase, peak = operation.energy_costs(self.network, self.hours)
        return np.concatenate(
            [
                self.weights * fuel,
                self.weights * purchase,
                [self.peak_price * peak, self.tie_costs @ operation.flow],
            ]
        )

    def worst(self, excess: Floats) -> Iterator[tuple[str, int, int]]:
        """For each bus or line that has any excess, largest first: when, which, and where in it."""
        return _worst(excess, [self.network.label(hour) for hour in self.hours])

    def worst_link(self, excess: Floats) -> Iterator[tuple[str, int, int]]:
        network = self.network
        return _worst(excess, [network.label(network.snapshots[at]) for at in self.snapshots])

    @property
    def label(self) -> str:
        network, first = self.network, self.hours[0]
        if len(self.hours) == 1:
            return network.label(first)
        day = first.day * (len(self.days) == 1)
        return network.label(replace(first, day=day, name="", pattern=""))


def _worst(excess: Floats, labels: list[str]) -> Iterator[tuple[str, int, int]]:
    if not labels:
        return
    table = excess.reshape(len(labels), len(excess) // len(labels))
    largest, when = table.max(axis=0), table.argmax(axis=0)
    for asset in np.argsort(-largest, kind="stable")[: (largest > 0).sum()].tolist():
        yield labels[when[asset]], asset, int(when[asset]) * len(largest) + asset
