"""A road file's links as rows of a case, and the lanes that they are offered."""

from collections import defaultdict
from dataclasses import replace
from math import isfinite

from etn_batch.case.importing.assumptions import Assumptions
from etn_batch.case.importing.numbering import numbered
from etn_batch.case.importing.tntp.roads import RoadFile
from etn_batch.case.network import Floats
from etn_batch.case.schema import Link

LANE_SHARE = 0.5


def plain_links(roads: RoadFile) -> tuple[Link, ...]:
    """A proposed link is closed until its one lane is bought."""
    links = []
    usable = [each.with_usable_curve() for each in roads.links]
    for name, link in zip(numbered([each.ends for each in usable]), usable, strict=True):
        row = Link(
            link=name,
            start=link.start,
            end=link.end,
            capacity=link.capacity,
            free_flow_time=link.time,
            bpr_b=link.b,
            bpr_power=link.power,
        )
        if link.is_proposed:
            size = link.capacity
            row = replace(
                row, capacity=0.0, lane_capacity=size, lane_cost=link.cost, max_new_lanes=1
            )
        links.append(row)
    return tuple(links)


def with_lanes_on_offer(
    links: tuple[Link, ...], flow: Floats, value_of_time: float, assume: Assumptions
) -> tuple[Link, ...]:
    """On the fullest links; by default on all, unless the file makes its own proposals."""
    rows = [row for row, link in enumerate(links) if link.capacity > 0 and isfinite(link.capacity)]
    rows.sort(key=lambda row: -flow[row] / links[row].capacity)
    has_proposals = any(link.lane_cost for link in links)
    shortest = min((e.free_flow_time for e in links if e.free_flow_time > 0), default=1.0)
    offered = list(links)
    for row in rows[: 0 if assume.widen is None and has_proposals else assume.widen]:
        link = links[row]
        driving_cost = (
            value_of_time * max(link.free_flow_time, shortest) * LANE_SHARE * link.capacity
        )
        offered[row] = replace(
            link, lane_cost=float(f"{assume.lane_cost_ratio * driving_cost:.6g}")
        )
    return _with_street_projects(offered) if assume.two_way_projects else tuple(offered)


def _with_street_projects(links: list[Link]) -> tuple[Link, ...]:
    """Each link that can be widened is tied to one such link in the other direction."""
    waiting: dict[tuple[str, str], list[int]] = defaultdict(list)
    for row, link in enumerate(links):
        if link.lane_cost is None:
            continue
        if opposite := waiting[link.end, link.start]:
            first = opposite.pop(0)
            for each in (first, row):
                links[each] = replace(links[each], project=f"street {links[first].link}")
        else:
            waiting[link.start, link.end].append(row)
    return tuple(links)
