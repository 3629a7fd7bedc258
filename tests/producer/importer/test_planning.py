"""The planner's tables going in, plans coming out, and other days."""

import csv
import io
import json
import re

import pytest
import shapely
import xlsxwriter

import fleetcover
from fleetcover import InputError
from tests.producer.importer.fleets import HEADER, track

WEST, EAST = (30.001, -97.001), (30.001, -96.951)
LOG = HEADER + "".join(
    [
        track((0, *WEST), (3600, *WEST), vehicle="=1+1"),
        track((0, *EAST), (3600, *WEST), vehicle="007"),
        track((3600, *EAST), vehicle="7"),
    ]
)


def test_the_vehicle_table(imported, put):
    table = "Prices 2025\n\nBus;Cost (€);Sensors;Reputation;Include;Exclude\n"
    table += "007;1.250,50;NO2, pm;0,5;ja;\n7;€ 3;;;;x\n99;1;;;;\n"
    scenario, summary = imported(LOG, vehicles=put("v.csv", table.encode("cp1252")))
    fleet, rules = scenario.fleet, scenario.rules
    assert (fleet.cost.tolist(), fleet.reputation.tolist()) == ([1250.5, 3, 1], [0.5, 1, 1])
    assert (scenario.sensors, rules.include, rules.exclude) == (("no2", "pm"), ("007",), ("7",))
    assert "no vehicle matches 1 id: 99" in summary.warnings[0]
    assert "no cost for 1 vehicle" in summary.warnings[1]


def test_the_vehicle_table_as_a_workbook(imported, put):
    with xlsxwriter.Workbook(buffer := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate(
            [["vehicle", "cost", "include"], [7, 1.125, True], ["007", 2]]
        ):
            sheet.write_row(number, 0, row)
    scenario, _ = imported(LOG, vehicles=put("v.xlsx", buffer.getvalue()))
    assert (scenario.fleet.cost.tolist(), scenario.rules.include) == ([2, 1.125, 1], ("7",))


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("vehicle,cost\n7,-1", "line 2: cost: '-1'"),
        ("vehicle,cost\n7,NaN", "line 2: cost: 'NaN'"),
        ("vehicle,cost\n7,1\n7,2", "line 3.*has a row already"),
        ('vehicle,cost\n7,"1,250"', "--decimal"),
        ("vehicle;cost\n7;1.250", "--decimal"),
        ("vehicle,cost\n7,1,5", "line 2.*more cells"),
        ("vehicle,include\n7,maybe", "yes or no"),
        ("who,cost\n7,1", "no column is headed 'vehicle'"),
    ],
)
def test_a_bad_vehicle_table(imported, put, table, cause):
    with pytest.raises(InputError, match=f"v.csv.*{cause}"):
        imported(LOG, vehicles=put("v.csv", table))


def test_demand_as_points(imported, put):
    points = f"lat,lon,weight,required,sensor,hours\n{EAST[0]},{EAST[1]},10,yes,NO2,9-10\n"
    tables = {"demand": put("d.csv", points), "vehicles": put("v.csv", "id,sensors\n7,no2\n")}
    plan = fleetcover.solve(imported(LOG, **tables)[0], budget=1)
    assert (plan.selected, plan.coverage) == (("7",), 10)
    assert "So no plan exists" in imported(LOG, demand=tables["demand"])[1].warnings[-1]


def test_demand_as_a_polygon(imported, put):
    polygon = shapely.box(-97.02, 29.98, -96.98, 30.02).__geo_interface__
    features = {"features": [{"geometry": polygon, "properties": {"Weight": 2.5}}]}
    scenario, _ = imported(LOG, demand=put("d.geojson", json.dumps(features)), default_weight=0)
    assert len(scenario.demand) == pytest.approx(3.85 * 4.43 / 0.25, rel=0.15)
    assert fleetcover.solve(scenario).coverage == 5


def test_a_plan_on_another_day(imported, put):
    points = f"lat,lon,required,hours\n{EAST[0]},{EAST[1]},yes,9\n"
    monday, _ = imported(
        LOG, demand=put("d.csv", points), vehicles=put("v.csv", "id,cost\n007,2\n")
    )
    plan = fleetcover.solve(monday, budget=2)
    assert plan.selected == ("7", "=1+1")
    later = 86400 + 3600
    text = HEADER + track((later, *WEST), vehicle="=1+1") + track((later, *EAST), vehicle="007")
    tuesday, _ = imported(text, like=monday)
    assert (tuesday.cells, tuesday.fleet.cost.tolist()) == (monday.cells, [2, 1])
    result = fleetcover.evaluate(tuesday, plan)
    assert (result.share, result.required_missed, result.absent) == (0.5, 1, ("7",))
    assert (result.feasible, result.random_share) == (False, 0.5)


def test_like_gives_the_same_scenario_for_the_same_day(imported, put):
    points = put("d.csv", f"lat,lon,weight,hours\n{EAST[0]},{EAST[1]},5,18\n")
    local = HEADER + f"7,2025-03-24T18:00+09:00,{EAST[0]},{EAST[1]}\n"
    model, _ = imported(
        local, demand=points, start="2025-03-24T06:00", vehicles=put("v.csv", "id,cost\n7,3")
    )
    again, summary = imported(LOG, like=model, vehicles=put("v.csv", "id,sensors\n7,pm"))
    assert (again.grid.cells, again.grid.start) == (model.grid.cells, model.grid.start)
    assert (fleetcover.evaluate(again, ["7"]).coverage, again.fleet.cost.tolist()) == (5, [1, 3, 1])
    assert "no cost for 2 vehicles" in summary.warnings[0]


