"""A merge of parts, against one import of all their logs."""

import json
import logging
import random
import subprocess
import sys
from dataclasses import replace
from datetime import datetime, timedelta

import msgspec
import pytest
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st

import fleetcover
from fleetcover import InputError
from fleetcover.common.formats.scenario_json import to_json
from tests.producer.importer.plane import degrees, table_of

FIRST = datetime(2025, 10, 23)  # a Thursday; the clocks go back on Sunday
RECIPES = {
    "hours": {},
    "hourly passes": {"pass_every": "10m"},
    "a day": {"fold": "day"},
    "chances": {"fold": "day", "chances": True},
    "passes in a day": {"fold": "day", "pass_every": "10m"},
    "a week": {"fold": "week", "period": "2h"},
    "days": {"period": "1d", "pass_every": "1h"},
    "days in a week": {"period": "7d", "pass_every": "1d"},
    "duties": {"by": "duty", "fold": "day", "pass_every": "10m"},
    "a radius": {"sensing_radius": 600, "fold": "day"},
}
property_test = settings(
    max_examples=4,
    phases=[Phase.generate],
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)


def rows_of(seed, days, hours=(6, 9, 14, 20)):
    """Short drives that never span the hour, so that no line is lost between parts."""
    draw, rows = random.Random(seed), []
    for day in days:
        for vehicle in draw.sample("abcd", 3):
            for hour in hours:
                at = FIRST + timedelta(days=day, hours=hour, minutes=draw.randrange(40))
                y = 400 * draw.randrange(3)
                for step in range(draw.randrange(2, 9)):
                    lon, lat = degrees(200 * step, y)
                    rows.append((vehicle, at + timedelta(seconds=100 * step), lat, lon, f"r{y}"))
    return rows


@pytest.fixture
def parts_and_whole(put):
    def run(parts, **options):
        def imported(rows, **options):
            lines = "".join(",".join(map(str, row)) + "\n" for row in sorted(rows))
            log = put("log.csv", "vehicle,time,lat,lon,route\n" + lines)
            return fleetcover.import_fleet(log, columns="vehicle=vehicle", **options)

        first = imported(parts[0], timezone="Europe/Berlin", **options)
        whole = imported(
            sorted({row for part in parts for row in part}),
            like=first,
            demand=options.get("demand"),
        )
        return [first, *(imported(rows, like=first) for rows in parts[1:])], whole

    return run


def contents(scenario):
    document = json.loads(to_json(scenario))
    notes = document["grid"].pop("notes")
    document["demand"].sort(key=repr)
    return document | {key: notes.get(key) for key in ("logged", "holes", "partial_days", "traces")}


def cut(rows, key):
    return [[row for row in rows if key(row) == each] for each in sorted(set(map(key, rows)))]


@pytest.mark.parametrize("recipe", RECIPES)
@property_test
@given(
    seed=st.integers(0, 10**6), by=st.sampled_from(["day", "vehicle", "three days", "half a day"])
)
def test_a_merge_equals_one_import(parts_and_whole, put, recipe, seed, by):
    key = {
        "day": lambda row: row[1].date(),
        "vehicle": lambda row: row[0],
        "three days": lambda row: (row[1] - FIRST).days // 3,
        "half a day": lambda row: (row[1].date(), row[1].hour > 12),
    }[by]
    people = put("people.csv", table_of([(0, 0, 5), (900, 400, 7)], ",hours", ",6-7"))
    rows = rows_of(seed, [0, 1, 3, 4, 8])
    parts, whole = parts_and_whole(cut(rows, key), demand=people, **RECIPES[recipe])
    random.Random(seed).shuffle(parts)
    assert contents(fleetcover.merge(*parts)) == contents(whole)


@pytest.mark.parametrize("recipe", [name for name in RECIPES if name != "passes in a day"])
def test_a_day_that_two_parts_share_counts_once(parts_and_whole, recipe, caplog):
    days = [rows_of(day, [day]) for day in range(3)]
    parts, whole = parts_and_whole([days[0] + days[1], days[1] + days[2]], **RECIPES[recipe])
    caplog.clear()
    assert contents(fleetcover.merge(*parts)) == contents(whole) and not caplog.records
    assert contents(fleetcover.merge(whole, whole, parts[1])) == contents(whole)


def test_passes_that_cannot_be_told_apart_are_never_counted_twice(parts_and_whole, caplog):
    days = [rows_of(day, [day]) + rows_of(day + 9, [day]) for day in range(3)]
    parts, whole = parts_and_whole(
        [days[0] + days[1], days[1] + days[2]], fold="day", pass_every="1m"
    )
    with caplog.at_level(logging.WARNING):
        merged = fleetcover.merge(*parts).fleet
    assert (merged.days == whole.fleet.days).all() and (merged.passes <= whole.fleet.passes).all()
    assert "hours that two parts both cover" in caplog.text


def test_days_added_one_by_one_past_the_sixty_that_are_remembered(parts_and_whole):
    rows = rows_of(1, range(66), hours=[9])
    parts, whole = parts_and_whole(
        cut(rows, lambda row: max((row[1] - FIRST).days, 57)), fold="day", chances=True
    )
    merged = parts[0]
    for part in parts[1:]:
        merged = fleetcover.merge(merged, part)
    assert contents(merged) == contents(whole) and len(merged.notes.logged.earlier_days) == 6


