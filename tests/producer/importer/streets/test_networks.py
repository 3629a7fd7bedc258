"""Networks as they are published."""

import re
import zipfile
from itertools import product

import geopandas
import osmium
import pytest
import shapely

import fleetcover
from fleetcover import InputError
from fleetcover.producer.space.kinds import space_of
from fleetcover.producer.space.streets import network
from tests.producer.importer.fleets import HEADER
from tests.producer.importer.streets.blocks import (
    SQUARE,
    along,
    at,
    collection,
    driven,
    grid,
    log,
)


@pytest.mark.parametrize(
    ("lines", "segments"),
    [
        ([[(0, 0), (2, 0)], [(1, -1), (1, 1)]], 2),  # a bridge
        ([[(0, 0), (1, 0), (2, 0)], [(1, -1), (1, 0), (1, 1)]], 4),  # a crossing
        ([[(0, 0), (2, 0)], [(1, 0.001), (1, 1)]], 3),  # a side street that stops 20 cm short
        ([[(0, 0), (2, 0)], [(1, 0), (1, 1)], [(1, 1), (1, 0)]], 3),  # and one drawn both ways
        ([[(0, 0), (1, 0)], [(2, 0), (1, 0)]], 1),  # one street in two pieces
        ([[(0, 0), (1, 0), (1, 1), (0, 0)]], 1),  # a ring
    ],
)
def test_where_lines_join(on_streets, lines, segments):
    scenario, _ = on_streets([(0, 0.5, 0)], [(points, {}) for points in lines])
    assert len(space_of(scenario.grid.cells).network) == segments


def test_both_directions_are_one_segment(on_streets):
    lines = [([(0, 0), (1, 0)], {"oneway": True}), ([(1, 0), (0, 0)], {"oneway": True})]
    found = space_of(on_streets([(0, 0.5, 0)], lines)[0].grid.cells).network
    assert found.oneway.tolist() == [False]


def frame_of(crs):
    lines = [shapely.LineString([at(*p) for p in points]) for points, _ in grid()]
    columns = {
        "ST_NAME": [f"Straße {n}" for n in range(10)],
        "ONE_WAY": ["TF"] + ["B"] * 9,
        "SPEED_MPH": 25,
    }
    return geopandas.GeoDataFrame(columns, geometry=lines, crs=4326).to_crs(crs)


@pytest.mark.parametrize("name", ["s.shp", "s.zip", "s.gpkg", "s.geojson", "frame"])
def test_each_format_in_a_projection(tmp_path, put, name, caplog):
    frame, streets = frame_of(32632), tmp_path / name
    if name == "s.zip":
        frame.to_file(tmp_path / "in.shp")
        with zipfile.ZipFile(streets, "w") as archive:
            archive.writestr("__MACOSX/roads/._in.shp", "litter")
            for part in tmp_path.glob("in.*"):
                archive.write(part, f"roads/{part.name}")
    elif name != "frame":
        frame.to_file(streets)
    with caplog.at_level("INFO"):
        scenario = fleetcover.import_fleet(
            put("log.csv", HEADER + log((0, 3, 0), (60, 1, 0))),
            streets=frame if name == "frame" else streets,
        )
    assert "direction = 'ONE_WAY', speed = 'SPEED_MPH', name = 'ST_NAME'" in caplog.text
    found = space_of(scenario.grid.cells).network
    assert (len(found), found.oneway.sum(), set(found.speed), found.names[0]) == (
        60,
        6,
        {40},
        "Straße 0",
    )
    assert driven(scenario) == along((3, 0), (2, 0), (1, 0))


WAYS = [
    ([1, 2], {"highway": "residential", "oneway": "-1", "maxspeed": "20 mph", "name": "Hill"}),
    ([2, 3], {"highway": "busway", "access": "no"}),
    ([2, 4], {"highway": "primary", "oneway": "yes", "oneway:bus": "no"}),
    ([1, 4], {"highway": "footway"}),
    ([3, 4], {"highway": "service", "access": "private"}),
]


PLACES = {1: at(0, 0), 2: at(1, 0), 3: at(2, 0), 4: at(1, 1)}


