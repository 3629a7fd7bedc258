"""Timetables as duties."""

import io
import zipfile
from itertools import pairwise

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_bipartite_matching

from fleetcover.producer.importer.timetable.chaining import chained
from fleetcover.producer.importer.timetable.journeys import Journey
from tests.needs import sample

STEP = 0.01 * 111_195  # metres between neighbouring terminals, which lie along a meridian
trips = st.tuples(
    st.integers(0, 30), st.integers(0, 6), *[st.integers(0, 3)] * 2, st.sampled_from("ab")
)


@given(st.lists(trips, min_size=1, max_size=25), st.sampled_from([0, 310]), st.sampled_from([1, 9]))
def test_chains_can_be_driven_and_none_fewer_would_do(trips, layover, speed):
    def links(one, other):
        drive = abs(one[3] - other[2]) * STEP / speed
        return other[0] > one[0] and 600 * (other[0] - one[0] - one[1]) >= layover + drive

    journeys = [
        Journey(
            "t",
            route,
            None,
            600.0 * np.array([at, at + long]),
            np.array([[9, a / 100], [9, b / 100]]),
        )
        for at, long, a, b, route in trips
    ]
    buses = chained(journeys, layover, speed)
    for bus in set(buses):
        own = sorted(trip for trip, number in zip(trips, buses, strict=True) if number == bus)
        assert all(links(*pair) for pair in pairwise(own))
    matrix = csr_array([[int(links(one, other)) for other in trips] for one in trips])
    assert len(set(buses)) == (maximum_bipartite_matching(matrix) < 0).sum()


@pytest.fixture
def feed(put, tmp_path):
    """Out and back on two routes, which share the terminal A, on a Monday and a Tuesday."""
    runs = [("1", "8:00", "8:30", "AB"), ("2", "8:00", "8:30", "AC")]
    runs += [("2", "8:40", "9:10", "CA"), ("1", "8:40", "9:10", "BA")]
    runs += [("2", "23:30", "24:30", "AC"), ("1", "23:30", "24:30", "AB")]
    tables = {
        "calendar_dates": "service_id,date,exception_type\nS,20250324,1\nS,20250325,1",
        "stops": "stop_id,stop_lat,stop_lon\nA,45,9\nB,45,9.1\nC,45.1,9",
        "trips": "route_id,service_id,trip_id\n"
        + "".join(f"{r[0]},S,{n}\n" for n, r in enumerate(runs)),
        "stop_times": "trip_id,arrival_time,stop_id,stop_sequence\n"
        + "".join(f"{n},{r[1]},{r[3][0]},1\n{n},{r[2]},{r[3][1]},2\n" for n, r in enumerate(runs)),
    }
    for name, text in tables.items():
        put(f"feed/{name}.txt", text)
    return tmp_path / "feed"


def test_buses_keep_their_route_and_the_chains_are_called_estimated(imported, feed):
    scenario, summary = imported(feed, by="duty", date="2025-03-24")
    assert [(d.routes, d.first, d.last) for d in scenario.fleet.duties] == [
        ([route], 8 * 3600, 24.5 * 3600) for route in "12"
    ]
    assert "became 2 buses" in summary.warnings[0] and "estimated" in summary.warnings[0]
    assert "--by duty" in imported(feed, date="2025-03-24")[1].warnings[0]


def test_the_layover_counts_and_is_carried_over(imported, feed):
    scenario, _ = imported(feed, by="duty", date="2025-03-24", layover="11m")
    assert (
        len(scenario.vehicles)
        == len(imported(feed, like=scenario, date="2025-03-25")[0].vehicles)
        == 4
    )


def test_several_service_days_make_one_scenario(imported, feed):
    scenario, _ = imported(feed, by="duty", start="2025-03-24", end="2025-03-26")
    assert scenario.vehicles == tuple(f"2025-03-{d}/chain {n}" for d in (24, 25) for n in (1, 2))
    assert scenario.periods == 49


def test_seattle_without_its_blocks_needs_no_more_buses_than_it_has(imported):
    with (
        zipfile.ZipFile(sample("gtfs/seattle-area-2017-11-16.zip")) as whole,
        zipfile.ZipFile(buffer := io.BytesIO(), "w") as copy,
    ):
        for name in whole.namelist():
            table = pl.read_csv(whole.read(name), infer_schema=False)
            copy.writestr(name, table.drop("block_id", strict=False).write_csv())
    duties = imported(buffer.getvalue(), by="duty", date="2017-11-21")[0].fleet.duties
    assert len(duties) <= 200
    assert all(b.first >= a.last + 300 for duty in duties for a, b in pairwise(duty.stints))
