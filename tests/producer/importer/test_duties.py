"""Duties from logs. A time here is `day hour:minute`, in March 2025."""

import pytest

import fleetcover
from fleetcover import InputError
from tests.producer.importer.fleets import HEADER, routed_log, visits


def work(scenario):
    return {
        duty.id[8:]: [(s.route, s.first / 3600, s.last / 3600) for s in duty.stints]
        for duty in scenario.fleet.duties
    }


NIGHT = routed_log(
    ("a", "1", "03 08:00", "03 10:00"),
    ("a", "2", "03 16:00", "03 17:00"),
    ("b", "N", "03 22:00", "04 05:30"),
    ("b", "3", "04 09:00", "04 11:00"),
    ("c", "N", "04 00:30", "04 03:30"),
    ("d", "1", "04 03:30", "04 12:00"),
)


def test_a_duty_is_one_vehicles_service_day_and_stays_whole_past_midnight(imported):
    scenario, summary = imported(NIGHT, by="duty")
    assert work(scenario) == {
        "03/a": [("1", 8, 10), ("2", 16, 17)],
        "03/b": [("N", 22, 29.5)],
        "03/c": [("N", 24.5, 27.5)],
        "04/b": [("3", 9, 11)],
        "04/d": [("1", 3.5, 12)],
    }
    assert "5 duties of 4 vehicles on 2 service days" in summary.detected
    assert max(period for _, period in visits(scenario)["2025-03-03/b"]) == 29


@pytest.mark.parametrize("window", [{"date": "2025-03-03"}, {"end": "2025-03-04"}])
def test_a_window_takes_whole_service_days(imported, window):
    scenario, _ = imported(NIGHT, by="duty", **window)
    assert list(work(scenario)) == ["03/a", "03/b", "03/c"]
    assert visits(scenario)["2025-03-03/c"][-1][1] == 27


def test_under_daily_periods_the_night_counts_for_its_own_day(imported):
    scenario, _ = imported(NIGHT, by="duty", period="1d")
    assert {period for _, period in visits(scenario)["2025-03-03/b"]} == {0}


def test_a_vehicle_that_never_rests_is_cut_each_night(imported):
    scenario, _ = imported(routed_log(("a", "1", "03 06:00", "05 06:00")), by="duty")
    assert [stints[0][1] for stints in work(scenario).values()] == [6, 4, 4]


def test_rows_far_from_any_route_are_counted_as_dropped(imported):
    log = routed_log(("a", "1", "03 08:00", "03 09:00"), ("a", "", "03 09:30", "03 12:00"))
    scenario, summary = imported(log, by="duty")
    assert work(scenario) == {"03/a": [("1", 8, 9)]}
    assert list(summary.dropped.values()) == [4]


def test_a_log_without_routes_names_the_column_and_the_option(imported):
    with pytest.raises(InputError, match=r"log.csv: found no column of routes.*--columns route=…"):
        imported(HEADER + "a,2025-03-03 08:00,48.1,11.5\n", by="duty")
    scenario, _ = imported(NIGHT.replace("route", "kurs"), by="duty", columns="route=kurs")
    assert len(scenario.vehicles) == 5


def test_a_duty_has_its_vehicles_price_also_on_another_day(imported, put):
    prices = put("v.csv", "vehicle,cost\na,1\nb,2\nc,3\nd,4\n2025-03-03/a,5")
    first, _ = imported(NIGHT, by="duty", vehicles=prices, date="2025-03-03")
    second, _ = imported(NIGHT, like=first, date="2025-03-04")
    assert (first.fleet.cost.tolist(), second.fleet.cost.tolist()) == ([5, 2, 3], [2, 1])


@pytest.mark.parametrize("name", ["s.json", "s.msgpack"])
def test_duties_are_kept_in_a_format_that_the_first_release_refuses(imported, tmp_path, name):
    scenario, _ = imported(NIGHT, by="duty")
    fleetcover.save(scenario, tmp_path / name)
    again = fleetcover.load(tmp_path / name)
    assert (again.fleet.duties, again.version) == (scenario.fleet.duties, 2)
