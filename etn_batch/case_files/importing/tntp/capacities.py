"""Recognise capacities that are not a link's limit: placeholders, and those of one lane."""

import math
from statistics import median

from etn_batch.case.capacities import MOST_PER_LANE, PLACEHOLDER
from etn_batch.case_files.importing.notes import Notes
from etn_batch.case_files.importing.tntp.roads import STANDARD_B, RoadFile, RoadLink

# Curves that are fitted to real roads imply less than this many times the stated capacity.
UNDERSTATED = 1.9
MOST_LANES = 8
FORMULA = "capacity × (0.15 / B)^(1 / power)"


def note_capacities(roads: RoadFile, all_trips: float, notes: Notes) -> None:
    links = [link for link in roads.links if 0 < link.capacity < math.inf]
    per_lane = roads.says_per_lane or _ignore_lanes(links)
    if per_lane:
        notes.warn(
            f"The capacities {'are' if roads.says_per_lane else 'seem to be'} per lane, but each"
            " becomes the hard limit of its whole link. Multiply them by the lanes in sheet links,"
            " or give --traffic-model beckmann."
        )
        notes.name(
            "Capacity × lanes gives",
            (f"{each.ends} ({each.capacity * each.lanes:g})" for each in links if each.lanes > 1),
        )
    low = [link for link in links if link.capacity < all_trips and _scale(link) >= UNDERSTATED]
    lanes = [link for link in low if link.capacity > PLACEHOLDER and _scale(link) <= MOST_LANES]
    placeholders = [
        link for link in low if link.capacity <= PLACEHOLDER or _scale(link) > MOST_LANES
    ]
    for found, kind in ((placeholders, "placeholders"), (lanes, "per lane, or too low")):
        notes.name(
            f"The capacities of {len(found)} links are {kind}: they mean something only with B and"
            f" power, but become hard limits here. Give --traffic-model beckmann, or replace them"
            f" in sheet links. {FORMULA} gives",
            (f"{link.ends} ({link.capacity * _scale(link):.4g})" for link in found),
            warn=True,
        )


def _scale(link: RoadLink) -> float:
    """The flow that slows the link by 15%, as its capacity does on the standard curve, over it."""
    if link.b <= 0 or link.power <= 0:
        return math.inf
    try:
        return (STANDARD_B / link.b) ** (1 / link.power)
    except OverflowError:
        return math.inf


def _ignore_lanes(links: list[RoadLink]) -> bool:
    """Do wide links carry no more than one lane can, and less a lane than narrow ones?"""
    wide = [link.capacity for link in links if link.lanes >= 2]
    narrow = [link.capacity for link in links if link.lanes == 1]
    if not wide or median(wide) > MOST_PER_LANE:
        return False
    shared = median(link.capacity / link.lanes for link in links if link.lanes >= 2)
    return not narrow or shared < 0.9 * median(narrow)
