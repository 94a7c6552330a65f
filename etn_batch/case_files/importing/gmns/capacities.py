"""Each link's capacity and curve. The tools disagree on whether `capacity` is that of one lane."""

import re
from collections import defaultdict
from statistics import median

from etn_batch.case.capacities import MOST_PER_LANE, OUT_OF_SCALE
from etn_batch.case.models import TRAFFIC_MODELS
from etn_batch.case_files.importing.assumptions import Assumptions
from etn_batch.case_files.importing.gmns.links import FileLink, note_blanks, typical
from etn_batch.case_files.importing.hourly import hourly, other_span
from etn_batch.case_files.importing.input_table import InputTable
from etn_batch.case_files.importing.notes import Notes, counted

# For a file that gives none at all: trips an hour in one lane.
USUAL_CAPACITY = 1000
Figures = list[float | None]


def link_capacities(
    table: InputTable, links: list[FileLink], tool: str, assume: Assumptions, notes: Notes
) -> list[tuple[float, float]]:
    """By row, that of the whole link and of one lane. `tool` is one that writes whole links'."""
    (wholes, whole_units), given = hourly(table, "whole"), table.numbers("lanes")
    # Left unread where it is never needed, so that it is named as unused.
    figures, units = (wholes, whole_units) if all(wholes) else hourly(table, "capacity")
    lanes = [count or assume.blank_lanes or 1 for count in given]
    rest = [link for link in links if not wholes[link.row]]
    if any(wholes):
        notes.append(f"{table.label('whole')} is the whole link's capacity, wherever it is given.")
    said = " ".join([table.label("capacity"), *units]).lower()
    stated = [link for link in rest if figures[link.row]]
    if stated and _is_per_link(stated, figures, lanes, said, tool, assume, notes):
        wholes = [whole or figure for whole, figure in zip(wholes, figures, strict=True)]
    per_lane = [e / n if e else lane for e, n, lane in zip(wholes, lanes, figures, strict=True)]
    usual = typical(per_lane, links, USUAL_CAPACITY)
    usual = dict.fromkeys(usual, assume.blank_capacity) if assume.blank_capacity else usual
    blank = [link for link in links if not per_lane[link.row]]
    note_blanks(blank, "capacity", usual, "--blank-capacity", bool(assume.blank_capacity), notes)
    unknown = [link for link in links if not given[link.row]]
    notes.name(
        f"Links with no lanes given get {assume.blank_lanes or 1}. Fill them in, or give"
        f" --blank-lanes. That is so for {counted(len(unknown), 'link')}",
        (link.name for link in unknown),
        warn=not assume.blank_lanes and not all(wholes[link.row] for link in unknown),
    )
    if span := other_span(units | whole_units):
        notes.warn(
            f'Capacities are given in "{span}", and kept so. The trips must be for as long a time:'
            " --trip-factor multiplies them.",
            assume.trip_factor is None,
        )
    kinds = {link.row: link.kind for link in links}
    filled = [lane or usual[kinds[row]] for row, lane in enumerate(per_lane)]
    return [(e or lane * n, lane) for e, lane, n in zip(wholes, filled, lanes, strict=True)]


def _is_per_link(
    links: list[FileLink],
    figures: Figures,
    lanes: list[float],
    said: str,
    tool: str,
    assume: Assumptions,
    notes: Notes,
) -> bool:
    per_link = "capacity is that of the whole link"
    per_lane = "capacity is that of one lane, so it is multiplied by lanes"
    if assume.capacity_per_link or assume.capacity_per_lane:
        word = "link" if assume.capacity_per_link else "lane"
        notes.append(f"{per_link if word == 'link' else per_lane}, by --capacity-per-{word}.")
        return assume.capacity_per_link
    if re.search(r"link|total|all.lanes", said):
        notes.append(f"{per_link}, as its header says.")
        return True
    streets = [(e.kind, lanes[e.row], figures[e.row] or 0) for e in links if not e.is_connector]
    streets = [street for street in streets if street[2] < OUT_OF_SCALE * MOST_PER_LANE]
    wide = [capacity for _, count, capacity in streets if count > 1]
    if "lane" in said or "phpl" in said or not wide:
        notes.append(f"{per_lane}.")
        return False
    grows, too_high = _grows_with_lanes(streets), median(wide) > MOST_PER_LANE
    if grows is None and too_high:
        grows = _grows_with_lanes([("", *street[1:]) for street in streets])
    signs = ["it grows with the lanes"] * bool(grows)
    signs += ["on most wide links it is more than one lane carries in an hour"] * too_high
    if (tool and (grows is not False or too_high)) or len(signs) == 2:
        why = f"{tool} writes it so" if tool else " and ".join(signs)
        notes.warn(
            f"{per_link}, since {why}, though the specification gives it per lane. Settle it with"
            " --capacity-per-link or --capacity-per-lane."
        )
        return True
    doubt = "".join(
        f" But {sign}. If it is the whole link's, give --capacity-per-link, or else"
        " --capacity-per-lane."
        for sign in signs
    )
    notes.warn(f"{per_lane}, as in the specification.{doubt}", bool(doubt))
    return False


def _grows_with_lanes(streets: list[tuple[str, float, float]]) -> bool | None:
    """Within a facility type. None if no type has links of different widths."""
    found: dict[str, dict[float, list[float]]] = defaultdict(lambda: defaultdict(list))
    for kind, lanes, capacity in streets:
        found[kind][lanes].append(capacity)
    votes = [
        median(widths[lanes]) / median(widths[least]) > (lanes / least) ** 0.75
        for widths in found.values()
        for least in [min(widths)]
        for lanes in widths.keys() - {least}
    ]
    return 2 * sum(votes) > len(votes) if votes else None


def link_curves(
    table: InputTable, model: str, notes: Notes
) -> list[tuple[float | None, float | None]]:
    """By row, bpr_b and bpr_power. A case cannot hold a curve that starts vertically."""
    curves = list(zip(table.numbers("b"), table.numbers("power"), strict=True))
    steep = [row for row, (b, p) in enumerate(curves) if b != 0 and p is not None and p < 1]
    label = table.label("power")
    for row in steep:
        if TRAFFIC_MODELS[model].has_curves:
            advice = "Give at least 1, or an alpha of 0 for a fixed time."
            table.fault(row, "power", f"{label} is {curves[row][1]:g}. {advice}")
        curves[row] = None, None
    notes.name(
        f"Curves whose {label} is below 1 are left out. Hard capacities use none",
        (table.place(row, "power") for row in steep),
    )
    return curves
