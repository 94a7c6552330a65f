"""What was understood of a case, in a few lines."""

from collections.abc import Iterator

import numpy as np

from etn_batch.amounts import amount
from etn_batch.case.network import Network, Snapshot, build_network
from etn_batch.case.schema import Case, slack_buses
from etn_batch.case.switching import without_switched_off

MOST_SNAPSHOTS = 12


def summary_lines(case: Case) -> Iterator[str]:
    case = without_switched_off(case)
    network, slack = build_network(case), slack_buses(case)
    on_offer, shape = (
        network.assets_on_offer,
        "looped" if network.feeder.in_loop.any() else "radial",
    )
    yield (
        f"Roads: {len(network.roads.nodes)} nodes and {len(case.links)} links, of which"
        f" {on_offer['road']} can be widened and {sum(bool(link.bus) for link in case.links)} draw"
        f" power. Traffic model: {case.parameters.traffic_model}."
    )
    if case.stations:
        yield (
            f"Stations: {len(case.stations)}, of which {on_offer['station']} can get new chargers."
            f" {100 * case.parameters.ev_share:g}% of the trips stop at one."
        )
    yield (
        f"Feeder: {shape}, with {len(case.buses)} buses, {len(case.lines)} lines"
        f" ({on_offer['line']} can be doubled) and {len(case.generators)} generator sites. Slack"
        f" bus{'es' * (len(slack) > 1)}: {', '.join(slack)}."
        if case.buses
        else "Feeder: none, so the roads are planned alone."
    )
    if network.has_rules or case.budgets:
        decided = sum(int((offer.least > 0).sum()) for offer in network.offers.values())
        counts = {"budget": len(case.budgets), "minimum": decided, "project": len(network.projects)}
        listed = (f"{n} {word}{'s' * (n > 1)}" for word, n in counts.items() if n)
        yield f"Rules: {', '.join(listed)}."
    if not case.budgets:
        yield "No budget limits the spending."
    snapshots = network.snapshots
    if len(snapshots) > MOST_SNAPSHOTS:
        yield f"Of {len(snapshots):,} periods and patterns, those with the least and most demand:"
        trips, loads = [e.total_trips for e in snapshots], [e.p_demand.sum() for e in snapshots]
        ends = {int(end(each)) for each in (trips, loads) for end in (np.argmin, np.argmax)}
        snapshots = tuple(snapshots[at] for at in sorted(ends))
    for snapshot in snapshots:
        yield _demand(network, snapshot)


def _demand(network: Network, snapshot: Snapshot) -> str:
    where = f" in {label}" if (label := network.label(snapshot)) else ""
    origin, vertex = snapshot.trips.nonzero()
    pairs = len(np.unique(origin * len(network.roads.nodes) + network.roads.arcs.node[vertex]))
    trips = f"{amount(snapshot.total_trips, 8)} trips between {pairs:,} pair{'s' * (pairs != 1)}"
    load = f", and a load of {amount(snapshot.p_demand.sum(), 6)} before charging"
    return f"Total demand{where}: {trips}{load * network.has_feeder}."
