"""With the plan fixed: locational marginal prices, and which limits bind."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from etn_batch.case.network import Flags, Floats, Network, Snapshot
from etn_batch.case.plan import Plan
from etn_batch.checks.evaluate import Checker
from etn_batch.checks.feeder.dispatch import Sensitivities, dispatch_for
from etn_batch.checks.linear.lp import CheckError
from etn_batch.checks.operation import Equipment, Operation

# A value within this share of its limit is at it.
AT_LIMIT = 1e-6
# Tangents make corners of about this share of the dearest price, where the true curve has none.
CORNER = 1e-3
# A flow often rests at 0 or an output at its end by chance. These are listed only if they cost.
ONLY_IF_COSTLY = ("site_q", "p_back", "q_back", "export")


@dataclass(frozen=True)
class Binding:
    """`saving` is per unit of wider limit. A road has none: its drivers would change routes."""

    kind: str
    asset: str
    limit: str
    value: float
    saving: float | None


@dataclass(frozen=True)
class Marginal:
    """For each bus: the cost of one unit more of load, and the saving of one less.

    Either is infinite where the plan could then not run, and nan where it is not known.
    """

    more: Floats
    less: Floats
    binding: list[Binding]


def marginal_costs(checker: Checker, plan: Plan, index: int, run: Operation) -> Marginal:
    """Of one snapshot, unweighted and in the user's units. `run` is how it operates."""
    network, units = checker.network, checker.units
    sensitivities, unknown = None, np.full(len(network.feeder.buses), np.nan)
    with suppress(CheckError):
        sensitivities = _sensitivities(checker, plan, index)
    more = less = unknown
    if sensitivities:
        rows, per_power = sensitivities.balances.tolist(), units.money / units.power
        more = np.array([sensitivities.slopes.of_equation(row, 1) for row in rows]) * per_power
        less = np.array([-sensitivities.slopes.of_equation(row, -1) for row in rows]) * per_power
        both = np.isfinite(more) & np.isfinite(less)
        smooth = both & np.isclose(more, less, rtol=CORNER, atol=CORNER * per_power / 10)
        more[smooth] = less[smooth] = (more[smooth] + less[smooth]) / 2

    snapshot, binding = network.snapshots[index], []
    equipment = Equipment.of(network, plan, snapshot.period)
    for name, kind, limit, value, reached in _limits(network, snapshot, equipment, run):
        for at in np.flatnonzero(reached).tolist():
            saving = None
            if sensitivities and name in sensitivities.limits:
                columns, steps = sensitivities.limits[name]
                own = int(network.feeder.slack[:at].sum()) if name == "export" else at
                change = sensitivities.slopes.of_widening(
                    columns[[own]], steps[own], name == "site_q"
                )
                per_unit = units.money / (1 if name in ("v_min", "v_max") else units.power)
                saving = None if np.isnan(change) else -change * per_unit * (change < -1e-4) + 0.0
            if saving or name not in ONLY_IF_COSTLY:
                asset = (
                    ("bus", network.feeder.buses[at]) if kind == "bus" else network.named(kind, at)
                )
                binding.append(Binding(*asset, limit, float(value[at]), saving))
    return Marginal(more, less, binding)


def _sensitivities(checker: Checker, plan: Plan, index: int) -> Sensitivities | None:
    network = checker.scaled
    equipment = Equipment.of(network, plan, network.snapshots[index].period)
    equilibria = checker.equilibria(index, equipment.capacity)
    assert equilibria, "the plan has passed the check"
    flows = equilibria.flows.with_passages()
    return dispatch_for(network, flows, equipment, elastic=True).sensitivities()


def _limits(
    network: Network, snapshot: Snapshot, equipment: Equipment, run: Operation
) -> Iterator[tuple[str, str, str, Floats, Flags]]:
    """Each limit's name in the dispatch, kind, words and values, and where it is met."""
    feeder, (p, q) = network.feeder, run.at_line_ends
    noise = AT_LIMIT * np.abs(np.concatenate([run.load, snapshot.q_demand])).max()

    def met(used: Floats, most: Floats) -> tuple[Floats, Flags]:
        return most, used >= most * (1 - AT_LIMIT)

    def if_any(most: Floats, reached: Flags) -> tuple[Floats, Flags]:
        return most, reached & (most > 0)

    roads = network.roads
    capacity = equipment.capacity * 1.0
    capacity[~roads.is_station & roads.model.has_curves] = 0  # a curve has no limit
    yield "capacity", "road", "capacity", *if_any(*met(run.flow, capacity))
    if not network.has_feeder:
        return
    drawn, power = roads.charging_rate * run.flow, equipment.charger_power * ~roads.is_station
    yield "chargers", "charger", "power", *if_any(*met(drawn, power))
    yield "site_p", "generator", "p_max", *if_any(*met(run.output_p, equipment.p_max))
    yield "site_q", "generator", "q_max", *if_any(*met(np.abs(run.output_q), equipment.q_max))
    yield "p_max", "line", "p_max", *met(np.abs(p).max(axis=0), feeder.p_max * equipment.circuits)
    apparent = np.hypot(p, q).max(axis=0)
    yield "s_max", "line", "s_max", *met(apparent, feeder.s_max * equipment.circuits)
    for name, flow, word in (("p_back", p, "active"), ("q_back", q, "reactive")):
        still = feeder.one_way & (flow.min(axis=0) <= noise)
        yield name, "line", f"no reverse {word} flow", np.zeros(len(still)), still
    for name, limit in (("v_min", feeder.v_min), ("v_max", feeder.v_max)):
        yield name, "bus", name, limit, ~feeder.slack & (np.abs(run.voltage - limit) <= AT_LIMIT)
    idle = np.zeros(len(feeder.buses), dtype=bool)
    idle[feeder.slack] = (run.bought <= noise) & (not feeder.reverse_flow)
    yield "export", "bus", "no export", np.zeros(len(idle)), idle
