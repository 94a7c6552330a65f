"""Where an imported feeder is offered new generating units."""

import networkx as nx

from etn_batch.case.importing.feeder.conversion import ImportedFeeder
from etn_batch.case.importing.feeder.generators import COST_LINEAR, COST_QUADRATIC
from etn_batch.case.schema import Generator


def new_sites(grid: ImportedFeeder, count: int) -> tuple[Generator, ...]:
    """Empty sites where they relieve most: far from the slack bus, with much load beyond."""
    graph = nx.Graph()
    graph.add_nodes_from(bus.bus for bus in grid.buses)
    graph.add_weighted_edges_from((line.start, line.end, line.r) for line in grid.lines)
    slack = {grid.slack_bus, *(bus.bus for bus in grid.buses if bus.slack_voltage)}
    distance, paths = nx.multi_source_dijkstra(graph, slack)
    load = {bus.bus: bus.p_demand for bus in grid.buses}
    free = [
        bus
        for bus in load
        if bus not in slack and bus not in {site.bus for site in grid.generators}
    ]
    sites = []
    for _ in range(min(count, len(free))):
        beyond = dict.fromkeys(load, 0.0)
        for bus, demand in load.items():
            for passed in paths[bus]:
                beyond[passed] += demand
        best = max(free, key=lambda bus: distance[bus] * beyond[bus])
        free.remove(best)
        load = {bus: 0.0 if best in paths[bus] else demand for bus, demand in load.items()}
        sites.append(
            Generator(
                generator=best,
                bus=best,
                p_max=0,
                q_max=0,
                cost_quadratic=COST_QUADRATIC,
                cost_linear=COST_LINEAR,
                unit_p=1.0,
                unit_q=0.2,
                unit_cost=100,
            )
        )
    return tuple(sites)
