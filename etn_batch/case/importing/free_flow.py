"""Where the trips would go on empty roads. An import sizes and places what it offers by that."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from etn_batch.case.graph import RoadGraph
from etn_batch.case.network import build_network
from etn_batch.case.schema import Case


class FreeFlow:
    """Every trip on its quickest route, with each proposed link built."""

    def __init__(self, case: Case) -> None:
        network = build_network(replace(case, stations=()))
        self._roads, situation = network.roads, network.situations[0]
        graph, pairs = RoadGraph(self._roads), situation.trips.nonzero()
        trees = graph.search(self._roads.time, situation.origins)[1]
        self._uses = graph.uses(trees, *pairs)
        self._trips = situation.trips[pairs]
        self.flow = self._trips @ self._uses
        self.average_time = float(self.flow @ self._roads.time) / self._trips.sum()

    def busiest_nodes(self, count: int) -> list[str]:
        """Each is passed by the most trips that pass none before it, so that they do not bunch."""
        roads = self._roads
        nodes = sparse.eye_array(len(roads.nodes), format="csr")
        passes = (self._uses @ (nodes[roads.start] + nodes[roads.end]) > 0).astype(float).tocsc()
        free, unserved, chosen = roads.arcs.through.copy(), self._trips, []
        for _ in range(min(count, free.sum())):
            if not (unserved @ passes)[free].any():
                unserved = self._trips
            best = int(np.where(free, unserved @ passes, -1).argmax())
            free[best], unserved = False, unserved * (1 - passes[:, [best]].toarray().ravel())
            chosen.append(roads.nodes[best])
        return chosen
