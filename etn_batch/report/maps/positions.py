"""Where to draw each node and bus, within a unit square."""

import networkx as nx
import numpy as np

from etn_batch.case.schema import Case

Positions = dict[str, tuple[float, float]]
# Kamada and Kawai's layout reads best, but takes too long for more nodes than this.
MOST_FOR_FINE_LAYOUT = 150


def road_positions(case: Case) -> Positions:
    """The case's own positions where it gives them; the rest are placed automatically."""
    graph = nx.Graph((link.start, link.end) for link in case.links)
    given = {
        n.node: np.array([n.x, n.y])
        for n in case.nodes
        if n.x is not None and n.y is not None and n.node in graph
    }
    if len({tuple(point) for point in given.values()}) < 2:
        placed = _automatic(graph)
    elif len(given) < len(graph):
        fixed = dict(zip(given, _fit(np.array(list(given.values()))), strict=True))
        placed = nx.spring_layout(
            graph, k=0.4 / len(graph) ** 0.5, pos=fixed, fixed=list(fixed), seed=0
        )
    else:
        placed = given
    points = _fit(np.array(list(placed.values())))
    return {node: (x, 1 - y) for node, (x, y) in zip(placed, points.tolist(), strict=True)}


def _automatic(graph: nx.Graph) -> dict[str, np.ndarray]:
    """Classical scaling of hop counts, from a sample of nodes, refined if the network is small."""
    joined = graph.copy()
    nx.add_path(joined, [min(part) for part in nx.connected_components(graph)])
    nodes = list(joined)
    hops = [
        nx.single_source_shortest_path_length(joined, pivot)
        for pivot in nodes[:: max(len(nodes) // 50, 1)]
    ]
    squared = np.array([[each[node] for each in hops] for node in nodes], dtype=float) ** 2
    centred = squared - squared.mean(axis=0) - squared.mean(axis=1, keepdims=True) + squared.mean()
    vectors, sizes, _ = np.linalg.svd(centred, full_matrices=False)
    points = _fit(vectors[:, :2] * np.sqrt(sizes[:2])) + np.random.default_rng(0).normal(
        0, 0.004, (len(nodes), 2)
    )
    placed = dict(zip(nodes, points, strict=True))
    return (
        dict(nx.kamada_kawai_layout(joined, pos=placed))
        if len(nodes) <= MOST_FOR_FINE_LAYOUT
        else placed
    )


def _fit(points: np.ndarray) -> np.ndarray:
    low, high = points.min(axis=0), points.max(axis=0)
    return np.asarray((points - (low + high) / 2) / ((high - low).max() or 1) + 0.5)


def feeder_positions(case: Case) -> Positions:
    """A tree that grows to the right from the slack bus, each bus midway between its branches."""
    graph = nx.Graph((line.start, line.end) for line in case.lines)
    root = ("grid",)
    graph.add_edges_from(
        (root, bus.bus)
        for bus in case.buses
        if bus.slack_voltage or bus.bus == case.parameters.slack_bus
    )
    tree = nx.bfs_tree(graph, root)
    depth = nx.single_source_shortest_path_length(tree, root)
    row: dict[str, float] = {}
    leaves = 0
    for bus in nx.dfs_postorder_nodes(tree, root):
        if children := [row[child] for child in tree[bus]]:
            row[bus] = (children[0] + children[-1]) / 2
        else:
            row[bus], leaves = leaves + 0.5, leaves + 1
    deepest = max(max(depth.values()) - 1, 1)
    return {bus.bus: ((depth[bus.bus] - 1) / deepest, row[bus.bus] / leaves) for bus in case.buses}
