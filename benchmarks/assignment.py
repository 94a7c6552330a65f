"""Our assignment beside pytraf's, from cold to a relative gap of 1e-8, on one thread.

Needs `pip install pytraf`. Both answers' gaps are worked out again by scipy's shortest paths.
"""

import time
from pathlib import Path
from statistics import median
from typing import Annotated

import pytraf
import typer

from benchmarks.measure import print_header, print_row
from etn_batch.assignment.curves import Curves
from etn_batch.assignment.drivers import Drivers
from etn_batch.case.network import build_network
from etn_batch.case_files.importing.assemble import import_case
from etn_batch.case_files.importing.assumptions import Assumptions
from etn_batch.checks.traffic.beckmann import relative_gap

GAP, REPEATS = 1e-8, 7


def compare(data: Path, name: str) -> None:
    files = (data / "tntp" / f"{name}_{part}.tntp" for part in ("net", "trips"))
    network = build_network(
        import_case(*files, None, None, Assumptions(traffic_model="beckmann"))[0]
    )
    roads, snapshot = network.roads, network.snapshots[0]
    curves, (rows, ends) = Curves.of(roads, roads.capacity), snapshot.trips.nonzero()
    theirs = pytraf.Network(
        len(roads.nodes),
        roads.start,
        roads.end,
        roads.time,
        roads.capacity,
        roads.bpr_b,
        curves.power,
        ~roads.arcs.through,
    )
    demand = pytraf.Demand(
        len(roads.nodes), snapshot.origins[rows], ends.copy(), snapshot.trips[rows, ends]
    )
    methods = (
        lambda: Drivers(roads, snapshot).settle(curves, GAP).flow,
        lambda: pytraf.assign(theirs, demand, gap=GAP, max_iter=2000, threads=1).links.by_class[0],
    )
    seconds, flows = [[], []], [method() for method in methods]
    for _ in range(REPEATS):
        for method, own in zip(methods, seconds, strict=True):
            started = time.process_time()
            method()
            own.append(time.process_time() - started)
    ours, other = (1000 * median(each) for each in seconds)
    gaps = (relative_gap(roads, snapshot, flow, roads.time + curves.delay(flow)) for flow in flows)
    print_row(name, ours, other, other / ours, *(f"{gap:.0e}" for gap in gaps))


def main(data: Annotated[Path, typer.Argument(help="A folder with the subfolder tntp.")]) -> None:
    print_header("Network", "Ours (ms)", "pytraf (ms)", "Ratio", "Our gap", "Its gap")
    for name in ("SiouxFalls", "Anaheim", "Winnipeg"):
        compare(data, name)


if __name__ == "__main__":
    typer.run(main)
