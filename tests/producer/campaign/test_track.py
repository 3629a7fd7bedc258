"""`track`. The scenario starts on Monday the 3rd, and the campaign on Monday the 10th."""

import csv
import json

import pytest
import shapely

import fleetcover
from fleetcover import InputError
from tests.pages import cut_on_paper
from tests.producer.importer.plane import collection, daily, log_of
from tests.producer.importer.test_stations import stations
from tests.producer.plans.test_other_days import days
from tests.workers.forecast.test_forecast import STEADY, log

FITTED = {"a": range(4), "b": [4, 5]}


@pytest.fixture
def tracked(imported, put):
    """Plan on some days with a budget of two, and track on others."""

    def run(before, after, rules=None, first=10, track=None, **options):
        scenario, _ = imported(log(*before), max_gap=0, **options)
        plan = fleetcover.solve(scenario, **{"budget": 2} | (rules or {}))
        return fleetcover.track(
            scenario, plan, put("later.csv", log(*after, first=first)), **track or {}
        )

    return run


@pytest.mark.parametrize(
    "options",
    [{}, {"fold": "day"}, {"fold": "week"}, {"fold": "day", "chances": True}, {"period": "5d"}],
    ids=str,
)
@pytest.mark.parametrize("after", [FITTED, STEADY], ids=["the fitted", "everybody"])
def test_the_share_is_the_one_that_everybodys_logs_give(tracked, options, after):
    result = tracked([STEADY] * 5, [after] * 3, **options)
    assert (result.share, result.expected_share, result.projected_share) == pytest.approx(
        [0.75] * 3
    )
    assert (result.days, str(result.deadline), result.on_time, result.advice) == (
        3,
        "2025-03-14",
        True,
        (),
    )
    assert [(s.vehicle, s.days_active, s.last_seen) for s in result.sensors] == [
        ("a", 3, "2025-03-12T08:03:00"),
        ("b", 3, "2025-03-12T08:05:00"),
    ]
    assert len(result.short) == 2 and ("outside the plan" in repr(result)) == (after is STEADY)


def test_days_are_set_beside_the_same_weekdays(tracked):
    quiet = {"a": [0], "c": [6]}
    result = tracked([STEADY] * 5 + [quiet] * 2, [{"a": [0]}] * 2, first=15)
    assert (result.share, result.expected_share) == (0.5, pytest.approx(0.5))
    assert not result.advice  # b never drove on a weekend


def test_a_silent_day_counts_and_a_weekend_off_does_not(tracked):
    assert tracked([STEADY] * 5, [FITTED, {}, FITTED]).share == 0.5
    over_a_weekend = tracked([STEADY] * 5, [FITTED, {}, {}, FITTED], first=14)
    assert (over_a_weekend.share, over_a_weekend.days) == (0.75, 2)
    gone = tracked([STEADY] * 5, [FITTED], track={"end": "2025-03-13"})
    assert gone.share == 0.25 and all(sensor.silent for sensor in gone.sensors)
    assert gone.advice == (
        "no sensor has reported since 2025-03-10; check that the logs are complete",
    )
    assert "no logs at all of 2 days" in gone.notes[0]


def test_only_a_silent_sensor_is_moved_and_the_campaign_is_then_behind(tracked):
    result = tracked([STEADY] * 5, [FITTED, {"a": range(4)}, {"a": range(4)}])
    assert [sensor.silent for sensor in result.sensors] == [False, True]
    (advice,) = result.advice
    assert (
        "b is silent, and was last seen on 2025-03-10" in advice
        and "to c, which should win back about 12.5" in advice
    )
    assert (result.projected_share, result.on_time) == (22 / 40, False) and "behind for" in repr(
        result
    )
    both = tracked([STEADY] * 5, [{"c": [6]}] * 2, {"budget": 3}).advice
    assert ["move the sensor" in line for line in both] == [True, False]
    idle = tracked([STEADY] * 5, [{"a": [0], "b": [4]}] * 3)
    assert not idle.on_time and not idle.advice


