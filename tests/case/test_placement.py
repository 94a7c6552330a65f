"""Positions in different coordinates get a warning."""

from dataclasses import replace

import pytest

from etn_batch.case.placement import misplaced
from etn_batch.case.schema import Node
from tests.cases import ROAD, bus, with_parameters
from tests.conftest import cli, write_config

UTM = [(500_000, 5_500_000), (501_000, 5_500_000)]
DEGREES = [(9.0, 49.65), (9.01, 49.65)]


def placed(nodes, buses, crs=None):
    return replace(
        with_parameters(ROAD, crs=crs),
        nodes=tuple(Node(node=n, x=x, y=y) for n, (x, y) in zip("ABCD", nodes, strict=False)),
        buses=tuple(bus(n, x=x, y=y) for n, (x, y) in zip("SB", buses, strict=True)),
    )


@pytest.mark.parametrize("command", ["validate", "run"])
def test_buses_in_degrees_beside_nodes_in_metres(tmp_path, command):
    done = cli(command, write_config(tmp_path, "", placed(UTM, DEGREES, "EPSG:32632")))
    assert done.exit_code == 0
    assert "buses.csv, cell G2: the buses lie around x = 9.005, y = 49.65" in done.output
    assert "Those of the buses look like degrees" in done.output


@pytest.mark.parametrize(
    ("case", "words"),
    [
        (placed(DEGREES, UTM), "Those of the nodes look like degrees"),
        (placed([(0, 0), (5000, 900)], DEGREES), "Those of the buses look like degrees"),
        (placed(DEGREES, [point[::-1] for point in DEGREES], "4326"), "around x = 49.65"),
        (placed(DEGREES, DEGREES, "EPSG:32632"), "is a projection"),
        (placed([*UTM, (500_500, 5_501_000), DEGREES[0]], UTM), 'node "D" lies far'),
        (placed([*DEGREES, (9.02, 49.66), (0, 0)], DEGREES), 'node "D" lies far'),
        (placed(UTM, [(505_000, 5_503_000), (500_100, 5_500_000)], "EPSG:32632"), None),
        (placed(DEGREES, [(None, None)] * 2, "4326"), None),
    ],
)
def test_other_mixtures(case, words):
    said = [remark.message for remark in misplaced(case)]
    assert words in said[0] if words else not said
