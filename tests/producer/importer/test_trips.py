"""Tables with a row for each trip."""

import io
from datetime import datetime, timedelta

import polars as pl
import pytest

import fleetcover
from fleetcover import InputError
from tests.needs import sample
from tests.producer.importer.fleets import HEADER, visits
from tests.producer.importer.streets.blocks import along, at, collection, driven, grid

EIGHT = datetime(2025, 3, 24, 8)
TRIPS = [
    (
        name,
        EIGHT + timedelta(minutes=50 * n + late),
        EIGHT + timedelta(minutes=50 * n + late + 20),
        *(
            round(value, 5)
            for k in (n, n + 1)
            for value in (52.50311 + late / 90, 13.40013 + k / 70)
        ),
    )
    for n in range(4)
    for name, late in (("a", 0), ("b", 3), ("c", 7))
]
PLAIN = "vehicle,time,end_time,lat,lon,end_lat,end_lon"
LOG = HEADER + "".join(
    f"{name},{start},{lat},{lon}\n{name},{end},{end_lat},{end_lon}\n"
    for name, start, end, lat, lon, end_lat, end_lon in TRIPS
)


def table(header=PLAIN, line="{0},{1},{2},{3},{4},{5},{6}", trips=TRIPS):
    rows = (line.format(*trip, n=7 * n + 100) for n, trip in enumerate(trips))
    return "\n".join([header, *rows]) + "\n"


@pytest.mark.parametrize(
    "text",
    [
        table(),
        table(trips=TRIPS[::-1]),
        table("bike_id,started_at,ended_at,start_lat,start_lng,end_lat,end_lng"),
        table("bike,DATE_FROM,DATE_UNTIL,START_LAT,START_LON,END_LAT,END_LON"),
        table("bikeid,starttime,stoptime,lat,lon,end_lat,end_lon"),
        table("Taxi ID,Pick-up,Drop-off,Pick-up lat,Pick-up lon,Drop-off lat,Drop-off lon"),
        table("car,departure,arrival,from_stop_lat,from_stop_lon,to_stop_lat,to_stop_lon"),
        table(
            "trip_id,dropoff_longitude,dropoff_latitude,dropoff_datetime,trip_time_in_secs,cab,"
            "pickup_datetime,pickup_longitude,pickup_latitude",
            "{n},{6},{5},{2},1200,{0},{1},{4},{3}",
        ),
        table(
            "van,start_date,start_time,end_date,end_time,start_lat,start_lon,end_lat,end_lon",
            "{0},{1:%d.%m.%Y},{1:%H:%M},{2:%d.%m.%Y},{2:%H:%M},{3},{4},{5},{6}",
        ),
        table(
            "van,date,start_time,end_time,start_lat,start_lon,end_lat,end_lon",
            "{0},{1:%Y-%m-%d},{1:%H:%M},{2:%H:%M},{3},{4},{5},{6}",
        ),
        table(
            "van,start_date,start_time,end_time,start_lat,start_lon,end_lat,end_lon",
            "{0},{1:%Y-%m-%d},{1:%H:%M},{2},{3},{4},{5},{6}",
        ),
        table(line="{0},{1:%Y-%m-%dT%H:%MZ},{2:%Y-%m-%dT%H:%MZ},{3},{4},{5},{6}"),
    ],
    ids=lambda text: text[:40],
)
def test_both_ends_are_found_and_are_fixes(imported, text):
    scenario, summary = imported(text)
    assert visits(scenario) == visits(imported(LOG)[0])
    assert (summary.rows, summary.kept) == (24, 24)
    assert summary.warnings == [
        "only the two ends count of the 12 trips that took over 2 min; --streets would route them"
    ]
    assert "estimate" not in repr(fleetcover.solve(scenario, "greedy", budget=1))


