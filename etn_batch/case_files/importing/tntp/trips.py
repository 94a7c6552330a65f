"""Read a TNTP _trips file."""

import math
import re
from pathlib import Path

from etn_batch.case_files.importing.notes import Notes
from etn_batch.case_files.importing.tntp.text import TntpText
from etn_batch.errors import InputError


def read_trips(path: Path, notes: Notes) -> dict[tuple[str, str], float]:
    """Trips by origin and destination."""
    text = TntpText(path, notes)
    trips: dict[tuple[str, str], float] = {}
    origin, local, repeated = None, 0.0, []
    for line, row in text.rows():
        if heading := re.match(r"origin\s*(\S+)(.*)", row, re.IGNORECASE):
            origin, row = text.node(line, heading[1]), heading[2]
        entry = r"([^\s:;]+)\s*:\s*([^\s:;]+)"
        if origin is None or re.sub(entry, "", row).strip(" \t;"):
            raise text.error(
                line, 'expected "Origin n" or "destination : trips;". Is this the _trips file?'
            )
        for word, amount in re.findall(entry, row):
            destination, count = (
                text.node(line, word),
                text.number(line, amount, "the number of trips"),
            )
            if destination == origin:
                local += count
            elif count:
                repeated += [f"{origin} to {destination}"] * ((origin, destination) in trips)
                trips[origin, destination] = trips.get((origin, destination), 0) + count
    total, stated = sum(trips.values()) + local, text.stated("TOTAL OD FLOW")
    if not trips or not math.isfinite(total):
        raise InputError.at(path.name, "the file holds no usable trips. Is this the _trips file?")
    notes.name("Pairs that are listed more than once get the sum of their trips", repeated)
    if local:
        notes.append(
            f"{local:g} trips that start and end in one zone use no road, and are left out."
        )
    if stated is not None and not math.isclose(total, stated, rel_tol=1e-3):
        notes.warn(
            f"The trips add up to {total:g}, but the file's header says {stated:g}. Check that the"
            " file is whole."
        )
    text.note_unused_metadata()
    return trips
