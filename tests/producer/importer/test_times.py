"""Times that name their zone, have no date, or cross a change of the clocks."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from fleetcover import InputError
from tests.producer.importer.fleets import HEADER, visits


def hour_of(imported, time, heading="time", **options):
    scenario, _ = imported(f"vehicle,{heading},lat,lon\na,{time},48.1,11.5\n", **options)
    return visits(scenario)["a"][0][1]


@pytest.mark.parametrize(
    ("heading", "in_utc"),
    [
        ("Time (UTC+2)", 10),
        ("time GMT-05:00", 17),
        ("Time [+05:30]", 6),
        ("timestamp_cet", 11),
        ("Time (EST)", 17),
        ("Time (Asia/Tokyo)", 3),
        ("time_utc", 12),
        ("time_est", 12),
    ],
)
def test_a_zone_in_the_heading(imported, heading, in_utc):
    assert hour_of(imported, "2025-03-04 12:00", heading, timezone="UTC") == in_utc
    assert hour_of(imported, "2025-03-04 12:00", heading) == 12


@pytest.mark.parametrize(
    ("time", "in_utc"),
    [
        ("2025-03-04 12:00:00 CET", 11),
        ("2025-07-04 12:00 (CEST)", 10),
        ("03/24/2025 1:00:00 PM PDT", 20),
        ("Tue Mar 04 12:00:00 JST 2025", 3),
        ("2025-03-04T12:00:00+01:00[Europe/Rome]", 11),
    ],
)
def test_a_zone_in_the_rows(imported, time, in_utc):
    assert hour_of(imported, time, timezone="UTC") == in_utc


def test_an_abbreviation_of_several_meanings_asks_and_each_remedy_works(imported):
    with pytest.raises(InputError, match=r"IST is ambiguous.*--timezone") as error:
        hour_of(imported, "2025-07-04 12:00 IST")
    zones = str(error.value).rpartition("such as ")[2].split(" or ")
    assert len(zones) == 3
    for zone in zones:
        assert hour_of(imported, "2025-07-04 12:00 IST", timezone=zone) in (12, 13)
    assert hour_of(imported, "2025-07-04 12:00 IST", timezone="Kolkata") == 12


def test_hhmmss_and_counts_of_seconds(imported):
    def log(times):
        return HEADER + "".join(f"a,{time},48.1,11.5\n" for time in times)

    clock = [f"17{minute:02}{second:02}" for minute in range(5) for second in (0, 30)]
    scenario, summary = imported(log(clock))
    assert scenario.periods == 18 and "--date" in summary.warnings[0]
    assert not imported(log(clock), date="2025-03-04")[1].warnings
    assert imported(log(range(170_000, 170_300, 30)))[0].periods == 24
    with pytest.raises(InputError, match=r"ambiguous.*--time-format hhmmss"):
        imported(log(clock[:2]))
    assert imported(log(clock[:2]), time_format="hhmmss")[0].periods == 18


def test_gpx_times_are_utc(imported):
    point = '<trkpt lat="45" lon="9"><time>2025-07-01T06:00:00</time></trkpt>'
    gpx = f"<gpx><trk><trkseg>{point}</trkseg></trk></gpx>"
    assert imported(gpx, timezone="Europe/Rome")[0].periods == 9


@pytest.mark.parametrize("night", [datetime(2025, 10, 25, 23), datetime(2025, 3, 29, 23)])
@pytest.mark.parametrize("order", ["by vehicle", "by time", "newest first"])
def test_local_times_across_a_change_give_what_utc_gives(imported, night, order):
    spells = {"all night": (0, 240), "first hour": (30, 100), "second hour": (140, 220)}
    fixes = [
        (name, (night + timedelta(minutes=minute)).replace(tzinfo=UTC), 48 + minute / 300)
        for name, spell in spells.items()
        for minute in range(*spell, 2)
    ]
    fixes = sorted(fixes, key=lambda fix: fix[1]) if order == "by time" else fixes
    fixes = fixes[::-1] if order == "newest first" else fixes
    berlin = ZoneInfo("Europe/Berlin")
    local = "".join(f"{v},{t.astimezone(berlin):%F %T},{y},11.5\n" for v, t, y in fixes)
    exact = "".join(f"{v},{t.isoformat()},{y},11.5\n" for v, t, y in fixes)
    scenario, summary = imported(HEADER + local, timezone="Berlin")
    assert visits(scenario) == visits(imported(HEADER + exact, timezone="Berlin")[0])
    assert (summary.dropped, summary.warnings) == ({}, [])


@pytest.mark.parametrize(
    ("time", "doubt"), [("2025-03-30 02:30", "skipped"), ("2025-10-26 02:30", "showed twice")]
)
def test_a_time_that_the_order_cannot_settle_gets_a_warning(imported, time, doubt):
    assert doubt in imported(f"{HEADER}a,{time},48.1,11.5\n", timezone="Berlin")[1].warnings[0]


@pytest.mark.parametrize(
    "layout", ["{}/Trajectory/{}.csv", "{}/2025-03-0{}/log.csv", "2025-03-0{1}/{0}/log.csv"]
)
def test_by_folder_takes_the_level_that_tells_vehicles_apart(imported, put, tmp_path, layout):
    for vehicle in ("000", "001"):
        for day in (3, 4):
            put(
                "logs/" + layout.format(vehicle, day), f"time,lat,lon\n2025-03-0{day} 08:00,48,11\n"
            )
    assert imported(tmp_path / "logs", by="folder")[0].vehicles == ("000", "001")


@pytest.mark.parametrize(
    ("header", "cells", "options", "meant"),
    [
        ("date,time", "140325,080000", {}, "2025-03-14 08:00"),
        ("date,time", "250314,080000", {"date_order": "ymd"}, "2025-03-14 08:00"),
        ("date,time", "2025-03-14,001000", {}, "2025-03-14 00:00"),
        ("date,time", "2025-03-14,1000", {"time_format": "hhmmss"}, "2025-03-14 00:00"),
        ("date,time", "20250314,90000", {"time_format": "hhmmss"}, "2025-03-14 09:00"),
        ("date,time,AM/PM", "2025-03-14,08:00:00,PM", {}, "2025-03-14 20:00"),
        ("UTC Date,Time", "2025-03-14,08:00:00", {}, "2025-03-14 09:00"),
        ("time,timezone", "2025-03-14 08:00:00,UTC", {}, "2025-03-14 09:00"),
        ("Time (UTC+5.5)", "2025-03-14 08:20:00", {}, "2025-03-14 03:00"),
    ],
)
def test_a_time_in_several_columns(imported, header, cells, options, meant):
    text = f"vehicle,{header},lat,lon\na,{cells},48.1,11.5\n"
    scenario, _ = imported(text, timezone="Europe/Berlin", **options)
    hours = timedelta(hours=visits(scenario)["a"][0][1])
    assert datetime.fromisoformat(scenario.grid.start[:19]) + hours == datetime.fromisoformat(meant)


@pytest.mark.parametrize(
    ("heading", "time", "doubt"),
    [("time", "25-03-14 08:00", "--date-order ymd"), ("Time (CET)", "2025-07-14 08:00", "summer")],
)
def test_a_likely_other_meaning_gets_a_warning(imported, heading, time, doubt):
    text = f"vehicle,{heading},lat,lon\na,{time},48.1,11.5\n"
    assert doubt in imported(text, timezone="Europe/Berlin")[1].warnings[0]


def test_a_service_day_goes_on_past_midnight(imported):
    rows = [("a", "23:50"), ("a", "00:05"), ("b", "00:05")]
    text = "".join(f"{name},2025-03-14,{time},48.1,11.5\n" for name, time in rows)
    found = visits(imported("vehicle,service_date,time,lat,lon\n" + text)[0])
    assert [[period for _, period in found[name]] for name in "ab"] == [[23, 24], [0]]


def test_the_repeated_hour_does_not_make_drivers_of_the_vehicles(imported):
    berlin, rows = ZoneInfo("Europe/Berlin"), ["vehicle_id,driver_id,time,lat,lon"]
    for step in range(180):
        when = datetime(2025, 10, 25, 22, tzinfo=UTC) + timedelta(minutes=2 * step)
        rows += [
            f"v{v},d{v}{step // 90},{when.astimezone(berlin):%F %T},{48 + step / 200},{11 + v / 9}"
            for v in range(3)
        ]
    scenario, summary = imported("\n".join(rows), timezone="Europe/Berlin")
    assert (scenario.vehicles, summary.kept) == (("v0", "v1", "v2"), 540)


def test_a_clock_that_ran_through_the_skipped_hour_is_asked_about(imported):
    times = [f"2025-03-30 {1 + n // 6:02}:{n % 6}0:00" for n in range(24)]

    def log(ending=""):
        return HEADER + "".join(f"a,{t}{ending},{48 + n / 20},11.5\n" for n, t in enumerate(times))

    with pytest.raises(InputError, match=r"6 rows .* skipped.* --log-timezone UTC\+01:00 for"):
        imported(log(), timezone="Berlin")
    for written_in, ending in (("UTC", "Z"), ("UTC+01:00", "+01:00")):
        scenario, summary = imported(log(), timezone="Berlin", log_timezone=written_in)
        assert visits(scenario) == visits(imported(log(ending), timezone="Berlin")[0])
        assert not summary.dropped
    _, summary = imported(log(), timezone="Berlin", log_timezone="Berlin")
    assert "skipped" in summary.warnings[0]


def test_like_remembers_the_logs_own_zone(imported):
    log = HEADER + "a,2025-04-01 08:00,48,11\n"
    first, _ = imported(log, timezone="Berlin", log_timezone="UTC")
    assert imported(log, like=first)[0].periods == first.periods == 11
