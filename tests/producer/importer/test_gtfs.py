import pytest

from fleetcover import InputError
from tests.producer.importer.fleets import visits

FEED = {
    "agency": "agency_name,agency_timezone\nTown,Europe/Rome",
    "calendar_dates": "service_id,date,exception_type\nS,20250324,1\nS,20250326,1",
    "stops": "stop_id,stop_lat,stop_lon\nA,45,9\nB,45,9.05\nC,45,9.2",
    "trips": "route_id,service_id,trip_id,block_id,shape_id\nR,S,t,b1,",
    "stop_times": "trip_id,arrival_time,departure_time,stop_id,stop_sequence\n",
}


@pytest.fixture
def day(imported, put, tmp_path):
    def run(calls, date="2025-03-24", options=None, **tables):
        rows = (f"t,{time},{time},{stop},{10 * n}\n" for n, (stop, time) in enumerate(calls, 9))
        for name, text in (
            FEED | {"stop_times": FEED["stop_times"] + "".join(rows)} | tables
        ).items():
            put(f"feed/{name}.txt", text)
        return visits(imported(tmp_path / "feed", date=date, **options or {})[0])

    return run


def hours(found):
    return sorted({period for _, period in found})


def test_a_time_past_24_falls_in_the_next_days_first_hour(day):
    calls = [("A", "24:03:30"), ("B", "24:10:00")]
    assert hours(day(calls)["b1"]) == [24]
    assert hours(day(calls, options={"fold": "day"})["b1"]) == [0]


def test_a_blank_time_is_set_by_distance(day):
    found = day([("A", "8:00:00"), ("B", ""), ("C", "12:00:00")])["b1"]
    assert [sum(period == hour for _, period in found) for hour in range(8, 12)] == pytest.approx(
        [9] * 4, abs=1
    )


def test_a_shape_is_followed_around_a_loop(day):
    points = [(45, 9), (45, 9.05), (45.05, 9.05), (45.05, 9), (45, 9)]
    shapes = "shape_id,shape_pt_lat,shape_pt_lon,shape_pt_sequence\n"
    shapes += "".join(f"loop,{lat},{lon},{n}\n" for n, (lat, lon) in enumerate(points))
    calls = [("A", "8:00:00"), ("B", "8:10:00"), ("A", "8:50:00")]
    assert len(day(calls)["b1"]) <= 10
    assert len(day(calls, trips=FEED["trips"] + "loop", shapes=shapes)["b1"]) >= 36


def test_frequencies_repeat_a_trip(day):
    frequencies = "trip_id,start_time,end_time,headway_secs\nt,06:00:00,12:00:00,7200"
    assert hours(day([("A", "0:00:00"), ("B", "0:20:00")], frequencies=frequencies)["b1"]) == [
        6,
        8,
        10,
    ]


def test_a_vehicle_is_a_route_where_asked_or_where_there_are_no_blocks(day):
    calls = [("A", "8:00:00"), ("B", "8:10:00")]
    assert list(day(calls, options={"by": "route"})) == ["R"]
    assert list(day(calls, trips=FEED["trips"].replace("b1", ""))) == ["R"]


def test_a_date_without_service_gets_the_dates_that_have_it(day):
    calls = [("A", "8:00:00"), ("B", "8:10:00")]
    with pytest.raises(InputError, match=r"no service on 2025-03-25.*2025-03-24, 2025-03-26"):
        day(calls, date="2025-03-25")
    weekdays = (
        "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date"
    )
    tables = {
        "calendar": f"{weekdays}\nS,1,1,0,0,0,0,0,20250324,20250331",
        "calendar_dates": "service_id,date,exception_type\nS,20250324,2",
    }
    with pytest.raises(InputError, match="2 dates from 2025-03-25 to 2025-03-31"):
        day(calls, **tables)
