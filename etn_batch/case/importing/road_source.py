"""Roads as some file has them, whatever its format."""

from dataclasses import dataclass, field

from etn_batch.case.schema import Link, Node

Point = tuple[float, float]


@dataclass(frozen=True)
class RoadSource:
    """`zones` gives the node of each zone, and `zones_are_marked` says if the file chose them.

    `kilometres` is by link, and `middles` has those of the links that have a shape. With lengths,
    times are in minutes. `connectors` are the links that stand for a zone's own streets.
    """

    links: tuple[Link, ...]
    nodes: tuple[Node, ...]
    crs: str | None = None
    zones: dict[str, str] = field(default_factory=dict)
    zones_are_marked: bool = False
    kilometres: dict[str, float] = field(default_factory=dict)
    middles: dict[str, Point] = field(default_factory=dict)
    connectors: frozenset[str] = frozenset()