def test_plans_as_csv_and_geojson(imported, tmp_path):
    scenario, _ = imported(LOG)
    plan = fleetcover.solve(scenario, include=["=1+1", "007"], budget=2)
    for name in ("plan.csv", "plan.geojson"):
        fleetcover.save(plan, tmp_path / name, scenario)
    rows = csv.DictReader((tmp_path / "plan.csv").read_text().splitlines())
    columns = [(row["vehicle"], row["cost"], row["adds"], row["covers_alone"]) for row in rows]
    assert columns == [("007", "1.0", "2.0", "1.0"), ("'=1+1", "1.0", "1.0", "1.0")]
    assert fleetcover.load_plan(tmp_path / "plan.csv").selected == plan.selected
    west, east = json.loads((tmp_path / "plan.geojson").read_text())["features"]
    assert shapely.geometry.shape(east["geometry"]).contains(shapely.Point(EAST[::-1]))
    assert (west["properties"]["share"], east["properties"]["periods_covered"]) == (1, [8])


def points(header, *cells):
    return f"{header}\n{WEST[0]},{WEST[1]},{cells[0]}\n{EAST[0]},{EAST[1]},{cells[1]}\n"


@pytest.mark.parametrize("heading", ["population", "Einwohner 2020", "total_pop"])
@pytest.mark.parametrize("people", ["9000", "9\u202f000"])
def test_a_column_of_people_is_the_weight(imported, put, heading, people):
    scenario, _ = imported(LOG, demand=put("d.csv", points(f"lat,lon,{heading}", people, 0)))
    assert sorted(scenario.demand.weight) == [0, 9000]


@pytest.mark.parametrize(
    ("option", "table", "cause"),
    [
        ("demand", points("lat,lon,asukkaat 2020", 9000, 3), "(9000, 3) may be the weight"),
        ("demand", points("lon,lat,name", "a", "b"), "swapped"),
        ("vehicles", "vehicle,dagstarief\n7,40\n007,55", "(40, 55) may be the cost"),
        ("demand", points("lat,lon,pop_rank", 1, 2), "(1, 2) may be the weight"),
        ("demand", points("lat,lon,Heat index", 0.9, 0.1), "may be the weight"),
        ("vehicles", 'vehicle,"Miete, netto"\n7,40\n007,55', "may be the cost"),
        ("vehicles", "vehicle,€\n7,40\n007,55", "may be the cost"),
        ("vehicles", "vehicle,Cost (2024),Cost (2025)\n7,4,5\n007,5,6", "could each be the cost"),
        ("vehicles", "id,reg,cost\n1,7,2\n2,007,3", "'reg' has the log's ids"),
    ],
)
def test_a_doubtful_table_asks_and_each_remedy_works(imported, put, option, table, cause):
    tables = {option: put("t.csv", table)}
    with pytest.raises(InputError, match=f"t.csv.*{re.escape(cause)}") as error:
        imported(LOG, **tables)
    remedies = re.findall(rf"--{option}-columns ('[^']+'|\S+?)(?:, | |$)", str(error.value))
    results = [imported(LOG, **tables, **{f"{option}_columns": r.strip("'")})[0] for r in remedies]
    first = results[0]
    assert len(first.demand) == 2 or (first.fleet.cost > 1).sum() == 2
    assert set(first.demand.cell) <= set(first.fleet.cell)


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("Cost centre,Monthly charge", None),
        ("seats,cost per year", None),
        ("Cost (2024),Cost (2025)", "cost=Cost (2025)"),
        ("p,q", "cost=3"),
    ],
)
def test_the_cost_is_the_column_that_is_meant(imported, put, header, columns):
    table = put("v.csv", f"vehicle,{header}\n7,4711,40")
    assert imported(LOG, vehicles=table, vehicles_columns=columns)[0].fleet.cost.max() == 40


def test_ignored_numbers_and_empty_tables_get_a_warning(imported, put):
    seats = put("v.csv", "vehicle,sensors,seats\n7,pm,40")
    assert "--vehicles-columns cost=seats" in imported(LOG, vehicles=seats)[1].warnings[0]
    empty = {"vehicles": put("v.csv", "vehicle,cost\n"), "demand": put("d.csv", "lat,lon\n")}
    assert ["no rows" in warning for warning in imported(LOG, **empty)[1].warnings] == [True] * 2


@pytest.mark.parametrize("heading", ["vehicle", "vehicle id", "Bus"])
def test_ids_with_spaces_in_a_plan(put, heading):
    plan = fleetcover.load_plan(put("plan.csv", f"{heading}\nBus 12\nVan North\n"))
    assert plan.selected == ("Bus 12", "Van North")


def test_areas_with_latitude_first_in_metres_or_with_no_geometry(imported, put):
    def areas(shape, **more):
        features = [{"geometry": None}, {"geometry": shape.__geo_interface__}]
        return put("a.geojson", json.dumps({"features": features} | more))

    box = shapely.box(-97.1, 29.9, -96.9, 30.1)
    scenario, summary = imported(LOG, areas=areas(box))
    assert scenario.cells == ("2",) and "1 feature with no geometry" in summary.warnings[0]
    swapped = shapely.transform(box, lambda points: points[:, ::-1])
    with pytest.raises(InputError, match=r"a.geojson.*swapped.*--geojson-order latlon"):
        imported(LOG, areas=areas(swapped))
    assert imported(LOG, areas=areas(swapped), geojson_order="latlon")[0].grid == scenario.grid
    utm = areas(shapely.box(68e4, 331e4, 71e4, 333e4), crs={"properties": {"name": "EPSG:32614"}})
    assert imported(LOG, areas=utm)[1].dropped == {}
