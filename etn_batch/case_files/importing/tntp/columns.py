"""Which column of a TNTP _net file is which."""

import re
from dataclasses import dataclass

STANDARD = ("from", "to", "capacity", "length", "time", "b", "power", "speed", "toll", "type")
REQUIRED = ("from", "to", "capacity", "time")
# How each column's label starts, in lower case and with only its letters kept.
PATTERNS = {
    "from": r"init|tail|from",
    "to": r"term|head|to(node)?$",
    "capacity": r"cap|(per)?lanecap",
    "length": r"len",
    "time": r"freeflow(travel)?time|ff?t",
    "b": r"(b|alpha)$",
    "power": r"(power|beta)$",
    "speed": r"speed",
    "toll": r"toll",
    "type": r"(link)?type",
    "lanes": r"(n|num|no|number)?(of)?lanes$",
    "cost": r"cost",
}
# One label of a header whose labels may hold spaces, with its unit.
LABEL = (
    r"(?i)(?:(?:init|term|from|to) node|free flow (?:travel )?time|speed limit|link type"
    r"|critical speed|number of lanes|[^\s;,(]+)(?: per lane)?(?: ?\([^)]*\))?"
)
PER_LANE = r"(?i)lane|/ ?ln|phpl"


@dataclass(frozen=True)
class Columns:
    """`meanings` has a key of PATTERNS, or "", for each of the `labels`."""

    labels: list[str]
    meanings: list[str]
    says_per_lane: bool


def find_columns(lines_above: list[str], width: int) -> Columns:
    """By the nearest header that names the needed columns, or else in the standard order."""
    headers = [
        (labels, meanings)
        for line in lines_above
        for labels in [re.findall(LABEL, line)]
        for meanings in [[_meaning(label) for label in labels]]
        if meanings[:1] and meanings[0] and set(REQUIRED) <= set(meanings[:width])
    ]
    labels, meanings = headers[0] if headers else (list(STANDARD), list(STANDARD))
    for at in range(len(labels), width):
        labels, meanings = [*labels, f"column {at + 1}"], [*meanings, ""]
    return Columns(
        labels[:width],
        ["" if each in meanings[:at] else each for at, each in enumerate(meanings[:width])],
        any(re.search(PER_LANE, found[named.index("capacity")]) for found, named in headers),
    )


def _meaning(label: str) -> str:
    letters = re.sub(r"\(.*|[^a-z]", "", label.lower())
    return next((name for name, start in PATTERNS.items() if re.match(start, letters)), "")