def test_times_as_a_spreadsheets_serial_numbers_need_only_their_format(imported):
    def serial(moment):
        return (moment - datetime(1899, 12, 30) + timedelta(seconds=1)) / timedelta(days=1)

    trips = [(name, serial(start), serial(end), *rest) for name, start, end, *rest in TRIPS]
    text = table("bike,start_time,end_time,start_lat,start_lon,end_lat,end_lon", trips=trips)
    assert visits(imported(text, time_format="excel")[0]) == visits(imported(LOG)[0])


@pytest.mark.parametrize("kind", ["parquet", "json", "ndjson"])
def test_other_kinds_of_table_hold_trips_too(imported, kind):
    frame, file = pl.read_csv(table().encode(), try_parse_dates=True), io.BytesIO()
    getattr(frame, f"write_{kind}")(file)
    assert visits(imported(file.getvalue(), f"t.{kind}")[0]) == visits(imported(LOG)[0])


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("bike,start_time,stop_time,start_lat,start_lon,end_lat,end_lon", "lat=4,lon=5"),
        ("v,t1,t2,a1,b1,a2,b2", "vehicle=v,time=t1,end_time=t2,lat=4,lon=5,end_lat=6,end_lon=7"),
    ],
)
def test_the_roles_can_be_named(imported, header, columns):
    assert visits(imported(table(header), columns=columns)[0]) == visits(imported(LOG)[0])


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (table(), {"columns": "time=time,lat=lat,lon=lon"}),
        (table(PLAIN.replace("end_time", "fare"), "{0},{1},{n}.5,{3},{4},{5},{6}"), {}),
    ],
    ids=["named so", "no time at the end"],
)
def test_ends_that_are_not_read_get_a_warning(imported, text, options):
    _, summary = imported(text, **options)
    assert summary.rows == 12 and "'end_lat' and 'end_lon' are not read" in summary.warnings[0]


@pytest.mark.parametrize(
    "more",
    [
        ("end_time,end_lat,end_lon", "2025-03-24 14:00:00,52.61234,13.51234"),
        ("arrival_time,stop_lat,stop_lon", "{1},52.6{n},13.5{n}"),
        ("arrival_time,to_station_lat,to_station_lon", "{2},52.6{n},13.5{n}"),
        (
            "pickup_time,dropoff_time,dropoff_lat,dropoff_lon",
            "2025-03-24 07:00:00,2025-03-24 14:00:00,52.61234,13.51234",
        ),
    ],
    ids=["its destination", "its next stop", "its next station", "its journey"],
)
@pytest.mark.parametrize("options", [{}, {"columns": "vehicle=vehicle"}], ids=str)
def test_a_log_with_a_second_place_stays_a_log(imported, more, options):
    plain = imported(table("vehicle,time,lat,lon", "{0},{1},{3},{4}"))[0]
    scenario, summary = imported(
        table(f"vehicle,time,lat,lon,{more[0]}", "{0},{1},{3},{4}," + more[1]), **options
    )
    assert visits(scenario) == visits(plain) and not summary.warnings


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (
            table(PLAIN.replace("vehicle", "ride_id"), "r{n},{1},{2},{3},{4},{5},{6}"),
            {},
            "no column tells whose",
        ),
        (table(PLAIN.replace("vehicle", "medallion")), {}, "--columns vehicle=medallion"),
        (table(line="{0},{2},{1},{3},{4},{5},{6}"), {}, "every trip ends before it starts"),
        (LOG, {"columns": "end_time=time"}, "at each end"),
    ],
    ids=["no vehicle", "an unknown heading", "backward", "half of the roles"],
)
def test_what_cannot_be_trips_is_refused(imported, text, options, cause):
    with pytest.raises(InputError, match=cause):
        imported(text, **options)


def test_trips_without_ids_are_one_vehicles_only_if_the_user_says_so(imported):
    header, line = PLAIN.removeprefix("vehicle,"), "{1},{2},{3},{4},{5},{6}"
    in_turn = table(header, line, TRIPS[::3])
    with pytest.raises(InputError, match="--by file"):
        imported(in_turn)
    assert "share an id" not in str(imported(in_turn, by="file")[1].warnings)
    _, summary = imported(table(header, line), by="file")
    assert "8 of 12 trips start while their vehicle is on another" in summary.warnings[0]


