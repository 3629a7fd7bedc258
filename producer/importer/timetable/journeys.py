"""The trips of some services of a feed, each as times and points."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np
import polars as pl

from fleetcover.common.arrays import Floats
from fleetcover.common.errors import InputError, counted, listed
from fleetcover.producer.importer.summary import Summary
from fleetcover.producer.importer.timetable.feed import Feed
from fleetcover.producer.importer.timetable.paths import Path, path_through
from fleetcover.producer.tables.delimited import LINE
from fleetcover.producer.tables.values import degrees

MAX_POINTS = 300_000_000


class Journey(NamedTuple):
    """One run of a trip."""

    trip: str
    route: str | None
    block: str | None
    times: Floats  # seconds, on the service day's clock
    points: Floats


def journeys_of(feed: Feed, services: Collection[str], summary: Summary) -> Iterator[Journey]:
    trips = (
        feed.table("trips")
        .filter(pl.col("service_id").is_in(set(services)))
        .unique("trip_id", maintain_order=True)
    )
    calls = _calls(feed, trips, summary)
    if empty := trips.join(calls, "trip_id", "anti")["trip_id"].to_list():
        summary.warn(
            f"{feed.name}: left out {counted(len(empty), 'trip')} with no stop times: "
            f"{listed(empty)}"
        )
    trips = trips.join(calls, "trip_id", maintain_order="left")
    shapes, departures = (
        _shapes(feed, set(trips["shape_id"].drop_nulls()), summary),
        _departures(feed),
    )
    summary.detect(
        f"{counted(trips.height, 'trip')}, "
        f"{trips['shape_id'].is_in(set(shapes)).sum():,} of them along shapes"
    )
    paths: dict[tuple[object, ...], Path] = {}
    size = 0
    for trip in trips.iter_rows(named=True):
        pattern = (trip["shape_id"], *trip["stop_id"])
        if pattern not in paths:
            paths[pattern] = path_through(
                np.array([trip["x"], trip["y"]]).T, shapes.get(trip["shape_id"])
            )
        arrivals, leavings = (np.array(trip[end], np.float64) for end in ("arrival", "departure"))
        times, points = paths[pattern].timed(arrivals, leavings)
        first = leavings[~np.isnan(leavings)][0]
        starts = departures.get(trip["trip_id"], [first])
        if (size := size + len(starts) * len(times)) > MAX_POINTS:
            raise InputError(
                f"{feed.name}: its trips have over {MAX_POINTS:,} points; split the feed"
            )
        for start in starts:
            names = trip["trip_id"], trip["route_id"], trip["block_id"]
            yield Journey(*names, times + (start - first), points)


def _seconds(column: str) -> pl.Expr:
    parts = pl.col(column).str.extract_groups(r"^(\d{1,3}):([0-5]\d)(?::([0-5]\d))?$").struct
    hours, minutes, seconds = (parts[n].cast(pl.Float64) for n in range(3))
    return hours * 3600 + minutes * 60 + seconds.fill_null(0)


def _calls(feed: Feed, trips: pl.DataFrame, summary: Summary) -> pl.DataFrame:
    """A row a trip, with lists of its stops in order. A blank time stays blank."""
    stops = feed.table("stops").unique("stop_id")
    stops = stops.select("stop_id", x=degrees(stops["stop_lon"]), y=degrees(stops["stop_lat"]))
    arrival, departure = _seconds("arrival_time"), _seconds("departure_time")
    calls, known = (
        feed.table("stop_times"),
        pl.col("trip_id").is_in(set(feed.table("trips")["trip_id"].drop_nulls())),
    )
    calls = (
        calls.filter(
            pl.col("trip_id").is_in(set(trips["trip_id"].drop_nulls())) | ~known.fill_null(False)
        )
        .join(stops, "stop_id", "left")
        .with_columns(
            pl.col("stop_sequence").cast(pl.Float64, strict=False),
            arrival=pl.coalesce(arrival, departure),
            departure=pl.coalesce(departure, arrival),
        )
    )
    summary.rows += calls.height
    x, y, blank = pl.col("x"), pl.col("y"), pl.coalesce("arrival_time", "departure_time").is_null()
    for reason, good in {
        "a trip that is not in trips.txt": known,
        "a stop with no position": (x.abs() <= 180) & (y.abs() <= 90) & ((x != 0) | (y != 0)),
        "unreadable stop_sequence": pl.col("stop_sequence").is_not_null(),
        "unreadable time": pl.col("arrival").is_not_null() | blank,
        "a trip with no times": pl.col("arrival").count().over("trip_id") > 0,
    }.items():
        bad = calls.filter(~good.fill_null(False))
        summary.drop(reason, bad.height, f"{feed.name}/stop_times.txt, line {bad[LINE].min()!s}")
        calls = calls.filter(good)
    return (
        calls.sort("stop_sequence")
        .group_by("trip_id")
        .agg("stop_id", "x", "y", "arrival", "departure")
    )


def _shapes(feed: Feed, wanted: set[str], summary: Summary) -> dict[str, Floats]:
    rows = feed.table("shapes").filter(pl.col("shape_id").is_in(wanted))
    count = rows.height
    rows = rows.select(
        "shape_id",
        order=pl.col("shape_pt_sequence").cast(pl.Float64, strict=False),
        x=degrees(rows["shape_pt_lon"]),
        y=degrees(rows["shape_pt_lat"]),
    ).drop_nulls()
    x, y = pl.col("x"), pl.col("y")
    rows = rows.filter(x.abs() <= 180, y.abs() <= 90, (x != 0) | (y != 0)).sort("order")
    if lost := count - rows.height:
        summary.warn(f"{feed.name}/shapes.txt: left out {counted(lost, 'unreadable point')}")
    return {
        str(key[0]): shape.select("x", "y").to_numpy() for key, shape in rows.group_by("shape_id")
    }


def _departures(feed: Feed) -> dict[str, list[float]]:
    """The start times of the trips that run by frequency."""
    headway = pl.col("headway_secs").cast(pl.Float64, strict=False)
    rows = feed.table("frequencies").select(
        LINE, "trip_id", _seconds("start_time"), _seconds("end_time").alias("end"), headway
    )
    departures: dict[str, list[float]] = defaultdict(list)
    for line, trip, first, stop, step in rows.iter_rows():
        if None in (first, stop, step) or not 1 <= step < 1e9:
            raise InputError(
                f"{feed.name}/frequencies.txt, line {line}: give times like 06:30:00, and a "
                f"headway_secs of 1 or more"
            )
        departures[trip] += np.arange(first, max(stop, first + 1), step).tolist()
    return departures
