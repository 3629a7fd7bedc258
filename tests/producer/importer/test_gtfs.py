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


def shape(*points, along=None):
    rows = (
        f"s,{lat},{lon},{n},{along[n] if along else ''}\n" for n, (lat, lon) in enumerate(points)
    )
    header = "shape_id,shape_pt_lat,shape_pt_lon,shape_pt_sequence,shape_dist_traveled\n"
    return {"shapes": header + "".join(rows), "trips": FEED["trips"] + "s"}


A, B, C, NORTH_OF_A, NORTH_OF_B = (45, 9), (45, 9.05), (45, 9.2), (45.05, 9), (45.05, 9.05)
BOX = {"bbox": "8.901,44.901,9.3,45.1"}


def cells(found):
    return {cell for cell, _ in found["b1"]}


def test_a_shape_that_runs_the_other_way(day):
    calls, detour = [("A", "8:00:00"), ("B", "8:30:00")], (A, NORTH_OF_A, NORTH_OF_B, B)
    assert day(calls, **shape(*detour[::-1])) == day(calls, **shape(*detour)) != day(calls)


@pytest.mark.parametrize("stops", ["AA", "BB", "BAB"])
def test_a_loop_is_driven_round_from_any_of_its_stops(day, stops):
    loop = shape(A, B, NORTH_OF_B, NORTH_OF_A, A)
    whole = cells(day([("A", "8:00:00"), ("B", "8:10:00"), ("A", "8:50:00")], options=BOX, **loop))
    calls = [(stop, f"8:{20 * n:02}:00") for n, stop in enumerate(stops)]
    assert cells(day(calls, options=BOX, **loop)) == whole


def test_a_shape_that_reaches_only_some_stops(day):
    calls, detour = [("A", "8:00:00"), ("B", "8:30:00"), ("C", "9:30:00")], (A, NORTH_OF_A, B)
    assert day(calls, options=BOX, **shape(*detour)) == day(calls, options=BOX, **shape(*detour, C))


def test_the_stated_distance_says_which_pass_of_a_stop_is_meant(day):
    twice = shape(A, B, NORTH_OF_B, B, along=[0, 3.9, 9.5, 15])
    header = "trip_id,arrival_time,stop_id,stop_sequence,shape_dist_traveled\n"
    first, second = (
        len(cells(day([], stop_times=f"{header}t,8:00:00,A,1,0\nt,8:30:00,B,2,{km}", **twice)))
        for km in (3.9, 15)
    )
    assert second >= first + 10


TWO_TRIPS = "route_id,service_id,trip_id,block_id\nR,S,t,{}\nQ,S,u,{}"


def two_trips(second_leaves):
    calls = f"t,8:00:00,,A,1\nt,8:30:00,,B,2\nu,{second_leaves},,B,1\nu,9:30:00,,C,2"
    return FEED["stop_times"] + calls


def test_a_block_whose_trips_overlap_is_several_buses(day):
    trips = TWO_TRIPS.format("b1", "b1")
    assert list(day([], trips=trips, stop_times=two_trips("8:30:00"))) == ["b1"]
    assert list(day([], trips=trips, stop_times=two_trips("8:10:00"))) == ["b1", "b1 (2)"]
    frequencies = "trip_id,start_time,end_time,headway_secs\nt,06:00:00,12:00:00,600"
    assert len(day([("A", "0:00:00"), ("B", "0:25:00")], frequencies=frequencies)) == 3


@pytest.mark.parametrize("blocks", [("b1", "b2"), ("b1", ""), ("", "b1"), ("", "")])
def test_linked_trips_are_one_vehicle(day, blocks):
    tables = {"trips": TWO_TRIPS.format(*blocks), "stop_times": two_trips("8:31:00")}
    for kind, count in ((4, 1), (5, 1), (1, 2)):
        transfers = f"from_trip_id,to_trip_id,transfer_type\nt,u,{kind}"
        assert len(day([], options={"by": "duty"}, transfers=transfers, **tables)) == count


