"""Overture's road segments."""

import json

import geopandas
import numpy as np
import polars as pl
import pytest
import shapely

import fleetcover
from fleetcover import InputError
from fleetcover.producer.space.kinds import space_of
from tests.needs import sample
from tests.producer.importer.fleets import HEADER
from tests.producer.importer.streets.blocks import along, at, collection, driven, log


def segment(name, points, joints=(), **properties):
    """A residential road with a connector at each end, and at each of the `joints`."""
    line = shapely.LineString(points)
    connectors = [
        {"connector_id": str(p), "at": line.project(shapely.Point(p), normalized=True)}
        for p in (points[0], *joints, points[-1])
    ]
    usual = {"id": name, "subtype": "road", "class": "residential", "connectors": connectors}
    return points, usual | properties


def rule(kind, between=None, **when):
    return {"access_type": kind, "when": when or None, "between": between}


@pytest.fixture
def network(on_streets):
    return lambda *lines: space_of(on_streets([(0, 0.5, 0)], lines)[0].grid.cells).network


BASE = segment("base", [(0, 0), (2, 0)])
BACKWARD = rule("denied", heading="backward")


@pytest.mark.parametrize(
    ("properties", "oneway"),
    [
        ({"access_restrictions": [BACKWARD, rule("denied", mode=["foot"])]}, [True]),
        ({"access_restrictions": [BACKWARD, rule("designated", mode=["bus"])]}, [True]),
        (
            {"access_restrictions": [BACKWARD, rule("allowed", mode=["bus"], heading="backward")]},
            [False],
        ),
        ({"access_restrictions": [rule("denied", [0, 0.5], heading="forward")]}, [True, False]),
        ({"access_restrictions": [rule("denied", during="Su")]}, [False]),
        ({"access_restrictions": [rule("denied", mode=["motor_vehicle"])]}, []),
        ({"access_restrictions": [rule("denied"), rule("allowed", mode=["bus"])]}, [False]),
        ({"access_restrictions": [rule("allowed", recognized=["as_private"])]}, []),
        ({"class": "footway", "access_restrictions": [rule("allowed")]}, []),
        ({"class": "service", "subclass": "parking_aisle"}, []),
        ({"subtype": "rail", "class": "unknown"}, []),
        ({"road_flags": [{"values": ["is_under_construction"]}]}, []),
    ],
)
def test_access_and_direction(network, properties, oneway):
    assert network(BASE, segment("b", [(0, 3), (2, 3)], **properties)).oneway[1:].tolist() == oneway


def test_segments_meet_at_connectors_alone(network):
    bridge = segment("bridge", [(1, -1), (1, 0), (1, 1)])
    assert len(network(segment("a", [(0, 0), (1, 0), (2, 0)]), bridge)) == 2
    assert (
        len(network(segment("a", [(0, 0), (2, 0)], [(1, 0)]), segment("b", [(1, 0), (1, 1)]))) == 3
    )


def block():
    """A block with a stub at each corner, and no left turn from the west at the first."""
    ban = {"sequence": [{"connector_id": "(0, 0)", "segment_id": "west"}]}
    ban |= {"final_heading": "forward", "when": {"heading": "forward"}}
    limit = {"max_speed": {"value": 25, "unit": "mph"}}
    return [
        segment(
            "south",
            [(-1, 0), (2, 0)],
            [(0, 0), (1, 0)],
            names={"primary": "Low Road"},
            speed_limits=[limit],
            prohibited_transitions=[ban],
        ),
        segment("north", [(-1, 1), (2, 1)], [(0, 1), (1, 1)]),
        segment("west", [(0, -1), (0, 2)], [(0, 0), (0, 1)]),
        segment("east", [(1, -1), (1, 2)], [(1, 0), (1, 1)]),
    ]


@pytest.mark.parametrize("name", ["s.geojson", "s.parquet", "s.gpkg", "frame"])
def test_each_format_keeps_the_names_speeds_and_turns(put, tmp_path, name):
    shapes = [shapely.LineString([at(*p) for p in points]) for points, _ in block()]
    rows, streets = [properties for _, properties in block()], tmp_path / name
    if name == "s.geojson":
        put(name, collection(*block()))
    elif name == "s.parquet":
        pl.DataFrame(rows).with_columns(geometry=pl.Series([s.wkb for s in shapes])).write_parquet(
            streets
        )
    elif name == "s.gpkg":
        rows = [{k: v if isinstance(v, str) else json.dumps(v) for k, v in r.items()} for r in rows]
        geopandas.GeoDataFrame(rows, geometry=shapes, crs=4326).to_file(streets)
    else:
        rows = [row | {"connectors": np.array(row["connectors"])} for row in rows]
        streets = geopandas.GeoDataFrame(rows, geometry=shapes, crs=4326)
    fixes = put("log.csv", HEADER + log((0, -0.5, 0), (120, 0, 0.5)))
    scenario = fleetcover.import_fleet(fixes, streets=streets)
    found = space_of(scenario.grid.cells).network
    assert (len(found), found.names[0], found.speed[0]) == (12, "Low Road", 40)
    assert driven(scenario) == along((-1, 0), (0, 0), (1, 0), (1, 1), (0, 1), (0, 0))


def test_rules_that_were_cut_short_are_refused(network):
    with pytest.raises(InputError, match=r"features\[0\]: not as Overture's schema"):
        network(segment("a", [(0, 0), (2, 0)], access_restrictions='[{"access_type": "den'))


def test_a_real_extract(imported):
    path = sample("overture") / "segment.parquet"
    rows = pl.read_parquet(path).filter(pl.col("class") == "secondary")
    x, y = shapely.from_wkb(rows["geometry"][0]).coords[0]
    scenario, _ = imported(f"{HEADER}a,1742803200,{y},{x}\n", streets=path)
    found = space_of(scenario.grid.cells).network
    assert 9 < found.kilometres.sum() < 16.2 and found.oneway.sum() > 20 and found.bans


def test_an_option_on_columns_does_not_switch_the_rules_off(on_streets):
    lines = [segment("a", [(0, 0), (2, 0)], access_restrictions=[BACKWARD])]
    scenario, summary = on_streets([(0, 0.5, 0)], lines, streets_columns="name=none")
    assert space_of(scenario.grid.cells).network.oneway.all() and "not used" in summary.warnings[0]
