"""The columns of link.csv, under the labels of the specification and of the tools that write it."""

import re
from pathlib import Path

from etn_batch.case.importing.input_table import Field, InputTable, TableReader
from etn_batch.case.reading.cells import name_key
from etn_batch.errors import InputError

FIELDS = (
    Field("link", "link_id", "id"),
    Field("from", "from_node_id from_node from", "id", required=True),
    Field("to", "to_node_id to_node to", "id", required=True),
    Field("directed", "directed"),
    Field("dir_flag", "dir_flag", "number", minimum=None),
    Field("uses", "allowed_uses allowed_use allow_uses modes"),
    Field("facility", "facility_type"),
    Field("type_name", "link_type_name"),
    Field("type", "link_type", "id"),
    Field("geometry", "geometry wkt"),
    Field("geometry_id", "geometry_id", "id"),
    Field("osm_way", "osm_way_id"),
    Field("length", "length distance", "number", "length"),
    Field("length_unit", "length_unit"),
    Field("vdf_length", "vdf_length", "number", "length"),
    Field("speed", "free_speed free_flow_speed speed", "number", "speed"),
    Field("speed_unit", "speed_unit free_speed_unit"),
    Field("vdf_speed", "vdf_free_speed", "number", "speed"),
    Field("posted_speed", "free_speed_raw maxspeed"),
    Field("travel_time", "travel_time", "number", "duration"),
    Field("lanes", "lanes number_of_lanes num_lanes nlanes", "number"),
    Field("capacity", "capacity lane_capacity", "number", "trips"),
)
# Path4GMNS and DTALite number these by period of the day, as in VDF_fftt1.
BY_PERIOD = (
    Field("time", "vdf_fftt fftt free_flow_time", "number", "duration"),
    Field("whole", "vdf_cap vdf_capacity link_capacity capacity_per_link", "number", "trips"),
    Field("b", "vdf_alpha bpr_alpha alpha bpr_b b", "number"),
    Field("power", "vdf_beta bpr_beta beta bpr_power power", "number"),
)
_NUMBERED = re.compile(r"(?:vdf|bpr)(?:fftt|cap|capacity|alpha|beta)p?(\d{1,3})(?:[a-z]{1,7})?")


def open_links(path: Path, nodes: list[str], asked: int | None, reader: TableReader) -> InputTable:
    """With the curves of the period that is asked for, or else of the first."""
    grid = reader.grid(path, FIELDS)
    labels = grid.rows[reader.header(grid, FIELDS)[0]].values()
    periods = sorted({int(e[1]) for label in labels if (e := _NUMBERED.fullmatch(name_key(label)))})
    if asked is not None and asked not in periods:
        advice = f"Give one of {', '.join(map(str, periods))}." if periods else "Leave it out."
        raise InputError.at(f"--vdf-period {asked}", f"{path.name} has no such columns. {advice}")
    period = min(periods, default=1) if asked is None else asked
    if len(periods) > 1:
        reader.notes.warn(
            f"{path.name} has VDF columns for the periods {', '.join(map(str, periods))}. Those of"
            f" period {period} are used for all trips. --vdf-period picks the period.",
            asked is None,
        )

    def numbered(field: Field) -> Field:
        names = field.labels.split()
        own = [f"{name}{p}{period}" for name in names[:2] for p in ("", "p")]
        return field._replace(labels=" ".join(own + names))

    return reader.table(grid, "links", (*FIELDS, *map(numbered, BY_PERIOD)), nodes)
