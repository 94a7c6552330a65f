"""A tree that settles the dearest purchases first, since its programmes are slow."""

import numpy as np

from etn_batch.case.arrays import Floats, Ints
from etn_batch.case.units import PLAN_COST
from etn_batch.planning.branching.decisions import Decisions, Region
from etn_batch.planning.branching.tree import MOST_TRIALS, Incumbent, Node, Origin, Tree
from etn_batch.planning.radial.master import Master
from etn_batch.planning.state.solve_state import SolveState

# Cuts may hide this share of a node's way to the cutoff.
ERROR_SHARE = 0.03
# Each split is tried so often before its pseudocosts are trusted.
TRIES = 4
# A split's price counts as this share of one measured gain.
PRICE_ALONE, PRICE_BESIDE_TRIES = 0.5, 0.1


class StakeTree(Tree):
    """A split's stake is its price times how far the answer is from whole."""

    keeps_bases = False  # the rows come and go

    def __init__(
        self,
        master: Master,
        decisions: Decisions,
        region: Region,
        state: SolveState,
        gives_up: bool,
    ) -> None:
        """If it `gives_up`, a node whose plan the check finds dearer is left to other methods."""
        super().__init__(master, decisions, 0, region)
        self._master, self._state, self._gives_up = master, state, gives_up
        self.has_slow_nodes = True
        self.last_split: Region | None = None
        self.is_disputed = False  # whether the check has refused a node's plan, or found it dearer
        self._prices = master.prices(decisions)
        # Traffic needs new cuts at every node, so there a try tells too little for its time.
        tries = 0 if state.network.has_roads else TRIES
        self._tries_left = np.full(len(decisions.priority), tries)
        self._trust = PRICE_BESIDE_TRIES if tries else PRICE_ALONE

    def error(self, room: float = 0) -> float:
        """What cuts may hide, with so far to go to the cutoff."""
        return max(ERROR_SHARE * min(max(room, self._state.target.allowed), PLAN_COST / 1000), 1e-7)

    def _keeps_diving(self, bound: float, cutoff: float) -> bool:
        return cutoff == np.inf

    def _solve(self, node: Node, incumbent: Incumbent, jumped: bool) -> tuple[Node, ...] | None:
        master, decisions, cutoff = self._master, self.decisions, incumbent.cutoff
        region, self.last_split = node.region, None
        if node.bound >= cutoff:
            self._close(node.bound)
            return None
        self.nodes += 1
        decisions.confine(master, region)
        if cutoff == np.inf:  # until there is a plan, only the limits count
            bound = master.raised(cutoff, np.inf, to_the_end=True)
        else:
            bound = master.raised(cutoff, self.error(cutoff - node.bound))
        if bound < cutoff and not len(decisions.violated(region, master.values)[0]):
            bound = master.raised(cutoff, self.error(), to_the_end=True)
        if node.origin:
            self._learn(node.origin, bound, node.bound, cutoff)
        if bound >= cutoff:
            self._close(bound)
            return None
        # Reduced costs count from this programme's optimum, which may lack the parent's cuts.
        optimum, bound, values = bound, max(bound, node.bound), master.values
        splits, distance = decisions.violated(region, values)
        if not len(splits):
            incumbent.offer(values, bound)
            self.is_disputed |= bound < incumbent.cutoff and not self._state.done
            if bound >= incumbent.cutoff or self._gives_up:
                self._close(bound)
                return None
            return self._split_any(region, bound, incumbent)
        self.last_split = region
        self._close(cutoff)
        region = decisions.within_reach(region, master.reduced_costs(), cutoff - optimum)
        if cutoff < np.inf:
            self._try_splits(region, splits, distance, optimum, cutoff)
        gains = self._gains(splits, distance)
        split = int(splits[best := (gains[0] * gains[1]).argmax()])
        sides = zip(decisions.split(region, split, values), distance[:, best], strict=True)
        nodes = [
            Node(bound, next(self._order), child, Origin(side, split, float(by)))
            for side, (child, by) in enumerate(sides)
        ]
        return tuple(nodes[:: 1 if gains[0, best] > gains[1, best] else -1])

    def _try_splits(
        self, region: Region, splits: Ints, distance: Floats, optimum: float, cutoff: float
    ) -> None:
        """Strong branching: solve both sides of the likeliest, with no new cuts."""
        gains, values = self._gains(splits, distance), self._master.values
        wanted = np.flatnonzero(self._tries_left[splits])
        for at in wanted[np.argsort(-gains.prod(axis=0)[wanted], kind="stable")[:MOST_TRIALS]]:
            self._tries_left[splits[at]] -= 1
            for side, child in enumerate(self.decisions.split(region, splits[at], values)):
                origin = Origin(side, splits[at], distance[side, at])
                self._learn(origin, self._try(child, cutoff), optimum, cutoff)

    def _gains(self, splits: Ints, distance: Floats) -> Floats:
        """What each side may add to the bound."""
        gained, cut = self.pseudocosts[..., splits]
        near = np.minimum(distance, 1)
        return np.asarray(
            (gained + self._prices[splits] * self._trust) / (cut + self._trust) * near
        )

    def _learn(self, origin: Origin, bound: float, before: float, cutoff: float) -> None:
        super()._learn(origin._replace(distance=min(origin.distance, 1)), bound, before, cutoff)