def osm(sign=1, ways_first=False):
    nodes = "".join(f'<node id="{sign * n}" lon="{x}" lat="{y}"/>' for n, (x, y) in PLACES.items())
    ways = "".join(
        f'<way id="{number}">' + "".join(f'<nd ref="{sign * n}"/>' for n in refs)
        + "".join(f'<tag k="{k}" v="{v}"/>' for k, v in tags.items()) + "</way>"
        for number, (refs, tags) in enumerate(WAYS, 1)
    )  # fmt: skip
    return f'<osm version="0.6">{ways + nodes if ways_first else nodes + ways}</osm>'


def with_geometry(kept):
    """As Overpass writes `out geom`: the positions stand in the ways, and there are no nodes."""

    def placed(found):
        return '<nd {} lon="{}" lat="{}"/>'.format(found[1] * kept, *PLACES[int(found[2])])

    return re.sub(r'<nd (ref="(\d)")/>', placed, re.sub("<node [^>]*>", "", osm()))


@pytest.mark.parametrize(
    ("name", "text"),
    [
        *(("s.osm", text) for text in (osm(), osm(-1), osm(1, True))),
        *(("s.osm", with_geometry(kept)) for kept in (True, False)),
        ("s.osm.pbf", osm()),
    ],
    ids=["xml", "edited", "overpass", "out geom", "out geom without ids", "pbf"],
)
def test_openstreetmap(imported, put, tmp_path, name, text):
    put("s.osm", text)
    if name.endswith("pbf"):
        with osmium.SimpleWriter(tmp_path / name) as writer:
            for each in osmium.FileProcessor(tmp_path / "s.osm"):
                writer.add(each)
    scenario, _ = imported(HEADER + log((0, 1.5, 0)), streets=tmp_path / name)
    found = space_of(scenario.grid.cells).network
    assert (found.oneway.tolist(), found.speed.tolist()) == ([True, False, False], [32, 40, 55])
    assert (
        found.names[0] == "Hill"
        and tuple(found.degrees[0]) == at(1, 0)
        and scenario.grid.cells.from_osm
    )


def test_a_box_cuts_a_network_that_is_too_large(on_streets, monkeypatch):
    monkeypatch.setattr(network, "MAX_POINTS", 60)
    with pytest.raises(InputError, match="over 60 points; cut them with --bbox"):
        on_streets([(0, 0.5, 0)])
    scenario, _ = on_streets([(0, 0.5, 0)], bbox=(*at(-0.5, -0.5), *at(1.5, 0.5)))
    assert len(space_of(scenario.grid.cells).network) == 7


@pytest.mark.parametrize(
    ("name", "content", "options", "words"),
    [
        (
            "s.geojson",
            collection(([(500, 0), (501, 0)], {})),
            {},
            r"streets lie in 11\.000,.* fleet in 10\.001,",
        ),
        ("s.geojson", collection((SQUARE, {}), kind="Polygon"), {}, "has polygons.*--areas"),
        ("s.geojson", collection(*grid()), {"h3": 9}, "each make the cells"),
        (
            "s.geojson",
            collection(*grid(oneway="maybe")),
            {},
            "oneway: 'maybe' is no known direction",
        ),
        (
            "s.geojson",
            collection(*grid()),
            {"streets_columns": "speed=v"},
            "no column is headed 'v'",
        ),
        ("s.geojson", collection(*grid(oneway="T")), {}, "T and F may be true and false"),
        ("s.shp", b"\x00\x00\x27\x0a" + bytes(20) + b"\x00\x01\x00\x00", {}, "truncated"),
        ("s.osm.pbf", "not a map", {}, "truncated or damaged"),
        ("s.shp", "<OGRVRTDataSource/>", {}, "holds no shapefile"),
        ("s.kml", "", {}, "--streets takes"),
    ],
    ids=range(10),
)
def test_what_is_refused(imported, put, name, content, options, words):
    with pytest.raises(InputError, match=words):
        imported(HEADER + log((0, 0.5, 0)), streets=put(name, content), **options)


