"""The units of length, speed and time in other tools' road files, and how they are spelt."""

import re

from etn_batch.case_files.reading.cells import name_key

# In metres, metres a minute, and minutes.
SIZES = {
    "foot": 0.3048,
    "meter": 1.0,
    "kilometer": 1000.0,
    "mile": 1609.344,
    "kph": 1000 / 60,
    "mph": 1609.344 / 60,
    "mps": 60.0,
    "second": 1 / 60,
    "minute": 1.0,
    "hour": 60.0,
}
ROAD_UNITS = {
    "length": {
        "foot": "ft feet foot usft",
        "meter": "m meter meters metre metres",
        "kilometer": "km kilometer kilometers kilometre kilometres",
        "mile": "mi mile miles",
    },
    "speed": {
        "kph": "kph kmph kmh kmhr kmperhour kilometerperhour kilometersperhour kilometresperhour",
        "mph": "mph mih mihr milesh mileperhour milesperhour",
        "mps": "mps ms meterpersecond meterspersecond metrespersecond",
    },
    "duration": {
        "second": "s sec secs second seconds",
        "minute": "min mins minute minutes",
        "hour": "h hr hrs hour hours",
    },
}


def road_unit(text: str, dimension: str) -> str:
    """The unit that `in km` or `[mph]` names. Empty if it names none of that dimension."""
    key = name_key(re.sub(r"(?i)^\W*in[ _]|[()\[\]]", "", text))
    return next((unit for unit, words in ROAD_UNITS[dimension].items() if key in words.split()), "")
