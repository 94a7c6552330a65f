"""A tree at work on one scenario, which can give its nodes as data and take them back."""

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import astuple
from functools import cached_property
from typing import Protocol

import numpy as np

from etn_batch.case.arrays import Floats
from etn_batch.case.units import PLAN_COST
from etn_batch.planning.branching.packing import Unpacked, pack, unpack
from etn_batch.planning.branching.tree import Node, Tree
from etn_batch.planning.branching.warm_starts import adopt_bases, pack_bases
from etn_batch.planning.linear.programme import Programme
from etn_batch.planning.model.limits import Ranges
from etn_batch.planning.obstacles import Cause
from etn_batch.planning.open_nodes import NODES_VERSION, OpenNodes
from etn_batch.planning.state.solve_state import MISFIT, SolveState

PROVING = "working on the proof"


class Searching(Protocol):
    trials: int


class CheckedIncumbent:
    """Passes the tree's answers to the check."""

    def __init__(self, state: SolveState, programme: Programme) -> None:
        self._state, self._programme = state, programme

    @property
    def cutoff(self) -> float:
        return self._state.target.cutoff

    def offer(self, values: Floats, bound: float) -> bool:
        return self._state.judge(self._programme.plan(values))


class Prover(ABC):
    """Its model keeps to any `ranges`, which hold for plans that cost at most `tightened_for`."""

    ranges: list[Ranges] | None = None
    tightened_for = np.inf
    # Whether a restart on a tighter model will pay.
    wants_restart = False
    by_cuts = False
    # If so, helpers only raise the bound, from the root on, and leave the search to the owner.
    has_slow_steps = False
    is_searching = False  # whether the step under way is no node's

    def __init__(self, state: SolveState, tree: Tree, search: Searching) -> None:
        self.state, self.tree, self.search = state, tree, search
        self._network = tree.relaxation.programme.model.network
        self.incumbent = CheckedIncumbent(state, tree.relaxation.programme)

    @abstractmethod
    def step(self) -> None:
        """Solve a node, and give the search its turn."""

    def search_alone(self) -> None:  # noqa: B027
        """While the root is lent."""

    def call_within_steps(self, pause: Callable[[], None]) -> None:  # noqa: B027
        """Now and then, where they are slow."""

    @cached_property
    def _layout(self) -> str:
        network, units = self._network, self.state.checker.units
        meaning = (
            type(self).__name__,
            [offer.assets for offer in network.offers.values() if offer.assets],
            [(each.period, each.pattern) for each in network.snapshots],
            [f"{unit:.9g}" for unit in (units.trips, units.power)],
            self.tree.decisions.meaning(),
            *network.contingencies,
        )
        return hashlib.sha256(repr(meaning).encode()).hexdigest()

    def packed(self, nodes: list[Node], closed: float, with_bases: bool = True) -> OpenNodes:
        state, tree, money = self.state, self.tree, self.state.checker.units.money
        count, text = pack(nodes, tree.decisions.everything, tree.pseudocosts, money)
        ranges = [[np.ravel(part).tolist() for part in astuple(each)] for each in self.ranges or ()]
        bases, relaxation = [node.basis for node in nodes if with_bases], tree.relaxation
        # Joined nodes have no basis, and verified bounds need the rows as they were made.
        is_warm = any(bases) and count == len(nodes) and relaxation.programme.is_well_scaled
        return OpenNodes(
            version=NODES_VERSION,
            layout=self._layout,
            line_cap=state.bound.line_cap,
            by_cuts=self.by_cuts,
            contingencies=self._network.contingencies,
            ranges=ranges or None,
            tightened_for=self.tightened_for * money,
            unit_of_money=money,
            cutoff=state.target.cutoff * money,
            closed=min(closed, self.tightened_for) * money,
            count=count,
            packed=text,
            solved=tree.nodes,
            trials=self.search.trials,
            doubt=state.obstacle.words if state.obstacle else "",
            cause=state.obstacle.cause if state.obstacle else Cause.OTHER,
            warm=pack_bases(bases, relaxation) if is_warm else None,
        )

    def unpacked(self, nodes: OpenNodes) -> Unpacked:
        """Takes in their bases' rows. Raises ValueError, with the reason, if they are of no use."""
        state, tree, money = self.state, self.tree, self.state.checker.units.money
        if (nodes.version, nodes.layout, nodes.line_cap) != (
            NODES_VERSION,
            self._layout,
            state.bound.line_cap,
        ):
            raise ValueError("they are for another version, or for rows in another order")
        if (
            state.incumbent
            and nodes.unit_of_money * PLAN_COST > MISFIT * state.incumbent.turnover > 0
        ):
            raise ValueError("their tolerances are too coarse for the best plan")
        if np.isnan(nodes.closed):
            raise ValueError("they are damaged")
        try:
            found = unpack(
                nodes.packed, nodes.count, tree.decisions.everything, tree.pseudocosts, money
            )
        except ValueError as error:
            raise ValueError(f"they are damaged ({error})") from error
        if nodes.warm and (bases := adopt_bases(nodes.warm, nodes.count, tree.relaxation)):
            pairs = zip(found.nodes, bases, strict=True)
            return found._replace(nodes=[node._replace(basis=basis) for node, basis in pairs])
        return found

    def go_on_with(self, nodes: OpenNodes) -> None:
        """In place of its own. Raises ValueError like `unpacked`, and then changes nothing."""
        found, tree = self.unpacked(nodes), self.tree
        tree.clear()
        tree.adopt(found.nodes, nodes.closed / self.state.checker.units.money)
        tree.recall(found.pseudocosts)
        self.search.trials = nodes.trials
        self.state.obstacle, tree.nodes = self.state.obstacle or nodes.obstacle, nodes.solved


def ranges_of(nodes: OpenNodes, state: SolveState) -> list[Ranges] | None:
    """None also if they do not fit the network."""
    network = state.network
    sizes = [len(network.roads.time)] * 2 + [len(network.feeder.r)] * 2
    shapes = [[len(part) for part in each] for each in nodes.ranges or ()]
    if not nodes.ranges or shapes != [sizes] * len(network.snapshots):
        return None
    return [Ranges(*map(np.array, each)) for each in nodes.ranges]
