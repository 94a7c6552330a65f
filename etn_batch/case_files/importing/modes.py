"""Which words for a mode of travel, or for a type of link, mean cars."""

import re
from unicodedata import normalize

CARS = {
    *("auto", "autos", "automobile", "car", "cars", "motorcar", "vehicle", "vehicles", "pkw"),
    *("sov", "drive", "driving", "driver", "drivealone", "da", "ev", "bev"),
}
# These are trips by car, but a link that is for them alone is not open to every driver.
SHARED_CARS = {"hov", "hov2", "hov3", "sr2", "sr3", "carpool", "taxi", "tnc"}
NOT_CARS = {
    *("walk", "walking", "walkway", "foot", "footway", "footpath", "ped", "pedestrian", "steps"),
    *("sidewalk", "crosswalk", "path", "trail", "bridleway", "platform", "scooter", "w", "b"),
    *("bike", "bikes", "biking", "bikeway", "bicycle", "cycle", "cycling", "cycleway", "ebike"),
    *("transit", "pt", "public", "bus", "busway", "brt", "tram", "tramway", "streetcar", "lrt"),
    *("rail", "railway", "railroad", "train", "metro", "subway", "monorail", "funicular", "cable"),
    *("ferry", "boat", "waterway", "air", "aeroway", "runway", "taxiway", "no", "non", "none"),
}
# A type with one of these is a road, whatever else runs along it.
ROADS = {
    *("road", "street", "arterial", "collector", "local", "highway", "freeway", "motorway"),
    *("residential", "primary", "secondary", "tertiary", "with", "no", "non", "none", "w", "b"),
}


def words(text: str) -> set[str]:
    return set(re.findall(r"[^\W_]+", normalize("NFKC", text[:200]).casefold()))


def is_other_mode(text: str) -> bool:
    """A car's passenger adds no car."""
    return bool(words(text) & NOT_CARS or re.match(r"(?i)(car|auto)[ _-]?pass", text))


def is_car(text: str, cars: set[str] = CARS) -> bool:
    return bool(words(text) & cars) and not is_other_mode(text)


def is_no_road(link_type: str) -> bool:
    return bool((said := words(link_type)) & NOT_CARS) and said.isdisjoint(ROADS | CARS)
