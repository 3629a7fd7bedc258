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
