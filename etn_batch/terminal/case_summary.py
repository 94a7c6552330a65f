"""What was understood of a case, in a few lines."""

from etn_batch.case.network import build_network
from etn_batch.case.schema import Case, slack_buses
from etn_batch.case.switching import without_switched_off
from etn_batch.terminal.console import say

MOST_SITUATIONS = 60


def show_case(case: Case) -> None:
    case = without_switched_off(case)
    network, slack = build_network(case), slack_buses(case)
    on_offer, shape = (
        network.assets_on_offer,
        "looped" if network.feeder.in_loop.any() else "radial",
    )
    say(
        f"Roads: {len(network.roads.nodes)} nodes and {len(case.links)} links, of which"
        f" {on_offer['road']} can be widened and {sum(bool(link.bus) for link in case.links)} draw"
        f" power. Traffic model: {case.parameters.traffic_model}."
    )
    if case.stations:
        say(
            f"Stations: {len(case.stations)}, of which {on_offer['station']} can get new chargers."
            f" {100 * case.parameters.ev_share:g}% of the trips stop at one."
        )
    say(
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
        say(f"Rules: {', '.join(listed)}.")
    for situation in network.situations[:MOST_SITUATIONS]:
        where = f" in {label}" if (label := network.label(situation)) else ""
        origin, vertex = situation.trips.nonzero()
        pairs = len({*zip(origin, network.roads.arcs.node[vertex], strict=True)})
        load = f", and a load of {situation.p_demand.sum():,.6g} before charging" * bool(case.buses)
        trips = f"{situation.total_trips:,.8g} trips between {pairs:,} pairs"
        say(f"Total demand{where}: {trips}{load}.")
