"""Networks as they are published, and traces on a small grid whose right answers are plain."""

import json
import random
import zipfile
from itertools import pairwise, product

import geopandas
import osmium
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

import fleetcover
from fleetcover import InputError
from fleetcover.producer.space.kinds import space_of
from fleetcover.producer.space.streets import network
from tests.needs import sample
from tests.producer.importer.fleets import HEADER, track, visits

BLOCK = 0.002  # degrees: 222 m at the equator


def at(i, j):
    return round(10 + BLOCK * i, 7), round(BLOCK * j, 7)


def collection(*lines, kind="LineString"):
    """Each as its points in blocks, and its properties."""
    features = [
        {
            "geometry": {
                "type": kind,
                "coordinates": [at(*p) for p in points]
                if kind == "LineString"
                else [[at(*p) for p in points]],
            },
            "properties": properties,
        }
        for points, properties in lines
    ]
    return json.dumps(
        {"type": "FeatureCollection", "features": [f | {"type": "Feature"} for f in features]}
    )


def grid(size=5, **of_row_0):
    """Each street has a stub at either end, so that corners are junctions too."""
    rows = [
        ([(i, j) for i in range(-1, size + 1)], of_row_0 if j == 0 else {}) for j in range(size)
    ]
    return rows + [([(i, j) for j in range(-1, size + 1)], {}) for i in range(size)]


def log(*fixes, vehicle="a"):
    """Each as seconds after 08:00, and blocks east and north."""
    return track(*((t, *reversed(at(i, j))) for t, i, j in fixes), vehicle=vehicle)


def ends_of(scenario, cell):
    (line,) = space_of(scenario.grid.cells).outlines([cell])
    return frozenset(
        (round((x - 10) / BLOCK), round(y / BLOCK)) for x, y in (line.coords[0], line.coords[-1])
    )


def driven(scenario, period=None):
    return {ends_of(scenario, cell) for cell, own in visits(scenario)["a"] if period in (None, own)}


def along(*junctions):
    return set(map(frozenset, pairwise(junctions)))


@pytest.fixture
def on_streets(imported, put):
    def run(fixes, lines=None, **options):
        streets = put("streets.geojson", collection(*(lines or grid())))
        return imported(HEADER + log(*fixes), streets=streets, **options)

    return run


def test_between_sparse_fixes_the_faster_street_is_taken(on_streets):
    scenario, summary = on_streets(
        [(0, 0, 0), (90, 3, 1)],
        grid(maxspeed=70)[:1] + [(p, {"maxspeed": 30}) for p, _ in grid()[1:]],
    )
    assert driven(scenario) == along((0, 0), (1, 0), (2, 0), (3, 0), (3, 1))
    assert summary.matched == 1 and scenario.version == 2
    assert fleetcover.evaluate(scenario, ["a"]).coverage == pytest.approx(0.89, abs=0.005)


def test_a_one_way_street_is_not_driven_backward(on_streets):
    scenario, _ = on_streets([(0, 2, 0.5), (120, 1, -0.5)], grid(oneway="yes"))
    assert frozenset({(1, 0), (2, 0)}) not in driven(scenario) and len(driven(scenario)) == 4


def test_a_segment_counts_in_the_periods_in_which_it_was_driven(on_streets):
    scenario, _ = on_streets([(3570, 0, 0), (3630, 3, 0)])
    assert (driven(scenario, 8), driven(scenario, 9)) == (
        along((0, 0), (1, 0), (2, 0)),
        along((1, 0), (2, 0), (3, 0)),
    )


@pytest.mark.parametrize("later", [(600, 3.5, 0), (5, 3.5, 0)], ids=["gap", "too fast"])
def test_no_route_is_invented(on_streets, later):
    t, i, j = later
    scenario, _ = on_streets(
        [*((n - 9, 0.5, 0) for n in range(0, 10)), *((t + n, i, j) for n in range(10))]
    )
    assert driven(scenario) == along((0, 0), (1, 0)) | along((3, 0), (4, 0))


def test_driving_off_the_network_and_onto_another_piece(on_streets):
    lines = [([(0, 0), (2, 0)], {}), ([(4, 0), (6, 0)], {}), ([(3, 3), (3, 4)], {})]
    scenario, summary = on_streets([(10 * n, n / 3, 0) for n in range(19)], lines)
    assert driven(scenario) == along((0, 0), (2, 0)) | along((4, 0), (6, 0))
    assert summary.dropped == {"off the streets": 5}
    assert "only 74% of the fixes" in summary.warnings[-1]


