"""Where an imported case's cars charge: along the links, at stations, or both."""

from dataclasses import replace

from etn_batch.case.importing.assumptions import Assumptions
from etn_batch.case.importing.free_flow import FreeFlow
from etn_batch.case.importing.pairing import Pairing
from etn_batch.case.importing.road_source import Point, RoadSource
from etn_batch.case.schema import Case, Link, Station
from etn_batch.errors import InputError


def with_charging(
    case: Case, source: RoadSource, free_flow: FreeFlow, pairing: Pairing, assume: Assumptions
) -> Case:
    """At stations if any are asked for, and else along the links; with a rate for links, both."""
    load = assume.charging_share * max(sum(bus.p_demand for bus in case.buses), 0)
    places = {e.node: (e.x, e.y) for e in case.nodes if e.x is not None and e.y is not None}
    if assume.charging_rate is not None or not assume.station_sites:
        factors = {
            link.link: round(source.kilometres.get(link.link, 1), 6)
            for link in case.links
            if link.link not in source.connectors
        }
        middles = {
            e.link: source.middles.get(e.link) or _middle(e, places)
            for e in case.links
            if e.link in factors
        }
        buses = dict(zip(middles, pairing.buses_for("links", middles, spread=False), strict=True))
        links = tuple(
            replace(e, bus=buses[e.link], chargers=1, charging_factor=factors[e.link])
            if e.link in buses
            else e
            for e in case.links
        )
        driven = free_flow.flow @ [factors.get(link.link, 0) for link in links]
        rate = (
            _rounded(load / (driven or 1)) if assume.charging_rate is None else assume.charging_rate
        )
        case = replace(case, links=links, parameters=replace(case.parameters, charging_rate=rate))
    if not assume.station_sites:
        return case
    stopping = assume.ev_share * sum(row.trips for row in case.demand)
    if not (rate := assume.station_rate or (stopping and _rounded(load / stopping))):
        raise InputError.at("--station-rate", "it cannot be worked out from a share of 0. Give it.")
    sites = {node: places.get(node) for node in free_flow.busiest_nodes(assume.station_sites)}
    stop = (
        _rounded(free_flow.average_time) if assume.charging_time is None else assume.charging_time
    )
    stations = tuple(
        Station(station=node, node=node, bus=bus, charging_time=stop, site_cost=assume.site_cost)
        for node, bus in zip(sites, pairing.buses_for("stations", sites, spread=True), strict=True)
    )
    parameters = replace(case.parameters, ev_share=assume.ev_share, station_rate=rate)
    return replace(case, stations=stations, parameters=parameters)


def _middle(link: Link, places: dict[str, Point]) -> Point | None:
    start, end = places.get(link.start), places.get(link.end)
    return ((start[0] + end[0]) / 2, (start[1] + end[1]) / 2) if start and end else None


def _rounded(value: float) -> float:
    return float(f"{value:.3g}")
