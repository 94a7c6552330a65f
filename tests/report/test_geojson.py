"""The GeoJSON files, read back by GDAL, as QGIS reads them."""

import json
from dataclasses import replace

import pyogrio.raw
import pytest
import shapely

from etn_batch import InputError, read_case
from etn_batch.case.schema import Node, Pattern
from tests.cases import two_stations, with_cells, with_parameters
from tests.conftest import cli, edit, write_config


def placed(crs, *points, **parameters):
    nodes = tuple(Node(node=name, x=x, y=y) for name, (x, y) in zip("ABS", points, strict=True))
    case = with_parameters(two_stations(value_of_time=0.25, **parameters), crs=crs)
    return with_cells(replace(case, nodes=nodes), "buses", [1], x=points[0][0], y=points[0][1])


def test_every_asset_is_a_feature_in_longitude_and_latitude(tmp_path):
    """In web Mercator, 111,319.49 m along the equator are one degree."""
    cli(
        "run",
        write_config(
            tmp_path, "", placed("EPSG:3857", (0, 0), (111319.4908, 0), (-222638.9816, 0))
        ),
    )
    about, _, shapes, columns = pyogrio.raw.read(path := tmp_path / "out" / "maps" / "base.geojson")
    rows = [dict(zip(about["fields"], row, strict=True)) for row in zip(*columns, strict=True)]
    features = {
        (row["kind"], row["id"]): row | {"shape": shape}
        for row, shape in zip(rows, shapely.from_wkb(shapes), strict=True)
    }
    assert about["crs"] == "EPSG:4326"
    assert [kind for kind, _ in features] == ["link"] * 3 + ["station"] * 2 + ["bus"] * 2 + ["line"]
    assert features["link", "A-B"]["shape"].wkt == "LINESTRING (0 0, 1 0)"
    station = features["station", "S"]
    assert (station["shape"].wkt, station["added"], station["flow"]) == ("POINT (-2 0)", 3, 15)
    assert (features["station", "A"]["queue"], features["bus", "B"]["load"]) == pytest.approx(
        (2, 0.2)
    )
    assert features["line", "S-B"]["shape"] is None
    json.loads(path.read_text("utf-8"), parse_constant=pytest.fail)

    edit(tmp_path / "case" / "parameters.csv", "EPSG:3857", "")
    assert "stored" in cli("run", tmp_path / "sweep.toml").output
    assert not path.exists()


def test_patterns_and_the_antimeridian(tmp_path):
    case = placed("4326", (179.5, -16), (-179.5, -17), (179.6, -16))
    patterns = Pattern(pattern="day", weight=1), Pattern(pattern="night", weight=0)
    cli("run", write_config(tmp_path, "", replace(case, patterns=patterns)))
    first = json.loads((tmp_path / "out" / "maps" / "base.geojson").read_text("utf-8"))["features"][
        0
    ]
    assert first["geometry"]["coordinates"] == [
        [[179.5, -16], [180, -16.5]],
        [[-180, -16.5], [-179.5, -17]],
    ]
    assert first["properties"]["flow"] == first["properties"]["flow night"] == 85


@pytest.mark.parametrize(
    ("crs", "words"), [("EPSG:0", "no known system"), ("EPSG:4326", "nowhere on earth")]
)
def test_a_crs_that_does_not_fit_is_refused(tmp_path, crs, words):
    write_config(tmp_path, "", placed(crs, (0, 0), (1, 1), (500_000, 0)))
    with pytest.raises(InputError, match=words):
        read_case(tmp_path / "case")
