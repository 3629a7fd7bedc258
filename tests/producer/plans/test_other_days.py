"""Plans on days that they were not made for. The 3rd is a Monday."""

import csv

import pytest

import fleetcover
from fleetcover import InputError
from tests.producer.importer.fleets import routed_log

# Route L runs long, M in the morning and E in the evening.
SHIFTS = {"L": ("06:00", "18:00"), "M": ("06:00", "10:00"), "E": ("20:00", "21:00")}


def days(**crews):
    """Each as `d03="abc"`: the buses that run L, M and E that day, with - for none."""
    return routed_log(
        *(
            (bus, route, *(f"{day[1:]} {end}" for end in SHIFTS[route]))
            for day, buses in crews.items()
            for bus, route in zip(buses, SHIFTS, strict=True)
            if bus != "-"
        )
    )


def runners(evaluation):
    return [(pair.planned[8:], pair.duty[8:]) for pair in evaluation.pairs]


@pytest.fixture
def monday(imported):
    return imported(days(d03="abc"), by="duty")[0]


@pytest.mark.parametrize("name", ["plan.json", "plan.msgpack", "plan.csv"])
def test_a_duty_is_followed_to_whichever_bus_runs_it(imported, monday, tmp_path, name):
    plan = fleetcover.solve(monday, budget=2)
    fleetcover.save(plan, tmp_path / name, monday)
    result = fleetcover.evaluate(imported(days(d04="cab"), like=monday)[0], tmp_path / name)
    assert runners(result) == [("03/a", "04/c"), ("03/b", "04/a")]
    assert (result.coverage, result.absent, result.feasible) == (plan.coverage, (), True)
    assert "2025-03-03/a is run by c on 2025-03-04" in repr(result)
    assert not fleetcover.evaluate(monday, tmp_path / name).pairs


def test_positions_take_no_part_in_the_pairing(imported, monday):
    swapped = days(d04="abc").replace(",L", ",?").replace(",M", ",L").replace(",?", ",M")
    later, _ = imported(swapped, like=monday)
    result = fleetcover.evaluate(later, fleetcover.solve(monday, budget=1))
    assert runners(result) == [("03/a", "04/b")]


def test_a_duty_that_nobody_runs_is_absent(imported, monday):
    later, _ = imported(days(d04="a-c"), like=monday)
    result = fleetcover.evaluate(later, fleetcover.solve(monday, budget=2))
    assert (runners(result), result.absent) == ([("03/a", "04/a")], ("2025-03-03/b",))


def test_a_days_plan_is_run_on_each_of_several_days(imported, monday):
    later, _ = imported(days(d04="cab", d05="bca"), like=monday)
    result = fleetcover.evaluate(later, fleetcover.solve(monday, budget=1))
    assert runners(result) == [("03/a", "04/c"), ("03/a", "05/b")] and result.feasible


def test_a_roster_gives_each_sensor_a_duty_a_day_and_holds_next_week(imported, tmp_path):
    week, _ = imported(days(d03="ab-", d04="-bc"), by="duty", period="1w")
    plan = fleetcover.solve(week, per_day=1, include=["2025-03-03/a"], exclude=["2025-03-04/b"])
    fleetcover.save(plan, tmp_path / "roster.csv", week)
    rows = csv.DictReader((tmp_path / "roster.csv").read_text().splitlines())
    shown = ("day", "sensor", "run_by", "routes", "first", "last", "work")
    assert [[row[key] for key in shown] for row in rows] == [
        ["2025-03-03", "1", "a", "L", "06:00", "18:00", "L 06:00-18:00"],
        ["2025-03-04", "1", "c", "E", "20:00", "21:00", "E 20:00-21:00"],
    ]
    result = fleetcover.evaluate(imported(days(d10="xyz", d11="zxy"), like=week)[0], plan)
    assert runners(result) == [("03/a", "10/x"), ("04/c", "11/y")] and result.feasible
    for form in (plan, tmp_path / "roster.csv"):
        result = fleetcover.evaluate(imported(days(d11="zxy"), like=week)[0], form)
        assert (runners(result), result.absent) == ([("04/c", "11/y")], ())


def test_a_rosters_table_keeps_its_limit_and_an_idle_day_is_named(imported, tmp_path):
    two, _ = imported(days(d03="abc", d04="abc"), by="duty")
    fleetcover.save(fleetcover.solve(two, per_day=1), tmp_path / "roster.csv", two)
    later, _ = imported(days(d11="zxy"), like=two)
    assert runners(fleetcover.evaluate(later, tmp_path / "roster.csv")) == [("04/a", "11/z")]
    assert "no duty on 2025-03-0" in fleetcover.solve(two, per_day=1, budget=1).advice[-1]


def test_the_forecast_of_duties_from_several_days_is_what_evaluate_then_finds(imported):
    before, _ = imported(days(d03="abc", d04="bca", d05="cab"), by="duty")
    plan = fleetcover.solve(before, budget=1)
    later, _ = imported(days(d06="abc", d07="cba"), like=before)
    assert fleetcover.evaluate(later, plan).share == pytest.approx(plan.forecast.share)
    assert "--fold day" in plan.advice[-1]


def test_a_table_of_duties_can_be_edited_and_has_a_like_baseline(imported, monday, tmp_path):
    fleetcover.save(plan := fleetcover.solve(monday, budget=1), path := tmp_path / "p.csv", monday)
    later, _ = imported(days(d04="abc", d05="bca", d06="cab"), like=monday)
    by_table, by_plan = (fleetcover.evaluate(later, each).random_share for each in (path, plan))
    assert by_table == pytest.approx(by_plan)
    path.write_text(path.read_text().replace("2025-03-03/a", "2025-03-03/c"))
    assert fleetcover.evaluate(monday, path).coverage == 2


def test_routes_under_other_names_are_refused(imported, monday):
    renamed = days(d04="abc").replace(",L", ",l").replace(",M", ",m").replace(",E", ",e")
    with pytest.raises(InputError, match="no name in common"):
        fleetcover.evaluate(imported(renamed, like=monday)[0], fleetcover.solve(monday, budget=1))


def test_the_other_kind_of_plan_is_refused_with_that_cause(imported, monday):
    buses, _ = imported(days(d03="abc"))
    of_buses, of_duties = (fleetcover.solve(each, budget=1) for each in (buses, monday))
    for scenario, plan, cause in (
        (buses, of_duties, "of duties, and the scenario of vehicles"),
        (buses, of_duties.selected, "of duties, and the scenario of vehicles"),
        (monday, of_buses, r"of vehicles \(a\), and the scenario of duties"),
        (monday, ["2025-03-01/a"], "not their work"),
    ):
        with pytest.raises(InputError, match=cause):
            fleetcover.evaluate(scenario, plan)


def test_a_random_fleet_is_drawn_from_what_the_plan_could_have_had(imported):
    first, _ = imported(days(d03="abc"))
    later, _ = imported(days(d04="xyz"), like=first)
    plan = fleetcover.solve(first, budget=1)
    fair, flattered = (fleetcover.evaluate(later, each) for each in (plan, [*plan.selected, "x"]))
    assert (fair.random_from, fair.random_share) == ("plan", 0)
    assert flattered.random_from == "scenario" and flattered.random_share > 0.1
    assert "what the plan was chosen from" in repr(fair)