@settings(max_examples=25)
@given(st.integers(0, 10**6), st.sampled_from([2, 5, 15]))
def test_noise_stops_and_an_outlier_add_no_street(tmp_path_factory, seed, every):
    draw, folder = random.Random(seed), tmp_path_factory.mktemp("drive")
    route, path = [(0, 0)], []
    while len(route) < 7:
        i, j = route[-1]
        route.append((i + 1, j) if (draw.random() < 0.5 and i < 4) or j == 4 else (i, j + 1))
    for (i, j), (k, m) in pairwise(route):
        path += [(i, j)] * draw.choice([0, 0, 60]) + [
            (i + (k - i) * n / 22, j + (m - j) * n / 22) for n in range(22)
        ]
    fixes = [
        (t, i + draw.gauss(0, 0.04), j + draw.gauss(0, 0.04)) for t, (i, j) in enumerate(path)
    ][::every]
    t, i, j = fixes[len(fixes) // 2]
    fixes[len(fixes) // 2] = (t, i + 1, j - 1)
    (folder / "s.geojson").write_text(collection(*grid()))
    (folder / "log.csv").write_text(HEADER + log((-1, 0, 0), *fixes, (len(path), *route[-1])))
    assert driven(
        fleetcover.import_fleet(folder / "log.csv", streets=folder / "s.geojson")
    ) == along(*route)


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


def osm(sign=1, ways_first=False):
    places = {1: at(0, 0), 2: at(1, 0), 3: at(2, 0), 4: at(1, 1)}
    nodes = "".join(f'<node id="{sign * n}" lon="{x}" lat="{y}"/>' for n, (x, y) in places.items())
    ways = "".join(
        f'<way id="{number}">' + "".join(f'<nd ref="{sign * n}"/>' for n in refs)
        + "".join(f'<tag k="{k}" v="{v}"/>' for k, v in tags.items()) + "</way>"
        for number, (refs, tags) in enumerate(WAYS, 1)
    )  # fmt: skip
    return f'<osm version="0.6">{ways + nodes if ways_first else nodes + ways}</osm>'


@pytest.mark.parametrize(
    ("name", "text"),
    [("s.osm", osm()), ("s.osm", osm(-1)), ("s.osm", osm(1, True)), ("s.osm.pbf", osm())],
    ids=["xml", "edited", "overpass", "pbf"],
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


SQUARE = [(-2, -2), (2.2, -2), (2.2, 9), (-2, 9), (-2, -2)]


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


def test_a_shapefile_with_no_projection(imported, tmp_path):
    frame_of(32632).to_file(streets := tmp_path / "s.shp")
    (tmp_path / "s.prj").unlink()
    with pytest.raises(InputError, match=r"has no projection.*--streets-crs"):
        imported(HEADER + log((0, 0.5, 0)), streets=streets)
    assert imported(HEADER + log((0, 0.5, 0)), streets=streets, streets_crs="32632")[1].matched == 1


def test_two_shapefiles_of_one_name_in_an_oddly_named_archive(imported, tmp_path):
    frame_of(4326).to_file(tmp_path / "roads.shp")
    with zipfile.ZipFile(streets := tmp_path / "a}b!c.zip", "w") as archive:
        for folder, part in product("nw", tmp_path.glob("roads.*")):
            archive.write(part, f"{folder}/{part.name}")
    with pytest.raises(InputError, match="ambiguous: n/roads, w/roads"):
        imported(HEADER + log((0, 0.5, 0)), streets=streets)
    assert imported(HEADER + log((0, 0.5, 0)), streets=streets, streets_layer="w/roads")[1].matched


def test_a_trip_without_a_shape_is_routed_from_stop_to_stop(put):
    tables = {
        "agency": "agency_timezone\nUTC",
        "calendar_dates": "service_id,date,exception_type\ns,20250324,1",
        "trips": "route_id,service_id,trip_id,block_id\nr,s,t,a",
        "stops": "stop_id,stop_lon,stop_lat\n"
        + "\n".join("{},{},{}".format(n, *at(*p)) for n, p in enumerate([(0, 0), (3, 3)])),
        "stop_times": "trip_id,stop_id,stop_sequence,arrival_time,departure_time\n"
        "t,0,1,08:00:00,08:00:00\nt,1,2,08:00:00,08:00:00",
    }
    for name, text in tables.items():
        feed = put(f"feed/{name}.txt", text + "\n").parent
    lines = [([(0, 0), (3, 0), (3, 3)], {}), ([(1, 1), (2, 2)], {})]
    scenario = fleetcover.import_fleet(
        feed, date="2025-03-24", streets=put("s.geojson", collection(*lines))
    )
    assert driven(scenario) == along((0, 0), (3, 3))
    assert visits(fleetcover.import_fleet(feed, date="2025-03-24", like=scenario)) == visits(
        scenario
    )


@pytest.fixture
def town(imported, put):
    east = [(i + 4.2, j) for i, j in SQUARE]
    files = {
        "streets": put("s.geojson", collection(*grid(osm_id=1))),
        "districts": put(
            "d.geojson",
            collection((SQUARE, {"nhood": "West"}), (east, {"nhood": "<b>East"}), kind="Polygon"),
        ),
        "demand": put(
            "p.csv", "lon,lat,population\n" + "{},{},400\n{},{},600\n".format(*at(1, 0), *at(3, 3))
        ),
    }
    text = log((0, 0, 0), (60, 2, 0), (3600, 0, 0), (3660, 2, 0)) + log(
        (0, 2, 3), (30, 3, 3), vehicle="b"
    )
    return imported(
        HEADER + text + log((0, 1, 3), (60, 3, 3), vehicle="c"), default_weight=0, **files
    )[0]


def test_people_count_once_and_districts_get_their_shares(town):
    assert town.demand.weight.sum() == pytest.approx(1000)
    result = fleetcover.evaluate(town, ["a"])
    assert result.demand_share == pytest.approx(0.2, abs=0.002)  # two of a junction's four streets
    assert list(result.districts.items()) == [("<b>East", 0), ("West", 1)]
    assert [
        round(km, 1)
        for km in (result.kilometres.covered, result.kilometres.reachable, result.kilometres.total)
    ] == [0.4, 0.9, 13.3]


@pytest.mark.parametrize("suffix", ["json", "msgpack"])
def test_a_scenario_carries_its_streets_and_districts_to_another_day(
    town, imported, tmp_path, suffix
):
    fleetcover.save(town, tmp_path / f"t.{suffix}")
    loaded = fleetcover.load(tmp_path / f"t.{suffix}")
    assert fleetcover.evaluate(loaded, ["a"]) == fleetcover.evaluate(town, ["a"])
    later, _ = imported(HEADER + log((86400, 3, 3), (86430, 4, 3)), like=loaded)
    assert driven(later) == along((3, 3), (4, 3))
    assert fleetcover.evaluate(later, []).districts == {"<b>East": 0, "West": 1}


def test_the_map_draws_streets_and_says_what_a_floor_costs(town, tmp_path, browse):
    plan = fleetcover.solve(town, district_share=0.5, objective="min-cost", target=0.5)
    fleetcover.save(plan, tmp_path / "p.geojson", town)
    features = json.loads((tmp_path / "p.geojson").read_text())["features"]
    assert {feature["geometry"]["type"] for feature in features} == {"LineString"}
    page = browse(fleetcover.report(plan, tmp_path / "p.html", scenario=town).as_uri())
    text = page.locator("main").inner_text()
    assert (
        "OpenStreetMap contributors" in text
        and "takes 1 more in cost" in text
        and "<b>East" in text
    )
    drawn = page.eval_on_selector_all(".streets", "paths => paths.map(p => p.getAttribute('d'))")
    assert sum(path.count("M") for path in drawn[2:]) == 3 and drawn[0].count("M") > 3
    before = page.locator("#map g").get_attribute("transform")
    page.click("#closer")
    assert page.locator("#map g").get_attribute("transform") != before


def test_a_real_timetable_on_a_real_extract():
    city = sample("porto-alegre")
    scenario = fleetcover.import_fleet(
        city / "gtfs.zip", streets=city / "streets.osm.pbf", date="2019-05-14", by="route"
    )
    reach = fleetcover.evaluate(scenario, []).kilometres
    assert 450 < reach.reachable < 550 and 1500 < reach.total < 1700
