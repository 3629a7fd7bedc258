"""People, districts and reports on streets."""

import json

import pytest

import fleetcover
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
    assert sum(path.count("M") for path in drawn[3:]) == 3 and drawn[0].count("M") > 3
    assert page.locator(".district.worst").count() == 1
    before = page.locator("#world").get_attribute("transform")
    page.click("#closer")
    assert page.locator("#world").get_attribute("transform") != before


def test_passes_and_duties_work_on_streets(imported, put):
    rows = (log((day, 0, 0), (day + 60, 2, 0)) for day in (0, 86400))
    text = HEADER.replace("\n", ",route\n") + "".join(rows).replace("\n", ",7\n")
    streets = put("s.geojson", collection(*grid()))
    week, _ = imported(text, streets=streets, period="2d", pass_every="1d")
    assert fleetcover.solve(week, passes=4).coverage == pytest.approx(0.445 / 2, abs=0.002)
    duties, _ = imported(text, streets=streets, by="duty", period="2d")
    assert fleetcover.solve(duties, budget=2).selected in [("2025-03-24/a",), ("2025-03-25/a",)]
