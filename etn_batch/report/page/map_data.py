"""What the page's map is drawn from. It is most of the page, so it is kept short."""

import json
from math import isfinite
from typing import Any

from etn_batch.case.models import TRAFFIC_MODELS
from etn_batch.case.schema import Case
from etn_batch.report.maps.figures import feature_ids, running, situation_name
from etn_batch.report.maps.positions import joint_positions
from etn_batch.report.tables.insights import with_plans
from etn_batch.report.tables.stored_run import Outcome, StoredRun

# The page has maps of at most so many plans, and of fewer if their figures take more bytes.
MOST_MAPS, MOST_BYTES = 100, 6_000_000


def network(case: Case) -> dict[str, Any]:
    nodes, buses, side_by_side = joint_positions(case)
    node_at, bus_at = ({name: at for at, name in enumerate(each)} for each in (nodes, buses))
    return {
        "ids": feature_ids(case),
        "nodeIds": list(nodes),
        "nodes": [[round(x, 5), round(y, 5)] for x, y in nodes.values()],
        "buses": [[round(x, 5), round(y, 5)] for x, y in buses.values()],
        "sideBySide": side_by_side,
        "links": [
            [node_at[e.start], node_at[e.end], bus_at.get(e.bus or "", -1)] for e in case.links
        ],
        "stations": [[node_at[e.node], bus_at[e.bus]] for e in case.stations],
        "lines": [[bus_at[e.start], bus_at[e.end]] for e in case.lines],
        "generators": [[e.generator, bus_at[e.bus]] for e in case.generators],
        "periods": [each.period for each in case.periods],
    }


def plan_maps(results: StoredRun) -> dict[str, Any]:
    """By scenario, in the config's order, for as many as there is room for."""
    maps, size = {}, 0
    for each in with_plans(results)[:MOST_MAPS]:
        found = _plan_map(results, each)
        if (size := size + len(json.dumps(found, separators=(",", ":")))) > MOST_BYTES:
            break
        maps[each.entry.name] = found
    return maps


def _plan_map(results: StoredRun, outcome: Outcome) -> dict[str, Any]:
    case = results.case_of(outcome.entry)
    return {
        "hasCurves": TRAFFIC_MODELS[case.parameters.traffic_model].has_curves,
        "situations": [
            {
                "name": situation_name(run),
                "period": run.period,
                "figures": {
                    kind: {name: list(map(_short, values)) for name, values in figures.items()}
                    for kind, figures in running(case, run).items()
                },
            }
            for run in results.whole(outcome.entry).running
        ],
    }


def _short(value: float | None) -> float | str | None:
    if value is None or not isfinite(value):
        return value and "no limit"
    rounded = float(f"{value:.5g}")
    return int(rounded) if rounded.is_integer() else rounded
