"""The feeder's side of the search: what a charging load costs, and what to buy for it."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np

from etn_batch.case.models import DEFAULT_FEEDER
from etn_batch.case.network import Floats, Network
from etn_batch.case.plan import Plan
from etn_batch.planning.branching.decisions import Decisions
from etn_batch.planning.branching.tree import Tree
from etn_batch.planning.linear.programme import Programme
from etn_batch.planning.linear.relaxation import Relaxation
from etn_batch.planning.model.build import build_feeder_model
from etn_batch.planning.model.limits import site_capacity, steps_needed

COST_ERROR = 0.02
GAP = 1e-3
MOST_NODES = 60
MARGINS = (0.01, 0.04, 0.15)


class FeederPurchases:
    """Holds one set of feeder purchases, and prices flows (situations × links) under it."""

    def __init__(self, network: Network) -> None:
        self._network = network
        programme = Programme(build_feeder_model(network))
        blocks = list(programme.model.pyomo.situation.values())
        buses = np.array(list(blocks[0].charging), dtype=np.int64)
        self._draw = network.roads.charging_rate[:, None] * (network.roads.bus[:, None] == buses)
        self._load = programme.columns(v for block in blocks for v in block.charging.values())
        self._shed = programme.columns(v for block in blocks for v in block.shed.values())
        self._relaxation, self._decisions = Relaxation(programme), Decisions(programme)
        self._slope, self._intercept = np.zeros(len(self._load)), -np.inf
        self.held: Plan | None = None
        self.sheds = False

    def hold(self, plan: Plan) -> None:
        lines = np.minimum(plan.built["line"], self._network.offers["line"].most).astype(np.int64)
        plan = plan.replacing("line", lines)
        self.held, self._intercept = plan, -np.inf
        self._decisions.confine(self._relaxation, self._decisions.with_feeder_of(plan))

    def buy_for(self, flows: Floats) -> None:
        """Hold good purchases for these flows."""
        cutoff = np.inf
        if self.held:
            cost = self.cost(flows)
            cutoff = np.inf if self.sheds else cost - GAP * (1 + abs(cost))
        if plan := _good_purchases(self._network, flows, cutoff):
            self.hold(plan)
        elif not self.held:
            self.hold(self._plenty(flows))

    def safer_purchases(self, flows: Floats) -> Iterator[Plan]:
        """Ever more than is held, for when no real flow bears out the relaxation's promise.

        The lossless model cannot waste power against an upper limit, and margins cover the rest.
        """
        assert self.held
        network, built = self._network, self.held.built
        stricter = [network.with_feeder_model(DEFAULT_FEEDER)]
        stricter += [_with_margin(network, margin) for margin in MARGINS]
        for plan in chain((_good_purchases(e, flows) for e in stricter), [self._plenty(flows)]):
            if plan:
                built = {kind: np.maximum(built[kind], plan.built[kind]) for kind in built}
                yield Plan(built)

    def _plenty(self, flows: Floats) -> Plan:
        """Every line, and units for the whole load. The search then works off any shedding."""
        network, plan = self._network, Plan.of(self._network)
        load = (flows @ self._draw).sum(axis=1).max() + max(
            s.p_demand.sum() for s in network.situations
        )
        wanted = np.minimum(load, site_capacity(network)[0])
        units = steps_needed(wanted, network.sites.p_max, network.sites.unit_p)
        plan.built["generator"][:], plan.built["line"][:] = units, network.offers["line"].most
        return plan

    def cost(self, flows: Floats, wanted_below: float = np.inf) -> float:
        """Energy and the held purchases. The cost is convex, so a tangent can refuse a load."""
        load = (flows @ self._draw).ravel()
        if (at_least := self._intercept + self._slope @ load) >= wanted_below:
            return float(at_least)
        self._relaxation.set_bounds(self._load, load, load)
        cost = self._relaxation.solve(np.inf, COST_ERROR)
        self.sheds = bool(np.isinf(cost) or self._relaxation.values[self._shed].sum() > 1e-4)
        if not self.sheds:
            self._slope = self._relaxation.reduced_costs()[self._load]
            self._intercept = cost - self._slope @ load
        return cost


def _good_purchases(network: Network, flows: Floats, cutoff: float = np.inf) -> Plan | None:
    """A model made for these flows alone is far tighter than one for any."""
    programme, best = Programme(build_feeder_model(network, flows)), _Best(cutoff)
    tree = Tree(Relaxation(programme), Decisions(programme), GAP)
    while not tree.finished and tree.nodes < MOST_NODES * (10 if best.cutoff == np.inf else 1):
        tree.step(best)
    return None if best.values is None else programme.plan(best.values)


def _with_margin(network: Network, margin: float) -> Network:
    """Ratings lose this share, and the lowest voltage gains a tenth as much."""
    feeder = network.feeder
    limits: dict[str, Any] = {
        "v_min": np.minimum(feeder.v_min * (1 + margin / 10), feeder.v_max),
        "p_max": feeder.p_max * (1 - margin),
        "s_max": feeder.s_max * (1 - margin),
    }
    return replace(network, feeder=replace(feeder, **limits))


class _Best:
    def __init__(self, cutoff: float) -> None:
        self.cutoff = cutoff
        self.values: Any = None

    def offer(self, values: Floats, bound: float) -> bool:
        if bound < self.cutoff:
            self.values, self.cutoff = values, bound - GAP * (1 + abs(bound))
        return False