def test_an_absence_that_is_usual_is_no_silence(tracked):
    alone = {"a": range(4), "c": [6], "d": [7]}
    before = [STEADY, STEADY, alone, alone, STEADY, STEADY, STEADY]
    for away, is_silent in ((2, False), (3, True)):
        result = tracked(before, [FITTED] + [{"a": range(4)}] * away)
        assert result.sensors[1].silent == is_silent


@pytest.mark.parametrize("weeks", [1, 2])
def test_passes_add_up_toward_the_deadline(tracked, weeks):
    options = {"period": "1w", "pass_every": "1d", "rules": {"passes": 4}}
    result = tracked([STEADY] * 7 * weeks, [FITTED] * 2, first=17, **options)
    assert (result.share, result.expected_share, result.on_time) == (
        0.75,
        pytest.approx(0.75),
        True,
    )
    assert (str(result.deadline), result.short_at_deadline, result.places) == ("2025-03-23", 2, 8)
    assert sorted(place.passes_missing for place in result.short) == [2] * 6 + [4] * 2
    late = tracked(
        [STEADY] * 7 * weeks, [FITTED] * 2, first=17, track={"deadline": "2025-03-19"}, **options
    )
    assert late.short_at_deadline == 8


def test_a_day_that_has_only_begun_is_left_out_of_the_share(imported, put):
    def van(day, hours):
        return [("a", [(86400 * day + 3600 * hour, 600 * hour, 0) for hour in range(hours)])]

    scenario, _ = imported(log_of(van(0, 9) + van(1, 9) + van(2, 9)))
    result = fleetcover.track(
        scenario, ["a"], put("l.csv", log_of(van(7, 9) + van(8, 9) + van(9, 2)))
    )
    assert result.share == 1 and "2025-03-12 seem to cover only a part" in repr(result)


def test_duties_are_followed_to_whichever_buses_carry_the_sensors(imported, put):
    scenario, _ = imported(days(d03="abc", d04="bca"), by="duty", fold="day")
    plan = fleetcover.solve(scenario, budget=2)
    result = fleetcover.track(scenario, plan, put("l.csv", days(d10="xy-", d11="z--", d12="y--")))
    assert result.share == pytest.approx((18 + 13 + 13) / 60)
    assert sorted((s.days_active, s.silent) for s in result.sensors) == [(1, True), (3, False)]


def test_a_sensor_that_misses_its_station_is_named(imported, put):
    table = put("s.csv", stations(("Old", 300, 0, "", "")))
    scenario, _ = imported(log_of(daily(range(5))), stations=table, cell_size=100)
    plan = fleetcover.solve(scenario, calibrate_every="2d")
    later = put("l.csv", log_of(daily([7]) + daily([8, 9, 10], y=900)))
    (advice,) = fleetcover.track(scenario, plan, later).advice
    assert advice.startswith("a went 3d") and "check its calibration" in advice


@pytest.fixture
def town(lab):
    """Three streets: van a drives the first, b the second, and nobody the third."""
    lines = (
        collection(shapely.LineString([(0, y), (600, y)]), name=f"=Row {y}") for y in (0, 900, 1800)
    )
    features = [json.loads(each)["features"][0] for each in lines]
    lab.write("streets.geojson", json.dumps({"type": "FeatureCollection", "features": features}))
    lab.write(
        "before.csv", log_of(daily([0, 1, 2]) + daily([0], "b", 900)).replace("vehicle", "kennung")
    )
    lab.write("after.csv", log_of(daily([7])).replace("vehicle", "kennung"))
    options = {"columns": "vehicle=kennung", "period": "3d", "pass_every": "1d"}
    scenario = fleetcover.import_fleet(
        lab.folder / "before.csv", streets=lab.folder / "streets.geojson", **options
    )
    fleetcover.save(scenario, lab.folder / "s.msgpack")
    fleetcover.save(fleetcover.solve(scenario, budget=1, passes=2), lab.folder / "p.csv", scenario)
    return lab


