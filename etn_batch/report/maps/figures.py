"""What a plan adds to each link, station, bus and line, and how each then runs."""

from collections import Counter
from typing import Any

from etn_batch.case.schema import Case
from etn_batch.sweep.store.result import Result, Running

# By kind of feature, and then by the name of the figure: a value for each row of its sheet.
Figures = dict[str, dict[str, list[Any]]]


def feature_ids(case: Case) -> dict[str, list[str]]:
    return {
        "link": [each.link for each in case.links],
        "station": [each.station for each in case.stations],
        "bus": [each.bus for each in case.buses],
        "line": [each.line for each in case.lines],
    }


def additions(case: Case, result: Result) -> Figures:
    """Over all periods. A bus's are the units of its generators."""
    added: Counter[tuple[str, str]] = Counter()
    bus_of = {site.generator: site.bus for site in case.generators}
    for each in result.purchases:
        added[each.kind, bus_of[each.asset] if each.kind == "generator" else each.asset] += (
            each.added
        )
    ids, bought = (
        feature_ids(case),
        {"link": "road", "station": "station", "bus": "generator", "line": "line"},
    )
    found = {kind: {"added": [added[bought[kind], name] for name in ids[kind]]} for kind in ids}
    found["link"]["added_chargers"] = [added["charger", name] for name in ids["link"]]
    return found


def running(case: Case, run: Running) -> Figures:
    """The first figure of each kind says how busy it is. One with no value at all is left out."""
    output = dict.fromkeys((site.bus for site in case.generators), 0.0)
    for site, power in zip(case.generators, run.output_p, strict=True):
        output[site.bus] += power
    found: Figures = {
        "link": {
            "flow": run.flow,
            "capacity": run.capacity,
            "delay": run.delay,
            "travel_time": run.travel_time,
        },
        "station": {
            "flow": run.station_flow,
            "capacity": run.station_capacity,
            "queue": run.station_queue,
            "load": run.station_load,
        },
        "bus": {
            "load": run.load,
            "generation": [output.get(bus.bus) for bus in case.buses],
            "voltage": run.voltage,
            "ac_voltage": run.ac.voltage if run.ac and case.buses else [],
        },
        "line": {
            "p": run.line_p,
            "q": run.line_q,
            "loading": run.loading,
            "ac_loading": run.ac.loading if run.ac else [],
        },
    }
    return {
        kind: {
            name: values for name, values in figures.items() if any(v is not None for v in values)
        }
        for kind, figures in found.items()
    }


def snapshot_name(run: Running) -> str:
    return ", ".join(filter(None, (run.period, run.pattern)))
