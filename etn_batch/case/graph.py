"""Quickest routes, with parallel links and nodes closed to through traffic."""

from typing import Any

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from etn_batch.case.network import Floats, Ints, Roads


class RoadGraph:
    """The roads as the simple graph that scipy needs.

    A closed node's links leave from a copy of it that only its own trips start at. Each further
    link between two nodes passes through a vertex of its own.
    """

    def __init__(self, roads: Roads) -> None:
        arcs = roads.arcs
        self._vertices = size = len(arcs.node)
        closed = np.flatnonzero(~arcs.through)
        self._source = np.arange(size)
        self._source[closed] = size + np.arange(len(closed))
        size += len(closed)
        self._link_of: dict[tuple[int, int], int] = {}
        for start, end, link in np.column_stack(
            [self._source[arcs.start], arcs.end, arcs.link]
        ).tolist():
            if (start, end) in self._link_of:
                self._link_of[start, size] = link
                self._link_of[size, end] = -1
                size += 1
            else:
                self._link_of[start, end] = link
        edges = sorted(self._link_of)
        starts, stops = np.array(edges, dtype=np.int32).T
        self._links = np.array([self._link_of[edge] for edge in edges])
        pointers = np.searchsorted(starts, np.arange(size + 1)).astype(np.int32)
        self._graph = csr_array((np.ones(len(edges)), stops.copy(), pointers), shape=(size, size))

    def search(self, times: Floats, origins: Ints) -> tuple[Floats, Any]:
        """Quickest times (origins × vertices, inf if out of reach), and the trees for `route`."""
        self._graph.data[:] = np.append(times, 0.0)[self._links]
        quickest, trees = dijkstra(
            self._graph, indices=self._source[origins], return_predecessors=True
        )
        quickest = quickest[:, : self._vertices]
        quickest[np.arange(len(origins)), origins] = 0
        return quickest, trees

    def route(self, tree: Any, destination: int) -> list[int]:
        """The links of the quickest route to `destination` in one origin's tree."""
        links, vertex = [], destination
        while (before := int(tree[vertex])) >= 0:
            if (link := self._link_of[before, vertex]) >= 0:
                links.append(link)
            vertex = before
        return links