def test_the_files_name_every_place_that_lacks_passes_also_those_that_nobody_drove(town):
    words = ["s.msgpack", "p.csv", "after.csv", "-o", "short.csv", "-o", "short.geojson"]
    result = json.loads(town.cli("track", *words, "--json").stdout)
    assert (result["share"], result["days"], result["sensors"][0]["vehicle"]) == (
        pytest.approx(0.5),
        1,
        "a",
    )
    rows = csv.DictReader((town.folder / "short.csv").read_text().splitlines())
    assert [(row["name"], row["passes_missing"], row["reachable"]) for row in rows] == [
        ("'=Row 900", "2", "true"),
        ("'=Row 0", "1", "true"),
        ("'=Row 1800", "2", "false"),
    ]
    features = json.loads((town.folder / "short.geojson").read_text())["features"]
    assert [each["properties"]["name"] for each in features] == ["=Row 900", "=Row 0", "=Row 1800"]
    assert "replace the input" in town.cli("track", *words[:3], "-o", "after.csv", status=2).stderr


def test_the_page_shows_the_map_the_sensors_and_the_places(town, browse):
    town.write("own.csv", log_of(daily([7])))  # with other headings than the scenario's logs
    town.cli("track", "s.msgpack", "p.csv", "own.csv", "--report", "t.html")
    page = browse((town.folder / "t.html").as_uri(), width=375)
    assert "50.0% of the kilometres of street" in page.inner_text(".facts")
    assert "1 short" in page.inner_text("#legend") and "=Row 1800" in page.inner_text("#places")
    assert not cut_on_paper(page)
    assert page.evaluate("document.documentElement.scrollWidth") <= 375


@pytest.mark.parametrize(
    ("plan", "after", "options", "cause"),
    [
        (["x", "y"], FITTED, {}, "the plan: is from another scenario"),
        (["a"], {"z": [1, 2]}, {}, "has none of the plan's vehicles: it has z, and the plan a"),
        (["a"], FITTED, {"deadline": "soon"}, "--deadline: 'soon' is no date"),
        (["a"], FITTED, {"deadline": "9999-01-01"}, "over ten years"),
        (["a"], FITTED, {"deadline": "2025-03-01"}, "before the first fix"),
        (["a"], FITTED, {"moved": {"b": "c"}}, "'b' carries no sensor"),
        ([], FITTED, {}, "none to track"),
        (["a"], FITTED, {"start": "2025-04-01"}, "no row is left"),
        (["a"], FITTED, {"out": "places.json"}, "places.json"),
    ],
)
def test_bad_input_gets_its_cause(imported, put, plan, after, options, cause):
    scenario, _ = imported(log(*[STEADY] * 2), max_gap=0)
    with pytest.raises(InputError, match=cause):
        fleetcover.track(scenario, plan, put("l.csv", log(after, first=10)), **options)
    with pytest.raises(InputError, match="make it with `fleetcover import`"):
        fleetcover.track(fleetcover.generate(3), ["v1"], "l.csv")


def test_a_weekday_that_the_scenario_lacks_is_taken_for_the_day_that_it_resembles(tracked):
    holiday = {"a": [20, 21], "b": [20], "c": [22, 23], "d": [22]}
    result = tracked([holiday, STEADY, STEADY], [{"a": [20, 21]}], {"budget": 1}, first=13)
    assert result.share == 0.5 and "has no whole Thursday" in repr(result)


def shift(name, day, hours=range(9), y=0):
    """A van that is in another cell each hour, from eight on."""
    return [(name, [(86400 * day + 3600 * hour, 600 * hour, y) for hour in hours])]


