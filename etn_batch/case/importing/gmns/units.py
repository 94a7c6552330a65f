"""The units of length and speed: as config.csv states them, and as the coordinates show them."""

from contextlib import suppress

import numpy as np

from etn_batch.case.importing.notes import Notes
from etn_batch.case.network import Floats
from etn_batch.case.reading.cells import name_key
from etn_batch.errors import InputError

METRES = {"foot": 0.3048, "meter": 1.0, "kilometer": 1000.0, "mile": 1609.344}
METRES_A_MINUTE = {"kph": 1000 / 60, "mph": 1609.344 / 60, "mps": 60.0}
SPELLINGS = {
    "foot": "ft feet foot usft",
    "meter": "m meter meters metre metres",
    "kilometer": "km kilometer kilometers kilometre kilometres",
    "mile": "mi mile miles",
    "kph": "kph kmph kmh kmhr kilometerperhour kilometersperhour kilometresperhour",
    "mph": "mph mih mileperhour milesperhour",
    "mps": "mps ms meterpersecond meterspersecond metrespersecond",
}
# A typical link is between so many times as long as its coordinates say.
SHORTEST, LONGEST = 0.8, 1.45


def unit_named(word: str, units: dict[str, float], place: str) -> str:
    with suppress(StopIteration):
        return next(unit for unit in units if name_key(word) in SPELLINGS[unit].split())
    raise InputError.at(place, f'the unit "{word[:40]}" is not known. Write {" or ".join(units)}.')


def length_unit(
    asked: str | None, stated: str | None, lengths: Floats, measured: Floats, notes: Notes
) -> str:
    """`measured` is each link's length in metres by its coordinates. Either may be nan."""
    known = (lengths > 0) & (measured > 0)
    ratio = float(np.median(measured[known] / lengths[known])) if known.any() else None
    shown = next((u for u, m in METRES.items() if ratio and SHORTEST <= m / ratio <= LONGEST), None)
    says = f"by the coordinates, a length of 1 is about {ratio or 0:.3g} m"
    if asked:
        notes.append(f"Lengths are in the unit {asked}, from --length-unit.")
        if ratio and shown != asked:
            notes.warn(f"--length-unit says {asked}, but {says}. Check both.")
        return asked
    if stated and ratio and shown != stated:
        notes.warn(
            f"config.csv gives lengths in the unit {stated}, but that disagrees with node.csv:"
            f" {says}. They are read in the unit {shown or stated}. Settle it with --length-unit"
            f" {shown or stated}, or correct the crs."
        )
    elif not stated and not shown:
        notes.warn("Nothing shows the unit of length, so it is taken as meter. Give --length-unit.")
    else:
        source = "config.csv says" if stated else "the coordinates show"
        notes.append(f"Lengths are in the unit {shown or stated}, as {source}.")
    return shown or stated or "meter"


def speed_unit(asked: str | None, stated: str | None, length: str, notes: Notes) -> str:
    unit = asked or stated or ("mph" if length in ("foot", "mile") else "kph")
    why = (
        "from --speed-unit"
        if asked
        else "as config.csv says"
        if stated
        else "to go with the lengths. If not, give --speed-unit"
    )
    notes.append(f"Speeds are in {unit}, {why}.")
    return unit
