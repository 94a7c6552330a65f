"""Rule out a link's steps by what the links around it must carry. See docs/method.md."""

import numpy as np
from scipy import sparse

from etn_batch.case.network import Flags, Floats, Network
from etn_batch.planning.model.cut_sets import crossings, node_groups
from etn_batch.planning.model.investment import Investment

PASSES = 2
GROUP_SIZE = 3
TOLERANCE = 1e-7


class Propagation:
    """Works on the steps of every period and link, in order. Ranges are links × situations."""

    def __init__(self, network: Network, investment: Investment) -> None:
        steps = list(investment.steps.values())
        sizes = np.array([len(each) for each in steps])
        self._starts = sizes.cumsum() - sizes
        self._owner = np.repeat(np.arange(len(steps)), sizes)
        self._top = np.array([step.top for each in steps for step in each])
        self._bottom = np.array([step.bottom for each in steps for step in each])
        self._single = len(network.situations) == 1
        self._links, self._periods = len(network.roads.time), len(network.periods)
        self._period = np.array([situation.period for situation in network.situations])
        # Only links with a choice have options in the tree.
        self._is_option = np.repeat(sizes > 1, sizes)

        # Each row says Σ flows one way − Σ flows the other way ≥ trips.
        groups = node_groups(network, GROUP_SIZE)
        leaving, out = crossings(network, groups)
        entering, into = crossings(network, ~groups)
        zero = np.zeros_like(leaving)
        adds, takes = np.vstack([leaving, entering] * 2), np.vstack([entering, leaving, zero, zero])
        self._wanted = np.vstack([out - into, into - out, out, into])
        # A last row that is never tight gives every link an entry of each sign.
        rows = np.hstack([adds, takes])
        self._most = sparse.csr_array(
            np.vstack([np.hstack([adds, -1.0 * takes]), np.zeros(rows.shape[1])])
        )
        self._wanted = np.vstack([self._wanted, np.full(len(self._period), -np.inf)])
        by_link = sparse.csc_array(np.vstack([rows, np.ones(rows.shape[1], dtype=bool)]))
        self._rows_of_link, self._link_starts = by_link.indices, by_link.indptr[:-1]

    def narrow(self, options: Flags) -> Flags | None:
        """The options that can still be part of a plan; None if the trips cannot be carried."""
        is_open = ~self._is_option
        is_open[self._is_option] = options
        low, high = self._ranges(is_open)
        for _ in range(PASSES):
            slack = self._most @ np.concatenate([high, low]) - self._wanted
            if slack.min() < -TOLERANCE:
                return None
            room = np.minimum.reduceat(slack[self._rows_of_link], self._link_starts)
            low, high = (
                np.maximum(low, high - room[: self._links]),
                np.minimum(high, low + room[self._links :]),
            )
            peak = low.reshape(self._links, self._periods, -1).max(axis=2).T.ravel()
            is_open &= self._top >= peak[self._owner] - TOLERANCE
            if self._single:
                is_open &= self._bottom < high[self._owner, 0] + TOLERANCE
        if not np.logical_or.reduceat(is_open, self._starts).all():
            return None
        return is_open[self._is_option]

    def _ranges(self, is_open: Flags) -> tuple[Floats, Floats]:
        high = np.maximum.reduceat(self._top * is_open, self._starts)
        if not self._single:
            high = high.reshape(self._periods, -1)[self._period].T
            return np.zeros_like(high), high
        # In a single situation the flow reaches the bottom of the lowest open step.
        low = np.minimum.reduceat(
            np.where(is_open, self._bottom, self._top[-1] + high.max()), self._starts
        )
        return low[:, None], high[:, None]