OTHER_LINES = [([1, 3], {"waterway": "river"}), ([1, 3], {"route": "ferry"})]


def as_gdal_writes(tags):
    own = {key: tags.get(key) for key in ("name", "highway", "waterway", "barrier")}
    others = ",".join(f'"{key}"=>"{value}"' for key, value in tags.items() if key not in own)
    return own | {"other_tags": others or None}


@pytest.mark.parametrize("properties", [as_gdal_writes, dict], ids=["GDAL", "Overpass"])
def test_a_layer_of_openstreetmaps_lines_gives_the_same_streets(on_streets, properties):
    blocks = {1: (0, 0), 2: (1, 0), 3: (2, 0), 4: (1, 1)}
    lines = [([blocks[n] for n in refs], properties(tags)) for refs, tags in WAYS + OTHER_LINES]
    scenario, summary = on_streets([(0, 1.5, 0)], lines)
    found = space_of(scenario.grid.cells).network
    assert (found.oneway.tolist(), found.speed.tolist()) == ([True, False, False], [32, 40, 55])
    assert tuple(found.degrees[0]) == at(1, 0) and not summary.warnings


@pytest.mark.parametrize(
    ("more", "options", "is_one_way"),
    [
        ({}, {}, True),
        ({"oneway": "no"}, {}, False),
        ({}, {"streets_columns": "direction=none"}, False),
    ],
)
def test_a_roundabout_is_one_way_unless_stated(on_streets, more, options, is_one_way):
    ring = [(0, 0), (1, 0), (1, 1), (0, 0)], {"highway": "primary", "junction": "roundabout"} | more
    scenario, _ = on_streets([(0, 0.5, 0)], [ring], **options)
    assert space_of(scenario.grid.cells).network.oneway.tolist() == [is_one_way]


def test_one_odd_direction_does_not_refuse_a_layer(on_streets):
    values = ["yes", "no", "yes;no"]
    lines = [([(0, j), (1, j)], {"oneway": value}) for j, value in enumerate(values)]
    scenario, summary = on_streets([(0, 0.5, 0)], lines)
    assert space_of(scenario.grid.cells).network.oneway.tolist() == [True, False, False]
    assert (
        "'yes;no' is no known direction, and is taken as two-way on 1 line" in summary.warnings[0]
    )


def test_a_shapefile_with_no_projection(imported, tmp_path):
    frame_of(32632).to_file(streets := tmp_path / "s.shp")
    (tmp_path / "s.prj").unlink()
    with pytest.raises(InputError, match=r"has no projection.*--streets-crs"):
        imported(HEADER + log((0, 0.5, 0)), streets=streets)
    assert imported(HEADER + log((0, 0.5, 0)), streets=streets, streets_crs="32632")[1].matched == 1


def test_the_layer_of_a_lone_shapefile_is_called_streets(imported, tmp_path):
    frame_of(4326).to_file(streets := tmp_path / "roads.shp")
    assert imported(HEADER + log((0, 0.5, 0)), streets=streets, streets_layer="streets")[1].matched


def test_two_shapefiles_of_one_name_in_an_oddly_named_archive(imported, tmp_path):
    frame_of(4326).to_file(tmp_path / "roads.shp")
    with zipfile.ZipFile(streets := tmp_path / "a}b!c.zip", "w") as archive:
        for folder, part in product("nw", tmp_path.glob("roads.*")):
            archive.write(part, f"{folder}/{part.name}")
    with pytest.raises(InputError, match="ambiguous: n/roads, w/roads"):
        imported(HEADER + log((0, 0.5, 0)), streets=streets)
    assert imported(HEADER + log((0, 0.5, 0)), streets=streets, streets_layer="w/roads")[1].matched


def test_stray_lines_to_zero_are_left_out(on_streets):
    strays = [([(n % 5, 0), (n % 5, 1), (-5000, 0)], {}) for n in range(100)]
    scenario, summary = on_streets([(0, 0.5, 0)], grid() + strays)
    assert scenario.grid.cells == on_streets([(0, 0.5, 0)])[0].grid.cells
    assert any("100 straight lines" in each and "to 0,0" in each for each in summary.warnings)