@pytest.mark.parametrize(
    ("columns", "cells_of_c"),
    [
        ("start_pickup_drop_off_window,end_pickup_drop_off_window", ",C,3,9:00:00,17:00:00"),
        ("location_id,pickup_type", ",,3,zone,2"),
        ("pickup_type,drop_off_type", "9:00:00,C,3,2,2"),
    ],
)
def test_a_stop_on_demand_earns_nothing(day, imported, tmp_path, columns, cells_of_c):
    header = f"trip_id,arrival_time,stop_id,stop_sequence,{columns}\n"
    certain = day([("A", "8:00:00"), ("B", "8:10:00")])
    assert (
        day([], stop_times=f"{header}t,8:00:00,A,1,,\nt,8:10:00,B,2,,\nt,{cells_of_c}") == certain
    )
    assert "on demand" in imported(tmp_path / "feed", date="2025-03-24")[1].warnings[0]


def test_the_night_bus_runs_when_the_clocks_go_forward(day):
    dates = "service_id,date,exception_type\nS,20250330,1"
    found = day([("A", "0:10:00"), ("B", "0:50:00")], date="2025-03-30", calendar_dates=dates)
    assert hours(found["b1"]) == [0]


def test_tables_that_are_not_needed_stop_nothing(day, imported, tmp_path):
    calls = [("A", "8:00:00"), ("B", "8:10:00")]
    plain = day(calls)
    extras = {
        "timeframes": "timeframe_group_id,start_time,end_time\npeak,07:00:00,09:00:00",
        "depots": "id,time,lat,lon\nd,03/04/2025 08:00,45,9",
        "shapes": "not,a\nshape,file",
        "frequencies": "trip_id,start_time,end_time,headway_secs\nother,soon,later,0",
        "calendar": "service_id",
    }
    assert day(calls, **extras) == plain
    assert not imported(tmp_path / "feed", date="2025-03-24")[1].warnings


def test_one_shape_serves_a_trip_out_and_back_and_a_dot_is_no_shape(day):
    out, detour = [("A", "8:00:00"), ("B", "8:20:00")], shape(A, NORTH_OF_A, NORTH_OF_B, B)
    there_and_back = day([*out, ("A", "8:40:00")], options=BOX, **detour)
    assert cells(there_and_back) == cells(day(out, options=BOX, **detour))
    assert day(out, **shape(A, A)) == day(out)


def test_a_wait_that_both_trips_state_is_no_overlap(day):
    calls = "t,8:00:00,,A,1\nt,8:20:00,8:25:00,B,2\nu,8:20:00,8:25:00,B,1\nu,9:30:00,,C,2"
    tables = {"trips": TWO_TRIPS.format("b1", "b1"), "stop_times": FEED["stop_times"] + calls}
    assert list(day([], **tables)) == ["b1"]


def test_frequencies_run_on_past_midnight(day):
    frequencies = "trip_id,start_time,end_time,headway_secs\nt,22:00:00,01:00:00,3600"
    found = day([("A", "0:00:00"), ("B", "0:20:00")], frequencies=frequencies)
    assert hours(found["b1"]) == [22, 23, 24]


@pytest.mark.parametrize("zone", ["", "Eastern"])
def test_the_option_stands_in_for_a_zone_that_the_feed_lacks(day, zone):
    agency, options = f"agency_name,agency_timezone\nTown,{zone}", {"timezone": "America/New_York"}
    assert hours(
        day([("A", "8:00:00"), ("B", "8:10:00")], agency=agency, options=options)["b1"]
    ) == [8]


@pytest.mark.parametrize(
    ("modes", "count"), [("3 3 3", 1), ("3 704 3", 1), ("3 4 3", 2), ("0 1 4", 3)]
)
def test_trips_of_different_modes_are_not_chained(day, modes, count):
    routes = "".join(f"R{n},{mode}\n" for n, mode in enumerate(modes.split()))
    calls = "".join(
        f"t{n},{8 + n}:{minute}:00,{8 + n}:{minute}:00,{stop},{minute}\n"
        for n in range(3)
        for minute, stop in ((10, "A"), (20, "B"))
    )
    found = day(
        [],
        options={"by": "duty"},
        routes="route_id,route_type\n" + routes,
        trips="route_id,service_id,trip_id\n" + "".join(f"R{n},S,t{n}\n" for n in range(3)),
        stop_times=FEED["stop_times"] + calls,
    )
    assert len(found) == count