def test_trips_and_logs_are_not_mixed(put):
    with pytest.raises(InputError, match=r"trips \(.*t.csv, line 2\) and single fixes"):
        fleetcover.import_fleet(put("t.csv", table()), put("l.csv", LOG))


def test_a_bad_trip_is_counted_and_spoils_no_other(imported):
    bad = "a,2025-03-24 15:00:00,2025-03-24 14:00:00,52.1,13.1,52.2,13.2\n"
    bad += f"a,{TRIPS[0][1]},,{TRIPS[0][3]},{TRIPS[0][4]},,\n"
    scenario, summary = imported(table() + bad)
    assert summary.dropped == {"unreadable time": 1, "the trip ends before it starts": 2}
    assert "line 15" in summary.examples["unreadable time"]
    assert visits(scenario) == visits(imported(LOG)[0])


def test_a_trip_through_the_change_of_the_clocks_goes_forward(imported):
    night = [
        ("a", "2025-10-26 01:10", "2025-10-26 01:30", 52.5, 13.4, 52.51, 13.4),
        ("a", "2025-10-26 02:50", "2025-10-26 02:10", 52.51, 13.4, 52.52, 13.4),
        ("a", "2025-10-26 03:10", "2025-10-26 03:30", 52.52, 13.4, 52.53, 13.4),
    ]
    assert imported(table(trips=night), timezone="Europe/Berlin")[1].kept == 6


def test_on_streets_a_trip_takes_the_fastest_way_and_is_called_an_estimate(imported, put):
    lines = grid(maxspeed=70)[:1] + [(points, {"maxspeed": 30}) for points, _ in grid()[1:]]
    streets = put("streets.geojson", collection(*lines))

    def trip(start, minutes, here, there):
        begin = EIGHT + timedelta(minutes=start)
        return "a", begin, begin + timedelta(minutes=minutes), *at(*here)[::-1], *at(*there)[::-1]

    trips = [
        trip(0, 15, (0, 0), (3, 1)),
        trip(16, 9, (0, 4), (1, 4)),
        trip(60, 600, (0, 2), (4, 2)),
    ]
    scenario, summary = imported(table(trips=trips), streets=streets)
    ways = along((0, 0), (1, 0), (2, 0), (3, 0), (3, 1)) | along((0, 4), (1, 4))
    assert driven(scenario, 8) == ways and not driven(scenario) & along((1, 2), (2, 2), (3, 2))
    assert "estimate: 2 of 3 trips are taken to follow the fastest way" in summary.warnings[-2]
    assert "1 trip that took over 3 h" in summary.warnings[-1]
    assert "is an estimate" in repr(fleetcover.solve(scenario, "greedy", budget=1))


def test_jersey_citys_bikes_are_read_unaided(imported):
    _, summary = imported(sample("trips/jersey-city-bikes.csv.gz"))
    assert (summary.vehicles, summary.kept) == (241, 2 * 7479)


@pytest.mark.parametrize(
    "header",
    [
        "vehicle,o_time,d_time,o_lat,o_lon,d_lat,d_lon",
        "vehicle,on_time,off_time,on_lat,on_lon,off_lat,off_lon",
        "vehicle,time1,time2,lat1,lon1,lat2,lon2",
        "vehicle,started_on,ended_on,start_lat,start_lon,end_lat,end_lon",
    ],
)
def test_short_words_for_the_ends(imported, header):
    assert visits(imported(table(header))[0]) == visits(imported(LOG)[0])


def test_one_end_is_never_paired_with_the_others_time_in_silence(imported):
    header = "vehicle,Start Time,Stop Time,pickup_location,dropoff_location"
    text = table(header, "{0},{1},{2},POINT({4} {3}),POINT({6} {5})")
    _, summary = imported(text)
    assert "time = 'Start Time'" in summary.detected[0]
    assert "only the start is read" in summary.warnings[0]
    assert "time of its end" in imported(text, columns="time=Stop Time")[1].warnings[0]