def test_a_night_that_spans_two_dates_keeps_both(parts_and_whole):
    nights = [rows_of(day, [day], hours=(22, 25)) for day in (0, 5)]
    parts, whole = parts_and_whole(nights, fold="day", chances=True)
    assert contents(fleetcover.merge(*parts)) == contents(whole) and len(whole.grid.days) == 4


@pytest.mark.parametrize("recipe", ["hours", "hourly passes", "chances", "passes in a day"])
def test_stations_stand_on_every_day_and_waits_run_from_part_to_part(parts_and_whole, put, recipe):
    lon, lat = degrees(1000, 400)
    hall = put("stations.csv", f"name,lat,lon\nhall,{lat},{lon}\n")
    rows = rows_of(3, [0, 1, 2, 9])
    parts, whole = parts_and_whole(
        cut(rows, lambda row: row[1].date()), stations=hall, **RECIPES[recipe]
    )
    assert contents(fleetcover.merge(*parts)) == contents(whole) and whole.fleet.meetings


def test_an_earlier_releases_scenario_is_merged_by_its_periods(parts_and_whole):
    for recipe in ("hours", "chances"):
        parts, whole = parts_and_whole([rows_of(1, [0, 1]), rows_of(2, [2])], **RECIPES[recipe])
        old = [replace(p, grid=msgspec.structs.replace(p.grid, notes=None)) for p in parts]
        assert contents(fleetcover.merge(*old))["vehicles"] == contents(whole)["vehicles"]


def test_parts_that_do_not_fit_are_refused_with_the_cause(parts_and_whole, put):
    days = [rows_of(1, [0]), rows_of(2, [1])]
    (first, _), _ = parts_and_whole(days)
    with pytest.raises(InputError, match="different --period, --fold; import one --like"):
        fleetcover.merge(first, parts_and_whole(days, fold="day", period="2h")[0][1])
    with pytest.raises(InputError, match="scenario 2: has no true times"):
        fleetcover.merge(first, fleetcover.generate(5))
    people = put("people.csv", table_of([(0, 0, 5)]))
    with pytest.raises(InputError, match="different demand"):
        fleetcover.merge(
            first, fleetcover.import_fleet(people.with_name("log.csv"), like=first, demand=people)
        )
    parts, _ = parts_and_whole(days, period="5h")
    with pytest.raises(InputError, match=r"do not line up .* --start 2025-10-23T00:00:00"):
        fleetcover.merge(*parts)


def test_the_command_says_whose_costs_hold(parts_and_whole, put, tmp_path):
    (first, _), _ = parts_and_whole([rows_of(1, [0]), rows_of(2, [1])])
    costs = put("costs.csv", f"vehicle,cost\n{first.vehicles[0]},9\n")
    later = fleetcover.import_fleet(tmp_path / "log.csv", like=first, vehicles=costs)
    fleetcover.save(first, tmp_path / "a.json")
    fleetcover.save(later, tmp_path / "b.msgpack")
    words = [sys.executable, "-m", "fleetcover", "merge", "a.json", "b.msgpack", "-o", "all.json"]
    done = subprocess.run(words, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert done.stdout.startswith("all.json: 4 vehicles, ") and "the last part" in done.stderr
    assert fleetcover.load(tmp_path / "all.json").fleet.cost.max() == 9


@pytest.mark.parametrize("first_day", [2, 3, 4])
@pytest.mark.parametrize("period", ["1h", "20m"])
def test_demand_keeps_its_hours_when_the_clocks_change(put, first_day, period):
    def imported(days, **options):
        rows = (f"a,{FIRST + timedelta(d, minutes=m)},{lat},{lon}" for d in days for m in minutes)
        return fleetcover.import_fleet(
            put("log.csv", "\n".join(["id,time,lat,lon", *rows])), **options
        )

    (lon, lat), minutes = degrees(0, 0), range(310, 660, 20)
    people = put("people.csv", table_of([(0, 0, 5)], ",hours", ",7-9"))
    first = imported([first_day], demand=people, period=period, timezone="Europe/Berlin")
    parts = [imported([day], like=first) for day in (2, 3, 4)]
    whole = imported([2, 3, 4], like=first, demand=people)
    assert contents(fleetcover.merge(*parts))["demand"] == contents(whole)["demand"]
    assert contents(imported([2, 3, 4], like=first))["demand"] == contents(whole)["demand"]


def test_a_hole_shows_only_beside_the_other_days(parts_and_whole, caplog):
    days = [rows_of(day, [day], hours=(6, 7, 8, 9)) for day in (4, 5, 6)]
    parts, whole = parts_and_whole([*days, rows_of(1, [7], hours=(6, 9))])
    caplog.clear()
    assert fleetcover.merge(*parts).notes.holes == whole.notes.holes != ()
    assert "silent" in caplog.text and not parts[-1].notes.holes


def test_duties_that_are_cut_at_midnight_get_a_warning(parts_and_whole, caplog):
    parts, _ = parts_and_whole([rows_of(1, [0], [23]), rows_of(1, [1], [0, 9])], by="duty")
    fleetcover.merge(*parts)
    assert "work before 04:00" in caplog.text