@pytest.mark.parametrize(
    "monday",
    [
        {name: range(6, 9) for name in "abcd"},
        {name: [0, 1, 7, 8] for name in "abcd"},
        {"a": range(9)},
    ],
    ids=["late", "a hole", "few vehicles"],
)
def test_a_scenarios_day_with_missing_logs_is_no_like_day(imported, put, monday):
    whole = dict.fromkeys("abcd", range(9))
    days = enumerate([monday, whole, whole, whole])
    vans = [
        shift(name, day, hours, 900 * ord(name)) for day, own in days for name, hours in own.items()
    ]
    scenario, _ = imported(log_of([van for (van,) in vans]))
    result = fleetcover.track(
        scenario, ["a"], put("l.csv", log_of(shift("a", 7, y=900 * ord("a"))))
    )
    assert result.share == 0.25 and "no whole Monday" in result.notes[0]


def test_a_short_first_period_is_no_like_period_and_a_share_over_all_is_explained(tracked):
    before = [{}, {}, {}, {}, {"a": range(4), "b": [4]}, {}, {}, *[STEADY] * 14]
    assert tracked(before, [FITTED] * 7, first=24, period="1w", start="2025-03-03").share == 0.75
    assert "no true one" in repr(tracked([STEADY] * 2, [{"a": range(30)}]))


def test_a_first_morning_is_not_behind(imported, put):
    scenario, _ = imported(log_of(shift("a", 0) + shift("a", 1)))
    result = fleetcover.track(scenario, ["a"], put("l.csv", log_of(shift("a", 7, range(3)))))
    assert result.on_time and "only a part of the day" in repr(result)


def test_a_campaign_is_judged_at_its_deadline_and_over_all_its_days(tracked):
    ended = tracked([STEADY] * 5, [FITTED, FITTED, {"a": [0]}], track={"deadline": "2025-03-11"})
    assert (ended.share, ended.days) == (0.75, 2) and "ended on 2025-03-11, as planned" in repr(
        ended
    )
    long = [{"a": range(4)}] * 40 + [FITTED] * 60
    assert tracked([STEADY] * 7, long).share == pytest.approx(0.65)
    assert "the shares start on 2025-04-19" in repr(tracked([STEADY] * 7, long, fold="day"))


def test_a_moved_sensor_keeps_its_readings(tracked):
    before_the_move = {"a": range(4), "b": [4, 7], "c": [6]}
    after = [before_the_move, {"a": range(4)}, {"a": range(4), "c": [6]}]
    result = tracked([STEADY] * 5, after, track={"moved": {"b": "c"}})
    assert (result.share, result.projected_share, result.advice) == (15 / 24, 25 / 40, ())
    assert [(sensor.vehicle, sensor.days_active) for sensor in result.sensors] == [
        ("a", 3),
        ("c", 2),
    ]


def test_a_roster_of_two_weeks_has_no_silent_duty_while_each_runs_when_due(imported, put):
    weeks = (days(**{f"d{day:02}": "abc" for day in range(first, first + 14)}) for first in (3, 17))
    scenario, _ = imported(next(weeks), by="duty")
    result = fleetcover.track(
        scenario, fleetcover.solve(scenario, per_day=1), put("l.csv", next(weeks))
    )
    assert len(result.sensors) == 14 and not result.advice


def test_a_duty_that_meets_no_station_is_named_by_its_work(imported, put):
    table = put("s.csv", "name,lat,lon\nOld,48.76,11.5\n")
    scenario, _ = imported(days(d03="abc"), by="duty", stations=table)
    plan = fleetcover.solve(scenario, budget=1, calibrate_every="1d", include=["2025-03-03/a"])
    diverted = put("l.csv", days(d04="x--").replace("48.76", "48.765"))
    (advice,) = fleetcover.track(scenario, plan, diverted).advice
    assert advice.startswith("the duty L 06:00-18:00 (2025-03-03/a) met no station on 2025-03-04")
