"""A plan as a table and as GeoJSON."""

import csv
import json

import pytest
import shapely

import fleetcover
from fleetcover.common.formats.scenario_msgpack import identity_of
from tests.producer.importer.fleets import HEADER, track
from tests.producer.importer.plane import collection, daily, log_of, table_of
from tests.producer.plans.test_other_days import days


def rows_of(plan, scenario, path):
    fleetcover.save(plan, path, scenario)
    return list(csv.DictReader(path.read_text().splitlines()))


@pytest.fixture
def counted(imported):
    log = log_of(daily([0, 1]) + daily([0], "b") + daily([1], "Büs 3"))
    return imported(log, period="2d", pass_every="1d")[0]


@pytest.mark.parametrize("budget", [1, float("inf")])
def test_a_table_keeps_the_plans_rules(counted, tmp_path, budget):
    plan = fleetcover.solve(counted, passes=4, budget=budget, exclude=["Büs 3"])
    fleetcover.save(plan, tmp_path / "p.csv", counted)
    by_table, by_plan = (fleetcover.evaluate(counted, each) for each in (tmp_path / "p.csv", plan))
    assert (by_table.coverage, by_table.share) == (by_plan.coverage, by_plan.share)
    assert by_table.coverage < fleetcover.evaluate(counted, tmp_path / "p.csv", passes=1).coverage
    assert not by_table.warnings


def test_an_edited_table_is_checked_and_one_without_rules_gets_a_warning(counted, put):
    def scored(*lines):
        return fleetcover.evaluate(counted, put("p.csv", "\n".join(["vehicle,rules", *lines])))

    assert "over the budget" in scored('a,"{""budget"":1}"', "b,").violations[0]
    assert "--passes" in scored("a,ask the depot").warnings[0]
    for lines, cause in (
        (['a,"{""budget"":1}"', 'b,"{""budget"":2}"'], "line 3: rules: differ from .* line 2"),
        (['a,"{""budgit"":1}"'], "line 2: rules: unknown key 'budgit'"),
        (["a,{budget"], "line 2: rules"),
    ):
        with pytest.raises(fleetcover.InputError, match=cause):
            scored(*lines)


def test_streets_and_points_have_their_names(imported, put, tmp_path):
    street = put("s.geojson", collection(shapely.LineString([(0, 0), (600, 0)]), name="=High St"))
    school = put("d.csv", table_of([(300, 100, 5)], ",name", ",School"))
    scenario, _ = imported(log_of(daily([0])), streets=street, demand=school, sensing_radius=150)
    plan = fleetcover.solve(scenario)
    fleetcover.save(plan, tmp_path / "p.geojson", scenario)
    features = json.loads((tmp_path / "p.geojson").read_text())["features"]
    found = [(each["geometry"]["type"], each["properties"]["name"]) for each in features]
    assert found == [("LineString", "=High St"), ("Point", "School")]
    assert (
        '"points": [1]'
        in fleetcover.report(plan, tmp_path / "p.html", scenario=scenario).read_text()
    )


def with_blocks(log, heading="block_id"):
    head, *lines = log.splitlines()
    return "\n".join([f"{head},{heading}", *(f"{line},{line[-1]}-01" for line in lines)])


def test_the_sheet_names_blocks_and_says_that_folded_duties_run_every_day(imported, tmp_path):
    log = days(d07="-bc", d08="a--")  # a Friday and a Saturday
    scenario, _ = imported(with_blocks(log), by="duty", fold="day")
    plan = fleetcover.solve(scenario, budget=2)
    rows = rows_of(plan, scenario, tmp_path / "p.csv")
    assert [(row["block"], row["runs"]) for row in rows] == [
        ("L-01", "every day"),
        ("M-01", "every day"),
    ]
    assert "blocks     M-01, L-01" in repr(plan) and "1 of the 2 were logged on a weekend" in repr(
        plan
    )
    page = fleetcover.report(plan, tmp_path / "p.html", scenario=scenario).read_text()
    assert "block L-01" in page and "every day" in page and "2025-03-08/a<" not in page

    working, _ = imported(
        with_blocks(log, "turn"), by="duty", weekdays="mon-fri", columns="block=turn"
    )
    plan = fleetcover.solve(working, budget=1)
    (row,) = rows_of(plan, working, tmp_path / "p.csv")
    assert (row["block"], row["runs"]) == ("M-01", "every day, mon-fri") and "weekend" not in repr(
        plan
    )
    roster = fleetcover.solve(scenario, per_day=1)
    assert {row["runs"] for row in rows_of(roster, scenario, tmp_path / "p.csv")} == {
        "Fridays",
        "Saturdays",
    }


def test_a_column_of_blocks_changes_no_scenarios_digest(imported):
    log = days(d03="abc")
    plain, named = (imported(each, by="duty")[0] for each in (log, with_blocks(log)))
    assert identity_of(plain) == identity_of(named) and named.notes.blocks


@pytest.mark.parametrize("kind", ["squares", "hexagons", "areas", "streets"])
def test_geojson_is_wound_and_cut_as_the_standard_says(imported, put, tmp_path, kind):
    def one(shape):
        return put("map.geojson", shapely.to_geojson(shape))

    clockwise = shapely.box(179.9, -17, 180.1, -16.5, ccw=False)
    cells = {
        "squares": lambda: {"cell_size": 700},
        "hexagons": lambda: {"h3": 7},
        "areas": lambda: {"areas": one(clockwise)},
        "streets": lambda: {"streets": one(shapely.LineString([(179.99, -16.8), (180.01, -16.8)]))},
    }[kind]()
    fixes = track((0, -16.8, 179.995), (60, -16.8, 179.999), (120, -16.8, -179.995))
    scenario, _ = imported(HEADER + fixes, **cells)
    fleetcover.save(fleetcover.solve(scenario), tmp_path / "p.geojson", scenario)
    features = json.loads((tmp_path / "p.geojson").read_text())["features"]
    parts = shapely.get_parts([shapely.geometry.shape(each["geometry"]) for each in features])
    west, _, east, _ = shapely.bounds(parts).T
    assert (west.min(), east.max()) == (-180, 180) and (east - west).max() < 1
    assert len(parts) > len(features)
    assert kind == "streets" or all(part.exterior.is_ccw for part in parts)
