"""Networks as OSMnx, pgRouting and Overpass write them."""

import gzip
import json

import pytest
import shapely

from fleetcover import InputError
from fleetcover.producer.space.kinds import space_of
from tests.producer.importer.fleets import HEADER
from tests.producer.importer.streets.blocks import (
    at,
    collection,
    log,
)
from tests.producer.importer.streets.test_networks import PLACES, WAYS, osm


def network_of(imported, streets):
    return space_of(imported(HEADER + log((0, 0.5, 0)), streets=streets)[0].grid.cells).network


def graphml():
    keys = ["crs", "x", "y", "highway", "oneway", "maxspeed", "name", "geometry"]

    def data(**values):
        return "".join(f'<data key="d{keys.index(k)}">{v}</data>' for k, v in values.items())

    bend = shapely.LineString([at(1, 0), at(1.5, 1), at(2, 0)])
    merged = {
        "highway": "['primary', 'tertiary']",
        "maxspeed": "['70', '50']",
        "name": "['A', 'B']",
    }
    edges = [
        (0, 1, data(oneway=True, **merged)),
        (1, 2, data(highway="residential", oneway=False, geometry=bend)),
        (2, 1, data(highway="residential", oneway=False, geometry=bend.reverse())),
        (2, 0, data(highway="['footway', 'steps']", oneway=False)),
    ]
    return (
        '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">'
        + "".join(f'<key id="d{n}" attr.name="{key}"/>' for n, key in enumerate(keys))
        + "<graph>"
        + "".join(f'<node id="{n}">{data(x=at(n, 0)[0], y=0)}</node>' for n in range(3))
        + "".join('<edge source="{}" target="{}">{}</edge>'.format(*edge) for edge in edges)
        + f"{data(crs='epsg:4326')}</graph></graphml>"
    )


def test_a_graph_of_osmnx(imported, put):
    found = network_of(imported, put("s.graphml", graphml()))
    assert (found.oneway.tolist(), found.speed.tolist()) == ([True, False], [70, 30])
    assert (found.names, len(found.points)) == (["A", ""], 5)
    for damaged in (graphml()[:-30], graphml().replace('key="d1"', 'key="z"'), "<graphml/>"):
        with pytest.raises(InputError, match=r"s\.graphml: "):
            network_of(imported, put("s.graphml", damaged))


@pytest.mark.parametrize(
    "keys", ["one_way oneway cost reverse_cost", "oneway", "cost reverse_cost"]
)
def test_a_table_of_pgrouting(imported, put, keys):
    rows = [
        (1, "YES", 1, -1),
        (-1, "REVERSED", -1, 1),
        (0, "UNKNOWN", 1, 1),
        (3, "REVERSIBLE", 1, 1),
    ]
    named = [dict(zip(("one_way", "oneway", "cost", "reverse_cost"), r, strict=True)) for r in rows]
    lines = [
        ([(0, n), (1, n)], {key: row[key] for key in keys.split()} | {"maxspeed_forward": 20})
        for n, row in enumerate(named)
    ]
    found = network_of(imported, put("s.geojson", collection(*lines)))
    assert (found.oneway.tolist(), set(found.speed)) == ([True, True, False, False], {20})
    assert found.degrees[found.start[:2], 0].tolist() == [at(0, 0)[0], at(1, 0)[0]]


@pytest.mark.parametrize("with_places", [False, True], ids=["out", "out geom"])
def test_overpass_in_json(imported, put, with_places):
    places = {n: {"lon": x, "lat": y} for n, (x, y) in PLACES.items()}
    elements = [
        {"type": "way", "id": number, "nodes": nodes, "tags": tags}
        | ({"geometry": [places[n] for n in nodes]} if with_places else {})
        for number, (nodes, tags) in enumerate(WAYS, 1)
    ]
    elements += [{"type": "node", "id": n} | places[n] for n in places if not with_places]
    found = network_of(imported, put("s.json", json.dumps({"version": 0.6, "elements": elements})))
    assert found.packed() == network_of(imported, put("s.xml", osm())).packed()


def test_tags_that_are_nested_in_geojson(imported, put):
    lines = [([(n, 0), (n, 1)], {"tags": tags}) for n, (_, tags) in enumerate(WAYS)]
    found = network_of(
        imported, put("s.geojson", collection(([(0, 0), (0.9, 0)], lines[1][1]), *lines[2:]))
    )
    assert found.speed.tolist() == [40, 55]


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        (
            "s.osm",
            osm().replace("</osm>", "<remark> runtime error: timed out </remark></osm>"),
            "timed out",
        ),
        ("s.json", '{"elements": [], "remark": "runtime error: timed out"}', "timed out"),
        ("s.json", '{"elements": [3]}', "not as Overpass"),
        ("s.osm.gz", gzip.compress(osm().encode())[:20] + b"x" * 99, "damaged"),
        ("s.graphml", '<?xml version="1.0" encoding="bogus"?>' + graphml(), "damaged"),
        ("s.graphml", graphml().replace(" 0)<", "<"), "no line in WKT"),
    ],
    ids=range(6),
)
def test_an_incomplete_network_is_refused(imported, put, name, content, cause):
    with pytest.raises(InputError, match=cause):
        network_of(imported, put(name, content))


@pytest.mark.parametrize(
    ("properties", "oneway"),
    [
        ({"highway": "razed"}, []),
        ({"highway": "residential", "MOTOR_VEHI": "no"}, []),
        ({"highway": "['footway', 'residential']"}, [False]),
        ({"highway": "['residential', 'service']", "service": "driveway"}, [False]),
        ({"highway": "residential", "cost": -1, "reverse_cost": -1}, []),
        ({"highway": "residential", "oneway": None, "cost": 1, "reverse_cost": -1}, [True]),
    ],
)
def test_a_layers_tags_and_costs(imported, put, properties, oneway):
    lines = ([(0, 0), (1, 0)], {"highway": "residential"}), ([(0, 1), (1, 1)], properties)
    assert network_of(imported, put("s.geojson", collection(*lines))).oneway[1:].tolist() == oneway


def test_streets_that_are_cut_at_the_antimeridian_meet(imported, put):
    halves = [[[179.99, -16], [180, -16]], [[-180, -16], [-179.99, -16]]]
    features = [{"geometry": {"type": "LineString", "coordinates": each}} for each in halves]
    streets = put("s.geojson", json.dumps({"features": features}))
    scenario, _ = imported(f"{HEADER}a,1742803200,-16,179.995\n", streets=streets)
    assert len(space_of(scenario.grid.cells).network) == 1
